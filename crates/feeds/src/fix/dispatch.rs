//! Handing on what one message amounts to: its items, and what was not understood of it.

use std::ops::Range;

use firmquote_model::Timestamp;
use firmquote_model::internal::{Loss, LossKind};

use super::dialect::{Dialect, Settings};
use super::fields::Numbers;
use super::session::Standing;
use crate::reports::{Body, Fate, Item, Items, Name, Notice, Output, Place};
use crate::{Error, Options};

/// Why a message was not taken.
pub(super) enum Failure {
    /// It cannot be read, for this reason, and may be skipped.
    Bad(String),
    Fatal(Error),
}

impl From<String> for Failure {
    fn from(cause: String) -> Self {
        Self::Bad(cause)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

pub(super) type Taken<T = ()> = Result<T, Failure>;

/// One message's circumstances, and where its items go.
pub(super) struct Dispatch<'d> {
    pub(super) options: &'d Options,
    pub(super) place: Place,
    /// The date that is being read, from midnight to midnight.
    pub(super) today: Range<Timestamp>,
    /// When the message takes effect.
    pub(super) time: Timestamp,
    pub(super) sent: Timestamp,
    /// The message is the firm's, and is timed by the firm's clock.
    pub(super) is_request: bool,
    pub(super) standing: Standing,
    /// Messages of one lane come in the order of a file. Only clocks order those of two.
    pub(super) lane: usize,
    /// Orders the items of one instant.
    pub(super) sequence: u64,
    /// The venue and the firm, as in the venue's messages.
    pub(super) session: Name,
    /// The time of the latest item before, in the same run of files.
    pub(super) previous: &'d mut Option<Timestamp>,
    /// The message's fate, unless one of its items is to decide that.
    pub(super) fate: Option<Fate>,
    pub(super) items: &'d mut dyn Items,
    pub(super) output: &'d mut dyn Output,
}

impl<'d> Dispatch<'d> {
    pub(super) fn dialect(&self) -> &'d Dialect {
        &self.options.mapping.fix
    }

    pub(super) fn settings(&self) -> &'d Settings {
        &self.dialect().settings
    }

    /// An item of the message, at its time.
    pub(super) fn item(&self, symbol: Name, body: Body) -> Item {
        Item { sequence: Some(self.sequence), ..Item::new(self.time, self.place, symbol, body) }
    }

    /// Hands on an item whose time is the venue's, and says of the message's first if it is late.
    pub(super) fn push(&mut self, mut item: Item) -> Taken<u64> {
        if self.fate.is_some() {
            item.is_late = self.previous.is_some_and(|previous| item.time < previous);
            *self.previous = Some(item.time);
        }
        self.push_aside(item)
    }

    /// Hands on an item whose time says nothing of the order of the others.
    pub(super) fn push_aside(&mut self, item: Item) -> Taken<u64> {
        let is_counted = self.fate.take_if(|fate| *fate != Fate::Unread).is_some();
        self.push_uncounted(Item { is_counted, ..item })
    }

    /// Hands on an item that does not stand for the message in the counts.
    pub(super) fn push_uncounted(&mut self, item: Item) -> Taken<u64> {
        let time = item.time.clamp(self.today.start, self.today.end + -1);
        Ok(self.items.push(Item { time, ..item }, self.output)?)
    }

    pub(super) fn tell(&mut self, notice: Notice<'_>) {
        self.output.tell(self.place.source, notice);
    }

    /// Reports a loss from `from` to the message's time.
    pub(super) fn loss(&mut self, kind: LossKind, from: Timestamp, scope: &Scope, detail: &str) {
        let loss = Loss::new(kind, self.place.position, Some(self.time.max(from)), detail);
        self.tell(Notice::Loss(scope.on(Loss { from: Some(from.min(self.time)), ..loss })));
    }

    /// Reports that the message, or a part of it, was not understood.
    pub(super) fn unread(&mut self, scope: &Scope, detail: &str) {
        self.loss(LossKind::Unread, self.time, scope, detail);
        self.fate = self.fate.map(|_| Fate::Unread);
    }

    /// Takes a message by reporting that it was not understood.
    pub(super) fn leave_unread(&mut self, scope: &Scope, detail: &str) -> Taken {
        self.unread(scope, detail);
        Ok(())
    }

    /// Drops the message as a copy of another.
    pub(super) fn repeat(&mut self) {
        self.tell(Notice::repeat(self.place.position));
        self.fate = Some(Fate::Dropped);
    }

    /// Counts the prices that were rounded.
    pub(super) fn count_rounded(&mut self, numbers: &Numbers) {
        match numbers.rounded.take() {
            0 => {}
            count => self.tell(Notice::RoundedPrices(count)),
        }
    }
}

/// The one symbol and the one account that a loss concerns, where they are certain.
#[derive(Clone, Default)]
pub(super) struct Scope {
    pub(super) symbol: Option<Name>,
    pub(super) account: Option<Name>,
}

impl Scope {
    pub(super) fn on<'a>(&'a self, loss: Loss<'a>) -> Loss<'a> {
        Loss { symbol: self.symbol.as_deref(), account: self.account.as_deref(), ..loss }
    }
}
