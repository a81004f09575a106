//! The times in which a book stays crossed.

use std::ops::Range;

use firmquote_model::{MINUTE_NS, Timestamp};

/// A book may be crossed for a moment, as when a trade is reported after the order that made it.
pub const LONGEST_SOUND_CROSSING_NS: i64 = MINUTE_NS;

/// Joins a book's changes into the times for which it stayed crossed.
#[derive(Clone, Debug, Default)]
pub struct Crossings {
    /// The earlier ones that were long enough, and the latest however short.
    spans: Vec<Range<Timestamp>>,
}

const NOT_OVER: Timestamp = Timestamp(i64::MAX);

fn is_long(span: &Range<Timestamp>) -> bool {
    span.end.0.saturating_sub(span.start.0) > LONGEST_SOUND_CROSSING_NS
}

impl Crossings {
    /// Notes the state of the book from `time` on. A state that lasts no time counts for nothing.
    pub fn set(&mut self, time: Timestamp, is_crossed: bool) {
        match self.spans.last_mut() {
            Some(latest) if is_crossed && latest.end >= time => latest.end = NOT_OVER,
            _ if is_crossed => {
                self.spans.pop_if(|latest| !is_long(latest));
                self.spans.push(time..NOT_OVER);
            }
            Some(latest) => latest.end = latest.end.min(time),
            None => {}
        }
    }

    /// The crossings that are too long to be sound. One that is not over has no end.
    pub fn long(&self) -> Vec<Range<Timestamp>> {
        self.spans.iter().filter(|span| is_long(span)).cloned().collect()
    }
}
