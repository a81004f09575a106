//! The firm quote under many minimum volumes at once.
//!
//! An order's *class* is how many of the minimums it reaches. Each class and side has a flight of
//! rungs like a [`Ladder`](crate::Ladder)'s, so a change still touches two counts. The firm price
//! for a minimum is then the best among its class and those above.

use crate::Rungs;
use crate::ladder::{GROUP, NEVER_EMPTY, STRIPES, highest};

/// The number of orders of each class at each level.
#[derive(Clone, Debug, Default)]
pub struct Stairs {
    counts: Vec<u32>,
    marks: Vec<u8>,
    /// A rung is its flight, shifted by this, and its level. Flight 0 holds the bins.
    shift: u32,
    /// Each flight's highest rung.
    highest: Vec<u32>,
    /// For each class and side, the best level in it or above, or 0.
    firm: Vec<[u32; 2]>,
}

impl Stairs {
    /// How many classes to have at once, so that the counts take some 16 MiB at most.
    pub fn most_classes(rungs: &Rungs) -> usize {
        ((1 << 21) / rungs.count()).clamp(1, 63)
    }

    /// Empties the stairs, and gives them so many classes.
    pub fn reset(&mut self, rungs: &Rungs, classes: usize) {
        let flights = 2 * (classes + 1);
        self.shift = rungs.count().ilog2();
        self.counts.clear();
        self.counts.resize(flights << self.shift, 0);
        self.marks.clear();
        self.marks.resize(self.counts.len() / GROUP, 0);
        self.highest =
            (0..flights as u32).map(|flight| (flight << self.shift).max(STRIPES)).collect();
        for &floor in &self.highest {
            self.counts[floor as usize] = NEVER_EMPTY;
            self.marks[floor as usize / GROUP] = 1;
        }
        self.firm = vec![[0; 2]; classes + 2];
    }

    /// Turns each row's class into its rung.
    #[inline(always)]
    pub fn place<L: Copy + Into<u64>>(&self, rungs: &Rungs, levels: &[L], classes: &mut [u32]) {
        for (row, (class, &level)) in classes.iter_mut().zip(levels).enumerate() {
            let level = level.into() as u32;
            let rung = (2 * *class + u32::from(level > rungs.bids)) << self.shift | level;
            *class = if (*class > 0) & rungs.is_above_zero(level) { rung } else { Rungs::bin(row) };
        }
    }

    /// Moves an order from one rung to another. `moved` is called for each minimum whose quote
    /// changes, with the minimum's index and the levels of its bid and ask, or 0 for none.
    #[inline(always)]
    pub fn change(&mut self, leaves: u32, joins: u32, mut moved: impl FnMut(usize, [u32; 2])) {
        let [from, to] = [leaves, joins].map(|rung| (rung >> self.shift) as usize);
        self.counts[leaves as usize] = self.counts[leaves as usize].wrapping_sub(1);
        self.counts[joins as usize] = self.counts[joins as usize].wrapping_add(1);
        self.marks[joins as usize / GROUP] = 1;
        if joins > self.highest[to] {
            self.settle(to, joins, &mut moved);
        }
        if self.counts[self.highest[from] as usize] == 0 {
            let next = highest(&self.counts, &mut self.marks, self.highest[from]);
            self.settle(from, next, &mut moved);
        }
    }

    #[inline(always)]
    fn settle(&mut self, flight: usize, highest: u32, moved: &mut impl FnMut(usize, [u32; 2])) {
        let side = flight % 2;
        self.highest[flight] = highest;
        for class in (1..=flight / 2).rev() {
            let level = (self.highest[2 * class + side] & ((1 << self.shift) - 1))
                .max(self.firm[class + 1][side]);
            let is_unchanged = self.firm[class][side] == level;
            self.firm[class][side] = level;
            if is_unchanged {
                break;
            }
            moved(class - 1, self.firm[class]);
        }
    }
}
