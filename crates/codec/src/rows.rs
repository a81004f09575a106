//! A part's rows as columns, and dealing them into lanes.

use crate::LaneHead;
use crate::part::LANES;

/// A row of a sparse column, with its two values.
type Sparse = (u32, [u64; 2]);

/// Rows in order of time or, once dealt, lane after lane. Pairs are before and after.
#[derive(Default)]
pub(crate) struct Rows {
    pub(crate) times: Vec<u64>,
    /// The numbers of their prices, until those have been ranked.
    pub(crate) levels: [Vec<u32>; 2],
    pub(crate) volumes: [Vec<u64>; 2],
    pub(crate) accounts: Vec<u32>,
    pub(crate) hidden: Vec<Sparse>,
    pub(crate) fills: Vec<Sparse>,
    /// Once dealt, the lane of each row in order of time.
    pub(crate) lanes: Vec<u8>,
    seats: Vec<u32>,
    spare: (Vec<u32>, Vec<u64>),
}

impl Rows {
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.times.len()
    }

    pub(crate) fn clear(&mut self) {
        self.volumes.iter_mut().chain([&mut self.times]).for_each(Vec::clear);
        self.levels.iter_mut().chain([&mut self.accounts]).for_each(Vec::clear);
        self.hidden.clear();
        self.fills.clear();
    }

    /// Moves every row to the lane of its account.
    pub(crate) fn deal(&mut self, heads: &[LaneHead], lane_of: &[u8]) {
        self.lanes.clear();
        if heads.len() <= 1 {
            return self.lanes.resize(self.len(), 0);
        }
        self.lanes.extend(self.accounts.iter().map(|&account| lane_of[account as usize]));
        let mut next = [0; LANES];
        (1..heads.len()).for_each(|lane| next[lane] = next[lane - 1] + heads[lane - 1].rows);
        self.seats.clear();
        self.seats.extend(self.lanes.iter().map(|&lane| {
            let next = &mut next[usize::from(lane) % LANES];
            std::mem::replace(next, *next + 1)
        }));
        for column in self.levels.iter_mut().chain([&mut self.accounts]) {
            seat(column, &self.seats, &mut self.spare.0);
        }
        for column in self.volumes.iter_mut().chain([&mut self.times]) {
            seat(column, &self.seats, &mut self.spare.1);
        }
        for sparse in [&mut self.hidden, &mut self.fills] {
            let lane = |row: u32| usize::from(self.lanes[row as usize]);
            let mut next = [0; LANES + 1];
            sparse.iter().for_each(|&(row, _)| next[lane(row) + 1] += 1);
            (1..LANES).for_each(|lane| next[lane] += next[lane - 1]);
            for (row, values) in sparse.clone() {
                sparse[next[lane(row)]] = (self.seats[row as usize], values);
                next[lane(row)] += 1;
            }
        }
    }
}

fn seat<T: Copy + Default>(column: &mut Vec<T>, seats: &[u32], spare: &mut Vec<T>) {
    spare.resize(column.len(), T::default());
    let seated = &mut spare[..];
    column.iter().zip(seats).for_each(|(&value, &seat)| seated[seat as usize] = value);
    std::mem::swap(column, spare);
}
