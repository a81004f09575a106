//! Eligible time, cut wherever a waiver or a window changes what is asked.

use std::collections::BTreeMap;
use std::ops::Range;

use firmquote_model::{DAY_NS, Side, Timestamp, Zone};
use firmquote_rules::{Factor, Terms, Waiver};

use super::schedule::DateFacts;
use super::waivers::SidedWaiver;

/// What waivers and windows make of an obligation's terms for a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Conditions {
    /// What the spread limit and the distance are multiplied by.
    pub(crate) factor: Factor,
    /// The index of the window that holds, among those of the terms.
    pub(crate) window: Option<u32>,
    /// Whether the bid is owed, and the ask. At least one is.
    pub(crate) owed: [bool; 2],
}

/// A span of eligible time in which the conditions stay the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Interval {
    pub(crate) span: Range<Timestamp>,
    pub(crate) conditions: Conditions,
}

/// The length of all the intervals together.
pub(crate) fn total_ns(intervals: &[Interval]) -> u64 {
    intervals.iter().map(|interval| (interval.span.end - interval.span.start) as u64).sum()
}

/// The intervals' time, with those that touch joined.
pub(crate) fn joined(intervals: &[Interval]) -> Vec<Range<Timestamp>> {
    let mut spans: Vec<Range<Timestamp>> = Vec::new();
    for interval in intervals {
        match spans.last_mut() {
            Some(last) if last.end == interval.span.start => last.end = interval.span.end,
            _ => spans.push(interval.span.clone()),
        }
    }
    spans
}

/// A day, cut in two if the clocks change in it.
fn steady_clocks(zone: &Zone, day: &Range<Timestamp>) -> impl Iterator<Item = Range<Timestamp>> {
    let shift = |time: Timestamp| zone.local(time).1 - (time - day.start);
    // The change lies after `before`, and at or before `after`.
    let (mut before, mut after) = (day.start, day.end);
    while day.end - day.start != DAY_NS && after - before > 1 {
        let middle = before + (after - before) / 2;
        if shift(middle) == shift(day.start) { before = middle } else { after = middle }
    }
    [day.start..after, after..day.end].into_iter().filter(|span| !span.is_empty())
}

/// The waivers and windows of one session.
pub(crate) struct Exceptions<'a> {
    terms: &'a Terms,
    /// Those that cover some of the date.
    pub(crate) waivers: Vec<SidedWaiver<'a>>,
    /// When each of the terms' windows holds on the date, with its index. Where the clocks go
    /// back, one may hold twice.
    pub(crate) windows: Vec<(Range<Timestamp>, usize)>,
}

impl<'a> Exceptions<'a> {
    /// `waivers` are those that cover some of the date.
    pub(crate) fn new(
        terms: &'a Terms,
        waivers: Vec<SidedWaiver<'a>>,
        zone: &Zone,
        facts: &DateFacts,
    ) -> Self {
        let mut windows = Vec::new();
        for span in steady_clocks(zone, &facts.day).filter(|_| !terms.windows.is_empty()) {
            let (_, first_ns) = zone.local(span.start);
            let at =
                |clock_ns: i64| (span.start + (clock_ns - first_ns)).clamp(span.start, span.end);
            windows.extend(terms.windows.iter().map(|it| at(it.from_ns)..at(it.until_ns)).zip(0..));
        }
        windows.retain(|(span, _)| !span.is_empty());
        Self { terms, waivers, windows }
    }

    /// The part of the trading time in which a quote is owed.
    pub(crate) fn eligible(&self, trading: &[Range<Timestamp>]) -> Vec<Interval> {
        // Each edge, with the waiver that it begins or ends.
        let mut edges = Vec::new();
        for &waiver @ (Waiver { span, .. }, _) in
            self.waivers.iter().filter(|(it, _)| !it.span.is_empty())
        {
            edges.extend([(span.start, Some((waiver, 1))), (span.end, Some((waiver, -1)))]);
        }
        edges.extend(
            self.windows.iter().flat_map(|(span, _)| [(span.start, None), (span.end, None)]),
        );
        edges.sort_by_key(|&(time, _)| time);
        let mut edges = edges.into_iter().peekable();
        let mut in_force = InForce::default();
        let mut intervals = Vec::new();
        for trading in trading {
            let mut start = trading.start;
            while start < trading.end {
                while let Some((_, change)) = edges.next_if(|&(time, _)| time <= start) {
                    change.into_iter().for_each(|(waiver, step)| in_force.count(waiver, step));
                }
                let end = edges.peek().map_or(trading.end, |&(time, _)| time.min(trading.end));
                if let Some(conditions) = self.conditions_at(start, &in_force) {
                    intervals.push(Interval { span: start..end, conditions });
                }
                start = end;
            }
        }
        intervals
    }

    /// `None` if nothing is owed. Where waivers with a spread factor overlap, the largest holds.
    fn conditions_at(&self, time: Timestamp, waivers: &InForce) -> Option<Conditions> {
        let window = self.windows.iter().find(|(span, _)| span.contains(&time)).map(|&(_, at)| at);
        let is_exempt = window.is_some_and(|at| self.terms.windows[at].exempt);
        let owed = [Side::Buy, Side::Sell]
            .map(|side| self.terms.sides.includes(side) && waivers.lifting[side as usize] == 0);
        let factor =
            waivers.factors.keys().next_back().map_or(Factor::ONE, |&it| it.max(Factor::ONE));
        let window = window.map(|at| at as u32);
        (owed.contains(&true) && !is_exempt).then_some(Conditions { factor, window, owed })
    }
}

/// The waivers that hold at one instant.
#[derive(Default)]
struct InForce {
    /// How many lift the bid, and the ask.
    lifting: [i64; 2],
    /// How many have each spread factor.
    factors: BTreeMap<Factor, i64>,
}

impl InForce {
    /// Counts a waiver in, with `step` 1, or out, with -1.
    fn count(&mut self, (waiver, side): SidedWaiver<'_>, step: i64) {
        match (waiver.spread_factor, side) {
            (Some(factor), _) => {
                let count = self.factors.remove(&factor).unwrap_or(0) + step;
                self.factors.extend((count != 0).then_some((factor, count)));
            }
            (None, Some(side)) => self.lifting[side as usize] += step,
            (None, None) => self.lifting = self.lifting.map(|count| count + step),
        }
    }
}
