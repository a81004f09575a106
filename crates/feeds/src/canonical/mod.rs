//! The canonical table of events, under its own names, their usual synonyms or a mapping's.

mod draft;
mod held;
mod layout;
mod lifetimes;
mod order_row;
mod outlet;
mod parsed;
mod phases;
mod replaced;
mod row;
mod states;
mod unread;
mod venues;
mod watched;
mod words;

use std::borrow::Cow;

pub use self::draft::DRAFT_HEADING;
pub(crate) use self::draft::with_draft;
pub(crate) use self::layout::{Field, Layout, score};
pub(crate) use self::outlet::Outlet;
pub(crate) use self::parsed::ParsedChunk;
pub(crate) use self::phases::check_no_end;
pub(crate) use self::row::EventRow;
pub(crate) use self::watched::suggests_a_term;
pub(crate) use self::words::{order_id, side};
use crate::mapping::RowKind;
use crate::reading::{AnyReading, Result};
use crate::table::{CellError, ChunkRows, GrowingTable, Row, RowFault, Table, ValueReader};

/// Reads a table of delimited text.
pub(crate) fn read(table: Table<'_>, reading: &mut AnyReading<'_>) -> Result<()> {
    let opening = table.opening();
    read_rows(table, reading).map_err(|error| with_draft(error, &opening.sample(), reading.options))
}

fn read_rows(mut table: Table<'_>, reading: &mut AnyReading<'_>) -> Result<()> {
    let layout = Layout::announce(&table.header, table.header_line, reading)?;
    let mut outlet = Outlet::new(&layout, &table.header, reading);
    table.time_columns = layout.times().to_vec();
    table.in_parallel(
        &layout.surveyed(),
        reading,
        |rows, values| parse(&layout, rows, values),
        |parsed, first_line, reading| parsed?.hand_on(first_line, &mut outlet, reading),
    )?;
    outlet.finish(&layout, reading)
}

/// Reads the whole rows that `bytes` begin with at `line`, and returns their length.
pub(crate) fn read_growing(
    table: &mut GrowingTable,
    bytes: &[u8],
    is_last: bool,
    line: &mut u64,
    reading: &mut AnyReading<'_>,
) -> Result<usize> {
    let options = reading.options;
    let (chunk, used) = table.take(bytes, is_last, line, options);
    let layout = Layout::new(&table.header, options).map_err(|message| reading.error(message))?;
    if matches!(layout.rows, RowKind::States | RowKind::Orders) {
        return Err(
            reading.error("only rows that are events can be followed; `ingest` reads this table")
        );
    }
    let parse = |rows: &ChunkRows<'_>, values: ValueReader<'_>| parse(&layout, rows, values);
    let parsed =
        table.read(&chunk, &layout.surveyed(), &layout.times(), options, reading.zone, parse)?;
    let mut outlet = Outlet::new(&layout, &table.header, reading);
    outlet.venues = std::mem::take(&mut table.venues);
    let lines = parsed.hand_on(*line, &mut outlet, reading);
    table.venues = outlet.venues;
    *line += lines?;
    outlet.unread.report(&layout, reading);
    Ok(used)
}

fn parse(
    layout: &Layout<'_>,
    rows: &ChunkRows<'_>,
    values: ValueReader<'_>,
) -> Result<ParsedChunk> {
    let mut state = (ParsedChunk::default(), values);
    let extent = rows.each(
        &mut state,
        |(parsed, values), row, line| Ok(parsed.add(TextRow { row, layout }, line, values)?),
        |(parsed, values), row, bad| {
            parsed.add_bad(TextRow { row, layout }, bad, values);
            Ok(())
        },
    )?;
    let (mut parsed, _) = state;
    parsed.extent = extent;
    Ok(parsed)
}

/// A row of delimited text, in which no cell has a type.
#[derive(Clone, Copy)]
struct TextRow<'r> {
    row: Row<'r>,
    layout: &'r Layout<'r>,
}

impl<'r> EventRow<'r> for TextRow<'r> {
    #[inline(always)]
    fn layout(self) -> &'r Layout<'r> {
        self.layout
    }

    #[inline(always)]
    fn text(self, field: Field) -> std::result::Result<&'r str, CellError> {
        Ok(self.row.cell(self.layout.column(field)))
    }

    #[inline]
    fn watched(self, index: usize) -> Cow<'r, str> {
        self.row.cell(Some(self.layout.watched[index].column)).into()
    }

    #[cold]
    fn fault(self, field: Option<Field>, error: CellError) -> RowFault {
        self.row.fault(field.and_then(|field| self.layout.column(field)), error)
    }
}
