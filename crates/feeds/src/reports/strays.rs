//! Lone records of another year. A source's records are sorted before the store sees them, so only
//! the reader knows which ones lay around such a record.

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::{DAY_NS, Timestamp};

use super::Item;
use crate::reading::AnyReading;

const ANOTHER_YEAR_NS: i64 = 300 * DAY_NS;

fn are_far_apart(a: Timestamp, b: Timestamp) -> bool {
    (a - b).abs() > ANOTHER_YEAR_NS
}

/// A record that is the first, or lies far from the one before it.
struct Leap {
    time: Timestamp,
    position: u64,
    symbol: String,
    before: Option<Timestamp>,
}

impl Leap {
    /// Doubts the time that the record gives, and the time between its neighbours.
    fn report(&self, neighbours: [Timestamp; 2], reading: &mut AnyReading<'_>) {
        let detail = "the record lies far out of time from those around it";
        let loss = Loss {
            symbol: Some(&self.symbol),
            ..Loss::new(LossKind::Conflict, self.position, Some(self.time), detail)
        };
        reading.sink.loss(&loss);
        let [a, b] = neighbours;
        reading.sink.loss(&Loss { from: Some(a.min(b)), until: Some(a.max(b)), ..loss });
    }
}

/// Follows a source's records in the order of the file.
#[derive(Default)]
pub(super) struct Strays {
    previous: Option<Timestamp>,
    /// The latest record, if it is a leap.
    latest: Option<Leap>,
}

impl Strays {
    pub(super) fn step(&mut self, item: &Item, reading: &mut AnyReading<'_>) {
        let Item { time, position, .. } = *item;
        let before = self.previous.replace(time);
        let earlier_leap = self.latest.take();
        if before.is_some_and(|before| !are_far_apart(before, time)) {
            return;
        }
        let leap = Leap { time, position, symbol: item.symbol.clone(), before };
        let Some(earlier) = earlier_leap else {
            self.latest = Some(leap);
            return;
        };
        match earlier.before {
            Some(before) if !are_far_apart(before, time) => earlier.report([before, time], reading),
            Some(_) => self.latest = Some(leap),
            // Either of a file's first two records may be the stray.
            None => {
                earlier.report([time; 2], reading);
                self.latest = Some(leap);
            }
        }
    }

    pub(super) fn finish(self, reading: &mut AnyReading<'_>) {
        if let Some(last @ Leap { before: Some(before), .. }) = self.latest {
            last.report([before; 2], reading);
        }
    }
}
