//! Following an order that its venue renumbers from one source into the next.

use std::collections::BTreeMap;

use firmquote_codec::Place;
use firmquote_model::{Alias, Date, Likeness, LooseEnd, OrderId, Timestamp, Zone};
use foldhash::HashMap;

use crate::{Catalog, Source};

/// A source that leaves an order open.
struct Holder<'a> {
    source: &'a Source,
    alias: &'a Alias,
    /// The latest event of this source and of all the holders before it.
    latest_so_far: Timestamp,
}

/// The orders that the live sources leave open, by symbol and client's id. The holders of one id
/// are in order of their first event.
#[derive(Default)]
pub struct Aliases<'a>(HashMap<(&'a str, &'a str), Vec<Holder<'a>>>);

impl<'a> Aliases<'a> {
    /// Collects the open orders of one version of a store.
    pub fn new(catalog: &'a Catalog) -> Self {
        let mut sources: Vec<_> = catalog.live_sources().map(|(_, source)| source).collect();
        sources.sort_by_key(|source| source.first);
        let mut aliases = Self::default();
        for source in sources {
            for alias in &source.left_open {
                let holders = aliases.0.entry((&alias.symbol, &alias.client_id)).or_default();
                let before = holders.last().map_or(source.last, |holder| holder.latest_so_far);
                holders.push(Holder { source, alias, latest_so_far: before.max(source.last) });
            }
        }
        aliases
    }

    /// The id under which an earlier source left a loose end's order open, if the ids differ.
    /// `own` is the loose end's source, if that source is in the store.
    pub fn earlier_id(&self, end: &LooseEnd, own: Option<&Source>) -> Option<&'a str> {
        let aliases: &HashMap<(&str, &str), _> = &self.0;
        let wanted = &end.alias;
        let holders: &[Holder<'a>] =
            aliases.get(&(wanted.symbol.as_str(), wanted.client_id.as_str()))?;
        let earlier = &holders[..holders.partition_point(|it| it.source.first <= end.time)];
        let mut best = None;
        for &Holder { source, alias, latest_so_far } in earlier.iter().rev() {
            // Client ids may recur for years, so the search ends once no holder can be better.
            if best.is_some_and(|(likeness, last, _, _)| {
                likeness == Likeness::Whole && last > latest_so_far
            }) {
                break;
            }
            let likeness = alias.owner.likeness(&wanted.owner).filter(|&it| it > Likeness::Session);
            if let Some(likeness) =
                likeness.filter(|_| own.is_none_or(|own| !std::ptr::eq(own, source)))
            {
                let id = alias.order_id.as_str();
                best = best.max(Some((likeness, source.last, id == wanted.order_id, id)));
            }
        }
        best.map(|(.., id)| id).filter(|&id| id != wanted.order_id)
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
