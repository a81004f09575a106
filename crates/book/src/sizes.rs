//! The volume of the firm order on each side: the largest at the firm price.
//!
//! This is a second pass over the changes that a [`Ladder`](crate::Ladder) has replayed. Knowing
//! its moves, it skips every change on a rung that will never again be the best.

use std::collections::BinaryHeap;

use firmquote_model::Quantity;

use crate::{Move, Rungs};

/// The volumes at one price. A volume that leaves is only struck out once it is the largest.
#[derive(Clone, Debug, Default)]
struct Volumes {
    joined: BinaryHeap<Quantity>,
    left: BinaryHeap<Quantity>,
}

impl Volumes {
    #[inline]
    fn largest(&mut self) -> Quantity {
        while !self.left.is_empty() && self.left.peek() >= self.joined.peek() {
            self.left.pop();
            self.joined.pop();
        }
        self.joined.peek().copied().unwrap_or(0)
    }
}

/// Follows the firm volumes through one part.
#[derive(Clone, Debug, Default)]
pub struct Sizes {
    /// For each rung, the first step that can no longer bear on the firm volume.
    until: Vec<u32>,
    /// For each rung that is ever firm, its place in `volumes`.
    slots: Vec<u32>,
    volumes: Vec<Volumes>,
}

impl Sizes {
    /// Begins a part whose best rungs are `first`, and then those of `moves`.
    pub fn reset(&mut self, rungs: &Rungs, first: (u32, u32), moves: &[Move]) {
        for list in [&mut self.until, &mut self.slots] {
            list.clear();
            list.resize(rungs.count(), 0);
        }
        let bests = std::iter::once(first).chain(moves.iter().map(|it| (it.bid, it.ask)));
        let ends = moves.iter().map(|it| it.step + 1).chain([u32::MAX]);
        let mut used = 1;
        for ((bid, ask), end) in bests.zip(ends) {
            for rung in [bid, ask].into_iter().filter(|&rung| rungs.is_firm(rung)) {
                let rung = rung as usize & (self.until.len() - 1);
                let is_new = self.until[rung] == 0;
                self.until[rung] = end;
                if is_new {
                    self.slots[rung] = used;
                    used += 1;
                }
            }
        }
        self.volumes.resize_with(used as usize, Volumes::default);
        for volumes in &mut self.volumes {
            volumes.joined.clear();
            volumes.left.clear();
        }
    }

    /// Whether a change on `rung` at `step` may bear on a firm volume.
    #[inline(always)]
    pub fn matters(&self, step: u32, rung: u32) -> bool {
        step < self.until[rung as usize & (self.until.len() - 1)]
    }

    #[inline(always)]
    fn at(&mut self, rung: u32) -> &mut Volumes {
        &mut self.volumes[self.slots[rung as usize & (self.slots.len() - 1)] as usize]
    }

    /// Puts an order on a rung that [matters](Self::matters).
    #[inline(always)]
    pub fn join(&mut self, rung: u32, volume: Quantity) {
        self.at(rung).joined.push(volume);
    }

    /// Takes an order off a rung that matters.
    #[inline(always)]
    pub fn leave(&mut self, rung: u32, volume: Quantity) {
        self.at(rung).left.push(volume);
    }

    /// The largest volume on a best rung, or 0 if it is not a firm one.
    #[inline(always)]
    pub fn largest(&mut self, rung: u32) -> Quantity {
        self.at(rung).largest()
    }
}
