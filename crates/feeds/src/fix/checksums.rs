//! Telling a spoiled message from a log that was edited, by how many checksums fail.

use std::collections::BTreeMap;

use firmquote_model::Timestamp;
use firmquote_model::internal::{Loss, LossKind};
use serde::{Deserialize, Serialize};

use super::codes;
use super::fields::time_in;
use super::message::Message;

/// Beyond this many messages of one type, the last suspect stands for the rest.
const MOST_SUSPECTS: usize = 1_000;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Tally {
    good: u64,
    bad: u64,
}

impl Tally {
    fn add(&mut self, holds: bool) {
        self.good += u64::from(holds);
        self.bad += u64::from(!holds);
    }

    fn sum(tallies: impl Iterator<Item = Self>) -> Self {
        tallies.fold(Self::default(), |sum, it| Self {
            good: sum.good + it.good,
            bad: sum.bad + it.bad,
        })
    }
}

/// A message whose checksum fails.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Suspect {
    position: u64,
    pub(super) sent: Timestamp,
    /// The earliest and the latest time that it gives.
    times: [Timestamp; 2],
}

impl Suspect {
    pub(super) fn loss(&self) -> Loss<'static> {
        let detail =
            "tag 10 does not match, as it does in most messages, so this one may be spoiled";
        let [from, until] = self.times.map(Some);
        Loss { from, until, ..Loss::new(LossKind::Unread, self.position, None, detail) }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct OfType {
    tally: Tally,
    suspects: Vec<Suspect>,
}

/// The checksums of one file.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Checksums {
    all: Tally,
    /// Masking an account changes every report and no heartbeat, so each type is judged apart.
    by_type: BTreeMap<u8, OfType>,
}

/// Whether the failures among the messages of one type stand among good checksums. Until the log
/// ends, it takes good messages of the same type to show that.
fn are_spoiled(all: Tally, of_type: Tally, is_last: bool) -> bool {
    all.good > all.bad && (of_type.good >= of_type.bad || is_last && of_type.bad == 1)
}

impl Checksums {
    pub(super) fn failures(&self) -> u64 {
        self.all.bad
    }

    /// Counts a message. `sent` is its time of sending, or that of the message before it.
    pub(super) fn take(&mut self, message: &Message<'_>, position: u64, sent: Timestamp) {
        self.all.add(message.checksum_holds);
        let kind = message.kind();
        // A logon with its password masked hides nothing. A report with a spoiled type does.
        if !message.has(150) && codes::is_harmless(kind) {
            return;
        }
        let of_type = self.by_type.entry(kind.first().copied().unwrap_or_default()).or_default();
        of_type.tally.add(message.checksum_holds);
        if message.checksum_holds {
            return;
        }
        let transacted = time_in(message, 60).unwrap_or(sent);
        let times = [sent.min(transacted), sent.max(transacted)];
        match of_type.suspects.get_mut(MOST_SUSPECTS - 1) {
            Some(last) => last.times = [last.times[0].min(times[0]), last.times[1].max(times[1])],
            None => of_type.suspects.push(Suspect { position, sent, times }),
        }
    }

    /// The spoiled messages of a whole file. A lone failure is judged among all the files of its
    /// date, `of_the_date`, since its own may hold nothing else.
    pub(super) fn spoiled<'s>(&'s self, of_the_date: &[&Self]) -> Vec<&'s Suspect> {
        let is_spoiled = |(kind, own): &(&u8, &OfType)| {
            if own.tally.bad != 1 {
                return are_spoiled(self.all, own.tally, true);
            }
            let of_type = of_the_date.iter().filter_map(|it| Some(it.by_type.get(kind)?.tally));
            are_spoiled(Tally::sum(of_the_date.iter().map(|it| it.all)), Tally::sum(of_type), true)
        };
        self.by_type.iter().filter(is_spoiled).flat_map(|(_, own)| &own.suspects).collect()
    }

    /// Takes out the messages that are known to be spoiled, in a log that is being followed.
    pub(super) fn take_spoiled(&mut self, is_last: bool) -> Vec<Suspect> {
        let spoiled =
            self.by_type.values_mut().filter(|it| are_spoiled(self.all, it.tally, is_last));
        spoiled.flat_map(|it| it.suspects.drain(..)).collect()
    }
}
