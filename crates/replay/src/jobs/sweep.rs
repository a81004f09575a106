//! Every combination of a grid of terms, from one reading of the log.
//!
//! One pass gives the quote under every volume. For each, time is summed under the tightest spread
//! that it meets, and presence is only a threshold.

use firmquote_codec as codec;
use firmquote_model::Quantity;
use firmquote_model::text::grouped;
use firmquote_rules::{Grid, Percent, Terms};
use firmquote_store::Error;
use serde::{Deserialize, Serialize};

use crate::firm::quote::MinSize;
use crate::firm::quoter::Quoter;
use crate::firm::volumes::MultiQuoter;
use crate::judge::limits::Limits;
use crate::judge::session::Session;
use crate::judge::timeline::{Accumulator, Gaps, Stretch, Timeline};
use crate::judge::verdict::{Requirement, Verdict};
use crate::sessions::coverage::Coverage;
use crate::sessions::driver::Run;
use crate::sessions::job::{SessionInput, SessionJob};
use crate::sessions::plan::Plan;
use crate::sessions::progress::Progress;

/// The most combinations over all symbols and participants. The sums take four bytes or more for
/// each.
const MOST_CELLS: usize = 20_000_000;

/// One combination of the swept terms. `None` is the value in force on each date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Combination {
    /// The minimum volume.
    pub min_volume: Option<Quantity>,
    /// The maximum spread.
    pub max_spread: Option<Percent>,
    /// The minimum presence.
    pub min_presence: Option<Percent>,
}

/// A combination with its place in the grid.
pub(super) struct GridPoint {
    pub(super) terms: Combination,
    /// The index of its volume and spread among all such pairs.
    pub(super) pair: usize,
    /// The index of its presence.
    pub(super) presence: usize,
}

/// Every combination, by volume, then spread, then presence.
pub(super) fn grid_points(grid: &Grid) -> impl Iterator<Item = GridPoint> {
    let pairs = grid
        .volumes()
        .iter()
        .flat_map(|&volume| grid.spreads().iter().map(move |&spread| (volume, spread)));
    pairs.enumerate().flat_map(move |(pair, (min_volume, max_spread))| {
        let presences = grid.presences().iter().enumerate();
        presences.map(move |(presence, &min_presence)| GridPoint {
            terms: Combination { min_volume, max_spread, min_presence },
            pair,
            presence,
        })
    })
}

/// For each volume and spread, a session's quoted time, and its longest gap if that has a limit.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Swept(pub(super) Vec<(u64, u64)>);

impl Session<'_, Swept> {
    /// The verdict and the quoted time under each combination of the grid that was swept.
    pub fn outcomes(&self, grid: &Grid) -> impl Iterator<Item = (Combination, Verdict, u64)> {
        grid_points(grid).map(|GridPoint { terms, pair, .. }| {
            let (quoted_ns, gap_ns) = self.result.0[pair];
            let requirement = Requirement::with_presence(
                &self.obligation.terms,
                terms.min_presence,
                self.eligible_ns,
            );
            (terms, self.verdict_under(requirement, quoted_ns, gap_ns), quoted_ns)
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
        let cells = self.sessions_per_date().saturating_mul(grid.combinations());
        if cells > MOST_CELLS {
            let [cells, most] = [cells, MOST_CELLS].map(|count| grouped(count as u64));
            return Err(Error::Refused(format!(
                "the sweep has {cells} cells over all symbols and participants: expected at most {most}; narrow it, or pass `symbol`"
            )).into());
        }
        let mut run = Run::new(self, SweepJob { grid }, progress);
        run.each(|session| take(&session))?;
        Ok(run.coverage)
    }
}

struct SweepJob<'g> {
    grid: &'g Grid,
}

#[derive(Default)]
struct SweepScratch {
    quoter: Quoter,
    multi_quoter: MultiQuoter,
}

impl<'p> SessionJob<'p> for SweepJob<'_> {
    type Scratch = SweepScratch;
    type Output = Swept;

    fn largest_volume(&self, of_terms: Quantity) -> Quantity {
        self.grid
            .volumes()
            .iter()
            .map(|volume| volume.unwrap_or(of_terms))
            .max()
            .unwrap_or(of_terms)
    }

    fn heap_bytes(&self, sessions: usize, _: u64) -> usize {
        sessions * self.grid.volumes().len() * self.grid.spreads().len() * size_of::<(u64, u64)>()
    }

    fn evaluate(
        &self,
        scratch: &mut SweepScratch,
        input: &SessionInput<'p, '_>,
    ) -> codec::Result<Swept> {
        let terms = &input.obligation.terms;
        let limits: Vec<_> =
            self.grid.spreads().iter().map(|&spread| Limits::with_spread(terms, spread)).collect();
        let minimums: Vec<_> =
            self.grid.volumes().iter().map(|it| it.unwrap_or(terms.min_volume)).collect();
        let timeline = |_| Timeline::new(input.eligible, SpreadHistogram::new(terms, &limits));
        let mut timelines: Vec<_> = minimums.iter().map(timeline).collect();
        input.for_each_part(|lanes| {
            if terms.max_size_difference.is_none() {
                scratch.multi_quoter.follow(lanes, &minimums, terms.min_value, &mut timelines);
            } else {
                // The firm volumes take a pass for each minimum.
                for (&min_volume, timeline) in minimums.iter().zip(&mut timelines) {
                    let min_size = MinSize { min_volume, ..MinSize::new(terms) };
                    scratch.quoter.follow(lanes, min_size, timeline);
                }
            }
        })?;
        let mut swept = Vec::with_capacity(timelines.len() * limits.len());
        for timeline in timelines {
            let histogram = timeline.finish();
            let mut quoted_ns = 0;
            for (at, tightest_ns) in histogram.tightest_ns[..limits.len()].iter().enumerate() {
                quoted_ns += tightest_ns;
                swept.push((quoted_ns, histogram.gaps.get(at).map_or(0, |gaps| gaps.longest_ns)));
            }
        }
        Ok(Swept(swept))
    }
}

/// Eligible time, by the tightest spread limit that the quote met.
struct SpreadHistogram<'a> {
    /// From the tightest to the widest.
    limits: &'a [Limits],
    needs_volumes: bool,
    /// One entry for each limit, and then the time that met none.
    tightest_ns: Vec<u64>,
    /// The gaps under each limit. It is empty unless the terms limit gaps.
    gaps: Vec<Gaps>,
}

impl<'a> SpreadHistogram<'a> {
    fn new(terms: &Terms, limits: &'a [Limits]) -> Self {
        let gap_trackers = if terms.max_gap_ns.is_some() { limits.len() } else { 0 };
        Self {
            limits,
            needs_volumes: terms.max_size_difference.is_some(),
            tightest_ns: vec![0; limits.len() + 1],
            gaps: vec![Gaps::default(); gap_trackers],
        }
    }
}

impl Accumulator for SpreadHistogram<'_> {
    fn needs_volumes(&self) -> bool {
        self.needs_volumes
    }

    #[inline(always)]
    fn add(&mut self, stretch: &Stretch<'_>) {
        let failed = match self.limits[0].prices_if_sized(stretch.quote) {
            Ok(prices) => self
                .limits
                .partition_point(|limits| !limits.is_tight(prices, stretch.spread_factor)),
            Err(_) => self.limits.len(),
        };
        self.tightest_ns[failed] += stretch.length_ns();
        for gaps in self.gaps.iter_mut().take(failed) {
            gaps.add(&stretch.span);
        }
    }
}
