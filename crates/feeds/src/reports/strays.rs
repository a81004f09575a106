//! Lone records of another year. A source's records are sorted before the store sees them, so only
//! the reader knows which ones lay around such a record.

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::{DAY_NS, Timestamp};

use super::Name;

type Show<'s> = dyn FnMut(Loss<'_>) + 's;

const ANOTHER_YEAR_NS: i64 = 300 * DAY_NS;

fn are_far_apart(a: Timestamp, b: Timestamp) -> bool {
    (a - b).abs() > ANOTHER_YEAR_NS
}

/// A record that is the first, or lies far from the one before it.
struct Leap {
    time: Timestamp,
    position: u64,
    symbol: Option<Name>,
    before: Option<Timestamp>,
}

impl Leap {
    /// Doubts the time that the record gives, and the time between its neighbours.
    fn report(&self, neighbours: [Timestamp; 2], show: &mut Show<'_>) {
        let detail = "the record lies far out of time from those around it";
        let loss = Loss {
            symbol: self.symbol.as_deref(),
            ..Loss::new(LossKind::Conflict, self.position, Some(self.time), detail)
        };
        show(loss);
        let [a, b] = neighbours;
        show(Loss { from: Some(a.min(b)), until: Some(a.max(b)), ..loss });
    }
}

/// Follows a source's records in the order of the file.
#[derive(Default)]
pub(crate) struct Strays {
    previous: Option<Timestamp>,
    /// The latest record, if it is a leap.
    latest: Option<Leap>,
}

impl Strays {
    pub(crate) fn step(
        &mut self,
        time: Timestamp,
        position: u64,
        symbol: Option<&str>,
        show: &mut Show<'_>,
    ) {
        let before = self.previous.replace(time);
        let earlier_leap = self.latest.take();
        if before.is_some_and(|before| !are_far_apart(before, time)) {
            return;
        }
        let leap = Leap { time, position, symbol: symbol.map(Name::from), before };
        let Some(earlier) = earlier_leap else {
            self.latest = Some(leap);
            return;
        };
        match earlier.before {
            Some(before) if !are_far_apart(before, time) => earlier.report([before, time], show),
            Some(_) => self.latest = Some(leap),
            // Either of a file's first two records may be the stray.
            None => {
                earlier.report([time; 2], show);
                self.latest = Some(leap);
            }
        }
    }

    pub(crate) fn finish(self, show: &mut Show<'_>) {
        if let Some(last @ Leap { before: Some(before), .. }) = self.latest {
            last.report([before; 2], show);
        }
    }
}
