//! An Arrow table in the canonical layout, read by type and in parallel.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

use arrow_schema::DataType;
use firmquote_model::text::counted;
use firmquote_model::{Clock, DAY_NS, Date, Digest, Expected, Price, Quantity, Timestamp, Zone};

use super::cell::{Cell, split_day};
use super::decode::Class;
use super::fingerprint::{RunHasher, TableHasher};
use super::{
    ArrowFeed, ArrowTable, BLOCK_ROWS, CHUNK_ROWS, HEADER_LINE, line_of, runs, text_times,
};
use crate::canonical::{EventRow, Field, Layout, ParsedChunk, UnreadRows, Venues};
use crate::reading::{self, AnyReading};
use crate::table::{
    BadRow, CellError, Conventions, ConventionsShown, Extent, Header, NOT_A_DATE, RowFault,
    ValueReader, trim,
};

pub(super) fn read(
    feed: &ArrowFeed,
    header: &Header,
    hasher: &mut TableHasher,
    reading: &mut AnyReading<'_>,
) -> reading::Result<()> {
    let layout = Layout::announce(header, HEADER_LINE, reading)?;
    let parser = Parser::new(feed, header, &layout, reading)?;
    let rows = feed.table.rows();
    let whole = OnceLock::new();
    let conventions = Conventions {
        options: reading.options,
        opening: parser.survey(0..rows.min(CHUNK_ROWS)),
        whole: &|| *whole.get_or_init(|| parser.survey(0..rows)),
        comma_separated: true,
    };
    let zone = reading.zone;
    if reading.options.mapping.has_no_header
        && parser.headings_are_a_row(&mut ValueReader::new(conventions, zone))
    {
        let message = "the mapping has header = false, but the table's first row has become the names of its columns: load the table with no header";
        return Err(reading.error_at(HEADER_LINE, message));
    }
    let mut line = line_of(0);
    let mut venues = Venues::new();
    let mut unread = UnreadRows::default();
    firmquote_pipeline::run(
        reading.bounds(),
        runs(0..rows, CHUNK_ROWS),
        |run_hasher: &mut RunHasher, chunk, outlet| {
            let _ =
                outlet.send(parser.parse(chunk, ValueReader::new(conventions, zone), run_hasher));
        },
        |(parsed, digest): (ParsedChunk, Digest)| {
            feed.advance(parsed.extent.lines as usize, reading)?;
            hasher.add(digest);
            line += parsed.hand_on(line, &mut venues, &mut unread, reading)?;
            Ok(())
        },
    )?;
    unread.report(&layout, reading);
    reading.held = format!("a header and {}", counted(rows as u64, "row"));
    Ok(())
}

/// The cells of a block of rows, for each [`Field`]. A field that the table lacks has none.
type Block<'a> = [Vec<Cell<'a>>; Field::ALL.len()];

/// Turns chunks of one table into events, on any thread.
struct Parser<'a> {
    feed: &'a ArrowFeed,
    header: &'a Header,
    layout: &'a Layout<'a>,
    /// The zone of a date column of instants, in which each must be a midnight.
    date_zone: Option<ColumnZone>,
}

impl<'a> Parser<'a> {
    /// Checks the type of each column that is read.
    fn new(
        feed: &'a ArrowFeed,
        header: &'a Header,
        layout: &'a Layout<'a>,
        reading: &AnyReading<'_>,
    ) -> reading::Result<Self> {
        let mut date_zone = None;
        for field in Field::ALL {
            let Some(column) = layout.column(field) else { continue };
            let data_type = feed.table.data_type(column);
            let wrong_type = |expected| feed.wrong_type(header, column, expected, reading);
            let holds_times = matches!(field, Field::Time | Field::Date);
            match Class::of(data_type) {
                Class::Text | Class::Integer | Class::Fraction => {}
                Class::Time if holds_times => {}
                _ if holds_times => return Err(wrong_type("times, dates, text or numbers")),
                _ => return Err(wrong_type("text or numbers")),
            }
            if field == Field::Date
                && let Some(name) = zone_name(data_type)
            {
                let unknown = || wrong_type("a time zone such as Europe/Bucharest or +02:00");
                date_zone = Some(ColumnZone::named(name).ok_or_else(unknown)?);
            }
        }
        Ok(Self { feed, header, layout, date_zone })
    }

    fn table(&self) -> &'a ArrowTable {
        &self.feed.table
    }

    /// What the text of some rows shows of its conventions. Typed cells show nothing.
    fn survey(&self, rows: Range<usize>) -> ConventionsShown {
        let mut shown = ConventionsShown::default();
        let mut cells = Vec::new();
        for column in Field::SURVEYED.into_iter().filter_map(|field| self.layout.column(field)) {
            if Class::of(self.table().data_type(column)) != Class::Text {
                continue;
            }
            for block in runs(rows.clone(), BLOCK_ROWS) {
                self.table().load(column, block, &mut cells);
                for cell in &cells {
                    shown.note(cell.text().unwrap_or_default());
                }
            }
        }
        shown
    }

    /// Whether the time column is named by a time, as when a file with no header was loaded as if
    /// it had one.
    fn headings_are_a_row(&self, values: &mut ValueReader<'_>) -> bool {
        let heading = |field| self.table().headings().nth(self.layout.column(field)?).map(trim);
        let date =
            heading(Field::Date).map(|text| |values: &ValueReader<'_>| values.whole_date(text));
        heading(Field::Time).is_some_and(|text| values.time_on(text, date).is_ok())
    }

    /// The events of a chunk, and the digest of its cells.
    fn parse(
        &self,
        chunk: Range<usize>,
        mut values: ValueReader<'_>,
        hasher: &mut RunHasher,
    ) -> (ParsedChunk, Digest) {
        let mut parsed = ParsedChunk::default();
        let mut non_records = 0;
        let mut block = Block::default();
        let mut watched = vec![Vec::new(); self.layout.watched.len()];

        for rows in runs(chunk.clone(), BLOCK_ROWS) {
            self.load(rows.clone(), &mut block);
            for (watched, cells) in self.layout.watched.iter().zip(&mut watched) {
                self.table().load(watched.column, rows.clone(), cells);
            }
            if self.feed.is_hashed {
                for cells in block.iter().chain(&watched) {
                    hasher.add_bytes(&(cells.len() as u16).to_le_bytes());
                    hasher.add_cells(cells);
                }
            }
            text_times::resolve(&mut block[Field::Time as usize], &mut values);
            for (index, number) in rows.enumerate() {
                let row = TypedRow { parser: self, block: &block, watched: &watched, index };
                let line = (number - chunk.start) as u64;
                match parsed.add(row, line, &mut values) {
                    Ok(()) => {}
                    Err(_) if self.is_blank_or_header(number) => non_records += 1,
                    Err(fault) => parsed.add_bad(row, BadRow::new(line, fault), &mut values),
                }
            }
        }
        let lines = chunk.len() as u64;
        parsed.extent = Extent { lines, records: lines - non_records };
        (parsed, hasher.finish_run())
    }

    fn load(&self, rows: Range<usize>, block: &mut Block<'a>) {
        for (field, cells) in Field::ALL.into_iter().zip(block) {
            let Some(column) = self.layout.column(field) else { continue };
            self.table().load(column, rows.clone(), cells);
            if Class::of(self.table().data_type(column)) == Class::Text {
                continue;
            }
            match field {
                Field::Time | Field::Price | Field::Quantity | Field::Display => {}
                Field::Date => {
                    if let Some(zone) = &self.date_zone {
                        for cell in cells {
                            zone.make_local(cell);
                        }
                    }
                }
                Field::OrderId | Field::NewOrderId => {
                    for cell in cells.iter_mut().filter(|cell| numeric_id(cell).is_none()) {
                        cell.make_name();
                    }
                }
                Field::Symbol
                | Field::Event
                | Field::Side
                | Field::Account
                | Field::TimeInForce => {
                    for cell in cells {
                        cell.make_name();
                    }
                }
            }
        }
    }

    /// Whether a row is one that a CSV's reader passes over: empty, or the header again.
    #[cold]
    fn is_blank_or_header(&self, row: usize) -> bool {
        let cells: Vec<Cow<'_, str>> =
            self.table().spelled_row(row).into_iter().map(Cow::Owned).collect();
        cells.iter().all(|cell| cell.is_empty()) || self.header.is_repeated_by(&cells)
    }
}

#[inline(always)]
fn numeric_id(cell: &Cell<'_>) -> Option<u64> {
    match *cell {
        Cell::Integer(number) => number.try_into().ok(),
        _ => None,
    }
}

fn zone_name(data_type: &DataType) -> Option<&str> {
    match data_type {
        DataType::Timestamp(_, Some(name)) if !name.is_empty() => Some(name),
        DataType::Dictionary(_, values) => zone_name(values),
        _ => None,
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

/// One row of a [`Block`].
#[derive(Clone, Copy)]
struct TypedRow<'r> {
    parser: &'r Parser<'r>,
    block: &'r Block<'r>,
    /// The block's cells in each of the layout's watched columns.
    watched: &'r [Vec<Cell<'r>>],
    index: usize,
}

impl<'r> TypedRow<'r> {
    #[inline(always)]
    fn cell(self, field: Field) -> &'r Cell<'r> {
        self.block[field as usize].get(self.index).unwrap_or(&Cell::Empty)
    }

    /// A field's cell, unless that is read as text.
    #[inline(always)]
    fn typed(self, field: Field) -> Option<&'r Cell<'r>> {
        let cell = self.cell(field);
        if cell.is_text() { None } else { Some(cell) }
    }

    #[inline]
    fn time(self, cell: &Cell<'_>, values: &mut ValueReader<'_>) -> Result<Timestamp, CellError> {
        match *cell {
            Cell::Instant(ns) => Ok(Timestamp::plausible(ns)?),
            Cell::Local(ns) => {
                let (date, clock_ns) = split_day(ns)?;
                values.local_time(date, clock_ns)
            }
            Cell::TimeOfDay(ns) if (0..=DAY_NS.into()).contains(&ns) => {
                let date = match self.layout().column(Field::Date) {
                    Some(_) => self.date(values)?,
                    None => values.given_date()?,
                };
                values.local_time(date, ns as i64)
            }
            Cell::TimeOfDay(_) | Cell::Interval { .. } => {
                Err(Expected("a time of day from 00:00 to 24:00").into())
            }
            Cell::Date(_) => Err(Expected("a time of day as well as a date").into()),
            Cell::Float32(_) => {
                Err(Expected("a wider type: a 32-bit float drops the digits of a time").into())
            }
            _ => match cell.unix_time() {
                Some(time) => Ok(time),
                None => self.time_from(&cell.spelled(), values),
            },
        }
    }
}

impl<'r> EventRow<'r> for TypedRow<'r> {
    #[inline(always)]
    fn layout(self) -> &'r Layout<'r> {
        self.parser.layout
    }

    #[inline(always)]
    fn text(self, field: Field) -> Result<&'r str, CellError> {
        Ok(self.cell(field).text()?)
    }

    #[inline]
    fn watched(self, index: usize) -> Cow<'r, str> {
        let cell = self.watched[index].get(self.index).unwrap_or(&Cell::Empty);
        cell.text().map_or_else(|_| cell.spelled().into(), Cow::Borrowed)
    }

    #[cold]
    fn fault(self, field: Option<Field>, error: CellError) -> RowFault {
        let column = field.and_then(|field| self.layout().column(field));
        let value = field.map(|field| self.cell(field).shown()).unwrap_or_default();
        self.parser.header.fault(column, &value, error)
    }

    #[inline(always)]
    fn typed_time(self, values: &mut ValueReader<'_>) -> Option<Result<Timestamp, CellError>> {
        Some(self.time(self.typed(Field::Time)?, values))
    }

    #[inline]
    fn typed_date(self, values: &ValueReader<'_>) -> Option<Result<Date, CellError>> {
        let cell = self.typed(Field::Date)?;
        Some(match *cell {
            Cell::Date(ns) | Cell::Local(ns) => match split_day(ns) {
                Ok((date, 0)) => Ok(date),
                _ => Err(NOT_A_DATE.into()),
            },
            // A 32-bit float cannot tell 20230301 from 20230300.
            Cell::Float32(_) => Err(NOT_A_DATE.into()),
            _ => values.whole_date(&cell.spelled()),
        })
    }

    #[inline(always)]
    fn typed_id(self, field: Field) -> Option<u64> {
        numeric_id(self.cell(field))
    }

    #[inline(always)]
    fn typed_price(self) -> Option<Result<Price, CellError>> {
        Some(self.typed(Field::Price)?.price().map_err(CellError::Wrong))
    }

    #[inline(always)]
    fn typed_quantity(self, field: Field) -> Option<Result<Quantity, CellError>> {
        Some(self.typed(field)?.quantity().map_err(CellError::Wrong))
    }
}
