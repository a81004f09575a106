//! One participant's waivers in one symbol, found by time.

use std::ops::Range;

use firmquote_model::{DAY_NS, Side, Timestamp};
use firmquote_rules::Waiver;

/// A waiver that lasts longer is looked at for every date. There are few such.
const LONGEST_BRIEF_NS: i64 = 32 * DAY_NS;

/// A waiver, with the side that it names.
pub(crate) type SidedWaiver<'a> = (&'a Waiver, Option<Side>);

/// Each waiver has its number in the rulebook.
pub(crate) struct Waivers<'a> {
    /// In order of start.
    brief: Vec<(usize, SidedWaiver<'a>)>,
    long: Vec<(usize, SidedWaiver<'a>)>,
}

impl<'a> Waivers<'a> {
    pub(crate) fn new(numbered: impl Iterator<Item = (usize, SidedWaiver<'a>)>) -> Self {
        let length_ns = |waiver: &Waiver| waiver.span.end.0.saturating_sub(waiver.span.start.0);
        let (mut brief, long): (Vec<_>, _) =
            numbered.partition(|(_, (waiver, _))| length_ns(waiver) <= LONGEST_BRIEF_NS);
        brief.sort_by_key(|(_, (waiver, _))| waiver.span.start);
        Self { brief, long }
    }

    /// Those that cover some of `span`, in the rulebook's order.
    pub(crate) fn during(&self, span: &Range<Timestamp>) -> Vec<SidedWaiver<'a>> {
        if self.brief.is_empty() && self.long.is_empty() {
            return Vec::new();
        }
        let begun_by =
            |time| self.brief.partition_point(|(_, (waiver, _))| waiver.span.start < time);
        let near = &self.brief[begun_by(span.start + -LONGEST_BRIEF_NS)..begun_by(span.end)];
        let mut found: Vec<_> = near
            .iter()
            .chain(&self.long)
            .filter(|(_, (waiver, _))| waiver.overlaps(span))
            .collect();
        found.sort_by_key(|(number, _)| number);
        found.into_iter().map(|&(_, waiver)| waiver).collect()
    }
}
