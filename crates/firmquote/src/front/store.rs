//! A store that is open for reading.

use std::path::Path;
use std::sync::Arc;

use firmquote_model::Date;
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
        Ok(plan)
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
