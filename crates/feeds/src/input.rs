//! The first stage of an ingest: a thread that reads, decompresses and hashes a file.

use std::fs::File;
use std::io::{self, BufRead, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crossbeam_channel::{Receiver, Sender, bounded};
use firmquote_model::{Digest, Fingerprint, Stop, encoding};

const CHUNK_BYTES: usize = 1 << 18;
const CHUNKS_AHEAD: usize = 16;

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

    fn open(&self) -> io::Result<Box<dyn Read + Send>> {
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
        again.then(|| Input::open(self, None, Meter::default()).ok())?
    }
}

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

enum Message {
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

/// A source's content: decompressed, with no byte-order mark, and in UTF-8 if it was in UTF-16.
pub(crate) struct Input {
    messages: Receiver<Message>,
    spent: Sender<Vec<u8>>,
    chunk: Vec<u8>,
    at: usize,
    /// The next chunk, and how much of it has been moved into this one.
    begun: Option<(Vec<u8>, usize)>,
    ending: Option<Ending>,
}

impl Input {
    /// Starts reading. With `prefix_sizes`, which ascend, the content is hashed whole and up to
    /// each of them. With `None` it has no fingerprint.
    pub(crate) fn open(
        origin: &Origin,
        prefix_sizes: Option<Vec<u64>>,
        meter: Meter,
    ) -> io::Result<Self> {
        let file = origin.open()?;
        let (sender, messages) = bounded(CHUNKS_AHEAD);
        let (spent, reusable) = bounded(CHUNKS_AHEAD + 2);
        // Not scoped: after an error, nobody should wait for a read from a silent pipe.
        std::thread::Builder::new().spawn(move || {
            let pump = Pump { sender: &sender, reusable, prefix_sizes };
            let _ = sender.send(pump.run(file, &meter).map_or_else(Message::Failed, Message::End));
        })?;
        Ok(Self { messages, spent, chunk: Vec::new(), at: 0, begun: None, ending: None })
    }

    /// At least `wanted` bytes, unless the content ends first. They are not consumed.
    pub(crate) fn peek(&mut self, wanted: usize) -> io::Result<&[u8]> {
        while self.chunk.len() - self.at < wanted
            && let Some((next, from)) = self.receive()?
        {
            if self.at == self.chunk.len() {
                self.recycle(next);
                self.at = from;
                continue;
            }
            // Only what is wanted is copied across the seam.
            if self.at > 0 {
                let rest = self.chunk[std::mem::take(&mut self.at)..].to_vec();
                self.recycle(rest);
            }
            let to = next.len().min(from + wanted - self.chunk.len());
            self.chunk.extend_from_slice(&next[from..to]);
            if to < next.len() {
                self.begun = Some((next, to));
            } else {
                let _ = self.spent.try_send(next);
            }
        }
        Ok(&self.chunk[self.at..])
    }

    /// Moves on to `next`, and gives the reading thread the last chunk's memory.
    fn recycle(&mut self, next: Vec<u8>) {
        let last = std::mem::replace(&mut self.chunk, next);
        if last.len() == CHUNK_BYTES {
            let _ = self.spent.try_send(last);
        }
    }

    fn receive(&mut self) -> io::Result<Option<(Vec<u8>, usize)>> {
        if self.ending.is_some() || self.begun.is_some() {
            return Ok(self.begun.take());
        }
        match self.messages.recv().map_err(io::Error::other)? {
            Message::Chunk(chunk) => return Ok(Some((chunk, 0))),
            Message::End(ending) => self.ending = Some(ending),
            Message::Failed(error) => return Err(error),
        }
        Ok(None)
    }

    /// Whether the end has been reached, and is not the proper one.
    pub(crate) fn is_cut(&self) -> bool {
        self.ending.as_ref().is_some_and(|ending| ending.cut)
    }

    /// Reads on to the end.
    pub(crate) fn finish(mut self) -> io::Result<Ending> {
        while self.receive()?.is_some() {}
        Ok(self.ending.unwrap_or_default())
    }
}

impl BufRead for Input {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(1)
    }

    fn consume(&mut self, bytes: usize) {
        self.at += bytes;
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.fill_buf()?.read(buffer)?;
        self.consume(bytes);
        Ok(bytes)
    }
}

/// Counts the file's own bytes as they pass, and hashes them if they are not the content too.
struct Tap<'a, R> {
    file: R,
    hasher: Option<blake3::Hasher>,
    meter: &'a Meter,
}

impl<R: Read> Read for Tap<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.meter.stop.check()?;
        let bytes = self.file.read(buffer)?;
        self.hasher.as_mut().map(|hasher| hasher.update(&buffer[..bytes]));
        self.meter.bytes.fetch_add(bytes as u64, Ordering::Relaxed);
        Ok(bytes)
    }
}

struct Pump<'a> {
    sender: &'a Sender<Message>,
    reusable: Receiver<Vec<u8>>,
    prefix_sizes: Option<Vec<u64>>,
}

impl Pump<'_> {
    fn run(&self, mut file: impl Read, meter: &Meter) -> io::Result<Ending> {
        let mut magic = Vec::new();
        file.by_ref().take(4).read_to_end(&mut magic)?;
        let gzip = magic.starts_with(&[0x1f, 0x8b]);
        let zstd = matches!(magic[..], [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18]);
        let hasher = ((gzip || zstd) && self.prefix_sizes.is_some()).then(blake3::Hasher::new);
        let mut tap = Tap { file: magic.chain(file), hasher, meter };
        let damaged = |error: io::Error| match error.raw_os_error() {
            Some(_) => error,
            None => io::Error::other(format!("the compressed stream is damaged: {error}")),
        };
        let mut ending = if gzip {
            self.content(flate2::read::MultiGzDecoder::new(&mut tap)).map_err(damaged)?
        } else if zstd {
            self.content(zstd::Decoder::new(&mut tap)?).map_err(damaged)?
        } else {
            self.content(&mut tap)?
        };
        ending.fingerprint.file = tap.hasher.as_ref().map_or(ending.fingerprint.content, digest);
        Ok(ending)
    }

    fn content(&self, mut content: impl Read) -> io::Result<Ending> {
        let (mut ending, mut hasher) = (Ending::default(), blake3::Hasher::new());
        let mut prefix_sizes = self.prefix_sizes.iter().flatten().copied().peekable();
        let (mut utf16, mut is_first) = (None, true);
        loop {
            let mut chunk = self.reusable.try_recv().unwrap_or_default();
            ending.cut = fill(&mut content, &mut chunk)?;
            let is_last = chunk.len() < CHUNK_BYTES;
            let (mut rest, end) = (&chunk[..], hasher.count() + chunk.len() as u64);
            while let Some(size) = prefix_sizes.next_if(|&size| size <= end) {
                let (before, after) = rest.split_at((size - hasher.count()) as usize);
                ending.fingerprint.prefixes.push(digest(hasher.update(before)));
                rest = after;
            }
            if self.prefix_sizes.is_some() {
                hasher.update(rest);
            }
            if std::mem::take(&mut is_first)
                && let Some((encoding, mark)) = encoding::marked(&chunk)
            {
                chunk.drain(..mark);
                utf16 = (encoding != encoding_rs::UTF_8)
                    .then(|| encoding.new_decoder_without_bom_handling());
            }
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
    let (mut filled, mut cut) = (0, false);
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
