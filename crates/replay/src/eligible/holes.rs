//! The dates on which a symbol's data is missing or incomplete, for orders carried across them.

use firmquote_model::Date;
use firmquote_store::Result;

use crate::sessions::date::OpenDate;
use crate::sessions::plan::Plan;

/// The latest hole of each symbol in a plan, as an audit moves through its dates.
pub(crate) struct Holes {
    latest: Vec<Option<Date>>,
    /// The earliest date that has been looked at.
    known_from: Date,
}

impl Holes {
    pub(crate) fn new(plan: &Plan<'_>) -> Self {
        let known_from = plan.dates.first().copied().unwrap_or(Date::MIN);
        Self { latest: vec![None; plan.symbols.len()], known_from }
    }

    pub(crate) fn note(&mut self, symbol: usize, date: Date) {
        self.latest[symbol] = Some(date);
    }

    /// Whether the symbol has a hole on `since` or later. For an order that is older than the
    /// query, this reads the phases of earlier dates, and none of their orders.
    pub(crate) fn any_since(
        &mut self,
        plan: &Plan<'_>,
        symbol: usize,
        since: Date,
    ) -> Result<bool> {
        let since = since.max(plan.store.span().map_or(Date::MAX, |(first, _)| first));
        while self.latest[symbol].is_none() && since < self.known_from {
            self.known_from = self.known_from.plus(-1);
            let date = OpenDate::new(plan, self.known_from)?;
            for (bound, latest) in
                plan.symbols.iter().zip(&mut self.latest).filter(|(_, it)| it.is_none())
            {
                *latest = date.is_a_hole(plan, &bound.symbol)?.then_some(date.date);
            }
        }
        Ok(self.latest[symbol] >= Some(since))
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
