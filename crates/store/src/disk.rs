//! Every change that a writer makes on disk, so that a test can make each one fail.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use firmquote_model::Stop;

use crate::{Error, Result};

/// A kind of change on disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names are the system calls'")]
pub enum Operation {
    Create,
    Write,
    Sync,
    Rename,
    Remove,
}

type Gate = dyn Fn(Operation, &Path) -> io::Result<()> + Send + Sync;

/// The file system. By default it syncs, and fails only when the machine does.
#[derive(Clone, Default)]
pub struct Disk {
    skip_sync: bool,
    gate: Option<Arc<Gate>>,
    stop: Stop,
}

impl Disk {
    /// A disk that never syncs, for a store that will be thrown away.
    pub fn temporary() -> Self {
        Self { skip_sync: true, ..Self::default() }
    }

    /// Asks `gate` before each operation. A write that `gate` fails is left half done.
    pub fn gated(
        self,
        gate: impl Fn(Operation, &Path) -> io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self { gate: Some(Arc::new(gate)), ..self }
    }

    /// Fails each write once `stop` is requested, which leaves the store as it was.
    pub fn stopped_by(self, stop: Stop) -> Self {
        Self { stop, ..self }
    }

    fn attempt<T>(
        &self,
        operation: Operation,
        path: &Path,
        work: impl FnOnce() -> io::Result<T>,
    ) -> Result<T> {
        let action = match operation {
            Operation::Create => "create it",
            Operation::Write => "write",
            Operation::Sync => "sync",
            Operation::Rename => "rename it",
            Operation::Remove => "remove it",
        };
        if operation == Operation::Write {
            self.stop.check().map_err(Error::io(path, action))?;
        }
        let allowed = self.gate.as_ref().map_or(Ok(()), |gate| gate(operation, path));
        allowed.and_then(|()| work()).map_err(Error::io(path, action))
    }

    pub(crate) fn create(&self, path: &Path) -> Result<File> {
        self.attempt(Operation::Create, path, || File::create(path))
    }

    pub(crate) fn create_folder(&self, path: &Path) -> Result<()> {
        self.attempt(Operation::Create, path, || fs::create_dir_all(path))
    }

    /// A file with no name, which goes when the process does.
    pub(crate) fn create_unnamed(&self, folder: &Path) -> Result<File> {
        self.attempt(Operation::Create, folder, || tempfile::tempfile_in(folder))
    }

    pub(crate) fn write(&self, mut file: &File, path: &Path, bytes: &[u8]) -> Result<()> {
        let (first, rest) = bytes.split_at(if self.gate.is_some() { bytes.len() / 2 } else { 0 });
        file.write_all(first).map_err(Error::io(path, "write"))?;
        self.attempt(Operation::Write, path, || file.write_all(rest))
    }

    pub(crate) fn sync(&self, file: &File, path: &Path) -> Result<()> {
        self.attempt(
            Operation::Sync,
            path,
            || if self.skip_sync { Ok(()) } else { file.sync_all() },
        )
    }

    /// Makes the folder's list of names durable, where the system has a way to.
    pub(crate) fn sync_folder(&self, path: &Path) -> Result<()> {
        let skip = self.skip_sync || !cfg!(unix);
        self.attempt(Operation::Sync, path, || {
            if skip { Ok(()) } else { File::open(path)?.sync_all() }
        })
    }

    pub(crate) fn write_whole(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        let file = self.create(path)?;
        self.write(&file, path, bytes)?;
        self.sync(&file, path)
    }

    pub(crate) fn rename(&self, from: &Path, to: &Path) -> Result<()> {
        self.attempt(Operation::Rename, from, || fs::rename(from, to))
    }

    pub(crate) fn remove(&self, path: &Path) -> Result<()> {
        self.attempt(Operation::Remove, path, || fs::remove_file(path))
    }
}
