//! What can go wrong on a cluster.

use std::path::PathBuf;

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

pub(crate) type Result<T> = std::result::Result<T, Error>;
