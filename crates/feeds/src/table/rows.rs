//! Going through the rows of one chunk of text, and telling the bad ones.

use std::borrow::Cow;

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::{Flaw, Timestamp};

use super::chunks::Chunk;
use super::columns::{Header, Row, RowFault};
use super::records::{Dialect, Record, Records};
use super::remarks::{MOST_TRAILER_LINES, is_total, is_trailer};
use super::values::ConventionsShown;
use crate::Error;
use crate::reading::{AnyReading, Result};

/// A row that gave no event.
pub(crate) struct BadRow {
    /// Counted from the start of its chunk.
    pub(crate) line: u64,
    pub(crate) time: Option<Timestamp>,
    /// The end of the row's order, if it gives one.
    pub(crate) until: Option<Timestamp>,
    /// The one symbol that the row can be about, if that is certain.
    pub(crate) symbol: Option<String>,
    /// The one account whose order the row can be about, if that is certain.
    pub(crate) account: Option<String>,
    /// The row has one cell for each column, so each cell is what its heading says.
    pub(crate) fits: bool,
    /// The file ends inside the row.
    is_cut: bool,
    /// Its text, if it is a title, a total or a trailer.
    remark: Option<String>,
    fault: RowFault,
}

impl BadRow {
    /// A whole row that cannot be read.
    pub(crate) fn new(line: u64, fault: RowFault) -> Self {
        Self {
            line,
            time: None,
            until: None,
            symbol: None,
            account: None,
            fits: true,
            is_cut: false,
            remark: None,
            fault,
        }
    }

    /// A title, a total or a trailer.
    pub(crate) fn remark(line: u64, cells: &[Cow<'_, str>]) -> Self {
        let remark = Some(cells.join(" ").trim().to_owned());
        Self { remark, ..Self::new(line, RowFault::new("a title, a total or a trailer")) }
    }

    /// Fails on the row, or counts it if the options allow. Its chunk begins at `first_line`.
    pub(crate) fn report(&self, first_line: u64, reading: &mut AnyReading<'_>) -> Result<()> {
        let line = first_line + self.line;
        let message = &self.fault.message;
        if let Some(text) = &self.remark {
            reading.remarks.add(line, text);
            reading.counts.harmless += 1;
            reading.sink.flaw(Flaw::IgnoredRow, line, None, message);
            Ok(())
        } else if self.is_cut {
            reading.cut(line, message)
        } else if self.fault.is_fatal {
            Err(reading.error_at(line, message))
        } else {
            reading.skip(Loss {
                symbol: self.symbol.as_deref(),
                account: self.account.as_deref(),
                until: self.time.map(|time| time.max(self.until.unwrap_or(time))),
                ..Loss::new(LossKind::Skipped, line, self.time, message)
            })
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

/// How much a chunk holds.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extent {
    pub(crate) lines: u64,
    /// Its rows, without those that are empty, the header again, or cut short.
    pub(crate) records: u64,
}

/// The rows of one chunk.
pub(crate) struct ChunkRows<'a> {
    pub(super) header: &'a Header,
    pub(super) dialect: Dialect,
    pub(super) chunk: &'a Chunk,
}

impl ChunkRows<'_> {
    /// Gives `read` each row that fits the header with its line, and `bad` each that is wrong or
    /// that `read` finds wrong.
    #[inline]
    pub(crate) fn each<S>(
        &self,
        state: &mut S,
        mut read: impl FnMut(&mut S, Row<'_>, u64) -> std::result::Result<(), Failure>,
        mut bad: impl FnMut(&mut S, Row<'_>, BadRow) -> Result<()>,
    ) -> Result<Extent> {
        let mut framed = 0;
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
                Ok(()) => framed += 1,
                Err(Failure::File(error)) => return Err(error),
                // Files that were joined bring their headers along.
                Err(_) if record.fault.is_none() && self.is_header_again(&cells) => {}
                Err(_) if self.is_remark(&record, &cells, &records) => {
                    framed += 1;
                    bad(state, row, BadRow::remark(record.line, &cells))?;
                }
                Err(Failure::Row(fault)) => {
                    let is_short = record.fault.is_some() || cells.len() < self.header.names.len();
                    let is_cut = !record.terminated && (self.chunk.is_cut || is_short);
                    let fits = record.fault.is_none() && self.header.fits(&cells).is_ok();
                    framed += u64::from(!is_cut);
                    bad(state, row, BadRow { fits, is_cut, ..BadRow::new(record.line, fault) })?;
                }
            }
        }
        Ok(Extent { lines: records.lines, records: framed })
    }

    /// Whether a line that is no row is a title, a total or a trailer. `rest` are those after it.
    #[cold]
    fn is_remark(&self, record: &Record, cells: &[Cow<'_, str>], rest: &Records<'_>) -> bool {
        let columns = self.header.names.len();
        let is_trailer =
            |cells: &[Cow<'_, str>]| is_trailer(cells, columns, !self.header.is_numbered);
        let ends_the_table = || {
            let mut rest = rest.clone();
            let mut cells = Vec::new();
            let mut lines = 0;
            while let Some(record) = rest.next(&mut cells) {
                lines += 1;
                if record.fault.is_some() || !is_trailer(&cells) || lines > MOST_TRAILER_LINES {
                    return false;
                }
            }
            self.chunk.is_last && !self.chunk.is_cut
        };
        record.line < self.chunk.title_lines
            || record.fault.is_none()
                && (is_total(cells, columns) || is_trailer(cells) && ends_the_table())
    }

    /// Whether a row is the header, or the `sep=` line that may stand above one.
    fn is_header_again(&self, cells: &[Cow<'_, str>]) -> bool {
        self.header.is_repeated_by(cells) || cells[0].starts_with("sep=") && cells.len() <= 2
    }

    /// Notes the conventions that the cells of some `columns` and of some `times` show.
    pub(super) fn survey(
        &self,
        columns: &[Option<usize>],
        times: &[Option<usize>],
        shown: &mut ConventionsShown,
    ) {
        let note = |shown: &mut ConventionsShown, row: Row<'_>, _| {
            for &column in columns {
                shown.note(row.cell(column));
            }
            for &column in times {
                shown.note_time(row.cell(column));
            }
            Ok(())
        };
        let _ = self.each(shown, note, |_, _, _| Ok(()));
    }
}
