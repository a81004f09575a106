//! A part: a stretch of a segment that starts with the live orders and so replays alone.

use std::borrow::Cow;
use std::iter::Peekable;
use std::ops::Range;

use firmquote_model::{Change, Price, Resting, Side, Timestamp, limits};
use serde::{Deserialize, Serialize};

use crate::column::ColumnReader;
use crate::linked_ids::NO_ORIGIN;
use crate::linked_lane;
use crate::order_keys::OrderKeys;
use crate::record::RecordReader;
use crate::{Account, Block, Column, Error, Lane, LaneHead, Recorded, Result, Words, ensure};

/// The most lanes in a part.
pub(crate) const LANES: usize = 64;

/// What a segment's head says of a part.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PartHead {
    /// The instant at which the part's carried orders are the book.
    pub start: Timestamp,
    /// The part's distinct prices.
    pub prices: Block,
    /// The part's lanes.
    pub lanes: Vec<LaneHead>,
    /// The lane of each row, in order of time.
    pub order: Block,
    /// What is needed beside the rows to give back each event as its source gave it.
    pub record: Block,
}

impl PartHead {
    /// Moves the part so many bytes further into its segment.
    pub fn shift(&mut self, bytes: u64) {
        let lanes = self.lanes.iter_mut().map(|lane| &mut lane.block);
        for block in lanes.chain([&mut self.prices, &mut self.order, &mut self.record]) {
            block.offset += bytes;
        }
    }

    pub(crate) fn blocks(&self) -> impl Iterator<Item = Block> {
        self.lanes.iter().map(|lane| lane.block).chain([self.prices, self.order, self.record])
    }
}

/// A price as an unsigned number of the same order.
pub(crate) fn price_key(price: Price) -> u64 {
    price.0 as u64 ^ 1 << 63
}

#[inline(always)]
pub(crate) fn price_from_key(key: u64) -> Price {
    Price((key ^ 1 << 63) as i64)
}

/// A part's levels: from 1, the bids from worst to best, then the asks from worst to best.
#[derive(Debug)]
pub struct Prices<'a> {
    /// Each side's prices, ascending.
    bids: Column<'a>,
    asks: Column<'a>,
}

impl Prices<'_> {
    /// How many of the levels are bids.
    #[inline]
    pub fn bids(&self) -> u32 {
        self.bids.len() as u32
    }

    /// The highest level.
    #[inline]
    pub fn levels(&self) -> u32 {
        (self.bids.len() + self.asks.len()) as u32
    }

    /// The levels priced above zero: all but the worst bids and the best asks.
    #[inline]
    pub fn above_zero(&self) -> Range<u32> {
        let not_above = |side: &Column<'_>| {
            side.iter().take_while(|&key| key <= price_key(Price(0))).count() as u32
        };
        1 + not_above(&self.bids)..1 + self.levels() - not_above(&self.asks)
    }

    /// The price of a bid level.
    #[inline(always)]
    pub fn bid(&self, level: u32) -> Price {
        price_from_key(self.bids.get(level.wrapping_sub(1) as usize))
    }

    /// The price of an ask level.
    #[inline(always)]
    pub fn ask(&self, level: u32) -> Price {
        price_from_key(self.asks.get(self.levels().wrapping_sub(level) as usize))
    }

    /// The side and price of a level, if the part has it.
    #[inline(always)]
    pub fn get(&self, level: u64) -> Option<(Side, Price)> {
        match u32::try_from(level).ok()? {
            0 => None,
            level if level <= self.bids() => Some((Side::Buy, self.bid(level))),
            level => (level <= self.levels()).then(|| (Side::Sell, self.ask(level))),
        }
    }
}

/// How far [`Part::changes`] has read in one lane.
struct LaneCursor<'a, Hidden: Iterator> {
    lane: &'a Lane<'a>,
    next_row: usize,
    /// The lane's remaining rows that hide some volume.
    hidden: Peekable<Hidden>,
}

/// A part of an open segment.
#[derive(Clone, Copy, Debug)]
pub struct Part<'a> {
    /// What the segment's head says of the part.
    pub head: &'a PartHead,
    segment: &'a [u8],
    accounts: &'a [Account<'a>],
}

impl<'a> Part<'a> {
    pub(crate) fn new(head: &'a PartHead, segment: &'a [u8], accounts: &'a [Account<'a>]) -> Self {
        Self { head, segment, accounts }
    }

    /// Reads the levels.
    #[inline]
    pub fn prices(&self) -> Result<Prices<'a>> {
        let mut block = ColumnReader::new(self.head.prices, self.segment)?;
        Ok(Prices { bids: block.column()?, asks: block.column()? })
    }

    /// Reads one lane.
    #[inline]
    pub fn lane(&self, head: LaneHead) -> Result<Lane<'a>> {
        self.rows()?;
        Lane::read(head, self.segment, || self.prices())
    }

    /// Rows in all lanes, not counting the carried ones.
    fn rows(&self) -> Result<usize> {
        let lanes = &self.head.lanes;
        ensure(lanes.len() <= LANES, "a part has too many lanes")?;
        let all: u64 = lanes.iter().map(|lane| u64::from(lane.rows)).sum();
        ensure(all <= limits::BLOCK_BYTES as u64 / 8, "a part is over the limit of 256 MiB")?;
        Ok(lanes.iter().map(|lane| lane.rows.saturating_sub(lane.carried) as usize).sum())
    }

    /// Reads the lane of each row, in order of time.
    pub fn order(&self) -> Result<Cow<'a, [u8]>> {
        match ColumnReader::new(self.head.order, self.segment)?.words(self.rows()?)? {
            Words::U8(order) => Ok(order),
            _ => Err(Error::Malformed("the order of rows has the wrong width")),
        }
    }

    /// Visits every change in order of time, the carried orders first and with no time.
    pub fn changes<E: From<Error>>(
        &self,
        mut visit: impl FnMut(Option<Timestamp>, &Change) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let prices = self.prices()?;
        let lanes = self.head.lanes.iter().map(|&head| self.lane(head));
        let lanes = lanes.collect::<Result<Vec<_>>>()?;
        let mut cursors: Vec<_> = lanes
            .iter()
            .map(|lane| LaneCursor { lane, next_row: 0, hidden: lane.hidden().peekable() })
            .collect();
        let carried = lanes.iter().enumerate().flat_map(|(number, lane)| {
            std::iter::repeat_n(number as u8, lane.head.carried as usize)
        });
        for number in carried.chain(self.order()?.iter().copied()) {
            let cursor = cursors.get_mut(usize::from(number));
            let LaneCursor { lane, next_row, hidden } =
                cursor.ok_or(Error::Malformed("a row is in no lane"))?;
            let row = *next_row;
            *next_row += 1;
            let account = lane.account(row);
            let known = row < lane.head.rows as usize && account < self.accounts.len();
            ensure(known, "a row or its account does not exist")?;
            let hidden = hidden.next_if(|&(at, _)| at == row).map_or([0; 2], |(_, hidden)| hidden);
            let [before, after] = [0, 1].map(|end| {
                let (side, price) = prices.get(lane.levels[end].get(row))?;
                let visible = lane.volumes[end].get(row);
                Some(Resting { side, price, visible, quantity: visible.wrapping_add(hidden[end]) })
            });
            let time = (row >= lane.head.carried as usize).then(|| lane.time(row));
            visit(time, &Change { account: account as u32, before, after })?;
        }
        Ok(())
    }

    fn record(&self) -> Result<RecordReader<'a>> {
        let block = ColumnReader::new(self.head.record, self.segment)?;
        RecordReader::new(block, self.rows()?, self.accounts, || self.origins())
    }

    /// For each row in order of time, the earlier one that its link leads to.
    fn origins(&self) -> Result<Vec<u32>> {
        let mut lanes = Vec::new();
        for head in &self.head.lanes {
            let mut block = ColumnReader::new(head.block, self.segment)?;
            ensure(block.take_if(linked_lane::MARK), "the record needs links that a lane lacks")?;
            let in_lane = linked_lane::read_origins(&mut block, head.rows as usize)?;
            // Where each of the lane's rows so far stands in that order.
            let mut places = Vec::with_capacity(in_lane.len());
            places.resize(head.carried.min(head.rows) as usize, NO_ORIGIN);
            lanes.push((in_lane, places));
        }
        let origin = |(place, &lane): (u32, &u8)| {
            let (in_lane, places) = lanes.get_mut(usize::from(lane))?;
            let earlier = *in_lane.get(places.len())? as usize;
            let origin = places.get(earlier).copied().unwrap_or(NO_ORIGIN);
            places.push(place);
            Some(origin)
        };
        let origins: Option<_> = (0..).zip(&*self.order()?).map(origin).collect();
        origins.ok_or(Error::Malformed("a row is in no lane"))
    }

    /// Adds the kind and the order of each row to `keys`.
    #[doc(hidden)]
    pub fn add_order_keys(&self, keys: &mut OrderKeys) -> Result<()> {
        keys.add(&self.record()?.into_id_columns())
    }

    /// Visits every event as its source gave it, in order of time.
    pub fn events<E: From<Error>>(
        &self,
        mut visit: impl FnMut(&Recorded<'_>) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        self.events_with_changes(|recorded, _| visit(recorded))
    }

    /// The same, each with its change to the order that it names.
    #[inline]
    pub fn events_with_changes<E: From<Error>>(
        &self,
        mut visit: impl FnMut(&Recorded<'_>, &Change) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let mut record = self.record()?;
        let mut latest = None;
        self.changes(|time, change| {
            let Some(time) = time else { return Ok(()) };
            ensure(latest.replace(time) <= Some(time), "events are out of order")?;
            record.next(time, change)?.map_or(Ok(()), |recorded| visit(&recorded, change))
        })
    }
}
