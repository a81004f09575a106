//! One session's market, cut down to what can touch a quoter. It is made once, and every
//! combination runs over it.

mod instant;
mod record;

use std::ops::{Range, RangeInclusive};

use firmquote_model::{Price, Quantity, Side, Timestamp};
use firmquote_replay::internal::{Best, MarketMove};

/// So many steps are summed up together, so that a quoter can pass over them at once.
const BLOCK: usize = 16;

/// A recorded fill, or an order that moved toward the other side. It trades with a simulated order
/// that it reaches.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Touch {
    /// The side of that simulated order.
    pub(crate) side: Side,
    /// The recorded order's price.
    price: Price,
    pub(crate) quantity: Quantity,
    /// At that very price, the simulated order must have arrived before this time.
    priority: Timestamp,
    /// The price that a moved order had before. If that reached too, nothing trades.
    earlier_price: Option<Price>,
}

impl Touch {
    #[inline(always)]
    pub(crate) fn trades_with(&self, price: Price, arrived: Timestamp) -> bool {
        let is_better =
            |than: Price| if self.side == Side::Buy { price > than } else { price < than };
        (is_better(self.price) || price == self.price && arrived < self.priority)
            && self.earlier_price.is_none_or(|earlier| earlier != price && !is_better(earlier))
    }
}

/// What a quoter must know of some steps to tell whether they concern it.
#[derive(Clone, Copy, Debug)]
struct Reach {
    /// The time of the last of them.
    time: Timestamp,
    /// The lowest price of a touch on the bid, and the highest of one on the ask.
    low: i64,
    high: i64,
    /// The lowest and the highest doubled reference.
    references: [i64; 2],
}

impl Reach {
    fn join(self, later: &Self) -> Self {
        let references = [
            self.references[0].min(later.references[0]),
            self.references[1].max(later.references[1]),
        ];
        Self {
            time: later.time,
            low: self.low.min(later.low),
            high: self.high.max(later.high),
            references,
        }
    }
}

/// What a quoter is waiting for.
pub(crate) struct Watch {
    pub(crate) until: Timestamp,
    /// Its bid and its ask, or prices that nothing reaches.
    pub(crate) prices: [i64; 2],
    /// The doubled references that give it no reason to look.
    pub(crate) references: RangeInclusive<i64>,
}

impl Watch {
    #[inline(always)]
    fn ignores(&self, reach: &Reach) -> bool {
        (reach.time < self.until)
            & (reach.low > self.prices[0])
            & (reach.high < self.prices[1])
            & (reach.references[0] >= *self.references.start())
            & (reach.references[1] <= *self.references.end())
    }
}

/// The rest of a step.
#[derive(Clone, Copy, Debug)]
struct Detail {
    best: Best,
    /// Where its touches end among all of them.
    touches_end: usize,
}

/// A step is an instant with a touch, or with a move of the others' best prices. The first holds
/// the carried orders, and the last lies after all time.
pub(crate) struct Tape {
    steps: Vec<Reach>,
    details: Vec<Detail>,
    blocks: Vec<Reach>,
    touches: Vec<Touch>,
    /// When trading is on.
    pub(crate) trading: Vec<Range<Timestamp>>,
    /// The moves of the others' best prices.
    pub(crate) others: Vec<MarketMove>,
    /// The quantity of the recorded fills while trading is on.
    pub(crate) recorded_volume: u128,
}

impl Tape {
    #[inline(always)]
    pub(crate) fn time(&self, step: usize) -> Timestamp {
        self.steps[step].time
    }

    /// Twice the reference after a step, or 0 if there has been none.
    #[inline(always)]
    pub(crate) fn doubled_reference(&self, step: usize) -> i64 {
        self.steps[step].references[0]
    }

    /// The others' best displayed prices after a step.
    #[inline(always)]
    pub(crate) fn best(&self, step: usize) -> Best {
        self.details[step].best
    }

    /// A step's fills, and then its crossings.
    #[inline(always)]
    pub(crate) fn touches(&self, step: usize) -> &[Touch] {
        &self.touches[self.details[step - 1].touches_end..self.details[step].touches_end]
    }

    pub(crate) fn has_reference(&self) -> bool {
        self.doubled_reference(self.steps.len() - 1) > 0
    }

    /// The first step at or after a time.
    pub(crate) fn step_at(&self, time: Timestamp) -> usize {
        self.steps.partition_point(|step| step.time < time)
    }

    /// The first step from `step` on that a quoter cannot ignore.
    #[inline(always)]
    pub(crate) fn skip(&self, mut step: usize, watch: &Watch) -> usize {
        while watch.ignores(&self.steps[step]) {
            step += 1;
            while step.is_multiple_of(BLOCK) && watch.ignores(&self.blocks[step / BLOCK]) {
                step += BLOCK;
            }
        }
        step
    }
}
