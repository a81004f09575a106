//! Bytes that are put aside for a while, and stretches of files that hold them.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tempfile::SpooledTempFile;

/// Bytes beyond this many go to a temporary file.
const MEMORY_BYTES: usize = 32 << 20;

type Shared = Arc<Mutex<SpooledTempFile>>;

fn lock(shared: &Shared) -> MutexGuard<'_, SpooledTempFile> {
    // Each use begins with a seek, so one that has panicked leaves nothing half done.
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A place to put bytes aside. Many threads may share one, so that many sources need one file.
#[derive(Clone)]
pub struct Scratch {
    bytes: Shared,
    /// What is put aside will be stored, so it is worth compressing well.
    pub(super) is_for_keeps: bool,
}

impl Scratch {
    /// An empty one. `is_for_keeps` says that what it holds will go into a store that lasts.
    pub fn new(is_for_keeps: bool) -> Self {
        Self { bytes: Arc::new(Mutex::new(SpooledTempFile::new(MEMORY_BYTES))), is_for_keeps }
    }

    /// Puts bytes aside.
    pub fn put(&self, bytes: &[u8]) -> io::Result<Stretch> {
        let mut file = lock(&self.bytes);
        let start = file.seek(SeekFrom::End(0))?;
        file.write_all(bytes)?;
        Ok(Stretch {
            bytes: Bytes::Scratch(self.bytes.clone()),
            range: start..start + bytes.len() as u64,
        })
    }
}

#[derive(Clone)]
enum Bytes {
    Scratch(Shared),
    /// A file is opened for each read, since a store may have more than a process can hold open.
    File(Arc<Path>),
}

/// Some bytes of a file or of a [`Scratch`].
#[derive(Clone)]
pub struct Stretch {
    bytes: Bytes,
    range: Range<u64>,
}

impl Stretch {
    /// These bytes of a file.
    pub fn of_file(path: &Path, range: Range<u64>) -> Self {
        Self { bytes: Bytes::File(path.into()), range }
    }

    pub(super) fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// Takes the first `len` bytes off.
    pub(super) fn split_off_first(&mut self, len: u64) -> io::Result<Self> {
        if len > self.len() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let start = self.range.start;
        self.range.start += len;
        Ok(Self { bytes: self.bytes.clone(), range: start..start + len })
    }

    /// Reads them all.
    pub fn read(&self) -> io::Result<Vec<u8>> {
        match &self.bytes {
            Bytes::Scratch(shared) => self.read_from(&mut *lock(shared)),
            Bytes::File(path) => self.read_from(&mut File::open(path)?),
        }
    }

    fn read_from(&self, file: &mut (impl Read + Seek)) -> io::Result<Vec<u8>> {
        file.seek(SeekFrom::Start(self.range.start))?;
        let mut bytes = vec![0; self.len() as usize];
        file.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

/// Compresses bytes, with a checksum that [`decompress`] checks.
pub(super) fn compress(bytes: &[u8], level: i32) -> io::Result<Vec<u8>> {
    let mut compressor = zstd::bulk::Compressor::new(level)?;
    compressor.include_checksum(true)?;
    compressor.compress(bytes)
}

pub(super) fn decompress(bytes: &[u8]) -> io::Result<Vec<u8>> {
    zstd::decode_all(bytes)
}
