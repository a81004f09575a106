//! The dates and symbols that a caller asks for.

use std::collections::BTreeSet;

use firmquote_model::Date;
use firmquote_store::{Roster, Store};
use serde::{Deserialize, Serialize};

use super::names;

/// Which sessions are wanted. The default is all of them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Query {
    /// The first date.
    pub from: Option<Date>,
    /// The last date.
    pub to: Option<Date>,
    /// The symbols; none means all.
    pub symbols: BTreeSet<String>,
}

impl Query {
    /// Whether the date is wanted.
    pub fn has_date(&self, date: Date) -> bool {
        self.from.is_none_or(|from| from <= date) && self.to.is_none_or(|to| date <= to)
    }

    /// Whether the symbol is wanted.
    pub fn has_symbol(&self, symbol: &str) -> bool {
        self.symbols.is_empty() || self.symbols.contains(symbol)
    }

    /// The wanted dates from the store's first to its last.
    pub(crate) fn dates(&self, store: &Store) -> Vec<Date> {
        let all = store.span().into_iter().flat_map(|(first, last)| first.through(last));
        all.filter(|&date| self.has_date(date)).collect()
    }

    /// Warns if dates are wanted that the store does not reach.
    pub(crate) fn dates_beyond(&self, store: &Store) -> Option<String> {
        let (first, last) = store.span()?;
        let is_beyond =
            self.from.is_some_and(|from| from < first) || self.to.is_some_and(|to| to > last);
        (is_beyond && !self.dates(store).is_empty())
            .then(|| format!("the data runs only from {first} to {last}; other dates are left out"))
    }

    /// Warns of each wanted symbol that the store does not have.
    pub fn unknown_symbols(&self, roster: &Roster) -> Vec<String> {
        let unknown = self.symbols.iter().filter(|symbol| !roster.has(symbol));
        unknown
            .map(|symbol| names::never_occurs("symbol", symbol, names::symbols(roster)))
            .collect()
    }
}
