//! One date's log, opened for replay.

use firmquote_codec::{Segment, Status};
use firmquote_model::{Date, EVERY_SYMBOL};
use firmquote_store::{Day, Result};

use crate::eligible::schedule::{DateFacts, Schedule, statuses};
use crate::sessions::plan::Plan;

/// One date's log, and what its symbols share.
pub(crate) struct OpenDate {
    pub(crate) date: Date,
    pub(crate) day: Option<Day>,
    facts: DateFacts,
    market: Vec<Status>,
}

/// One symbol on one date.
pub(crate) struct SymbolDate<'a> {
    pub(crate) segment: Option<Segment<'a>>,
    pub(crate) schedule: Option<Schedule>,
}

impl OpenDate {
    pub(crate) fn new(plan: &Plan<'_>, date: Date) -> Result<Self> {
        let day = plan.store.catalog().day(date).map(|entry| plan.store.day(entry)).transpose()?;
        let market = day.as_ref().map_or(Ok(None), |day| day.segment_of(EVERY_SYMBOL))?;
        let market = market.map(|segment| segment.head.statuses).unwrap_or_default();
        let last_event = plan.store.catalog().day(date).map(|day| day.last_event);
        let facts = DateFacts::new(plan.rules, date, last_event, plan.store.flaws(date).cut_at);
        Ok(Self { date, facts, day, market })
    }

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
        let statuses = statuses(plan.store.catalog(), &self.market, head);
        let schedule =
            Schedule::new(&self.facts, &statuses, head.is_some_and(|head| head.halted_at_start));
        Ok(SymbolDate { segment, schedule })
    }
}
