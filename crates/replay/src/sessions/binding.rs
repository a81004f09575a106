//! Who is bound in a symbol. An audit and a live book both decide that here.

use std::collections::{BTreeMap, BTreeSet};

use firmquote_model::Date;
use firmquote_rules::internal::{Histories, History, Ticks};
use firmquote_rules::{Accounts, Obligation, Period, Rulebook, Waiver};
use firmquote_store::internal::Makers;

use crate::eligible::waivers::{SidedWaiver, Waivers};

/// An obligation as it applies under one name of its symbol.
#[derive(Clone, Copy, Debug)]
struct Binding<'a> {
    obligation: &'a Obligation,
    /// The dates on which the symbol has that name.
    dates: Period,
}

/// The symbol and the participant that a waiver names.
type WaiverNames<'a> = [Option<&'a str>; 2];

/// A rulebook's obligations, by the symbols in which they may apply.
///
/// An obligation that names a symbol applies in that one, under each name that it has. Any other
/// applies wherever its accounts ever had an order, and wherever and while they are registered.
#[derive(Clone, Debug)]
pub struct Bindings<'a> {
    pub(crate) rules: &'a Rulebook,
    /// The histories of the symbols that are renamed.
    pub histories: Histories<'a>,
    named: BTreeMap<&'a str, Vec<Binding<'a>>>,
    for_any_symbol: Vec<&'a Obligation>,
    /// In order of what they name, each with its number.
    waivers: Vec<(WaiverNames<'a>, Vec<(usize, SidedWaiver<'a>)>)>,
}

impl<'a> Bindings<'a> {
    /// Sorts a rulebook's obligations by symbol.
    pub fn new(rules: &'a Rulebook) -> Self {
        let histories = Histories::new(&rules.renames);
        let mut named = BTreeMap::<_, Vec<_>>::new();
        let mut for_any_symbol = Vec::new();
        for obligation in &rules.obligations {
            let Some(symbol) = obligation.symbol.as_deref() else {
                for_any_symbol.push(obligation);
                continue;
            };
            let one_name = [(symbol, Period::default())];
            let history = histories.meant_by(symbol, obligation.period.from);
            for &(name, dates) in history.map_or(&one_name[..], |history| &history.0) {
                named.entry(name).or_default().push(Binding { obligation, dates });
            }
        }
        let mut waivers = BTreeMap::<_, Vec<_>>::new();
        for numbered @ (_, (waiver, _)) in rules.all_waivers().enumerate() {
            let names = [waiver.symbol.as_deref(), waiver.participant.as_deref()];
            waivers.entry(names).or_default().push(numbered);
        }
        Self { rules, histories, named, for_any_symbol, waivers: waivers.into_iter().collect() }
    }

    /// The symbols that the rulebook names, which need not be in the data.
    pub fn named_symbols(&self) -> impl Iterator<Item = &'a str> {
        let renamed = self.histories.iter().flat_map(|history| &history.0).map(|&(name, _)| name);
        self.named.keys().copied().chain(renamed)
    }

    /// The accounts of the obligations that name no symbol.
    pub fn accounts_for_any_symbol(&self) -> BTreeSet<&'a str> {
        self.for_any_symbol.iter().flat_map(|it| it.accounts.names()).collect()
    }

    /// The symbols in which one of those accounts is registered on some date up to `last`.
    pub fn registered_symbols<'m>(&self, makers: Makers<'m>, last: Date) -> BTreeSet<&'m str> {
        let accounts = self.accounts_for_any_symbol().into_iter();
        accounts.flat_map(|account| makers.symbols_of(account, last)).collect()
    }

    /// Every name that a symbol has had or will have, its own first.
    pub fn names_of<'s>(&'s self, symbol: &'s str) -> impl Iterator<Item = &'s str> {
        let all =
            self.histories.with_name(symbol).flat_map(|history| &history.0).map(|&(name, _)| name);
        [symbol].into_iter().chain(all.filter(move |&name| name != symbol))
    }

    /// Whether no instrument that is ever renamed has this name on `date`.
    pub fn is_unused(&self, name: &str, date: Date) -> bool {
        self.histories.called_on(name, date).is_none()
    }

    /// Whether anyone can be bound in a symbol, whatever orders it may yet have.
    pub fn may_bind(&self, symbol: &str) -> bool {
        !self.for_any_symbol.is_empty() || self.named.contains_key(symbol)
    }

    /// Those who are bound in a symbol on any date, in order of name. `had_order` says whether some
    /// accounts ever had an order under a name.
    pub(crate) fn participants(
        &self,
        symbol: &str,
        had_order: impl Fn(&str, &Accounts) -> bool,
    ) -> Vec<Participant<'a>> {
        self.participants_given(symbol, had_order, None)
    }

    /// As [`participants`](Self::participants), with those who are only registered as makers.
    pub(crate) fn participants_given(
        &self,
        symbol: &str,
        had_order: impl Fn(&str, &Accounts) -> bool,
        makers: Option<Makers<'_>>,
    ) -> Vec<Participant<'a>> {
        let mut bindings = self.named.get(symbol).cloned().unwrap_or_default();
        let histories: Vec<_> = self.histories.with_name(symbol).collect();
        for &obligation in &self.for_any_symbol {
            let had_order = |name| had_order(name, &obligation.accounts);
            if histories.is_empty() && had_order(symbol) {
                bindings.push(Binding { obligation, dates: Period::default() });
                continue;
            }
            for account in obligation.accounts.names() {
                for dates in makers.iter().flat_map(|it| it.periods(account, symbol)) {
                    let dates = Period { from: Some(*dates.start()), until: Some(*dates.end()) };
                    bindings.push(Binding { obligation, dates });
                }
            }
            for history in
                histories.iter().filter(|it| it.0.iter().any(|&(name, _)| had_order(name)))
            {
                bindings
                    .extend(history.dates_as(symbol).map(|dates| Binding { obligation, dates }));
            }
        }
        // Of two that begin together, the last holds. That is to be the one for this very name.
        bindings.sort_by_key(|it| it.obligation.symbol.as_deref() == Some(symbol));

        let mut by_name = BTreeMap::<&str, Vec<Binding<'a>>>::new();
        for binding in bindings {
            by_name.entry(&binding.obligation.participant).or_default().push(binding);
        }
        let symbols: BTreeSet<_> = self.names_of(symbol).map(Some).chain([None]).collect();
        let participant = |(name, bindings): (&str, Vec<Binding<'a>>)| {
            let keys = symbols.iter().flat_map(|&symbol| [[symbol, None], [symbol, Some(name)]]);
            let mut waivers = Vec::new();
            for key in keys {
                waivers.extend(
                    self.waivers_for(key).filter(|(_, (it, _))| self.waives(it, name, symbol)),
                );
            }
            let mut ranked = bindings.clone();
            ranked.sort_by_key(|it| (it.obligation.symbol.is_some(), it.obligation.period.from));
            let ticks = Ticks::of(self.rules, &self.histories, symbol);
            Participant { bindings, ranked, waivers: Waivers::new(waivers.into_iter()), ticks }
        };
        by_name.into_iter().map(participant).collect()
    }

    fn waivers_for(
        &self,
        names: WaiverNames<'_>,
    ) -> impl Iterator<Item = (usize, SidedWaiver<'a>)> {
        let at = self.waivers.binary_search_by(|(key, _)| key.cmp(&names));
        at.into_iter().flat_map(|at| self.waivers[at].1.iter().copied())
    }

    /// Whether a waiver is for a participant in a symbol, under any of the symbol's names.
    fn waives(&self, waiver: &Waiver, participant: &str, symbol: &str) -> bool {
        let Some(named) = waiver.symbol.as_deref() else {
            return waiver.covers(participant, symbol);
        };
        let has_symbol = |history: &History<'_>| history.dates_as(symbol).next().is_some();
        let is_for_symbol = match self.histories.with_name(named).last() {
            None => named == symbol,
            Some(last) => {
                let begins = self.rules.zone.local(waiver.span.start).0;
                has_symbol(self.histories.meant_by(named, Some(begins)).unwrap_or(last))
            }
        };
        is_for_symbol && waiver.covers(participant, named)
    }
}

/// One participant's obligations and waivers in one symbol, over all dates.
pub(crate) struct Participant<'a> {
    bindings: Vec<Binding<'a>>,
    /// The same, with each after those that it outranks once it has begun.
    ranked: Vec<Binding<'a>>,
    pub(crate) waivers: Waivers<'a>,
    pub(crate) ticks: Ticks<'a>,
}

impl<'a> Participant<'a> {
    pub(crate) fn name(&self) -> &'a str {
        &self.bindings[0].obligation.participant
    }

    pub(crate) fn obligations(&self) -> impl Iterator<Item = &'a Obligation> {
        self.bindings.iter().map(|binding| binding.obligation)
    }

    pub(crate) fn needs_ticks(&self) -> bool {
        self.obligations().any(|obligation| obligation.terms.needs_ticks())
    }

    /// The obligation in force on a date, if any.
    pub(crate) fn obligation_on(&self, date: Date) -> Option<&'a Obligation> {
        let (for_any_symbol, named) =
            self.ranked.split_at(self.ranked.partition_point(|it| it.obligation.symbol.is_none()));
        let latest = |bindings: &[Binding<'a>]| {
            let begun = bindings.partition_point(|it| it.obligation.period.from <= Some(date));
            bindings[..begun].iter().rfind(|it| it.dates.contains(date)).map(|it| it.obligation)
        };
        Obligation::in_force(&[latest(named).or_else(|| latest(for_any_symbol))?], date)
    }
}
