//! Room for staged events: memory up to a bound, then a file with no name.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::{Mutex, RwLock};

use serde::{Deserialize, Serialize};

use super::slabs::Slabs;
use crate::{Disk, Error, Result};

/// Small blocks are gathered into writes of this size.
const WRITE_BYTES: usize = 1 << 20;
const POISONED: &str = "no thread panics while it holds the spool";

/// Some bytes in a spool.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Extent {
    offset: u64,
    pub(crate) len: u32,
}

#[derive(Default)]
struct Content {
    memory: Slabs,
    /// The offset of the next byte. Offsets past the memory's end are in the file.
    end: u64,
    /// The last bytes, not yet written to the file.
    tail: Vec<u8>,
}

pub(crate) struct Spool {
    content: RwLock<Content>,
    memory_bytes: usize,
    file: Mutex<Option<File>>,
    folder: PathBuf,
    disk: Disk,
}

impl Spool {
    pub(crate) fn new(memory_bytes: usize, folder: PathBuf, disk: Disk) -> Self {
        Self { content: RwLock::default(), memory_bytes, file: Mutex::new(None), folder, disk }
    }

    pub(crate) fn put(&self, bytes: &[u8]) -> Result<Extent> {
        let content = &mut *self.content.write().expect(POISONED);
        let len = u32::try_from(bytes.len()).expect("blocks are small");
        let in_memory = self.memory_bytes as u64;
        let start = content.end;
        if start + u64::from(len) <= in_memory {
            content
                .memory
                .write(start as usize, bytes)
                .map_err(Error::io(&self.folder, "get memory"))?;
            content.end += u64::from(len);
            return Ok(Extent { offset: start, len });
        }
        let offset = start.max(in_memory);
        content.tail.extend_from_slice(bytes);
        content.end = offset + u64::from(len);
        if content.tail.len() >= WRITE_BYTES.min(self.memory_bytes) {
            let at = content.end - in_memory - content.tail.len() as u64;
            self.at(at, |file| self.disk.write(file, &self.folder, &content.tail))?;
            content.tail.clear();
        }
        Ok(Extent { offset, len })
    }

    /// Appends an extent's bytes to `onto`.
    pub(crate) fn get(&self, extent: Extent, onto: &mut Vec<u8>) -> Result<()> {
        let content = self.content.read().expect(POISONED);
        let len = extent.len as usize;
        let in_memory = self.memory_bytes as u64;
        if extent.offset < in_memory {
            content.memory.read(extent.offset as usize, len, onto);
        } else if let Some(at) = extent.offset.checked_sub(content.end - content.tail.len() as u64)
        {
            onto.extend_from_slice(&content.tail[at as usize..][..len]);
        } else {
            let start = onto.len();
            onto.resize(start + len, 0);
            self.at(extent.offset - in_memory, |mut file| {
                file.read_exact(&mut onto[start..])
                    .map_err(Error::io(&self.folder, "read staged events"))
            })?;
        }
        Ok(())
    }

    fn at(&self, offset: u64, work: impl FnOnce(&File) -> Result<()>) -> Result<()> {
        let mut file = self.file.lock().expect(POISONED);
        let file = match &mut *file {
            Some(file) => file,
            absent => absent.insert(self.disk.create_unnamed(&self.folder)?),
        };
        file.seek(SeekFrom::Start(offset))
            .map_err(Error::io(&self.folder, "seek in staged events"))?;
        work(file)
    }

    /// Runs `work`, then takes back the room that it used.
    pub(crate) fn scoped<T>(&self, work: impl FnOnce() -> T) -> T {
        let mark = self.content.read().expect(POISONED).end;
        let outcome = work();
        let content = &mut *self.content.write().expect(POISONED);
        let kept = (content.tail.len() as u64).saturating_sub(content.end - mark);
        content.tail.truncate(kept as usize);
        content.end = mark;
        outcome
    }
}
