//! What can be run over sessions, one job to a file, and the results that only jobs produce.

pub(crate) mod analyse;
pub(crate) mod audit;
pub(crate) mod book;
pub(crate) mod delays;
pub(crate) mod diff;
mod every_volume;
pub(crate) mod explain;
pub(crate) mod firms;
pub(crate) mod frontier;
pub(crate) mod grounds;
pub(crate) mod groups;
pub(crate) mod latency;
pub(crate) mod live_facts;
pub(crate) mod lives;
mod market;
pub(crate) mod ongoing;
mod otherwise;
pub(crate) mod periods;
pub(crate) mod recorded;
pub(crate) mod sweep;
pub(crate) mod sweep_sums;
pub(crate) mod trace;
pub(crate) mod undersized;
