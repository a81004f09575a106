//! A lane: the changes that one part makes to one account's orders. This is all that replay reads.

use std::cmp::Ordering;

use firmquote_model::{Price, Quantity, Timestamp};
use serde::{Deserialize, Serialize};

use crate::column::ColumnReader;
use crate::linked_lane::{self, MARK};
use crate::part::{price_from_key, price_key};
use crate::record::unzigzag;
use crate::{Block, Column, Prices, Result, Words, ensure};

/// What a segment's head says of a lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LaneHead {
    /// The account that owns the lane, or `None` for the lane that accounts with few rows share.
    pub account: Option<u32>,
    /// Leading rows that insert the orders which were live when the part began.
    pub carried: u32,
    /// All rows, the carried ones included.
    pub rows: u32,
    /// The block that holds the lane's columns.
    pub block: Block,
}

/// A lane's columns. A row takes an order off one level and puts it on another; level 0 is none.
#[derive(Debug)]
pub struct Lane<'a> {
    /// What the segment's head says of the lane.
    pub head: LaneHead,
    /// The level that each row's order leaves, and the one it joins.
    pub levels: [Words<'a>; 2],
    /// The order's visible volume before and after.
    pub volumes: [Words<'a>; 2],
    /// Each row's account, in the shared lane.
    pub accounts: Option<Words<'a>>,
    times: Column<'a>,
    /// Row, then hidden volume before and after, for the rows that have any.
    hidden: [Column<'a>; 3],
    /// Row, quantity and price of each trade.
    fills: [Column<'a>; 3],
}

impl<'a> Lane<'a> {
    /// `prices` is called only for a compressed lane that has trades.
    #[inline]
    pub(crate) fn read(
        head: LaneHead,
        segment: &'a [u8],
        prices: impl FnOnce() -> Result<Prices<'a>>,
    ) -> Result<Self> {
        ensure(head.carried <= head.rows, "a lane carries more rows than it has")?;
        let rows = head.rows as usize;
        let mut block = ColumnReader::new(head.block, segment)?;
        let is_linked = block.take_if(MARK);
        let [levels, volumes] = match is_linked {
            true => linked_lane::read(&mut block, rows)?,
            false => {
                [[block.words(rows)?, block.words(rows)?], [block.words(rows)?, block.words(rows)?]]
            }
        };
        let mut lane = Self {
            head,
            levels,
            volumes,
            accounts: head.account.is_none().then(|| block.words(rows)).transpose()?,
            times: block.column_of(rows - head.carried as usize)?,
            hidden: sparse(&mut block, rows)?,
            fills: sparse(&mut block, rows)?,
        };
        if is_linked && !lane.fills[0].is_empty() {
            lane.restore_fills(&prices()?);
        }
        Ok(lane)
    }

    /// A compressed lane has only how far each trade differs from what its row takes off.
    #[inline(never)]
    fn restore_fills(&mut self, prices: &Prices<'_>) {
        let price_at = |level| prices.get(level).map(|(_, price)| price).unwrap_or_default();
        let prices: Vec<_> = (0..=prices.levels().into()).map(price_at).collect();
        let [mut rows, mut quantities, mut keys] = Default::default();
        for (column, list) in self.fills.iter().zip([&mut rows, &mut quantities, &mut keys]) {
            column.list_in(list);
        }
        let Words::U32(levels) = &self.levels[0] else { return };
        for ((&row, quantity), key) in rows.iter().zip(&mut quantities).zip(&mut keys) {
            let row = row as usize;
            let price = levels.get(row).and_then(|&level| prices.get(level as usize)).copied();
            let usual = match &self.volumes {
                [Words::U32(old), Words::U32(new)] if row < old.len().min(new.len()) => {
                    usual_fill(old[row].into(), new[row].into(), price)
                }
                [old, new] => usual_fill(old.get(row), new.get(row), price),
            };
            *quantity = usual[0].wrapping_add(unzigzag(*quantity));
            *key = usual[1].wrapping_add(unzigzag(*key));
        }
        self.fills[1] = quantities.into();
        self.fills[2] = keys.into();
    }

    /// The time of a row that is not a carried one.
    #[inline(always)]
    pub fn time(&self, row: usize) -> Timestamp {
        Timestamp(self.times.get(row.wrapping_sub(self.head.carried as usize)) as i64)
    }

    /// Says that the times of some rows from this one on will be read soon.
    #[doc(hidden)]
    #[inline(always)]
    pub fn prefetch_times(&self, row: usize) {
        self.times.prefetch(row.wrapping_sub(self.head.carried as usize));
    }

    /// The account of a row.
    #[inline]
    pub fn account(&self, row: usize) -> usize {
        match &self.accounts {
            Some(accounts) => accounts.get(row) as usize,
            None => self.head.account.unwrap_or(0) as usize,
        }
    }

    /// The rows whose order hides some volume, with how much it hides before and after.
    pub fn hidden(&self) -> impl Iterator<Item = (usize, [Quantity; 2])> {
        let [rows, before, after] = &self.hidden;
        (0..rows.len()).map(|i| (rows.get(i) as usize, [before.get(i), after.get(i)]))
    }

    /// How much a row's order hides before and after.
    #[doc(hidden)]
    pub fn hidden_at(&self, row: usize) -> [Quantity; 2] {
        let [rows, before, after] = &self.hidden;
        let mut left = 0..rows.len();
        while !left.is_empty() {
            let middle = left.start.midpoint(left.end);
            match rows.get(middle).cmp(&(row as u64)) {
                Ordering::Less => left.start = middle + 1,
                Ordering::Greater => left.end = middle,
                Ordering::Equal => return [before.get(middle), after.get(middle)],
            }
        }
        [0; 2]
    }

    /// Visits the quantity and price of each trade, in half the time that [`fills`](Self::fills) takes.
    #[doc(hidden)]
    #[inline(always)]
    pub fn each_trade(&self, mut visit: impl FnMut(Quantity, Price)) {
        const AT_ONCE: usize = 64;
        let [_, quantities, keys] = &self.fills;
        let mut buffers = [[0; AT_ONCE]; 2];
        for first in (0..quantities.len()).step_by(AT_ONCE) {
            let len = AT_ONCE.min(quantities.len() - first);
            quantities.copy_to(first, &mut buffers[0][..len]);
            keys.copy_to(first, &mut buffers[1][..len]);
            for (&quantity, &key) in buffers[0][..len].iter().zip(&buffers[1]) {
                visit(quantity, price_from_key(key));
            }
        }
    }

    /// The rows that are trades, with their quantity and price.
    #[inline(always)]
    pub fn fills(&self) -> impl Iterator<Item = (usize, Quantity, Price)> {
        let [rows, quantities, prices] = &self.fills;
        (0..rows.len())
            .map(|i| (rows.get(i) as usize, quantities.get(i), price_from_key(prices.get(i))))
    }
}

/// The quantity and the price key of most trades, given their order's volumes and its price.
#[inline(always)]
pub(crate) fn usual_fill(old: Quantity, new: Quantity, price: Option<Price>) -> [u64; 2] {
    [old.wrapping_sub(new), price_key(price.unwrap_or_default())]
}

#[inline(always)]
fn sparse<'a>(block: &mut ColumnReader<'a>, lane_rows: usize) -> Result<[Column<'a>; 3]> {
    let rows = block.column()?;
    let len = rows.len();
    ensure(len <= lane_rows, "a lane lists more rows than it has")?;
    Ok([rows, block.column_of(len)?, block.column_of(len)?])
}
