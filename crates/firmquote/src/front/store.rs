//! A store that is open for reading.

use std::path::Path;
use std::sync::Arc;

use firmquote_model::Date;
use firmquote_model::internal::LossKind;
use firmquote_model::text::hex;
use firmquote_replay::{Plan, Query};

use super::control::Run;
use super::error::{Error, Result};
use super::rulebook::Rulebook;

/// A store of order events, as it was when it was opened. Clones share it.
///
/// A later ingest changes nothing that this sees: open the store again to see its new events.
#[derive(Clone, Debug)]
pub struct Store(pub(crate) Arc<firmquote_store::Store>);

impl Store {
    /// Opens the store in a folder. [`Ingest`](crate::Ingest) makes one.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        Ok(Self(Arc::new(firmquote_store::Store::open(folder.as_ref())?)))
    }

    /// Its folder.
    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// The name of the time zone that parts its dates.
    pub fn timezone(&self) -> &str {
        self.0.zone().name()
    }

    /// The dates on which it has events, in order.
    pub fn dates(&self) -> Vec<Date> {
        self.0.catalog().days.iter().map(|day| day.date).collect()
    }

    /// A hash that stands for every stored byte and the whole history, in hexadecimal.
    pub fn head(&self) -> String {
        hex(&self.0.catalog().head())
    }

    /// The store as it may be shown to the firm that a rulebook has been cut down to, if it has.
    pub(crate) fn shown_under(&self, rules: &Rulebook) -> Result<Self> {
        let Rulebook(rules, Some(firm)) = rules else { return Ok(self.clone()) };
        Ok(Self(Arc::new(firmquote_evidence::Draft::store_for(&self.0, rules, firm)?)))
    }

    /// Works out the sessions that a rulebook and a query ask for, and warns of likely mistakes.
    pub(crate) fn plan<'a>(
        &'a self,
        rules: &'a Rulebook,
        query: &Query,
        run: &Run<'_>,
    ) -> Result<Plan<'a>> {
        check_dates(query)?;
        let plan = Plan::new(&self.0, &rules.0, query)?;
        run.warn_all(plan.warnings());
        let first = self.0.catalog().days.iter().find(|day| query.has_date(day.date));
        if first.is_some_and(|entry| self.0.day(entry).is_ok_and(|day| day.version() == 1)) {
            run.note("dates in format version 1 are checked for conflicts at each run, which is slow; `convert` does that once");
        }
        Ok(plan)
    }

    /// Warns if the sources are known to lack something that a query asks for. `consequence` says
    /// what that means for the job.
    pub(crate) fn warn_of_losses(
        &self,
        query: &Query,
        consequence: &str,
        run: &Run<'_>,
    ) -> Result<()> {
        let view = firmquote_report::Info { store: &self.0, query, missing: None };
        // Without a timetable, an outage cannot be told from a night.
        if let Some(loss) = view.losses()?.into_iter().find(|loss| loss.kind != LossKind::Outage) {
            run.warn(format_args!(
                "sources are known to lack events, first at {} ({}); {consequence}",
                loss.place, loss.detail
            ));
        }
        Ok(())
    }

    /// Checks a query of a job that has no rulebook, and warns of symbols that never occur.
    pub(crate) fn check_query(&self, query: &Query, run: &Run<'_>) -> Result<()> {
        check_dates(query)?;
        run.warn_all(query.unknown_symbols(&self.0.roster()?));
        Ok(())
    }
}

pub(crate) fn check_dates(query: &Query) -> Result<()> {
    match query.from.zip(query.to) {
        Some((from, to)) if from > to => {
            Err(Error::usage(format_args!("`from = {from}` is later than `to = {to}`")))
        }
        _ => Ok(()),
    }
}
