//! The strictest terms that would have been met.

use firmquote_cluster::{Merged, Work};
use firmquote_model::Date;
use firmquote_model::text::quoted;
use firmquote_replay::{self as replay, DoubtKind as Doubt, Frontiers, Plan, Query, Unsure};
use firmquote_report::columns;
use firmquote_rules::Percent;
use rust_decimal::Decimal;

use crate::front::cluster::Cluster;
use crate::front::control::{Control, Run};
use crate::front::error::{Error, Result};
use crate::front::job::Job;
use crate::front::output::Output;
use crate::front::rulebook::Rulebook;
use crate::front::store::Store;

/// Finds the tightest spread and the largest volume that each session would have met.
///
/// Each figure holds the other terms as they are, and the recorded orders fixed.
#[derive(Clone)]
pub struct Frontier {
    store: Store,
    rules: Rulebook,
    query: Query,
    cluster: Option<Cluster>,
    control: Control,
}

row! {
    /// The strictest terms that one `met` or `breached` session would have met.
    SessionFrontier {
        /// The date.
        date: Date,
        /// The symbol.
        symbol: String => &str,
        /// Who was bound.
        participant: String => &str,
        /// The tightest spread, rounded up to four decimals, unless none would do.
        tightest_spread_pct: Option<Decimal>,
        /// The largest volume, unless none would do.
        largest_volume: Option<u64>,
        /// The reasons why the figures may be wrong.
        doubts: Vec<Doubt> => &[Doubt],
    }
}

row! {
    /// The strictest terms that a share of one obligation's sessions would have met.
    PassRateFrontier {
        /// The symbol.
        symbol: String => &str,
        /// Who was bound.
        participant: String => &str,
        /// The tightest spread, rounded up to four decimals, unless none would do.
        tightest_spread_pct: Option<Decimal>,
        /// The largest volume, unless none would do.
        largest_volume: Option<u64>,
        /// How many `met` and `breached` sessions there are.
        sessions: u64,
        /// How many sessions are left out, as `incomplete` or `no_data`.
        undecided: u64,
        /// How many of the others have a doubt.
        in_doubt: u64,
    }
}

impl Frontier {
    /// The frontier of every session in a store.
    pub fn new(store: &Store, rules: &Rulebook) -> Self {
        Self {
            store: store.clone(),
            rules: rules.clone(),
            query: Query::default(),
            cluster: None,
            control: Control::new(),
        }
    }

    filter_methods!();

    /// Spreads the sessions over a cluster.
    pub fn cluster(self, cluster: Cluster) -> Self {
        Self { cluster: Some(cluster), ..self }
    }

    run_methods!(SessionFrontier);

    /// The job, with a row for each session.
    pub fn job(&self) -> Job<SessionFrontier> {
        Job::new(self, &self.control, Self::sessions)
    }

    /// The job, with the terms that each obligation met on a share of its sessions, such as `95%`.
    pub fn at_pass_rate(&self, share: impl Into<String>) -> Job<PassRateFrontier> {
        let share = share.into();
        Job::new(self, &self.control, move |frontier, run, out| frontier.shares(&share, run, out))
    }

    fn sessions(&self, run: &Run<'_>, out: &mut Output<'_, SessionFrontier>) -> Result<()> {
        let search = self.search(false, run)?;
        out.begin(&columns::FRONTIER, self.store.0.zone());
        search.each(run, |session| {
            if !session.is_judged() {
                return Ok(());
            }
            let value = || SessionFrontier {
                date: session.date,
                symbol: session.symbol.to_owned(),
                participant: session.obligation.participant.clone(),
                tightest_spread_pct: session.result.tightest_spread_pct(),
                largest_volume: session.result.largest_volume(),
                doubts: session.doubts.kinds().collect(),
            };
            out.row(value, || columns::frontier(session))
        })
    }

    fn shares(
        &self,
        share: &str,
        run: &Run<'_>,
        out: &mut Output<'_, PassRateFrontier>,
    ) -> Result<()> {
        let rate = Percent::parse_pass_rate(share).map_err(|expected| {
            Error::usage(format_args!("`pass_rate` is {}: {expected}", quoted(share)))
        })?;
        let search = self.search(true, run)?;
        let mut frontiers = Frontiers::default();
        search.each(run, |session| {
            frontiers.add(session);
            Ok(())
        })?;
        out.begin(&columns::PASS_RATE, self.store.0.zone());
        let mut has_blank = false;
        for (key @ (symbol, participant), sessions, frontier) in frontiers.at(rate) {
            let unsure = frontiers.unsure(key);
            let row = PassRateFrontier {
                symbol: symbol.to_owned(),
                participant: participant.to_owned(),
                tightest_spread_pct: frontier.tightest_spread_pct(),
                largest_volume: frontier.largest_volume(),
                sessions,
                undecided: unsure.undecided(),
                in_doubt: unsure.in_doubt(),
            };
            has_blank |= row.tightest_spread_pct.is_none() || row.largest_volume.is_none();
            out.row(|| row, || columns::pass_rate(key, &frontier, rate, sessions, unsure))?;
        }
        if has_blank {
            run.note("where a spread or volume is not shown, no value reaches that pass rate");
        }
        Ok(())
    }

    fn search(&self, every_volume: bool, run: &Run<'_>) -> Result<Search<'_>> {
        let plan = self.store.plan(&self.rules, &self.query, run)?;
        let evaluate = |cluster: &Cluster| cluster.evaluate(&plan, Work::Frontier(every_volume));
        let merged = self.cluster.as_ref().map(evaluate).transpose()?;
        Ok(Search { plan, merged, every_volume })
    }
}

/// A search that runs here, unless a cluster has done it.
struct Search<'a> {
    plan: Plan<'a>,
    merged: Option<Merged>,
    every_volume: bool,
}

impl Search<'_> {
    fn each<'s>(
        &'s self,
        run: &Run<'_>,
        mut take: impl FnMut(&replay::Session<'s, replay::Frontier>) -> Result<()>,
    ) -> Result<()> {
        let mut unsure = Unsure::default();
        let take = |session: &replay::Session<'s, replay::Frontier>| {
            unsure.add(session);
            take(session)
        };
        let coverage = match &self.merged {
            Some(merged) => merged.each(take).map(|()| merged.totals.coverage.clone())?,
            None => run.replaying("searching", |progress| {
                self.plan.frontier(self.every_volume, progress, take)
            })?,
        };
        run.warn_all(coverage.warnings());
        run.warn_all(unsure.warnings());
        Ok(())
    }
}
