//! Finding when a part's best displayed bid is above its best ask.

use firmquote_model::{Price, Timestamp};

use crate::part_rows::PartRows;

/// From `time` on, the book is crossed or it is not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CrossingMove {
    /// When the book changed.
    pub time: Timestamp,
    /// Whether the best bid is now above the best ask.
    pub is_crossed: bool,
}

/// Follows the best levels through a part. Its buffers are reused from part to part.
#[derive(Default)]
pub(crate) struct CrossingFinder {
    /// Each side's distinct prices, ascending.
    pub(crate) prices: [Vec<Price>; 2],
    /// How many orders show at each level.
    counts: Vec<u32>,
    /// For each bid level, the first ask level that is priced below it.
    crossing_ask: Vec<u32>,
    /// The moves of the latest part. A part begins not crossed.
    pub(crate) moves: Vec<CrossingMove>,
}

impl CrossingFinder {
    /// Fills `moves`. The rows must be in order of time, with their prices ranked into levels.
    pub(crate) fn follow(&mut self, rows: &PartRows) {
        self.moves.clear();
        let [bids, asks] = &self.prices;
        if bids.last().zip(asks.first()).is_none_or(|(bid, ask)| bid <= ask) {
            return;
        }
        let bid_levels = bids.len() as u32;
        let levels = bid_levels + asks.len() as u32;
        let asks_below = |price| asks.partition_point(|&ask| ask < price) as u32;
        self.crossing_ask.clear();
        self.crossing_ask.push(u32::MAX);
        self.crossing_ask.extend(bids.iter().map(|&bid| levels + 1 - asks_below(bid)));
        self.counts.clear();
        self.counts.resize(levels as usize + 1, 0);

        // An ask at zero or less is no price, and is counted with hidden orders at level 0.
        let last_level = levels - asks_below(Price(1));
        let shown =
            |level: u32, volume: u64| if volume > 0 && level <= last_level { level } else { 0 };
        let before = rows.levels[0].iter().zip(&rows.volumes[0]);
        let after = rows.levels[1].iter().zip(&rows.volumes[1]);

        // These only rise until they cross, and are then lowered to the true best levels. A row
        // therefore takes no branch that is hard to predict.
        let mut best_bid = 0;
        let mut best_ask = bid_levels;
        let mut was_crossed = false;
        let counts = &mut self.counts[..];
        for (row, ((&from, &old), (&to, &new))) in before.zip(after).enumerate() {
            let from = shown(from, old);
            let to = shown(to, new);
            counts[from as usize] = counts[from as usize].wrapping_sub(1);
            counts[to as usize] = counts[to as usize].wrapping_add(1);
            best_bid = best_bid.max(if to <= bid_levels { to } else { 0 });
            best_ask = best_ask.max(to);
            if best_ask < self.crossing_ask[best_bid as usize] {
                continue;
            }
            while best_bid > 0 && counts[best_bid as usize] == 0 {
                best_bid -= 1;
            }
            while best_ask > bid_levels && counts[best_ask as usize] == 0 {
                best_ask -= 1;
            }
            let is_crossed = best_ask >= self.crossing_ask[best_bid as usize];
            if is_crossed != was_crossed {
                was_crossed = is_crossed;
                self.moves
                    .push(CrossingMove { time: Timestamp(rows.times[row] as i64), is_crossed });
            }
        }
    }
}
