//! What stands on a side that has no firm price. The quote does not say, so the orders are read again.

use std::collections::BTreeMap;

use firmquote_model::{Price, Quantity, Side};

use super::changes::Ends;
use super::lanes::Lanes;
use super::quote::MinSize;
use super::resting::RestingOrders;

/// The order that comes nearest to being firm. Where orders are summed, it is all of them together,
/// at the worst of their prices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Largest {
    /// Its price.
    pub price: Price,
    /// Its volume.
    pub volume: Quantity,
    /// Its value, in billionths.
    pub(crate) value: u128,
}

/// Orders rank by their volume up to the minimum, then by value, and then by how good their price is.
type Rank = (Quantity, u128, i64);

/// Follows the largest order of each side.
pub(crate) struct LargestOrders {
    min_size: MinSize,
    summed: RestingOrders,
    /// For each side, how many orders have each rank and volume.
    single: [BTreeMap<(Rank, Quantity), u64>; 2],
}

impl LargestOrders {
    pub(crate) fn new(min_size: MinSize) -> Self {
        Self { min_size, summed: RestingOrders::new(min_size), single: Default::default() }
    }

    /// Applies one of a part's [changes](super::changes::Changes).
    pub(crate) fn apply(&mut self, lanes: &Lanes<'_>, ends: Ends) {
        if self.min_size.summed {
            return self.summed.apply(lanes, ends);
        }
        for ((level, volume), step) in ends.into_iter().zip([-1, 1]) {
            let Some((side, price)) = lanes.prices.get(level.into()) else { continue };
            let is_enough = volume >= self.min_size.min_volume;
            let value = if is_enough { value_of(price, volume) } else { 0 };
            let goodness = if side == Side::Buy { price.0 } else { price.0.saturating_neg() };
            let key = ((volume.min(self.min_size.min_volume), value, goodness), volume);
            let counts = &mut self.single[side as usize];
            match counts.get(&key).unwrap_or(&0).saturating_add_signed(step) {
                0 => counts.remove(&key),
                count => counts.insert(key, count),
            };
        }
    }

    pub(crate) fn on(&self, side: Side) -> Option<Largest> {
        if self.min_size.summed {
            let (price, total) = self.summed.total(side)?;
            return Some(Largest { price, volume: total.volume(), value: total.value });
        }
        let (&((.., goodness), volume), _) = self.single[side as usize].last_key_value()?;
        let price = Price(goodness.saturating_abs());
        Some(Largest { price, volume, value: value_of(price, volume) })
    }
}

fn value_of(price: Price, volume: Quantity) -> u128 {
    u128::from(price.0.unsigned_abs()) * u128::from(volume)
}

impl Largest {
    /// Its price times its volume.
    pub fn value(&self) -> rust_decimal::Decimal {
        let billionths = self.value.min(u128::MAX >> 32) as i128;
        rust_decimal::Decimal::from_i128_with_scale(billionths, Price::DECIMALS).normalize()
    }
}
