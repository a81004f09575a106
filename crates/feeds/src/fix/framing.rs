//! Taking a log's bytes apart into messages, whatever stands between them.

use std::ops::ControlFlow;

use firmquote_model::{Timestamp, Unit, limits};
use memchr::memchr_iter;

use super::fields;
use super::message::{self, Message, Parse};
use crate::reading::Result;

/// A message as a log has it.
pub(super) struct Logged<'m> {
    /// What the session numbers.
    pub(super) envelope: Message<'m>,
    /// The message inside it. CME's drop copy wraps each one in an XML message.
    pub(super) wrapped: Option<Message<'m>>,
}

impl<'m> Logged<'m> {
    fn new(envelope: Message<'m>) -> Self {
        let data = envelope.get(213).filter(|_| envelope.kind() == b"n");
        let wrapped =
            match data.and_then(|it| Some(Message::parse(&it[message::find(it)?..], true))) {
                Some(Parse::Whole(wrapped, _)) => Some(wrapped),
                _ => None,
            };
        Self { envelope, wrapped }
    }

    /// The message that says something.
    pub(super) fn body(&self) -> &Message<'m> {
        self.wrapped.as_ref().unwrap_or(&self.envelope)
    }

    /// When it was sent.
    pub(super) fn sent(&self) -> Option<Timestamp> {
        fields::sending_time(&self.envelope)
            .or_else(|| fields::sending_time(self.wrapped.as_ref()?))
    }
}

/// What stands at some place in a log.
#[expect(clippy::large_enum_variant, reason = "nearly all are messages, and none is kept")]
pub(super) enum Framed<'m> {
    Message(Logged<'m>),
    /// A message that cannot be read, for this reason.
    Broken(String),
    /// The log ends inside a message.
    Cut,
}

/// How far a log has been read.
pub(super) struct Framer {
    /// The line or byte offset of the next byte.
    pub(super) position: u64,
    /// The byte that ends a line, or `None` if places are byte offsets.
    line_end: Option<u8>,
}

impl Framer {
    /// A framer that counts lines, from this one.
    pub(super) fn at_line(line: u64) -> Self {
        Self { position: line, line_end: Some(b'\n') }
    }

    /// A framer for the file that begins with `start`. If its messages have no line breaks
    /// between them, places are byte offsets.
    pub(super) fn of_file(start: &[u8]) -> Self {
        let has_several = message::find(start).is_some_and(|at| {
            matches!(Message::parse(&start[at..], true), Parse::Whole(_, len)
                if message::find(&start[at + len..]).is_some())
        });
        if has_several && memchr::memchr2(b'\n', b'\r', start.trim_ascii()).is_none() {
            return Self { position: 0, line_end: None };
        }
        Self { position: 1, line_end: Some(if start.contains(&b'\n') { b'\n' } else { b'\r' }) }
    }

    pub(super) fn unit(&self) -> Unit {
        if self.line_end.is_some() { Unit::Line } else { Unit::Byte }
    }

    /// Gives `take` each whole message in `all`, with its position. Returns how many bytes it is
    /// done with. `is_last` says that the log ends with them. If `take` breaks, that message is left.
    pub(super) fn read(
        &mut self,
        all: &[u8],
        is_last: bool,
        take: &mut dyn FnMut(Framed<'_>, u64) -> Result<ControlFlow<()>>,
    ) -> Result<usize> {
        let mut bytes = all;
        loop {
            let (framed, used) = match message::find(bytes) {
                Some(0) => match Message::parse(bytes, is_last) {
                    Parse::Whole(message, len) => {
                        (Some(Framed::Message(Logged::new(message))), len)
                    }
                    Parse::Broken(cause) => (Some(Framed::Broken(cause)), 1),
                    Parse::Partial if is_last => (Some(Framed::Cut), 0),
                    Parse::Partial if bytes.len() > limits::LINE_BYTES => {
                        let cause = "the message is over the limit of 1 MiB";
                        (Some(Framed::Broken(cause.to_owned())), 1)
                    }
                    Parse::Partial => (None, 0),
                },
                Some(start) => (None, start),
                None if is_last && message::ends_in_a_beginning(bytes) => (Some(Framed::Cut), 0),
                None => (None, message::possible_beginning(bytes)),
            };
            let is_left = match framed {
                Some(framed) => take(framed, self.position)?.is_break(),
                None => false,
            };
            if is_left || used == 0 {
                return Ok(all.len() - bytes.len());
            }
            self.position += match self.line_end {
                Some(line_end) => memchr_iter(line_end, &bytes[..used]).count() as u64,
                None => used as u64,
            };
            bytes = &bytes[used..];
        }
    }
}
