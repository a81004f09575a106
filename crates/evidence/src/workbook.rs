//! Sheets of results in one xlsx workbook.

use std::io;
use std::path::Path;

use firmquote_model::text::{grouped, printable};
use firmquote_model::{DAY_NS, Zone};
use firmquote_report::Cell;
use firmquote_report::columns::{Field, Type};
use rust_decimal::Decimal;
use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, FormatAlign, Worksheet, XlsxError};

/// A sheet's last row.
const LAST_ROW: u32 = 1_048_575;
/// Excel keeps 15 digits of a number, so a longer one is written as text.
const MOST_EXACT: u128 = 10u128.pow(15);
/// Excel's number for 1970-01-01.
const EPOCH: i32 = 25_569;
/// Excel refuses a longer text.
const MOST_CHARACTERS: usize = 32_767;

/// A column of a sheet for people: its heading, what it holds, and its width in characters.
pub(crate) type Heading = (&'static str, Type, u32);

struct Sheet {
    name: &'static str,
    columns: Vec<Column>,
    /// Durations, percentages and times are Excel's own, and not the exact figures of the CSV file.
    is_for_people: bool,
    heading_row: u32,
    /// The rows that it was given so far, of which some may not have fitted.
    rows: u64,
}

struct Column {
    kind: Type,
    holds_verdicts: bool,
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

struct Formats {
    date: Format,
    time: Format,
    whole: Format,
    duration: Format,
    measured_share: Format,
    required_share: Format,
    verdicts: [(&'static str, Format); 5],
}

impl Formats {
    fn new() -> Self {
        let number = |code: &str| Format::new().set_num_format(code);
        let colours =
            |fill: u32, ink: u32| Format::new().set_background_color(fill).set_font_color(ink);
        Self {
            date: number("yyyy-mm-dd"),
            time: number("yyyy-mm-dd hh:mm:ss"),
            whole: number("#,##0"),
            duration: number("[h]:mm:ss.000"),
            measured_share: number("0.0000%"),
            required_share: number("0.00##%"),
            verdicts: [
                ("met", colours(0xdcebe1, 0x24603a)),
                ("breached", colours(0xa3211a, 0xffffff).set_bold()),
                ("exempt", colours(0xeef0f3, 0x57606a)),
                ("incomplete", colours(0xfbe3b0, 0x5c3b00)),
                ("no_data", colours(0xd8dce2, 0x1c2128)),
            ],
        }
    }
}

/// A cell as Excel holds it.
enum Value<'f> {
    Number(f64, Option<&'f Format>),
    Text(String, Option<&'f Format>),
}

impl<'f> Value<'f> {
    /// A decimal is a number if Excel can hold all its digits.
    fn of_decimal(text: String, format: Option<&'f Format>) -> Self {
        let fits = text.bytes().filter(u8::is_ascii_digit).count() <= 15;
        match text.parse().ok().filter(|_| fits) {
            Some(number) => Self::Number(number, format),
            None => Self::Text(text, None),
        }
    }

    fn exact(cell: &Cell<'_>, column: &Column, zone: &Zone, formats: &'f Formats) -> Option<Self> {
        Some(match *cell {
            Cell::Empty => return None,
            Cell::Date(date) => Self::Number(f64::from(date.days() + EPOCH), Some(&formats.date)),
            Cell::Count(count) | Cell::Duration(count) if count < MOST_EXACT => {
                Self::Number(count as f64, Some(&formats.whole))
            }
            Cell::Count(count) | Cell::Duration(count) => Self::Text(count.to_string(), None),
            Cell::Decimal(decimal) => Self::of_decimal(decimal.to_string(), None),
            Cell::Price(price) => Self::of_decimal(price.to_string(), None),
            Cell::Time(time) => Self::Text(zone.rfc3339(time), None),
            Cell::Text(ref text) => {
                let colour =
                    formats.verdicts.iter().find(|(name, _)| column.holds_verdicts && name == text);
                Self::Text(
                    printable(text).chars().take(MOST_CHARACTERS).collect(),
                    colour.map(|(_, format)| format),
                )
            }
        })
    }

    fn for_people(
        cell: &Cell<'_>,
        column: &Column,
        zone: &Zone,
        formats: &'f Formats,
    ) -> Option<Self> {
        let days = |ns: f64| ns / DAY_NS as f64;
        let share = |percent: Decimal, format| {
            Self::of_decimal((percent / Decimal::ONE_HUNDRED).normalize().to_string(), Some(format))
        };
        Some(match (cell, column.kind) {
            (&Cell::Duration(ns), _) => Self::Number(days(ns as f64), Some(&formats.duration)),
            (&Cell::Decimal(percent), Type::Percent) => share(percent, &formats.measured_share),
            (&Cell::Decimal(percent), Type::TermPercent) => share(percent, &formats.required_share),
            (&Cell::Time(time), _) => {
                let (date, clock_ns) = zone.local(time);
                Self::Number(
                    f64::from(date.days() + EPOCH) + days(clock_ns as f64),
                    Some(&formats.time),
                )
            }
            _ => return Self::exact(cell, column, zone, formats),
        })
    }

    fn write(self, sheet: &mut Worksheet, row: u32, at: u16) -> Result<(), XlsxError> {
        match self {
            Self::Number(number, Some(format)) => {
                sheet.write_number_with_format(row, at, number, format)
            }
            Self::Number(number, None) => sheet.write_number(row, at, number),
            Self::Text(text, Some(format)) => sheet.write_string_with_format(row, at, text, format),
            Self::Text(text, None) => sheet.write_string(row, at, text),
        }
        .map(drop)
    }
}

/// Each sheet is written from top to bottom, and is known by the order in which it was added.
pub(crate) struct Workbook {
    book: rust_xlsxwriter::Workbook,
    sheets: Vec<Sheet>,
    zone: Zone,
    formats: Formats,
}

impl Workbook {
    pub(crate) fn new(zone: &Zone, scratch: &Path) -> io::Result<Self> {
        let mut book = rust_xlsxwriter::Workbook::new();
        // The time of writing would make each run's bytes differ.
        let made = ExcelDateTime::from_ymd(2000, 1, 1).map_err(io::Error::other)?;
        book.set_properties(&DocProperties::new().set_creation_datetime(&made));
        book.set_tempdir(scratch).map_err(io::Error::other)?;
        Ok(Self { book, sheets: Vec::new(), zone: zone.clone(), formats: Formats::new() })
    }

    /// Adds a sheet with the columns and the exact figures of a CSV file.
    pub(crate) fn add_exact(&mut self, name: &'static str, fields: &[Field]) -> io::Result<usize> {
        let headings: Vec<_> =
            fields.iter().map(|field| (field.name, field.kind, width(field))).collect();
        self.add(name, &[], &headings, false).map_err(io::Error::other)
    }

    /// Adds a sheet for people, with some lines above its headings.
    pub(crate) fn add_for_people(
        &mut self,
        name: &'static str,
        lines: &[String],
        headings: &[Heading],
    ) -> io::Result<usize> {
        self.add(name, lines, headings, true).map_err(io::Error::other)
    }

    fn add(
        &mut self,
        name: &'static str,
        lines: &[String],
        headings: &[Heading],
        is_for_people: bool,
    ) -> Result<usize, XlsxError> {
        let sheet = self.book.add_worksheet_with_constant_memory()?.set_name(name)?;
        let bold = Format::new().set_bold();
        for (row, line) in (0..).zip(lines) {
            let format = if row == 0 { bold.clone().set_font_size(15) } else { Format::new() };
            sheet.write_string_with_format(row, 0, printable(line), &format)?;
        }
        let heading_row = lines.len() as u32 + u32::from(!lines.is_empty());
        sheet.set_freeze_panes(heading_row + 1, 0)?;
        let heading = if is_for_people {
            bold.set_background_color(0xeef0f3).set_align(FormatAlign::Left)
        } else {
            bold
        };
        for (at, &(name, _, width)) in (0..).zip(headings) {
            sheet.set_column_width(at, width)?;
            sheet.write_string_with_format(heading_row, at, name, &heading)?;
        }
        if is_for_people {
            sheet
                .set_landscape()
                .set_print_fit_to_pages(1, 0)
                .set_repeat_rows(heading_row, heading_row)?;
        }
        let column = |&(name, kind, _): &Heading| Column {
            kind,
            holds_verdicts: name.to_lowercase().starts_with("verdict"),
        };
        self.sheets.push(Sheet {
            name,
            columns: headings.iter().map(column).collect(),
            is_for_people,
            heading_row,
            rows: 0,
        });
        Ok(self.sheets.len() - 1)
    }

    /// Has the workbook open at a sheet, with the tabs of the sheets for people in sight.
    pub(crate) fn open_at(&mut self, sheet: usize) -> io::Result<()> {
        let first_tab = self.sheets.iter().position(|it| it.is_for_people).unwrap_or(sheet);
        self.book.worksheet_from_index(first_tab).map_err(io::Error::other)?.set_first_tab(true);
        self.book.worksheet_from_index(sheet).map_err(io::Error::other)?.set_active(true);
        Ok(())
    }

    pub(crate) fn row(&mut self, number: usize, cells: &[Cell<'_>]) -> io::Result<()> {
        let sheet = &mut self.sheets[number];
        sheet.rows += 1;
        let row = u32::try_from(sheet.rows + u64::from(sheet.heading_row)).ok();
        let Some(row) = row.filter(|&row| row <= LAST_ROW) else { return Ok(()) };
        let worksheet = self.book.worksheet_from_index(number).map_err(io::Error::other)?;
        let value_of = if sheet.is_for_people { Value::for_people } else { Value::exact };
        for (at, (cell, column)) in (0..).zip(cells.iter().zip(&sheet.columns)) {
            if let Some(value) = value_of(cell, column, &self.zone, &self.formats) {
                value.write(worksheet, row, at).map_err(io::Error::other)?;
            }
        }
        Ok(())
    }

    /// Saves it, with a last sheet of `notes` and of what did not fit.
    pub(crate) fn save(mut self, path: &Path, mut notes: Vec<String>) -> io::Result<()> {
        let mut save = || {
            for (at, Sheet { name, columns, heading_row, rows, .. }) in
                self.sheets.iter().enumerate()
            {
                let room = LAST_ROW - heading_row;
                let last_row = heading_row + (*rows).min(room.into()) as u32;
                self.book.worksheet_from_index(at)?.autofilter(
                    *heading_row,
                    0,
                    last_row,
                    columns.len() as u16 - 1,
                )?;
                if *rows > room.into() {
                    let [room, rows] = [room.into(), *rows].map(grouped);
                    notes.push(format!("The sheet {name} holds only the first {room} of {rows} rows; the CSV files have all."));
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
