//! A typed table in the canonical layout, read by type and in parallel.

use std::borrow::Cow;
use std::io;
use std::ops::Range;
use std::sync::OnceLock;

use firmquote_model::text::counted;
use firmquote_model::{Clock, Date, Digest, Timestamp, Zone};

use super::fingerprint::RunHasher;
use super::row::{Block, TypedRow};
use super::{BLOCK_ROWS, Cell, Chunk, Class, Progress, TypedTable, runs, text_times};
use crate::canonical::{Field, Layout, Outlet, ParsedChunk};
use crate::reading::{AnyReading, Result};
use crate::table::remarks::is_total;
use crate::table::statements::check_size;
use crate::table::{BadRow, Conventions, ConventionsShown, Extent, ValueReader};

pub(super) fn read(
    table: &TypedTable<'_>,
    progress: &mut Progress<'_>,
    reading: &mut AnyReading<'_>,
) -> Result<()> {
    let layout = Layout::announce(&table.header, table.header_line(), reading)?;
    let parser = Parser::new(table, &layout, reading)?;
    let whole = OnceLock::new();
    let conventions = Conventions {
        options: reading.options,
        opening: parser.survey(1),
        whole: &|| *whole.get_or_init(|| parser.survey(usize::MAX)),
        comma_separated: true,
    };
    let zone = reading.zone;
    let mut line = table.first_line;
    let mut outlet = Outlet::new(&layout, &table.header, reading);
    firmquote_pipeline::run(
        reading.bounds(),
        (table.chunks)(),
        |hasher: &mut RunHasher, chunk, results| {
            let values = ValueReader::new(conventions, zone);
            let _ = results.send(chunk.map(|chunk| parser.parse(&chunk, values, hasher)));
        },
        |parsed: io::Result<(ParsedChunk, Digest)>| {
            let (parsed, digest) = parsed.map_err(|error| reading.error(error))?;
            progress(parsed.extent.lines as usize, digest).map_err(|error| reading.error(error))?;
            line += parsed.hand_on(line, &mut outlet, reading)?;
            Ok(())
        },
    )?;
    check_size(&table.header, reading)?;
    reading.held = format!("a header and {}", counted(line - table.first_line, "row"));
    outlet.finish(&layout, reading)
}

/// Turns chunks of one table into events, on any thread.
struct Parser<'a, 't> {
    table: &'a TypedTable<'t>,
    layout: &'a Layout<'a>,
    /// The zone of a date column of instants, in which each must be a midnight.
    date_zone: Option<ColumnZone>,
}

impl<'a, 't> Parser<'a, 't> {
    /// Checks the type of each column that is read.
    fn new(
        table: &'a TypedTable<'t>,
        layout: &'a Layout<'a>,
        reading: &AnyReading<'_>,
    ) -> Result<Self> {
        let mut date_zone = None;
        for field in Field::ALL {
            let Some(column) = layout.column(field) else { continue };
            let wrong_type = |expected| table.wrong_type(column, expected, reading);
            let holds_times = matches!(field, Field::Time | Field::EndTime | Field::Date);
            match table.types[column].class {
                Class::Text | Class::Integer | Class::Fraction | Class::Mixed => {}
                Class::Time if holds_times => {}
                _ if holds_times => return Err(wrong_type("times, dates, text or numbers")),
                _ => return Err(wrong_type("text or numbers")),
            }
            if field == Field::Date
                && let Some(name) = &table.types[column].zone
            {
                let unknown = || wrong_type("a time zone such as Europe/Bucharest or +02:00");
                date_zone = Some(ColumnZone::named(name).ok_or_else(unknown)?);
            }
        }
        Ok(Self { table, layout, date_zone })
    }

    /// What the first chunks show of their conventions. A typed number shows no decimal mark.
    fn survey(&self, chunks: usize) -> ConventionsShown {
        let mut shown = ConventionsShown::default();
        for chunk in (self.table.chunks)().take(chunks).map_while(io::Result::ok) {
            let mut cells = Vec::new();
            for field in Field::SURVEYED.into_iter().chain(Field::TIMES) {
                let Some(column) = self.layout.column(field) else { continue };
                let is_time = Field::TIMES.contains(&field);
                chunk.cells.load(column, chunk.rows.clone(), &mut cells);
                for cell in &cells {
                    match *cell {
                        Cell::Text(text) if is_time => shown.note_time(text),
                        Cell::Text(text) => shown.note(text),
                        Cell::Integer(..1_000_000)
                        | Cell::Float64(..1e6)
                        | Cell::Decimal { .. }
                            if is_time =>
                        {
                            shown.note_typed_time(&cell.spelled());
                        }
                        _ => {}
                    }
                }
            }
        }
        shown
    }

    /// The events of a chunk, and the digest of its cells.
    fn parse(
        &self,
        chunk: &Chunk<'_>,
        mut values: ValueReader<'_>,
        hasher: &mut RunHasher,
    ) -> (ParsedChunk, Digest) {
        let Self { table, layout, .. } = *self;
        let header = &table.header;
        let mut parsed = ParsedChunk::default();
        let mut non_records = 0;
        let mut block = Block::default();
        let mut watched = vec![Vec::new(); layout.watched.len()];

        for rows in runs(chunk.rows.clone(), BLOCK_ROWS) {
            self.load(chunk, rows.clone(), &mut block);
            for (watched, cells) in layout.watched.iter().zip(&mut watched) {
                chunk.cells.load(watched.column, rows.clone(), cells);
            }
            if table.is_hashed {
                // The later fields count only if present, so that a new one changes no fingerprint.
                let (first, later) = block.split_at(Field::Date as usize + 1);
                let later = if later.iter().all(Vec::is_empty) { &[] } else { later };
                for cells in first.iter().chain(later).chain(&watched) {
                    hasher.add_bytes(&(cells.len() as u16).to_le_bytes());
                    hasher.add_cells(cells);
                }
            }
            // The shortcut hides whether a time had an offset.
            if layout.named_zone.is_none() && layout.column(Field::EndTime).is_none() {
                text_times::resolve(&mut block[Field::Time as usize], &mut values);
            }
            for (index, number) in rows.enumerate() {
                let row = TypedRow { header, layout, block: &block, watched: &watched, index };
                let line = (number - chunk.rows.start) as u64;
                let Err(fault) = parsed.add(row, line, &mut values) else { continue };
                let cells = chunk.spelled_row(number, header.names.len());
                let cells: Vec<Cow<'_, str>> = cells.into_iter().map(Cow::Owned).collect();
                // As in a CSV, an empty row or the header again is no record.
                if cells.iter().all(|cell| cell.is_empty()) || header.is_repeated_by(&cells) {
                    non_records += 1;
                } else if chunk.cells.is_remark(number) || is_total(&cells, cells.len()) {
                    parsed.add_bad(row, BadRow::remark(line, &cells), &mut values);
                } else {
                    parsed.add_bad(row, BadRow::new(line, fault), &mut values);
                }
            }
        }
        let lines = chunk.rows.len() as u64;
        parsed.extent = Extent { lines, records: lines - non_records };
        (parsed, hasher.finish_run())
    }

    fn load<'c>(&self, chunk: &'c Chunk<'_>, rows: Range<usize>, block: &mut Block<'c>) {
        for (field, cells) in Field::ALL.into_iter().zip(block) {
            let Some(column) = self.layout.column(field) else { continue };
            chunk.cells.load(column, rows.clone(), cells);
            let class = self.table.types[column].class;
            if class == Class::Text {
                continue;
            }
            // A workbook makes a float of any name that looks like one, such as 1.5.
            let make_name = |cell: &mut Cell<'_>| cell.make_name(class == Class::Mixed);
            match field {
                Field::Time | Field::EndTime => {}
                Field::Price | Field::Quantity | Field::Display | Field::Traded => {}
                Field::Date => {
                    if let Some(zone) = &self.date_zone {
                        cells.iter_mut().for_each(|cell| zone.make_local(cell));
                    }
                }
                Field::OrderId | Field::NewOrderId => {
                    cells.iter_mut().filter(|cell| cell.numeric_id().is_none()).for_each(make_name);
                }
                _ => cells.iter_mut().for_each(make_name),
            }
        }
    }
}

/// The time zone in the type of a timestamp column.
enum ColumnZone {
    Named(Zone),
    /// So many nanoseconds ahead of UTC.
    Fixed(i64),
}

impl ColumnZone {
    fn named(name: &str) -> Option<Self> {
        if let Ok(zone) = name.parse() {
            return Some(Self::Named(zone));
        }
        // A fixed offset is the same on any date.
        let date = Date::new(2000, 1, 1).ok()?;
        let mut clock = Clock::new(Zone::utc());
        let midnight = clock.at(date, 0, name.as_bytes()).ok()?;
        Some(Self::Fixed(clock.local(date, 0).ok()? - midnight))
    }

    /// Turns an instant into the reading of this zone's clocks.
    fn make_local(&self, cell: &mut Cell<'_>) {
        if let Cell::Instant(ns) = *cell
            && let Ok(time) = Timestamp::plausible(ns)
        {
            let offset_ns = match self {
                Self::Named(zone) => zone.offset_ns(time),
                Self::Fixed(offset_ns) => *offset_ns,
            };
            *cell = Cell::Local(ns + i128::from(offset_ns));
        }
    }
}
