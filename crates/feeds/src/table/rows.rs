//! Going through the rows of one chunk of text, and telling the bad ones.

use std::borrow::Cow;

use firmquote_model::Timestamp;

use super::chunks::Chunk;
use super::columns::{Header, Row, RowFault};
use super::records::{Dialect, Records};
use super::values::ConventionsShown;
use crate::Error;
use crate::reading::{AnyReading, Result};

/// A row that gave no event.
pub(crate) struct BadRow {
    /// Counted from the start of its chunk.
    pub(crate) line: u64,
    pub(crate) time: Option<Timestamp>,
    /// The file ends inside the row.
    is_cut: bool,
    fault: RowFault,
}

impl BadRow {
    /// A whole row that cannot be read.
    #[cfg(feature = "arrow")]
    pub(crate) fn new(line: u64, fault: RowFault) -> Self {
        Self { line, time: None, is_cut: false, fault }
    }

    /// Fails on the row, or counts it if the options allow. Its chunk begins at `first_line`.
    pub(crate) fn report(&self, first_line: u64, reading: &mut AnyReading<'_>) -> Result<()> {
        let line = first_line + self.line;
        let message = &self.fault.message;
        if self.is_cut {
            reading.cut(line, message)
        } else if self.fault.is_fatal {
            Err(reading.error_at(line, message))
        } else {
            reading.bad_row(line, self.time, message)
        }
    }
}

/// Why a reader did not get through a row.
pub(crate) enum Failure {
    Row(RowFault),
    File(Error),
}

impl From<RowFault> for Failure {
    fn from(fault: RowFault) -> Self {
        Self::Row(fault)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::File(error)
    }
}

/// The rows of one chunk.
pub(crate) struct ChunkRows<'a> {
    pub(super) header: &'a Header,
    pub(super) dialect: Dialect,
    pub(super) chunk: &'a Chunk,
}

impl ChunkRows<'_> {
    /// Gives `read` each row that fits the header with its line, and `bad` each that is wrong or
    /// that `read` finds wrong. Returns the number of lines.
    #[inline]
    pub(crate) fn each<S>(
        &self,
        state: &mut S,
        mut read: impl FnMut(&mut S, Row<'_>, u64) -> std::result::Result<(), Failure>,
        mut bad: impl FnMut(&mut S, Row<'_>, BadRow) -> Result<()>,
    ) -> Result<u64> {
        let mut records = Records::new(&self.chunk.text, self.dialect);
        let mut cells = Vec::new();
        while let Some(record) = records.next(&mut cells) {
            let row = Row { header: self.header, cells: &cells };
            let outcome = match record.fault {
                Some(fault) => Err(RowFault::new(fault.message()).into()),
                None if cells.iter().all(|cell| cell.is_empty()) => continue,
                None if self.chunk.is_cut && !record.terminated => {
                    Err(RowFault::new("the last row has no end").into())
                }
                None => self
                    .header
                    .fits(&cells)
                    .map_err(Failure::Row)
                    .and_then(|()| read(state, row, record.line)),
            };
            match outcome {
                Ok(()) => {}
                Err(Failure::File(error)) => return Err(error),
                // Files that were joined bring their headers along.
                Err(_) if record.fault.is_none() && self.is_header_again(&cells) => {}
                Err(Failure::Row(fault)) => {
                    let is_short = record.fault.is_some() || cells.len() < self.header.names.len();
                    let is_cut = !record.terminated && (self.chunk.is_cut || is_short);
                    bad(state, row, BadRow { line: record.line, time: None, is_cut, fault })?;
                }
            }
        }
        Ok(records.lines)
    }

    /// Whether a row is the header, or the `sep=` line that may stand above one.
    fn is_header_again(&self, cells: &[Cow<'_, str>]) -> bool {
        self.header.is_repeated_by(cells) || cells[0].starts_with("sep=") && cells.len() <= 2
    }

    /// Notes the conventions that the cells of some columns show.
    pub(super) fn survey(&self, columns: &[Option<usize>], shown: &mut ConventionsShown) {
        let note = |shown: &mut ConventionsShown, row: Row<'_>, _| {
            for &column in columns {
                shown.note(row.cell(column));
            }
            Ok(())
        };
        let _ = self.each(shown, note, |_, _, _| Ok(()));
    }
}
