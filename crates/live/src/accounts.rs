//! A book's accounts in brief, so that a snapshot costs the same however many clients there are.

use std::collections::BTreeSet;

use firmquote_codec::internal::Conflict;
use firmquote_codec::{Account, Head};
use firmquote_replay::internal::similarity_key;
use firmquote_rules::Rulebook;
use firmquote_store::Ledger;

/// The accounts that a rulebook names, and all that are spelt almost alike.
pub(crate) struct NamedAccounts(BTreeSet<String>);

impl NamedAccounts {
    pub(crate) fn of(rules: &Rulebook) -> Self {
        Self(
            rules
                .obligations
                .iter()
                .flat_map(|it| it.accounts.names())
                .map(similarity_key)
                .collect(),
        )
    }
}

/// An entry for each named account and for orders with none, and one for all others together. No
/// doubt tells those others apart.
#[derive(Default)]
pub(crate) struct Brief {
    /// For each of the ledger's accounts, the index of its entry.
    entry_of: Vec<u32>,
    /// For each entry, the number of its first account.
    entries: Vec<u32>,
    /// The index of the others' entry, and what is true of any of them.
    others: Option<(u32, Account<'static>)>,
}

impl Brief {
    /// Takes in the ledger's new accounts, and what it now says of `changed`.
    pub(crate) fn update(&mut self, ledger: &Ledger, named: &NamedAccounts, changed: &[u32]) {
        let new = self.entry_of.len() as u32..ledger.account_count();
        for number in new.clone() {
            let next = self.entries.len() as u32;
            let is_apart = number == 0 || named.0.contains(&similarity_key(ledger.account(number)));
            let entry = if is_apart {
                next
            } else {
                self.others.get_or_insert((next, Account::default())).0
            };
            self.entries.extend((entry == next).then_some(number));
            self.entry_of.push(entry);
        }
        let Some((entry, others)) = &mut self.others else { return };
        for number in
            new.chain(changed.iter().copied()).filter(|&it| self.entry_of[it as usize] == *entry)
        {
            let one = ledger.account_summary(number);
            others.had_orders |= one.had_orders;
            others.unknown_orders = others.unknown_orders.max(one.unknown_orders);
            others.carried_since = others.carried_since.into_iter().chain(one.carried_since).min();
        }
    }

    /// The ledger's head and its conflicts, with entries in place of accounts.
    pub(crate) fn of<'l>(&self, ledger: &'l Ledger) -> (Head<'l>, Vec<Conflict>) {
        let mut accounts: Vec<_> =
            self.entries.iter().map(|&it| ledger.account_summary(it)).collect();
        if let Some((entry, others)) = &self.others {
            let first = &mut accounts[*entry as usize];
            *first = Account { name: first.name, ..others.clone() };
        }
        let mut conflicts = ledger.conflicts();
        for conflict in &mut conflicts {
            conflict.account = self.entry_of[conflict.account as usize];
        }
        (ledger.head_with(accounts), conflicts)
    }
}
