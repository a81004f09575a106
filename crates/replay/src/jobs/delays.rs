//! How quickly a participant quotes.

use std::collections::BTreeMap;

use firmquote_model::Kind;
use serde::{Deserialize, Serialize};

use crate::{Findings, Gap, Latency, Located, Session, Trigger};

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
    /// Their lengths. Only [`Delay::Gap`] has those that were cut off among them.
    pub lengths: Latency,
    /// How many ended because eligible time did.
    pub cut_off: u64,
}

/// Each kind of [`Delay`], by symbol and participant.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Delays(BTreeMap<(String, String), [Waits; 3]>);

fn merge(ours: &mut [Waits; 3], theirs: &[Waits; 3]) {
    for (ours, theirs) in ours.iter_mut().zip(theirs) {
        ours.lengths.merge(&theirs.lengths);
        ours.cut_off += theirs.cut_off;
    }
}

impl Delays {
    /// Each symbol and participant, in order, with its waits.
    pub fn iter(&self) -> impl Iterator<Item = ((&str, &str), &[Waits; 3])> {
        self.0
            .iter()
            .map(|((symbol, participant), waits)| ((symbol.as_str(), participant.as_str()), waits))
    }

    /// Adds another shard's.
    pub fn merge(&mut self, other: Self) {
        other
            .0
            .into_iter()
            .for_each(|(key, theirs)| merge(self.0.entry(key).or_default(), &theirs));
    }

    /// Counts a session's.
    pub fn add<'a>(&mut self, session: &Session<'a, Findings<'a>>) {
        let (_, symbol, participant) = session.key();
        let (waits, found) = (
            self.0.entry((symbol.to_owned(), participant.to_owned())).or_default(),
            &session.result,
        );
        let mut count = |delay: Delay, gap: Option<&Gap>| {
            let (waits, is_cut_off) =
                (&mut waits[delay as usize], gap.is_some_and(|gap| gap.is_cut_off));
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
            if found.stretches.binary_search_by_key(&start, |it| it.0.start).is_ok() {
                let gap = found.gaps.binary_search_by_key(&start, |gap| gap.span.start);
                count(Delay::FirstQuote, gap.ok().map(|at| &found.gaps[at]));
            }
        }
    }

    /// Those of all symbols and participants.
    pub fn together(&self) -> [Waits; 3] {
        let mut all = <[Waits; 3]>::default();
        self.0.values().for_each(|waits| merge(&mut all, waits));
        all
    }
}
