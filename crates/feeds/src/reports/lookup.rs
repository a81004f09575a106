//! Finding the order that a report is about, among one symbol's orders.

use std::collections::BTreeSet;

use compact_str::format_compact;
use firmquote_model::{Likeness, Side, Timestamp};
use foldhash::HashMap;

use super::order::Order;
use super::{Name, Occasion, Report, short_digest};

/// Begins the id of each side of a quote.
pub(super) const QUOTE_PREFIX: &str = "quote:";
/// Begins an id that had to be changed to keep it apart from another.
const CHANGED_PREFIX: &str = "order:";

/// An order that has ended today.
#[derive(Clone)]
pub(super) struct Ended {
    pub(super) account: Option<Name>,
    pub(super) side: Option<Side>,
    pub(super) how: Ending,
}

impl Ended {
    pub(super) fn has_expired(&self) -> bool {
        matches!(self.how, Ending::Expired(_))
    }
}

#[derive(Clone)]
pub(super) enum Ending {
    Cancelled,
    /// It reached its stated end at this time.
    Expired(Timestamp),
    /// It was filled, or its book was cleared, so a report may bring it back as it was.
    MayReturn(Box<Order>),
}

/// One symbol's orders, by their ids in events.
#[derive(Clone, Default)]
pub(super) struct Lookup {
    live: HashMap<Name, Order>,
    pub(super) ended: HashMap<Name, Ended>,
    /// The orders that have had each client id today, the latest last.
    by_client_id: HashMap<Name, Vec<Name>>,
    /// The live orders to which something happens unless a report comes first.
    due: BTreeSet<(Timestamp, Name)>,
    /// The live orders that have a lapse.
    lapsing: BTreeSet<Name>,
    /// Some buy and some sell have had the same id.
    has_twins: bool,
    /// The venue has been seen to give an order a new id.
    pub(super) renumbers: bool,
    /// The venue has been seen to change an order's price and keep its id.
    pub(super) keeps_ids: bool,
}

/// The id in events of an order whose venue calls it `id`. It cannot be that of a quote.
pub(super) fn plain_id(id: &Name) -> Name {
    if id.starts_with(QUOTE_PREFIX) || id.starts_with(CHANGED_PREFIX) {
        format_compact!("{CHANGED_PREFIX}:{id}")
    } else {
        id.clone()
    }
}

/// The id in events of an order whose own is taken by one on the other side.
fn twin_id(id: &str, side: Side) -> Name {
    format_compact!("{CHANGED_PREFIX}{}:{id}", side.name())
}

/// The id in events of an order in another instrument than its symbol's.
pub(super) fn other_instruments_id(id: &str) -> Name {
    format_compact!("{CHANGED_PREFIX}other:{id}")
}

/// The venue's id of an order that has this id in events.
pub(super) fn venue_id(id: &str) -> &str {
    id.strip_prefix(CHANGED_PREFIX).and_then(|rest| rest.split_once(':')).map_or(id, |(_, id)| id)
}

/// The id in events of one side of a quote.
pub(super) fn quote_id(side: Side, account: &str, session: &str) -> Name {
    let id = format_compact!("{QUOTE_PREFIX}{}:{account}:{session}", side.name());
    if id.len() <= firmquote_model::limits::NAME_BYTES {
        return id;
    }
    format_compact!("{QUOTE_PREFIX}{}:{:016x}", side.name(), short_digest(&id))
}

impl Lookup {
    pub(super) fn get(&self, id: &str) -> Option<&Order> {
        self.live.get(id)
    }

    /// The live orders, in no fixed order.
    pub(super) fn live(&self) -> impl Iterator<Item = &Order> {
        self.live.values()
    }

    /// The ids of the live orders that pass `test`, sorted.
    pub(super) fn ids_of(&self, test: impl Fn(&Order) -> bool) -> Vec<Name> {
        let mut ids: Vec<_> = self.live().filter(|it| test(it)).map(|it| it.id.clone()).collect();
        ids.sort_unstable();
        ids
    }

    pub(super) fn lapsing(&self) -> impl Iterator<Item = &Order> {
        self.lapsing.iter().filter_map(|id| self.live.get(id))
    }

    /// The order to which something happens first, and when.
    pub(super) fn next_due(&self) -> Option<&(Timestamp, Name)> {
        self.due.first()
    }

    /// Takes out a live order, to be changed and then put back or ended.
    pub(super) fn take(&mut self, id: &str) -> Option<Order> {
        let order = self.live.remove(id)?;
        if let Some(due) = order.due() {
            self.due.remove(&(due, order.id.clone()));
        }
        if order.lapse.is_some() {
            self.lapsing.remove(id);
        }
        Some(order)
    }

    pub(super) fn put(&mut self, order: Order) {
        let id = &order.id;
        if let Some(due) = order.due() {
            self.due.insert((due, id.clone()));
        }
        if order.lapse.is_some() {
            self.lapsing.insert(id.clone());
        }
        if let Some(client_id) = &order.client_id {
            let ids = self.by_client_id.entry(client_id.clone()).or_default();
            ids.retain(|other| other != id && self.live.contains_key(other));
            ids.push(id.clone());
        }
        self.has_twins |= id.starts_with(CHANGED_PREFIX);
        self.ended.remove(id);
        self.live.insert(id.clone(), order);
    }

    /// Remembers an order that has been taken out as ended. `how` is given the order.
    pub(super) fn end(&mut self, order: Order, how: impl FnOnce(Order) -> Ending) {
        let id = order.id.clone();
        let account = order.state.account.clone();
        let side = order.state.side;
        let client_id = order.client_id.clone();
        let how = how(order);
        if let Some(client_id) = client_id.filter(|_| !matches!(how, Ending::MayReturn(_)))
            && self.by_client_id.get(&client_id).is_some_and(|ids| ids[..] == [id.clone()])
        {
            self.by_client_id.remove(&client_id);
        }
        self.ended.insert(id, Ended { account, side, how });
    }

    /// The side of the order that has an id, live or ended, if any has it.
    fn side_of(&self, id: &str) -> Option<Option<Side>> {
        let live = self.live.get(id).map(|order| order.state.side);
        live.or_else(|| self.ended.get(id).map(|ended| ended.side))
    }

    /// Whether an order on a report's side has this id, live or ended.
    pub(super) fn knows(&self, id: &str, report: &Report) -> bool {
        let is_same = |side: Option<Side>| side.zip(report.state.side).is_none_or(|(a, b)| a == b);
        self.side_of(id).is_some_and(is_same)
    }

    /// Whether a live order has both the venue's id and the client's id of a report.
    fn is_named_by_both_ids(&self, report: &Report) -> bool {
        let theirs = self.live.get(&plain_id(&report.id)).and_then(|it| it.client_id.as_ref());
        report.client_ids().any(|id| Some(id) == theirs)
    }

    /// The id in events of the order that a report names.
    pub(super) fn id_in_events(&self, report: &Report) -> Name {
        let plain = plain_id(&report.id);
        let Some(side) = report.state.side.filter(|_| report.id_is_per_side) else {
            return self.twin_by_client_id(report).unwrap_or(plain);
        };
        if self.has_twins {
            let twin = twin_id(&report.id, side);
            if self.side_of(&twin).is_some() {
                return twin;
            }
        }
        let is_taken = self.side_of(&plain).flatten().is_some_and(|other| other != side);
        // A report with both of an order's ids is about that order, whatever side it gives.
        let is_another = is_taken
            && (report.is_first() || report.client_id.is_some())
            && !self.is_named_by_both_ids(report);
        if is_another { twin_id(&report.id, side) } else { plain }
    }

    /// Of two orders with one id, the one that a report with no side means.
    fn twin_by_client_id(&self, report: &Report) -> Option<Name> {
        let ids = report.client_ids().filter(|_| self.has_twins);
        let mut ids = ids.filter_map(|id| self.by_client_id.get(id)).flatten();
        ids.find(|id| venue_id(id) == report.id).cloned()
    }

    /// Whether the venue may give an order a new id. Most never do.
    pub(super) fn may_renumber(&self) -> bool {
        self.renumbers || !self.keeps_ids
    }

    /// The id of the order that a report's client ids lead to. It is live, or may return.
    pub(super) fn followed(&self, report: &Report) -> Option<Name> {
        let is_change = report.occasion == Occasion::Change;
        // A new order may reuse a client id. So may any order of a venue that keeps its own ids.
        let may_be_on_book = !report.is_first()
            && (is_change || self.may_renumber() || report.client_id.as_ref() == Some(&report.id));
        let likeness = |id: &Name| {
            let order = match (self.live.get(id), self.ended.get(id)) {
                (Some(order), _) => order,
                (_, Some(Ended { how: Ending::MayReturn(order), .. })) if is_change => order,
                _ => return None,
            };
            if !may_be_on_book && !order.is_parked() {
                return None;
            }
            let owner = report.state.owner(&report.session);
            let likeness = order.state.owner(&order.session).likeness(&owner)?;
            (is_change || likeness > Likeness::Session).then_some(likeness)
        };
        report.client_ids().find_map(|client_id| {
            let ids = self.by_client_id.get(client_id)?.iter();
            let alike = ids.filter_map(|id| Some((likeness(id)?, id)));
            alike.max_by_key(|&(likeness, _)| likeness).map(|(_, id)| id.clone())
        })
    }

    /// The orders, live or ended, that have had a client id.
    pub(super) fn with_client_id(&self, client_id: &str) -> &[Name] {
        self.by_client_id.get(client_id).map_or(&[], Vec::as_slice)
    }

    /// The ids in events that an order may have whose venue calls it `id`.
    pub(super) fn with_venue_id(&self, id: &Name) -> Vec<Name> {
        let mut ids = vec![plain_id(id)];
        if self.has_twins {
            ids.extend([Side::Buy, Side::Sell].map(|side| twin_id(id, side)));
        }
        ids
    }
}
