//! A store as evidence shows it: under another party's names, or with one firm's sources alone.

use std::collections::BTreeSet;

use crate::provenance::Names;
use crate::{Result, Source, Store};

/// What a source that holds only other firms' orders is called.
const ANOTHER_SOURCE: &str = "another source";

/// Whose orders a source holds, as seen by one firm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holder {
    /// The firm's, and no other account's.
    Firm,
    /// It may hold the firm's among others', or it holds no order.
    Anyone,
    /// None that names an account of the firm's. A file of bare cancels may be anyone's, so it is
    /// withheld too.
    Others,
}

/// The firm for which results are made. They must show nothing of any other.
#[derive(Clone, Debug)]
pub struct Firm {
    /// Its name in the rulebook.
    pub participant: String,
    /// For each source.
    holders: Vec<Holder>,
}

/// How a store is shown. No figure depends on it.
#[derive(Clone, Debug, Default)]
pub(crate) struct View {
    firm: Option<Firm>,
    head: Option<[u8; 32]>,
}

impl Store {
    fn shown_as(
        &self,
        view: View,
        name_of: impl Fn(usize, &Source) -> Option<String>,
    ) -> Result<Self> {
        let mut catalog = self.catalog().clone();
        for (number, source) in catalog.sources.iter_mut().enumerate() {
            if let Some(name) = name_of(number, source) {
                source.name = name;
            }
        }
        Ok(Self::open_version(self.path(), catalog)?.with_view(view))
    }

    /// The store as it may be shown to a firm. `accounts` are the firm's, or `None` if any order
    /// counts as its own.
    #[doc(hidden)]
    pub fn for_firm(&self, participant: &str, accounts: Option<&BTreeSet<&str>>) -> Result<Self> {
        let facts = &self.source_index()?.provenance.sources;
        let holder = |number: usize| {
            let Some(own) = accounts else { return Holder::Firm };
            let Some(facts) = facts.get(number) else { return Holder::Anyone };
            let Names::Listed(names) = &facts.accounts else { return Holder::Anyone };
            let named = || names.iter().filter(|name| !name.is_empty());
            match named().filter(|name| own.contains(name.as_str())).count() {
                0 if facts.has_orders => Holder::Others,
                count @ 1.. if count == named().count() => Holder::Firm,
                _ => Holder::Anyone,
            }
        };
        let holders = (0..self.catalog().sources.len()).map(holder).collect();
        let firm = Some(Firm { participant: participant.to_owned(), holders });
        self.shown_as(View { firm, ..self.view().clone() }, |number, _| {
            (holder(number) == Holder::Others).then(|| ANOTHER_SOURCE.to_owned())
        })
    }

    /// The store under the names that another store gave the same sources, and with that store's
    /// `head` if one is given.
    #[doc(hidden)]
    pub fn under_names(
        &self,
        name_of: impl Fn(&Source) -> Option<String>,
        head: Option<[u8; 32]>,
    ) -> Result<Self> {
        self.shown_as(View { head, ..self.view().clone() }, |_, source| name_of(source))
    }

    /// The firm that the store is shown to, if there is one.
    #[doc(hidden)]
    pub fn firm(&self) -> Option<&Firm> {
        self.view().firm.as_ref()
    }

    /// Whose orders a source holds. If the store is shown to no firm, nothing need be withheld.
    #[doc(hidden)]
    pub fn holder(&self, source: u32) -> Holder {
        let of_firm = |firm: &Firm| firm.holders.get(source as usize).copied();
        self.firm().map_or(Some(Holder::Firm), of_firm).unwrap_or(Holder::Others)
    }

    /// The live sources that may be shown, with their numbers.
    #[doc(hidden)]
    pub fn shown_sources(&self) -> impl Iterator<Item = (u32, &Source)> {
        self.catalog().live_sources().filter(|&(number, _)| self.holder(number) != Holder::Others)
    }

    /// The head that results name.
    #[doc(hidden)]
    pub fn shown_head(&self) -> [u8; 32] {
        self.view().head.unwrap_or_else(|| self.catalog().head())
    }
}
