//! The strictest terms that each session would have met.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use firmquote_codec as codec;
use firmquote_model::{Quantity, Side, limits};
use firmquote_rules::{MaxSpread, Percent};
use firmquote_store::Error;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::every_volume;
use crate::eligible::intervals::Interval;
use crate::firm::changes::Changes;
use crate::firm::market::Best;
use crate::firm::quote::{MinSize, Quote};
use crate::firm::quoter::Quoter;
use crate::firm::resting::RestingOrders;
use crate::judge::limits::Limits;
use crate::judge::session::{Session, Unsure};
use crate::judge::sums::{Detail, PresenceSums};
use crate::judge::timeline::{Accumulator, Stretch};
use crate::judge::verdict::Requirement;
use crate::sessions::coverage::Coverage;
use crate::sessions::driver::Run;
use crate::sessions::job::{SessionInput, SessionJob};
use crate::sessions::plan::Plan;
use crate::sessions::progress::Progress;

/// The widest spread that a rulebook may hold, in ten-thousandths of a per cent.
const WIDEST: u64 = 10u64.pow(14);

/// What one session would have met, with its other terms as they are.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Frontier {
    /// The tightest spread that passes, in ten-thousandths of a per cent.
    tightest: Option<u64>,
    /// Volumes that pass, from the largest down.
    volumes: Vec<RangeInclusive<Quantity>>,
}

fn spread_pct(ten_thousandths: u64) -> Decimal {
    Decimal::from_i128_with_scale(ten_thousandths.into(), 4)
}

impl Frontier {
    /// The tightest spread, rounded up to four decimals.
    pub fn tightest_spread_pct(&self) -> Option<Decimal> {
        self.tightest.map(spread_pct)
    }

    /// The largest volume.
    pub fn largest_volume(&self) -> Option<Quantity> {
        self.volumes.first().map(|range| *range.end())
    }
}

/// The frontiers of many sessions, by symbol and participant.
#[derive(Clone, Debug, Default)]
pub struct Frontiers<'a>(BTreeMap<(&'a str, &'a str), (Vec<Frontier>, Unsure)>);

impl<'a> Frontiers<'a> {
    /// Adds a session that was run with `every_volume`.
    pub fn add(&mut self, session: &Session<'a, Frontier>) {
        let (sessions, unsure) =
            self.0.entry((session.symbol, &session.obligation.participant)).or_default();
        unsure.add(session);
        if session.is_judged() {
            sessions.push(session.result.clone());
        }
    }

    /// The sessions of a symbol and participant that are left out, or counted though in doubt.
    pub fn unsure(&self, key: (&'a str, &'a str)) -> Unsure {
        self.0.get(&key).map(|&(_, unsure)| unsure).unwrap_or_default()
    }

    /// For each symbol and participant: the number of sessions, and the strictest terms that at
    /// least `pass_rate` of them would have met.
    pub fn at(
        &self,
        pass_rate: Percent,
    ) -> impl Iterator<Item = ((&'a str, &'a str), u64, Frontier)> {
        self.0.iter().map(move |(&key, (sessions, _))| {
            let needed = pass_rate.least_of(sessions.len() as u64).max(1) as usize;
            (key, sessions.len() as u64, strictest_met_by(needed, sessions))
        })
    }
}

/// The tightest spread and the largest volume that at least `needed` of the sessions pass.
fn strictest_met_by(needed: usize, sessions: &[Frontier]) -> Frontier {
    let mut spreads: Vec<_> = sessions.iter().filter_map(|session| session.tightest).collect();
    spreads.sort_unstable();

    let ranges = sessions.iter().flat_map(|session| &session.volumes);
    let mut starts: Vec<_> = ranges.clone().map(|range| *range.start()).collect();
    let mut ends: Vec<_> = ranges.map(|range| *range.end()).collect();
    starts.sort_unstable();
    ends.sort_unstable();
    let sessions_passing = |volume| {
        starts.partition_point(|&start| start <= volume) - ends.partition_point(|&end| end < volume)
    };
    let largest = ends.iter().copied().rfind(|&volume| sessions_passing(volume) >= needed);
    Frontier {
        tightest: spreads.get(needed - 1).copied(),
        volumes: largest.map(|volume| volume..=volume).into_iter().collect(),
    }
}

impl Plan<'_> {
    /// Gives `take` each session with its frontier, which is empty unless the session is judged.
    /// `every_volume` goes on below the largest volume, as [`Frontiers`] needs.
    pub fn frontier<'s, E: From<Error>>(
        &'s self,
        every_volume: bool,
        progress: &Progress,
        mut take: impl FnMut(&Session<'s, Frontier>) -> Result<(), E>,
    ) -> Result<Coverage, E> {
        let mut run = Run::new(self, FrontierJob { every_volume }, progress);
        run.each(|session| take(&session))?;
        Ok(run.coverage)
    }
}

struct FrontierJob {
    every_volume: bool,
}

impl<'p> SessionJob<'p> for FrontierJob {
    type Scratch = Quoter;
    type Output = Frontier;

    fn largest_volume(&self, _: Quantity) -> Quantity {
        limits::QUANTITY
    }

    fn evaluate(
        &self,
        quoter: &mut Quoter,
        input: &SessionInput<'p, '_>,
    ) -> codec::Result<Frontier> {
        if input.schedule.shortfall.is_some() || input.eligible_ns == 0 {
            return Ok(Frontier::default());
        }
        let terms = &input.obligation.terms;
        let needs_volumes = terms.max_size_difference.is_some();
        let mut timeline = input.timeline(StretchRecorder { stretches: Vec::new(), needs_volumes });
        input.for_each_quoting_part(|lanes| {
            quoter.follow(lanes, MinSize::new(terms), &mut timeline)
        })?;
        Ok(Frontier {
            tightest: tightest_spread(input, &timeline.finish())?,
            volumes: self.passing_volumes(quoter, input)?,
        })
    }
}

fn is_met(input: &SessionInput<'_, '_>, sums: &PresenceSums) -> bool {
    let requirement = Requirement::new(&input.obligation.terms, input.eligible_ns);
    requirement.is_met(sums.figures.quoted_ns, sums.figures.longest_gap_ns)
}

/// The first number in `0..count` for which `holds` is true, or else `count`. Once true, `holds`
/// must stay true for all larger numbers.
fn bisect(count: u64, mut holds: impl FnMut(u64) -> codec::Result<bool>) -> codec::Result<u64> {
    let mut low = 0;
    let mut high = count;
    while low < high {
        let middle = u64::midpoint(low, high);
        if holds(middle)? {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    Ok(low)
}

/// The tightest spread limit under which the session is met, in ten-thousandths of a per cent.
fn tightest_spread(
    input: &SessionInput<'_, '_>,
    recorded: &StretchRecorder,
) -> codec::Result<Option<u64>> {
    let first = bisect(WIDEST + 1, |spread| {
        let mut terms = input.obligation.terms;
        terms.max_spread =
            MaxSpread::Relative(Percent::new(spread_pct(spread)).expect("it is within the limit"));
        let mut sums = PresenceSums::new(&terms, Limits::new(&terms, input.ticks), Detail::Verdict);
        for (Interval { span, conditions }, quote, market) in &recorded.stretches {
            let span = span.clone();
            sums.add(&Stretch { span, conditions: *conditions, quote, market: *market, row: None });
        }
        Ok(is_met(input, &sums))
    })?;
    Ok(Some(first).filter(|&spread| spread <= WIDEST))
}

/// The volumes of the participant's orders, and the largest that a rulebook may hold. They ascend.
fn order_volumes(input: &SessionInput<'_, '_>) -> codec::Result<Vec<Quantity>> {
    let mut volumes = vec![limits::QUANTITY];
    input.for_each_part(|lanes| {
        volumes.extend(lanes.volumes().filter(|&volume| volume < limits::QUANTITY));
        volumes.sort_unstable();
        volumes.dedup();
    })?;
    Ok(volumes)
}

/// What the orders at a price or better ever come to, up to `most` and with it. They ascend.
fn summed_volumes(input: &SessionInput<'_, '_>, most: Quantity) -> codec::Result<Vec<Quantity>> {
    let mut volumes = BTreeSet::from([most]);
    let mut changes = Changes::default();
    input.for_each_part(|lanes| {
        let mut orders = RestingOrders::new(MinSize::ANY);
        changes.each(lanes, |_, ends| {
            orders.apply(lanes, ends);
            for side in [Side::Buy, Side::Sell] {
                volumes.extend(orders.running_volumes(side).take_while(|&volume| volume < most));
            }
        });
    })?;
    Ok(volumes.into_iter().collect())
}

impl FrontierJob {
    /// The ranges of minimum volumes under which the session is met, from the largest down.
    ///
    /// Only volumes that occur need be tried: a minimum between two of them acts as the larger does.
    fn passing_volumes(
        &self,
        quoter: &mut Quoter,
        input: &SessionInput<'_, '_>,
    ) -> codec::Result<Vec<RangeInclusive<Quantity>>> {
        let terms = &input.obligation.terms;
        let mut passes = |limits: &Limits, min_volume| {
            let mut timeline =
                input.timeline(PresenceSums::new(terms, limits.clone(), Detail::Verdict));
            input.for_each_quoting_part(|lanes| {
                quoter.follow(lanes, MinSize { min_volume, ..MinSize::new(terms) }, &mut timeline);
            })?;
            Ok(is_met(input, &timeline.finish()))
        };
        // Under these limits a smaller minimum never does worse, so they give an upper bound.
        let all_limits = input.limits();
        let fewer_limits = all_limits.monotonic_in_volume();
        let mut fails = |volume| {
            passes(fewer_limits.as_ref().unwrap_or(&all_limits), volume).map(|is_met| !is_met)
        };
        let mut volumes = if terms.summed {
            Vec::from_iter(bisect(limits::QUANTITY + 1, fails)?.checked_sub(1))
        } else {
            let mut volumes = order_volumes(input)?;
            let first_failing = bisect(volumes.len() as u64, |at| fails(volumes[at as usize]))?;
            volumes.truncate(first_failing as usize);
            volumes
        };
        let Some(&most) = volumes.last() else { return Ok(Vec::new()) };
        if fewer_limits.is_none() {
            return Ok(vec![0..=most]);
        }
        if terms.summed {
            volumes = summed_volumes(input, most)?;
        }
        // A replay for each volume is quicker only in a deep book with few volumes.
        let is_shallow = every_volume::most_live_orders(input)? <= 4 * volumes.len();
        let all_at_once =
            is_shallow.then(|| every_volume::met_under(input, &volumes)).transpose()?;
        let mut passing: Vec<RangeInclusive<_>> = Vec::new();
        for at in (0..volumes.len()).rev() {
            let known = all_at_once.as_ref().map(|is_met| Ok(is_met[at]));
            if known.unwrap_or_else(|| passes(&all_limits, volumes[at]))? {
                let start = volumes[..at].last().map_or(0, |below| below + 1);
                let touching = passing.pop_if(|above| *above.start() == volumes[at] + 1);
                let end = touching.map_or(volumes[at], |above| *above.end());
                passing.push(start..=end);
                if !self.every_volume {
                    break;
                }
            }
        }
        Ok(passing)
    }
}

/// Keeps every stretch, so that many spread limits can be tried without reading the log again.
struct StretchRecorder {
    stretches: Vec<(Interval, Quote, Best)>,
    needs_volumes: bool,
}

impl Accumulator for StretchRecorder {
    fn needs_volumes(&self) -> bool {
        self.needs_volumes
    }

    fn add(&mut self, stretch: &Stretch<'_>) {
        self.stretches.push((
            Interval { span: stretch.span.clone(), conditions: stretch.conditions },
            *stretch.quote,
            stretch.market,
        ));
    }
}
