//! Audits market makers by replaying order logs.
//!
//! Open a [`Store`] of order events and a [`Rulebook`] of terms, and make a request of them. Each
//! request gives typed rows with their warnings, and fails with one [`Error`].
//!
//! ```no_run
//! use firmquote::{Audit, Rulebook, Store};
//!
//! let audit = Audit::new(&Store::open("store")?, &Rulebook::load("rules.toml")?).symbol("SNP").run()?;
//! for warning in audit.warnings() {
//!     eprintln!("{warning}");
//! }
//! for session in audit.sessions() {
//!     println!("{} {} {:?}", session.date(), session.verdict(), session.doubts());
//! }
//! # Ok::<(), firmquote::Error>(())
//! ```
//!
//! | To | Ask for |
//! |---|---|
//! | Put order logs into a store | [`Ingest`], of some [`Sources`] |
//! | Judge sessions, months, years, firms and groups | [`Audit`], [`Explain`], [`Watch`] |
//! | Back-test other terms | [`Sweep`], [`Simulate`], [`Frontier`], [`Diff`] |
//! | Look at the data | [`Book`], [`Orders`], [`Events`], [`Info`], [`Verify`] |
//! | Compute something of your own | [`Analysis`] |
//! | Get something to try it on | [`Demo`], [`Generate`] |
//!
//! `run` returns all rows, and `stream` hands them over one at a time. `job` gives a [`Job`], which
//! can also write CSV, JSON or Arrow. A [`Control`] follows or stops a job from another thread.
//!
//! # Cargo features
//!
//! All are on by default.
//!
//! | Feature | Adds |
//! |---|---|
//! | `cli` | The `firmquote` command, and the module `cli` |
//! | `arrow` | Arrow tables as sources and as results |
//! | `parquet` | Reading Parquet, and writing evidence folders and the demo |
//! | `pdf` | Reading parameter sheets from PDF |
//!
//! The modules of this crate are the engine's own crates. Few programs need them.

// The command line is the only caller of the results that are worded for a terminal.
#![cfg_attr(not(feature = "cli"), allow(dead_code))]

#[cfg(feature = "cli")]
pub mod cli;
mod front;

pub use firmquote_cluster::Workers;
pub use firmquote_model::{Date, Event, Kind as EventKind, Price, Side, Timestamp};
pub use firmquote_replay::{
    Cause, DoubtKind as Doubt, Failure, Largest, Measure, OrderStep, Verdict,
};
pub use front::cluster::Cluster;
pub use front::control::{Check, Control, Listener, Outcome, Progress, with_threads};
pub use front::error::{Error, ErrorKind, Result};
pub use front::job::{Job, Results};
pub use front::jobs::analysis::{Analysis, QuoteSpan, SessionData};
pub use front::jobs::audit::{Audit, FirmMonth, GroupMonth, Latency};
pub use front::jobs::book::{Book, BookLevel};
pub use front::jobs::convert::{Convert, Converted};
pub use front::jobs::demo::Demo;
pub use front::jobs::diff::{ChangedVerdict, Diff};
pub use front::jobs::events::{Events, StoredEvent};
pub use front::jobs::explain::{Explain, Gap, QuoteChange};
pub use front::jobs::frontier::{Frontier, PassRateFrontier, SessionFrontier};
pub use front::jobs::generate::{Generate, Generated};
pub use front::jobs::grounds::{Ground, Loss};
pub use front::jobs::info::{AnomalyInfo, CommitInfo, DateInfo, Info, SourceInfo};
pub use front::jobs::ingest::{Ingest, Ingested};
pub use front::jobs::listing::Listing;
pub use front::jobs::orders::{OrderEvent, Orders};
pub use front::jobs::rules::Import;
pub use front::jobs::simulate::{Simulate, SimulatedCell, SimulatedSession};
pub use front::jobs::sweep::{Sweep, SweepCell, SweptSession, SweptTerms};
pub use front::jobs::verify::{Verified, Verify};
pub use front::jobs::watch::{Standing, Watch};
pub use front::message::{Mention, Message};
pub use front::rulebook::{BVB_RULEBOOK, Rulebook};
pub use front::session::{Period, Session};
pub use front::sources::Sources;
pub use front::store::Store;
pub use rust_decimal::Decimal;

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
pub use firmquote_simulate as simulate;
pub use firmquote_store as store;
pub use firmquote_synth as synth;

/// Compiles the examples in the manual's page on Rust.
#[cfg(all(doctest, feature = "arrow"))]
#[doc = include_str!("../../../docs/rust.md")]
struct Manual;
