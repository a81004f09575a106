//! Looking up what the live sources say of registered makers.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Range, RangeInclusive};

use compact_str::CompactString;
use firmquote_codec::Place;
use firmquote_model::internal::{Declaration, Standing};
use firmquote_model::{Date, Timestamp};

use super::{LiveSource, Registrations};

/// An account's standing in a symbol from some time on.
#[derive(Clone, Debug)]
pub struct StoredStanding {
    /// The maker's account.
    pub account: CompactString,
    /// When the standing begins.
    pub time: Timestamp,
    /// The record that says so.
    pub place: Place,
    /// The standing.
    pub standing: Standing,
}

/// What [`Makers`] needs beside the stored registrations.
#[derive(Debug, Default)]
pub(crate) struct MakerIndex {
    /// The dates of each register. One whose source is retired has none.
    register_dates: Vec<Vec<Date>>,
    dates_with_registers: BTreeSet<Date>,
    /// By date and symbol, in order of time.
    changes: BTreeMap<Date, BTreeMap<CompactString, Vec<StoredStanding>>>,
}

impl MakerIndex {
    pub(crate) fn new(registrations: &Registrations, live: &[LiveSource<'_>]) -> Self {
        let dates_of = |number| {
            let at = live.binary_search_by_key(number, |it| it.number);
            at.map(|at| live[at].entry.dates.clone()).unwrap_or_default()
        };
        let register_dates: Vec<_> = registrations.sources.iter().map(dates_of).collect();
        let dates_with_registers = register_dates.iter().flatten().copied().collect();
        let mut index = Self { register_dates, dates_with_registers, ..Self::default() };
        let mut sources: Vec<_> = live.iter().collect();
        sources.sort_by_key(|source| source.entry.precedence());
        for source in sources {
            index.add_changes(source);
        }
        for changes in index.changes.values_mut().flat_map(BTreeMap::values_mut) {
            changes.sort_by_key(|change| change.time);
        }
        index
    }

    fn add_changes(&mut self, source: &LiveSource<'_>) {
        for declaration in &source.facts.declarations {
            let Declaration::Standing(change) = declaration else { continue };
            let stored = StoredStanding {
                account: change.account.as_str().into(),
                time: change.time,
                place: Place { source: source.number, position: change.position },
                standing: change.standing,
            };
            for &date in &source.entry.dates {
                let of_date = self.changes.entry(date).or_default();
                of_date.entry(change.symbol.as_str().into()).or_default().push(stored.clone());
            }
        }
    }

    fn dates(&self, registers: Range<usize>) -> impl Iterator<Item = Date> {
        self.register_dates.get(registers).into_iter().flatten().flatten().copied()
    }
}

/// The registered makers of one version of a store.
#[derive(Clone, Copy, Debug)]
pub struct Makers<'a> {
    pub(crate) registrations: &'a Registrations,
    pub(crate) index: &'a MakerIndex,
}

impl<'a> Makers<'a> {
    /// The changes of standing in a symbol that bear on a date, in order of time.
    pub fn changes(&self, date: Date, symbol: &str) -> &'a [StoredStanding] {
        let of_date = self.index.changes.get(&date);
        of_date.and_then(|it| it.get(symbol)).map_or(&[], Vec::as_slice)
    }

    /// The dates that have a register.
    pub fn dates(&self) -> impl Iterator<Item = Date> + 'a {
        self.index.dates_with_registers.iter().copied()
    }

    /// The dates on which an account is registered in a symbol, in order. A registration lasts
    /// until a date has registers that lack it.
    pub fn periods(&self, account: &str, symbol: &str) -> Vec<RangeInclusive<Date>> {
        let runs = self.registrations.of(account, symbol);
        let dates: BTreeSet<_> = runs.flat_map(|run| self.index.dates(run)).collect();
        let mut periods: Vec<RangeInclusive<Date>> = Vec::new();
        for date in dates {
            let next = self.index.dates_with_registers.range(date.plus(1)..).next();
            let end = next.map_or(Date::MAX, |next| next.plus(-1));
            let continued = periods.pop_if(|last| last.end().plus(1) == date);
            periods.push(continued.map_or(date, |last| *last.start())..=end);
        }
        periods
    }

    /// Whether an account is registered in a symbol on a date.
    pub fn is_registered(&self, account: &str, symbol: &str, date: Date) -> bool {
        self.periods(account, symbol).iter().any(|period| period.contains(&date))
    }

    /// The symbols in which an account is registered on some date up to `last`. One may come twice.
    pub fn symbols_of(self, account: &str, last: Date) -> impl Iterator<Item = &'a str> {
        let has_begun = move |run: Range<usize>| self.index.dates(run).any(|date| date <= last);
        let runs = self.registrations.symbols_of(account);
        runs.filter_map(move |(symbol, run)| has_begun(run).then_some(symbol))
    }
}
