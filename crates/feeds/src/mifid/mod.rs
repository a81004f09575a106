//! MiFID II order records: RTS 24 tables, and the same fields as ISO 20022 auth.113 XML.

mod fields;
mod header;
mod record;
mod xml;

use self::fields::FIELDS;
use self::record::OrderRecords;
pub(crate) use self::xml::read as read_xml;
use crate::Options;
use crate::reading::{AnyReading, Result};
use crate::reports::digest;
use crate::table::{Header, Table};

/// How much a row looks like the header of an RTS 24 table.
pub(crate) fn score(header: &Header, options: &Options) -> usize {
    // Canonical headers share several names with the regulation, but never these.
    let known = FIELDS.count(header, &options.mapping);
    if FIELDS.has(header, &options.mapping, "remaining_quantity") && known >= 6 {
        2 * known
    } else {
        0
    }
}

/// The column of each field of an RTS 24 table whose header is at `line`.
pub(crate) fn columns(
    header: &Header,
    line: u64,
    reading: &AnyReading<'_>,
) -> Result<[Option<usize>; FIELDS.names.len()]> {
    let columns = FIELDS.locate(header, &reading.options.mapping, |_| false);
    columns.map_err(|message| reading.error_at(line, message))
}

pub(crate) fn read_table(table: Table<'_>, reading: &mut AnyReading<'_>) -> Result<()> {
    let columns = columns(&table.header, table.header_line, reading)?;
    let mut records = OrderRecords::new(columns, reading);
    records.watch_other_columns(&table.header);
    table.in_turn(&records.surveyed(), reading, |row, line, values, reading| {
        records.take(row, digest(row.cells), line, values, reading)
    })?;
    records.finish(reading)
}
