//! The firm quote of orders that are added together.

use std::ops::{Add, Range, Sub};

use firmquote_book::Firm;
use firmquote_model::{Price, Quantity};

use super::changes::Changes;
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
    levels: Range<u32>,
    /// The latest firm level. The next search begins here, and is seldom long.
    level: u32,
    /// The orders on that level and above.
    within: Amount,
    /// All the side's orders, while they do not reach the minimum.
    short_total: Option<Amount>,
    /// The lowest level whose orders can bear on the quote.
    lowest_watched: u32,
}

impl SideSums {
    fn new(levels: Range<u32>) -> Self {
        Self {
            level: levels.end,
            within: Amount::default(),
            short_total: Some(Amount::default()),
            lowest_watched: levels.start,
            levels,
        }
    }

    #[inline(always)]
    fn watches(&self, level: u32) -> bool {
        (level >= self.lowest_watched) & (level < self.levels.end)
    }

    /// Takes a change on a level that it watches.
    #[inline(always)]
    fn add(&mut self, level: u32, change: Amount) {
        self.short_total = self.short_total.map(|total| total + change);
        if level >= self.level {
            self.within = self.within + change;
        }
    }

    /// The firm level, and the firm volume.
    fn firm(&mut self, levels: &[Amount], min_size: MinSize) -> (Firm<u32>, Quantity) {
        if let Some(total) = self.short_total.filter(|total| !total.reaches(min_size)) {
            return (total.short(), 0);
        }
        let Self { mut level, mut within, .. } = *self;
        while !within.reaches(min_size) {
            if level <= self.levels.start {
                self.short_total = Some(within);
                self.lowest_watched = level;
                return (within.short(), 0);
            }
            level -= 1;
            within = within + levels[level as usize];
        }
        while level + 1 < self.levels.end && (within - levels[level as usize]).reaches(min_size) {
            within = within - levels[level as usize];
            level += 1;
        }
        *self = Self {
            level,
            within,
            short_total: None,
            lowest_watched: level,
            levels: self.levels.clone(),
        };
        (Firm::At(level), within.volume())
    }
}

/// Follows the summed quote through a part. Its buffers are reused from session to session.
#[derive(Default)]
pub(super) struct SummedQuoter {
    /// The orders on each level. Level 0 takes those that do not count.
    levels: Vec<Amount>,
    changes: Changes,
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
        let Self { levels, changes } = self;
        let prices = &lanes.prices;
        levels.clear();
        levels.resize(prices.levels() as usize + 1, Amount::default());
        let first_ask = prices.bids() + 1;
        let mut sides = [1..first_ask, first_ask..prices.levels() + 1].map(SideSums::new);
        let mut shown = [(Firm::Absent, 0); 2];
        // Only a minimum value needs the price.
        let amount = |(level, volume): (u32, Quantity)| match min_size.min_value {
            None => Amount { orders: 1, volume: volume.into(), value: 0 },
            Some(_) => {
                let price = prices.get(level.into()).map_or(Price(0), |(_, price)| price);
                Amount::of(1, price, volume, min_size)
            }
        };
        changes.each(lanes, |row, [before, after]| {
            let (from, to) = (before.0, after.0);
            levels[from as usize] = levels[from as usize] - amount(before);
            levels[to as usize] = levels[to as usize] + amount(after);
            // Most orders lie behind the firm price, and take this one branch.
            let is_watched = |level| sides[0].watches(level) | sides[1].watches(level);
            if !(is_watched(from) | is_watched(to)) {
                return;
            }
            let side = usize::from(from.max(to) >= first_ask);
            let sums = &mut sides[side];
            if sums.watches(from) {
                sums.add(from, Amount::default() - amount(before));
            }
            if sums.watches(to) {
                sums.add(to, amount(after));
            }
            let (firm, volume) = sums.firm(levels, min_size);
            let now = (firm, if with_volumes { volume } else { 0 });
            if std::mem::replace(&mut shown[side], now) != now {
                let [(bid, bid_volume), (ask, ask_volume)] = shown;
                let bid = bid.map(|level| prices.bid(level));
                let ask = ask.map(|level| prices.ask(level));
                moved(Quote { bid, ask, volumes: [bid_volume, ask_volume] }, row);
            }
        });
    }
}
