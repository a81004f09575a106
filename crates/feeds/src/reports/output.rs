//! Where the events of reports go, with all else that their reading finds.

use firmquote_model::internal::{Declaration, Loss};
use firmquote_model::text::printable;
use firmquote_model::{Event, Flaw, LooseEnd, Sink, Timestamp, Zone};
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::reading::{Reading, Result};

/// Where a record stands, in a log that may have several files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Place {
    /// The file's number.
    pub(crate) source: u32,
    /// The line or byte offset.
    pub(crate) position: u64,
}

impl Place {
    /// A place in a source that is read alone.
    pub(crate) fn alone(position: u64) -> Self {
        Self { source: 0, position }
    }
}

/// What became of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Fate {
    Applied,
    Harmless,
    Dropped,
    Skipped,
    Unread,
}

/// What a sink is told of an event, beyond its fields.
#[derive(Clone, Copy, Default, Hash)]
pub(crate) struct Marks {
    /// Its record is older than the record before it.
    pub(crate) is_late: bool,
    /// No record stands behind it.
    pub(crate) is_implied: bool,
    /// It is a modify which states that its order is a day order.
    pub(crate) states_day: bool,
}

/// Something other than an event.
#[derive(Hash)]
pub(crate) enum Notice<'a> {
    Loss(Loss<'a>),
    /// A loss that rests on the order of its symbol's reports, so that a late one may undo it.
    RevocableLoss(Loss<'a>),
    Flaw(Flaw, u64, &'a str),
    Alive(Timestamp),
    Declare(Declaration),
    LooseEnd(LooseEnd),
    /// One record has met this fate.
    Fate(Fate),
    /// One more execution report has been read.
    ExecutionReport,
    RoundedPrices(u64),
    /// A choice that a person should know of. Each is told once.
    Note(&'a str),
    /// The symbol's events of the latest date will come again.
    Rewind(&'a str),
}

impl Notice<'_> {
    /// The flaw of a record that is dropped as a copy of another.
    pub(crate) fn repeat(position: u64) -> Self {
        Self::Flaw(Flaw::RepeatedMessage, position, "a second copy, dropped")
    }
}

/// Takes what is found in the sources of one log.
pub(crate) trait Output {
    fn zone(&self) -> &Zone;

    /// Takes an event. Returns `false` if the event is refused and its record is to be skipped.
    fn event(
        &mut self,
        symbol: &str,
        event: &Event<'_>,
        place: Place,
        marks: Marks,
    ) -> Result<bool>;

    fn tell(&mut self, source: u32, notice: Notice<'_>);

    /// A place as a message gives it: `orders.log:17`.
    fn describe(&self, place: Place) -> String;

    /// The name of a source, in a log that has several.
    fn source_name(&self, _source: u32) -> Option<String> {
        None
    }

    fn error_at(&self, place: Place, message: &str) -> Error {
        Error { place: self.describe(place), message: printable(message).into_owned() }
    }
}

/// A source that is read alone takes everything, whatever number its places have.
impl<S: Sink + ?Sized> Output for &mut Reading<'_, S> {
    fn zone(&self) -> &Zone {
        self.zone
    }

    fn event(
        &mut self,
        symbol: &str,
        event: &Event<'_>,
        place: Place,
        marks: Marks,
    ) -> Result<bool> {
        self.sink.mark_late(marks.is_late);
        if marks.is_implied {
            self.sink.mark_implied();
        }
        if marks.states_day {
            self.sink.states_day();
        }
        // A record is counted once, by its fate, however many of its events are refused.
        let skipped = self.counts.skipped;
        self.named_event(symbol, event, place.position)?;
        let is_taken = self.counts.skipped == skipped;
        self.counts.skipped = skipped;
        Ok(is_taken)
    }

    fn tell(&mut self, _source: u32, notice: Notice<'_>) {
        match notice {
            Notice::Loss(loss) => self.sink.loss(&loss),
            Notice::RevocableLoss(loss) => self.sink.revocable_loss(&loss),
            Notice::Flaw(flaw, position, detail) => self.sink.flaw(flaw, position, None, detail),
            Notice::Alive(time) => self.sink.alive(time),
            Notice::Declare(declaration) => self.sink.declare(declaration),
            Notice::LooseEnd(end) => self.sink.loose_end(end),
            Notice::Fate(Fate::Applied) => self.counts.applied += 1,
            Notice::Fate(Fate::Harmless) => self.counts.harmless += 1,
            Notice::Fate(Fate::Dropped) => self.counts.dropped += 1,
            Notice::Fate(Fate::Skipped) => self.counts.skipped += 1,
            Notice::Fate(Fate::Unread) => self.counts.unread += 1,
            Notice::ExecutionReport => self.records += 1,
            Notice::RoundedPrices(count) => self.rounded_prices += count,
            Notice::Note(note) => {
                if !self.notes.iter().any(|earlier| earlier == note) {
                    self.notes.push(note.to_owned());
                }
            }
            Notice::Rewind(symbol) => {
                if let Ok(symbol) = self.sink.symbol(symbol) {
                    self.sink.rewind(symbol);
                }
            }
        }
    }

    fn describe(&self, place: Place) -> String {
        self.unit.place(&self.origin.name(), place.position)
    }
}
