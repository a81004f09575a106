//! The first stage of an ingest: a thread that reads, decompresses and hashes a file.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crossbeam_channel::{Receiver, Sender};
use firmquote_model::{Digest, Fingerprint, Stop, encoding};

use crate::compression::Compression;

pub(crate) const CHUNK_BYTES: usize = 1 << 18;

/// Follows the reading of files, and can stop it.
#[derive(Clone, Debug, Default)]
pub struct Meter {
    /// Bytes taken from the files so far.
    pub bytes: Arc<AtomicU64>,
    /// Ends the reading with an error.
    pub stop: Stop,
}

/// The size and hash of a file as it lies on disk.
pub fn digest_of_file(path: &Path) -> io::Result<Digest> {
    Ok(digest(blake3::Hasher::new().update_reader(File::open(path)?)?))
}

fn digest(hasher: &blake3::Hasher) -> Digest {
    Digest { size: hasher.count(), hash: hasher.finalize().into() }
}

/// What the reading thread sends.
pub(crate) enum Message {
    Chunk(Vec<u8>),
    End(Ending),
    Failed(io::Error),
}

/// What is known of a source once it has all been read.
#[derive(Default)]
pub(crate) struct Ending {
    pub(crate) fingerprint: Fingerprint,
    /// The compressed stream, or a UTF-16 character, stops in the middle.
    pub(crate) cut: bool,
}

/// Counts the file's own bytes as they pass, and hashes them if they are not the content too.
struct MeteredFile<'a, R> {
    file: R,
    hasher: Option<blake3::Hasher>,
    meter: &'a Meter,
}

impl<R: Read> Read for MeteredFile<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.meter.stop.check()?;
        let bytes = self.file.read(buffer)?;
        if let Some(hasher) = &mut self.hasher {
            hasher.update(&buffer[..bytes]);
        }
        self.meter.bytes.fetch_add(bytes as u64, Ordering::Relaxed);
        Ok(bytes)
    }
}

/// Sends a file's content in chunks, and works out its fingerprint.
pub(crate) struct ContentReader<'a> {
    pub(crate) sender: &'a Sender<Message>,
    /// Chunks that have been read, whose memory can be used again.
    pub(crate) reusable: Receiver<Vec<u8>>,
    /// The ascending sizes of the beginnings that are hashed too. With `None`, nothing is hashed.
    pub(crate) prefix_sizes: Option<Vec<u64>>,
}

impl ContentReader<'_> {
    pub(crate) fn run(&self, mut file: impl Read, meter: &Meter) -> io::Result<Ending> {
        let mut magic = Vec::new();
        file.by_ref().take(Compression::MAGIC_BYTES).read_to_end(&mut magic)?;
        let compression = Compression::of(&magic);
        let hasher = compression.and(self.prefix_sizes.as_ref()).map(|_| blake3::Hasher::new());
        let mut metered = MeteredFile { file: magic.chain(file), hasher, meter };
        let damaged = |error: io::Error| match error.raw_os_error() {
            Some(_) => error,
            None => io::Error::other(format!("the compressed stream is damaged: {error}")),
        };
        let mut ending = match compression {
            Some(compression) => {
                self.content(compression.decoder(&mut metered)?).map_err(damaged)?
            }
            None => self.content(&mut metered)?,
        };
        ending.fingerprint.file =
            metered.hasher.as_ref().map_or(ending.fingerprint.content, digest);
        Ok(ending)
    }

    fn content(&self, mut content: impl Read) -> io::Result<Ending> {
        let mut ending = Ending::default();
        let mut hasher = blake3::Hasher::new();
        let mut prefix_sizes = self.prefix_sizes.iter().flatten().copied().peekable();
        let mut utf16 = None;
        let mut is_first = true;
        loop {
            let mut chunk = self.reusable.try_recv().unwrap_or_default();
            ending.cut = fill(&mut content, &mut chunk)?;
            let is_last = chunk.len() < CHUNK_BYTES;
            let mut rest = &chunk[..];
            let end = hasher.count() + chunk.len() as u64;
            while let Some(size) = prefix_sizes.next_if(|&size| size <= end) {
                let (before, after) = rest.split_at((size - hasher.count()) as usize);
                ending.fingerprint.prefixes.push(digest(hasher.update(before)));
                rest = after;
            }
            if self.prefix_sizes.is_some() {
                hasher.update(rest);
            }
            if is_first && let Some((encoding, mark)) = encoding::marked(&chunk) {
                chunk.drain(..mark);
                utf16 = (encoding != encoding_rs::UTF_8)
                    .then(|| encoding.new_decoder_without_bom_handling());
            }
            is_first = false;
            if let Some(decoder) = &mut utf16 {
                ending.cut |= chunk.len() % 2 == 1;
                let mut text = String::with_capacity(2 * chunk.len() + 16);
                let _ = decoder.decode_to_string(&chunk, &mut text, is_last);
                chunk = text.into_bytes();
            }
            self.sender.send(Message::Chunk(chunk)).map_err(|_| io::ErrorKind::BrokenPipe)?;
            if is_last {
                ending.fingerprint.content = digest(&hasher);
                return Ok(ending);
            }
        }
    }
}

/// Fills `chunk` as far as the content goes, and says whether the content is cut short.
fn fill(content: &mut impl Read, chunk: &mut Vec<u8>) -> io::Result<bool> {
    chunk.resize(CHUNK_BYTES, 0);
    let mut filled = 0;
    let mut cut = false;
    while filled < CHUNK_BYTES && !cut {
        match content.read(&mut chunk[filled..]) {
            Ok(0) => break,
            Ok(bytes) => filled += bytes,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => cut = true,
            Err(error) => return Err(error),
        }
    }
    chunk.truncate(filled);
    Ok(cut)
}
