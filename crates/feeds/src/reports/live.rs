//! Turning items into events as they arrive, for a log that is still being written.

use firmquote_model::{Date, Flaw, Timestamp};
use foldhash::HashMap;

use super::Item;
use super::tracker::Tracker;
use crate::reading::{AnyReading, Result};

/// One symbol's items of the latest date, and what was known before them.
#[derive(Default)]
struct Today {
    morning: Tracker,
    items: Vec<Item>,
    tracker: Tracker,
}

/// Tracks each symbol apart, so that a late item replays only its own symbol's day.
#[derive(Default)]
pub(crate) struct LiveTracker {
    date: Option<Date>,
    previous: Timestamp,
    symbols: HashMap<String, Today>,
}

impl LiveTracker {
    pub(crate) fn push(&mut self, mut item: Item, reading: &mut AnyReading<'_>) -> Result<()> {
        let date = Some(reading.zone.local(item.time).0);
        if date < self.date {
            reading.sink.flaw(
                Flaw::SkippedRow,
                item.position,
                None,
                "its date has already been closed",
            );
            return Ok(());
        }
        if date != self.date {
            self.date = date;
            for today in self.symbols.values_mut() {
                today.morning = today.tracker.clone();
                today.items = Vec::new();
            }
        }
        item.is_late = item.time < self.previous;
        self.previous = item.time;
        let today = self.symbols.entry(item.symbol.clone()).or_default();
        let mut at = today.items.partition_point(|other| other.time <= item.time);
        // What a report means depends on those before it, so a late one changes what followed.
        if at < today.items.len() {
            let Some(symbol) = reading.symbol(&item.symbol, item.position)? else { return Ok(()) };

            reading.sink.rewind(symbol);
            today.items.insert(at, item);
            today.tracker = today.morning.clone();
            at = 0;
        } else {
            today.items.push(item);
        }
        for item in &today.items[at..] {
            today.tracker.take(item.clone(), reading)?;
        }
        Ok(())
    }
}
