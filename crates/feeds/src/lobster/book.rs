//! The book that a LOBSTER file's messages give, and the changes that make it the vendor's.
//!
//! The volume at a price that no known order explains is one order with no account. Its id is
//! such as `level:buy:223.81`.

use std::collections::BTreeMap;

use compact_str::{CompactString, format_compact};
use firmquote_model::{Event, Kind, OrderId, Price, Quantity, Side, Timestamp};
use foldhash::HashMap;

use super::message::OrderMessage;
use super::orderbook::Shown;

/// An event that no message gives.
pub(super) struct Change {
    kind: Kind,
    id: CompactString,
    side: Side,
    price: Price,
    quantity: Quantity,
}

impl Change {
    pub(super) fn event(&self, time: Timestamp) -> Event<'_> {
        Event {
            side: Some(self.side),
            price: Some(self.price),
            quantity: Some(self.quantity),
            ..Event::on(time, self.kind, OrderId::new(&self.id))
        }
    }
}

/// One price on one side.
#[derive(Default)]
struct Level {
    /// What remains of each known order, by id.
    orders: BTreeMap<u64, Quantity>,
    /// The sum of `orders`.
    known: u128,
    unexplained: Quantity,
}

#[derive(Default)]
pub(super) struct Book {
    /// Indexed by [`Side`].
    sides: [BTreeMap<Price, Level>; 2],
    places: HashMap<u64, (Side, Price)>,
}

impl Book {
    /// How many levels the deeper side has.
    pub(super) fn depth(&self) -> usize {
        self.sides[0].len().max(self.sides[1].len())
    }

    /// Applies a message, and says whether it adds an order or names a known one.
    pub(super) fn apply(&mut self, message: &OrderMessage<'_>) -> bool {
        let &OrderMessage { kind, id, side, price, quantity, .. } = message;
        let takes_all = matches!(kind, Kind::Add | Kind::Cancel);
        let is_known = self.take_off(id, if takes_all { Quantity::MAX } else { quantity });
        if kind == Kind::Add && quantity > 0 {
            let level = self.sides[side as usize].entry(price).or_default();
            level.orders.insert(id, quantity);
            level.known += u128::from(quantity);
            self.places.insert(id, (side, price));
        }
        is_known || kind == Kind::Add
    }

    fn take_off(&mut self, id: u64, quantity: Quantity) -> bool {
        let Some(&(side, price)) = self.places.get(&id) else { return false };
        let level = self.sides[side as usize].entry(price).or_default();
        let left = level.orders.entry(id).or_default();
        let taken = quantity.min(*left);
        *left -= taken;
        level.known -= u128::from(taken);
        if *left == 0 {
            level.orders.remove(&id);
            self.places.remove(&id);
            self.tidy(side, price);
        }
        true
    }

    /// Does what [`apply`](Self::apply) does, but takes a fill of an unknown order from the
    /// unexplained volume, so that it is still a trade.
    pub(super) fn apply_or_explain(
        &mut self,
        message: &OrderMessage<'_>,
        changes: &mut Vec<Change>,
    ) -> bool {
        if self.apply(message) {
            return true;
        }
        let &OrderMessage { kind, side, price, quantity, .. } = message;
        if kind == Kind::Fill && quantity > 0 {
            let left = self.unexplained(side, price).saturating_sub(quantity);
            self.set_unexplained(side, price, left + quantity, changes);
            changes.push(Change { kind, id: level_id(side, price), side, price, quantity });
            self.sides[side as usize].entry(price).or_default().unexplained = left;
            self.tidy(side, price);
        }
        false
    }

    /// Makes the book the vendor's, as far as the vendor shows it. Orders beyond that stay.
    pub(super) fn follow(&mut self, shown: &Shown, changes: &mut Vec<Change>) {
        for side in [Side::Buy, Side::Sell] {
            let theirs = &shown.sides[side as usize];
            let ours = &self.sides[side as usize];
            let in_view = match (shown.horizon(side), side) {
                (None, _) => ours.range(..),
                (Some(worst), Side::Buy) => ours.range(worst..),
                (Some(worst), Side::Sell) => ours.range(..=worst),
            };
            let total = |(&price, level): (&Price, &Level)| {
                (price, level.known + u128::from(level.unexplained))
            };
            let wide = |&(price, volume): &(Price, Quantity)| (price, u128::from(volume));
            let agrees = match side {
                Side::Buy => in_view.clone().rev().map(total).eq(theirs.iter().map(wide)),
                Side::Sell => in_view.clone().map(total).eq(theirs.iter().map(wide)),
            };
            if agrees {
                continue;
            }
            let mut wanted: BTreeMap<_, _> = in_view.map(|(&price, _)| (price, 0)).collect();
            wanted.extend(theirs.iter().copied());
            for (price, volume) in wanted {
                self.set_volume(side, price, volume, changes);
            }
        }
    }

    fn set_volume(
        &mut self,
        side: Side,
        price: Price,
        volume: Quantity,
        changes: &mut Vec<Change>,
    ) {
        let level = self.sides[side as usize].entry(price).or_default();
        // Some of the orders were deleted out of sight, and nothing says which.
        if level.known > u128::from(volume) {
            level.known = 0;
            for (id, quantity) in std::mem::take(&mut level.orders) {
                self.places.remove(&id);
                changes.push(Change {
                    kind: Kind::Cancel,
                    id: format_compact!("{id}"),
                    side,
                    price,
                    quantity,
                });
            }
        }
        let unexplained = volume - level.known as Quantity;
        self.set_unexplained(side, price, unexplained, changes);
        self.tidy(side, price);
    }

    fn unexplained(&self, side: Side, price: Price) -> Quantity {
        self.sides[side as usize].get(&price).map_or(0, |level| level.unexplained)
    }

    fn set_unexplained(
        &mut self,
        side: Side,
        price: Price,
        quantity: Quantity,
        changes: &mut Vec<Change>,
    ) {
        let level = self.sides[side as usize].entry(price).or_default();
        let kind = match std::mem::replace(&mut level.unexplained, quantity) {
            before if before == quantity => return,
            0 => Kind::Add,
            _ if quantity == 0 => Kind::Cancel,
            _ => Kind::Modify,
        };
        changes.push(Change { kind, id: level_id(side, price), side, price, quantity });
    }

    /// Removes a level that is empty.
    fn tidy(&mut self, side: Side, price: Price) {
        let levels = &mut self.sides[side as usize];
        if levels.get(&price).is_some_and(|level| level.known == 0 && level.unexplained == 0) {
            levels.remove(&price);
        }
    }
}

fn level_id(side: Side, price: Price) -> CompactString {
    format_compact!("level:{}:{price}", side.name())
}
