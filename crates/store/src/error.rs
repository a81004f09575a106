//! What can go wrong with a store.

use std::io;
use std::path::{Path, PathBuf};

use firmquote_model::Date;
use firmquote_model::text::{printable, quoted};

/// Why a store cannot be read or written.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The operating system refused.
    #[error("{}: cannot {action}: {cause}", shown(path))]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What was tried.
        action: &'static str,
        /// Why the action failed.
        cause: io::Error,
    },
    /// A stored file is not what the catalogue says that it is.
    #[error("{} is damaged{}: {cause}", shown(path), affecting(*date, symbol.as_deref()))]
    Damaged {
        /// The file.
        path: PathBuf,
        /// The date affected, unless all are.
        date: Option<Date>,
        /// The symbol affected, unless all are.
        symbol: Option<String>,
        /// What is wrong with the file.
        cause: String,
    },
    /// The store is sound, but the request cannot be met.
    #[error("{0}")]
    Refused(String),
}

/// The result of work on a store.
pub type Result<T> = std::result::Result<T, Error>;

pub(crate) fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy()).into_owned()
}

fn affecting(date: Option<Date>, symbol: Option<&str>) -> String {
    match (date, symbol) {
        (Some(date), Some(symbol)) => format!(" ({date}, symbol {})", quoted(symbol)),
        (Some(date), None) => format!(" ({date}, every symbol)"),
        (None, _) => " (every date and symbol)".to_owned(),
    }
}

impl Error {
    pub(crate) fn io(path: &Path, action: &'static str) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io { path: path.to_owned(), action, cause }
    }

    pub(crate) fn damaged(path: &Path, date: Option<Date>, cause: impl ToString) -> Self {
        Self::Damaged { path: path.to_owned(), date, symbol: None, cause: cause.to_string() }
    }
}
