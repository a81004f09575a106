//! Following the firm quotes of many minimum volumes through a part, in one pass.

use firmquote_book::vector::Instructions;
use firmquote_book::{Firm, Rungs, Stairs};
use firmquote_codec::with_words;
use firmquote_model::{Price, Quantity};

use super::lanes::{Lanes, PickedLane};
use super::quote::{MinSize, Quote};
use super::quoter::QuoteObserver;

/// Follows the firm quote under many minimum volumes. Its buffers are reused from session to
/// session.
#[derive(Default)]
pub(crate) struct MultiQuoter {
    stairs: Stairs,
    /// The rung that each row leaves, and the one it joins.
    rungs: [Vec<u32>; 2],
    kept_lanes: Vec<u8>,
}

impl MultiQuoter {
    /// Tells each observer of the quote under the minimum with the same index. `minimums` must
    /// ascend. The quotes have no volumes, and a side with only small orders counts as absent.
    pub(crate) fn follow(
        &mut self,
        lanes: &Lanes<'_>,
        minimums: &[Quantity],
        min_value: Option<Price>,
        observers: &mut [impl QuoteObserver],
    ) {
        let rungs = lanes.rungs();
        let least = MinSize { min_volume: 0, min_value, summed: false }.by_level(&lanes.prices);
        let at_once = Stairs::most_classes(&rungs);
        for (minimums, observers) in minimums.chunks(at_once).zip(observers.chunks_mut(at_once)) {
            Instructions::best().run(
                #[inline(always)]
                || {
                    self.place(lanes, &rungs, minimums, least.as_deref());
                    self.replay_rows(lanes, observers);
                },
            );
        }
    }

    /// Works out each row's rungs. `least` is the least volume at each level, under a minimum
    /// value.
    #[inline(always)]
    fn place(
        &mut self,
        lanes: &Lanes<'_>,
        rungs: &Rungs,
        minimums: &[Quantity],
        least: Option<&[Quantity]>,
    ) {
        self.stairs.reset(rungs, minimums.len());
        for (end, placed) in self.rungs.iter_mut().enumerate() {
            placed.clear();
            placed.resize(lanes.rows(), 0);
            for PickedLane { lane, first, .. } in &lanes.picked {
                let placed = &mut placed[*first..][..lane.head.rows as usize];
                let levels = &lane.levels[end];
                let volumes = &lane.volumes[end];
                with_words!(volumes, |volumes| classify(volumes, minimums, placed));
                if let Some(least) = least {
                    for (row, class) in placed.iter_mut().enumerate() {
                        if Some(&volumes.get(row)) < least.get(levels.get(row) as usize) {
                            *class = 0;
                        }
                    }
                }
                with_words!(levels, |levels| self.stairs.place(rungs, levels, placed));
                lanes.keep_own(lane, placed, Rungs::bin);
            }
        }
    }

    /// Runs the rows over the stairs in order of time, and tells the observers of each move.
    #[inline(always)]
    fn replay_rows(&mut self, lanes: &Lanes<'_>, observers: &mut [impl QuoteObserver]) {
        let Self { stairs, rungs: [leaves, joins], kept_lanes } = self;
        let quote = |[bid, ask]: [u32; 2]| Quote {
            bid: if bid == 0 { Firm::Absent } else { Firm::At(lanes.prices.bid(bid)) },
            ask: if ask == 0 { Firm::Absent } else { Firm::At(lanes.prices.ask(ask)) },
            volumes: [0; 2],
        };
        for PickedLane { lane, first, .. } in &lanes.picked {
            for &rung in &joins[*first..][..lane.head.carried as usize] {
                // A later part only carries the quote that the one before left.
                stairs.change(0, rung, |at, levels| {
                    if lanes.part == 0 {
                        observers[at].quote(lanes.start, quote(levels), None)
                    }
                });
            }
        }
        let (mut only, mut several) = match &lanes.picked[..] {
            [only] => (only.lane.head.carried..only.lane.head.rows, None),
            _ => (0..0, Some(lanes.interleaved(kept_lanes))),
        };
        while let Some(row) = only.next().or_else(|| several.as_mut()?.next()) {
            let Some((&leaves, &joins)) = leaves.get(row as usize).zip(joins.get(row as usize))
            else {
                break;
            };
            stairs.change(
                leaves,
                joins,
                #[inline(always)]
                |at, levels| {
                    let (picked, row) = lanes.find(row);
                    observers[at].quote(picked.lane.time(row), quote(levels), None);
                },
            );
        }
    }
}

/// Counts the minimums that each volume reaches, a vector of volumes at a time.
#[inline(always)]
fn classify<V: Copy + Ord + TryFrom<u64>>(
    volumes: &[V],
    minimums: &[Quantity],
    classes: &mut [u32],
) {
    for least in minimums.iter().map_while(|&least| V::try_from(least).ok()) {
        for (class, &volume) in classes.iter_mut().zip(volumes) {
            *class += u32::from(volume >= least);
        }
    }
}
