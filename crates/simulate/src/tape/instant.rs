//! Following recorded orders by id, for their times of priority and their moves within an instant.

use compact_str::CompactString;
use firmquote_model::{Change, Event, Kind, OrderId, Price, Resting, Side, Timestamp};
use foldhash::HashMap;

use super::{Touch, out_of_reach};

/// What the book does not say of an order.
#[derive(Clone, Copy)]
struct Known {
    priority: Timestamp,
    /// Its index among the moves of the instant that is its time of priority.
    moved: Option<u32>,
}

/// A simulated order never arrives before the date begins, so an earlier time need not be known.
const CARRIED: Known = Known { priority: Timestamp(i64::MIN), moved: None };

/// The orders that the date's events have named.
#[derive(Default)]
struct ById {
    numbers: HashMap<u64, Known>,
    texts: HashMap<CompactString, Known>,
}

impl ById {
    #[inline(always)]
    fn insert(&mut self, id: OrderId<'_>, known: Known) -> Option<Known> {
        match id {
            OrderId::Number(number) => self.numbers.insert(number, known),
            OrderId::Text(text) => self.texts.insert(text.into(), known),
        }
    }

    #[inline(always)]
    fn remove(&mut self, id: OrderId<'_>) -> Option<Known> {
        match id {
            OrderId::Number(number) => self.numbers.remove(&number),
            OrderId::Text(text) => self.texts.remove(text),
        }
    }
}

/// The touches of the present instant.
#[derive(Default)]
pub(super) struct Instant {
    orders: ById,
    pub(super) fills: Vec<Touch>,
    /// The others' orders that were added or repriced, as they are now. One that has ended has no
    /// quantity.
    pub(super) moves: Vec<Touch>,
}

impl Instant {
    /// Takes an event of the instant, and its change to the book.
    #[inline(always)]
    pub(super) fn apply(&mut self, event: &Event<'_>, change: &Change, is_anothers: bool) {
        let now = event.time;
        let Some(id) = event.order_id.filter(|_| event.kind.names_an_order()) else {
            if event.kind == Kind::Clear {
                self.orders = ById::default();
                self.moves.clear();
            }
            return;
        };
        let mut known = match change.before {
            Some(_) => self.orders.remove(id).unwrap_or(CARRIED),
            None if event.kind == Kind::Add => Known { priority: now, moved: None },
            None => return,
        };
        if known.priority < now {
            known.moved = None;
            if let Some(order) = change.before.filter(|_| event.kind == Kind::Fill) {
                self.add_fill(order, event, known.priority);
            }
        }
        let Some(after) = change.after else { return self.end(known, now) };
        let new_id = event.new_order_id.filter(|_| event.kind == Kind::Modify).unwrap_or(id);
        let is_repriced = change.before.is_none_or(|before| before.price != after.price);
        if is_repriced
            || new_id != id
            || change.before.is_some_and(|it| after.quantity > it.quantity)
        {
            known.priority = now;
        }
        if let Some(touch) = known.moved.and_then(|at| self.moves.get_mut(at as usize)) {
            touch.price = after.price;
            touch.quantity = after.quantity;
        } else if is_repriced && is_anothers {
            known.moved = Some(self.moves.len() as u32);
            let side = if after.side == Side::Buy { Side::Sell } else { Side::Buy };
            self.moves.push(Touch {
                time: now,
                side,
                price: after.price,
                quantity: after.quantity,
                priority: Timestamp(i64::MAX),
                earlier_price: change.before.map_or(out_of_reach(side), |before| before.price),
            });
        }
        if let Some(displaced) = self.orders.insert(new_id, known) {
            self.end(displaced, now);
        }
    }

    fn add_fill(&mut self, order: Resting, event: &Event<'_>, priority: Timestamp) {
        let quantity = event.quantity.unwrap_or(0).min(order.quantity);
        if order.price > Price(0) && quantity > 0 {
            let Resting { side, price, .. } = order;
            self.fills.push(Touch {
                time: event.time,
                side,
                price,
                quantity,
                priority,
                earlier_price: out_of_reach(side),
            });
        }
    }

    #[inline(always)]
    fn end(&mut self, order: Known, now: Timestamp) {
        let moved = order.moved.filter(|_| order.priority == now);
        if let Some(touch) = moved.and_then(|at| self.moves.get_mut(at as usize)) {
            touch.quantity = 0;
        }
    }
}
