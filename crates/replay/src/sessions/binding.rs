//! Who is bound in a symbol. An audit and a live book both decide that here.

use std::collections::BTreeMap;

use firmquote_model::Date;
use firmquote_rules::{Accounts, Obligation, Rulebook, Waiver};

/// Whether an obligation applies in a symbol, leaving dates aside.
///
/// An obligation that names a symbol applies in that one. Any other applies wherever its accounts
/// ever had an order, which `had_order` says for this symbol.
pub fn binds(
    obligation: &Obligation,
    symbol: &str,
    had_order: impl FnOnce(&Accounts) -> bool,
) -> bool {
    match &obligation.symbol {
        Some(named) => named == symbol,
        None => had_order(&obligation.accounts),
    }
}

/// One participant's obligations and waivers in one symbol, over all dates.
pub(crate) struct Participant<'a> {
    obligations: Vec<&'a Obligation>,
    pub(crate) waivers: Vec<&'a Waiver>,
}

impl<'a> Participant<'a> {
    /// Groups the obligations that apply in `symbol` by participant, in order of name.
    pub(crate) fn group(
        rules: &'a Rulebook,
        symbol: &str,
        obligations: impl IntoIterator<Item = &'a Obligation>,
    ) -> Vec<Self> {
        let mut by_name = BTreeMap::<&str, Vec<&Obligation>>::new();
        for obligation in obligations {
            by_name.entry(&obligation.participant).or_default().push(obligation);
        }
        let participant = |(name, obligations)| {
            let waivers = rules.waivers.iter().filter(|waiver| waiver.covers(name, symbol));
            Self { obligations, waivers: waivers.collect() }
        };
        by_name.into_iter().map(participant).collect()
    }

    /// The obligation in force on a date, if any.
    pub(crate) fn obligation_on(&self, date: Date) -> Option<&'a Obligation> {
        Obligation::in_force(&self.obligations, date)
    }
}
