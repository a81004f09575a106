//! Logs of FIX 4.2, 4.4 and 5.0 messages, such as drop copies.

mod message;
mod report;
mod session;

use std::io::BufRead;

use firmquote_model::text::counted;
use firmquote_model::{Flaw, Timestamp, limits};
use foldhash::HashSet;
use memchr::{memchr_iter, memrchr};

use self::message::{Message, Parse};
use self::session::Sessions;
use crate::input::Input;
use crate::reading::{AnyReading, Result};
use crate::reports::{Backlog, Body, Item, digest};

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
    if log.bad_checksums > 0 {
        let messages = counted(log.bad_checksums, "message");
        reading.notes.push(format!(
            "tag 10 does not match in {messages}, as when a log has been edited; they were read"
        ));
    }
    reading.held = format!(
        "{}, and no execution report about a resting order",
        counted(log.messages, "FIX message")
    );
    backlog.replay(reading)
}

type Take<'t> = dyn FnMut(Item, &mut AnyReading<'_>) -> Result<()> + 't;

/// What is known of a log's messages so far.
#[derive(Default)]
pub(crate) struct Log {
    sessions: Sessions,
    /// New orders with no report yet. One that trades at once may never be acknowledged.
    unanswered: HashSet<u128>,
    lines_end_in_cr: bool,
    messages: u64,
    bad_checksums: u64,
}

impl Log {
    /// The time of the latest gap in sequence numbers that has not been filled.
    pub(crate) fn open_gap(&self) -> Option<Timestamp> {
        self.sessions.open_gap()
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
                        self.take(&message, *line, reading, take)?;
                        len
                    }
                    Parse::Broken(cause) => {
                        reading.bad_row(*line, None, &cause)?;
                        1
                    }
                    Parse::Partial if is_last => {
                        cut()?;
                        0
                    }
                    Parse::Partial if bytes.len() > limits::LINE_BYTES => {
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
        self.bad_checksums += u64::from(!message.checksum_holds);
        let is_repeat = self.sessions.is_repeat(message, line, reading);
        // CME's drop copy wraps each execution report in an XML message.
        let wrapped = message.get(213).filter(|_| message.get(35) == Some(b"n"));
        let inner =
            wrapped.and_then(|data| Some(Message::parse(&data[message::find(data)?..], true)));
        let message = match &inner {
            None => message,
            Some(Parse::Whole(inner, _)) => inner,
            Some(_) => {
                return reading.bad_row(line, None, "the message inside tag 213 is not whole");
            }
        };
        reading.records += u64::from(message.get(35) == Some(b"8"));
        let request = digest([55, 11].map(|tag| message.get(tag)));
        if message.get(35) == Some(b"D") {
            self.unanswered.insert(request);
        }
        if let Some(what) = report::unread(message).filter(|_| !is_repeat) {
            let detail = format!("{what}; only execution reports change orders");
            reading.sink.flaw(Flaw::UnknownMessage, line, None, &detail);
        }
        match report::item(message, line, reading.options) {
            Ok(None) => Ok(()),
            Ok(Some(item))
                if is_repeat || self.sessions.is_repeated_execution(message, item.time) =>
            {
                reading.sink.flaw(
                    Flaw::RepeatedMessage,
                    line,
                    Some(item.time),
                    "a second copy, dropped",
                );
                Ok(())
            }
            Ok(Some(mut item)) => {
                if let Body::Order(report) = &mut item.body {
                    report.session = session::name(message);
                    report.was_sent_here = self.unanswered.remove(&request);
                }
                take(item, reading)
            }
            Err(cause) => reading.bad_row(line, report::time(message).ok(), &cause),
        }
    }
}
