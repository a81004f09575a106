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
    /// That of a run which `stop` can end.
    pub fn stopped_by(stop: Stop) -> Self {
        Self { stop, ..Self::default() }
    }

    pub(crate) fn go_on(&self) -> Result<()> {
        self.stop.check().map_err(|error| Error::Refused(error.to_string()))
    }
}
