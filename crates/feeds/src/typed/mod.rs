//! Tables whose cells have types: workbooks, Parquet files and Arrow tables.
//!
//! The canonical layout is read by type. The others have one way to write each value, so their
//! cells are spelled in that way for the reader of text.

mod cell;
mod events;
mod fingerprint;
mod row;
mod text_times;
mod transcribed;

use std::io;
use std::ops::Range;

use firmquote_model::Digest;

pub(crate) use self::cell::Cell;
#[cfg(feature = "arrow")]
pub(crate) use self::fingerprint::TableHasher;
use crate::reading::{AnyReading, Result};
use crate::table::{Header, Sample, trim};
use crate::{Error, Options, canonical, layouts};

/// Rows that one thread parses and hashes at a time. Stored fingerprints depend on this number.
pub(crate) const CHUNK_ROWS: usize = 4_096;
/// Rows that are decoded at a time, so that their cells stay in the processor's cache. Stored
/// fingerprints depend on this number too.
const BLOCK_ROWS: usize = 256;

/// What a column's type can hold.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(not(feature = "arrow"), expect(dead_code))]
pub(crate) enum Class {
    Text,
    Integer,
    /// Floats and decimals.
    Fraction,
    /// Timestamps, dates and times of day.
    Time,
    Boolean,
    /// Each cell has a type of its own, as in a workbook.
    Mixed,
    Unsupported,
}

/// The type of one column.
pub(crate) struct ColumnType {
    pub(crate) class: Class,
    /// The type, as a message names it.
    pub(crate) name: String,
    /// The time zone of a column of instants.
    pub(crate) zone: Option<String>,
    /// It holds fractions, so a whole number in it is no count of smaller units.
    pub(crate) holds_fractions: bool,
}

/// Some rows of a table.
pub(crate) trait Cells: Send {
    /// Puts a column's cells of `rows` in `cells`, in place of those that were there.
    fn load<'a>(&'a self, column: usize, rows: Range<usize>, cells: &mut Vec<Cell<'a>>);

    /// Whether a row stands above or below the table, as a title or a trailer does.
    fn is_remark(&self, _row: usize) -> bool {
        false
    }
}

/// Up to [`CHUNK_ROWS`] rows.
pub(crate) struct Chunk<'a> {
    pub(crate) cells: Box<dyn Cells + 'a>,
    pub(crate) rows: Range<usize>,
}

impl Chunk<'_> {
    /// The first `columns` cells of one row, as a CSV would have them.
    #[cold]
    fn spelled_row(&self, row: usize, columns: usize) -> Vec<String> {
        let mut cells = Vec::new();
        let spelled = |column| {
            self.cells.load(column, row..row + 1, &mut cells);
            cells[0].spelled()
        };
        (0..columns).map(spelled).collect()
    }
}

/// The chunks of a table, in order. An error is a message for a person.
pub(crate) type Chunks<'a> = Box<dyn Iterator<Item = io::Result<Chunk<'a>>> + Send + 'a>;

/// A table that can be read from its start any number of times.
pub(crate) struct TypedTable<'a> {
    pub(crate) header: Header,
    /// One for each column of the header.
    pub(crate) types: Vec<ColumnType>,
    /// The line of the first row. The header is on the line before.
    pub(crate) first_line: u64,
    pub(crate) chunks: &'a (dyn Fn() -> Chunks<'a> + Sync),
    /// Whether to give `progress` a digest of each chunk's cells.
    pub(crate) is_hashed: bool,
}

/// Is told how many rows have been read, and their digest. An error stops the reading.
pub(crate) type Progress<'p> = dyn FnMut(usize, Digest) -> io::Result<()> + 'p;

impl TypedTable<'_> {
    /// The header of a table whose columns have names, unless the mapping goes by their numbers.
    #[cfg_attr(not(feature = "arrow"), expect(dead_code))]
    pub(crate) fn header_of<'n>(names: impl Iterator<Item = &'n str>, options: &Options) -> Header {
        let names: Vec<_> = names.map(|name| trim(name).into()).collect();
        if options.mapping.has_no_header {
            Header::numbered(names.len())
        } else {
            Header::new(&names)
        }
    }

    pub(crate) fn read(
        &self,
        progress: &mut Progress<'_>,
        reading: &mut AnyReading<'_>,
    ) -> Result<()> {
        let options = reading.options;
        if !layouts::is_canonical(&self.header, options) {
            return transcribed::read(self, progress, reading);
        }
        events::read(self, progress, reading)
            .map_err(|error| canonical::with_draft(error, &self.sample(), options))
    }

    fn header_line(&self) -> u64 {
        (self.first_line - 1).max(1)
    }

    fn sample(&self) -> Sample {
        let columns = self.header.names.len();
        let spelled = |chunk: Chunk<'_>| {
            let rows = chunk.rows.clone().take(Sample::MOST_ROWS);
            rows.map(|row| chunk.spelled_row(row, columns)).collect()
        };
        let first = (self.chunks)().next().and_then(io::Result::ok);
        Sample { header: self.header.clone(), rows: first.map(spelled).unwrap_or_default() }
    }

    /// The error for a column that is read, and whose type cannot hold what is `expected`.
    fn wrong_type(&self, column: usize, expected: &str, reading: &AnyReading<'_>) -> Error {
        let name = self.header.describe(Some(column));
        let data_type = &self.types[column].name;
        reading.error(format!("{name} has the type {data_type}: expected {expected}"))
    }
}

/// Cuts `rows` into runs of `len`. The last may be shorter.
pub(crate) fn runs(rows: Range<usize>, len: usize) -> impl Iterator<Item = Range<usize>> + Send {
    let end = rows.end;
    rows.step_by(len).map(move |start| start..end.min(start.saturating_add(len)))
}
