//! How much of its day a file holds, as its system events tell.

use std::ops::Range;

use firmquote_model::internal::{Declaration, Loss, LossKind};
use firmquote_model::{Sink, Timestamp};

use crate::reading::Reading;

/// The system events and the times that a file has shown.
#[derive(Default)]
pub(super) struct Coverage {
    /// It has the start of messages.
    pub(super) has_start: bool,
    /// It has the start of system hours, before which there are no orders.
    has_first_hour: bool,
    /// It has the start or the end of market hours.
    pub(super) has_market_hours: bool,
    /// It has the end of market hours.
    has_close: bool,
    /// It has the end of messages.
    has_end: bool,
    times: Option<[Timestamp; 2]>,
}

impl Coverage {
    #[inline]
    pub(super) fn note_time(&mut self, time: Timestamp) {
        let [first, last] = self.times.unwrap_or([time; 2]);
        self.times = Some([first.min(time), last.max(time)]);
    }

    pub(super) fn note_system_event(&mut self, code: u8) {
        self.has_start |= code == b'O';
        self.has_first_hour |= code == b'S';
        self.has_market_hours |= matches!(code, b'Q' | b'M');
        self.has_close |= code == b'M';
        self.has_end |= code == b'C';
    }

    /// The time of the last message, if the file shows that its day's trading is over.
    pub(super) fn end_of_day(&self) -> Option<Timestamp> {
        self.times.filter(|_| self.has_close || self.has_end).map(|[_, last]| last)
    }

    /// Declares what the file covers of `day`. An extract with neither the start nor the end of
    /// messages says nothing. `is_known_cut` says that the cut is reported elsewhere.
    pub(super) fn report<S: Sink>(
        &self,
        day: Range<Timestamp>,
        length: u64,
        is_known_cut: bool,
        reading: &mut Reading<'_, S>,
    ) {
        let Some([first, last]) = self.times.filter(|_| self.has_start || self.has_end) else {
            return;
        };
        let start = if self.has_start || self.has_first_hour { day.start } else { first };
        let end = if self.has_end { day.end } else { last + 1 };
        reading.sink.declare(Declaration::Covers(start..end));
        if !self.has_end && !is_known_cut {
            let detail = "it has the start of messages, and not their end";
            let loss = Loss::new(LossKind::Cut, length, Some(last), detail);
            reading.sink.loss(&Loss { until: Some(day.end + -1), ..loss });
        }
    }
}
