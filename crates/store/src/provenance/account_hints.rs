//! Names that orders have besides their accounts, and that a rulebook may use instead.

use std::collections::BTreeMap;

use firmquote_model::internal::{AccountHint, AccountHintKind, Declaration};

use super::LiveSource;

/// The names that a store's orders have besides their accounts. Each has the first place with it.
#[derive(Clone, Debug, Default)]
pub struct AccountHints {
    /// Names of orders that are stored under another account.
    pub other_names: BTreeMap<String, String>,
    /// Names whose orders may be among those that have no account.
    pub split: BTreeMap<String, String>,
    /// The place from which there were too many to list.
    pub more: Option<String>,
}

impl AccountHints {
    pub(crate) fn of(live: &[LiveSource<'_>]) -> Self {
        let mut sources: Vec<_> = live.iter().collect();
        sources.sort_by_key(|source| source.entry.precedence());
        let mut hints = Self::default();
        for LiveSource { entry, facts, .. } in sources {
            for declaration in &facts.declarations {
                if let Declaration::AccountHint(hint) = declaration {
                    hints.add(hint, || entry.unit.place(&entry.name, hint.position));
                }
            }
        }
        // A firm's own account often has the firm's name, which its clients' orders give too.
        for account in live.iter().flat_map(|source| source.facts.accounts.listed()) {
            hints.other_names.remove(account.as_str());
        }
        hints
    }

    /// Adds a hint. `place` is asked where it stands, if it is the first of its kind.
    pub fn add(&mut self, hint: &AccountHint, place: impl FnOnce() -> String) {
        match &hint.kind {
            AccountHintKind::OtherName(name) => {
                self.other_names.entry(name.clone()).or_insert_with(place)
            }
            AccountHintKind::Split(name) => self.split.entry(name.clone()).or_insert_with(place),
            AccountHintKind::More => self.more.get_or_insert_with(place),
        };
    }
}
