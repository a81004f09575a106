//! Making a file's transcript. Nothing here depends on any other file.

use std::collections::{BTreeMap, BTreeSet};
use std::io::BufRead;
use std::ops::{ControlFlow, Range};

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::text::printable;
use firmquote_model::{DAY_NS, Date, Fingerprint, Timestamp, Zone};

use super::codes;
use super::fields::{effective_time, lossy};
use super::framing::{Framed, Framer, Logged};
use super::message::{Field, Message};
use super::numbering::stream_name;
use super::scratch::{Scratch, Stretch, compress};
use super::transcript::{Content, Head, OwnedLoss, Role, Run, Stamp, Transcript, append};
use crate::input::Input;
use crate::reading::{Result, cut_short};
use crate::reports::{Name, Strays, no_room};
use crate::{Error, Options};

/// Open frames are compressed when together they hold this many bytes.
const FRAME_BYTES: usize = 1 << 20;
/// Stands in for the time of messages that have none, in a file where no other has one either.
const NO_TIME: Timestamp = Timestamp(7_307 * DAY_NS);
/// Passwords, keys and signatures, which a store must not keep.
const SECRET: [u32; 7] = [89, 91, 96, 554, 925, 1402, 1404];
/// What a session needs of a message.
const HEADER: [u32; 9] = [35, 34, 43, 49, 50, 52, 56, 97, 122];

/// A file that has been read as far as some message.
struct Transcriber<'t> {
    name: &'t str,
    options: &'t Options,
    zone: &'t Zone,
    scratch: &'t Scratch,
    head: Head,
    open: BTreeMap<Date, Vec<u8>>,
    open_bytes: usize,
    frames: BTreeMap<Date, Vec<Stretch>>,
    /// The date of the latest message, and its instants.
    today: (Date, Range<Timestamp>),
    sent: Option<Timestamp>,
    /// Some message was sent later than the one before it, and some earlier.
    rises: bool,
    falls: bool,
    /// How many of the head's losses have their end.
    ended_losses: usize,
    strays: Strays,
    stream: Name,
    connections: BTreeSet<[Name; 2]>,
}

/// Reads a file to its end. `name` is what errors call it.
pub(crate) fn transcribe(
    mut input: Input,
    name: &str,
    options: &Options,
    zone: &Zone,
    scratch: &Scratch,
) -> Result<(Transcript, Fingerprint)> {
    let unreadable =
        |error: std::io::Error| Error { place: name.to_owned(), message: error.to_string() };
    let mut framer = Framer::of_file(input.peek(1 << 16).map_err(unreadable)?);
    let head = Head {
        symbol: options.symbol.clone(),
        skip_bad_rows: options.skip_bad_rows,
        mapping: options.mapping.clone(),
        unit: framer.unit(),
        messages: 0,
        broken: 0,
        has_business: false,
        is_reversed: false,
        losses: Vec::new(),
        checksums: Default::default(),
        streams: Default::default(),
        connections: Vec::new(),
        runs: BTreeMap::new(),
    };
    let mut file = Transcriber {
        name,
        options,
        zone,
        scratch,
        head,
        open: BTreeMap::new(),
        open_bytes: 0,
        frames: BTreeMap::new(),
        today: (Date::MIN, Range::default()),
        sent: None,
        rises: false,
        falls: false,
        ended_losses: 0,
        strays: Strays::default(),
        stream: Name::default(),
        connections: BTreeSet::new(),
    };
    let mut wanted = 1;
    loop {
        let bytes = input
            .peek(wanted)
            .map_err(|error| file.error_at(framer.position, &error.to_string()))?;
        let is_last = bytes.len() < wanted;
        let used = framer.read(bytes, is_last, &mut |framed, position| {
            file.take(framed, position).map(ControlFlow::Continue)
        })?;
        if is_last {
            break;
        }
        wanted = if used == bytes.len() { 1 } else { (2 * (bytes.len() - used)).max(4_096) };
        input.consume(used);
    }
    let ending = input.finish().map_err(unreadable)?;
    if ending.cut {
        file.cut(framer.position, "its compressed stream stops after this message")?;
    }
    Ok((file.finish()?, ending.fingerprint))
}

/// The fields of a message that are worth keeping.
fn kept<'m>(message: &Message<'m>, is_wrapper: bool) -> Vec<Field<'m>> {
    let is_market_data = matches!(message.kind(), b"W" | b"X");
    let is_kept = |&&(tag, _): &&Field<'m>| match tag {
        8 | 9 => false,
        213 => !is_wrapper,
        _ if is_market_data => HEADER.contains(&tag),
        _ => !SECRET.contains(&tag),
    };
    message.fields().iter().filter(is_kept).copied().collect()
}

impl Transcriber<'_> {
    fn error_at(&self, position: u64, message: &str) -> Error {
        Error {
            place: self.head.unit.place(self.name, position),
            message: printable(message).into_owned(),
        }
    }

    fn take(&mut self, framed: Framed<'_>, position: u64) -> Result<()> {
        match framed {
            Framed::Message(logged) => self.take_message(&logged, position),
            Framed::Cut => self.cut(position, "it ends inside a message"),
            Framed::Broken(cause) if !self.options.skip_bad_rows => {
                Err(self.error_at(position, &cause))
            }
            Framed::Broken(cause) => {
                self.head.broken += 1;
                let loss = Loss::new(LossKind::Skipped, position, None, &cause);
                self.head.losses.push(OwnedLoss::of(&Loss { from: self.sent, ..loss }));
                Ok(())
            }
        }
    }

    fn cut(&mut self, position: u64, detail: &str) -> Result<()> {
        if !self.options.allow_truncated {
            return Err(self.error_at(position, &cut_short(detail)));
        }
        if !self.head.losses.iter().any(|loss| loss.kind == LossKind::Cut) {
            self.head.losses.push(OwnedLoss::of(&Loss::new(
                LossKind::Cut,
                position,
                self.sent,
                detail,
            )));
        }
        Ok(())
    }

    fn date_of(&mut self, time: Timestamp) -> Date {
        if !self.today.1.contains(&time) {
            let date = self.zone.local(time).0;
            self.today = (date, self.zone.day(date));
        }
        self.today.0
    }

    /// Notes when a message was sent.
    fn advance_to(&mut self, sent: Timestamp) {
        let date = self.date_of(sent);
        for loss in &mut self.head.losses[self.ended_losses..] {
            loss.span = [loss.span[0].or(Some(self.today.1.start)), loss.span[1].or(Some(sent))];
        }
        self.ended_losses = self.head.losses.len();
        match self.sent.replace(sent) {
            Some(before) => {
                self.rises |= sent > before;
                self.falls |= sent < before;
            }
            // Messages that had no time belong with the first that has one.
            None if self.frames.is_empty() => {
                if let Some((_, frame)) = self.open.pop_first() {
                    self.head.runs.clear();
                    self.open.insert(date, frame);
                }
            }
            None => {}
        }
    }

    fn take_message(&mut self, logged: &Logged<'_>, position: u64) -> Result<()> {
        let body = logged.body();
        let kind = body.kind();
        if let Some(sent) = logged.sent() {
            self.advance_to(sent);
        }
        let sent = self.sent.unwrap_or(NO_TIME);
        let date = self.date_of(sent);
        let is_request = codes::is_request(kind);
        let time = if codes::is_report(kind) { effective_time(body).ok() } else { None };
        self.head.messages += 1;
        self.head.has_business |= is_request || codes::is_report(kind);
        self.head.checksums.take(&logged.envelope, position, sent);
        if let Some(time) = time {
            let losses = &mut self.head.losses;
            self.strays.step(time, position, None, &mut |loss| losses.push(OwnedLoss::of(&loss)));
        }
        self.note_stream(&logged.envelope, date, sent, is_request);

        let content = Content {
            checksum_holds: logged.envelope.checksum_holds,
            envelope: kept(&logged.envelope, logged.wrapped.is_some()),
            wrapped: logged.wrapped.as_ref().map(|wrapped| kept(wrapped, false)),
        };
        let stamp = Stamp { role: Role::Whole, position, sent, is_request };
        match time.filter(|time| !self.today.1.contains(time)) {
            Some(time) => {
                self.append(date, &Stamp { role: Role::Envelope, ..stamp }, &content)?;
                self.append(self.zone.local(time).0, &Stamp { role: Role::Body, ..stamp }, &content)
            }
            None => self.append(date, &stamp, &content),
        }
    }

    fn note_stream(
        &mut self,
        message: &Message<'_>,
        date: Date,
        sent: Timestamp,
        is_request: bool,
    ) {
        let stream = stream_name(message);
        if stream != self.stream {
            let mut parties = [49, 56].map(|tag| lossy(message.get(tag).unwrap_or_default()));
            parties.sort_unstable();
            self.connections.insert(parties);
            self.stream = stream;
        }
        if self.sent.is_none() {
            return;
        }
        self.head.streams.take(&self.stream, message, sent);
        let run = self.head.runs.entry(date).or_default();
        run.streams.take(&self.stream, message, sent);
        run.has_requests |= is_request;
        run.has_only_requests = is_request && (run.has_only_requests || run.times.is_none());
        let [first, last] = run.times.unwrap_or([sent; 2]);
        run.times = Some([first.min(sent), last.max(sent)]);
    }

    fn append(&mut self, date: Date, stamp: &Stamp, content: &Content<'_>) -> Result<()> {
        let frame = self.open.entry(date).or_default();
        let before = frame.len();
        append(frame, stamp, content);
        self.open_bytes += frame.len() - before;
        if self.open_bytes >= FRAME_BYTES { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        let level = if self.scratch.is_for_keeps { 1 } else { -5 };
        for (date, frame) in std::mem::take(&mut self.open) {
            let stretch = compress(&frame, level)
                .and_then(|bytes| self.scratch.put(&bytes))
                .map_err(no_room)?;
            let run: &mut Run = self.head.runs.entry(date).or_default();
            run.frames.push(stretch.len());
            self.frames.entry(date).or_default().push(stretch);
        }
        self.open_bytes = 0;
        Ok(())
    }

    fn finish(mut self) -> Result<Transcript> {
        self.flush()?;
        let Self { mut head, strays, .. } = self;
        for loss in &mut head.losses[self.ended_losses..] {
            loss.span[1] = loss.span[1].or(self.sent.map(|_| self.today.1.end + -1));
        }
        strays.finish(&mut |loss| head.losses.push(OwnedLoss::of(&loss)));
        head.is_reversed = self.falls && !self.rises;
        head.connections = self.connections.into_iter().collect();
        Ok(Transcript::new(head, self.frames))
    }
}
