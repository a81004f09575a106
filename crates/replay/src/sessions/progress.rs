//! Following and stopping a run from another thread.

use std::sync::atomic::AtomicU64;

use firmquote_model::Stop;
use firmquote_store::{Error, Result};

/// How far a run has come.
#[derive(Debug, Default)]
pub struct Progress {
    /// Dates in all.
    pub total: AtomicU64,
    /// Dates done.
    pub done: AtomicU64,
    stop: Stop,
}

impl Progress {
    /// The progress of a run that `stop` can end.
    pub fn stopped_by(stop: Stop) -> Self {
        Self { stop, ..Self::default() }
    }

    /// Fails if the run has been asked to stop.
    pub(crate) fn check_stop(&self) -> Result<()> {
        self.stop.check().map_err(|error| Error::Refused(error.to_string()))
    }
}
