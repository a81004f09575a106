//! One worksheet in memory, as a table.

use std::borrow::Cow;
use std::ops::Range;

use compact_str::CompactString;

use crate::reading::{AnyReading, Result};
use crate::table::remarks::{MOST_TRAILER_LINES, is_title, is_trailer};
use crate::table::{Header, MOST_TITLE_ROWS};
use crate::typed::{CHUNK_ROWS, Cell, Cells, Chunk, Class, ColumnType, TypedTable, runs};
use crate::{Options, layouts};

/// What a cell holds.
pub(super) enum Value {
    Text(CompactString),
    Number(f64),
    /// Nanoseconds since 1970 on the local clock.
    Local(i64),
    /// Nanoseconds from 1970 to a date that has no time of day.
    Date(i64),
    /// Nanoseconds since midnight.
    TimeOfDay(i64),
    /// An error, or a formula with no value, as it is shown.
    Unknown(CompactString),
}

impl Value {
    fn cell(&self) -> Cell<'_> {
        match *self {
            Self::Text(ref text) => Cell::from_text(text),
            Self::Number(number) => {
                let mut cell = Cell::from_f64(number);
                cell.drop_noise();
                cell
            }
            Self::Local(ns) => Cell::Local(ns.into()),
            Self::Date(ns) => Cell::Date(ns.into()),
            Self::TimeOfDay(ns) => Cell::TimeOfDay(ns.into()),
            Self::Unknown(ref shown) => Cell::Unknown(shown),
        }
    }
}

/// A value, and the rows that show it. A merged cell has several.
pub(super) struct Entry {
    pub(super) rows: Range<u32>,
    pub(super) value: Value,
}

pub(super) struct Sheet {
    pub(super) name: String,
    /// Each column's cells that are not empty, from the top.
    pub(super) columns: Vec<Vec<Entry>>,
    /// How many rows there are, down to the last that has a cell of its own.
    pub(super) rows: usize,
}

impl Sheet {
    pub(super) fn is_empty(&self) -> bool {
        self.rows == 0
    }

    fn load<'a>(&'a self, column: usize, rows: Range<usize>, cells: &mut Vec<Cell<'a>>) {
        cells.clear();
        cells.resize(rows.len(), Cell::Empty);
        let entries = &self.columns[column];
        let first = entries.partition_point(|entry| entry.rows.end as usize <= rows.start);
        for entry in entries[first..].iter().take_while(|it| (it.rows.start as usize) < rows.end) {
            let start = (entry.rows.start as usize).max(rows.start) - rows.start;
            let end = (entry.rows.end as usize).min(rows.end) - rows.start;
            cells[start..end].fill(entry.value.cell());
        }
    }

    /// A row as a CSV would have it.
    fn spelled_row(&self, row: usize) -> Vec<Cow<'static, str>> {
        let mut cells = Vec::new();
        let spelled = |column| {
            self.load(column, row..row + 1, &mut cells);
            cells[0].spelled().into()
        };
        (0..self.columns.len()).map(spelled).collect()
    }

    /// The header, and the first row below it.
    pub(super) fn header(&self, options: &Options) -> (Header, usize) {
        if options.mapping.has_no_header {
            return (Header::numbered(self.columns.len()), 0);
        }
        let headers = (0..self.rows.min(MOST_TITLE_ROWS + 1))
            .map(|row| (Header::new(&self.spelled_row(row)), row + 1));
        // Where no heading is known, the fullest row is the one to name in the error.
        let rank = |(header, _): &(Header, usize)| {
            let score = layouts::score(header, options);
            let filled = header.names.iter().filter(|name| !name.is_empty()).count();
            (score, if score == 0 { filled } else { 0 })
        };
        headers.rev().max_by_key(rank).unwrap_or((Header::new(&[]), 1))
    }

    /// Whether this sheet begins with no header, and with a row like those of `table`.
    pub(super) fn goes_on_from(&self, table: &Self, options: &Options) -> bool {
        /// An event has at least a time and two more cells.
        const LEAST_CELLS: usize = 3;
        let shapes = |row| {
            let cells = self.spelled_row(row).into_iter().enumerate();
            cells.filter_map(|(at, cell)| Some((at, Shape::of(&cell)?))).collect::<Vec<_>>()
        };
        let mut rows = (0..self.rows.min(MOST_TITLE_ROWS + 1)).map(shapes);
        let Some(first) = rows.find(|cells| cells.len() >= LEAST_CELLS) else { return false };
        let (_, first_row) = table.header(options);
        let is_alike = |&&(column, shape): &&(usize, Shape)| {
            let entries = table.columns.get(column).into_iter().flatten();
            let mut body = entries.filter(|entry| entry.rows.start as usize >= first_row).take(200);
            let is_word =
                |entry: &Entry| Shape::of(&entry.value.cell().spelled()) == Some(Shape::Word);
            body.any(|entry| is_word(entry) == (shape == Shape::Word))
        };
        let alike: Vec<_> = first.iter().filter(is_alike).collect();
        // Columns that the table leaves empty say nothing either way.
        let is_filled = |(column, _): &&(usize, Shape)| {
            let last = table.columns.get(*column).map(|entries| entries.last());
            last.is_none_or(|last| last.is_some_and(|it| it.rows.start as usize >= first_row))
        };
        4 * alike.len() >= 3 * first.iter().filter(is_filled).count().max(LEAST_CELLS)
            && alike.iter().any(|(_, shape)| *shape == Shape::Time)
    }

    pub(super) fn read(&self, reading: &mut AnyReading<'_>) -> Result<()> {
        let (mut header, first_row) = self.header(reading.options);
        let columns = header.names.len();
        let rows = first_row..self.rows.max(first_row);
        let is_title =
            |&row: &usize| header.is_numbered && is_title(&self.spelled_row(row), columns);
        let is_trailer =
            |&row: &usize| is_trailer(&self.spelled_row(row), columns, !header.is_numbered);
        let titles = rows.clone().take(MOST_TITLE_ROWS).take_while(is_title).count();
        let trailers = rows.clone().rev().take(MOST_TRAILER_LINES).take_while(is_trailer).count();
        let body = rows.start + titles..rows.end - trailers;
        let above = if header.is_numbered { titles } else { first_row - 1 };
        header.set_titles((0..above).map(|row| self.spelled_row(row).join(" ")));
        let beyond =
            self.columns.iter().skip(columns).flatten().map(|entry| entry.rows.start as usize);
        if let Some(row) = beyond.filter(|row| body.contains(row)).min() {
            let row = row + 1;
            reading
                .notes
                .push(format!("cells to the right of the header are not read, first in row {row}"));
        }
        let chunk =
            |rows| Ok(Chunk { cells: Box::new(Body { sheet: self, rows: body.clone() }), rows });
        let table = TypedTable {
            types: (0..columns).map(|column| self.column_type(column)).collect(),
            header,
            first_line: first_row as u64 + 1,
            chunks: &|| Box::new(runs(rows.clone(), CHUNK_ROWS).map(&chunk)),
            is_hashed: false,
        };
        table.read(&mut |_, _| Ok(()), reading)
    }

    /// Excel has no type for integers, so a column counts as one of integers only if its numbers
    /// are all whole, and one is ten million or more: a cent in billionths.
    fn column_type(&self, column: usize) -> ColumnType {
        let numbers = self.columns[column].iter().filter_map(|entry| match entry.value {
            Value::Number(number) => Some(number),
            _ => None,
        });
        let holds_fractions = numbers.clone().any(|number| number.fract() != 0.0)
            || numbers.map(f64::abs).reduce(f64::max).is_some_and(|largest| largest < 1e7);
        ColumnType { class: Class::Mixed, name: String::new(), zone: None, holds_fractions }
    }
}

/// What a cell looks like.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    /// A date, a time of day, or a number that is long enough to be either.
    Time,
    Number,
    Word,
}

impl Shape {
    fn of(spelled: &str) -> Option<Self> {
        let digits = spelled.bytes().filter(u8::is_ascii_digit).count();
        Some(match spelled.chars().next()? {
            _ if digits >= 3 && spelled.contains(':') => Self::Time,
            '0'..='9' if digits >= 5 => Self::Time,
            '0'..='9' => Self::Number,
            _ => Self::Word,
        })
    }
}

/// A sheet, with the rows that lie between its title and its trailer.
struct Body<'s> {
    sheet: &'s Sheet,
    rows: Range<usize>,
}

impl Cells for Body<'_> {
    fn load<'a>(&'a self, column: usize, rows: Range<usize>, cells: &mut Vec<Cell<'a>>) {
        self.sheet.load(column, rows, cells);
    }

    fn is_remark(&self, row: usize) -> bool {
        !self.rows.contains(&row)
    }
}
