//! The strictest terms that each session would have met.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use firmquote_codec as codec;
use firmquote_model::{Quantity, limits};
use firmquote_rules::{MaxSpread, Percent, Terms};
use firmquote_store::Error;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::eligible::schedule::Window;
use crate::firm::quote::{MinSize, Quote};
use crate::firm::quoter::Quoter;
use crate::judge::session::{Session, Unsure};
use crate::judge::sums::{Detail, PresenceSums};
use crate::judge::timeline::{Accumulator, Stretch, Timeline};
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
        let mut volumes = vec![limits::QUANTITY];
        let needs_volumes = terms.max_size_difference.is_some();
        let mut timeline =
            Timeline::new(input.eligible, StretchRecorder { stretches: Vec::new(), needs_volumes });
        input.for_each_part(|lanes| {
            quoter.follow(lanes, MinSize::new(terms), &mut timeline);
            volumes.extend(lanes.volumes().filter(|&volume| volume < limits::QUANTITY));
            volumes.sort_unstable();
            volumes.dedup();
        })?;
        Ok(Frontier {
            tightest: tightest_spread(input, &timeline.finish())?,
            volumes: self.passing_volumes(quoter, input, &volumes)?,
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
        let mut sums = PresenceSums::new(&terms, Detail::Verdict);
        for (Window { span, spread_factor }, quote) in &recorded.stretches {
            sums.add(&Stretch {
                span: span.clone(),
                spread_factor: *spread_factor,
                quote,
                row: None,
            });
        }
        Ok(is_met(input, &sums))
    })?;
    Ok(Some(first).filter(|&spread| spread <= WIDEST))
}

impl FrontierJob {
    /// The ranges of minimum volumes under which the session is met, from the largest down.
    ///
    /// Only the orders' own `volumes` are tried: a minimum between two of them acts as the larger
    /// does.
    fn passing_volumes(
        &self,
        quoter: &mut Quoter,
        input: &SessionInput<'_, '_>,
        volumes: &[Quantity],
    ) -> codec::Result<Vec<RangeInclusive<Quantity>>> {
        let mut passes = |terms: &Terms, min_volume| {
            let mut timeline =
                Timeline::new(input.eligible, PresenceSums::new(terms, Detail::Verdict));
            input.for_each_part(|lanes| {
                quoter.follow(lanes, MinSize { min_volume, ..MinSize::new(terms) }, &mut timeline);
            })?;
            Ok(is_met(input, &timeline.finish()))
        };
        // Without a limit on the size difference, a smaller minimum never does worse.
        let terms = &input.obligation.terms;
        let mut lenient = *terms;
        lenient.max_size_difference = None;
        let fails = |at| passes(&lenient, volumes[at as usize]).map(|is_met| !is_met);
        let first_failing = bisect(volumes.len() as u64, fails)? as usize;
        if terms.max_size_difference.is_none() {
            return Ok(volumes[..first_failing]
                .last()
                .map(|&largest| 0..=largest)
                .into_iter()
                .collect());
        }
        let mut passing: Vec<RangeInclusive<_>> = Vec::new();
        for at in (0..first_failing).rev() {
            if passes(terms, volumes[at])? {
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
    stretches: Vec<(Window, Quote)>,
    needs_volumes: bool,
}

impl Accumulator for StretchRecorder {
    fn needs_volumes(&self) -> bool {
        self.needs_volumes
    }

    fn add(&mut self, stretch: &Stretch<'_>) {
        self.stretches.push((
            Window { span: stretch.span.clone(), spread_factor: stretch.spread_factor },
            *stretch.quote,
        ));
    }
}
