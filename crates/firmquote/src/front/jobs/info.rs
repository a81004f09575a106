//! What a store holds.

use std::io::Write;

use firmquote_model::Date;
use firmquote_model::text::hex;
use firmquote_replay::{Plan, Progress, Query, missing_trading_days};
use firmquote_report::columns;

use super::grounds::{self, Ground, Loss};
use crate::front::control::{Control, Outcome, Run};
use crate::front::error::{Error, Result};
use crate::front::job::Job;
use crate::front::rulebook::Rulebook;
use crate::front::store::Store;

/// Lists a store's dates, sources, anomalies, commits, losses or doubts.
#[derive(Clone)]
pub struct Info {
    store: Store,
    rules: Option<Rulebook>,
    query: Query,
    control: Control,
}

row! {
    /// What a store holds of one date.
    DateInfo {
        /// The date.
        date: Date,
        /// `stored`, `cut_short`, or `missing` for a trading day with no event.
        status: &'static str,
        /// How many events it has.
        events: u64,
        /// How many symbols have events.
        symbols: u64,
        /// How many events are anomalies.
        anomalies: u64,
    }
}

row! {
    /// A source that was ingested.
    SourceInfo {
        /// Its name, as it was given.
        name: String => &str,
        /// Its format.
        format: String => &str,
        /// The BLAKE3 hash of its file, in hexadecimal.
        hash: String => &str,
        /// How many events it gave.
        events: u64,
        /// Whether its events are in the store, and no later source has taken its place.
        is_live: bool,
        /// Whether whoever ingested it vouched that it is whole for its dates.
        is_complete: bool,
    }
}

row! {
    /// One kind of anomaly in one symbol on one date, or one kind of flaw in one source.
    AnomalyInfo {
        /// The date, unless it concerns a whole source.
        date: Option<Date>,
        /// The symbol. Empty if it concerns a whole source.
        symbol: String => &str,
        /// Its kind, such as `unknown_order`.
        kind: &'static str,
        /// How often it occurred.
        count: u64,
        /// Where the first few are.
        places: Vec<String> => &[String],
    }
}

row! {
    /// One step in a store's history.
    CommitInfo {
        /// Its number, from 1.
        number: u64,
        /// The store's head after it, in hexadecimal.
        hash: String => &str,
        /// How many dates it wrote.
        dates_written: u64,
    }
}

impl Info {
    /// All that a store holds.
    pub fn new(store: &Store) -> Self {
        Self { store: store.clone(), rules: None, query: Query::default(), control: Control::new() }
    }

    /// Also lists the trading days of this rulebook for which the store has no event.
    pub fn rules(self, rules: &Rulebook) -> Self {
        Self { rules: Some(rules.clone()), ..self }
    }

    filter_methods!();

    run_methods!(DateInfo);

    fn view(&self, run: &Run<'_>) -> Result<firmquote_report::Info<'_>> {
        self.store.check_query(&self.query, run)?;
        let missing = |rules: &Rulebook| missing_trading_days(&self.store.0, &rules.0, &self.query);
        let missing = self.rules.as_ref().map(missing).transpose()?;
        Ok(firmquote_report::Info { store: &self.store.0, query: &self.query, missing })
    }

    /// The job, with a row for each date.
    pub fn job(&self) -> Job<DateInfo> {
        Job::new(self, &self.control, |info, run, out| {
            out.begin(&columns::DATES, info.store.0.zone());
            info.view(run)?.dates()?.iter().try_for_each(|it| {
                let columns::DateInfo { date, status, events, symbols, anomalies, .. } = *it;
                out.row(
                    || DateInfo { date, status, events, symbols, anomalies },
                    || columns::date(it),
                )
            })
        })
    }

    /// The job, with a row for each source that was ever ingested.
    pub fn sources(&self) -> Job<SourceInfo> {
        Job::new(self, &self.control, |info, run, out| {
            out.begin(&columns::SOURCES, info.store.0.zone());
            for (source, facts, status) in info.view(run)?.sources()? {
                let value = || SourceInfo {
                    name: source.name.clone(),
                    format: source.format.clone(),
                    hash: hex(&source.file.hash),
                    events: source.events,
                    is_live: source.retired.is_none(),
                    is_complete: facts.is_complete,
                };
                out.row(value, || columns::source(source, facts, status))?;
            }
            Ok(())
        })
    }

    /// The job, with a row for each kind of anomaly in each symbol on each date, and for each kind
    /// of flaw in each source.
    pub fn anomalies(&self) -> Job<AnomalyInfo> {
        Job::new(self, &self.control, |info, run, out| {
            out.begin(&columns::ANOMALIES, info.store.0.zone());
            info.view(run)?.anomalies(Error::from, |anomaly| {
                let value = || {
                    let columns::AnomalyInfo { date, symbol, kind, count, places } =
                        anomaly.clone();
                    AnomalyInfo { date, symbol, kind, count, places }
                };
                out.row(value, || columns::anomaly(&anomaly))
            })
        })
    }

    /// The job, with a row for each commit.
    pub fn commits(&self) -> Job<CommitInfo> {
        Job::new(self, &self.control, |info, run, out| {
            out.begin(&columns::COMMITS, info.store.0.zone());
            for (number, commit) in (1..).zip(&info.view(run)?.store.catalog().commits) {
                let dates_written = commit.dates_written;
                let value = || CommitInfo { number, hash: hex(&commit.hash()), dates_written };
                out.row(value, || columns::commit(number, commit))?;
            }
            Ok(())
        })
    }

    /// The job, with a row for each time in which the sources lack records or cannot be relied on.
    pub fn losses(&self) -> Job<Loss> {
        Job::new(self, &self.control, |info, run, out| {
            out.begin(&columns::LOSSES, info.store.0.zone());
            info.view(run)?
                .losses()?
                .into_iter()
                .try_for_each(|it| out.row(|| Loss::new(it), || columns::loss(it)))
        })
    }

    /// The job, with a row for each thing in the data that puts a session in doubt. It needs
    /// [`rules`](Self::rules).
    pub fn doubts(&self) -> Job<Ground> {
        Job::new(self, &self.control, |info, run, out| {
            let needed = || {
                Error::usage(
                    "doubts are those of sessions, so they need `rules`; `list = losses` needs none",
                )
            };
            let plan =
                info.store.plan(info.rules.as_ref().ok_or_else(needed)?, &info.query, run)?;
            run.warn_all(grounds::list(&plan, run, out)?.warnings());
            Ok(())
        })
    }

    /// Gives a person all of it in brief.
    pub(crate) fn describe(&self, out: &mut dyn Write) -> Result<Outcome> {
        let ((), outcome) = self.control.run(|run| {
            self.view(run)?.write_overview(out)?;
            let Some(rules) = &self.rules else { return Ok(()) };
            let plan = Plan::new(&self.store.0, &rules.0, &self.query)?;
            let progress = Progress::stopped_by(run.control.stop.clone());
            Ok(firmquote_report::Info::write_doubts(out, &plan, &progress)?)
        })?;
        Ok(outcome)
    }
}
