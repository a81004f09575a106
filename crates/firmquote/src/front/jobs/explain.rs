//! One symbol on one date: its gaps, its quotes, its doubts and its page.

use std::io::Write;
use std::path::Path;

use firmquote_model::{Date, Price, Quantity, Timestamp};
use firmquote_replay::{
    Cause, Coverage, Detail, DoubtKind as Doubt, Findings, Largest, Plan, Query, Session, Unsure,
    suggestion,
};
use firmquote_report::{DayPage, columns};

use super::grounds::{self, Ground};
use super::input::{self, Needs};
use super::page_file::PageFile;
use crate::front::control::{Control, Outcome, Run};
use crate::front::error::{Error, Result};
use crate::front::job::Job;
use crate::front::output::Output;
use crate::front::rulebook::Rulebook;
use crate::front::sources::Sources;
use crate::front::store::Store;

/// Shows how the verdicts of one symbol on one date came about: each gap with the event that began
/// it, or each change of the quote.
#[derive(Clone)]
pub struct Explain {
    sources: Sources,
    rules: Rulebook,
    query: Query,
    participant: Option<String>,
    page: Option<PageFile>,
    control: Control,
}

row! {
    /// How a session stands from one time until its next change.
    QuoteChange {
        /// When.
        time: Timestamp,
        /// The symbol.
        symbol: String => &str,
        /// Who was bound.
        participant: String => &str,
        /// `quoting`, `no_quote`, `undersized`, `wide`, `waived` or `not_trading`.
        state: &'static str,
        /// The price and the volume of the firm bid.
        bid: Option<(Price, Quantity)>,
        /// The same of the firm ask.
        ask: Option<(Price, Quantity)>,
        /// The best displayed bid and ask of all accounts.
        market: [Option<Price>; 2],
        /// The reasons why the session's quotes may be wrong.
        doubts: Vec<Doubt> => &[Doubt],
    }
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
        /// What stood then on the bid and on the ask, where that side was undersized.
        largest: [Option<Largest>; 2],
        /// Whether it ended because eligible time did, and not because the quote came back.
        is_cut_off: bool,
        /// The reasons why the session's gaps may be wrong.
        doubts: Vec<Doubt> => &[Doubt],
    }
}

impl Explain {
    /// The gaps of everyone who is bound in `symbol` on `date`.
    pub fn new(store: &Store, rules: &Rulebook, symbol: impl Into<String>, date: Date) -> Self {
        Self::of_sources(store.into(), rules, symbol, date)
    }

    /// The same for order logs, which pass through a temporary store. The symbol and the date also
    /// serve a file that gives none. The sources may also be the folder of a store.
    pub fn of_sources(
        sources: Sources,
        rules: &Rulebook,
        symbol: impl Into<String>,
        date: Date,
    ) -> Self {
        let symbol = symbol.into();
        Self {
            sources: sources.symbol(symbol.as_str()),
            rules: rules.clone(),
            query: Query { from: Some(date), to: Some(date), symbols: [symbol].into() },
            participant: None,
            page: None,
            control: Control::new(),
        }
    }

    /// Keeps only this participant. A page then shows nothing of any other firm.
    pub fn participant(self, name: impl Into<String>) -> Self {
        Self { participant: Some(name.into()), ..self }
    }

    /// Also writes one page, with a chart of the day, its gaps, and the life of each order that
    /// began one. It replaces an earlier such page, and with `force` any file.
    pub fn page(self, file: impl AsRef<Path>, force: bool) -> Self {
        Self { page: Some(PageFile { path: file.as_ref().to_owned(), force }), ..self }
    }

    run_methods!(Gap);

    /// The job, with a row for each gap.
    pub fn job(&self) -> Job<Gap> {
        Job::new(self, &self.control, Self::gaps)
    }

    /// The job, with a row for each change of the firm quote, its state or the market's best prices.
    pub fn quotes(&self) -> Job<QuoteChange> {
        Job::new(self, &self.control, Self::changes)
    }

    /// The job, with a row for each thing in the data that puts the session in doubt.
    pub fn doubts(&self) -> Job<Ground> {
        Job::new(self, &self.control, |explain, run, out| {
            explain.with_plan(run, |plan| grounds::list(plan, run, out))
        })
    }

    /// Opens the input, writes the page if one is wanted, and lets `read` run the plan.
    fn with_plan(
        &self,
        run: &Run<'_>,
        read: impl FnOnce(&Plan<'_>) -> Result<Coverage>,
    ) -> Result<()> {
        self.page.iter().try_for_each(PageFile::check)?;
        let rules = self
            .participant
            .as_ref()
            .map_or(self.rules.clone(), |name| self.rules.cut_down_to(name));
        let needs = if self.page.is_some() { Needs::Head } else { Needs::Places };
        let (store, _temporary) = input::open(&self.sources, &rules, self.query.from, needs, run)?;
        let coverage = read(&store.plan(&rules, &self.query, run)?)?;
        match self.participant.as_ref().filter(|_| coverage.is_empty()) {
            Some(name) => {
                let bound = self.rules.0.obligations.iter().map(|it| it.participant.as_str());
                let nearest = suggestion(name, bound);
                run.warn(format_args!(
                    "that participant has no session in this symbol on this date{nearest}"
                ));
            }
            None => run.warn_all(coverage.warnings()),
        }
        self.page.iter().try_for_each(|file| self.write_page(file, &store, &rules, run))
    }

    fn write_page(
        &self,
        file: &PageFile,
        store: &Store,
        rules: &Rulebook,
        run: &Run<'_>,
    ) -> Result<()> {
        let store = store.shown_under(rules)?;
        let plan = Plan::new(&store.0, &rules.0, &self.query)?;
        let mut page = DayPage::new(&plan);
        run.replaying("drawing", |progress| {
            plan.trace::<Error>(progress, |session| {
                let (session, steps) = session.into_parts();
                Ok(page.add(&session, &steps, &run.control.stop)?)
            })
        })?;
        if page.is_empty() {
            return Err(Error::usage(
                "there is no session in this symbol on this date, so no page is written",
            ));
        }
        file.write(&page.finish())
    }

    fn changes(&self, run: &Run<'_>, out: &mut Output<'_, QuoteChange>) -> Result<()> {
        self.with_plan(run, |plan| {
            let mut sessions = Vec::new();
            let mut unsure = Unsure::default();
            let coverage = run.replaying("replaying", |progress| {
                plan.trace::<Error>(progress, |session| {
                    unsure.add(&session);
                    sessions.push(session);
                    Ok(())
                })
            })?;
            let changes = sessions
                .iter()
                .flat_map(|session| session.result.quotes().map(move |step| (session, step)));
            let mut changes: Vec<_> = changes.collect();
            changes.sort_by_key(|(_, step)| step.time);
            out.begin(&columns::QUOTES, plan.store().zone());
            for (session, step) in changes {
                let value = || QuoteChange {
                    time: step.time,
                    symbol: session.symbol.to_owned(),
                    participant: session.obligation.participant.clone(),
                    state: step.state.name(),
                    bid: step.quote.bid.at().map(|price| (price, step.quote.volumes[0])),
                    ask: step.quote.ask.at().map(|price| (price, step.quote.volumes[1])),
                    market: step.market,
                    doubts: session.doubts.kinds().collect(),
                };
                out.row(value, || columns::quote(session, step))?;
            }
            run.warn_all(unsure.warnings());
            Ok(coverage)
        })
    }

    fn gaps(&self, run: &Run<'_>, out: &mut Output<'_, Gap>) -> Result<()> {
        out.begin(&columns::GAPS, &self.rules.0.zone);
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
                    largest: gap.largest,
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
        self.with_plan(run, |plan| {
            let progress = firmquote_replay::Progress::stopped_by(run.control.stop.clone());
            Ok(plan.explain(Detail::Verdict, &progress, |session| take(plan, session))?.coverage)
        })
    }
}
