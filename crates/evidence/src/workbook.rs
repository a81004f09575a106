//! The results as one xlsx workbook.

use std::io;
use std::path::Path;

use firmquote_model::Zone;
use firmquote_model::text::{grouped, printable};
use firmquote_report::Cell;
use firmquote_report::columns::{Field, Type};
use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, XlsxError};

/// A sheet's rows below its heading.
const MOST_ROWS: u32 = 1_048_575;
/// Excel keeps 15 digits of a number, so a longer one is written as text.
const MOST_EXACT: u128 = 10u128.pow(15);
/// Excel's number for 1970-01-01.
const EPOCH: i32 = 25_569;

struct Sheet {
    name: &'static str,
    columns: usize,
    /// The rows that it was given so far, of which some may not have fitted.
    rows: u64,
}

/// A column's width in characters.
fn width(field: &Field) -> u32 {
    match field.kind {
        Type::Time => 36,
        Type::Nanoseconds => 20,
        // A path, and a line in it.
        Type::Text if field.name == "source" => 36,
        Type::Text if field.name == "doubt" => 20,
        // Sentences.
        Type::Text if matches!(field.name, "detail" | "remedy") => 70,
        _ => field.name.len().max(9) as u32 + 4,
    }
}

pub(crate) struct Workbook {
    book: rust_xlsxwriter::Workbook,
    sheets: Vec<Sheet>,
    zone: Zone,
    date: Format,
    whole: Format,
}

impl Workbook {
    pub(crate) fn new(
        sheets: &[(&'static str, &[Field])],
        zone: &Zone,
        scratch: &Path,
    ) -> io::Result<Self> {
        let mut book = rust_xlsxwriter::Workbook::new();
        let mut begin = || {
            // The time of writing would make each run's bytes differ.
            book.set_properties(
                &DocProperties::new().set_creation_datetime(&ExcelDateTime::from_ymd(2000, 1, 1)?),
            );
            book.set_tempdir(scratch)?;
            for &(name, columns) in sheets {
                let sheet = book
                    .add_worksheet_with_constant_memory()?
                    .set_name(name)?
                    .set_freeze_panes(1, 0)?;
                let bold = Format::new().set_bold();
                for (at, field) in (0..).zip(columns) {
                    sheet.set_column_width(at, width(field))?;
                    sheet.write_string_with_format(0, at, field.name, &bold)?;
                }
            }
            Ok::<_, XlsxError>(())
        };
        begin().map_err(io::Error::other)?;
        let [date, whole] =
            ["yyyy-mm-dd", "#,##0"].map(|format| Format::new().set_num_format(format));
        let sheets =
            sheets.iter().map(|&(name, fields)| Sheet { name, columns: fields.len(), rows: 0 });
        let sheets = sheets.collect();
        Ok(Self { book, sheets, zone: zone.clone(), date, whole })
    }

    pub(crate) fn row(&mut self, sheet: usize, cells: &[Cell<'_>]) -> io::Result<()> {
        self.sheets[sheet].rows += 1;
        let Some(row) = u32::try_from(self.sheets[sheet].rows).ok().filter(|&row| row <= MOST_ROWS)
        else {
            return Ok(());
        };
        let sheet = self.book.worksheet_from_index(sheet).map_err(io::Error::other)?;
        for (at, cell) in (0..).zip(cells) {
            let number = |text: String| {
                text.parse::<f64>()
                    .ok()
                    .filter(|_| text.bytes().filter(u8::is_ascii_digit).count() <= 15)
                    .ok_or(text)
            };
            let value = match *cell {
                Cell::Empty => continue,
                Cell::Date(date) => Ok((f64::from(date.days() + EPOCH), Some(&self.date))),
                Cell::Count(count) | Cell::Duration(count) if count < MOST_EXACT => {
                    Ok((count as f64, Some(&self.whole)))
                }
                Cell::Count(count) | Cell::Duration(count) => Err(count.to_string()),
                Cell::Decimal(decimal) => number(decimal.to_string()).map(|number| (number, None)),
                Cell::Price(price) => number(price.to_string()).map(|number| (number, None)),
                Cell::Time(time) => Err(self.zone.rfc3339(time)),
                Cell::Text(ref text) => Err(printable(text).into_owned()),
            };
            match value {
                Ok((number, Some(format))) => {
                    sheet.write_number_with_format(row, at, number, format)
                }
                Ok((number, None)) => sheet.write_number(row, at, number),
                Err(text) => sheet.write_string(row, at, text),
            }
            .map_err(io::Error::other)?;
        }
        Ok(())
    }

    /// Saves it, with a last sheet of `notes` and of what did not fit.
    pub(crate) fn save(mut self, path: &Path, mut notes: Vec<String>) -> io::Result<()> {
        let mut save = || {
            for (at, &Sheet { name, columns, rows }) in self.sheets.iter().enumerate() {
                self.book.worksheet_from_index(at)?.autofilter(
                    0,
                    0,
                    rows.min(MOST_ROWS.into()) as u32,
                    columns as u16 - 1,
                )?;
                if rows > MOST_ROWS.into() {
                    notes.push(format!(
                        "The sheet {name} holds only the first {} of {} rows; {name}.csv has all.",
                        grouped(MOST_ROWS),
                        grouped(rows)
                    ));
                }
            }
            self.book
                .add_worksheet()
                .set_name("about")?
                .set_column_width(0, 100)?
                .write_column(0, 0, &notes)?;
            self.book.save(path)
        };
        save().map_err(io::Error::other)
    }
}
