//! Setting the firm quote against eligible time.

use std::ops::Range;

use firmquote_model::Timestamp;

use crate::quote::{Limits, Quote};
use crate::quoter::Observer;
use crate::{Cause, Latency, RowRef};

/// How a session's eligible time was spent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Figures {
    /// Time spent quoting.
    pub quoted_ns: u64,
    /// Time lost to each [`Cause`].
    pub unquoted_ns: [u64; 3],
    /// Unbroken stretches of eligible time spent not quoting.
    pub gaps: u64,
    /// The length of the longest.
    pub longest_gap_ns: u64,
    /// Stretches of eligible time in which the firm bid was at or above the firm ask.
    pub crossed: u64,
    /// The row that began the first of those, unless the orders were carried in.
    pub first_crossed: Option<RowRef>,
}

impl Figures {
    /// All eligible time: the four parts add up to it.
    pub fn eligible_ns(&self) -> u64 {
        self.unquoted_ns.iter().fold(self.quoted_ns, |sum, &part| sum.saturating_add(part))
    }

    /// The cause that cost most time.
    pub fn main_cause(&self) -> Option<Cause> {
        let lost = |cause: &Cause| self.unquoted_ns[*cause as usize];
        Cause::ALL.into_iter().rev().max_by_key(lost).filter(|cause| lost(cause) > 0)
    }
}

/// Walks through eligible time, and cuts it where the caller's state changes.
pub(crate) struct Timeline<'a> {
    /// The eligible stretches that are not yet over.
    ahead: &'a [Range<Timestamp>],
    now: Timestamp,
}

impl<'a> Timeline<'a> {
    pub(crate) fn new(eligible: &'a [Range<Timestamp>]) -> Self {
        Self { ahead: eligible, now: Timestamp(i64::MIN) }
    }

    /// The next eligible stretch before `time`. It is never empty, so a state that lasts no time
    /// counts for nothing.
    #[inline(always)]
    pub(crate) fn next_before(&mut self, time: Timestamp) -> Option<Range<Timestamp>> {
        let (window, later) = self.ahead.split_first()?;
        let stretch = self.now.max(window.start)..time.min(window.end);
        if time >= window.end {
            self.ahead = later;
        }
        self.now = self.now.max(stretch.end);
        (!stretch.is_empty()).then_some(stretch)
    }
}

/// Sums up one session.
pub(crate) struct Meter<'a> {
    timeline: Timeline<'a>,
    limits: Limits,
    quote: Quote,
    row: Option<RowRef>,
    figures: Figures,
    /// The latest gap, which may yet go on.
    gap: Range<Timestamp>,
    crossed_until: Timestamp,
    gap_lengths: &'a mut Latency,
}

impl<'a> Meter<'a> {
    pub(crate) fn new(
        eligible: &'a [Range<Timestamp>],
        limits: Limits,
        gap_lengths: &'a mut Latency,
    ) -> Self {
        Self {
            timeline: Timeline::new(eligible),
            limits,
            quote: Quote::NONE,
            row: None,
            figures: Figures::default(),
            gap: Range::default(),
            crossed_until: Timestamp::default(),
            gap_lengths,
        }
    }

    #[inline(always)]
    fn run_until(&mut self, time: Timestamp) {
        while let Some(stretch) = self.timeline.next_before(time) {
            let length_ns = (stretch.end - stretch.start) as u64;
            let Some(cause) = self.limits.judge(&self.quote) else {
                self.figures.quoted_ns += length_ns;
                if self.quote.prices().is_ok_and(|(bid, ask)| bid >= ask) {
                    self.crossed(&stretch);
                }
                continue;
            };
            self.figures.unquoted_ns[cause as usize] += length_ns;
            if self.gap.end != stretch.start {
                self.end_gap();
                self.gap.start = stretch.start;
            }
            self.gap.end = stretch.end;
        }
    }

    #[cold]
    fn crossed(&mut self, stretch: &Range<Timestamp>) {
        if std::mem::replace(&mut self.crossed_until, stretch.end) != stretch.start {
            self.figures.crossed += 1;
            self.figures.first_crossed = self.figures.first_crossed.or(self.row);
        }
    }

    fn end_gap(&mut self) {
        if !self.gap.is_empty() {
            let length_ns = (self.gap.end - self.gap.start) as u64;
            self.figures.gaps += 1;
            self.figures.longest_gap_ns = self.figures.longest_gap_ns.max(length_ns);
            self.gap_lengths.record(length_ns);
        }
    }

    pub(crate) fn finish(mut self) -> Figures {
        self.run_until(Timestamp(i64::MAX));
        self.end_gap();
        self.figures
    }
}

impl Observer for Meter<'_> {
    #[inline(always)]
    fn quote(&mut self, time: Timestamp, quote: Quote, row: Option<RowRef>) {
        self.run_until(time);
        (self.quote, self.row) = (quote, row);
    }
}
