//! The events of a chunk of rows, on their way from the thread that parsed them to the sink.

use firmquote_model::{Batch, BatchCursor, Clock, Entry, Event, Flaw, Timestamp};
use foldhash::HashMap;

use super::held::HeldRow;
use super::order_row::{self, Particulars};
use super::outlet::Outlet;
use super::row::{self, EventRow};
use super::unread::Cause;
use super::venues::VenueMention;
use super::watched::Subject;
use crate::mapping::RowKind;
use crate::reading::{AnyReading, Result};
use crate::table::{BadRow, Extent, RowFault, ValueReader, unless_null};

/// A row that gave no event.
enum Eventless {
    Bad(BadRow),
    /// The mapping ignores it.
    Ignored {
        line: u64,
        time: Option<Timestamp>,
    },
}

impl Eventless {
    fn line(&self) -> u64 {
        match self {
            Self::Bad(bad) => bad.line,
            Self::Ignored { line, .. } => *line,
        }
    }

    fn report(&self, first_line: u64, reading: &mut AnyReading<'_>) -> Result<()> {
        match *self {
            Self::Bad(ref bad) => bad.report(first_line, reading),
            Self::Ignored { line, time } => {
                reading.counts.harmless += 1;
                let detail = "the mapping ignores its event";
                reading.sink.flaw(Flaw::IgnoredRow, first_line + line, None, detail);
                if let Some(time) = time {
                    reading.sink.alive(time);
                }
                Ok(())
            }
        }
    }
}

/// The rows of one chunk, with lines counted from its start.
#[derive(Default)]
pub(crate) struct ParsedChunk {
    events: Batch,
    /// Each event's symbol, as an index in `symbols`.
    symbol_of_event: Vec<u32>,
    symbols: Vec<String>,
    symbol_indexes: HashMap<String, u32>,
    /// What else each event's row says, unless rows are events.
    particulars: Vec<Particulars>,
    eventless: Vec<Eventless>,
    /// The lines of the modifies that say that their order is a day order.
    stating_day: Vec<u64>,
    /// The lines of the events that leave out something of their row.
    unread: Vec<(u64, Cause)>,
    /// Each row whose venue is not that of its symbol's row before.
    mentions: Vec<VenueMention>,
    /// The latest venue, by the indexes of the symbol and of the watched column.
    latest_venues: HashMap<(u32, usize), String>,
    /// The clock of the zone that the table names.
    named_clock: Option<Clock>,
    pub(crate) extent: Extent,
}

impl ParsedChunk {
    /// Adds a row's event. If the row cannot be read, nothing is added.
    #[inline(always)]
    pub(crate) fn add<'r>(
        &mut self,
        row: impl EventRow<'r>,
        line: u64,
        values: &mut ValueReader<'_>,
    ) -> std::result::Result<(), RowFault> {
        let mut cause = None;
        let parsed = match row.layout().rows {
            RowKind::Events | RowKind::Phases => row::event(row, values)?,
            RowKind::States | RowKind::Orders => {
                order_row::read(row, values)?.map(|(symbol, event, particulars)| {
                    cause = particulars.has_unknown_status.then_some(Cause::UnknownStatus);
                    self.particulars.push(particulars);
                    (symbol, event)
                })
            }
        };
        let Some((symbol, event)) = parsed else {
            self.eventless.push(Eventless::Ignored { line, time: row::time(row, values).ok() });
            return Ok(());
        };
        if row::states_day(row, &event) {
            self.stating_day.push(line);
        }
        cause = cause.or(Cause::in_event(&event));
        if row.layout().named_zone.is_some() || row.layout().named_unit.is_some() {
            cause = self.heed_titles(row, &event, values).or(cause);
        }
        let symbol = self.push(symbol, &Entry { event, position: line, late: false });
        if !row.layout().watched.is_empty() {
            cause = self.watch(row, symbol, line).or(cause);
        }
        if let Some(cause) = cause {
            self.unread.push((line, cause));
        }
        Ok(())
    }

    /// Adds a row that cannot be read, with as much of its time and scope as can.
    pub(crate) fn add_bad<'r>(
        &mut self,
        row: impl EventRow<'r>,
        mut bad: BadRow,
        values: &mut ValueReader<'_>,
    ) {
        row::scope(row, &mut bad, values);
        self.eventless.push(Eventless::Bad(bad));
    }

    /// Adds an event, and returns the index of its symbol.
    #[inline]
    fn push(&mut self, symbol: &str, entry: &Entry<'_>) -> u32 {
        let index = match self.symbol_indexes.get(symbol) {
            Some(&index) => index,
            None => {
                let index = self.symbols.len() as u32;
                self.symbols.push(symbol.to_owned());
                self.symbol_indexes.insert(symbol.to_owned(), index);
                index
            }
        };
        self.symbol_of_event.push(index);
        self.events.push(entry);
        index
    }

    /// Why a row's event is not what the table's titles and headings would make it, if it is not.
    #[inline(never)]
    fn heed_titles<'r>(
        &mut self,
        row: impl EventRow<'r>,
        event: &Event<'_>,
        values: &mut ValueReader<'_>,
    ) -> Option<Cause> {
        if let Some((zone, _)) = &row.layout().named_zone {
            let clock = self.named_clock.get_or_insert_with(|| Clock::new(zone.clone()));
            if values.by_clock(clock, |values| row::time(row, values)).ok() != Some(event.time) {
                return Some(Cause::NamedZone);
            }
        }
        let has_figures = event.kind.names_an_order();
        (has_figures && row.layout().named_unit.is_some()).then_some(Cause::NamedUnit)
    }

    /// Notes a row's venue, and returns the first other watched column that may change the row.
    #[inline(never)]
    fn watch<'r>(&mut self, row: impl EventRow<'r>, symbol: u32, line: u64) -> Option<Cause> {
        let mut cause = None;
        for (index, watched) in row.layout().watched.iter().enumerate() {
            let cell = row.watched(index);
            if watched.subject.is_changed_by(&cell) {
                cause = cause.or(Some(Cause::Column(index)));
            }
            if let Subject::Venue(scheme) = watched.subject
                && !unless_null(&cell).is_empty()
                && self.latest_venues.get(&(symbol, index)).is_none_or(|latest| *latest != cell)
            {
                self.mentions.push(VenueMention {
                    line,
                    scheme,
                    symbol: self.symbols[symbol as usize].clone(),
                    venue: cell.to_uppercase(),
                });
                self.latest_venues.insert((symbol, index), cell.into_owned());
            }
        }
        cause
    }

    /// Gives `outlet` the rows in their order, and returns the number of lines.
    pub(crate) fn hand_on(
        mut self,
        first_line: u64,
        outlet: &mut Outlet,
        reading: &mut AnyReading<'_>,
    ) -> Result<u64> {
        reading.counts.records += self.extent.records;
        for mention in &self.mentions {
            mention.check(&mut outlet.venues, first_line, reading)?;
        }
        let mut ids = vec![None; self.symbols.len()];
        let mut eventless = self.eventless.iter().peekable();
        let mut stating_day = self.stating_day.iter().peekable();
        let mut unread = self.unread.iter().peekable();
        let bytes = self.events.finish();
        let mut cursor = BatchCursor::default();
        for (index, &symbol) in self.symbol_of_event.iter().enumerate() {
            let Some(entry) = cursor.next(bytes) else { break };
            while let Some(row) = eventless.next_if(|row| row.line() < entry.position) {
                row.report(first_line, reading)?;
            }
            let states_day = stating_day.next_if(|&&line| line == entry.position).is_some();
            let cause = unread.next_if(|(line, _)| *line == entry.position);
            let line = first_line + entry.position;
            let name = &self.symbols[symbol as usize];
            let id = &mut ids[symbol as usize];
            if id.is_none() {
                *id = reading.symbol(name, line)?;
            }
            let Some(id) = *id else { continue };
            let cause = cause.map(|&(_, cause)| cause);
            outlet.note_time(&entry.event, reading);
            if let Some(held) = &mut outlet.held {
                let row = HeldRow::new(id, &entry.event, self.particulars[index], cause, line);
                held.push(name, row, reading)?;
                continue;
            }
            if states_day {
                reading.sink.states_day();
            }
            let events_before = reading.events;
            reading.event(id, &entry.event, line)?;
            let is_taken = reading.events > events_before;
            match cause {
                Some(cause) if is_taken => {
                    outlet.unread.add(cause, name, &entry.event, line, reading);
                }
                _ => reading.counts.applied += u64::from(is_taken),
            }
        }
        for row in eventless {
            row.report(first_line, reading)?;
        }
        Ok(self.extent.lines)
    }
}
