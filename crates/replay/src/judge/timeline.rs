//! Cutting eligible time where the firm quote changes.

use std::ops::Range;

use firmquote_model::Timestamp;
use firmquote_rules::Factor;

use crate::firm::quoter::Observer;
use crate::{Quote, RowRef};

/// Eligible time in which the spread limit stays the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Window {
    pub(crate) span: Range<Timestamp>,
    pub(crate) spread_factor: Factor,
}

/// Eligible time in which nothing changes. It is never empty.
pub(crate) struct Stretch<'a> {
    pub(crate) span: Range<Timestamp>,
    pub(crate) spread_factor: Factor,
    pub(crate) quote: &'a Quote,
    /// The row that made the quote, unless it was carried in.
    pub(crate) row: Option<RowRef>,
}

impl Stretch<'_> {
    #[inline(always)]
    pub(crate) fn length_ns(&self) -> u64 {
        (self.span.end - self.span.start) as u64
    }
}

/// Whatever sums up stretches.
pub(crate) trait Gauge {
    /// Whether it looks at the quote's volumes.
    fn needs_volumes(&self) -> bool;

    fn measure(&mut self, stretch: &Stretch<'_>);
}

/// Turns moves of the quote into stretches for a gauge. A state that lasts no time makes none.
pub(crate) struct Timeline<'a, G> {
    /// The windows that are not yet over.
    ahead: &'a [Window],
    now: Timestamp,
    pub(crate) quote: Quote,
    row: Option<RowRef>,
    pub(crate) gauge: G,
}

impl<'a, G: Gauge> Timeline<'a, G> {
    pub(crate) fn new(eligible: &'a [Window], gauge: G) -> Self {
        Self {
            ahead: eligible,
            now: Timestamp(i64::MIN),
            quote: Quote::default(),
            row: None,
            gauge,
        }
    }

    #[inline(always)]
    pub(crate) fn run_until(&mut self, time: Timestamp) {
        while let Some((window, later)) = self.ahead.split_first() {
            let span = self.now.max(window.span.start)..time.min(window.span.end);
            if !span.is_empty() {
                self.now = span.end;
                self.gauge.measure(&Stretch {
                    span,
                    spread_factor: window.spread_factor,
                    quote: &self.quote,
                    row: self.row,
                });
            }
            if time < window.span.end {
                break;
            }
            self.ahead = later;
        }
    }

    pub(crate) fn finish(mut self) -> G {
        self.run_until(Timestamp(i64::MAX));
        self.gauge
    }
}

impl<G: Gauge> Observer for Timeline<'_, G> {
    fn needs_volumes(&self) -> bool {
        self.gauge.needs_volumes()
    }

    #[inline(always)]
    fn quote(&mut self, time: Timestamp, quote: Quote, row: Option<RowRef>) {
        self.run_until(time);
        (self.quote, self.row) = (quote, row);
    }
}

/// Joins unquoted stretches into gaps.
#[derive(Clone, Debug, Default)]
pub(crate) struct Gaps {
    /// The latest gap, which may yet go on.
    pub(crate) latest: Range<Timestamp>,
    pub(crate) longest_ns: u64,
}

impl Gaps {
    /// Adds unquoted time. If that begins a gap, returns the length of the one before, or 0.
    #[inline(always)]
    pub(crate) fn add(&mut self, span: &Range<Timestamp>) -> Option<u64> {
        let ended_ns = (self.latest.end != span.start).then(|| self.latest_ns());
        self.latest = if ended_ns.is_some() { span.start } else { self.latest.start }..span.end;
        self.longest_ns = self.longest_ns.max(self.latest_ns());
        ended_ns
    }

    #[inline(always)]
    pub(crate) fn latest_ns(&self) -> u64 {
        (self.latest.end - self.latest.start) as u64
    }
}
