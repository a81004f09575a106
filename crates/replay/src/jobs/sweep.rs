//! Every combination of a grid of terms, from one reading of the log.
//!
//! One pass gives the quote under every volume. For each, time is summed under the tightest spread
//! that it meets, and presence is only a threshold.

use std::collections::BTreeMap;

use firmquote_codec as codec;
use firmquote_model::Quantity;
use firmquote_model::text::grouped;
use firmquote_rules::{Grid, Percent};
use firmquote_store::Error;
use serde::{Deserialize, Serialize};

use crate::firm::lanes;
use crate::firm::quote::{Limits, Sieve};
use crate::firm::quoter::Quoter;
use crate::firm::volumes::Volumes;
use crate::judge::timeline::{Gaps, Gauge, Stretch, Timeline};
use crate::sessions::driver::{Case, Job, Run};
use crate::{Coverage, Plan, Progress, Session, Unsure, Verdict};

/// The sums take four bytes or more for each of these.
const MOST_CELLS: usize = 20_000_000;

/// One combination. `None` is the value in force on each date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Combination {
    /// The minimum volume.
    pub min_volume: Option<Quantity>,
    /// The maximum spread.
    pub max_spread: Option<Percent>,
    /// The minimum presence.
    pub min_presence: Option<Percent>,
}

/// Each combination in order, with the index of its volume and spread, and of its presence.
fn combinations(grid: &Grid) -> impl Iterator<Item = (Combination, usize, usize)> {
    let pairs = grid
        .volumes()
        .iter()
        .flat_map(|&volume| grid.spreads().iter().map(move |&spread| (volume, spread)));
    pairs.enumerate().flat_map(move |(pair, (min_volume, max_spread))| {
        let presences = grid.presences().iter().enumerate();
        presences.map(move |(at, &min_presence)| {
            (Combination { min_volume, max_spread, min_presence }, pair, at)
        })
    })
}

/// For each volume and spread, a session's quoted time, and its longest gap if that has a limit.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Swept(Vec<(u64, u64)>);

impl Session<'_, Swept> {
    /// The verdict and the quoted time under each combination of the grid that was swept.
    pub fn outcomes(&self, grid: &Grid) -> impl Iterator<Item = (Combination, Verdict, u64)> {
        combinations(grid).map(|(combination, pair, _)| {
            let (mut terms, (quoted_ns, gap_ns)) = (self.obligation.terms, self.result.0[pair]);
            terms.min_presence = combination.min_presence.unwrap_or(terms.min_presence);
            (combination, self.verdict_under(&terms, quoted_ns, gap_ns), quoted_ns)
        })
    }
}

/// One participant's sums in one symbol.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Sums {
    sessions: u64,
    eligible_ns: u128,
    /// For each volume and spread.
    quoted_ns: Vec<u128>,
    /// For each volume, spread and presence, the sessions that met it and no higher presence.
    met_at_most: Vec<u32>,
}

/// The sums for one symbol, participant and combination, over `met` and `breached` sessions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SweepCell<'a> {
    /// The symbol.
    pub symbol: &'a str,
    /// The participant.
    pub participant: &'a str,
    /// The terms.
    pub terms: Combination,
    /// The sessions.
    pub sessions: u64,
    /// Those that met the terms.
    pub met: u64,
    /// Their eligible time.
    pub eligible_ns: u128,
    /// Their quoted time.
    pub quoted_ns: u128,
}

/// A sweep's sums, whose size does not depend on the length of history.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SweepSums {
    /// By symbol and participant.
    sums: BTreeMap<(String, String), Sums>,
    /// The sessions that are left out, or counted though in doubt.
    pub unsure: Unsure,
}

impl SweepSums {
    fn add(&mut self, grid: &Grid, session: &Session<'_, Swept>) {
        self.unsure.add(session);
        let (terms, pairs, presences) =
            (&session.obligation.terms, &session.result.0, grid.presences());
        let key = (session.symbol.to_owned(), session.obligation.participant.clone());
        let sums = self.sums.entry(key).or_insert_with(|| Sums {
            sessions: 0,
            eligible_ns: 0,
            quoted_ns: vec![0; pairs.len()],
            met_at_most: vec![0; grid.combinations()],
        });
        if !session.is_judged() {
            return;
        }
        sums.sessions += 1;
        sums.eligible_ns += u128::from(session.eligible_ns);
        let required = presences
            .iter()
            .map(|it| it.unwrap_or(terms.min_presence).least_of(session.eligible_ns));
        let required_ns: Vec<_> = required.collect();
        for (pair, &(quoted_ns, gap_ns)) in pairs.iter().enumerate() {
            sums.quoted_ns[pair] += u128::from(quoted_ns);
            let met = required_ns.partition_point(|&required_ns| quoted_ns >= required_ns);
            if met > 0 && terms.allows_gap(gap_ns) {
                sums.met_at_most[pair * presences.len() + met - 1] += 1;
            }
        }
    }

    /// Adds another shard's, which was swept over the same grid.
    pub fn merge(&mut self, other: Self) {
        self.unsure.merge(other.unsure);
        for (key, theirs) in other.sums {
            let Some(ours) = self.sums.get_mut(&key) else {
                self.sums.insert(key, theirs);
                continue;
            };
            ours.sessions += theirs.sessions;
            ours.eligible_ns += theirs.eligible_ns;
            ours.quoted_ns
                .iter_mut()
                .zip(theirs.quoted_ns)
                .for_each(|(ours, theirs)| *ours += theirs);
            ours.met_at_most
                .iter_mut()
                .zip(theirs.met_at_most)
                .for_each(|(ours, theirs)| *ours += theirs);
        }
    }

    /// Every cell of the grid that was swept: by symbol, participant, volume, spread and presence.
    pub fn cells(&self, grid: &Grid) -> impl Iterator<Item = SweepCell<'_>> {
        self.sums.iter().flat_map(move |((symbol, participant), sums)| {
            let (presences, mut met) = (grid.presences().len(), 0);
            combinations(grid).map(move |(terms, pair, at)| {
                let counts = &sums.met_at_most[pair * presences..][..presences];
                met = if at == 0 { counts.iter().sum() } else { met - counts[at - 1] };
                let Sums { sessions, eligible_ns, .. } = *sums;
                SweepCell {
                    symbol,
                    participant,
                    terms,
                    sessions,
                    met: met.into(),
                    eligible_ns,
                    quoted_ns: sums.quoted_ns[pair],
                }
            })
        })
    }
}

impl Plan<'_> {
    /// Gives `take` each session with its result under every combination.
    pub fn sweep_sessions<'s, E: From<Error>>(
        &'s self,
        grid: &Grid,
        progress: &Progress,
        mut take: impl FnMut(&Session<'s, Swept>) -> Result<(), E>,
    ) -> Result<Coverage, E> {
        let obligations: usize = self.symbols.iter().map(|bound| bound.duties.len()).sum();
        let cells = obligations.saturating_mul(grid.combinations());
        if cells > MOST_CELLS {
            let [cells, most] = [cells, MOST_CELLS].map(|count| grouped(count as u64));
            return Err(Error::Refused(format!(
                "the sweep has {cells} cells over all symbols and participants: expected at most {most}; narrow it, or pass --symbol"
            )).into());
        }
        let mut run = Run::new(self, Sweep(grid), progress);
        run.each(|session| take(&session))?;
        Ok(run.coverage)
    }

    /// Sums up the sessions under every combination.
    pub fn sweep(&self, grid: &Grid, progress: &Progress) -> Result<(SweepSums, Coverage), Error> {
        let mut sums = SweepSums::default();
        let coverage = self.sweep_sessions::<Error>(grid, progress, |session| {
            sums.add(grid, session);
            Ok(())
        })?;
        Ok((sums, coverage))
    }
}

struct Sweep<'g>(&'g Grid);

impl<'p> Job<'p> for Sweep<'_> {
    type Scratch = (Quoter, Volumes);
    type Output = Swept;

    fn heap_bytes(&self, sessions: usize, _: u64) -> usize {
        sessions * self.0.volumes().len() * self.0.spreads().len() * size_of::<(u64, u64)>()
    }

    fn evaluate(
        &self,
        (quoter, volumes): &mut Self::Scratch,
        case: &Case<'p, '_>,
    ) -> codec::Result<Swept> {
        let (grid, terms) = (self.0, &case.obligation.terms);
        let limits: Vec<_> =
            grid.spreads().iter().map(|&spread| Limits::with_spread(terms, spread)).collect();
        let timeline = |_| {
            let spectrum = Spectrum {
                limits: &limits,
                needs_volumes: terms.max_size_difference.is_some(),
                tightest_ns: vec![0; limits.len() + 1],
                gaps: vec![
                    Gaps::default();
                    if terms.max_gap_ns.is_some() { limits.len() } else { 0 }
                ],
            };
            Timeline::new(case.eligible, spectrum)
        };
        let minimums: Vec<_> =
            grid.volumes().iter().map(|it| it.unwrap_or(terms.min_volume)).collect();
        let mut timelines: Vec<_> = minimums.iter().map(timeline).collect();
        lanes::each(case.segment, &case.obligation.accounts, terms.volume_basis, |lanes| {
            if terms.max_size_difference.is_none() {
                return volumes.follow(lanes, &minimums, terms.min_value, &mut timelines);
            }
            // The firm volumes take a pass for each minimum.
            for (&min_volume, timeline) in minimums.iter().zip(&mut timelines) {
                quoter.follow(lanes, Sieve { min_volume, ..Sieve::new(terms) }, timeline);
            }
        })?;
        let mut swept = Vec::with_capacity(timelines.len() * limits.len());
        for timeline in timelines {
            let (spectrum, mut quoted_ns) = (timeline.finish(), 0);
            for (at, tightest_ns) in spectrum.tightest_ns[..limits.len()].iter().enumerate() {
                quoted_ns += tightest_ns;
                swept.push((quoted_ns, spectrum.gaps.get(at).map_or(0, |gaps| gaps.longest_ns)));
            }
        }
        Ok(Swept(swept))
    }
}

/// Time by the tightest of some ascending spread limits that it meets.
struct Spectrum<'a> {
    limits: &'a [Limits],
    needs_volumes: bool,
    /// The last is the time that meets none.
    tightest_ns: Vec<u64>,
    /// Under each limit, if gaps matter.
    gaps: Vec<Gaps>,
}

impl Gauge for Spectrum<'_> {
    fn needs_volumes(&self) -> bool {
        self.needs_volumes
    }

    #[inline(always)]
    fn measure(&mut self, stretch: &Stretch<'_>) {
        let failed = self.limits[0].sized(stretch.quote).map_or(self.limits.len(), |prices| {
            self.limits.partition_point(|limits| !limits.is_tight(prices, stretch.spread_factor))
        });
        self.tightest_ns[failed] += stretch.length_ns();
        self.gaps.iter_mut().take(failed).for_each(|gaps| _ = gaps.add(&stretch.span));
    }
}
