//! Everyone but the market maker: they add, cancel and trade, and move the price.
//!
//! Most aggressors are noise: they pick a side at random, and the book fills up again behind them.
//! The rest are informed: they trade toward the price's next level, and the price follows.

use firmquote_model::{Event, Kind, Quantity, Side, TimeInForce};

use crate::orders::{Aggressor, Key, Order, Orders, Turn, behind};
use crate::setting::{Listing, Setting, Shape, Venue};

/// The book of a busy symbol levels off at this many orders.
const MOST_LIVE: u64 = 3_000;

/// What the crowd does with a turn.
pub(crate) enum Action<'a> {
    /// It adds, changes or cancels a resting order.
    Rest(Event<'a>),
    /// It sends an order that trades at once.
    Trade(Aggressor),
}

pub(crate) struct Crowd<'a> {
    setting: &'a Setting,
    listing: &'a Listing,
    /// The price that everyone quotes around. Every bid is at most this, and every ask above it.
    pub(crate) mid: i64,
    /// Where the price is going, once the orders in its way are gone.
    target: i64,
    /// The crowd's orders, roughly oldest first. Some may have gone.
    keys: Vec<Key>,
    usual_live: usize,
    /// The price moves once in this many turns, most often by up to `step` ticks.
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

    /// Takes one turn. `makers` are the maker's orders, which the crowd cannot cancel.
    pub(crate) fn act(
        &mut self,
        turn: &mut Turn<'_>,
        orders: &mut Orders,
        trading: bool,
        makers: [Option<Key>; 2],
    ) -> Action<'a> {
        if trading && let Some(action) = self.move_price(turn, orders, makers) {
            return action;
        }
        let side = if turn.rng.bool() { Side::Buy } else { Side::Sell };
        let adds = if orders.live.len() < self.usual_live { 62 } else { 40 };
        let draw = turn.rng.u32(..100);
        if (96..).contains(&draw) && trading {
            let aggressor = self.noise(turn, side);
            if orders.first_for(&aggressor).is_some() {
                return Action::Trade(aggressor);
            }
        }
        let Some(key) = (draw >= adds).then(|| self.pick(turn, orders)).flatten() else {
            return Action::Rest(self.add(turn, orders, side));
        };
        Action::Rest(match draw {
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
        })
    }

    /// An aggressor that knows nothing. Most are small, and a few sweep deep into the book.
    fn noise(&self, turn: &mut Turn<'_>, against: Side) -> Aggressor {
        let max_spread = self.mid * self.listing.max_spread_bp / 10_000;
        // A sweep of a fuller book makes more fills, so it must be rarer to keep the mix of events.
        if turn.one_in(self.usual_live as u64 / 8 + 8) {
            let reach = turn.rng.i64(max_spread / 4..=max_spread * 3 / 4);
            let limit = behind(against, self.mid, reach);
            let lots = turn.rng.u64(1..=8 * self.usual_live as u64);
            let (_, min_volume) = self.listing.min_volume[0];
            return Aggressor { against, limit, quantity: min_volume + lots * self.listing.lot };
        }
        let limit = behind(against, self.mid, max_spread);
        Aggressor { against, limit, quantity: self.quantity(turn) }
    }

    /// Moves the price toward its target as far as the book allows, and may act on what is in the way.
    fn move_price(
        &mut self,
        turn: &mut Turn<'_>,
        orders: &mut Orders,
        makers: [Option<Key>; 2],
    ) -> Option<Action<'a>> {
        if self.mid == self.target {
            if !turn.one_in(self.turns_a_move) {
                return None;
            }
            let step = if turn.one_in(30) { 4 * self.step } else { self.step };
            let wandered = self.mid + turn.rng.i64(-step..=step);
            self.target = wandered.clamp(self.listing.price / 2, self.listing.price * 2);
        }
        let is_rising = self.target > self.mid;
        let (against, limit) =
            if is_rising { (Side::Sell, self.target) } else { (Side::Buy, self.target + 1) };
        let informed = Aggressor { against, limit, quantity: 2 * self.quantity(turn) };
        let Some(first) = orders.first_for(&informed) else {
            self.mid = self.target;
            return None;
        };
        self.mid = first.ticks() - i64::from(is_rising);
        // Most owners see the price coming and cancel. The slow ones are traded with.
        Some(if makers.contains(&Some(first)) || turn.one_in(5) {
            Action::Trade(informed)
        } else {
            Action::Rest(orders.cancel(turn.time, first))
        })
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
