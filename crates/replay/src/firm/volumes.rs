//! Following the firm quotes of many minimum volumes through a part, in one pass.

use firmquote_book::vector::Instructions;
use firmquote_book::{Firm, Rungs, Stairs};
use firmquote_codec::with_words;
use firmquote_model::{Price, Quantity};

use crate::Quote;
use crate::firm::lanes::{Lanes, Picked};
use crate::firm::quote::Sieve;
use crate::firm::quoter::Observer;

/// The memory that such a replay needs.
#[derive(Default)]
pub(crate) struct Volumes {
    stairs: Stairs,
    /// The rung that each row leaves, and the one it joins.
    rungs: [Vec<u32>; 2],
    kept_lanes: Vec<u8>,
}

impl Volumes {
    /// Tells each observer of the quote under its minimum; those ascend. The quotes have no
    /// volumes, and a side with only small orders counts as absent.
    pub(crate) fn follow(
        &mut self,
        lanes: &Lanes<'_>,
        minimums: &[Quantity],
        min_value: Option<Price>,
        observers: &mut [impl Observer],
    ) {
        let (rungs, least) =
            (lanes.rungs(), Sieve { min_volume: 0, min_value }.by_level(&lanes.prices));
        let at_once = Stairs::most_classes(&rungs);
        for (minimums, observers) in minimums.chunks(at_once).zip(observers.chunks_mut(at_once)) {
            Instructions::best().run(
                #[inline(always)]
                || {
                    self.place(lanes, &rungs, minimums, least.as_deref());
                    self.climb(lanes, observers);
                },
            );
        }
    }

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
            for Picked { lane, first, .. } in &lanes.picked {
                let (placed, levels, volumes) = (
                    &mut placed[*first..][..lane.head.rows as usize],
                    &lane.levels[end],
                    &lane.volumes[end],
                );
                with_words!(volumes, |volumes| classify(volumes, minimums, placed));
                if let Some(least) = least {
                    let is_too_small =
                        |row| Some(&volumes.get(row)) < least.get(levels.get(row) as usize);
                    (0..placed.len())
                        .filter(|&row| is_too_small(row))
                        .for_each(|row| placed[row] = 0);
                }
                with_words!(levels, |levels| self.stairs.place(rungs, levels, placed));
                lanes.keep_own(lane, placed);
            }
        }
    }

    #[inline(always)]
    fn climb(&mut self, lanes: &Lanes<'_>, observers: &mut [impl Observer]) {
        let Self { stairs, rungs: [leaves, joins], kept_lanes } = self;
        let quote = |[bid, ask]: [u32; 2]| Quote {
            bid: if bid == 0 { Firm::Absent } else { Firm::At(lanes.prices.bid(bid)) },
            ask: if ask == 0 { Firm::Absent } else { Firm::At(lanes.prices.ask(ask)) },
            volumes: [0; 2],
        };
        for Picked { lane, first, .. } in &lanes.picked {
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
        classes
            .iter_mut()
            .zip(volumes)
            .for_each(|(class, &volume)| *class += u32::from(volume >= least));
    }
}
