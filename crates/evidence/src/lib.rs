//! Evidence folders: an audit's or a sweep's results in every form, under a manifest of hashes.
//!
//! A [`Draft`] writes a folder, which appears whole or not at all. [`verify`] checks a folder
//! against its manifest, and against a second run. Writing needs the Cargo feature `parquet`.
//!
//! ```no_run
//! use firmquote_evidence::{Draft, Error, verify};
//! use firmquote_replay::{Detail, Plan, Progress, Query};
//!
//! let store = firmquote_store::Store::open("store".as_ref())?;
//! let rules = Draft::rulebook(&firmquote_rules::Rulebook::load("rules.toml".as_ref())?);
//! let plan = Plan::new(&store, &rules, &Query::default())?;
//! let progress = Progress::default();
//! let draft = Draft::new("evidence".as_ref(), false)?;
//! draft.audit::<Error>(&plan, Detail::Quality, false, &progress, |_session| Ok(()))?;
//! assert!(verify("evidence".as_ref(), Some(&store), &progress)?.faults.is_empty());
//! # Ok::<(), Error>(())
//! ```

mod audit;
mod csv_pair;
mod error;
mod folder;
mod growth;
mod histograms;
mod listing;
mod manifest;
#[cfg_attr(not(feature = "parquet"), path = "no_parquet.rs")]
mod parquet;
mod people;
mod renamed;
mod second_run;
mod simulation;
mod sweep;
mod tables;
mod verify;
mod version_1;
mod workbook;

pub use error::Error;
pub use folder::Draft;
pub use histograms::histogram_log;
pub use verify::{Verified, is_at, seal, verify};
