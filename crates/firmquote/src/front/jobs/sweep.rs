//! Back-testing every combination of some terms.

use std::fmt::Display;
use std::io::Write;
use std::path::Path;

use firmquote_cluster::Work;
use firmquote_model::Date;
use firmquote_replay::{
    self as replay, Combination, DoubtKind as Doubt, Query, SweepSums, Swept, SweptOutcome, Unsure,
    Verdict,
};
use firmquote_report::{PassRates, columns};
use firmquote_rules::{Grid, Percent};
use rust_decimal::Decimal;

use super::evidence::Evidence;
use crate::front::cluster::Cluster;
use crate::front::control::{Control, Outcome, Run};
use crate::front::error::{Error, Result};
use crate::front::job::Job;
use crate::front::output::Output;
use crate::front::rulebook::Rulebook;
use crate::front::store::Store;

/// Back-tests every combination of some terms, in one reading of the log.
///
/// The recorded orders are held fixed. A term that is given no values keeps the value in force on
/// each date. A value may also be a range, `start:stop:step`, with both ends included.
///
/// ```no_run
/// use firmquote::{Rulebook, Store, Sweep};
///
/// let sweep = Sweep::new(&Store::open("store")?, &Rulebook::load("rules.toml")?)
///     .min_volume([500_000, 1_000_000])
///     .max_spread(["0.5%:2%:0.25%"])
///     .run()?;
/// for cell in sweep.rows() {
///     println!("{:?}: {} of {}", cell.terms(), cell.met(), cell.sessions());
/// }
/// # Ok::<(), firmquote::Error>(())
/// ```
#[derive(Clone)]
pub struct Sweep {
    store: Store,
    rules: Rulebook,
    query: Query,
    min_volume: Option<String>,
    max_spread: Option<String>,
    max_distance: Option<String>,
    min_presence: Option<String>,
    evidence: Evidence,
    cluster: Option<Cluster>,
    control: Control,
}

row! {
    /// One combination of a sweep. `None` is the value in force on each date.
    SweptTerms {
        /// The minimum volume.
        min_volume: Option<u64>,
        /// The maximum spread.
        max_spread_pct: Option<Decimal>,
        /// The maximum distance from the market.
        max_distance_pct: Option<Decimal>,
        /// The minimum presence.
        min_presence_pct: Option<Decimal>,
    }
}

impl SweptTerms {
    fn new(terms: Combination, max_distance: Option<Percent>) -> Self {
        Self {
            min_volume: terms.min_volume,
            max_spread_pct: terms.max_spread.map(Percent::value),
            max_distance_pct: max_distance.map(Percent::value),
            min_presence_pct: terms.min_presence.map(Percent::value),
        }
    }
}

row! {
    /// One obligation under one combination, summed over its `met` and `breached` sessions.
    SweepCell {
        /// The symbol.
        symbol: String => &str,
        /// Who was bound.
        participant: String => &str,
        /// The combination.
        terms: SweptTerms => &SweptTerms,
        /// How many sessions there are.
        sessions: u64,
        /// How many of them would have been met.
        met: u64,
        /// Their eligible time.
        eligible_ns: u128,
        /// Their quoted time.
        quoted_ns: u128,
        /// How many sessions are left out, as `incomplete` or `no_data`.
        undecided: u64,
        /// How many of the others have a doubt.
        in_doubt: u64,
    }
}

row! {
    /// One session under one combination.
    SweptSession {
        /// The date.
        date: Date,
        /// The symbol.
        symbol: String => &str,
        /// Who was bound.
        participant: String => &str,
        /// The combination.
        terms: SweptTerms => &SweptTerms,
        /// How it would have come out.
        verdict: Verdict,
        /// The reasons why the verdict may be wrong.
        doubts: Vec<Doubt> => &[Doubt],
        /// The share of eligible time spent quoting, cut to four decimals.
        presence_pct: Option<Decimal>,
        /// The time in which a quote was owed.
        eligible_ns: u64,
        /// Eligible time spent quoting.
        quoted_ns: u64,
    }
}

pub(super) fn list(values: impl IntoIterator<Item = impl Display>) -> Option<String> {
    Some(values.into_iter().map(|value| value.to_string()).collect::<Vec<_>>().join(","))
}

impl Sweep {
    /// A sweep of every session in a store, so far with the terms in force.
    pub fn new(store: &Store, rules: &Rulebook) -> Self {
        Self {
            store: store.clone(),
            rules: rules.clone(),
            query: Query::default(),
            min_volume: None,
            max_spread: None,
            max_distance: None,
            min_presence: None,
            evidence: Evidence::default(),
            cluster: None,
            control: Control::new(),
        }
    }

    filter_methods!();

    /// The minimum volumes to try.
    pub fn min_volume(self, values: impl IntoIterator<Item = impl Display>) -> Self {
        Self { min_volume: list(values), ..self }
    }

    /// The maximum spreads to try, each with its `%` sign.
    pub fn max_spread(self, values: impl IntoIterator<Item = impl Display>) -> Self {
        Self { max_spread: list(values), ..self }
    }

    /// The maximum distances from the market to try, each with its `%` sign.
    pub fn max_distance(self, values: impl IntoIterator<Item = impl Display>) -> Self {
        Self { max_distance: list(values), ..self }
    }

    /// The minimum presences to try, each with its `%` sign.
    pub fn min_presence(self, values: impl IntoIterator<Item = impl Display>) -> Self {
        Self { min_presence: list(values), ..self }
    }

    /// Also writes an evidence folder with heat maps of the sums. With `force`, an earlier
    /// evidence folder there is replaced.
    pub fn evidence(self, folder: impl AsRef<Path>, force: bool) -> Self {
        Self { evidence: Evidence { folder: Some(folder.as_ref().to_owned()), force }, ..self }
    }

    /// Spreads the sessions over a cluster.
    pub fn cluster(self, cluster: Cluster) -> Self {
        Self { cluster: Some(cluster), ..self }
    }

    run_methods!(SweepCell);

    /// The job, with a row for each obligation and combination.
    pub fn job(&self) -> Job<SweepCell> {
        Job::new(self, &self.control, Self::cells)
    }

    /// The job, with a row for each session and combination.
    pub fn by_session(&self) -> Job<SweptSession> {
        Job::new(self, &self.control, Self::sessions)
    }

    fn grid(&self) -> Result<Grid> {
        let [volumes, spreads, presences] =
            [&self.min_volume, &self.max_spread, &self.min_presence].map(Option::as_deref);
        Grid::parse(volumes, spreads, presences)
            .and_then(|grid| grid.with_distances(self.max_distance.as_deref()))
            .map_err(Error::usage)
    }

    fn sums(&self, grid: &Grid, run: &Run<'_>) -> Result<SweepSums> {
        let (draft, rules) = self.evidence.begin(&self.rules, run)?;
        let store = self.evidence.shown(&self.store, &rules)?;
        let plan = store.plan(&rules, &self.query, run)?;
        run.warn_all(plan.sweep_warning(grid));
        let sweep = |grid: &Grid| -> Result<_> {
            let Some(cluster) = &self.cluster else {
                return Ok(run.replaying("sweeping", |progress| plan.sweep(grid, progress))?);
            };
            let merged = cluster.evaluate(&plan, Work::sweep(grid, false))?;
            Ok((merged.sweep, merged.totals.coverage))
        };
        let (sums, coverage) = sweep(grid)?;
        if let Some(draft) = draft {
            let (in_force, _) = sweep(&Grid::default())?;
            draft.sweep_against(&plan, grid, [&sums, &in_force], &coverage)?;
        }
        run.warn_all(sums.unsure.warnings());
        run.warn_all(coverage.warnings());
        Ok(sums)
    }

    fn cells(&self, run: &Run<'_>, out: &mut Output<'_, SweepCell>) -> Result<()> {
        let grid = self.grid()?;
        let sums = self.sums(&grid, run)?;
        out.begin(&columns::SWEEP, self.store.0.zone());
        for cell in sums.cells(&grid) {
            let value = || SweepCell {
                symbol: cell.symbol.to_owned(),
                participant: cell.participant.to_owned(),
                terms: SweptTerms::new(cell.terms, cell.max_distance),
                sessions: cell.sessions,
                met: cell.met,
                eligible_ns: cell.eligible_ns,
                quoted_ns: cell.quoted_ns,
                undecided: cell.unsure.undecided(),
                in_doubt: cell.unsure.in_doubt(),
            };
            out.row(value, || columns::sweep(&cell))?;
        }
        Ok(())
    }

    fn sessions(&self, run: &Run<'_>, out: &mut Output<'_, SweptSession>) -> Result<()> {
        let grid = self.grid()?;
        if self.evidence.folder.is_some() {
            return Err(Error::usage("`out` writes sums, so it cannot go with `by = session`"));
        }
        let plan = self.store.plan(&self.rules, &self.query, run)?;
        run.warn_all(plan.sweep_warning(&grid));
        out.begin(&columns::SWEEP_SESSIONS, self.store.0.zone());
        let mut unsure = Unsure::default();
        let take = |session: &replay::Session<'_, Swept>| {
            unsure.add(session);
            session.swept(&grid).try_for_each(|outcome| {
                let SweptOutcome { terms, max_distance, verdict, quoted_ns, .. } = outcome;
                let value = || SweptSession {
                    date: session.date,
                    symbol: session.symbol.to_owned(),
                    participant: session.obligation.participant.clone(),
                    terms: SweptTerms::new(terms, max_distance),
                    verdict,
                    doubts: session.doubts.kinds().collect(),
                    presence_pct: session.share_pct(quoted_ns),
                    eligible_ns: session.eligible_ns,
                    quoted_ns,
                };
                out.row(value, || columns::sweep_session(session, &outcome))
            })
        };
        let coverage = match &self.cluster {
            Some(cluster) => {
                let merged = cluster.evaluate(&plan, Work::sweep(&grid, true))?;
                merged.each(take)?;
                merged.totals.coverage
            }
            None => {
                run.replaying("sweeping", |progress| plan.sweep_sessions(&grid, progress, take))?
            }
        };
        run.warn_all(unsure.warnings());
        run.warn_all(coverage.warnings());
        Ok(())
    }

    /// Draws the pass rates as grids, for a person.
    pub(crate) fn draw(&self, out: &mut dyn Write, in_colour: bool) -> Result<Outcome> {
        let grid = self.grid()?;
        let (sums, outcome) = self.control.run(|run| self.sums(&grid, run))?;
        PassRates::new(&sums, &grid).draw(out, in_colour)?;
        Ok(outcome)
    }
}
