//! Arrow tables in memory.

mod decode;
mod table;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use firmquote_model::{Sink, Unit, Zone};

pub use self::table::ArrowTable;
#[cfg(feature = "parquet")]
pub(crate) use self::table::UUID;
use crate::mapping::ColumnRef;
use crate::reading::{AnyReading, Reading, Result};
use crate::table::{Header, trim};
use crate::typed::{TableHasher, TypedTable};
use crate::{Meter, Options, Origin, Summary, layouts};

/// Positions are those of the table's CSV, in which the headings are line 1.
const FIRST_LINE: u64 = 2;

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
            return Err(reading.error_at(FIRST_LINE + row as u64, message));
        }
        let header = TypedTable::header_of(self.table.headings(), options);
        if header.is_numbered {
            self.check_numbering(&header, &reading)?;
        }
        let table = TypedTable {
            header,
            types: self.table.types(),
            first_line: FIRST_LINE,
            chunks: &|| self.table.chunks(),
            is_hashed: self.is_hashed,
        };
        let mut hasher = TableHasher::default();
        let mut progress = |rows, digest| {
            hasher.add(digest);
            self.meter.bytes.fetch_add(self.table.nominal_bytes_of(rows), Ordering::Relaxed);
            self.meter.stop.check()
        };
        table.read(&mut progress, &mut reading)?;
        reading.finish("arrow", hasher.fingerprint())
    }

    /// Refuses a file with no header that was loaded as if it had one, and so has lost a row.
    fn check_numbering(&self, header: &Header, reading: &AnyReading<'_>) -> Result<()> {
        if !layouts::is_canonical(header, reading.options) {
            let message = "a table in memory in the RTS 24 layout is read by the names of its columns: remove header = false from the mapping";
            return Err(reading.error(message));
        }
        let heading = |key| match reading.options.mapping.columns.get(key)? {
            ColumnRef::Number(number) => {
                self.table.headings().nth(number.checked_sub(1)?).map(trim)
            }
            ColumnRef::Name(_) => None,
        };
        // A loader numbers the columns that have no name, and no such number is as long as a time.
        let is_a_time = |text: &str| text.bytes().filter(u8::is_ascii_digit).count() >= 4;
        if ["timestamp", "date"].into_iter().filter_map(heading).any(is_a_time) {
            let message = "the mapping has header = false, but the table's first row has become the names of its columns: load the table with no header";
            return Err(reading.error_at(1, message));
        }
        Ok(())
    }
}
