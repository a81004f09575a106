//! Making the next version of a store.
//!
//! Sources are *staged*: split by date and symbol into runs in a spool. A commit then merges each
//! affected date's runs with its stored events, and writes that date's log anew.

mod admit;
mod day_summary;
mod day_writer;
mod days;
mod facts_writer;
mod fix_files;
mod merge;
mod rebuild;
mod remote_staging;
mod run;
mod segment_writer;
pub(crate) mod sequence;
mod slabs;
mod spool;
mod stage;
mod stream;
mod stream_day;
mod symbols;
mod write_lock;
mod writer;

pub use admit::{Admission, Replace};
pub(crate) use merge::{Merge, Ranks};
pub use remote_staging::{ConvertedSource, RemoteStaging, WorkerDir};
pub(crate) use run::restage;
pub(crate) use segment_writer::{SegmentBuffers, SegmentWriter};
pub(crate) use spool::Spool;
pub use stage::{Label, Stage, Staged};
pub use stream::Stream;
pub use symbols::Symbols;
pub use writer::{Committed, Settings, Writer};
