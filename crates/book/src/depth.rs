//! The book summed by price level.

use std::collections::BTreeMap;

use firmquote_model::{Change, Price, Side};

/// The orders at one price.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Level {
    /// The quantity that remains of the orders.
    pub quantity: u128,
    /// How much of the remaining quantity shows.
    pub displayed: u128,
    /// How many orders there are.
    pub orders: u64,
}

/// Both sides' levels.
#[derive(Clone, Debug, Default)]
pub struct Depth {
    sides: [BTreeMap<Price, Level>; 2],
}

impl Depth {
    /// Takes an order off its old level and puts it on its new one.
    pub fn apply(&mut self, change: &Change) {
        if let Some(order) = change.before
            && let Some(level) = self.sides[order.side as usize].get_mut(&order.price)
        {
            level.quantity = level.quantity.saturating_sub(order.quantity.into());
            level.displayed = level.displayed.saturating_sub(order.visible.into());
            level.orders -= 1;
            if level.orders == 0 {
                self.sides[order.side as usize].remove(&order.price);
            }
        }
        if let Some(order) = change.after {
            let level = self.sides[order.side as usize].entry(order.price).or_default();
            level.quantity += u128::from(order.quantity);
            level.displayed += u128::from(order.visible);
            level.orders += 1;
        }
    }

    /// Whether the best displayed bid is above the best displayed ask that is priced above zero.
    #[doc(hidden)]
    pub fn is_crossed(&self) -> bool {
        let [bids, asks] = &self.sides;
        let shown = |(&price, level): (&Price, &Level)| (level.displayed > 0).then_some(price);
        let bid = bids.iter().rev().find_map(shown);
        let ask = asks.range(Price(1)..).find_map(shown);
        bid.zip(ask).is_some_and(|(bid, ask)| bid > ask)
    }

    /// Up to `depth` of a side's levels, best first.
    pub fn best(&self, side: Side, depth: usize) -> Vec<(Price, Level)> {
        let levels = self.sides[side as usize].iter().map(|(&price, &level)| (price, level));
        match side {
            Side::Buy => levels.rev().take(depth).collect(),
            Side::Sell => levels.take(depth).collect(),
        }
    }
}
