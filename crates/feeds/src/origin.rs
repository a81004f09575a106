//! Where a source's bytes come from.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::Meter;
use crate::archive::{self, Member};
use crate::input::Input;

/// A source that is open.
pub(crate) enum Opened {
    Stream(Box<dyn Read + Send>),
    Member(Box<Member>),
}

/// Where a source's bytes come from.
#[derive(Clone, Debug)]
pub enum Origin {
    /// A file, or a member of a zip archive by a path such as `logs.zip/monday.csv`.
    Path(PathBuf),
    /// A file, with another name for messages.
    Named(String, PathBuf),
    /// Standard input.
    Stdin,
    /// Bytes in memory, with a name for messages.
    Memory(String, Arc<[u8]>),
}

impl Origin {
    /// The name in messages and in the store.
    pub fn name(&self) -> String {
        match self {
            Self::Path(path) => path.display().to_string(),
            Self::Stdin => "standard input".to_owned(),
            Self::Named(name, _) | Self::Memory(name, _) => name.clone(),
        }
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        match self {
            Self::Path(path) | Self::Named(_, path) => Some(path),
            Self::Stdin | Self::Memory(..) => None,
        }
    }

    pub(crate) fn open(&self) -> io::Result<Opened> {
        Ok(Opened::Stream(match self {
            Self::Path(path) | Self::Named(_, path) => match File::open(path) {
                Ok(file) => Box::new(file),
                Err(error) => {
                    return Ok(Opened::Member(Box::new(Member::open(path).ok_or(error)??)));
                }
            },
            Self::Stdin => Box::new(io::stdin()),
            Self::Memory(_, bytes) => Box::new(Cursor::new(bytes.clone())),
        }))
    }

    /// A second reading from the start, which a pipe cannot give.
    pub(crate) fn reopen(&self) -> Option<Input> {
        let again = match self {
            Self::Path(path) | Self::Named(_, path) => archive::size_of(path).is_some(),
            Self::Stdin => false,
            Self::Memory(..) => true,
        };
        if again { Input::open(self, None, Meter::default()).ok() } else { None }
    }
}
