//! The strictest terms that each session would have met.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use firmquote_codec as codec;
use firmquote_model::{Quantity, limits};
use firmquote_rules::{MaxSpread, Percent, Terms};
use firmquote_store::Error;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::firm::lanes;
use crate::firm::quote::Sieve;
use crate::firm::quoter::Quoter;
use crate::judge::sums::Meter;
use crate::judge::timeline::{Gauge, Stretch, Timeline, Window};
use crate::sessions::driver::{Case, Job, Run};
use crate::{Coverage, Detail, Plan, Progress, Quote, Session};

/// The widest spread that a rulebook may hold, in ten-thousandths of a per cent.
const WIDEST: u64 = 10u64.pow(14);

/// What one session would have met, with its other terms as they are.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Frontier {
    /// In ten-thousandths of a per cent.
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
pub struct Frontiers<'a>(BTreeMap<(&'a str, &'a str), Vec<Frontier>>);

impl<'a> Frontiers<'a> {
    /// Adds a session that was run with `every_volume`.
    pub fn add(&mut self, session: &Session<'a, Frontier>) {
        let sessions = self.0.entry((session.symbol, &session.obligation.participant)).or_default();
        sessions.extend(session.is_judged().then(|| session.result.clone()));
    }

    /// For each symbol and participant: the number of sessions, and the strictest terms that at
    /// least `pass_rate` of them would have met.
    pub fn at(
        &self,
        pass_rate: Percent,
    ) -> impl Iterator<Item = ((&'a str, &'a str), u64, Frontier)> {
        self.0.iter().map(move |(&key, sessions)| {
            let needed = pass_rate.least_of(sessions.len() as u64).max(1) as usize;
            let mut spreads: Vec<_> = sessions.iter().filter_map(|it| it.tightest).collect();
            spreads.sort_unstable();
            let ranges = sessions.iter().flat_map(|it| &it.volumes);
            let (mut starts, mut ends): (Vec<Quantity>, Vec<Quantity>) =
                ranges.map(|it| (it.start(), it.end())).unzip();
            starts.sort_unstable();
            ends.sort_unstable();
            let passing = |volume| {
                starts.partition_point(|&it| it <= volume) - ends.partition_point(|&it| it < volume)
            };
            let largest = ends.iter().copied().rfind(|&volume| passing(volume) >= needed);
            let volumes = largest.map(|volume| volume..=volume).into_iter().collect();
            (
                key,
                sessions.len() as u64,
                Frontier { tightest: spreads.get(needed - 1).copied(), volumes },
            )
        })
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
        let mut run = Run::new(self, Search { every_volume }, progress);
        run.each(|session| take(&session))?;
        Ok(run.coverage)
    }
}

struct Search {
    every_volume: bool,
}

impl<'p> Job<'p> for Search {
    type Scratch = Quoter;
    type Output = Frontier;

    fn evaluate(&self, quoter: &mut Quoter, case: &Case<'p, '_>) -> codec::Result<Frontier> {
        if case.schedule.shortfall.is_some() || case.eligible_ns == 0 {
            return Ok(Frontier::default());
        }
        let terms = &case.obligation.terms;
        let (mut volumes, needs_volumes) =
            (vec![limits::QUANTITY], terms.max_size_difference.is_some());
        let mut timeline =
            Timeline::new(case.eligible, Recording { stretches: Vec::new(), needs_volumes });
        lanes::each(case.segment, &case.obligation.accounts, terms.volume_basis, |lanes| {
            quoter.follow(lanes, Sieve::new(terms), &mut timeline);
            volumes.extend(lanes.volumes().filter(|&volume| volume < limits::QUANTITY));
            volumes.sort_unstable();
            volumes.dedup();
        })?;
        Ok(Frontier {
            tightest: tightest(case, &timeline.finish())?,
            volumes: self.passing(quoter, case, &volumes)?,
        })
    }
}

fn is_met(case: &Case<'_, '_>, meter: &Meter) -> bool {
    case.obligation.terms.is_met(
        case.eligible_ns,
        meter.figures.quoted_ns,
        meter.figures.longest_gap_ns,
    )
}

/// The first of `0..count` for which `holds`, which holds for all later ones too, or else `count`.
fn bisect(count: u64, mut holds: impl FnMut(u64) -> codec::Result<bool>) -> codec::Result<u64> {
    let (mut low, mut high) = (0, count);
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if holds(middle)? { (low, middle) } else { (middle + 1, high) };
    }
    Ok(low)
}

fn tightest(case: &Case<'_, '_>, recording: &Recording) -> codec::Result<Option<u64>> {
    let first = bisect(WIDEST + 1, |spread| {
        let mut terms = case.obligation.terms;
        terms.max_spread =
            MaxSpread::Relative(Percent::new(spread_pct(spread)).expect("it is within the limit"));
        let mut meter = Meter::new(&terms, Detail::Verdict);
        for (Window { span, spread_factor }, quote) in &recording.stretches {
            meter.measure(&Stretch {
                span: span.clone(),
                spread_factor: *spread_factor,
                quote,
                row: None,
            });
        }
        Ok(is_met(case, &meter))
    })?;
    Ok(Some(first).filter(|&spread| spread <= WIDEST))
}

impl Search {
    /// Every minimum between two of the orders' `volumes` acts as the larger does.
    fn passing(
        &self,
        quoter: &mut Quoter,
        case: &Case<'_, '_>,
        volumes: &[Quantity],
    ) -> codec::Result<Vec<RangeInclusive<Quantity>>> {
        let mut passes = |terms: &Terms, min_volume| {
            let mut timeline = Timeline::new(case.eligible, Meter::new(terms, Detail::Verdict));
            lanes::each(case.segment, &case.obligation.accounts, terms.volume_basis, |lanes| {
                quoter.follow(lanes, Sieve { min_volume, ..Sieve::new(terms) }, &mut timeline);
            })?;
            Ok(is_met(case, &timeline.finish()))
        };
        // Without a limit on the size difference, a smaller minimum never does worse.
        let (terms, mut lenient) = (&case.obligation.terms, case.obligation.terms);
        lenient.max_size_difference = None;
        let bound = bisect(volumes.len() as u64, |at| {
            passes(&lenient, volumes[at as usize]).map(|met| !met)
        })? as usize;
        if terms.max_size_difference.is_none() {
            return Ok(volumes[..bound].last().map(|&largest| 0..=largest).into_iter().collect());
        }
        let mut passing: Vec<RangeInclusive<_>> = Vec::new();
        for at in (0..bound).rev() {
            if passes(terms, volumes[at])? {
                let end = passing
                    .pop_if(|above| *above.start() == volumes[at] + 1)
                    .map_or(volumes[at], |above| *above.end());
                passing.push(volumes[..at].last().map_or(0, |below| below + 1)..=end);
                if !self.every_volume {
                    break;
                }
            }
        }
        Ok(passing)
    }
}

struct Recording {
    stretches: Vec<(Window, Quote)>,
    needs_volumes: bool,
}

impl Gauge for Recording {
    fn needs_volumes(&self) -> bool {
        self.needs_volumes
    }

    fn measure(&mut self, stretch: &Stretch<'_>) {
        self.stretches.push((
            Window { span: stretch.span.clone(), spread_factor: stretch.spread_factor },
            *stretch.quote,
        ));
    }
}
