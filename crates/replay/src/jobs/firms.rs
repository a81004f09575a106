//! Verdicts for one participant's month in all of its symbols.

use std::collections::BTreeMap;

use firmquote_model::Date;

use super::periods::{Period, Periods, Tally};
use crate::judge::verdict::Verdict;

/// One participant in one month.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FirmMonth<'a> {
    /// A date in the month.
    pub date: Date,
    /// The participant.
    pub participant: &'a str,
    /// Its symbols, by the [`Verdict`] of their month.
    pub symbols: [u64; Verdict::ALL.len()],
    /// How many of its groups are breached.
    pub groups_breached: u64,
    /// Its sessions in all the symbols.
    pub tally: Tally,
    /// The most trading days that any of the symbols has outside the audit.
    pub days_outside: u64,
}

impl FirmMonth<'_> {
    /// The worst of its symbols' months. A group that is breached breaches it too.
    pub fn verdict(&self) -> Verdict {
        if self.groups_breached > 0 {
            return Verdict::Breached;
        }
        let mut worst_first = [Verdict::Breached, Verdict::Incomplete, Verdict::Met].into_iter();
        worst_first.find(|&verdict| self.symbols[verdict as usize] > 0).unwrap_or(Verdict::Exempt)
    }
}

impl<'a> Periods<'a> {
    /// The participants among some months which have [ended](Self::add) together, by name.
    pub fn firms(&self, months: &[Period<'a>]) -> Vec<FirmMonth<'a>> {
        let mut firms = BTreeMap::new();
        for month in months {
            let firm = firms.entry(month.participant).or_insert(FirmMonth {
                date: month.date,
                participant: month.participant,
                symbols: Default::default(),
                groups_breached: 0,
                tally: Tally::default(),
                days_outside: 0,
            });
            firm.symbols[month.verdict() as usize] += 1;
            firm.tally.merge(&month.tally);
            firm.days_outside = firm.days_outside.max(month.days_outside());
        }
        for group in self.groups(months).iter().filter(|it| it.verdict() == Verdict::Breached) {
            if let Some(firm) = firms.get_mut(group.group.participant.as_str()) {
                firm.groups_breached += 1;
            }
        }
        firms.into_values().collect()
    }
}
