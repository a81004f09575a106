//! Messages that are missing between one source and the next.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use firmquote_model::{Numbering, Timestamp};

use crate::Catalog;

/// Numbers of a stream that neither of two neighbouring sources holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Break {
    /// The numbers of the sources before and after the break.
    pub sources: [u32; 2],
    /// The times of the messages before and after the break.
    pub times: [Timestamp; 2],
    /// A description of the break, for a person to read.
    pub detail: String,
}

fn may_lack_events(before: &Numbering, after: &Numbering) -> bool {
    after.first > before.next && (before.carries_events || after.carries_events)
}

impl Catalog {
    /// The span of the break, if there is one, between the store and a log that is not in it.
    #[doc(hidden)]
    pub fn break_before(&self, after: &Numbering) -> Option<RangeInclusive<Timestamp>> {
        let stored = self.live_sources().flat_map(|(_, source)| &source.numberings);
        let earlier =
            stored.filter(|it| it.stream == after.stream && it.times[0] <= after.times[0]);
        let before = earlier.max_by_key(|it| it.times[1])?;
        let [ended, began] = [before.times[1], after.times[0]];
        may_lack_events(before, after).then(|| ended.min(began)..=ended.max(began))
    }

    /// Every break between live sources, whatever the order in which they were ingested.
    pub fn breaks(&self) -> Vec<Break> {
        let mut streams = BTreeMap::<&str, Vec<(&Numbering, u32)>>::new();
        for (number, source) in self.live_sources() {
            for numbering in &source.numberings {
                streams.entry(&numbering.stream).or_default().push((numbering, number));
            }
        }
        let mut breaks = Vec::new();
        for (stream, mut pieces) in streams {
            pieces.sort_by_key(|(it, _)| (it.times[0], it.first, it.times[1], it.next));
            let (mut before, mut earlier) = pieces[0];
            for &(after, later) in &pieces[1..] {
                if may_lack_events(before, after) {
                    let [a, b] = [earlier, later].map(|at| &self.sources[at as usize].name);
                    let from = before.next;
                    let to = after.first - 1;
                    breaks.push(Break {
                        sources: [earlier, later],
                        times: [before.times[1], after.times[0]],
                        detail: format!(
                            "{stream} lacks messages {from} to {to}, between {a} and {b}"
                        ),
                    });
                }
                if after.times[1] >= before.times[1] {
                    before = after;
                    earlier = later;
                }
            }
        }
        breaks
    }
}
