//! Bytes that a store keeps for a reader, beside its logs.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;

use firmquote_model::Digest;
use serde::{Deserialize, Serialize};

use crate::folder::Folder;
use crate::{Error, Result};

/// What an attachment is. A commit has one file of each kind, so that a checkpoint which is still
/// needed does not keep the messages of a log that has since grown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum AttachmentKind {
    /// The messages of a FIX file.
    Transcript,
    /// The FIX reader's state at a midnight.
    Checkpoint,
}

impl AttachmentKind {
    pub(crate) const ALL: [Self; 2] = [Self::Transcript, Self::Checkpoint];

    /// How the names of its files begin.
    pub(crate) fn stem(self) -> &'static str {
        match self {
            Self::Transcript => "fix-messages",
            Self::Checkpoint => "fix-states",
        }
    }
}

/// Where some bytes lie, and their hash.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Attachment {
    pub(crate) kind: AttachmentKind,
    /// The commit that wrote the file.
    pub(crate) commit: u64,
    pub(crate) offset: u64,
    pub(crate) digest: Digest,
}

impl Attachment {
    /// Whether it holds just these bytes.
    pub fn holds(&self, bytes: &[u8]) -> bool {
        crate::roster::digest(bytes) == self.digest
    }

    /// Its file, and its bytes within that.
    pub(crate) fn place(&self, folder: &Folder) -> (PathBuf, Range<u64>) {
        let path = folder.attachments(self.kind, self.commit);
        (path, self.offset..self.offset.saturating_add(self.digest.size))
    }

    fn open(&self, folder: &Folder) -> io::Result<impl Read> {
        let mut file = File::open(self.place(folder).0)?;
        file.seek(SeekFrom::Start(self.offset))?;
        Ok(file.take(self.digest.size))
    }

    fn damaged(&self, folder: &Folder, cause: impl std::fmt::Display) -> Error {
        let cause = format!(
            "{cause}; `ingest` with `replace` mends it from the FIX files of commit {}",
            self.commit
        );
        Error::damaged(&self.place(folder).0, None, cause)
    }

    /// Reads it, and checks its hash.
    pub(crate) fn read(&self, folder: &Folder) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let read = self.open(folder).and_then(|mut file| file.read_to_end(&mut bytes));
        read.map_err(|error| self.damaged(folder, error))?;
        if self.holds(&bytes) { Ok(bytes) } else { Err(self.damaged(folder, WRONG_HASH)) }
    }

    /// Checks its hash, without holding it in memory.
    pub(crate) fn check(&self, folder: &Folder) -> Result<()> {
        let mut hasher = blake3::Hasher::new();
        let read = self.open(folder).and_then(|file| hasher.update_reader(file).map(drop));
        read.map_err(|error| self.damaged(folder, error))?;
        if hasher.finalize() == self.digest.hash {
            Ok(())
        } else {
            Err(self.damaged(folder, WRONG_HASH))
        }
    }
}

const WRONG_HASH: &str = "its hash is not the roster's";
