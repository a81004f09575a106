//! One date's log, opened for replay.

use std::collections::BTreeMap;
use std::ops::Range;

use firmquote_codec::{self as codec, Segment, Status};
use firmquote_model::{Date, EVERY_SYMBOL, Kind, Timestamp};
use firmquote_store::internal::{DerivedSegment, Subject};
use firmquote_store::{Day, Error, Listing, Result};

use super::plan::{Plan, PlannedSymbol};
use crate::doubts::session::cut_at;
use crate::eligible::schedule::{DateFacts, Phases, Schedule};
use crate::eligible::statuses::merge_statuses;

/// One date's log, and what its symbols share.
pub(crate) struct OpenDate {
    pub(crate) date: Date,
    /// The log, unless the date has no event.
    pub(crate) day: Option<Day>,
    pub(crate) facts: DateFacts,
    /// The phase events of `*`.
    pub(crate) market: Vec<Status>,
    /// For each of the plan's symbols, its place in the log's index.
    listed: Vec<Option<u32>>,
    /// The segments of the symbols that have taken over orders from an old name.
    derived: BTreeMap<String, DerivedSegment>,
}

/// One symbol on one date.
pub(crate) struct SymbolDate<'a> {
    pub(crate) segment: Option<Segment<'a>>,
    /// `None` if the symbol has no session on the date. It takes no source to be cut short.
    pub(crate) schedule: Option<Schedule>,
}

impl OpenDate {
    pub(crate) fn new(plan: &Plan<'_>, date: Date) -> Result<Self> {
        let entry = plan.store.catalog().day(date);
        let day = entry.map(|entry| plan.store.day(entry)).transpose()?;
        let market = day.as_ref().map_or(Ok(Vec::new()), |day| statuses(day, EVERY_SYMBOL))?;
        let mut derived = BTreeMap::new();
        if let Some((day, inherited)) = day.as_ref().zip(plan.inherited.get(&date)) {
            for (symbol, inheritance) in inherited {
                derived.insert(symbol.clone(), plan.store.derive(day, symbol, &inheritance.get())?);
            }
        }
        // An order may expire after the last sign of life, which shows nothing of the market.
        let last_life = plan.sources_of(date).life.as_ref().map(|life| *life.end());
        let last_event =
            entry.map(|it| last_life.map_or(it.last_event, |life| life.min(it.last_event)));
        let facts = DateFacts::new(plan.rules, date, last_event);
        let listed = places_in(day.as_ref().map_or(&[], |day| &day.index), plan);
        Ok(Self { date, facts, day, market, listed, derived })
    }

    fn listing(&self, planned: usize) -> Option<(&Day, &Listing)> {
        let day = self.day.as_ref()?;
        Some((day, &day.index[self.listed[planned]? as usize]))
    }

    /// How many events of its own one of the plan's symbols has on the date.
    pub(crate) fn events_of(&self, planned: usize) -> u64 {
        self.listing(planned).map_or(0, |(_, listing)| listing.events)
    }

    /// Says that one of the plan's symbols will be read next.
    pub(crate) fn prefetch(&self, planned: usize) {
        if let Some((day, listing)) = self.listing(planned) {
            day.prefetch(listing);
        }
    }

    /// Lets go of the memory of one of the plan's symbols.
    pub(crate) fn release(&self, planned: usize) {
        if let Some((day, listing)) = self.listing(planned) {
            day.release_listed(listing);
        }
    }

    /// How many events of its own a symbol has on the date.
    pub(crate) fn events(&self, symbol: &str) -> u64 {
        self.day.as_ref().and_then(|day| day.find(symbol)).map_or(0, |listing| listing.events)
    }

    /// Whether a symbol's segment is not the stored one.
    pub(crate) fn is_derived(&self, symbol: &str) -> bool {
        self.derived.contains_key(symbol)
    }

    pub(crate) fn segment(&self, symbol: &str) -> Result<Option<Segment<'_>>> {
        match (self.derived.get(symbol), &self.day) {
            (Some(derived), _) => Ok(Some(derived.open())),
            (None, Some(day)) => day.segment_of(symbol),
            (None, None) => Ok(None),
        }
    }

    /// The checks of a segment that was stored without them.
    pub(crate) fn check_again(
        &self,
        plan: &Plan<'_>,
        symbol: &str,
        segment: &Segment<'_>,
    ) -> Result<Option<DerivedSegment>> {
        let day = self.day.as_ref().filter(|_| segment.checks.is_none());
        day.map(|day| plan.store.check_again(day, symbol)).transpose()
    }

    /// Opens one of the plan's symbols.
    pub(crate) fn symbol(&self, plan: &Plan<'_>, planned: usize) -> Result<SymbolDate<'_>> {
        let symbol = &plan.symbols[planned].name;
        let segment = match self.derived.get(symbol) {
            Some(derived) => Some(derived.open()),
            None => self.listing(planned).map(|(day, it)| day.segment(it)).transpose()?,
        };
        let schedule = self.schedule(plan, symbol, segment.as_ref(), None, Phases::Open)?;
        Ok(SymbolDate { segment, schedule })
    }

    /// A symbol's schedule, given when a source that it rests on is cut short.
    pub(crate) fn schedule(
        &self,
        plan: &Plan<'_>,
        symbol: &str,
        segment: Option<&Segment<'_>>,
        cut_at: Option<Timestamp>,
        counted: Phases,
    ) -> Result<Option<Schedule>> {
        let head = segment.map(|segment| &segment.head);
        let own = head.map_or(&[][..], |head| &head.statuses);
        let statuses =
            merge_statuses(&self.market, own, |place| plan.store.catalog().tie_break(place));
        let halted_at_start = head.is_some_and(|head| head.halted_at_start);
        let Some(mut schedule) =
            Schedule::new(&self.facts, statuses, halted_at_start, cut_at, counted)
        else {
            return Ok(None);
        };
        if schedule.may_end_an_overnight_session()
            && plan.was_left_open_before(self.date, symbol)?
        {
            schedule.end_overnight_session();
        }
        if let Some(covered) = plan.sources_of(self.date).covered(symbol) {
            schedule.keep_within(&covered);
        }
        Ok(Some(schedule))
    }

    /// The earliest time at which one of the date's sources is cut short, of those that may hold
    /// `subject`.
    pub(crate) fn cut_at(&self, plan: &Plan<'_>, subject: Subject<'_>) -> Option<Timestamp> {
        if plan.losses().is_empty() {
            return None;
        }
        cut_at(plan.losses(), plan.sources_of(self.date), &self.facts, subject)
    }

    /// Turns an error of decoding into one that names the file, the date and the symbol.
    pub(crate) fn damage(&self, symbol: &str, error: codec::Error) -> Error {
        match &self.day {
            Some(day) => day.damage(symbol, error),
            None => Error::Refused(error.to_string()),
        }
    }
}

/// The place of each of a plan's symbols in a date's index. Both are in order of name.
fn places_in(index: &[Listing], plan: &Plan<'_>) -> Vec<Option<u32>> {
    let mut next = 0;
    let place = |symbol: &PlannedSymbol<'_>| {
        let is_at = |at: usize| index.get(at).is_some_and(|it| it.symbol == symbol.name);
        if !is_at(next) {
            next += index[next..].partition_point(|it| it.symbol.as_str() < symbol.name.as_str());
            if !is_at(next) {
                return None;
            }
        }
        next += 1;
        Some(next as u32 - 1)
    };
    plan.symbols.iter().map(place).collect()
}

fn statuses(day: &Day, symbol: &str) -> Result<Vec<Status>> {
    Ok(day.segment_of(symbol)?.map(|segment| segment.head.statuses).unwrap_or_default())
}

impl Plan<'_> {
    /// The latest date from `first` to `last` on which a symbol's data is missing, incomplete or
    /// under another spelling.
    pub fn latest_hole(&self, symbol: &str, first: Date, last: Date) -> Result<Option<Date>> {
        let subject = Subject { is_symbol: &|name| name == symbol, is_account: &|_| true };
        let planned = self.index_of(symbol).map(|at| &self.symbols[at]);
        for date in first.through(last).rev() {
            let open = OpenDate::new(self, date)?;
            let segment = open.segment(symbol)?;
            let cut_at = open.cut_at(self, subject);
            let schedule = open.schedule(self, symbol, segment.as_ref(), cut_at, Phases::Open)?;
            let found = SymbolDate { segment, schedule };
            let is_hole = match planned {
                Some(planned) => open.hole(self, planned, &found, None)?.is_some(),
                None => found.schedule.is_some_and(|schedule| schedule.shortfall.is_some()),
            };
            if is_hole {
                return Ok(Some(date));
            }
        }
        Ok(None)
    }

    /// The time of a symbol's latest `halt` event on these dates.
    #[doc(hidden)]
    pub fn latest_halt(&self, symbol: &str, dates: Range<Date>) -> Result<Option<Timestamp>> {
        let days = &self.store.catalog().days;
        let earlier = days[..days.partition_point(|day| day.date < dates.end)].iter().rev();
        for entry in earlier.take_while(|day| day.date >= dates.start) {
            let statuses = statuses(&self.store.day(entry)?, symbol)?;
            if let Some(halt) = statuses.iter().rfind(|it| it.kind == Kind::Halt) {
                return Ok(Some(halt.time));
            }
        }
        Ok(None)
    }

    /// Whether a symbol's last phase event on the store's latest earlier date is an `open`.
    #[doc(hidden)]
    pub fn was_left_open_before(&self, date: Date, symbol: &str) -> Result<bool> {
        let Some(day) = self.store.day_before(date)? else { return Ok(false) };
        let tie_break = |place| self.store.catalog().tie_break(place);
        let all =
            merge_statuses(&statuses(&day, EVERY_SYMBOL)?, &statuses(&day, symbol)?, tie_break);
        Ok(all.iter().rfind(|it| it.kind.is_phase()).is_some_and(|last| last.kind == Kind::Open))
    }
}
