//! Judging a session under every minimum volume at once, for terms under which a larger minimum may
//! do better. The cost goes by the live orders, and not by the minimums.

use std::collections::BTreeMap;
use std::ops::Range;

use firmquote_book::Firm;
use firmquote_codec::Result;
use firmquote_model::{Quantity, Side, Timestamp};

use crate::firm::changes::Changes;
use crate::firm::quote::{MinSize, Quote};
use crate::firm::quoter::QuoteObserver;
use crate::firm::resting::RestingOrders;
use crate::judge::limits::Limits;
use crate::judge::timeline::{Accumulator, Stretch};
use crate::judge::verdict::Requirement;
use crate::sessions::job::SessionInput;

/// The most orders that the participant ever has at once.
pub(super) fn most_live_orders(input: &SessionInput<'_, '_>) -> Result<usize> {
    let mut changes = Changes::default();
    let mut most = 0;
    input.for_each_part(|lanes| {
        let mut live = 0usize;
        changes.each(lanes, |_, [(from, _), (to, _)]| {
            live = (live + usize::from(to != 0)).saturating_sub(usize::from(from != 0));
            most = most.max(live);
        });
    })?;
    Ok(most)
}

/// Whether the session is met under each of `minimums`, which ascend.
pub(super) fn met_under(input: &SessionInput<'_, '_>, minimums: &[Quantity]) -> Result<Vec<bool>> {
    let terms = &input.obligation.terms;
    let no_orders = || RestingOrders::new(MinSize { min_volume: 0, ..MinSize::new(terms) });
    let mut timeline = input.timeline(EveryVolume {
        minimums,
        limits: input.limits(),
        orders: no_orders(),
        quoted_steps_ns: vec![0; minimums.len() + 1],
        gaps: terms.max_gap_ns.map(|most_ns| Gaps::new(most_ns, minimums.len())),
    });
    let mut changes = Changes::default();
    input.for_each_part(|lanes| {
        // The orders stand in for the quote, so the timeline is told only when they change.
        timeline.quote(lanes.start, Quote::default(), None);
        timeline.accumulator.orders = no_orders();
        changes.each(lanes, |row, ends| {
            if let Some(row) = row.filter(|_| ends[0].0 | ends[1].0 != 0) {
                timeline.quote(lanes.origin(row).0, Quote::default(), None);
            }
            timeline.accumulator.orders.apply(lanes, ends);
        });
    })?;
    let EveryVolume { quoted_steps_ns, gaps, .. } = timeline.finish();
    let too_long_steps = gaps.map(Gaps::finish).unwrap_or_default();
    let requirement = Requirement::new(terms, input.eligible_ns);
    let mut quoted_ns = 0;
    let mut too_long = 0;
    let is_met = |at: usize| {
        quoted_ns += quoted_steps_ns[at];
        too_long += too_long_steps.get(at).unwrap_or(&0);
        too_long == 0 && requirement.is_met(quoted_ns as u64, 0)
    };
    Ok((0..minimums.len()).map(is_met).collect())
}

struct EveryVolume<'a> {
    minimums: &'a [Quantity],
    limits: Limits,
    orders: RestingOrders,
    /// For each minimum, its quoted time less that of the one before.
    quoted_steps_ns: Vec<i64>,
    gaps: Option<Gaps>,
}

impl Accumulator for EveryVolume<'_> {
    fn needs_volumes(&self) -> bool {
        false
    }

    fn add(&mut self, stretch: &Stretch<'_>) {
        let mut sides =
            [Side::Buy, Side::Sell].map(|side| self.orders.firm_steps(side).into_iter().peekable());
        let mut quoting = Vec::new();
        let mut first = 0;
        while let Some(&minimum) = self.minimums.get(first) {
            let firm = sides.each_mut().map(|steps| {
                while steps.next_if(|&(_, volume)| volume < minimum).is_some() {}
                steps.peek().copied()
            });
            // The quote is the same up to the smaller firm volume.
            let most =
                firm.iter().flatten().map(|&(_, volume)| volume).min().unwrap_or(Quantity::MAX);
            let end = self.minimums.partition_point(|&other| other <= most);
            let [bid, ask] = firm.map(|it| it.map_or(Firm::Absent, |(price, _)| Firm::At(price)));
            let quote =
                Quote { bid, ask, volumes: firm.map(|it| it.map_or(0, |(_, volume)| volume)) };
            if self.limits.judge(&quote, stretch.market, stretch.conditions).is_none() {
                self.quoted_steps_ns[first] += stretch.length_ns() as i64;
                self.quoted_steps_ns[end] -= stretch.length_ns() as i64;
                quoting.push(first..end);
            }
            first = end;
        }
        if let Some(gaps) = &mut self.gaps {
            gaps.add(&stretch.span, quoting);
        }
    }
}

/// Finds the minimums under which some gap is too long. Minimums are given by index.
struct Gaps {
    most_ns: u64,
    all: Range<usize>,
    /// The end of the latest stretch, and the minimums that were quoted in it.
    now: Timestamp,
    quoting: Vec<Range<usize>>,
    /// Each run of the other minimums by its first, with its end and the start of its gap.
    open: BTreeMap<usize, (usize, Timestamp)>,
    /// For each minimum, how many gaps were too long, less those of the one before.
    too_long_steps: Vec<i64>,
}

impl Gaps {
    fn new(most_ns: u64, minimums: usize) -> Self {
        let (now, open) = Default::default();
        let all = 0..minimums;
        Self {
            most_ns,
            quoting: vec![all.clone()],
            all,
            now,
            open,
            too_long_steps: vec![0; minimums + 1],
        }
    }

    fn add(&mut self, span: &Range<Timestamp>, quoting: Vec<Range<usize>>) {
        // Time that is not eligible ends every gap.
        if span.start != self.now {
            self.end_gaps(self.all.clone());
            self.quoting = vec![self.all.clone()];
        }
        for run in &quoting {
            self.end_gaps(run.clone());
        }
        for Range { mut start, end } in std::mem::replace(&mut self.quoting, quoting) {
            let within = self
                .quoting
                .iter()
                .skip_while(|run| run.end <= start)
                .take_while(|run| run.start < end);
            for run in within.cloned().chain(std::iter::once(end..end)).collect::<Vec<_>>() {
                if start < run.start {
                    self.open.insert(start, (run.start, span.start));
                }
                start = run.end;
            }
        }
        self.now = span.end;
    }

    fn end_gaps(&mut self, minimums: Range<usize>) {
        while let Some((&start, &(end, since))) = self.open.range(..minimums.end).next_back()
            && end > minimums.start
        {
            self.open.remove(&start);
            self.open.extend((start < minimums.start).then_some((start, (minimums.start, since))));
            self.open.extend((minimums.end < end).then_some((minimums.end, (end, since))));
            if (self.now - since) as u64 > self.most_ns {
                self.too_long_steps[start.max(minimums.start)] += 1;
                self.too_long_steps[end.min(minimums.end)] -= 1;
            }
        }
    }

    fn finish(mut self) -> Vec<i64> {
        self.end_gaps(self.all.clone());
        self.too_long_steps
    }
}
