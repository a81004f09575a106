//! Cutting eligible time where the firm quote or the market changes.

use std::ops::Range;

use firmquote_model::Timestamp;

use crate::eligible::intervals::{Conditions, Interval};
use crate::firm::locate::RowRef;
use crate::firm::market::{Best, MarketMove};
use crate::firm::quote::Quote;
use crate::firm::quoter::QuoteObserver;

/// Eligible time in which nothing changes. It is never empty.
pub(crate) struct Stretch<'a> {
    pub(crate) span: Range<Timestamp>,
    pub(crate) conditions: Conditions,
    pub(crate) quote: &'a Quote,
    /// It is empty unless the terms need it.
    pub(crate) market: Best,
    /// The row that made the quote, unless it was carried in.
    pub(crate) row: Option<RowRef>,
}

impl Stretch<'_> {
    #[inline(always)]
    pub(crate) fn length_ns(&self) -> u64 {
        (self.span.end - self.span.start) as u64
    }
}

/// Sums up the stretches of a session, which come in order of time.
pub(crate) trait Accumulator {
    /// Whether the accumulator looks at the quote's volumes.
    fn needs_volumes(&self) -> bool;

    fn add(&mut self, stretch: &Stretch<'_>);

    /// Is told of each row that moves the quote or the market, and of how they stood before it.
    #[inline(always)]
    fn note_move(&mut self, _time: Timestamp, _row: Option<RowRef>, _before: (&Quote, Best)) {}
}

/// Turns moves of the quote into stretches for an accumulator. A quote that lasts no time makes no
/// stretch.
pub(crate) struct Timeline<'a, A> {
    /// The intervals that are not yet over.
    ahead: &'a [Interval],
    now: Timestamp,
    /// The market's moves that are yet to come.
    market_ahead: &'a [MarketMove],
    market: Best,
    quote: Quote,
    row: Option<RowRef>,
    pub(crate) accumulator: A,
}

impl<'a, A: Accumulator> Timeline<'a, A> {
    pub(crate) fn new(eligible: &'a [Interval], market: &'a [MarketMove], accumulator: A) -> Self {
        Self {
            market_ahead: market,
            market: Best::default(),
            ahead: eligible,
            now: Timestamp(i64::MIN),
            quote: Quote::default(),
            row: None,
            accumulator,
        }
    }

    /// Gives the accumulator the eligible time up to `time`, under the present quote.
    #[inline(always)]
    fn run_until(&mut self, time: Timestamp) {
        while let Some((interval, later)) = self.ahead.split_first() {
            let span = self.now.max(interval.span.start)..time.min(interval.span.end);
            if !span.is_empty() {
                self.now = span.end;
                self.accumulator.add(&Stretch {
                    span,
                    conditions: interval.conditions,
                    market: self.market,
                    quote: &self.quote,
                    row: self.row,
                });
            }
            if time < interval.span.end {
                break;
            }
            self.ahead = later;
        }
    }

    /// Applies the market's moves before `time`. Within one instant they follow the quote's.
    #[inline(never)]
    fn run_market_until(&mut self, time: Timestamp) {
        while let Some((next, later)) = self.market_ahead.split_first()
            && next.time < time
        {
            self.move_market(next.time, next.best, next.row);
            self.market_ahead = later;
        }
    }

    /// Takes the best prices that hold from `time` on.
    #[inline(always)]
    pub(crate) fn move_market(&mut self, time: Timestamp, best: Best, row: Option<RowRef>) {
        self.run_until(time);
        self.accumulator.note_move(time, row, (&self.quote, self.market));
        self.market = best;
    }

    pub(crate) fn finish(mut self) -> A {
        self.run_market_until(Timestamp(i64::MAX));
        self.run_until(Timestamp(i64::MAX));
        self.accumulator
    }
}

impl<A: Accumulator> QuoteObserver for Timeline<'_, A> {
    fn needs_volumes(&self) -> bool {
        self.accumulator.needs_volumes()
    }

    #[inline(always)]
    fn quote(&mut self, time: Timestamp, quote: Quote, row: Option<RowRef>) {
        if !self.market_ahead.is_empty() {
            self.run_market_until(time);
        }
        self.run_until(time);
        self.accumulator.note_move(time, row, (&self.quote, self.market));
        self.quote = quote;
        self.row = row;
    }
}

/// Joins unquoted stretches into gaps.
#[derive(Clone, Debug, Default)]
pub(crate) struct Gaps {
    /// The latest gap, which may yet go on.
    latest: Range<Timestamp>,
    pub(crate) longest_ns: u64,
}

impl Gaps {
    /// Adds unquoted time. If the time begins a new gap, returns the length of the gap before,
    /// which is 0 for the first.
    #[inline(always)]
    pub(crate) fn add(&mut self, span: &Range<Timestamp>) -> Option<u64> {
        let begins_gap = self.latest.end != span.start;
        let ended_ns = begins_gap.then(|| self.latest_ns());
        let start = if begins_gap { span.start } else { self.latest.start };
        self.latest = start..span.end;
        self.longest_ns = self.longest_ns.max(self.latest_ns());
        ended_ns
    }

    #[inline(always)]
    pub(crate) fn latest_ns(&self) -> u64 {
        (self.latest.end - self.latest.start) as u64
    }
}
