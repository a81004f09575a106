//! The live orders by id: what each kind of event does.

use std::hash::BuildHasher;

use compact_str::CompactString;
use firmquote_model::{
    Anomaly, Change, Date, Event, Kind, OrderId, Price, Quantity, Resting, Side, TimeInForce,
};
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

/// A live order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Order {
    /// The number of the order's account.
    pub account: u32,
    /// The order's side.
    pub side: Side,
    /// The order's limit price.
    pub price: Price,
    /// The quantity that remains of the order.
    pub quantity: Quantity,
    /// The most that the order shows, or `Quantity::MAX`. An `Option` would not fit the cache line
    /// of the order's slot.
    pub display_cap: Quantity,
    /// The date on which the order was added, if the order outlasts the day.
    pub gtc_since: Option<Date>,
}

impl Order {
    /// The order as the book sees it.
    #[inline(always)]
    pub fn resting(&self) -> Resting {
        Resting::new(self.side, self.price, self.quantity, Some(self.display_cap))
    }

    /// The change that takes the order off the book.
    #[inline(always)]
    pub fn removal(&self) -> Change {
        Change { account: self.account, before: Some(self.resting()), after: None }
    }
}

/// What an event did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    /// The change to the order that the event named.
    pub change: Change,
    /// What was wrong with the event.
    pub anomaly: Option<Anomaly>,
}

/// An id that the book owns.
#[derive(Clone, Debug)]
enum Id {
    Number(u64),
    Text(CompactString),
}

impl Id {
    #[inline(always)]
    fn new(id: OrderId<'_>) -> Self {
        match id {
            OrderId::Number(number) => Self::Number(number),
            OrderId::Text(text) => Self::Text(text.into()),
        }
    }

    #[inline(always)]
    fn get(&self) -> OrderId<'_> {
        match self {
            Self::Number(number) => OrderId::Number(*number),
            Self::Text(text) => OrderId::Text(text),
        }
    }
}

#[derive(Clone, Debug)]
#[repr(align(64))]
struct Slot {
    id: Id,
    order: Order,
}

const _: () = assert!(size_of::<Slot>() == 64);

/// One symbol's live orders.
///
/// Orders lie in slots, and the slot that was freed last is filled first, so that it is in cache.
#[derive(Clone, Debug, Default)]
pub struct Orders {
    slots: Vec<Slot>,
    free: Vec<u32>,
    by_id: HashTable<u32>,
    hasher: RandomState,
}

#[inline(always)]
fn hash(hasher: &RandomState, id: OrderId<'_>) -> u64 {
    match id {
        OrderId::Number(number) => hasher.hash_one(number),
        OrderId::Text(text) => hasher.hash_one(text),
    }
}

impl Orders {
    /// Applies a checked event of the date `today`, whose account has the number `account`.
    ///
    /// Any other order that the event removes, by `clear` or by taking its id, joins `displaced`.
    #[inline(always)]
    pub fn apply(
        &mut self,
        event: &Event<'_>,
        account: u32,
        today: Date,
        displaced: &mut Vec<Order>,
    ) -> Outcome {
        let nothing = Change { account, before: None, after: None };
        let Some(id) = event.order_id.filter(|_| event.kind.names_an_order()) else {
            if event.kind == Kind::Clear {
                self.clear(displaced);
            }
            return Outcome { change: nothing, anomaly: None };
        };
        if event.kind == Kind::Add {
            let order = Order {
                account,
                side: event.side.unwrap_or(Side::Buy),
                price: event.price.unwrap_or_default(),
                quantity: event.quantity.unwrap_or(0),
                display_cap: event.display_quantity.unwrap_or(Quantity::MAX),
                gtc_since: (event.time_in_force == TimeInForce::Gtc).then_some(today),
            };
            let change = Change { after: Some(order.resting()), ..nothing };
            return Outcome { change, anomaly: self.rest(id, order, displaced) };
        }
        let Self { slots, free, by_id, hasher } = self;
        let has_id = |slot: &u32| slots[*slot as usize].id.get() == id;
        let Ok(found) = by_id.find_entry(hash(hasher, id), has_id) else {
            return Outcome { change: nothing, anomaly: Some(Anomaly::UnknownOrder) };
        };
        let order = &mut slots[*found.get() as usize].order;
        let mut outcome = Outcome { change: order.removal(), anomaly: None };
        let mut new_id = None;
        if event.kind == Kind::Modify {
            order.price = event.price.unwrap_or(order.price);
            order.quantity = event.quantity.unwrap_or(order.quantity);
            order.display_cap = event.display_quantity.unwrap_or(order.display_cap);
            new_id = event.new_order_id;
        } else if event.kind != Kind::Cancel {
            let taken = event.quantity.unwrap_or(0);
            outcome.anomaly = (taken > order.quantity).then_some(Anomaly::Overfill);
            order.quantity = order.quantity.saturating_sub(taken);
        }
        if event.kind == Kind::Cancel || order.quantity == 0 {
            free.push(found.remove().0);
            return outcome;
        }
        outcome.change.after = Some(order.resting());
        if let Some(id) = new_id {
            let order = *order;
            free.push(found.remove().0);
            outcome.anomaly = self.rest(id, order, displaced);
        }
        outcome
    }

    #[cold]
    fn clear(&mut self, displaced: &mut Vec<Order>) {
        displaced.extend(self.iter().map(|(_, order)| order));
        // Hash order must not reach the log.
        displaced.sort_unstable_by_key(|order| (order.account, order.resting()));
        *self = Self::default();
    }

    /// Puts an order on the book. A live order with the same id joins `displaced`.
    #[inline(always)]
    pub fn rest(
        &mut self,
        id: OrderId<'_>,
        order: Order,
        displaced: &mut Vec<Order>,
    ) -> Option<Anomaly> {
        let Self { slots, free, by_id, hasher } = self;
        let id_in = |slot: &u32| slots[*slot as usize].id.get();
        let vacant = match by_id.entry(
            hash(hasher, id),
            |slot| id_in(slot) == id,
            |slot| hash(hasher, id_in(slot)),
        ) {
            Entry::Vacant(vacant) => vacant,
            Entry::Occupied(taken) => {
                let replaced = std::mem::replace(&mut slots[*taken.get() as usize].order, order);
                displaced.push(replaced);
                return Some(Anomaly::ReusedId);
            }
        };
        let slot = free.pop().unwrap_or(slots.len() as u32);
        vacant.insert(slot);
        match slots.get_mut(slot as usize) {
            Some(reused) => {
                reused.id = Id::new(id);
                reused.order = order;
            }
            None => self.add_slot(Slot { id: Id::new(id), order }),
        }
        None
    }

    /// A table that is a third full seldom probes twice, and costs little beside the slots.
    #[cold]
    fn add_slot(&mut self, slot: Slot) {
        let Self { slots, by_id, hasher, .. } = self;
        slots.push(slot);
        by_id.reserve(2 * slots.len(), |&slot| hash(hasher, slots[slot as usize].id.get()));
    }

    /// Whether an order is live.
    pub fn contains(&self, id: OrderId<'_>) -> bool {
        let has_id = |slot: &u32| self.slots[*slot as usize].id.get() == id;
        self.by_id.find(hash(&self.hasher, id), has_id).is_some()
    }

    /// A live order, for a change that leaves its place on the book as it is.
    #[doc(hidden)]
    pub fn get_mut(&mut self, id: OrderId<'_>) -> Option<&mut Order> {
        let has_id = |slot: &u32| self.slots[*slot as usize].id.get() == id;
        let slot = *self.by_id.find(hash(&self.hasher, id), has_id)?;
        Some(&mut self.slots[slot as usize].order)
    }

    /// How many orders are live.
    #[inline]
    pub fn count(&self) -> usize {
        self.by_id.len()
    }

    /// The live orders, in no fixed order.
    pub fn iter(&self) -> impl Iterator<Item = (OrderId<'_>, &Order)> {
        self.by_id
            .iter()
            .map(|&slot| &self.slots[slot as usize])
            .map(|Slot { id, order }| (id.get(), order))
    }
}
