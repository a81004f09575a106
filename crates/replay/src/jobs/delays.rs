//! How quickly a participant quotes.

use std::collections::BTreeMap;

use firmquote_model::Kind;
use serde::{Deserialize, Serialize};

use super::explain::{Findings, Gap, Trigger};
use super::latency::Latency;
use crate::firm::locate::Located;
use crate::judge::session::{Session, Unsure};

/// A kind of delay in a participant's quoting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delay {
    /// The length of every gap.
    Gap,
    /// From a fill that broke the quote until it was back.
    Restore,
    /// From an open or a resume until the first quote; 0 if it was there.
    FirstQuote,
}

impl Delay {
    /// Every kind, indexed by `delay as usize`.
    pub const ALL: [Self; 3] = [Self::Gap, Self::Restore, Self::FirstQuote];

    /// The name in results.
    pub fn name(self) -> &'static str {
        ["gap", "restore_after_fill", "first_quote"][self as usize]
    }
}

/// The delays of one kind.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Waits {
    /// The lengths of the delays. Delays that were cut off are included only for [`Delay::Gap`].
    pub lengths: Latency,
    /// How many delays ended because eligible time did.
    pub cut_off: u64,
}

/// Each kind of [`Delay`], by symbol and participant.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Delays(BTreeMap<(String, String), ([Waits; 3], Unsure)>);

fn merge(ours: &mut [Waits; 3], theirs: &[Waits; 3]) {
    for (ours, theirs) in ours.iter_mut().zip(theirs) {
        ours.lengths.merge(&theirs.lengths);
        ours.cut_off += theirs.cut_off;
    }
}

impl Delays {
    /// Each symbol and participant, in order, with its waits.
    pub fn iter(&self) -> impl Iterator<Item = ((&str, &str), &[Waits; 3])> {
        self.0.iter().map(|((symbol, participant), (waits, _))| {
            ((symbol.as_str(), participant.as_str()), waits)
        })
    }

    /// The sessions of a symbol and participant that lack data, or are in doubt.
    pub fn unsure(&self, (symbol, participant): (&str, &str)) -> Unsure {
        let found = self.0.get(&(symbol.to_owned(), participant.to_owned()));
        found.map(|&(_, unsure)| unsure).unwrap_or_default()
    }

    /// Adds the delays of another shard.
    pub fn merge(&mut self, other: Self) {
        for (key, (theirs, their_unsure)) in other.0 {
            let (ours, unsure) = self.0.entry(key).or_default();
            merge(ours, &theirs);
            unsure.merge(their_unsure);
        }
    }

    /// Counts the delays of a session.
    pub fn add<'a>(&mut self, session: &Session<'a, Findings<'a>>) {
        let (_, symbol, participant) = session.key();
        let (all_waits, unsure) =
            self.0.entry((symbol.to_owned(), participant.to_owned())).or_default();
        unsure.add(session);
        let found = &session.result;
        let mut count = |delay: Delay, gap: Option<&Gap>| {
            let waits = &mut all_waits[delay as usize];
            let is_cut_off = gap.is_some_and(|gap| gap.is_cut_off);
            waits.cut_off += u64::from(is_cut_off);
            if !is_cut_off || delay == Delay::Gap {
                waits.lengths.record(gap.map_or(0, Gap::length_ns));
            }
        };
        for gap in &found.gaps {
            count(Delay::Gap, Some(gap));
            if matches!(gap.trigger, Trigger::Event(Located { kind: Kind::Fill, .. })) {
                count(Delay::Restore, Some(gap));
            }
        }
        for start in found.trading.iter().map(|trading| trading.start) {
            let is_eligible =
                found.stretches.binary_search_by_key(&start, |(span, _)| span.start).is_ok();
            if is_eligible {
                let gap = found.gaps.binary_search_by_key(&start, |gap| gap.span.start);
                count(Delay::FirstQuote, gap.ok().map(|at| &found.gaps[at]));
            }
        }
    }

    /// The delays of all symbols and participants together.
    pub fn together(&self) -> [Waits; 3] {
        let mut all = <[Waits; 3]>::default();
        for (waits, _) in self.0.values() {
            merge(&mut all, waits);
        }
        all
    }
}
