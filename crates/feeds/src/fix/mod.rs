//! Logs of FIX 4.2, 4.4 and 5.0 messages, such as drop copies.

mod checksums;
mod codes;
mod executions;
mod fields;
mod message;
mod report;
mod requests;
mod scope;
mod session;

use std::io::BufRead;

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::text::counted;
use firmquote_model::{EVERY_SYMBOL, Numbering, Timestamp, limits};
use memchr::{memchr_iter, memrchr};

use self::checksums::Checksums;
use self::executions::{Executions, Novelty};
use self::message::{Message, Parse};
use self::report::Meaning;
use self::requests::Requests;
use self::scope::Scope;
use self::session::Sessions;
use crate::input::Input;
use crate::reading::{AnyReading, Result};
use crate::reports::{Backlog, Body, Denial, Item};

/// How far a transaction's time may be ahead of its sending, by the drift of two clocks.
const MOST_DRIFT_NS: i64 = 60_000_000_000;

/// Whether a message begins near the start of a file.
pub(crate) fn recognises(start: &[u8]) -> bool {
    message::find(start).is_some()
}

pub(crate) fn read(input: &mut Input, reading: &mut AnyReading<'_>) -> Result<()> {
    let mut log = Log::default();
    let mut backlog = Backlog::new(reading)?;
    let mut line = 1;
    let mut wanted = 1;
    let start = input.peek(1 << 16).map_err(|error| reading.error(error))?;
    log.lines_end_in_cr = !start.contains(&b'\n');
    loop {
        let bytes = input.peek(wanted).map_err(|error| reading.error_at(line, error))?;
        let is_last = bytes.len() < wanted;
        let used = log.read(bytes, is_last, &mut line, reading, &mut |item, reading| {
            backlog.push(item, reading)
        })?;
        if is_last {
            break;
        }
        wanted = if used == bytes.len() { 1 } else { (2 * (bytes.len() - used)).max(4_096) };
        input.consume(used);
    }
    log.sessions.finish(reading);
    log.report_spoiled(true, reading);
    if log.checksums.failures() > 0 {
        let messages = counted(log.checksums.failures(), "message");
        reading.notes.push(format!(
            "tag 10 does not match in {messages}, as when a log has been edited; they were read"
        ));
    }
    reading.held = format!(
        "{}, and no execution report about a resting order",
        counted(log.messages, "FIX message")
    );
    backlog.reach(log.latest);
    backlog.replay(reading)
}

type Take<'t> = dyn FnMut(Item, &mut AnyReading<'_>) -> Result<()> + 't;

/// What is known of a log's messages so far.
#[derive(Default)]
pub(crate) struct Log {
    sessions: Sessions,
    executions: Executions,
    requests: Requests,
    checksums: Checksums,
    /// The first market segment that a report or a session status names.
    segment: Option<Vec<u8>>,
    has_several_segments: bool,
    lines_end_in_cr: bool,
    messages: u64,
    /// The latest time at which a message was sent.
    pub(crate) latest: Timestamp,
}

impl Log {
    /// The time of the latest gap in sequence numbers that has not been filled.
    pub(crate) fn open_gap(&self) -> Option<Timestamp> {
        self.sessions.open_gap()
    }

    pub(crate) fn each_open_gap(&self, visit: &mut dyn FnMut(&Loss<'_>)) {
        self.sessions.each_open_gap(visit);
    }

    pub(crate) fn numberings(&self) -> impl Iterator<Item = Numbering> {
        self.sessions.numberings()
    }

    /// Reports the messages whose checksums show them to be spoiled.
    pub(crate) fn report_spoiled(&mut self, is_last: bool, reading: &mut AnyReading<'_>) {
        self.checksums.report_spoiled(is_last, reading);
    }

    /// Gives `take` the item of each whole message in `all`, which begins at `line`. Returns how
    /// many bytes it is done with.
    pub(crate) fn read(
        &mut self,
        all: &[u8],
        is_last: bool,
        line: &mut u64,
        reading: &mut AnyReading<'_>,
        take: &mut Take<'_>,
    ) -> Result<usize> {
        let mut bytes = all;
        loop {
            let mut cut = || reading.cut(*line, "it ends inside a message");
            let used = match message::find(bytes) {
                Some(0) => match Message::parse(bytes, is_last) {
                    Parse::Whole(message, len) => {
                        reading.counts.records += 1;
                        self.take(&message, *line, reading, take)?;
                        len
                    }
                    Parse::Broken(cause) => {
                        reading.counts.records += 1;
                        reading.bad_row(*line, None, &cause)?;
                        1
                    }
                    Parse::Partial if is_last => {
                        cut()?;
                        0
                    }
                    Parse::Partial if bytes.len() > limits::LINE_BYTES => {
                        reading.counts.records += 1;
                        reading.bad_row(*line, None, "the message is over the limit of 1 MiB")?;
                        1
                    }
                    Parse::Partial => 0,
                },
                Some(start) => start,
                None if is_last && message::ends_in_a_beginning(bytes) => {
                    cut()?;
                    0
                }
                // The end of the last line may be the beginning of a message.
                None => (bytes.len().saturating_sub(message::BEGINNING_BYTES))
                    .max(memrchr(b'\n', bytes).map_or(0, |end| end + 1)),
            };
            if used == 0 {
                return Ok(all.len() - bytes.len());
            }
            let line_end = if self.lines_end_in_cr { b'\r' } else { b'\n' };
            *line += memchr_iter(line_end, &bytes[..used]).count() as u64;
            bytes = &bytes[used..];
        }
    }

    fn take(
        &mut self,
        message: &Message<'_>,
        line: u64,
        reading: &mut AnyReading<'_>,
        take: &mut Take<'_>,
    ) -> Result<()> {
        self.messages += 1;
        self.checksums.take(message, line);
        // CME's drop copy wraps each execution report in an XML message.
        let wrapped = message.get(213).filter(|_| message.get(35) == Some(b"n"));
        let inner =
            wrapped.and_then(|data| Some(Message::parse(&data[message::find(data)?..], true)));
        let body = if let Some(Parse::Whole(inner, _)) = &inner { inner } else { message };
        let novelty = self.sessions.take(message, body, line, reading);
        let sent = fields::sending_time(message).or_else(|| fields::sending_time(body));
        if let Some(sent) = sent {
            self.latest = self.latest.max(sent);
            reading.sink.alive(sent);
        }
        if matches!(inner, Some(Parse::Broken(_) | Parse::Partial)) {
            return reading.bad_row(line, None, "the message inside tag 213 is not whole");
        }
        reading.records += u64::from(body.get(35) == Some(b"8"));
        let time = fields::time(body).ok();
        if novelty == Novelty::Contradiction {
            let detail = "a message is sent again under its number, with other content";
            reading.sink.loss(&Loss::new(LossKind::Conflict, line, time, detail));
        }
        let meaning = match report::meaning(body, line, reading.options, reading.zone) {
            Ok(meaning) => meaning,
            Err(cause) => {
                let scope = if message.checksum_holds { Scope::of(body) } else { Scope::default() };
                return reading.skip(scope.on(Loss::new(LossKind::Skipped, line, time, &cause)));
            }
        };
        match meaning {
            Meaning::Item(item) if novelty == Novelty::Copy => {
                reading.repeat(line, Some(item.time));
            }
            _ if novelty == Novelty::Copy => reading.counts.dropped += 1,
            Meaning::Item(item) => self.take_item(item, body, reading, take)?,
            Meaning::Unread(detail) => {
                let loss = Loss::new(LossKind::Unread, line, time.or(sent), &detail);
                reading.unread(Scope::of(body).on(loss));
            }
            Meaning::Harmless => {
                let denial = self.requests.take(body);
                match denial.and_then(|denial| denial_item(denial, body, line, reading)) {
                    Some(item) => take(item, reading)?,
                    None => reading.counts.harmless += 1,
                }
            }
        }
        Ok(())
    }

    /// Hands on the item of a message, unless its execution has been reported before.
    fn take_item(
        &mut self,
        mut item: Item,
        message: &Message<'_>,
        reading: &mut AnyReading<'_>,
        take: &mut Take<'_>,
    ) -> Result<()> {
        let Item { time, position, .. } = item;
        match self.executions.take(message, time) {
            Novelty::New => {}
            Novelty::Copy => {
                reading.repeat(position, Some(time));
                return Ok(());
            }
            Novelty::Contradiction => {
                let detail = "an execution is reported again under its id, with other content";
                let loss = Loss::new(LossKind::Conflict, position, Some(time), detail);
                reading.sink.loss(&Scope::of(message).on(loss));
            }
        }
        let sent = fields::time_in(message, 52);
        if sent.is_some_and(|sent| time.0 - sent.0 > MOST_DRIFT_NS) {
            let detail = "tag 60 is later than the sending of its message, as when it is not UTC";
            let loss = Loss::new(LossKind::Conflict, position, Some(time), detail);
            reading.sink.loss(&Scope::of(message).on(Loss { from: sent, ..loss }));
        }
        if self.is_of_one_segment_among_several(message) && item.symbol == EVERY_SYMBOL {
            let detail = "the status is of one market segment (tag 1300), and was taken for all";
            item.unread = Some(detail.to_owned());
        }
        if let Body::Order(report) = &mut item.body {
            self.requests.take(message);
            report.session = session::name(message);
            report.was_sent_here = self.requests.answers_new_order(message);
        }
        take(item, reading)
    }

    fn is_of_one_segment_among_several(&mut self, message: &Message<'_>) -> bool {
        let Some(segment) = message.get(1300) else { return false };
        let first = self.segment.get_or_insert_with(|| segment.to_vec());
        self.has_several_segments |= first != segment;
        self.has_several_segments
    }
}

/// The item of a denial. It is timed by its sending, since its tag 60 may be that of the request.
fn denial_item(
    denial: Denial,
    message: &Message<'_>,
    line: u64,
    reading: &AnyReading<'_>,
) -> Option<Item> {
    let symbol = fields::symbol(message).ok()?.or_else(|| reading.options.symbol.clone());
    // A cancel reject need not name its symbol.
    let symbol = symbol.unwrap_or_else(|| EVERY_SYMBOL.to_owned());
    Some(Item::new(fields::sending_time(message)?, line, symbol, Body::Denial(denial)))
}
