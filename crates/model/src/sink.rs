//! The seam between a reader of files and whatever takes its events.

use serde::{Deserialize, Serialize};

use crate::declaration::Declaration;
use crate::loss::Loss;
use crate::{Alias, Event, Expected, Flaw, LooseEnd, Timestamp};

/// A sink's number for a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SymbolId(pub u32);

/// Why a sink did not take something.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    /// The named field of this one row is wrong.
    #[error("{0}: {1}")]
    Field(&'static str, Expected),
    /// Reading cannot go on: a limit was passed, or the disk failed.
    #[error("{0}")]
    Fatal(String),
}

/// Where a stream of numbered messages begins and ends in one source.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Numbering {
    /// The stream's name, which says who sends to whom.
    pub stream: String,
    /// The number of the stream's first message.
    pub first: u64,
    /// The number that should follow the stream's last message.
    pub next: u64,
    /// The times of the first and last message.
    pub times: [Timestamp; 2],
    /// Whether the stream holds messages that can give events.
    pub carries_events: bool,
}

/// Takes the events of one source, in the order of the file.
pub trait Sink {
    /// The number of a symbol.
    fn symbol(&mut self, name: &str) -> Result<SymbolId, Refusal>;

    /// Takes an event, and the line or byte offset at which it stands.
    fn event(&mut self, symbol: SymbolId, event: &Event<'_>, position: u64) -> Result<(), Refusal>;

    /// Notes something that gave no event. A flaw with no `time` lies between the events around it.
    fn flaw(&mut self, flaw: Flaw, position: u64, time: Option<Timestamp>, detail: &str);

    /// Says whether the next event's record was older than the one before it in the file. Only a
    /// reader that sorts the records itself says so.
    fn mark_late(&mut self, _is_late: bool) {}

    /// Notes a numbered stream, so that messages missing between two sources can be found.
    fn numbered(&mut self, _numbering: Numbering) {}

    /// Notes an order that is live at the end of the source.
    fn left_open(&mut self, _alias: Alias) {}

    /// Notes a loose end, before its events.
    fn loose_end(&mut self, _end: LooseEnd) {}

    /// Forgets a symbol's events of the latest date, which then come again. Only the reader of a
    /// log that is still being written asks for this.
    fn rewind(&mut self, _symbol: SymbolId) {}

    /// Notes a loss with its span and scope. It counts as one [`flaw`](Self::flaw) of its kind.
    #[doc(hidden)]
    fn loss(&mut self, loss: &Loss<'_>) {
        self.flaw(loss.kind.flaw(), loss.position, loss.until, loss.detail);
    }

    /// Notes a record that gave no event, such as a heartbeat. It shows that the feed was up.
    #[doc(hidden)]
    fn alive(&mut self, _time: Timestamp) {}

    /// Says that the next event, a modify, states that its order is a day order. An [`Event`]
    /// cannot tell that from stating nothing.
    #[doc(hidden)]
    fn states_day(&mut self) {}

    /// Notes what the source says of itself.
    #[doc(hidden)]
    fn declare(&mut self, _declaration: Declaration) {}

    /// Says that no record stands behind the next event, as when an order expires by its own
    /// terms. Such an event is no sign of life.
    #[doc(hidden)]
    fn mark_implied(&mut self) {}

    /// Takes an event that later records imply. It is no older than its symbol's other events so
    /// far, and no later than the source's, and does not put the source out of order.
    #[doc(hidden)]
    fn backdated(
        &mut self,
        symbol: SymbolId,
        event: &Event<'_>,
        position: u64,
    ) -> Result<(), Refusal> {
        self.event(symbol, event, position)
    }

    /// Notes a loss that a [`rewind`](Self::rewind) of its symbol takes back.
    #[doc(hidden)]
    fn revocable_loss(&mut self, loss: &Loss<'_>) {
        self.loss(loss);
    }
}

impl<S: Sink + ?Sized> Sink for &mut S {
    fn symbol(&mut self, name: &str) -> Result<SymbolId, Refusal> {
        (**self).symbol(name)
    }

    fn event(&mut self, symbol: SymbolId, event: &Event<'_>, position: u64) -> Result<(), Refusal> {
        (**self).event(symbol, event, position)
    }

    fn flaw(&mut self, flaw: Flaw, position: u64, time: Option<Timestamp>, detail: &str) {
        (**self).flaw(flaw, position, time, detail);
    }

    fn mark_late(&mut self, is_late: bool) {
        (**self).mark_late(is_late);
    }

    fn numbered(&mut self, numbering: Numbering) {
        (**self).numbered(numbering);
    }

    fn left_open(&mut self, alias: Alias) {
        (**self).left_open(alias);
    }

    fn loose_end(&mut self, end: LooseEnd) {
        (**self).loose_end(end);
    }

    fn rewind(&mut self, symbol: SymbolId) {
        (**self).rewind(symbol);
    }

    fn loss(&mut self, loss: &Loss<'_>) {
        (**self).loss(loss);
    }

    fn alive(&mut self, time: Timestamp) {
        (**self).alive(time);
    }

    fn states_day(&mut self) {
        (**self).states_day();
    }

    fn declare(&mut self, declaration: Declaration) {
        (**self).declare(declaration);
    }

    fn mark_implied(&mut self) {
        (**self).mark_implied();
    }

    fn backdated(
        &mut self,
        symbol: SymbolId,
        event: &Event<'_>,
        position: u64,
    ) -> Result<(), Refusal> {
        (**self).backdated(symbol, event, position)
    }

    fn revocable_loss(&mut self, loss: &Loss<'_>) {
        (**self).revocable_loss(loss);
    }
}

/// The size and BLAKE3 hash of some bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest {
    /// How many bytes.
    pub size: u64,
    /// The hash of the bytes.
    pub hash: [u8; 32],
}

/// What identifies a source file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Fingerprint {
    /// The digest of the file as it lies on disk.
    pub file: Digest,
    /// The digest of the file's content, once decompressed.
    pub content: Digest,
    /// The digests of the beginnings of the content that the reader was asked to hash.
    pub prefixes: Vec<Digest>,
}
