//! The firm quote of a book whose prices are not known beforehand.

use std::collections::BTreeMap;

use firmquote_model::{Price, Quantity, Side};

use crate::Firm;

/// Some accounts' orders that are priced above zero.
#[derive(Clone, Debug, Default)]
pub struct FirmOrders {
    /// How many orders each side has.
    counts: [u64; 2],
    /// How many orders are large enough at each rank and volume. The best price ranks highest.
    large: [BTreeMap<(i64, Quantity), u64>; 2],
}

impl FirmOrders {
    /// Counts an order in, with `step` 1, or out, with -1.
    pub fn count(
        &mut self,
        side: Side,
        price: Price,
        volume: Quantity,
        is_large_enough: bool,
        step: i64,
    ) {
        if price.0 <= 0 {
            return;
        }
        let count = &mut self.counts[side as usize];
        let large = &mut self.large[side as usize];
        *count = count.saturating_add_signed(step);
        if is_large_enough {
            let key = (rank(side, price.0), volume);
            match large.get(&key).unwrap_or(&0).saturating_add_signed(step) {
                0 => large.remove(&key),
                count => large.insert(key, count),
            };
        }
    }

    /// A side's firm price, and the volume of its firm order or 0.
    pub fn best(&self, side: Side) -> (Firm<Price>, Quantity) {
        match (self.large[side as usize].last_key_value(), self.counts[side as usize]) {
            (Some((&(best, volume), _)), _) => (Firm::At(Price(rank(side, best))), volume),
            (None, 0) => (Firm::Absent, 0),
            (None, _) => (Firm::Undersized, 0),
        }
    }
}

/// Turns a price into its rank, or a rank back into its price.
fn rank(side: Side, price: i64) -> i64 {
    if side == Side::Buy { price } else { -price }
}
