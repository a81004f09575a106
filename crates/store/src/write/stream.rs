//! A shortcut for a temporary store of one clean source: parts are derived while it is being read.
//!
//! Nothing is staged, which spares most of an ingest's memory. In return the file's layout depends
//! on the threads' timing and has no hash, so it is only for a store that is thrown away.

use std::ops::Range;

use firmquote_model::internal::Declaration;
use firmquote_model::{
    Batch, Entry, Event, Flaw, Kind, Refusal, Sink, SymbolId, TimeInForce, Timestamp,
};

use super::facts_writer::FactsWriter;
use super::sequence::ANOTHER_YEAR_NS;
use super::stream_day::StreamDay;
use super::symbols::Symbols;
use crate::provenance::{Names, SourceFacts};
use crate::roster::RosterDraft;
use crate::{Committed, DayEntry, Error, Label, Result, Roster, Writer};

/// Events wait in small blocks of one size, so that the same memory serves again and again. A block
/// is full a little under a power of two, so that its buffer stays one.
const BLOCK_BYTES: usize = (32 << 10) - 1_024;
const BLOCK_EVENTS: usize = BLOCK_BYTES / 22;
/// A symbol's events are handed on when they fill this many blocks more than its live orders would.
const PART_BLOCKS: usize = 32;
/// When more than this is held, the fuller symbols are handed on early.
const HELD_BYTES: usize = 192 << 20;

/// One symbol's events that have not yet been handed to a worker.
#[derive(Default)]
struct Waiting {
    full: Vec<Batch>,
    open: Batch,
    /// First parts are shorter by this many blocks, so that the symbols do not all fill up at once.
    head_start: usize,
    /// Adds less cancels: roughly the live orders, which each part has to begin with.
    live: i32,
}

impl Waiting {
    fn staggered(symbol: usize) -> Self {
        Self { head_start: symbol % PART_BLOCKS, ..Self::default() }
    }

    fn bytes(&self) -> usize {
        self.full.len() * BLOCK_BYTES + self.open.size()
    }

    fn is_due(&self) -> bool {
        let carried = usize::try_from(self.live).unwrap_or(0) / BLOCK_EVENTS;
        self.head_start + self.full.len() >= PART_BLOCKS + carried.min(16 * PART_BLOCKS)
    }

    fn take(&mut self) -> Vec<Batch> {
        self.head_start = 0;
        if self.open.size() > 0 {
            self.full.push(std::mem::take(&mut self.open));
        }
        std::mem::take(&mut self.full)
    }
}

/// The [`Sink`] of a source that is in order of time and has no flaw. It refuses any other.
pub struct Stream {
    /// Declared before `writer`, so that the day's threads have ended when the writer tidies up.
    day: Option<StreamDay>,
    writer: Writer,
    symbols: Symbols,
    waiting: Vec<Waiting>,
    /// The times that the next event may have: from the last event to the end of its date.
    allowed: Range<Timestamp>,
    events: u64,
    has_flaw: bool,
    has_gtc_orders: bool,
    /// It is told of no event: with one source, no loss needs a scope.
    facts: FactsWriter,
    days: Vec<DayEntry>,
    roster: RosterDraft,
}

impl Stream {
    /// Begins to fill a new store.
    pub fn new(writer: Writer) -> Result<Self> {
        if !writer.catalog.sources.is_empty() {
            return Err(Error::Refused("a stream needs a new store".to_owned()));
        }
        writer.begin()?;
        Ok(Self {
            day: None,
            writer,
            symbols: Symbols::default(),
            waiting: Vec::new(),
            allowed: Range::default(),
            events: 0,
            has_flaw: false,
            has_gtc_orders: false,
            facts: FactsWriter::default(),
            days: Vec::new(),
            roster: RosterDraft::new(Roster::default()),
        })
    }

    #[cold]
    fn turn_to(&mut self, time: Timestamp) -> Result<()> {
        if self.has_flaw
            || time < self.allowed.start
            || Timestamp::plausible(time.0.into()).is_err()
        {
            return Err(Error::Refused("the source is not clean and in order".to_owned()));
        }
        if self.events > 0 && time - self.allowed.start > ANOTHER_YEAR_NS {
            return Err(Error::Refused("a row of the source may have the wrong year".to_owned()));
        }
        self.end_day()?;
        let date = self.writer.zone().local(time).0;
        self.allowed = self.writer.zone().day(date);
        self.day = Some(StreamDay::begin(&self.writer, date, self.days.last())?);
        Ok(())
    }

    #[cold]
    fn seal(&mut self, symbol: usize) -> Result<()> {
        let waiting = &mut self.waiting[symbol];
        let Some(day) = &self.day else { return Ok(()) };
        let full = std::mem::replace(&mut waiting.open, day.spare_block());
        waiting.full.push(full);
        if waiting.is_due() {
            day.derive(symbol, &self.symbols.names[symbol], waiting.take())?;
        }
        Ok(())
    }

    #[cold]
    fn make_room(&mut self) -> Result<()> {
        let held: usize = self.waiting.iter().map(Waiting::bytes).sum();
        let Some(day) = self.day.as_ref().filter(|_| held > HELD_BYTES) else { return Ok(()) };
        let mean = held / self.waiting.len();
        for (symbol, waiting) in self.waiting.iter_mut().enumerate() {
            if waiting.bytes() >= mean {
                day.derive(symbol, &self.symbols.names[symbol], waiting.take())?;
            }
        }
        Ok(())
    }

    fn end_day(&mut self) -> Result<()> {
        let Some(day) = self.day.take() else { return Ok(()) };
        let rest = self.waiting.iter_mut().map(|waiting| std::mem::take(waiting).take());
        let entry = day.finish(
            self.symbols.names.iter().zip(rest),
            &self.writer,
            &self.days,
            &mut self.roster,
        )?;
        self.days.push(entry);
        Ok(())
    }

    /// Ends the source and puts the store in force.
    pub fn commit(mut self, label: &Label) -> Result<Committed> {
        self.end_day()?;
        let ends = self.days.first().zip(self.days.last());
        let Some((first, last)) = ends.filter(|_| !self.has_flaw) else {
            return Err(Error::Refused("the source is empty or has flaws".to_owned()));
        };
        let dates = self.days.iter().map(|day| day.date).collect();
        self.writer.catalog.sources.push(label.source(
            self.events,
            (first.first_event, last.last_event),
            dates,
        ));
        let is_complete = self.writer.vouches;
        let facts = SourceFacts { is_complete, accounts: Names::Unlisted, ..self.facts.finish() };
        self.writer.provenance.sources.push(facts);
        self.writer.provenance.take_last_register();
        self.writer.publish(self.days, self.roster)
    }
}

impl Sink for Stream {
    fn symbol(&mut self, name: &str) -> std::result::Result<SymbolId, Refusal> {
        let id = self.symbols.number(name)?;
        let numbers = self.waiting.len()..self.symbols.names.len();
        self.waiting.extend(numbers.map(Waiting::staggered));
        Ok(id)
    }

    #[inline(always)]
    fn event(
        &mut self,
        symbol: SymbolId,
        event: &Event<'_>,
        position: u64,
    ) -> std::result::Result<(), Refusal> {
        let fatal = |error: Error| Refusal::Fatal(error.to_string());
        Symbols::check(symbol, event)?;
        if !self.allowed.contains(&event.time) {
            self.turn_to(event.time).map_err(fatal)?;
        }
        self.allowed.start = event.time;
        self.events += 1;
        self.has_gtc_orders |= event.time_in_force == TimeInForce::Gtc;
        let waiting = &mut self.waiting[symbol.0 as usize];
        waiting.open.push(&Entry { event: *event, position, late: false });
        waiting.live = waiting.live.wrapping_add(
            i32::from(event.kind == Kind::Add) - i32::from(event.kind == Kind::Cancel),
        );
        if waiting.open.size() >= BLOCK_BYTES {
            self.seal(symbol.0 as usize).map_err(fatal)?;
        }
        if self.events.is_multiple_of(1 << 18) {
            self.make_room().map_err(fatal)?;
        }
        Ok(())
    }

    fn backdated(
        &mut self,
        symbol: SymbolId,
        event: &Event<'_>,
        position: u64,
    ) -> std::result::Result<(), Refusal> {
        let latest = self.allowed.start;
        let date = |time| self.writer.zone().local(time).0;
        if self.allowed.is_empty() || date(event.time) != date(latest) {
            return self.event(symbol, event, position);
        }
        self.allowed.start = event.time;
        let taken = self.event(symbol, event, position);
        self.allowed.start = latest.max(event.time);
        taken
    }

    fn alive(&mut self, time: Timestamp) {
        self.facts.alive(time, self.writer.zone());
    }

    fn declare(&mut self, declaration: Declaration) {
        // It may be a loss, and a stream's store keeps too little to judge one.
        self.has_flaw |= matches!(declaration, Declaration::Due(_));
        self.facts.declare(declaration, self.writer.zone());
    }

    fn mark_implied(&mut self) {
        self.flaw(Flaw::UnknownMessage, 0, None, "");
    }

    /// The threads that derive parts cannot be told of this, and it matters only to a `gtc` order.
    fn states_day(&mut self) {
        if self.has_gtc_orders {
            self.flaw(Flaw::UnknownMessage, 0, None, "");
        }
    }

    fn mark_late(&mut self, is_late: bool) {
        if is_late {
            self.flaw(Flaw::OutOfOrder, 0, None, "");
        }
    }

    fn flaw(&mut self, _: Flaw, _: u64, _: Option<Timestamp>, _: &str) {
        self.has_flaw = true;
        self.allowed = Range::default();
    }
}
