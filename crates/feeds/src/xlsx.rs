//! Excel workbooks.

use std::collections::BTreeMap;
use std::error::Error;
use std::fs::File;
use std::io::BufReader;

use calamine::{DataRef, ExcelDateTime, Reader, Xlsx};
use firmquote_model::text::quoted;
use firmquote_model::{DAY_NS, Date, HOUR_NS, MINUTE_NS, SECOND_NS, guarded};

use crate::input::Input;
use crate::reading::{AnyReading, Result};
use crate::table::{Table, Text, Transcript, spool};
use crate::{Options, layouts};

const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;

type Outcome<T> = std::result::Result<T, Box<dyn Error>>;

/// A worksheet as text.
struct Sheet {
    name: String,
    transcript: Transcript,
    /// What the numbers of each column have shown.
    numbers: BTreeMap<usize, Numbers>,
}

#[derive(Default)]
struct Numbers {
    has_fraction: bool,
    /// One is ten million or more: a cent in billionths, and far beyond the usual prices.
    has_large: bool,
}

impl Sheet {
    /// The columns that hold fractions. Excel has no type for integers, so a column counts as one
    /// of integers only if its numbers are all whole, and some are large.
    fn fractional(&self) -> Vec<usize> {
        let columns = self.numbers.iter().filter(|(_, it)| it.has_fraction || !it.has_large);
        columns.map(|(&column, _)| column).collect()
    }
}

pub(crate) fn read(input: &mut Input, reading: &mut AnyReading<'_>) -> Result<()> {
    let options = reading.options;
    let sheets = guarded(|| sheets(input, options)).unwrap_or_else(|panic| Err(panic.into()));
    let sheets =
        sheets.map_err(|error| reading.error(format!("not a whole xlsx workbook: {error}")))?;
    let names = |sheets: &[Sheet]| {
        sheets.iter().map(|sheet| quoted(&sheet.name)).collect::<Vec<_>>().join(", ")
    };
    let all_names = names(&sheets);
    let is_only_sheet = sheets.len() == 1;
    let mut tables = Vec::new();
    for mut sheet in sheets {
        let has_events = |text: Text<'_>, reading: &mut AnyReading<'_>| {
            let table = Table::open(text, reading, |header| layouts::score(header, options))?;
            Ok(layouts::score(&table.header, options) >= layouts::LEAST_SCORE)
        };
        let is_wanted = match &options.sheet {
            Some(wanted) => wanted.to_lowercase() == sheet.name.to_lowercase(),
            None => is_only_sheet || sheet.transcript.read(reading, has_events).unwrap_or(false),
        };
        if is_wanted {
            tables.push(sheet);
        } else {
            reading.notes.push(format!("sheet not read: {}", quoted(&sheet.name)));
        }
    }
    match &mut tables[..] {
        [sheet] => {
            let fractional = sheet.fractional();
            sheet
                .transcript
                .read(reading, |text, reading| layouts::read_typed(text, &fractional, reading))
        }
        [] => Err(reading.error(format!(
            "no sheet of events among {all_names}; `sheet` and `mapping` name one and its columns"
        ))),
        several => Err(reading.error(format!(
            "the sheets {} all hold events; `sheet` says which to read",
            names(several)
        ))),
    }
}

fn sheets(input: &mut Input, options: &Options) -> Outcome<Vec<Sheet>> {
    let mut workbook = Xlsx::new(BufReader::new(spool(input)?))?;
    let worksheets =
        workbook.sheets_metadata().iter().filter(|it| it.typ == calamine::SheetType::WorkSheet);
    let names: Vec<_> = worksheets.map(|sheet| sheet.name.clone()).collect();
    names.into_iter().map(|name| transcribe(&mut workbook, name, options)).collect()
}

fn transcribe(
    workbook: &mut Xlsx<BufReader<File>>,
    name: String,
    options: &Options,
) -> Outcome<Sheet> {
    let mut transcript = Transcript::new(options)?;
    let mut numbers = BTreeMap::<usize, Numbers>::new();
    let mut cells = workbook.worksheet_cells_reader(&name)?;
    while let Some(cell) = cells.next_cell()? {
        let (row, column) = cell.get_position();
        if row >= MOST_ROWS || column >= MOST_COLUMNS {
            return Err("a cell lies outside the sheet".into());
        }
        if *cell.get_value() != DataRef::Empty {
            transcript.seek(row.into(), column as usize)?;
        }
        match cell.get_value() {
            DataRef::Empty => {}
            DataRef::Int(number) => transcript.number(&number.to_string())?,
            DataRef::Float(number) => {
                let shown = numbers.entry(column as usize).or_default();
                shown.has_fraction |= number.fract() != 0.0;
                shown.has_large |= number.abs() >= 1e7;
                transcript.float(*number)?;
            }
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                transcript.text(text)?
            }
            DataRef::SharedString(text) => transcript.text(text)?,
            DataRef::Bool(flag) => transcript.text(&flag.to_string())?,
            DataRef::Error(error) => transcript.text(&error.to_string())?,
            DataRef::DateTime(serial) => {
                let (date, clock_ns) = time(serial);
                transcript.time(date, Some(clock_ns), "")?;
            }
        }
    }
    Ok(Sheet { name, transcript, numbers })
}

/// A serial number is good to about a microsecond, so one that close to a millisecond is that.
fn time(serial: &ExcelDateTime) -> (Option<Date>, i64) {
    let (year, month, day, hour, minute, second, milli) = serial.to_ymd_hms_milli();
    let date =
        Date::new(year.into(), month.into(), day.into()).ok().filter(|_| serial.as_f64() >= 1.0);
    let clock_ns = i64::from(hour) * HOUR_NS
        + i64::from(minute) * MINUTE_NS
        + i64::from(second) * SECOND_NS
        + i64::from(milli) * 1_000_000;
    let exact_ns = (serial.as_f64().fract() * (DAY_NS / 1_000) as f64).round() as i64 * 1_000;
    let is_finer = (2_000..1_000_000).contains(&(exact_ns - clock_ns).abs());
    (date, if is_finer { exact_ns } else { clock_ns })
}
