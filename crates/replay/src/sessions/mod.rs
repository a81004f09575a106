//! Which sessions there are, and running a job over all of them.

pub(crate) mod binding;
pub(crate) mod coverage;
pub(crate) mod date;
pub(crate) mod driver;
mod history;
mod holes;
pub(crate) mod job;
pub(crate) mod names;
pub(crate) mod needs;
pub(crate) mod plan;
pub(crate) mod progress;
pub(crate) mod query;
pub(crate) mod renamed;
pub(crate) mod shard;
mod stored_log;
mod task;
mod unknown;
mod withheld;
