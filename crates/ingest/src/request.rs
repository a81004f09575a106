//! What goes into an ingest, and what comes out.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

#[cfg(feature = "arrow")]
use firmquote_feeds::internal::ArrowTable;
use firmquote_feeds::{Format, Meter, Options};
use firmquote_store::{Admission, Committed, Replace, Settings};

/// Why nothing was stored.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A file cannot be read.
    #[error(transparent)]
    Input(#[from] firmquote_feeds::Error),
    /// The store cannot take a file.
    #[error(transparent)]
    Store(#[from] firmquote_store::Error),
}

/// What to ingest, and how.
#[derive(Clone, Default)]
pub struct Request {
    /// Files, folders, or `-` for standard input.
    pub inputs: Vec<PathBuf>,
    /// Contents that stand in for the inputs of these names.
    pub in_memory: BTreeMap<PathBuf, Arc<[u8]>>,
    /// The format of the inputs, if it is not to be detected.
    pub format: Option<Format>,
    /// How to read the inputs.
    pub options: Options,
    /// How to write the store.
    pub settings: Settings,
    /// Which stored sources the inputs correct.
    pub replace: Replace,
    /// Whether firmquote made the inputs up.
    pub synthetic: bool,
    /// The store will be thrown away, so its bytes need not be reproducible or hashed.
    pub temporary: bool,
}

/// What an ingest takes beyond the released [`Request`], which cannot gain fields.
#[derive(Clone, Default)]
pub struct Extras {
    /// The user vouches that the inputs are whole for their dates.
    pub complete: bool,
    /// Tables that stand in for the inputs of these names, as [`Request::in_memory`] does.
    #[cfg(feature = "arrow")]
    pub tables: BTreeMap<PathBuf, ArrowTable>,
}

/// How far an ingest has come, for another thread to show.
#[derive(Debug, Default)]
pub struct Progress {
    /// Bytes of input in all, or 0 if a pipe is among them.
    pub bytes: AtomicU64,
    /// Bytes read so far, and the means to stop the ingest.
    pub read: Meter,
    /// New events in all; 0 until every file has been read.
    pub events: AtomicU64,
    /// Events written so far, counting those of dates that are derived again.
    pub events_written: AtomicU64,
}

/// What an ingest did.
#[derive(Debug)]
pub struct Report {
    /// What became of each file.
    pub files: Vec<(String, Admission)>,
    /// Choices that were made on the way, which a person should know of.
    pub notes: Vec<String>,
    /// How many sources the store had before.
    pub sources_before: usize,
    /// The commit.
    pub committed: Committed,
}

/// A [`Report`], and which of its notes matter most.
#[derive(Debug)]
pub struct Ingested {
    /// What the ingest did.
    pub report: Report,
    /// Those of the report's notes that may change a verdict, in the same order.
    pub cautions: Vec<String>,
    /// The stored FIX files whose events or losses the new ones have changed.
    pub read_again: Vec<u32>,
}
