//! One session's market, as a quoter meets it. It is made once, and every combination runs over it.
//!
//! Most events lie far from any quote. So the events are cut into steps that know only how far
//! they reach, and a step's events are read in full when a quoter first lies within that.

mod log;
mod steps;
mod touches;

use std::ops::{Range, RangeInclusive};

use firmquote_codec::{self as codec, Lane};
use firmquote_model::{Price, Timestamp};
use firmquote_replay::internal::{BestPrices, MarketMove, RecordedSession};
use firmquote_rules::Accounts;

use self::log::{Index, Log};
use self::steps::{Step, Steps};
pub(crate) use self::touches::Touch;
use self::touches::TouchFinder;
use crate::exact::Fraction;

/// What a quoter is waiting for.
pub(crate) struct Watch {
    pub(crate) until: Timestamp,
    /// Its bid and its ask, or prices that nothing reaches.
    pub(crate) prices: [i64; 2],
    /// The doubled references that give it no reason to look.
    pub(crate) references: RangeInclusive<i64>,
}

/// A tape's memory, which each thread keeps from session to session.
#[derive(Default)]
pub(crate) struct Buffers {
    best_prices: BestPrices,
    index: Index,
    steps: Steps,
}

/// The first step holds the carried orders, and the last lies after all time.
pub(crate) struct Tape<'a> {
    pub(crate) steps: &'a [Step],
    finder: TouchFinder<'a>,
    /// When trading is on.
    pub(crate) trading: Vec<Range<Timestamp>>,
    /// The moves of the others' best prices.
    pub(crate) others: &'a [MarketMove],
    /// The quantity of the recorded fills while trading is on.
    pub(crate) recorded_volume: u128,
}

/// The first of a lane's rows that is not before a time.
fn row_at(lane: &Lane<'_>, time: Timestamp) -> usize {
    let mut left = lane.head.carried as usize..lane.head.rows as usize;
    while !left.is_empty() {
        let middle = left.start.midpoint(left.end);
        if lane.time(middle) < time { left.start = middle + 1 } else { left.end = middle }
    }
    left.start
}

fn volume_within(log: &Log<'_>, spans: &[Range<Timestamp>]) -> u128 {
    let mut volume = 0;
    for (lane, _) in log.parts.iter().flat_map(|part| &part.lanes) {
        let mut fills = lane.fills().peekable();
        for span in spans {
            let rows = row_at(lane, span.start)..row_at(lane, span.end);
            while let Some((row, quantity, _)) = fills.next_if(|&(row, ..)| row < rows.end) {
                volume += u128::from(if row >= rows.start { quantity } else { 0 });
            }
        }
    }
    volume
}

impl<'a> Tape<'a> {
    pub(crate) fn record(
        session: &'a RecordedSession<'_>,
        widest_market: Fraction,
        buffers: &'a mut Buffers,
    ) -> codec::Result<Self> {
        let Buffers { best_prices, index, steps } = buffers;
        session.follow_best_prices(best_prices)?;
        let log = Log::read(session.segment(), index)?;
        steps.cut(&log, best_prices.of_others(), widest_market)?;
        let (_, _, obligation) = session.key();
        let accounts = session.segment().into_iter().flat_map(|segment| &segment.head.accounts);
        let own = &obligation.accounts;
        let is_anothers =
            accounts.map(|it| *own == Accounts::Any || !own.contains(it.name)).collect();
        let trading = session.trading();
        Ok(Self {
            steps: &steps.list,
            recorded_volume: volume_within(&log, &trading),
            others: best_prices.of_others(),
            finder: TouchFinder { log, best_prices, is_anothers },
            trading,
        })
    }

    /// A step's touches in order, unless none of them reaches a bid or an ask.
    #[inline(always)]
    pub(crate) fn touches(&self, step: usize, [bid, ask]: [i64; 2]) -> &[Touch] {
        let Step { reach: [low, high], rows_end, touches, .. } = &self.steps[step];
        if (*low > bid) & (*high < ask) {
            return &[];
        }
        touches.get_or_init(|| self.finder.find(self.steps[step - 1].rows_end..*rows_end))
    }

    /// Whether a touch trades with a simulated order of this price and time of arrival.
    #[inline(always)]
    pub(crate) fn trades(&self, touch: &Touch, price: Price, arrived: Timestamp) -> bool {
        self.finder.trades(touch, price, arrived)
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
