//! The firm quote in a part with few prices, which is the usual part of a thin market.
//!
//! Each side is one word, with a bit for each rung that holds an order. In such a part every few
//! changes move the quote, so the loop has no branch at all.

use crate::vector::{BITS, bits_equal};
use crate::{Move, Rungs};

/// A side's lowest rungs: its floor, and that of all its undersized orders.
const LOW_RUNGS: u32 = 2;
const SIDE_RUNGS: u32 = u64::BITS;

/// A [`Ladder`](crate::Ladder) of at most 62 prices a side. Its rungs are its own, and its moves
/// are in those of [`Rungs`].
#[derive(Clone, Debug)]
pub struct ShortLadder {
    rungs: Rungs,
    counts: [u32; 2 * SIDE_RUNGS as usize],
    /// For each side, a bit for each rung that holds an order.
    occupied: [u64; 2],
    best: [u32; 2],
}

impl ShortLadder {
    /// An empty ladder, if the part has few enough prices.
    #[inline(always)]
    pub fn new(rungs: &Rungs) -> Option<Self> {
        let asks = rungs.above_zero.end.saturating_sub(rungs.bids + 1);
        if rungs.bids.max(asks) > SIDE_RUNGS - LOW_RUNGS {
            return None;
        }
        let mut counts = [0; _];
        // The bid's floor takes whatever does not count, on either side.
        counts[0] = crate::ladder::NEVER_EMPTY;
        Some(Self { rungs: rungs.clone(), counts, occupied: [1; 2], best: rungs.floors() })
    }

    /// The rung of an order at `level`, which is firm if it is `large_enough` by itself.
    #[inline(always)]
    pub fn rung(rungs: &Rungs, level: u32, large_enough: bool) -> u32 {
        let is_ask = level > rungs.bids;
        let floor = if is_ask { SIDE_RUNGS } else { 0 };
        let in_side = if is_ask { level - rungs.bids } else { level };
        let above_floor = if large_enough { in_side.wrapping_add(LOW_RUNGS - 1) } else { 1 };
        if rungs.is_above_zero(level) { floor.wrapping_add(above_floor) } else { 0 }
    }

    /// The highest bid rung and the highest ask rung, as [`Rungs`] numbers them.
    #[inline(always)]
    pub fn best(&self) -> (u32, u32) {
        self.best.into()
    }

    /// Puts orders on the ladder with no record of the moves.
    #[inline(always)]
    pub fn load(&mut self, rungs: &[u32]) {
        for &rung in rungs {
            let (side, word) = self.change(0, rung);
            self.best[side] = self.rungs.above_floor(side, word.ilog2());
        }
    }

    /// Applies changes, each the rung that an order leaves and the one it joins, and adds a
    /// [`Move`] for each change that moves the quote.
    #[inline(always)]
    pub fn replay(&mut self, leaves: &[u32], joins: &[u32], moves: &mut Vec<Move>) {
        for (group, (leaves, joins)) in (0..).zip(leaves.chunks(BITS).zip(joins.chunks(BITS))) {
            // For each change: the side's highest rung after it, or 0xff if that has not moved.
            let mut highest = [u8::MAX; BITS];
            for ((highest, &from), &to) in highest.iter_mut().zip(leaves).zip(joins) {
                let before = self.occupied[side_of(from | to)];
                let (side, after) = self.change(from, to);
                // Two words share their highest bit unless what differs outweighs what is common.
                let has_moved = before ^ after > before & after;
                let rung = side as u32 * SIDE_RUNGS + (after | 1).ilog2();
                *highest = std::hint::select_unpredictable(has_moved, rung as u8, u8::MAX);
            }
            let mut moved = !bits_equal(&highest, u8::MAX);
            while moved != 0 {
                let at = moved.trailing_zeros();
                moved &= moved - 1;
                let rung = u32::from(highest[at as usize % BITS]);
                let side = side_of(rung);
                let new = self.rungs.above_floor(side, rung % SIDE_RUNGS);
                let [bid, ask] = self.best;
                let bid = std::hint::select_unpredictable(side == 0, new, bid);
                let ask = std::hint::select_unpredictable(side == 0, ask, new);
                self.best = [bid, ask];
                moves.push(Move { step: group * BITS as u32 + at, bid, ask });
            }
        }
    }

    /// Moves an order, which keeps its side. Returns that side, and its occupied rungs.
    #[inline(always)]
    fn change(&mut self, from: u32, to: u32) -> (usize, u64) {
        let side = side_of(from | to);
        let joined = &mut self.counts[(to % (2 * SIDE_RUNGS)) as usize];
        *joined = joined.wrapping_add(1);
        let left = &mut self.counts[(from % (2 * SIDE_RUNGS)) as usize];
        *left = left.wrapping_sub(1);
        let emptied = u64::from(*left == 0) << (from % SIDE_RUNGS);
        self.occupied[side] = (self.occupied[side] | 1 << (to % SIDE_RUNGS)) & !emptied;
        (side, self.occupied[side] | 1)
    }
}

#[inline(always)]
fn side_of(rung: u32) -> usize {
    (rung / SIDE_RUNGS % 2) as usize
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Ladder;

    #[test]
    fn its_quotes_are_those_of_the_long_ladder() {
        for seed in 0..300 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let [bids, asks] = [(); 2].map(|()| if rng.bool() { 62 } else { rng.u32(1..=62) });
            let rungs = Rungs { bids, above_zero: rng.u32(1..3)..bids + asks + 1 };
            let mut live = Vec::new();
            let mut change = |_| {
                let before = (rng.usize(..8) < live.len())
                    .then(|| live.swap_remove(rng.usize(..live.len())));
                let is_ask = before.map_or(rng.bool(), |(level, _)| level > bids);
                let level = if is_ask { bids + rng.u32(1..=asks) } else { rng.u32(1..=bids) };
                let after = rng.bool().then(|| (level, rng.u8(..4) > 0));
                live.extend(after);
                [before, after].map(Option::unwrap_or_default)
            };
            let changes: Vec<_> = (0..300).map(&mut change).collect();
            let quotes = |moves: Vec<Move>| {
                let quote = |it: &Move| (it.step, (rungs.bid(it.bid), rungs.ask(it.ask)));
                let empty = (0, (crate::Firm::Absent, crate::Firm::Absent));
                let mut quotes: Vec<_> =
                    [empty].into_iter().chain(moves.iter().map(quote)).collect();
                quotes.dedup_by_key(|&mut (_, quote)| quote);
                quotes
            };

            let mut long = Ladder::default();
            let mut expected = Vec::new();
            long.reset(&rungs);
            let placed = changes.iter().map(|ends| ends.map(|it| rungs.of(0, it.0, it.1)).into());
            long.replay(placed, &mut expected);

            let [leaves, joins] = [0, 1].map(|end| {
                let rung =
                    |ends: &[(u32, bool); 2]| ShortLadder::rung(&rungs, ends[end].0, ends[end].1);
                changes.iter().map(rung).collect::<Vec<_>>()
            });
            let mut moves = Vec::new();
            ShortLadder::new(&rungs).unwrap().replay(&leaves, &joins, &mut moves);
            assert_eq!(quotes(moves), quotes(expected), "seed {seed}");
        }
        assert!(ShortLadder::new(&Rungs { bids: 63, above_zero: 1..64 }).is_none());
        assert!(ShortLadder::new(&Rungs { bids: 1, above_zero: 1..65 }).is_none());
    }
}
