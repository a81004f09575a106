//! Whether a store and a rulebook hold what the terms go by: a market, and tick sizes.

use std::collections::BTreeSet;

use firmquote_model::Date;
use firmquote_model::text::printable;
use firmquote_rules::{Accounts, Obligation, Terms, TickBand};
use firmquote_store::{Error, Result};

use super::plan::Plan;

impl<'a> Plan<'a> {
    /// The obligations that may hold on one of the plan's dates, in the rulebook's order.
    fn obligations(&self) -> Vec<&'a Obligation> {
        let Some((first, last)) = self.span() else { return Vec::new() };
        let participants = self.symbols.iter().flat_map(|symbol| &symbol.participants);
        let mut all: Vec<_> = participants.flat_map(|it| it.obligations()).collect();
        all.retain(|it| {
            it.period.from <= Some(last) && it.period.until.is_none_or(|it| it >= first)
        });
        all.sort_by_key(|it| (it.line, std::ptr::from_ref(*it)));
        all.dedup_by_key(|it| std::ptr::from_ref(*it));
        all
    }

    /// Refuses to measure a maker against a market that holds only its own orders, since it would
    /// always pass. Returns whether any of the terms need a market.
    pub(crate) fn check_market(&self, is_needed: impl Fn(&Terms) -> bool) -> Result<bool> {
        if !self.rules.obligations.iter().any(|it| is_needed(&it.terms)) {
            return Ok(false);
        }
        let roster = self.store.roster()?;
        let listed = roster.0.iter().flat_map(|entry| &entry.accounts);
        let accounts: BTreeSet<_> = listed.map(|(name, _)| name.as_str()).collect();
        let mut needing = self.obligations();
        needing.retain(|it| is_needed(&it.terms));
        let is_alone = |it: &&&Obligation| {
            it.accounts != Accounts::Any && accounts.iter().all(|name| it.accounts.contains(name))
        };
        match needing.iter().find(is_alone) {
            Some(obligation) => Err(Error::Refused(format!(
                "{}:{}: max_distance needs the market, and the data holds no orders but those of \
                 this obligation's accounts; give it the venue's whole book",
                printable(&self.rules.name),
                obligation.line
            ))),
            None => Ok(!needing.is_empty()),
        }
    }

    /// Visits each obligation in force in each symbol on each of the store's wanted dates, with the
    /// tick sizes that hold there.
    #[doc(hidden)]
    pub fn each_binding(
        &self,
        mut visit: impl FnMut(Date, &str, &'a Obligation, &[TickBand]) -> Result<()>,
    ) -> Result<()> {
        for date in self.stored_dates() {
            for symbol in &self.symbols {
                for participant in &symbol.participants {
                    if let Some(obligation) = participant.obligation_on(date) {
                        visit(date, &symbol.name, obligation, participant.ticks.on(date))?;
                    }
                }
            }
        }
        Ok(())
    }

    fn stored_dates(&self) -> impl Iterator<Item = Date> {
        self.dates.iter().copied().filter(|&date| self.store.catalog().day(date).is_some())
    }

    /// Refuses a limit in ticks that has no table on one of the store's dates.
    pub(super) fn check_ticks(&self) -> Result<()> {
        for symbol in &self.symbols {
            let needing = symbol.participants.iter().filter(|it| it.needs_ticks());
            for participant in needing {
                for date in self.stored_dates() {
                    let Some(obligation) = participant.obligation_on(date) else { continue };
                    let found = participant.ticks.check(obligation, date);
                    found.map_err(|error| Error::Refused(error.to_string()))?;
                }
            }
        }
        Ok(())
    }
}

/// What every result says that rests on a distance from the market.
pub const ONE_VENUE: &str = "max_distance is measured against the one book in the data; where the \
    rule speaks of national best prices, that is an approximation";
