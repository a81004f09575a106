//! The recorded fills and crossings that may trade with a simulated order.

use std::ops::Range;
use std::sync::OnceLock;

use firmquote_codec::internal::Key;
use firmquote_model::{Change, Kind, Price, Quantity, Resting, Side, Timestamp};
use firmquote_replay::internal::BestPrices;
use foldhash::HashMap;

use super::log::{Log, sets_priority};

/// A recorded fill, or an order that moved toward the other side. It trades with a simulated order
/// that it reaches.
#[derive(Debug)]
pub(crate) struct Touch {
    pub(crate) time: Timestamp,
    /// The side of that simulated order.
    pub(crate) side: Side,
    /// The recorded order's price.
    price: Price,
    pub(crate) quantity: Quantity,
    /// The row of a fill. At its very price, only a simulated order that was ahead trades.
    fill: Option<usize>,
    /// The filled order's time of priority. It is looked up when a quoter first has that price.
    priority: OnceLock<Timestamp>,
    /// The price that a moved order had before. If that reached too, nothing trades. For any other
    /// touch, it is [`out_of_reach`].
    earlier_price: Price,
}

/// A price that reaches no simulated order on a side.
#[inline(always)]
fn out_of_reach(side: Side) -> Price {
    Price(if side == Side::Buy { i64::MAX } else { i64::MIN })
}

/// Finds the touches in any run of whole instants.
pub(super) struct TouchFinder<'a> {
    pub(super) log: Log<'a>,
    pub(super) best_prices: &'a BestPrices,
    /// For each account, whether its orders are others'.
    pub(super) is_anothers: Vec<bool>,
}

impl TouchFinder<'_> {
    /// Whether a touch trades with a simulated order of this price and time of arrival.
    #[inline(always)]
    pub(super) fn trades(&self, touch: &Touch, price: Price, arrived: Timestamp) -> bool {
        let is_better =
            |than: Price| if touch.side == Side::Buy { price > than } else { price < than };
        let was_ahead = |fill| arrived < *touch.priority.get_or_init(|| self.log.priority(fill));
        (is_better(touch.price) || price == touch.price && touch.fill.is_none_or(was_ahead))
            && touch.earlier_price != price
            && !is_better(touch.earlier_price)
    }

    /// The touches of some rows, in order of time. All of an instant's trades on a side are at one
    /// price, so the order within an instant does not matter.
    pub(super) fn find(&self, rows: Range<usize>) -> Box<[Touch]> {
        self.log.prefetch(rows.clone());
        let mut touches = Vec::new();
        let mut instant = Instant::default();
        let mut rows = rows.map(|row| (row, self.log.time(row))).peekable();
        while let Some((row, now)) = rows.next() {
            let ends_instant = rows.peek().is_none_or(|&(_, next)| next > now);
            // Most rows have their instant to themselves, and need no record of it.
            if ends_instant && instant.queued.is_empty() && instant.moves.is_empty() {
                touches.extend(self.of_lone_row(row, now));
                continue;
            }
            match self.log.kind(row) {
                Some(Kind::Clear) => instant = Instant::default(),
                Some(kind) if kind.names_an_order() => {
                    let change = self.log.change(row);
                    let keys = self.log.keys(row);
                    if kind == Kind::Fill && !instant.queued.contains_key(&keys[0]) {
                        touches.extend(fill(row, now, &change));
                    }
                    instant.follow(now, keys, &change, self.is_anothers(&change));
                }
                _ => {}
            }
            if ends_instant {
                instant.queued.clear();
                touches.extend(instant.moves.drain(..).filter(|touch| self.can_cross(touch)));
            }
        }
        touches.into()
    }

    fn of_lone_row(&self, row: usize, now: Timestamp) -> Option<Touch> {
        match self.log.kind(row)? {
            Kind::Fill => fill(row, now, &self.log.change(row)),
            Kind::Add | Kind::Modify => {
                let change = self.log.change(row);
                repricing(now, &change)
                    .filter(|touch| self.is_anothers(&change) && self.can_cross(touch))
            }
            _ => None,
        }
    }

    fn is_anothers(&self, change: &Change) -> bool {
        self.is_anothers.get(change.account as usize) == Some(&true)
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

fn fill(row: usize, time: Timestamp, change: &Change) -> Option<Touch> {
    let Resting { side, price, quantity, .. } = change.before?;
    let quantity = quantity.saturating_sub(change.after.map_or(0, |left| left.quantity));
    (price > Price(0) && quantity > 0).then(|| Touch {
        time,
        side,
        price,
        quantity,
        fill: Some(row),
        priority: OnceLock::new(),
        earlier_price: out_of_reach(side),
    })
}

/// The touch of an order that is added or given another price.
fn repricing(time: Timestamp, change: &Change) -> Option<Touch> {
    let after =
        change.after.filter(|it| change.before.is_none_or(|before| before.price != it.price))?;
    let side = if after.side == Side::Buy { Side::Sell } else { Side::Buy };
    Some(Touch {
        time,
        side,
        price: after.price,
        quantity: after.quantity,
        fill: None,
        priority: OnceLock::new(),
        earlier_price: change.before.map_or(out_of_reach(side), |before| before.price),
    })
}

/// What has happened so far in one instant.
#[derive(Default)]
struct Instant {
    /// The others' orders that were added or repriced, as they are now. One that has ended has no
    /// quantity.
    moves: Vec<Touch>,
    /// The live orders whose time of priority is this instant, each with its place among the moves.
    queued: HashMap<Key, Option<usize>>,
}

impl Instant {
    /// Takes a change to an order, whose keys are those before and after it.
    fn follow(&mut self, now: Timestamp, keys: [Key; 2], change: &Change, is_anothers: bool) {
        let [old_key, key] = keys;
        let queued = change.before.and_then(|_| self.queued.remove(&old_key));
        let mut moved = queued.flatten();
        let Some(after) = change.after else { return self.end(moved) };
        if let Some(at) = moved {
            self.moves[at].price = after.price;
            self.moves[at].quantity = after.quantity;
        } else if let Some(touch) = repricing(now, change).filter(|_| is_anothers) {
            moved = Some(self.moves.len());
            self.moves.push(touch);
        }
        if queued.is_some() || sets_priority(change, keys) {
            let displaced = self.queued.insert(key, moved);
            self.end(displaced.flatten());
        }
    }

    fn end(&mut self, moved: Option<usize>) {
        if let Some(at) = moved {
            self.moves[at].quantity = 0;
        }
    }
}
