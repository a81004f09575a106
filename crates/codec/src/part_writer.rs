//! Gathers a part's rows, then ranks its prices and deals its rows into lanes.

use std::cmp::Reverse;

use firmquote_model::{Change, Entry, Kind, Price, Resting, Side, Timestamp};
use foldhash::HashMap;

use crate::column::{ColumnWriter, Shape};
use crate::part::{LANES, price_key};
use crate::record::RecordWriter;
use crate::{LaneHead, Output, PartHead};

/// Enough that the carried rows are a small share; few enough that a replay stays in cache.
const USUAL_ROWS: usize = 1 << 17;
const MOST_ROWS: usize = 1 << 20;
const MOST_TEXT_BYTES: usize = 32 << 20;
/// An account with fewer rows than this is not worth a lane of its own.
const LEAST_LANE_ROWS: u32 = 24;

/// A row of a sparse column, with its two values.
type Sparse = (u32, [u64; 2]);

/// Writes one part after another, reusing its memory.
pub struct PartWriter {
    columns: ColumnWriter,
    start: Timestamp,
    carried: usize,
    /// For each side, the number that each price got when it was first seen, from 1.
    price_numbers: [HashMap<Price, u32>; 2],
    prices_seen: u32,
    times: Vec<i64>,
    accounts: Vec<u32>,
    prices: Vec<[u32; 2]>,
    volumes: Vec<[u64; 2]>,
    hidden: Vec<Sparse>,
    fills: Vec<Sparse>,
    record: RecordWriter,
    /// Row numbers, lane by lane.
    dealt: Vec<u32>,
    /// Each row's lane, and its row there.
    seats: Vec<(u8, u32)>,
}

impl PartWriter {
    /// A writer of plain or compressed parts.
    pub fn new(compress: bool) -> Self {
        Self {
            columns: ColumnWriter::new(compress),
            start: Timestamp::default(),
            carried: 0,
            price_numbers: Default::default(),
            prices_seen: 0,
            times: Vec::new(),
            accounts: Vec::new(),
            prices: Vec::new(),
            volumes: Vec::new(),
            hidden: Vec::new(),
            fills: Vec::new(),
            record: RecordWriter::default(),
            dealt: Vec::new(),
            seats: Vec::new(),
        }
    }

    /// Begins a part with the orders that are live at `start`, and their accounts, in any order.
    pub fn begin(&mut self, start: Timestamp, live: impl Iterator<Item = (u32, Resting)>) {
        let mut live: Vec<_> = live.collect();
        live.sort_unstable();
        (self.start, self.carried) = (start, live.len());
        for (account, order) in live {
            self.row(start, &Change { account, before: None, after: Some(order) });
        }
    }

    /// Whether it is time to finish the part.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.times.len() - self.carried >= (4 * self.carried).clamp(USUAL_ROWS, MOST_ROWS)
            || self.record.text_bytes() >= MOST_TEXT_BYTES
    }

    /// Adds a removal that the next event brings about besides its own change.
    pub fn implied(&mut self, time: Timestamp, change: &Change) {
        self.row(time, change);
        self.record.implied();
    }

    /// Adds an event with its change. `account` numbers the account that the event gave.
    #[inline(always)]
    pub fn event(&mut self, entry: &Entry<'_>, source: u32, account: Option<u32>, change: &Change) {
        let event = &entry.event;
        if event.kind == Kind::Fill
            && let Some(price) = event.price.or(change.before.map(|order| order.price))
        {
            let trade = [event.quantity.unwrap_or(0), price_key(price)];
            self.fills.push((self.times.len() as u32, trade));
        }
        self.row(event.time, change);
        self.record.event(entry, source, account, change);
    }

    #[inline(always)]
    fn row(&mut self, time: Timestamp, change: &Change) {
        let (before, after) = (self.end(change.before), self.end(change.after));
        if before.2 | after.2 != 0 {
            self.hidden.push((self.times.len() as u32, [before.2, after.2]));
        }
        self.times.push(time.0);
        self.accounts.push(change.account);
        self.prices.push([before.0, after.0]);
        self.volumes.push([before.1, after.1]);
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

    /// Writes the part. `accounts` is how many the segment has so far.
    pub fn finish(&mut self, accounts: usize, out: &mut Output) -> PartHead {
        let mut levels = vec![0; self.prices_seen as usize + 1];
        let prices = out.block(|out| self.rank_prices(&mut levels, out));
        let mut lanes = self.deal(accounts);
        let mut first = 0;
        for (number, lane) in lanes.iter_mut().enumerate() {
            lane.block = out.block(|out| self.write_lane(number as u8, lane, first, &levels, out));
            first += lane.rows as usize;
        }
        let order = self.seats[self.carried..].iter().map(|seat| seat.0.into());
        let order = out.block(|out| self.columns.gather(out, Shape::Words, order));
        let record = out.block(|out| self.record.finish(&mut self.columns, out));
        self.prices_seen = 0;
        self.times.clear();
        self.accounts.clear();
        self.prices.clear();
        self.volumes.clear();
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
            self.columns.gather(out, Shape::Ascending, prices.iter().map(|at| price_key(at.0)));
        }
    }

    /// Gives the busiest accounts a lane each, and seats every row.
    fn deal(&mut self, accounts: usize) -> Vec<LaneHead> {
        let mut rows = vec![0u32; accounts];
        self.accounts.iter().for_each(|&account| rows[account as usize] += 1);
        let total = self.accounts.len() as u32;
        let least = LEAST_LANE_ROWS.max(total / 256);
        let mut busy: Vec<_> = (0..accounts).filter(|&account| rows[account] >= least).collect();
        busy.sort_unstable_by_key(|&account| (Reverse(rows[account]), account));
        busy.truncate(LANES - 1);

        let lane =
            |account, rows| LaneHead { account, carried: 0, rows, block: Default::default() };
        let mut lanes: Vec<_> = busy.iter().map(|&at| lane(Some(at as u32), rows[at])).collect();
        let shared_rows = total - lanes.iter().map(|lane| lane.rows).sum::<u32>();
        lanes.extend((shared_rows > 0).then(|| lane(None, shared_rows)));
        let mut lane_of = vec![busy.len() as u8; accounts];
        (0..).zip(&busy).for_each(|(number, &account)| lane_of[account] = number);

        let (mut firsts, mut seated) = ([0; LANES], [0; LANES]);
        for number in 1..lanes.len() {
            firsts[number] = firsts[number - 1] + lanes[number - 1].rows;
        }
        self.dealt.resize(total as usize, 0);
        self.seats.clear();
        self.seats.extend((0..).zip(&self.accounts).map(|(row, &account)| {
            let number = usize::from(lane_of[account as usize]) % LANES;
            self.dealt[(firsts[number] + seated[number]) as usize] = row;
            seated[number] += 1;
            (number as u8, seated[number] - 1)
        }));
        for &(number, _) in &self.seats[..self.carried] {
            lanes[usize::from(number)].carried += 1;
        }
        lanes
    }

    fn write_lane(
        &mut self,
        number: u8,
        lane: &LaneHead,
        first: usize,
        levels: &[u32],
        out: &mut Vec<u8>,
    ) {
        let rows = || self.dealt[first..][..lane.rows as usize].iter().map(|&row| row as usize);
        for end in 0..2 {
            let level = |row: usize| levels[self.prices[row][end] as usize].into();
            self.columns.gather(out, Shape::Words, rows().map(level));
        }
        for end in 0..2 {
            self.columns.gather(out, Shape::Words, rows().map(|row| self.volumes[row][end]));
        }
        if lane.account.is_none() {
            self.columns.gather(out, Shape::Words, rows().map(|row| self.accounts[row].into()));
        }
        let times = rows().skip(lane.carried as usize).map(|row| self.times[row] as u64);
        self.columns.gather(out, Shape::Ascending, times);
        for sparse in [&self.hidden, &self.fills] {
            let seated = sparse.iter().map(|&(row, values)| (self.seats[row as usize], values));
            let own: Vec<_> = seated.filter(|(seat, _)| seat.0 == number).collect();
            self.columns.gather(out, Shape::Ascending, own.iter().map(|(seat, _)| seat.1.into()));
            for value in 0..2 {
                self.columns.gather(
                    out,
                    Shape::Narrow,
                    own.iter().map(|(_, values)| values[value]),
                );
            }
        }
    }
}
