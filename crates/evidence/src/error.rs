//! What can go wrong with an evidence folder.

use std::io;
use std::path::Path;

use firmquote_model::text::printable;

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

pub(crate) type Result<T> = std::result::Result<T, Error>;

pub(crate) fn refused(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::Refused(format!("{}: {cause}", printable(&path.to_string_lossy())))
}
