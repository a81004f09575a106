//! The library's front: a store, a rulebook, and one request for each job.
//!
//! A request only gathers what is asked. Running it opens the engine crates, gives rows to an
//! `Output`, and gives warnings to a `Run`. The command line and Python add nothing but spelling.

#[macro_use]
mod macros;

#[cfg(feature = "arrow")]
mod arrow;
pub(crate) mod cluster;
pub(crate) mod control;
pub(crate) mod error;
pub(crate) mod job;
pub(crate) mod jobs;
pub(crate) mod message;
pub(crate) mod output;
pub(crate) mod rulebook;
pub(crate) mod session;
pub(crate) mod sources;
pub(crate) mod store;
