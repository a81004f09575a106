//! Where each stream of numbered messages begins and ends in one file.

use std::collections::BTreeMap;

use compact_str::format_compact;
use firmquote_model::{HOUR_NS, Numbering, Timestamp, digits};
use serde::{Deserialize, Serialize};

use super::codes;
use super::fields::{direction, is_set, lossy};
use super::message::Message;
use crate::reports::Name;

/// The name of the run of numbers that a message belongs to.
pub(super) fn stream_name(message: &Message<'_>) -> Name {
    // CME numbers each market segment apart. Elsewhere tag 50 names a user within one run.
    match message.get(50).filter(|_| message.get(49) == Some(b"CME")) {
        Some(segment) if digits(segment).is_some() => {
            format_compact!("{}, segment {}", direction(message), lossy(segment))
        }
        _ => direction(message),
    }
}

/// A sequence number, unless it is too large to have a next.
pub(super) fn number_in(message: &Message<'_>, tag: u32) -> Option<u64> {
    message.number(tag).filter(|&number| number < u64::MAX)
}

/// One stream within one file.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Extent {
    /// The first number, or 0 if that was a reset.
    pub(super) first: u64,
    pub(super) next: u64,
    pub(super) times: [Timestamp; 2],
    pub(super) carries_reports: bool,
    pub(super) is_logged_out: bool,
}

/// The streams of one file, or of one date of it, by name.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Streams(pub(super) BTreeMap<Name, Extent>);

impl Streams {
    pub(super) fn take(&mut self, name: &Name, message: &Message<'_>, sent: Timestamp) {
        let Some(number) = number_in(message, 34) else { return };
        let kind = message.kind();
        let is_reset =
            kind == b"4" && !is_set(message, 123) || kind == b"A" && is_set(message, 141);
        let next = number_in(message, 36).filter(|_| kind == b"4").unwrap_or(number + 1);
        let this = Extent {
            first: if is_reset { 0 } else { number },
            next,
            times: [sent; 2],
            carries_reports: codes::is_report(kind),
            is_logged_out: kind == b"5",
        };
        let Some(extent) = self.0.get_mut(name) else {
            self.0.insert(name.clone(), this);
            return;
        };
        let may_restart = number == 1 || sent - extent.times[1] > HOUR_NS;
        let restarts = is_reset || may_restart && !is_set(message, 43);
        *extent = Extent {
            first: extent.first,
            next: if restarts { next } else { next.max(extent.next) },
            times: [extent.times[0], sent],
            carries_reports: extent.carries_reports || this.carries_reports,
            ..this
        };
    }

    pub(super) fn numberings(&self) -> impl Iterator<Item = Numbering> {
        self.0.iter().map(|(name, extent)| Numbering {
            stream: name.to_string(),
            first: extent.first,
            next: extent.next,
            times: extent.times,
            carries_events: extent.carries_reports,
        })
    }
}
