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

#[derive(Default)]
pub(crate) struct Live {
    date: Option<Date>,
    previous: Timestamp,
    symbols: HashMap<String, Today>,
}

impl Live {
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
        if std::mem::replace(&mut self.date, date) != date {
            self.symbols
                .values_mut()
                .for_each(|it| (it.morning, it.items) = (it.tracker.clone(), Vec::new()));
        }
        item.is_late = item.time < std::mem::replace(&mut self.previous, item.time);
        let today = self.symbols.entry(item.symbol.clone()).or_default();
        let mut at = today.items.partition_point(|other| other.time <= item.time);
        // What a report means depends on those before it, so a late one changes what followed.
        if at < today.items.len() {
            let Some(symbol) = reading.symbol(&item.symbol, item.position)? else { return Ok(()) };

            reading.sink.rewind(symbol);
            today.items.insert(at, item);
            (today.tracker, at) = (today.morning.clone(), 0);
        } else {
            today.items.push(item);
        }
        today.items[at..].iter().try_for_each(|item| today.tracker.take(item.clone(), reading))
    }
}
