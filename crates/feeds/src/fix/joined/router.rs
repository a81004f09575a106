//! Giving each event and loss of a joined log to the source that it comes from.

use std::collections::BTreeMap;
use std::hash::Hash;

use firmquote_model::{Event, Sink, Timestamp, Unit, Zone};
use foldhash::HashMap;

use super::Digests;
use crate::Error;
use crate::fix::merge::Unreadable;
use crate::reading::{Reading, Result};
use crate::reports::{Marks, Notice, Output, Place, short_digest};

/// The events of the latest instant.
///
/// A store orders the events of one instant by source, and has no way to order them otherwise. So
/// an event whose order has had one in the same instant from another source is given that place.
#[derive(Default)]
struct Instant {
    time: Timestamp,
    /// By a digest of a symbol and an order's id.
    orders: HashMap<u64, Place>,
    /// By a digest of a symbol: its first event, and whether any was about all its orders.
    symbols: HashMap<u64, (Place, bool)>,
    status: Option<Place>,
}

impl Instant {
    fn place(&mut self, symbol: &str, event: &Event<'_>, own: Place) -> Place {
        if self.time != event.time {
            *self = Self { time: event.time, ..Self::default() };
        }
        let keep = |earlier: Place| if earlier.source == own.source { own } else { earlier };
        if event.kind.is_status() {
            return keep(*self.status.get_or_insert(own));
        }
        let (first, is_cleared) = self.symbols.entry(short_digest(symbol)).or_insert((own, false));
        *is_cleared |= event.order_id.is_none();
        if *is_cleared {
            return keep(*first);
        }
        let place = keep(*self.orders.entry(short_digest((symbol, event.order_id))).or_insert(own));
        if event.new_order_id.is_some() {
            self.orders.insert(short_digest((symbol, event.new_order_id)), place);
        }
        place
    }
}

pub(super) struct Router<'r, S> {
    zone: &'r Zone,
    /// The sources that are wanted.
    pub(super) readings: BTreeMap<u32, Reading<'r, S>>,
    describe: &'r dyn Fn(u32) -> (String, Unit),
    digests: Digests,
    /// More than one source has messages on the date.
    pub(super) has_several_sources: bool,
    instant: Instant,
}

impl<'r, S: Sink> Router<'r, S> {
    pub(super) fn new(
        zone: &'r Zone,
        readings: BTreeMap<u32, Reading<'r, S>>,
        describe: &'r dyn Fn(u32) -> (String, Unit),
    ) -> Self {
        let digests = Digests::new();
        Self {
            zone,
            readings,
            describe,
            digests,
            has_several_sources: false,
            instant: Instant::default(),
        }
    }

    /// The digests since they were last taken.
    pub(super) fn take_digests(&mut self) -> Digests {
        std::mem::take(&mut self.digests)
    }

    fn add_to_digest(&mut self, source: u32, value: impl Hash) {
        let sum = self.digests.entry(source).or_default();
        *sum = sum.wrapping_add(short_digest(value));
    }

    pub(super) fn unreadable(&self, Unreadable(source, error): Unreadable) -> Error {
        let message = format!(
            "the store's copy of its messages cannot be read ({error}); ingest the file again with `replace`"
        );
        Error { place: (self.describe)(source).0, message }
    }
}

impl<S: Sink> Output for Router<'_, S> {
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
        let place =
            if self.has_several_sources { self.instant.place(symbol, event, place) } else { place };
        self.add_to_digest(place.source, (symbol, event, place.position, marks));
        match self.readings.get_mut(&place.source) {
            Some(mut reading) => Output::event(&mut reading, symbol, event, place, marks),
            None => Ok(event.check(symbol == firmquote_model::EVERY_SYMBOL).is_ok()),
        }
    }

    fn tell(&mut self, source: u32, notice: Notice<'_>) {
        if !matches!(notice, Notice::Note(_)) {
            self.add_to_digest(source, &notice);
        }
        if let Some(mut reading) = self.readings.get_mut(&source) {
            reading.tell(source, notice);
        }
    }

    fn describe(&self, place: Place) -> String {
        let (name, unit) = (self.describe)(place.source);
        unit.place(&name, place.position)
    }

    fn source_name(&self, source: u32) -> Option<String> {
        Some((self.describe)(source).0)
    }
}
