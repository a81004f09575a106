//! Keeping two venues, or two instruments, from becoming one book.

use std::collections::BTreeMap;

use firmquote_model::internal::Identity;
use firmquote_model::text::{printable, quoted};

use super::{LiveSource, Names};
use crate::{Error, Result};

/// Refuses a source, from the number `first_new` on, that gives a symbol another identity than
/// some other live source does.
pub(crate) fn check_identities(live: &[LiveSource<'_>], first_new: u32) -> Result<()> {
    // By scheme, and then by symbol.
    let mut known = BTreeMap::<&str, BTreeMap<Option<&str>, Vec<Claim<'_>>>>::new();
    for &source in live {
        for identity in source.facts.identities() {
            let claim = Claim { source, identity };
            let of_scheme = known.entry(&identity.scheme).or_default();
            let symbol = identity.symbol.as_deref();
            if source.number >= first_new {
                let others: Vec<_> = match symbol {
                    Some(_) => [None, symbol].iter().filter_map(|it| of_scheme.get(it)).collect(),
                    None => of_scheme.values().collect(),
                };
                if let Some(other) = others.into_iter().flatten().find(|it| claim.clashes_with(it))
                {
                    return Err(claim.refusal(other));
                }
            }
            let claims = of_scheme.entry(symbol).or_default();
            if !claims.last().is_some_and(|last| last.says_as_much_as(&claim)) {
                claims.push(claim);
            }
        }
    }
    Ok(())
}

/// An identity, and the source that gives it.
#[derive(Clone, Copy)]
struct Claim<'a> {
    source: LiveSource<'a>,
    identity: &'a Identity,
}

impl Claim<'_> {
    fn symbols(&self) -> Names {
        match &self.identity.symbol {
            Some(symbol) => Names::of([symbol.into()]),
            None => self.source.facts.symbols.clone(),
        }
    }

    fn says_as_much_as(&self, other: &Self) -> bool {
        self.identity == other.identity && self.symbols() == other.symbols()
    }

    fn clashes_with(&self, other: &Self) -> bool {
        self.identity.value != other.identity.value
            // A FIX log's reader compares identities only within a date.
            && (self.source.number != other.source.number || self.source.entry.format == "fix")
            && self.symbols().may_meet(&other.symbols())
    }

    fn refusal(&self, other: &Self) -> Error {
        let shared = match (self.symbols(), other.symbols()) {
            (Names::Listed(ours), theirs) | (theirs, Names::Listed(ours)) => {
                ours.into_iter().find(|name| theirs.may_hold(|it| it == name))
            }
            _ => None,
        };
        let message = format!(
            "{} holds {} under the {} {}, and {} under {}. They must not become one book: keep \
             each in a store of its own, or give them different symbols{}",
            self.source.entry.name,
            shared.map_or("its symbols".to_owned(), |symbol| quoted(&symbol)),
            self.identity.scheme,
            quoted(&self.identity.value),
            other.source.entry.name,
            quoted(&other.identity.value),
            if self.source.entry.format == "fix" {
                " with a symbol template or [symbols] in a `mapping` file"
            } else {
                ""
            },
        );
        Error::Refused(printable(&message).into_owned())
    }
}
