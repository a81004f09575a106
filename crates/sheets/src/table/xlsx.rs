//! The rows of a workbook's worksheets, with what each cell's format says of it.

use std::collections::BTreeMap;
use std::error::Error;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Dimensions, ExcelDateTime, Reader, SheetType, SheetVisible, Style, Xlsx};
use firmquote_model::text::quoted;
use firmquote_model::{Date, Expected, HOUR_NS, MINUTE_NS, SECOND_NS, guarded};
use rust_decimal::Decimal;
use zip::ZipArchive;

use super::cells::{Cell, ERROR_VALUE};
use super::{Grid, Row};
use crate::import::Remarks;

/// The most that a workbook may unpack to, and the most cells and text in one worksheet.
const MOST_BYTES: u64 = 64 << 20;
const MOST_CELLS: usize = 1 << 20;

type Outcome<T> = Result<T, Box<dyn Error>>;
type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;
/// By row and column, both from 0.
type Cells = BTreeMap<(u32, u32), Cell>;

pub(crate) fn grids(file: &str, bytes: &[u8], remarks: &mut Remarks) -> Result<Vec<Grid>, String> {
    let read = || worksheets(file, bytes, remarks).map_err(|error| error.to_string());
    guarded(read).flatten().map_err(|cause| format!("the workbook cannot be read: {cause}"))
}

fn worksheets(file: &str, bytes: &[u8], remarks: &mut Remarks) -> Outcome<Vec<Grid>> {
    check_size(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes))?;
    let mut grids = Vec::new();
    for sheet in workbook.sheets_metadata().to_vec() {
        if sheet.typ != SheetType::WorkSheet {
            continue;
        }
        if sheet.visible != SheetVisible::Visible {
            remarks
                .warnings
                .push(format!("{file}: the hidden worksheet {} is not read", quoted(&sheet.name)));
            continue;
        }
        let mut cells = values(&mut workbook, &sheet.name)?;
        refuse_formulas_with_no_value(&mut workbook, &sheet.name, &mut cells)?;
        spread_merged(&workbook.merge_cells_by_sheet_name(&sheet.name)?, &mut cells)?;
        grids.push(Grid { name: format!("{file}[{}]", sheet.name), rows: rows(cells) });
    }
    Ok(grids)
}

/// Unpacks every part, which also checks it against its checksum.
fn check_size(bytes: &[u8]) -> Outcome<()> {
    let mut archive = ZipArchive::new(Cursor::new(bytes))?;
    let mut room = MOST_BYTES;
    for at in 0..archive.len() {
        room -= io::copy(&mut archive.by_index(at)?.take(room), &mut io::sink())?;
        if room == 0 {
            return Err("it unpacks to over the limit of 64 MiB".into());
        }
    }
    Ok(())
}

fn values(workbook: &mut Workbook<'_>, name: &str) -> Outcome<Cells> {
    let mut reader = workbook.worksheet_cells_reader(name)?;
    let mut cells = Cells::new();
    let mut bytes = 0;
    while let Some((found, style)) = reader.next_cell_with_style_id()? {
        let Some(cell) = cell(found.get_value(), reader.styles().get(style)) else { continue };
        bytes += cell.to_string().len() as u64;
        cells.insert(found.get_position(), cell);
        if cells.len() > MOST_CELLS || bytes > MOST_BYTES {
            return Err("it is too large to be a table of terms".into());
        }
    }
    Ok(cells)
}

fn cell(value: &DataRef<'_>, style: Option<&Style>) -> Option<Cell> {
    let format = style.and_then(|style| style.number_format.as_ref());
    let format = format.map_or("", |format| format.format_code.as_str());
    let cell = match value {
        DataRef::Empty => return None,
        DataRef::Int(whole) => number(&whole.to_string(), format),
        // A spreadsheet shows 15 digits. The rest are the binary fraction's own.
        DataRef::Float(float) => number(&format!("{float:.14e}"), format),
        DataRef::SharedString(text) => Cell::text(text)?,
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            Cell::text(text)?
        }
        DataRef::Bool(flag) => Cell::Text(flag.to_string()),
        DataRef::DateTime(serial) => time(serial, format),
        DataRef::Error(error) => Cell::Unusable(error.to_string(), ERROR_VALUE),
    };
    if style.and_then(|style| style.font.as_ref()).is_some_and(|font| font.strikethrough) {
        return Some(Cell::Unusable(
            cell.to_string(),
            Expected("a cell that is not struck through"),
        ));
    }
    Some(cell)
}

/// A format without its literal text, colours and locale.
fn codes(format: &str) -> String {
    pattern!(r#""[^"]*"|[\\_*].|\[[^\]]{3,}\]"#).replace_all(format, "").into_owned()
}

fn number(digits: &str, format: &str) -> Cell {
    let number = Decimal::from_scientific(digits).or_else(|_| Decimal::from_str_exact(digits));
    // A format's own % multiplies by a hundred, and one in quotes is only shown.
    let scale = if codes(format).contains('%') { Decimal::ONE_HUNDRED } else { Decimal::ONE };
    let Some(number) = number.ok().and_then(|number| number.checked_mul(scale)) else {
        return Cell::Unusable(digits.to_owned(), Expected("a number of a usual size"));
    };
    let zeros = if format.bytes().all(|byte| byte == b'0') { format.len().min(64) } else { 0 };
    match format.contains('%') {
        true => Cell::Percent(number.normalize()),
        false => Cell::Number(number.normalize(), zeros),
    }
}

fn time(serial: &ExcelDateTime, format: &str) -> Cell {
    let days = serial.as_f64();
    if (0.0..1.0).contains(&days) {
        return Cell::Duration((days * 86_400_000.0).round() as i64 * 1_000_000);
    }
    let (year, month, day, hour, minute, second, milli) = serial.to_ymd_hms_milli();
    let date =
        Date::new(year.into(), month.into(), day.into()).ok().filter(|date| date.is_plausible());
    let Some(date) = date else {
        return Cell::Unusable(
            days.to_string(),
            Expected("a value that suits its format of a date"),
        );
    };
    let clock_ns = i64::from(hour) * HOUR_NS
        + i64::from(minute) * MINUTE_NS
        + i64::from(second) * SECOND_NS
        + i64::from(milli) * 1_000_000;
    let shows_time = codes(format).contains(['h', 'H']);
    Cell::Date(date, (shows_time || clock_ns > 0).then_some(clock_ns))
}

/// A program that cannot calculate leaves a formula with no value, or with 0.
fn refuse_formulas_with_no_value(
    workbook: &mut Workbook<'_>,
    name: &str,
    cells: &mut Cells,
) -> Outcome<()> {
    const NO_VALUE: Expected = Expected(
        "a value, but the formula has none or 0: type it in, or have a spreadsheet save the workbook",
    );
    let mut reader = workbook.worksheet_cells_reader(name)?;
    while let Some(cell) = reader.next_cell_with_formula()? {
        let lacks_value = match cell.value {
            DataRef::Empty | DataRef::Int(0) => true,
            DataRef::Float(number) => number == 0.0,
            DataRef::DateTime(serial) => serial.as_f64() == 0.0,
            _ => false,
        };
        if let Some(formula) = cell.formula.filter(|_| lacks_value) {
            cells.insert(cell.pos, Cell::Unusable(format!("={formula}"), NO_VALUE));
        }
    }
    Ok(())
}

/// A cell that is merged down some rows holds for each of them.
fn spread_merged(ranges: &[Dimensions], cells: &mut Cells) -> Outcome<()> {
    let mut spread = Vec::new();
    for &Dimensions { start, end } in ranges.iter().filter(|range| range.start <= range.end) {
        let Some(first) = cells.get(&start) else { continue };
        // Only in rows that hold something else, so a title that spans columns stays one cell.
        let others = cells.range((start.0, 0)..=(end.0, u32::MAX)).map(|(&at, _)| at);
        let mut rows: Vec<_> = others.filter(|&at| at != start).map(|(row, _)| row).collect();
        rows.dedup();
        for row in rows {
            spread.push(((row, start.1), first.clone()));
            let covered = (start.1..=end.1).skip(1).take(MOST_CELLS);
            spread.extend(covered.map(|column| ((row, column), Cell::Covered)));
            if spread.len() > MOST_CELLS {
                return Err("it has too many merged cells".into());
            }
        }
    }
    cells.extend(spread);
    Ok(())
}

fn rows(cells: Cells) -> Vec<Row> {
    let mut rows: Vec<Row> = Vec::new();
    for ((row, column), cell) in cells {
        let (number, cell) = (row as usize + 1, (column as usize, cell));
        match rows.last_mut().filter(|last| last.number == number) {
            Some(last) => last.cells.push(cell),
            None => rows.push(Row { number, cells: vec![cell] }),
        }
    }
    rows
}
