//! A source's content as a reader sees it, taken from the thread that reads the file.

use std::io::{self, BufRead, Read};

use crossbeam_channel::{Receiver, Sender, bounded};

use crate::content::{CHUNK_BYTES, ContentReader, Ending, Message};
use crate::origin::Opened;
use crate::{Meter, Origin};

const CHUNKS_AHEAD: usize = 16;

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
        let opened = origin.open()?;
        let (sender, messages) = bounded(CHUNKS_AHEAD);
        let (spent, reusable) = bounded(CHUNKS_AHEAD + 2);
        // Not scoped: after an error, nobody should wait for a read from a silent pipe.
        std::thread::Builder::new().spawn(move || {
            let reader = ContentReader { sender: &sender, reusable, prefix_sizes };
            let ending = match opened {
                Opened::Stream(file) => reader.run(file, &meter),
                Opened::Member(mut member) => {
                    member.content().and_then(|it| reader.run(it, &meter))
                }
            };
            let last = ending.map_or_else(Message::Failed, Message::End);
            let _ = sender.send(last);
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
                let rest = self.chunk[self.at..].to_vec();
                self.at = 0;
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
