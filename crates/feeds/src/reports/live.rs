//! Turning items into events as they arrive, for a log that is still being written.

use std::collections::BTreeMap;

use firmquote_model::{Date, EVERY_SYMBOL, Flaw, Timestamp};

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
    symbols: BTreeMap<String, Today>,
}

impl LiveTracker {
    pub(crate) fn push(&mut self, mut item: Item, reading: &mut AnyReading<'_>) -> Result<()> {
        // Each symbol has its own tracker, and any of them may hold the order that is denied.
        if item.is_aside() && item.symbol == EVERY_SYMBOL {
            let mut symbols: Vec<_> = self.symbols.keys().cloned().collect();
            symbols.retain(|symbol| symbol != EVERY_SYMBOL);
            for symbol in symbols {
                self.push(Item { symbol, ..item.clone() }, reading)?;
            }
            return Ok(());
        }
        let date = Some(reading.zone.local(item.time).0);
        if date < self.date && item.is_aside() {
            return Ok(());
        }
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
        if !item.is_aside() {
            item.is_late = item.time < self.previous;
            self.previous = item.time;
        }
        let today = self.symbols.entry(item.symbol.clone()).or_default();
        // What gives no event is not worth a replay.
        if let Some(last) = today.items.last().filter(|_| item.is_aside()) {
            item.time = item.time.max(last.time);
        }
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
            today.tracker.take(item, reading)?;
        }
        Ok(())
    }

    /// Reports what has become a loss by `now` for want of a report.
    pub(crate) fn reach(&mut self, now: Timestamp, reading: &mut AnyReading<'_>) {
        for today in self.symbols.values_mut() {
            today.tracker.reach(now, reading);
        }
    }
}
