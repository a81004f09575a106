//! Evidence folders: an audit's or a sweep's results in every form, under a manifest of hashes.

mod audit;
mod folder;
mod histograms;
mod manifest;
mod parquet;
mod sweep;
mod tables;
mod verify;
mod workbook;

use std::io;

pub use folder::Draft;
pub use histograms::histogram_log;
pub use verify::{Verified, is_at, verify};

/// Why a folder cannot be written, or does not hold.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The store cannot be read.
    #[error(transparent)]
    Store(#[from] firmquote_store::Error),
    /// The folder's rulebook cannot be read.
    #[error(transparent)]
    Rules(#[from] firmquote_rules::Error),
    /// A file cannot be written or read.
    #[error("in the evidence folder: {0}")]
    Io(#[from] io::Error),
    /// The folder is not as it must be.
    #[error("{0}")]
    Refused(String),
}

type Result<T> = std::result::Result<T, Error>;
