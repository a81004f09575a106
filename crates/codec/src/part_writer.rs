//! Gathers a part's rows, then ranks its prices and deals its rows into lanes.

use std::cmp::Reverse;

use firmquote_model::{Change, Entry, Kind, Price, Resting, Side, Timestamp};
use foldhash::fast::RandomState;
use hashbrown::HashMap;

use crate::column::{ColumnWriter, Shape};
use crate::part::{LANES, price_key};
use crate::record::RecordWriter;
use crate::{Block, LaneHead, Output, PartHead};

/// Enough that the carried rows are a small share; few enough that a replay stays in cache.
const USUAL_ROWS: usize = 1 << 17;
const MOST_ROWS: usize = 1 << 20;
const MOST_TEXT_BYTES: usize = 32 << 20;
/// An account with fewer rows than this is not worth a lane of its own.
const LEAST_LANE_ROWS: u32 = 24;

/// How much of a part is written, and how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    /// Columns that are read in place.
    Plain,
    /// Compressed columns.
    Compressed,
    /// Plain lanes and no record: enough to audit, but not to give back an event.
    LanesOnly,
}

/// A change. Pairs are before and after.
#[derive(Clone, Copy)]
struct Row {
    time: i64,
    volumes: [u64; 2],
    /// The numbers that the prices got when they were first seen, from 1.
    prices: [u32; 2],
    account: u32,
}

/// A row of a sparse column, with its two values.
type Sparse = (u32, [u64; 2]);

/// The rows as columns, lane after lane.
#[derive(Default)]
struct Dealt {
    times: Vec<i64>,
    levels: [Vec<u32>; 2],
    volumes: [Vec<u64>; 2],
    accounts: Vec<u32>,
    /// Each row's lane, and its place in these columns.
    lanes: Vec<u8>,
    seats: Vec<u32>,
}

/// Writes one part after another, reusing its memory.
pub struct PartWriter {
    columns: ColumnWriter,
    start: Timestamp,
    carried: usize,
    /// The part is full at this many rows.
    capacity: usize,
    price_numbers: [HashMap<Price, u32, RandomState>; 2],
    prices_seen: u32,
    rows: Vec<Row>,
    account_rows: Vec<u32>,
    hidden: Vec<Sparse>,
    fills: Vec<Sparse>,
    record: Option<RecordWriter>,
    dealt: Dealt,
}

impl PartWriter {
    /// A writer with no part begun.
    pub fn new(packing: Packing) -> Self {
        Self {
            columns: ColumnWriter::new(packing == Packing::Compressed),
            start: Timestamp::default(),
            carried: 0,
            capacity: 0,
            price_numbers: Default::default(),
            prices_seen: 0,
            rows: Vec::new(),
            account_rows: Vec::new(),
            hidden: Vec::new(),
            fills: Vec::new(),
            record: (packing != Packing::LanesOnly).then(RecordWriter::default),
            dealt: Dealt::default(),
        }
    }

    /// Begins a part with the orders that are live at `start`, and their accounts, in any order.
    pub fn begin(&mut self, start: Timestamp, live: impl Iterator<Item = (u32, Resting)>) {
        let mut live: Vec<_> = live.collect();
        live.sort_unstable();
        (self.start, self.carried) = (start, live.len());
        self.capacity = live.len() + (4 * live.len()).clamp(USUAL_ROWS, MOST_ROWS);
        for (account, order) in live {
            self.row(start, &Change { account, before: None, after: Some(order) });
        }
    }

    /// Whether it is time to finish the part.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.rows.len() >= self.capacity
            || self.record.as_ref().is_some_and(|record| record.text_bytes() >= MOST_TEXT_BYTES)
    }

    /// Adds a removal that the next event brings about besides its own change.
    pub fn implied(&mut self, time: Timestamp, change: &Change) {
        self.row(time, change);
        self.record.iter_mut().for_each(RecordWriter::implied);
    }

    /// Adds an event with its change. `account` numbers the account that the event gave.
    #[inline(always)]
    pub fn event(&mut self, entry: &Entry<'_>, source: u32, account: Option<u32>, change: &Change) {
        let event = &entry.event;
        if event.kind == Kind::Fill
            && let Some(price) = event.price.or(change.before.map(|order| order.price))
        {
            let trade = [event.quantity.unwrap_or(0), price_key(price)];
            self.fills.push((self.rows.len() as u32, trade));
        }
        self.row(event.time, change);
        if let Some(record) = &mut self.record {
            record.event(entry, source, account, change);
        }
    }

    #[inline(always)]
    fn row(&mut self, time: Timestamp, change: &Change) {
        let (before, after) = (self.end(change.before), self.end(change.after));
        if before.2 | after.2 != 0 {
            self.hidden.push((self.rows.len() as u32, [before.2, after.2]));
        }
        let account = change.account;
        self.rows.push(Row {
            time: time.0,
            volumes: [before.1, after.1],
            prices: [before.0, after.0],
            account,
        });
        if account as usize >= self.account_rows.len() {
            self.account_rows.resize(account as usize + 1, 0);
        }
        self.account_rows[account as usize] += 1;
    }

    /// An order's price number, visible volume and hidden volume.
    #[inline(always)]
    fn end(&mut self, order: Option<Resting>) -> (u32, u64, u64) {
        let Some(order) = order else { return (0, 0, 0) };
        let numbers = &mut self.price_numbers[order.side as usize];
        let number = match numbers.get(&order.price) {
            Some(&number) => number,
            None => {
                self.prices_seen += 1;
                numbers.insert(order.price, self.prices_seen);
                self.prices_seen
            }
        };
        (number, order.visible, order.quantity - order.visible)
    }

    /// Writes the part.
    pub fn finish(&mut self, out: &mut Output) -> PartHead {
        let mut levels = vec![0; self.prices_seen as usize + 1];
        let prices = out.block(|out| self.rank_prices(&mut levels, out));
        let (mut lanes, lane_of) = self.choose_lanes();
        self.deal(&mut lanes, &lane_of, &levels);
        let mut first = 0;
        for lane in &mut lanes {
            lane.block = out.block(|out| self.write_lane(lane, first, out));
            first += lane.rows as usize;
        }
        let order = &self.dealt.lanes[self.carried..self.rows.len()];
        let order = out.block(|out| self.columns.slice(out, Shape::Words, order));
        let record = out
            .block(|out| self.record.iter_mut().for_each(|it| it.finish(&mut self.columns, out)));
        self.prices_seen = 0;
        self.rows.clear();
        self.account_rows.clear();
        self.hidden.clear();
        self.fills.clear();
        PartHead { start: self.start, prices, lanes, order, record }
    }

    /// Writes the distinct prices, and notes the level of each price number.
    fn rank_prices(&mut self, levels: &mut [u32], out: &mut Vec<u8>) {
        for side in [Side::Buy, Side::Sell] {
            let mut prices: Vec<_> = self.price_numbers[side as usize].drain().collect();
            prices.sort_unstable();
            for (rank, &(_, number)) in (0..).zip(&prices) {
                let level = if side == Side::Buy { 1 + rank } else { self.prices_seen - rank };
                levels[number as usize] = level;
            }
            self.columns.column(out, Shape::Ascending, prices.iter().map(|at| price_key(at.0)));
        }
    }

    /// Gives the busiest accounts a lane each, and the rest one to share.
    fn choose_lanes(&self) -> (Vec<LaneHead>, Vec<u8>) {
        let (rows, total) = (&self.account_rows, self.rows.len() as u32);
        let least = LEAST_LANE_ROWS.max(total / 256);
        let mut busy: Vec<_> = (0..rows.len()).filter(|&account| rows[account] >= least).collect();
        busy.sort_unstable_by_key(|&account| (Reverse(rows[account]), account));
        busy.truncate(LANES - 1);
        let lane = |account, rows| LaneHead { account, carried: 0, rows, block: Block::default() };
        let mut lanes: Vec<_> = busy.iter().map(|&at| lane(Some(at as u32), rows[at])).collect();
        let shared_rows = total - lanes.iter().map(|lane| lane.rows).sum::<u32>();
        lanes.extend((shared_rows > 0).then(|| lane(None, shared_rows)));
        let mut lane_of = vec![busy.len() as u8; rows.len()];
        (0..).zip(&busy).for_each(|(number, &account)| lane_of[account] = number);
        (lanes, lane_of)
    }

    /// Seats every row in its lane, in one pass.
    fn deal(&mut self, lanes: &mut [LaneHead], lane_of: &[u8], levels: &[u32]) {
        fn room<T: Clone + Default>(column: &mut Vec<T>, rows: usize) -> &mut [T] {
            column.resize(column.len().max(rows), T::default());
            &mut column[..rows]
        }
        let (dealt, rows) = (&mut self.dealt, self.rows.len());
        let [level_before, level_after] = dealt.levels.each_mut().map(|column| room(column, rows));
        let [volume_before, volume_after] =
            dealt.volumes.each_mut().map(|column| room(column, rows));
        let (times, accounts) = (room(&mut dealt.times, rows), room(&mut dealt.accounts, rows));
        let seating = room(&mut dealt.lanes, rows).iter_mut().zip(room(&mut dealt.seats, rows));
        let mut next = [0; LANES];
        for number in 1..lanes.len() {
            next[number] = next[number - 1] + lanes[number - 1].rows;
        }
        for (row, (lane, seat)) in self.rows.iter().zip(seating) {
            *lane = lane_of[row.account as usize];
            let next = &mut next[usize::from(*lane) % LANES];
            let at = *next as usize;
            (*seat, *next) = (*next, *next + 1);
            (times[at], accounts[at]) = (row.time, row.account);
            (level_before[at], level_after[at]) =
                (levels[row.prices[0] as usize], levels[row.prices[1] as usize]);
            (volume_before[at], volume_after[at]) = (row.volumes[0], row.volumes[1]);
        }
        dealt.lanes[..self.carried].iter().for_each(|&lane| lanes[usize::from(lane)].carried += 1);
        for sparse in [&mut self.hidden, &mut self.fills] {
            sparse.sort_by_key(|&(row, _)| dealt.lanes[row as usize]);
            sparse.iter_mut().for_each(|(row, _)| *row = dealt.seats[*row as usize]);
        }
    }

    fn write_lane(&mut self, lane: &LaneHead, first: usize, out: &mut Vec<u8>) {
        let (dealt, columns, end) = (&self.dealt, &mut self.columns, first + lane.rows as usize);
        dealt
            .levels
            .iter()
            .for_each(|levels| columns.slice(out, Shape::Words, &levels[first..end]));
        dealt
            .volumes
            .iter()
            .for_each(|volumes| columns.slice(out, Shape::Words, &volumes[first..end]));
        if lane.account.is_none() {
            columns.slice(out, Shape::Words, &dealt.accounts[first..end]);
        }
        let times = &dealt.times[first + lane.carried as usize..end];
        columns.slice(out, Shape::Ascending, bytemuck::cast_slice::<i64, u64>(times));
        for sparse in [&self.hidden, &self.fills] {
            let before = |at: usize| sparse.partition_point(|&(seat, _)| (seat as usize) < at);
            let own = &sparse[before(first)..before(end)];
            columns.column(
                out,
                Shape::Ascending,
                own.iter().map(|(seat, _)| u64::from(*seat) - first as u64),
            );
            for value in 0..2 {
                columns.column(out, Shape::Clustered, own.iter().map(|(_, values)| values[value]));
            }
        }
    }
}
