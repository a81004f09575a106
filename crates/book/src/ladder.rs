//! The firm quote, followed through a stream of changes with no hashing and no allocation.
//!
//! A ladder counts orders on *rungs*. Each side has a floor, above it rungs for its undersized
//! orders, and above those a rung for each price, from worst to best:
//!
//! ```text
//! bins | floor  undersized  bids | floor  undersized  asks
//! ```
//!
//! A side's highest occupied rung then tells at once whether it has no order, only small ones, or
//! a firm price. The bins take whatever does not count, so a change never needs a branch.

use std::ops::Range;

use crate::vector::bits_not_zero as occupied;

/// Rungs that are searched at once.
pub(crate) const GROUP: usize = 16;
/// How many bins there are, and how many undersized rungs each side has. Counts are striped over
/// several rungs because a processor is slow to count on one rung twice running.
pub(crate) const STRIPES: u32 = 8;
const BID_FLOOR: u32 = STRIPES;
/// A floor's count, which no part has the rows to bring to zero.
pub(crate) const NEVER_EMPTY: u32 = 1 << 31;

/// The best that one side has to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Firm<T> {
    /// No order priced above zero.
    Absent,
    /// Orders, but none large enough.
    Undersized,
    /// The best of the orders that are large enough.
    At(T),
}

impl<T> Firm<T> {
    /// The firm value, if the side has one.
    #[inline(always)]
    pub fn at(self) -> Option<T> {
        if let Self::At(best) = self { Some(best) } else { None }
    }

    /// Converts the firm value, such as from a level to a price.
    #[inline(always)]
    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Firm<U> {
        match self {
            Self::Absent => Firm::Absent,
            Self::Undersized => Firm::Undersized,
            Self::At(best) => Firm::At(convert(best)),
        }
    }
}

/// How a part's levels map to rungs. Levels count from 1: bids, then asks, each worst first.
#[derive(Clone, Debug, Default)]
pub struct Rungs {
    /// How many levels are bids.
    pub bids: u32,
    /// The levels whose price is above zero.
    pub above_zero: Range<u32>,
}

impl Rungs {
    /// The bin for a row that does not count.
    #[inline(always)]
    pub fn bin(row: usize) -> u32 {
        row as u32 % STRIPES
    }

    /// The rung of a row's order at `level`, which is firm if it is `large_enough` by itself.
    #[inline(always)]
    pub fn of(&self, row: usize, level: u32, large_enough: bool) -> u32 {
        let is_ask = level > self.bids;
        let floor = if is_ask { self.ask_floor() } else { BID_FLOOR };
        let first = if is_ask { self.bids } else { 0 };
        let above_floor = if large_enough {
            level.wrapping_sub(first).wrapping_add(STRIPES)
        } else {
            1 + level % STRIPES
        };
        if self.is_above_zero(level) { floor.wrapping_add(above_floor) } else { Self::bin(row) }
    }

    #[inline(always)]
    pub(crate) fn is_above_zero(&self, level: u32) -> bool {
        (level >= self.above_zero.start) & (level < self.above_zero.end)
    }

    /// What a highest bid rung stands for. A firm bid is given as its level.
    #[inline(always)]
    pub fn bid(&self, rung: u32) -> Firm<u32> {
        Self::firm(rung - BID_FLOOR, 0)
    }

    /// What a highest ask rung stands for. A firm ask is given as its level.
    #[inline(always)]
    pub fn ask(&self, rung: u32) -> Firm<u32> {
        Self::firm(rung - self.ask_floor(), self.bids)
    }

    #[inline(always)]
    fn firm(above_floor: u32, levels_before: u32) -> Firm<u32> {
        match above_floor {
            0 => Firm::Absent,
            1..=STRIPES => Firm::Undersized,
            _ => Firm::At(above_floor - STRIPES + levels_before),
        }
    }

    /// Whether a side's highest rung stands for a price.
    #[inline(always)]
    pub(crate) fn is_firm(&self, rung: u32) -> bool {
        rung > STRIPES + if rung < self.ask_floor() { BID_FLOOR } else { self.ask_floor() }
    }

    #[inline(always)]
    pub(crate) fn floors(&self) -> [u32; 2] {
        [BID_FLOOR, self.ask_floor()]
    }

    /// A side's rung by its height, where 0 is the floor, 1 is undersized and 2 is the worst price.
    #[inline(always)]
    pub(crate) fn above_floor(&self, side: usize, height: u32) -> u32 {
        let floor = BID_FLOOR + side as u32 * (self.ask_floor() - BID_FLOOR);
        floor + height + u32::from(height > 1) * (STRIPES - 1)
    }

    /// A power of two above every rung.
    pub(crate) fn count(&self) -> usize {
        let top = self.ask_floor() + STRIPES + 1 + self.above_zero.end.saturating_sub(self.bids);
        (top as usize).next_power_of_two()
    }

    #[inline(always)]
    fn ask_floor(&self) -> u32 {
        BID_FLOOR + STRIPES + self.bids + 1
    }
}

/// A change of either side's highest rung.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Move {
    /// The number of the change that brought the move about.
    pub step: u32,
    /// The highest bid rung from then on.
    pub bid: u32,
    /// The highest ask rung from then on.
    pub ask: u32,
}

/// The number of orders on each rung.
#[derive(Clone, Debug, Default)]
pub struct Ladder {
    /// A power of two long, so that a mask stands in for a bounds check.
    counts: Vec<u32>,
    /// 1 for each group that may hold an order. A search clears the marks that it finds stale.
    marks: Vec<u8>,
    ask_floor: u32,
    bid: u32,
    ask: u32,
}

impl Ladder {
    /// Empties the ladder and gives it these rungs.
    pub fn reset(&mut self, rungs: &Rungs) {
        let len = rungs.count();
        self.counts.clear();
        self.counts.resize(len, 0);
        self.marks.clear();
        self.marks.resize(len / GROUP, 0);
        self.ask_floor = rungs.ask_floor();
        self.bid = BID_FLOOR;
        self.ask = self.ask_floor;
        for floor in [BID_FLOOR as usize, self.ask_floor as usize] {
            self.counts[floor] = NEVER_EMPTY;
            self.marks[floor / GROUP] = 1;
        }
    }

    /// The highest bid rung and the highest ask rung.
    pub fn best(&self) -> (u32, u32) {
        (self.bid, self.ask)
    }

    /// Puts orders on the ladder with no record of the moves.
    #[inline(always)]
    pub fn load(&mut self, rungs: &[u32]) {
        let mask = self.counts.len() - 1;
        for &rung in rungs {
            self.counts[rung as usize & mask] = self.counts[rung as usize & mask].wrapping_add(1);
            self.marks[(rung as usize & mask) / GROUP] = 1;
            self.bid = self.bid.max(if rung < self.ask_floor { rung } else { 0 });
            self.ask = self.ask.max(rung);
        }
    }

    /// Applies changes, each the rung that an order leaves and the one it joins, and adds a
    /// [`Move`] for each change that moves the quote. Returns how many changes there were.
    #[inline(always)]
    pub fn replay(
        &mut self,
        changes: impl Iterator<Item = (u32, u32)>,
        moves: &mut Vec<Move>,
    ) -> u32 {
        let mask = self.counts.len() - 1;
        let counts = &mut self.counts[..=mask];
        let marks = &mut self.marks[..=mask / GROUP];
        // Local copies stay in registers through the loop.
        let Self { ask_floor, mut bid, mut ask, .. } = *self;
        let mut step = 0;
        for (leaves, joins) in changes {
            let from = leaves as usize & mask;
            let to = joins as usize & mask;
            counts[from] = counts[from].wrapping_sub(1);
            counts[to] = counts[to].wrapping_add(1);
            marks[to / GROUP] = 1;
            // One wrapping comparison tests `bid < joins < ask_floor`, and `|` keeps to one branch.
            let better_bid = joins.wrapping_sub(bid + 1) < ask_floor - (bid + 1);
            let emptied = counts[bid as usize & mask].min(counts[ask as usize & mask]) == 0;
            if better_bid | (joins > ask) | emptied {
                bid = highest(counts, marks, if better_bid { joins } else { bid }).max(BID_FLOOR);
                ask = highest(counts, marks, ask.max(joins)).max(ask_floor);
                moves.push(Move { step, bid, ask });
            }
            step += 1;
        }
        self.bid = bid;
        self.ask = ask;
        step
    }
}

/// The highest occupied rung up to `rung`.
#[inline(always)]
pub(crate) fn highest(counts: &[u32], marks: &mut [u8], rung: u32) -> u32 {
    let groups = counts.as_chunks::<GROUP>().0;
    let group = rung as usize / GROUP;
    let found = occupied(&groups[group]) & ((2 << (rung as usize % GROUP)) - 1);
    if found != 0 {
        return (group * GROUP) as u32 + found.ilog2();
    }
    let mut group = group;
    while let Some(below) = memchr::memrchr(1, &marks[..group]) {
        group = below;
        match occupied(&groups[group]) {
            0 => marks[group] = 0,
            found => return (group * GROUP) as u32 + found.ilog2(),
        }
    }
    0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::Instructions;

    #[test]
    fn the_best_rungs_are_those_of_a_plain_search_on_every_instruction_set() {
        for seed in 0..200 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let levels = 1 << rng.u32(0..12);
            let rungs = Rungs { bids: rng.u32(0..=levels), above_zero: 1..levels + 1 };
            let mut live = Vec::new();
            let mut changes = Vec::new();
            let mut expected = Vec::new();
            let mut best = (BID_FLOOR, rungs.ask_floor());
            for row in 0..500 {
                let leaves = if rng.usize(..8) < live.len() {
                    live.swap_remove(rng.usize(..live.len()))
                } else {
                    0
                };
                let joins = rungs.of(
                    row as usize,
                    if rng.bool() { rng.u32(1..=levels) } else { 0 },
                    rng.u8(..4) > 0,
                );
                live.push(joins);
                live.retain(|&rung| rung >= STRIPES);
                changes.push((leaves, joins));
                let bid = live
                    .iter()
                    .copied()
                    .filter(|&rung| rung < rungs.ask_floor())
                    .fold(BID_FLOOR, u32::max);
                let ask = live.iter().copied().fold(rungs.ask_floor(), u32::max);
                if best != (bid, ask) {
                    best = (bid, ask);
                    expected.push(Move { step: row, bid, ask });
                }
            }
            for instructions in [Instructions::PORTABLE, Instructions::best()] {
                let mut ladder = Ladder::default();
                let mut moves = Vec::new();
                ladder.reset(&rungs);
                instructions.run(
                    #[inline(always)]
                    || ladder.replay(changes.iter().copied(), &mut moves),
                );
                assert_eq!(moves, expected, "seed {seed}");
            }
        }
    }
}
