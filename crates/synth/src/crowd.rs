//! Everyone but the market maker: they add, cancel and trade, and move the price.

use firmquote_model::{Event, Kind, Quantity, Side, TimeInForce};

use crate::orders::{Key, Order, Orders, Turn, behind};
use crate::setting::{Listing, Setting, Shape, Venue};

/// The book of a busy symbol levels off at this many orders.
const MOST_LIVE: u64 = 3_000;

pub(crate) struct Crowd<'a> {
    setting: &'a Setting,
    listing: &'a Listing,
    pub(crate) mid: i64,
    /// Where the price is going, once the orders in its way are gone.
    target: i64,
    /// The crowd's orders, roughly oldest first. Some may have gone.
    keys: Vec<Key>,
    usual_live: usize,
    /// The price moves once in this many turns, by up to `step` ticks.
    turns_a_move: u64,
    step: i64,
}

impl<'a> Crowd<'a> {
    pub(crate) fn new(setting: &'a Setting, listing: &'a Listing, events_a_day: u64) -> Self {
        let day_move = (listing.price * listing.volatility_bp / 10_000).max(1);
        let moves = (events_a_day / 60).clamp(1, 1_500).min(3 * day_move.pow(2) as u64);
        Self {
            setting,
            listing,
            mid: listing.price,
            target: listing.price,
            keys: Vec::new(),
            usual_live: (events_a_day / 10).clamp(2, MOST_LIVE) as usize,
            turns_a_move: (events_a_day / moves).max(30),
            step: (3 * day_move / 2 / moves.isqrt() as i64).max(1),
        }
    }

    pub(crate) fn forget_dead_orders(&mut self, orders: &Orders) {
        self.keys.retain(|key| orders.live.contains_key(key));
    }

    /// Makes one event. `maker` is one of the maker's orders, which a large trade may reach.
    pub(crate) fn act(
        &mut self,
        turn: &mut Turn<'_>,
        orders: &mut Orders,
        trading: bool,
        maker: Option<Key>,
    ) -> Event<'a> {
        if trading && let Some(event) = self.move_price(turn, orders) {
            return event;
        }
        let side = if turn.rng.bool() { Side::Buy } else { Side::Sell };
        let adds = if orders.live.len() < self.usual_live { 62 } else { 40 };
        let draw = turn.rng.u32(..100);
        if (96..).contains(&draw) && trading {
            let reaches_maker = turn.one_in(self.usual_live as u64 / 20 + 4);
            if let Some(key) = maker.filter(|_| reaches_maker).or(orders.best(side)) {
                let most = if Some(key) == maker { orders.quantity(key) / 2 } else { 0 };
                let quantity = self.quantity(turn)
                    + turn.rng.u64(..=most) / self.listing.lot * self.listing.lot;
                return orders.take(turn.time, Kind::Fill, key, quantity);
            }
        }
        let Some(key) = (draw >= adds).then(|| self.pick(turn, orders)).flatten() else {
            return self.add(turn, orders, side);
        };
        match draw {
            87..95 => {
                let price = self.price(turn, key.side);
                let new = turn.key(key.side, price);
                self.keys.push(new);
                orders.modify(turn.time, key, new, self.quantity(turn))
            }
            95 => {
                self.keys.push(key);
                orders.take(turn.time, Kind::Reduce, key, self.listing.lot)
            }
            _ => orders.cancel(turn.time, key),
        }
    }

    /// Clears one order out of the price's way, or moves the price if none is left there.
    fn move_price(&mut self, turn: &mut Turn<'_>, orders: &mut Orders) -> Option<Event<'a>> {
        if self.mid == self.target {
            if !turn.one_in(self.turns_a_move) {
                return None;
            }
            let wandered = self.mid + turn.rng.i64(-self.step..=self.step);
            self.target = wandered.clamp(self.listing.price / 2, self.listing.price * 2);
        }
        let in_the_way = if self.target > self.mid {
            orders.best(Side::Sell).filter(|ask| ask.ticks() <= self.target)
        } else {
            orders.best(Side::Buy).filter(|bid| bid.ticks() > self.target)
        };
        if in_the_way.is_none() {
            self.mid = self.target;
        }
        Some(orders.take(turn.time, Kind::Fill, in_the_way?, Quantity::MAX))
    }

    /// Takes a live order off the list. Young orders are the likeliest to go.
    fn pick(&mut self, turn: &mut Turn<'_>, orders: &Orders) -> Option<Key> {
        while !self.keys.is_empty() {
            let oldest = if turn.rng.bool() { self.keys.len().saturating_sub(32) } else { 0 };
            let key = self.keys.swap_remove(turn.rng.usize(oldest..self.keys.len()));
            if orders.live.contains_key(&key) {
                return Some(key);
            }
        }
        None
    }

    fn add(&mut self, turn: &mut Turn<'_>, orders: &mut Orders, side: Side) -> Event<'a> {
        let in_bucharest = self.setting.venue == Venue::Bucharest;
        let price = self.price(turn, side);
        let key = turn.key(side, price);
        self.keys.push(key);
        let owner = turn.rng.usize(..100) / self.setting.account_share_pct;
        let account = self.setting.accounts.get(owner).map_or("", String::as_str);
        let time_in_force =
            if in_bucharest && turn.one_in(20) { TimeInForce::Gtc } else { TimeInForce::Day };
        let quantity = self.quantity(turn);
        let is_iceberg = in_bucharest && quantity > 10 * self.listing.lot && turn.one_in(30);
        let event = orders.add(turn.time, key, Order { quantity, time_in_force }, account);
        Event { display_quantity: is_iceberg.then_some(2 * self.listing.lot), ..event }
    }

    fn price(&self, turn: &mut Turn<'_>, side: Side) -> i64 {
        if self.setting.shape == Shape::Stubs && turn.one_in(100) {
            return if side == Side::Buy {
                turn.rng.i64(1..100)
            } else {
                19_999_999 - turn.rng.i64(0..10_000)
            };
        }
        // Most orders lie near the touch, and a few far behind it.
        let reach = (8 * self.listing.depth) >> turn.rng.u32(..6);
        behind(side, self.mid, turn.rng.i64(0..=reach))
    }

    fn quantity(&self, turn: &mut Turn<'_>) -> Quantity {
        let most = 100 >> turn.rng.u32(..7);
        self.listing.lot * turn.rng.u64(1..=most)
    }
}
