//! The recorded fills and crossings that may trade with a simulated order.

use std::ops::Range;

use firmquote_model::{Change, Kind, Price, Quantity, Resting, Side, Timestamp};
use firmquote_replay::internal::BestPrices;
use foldhash::HashMap;

use super::log::{Key, Log};

/// A recorded fill, or an order that moved toward the other side. It trades with a simulated order
/// that it reaches.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Touch {
    pub(crate) time: Timestamp,
    /// The side of that simulated order.
    pub(crate) side: Side,
    /// The recorded order's price.
    price: Price,
    pub(crate) quantity: Quantity,
    /// At that very price, the simulated order must have arrived before this time.
    priority: Timestamp,
    /// The price that a moved order had before. If that reached too, nothing trades. For any other
    /// touch, it is [`out_of_reach`].
    earlier_price: Price,
}

/// A price that reaches no simulated order on a side.
#[inline(always)]
fn out_of_reach(side: Side) -> Price {
    Price(if side == Side::Buy { i64::MAX } else { i64::MIN })
}

impl Touch {
    #[inline(always)]
    pub(crate) fn trades_with(&self, price: Price, arrived: Timestamp) -> bool {
        let is_better =
            |than: Price| if self.side == Side::Buy { price > than } else { price < than };
        (is_better(self.price) || price == self.price && arrived < self.priority)
            && self.earlier_price != price
            && !is_better(self.earlier_price)
    }
}

/// Finds the touches in any run of whole instants.
pub(super) struct TouchFinder<'a> {
    pub(super) log: Log<'a>,
    pub(super) best_prices: &'a BestPrices,
    /// For each account, whether its orders are others'.
    pub(super) is_anothers: Vec<bool>,
}

impl TouchFinder<'_> {
    /// The touches of some rows, in order of time. All of an instant's trades on a side are at one
    /// price, so the order within an instant does not matter.
    pub(super) fn find(&self, rows: Range<usize>) -> Box<[Touch]> {
        let mut touches = Vec::new();
        let mut moves = Moves::default();
        let mut now = Timestamp(i64::MIN);
        for number in rows {
            let time = self.log.time(number);
            if time > now {
                touches.extend(moves.take().filter(|touch| self.can_cross(touch)));
                now = time;
            }
            let row = self.log.rows()[number];
            match row.kind() {
                Some(Kind::Clear) => moves = Moves::default(),
                Some(kind) if kind.names_an_order() => {
                    let change = self.log.change(number);
                    if kind == Kind::Fill {
                        touches.extend(self.fill(number, now, &change));
                    }
                    let keys = [self.log.old_key(number).unwrap_or(row.key), row.key];
                    let is_anothers = self.is_anothers.get(change.account as usize) == Some(&true);
                    moves.follow(now, keys, &change, is_anothers);
                }
                _ => {}
            }
        }
        touches.extend(moves.take().filter(|touch| self.can_cross(touch)));
        touches.into()
    }

    fn fill(&self, row: usize, time: Timestamp, change: &Change) -> Option<Touch> {
        let Resting { side, price, quantity, .. } = change.before?;
        let quantity = quantity.saturating_sub(change.after.map_or(0, |left| left.quantity));
        let priority = self.log.priority(row);
        let earlier_price = out_of_reach(side);
        (price > Price(0) && quantity > 0 && priority < time).then_some(Touch {
            time,
            side,
            price,
            quantity,
            priority,
            earlier_price,
        })
    }

    /// An order that reaches a recorded one is an aggressor, whose fills are still to come.
    fn can_cross(&self, touch: &Touch) -> bool {
        let reaches = |best| match touch.side {
            Side::Buy => touch.price <= best,
            Side::Sell => touch.price >= best,
        };
        touch.quantity > 0
            && touch.price > Price(0)
            && !self.best_prices.of_every_order(touch.time, touch.side).is_some_and(reaches)
    }
}

/// The others' orders that were added or repriced in one instant, as they are now.
#[derive(Default)]
struct Moves {
    /// One that has ended has no quantity.
    touches: Vec<Touch>,
    /// Where the live ones are in that list.
    by_key: HashMap<Key, usize>,
}

impl Moves {
    /// Takes a change to an order, whose keys are those before and after it.
    fn follow(
        &mut self,
        now: Timestamp,
        [old_key, key]: [Key; 2],
        change: &Change,
        is_anothers: bool,
    ) {
        let mut moved = change.before.and_then(|_| self.by_key.remove(&old_key));
        let Some(after) = change.after else { return self.end(moved) };
        let displaced = self.by_key.remove(&key);
        self.end(displaced);
        let is_repriced = change.before.is_none_or(|before| before.price != after.price);
        if let Some(at) = moved {
            self.touches[at].price = after.price;
            self.touches[at].quantity = after.quantity;
        } else if is_repriced && is_anothers {
            moved = Some(self.touches.len());
            let side = if after.side == Side::Buy { Side::Sell } else { Side::Buy };
            self.touches.push(Touch {
                time: now,
                side,
                price: after.price,
                quantity: after.quantity,
                priority: Timestamp(i64::MAX),
                earlier_price: change.before.map_or(out_of_reach(side), |before| before.price),
            });
        }
        self.by_key.extend(moved.map(|at| (key, at)));
    }

    fn end(&mut self, moved: Option<usize>) {
        if let Some(at) = moved {
            self.touches[at].quantity = 0;
        }
    }

    fn take(&mut self) -> impl Iterator<Item = Touch> {
        self.by_key.clear();
        self.touches.drain(..)
    }
}
