//! Which sessions there are, and running a job over all of them.

pub(crate) mod date;
pub(crate) mod driver;
pub(crate) mod plan;
pub(crate) mod progress;
pub(crate) mod shard;
