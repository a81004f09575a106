//! One job as many tasks: each is evaluated anywhere, and the results are merged.
//!
//! Nothing here schedules anything or opens a socket. A job is bytes that any process which
//! sees the store can [`work`] on, and [`Workers`] is whatever gets them there. [`Merged`] puts
//! the results together.
//!
//! ```no_run
//! use firmquote_cluster::{Error, Merged, Work, evaluate};
//! use firmquote_replay::{Detail, Plan, Progress, Query, Session, Shard};
//!
//! let store = firmquote_store::Store::open("store".as_ref())?;
//! let rules = firmquote_rules::Rulebook::load("rules.toml".as_ref())?;
//! let mut shards = Vec::new();
//! for name in ["1/2", "2/2"] {
//!     let plan = Plan::new(&store, &rules, &Query::default())?;
//!     let shard: Shard = name.parse()?;
//!     let bytes = evaluate(plan, shard, &Work::Audit(Detail::Verdict), &Progress::default())?;
//!     shards.push((name.to_owned(), bytes));
//! }
//! Merged::new(shards)?.each(|session: &Session| {
//!     println!("{} {}", session.date, session.verdict().name());
//!     Ok::<_, Error>(())
//! })?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod job;
mod merged;
mod partial;
mod wire;

pub use error::Error;
#[doc(hidden)]
pub use job::ingest_with_cautions;
pub use job::{Workers, ingest, run, work};
pub use merged::Merged;
pub use partial::{Work, evaluate};
