//! Arrow tables in memory. The canonical layout is read by type, and the others as text.

mod cell;
mod decode;
mod fingerprint;
mod table;
#[cfg(test)]
mod tests;
mod text_times;
mod transcribed;
mod typed;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use firmquote_model::{Sink, Unit, Zone};

use self::fingerprint::TableHasher;
pub use self::table::ArrowTable;
use crate::reading::{AnyReading, Reading, Result};
use crate::table::{Header, trim};
use crate::{Error, Meter, Options, Origin, Summary, layouts};

/// Rows that one thread parses and hashes at a time. Stored fingerprints depend on this number.
const CHUNK_ROWS: usize = 4_096;
/// Rows that are decoded at a time, so that their cells stay in the processor's cache. Stored
/// fingerprints depend on this number too.
const BLOCK_ROWS: usize = 256;
/// Positions are those of the table's CSV, in which the headings are line 1.
const HEADER_LINE: u64 = 1;

/// An [`ArrowTable`] as a source of events, as a [`Feed`](crate::Feed) is a file.
pub struct ArrowFeed {
    /// The name in messages and in the store.
    pub name: String,
    /// The rows.
    pub table: ArrowTable,
    /// Whether to work out a fingerprint, which a source that will not be kept does not need.
    pub is_hashed: bool,
    /// Follows the reading, and can stop it.
    pub meter: Meter,
}

impl ArrowFeed {
    /// Gives every event to `sink`, and gives the sink back. A time with no offset is in `zone`.
    pub fn read<S: Sink>(self, options: &Options, zone: &Zone, sink: S) -> Result<(S, Summary)> {
        let origin = Origin::Memory(self.name.clone(), Arc::default());
        let mut reading = Reading::new(&origin, options, zone, Unit::Line, sink);
        if let Some(row) = self.table.first_misfit() {
            let message = "the batch that begins here has other columns than the table's schema";
            return Err(reading.error_at(line_of(row), message));
        }
        let header = if options.mapping.has_no_header {
            Header::numbered(self.table.headings().count())
        } else {
            let headings: Vec<_> = self.table.headings().map(|name| trim(name).into()).collect();
            Header::new(&headings)
        };
        let mut hasher = TableHasher::default();
        if layouts::is_canonical(&header, options) {
            typed::read(&self, &header, &mut hasher, &mut reading)?;
        } else {
            transcribed::read(&self, &header, &mut hasher, &mut reading)?;
        }
        reading.finish("arrow", hasher.fingerprint())
    }

    /// Counts rows as read, and fails if the reading has been asked to stop.
    fn advance(&self, rows: usize, reading: &AnyReading<'_>) -> Result<()> {
        self.meter.stop.check().map_err(|error| reading.error(error))?;
        self.meter.bytes.fetch_add(self.table.nominal_bytes_of(rows), Ordering::Relaxed);
        Ok(())
    }

    /// The error for a column that is read, and whose type cannot hold what is `expected`.
    fn wrong_type(
        &self,
        header: &Header,
        column: usize,
        expected: &str,
        reading: &AnyReading<'_>,
    ) -> Error {
        let name = header.describe(Some(column));
        let data_type = self.table.data_type(column);
        reading.error(format!("{name} has the type {data_type}: expected {expected}"))
    }
}

/// The position of a row that is counted from 0.
fn line_of(row: usize) -> u64 {
    HEADER_LINE + 1 + row as u64
}

/// Cuts `rows` into runs of `len`. The last may be shorter.
fn runs(rows: Range<usize>, len: usize) -> impl Iterator<Item = Range<usize>> + Send {
    let end = rows.end;
    rows.step_by(len).map(move |start| start..end.min(start.saturating_add(len)))
}
