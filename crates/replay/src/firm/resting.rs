//! Some accounts' orders by price, for work that cannot rank the prices first or is seldom done.

use std::collections::BTreeMap;

use firmquote_book::Firm;
use firmquote_model::{Price, Quantity, Side};

use super::changes::Ends;
use super::lanes::Lanes;
use super::quote::MinSize;
use super::summed::Amount;

/// The orders that are priced above zero.
pub(crate) struct RestingOrders {
    min_size: MinSize,
    /// For each side, how many orders have each rank and volume. The best price ranks first.
    counts: [BTreeMap<(i64, Quantity), u64>; 2],
    totals: [Amount; 2],
}

/// Turns a price into its rank, or a rank back into its price.
fn rank(side: Side, price: i64) -> i64 {
    if side == Side::Buy { -price } else { price }
}

impl RestingOrders {
    pub(crate) fn new(min_size: MinSize) -> Self {
        Self { min_size, counts: Default::default(), totals: Default::default() }
    }

    /// Counts an order in, with `step` 1, or out, with -1.
    pub(crate) fn count(&mut self, side: Side, price: Price, volume: Quantity, step: i64) {
        if price.0 <= 0 {
            return;
        }
        let counts = &mut self.counts[side as usize];
        let key = (rank(side, price.0), volume);
        match counts.get(&key).unwrap_or(&0).saturating_add_signed(step) {
            0 => counts.remove(&key),
            count => counts.insert(key, count),
        };
        let amount = Amount::of(1, price, volume, self.min_size);
        let total = &mut self.totals[side as usize];
        *total = if step > 0 { *total + amount } else { *total - amount };
    }

    /// Applies one of a part's [changes](super::changes::Changes).
    pub(crate) fn apply(&mut self, lanes: &Lanes<'_>, ends: Ends) {
        for ((level, volume), step) in ends.into_iter().zip([-1, 1]) {
            if let Some((side, price)) = lanes.prices.get(level.into()) {
                self.count(side, price, volume, step);
            }
        }
    }

    /// All of a side's orders together, and the worst of their prices.
    pub(crate) fn total(&self, side: Side) -> Option<(Price, Amount)> {
        let (&(worst, _), _) = self.counts[side as usize].last_key_value()?;
        Some((Price(rank(side, worst)), self.totals[side as usize]))
    }

    /// Each price from the best on, with the sum of the orders at that price or better.
    fn running_sums(&self, side: Side) -> impl Iterator<Item = (Price, Amount)> {
        let mut orders = self.counts[side as usize].iter().peekable();
        let mut sum = Amount::default();
        std::iter::from_fn(move || {
            let &(&(best, _), _) = orders.peek()?;
            let price = Price(rank(side, best));
            while let Some((&(_, volume), &count)) = orders.next_if(|(key, _)| key.0 == best) {
                sum = sum + Amount::of(count, price, volume, self.min_size);
            }
            Some((price, sum))
        })
    }

    /// The volumes of those sums.
    pub(crate) fn running_volumes(&self, side: Side) -> impl Iterator<Item = Quantity> {
        self.running_sums(side).map(|(_, sum)| sum.volume())
    }

    /// Each firm price that a side has under some minimum volume, with its firm volume. The volumes
    /// ascend, and a minimum has the first price whose volume reaches it.
    pub(crate) fn firm_steps(&self, side: Side) -> Vec<(Price, Quantity)> {
        let mut steps: Vec<(Price, Quantity)> = Vec::new();
        let mut add = |price, volume| {
            if steps.last().is_none_or(|&(_, largest)| largest < volume) {
                steps.pop_if(|(last, _)| *last == price);
                steps.push((price, volume));
            }
        };
        if self.min_size.summed {
            let sums = self.running_sums(side).filter(|(_, sum)| sum.reaches(self.min_size));
            sums.for_each(|(price, sum)| add(price, sum.volume()));
        } else {
            let orders = self.counts[side as usize]
                .keys()
                .map(|&(key, volume)| (Price(rank(side, key)), volume));
            let firm = orders.filter(|&(price, volume)| volume >= self.min_size.least_at(price));
            firm.for_each(|(price, volume)| add(price, volume));
        }
        steps
    }

    /// A side's firm price and firm volume, with its orders added together.
    pub(crate) fn summed(&self, side: Side) -> (Firm<Price>, Quantity) {
        let total = self.totals[side as usize];
        let first = || self.running_sums(side).find(|(_, sum)| sum.reaches(self.min_size));
        match total.reaches(self.min_size).then(first).flatten() {
            Some((price, sum)) => (Firm::At(price), sum.volume()),
            None => (total.short(), 0),
        }
    }
}
