//! One synthetic symbol's resting orders. Each change gives the event that reports it.

use std::collections::BTreeMap;

use firmquote_model::{Event, Kind, OrderId, Price, Quantity, Side, TimeInForce, Timestamp};

/// Names a resting order. Keys sort by side, and then in order of priority.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    pub(crate) side: Side,
    /// The price in ticks, negated for a bid, so that the best price sorts first.
    rank: i64,
    /// Ids rise with time, and each modify takes a new one, so the oldest order sorts first.
    id: u64,
}

impl Key {
    fn new(side: Side, ticks: i64, id: u64) -> Self {
        Self { side, rank: if side == Side::Buy { -ticks } else { ticks }, id }
    }

    /// The order's price in ticks.
    pub(crate) fn ticks(self) -> i64 {
        self.rank.abs()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Order {
    pub(crate) quantity: Quantity,
    pub(crate) time_in_force: TimeInForce,
}

/// An order that trades at once and never rests, so that the log shows only its fills.
#[derive(Clone, Copy)]
pub(crate) struct Aggressor {
    /// The side of the resting orders that it trades with.
    pub(crate) against: Side,
    /// The worst price that it takes, in ticks.
    pub(crate) limit: i64,
    /// What it has yet to trade.
    pub(crate) quantity: Quantity,
}

pub(crate) struct Orders {
    pub(crate) live: BTreeMap<Key, Order>,
    pub(crate) tick: Price,
    /// Whether a fill says its price, as it does everywhere but in ITCH.
    pub(crate) prices_fills: bool,
}

impl Orders {
    /// The order that `aggressor` trades with next: the first by price and then by time.
    pub(crate) fn first_for(&self, aggressor: &Aggressor) -> Option<Key> {
        let side = aggressor.against;
        let within =
            Key { side, rank: i64::MIN, id: 0 }..=Key::new(side, aggressor.limit, u64::MAX);
        self.live.range(within).next().map(|(&key, _)| key).filter(|_| aggressor.quantity > 0)
    }

    /// The next fill of `aggressor`, or `None` if it has finished.
    pub(crate) fn fill(
        &mut self,
        time: Timestamp,
        aggressor: &mut Aggressor,
    ) -> Option<Event<'static>> {
        let first = self.first_for(aggressor)?;
        let event = self.take(time, Kind::Fill, first, aggressor.quantity);
        aggressor.quantity -= event.quantity?;
        Some(event)
    }

    pub(crate) fn quantity(&self, key: Key) -> Quantity {
        self.live.get(&key).map_or(0, |order| order.quantity)
    }

    fn price(&self, key: Key) -> Option<Price> {
        Some(Price(key.ticks() * self.tick.0))
    }

    pub(crate) fn add<'a>(
        &mut self,
        time: Timestamp,
        key: Key,
        order: Order,
        account: &'a str,
    ) -> Event<'a> {
        self.live.insert(key, order);
        Event {
            account,
            side: Some(key.side),
            price: self.price(key),
            quantity: Some(order.quantity),
            time_in_force: order.time_in_force,
            ..Event::on(time, Kind::Add, OrderId::Number(key.id))
        }
    }

    pub(crate) fn modify(
        &mut self,
        time: Timestamp,
        old: Key,
        new: Key,
        quantity: Quantity,
    ) -> Event<'static> {
        let order = self.live.remove(&old).expect("only live orders are picked");
        self.live.insert(new, Order { quantity, ..order });
        Event {
            price: self.price(new),
            quantity: Some(quantity),
            new_order_id: Some(OrderId::Number(new.id)),
            ..Event::on(time, Kind::Modify, OrderId::Number(old.id))
        }
    }

    /// A fill or a reduce of at most `wanted`.
    pub(crate) fn take(
        &mut self,
        time: Timestamp,
        kind: Kind,
        key: Key,
        wanted: Quantity,
    ) -> Event<'static> {
        let order = self.live.get_mut(&key).expect("only live orders are picked");
        let taken = wanted.min(order.quantity);
        order.quantity -= taken;
        if order.quantity == 0 {
            self.live.remove(&key);
        }
        let price = self.price(key).filter(|_| kind == Kind::Fill && self.prices_fills);
        Event { price, quantity: Some(taken), ..Event::on(time, kind, OrderId::Number(key.id)) }
    }

    pub(crate) fn cancel(&mut self, time: Timestamp, key: Key) -> Event<'static> {
        self.live.remove(&key);
        Event::on(time, Kind::Cancel, OrderId::Number(key.id))
    }
}

/// What an actor needs to make its next event.
pub(crate) struct Turn<'a> {
    pub(crate) time: Timestamp,
    pub(crate) rng: &'a mut fastrand::Rng,
    pub(crate) ids: &'a mut u64,
}

impl Turn<'_> {
    pub(crate) fn key(&mut self, side: Side, ticks: i64) -> Key {
        *self.ids += 1;
        Key::new(side, ticks, *self.ids)
    }

    /// Draws, and is true once in `chances` draws.
    pub(crate) fn one_in(&mut self, chances: u64) -> bool {
        self.rng.u64(..chances) == 0
    }
}

/// The price `distance` ticks behind the touch. Bids are at most `mid`, and asks above it.
pub(crate) fn behind(side: Side, mid: i64, distance: i64) -> i64 {
    if side == Side::Buy { (mid - distance).max(1) } else { mid + 1 + distance }
}
