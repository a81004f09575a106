//! Following an order that its venue renumbers from one source into the next.

use std::collections::BTreeMap;

use firmquote_codec::Place;
use firmquote_model::{Alias, Date, Likeness, LooseEnd, OrderId, Timestamp, Zone};
use foldhash::HashMap;

use crate::{Catalog, Source};

/// The orders that the live sources leave open, by symbol and client's id.
#[derive(Default)]
pub struct Aliases<'a>(HashMap<(&'a str, &'a str), Vec<(&'a Source, &'a Alias)>>);

impl<'a> Aliases<'a> {
    /// Collects the open orders of one version of a store.
    pub fn new(catalog: &'a Catalog) -> Self {
        let mut aliases = Self::default();
        for (_, source) in catalog.live_sources() {
            for alias in &source.left_open {
                let holders = aliases.0.entry((&alias.symbol, &alias.client_id)).or_default();
                holders.push((source, alias));
            }
        }
        aliases
    }

    /// The id under which an earlier source left a loose end's order open, if the ids differ.
    /// `own` is the loose end's source, if that source is in the store.
    pub fn earlier_id(&self, end: &LooseEnd, own: Option<&Source>) -> Option<&'a str> {
        let aliases: &HashMap<(&str, &str), _> = &self.0;
        let wanted = &end.alias;
        let holders = aliases.get(&(wanted.symbol.as_str(), wanted.client_id.as_str()))?.iter();
        let ranked = holders.filter_map(|&(source, held)| {
            let is_earlier =
                source.first <= end.time && own.is_none_or(|own| !std::ptr::eq(own, source));
            let likeness =
                held.owner.likeness(&wanted.owner).filter(|&it| it > Likeness::Session)?;
            let rank = (likeness, source.last, held.order_id == wanted.order_id);
            is_earlier.then_some((rank, held.order_id.as_str()))
        });
        ranked.max().map(|(_, id)| id).filter(|&id| id != wanted.order_id)
    }
}

/// A loose end, and the earlier id of its order if the order had one.
#[derive(PartialEq)]
pub(crate) struct Link {
    alias: Alias,
    pub(crate) earlier_id: Option<String>,
}

/// One date's links. A log may have many messages on one line, so a place may have several.
#[derive(Default, PartialEq)]
pub(crate) struct Links(BTreeMap<(Place, Timestamp), Vec<Link>>);

impl Links {
    /// The links of every date that has any, whatever the order in which the sources came.
    pub(crate) fn by_date(catalog: &Catalog, zone: &Zone) -> BTreeMap<Date, Self> {
        let aliases = Aliases::new(catalog);
        let mut dates = BTreeMap::<_, Self>::new();
        for (number, source) in catalog.live_sources() {
            for end in &source.loose_ends {
                let links = &mut dates.entry(zone.local(end.time).0).or_default().0;
                let at = (Place { source: number, position: end.position }, end.time);
                let earlier_id = aliases.earlier_id(end, Some(source)).map(str::to_owned);
                links.entry(at).or_default().push(Link { alias: end.alias.clone(), earlier_id });
            }
        }
        dates
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The link of the report at `at`, if that report is a loose end of the order `id`.
    pub(crate) fn find(
        &self,
        at: (Place, Timestamp),
        symbol: &str,
        id: Option<OrderId<'_>>,
    ) -> Option<&Link> {
        self.0.get(&at)?.iter().find(|Link { alias, .. }| {
            alias.symbol == symbol && Some(OrderId::new(&alias.order_id)) == id
        })
    }
}
