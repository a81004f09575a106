//! Putting a simulated quoter in the maker's place.

use std::fmt::Display;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use firmquote_cluster::Work;
use firmquote_model::Date;
use firmquote_model::text::counted;
use firmquote_replay::{self as replay, DoubtKind as Doubt, Plan, Query, Unsure, Verdict};
use firmquote_report::columns;
use firmquote_simulate::{
    CAVEAT, Combination, Money, Quoter, Request, Simulated, Study, Sums, Tally, Trades,
};
use rust_decimal::Decimal;

use super::evidence::Evidence;
use super::orders_file::OrdersDraft;
use super::sweep::list;
use crate::front::cluster::Cluster;
use crate::front::control::{Control, Outcome, Run};
use crate::front::error::{Error, Result};
use crate::front::job::Job;
use crate::front::output::Output;
use crate::front::rulebook::Rulebook;
use crate::front::store::Store;

/// Takes the maker out of the recorded market, puts in a quoter, and says for every combination of
/// parameters whether that would have met the terms and what it would have earned.
///
/// The market does not react. A value may also be a range, `start:stop:step`, with both ends
/// included.
///
/// ```no_run
/// use firmquote::{Rulebook, Simulate, Store};
///
/// let simulation = Simulate::new(&Store::open("store")?, &Rulebook::load("rules.toml")?)
///     .spread(["0.5x:1x:0.25x"])
///     .latency(["1ms", "50ms"])
///     .fee("0.03%")
///     .run()?;
/// for cell in simulation.rows().iter().filter(|cell| cell.is_best()) {
///     println!("{}: {:?}", cell.combination().quoter.spread, cell.money().pnl);
/// }
/// # Ok::<(), firmquote::Error>(())
/// ```
#[derive(Clone)]
pub struct Simulate {
    store: Store,
    rules: Rulebook,
    query: Query,
    request: Request,
    with_quoter: Option<Arc<dyn Fn(Study) -> Study + Send + Sync>>,
    orders_file: Option<PathBuf>,
    evidence: Evidence,
    cluster: Option<Cluster>,
    control: Control,
}

row! {
    /// One obligation under one combination, summed over its `met` and `breached` sessions.
    SimulatedCell {
        /// The symbol.
        symbol: String => &str,
        /// Who was bound.
        participant: String => &str,
        /// The quoter's parameters and the terms.
        combination: Combination => &Combination,
        /// The sessions, their time and their trades.
        tally: Tally => &Tally,
        /// What the trades came to.
        money: Money => &Money,
        /// Whether this is the most profitable quoter of those that meet these terms on the pass
        /// rate, before any holdout.
        is_best: bool,
        /// How many sessions are left out, as `incomplete` or `no_data`.
        undecided: u64,
        /// How many of the others have a doubt.
        in_doubt: u64,
    }
}

row! {
    /// One session under one combination.
    SimulatedSession {
        /// The date.
        date: Date,
        /// The symbol.
        symbol: String => &str,
        /// Who was bound.
        participant: String => &str,
        /// The quoter's parameters and the terms.
        combination: Combination => &Combination,
        /// How it would have come out.
        verdict: Verdict,
        /// The reasons why the result may be wrong.
        doubts: Vec<Doubt> => &[Doubt],
        /// The share of eligible time spent quoting, cut to four decimals.
        presence_pct: Option<Decimal>,
        /// The time in which a quote was owed.
        eligible_ns: u64,
        /// Eligible time spent quoting.
        quoted_ns: u64,
        /// What the quoter traded.
        trades: Trades => &Trades,
        /// What that came to.
        money: Money => &Money,
    }
}

/// Declares a method for each option of the request: those that take several values, and then
/// those that take one.
macro_rules! options {
    ($($(#[$list_doc:meta])* $list:ident)*; $($(#[$doc:meta])* $single:ident)*) => {
        $($(#[$list_doc])*
        pub fn $list(mut self, values: impl IntoIterator<Item = impl Display>) -> Self {
            self.request.$list = list(values);
            self
        })*

        $($(#[$doc])*
        pub fn $single(mut self, value: impl Display) -> Self {
            self.request.$single = Some(value.to_string());
            self
        })*
    };
}

impl Simulate {
    /// A simulation of every session in a store, so far of one quoter at the terms' own limits.
    pub fn new(store: &Store, rules: &Rulebook) -> Self {
        Self {
            store: store.clone(),
            rules: rules.clone(),
            query: Query::default(),
            request: Request::default(),
            with_quoter: None,
            orders_file: None,
            evidence: Evidence::default(),
            cluster: None,
            control: Control::new(),
        }
    }

    filter_methods!();

    options! {
        /// Each order's quantities to try: numbers, or multiples of the minimum volume such as `2x`.
        size
        /// The quote's widths to try: percentages, or multiples of the maximum spread.
        spread
        /// How far the reference may move before the quoter looks again, as percentages.
        requote
        /// The times from a decision to its effect at the venue, such as `1ms`.
        latency
        /// The times from a trade to the decision that answers it.
        refill
        /// The largest positions, long or short, to quote toward.
        max_position
        /// How far the quote moves against a position of one size, as percentages.
        skew
        /// The minimum volumes to try, in place of the one in force.
        min_volume
        /// The maximum spreads to try, in place of the one in force.
        max_spread
        /// The minimum presences to try, in place of the one in force.
        min_presence;
        /// The share of traded value that is paid, below zero for a rebate.
        fee
        /// The widest market that gives a reference, as a percentage.
        widest_market
        /// The tick size at every price, in place of the rulebook's.
        tick
        /// The share of sessions that the best quoter must meet.
        pass_rate
        /// The first date that has no say in which quoter is best.
        holdout
    }

    /// All those options at once, in place of any that were set.
    pub fn request(self, request: Request) -> Self {
        Self { request, ..self }
    }

    /// Puts your own quoter in place of the built-in one. It runs on one machine, and writes no
    /// evidence folder.
    pub fn quoter(self, quoter: impl Quoter + Clone + Send + Sync + 'static) -> Self {
        Self { with_quoter: Some(Arc::new(move |study| study.with_quoter(quoter.clone()))), ..self }
    }

    /// Also writes the one combination's orders and trades to a file, as CSV with all else that
    /// their audit needs.
    pub fn orders_file(self, path: impl AsRef<Path>) -> Self {
        Self { orders_file: Some(path.as_ref().to_owned()), ..self }
    }

    /// Also writes an evidence folder with a report. With `force`, an earlier evidence folder
    /// there is replaced.
    pub fn evidence(self, folder: impl AsRef<Path>, force: bool) -> Self {
        Self { evidence: Evidence { folder: Some(folder.as_ref().to_owned()), force }, ..self }
    }

    /// Spreads the sessions over a cluster.
    pub fn cluster(self, cluster: Cluster) -> Self {
        Self { cluster: Some(cluster), ..self }
    }

    run_methods!(SimulatedCell);

    /// The job, with a row for each obligation and combination.
    pub fn job(&self) -> Job<SimulatedCell> {
        Job::new(self, &self.control, Self::cells)
    }

    /// The job, with a row for each session and combination.
    pub fn by_session(&self) -> Job<SimulatedSession> {
        Job::new(self, &self.control, Self::sessions)
    }

    fn study(&self) -> Result<Study> {
        let study = Study::new(&self.request).map_err(Error::usage)?;
        Ok(match &self.with_quoter {
            Some(with_quoter) => with_quoter(study),
            None => study,
        })
    }

    fn work(study: &Study, plan: &Plan<'_>, by_session: bool) -> Result<Work> {
        study.check(plan)?;
        Ok(Work::Simulate(Box::new(study.request()?.clone()), by_session))
    }

    fn draft_orders(
        &self,
        study: &Study,
        plan: &Plan<'_>,
        run: &Run<'_>,
    ) -> Result<Option<OrdersDraft<'_>>> {
        let write = |path| OrdersDraft::write(path, &self.store, study, plan, run);
        self.orders_file.as_deref().map(write).transpose()
    }

    fn sums(&self, study: &Study, run: &Run<'_>) -> Result<Sums> {
        let (draft, rules) = self.evidence.begin(&self.rules, run)?;
        let store = self.evidence.shown(&self.store, &rules)?;
        let plan = store.plan(&rules, &self.query, run)?;
        let orders = self.draft_orders(study, &plan, run)?;
        let (sums, coverage) = match &self.cluster {
            Some(cluster) => {
                let merged = cluster.evaluate(&plan, Self::work(study, &plan, false)?)?;
                (merged.simulation, merged.totals.coverage)
            }
            None => run.replaying("simulating", |progress| study.sums(&plan, progress))?,
        };
        run.warn_all(coverage.warnings());
        if !sums.has_market {
            return Err(Study::no_market(&coverage).into());
        }
        if let Some(draft) = draft {
            draft.simulation(&plan, study, &sums, &coverage)?;
        }
        orders.map(OrdersDraft::keep).transpose()?;
        run.warn_all(sums.unsure.counts().into_iter().map(|it| it + "; `by = session` lists them"));
        warn_of_volume(
            run,
            sums.cells(study).filter(|cell| cell.tally().trades.dominates()).count(),
        );
        Ok(sums)
    }

    fn cells(&self, run: &Run<'_>, out: &mut Output<'_, SimulatedCell>) -> Result<()> {
        let study = self.study()?;
        let sums = self.sums(&study, run)?;
        run.note(CAVEAT);
        out.begin(&columns::simulation_fields(), self.store.0.zone());
        let choices =
            sums.answers(&study).flat_map(|it| it.under_other_terms.into_iter().chain([it.best]));
        let best = choices.filter(|it| it.passes).map(|it| std::ptr::from_ref(it.cell.chosen_on));
        let best: std::collections::BTreeSet<_> = best.collect();
        for cell in sums.cells(&study) {
            let value = || SimulatedCell {
                symbol: cell.symbol.to_owned(),
                participant: cell.participant.to_owned(),
                combination: *cell.combination,
                tally: cell.tally(),
                money: study.money(&cell.tally().trades),
                is_best: best.contains(&std::ptr::from_ref(cell.chosen_on)),
                undecided: cell.unsure.undecided(),
                in_doubt: cell.unsure.in_doubt(),
            };
            out.row(value, || columns::simulation_cell(&study, &cell))?;
        }
        Ok(())
    }

    fn sessions(&self, run: &Run<'_>, out: &mut Output<'_, SimulatedSession>) -> Result<()> {
        let study = self.study()?;
        if self.evidence.folder.is_some() {
            return Err(Error::usage("`out` writes sums, so it cannot go with `by = session`"));
        }
        let plan = self.store.plan(&self.rules, &self.query, run)?;
        let orders = self.draft_orders(&study, &plan, run)?;
        let work =
            self.cluster.as_ref().map(|it| it.evaluate(&plan, Self::work(&study, &plan, true)?));
        let merged = work.transpose()?;
        out.begin(&columns::simulated_session_fields(), self.store.0.zone());
        let mut rows = SessionRows {
            study: &study,
            out,
            waiting: Some(Vec::new()),
            unsure: Unsure::default(),
            dominant: 0,
        };
        let coverage = match &merged {
            Some(merged) => {
                merged.each(|session| rows.add(session)).map(|()| merged.totals.coverage.clone())
            }
            None => run.replaying("simulating", |progress| {
                study.sessions(&plan, progress, |it| rows.add(it))
            }),
        }?;
        run.warn_all(coverage.warnings());
        if rows.waiting.is_some() {
            return Err(Study::no_market(&coverage).into());
        }
        orders.map(OrdersDraft::keep).transpose()?;
        run.warn_all(rows.unsure.counts());
        warn_of_volume(run, rows.dominant);
        run.note(CAVEAT);
        Ok(())
    }

    /// Tells a person which quoter is best, and what other terms cost.
    pub(crate) fn summarise(&self, out: &mut dyn Write) -> Result<Outcome> {
        let study = self.study()?;
        let (sums, outcome) = self.control.run(|run| self.sums(&study, run))?;
        firmquote_report::write_simulation(
            out,
            &study,
            &sums,
            self.store.0.catalog().is_synthetic(),
        )?;
        Ok(outcome)
    }
}

fn warn_of_volume(run: &Run<'_>, results: usize) {
    if results > 0 {
        let results = counted(results as u64, "result");
        run.warn(format_args!(
            "in {results}, the quoter trades over a fifth of the recorded volume; a real market would react to that"
        ));
    }
}

/// Turns sessions into rows.
struct SessionRows<'r, 'o, 's> {
    study: &'r Study,
    out: &'r mut Output<'o, SimulatedSession>,
    /// The sessions so far, until one has a market. A run with none is an error, and gives no row.
    waiting: Option<Vec<replay::Session<'s, Simulated>>>,
    unsure: Unsure,
    /// In how many rows the quoter takes too much of the volume.
    dominant: usize,
}

impl<'s> SessionRows<'_, '_, 's> {
    fn add(&mut self, session: &replay::Session<'s, Simulated>) -> Result<()> {
        self.unsure.add(session);
        if let Some(waiting) = self.waiting.as_mut().filter(|_| !session.result.has_market) {
            waiting.push(session.clone());
            return Ok(());
        }
        let earlier = self.waiting.take().unwrap_or_default();
        earlier.iter().chain([session]).try_for_each(|session| self.write(session))
    }

    fn write(&mut self, session: &replay::Session<'_, Simulated>) -> Result<()> {
        let study = self.study;
        for outcome in study.outcomes(session) {
            self.dominant += usize::from(outcome.trades.dominates());
            let value = || SimulatedSession {
                date: session.date,
                symbol: session.symbol.to_owned(),
                participant: session.obligation.participant.clone(),
                combination: *outcome.combination,
                verdict: outcome.verdict,
                doubts: session.doubts.kinds().collect(),
                presence_pct: session.share_pct(outcome.quoted_ns),
                eligible_ns: session.eligible_ns,
                quoted_ns: outcome.quoted_ns,
                trades: outcome.trades,
                money: study.money(&outcome.trades),
            };
            self.out.row(value, || columns::simulated_session(study, session, &outcome))?;
        }
        Ok(())
    }
}
