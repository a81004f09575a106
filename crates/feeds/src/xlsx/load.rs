//! From a workbook's cells to their values, as a spreadsheet would show them.

use std::error::Error;
use std::fs::File;
use std::io::BufReader;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, Xlsx};
use firmquote_model::{DAY_NS, Date};

use super::sheet::{Entry, Sheet, Value};

const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;

type Workbook = Xlsx<BufReader<File>>;
type Outcome<T> = Result<T, Box<dyn Error>>;

/// Each worksheet. If the workbook `awaits_calculation`, a formula's 0 is a placeholder.
pub(super) fn sheets(file: BufReader<File>, awaits_calculation: bool) -> Outcome<Vec<Sheet>> {
    let mut workbook = Xlsx::new(file)?;
    let worksheets = workbook.sheets_metadata().iter().filter(|it| it.typ == SheetType::WorkSheet);
    let names: Vec<_> = worksheets.map(|sheet| sheet.name.clone()).collect();
    let load = |name| {
        let mut sheet = values(&mut workbook, name, awaits_calculation)?;
        tell_dates(&mut workbook, &mut sheet)?;
        merge(&mut workbook, &mut sheet)?;
        Ok(sheet)
    };
    names.into_iter().map(load).collect()
}

fn values(workbook: &mut Workbook, name: String, awaits_calculation: bool) -> Outcome<Sheet> {
    let mut columns = Vec::<Vec<Entry>>::new();
    let mut precisions = Vec::<Precision>::new();
    let mut rows = 0;
    let mut cells = workbook.worksheet_cells_reader(&name)?;
    while let Some(cell) = cells.next_cell_with_formula()? {
        let (row, column) = cell.pos;
        if row >= MOST_ROWS || column >= MOST_COLUMNS {
            return Err("a cell lies outside the sheet".into());
        }
        let is_placeholder = match &cell.value {
            DataRef::Empty => true,
            DataRef::Float(number) => awaits_calculation && *number == 0.0,
            DataRef::DateTime(serial) => awaits_calculation && serial.as_f64() == 0.0,
            _ => false,
        };
        if cell.value == DataRef::Empty && cell.formula.is_none() {
            continue;
        }
        let column = column as usize;
        if columns.len() <= column {
            columns.resize_with(column + 1, Vec::new);
            precisions.resize_with(column + 1, Precision::default);
        }
        let value = match (cell.formula.filter(|_| is_placeholder), cell.value) {
            (Some(formula), _) => Value::Unknown(format!("={formula}").into()),
            (_, DataRef::Empty) => continue,
            (_, DataRef::Int(number)) => Value::Text(number.to_string().into()),
            (_, DataRef::Float(number)) => Value::Number(number),
            (
                _,
                DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text),
            ) => Value::Text(text.into()),
            (_, DataRef::SharedString(text)) => Value::Text(text.into()),
            (_, DataRef::Bool(flag)) => Value::Text(flag.to_string().into()),
            (_, DataRef::Error(error)) => Value::Unknown(error.to_string().into()),
            (_, DataRef::DateTime(serial)) => {
                precisions[column].note(serial.as_f64());
                time(&serial)
            }
        };
        if columns[column].last().is_some_and(|above| above.rows.start >= row) {
            return Err("its cells are out of order".into());
        }
        columns[column].push(Entry { rows: row..row + 1, value });
        rows = rows.max(row as usize + 1);
    }
    for (entries, precision) in columns.iter_mut().zip(precisions) {
        entries.iter_mut().for_each(|entry| precision.round(&mut entry.value));
    }
    Ok(Sheet { name, columns, rows })
}

/// A serial number's time, to the nearest microsecond.
fn time(serial: &ExcelDateTime) -> Value {
    let days = serial.as_f64();
    if !(0.0..100_000.0).contains(&days) {
        return Value::Number(days);
    }
    let clock_ns = (days.fract() * (DAY_NS / 1_000) as f64).round() as i64 * 1_000;
    if days < 1.0 || serial.is_duration() {
        return Value::TimeOfDay(days as i64 * DAY_NS + clock_ns);
    }
    let (year, month, day, hour, ..) = serial.to_ymd_hms_milli();
    let Ok(date) = Date::new(year.into(), month.into(), day.into()) else {
        return Value::Number(days);
    };
    // The library rounds to milliseconds, which may carry into the next day.
    let has_carried = hour == 0 && clock_ns > DAY_NS / 2;
    Value::Local((i64::from(date.days()) - i64::from(has_carried)) * DAY_NS + clock_ns)
}

/// How many digits a column's serial numbers were saved with.
#[derive(Clone, Copy, Default)]
struct Precision {
    has_over_15_digits: bool,
}

impl Precision {
    fn note(&mut self, serial: f64) {
        self.has_over_15_digits =
            self.has_over_15_digits || format!("{serial:.14e}").parse() != Ok(serial);
    }

    /// Takes a time for a whole millisecond, if it is as close to one as its digits can tell.
    /// Excel's are good to a microsecond. LibreOffice keeps 15 digits, which is to within five.
    fn round(self, value: &mut Value) {
        let (ns, error_ns) = match value {
            Value::Local(ns) => (ns, if self.has_over_15_digits { 1_000 } else { 5_000 }),
            Value::TimeOfDay(ns) => (ns, 1_000),
            _ => return,
        };
        let whole_ms = (*ns + 500_000).div_euclid(1_000_000) * 1_000_000;
        if (*ns - whole_ms).abs() <= error_ns {
            *ns = whole_ms;
        }
    }
}

/// Tells dates from midnights. A cell is a date if its column has no other time of day, or if its
/// format shows none.
fn tell_dates(workbook: &mut Workbook, sheet: &mut Sheet) -> Outcome<()> {
    let is_midnight = |entry: &Entry| matches!(entry.value, Value::Local(ns) if ns % DAY_NS == 0);
    let make_date = |entry: &mut Entry| {
        if let Value::Local(ns) = entry.value {
            entry.value = Value::Date(ns);
        }
    };
    for entries in &mut sheet.columns {
        let times = || entries.iter().filter(|entry| matches!(entry.value, Value::Local(_)));
        if times().count() > 1 && times().all(is_midnight) {
            entries.iter_mut().for_each(make_date);
        }
    }
    if !sheet.columns.iter().flatten().any(is_midnight) {
        return Ok(());
    }
    let mut cells = workbook.worksheet_cells_reader(&sheet.name)?;
    while let Some((row, column, style)) = cells.next_style_id()? {
        let format = cells.styles().get(style).and_then(|style| style.number_format.as_ref());
        if format.is_some_and(|format| !format.format_code.contains(['h', 'H', 's', 'S']))
            && let Some(entry) = entry_at(sheet, row, column).filter(|entry| is_midnight(entry))
        {
            make_date(entry);
        }
    }
    Ok(())
}

fn entry_at(sheet: &mut Sheet, row: u32, column: u32) -> Option<&mut Entry> {
    let entries = sheet.columns.get_mut(column as usize)?;
    let at = entries.binary_search_by_key(&row, |entry| entry.rows.start).ok()?;
    entries.get_mut(at)
}

/// Gives a merged cell's value to each row that it spans, in its first column.
fn merge(workbook: &mut Workbook, sheet: &mut Sheet) -> Outcome<()> {
    for area in workbook.merge_cells_by_sheet_name(&sheet.name)? {
        let (row, column) = area.start;
        if let Some(entry) = entry_at(sheet, row, column) {
            entry.rows.end = entry.rows.end.max(area.end.0.saturating_add(1));
        }
    }
    // A spreadsheet does not show what lies under a merged cell.
    for entries in &mut sheet.columns {
        entries.dedup_by(|below, above| below.rows.start < above.rows.end);
    }
    Ok(())
}
