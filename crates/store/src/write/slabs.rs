//! Memory that grows by slabs, which another thread makes ready.
//!
//! The kernel takes as long to supply fresh pages as a reader takes to fill them.

use std::io;

use crossbeam_channel::{Receiver, bounded};
use memmap2::MmapMut;

const SLAB_BYTES: usize = 8 << 20;
const PAGE_BYTES: usize = 4 << 10;

#[derive(Default)]
pub(super) struct Slabs {
    slabs: Vec<MmapMut>,
    /// Started once the first slab is full, so that a small ingest pays nothing.
    ready: Option<Receiver<io::Result<MmapMut>>>,
}

fn prepared_slab() -> io::Result<MmapMut> {
    let mut slab = MmapMut::map_anon(SLAB_BYTES)?;
    #[cfg(target_os = "linux")]
    let _ = slab.advise(memmap2::Advice::HugePage);
    // Touching each page makes the kernel supply it now.
    for byte in slab.iter_mut().step_by(PAGE_BYTES) {
        *byte = 1;
    }
    Ok(slab)
}

impl Slabs {
    /// Copies `bytes` to `offset`, which is no further than the end of what has been written.
    pub(super) fn write(&mut self, mut offset: usize, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            if offset / SLAB_BYTES == self.slabs.len() {
                self.grow()?;
            }
            let mut room = &mut self.slabs[offset / SLAB_BYTES][offset % SLAB_BYTES..];
            let written = io::Write::write(&mut room, bytes)?;
            offset += written;
            bytes = &bytes[written..];
        }
        Ok(())
    }

    /// Appends `len` bytes from `offset` to `onto`.
    pub(super) fn read(&self, mut offset: usize, len: usize, onto: &mut Vec<u8>) {
        let end = offset + len;
        while offset < end {
            let rest = &self.slabs[offset / SLAB_BYTES][offset % SLAB_BYTES..];
            onto.extend_from_slice(&rest[..rest.len().min(end - offset)]);
            offset += rest.len();
        }
    }

    fn grow(&mut self) -> io::Result<()> {
        let slab = match &self.ready {
            _ if self.slabs.is_empty() => MmapMut::map_anon(SLAB_BYTES)?,
            Some(ready) => ready.recv().map_err(io::Error::other)??,
            None => {
                let (sender, ready) = bounded(1);
                std::thread::Builder::new()
                    .spawn(move || while sender.send(prepared_slab()).is_ok() {})?;
                self.ready = Some(ready);
                return self.grow();
            }
        };
        self.slabs.push(slab);
        Ok(())
    }
}
