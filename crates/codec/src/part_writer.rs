//! Gathers a part's rows, then ranks its prices and deals its rows into lanes.

use std::cmp::Reverse;

use firmquote_model::{Change, Entry, Kind, Resting, Timestamp};

use crate::column::{ColumnWriter, Shape};
use crate::part::{LANES, price_key};
use crate::price_numbers::PriceNumbers;
use crate::record::RecordWriter;
use crate::rows::Rows;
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
    /// The same with all accounts in one lane, for an audit that picks none out.
    OneLane,
}

impl Packing {
    /// Whether the events can be read back, so that the log can be kept.
    pub fn has_record(self) -> bool {
        matches!(self, Self::Plain | Self::Compressed)
    }
}

/// Writes one part after another, reusing its memory.
pub struct PartWriter {
    packing: Packing,
    columns: ColumnWriter,
    start: Timestamp,
    carried: usize,
    /// The part is full at this many rows.
    capacity: usize,
    prices: PriceNumbers,
    rows: Rows,
    record: Option<RecordWriter>,
}

impl PartWriter {
    /// A writer with no part begun.
    pub fn new(packing: Packing) -> Self {
        Self {
            packing,
            columns: ColumnWriter::new(packing == Packing::Compressed),
            start: Timestamp::default(),
            carried: 0,
            capacity: 0,
            prices: PriceNumbers::default(),
            rows: Rows::default(),
            record: packing.has_record().then(RecordWriter::default),
        }
    }

    /// Begins a part with the orders that are live at `start`, and their accounts, in any order.
    pub fn begin(&mut self, start: Timestamp, live: impl Iterator<Item = (u32, Resting)>) {
        let mut live: Vec<_> = live.collect();
        // Hash order must not reach a log that is kept. No result depends on it.
        if self.packing.has_record() {
            live.sort_unstable();
        }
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
            self.rows.fills.push((self.rows.len() as u32, trade));
        }
        self.row(event.time, change);
        if let Some(record) = &mut self.record {
            record.event(entry, source, account, change);
        }
    }

    #[inline(always)]
    fn row(&mut self, time: Timestamp, change: &Change) {
        let (before, after) = (self.end(change.before), self.end(change.after));
        let rows = &mut self.rows;
        if before.2 | after.2 != 0 {
            rows.hidden.push((rows.len() as u32, [before.2, after.2]));
        }
        rows.times.push(time.0 as u64);
        rows.accounts.push(change.account);
        for (end, (number, visible, _)) in [before, after].into_iter().enumerate() {
            rows.levels[end].push(number);
            rows.volumes[end].push(visible);
        }
    }

    /// An order's price number, visible volume and hidden volume.
    #[inline(always)]
    fn end(&mut self, order: Option<Resting>) -> (u32, u64, u64) {
        let Some(order) = order else { return (0, 0, 0) };
        let number = self.prices.number(order.side, order.price);
        (number, order.visible, order.quantity - order.visible)
    }

    /// Writes the part.
    pub fn finish(&mut self, out: &mut Output) -> PartHead {
        let mut levels = Vec::new();
        let prices = out.block(|out| {
            levels = self.prices.rank(|prices| {
                self.columns.column(out, Shape::Ascending, prices.iter().map(|at| price_key(at.0)));
            });
        });
        for column in &mut self.rows.levels {
            column.iter_mut().for_each(|number| *number = levels[*number as usize]);
        }
        let (mut lanes, lane_of) = self.choose_lanes();
        self.rows.deal(&lanes, &lane_of);
        let (carried, _) = self.rows.lanes.split_at(self.carried);
        carried.iter().for_each(|&lane| lanes[usize::from(lane)].carried += 1);
        let mut first = 0;
        for lane in &mut lanes {
            lane.block = out.block(|out| self.write_lane(lane, first, out));
            first += lane.rows as usize;
        }
        let order = &self.rows.lanes[self.carried..];
        let order = out.block(|out| self.columns.slice(out, Shape::Words, order));
        let record = out
            .block(|out| self.record.iter_mut().for_each(|it| it.finish(&mut self.columns, out)));
        self.rows.clear();
        PartHead { start: self.start, prices, lanes, order, record }
    }

    /// Gives the busiest accounts a lane each, and the rest one to share.
    fn choose_lanes(&self) -> (Vec<LaneHead>, Vec<u8>) {
        let (mut rows, total) = (Vec::new(), self.rows.len() as u32);
        if self.packing != Packing::OneLane {
            let accounts = &self.rows.accounts;
            rows.resize(accounts.iter().fold(0, |last, &it| it.max(last)) as usize + 1, 0);
            accounts.iter().for_each(|&account| rows[account as usize] += 1);
        }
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

    fn write_lane(&mut self, lane: &LaneHead, first: usize, out: &mut Vec<u8>) {
        let (dealt, columns, end) = (&self.rows, &mut self.columns, first + lane.rows as usize);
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
        columns.slice(out, Shape::Ascending, times);
        for sparse in [&dealt.hidden, &dealt.fills] {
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
