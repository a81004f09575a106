//! One file's messages as a store keeps them: by date, split into fields, and compressed.
//!
//! A store needs them to read a log again when a file comes that goes before others. The layout is
//! part of the store's format: the head's length as a `u32`, the head, and each date's frames.

use std::collections::BTreeMap;
use std::io;

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::{Date, Timestamp, Unit};
use serde::{Deserialize, Serialize};

use super::checksums::Checksums;
use super::framing::Logged;
use super::message::{Field, Message};
use super::numbering::Streams;
use super::scratch::{Stretch, compress, decompress};
use crate::reports::Name;
use crate::{Mapping, Options};

/// What a message is read for on one date. One that was sent on another date than that of its
/// event is in the transcript twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Role {
    Whole,
    /// It was sent on this date, so its number counts here.
    Envelope,
    /// Its event is on this date.
    Body,
}

/// What the order of messages rests on.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Stamp {
    pub(super) role: Role,
    pub(super) position: u64,
    /// When it was sent, or else when the message before it was.
    pub(super) sent: Timestamp,
    pub(super) is_request: bool,
}

/// A message in a frame, after its length and its [`Stamp`].
#[derive(Serialize, Deserialize)]
pub(super) struct Content<'m> {
    pub(super) checksum_holds: bool,
    #[serde(borrow)]
    pub(super) envelope: Vec<Field<'m>>,
    #[serde(borrow)]
    pub(super) wrapped: Option<Vec<Field<'m>>>,
}

impl<'m> Content<'m> {
    pub(super) fn into_logged(self) -> Logged<'m> {
        let mut envelope = Message::new(self.envelope);
        envelope.checksum_holds = self.checksum_holds;
        Logged { envelope, wrapped: self.wrapped.map(Message::new) }
    }
}

/// One date of a file.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Run {
    /// When the first and the last of its messages were sent, unless all were on other dates.
    pub(super) times: Option<[Timestamp; 2]>,
    pub(super) has_requests: bool,
    pub(super) has_only_requests: bool,
    pub(super) streams: Streams,
    /// The compressed size of each frame.
    pub(super) frames: Vec<u64>,
}

/// A loss that borrows nothing.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct OwnedLoss {
    pub(super) kind: LossKind,
    pub(super) position: u64,
    pub(super) span: [Option<Timestamp>; 2],
    pub(super) symbol: Option<Name>,
    pub(super) account: Option<Name>,
    pub(super) detail: String,
}

impl OwnedLoss {
    pub(super) fn of(loss: &Loss<'_>) -> Self {
        Self {
            kind: loss.kind,
            position: loss.position,
            span: [loss.from, loss.until],
            symbol: loss.symbol.map(Name::from),
            account: loss.account.map(Name::from),
            detail: loss.detail.to_owned(),
        }
    }

    pub(super) fn loss(&self) -> Loss<'_> {
        let [from, until] = self.span;
        let loss = Loss::new(self.kind, self.position, None, &self.detail);
        Loss {
            from,
            until,
            symbol: self.symbol.as_deref(),
            account: self.account.as_deref(),
            ..loss
        }
    }
}

/// All of a transcript but its messages.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Head {
    /// The options that bear on what its messages mean.
    pub(super) symbol: Option<String>,
    pub(super) skip_bad_rows: bool,
    pub(super) mapping: Mapping,
    pub(super) unit: Unit,
    pub(super) messages: u64,
    /// Messages that could not be split into fields, and were skipped.
    pub(super) broken: u64,
    /// Some message is about an order, a quote or a phase.
    pub(super) has_business: bool,
    /// The file is sorted newest first.
    pub(super) is_reversed: bool,
    /// The losses that the file shows by itself.
    pub(super) losses: Vec<OwnedLoss>,
    pub(super) checksums: Checksums,
    pub(super) streams: Streams,
    /// Each pair of parties that talk to each other, in order of name.
    pub(super) connections: Vec<[Name; 2]>,
    pub(super) runs: BTreeMap<Date, Run>,
}

/// The messages of one file of a FIX log.
#[derive(Clone)]
pub struct Transcript {
    pub(super) head: Head,
    pub(super) options: Options,
    pub(super) frames: BTreeMap<Date, Vec<Stretch>>,
}

fn malformed(_: postcard::Error) -> io::Error {
    io::Error::other("its fields cannot be read")
}

impl Transcript {
    pub(super) fn new(head: Head, frames: BTreeMap<Date, Vec<Stretch>>) -> Self {
        let options = Options {
            symbol: head.symbol.clone(),
            skip_bad_rows: head.skip_bad_rows,
            mapping: head.mapping.clone(),
            ..Options::default()
        };
        Self { head, options, frames }
    }

    /// Opens what [`pieces`](Self::pieces) gave. Only its head is read.
    pub fn open(mut bytes: Stretch) -> io::Result<Self> {
        let len = bytes.split_off_first(4)?.read()?;
        let len = u32::from_le_bytes(len.try_into().unwrap_or_default());
        let head = decompress(&bytes.split_off_first(len.into())?.read()?)?;
        let head: Head = postcard::from_bytes(&head).map_err(malformed)?;
        let mut frames = BTreeMap::new();
        for (&date, run) in &head.runs {
            let of_date = run.frames.iter().map(|&len| bytes.split_off_first(len));
            frames.insert(date, of_date.collect::<io::Result<_>>()?);
        }
        Ok(Self::new(head, frames))
    }

    /// Its bytes, piece by piece.
    pub fn pieces(&self) -> impl Iterator<Item = io::Result<Vec<u8>>> {
        let head = postcard::to_extend(&self.head, Vec::new()).expect("memory takes any value");
        let head =
            compress(&head, 1).map(|head| [&(head.len() as u32).to_le_bytes(), &head[..]].concat());
        std::iter::once(head).chain(self.frames.values().flatten().map(Stretch::read))
    }

    /// The dates on which it has messages.
    pub fn dates(&self) -> Vec<Date> {
        self.head.runs.keys().copied().collect()
    }

    /// When its earliest and its latest message were sent.
    pub fn span(&self) -> [Timestamp; 2] {
        let times = self.head.runs.values().filter_map(|run| run.times).flatten();
        [times.clone().min(), times.max()].map(Option::unwrap_or_default)
    }

    /// What its positions count.
    pub fn unit(&self) -> Unit {
        self.head.unit
    }

    /// Whether some message is about an order, a quote or a phase.
    pub fn has_business(&self) -> bool {
        self.head.has_business
    }

    /// A name for each pair of parties that talk in it. Two files with one are of one log.
    pub fn connections(&self) -> Vec<String> {
        self.head.connections.iter().map(|[a, b]| format!("{a} and {b}")).collect()
    }

    /// The error of a file that gave no event, less its place.
    pub fn no_events(&self) -> String {
        let messages = firmquote_model::text::counted(self.head.messages, "FIX message");
        crate::reading::no_events(&format!(
            "{messages}, and no report of a resting order or a quote; if it is a piece of a log, \
             ingest it with the rest"
        ))
    }
}

/// Adds a message to a frame.
pub(super) fn append(frame: &mut Vec<u8>, stamp: &Stamp, content: &Content<'_>) {
    let at = frame.len();
    frame.extend([0; 4]);
    *frame = postcard::to_extend(&(stamp, content), std::mem::take(frame))
        .expect("memory takes any value");
    let len = (frame.len() - at - 4) as u32;
    frame[at..at + 4].copy_from_slice(&len.to_le_bytes());
}

/// Goes through the messages of one date of a file, oldest first.
pub(super) struct Cursor {
    /// The frames that are yet to be read, the next last.
    frames: Vec<Stretch>,
    is_reversed: bool,
    frame: Vec<u8>,
    /// The present frame's messages that are yet to be read, the next last.
    messages: Vec<(Stamp, std::ops::Range<usize>)>,
}

impl Cursor {
    pub(super) fn new(transcript: &Transcript, date: Date) -> io::Result<Self> {
        let is_reversed = transcript.head.is_reversed;
        let mut frames = transcript.frames.get(&date).cloned().unwrap_or_default();
        if !is_reversed {
            frames.reverse();
        }
        let mut cursor = Self { frames, is_reversed, frame: Vec::new(), messages: Vec::new() };
        cursor.fill()?;
        Ok(cursor)
    }

    fn fill(&mut self) -> io::Result<()> {
        while self.messages.is_empty()
            && let Some(frame) = self.frames.pop()
        {
            self.frame = decompress(&frame.read()?)?;
            let mut rest = &self.frame[..];
            while let Some((len, after)) = rest.split_first_chunk() {
                let split = after.split_at_checked(u32::from_le_bytes(*len) as usize);
                let (message, after) = split.ok_or(io::ErrorKind::UnexpectedEof)?;
                let (stamp, content) = postcard::take_from_bytes(message).map_err(malformed)?;
                let end = self.frame.len() - after.len();
                self.messages.push((stamp, end - content.len()..end));
                rest = after;
            }
            if !self.is_reversed {
                self.messages.reverse();
            }
        }
        Ok(())
    }

    /// The stamp of the next message, if there is one.
    pub(super) fn stamp(&self) -> Option<Stamp> {
        self.messages.last().map(|&(stamp, _)| stamp)
    }

    /// The next message.
    pub(super) fn logged(&self) -> io::Result<Logged<'_>> {
        let (_, range) = self.messages.last().ok_or(io::ErrorKind::UnexpectedEof)?;
        let content: Content<'_> =
            postcard::from_bytes(&self.frame[range.clone()]).map_err(malformed)?;
        Ok(content.into_logged())
    }

    pub(super) fn advance(&mut self) -> io::Result<()> {
        self.messages.pop();
        self.fill()
    }
}
