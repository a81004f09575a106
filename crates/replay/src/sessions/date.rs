//! One date's log, opened for replay.

use firmquote_codec::{self as codec, Segment, Status};
use firmquote_model::{Date, EVERY_SYMBOL};
use firmquote_store::{Day, Error, Result};

use super::plan::Plan;
use crate::eligible::schedule::{DateFacts, Schedule};
use crate::eligible::statuses::merge_statuses;

/// One date's log, and what its symbols share.
pub(crate) struct OpenDate {
    pub(crate) date: Date,
    /// The log, unless the date has no event.
    pub(crate) day: Option<Day>,
    facts: DateFacts,
    /// The phase events of `*`.
    pub(crate) market: Vec<Status>,
}

/// One symbol on one date.
pub(crate) struct SymbolDate<'a> {
    pub(crate) segment: Option<Segment<'a>>,
    /// `None` if the symbol has no session on the date.
    pub(crate) schedule: Option<Schedule>,
}

impl OpenDate {
    pub(crate) fn new(plan: &Plan<'_>, date: Date) -> Result<Self> {
        let entry = plan.store.catalog().day(date);
        let day = entry.map(|entry| plan.store.day(entry)).transpose()?;
        let market = day.as_ref().map_or(Ok(None), |day| day.segment_of(EVERY_SYMBOL))?;
        let market = market.map(|segment| segment.head.statuses).unwrap_or_default();
        let last_event = entry.map(|entry| entry.last_event);
        let facts = DateFacts::new(plan.rules, date, last_event, plan.store.flaws(date).cut_at);
        Ok(Self { date, facts, day, market })
    }

    /// How many events of its own a symbol has on the date.
    pub(crate) fn events(&self, symbol: &str) -> u64 {
        self.day.as_ref().and_then(|day| day.find(symbol)).map_or(0, |listing| listing.events)
    }

    /// Whether a symbol's data is missing or incomplete.
    pub(crate) fn is_a_hole(&self, plan: &Plan<'_>, symbol: &str) -> Result<bool> {
        Ok(self.symbol(plan, symbol)?.schedule.is_some_and(|schedule| schedule.shortfall.is_some()))
    }

    pub(crate) fn symbol(&self, plan: &Plan<'_>, symbol: &str) -> Result<SymbolDate<'_>> {
        let segment = self.day.as_ref().map_or(Ok(None), |day| day.segment_of(symbol))?;
        let head = segment.as_ref().map(|segment| &segment.head);
        let own = head.map_or(&[][..], |head| &head.statuses);
        let statuses =
            merge_statuses(&self.market, own, |place| plan.store.catalog().tie_break(place));
        let halted_at_start = head.is_some_and(|head| head.halted_at_start);
        let schedule = Schedule::new(&self.facts, &statuses, halted_at_start);
        Ok(SymbolDate { segment, schedule })
    }

    /// Turns an error of decoding into one that names the file, the date and the symbol.
    pub(crate) fn damage(&self, symbol: &str, error: codec::Error) -> Error {
        match &self.day {
            Some(day) => day.damage(symbol, error),
            None => Error::Refused(error.to_string()),
        }
    }
}

impl Plan<'_> {
    /// The latest date from `first` to `last` on which a symbol's data is missing or incomplete.
    pub fn latest_hole(&self, symbol: &str, first: Date, last: Date) -> Result<Option<Date>> {
        for date in first.through(last).rev() {
            if OpenDate::new(self, date)?.is_a_hole(self, symbol)? {
                return Ok(Some(date));
            }
        }
        Ok(None)
    }
}
