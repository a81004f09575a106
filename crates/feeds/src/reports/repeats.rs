//! Telling a record that exactly repeats another.

use firmquote_model::Timestamp;
use foldhash::{HashMap, HashSet};

use super::{Body, Item, digest};

/// The records of the latest instant. Items come in order of time, so no other can be repeated.
#[derive(Default)]
pub(super) struct Repeats {
    instant: Timestamp,
    seen: HashSet<(u128, bool)>,
    /// The latest record of each order, and of each symbol's phase, that has no sequence number.
    latest: HashMap<u128, u128>,
}

impl Repeats {
    pub(super) fn is_repeat(&mut self, item: &Item) -> bool {
        const USUAL_RECORDS: usize = 64;
        let Some(content) = item.content else { return false };
        if item.time != self.instant {
            self.instant = item.time;
            self.seen.clear();
            self.seen.shrink_to(USUAL_RECORDS);
            self.latest.clear();
            self.latest.shrink_to(USUAL_RECORDS);
        }
        if item.sequence.is_some() {
            return !self.seen.insert((content, item.is_counted));
        }
        // With no number to tell them apart, an order may move and move back in one instant.
        let order = if let Body::Order(report) = &item.body { Some(&report.id) } else { None };
        self.latest.insert(digest((&item.symbol, order)), content) == Some(content)
    }
}
