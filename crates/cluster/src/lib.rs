//! One job as many tasks: each is evaluated anywhere, and the results are merged.
//!
//! Nothing here schedules anything or opens a socket. A job is bytes that any process which
//! sees the store can [`work`] on, and [`Workers`] is whatever gets them there.

mod job;
mod merged;
mod partial;

use std::path::PathBuf;

pub use job::{Workers, ingest, run, work};
pub use merged::Merged;
pub use partial::{Work, evaluate};

/// Why a task or a merge failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The store cannot be read.
    #[error(transparent)]
    Store(#[from] firmquote_store::Error),
    /// The rulebook cannot be read.
    #[error(transparent)]
    Rules(#[from] firmquote_rules::Error),
    /// A file cannot be ingested.
    #[error(transparent)]
    Ingest(#[from] firmquote_ingest::Error),
    /// A worker does not see what the client does.
    #[error("a worker cannot see the store at {}, which must be on a shared file system: {}", .0.display(), .1)]
    Unseen(PathBuf, String),
    /// The cluster failed, or the shards do not belong together.
    #[error("{0}")]
    Refused(String),
}

type Result<T> = std::result::Result<T, Error>;

/// Jobs and results are for this very version, and are never kept.
const VERSION: &str = env!("CARGO_PKG_VERSION");

fn encode(value: &impl serde::Serialize, onto: Vec<u8>) -> Vec<u8> {
    postcard::to_extend(value, onto).expect("memory takes any value")
}

/// Reads a value that follows a version, and returns the bytes after it.
fn decode<'a, T: serde::Deserialize<'a>>(name: &str, bytes: &'a [u8]) -> Result<(T, &'a [u8])> {
    let unreadable = |_| Error::Refused(format!("{name} cannot be read"));
    match postcard::take_from_bytes::<&str>(bytes).map_err(unreadable)? {
        (VERSION, rest) => postcard::take_from_bytes(rest).map_err(unreadable),
        (other, _) => {
            Err(Error::Refused(format!("{name} is from firmquote {other}, and this is {VERSION}")))
        }
    }
}
