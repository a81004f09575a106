//! Following and stopping a run from another thread.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use firmquote_store::{Error, Result};

/// How far a run has come.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Progress {
    /// Dates in all.
    pub total: AtomicU64,
    /// Dates done.
    pub done: AtomicU64,
    /// Set this, and the run soon ends with an error.
    pub stop: AtomicBool,
}

impl Progress {
    pub(crate) fn go_on(&self) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) {
            Err(Error::Refused("interrupted".to_owned()))
        } else {
            Ok(())
        }
    }
}
