//! The prices that a venue accepts.

use firmquote_model::Price;
use firmquote_rules::TickBand;

/// No simulated order is priced above this, so that sums of prices cannot overflow.
pub(crate) const HIGHEST_PRICE: i64 = i64::MAX / 4;
/// A market above this is refused. Any quote around a lower one lies below [`HIGHEST_PRICE`].
pub(crate) const HIGHEST_MARKET: Price = Price(1_000_000_000 * Price::ONE);

/// The valid prices. Each is a multiple of its band's tick size.
#[derive(Clone, Debug)]
pub struct Ticks {
    /// Each band's first price and its size, in billionths. They ascend from 0.
    bands: Vec<(i64, i64)>,
}

impl Ticks {
    /// `tick` holds at every price if it is given. There are none if neither gives a size.
    pub(crate) fn new(tick: Option<Price>, table: &[TickBand]) -> Option<Self> {
        let of_table = || table.iter().map(|band| (band.from.0, band.size.0.max(1))).collect();
        let bands: Vec<_> = tick.map_or_else(of_table, |tick| vec![(0, tick.0)]);
        (!bands.is_empty()).then_some(Self { bands })
    }

    #[inline(always)]
    fn band_of(&self, price: i64) -> usize {
        self.bands.partition_point(|&(from, _)| from <= price).saturating_sub(1)
    }

    /// The highest valid price that is not above `price`, or else zero.
    #[inline]
    pub fn round_down(&self, price: Price) -> Price {
        let mut price = price.0.clamp(0, HIGHEST_PRICE);
        loop {
            let (from, size) = self.bands[self.band_of(price)];
            let rounded = price - price % size;
            if rounded >= from || price < from {
                return Price(rounded);
            }
            price = from - 1;
        }
    }

    /// The lowest valid price that is not below `price`.
    #[inline]
    pub fn round_up(&self, price: Price) -> Price {
        let mut price = price.0.clamp(0, HIGHEST_PRICE);
        loop {
            let band = self.band_of(price);
            let (_, size) = self.bands[band];
            let rounded = match price % size {
                0 => price,
                over => price - over + size,
            };
            match self.bands.get(band + 1) {
                Some(&(next, _)) if rounded >= next => price = next,
                _ => return Price(rounded),
            }
        }
    }

    /// The next valid price below `price`, or else zero.
    pub fn below(&self, price: Price) -> Price {
        self.round_down(Price(price.0.saturating_sub(1)))
    }

    /// The next valid price above `price`.
    pub fn above(&self, price: Price) -> Price {
        self.round_up(Price(price.0.saturating_add(1)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_finds_the_nearest_valid_price_in_whichever_band() {
        let ticks = Ticks { bands: vec![(0, 3), (10, 7), (12, 5), (31, 4)] };
        let is_valid = |price: &i64| price % ticks.bands[ticks.band_of(*price)].1 == 0;
        for price in 0..60 {
            assert_eq!(Some(ticks.round_down(Price(price)).0), (0..=price).rfind(is_valid));
            assert_eq!(Some(ticks.round_up(Price(price)).0), (price..).find(is_valid));
        }
    }
}
