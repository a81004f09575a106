//! Every combination of a grid of terms, from one reading of the log.
//!
//! One pass gives the quote under every volume. For each volume and distance, time is summed under
//! the tightest spread that it meets, and presence is only a threshold.

use firmquote_codec as codec;
use firmquote_model::Quantity;
use firmquote_model::text::grouped;
use firmquote_rules::{Grid, MaxSpread, Percent, Terms};
use firmquote_store::Error;
use serde::{Deserialize, Serialize};

use crate::firm::quote::MinSize;
use crate::firm::quoter::Quoter;
use crate::firm::volumes::MultiQuoter;
use crate::judge::limits::{Limits, Widening};
use crate::judge::session::Session;
use crate::judge::timeline::{Accumulator, Gaps, Stretch};
use crate::judge::verdict::Verdict;
use crate::sessions::coverage::Coverage;
use crate::sessions::driver::Run;
use crate::sessions::job::{SessionInput, SessionJob};
use crate::sessions::needs::ONE_VENUE;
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
    pub(super) max_distance: Option<Percent>,
    /// The index of its volume, spread and distance among all such sets of limits.
    pub(super) limits: usize,
    /// The index of its presence.
    pub(super) presence: usize,
}

/// Every combination, by volume, then spread, then distance, then presence.
pub(super) fn grid_points(grid: &Grid) -> impl Iterator<Item = GridPoint> {
    let [spreads, distances, presences] = [grid.spreads(), grid.distances(), grid.presences()];
    (0..grid.combinations()).map(move |at| {
        let limits = at / presences.len();
        let presence = at % presences.len();
        let terms = Combination {
            min_volume: grid.volumes()[limits / distances.len() / spreads.len()],
            max_spread: spreads[limits / distances.len() % spreads.len()],
            min_presence: presences[presence],
        };
        GridPoint { terms, max_distance: distances[limits % distances.len()], limits, presence }
    })
}

/// Every combination of a grid with no distances, by volume, then spread, then presence.
pub fn combinations(grid: &Grid) -> impl Iterator<Item = Combination> {
    grid_points(grid).map(|point| point.terms)
}

/// For each volume, spread and distance, a session's quoted time, and its longest gap if that has
/// a limit.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Swept(pub(super) Vec<(u64, u64)>);

/// How one session comes out under one combination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SweptOutcome {
    /// The volume, the spread and the presence.
    pub terms: Combination,
    /// The maximum distance, if that was swept.
    pub max_distance: Option<Percent>,
    /// The verdict.
    pub verdict: Verdict,
    /// The quoted time.
    pub quoted_ns: u64,
}

impl Session<'_, Swept> {
    /// The outcome under each combination of the grid that was swept.
    pub fn swept(&self, grid: &Grid) -> impl Iterator<Item = SweptOutcome> {
        grid_points(grid).map(|GridPoint { terms, max_distance, limits, .. }| {
            let (quoted_ns, gap_ns) = self.result.0[limits];
            let verdict = self.verdict_on(terms.min_presence, quoted_ns, gap_ns);
            SweptOutcome { terms, max_distance, verdict, quoted_ns }
        })
    }

    /// The same as each combination with its verdict and its quoted time, and no distance.
    pub fn outcomes(&self, grid: &Grid) -> impl Iterator<Item = (Combination, Verdict, u64)> {
        self.swept(grid).map(|outcome| (outcome.terms, outcome.verdict, outcome.quoted_ns))
    }
}

impl Plan<'_> {
    /// What a sweep over `grid` must say beyond the plan's [warnings](Self::warnings).
    pub fn sweep_warning(&self, grid: &Grid) -> Option<String> {
        let is_said = self.warnings().iter().any(|warning| warning == ONE_VENUE);
        (grid.distances() != [None] && !is_said).then(|| ONE_VENUE.to_owned())
    }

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
        let job = SweepJob { grid };
        self.check_market(|terms| job.needs_market(terms))?;
        let mut run = Run::new(self, job, progress);
        run.each(|session| take(&session))?;
        Ok(run.coverage)
    }
}

struct SweepJob<'g> {
    grid: &'g Grid,
}

impl SweepJob<'_> {
    fn results_per_session(&self) -> usize {
        self.grid.combinations() / self.grid.presences().len()
    }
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

    fn needs_market(&self, terms: &Terms) -> bool {
        terms.needs_market() || self.grid.distances() != [None]
    }

    fn heap_bytes(&self, sessions: usize, _: u64) -> usize {
        sessions * self.results_per_session() * size_of::<(u64, u64)>()
    }

    fn evaluate(
        &self,
        scratch: &mut SweepScratch,
        input: &SessionInput<'p, '_>,
    ) -> codec::Result<Swept> {
        let terms = &input.obligation.terms;
        let limits_at = |&distance: &Option<Percent>| {
            let with_spread = |&spread: &Option<Percent>| {
                let mut terms = *terms;
                terms.max_spread = spread.map_or(terms.max_spread, MaxSpread::Relative);
                terms.max_distance = distance.or(terms.max_distance);
                Limits::new(&terms, input.ticks)
            };
            Widening::new(self.grid.spreads().iter().map(with_spread).collect())
        };
        let limits: Vec<_> = self.grid.distances().iter().map(limits_at).collect();
        let minimums: Vec<_> =
            self.grid.volumes().iter().map(|it| it.unwrap_or(terms.min_volume)).collect();
        let timeline = |_| input.timeline(Histograms::new(terms, &limits));
        let mut timelines: Vec<_> = minimums.iter().map(timeline).collect();
        input.for_each_quoting_part(|lanes| {
            if terms.max_size_difference.is_none() && !terms.summed {
                scratch.multi_quoter.follow(lanes, &minimums, terms.min_value, &mut timelines);
            } else {
                // The firm volumes take a pass for each minimum.
                for (&min_volume, timeline) in minimums.iter().zip(&mut timelines) {
                    let min_size = MinSize { min_volume, ..MinSize::new(terms) };
                    scratch.quoter.follow(lanes, min_size, timeline);
                }
            }
        })?;
        let mut swept = Vec::with_capacity(self.results_per_session());
        for timeline in timelines {
            let mut by_distance = timeline.finish().by_distance;
            for spread in 0..self.grid.spreads().len() {
                for histogram in &mut by_distance {
                    // What meets one spread meets the next too.
                    let quoted_ns = histogram.tightest_ns[spread];
                    histogram.tightest_ns[spread + 1] += quoted_ns;
                    swept.push((
                        quoted_ns,
                        histogram.gaps.get(spread).map_or(0, |it| it.longest_ns),
                    ));
                }
            }
        }
        Ok(Swept(swept))
    }
}

/// Eligible time, by the tightest spread limit that the quote met.
struct SpreadHistogram<'a> {
    limits: &'a Widening,
    /// One entry for each limit, and then the time that met none.
    tightest_ns: Vec<u64>,
    /// The gaps under each limit. It is empty unless the terms limit gaps.
    gaps: Vec<Gaps>,
}

/// The accumulator of a sweep under one minimum volume.
struct Histograms<'a> {
    by_distance: Vec<SpreadHistogram<'a>>,
    needs_volumes: bool,
}

impl<'a> Histograms<'a> {
    /// `limits` are by distance.
    fn new(terms: &Terms, limits: &'a [Widening]) -> Self {
        let histogram = |limits: &'a Widening| SpreadHistogram {
            limits,
            tightest_ns: vec![0; limits.len() + 1],
            gaps: vec![Gaps::default(); terms.max_gap_ns.map_or(0, |_| limits.len())],
        };
        Self {
            by_distance: limits.iter().map(histogram).collect(),
            needs_volumes: terms.max_size_difference.is_some(),
        }
    }
}

impl Accumulator for Histograms<'_> {
    fn needs_volumes(&self) -> bool {
        self.needs_volumes
    }

    #[inline(always)]
    fn add(&mut self, stretch: &Stretch<'_>) {
        for SpreadHistogram { limits, tightest_ns, gaps } in &mut self.by_distance {
            let failed = limits.count_failed(stretch.quote, stretch.market, stretch.conditions);
            tightest_ns[failed] += stretch.length_ns();
            for gaps in gaps.iter_mut().take(failed) {
                gaps.add(&stretch.span);
            }
        }
    }
}
