//! A part's rows as columns, and grouping them by lane.

use crate::LaneHead;
use crate::part::LANES;

/// A row of a sparse column, with its two values.
#[derive(Clone, Copy)]
pub(crate) struct SparseRow {
    pub(crate) row: u32,
    pub(crate) values: [u64; 2],
}

/// Rows in order of time or, once grouped, lane after lane. Pairs are before and after.
#[derive(Default)]
pub(crate) struct PartRows {
    pub(crate) times: Vec<u64>,
    /// The numbers of the rows' prices, until the prices have been ranked into levels.
    pub(crate) levels: [Vec<u32>; 2],
    pub(crate) volumes: [Vec<u64>; 2],
    pub(crate) accounts: Vec<u32>,
    /// The hidden volume before and after, for the rows that have any.
    pub(crate) hidden: Vec<SparseRow>,
    /// The quantity and price key of each trade.
    pub(crate) fills: Vec<SparseRow>,
    /// In a compressed part, how many rows back each row's order was left, or 0 if that is not known.
    pub(crate) distances: Vec<u32>,
    /// Once dealt, the lane of each row in order of time.
    pub(crate) lanes: Vec<u8>,
    /// Where grouping moves each row to.
    destinations: Vec<u32>,
    /// Memory that grouping reuses, for each width of column.
    spare_u32: Vec<u32>,
    spare_u64: Vec<u64>,
}

impl PartRows {
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.times.len()
    }

    pub(crate) fn clear(&mut self) {
        for column in self.volumes.iter_mut().chain([&mut self.times]) {
            column.clear();
        }
        for column in self.levels.iter_mut().chain([&mut self.accounts]) {
            column.clear();
        }
        self.distances.clear();
        self.hidden.clear();
        self.fills.clear();
    }

    /// Gives each row the lane of its account, of so many lanes.
    pub(crate) fn deal(&mut self, lanes: usize, lane_of: &[u8]) {
        self.lanes.clear();
        if lanes <= 1 {
            self.lanes.resize(self.len(), 0);
        } else {
            self.lanes.extend(self.accounts.iter().map(|&account| lane_of[account as usize]));
        }
    }

    /// Moves every row to its lane.
    pub(crate) fn group_by_lane(&mut self, heads: &[LaneHead]) {
        if heads.len() <= 1 {
            return;
        }
        let mut next = [0; LANES];
        for lane in 1..heads.len() {
            next[lane] = next[lane - 1] + heads[lane - 1].rows;
        }
        self.destinations.clear();
        // For speed: `extend` checks the capacity once, and `% LANES` spares a bounds check.
        self.destinations.extend(self.lanes.iter().map(|&lane| {
            let next = &mut next[usize::from(lane) % LANES];
            let destination = *next;
            *next += 1;
            destination
        }));
        for (row, distance) in self.distances.iter_mut().enumerate() {
            *distance = self.destinations[row] - self.destinations[row - *distance as usize];
        }
        for column in self.levels.iter_mut().chain([&mut self.accounts, &mut self.distances]) {
            scatter(column, &self.destinations, &mut self.spare_u32);
        }
        for column in self.volumes.iter_mut().chain([&mut self.times]) {
            scatter(column, &self.destinations, &mut self.spare_u64);
        }
        for sparse in [&mut self.hidden, &mut self.fills] {
            let lane = |row: u32| usize::from(self.lanes[row as usize]);
            let mut next = [0; LANES + 1];
            for entry in sparse.iter() {
                next[lane(entry.row) + 1] += 1;
            }
            for lane in 1..LANES {
                next[lane] += next[lane - 1];
            }
            for SparseRow { row, values } in sparse.clone() {
                sparse[next[lane(row)]] =
                    SparseRow { row: self.destinations[row as usize], values };
                next[lane(row)] += 1;
            }
        }
    }
}

/// Moves each value of `column` to its destination.
fn scatter<T: Copy + Default>(column: &mut Vec<T>, destinations: &[u32], spare: &mut Vec<T>) {
    spare.resize(column.len(), T::default());
    let moved = &mut spare[..];
    for (&value, &destination) in column.iter().zip(destinations) {
        moved[destination as usize] = value;
    }
    std::mem::swap(column, spare);
}
