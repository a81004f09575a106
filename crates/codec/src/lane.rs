//! A lane: the changes that one part makes to one account's orders. This is all that replay reads.

use std::cmp::Ordering;

use firmquote_model::{Price, Quantity, Timestamp};
use serde::{Deserialize, Serialize};

use crate::column::ColumnReader;
use crate::part::price_from_key;
use crate::{Block, Column, Result, Words, ensure};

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
    pub(crate) fn read(head: LaneHead, segment: &'a [u8]) -> Result<Self> {
        ensure(head.carried <= head.rows, "a lane carries more rows than it has")?;
        let rows = head.rows as usize;
        let mut block = ColumnReader::new(head.block.read(segment)?);
        Ok(Self {
            head,
            levels: [block.words(rows)?, block.words(rows)?],
            volumes: [block.words(rows)?, block.words(rows)?],
            accounts: head.account.is_none().then(|| block.words(rows)).transpose()?,
            times: block.column_of(rows - head.carried as usize)?,
            hidden: sparse(&mut block, rows)?,
            fills: sparse(&mut block, rows)?,
        })
    }

    /// The time of a row that is not a carried one.
    #[inline(always)]
    pub fn time(&self, row: usize) -> Timestamp {
        Timestamp(self.times.get(row.wrapping_sub(self.head.carried as usize)) as i64)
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

    /// The rows that are trades, with their quantity and price.
    #[inline(always)]
    pub fn fills(&self) -> impl Iterator<Item = (usize, Quantity, Price)> {
        let [rows, quantities, prices] = &self.fills;
        (0..rows.len())
            .map(|i| (rows.get(i) as usize, quantities.get(i), price_from_key(prices.get(i))))
    }
}

#[inline]
fn sparse<'a>(block: &mut ColumnReader<'a>, lane_rows: usize) -> Result<[Column<'a>; 3]> {
    let rows = block.column()?;
    let len = rows.len();
    ensure(len <= lane_rows, "a lane lists more rows than it has")?;
    Ok([rows, block.column_of(len)?, block.column_of(len)?])
}
