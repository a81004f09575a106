//! Telling a spoiled message from a log that was edited, by how many checksums fail.

use std::collections::BTreeMap;

use firmquote_model::Timestamp;
use firmquote_model::internal::{Loss, LossKind};

use super::codes;
use super::fields::{sending_time, time_in};
use super::message::Message;
use crate::reading::AnyReading;

/// Beyond this many messages of one type, the last suspect stands for the rest.
const MOST_SUSPECTS: usize = 1_000;

#[derive(Default)]
struct Tally {
    good: u64,
    bad: u64,
}

impl Tally {
    fn add(&mut self, holds: bool) {
        self.good += u64::from(holds);
        self.bad += u64::from(!holds);
    }
}

/// A message whose checksum fails, and the earliest and latest time that it gives.
struct Suspect {
    line: u64,
    from: Option<Timestamp>,
    until: Option<Timestamp>,
}

#[derive(Default)]
struct OfType {
    tally: Tally,
    suspects: Vec<Suspect>,
}

#[derive(Default)]
pub(super) struct Checksums {
    all: Tally,
    /// Masking an account changes every report and no heartbeat, so each type is judged apart.
    by_type: BTreeMap<u8, OfType>,
}

impl Checksums {
    pub(super) fn failures(&self) -> u64 {
        self.all.bad
    }

    pub(super) fn take(&mut self, message: &Message<'_>, line: u64) {
        self.all.add(message.checksum_holds);
        let kind = message.get(35).unwrap_or_default();
        // A logon with its password masked hides nothing. A report with a spoiled type does.
        if message.get(150).is_none() && codes::is_harmless(kind) {
            return;
        }
        let of_type = self.by_type.entry(kind.first().copied().unwrap_or_default()).or_default();
        of_type.tally.add(message.checksum_holds);
        if message.checksum_holds {
            return;
        }
        let mut times = vec![sending_time(message), time_in(message, 60)];
        let mut line = line;
        if of_type.suspects.len() == MOST_SUSPECTS
            && let Some(last) = of_type.suspects.pop()
        {
            line = last.line;
            times.extend([last.from, last.until]);
        }
        let times = times.into_iter().flatten();
        of_type.suspects.push(Suspect { line, from: times.clone().min(), until: times.max() });
    }

    /// Reports the failures that stand among good checksums. Until the log ends, it takes good
    /// messages of the same type to show that.
    pub(super) fn report_spoiled(&mut self, is_last: bool, reading: &mut AnyReading<'_>) {
        if self.all.good <= self.all.bad {
            return;
        }
        for OfType { tally, suspects } in self.by_type.values_mut() {
            let is_spoiled = tally.good >= tally.bad || is_last && tally.bad == 1;
            if !is_spoiled {
                continue;
            }
            for Suspect { line, from, until } in suspects.drain(..) {
                let detail = "tag 10 does not match, as it does in most messages, so this one may be spoiled";
                let loss = Loss::new(LossKind::Unread, line, None, detail);
                reading.sink.loss(&Loss { from, until, ..loss });
            }
        }
    }
}
