//! One module a job, each with its request and its rows.

pub(crate) mod analysis;
pub(crate) mod audit;
pub(crate) mod book;
pub(crate) mod convert;
pub(crate) mod demo;
pub(crate) mod diff;
pub(crate) mod events;
pub(crate) mod evidence;
pub(crate) mod explain;
pub(crate) mod frontier;
pub(crate) mod generate;
pub(crate) mod grounds;
pub(crate) mod info;
pub(crate) mod ingest;
mod input;
pub(crate) mod listing;
pub(crate) mod orders;
mod orders_file;
mod page_file;
pub(crate) mod rules;
pub(crate) mod simulate;
mod stored;
pub(crate) mod sweep;
pub(crate) mod verify;
pub(crate) mod watch;
