//! Gathers a part's rows, then ranks its prices and deals its rows into lanes.

use std::cmp::Reverse;

use firmquote_model::{Change, Entry, Price, Quantity, Resting, Timestamp};

use crate::column_writer::{ColumnWriter, Shape, zigzag};
use crate::crossing::{CrossingFinder, CrossingMove};
use crate::lane::usual_fill;
use crate::linked_ids::NO_ORIGIN;
use crate::linked_lane;
use crate::outranked::{self, OutrankedLane, Search};
use crate::part::{LANES, price_key};
use crate::part_rows::{PartRows, SparseRow};
use crate::price_numbers::PriceNumbers;
use crate::record::RecordWriter;
use crate::{Block, LaneHead, Output, PartHead};

/// Enough that the carried rows are a small share; few enough that a replay stays in cache.
const USUAL_ROWS: usize = 1 << 17;
const MOST_ROWS: usize = 1 << 20;
const MOST_TEXT_BYTES: usize = 32 << 20;
/// An account with fewer rows than this is not worth a lane of its own.
const LEAST_LANE_ROWS: u32 = 24;
/// A part with fewer rows than this has one lane, since each takes longer to open than to replay.
const LEAST_DEALT_ROWS: u32 = 256;

/// How much of a part is written, and how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    /// Columns that are read in place.
    Plain,
    /// Compressed columns.
    Compressed,
    /// Plain lanes and no record: enough to audit, but not to give back an event.
    LanesOnly,
    /// Plain, with no record and all accounts in one lane: for an audit that names no account.
    OneLane,
}

impl Packing {
    /// Whether the events can be read back, so that the log can be kept.
    pub fn has_record(self) -> bool {
        matches!(self, Self::Plain | Self::Compressed)
    }
}

/// An order as a row holds it, before or after a change. No order is all zeros.
#[derive(Clone, Copy, Default)]
struct RowOrder {
    price_number: u32,
    visible: Quantity,
    hidden: Quantity,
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
    rows: PartRows,
    record: Option<RecordWriter>,
    crossings: CrossingFinder,
    outranked: Vec<OutrankedLane>,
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
            rows: PartRows::default(),
            record: packing.has_record().then(RecordWriter::default),
            crossings: CrossingFinder::default(),
            outranked: Vec::new(),
        }
    }

    /// Begins a part with the orders that are live at `start`, and their accounts, in any order.
    pub fn begin(&mut self, start: Timestamp, live: impl Iterator<Item = (u32, Resting)>) {
        let mut live: Vec<_> = live.collect();
        // Hash order must not reach a log that is kept. No result depends on it.
        if self.packing.has_record() {
            live.sort_unstable();
        }
        self.start = start;
        self.carried = live.len();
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
        if let Some(record) = &mut self.record {
            record.implied();
        }
    }

    /// Adds an event with its change. `account` numbers the account that the event gave.
    #[inline(always)]
    pub fn event(&mut self, entry: &Entry<'_>, source: u32, account: Option<u32>, change: &Change) {
        let event = &entry.event;
        if let Some((quantity, price)) = event.trade(change) {
            let row = self.rows.len() as u32;
            self.rows.fills.push(SparseRow { row, values: [quantity, price_key(price)] });
        }
        self.row(event.time, change);
        if let Some(record) = &mut self.record {
            record.event(entry, source, account, change);
        }
    }

    #[inline(always)]
    fn row(&mut self, time: Timestamp, change: &Change) {
        let before = self.row_order(change.before);
        let after = self.row_order(change.after);
        let rows = &mut self.rows;
        if before.hidden | after.hidden != 0 {
            let row = rows.len() as u32;
            rows.hidden.push(SparseRow { row, values: [before.hidden, after.hidden] });
        }
        rows.times.push(time.0 as u64);
        rows.accounts.push(change.account);
        for (end, order) in [before, after].into_iter().enumerate() {
            rows.levels[end].push(order.price_number);
            rows.volumes[end].push(order.visible);
        }
    }

    #[inline(always)]
    fn row_order(&mut self, order: Option<Resting>) -> RowOrder {
        let Some(order) = order else { return RowOrder::default() };
        RowOrder {
            price_number: self.prices.number(order.side, order.price),
            visible: order.visible,
            hidden: order.quantity - order.visible,
        }
    }

    /// Writes the part.
    pub fn finish(&mut self, out: &mut Output) -> PartHead {
        let mut levels = Vec::new();
        let mut sides = self.crossings.prices.iter_mut();
        let prices = out.block(|out| {
            levels = self.prices.rank(|prices| {
                if let Some(side) = sides.next() {
                    side.clear();
                    side.extend(prices.iter().map(|&(price, _)| price));
                }
                self.columns.column(out, Shape::Ascending, prices.iter().map(|at| price_key(at.0)));
            });
        });
        for column in &mut self.rows.levels {
            for number in column {
                *number = levels[*number as usize];
            }
        }
        self.crossings.follow(&self.rows);
        let (mut lanes, lane_of) = self.choose_lanes();
        self.rows.deal(lanes.len(), &lane_of);
        self.outranked.clear();
        let is_long = self.rows.len() - self.carried >= outranked::LEAST_ROWS as usize;
        if self.packing == Packing::Compressed || self.packing == Packing::Plain && is_long {
            let origins = self.origins();
            if is_long {
                self.split_off_outranked(&origins, &mut lanes);
            }
            if self.packing == Packing::Compressed {
                self.link_rows(&origins);
            }
        }
        self.rows.group_by_lane(&lanes);
        for &lane in &self.rows.lanes[..self.carried] {
            lanes[usize::from(lane)].carried += 1;
        }
        let mut first = 0;
        for lane in &mut lanes {
            lane.block = out.block(|out| self.write_lane(lane, first, out));
            first += lane.rows as usize;
        }
        let order = &self.rows.lanes[self.carried..];
        let order = out.block(|out| self.columns.slice(out, Shape::Words, order));
        let record = out.block(|out| {
            if let Some(record) = &mut self.record {
                record.finish(&mut self.columns, out);
            }
        });
        self.rows.clear();
        PartHead { start: self.start, prices, lanes, order, record }
    }

    /// When the book became crossed, or ceased to be, in the part that was finished last. Its
    /// carried orders are taken to arrive at its start.
    #[doc(hidden)]
    pub fn crossing_moves(&self) -> &[CrossingMove] {
        &self.crossings.moves
    }

    /// The outranked lanes of the part that was finished last.
    #[doc(hidden)]
    pub fn outranked_lanes(&self) -> &[OutrankedLane] {
        &self.outranked
    }

    /// For each row that is not a carried one, the earlier such row that left its order.
    fn origins(&self) -> Vec<u32> {
        let [from, to] = self.rows.levels.each_ref().map(|levels| &levels[self.carried..]);
        let [old, new] = self.rows.volumes.each_ref().map(|volumes| &volumes[self.carried..]);
        let accounts = &self.rows.accounts[self.carried..];
        let fits = |earlier: usize, row: usize| {
            (from[row] != 0)
                & (to[earlier] == from[row])
                & (new[earlier] == old[row])
                & (accounts[earlier] == accounts[row])
        };
        self.record.as_ref().map(|record| record.origins(fits)).unwrap_or_default()
    }

    fn split_off_outranked(&mut self, origins: &[u32], lanes: &mut Vec<LaneHead>) {
        let [bids, asks] = &self.crossings.prices;
        let not_above_zero = |side: &[Price]| side.partition_point(|price| price.0 <= 0) as u32;
        let levels = (bids.len() + asks.len()) as u32;
        let search = Search {
            rows: &mut self.rows,
            carried: self.carried,
            origins,
            bids: bids.len() as u32,
            above_zero: 1 + not_above_zero(bids)..1 + levels - not_above_zero(asks),
        };
        self.outranked = search.split(lanes);
    }

    /// Links each row to its origin, and keeps of each trade only what is unusual.
    fn link_rows(&mut self, origins: &[u32]) {
        let Self { record: Some(record), rows, crossings, carried, .. } = self else { return };
        let PartRows { levels: [from, _], volumes: [old, new], distances, fills, .. } = rows;
        record.drop_linked_ids(origins);
        distances.resize(*carried, 0);
        distances.extend((0..).zip(origins).map(|(row, &origin)| match origin {
            NO_ORIGIN => 0,
            origin => row - origin,
        }));

        let [bids, asks] = &crossings.prices;
        let prices: Vec<_> = bids.iter().chain(asks.iter().rev()).copied().collect();
        for SparseRow { row, values } in fills {
            let row = *row as usize;
            let price = prices.get((from[row] as usize).wrapping_sub(1)).copied();
            let usual = usual_fill(old[row], new[row], price);
            *values = [0, 1].map(|at| zigzag(values[at].wrapping_sub(usual[at])));
        }
    }

    /// Gives the busiest accounts a lane each, and the rest one to share. Returns the lanes, and
    /// the lane of each account.
    fn choose_lanes(&self) -> (Vec<LaneHead>, Vec<u8>) {
        let total = self.rows.len() as u32;
        let mut rows = Vec::new();
        if self.packing != Packing::OneLane {
            let accounts = &self.rows.accounts;
            rows.resize(accounts.iter().fold(0, |last, &it| it.max(last)) as usize + 1, 0);
            for &account in accounts {
                rows[account as usize] += 1;
            }
        }
        let least =
            if total < LEAST_DEALT_ROWS { total.max(1) } else { LEAST_LANE_ROWS.max(total / 256) };
        let mut busy: Vec<_> = (0..rows.len()).filter(|&account| rows[account] >= least).collect();
        busy.sort_unstable_by_key(|&account| (Reverse(rows[account]), account));
        busy.truncate(LANES - 1);
        let lane = |account, rows| LaneHead { account, carried: 0, rows, block: Block::default() };
        let mut lanes: Vec<_> = busy.iter().map(|&at| lane(Some(at as u32), rows[at])).collect();
        let shared_rows = total - lanes.iter().map(|lane| lane.rows).sum::<u32>();
        if shared_rows > 0 {
            lanes.push(lane(None, shared_rows));
        }
        let mut lane_of = vec![busy.len() as u8; rows.len()];
        for (number, &account) in (0..).zip(&busy) {
            lane_of[account] = number;
        }
        (lanes, lane_of)
    }

    fn write_lane(&mut self, lane: &LaneHead, first: usize, out: &mut Vec<u8>) {
        let Self { rows, columns, .. } = self;
        let end = first + lane.rows as usize;
        let levels = rows.levels.each_ref().map(|levels| &levels[first..end]);
        let volumes = rows.volumes.each_ref().map(|volumes| &volumes[first..end]);
        if self.packing == Packing::Compressed {
            let distances = &rows.distances[first..end];
            linked_lane::write(&linked_lane::Rows { levels, volumes, distances }, columns, out);
        } else {
            levels.iter().for_each(|levels| columns.slice(out, Shape::Words, levels));
            volumes.iter().for_each(|volumes| columns.slice(out, Shape::Words, volumes));
        }
        if lane.account.is_none() {
            columns.slice(out, Shape::Words, &rows.accounts[first..end]);
        }
        let times = &rows.times[first + lane.carried as usize..end];
        columns.slice(out, Shape::Ascending, times);
        for sparse in [&rows.hidden, &rows.fills] {
            let before = |at: usize| sparse.partition_point(|entry| (entry.row as usize) < at);
            let own = &sparse[before(first)..before(end)];
            let lane_rows = own.iter().map(|entry| u64::from(entry.row) - first as u64);
            columns.column(out, Shape::Ascending, lane_rows);
            for value in 0..2 {
                columns.column(out, Shape::Clustered, own.iter().map(|entry| entry.values[value]));
            }
        }
    }
}
