//! One session's market, cut down to what can touch a quoter. It is made once, and every
//! combination runs over it.

mod instant;
mod record;

use std::ops::{Range, RangeInclusive};

use firmquote_model::{Price, Quantity, Side, Timestamp};
use firmquote_replay::internal::{Best, MarketMove};

/// A recorded fill, or an order that moved toward the other side. It trades with a simulated order
/// that it reaches.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Touch {
    pub(crate) time: Timestamp,
    /// The side of that simulated order.
    pub(crate) side: Side,
    /// The recorded order's price.
    price: Price,
    pub(crate) quantity: Quantity,
    /// At that very price, the simulated order must have arrived before this time.
    priority: Timestamp,
    /// The price that a moved order had before. If that reached too, nothing trades. For any other
    /// touch, it is [`out_of_reach`].
    earlier_price: Price,
}

/// A price that reaches no simulated order on a side.
#[inline(always)]
fn out_of_reach(side: Side) -> Price {
    Price(if side == Side::Buy { i64::MAX } else { i64::MIN })
}

impl Touch {
    #[inline(always)]
    pub(crate) fn trades_with(&self, price: Price, arrived: Timestamp) -> bool {
        let is_better =
            |than: Price| if self.side == Side::Buy { price > than } else { price < than };
        (is_better(self.price) || price == self.price && arrived < self.priority)
            && self.earlier_price != price
            && !is_better(self.earlier_price)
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

/// Some instants in a row, of which only the last may move the others' best prices. A quoter that
/// lies beyond their touches passes over them at once.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    /// The time of the last of them.
    pub(crate) time: Timestamp,
    /// The lowest price of a touch on the bid, and the highest of one on the ask.
    reach: [i64; 2],
    /// Twice the reference after them, or 0 if there has been none.
    pub(crate) doubled_reference: i64,
    /// The others' best displayed prices after them.
    pub(crate) best: Best,
    /// Where their touches end among all of them.
    touches_end: usize,
}

/// The first step holds the carried orders, and the last lies after all time.
pub(crate) struct Tape {
    pub(crate) steps: Vec<Step>,
    touches: Vec<Touch>,
    /// When trading is on.
    pub(crate) trading: Vec<Range<Timestamp>>,
    /// The moves of the others' best prices.
    pub(crate) others: Vec<MarketMove>,
    /// The quantity of the recorded fills while trading is on.
    pub(crate) recorded_volume: u128,
}

impl Tape {
    /// A step's touches in order, unless none of them reaches a bid or an ask.
    #[inline(always)]
    pub(crate) fn touches(&self, step: usize, [bid, ask]: [i64; 2]) -> &[Touch] {
        let Step { reach: [low, high], touches_end, .. } = self.steps[step];
        if (low > bid) & (high < ask) {
            return &[];
        }
        &self.touches[self.steps[step - 1].touches_end..touches_end]
    }

    pub(crate) fn has_reference(&self) -> bool {
        self.steps.last().is_some_and(|last| last.doubled_reference > 0)
    }

    /// The first step that ends at or after a time.
    pub(crate) fn step_at(&self, time: Timestamp) -> usize {
        self.steps.partition_point(|step| step.time < time)
    }

    /// Twice the reference as it stands before the events of an instant.
    pub(crate) fn doubled_reference_before(&self, time: Timestamp) -> i64 {
        self.steps[self.step_at(time) - 1].doubled_reference
    }

    /// The next instant after `now` that a quoter cannot ignore, and its step. The search begins
    /// at `step`. `trades` says whether a touch trades with one of the quoter's orders.
    #[inline(always)]
    pub(crate) fn next_instant(
        &self,
        now: Timestamp,
        mut step: usize,
        watch: &Watch,
        trades: impl Fn(&Touch) -> bool,
    ) -> (Timestamp, usize) {
        loop {
            let mut touches = self.touches(step, watch.prices).iter();
            if let Some(touch) = touches.find(|touch| trades(touch) && touch.time > now) {
                return (touch.time.min(watch.until), step);
            }
            let Step { time, doubled_reference, .. } = self.steps[step];
            if time >= watch.until || !watch.references.contains(&doubled_reference) {
                return (time.min(watch.until), step);
            }
            step += 1;
        }
    }
}
