//! The firm quote of orders that are added together.

use std::ops::{Add, Sub};

use firmquote_book::Firm;
use firmquote_model::{Price, Quantity};

use super::lanes::Lanes;
use super::quote::{MinSize, Quote};

/// What some orders come to together. The arithmetic wraps, since a forged log may take off more
/// than it added.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Amount {
    orders: u64,
    volume: u128,
    /// In billionths. No order counts for more than the minimum value, so the sum cannot overflow.
    pub(super) value: u128,
}

impl Amount {
    #[inline(always)]
    pub(super) fn of(orders: u64, price: Price, volume: Quantity, min_size: MinSize) -> Self {
        let value = u128::from(price.0.unsigned_abs()) * u128::from(volume);
        Self {
            orders,
            volume: u128::from(orders) * u128::from(volume),
            value: u128::from(orders) * value.min(min_size.least_value()),
        }
    }

    #[inline(always)]
    pub(super) fn reaches(self, min_size: MinSize) -> bool {
        self.orders > 0
            && self.volume >= min_size.min_volume.into()
            && self.value >= min_size.least_value()
    }

    #[inline(always)]
    pub(super) fn volume(self) -> Quantity {
        self.volume.try_into().unwrap_or(Quantity::MAX)
    }

    /// What a side shows whose orders come to this, and do not reach the minimum.
    #[inline(always)]
    pub(super) fn short<T>(self) -> Firm<T> {
        if self.orders == 0 { Firm::Absent } else { Firm::Undersized }
    }
}

impl Add for Amount {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            orders: self.orders.wrapping_add(other.orders),
            volume: self.volume.wrapping_add(other.volume),
            value: self.value.wrapping_add(other.value),
        }
    }
}

impl Sub for Amount {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self {
            orders: self.orders.wrapping_sub(other.orders),
            volume: self.volume.wrapping_sub(other.volume),
            value: self.value.wrapping_sub(other.value),
        }
    }
}

/// One side's sums. The higher a level is, the better is its price.
struct SideSums {
    total: Amount,
    /// The latest firm level. The next search begins here, and is seldom long.
    level: usize,
    /// The orders on that level and above.
    within: Amount,
}

impl SideSums {
    fn above(best_level: u32) -> Self {
        Self { total: Amount::default(), level: best_level as usize + 1, within: Amount::default() }
    }

    /// The firm level, and the firm volume.
    #[inline(always)]
    fn firm(&mut self, levels: &[Amount], min_size: MinSize) -> (Firm<u32>, Quantity) {
        if !self.total.reaches(min_size) {
            return (self.total.short(), 0);
        }
        while !self.within.reaches(min_size) {
            self.level -= 1;
            self.within = self.within + levels[self.level];
        }
        while (self.within - levels[self.level]).reaches(min_size) {
            self.within = self.within - levels[self.level];
            self.level += 1;
        }
        (Firm::At(self.level as u32), self.within.volume())
    }
}

/// Follows the summed quote through a part. Its buffers are reused from session to session.
#[derive(Default)]
pub(super) struct SummedQuoter {
    levels: Vec<Amount>,
    kept_lanes: Vec<u8>,
}

impl SummedQuoter {
    /// Gives `moved` each new quote, with the row that made it unless it was carried in.
    pub(super) fn follow(
        &mut self,
        lanes: &Lanes<'_>,
        min_size: MinSize,
        with_volumes: bool,
        mut moved: impl FnMut(Quote, Option<u32>),
    ) {
        let Self { levels, kept_lanes } = self;
        let prices = &lanes.prices;
        let above_zero = prices.above_zero();
        levels.clear();
        levels.resize(prices.levels() as usize + 1, Amount::default());
        let mut sides = [prices.bids(), prices.levels()].map(SideSums::above);
        let mut shown = [(Firm::Absent, 0); 2];
        lanes.changes(kept_lanes, |row, ends| {
            let mut is_touched = [false; 2];
            for (end, (level, volume)) in ends.into_iter().enumerate() {
                if !above_zero.contains(&level) {
                    continue;
                }
                // Only a minimum value needs the price.
                let price = min_size.min_value.and_then(|_| prices.get(level.into()));
                let amount = Amount::of(1, price.map_or(Price(0), |it| it.1), volume, min_size);
                let change = if end == 0 { Amount::default() - amount } else { amount };
                let side = usize::from(level > prices.bids());
                let sums = &mut sides[side];
                levels[level as usize] = levels[level as usize] + change;
                sums.total = sums.total + change;
                if level as usize >= sums.level {
                    sums.within = sums.within + change;
                }
                is_touched[side] = true;
            }
            let before = shown;
            for side in (0..2).filter(|&side| is_touched[side]) {
                let (firm, volume) = sides[side].firm(levels, min_size);
                shown[side] = (firm, if with_volumes { volume } else { 0 });
            }
            if shown != before {
                let [(bid, bid_volume), (ask, ask_volume)] = shown;
                let bid = bid.map(|level| prices.bid(level));
                let ask = ask.map(|level| prices.ask(level));
                moved(Quote { bid, ask, volumes: [bid_volume, ask_volume] }, row);
            }
        });
    }
}
