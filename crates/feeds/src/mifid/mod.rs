//! MiFID II order records: RTS 24 tables, and the same fields as ISO 20022 auth.113 XML.

mod cells;
mod code_page;
mod columns;
mod elements;
mod fields;
mod header;
mod order;
mod record;
mod term;
mod xml;

use self::cells::Form;
pub(crate) use self::columns::{columns, score};
use self::record::OrderRecords;
pub(crate) use self::xml::read as read_xml;
use crate::reading::{AnyReading, Result};
use crate::reports::digest;
use crate::table::Table;

pub(crate) fn read_table(table: Table<'_>, reading: &mut AnyReading<'_>) -> Result<()> {
    let columns = columns(&table.header, table.header_line, reading)?;
    let mut records = OrderRecords::new(columns, reading);
    columns::note_titles(&table.header, &columns, reading);
    let unread = columns::note_unread(&table.header, &columns, reading);
    records.watch(unread, &table.header);
    table.in_turn(&records.surveyed(), reading, |row, line, values, reading| {
        records.take(row, Form::Table, digest(row.cells), line, values, reading)
    })?;
    records.finish(reading)
}
