//! Cutting a plan into shards of about equal size.

use std::fmt;
use std::str::FromStr;

use firmquote_model::{Date, Expected};
use firmquote_store::Result;
use serde::{Deserialize, Serialize};

use crate::Plan;
use crate::sessions::date::OpenDate;
use crate::sessions::plan::SESSION_EVENTS;

/// One of some shards. Each is a stretch of sessions in the order of results, so that the shards'
/// results, one after another, are the whole's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Shard {
    index: u32,
    count: u32,
}

impl Shard {
    /// The shard `number` of `count`, from 1. Shard 0 is the last, so numbers may start at either.
    pub fn new(number: u32, count: u32) -> std::result::Result<Self, Expected> {
        match (1..=1_000_000).contains(&count) && number <= count {
            true => Ok(Self { index: (number + count - 1) % count, count }),
            false => Err(Expected("I/N, with I at most N, and N from 1 to 1000000")),
        }
    }

    /// Its number, from 1.
    pub fn number(self) -> u32 {
        self.index.saturating_add(1)
    }

    /// How many shards there are.
    pub fn count(self) -> u32 {
        self.count
    }
}

impl FromStr for Shard {
    type Err = Expected;

    fn from_str(text: &str) -> std::result::Result<Self, Expected> {
        let numbers = text
            .split_once('/')
            .and_then(|(number, count)| number.parse().ok().zip(count.parse().ok()));
        numbers
            .ok_or(Expected("I/N, such as 3/8"))
            .and_then(|(number, count)| Self::new(number, count))
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number(), self.count)
    }
}

/// The item in which the share `part / whole` of the weights ends, and the share of that item.
fn cut(weights: &[u128], (part, whole): (u128, u128)) -> Option<(usize, (u128, u128))> {
    let mut left = weights.iter().sum::<u128>() * part / whole;
    weights.iter().enumerate().find_map(|(at, &weight)| match left.checked_sub(weight) {
        Some(rest) => {
            left = rest;
            None
        }
        None => Some((at, (left, weight))),
    })
}

impl Plan<'_> {
    /// Keeps only one shard's sessions. Shards are balanced by events, and may divide a date.
    pub fn shard(mut self, shard: Shard) -> Result<Self> {
        let sessions = u128::from(SESSION_EVENTS) * self.symbols.len() as u128;
        let weight = |&date: &Date| {
            self.store.catalog().day(date).map_or(1, |day| u128::from(day.events) + sessions)
        };
        let dates: Vec<_> = self.dates.iter().map(weight).collect();
        let edge = |index: u32| -> Result<(Date, usize)> {
            let Some((at, share)) = cut(&dates, (index.into(), shard.count.max(1).into())) else {
                return Ok((Date::MAX, 0));
            };
            let date = OpenDate::new(&self, self.dates[at])?;
            let symbols = self
                .symbols
                .iter()
                .map(|it| date.events(&it.symbol).saturating_add(SESSION_EVENTS).into());
            Ok((
                date.date,
                cut(&symbols.collect::<Vec<_>>(), share).map_or(0, |(symbol, _)| symbol),
            ))
        };
        let cells = edge(shard.index)?..edge(shard.number())?;
        self.dates.retain(|&date| cells.start.0 <= date && (date, 0) < cells.end);
        self.cells = cells;
        Ok(self)
    }
}
