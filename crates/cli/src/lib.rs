//! Audits market makers by replaying order logs.
//!
//! The command line is a thin front over the crates that are re-exported here:
//!
//! ```no_run
//! use firmquote::replay::{Detail, Error, Plan, Progress, Query};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let store = firmquote::store::Store::open("store".as_ref())?;
//! let rules = firmquote::rules::Rulebook::load("rules.toml".as_ref())?;
//! let plan = Plan::new(&store, &rules, &Query::default())?;
//! plan.audit::<Error>(Detail::Verdict, &Progress::default(), |session| {
//!     println!("{} {} {}", session.date, session.symbol, session.verdict().name());
//!     Ok(())
//! })?;
//! # Ok(())
//! # }
//! ```

pub mod cli;

pub use firmquote_cluster as cluster;
pub use firmquote_codec as codec;
pub use firmquote_evidence as evidence;
pub use firmquote_feeds as feeds;
pub use firmquote_ingest as ingest;
pub use firmquote_live as live;
pub use firmquote_model as model;
pub use firmquote_replay as replay;
pub use firmquote_report as report;
pub use firmquote_rules as rules;
pub use firmquote_sheets as sheets;
pub use firmquote_store as store;
pub use firmquote_synth as synth;

/// The published BVB terms, hours and holidays, as the text of a rulebook.
pub const BVB_RULEBOOK: &str = include_str!("../../../data/bvb.toml");
