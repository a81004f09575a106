//! Halts in a LOBSTER file, which may have begun before its first row.

use firmquote_model::{Event, Kind, Timestamp};

use super::message::Body;

/// What the rows so far show of the stock's halts.
pub(super) struct Halts {
    /// The first instant that the file covers.
    start: Timestamp,
    /// The rows run backwards, so each is taken only at its word.
    is_newest_first: bool,
    /// `None` until a row shows whether the stock trades.
    is_halted: Option<bool>,
    has_adds: bool,
}

impl Halts {
    pub(super) fn new(start: Timestamp, is_newest_first: bool) -> Self {
        Self { start, is_newest_first, is_halted: None, has_adds: false }
    }

    /// The halt and the resume that a row stands for.
    pub(super) fn take(&mut self, body: &Body<'_>, time: Timestamp) -> [Option<Event<'static>>; 2] {
        let halt = |time| Some(Event::bare(time, Kind::Halt));
        let resume = Some(Event::bare(time, Kind::Resume));
        let (events, is_halted) = match (body, self.is_halted) {
            (Body::Halt, _) if self.is_newest_first => ([halt(time), None], false),
            (Body::Resume, _) if self.is_newest_first => ([None, resume], false),
            _ if self.is_newest_first => ([None; 2], false),
            (Body::Halt, _) | (Body::Quoting, Some(false)) => ([halt(time), None], true),
            // The end of a halt, with no trade before it, shows that the file began in one.
            (Body::Quoting, None) => ([halt(self.start.min(time)), None], true),
            (Body::Resume, None) => ([halt(self.start.min(time)), resume], false),
            (Body::Resume, _) => ([None, resume], false),
            (Body::HiddenTrade, None) => ([None; 2], false),
            (Body::Order(order), None) if order.kind == Kind::Fill => ([None; 2], false),
            _ => {
                self.has_adds |= matches!(body, Body::Order(order) if order.kind == Kind::Add);
                return [None; 2];
            }
        };
        self.is_halted = Some(is_halted);
        events
    }

    pub(super) fn is_halted(&self) -> bool {
        self.is_halted == Some(true)
    }

    /// Whether the rows are all such as a halted stock has too.
    pub(super) fn may_hide_a_halt(&self) -> bool {
        self.is_halted.is_none() && !self.has_adds
    }
}
