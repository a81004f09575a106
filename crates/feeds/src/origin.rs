//! Where a source's bytes come from.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::PathBuf;
use std::sync::Arc;

use crate::Meter;
use crate::input::Input;

/// Where a source's bytes come from.
#[derive(Clone, Debug)]
pub enum Origin {
    /// A file.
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

    pub(crate) fn open(&self) -> io::Result<Box<dyn Read + Send>> {
        Ok(match self {
            Self::Path(path) | Self::Named(_, path) => Box::new(File::open(path)?),
            Self::Stdin => Box::new(io::stdin()),
            Self::Memory(_, bytes) => Box::new(Cursor::new(bytes.clone())),
        })
    }

    /// A second reading from the start, which a pipe cannot give.
    pub(crate) fn reopen(&self) -> Option<Input> {
        let again = match self {
            Self::Path(path) | Self::Named(_, path) => path.is_file(),
            Self::Stdin => false,
            Self::Memory(..) => true,
        };
        if again { Input::open(self, None, Meter::default()).ok() } else { None }
    }
}
