//! Finding the orders that can never be the firm one, whatever the minimum volume.
//!
//! An order is *outranked* while another in its lane has a price as good, and shows as much. One
//! that is outranked for all its life moves no firm quote, so its rows get a lane of their own.
//! The search misses some such orders, which only leaves more rows to replay.

use std::ops::Range;

use firmquote_book::vector::Instructions;
use firmquote_model::Quantity;
use serde::{Deserialize, Serialize};

use crate::LaneHead;
use crate::linked_ids::NO_ORIGIN;
use crate::part::{LANES, price_from_key};
use crate::part_rows::PartRows;

/// A lane with fewer rows is not searched.
pub(crate) const LEAST_ROWS: u32 = 1_024;
/// Nor is one that has fewer orders than this at a time, on average.
const LEAST_ORDERS: u64 = 8;
/// Volumes are told apart by which of so many sizes they reach.
const SIZES: usize = 8;
/// The volumes, in 256ths of a lane's, that lie below each size. Large ones outrank most.
const SIZE_RANKS: [usize; SIZES] = [0, 115, 178, 213, 232, 243, 249, 252];
/// An order is held against those up to so many levels below it.
const REACH: usize = 32;
/// The most levels of all searched lanes together, which bounds the memory.
const MOST_LEVELS: usize = 1 << 19;

/// A lane whose orders are all outranked by those of another with the same accounts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct OutrankedLane {
    /// The number of its part in the segment.
    pub part: u32,
    /// Its number in that part.
    pub lane: u8,
    /// The quantity of its trades.
    pub traded_volume: u128,
    /// Their price times quantity.
    pub traded_billionths: i128,
}

/// A part's rows in order of time, with their prices ranked.
pub(crate) struct Search<'s> {
    pub(crate) rows: &'s mut PartRows,
    pub(crate) carried: usize,
    /// For each row that is not a carried one, the earlier such row that left its order.
    pub(crate) origins: &'s [u32],
    pub(crate) bids: u32,
    pub(crate) above_zero: Range<u32>,
}

/// What one lane's orders so far outrank.
struct Leaders {
    sizes: [Quantity; SIZES],
    /// For each level and size, the last row before which an order that good and that large rests.
    until: Vec<[u32; SIZES]>,
}

impl Leaders {
    /// Takes in an order that rests until the row `end`, and says whether it is outranked till then.
    #[inline(always)]
    fn outrank(&mut self, levels: Range<usize>, volume: Quantity, end: u32) -> bool {
        let too_small = self.sizes.iter().filter(|&&size| size < volume).count();
        if self.until[levels.end - 1].get(too_small).is_some_and(|&until| until > end) {
            return true;
        }
        let own = self.sizes.map(|size| if size <= volume { end } else { 0 });
        for until in self.until[levels].iter_mut().rev().take(REACH) {
            let longer = std::array::from_fn(|size| own[size].max(until[size]));
            if longer == *until {
                break;
            }
            *until = longer;
        }
        false
    }
}

impl Search<'_> {
    /// Moves the outranked rows of each long lane to a new one, and describes those.
    pub(crate) fn split(self, heads: &mut Vec<LaneHead>) -> Vec<OutrankedLane> {
        let matters = self.rows_that_matter(heads);
        let lanes = &mut self.rows.lanes[self.carried..];
        let mut counts = [0; LANES];
        for (&lane, &matters) in lanes.iter().zip(&matters) {
            counts[usize::from(lane) % LANES] += u32::from(!matters);
        }
        let first_new = heads.len();
        let mut moved_to: [u8; LANES] = std::array::from_fn(|lane| lane as u8);
        for lane in 0..first_new {
            let rows = counts[lane];
            if rows > heads[lane].rows / 8 && heads.len() < LANES {
                moved_to[lane] = heads.len() as u8;
                heads[lane].rows -= rows;
                heads.push(LaneHead { rows, ..heads[lane] });
            }
        }
        for (lane, &matters) in lanes.iter_mut().zip(&matters) {
            *lane = std::hint::select_unpredictable(
                matters,
                *lane,
                moved_to[usize::from(*lane) % LANES],
            );
        }

        let new = |lane| OutrankedLane { lane: lane as u8, ..OutrankedLane::default() };
        let mut all: Vec<_> = (0..heads.len()).map(new).collect();
        for fill in &self.rows.fills {
            let [quantity, key] = fill.values;
            let sums = &mut all[usize::from(self.rows.lanes[fill.row as usize])];
            let value = i128::from(quantity) * i128::from(price_from_key(key).0);
            sums.traded_volume += u128::from(quantity);
            sums.traded_billionths = sums.traded_billionths.saturating_add(value);
        }
        all.split_off(first_new)
    }

    /// Whether each row that is not a carried one is of an order that may ever be firm.
    fn rows_that_matter(&self, heads: &[LaneHead]) -> Vec<bool> {
        let Self { carried, origins, bids, .. } = *self;
        let [from, to] = self.rows.levels.each_ref().map(|levels| &levels[carried..]);
        let volumes = &self.rows.volumes[1][carried..];
        let lanes = &self.rows.lanes[carried..];
        // The row that takes off each row's order, or 0 if none is known to. Rows with no origin
        // write to a spare last entry.
        let mut ends = vec![0; origins.len() + 1];
        for (row, &origin) in (0..).zip(origins) {
            ends[(origin as usize).min(origins.len())] = row;
        }
        let mut leaders = self.leaders(heads, &ends);

        let is_unknown =
            |((&origin, &from), &to)| (origin == NO_ORIGIN) & ((from != 0) | (to == 0));
        let mut matters: Vec<bool> = origins.iter().zip(from).zip(to).map(is_unknown).collect();
        // Listing them first keeps a branch that is hard to predict out of the search.
        let mut resting = vec![0; to.len() + 1];
        let mut count = 0;
        for (row, &level) in (0u32..).zip(to) {
            resting[count] = row;
            count += usize::from(level != 0);
        }
        Instructions::best().run(
            #[inline(always)]
            || {
                for &row in &resting[..count] {
                    let row = row as usize;
                    let first = if to[row] > bids { bids + 1 } else { 1 };
                    let levels = first as usize..to[row] as usize + 1;
                    let is_known = ends[row] != 0 && self.above_zero.contains(&to[row]);
                    matters[row] |= match &mut leaders[usize::from(lanes[row])] {
                        Some(leaders) if is_known => {
                            !leaders.outrank(levels, volumes[row], ends[row])
                        }
                        _ => true,
                    };
                }
            },
        );
        // What an order hides counts under some terms.
        for hidden in self.rows.hidden.iter().filter(|it| it.row as usize >= carried) {
            matters[hidden.row as usize - carried] = true;
        }

        // An order's rows stay together, so one that matters makes all the others matter.
        let own_or_origin = |row: usize| (origins[row] as usize).min(row);
        for row in (0..matters.len()).rev() {
            matters[own_or_origin(row)] |= matters[row];
        }
        for row in 0..matters.len() {
            matters[row] = matters[own_or_origin(row)];
        }
        matters
    }

    /// An empty search for each lane that is worth one.
    fn leaders(&self, heads: &[LaneHead], ends: &[u32]) -> Vec<Option<Leaders>> {
        const SAMPLE: usize = 2_048;
        let rows = self.origins.len();
        let step = rows.div_ceil(SAMPLE).max(1) | 1;
        let mut samples = vec![(Vec::new(), 0); heads.len()];
        for row in (0..rows).step_by(step).filter(|&row| ends[row] != 0) {
            let (volumes, lifetimes) =
                &mut samples[usize::from(self.rows.lanes[self.carried + row])];
            volumes.push(self.rows.volumes[1][self.carried + row]);
            *lifetimes += u64::from(ends[row]) - row as u64;
        }
        let levels = self.above_zero.end as usize;
        let mut room = MOST_LEVELS;
        let search = |((mut volumes, lifetimes), head): ((Vec<Quantity>, u64), &LaneHead)| {
            let is_deep = lifetimes * step as u64 > LEAST_ORDERS * rows as u64;
            room = room.checked_sub(levels).filter(|_| is_deep && head.rows >= LEAST_ROWS)?;
            volumes.sort_unstable();
            let sizes = SIZE_RANKS.map(|rank| volumes[volumes.len() * rank / 256]);
            Some(Leaders { sizes, until: vec![[0; SIZES]; levels] })
        };
        samples.into_iter().zip(heads).map(search).collect()
    }
}
