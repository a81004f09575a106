//! Every gap of one session.

use std::io::Write;

use firmquote_model::{Date, Price, Timestamp};
use firmquote_replay::{
    Cause, Detail, DoubtKind as Doubt, Findings, Plan, Query, Session, Unsure, suggestion,
};
use firmquote_report::columns;

use super::grounds::{self, Ground};
use crate::front::control::{Control, Outcome, Run};
use crate::front::error::Result;
use crate::front::job::Job;
use crate::front::output::Output;
use crate::front::rulebook::Rulebook;
use crate::front::store::Store;

/// Lists every gap of one symbol on one date, with the event that began it.
#[derive(Clone)]
pub struct Explain {
    store: Store,
    rules: Rulebook,
    query: Query,
    participant: Option<String>,
    control: Control,
}

row! {
    /// An unbroken stretch of eligible time spent not quoting.
    Gap {
        /// Who was bound.
        participant: String => &str,
        /// When it began.
        start: Timestamp,
        /// When it ended.
        end: Timestamp,
        /// Why there was no quote at its start.
        cause: Cause,
        /// What began it: the kind of an event, `open`, `window`, `waiver_start` or `waiver_end`.
        trigger: &'static str,
        /// The limit that held at its start, and the figure that broke it.
        failure: firmquote_replay::Failure,
        /// The order that the event named. Empty if it named none.
        order_id: String => &str,
        /// Where to look the trigger up, such as `orders.csv:17`.
        source: String => &str,
        /// The firm bid at its start.
        bid: Option<Price>,
        /// The firm ask at its start.
        ask: Option<Price>,
        /// Whether it ended because eligible time did, and not because the quote came back.
        is_cut_off: bool,
        /// The reasons why the session's gaps may be wrong.
        doubts: Vec<Doubt> => &[Doubt],
    }
}

impl Explain {
    /// The gaps of everyone who is bound in `symbol` on `date`.
    pub fn new(store: &Store, rules: &Rulebook, symbol: impl Into<String>, date: Date) -> Self {
        Self {
            store: store.clone(),
            rules: rules.clone(),
            query: Query { from: Some(date), to: Some(date), symbols: [symbol.into()].into() },
            participant: None,
            control: Control::new(),
        }
    }

    /// Keeps only this participant.
    pub fn participant(self, name: impl Into<String>) -> Self {
        Self { participant: Some(name.into()), ..self }
    }

    run_methods!(Gap);

    /// The job, with a row for each gap.
    pub fn job(&self) -> Job<Gap> {
        Job::new(self, &self.control, Self::gaps)
    }

    /// The job, with a row for each thing in the data that puts the session in doubt.
    pub fn doubts(&self) -> Job<Ground> {
        Job::new(self, &self.control, |Self { store, rules, query, participant, .. }, run, out| {
            grounds::list(store, rules, query, participant.as_deref(), run, out)
        })
    }

    fn gaps(&self, run: &Run<'_>, out: &mut Output<'_, Gap>) -> Result<()> {
        out.begin(&columns::GAPS, self.store.0.zone());
        let mut unsure = Unsure::default();
        self.each(run, |plan, session| {
            unsure.add(session);
            for gap in &session.result.gaps {
                let value = || Gap {
                    participant: session.obligation.participant.clone(),
                    start: gap.span.start,
                    end: gap.span.end,
                    cause: gap.cause,
                    failure: gap.failure,
                    trigger: columns::trigger_name(gap),
                    order_id: columns::trigger_order(gap).unwrap_or_default().to_owned(),
                    source: columns::trigger_source(plan, gap),
                    bid: gap.quote.bid.at(),
                    ask: gap.quote.ask.at(),
                    is_cut_off: gap.is_cut_off,
                    doubts: session.doubts.kinds().collect(),
                };
                out.row(value, || columns::gap(plan, session, gap))?;
            }
            Ok(())
        })?;
        run.warn_all(unsure.warnings());
        Ok(())
    }

    /// Tells a person how each session's verdict came about.
    pub(crate) fn describe(&self, out: &mut dyn Write) -> Result<Outcome> {
        let ((), outcome) = self.control.run(|run| {
            self.each(run, |plan, session| Ok(firmquote_report::explain(out, plan, session)?))
        })?;
        Ok(outcome)
    }

    fn each(
        &self,
        run: &Run<'_>,
        mut take: impl for<'a> FnMut(&Plan<'_>, &Session<'a, Findings<'a>>) -> Result<()>,
    ) -> Result<()> {
        let plan = self.store.plan(&self.rules, &self.query, run)?;
        let progress = firmquote_replay::Progress::stopped_by(run.control.stop.clone());
        let mut has_session = false;
        let totals = plan.explain(Detail::Verdict, &progress, |session| {
            if self.participant.as_ref().is_some_and(|name| *name != session.obligation.participant)
            {
                return Ok(());
            }
            has_session = true;
            take(&plan, session)
        })?;
        let warnings = totals.coverage.warnings();
        if let Some(name) =
            self.participant.as_ref().filter(|_| !has_session && warnings.is_empty())
        {
            let bound = self.rules.0.obligations.iter().map(|it| it.participant.as_str());
            let nearest = suggestion(name, bound);
            run.warn(format_args!(
                "that participant has no session in this symbol on this date{nearest}"
            ));
        }
        run.warn_all(warnings);
        Ok(())
    }
}
