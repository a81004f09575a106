//! Cutting a plan into shards of about equal size.

use std::fmt;
use std::str::FromStr;

use firmquote_model::{Date, Expected};
use firmquote_store::Result;
use serde::{Deserialize, Serialize};

use super::date::OpenDate;
use super::plan::{Plan, SESSION_EVENTS};

/// One shard of a plan, such as 3/8. A shard is a run of consecutive sessions, so the results of
/// all shards, one after another, are those of the whole plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Shard {
    index: u32,
    count: u32,
}

impl Shard {
    /// The shard `number` of `count`, from 1. Shard 0 is the last, so numbers may start at either.
    pub fn new(number: u32, count: u32) -> std::result::Result<Self, Expected> {
        if !(1..=1_000_000).contains(&count) || number > count {
            return Err(Expected("I/N, with I at most N, and N from 1 to 1000000"));
        }
        Ok(Self { index: (number + count - 1) % count, count })
    }

    /// The shard's number, from 1.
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

/// The fraction `part / whole`.
#[derive(Clone, Copy)]
struct Share {
    part: u128,
    whole: u128,
}

/// Finds where the first `share` of the total weight ends: in which item, and how far into it.
fn cut(weights: &[u128], share: Share) -> Option<(usize, Share)> {
    let mut left = weights.iter().sum::<u128>() * share.part / share.whole;
    for (at, &weight) in weights.iter().enumerate() {
        if left < weight {
            return Some((at, Share { part: left, whole: weight }));
        }
        left -= weight;
    }
    None
}

impl Plan<'_> {
    /// Keeps only one shard's sessions. Shards are balanced by events, and may divide a date.
    pub fn shard(mut self, shard: Shard) -> Result<Self> {
        let fixed_cost = u128::from(SESSION_EVENTS) * self.symbols.len() as u128;
        let weight = |&date: &Date| {
            self.store.catalog().day(date).map_or(1, |day| u128::from(day.events) + fixed_cost)
        };
        let date_weights: Vec<_> = self.dates.iter().map(weight).collect();
        let whole = shard.count.max(1).into();
        let start = self.shard_edge(&date_weights, Share { part: shard.index.into(), whole })?;
        let end = self.shard_edge(&date_weights, Share { part: shard.number().into(), whole })?;
        let (first_date, _) = start;
        self.dates.retain(|&date| first_date <= date && (date, 0) < end);
        self.shard_range = start..end;
        Ok(self)
    }

    /// The date, and the index of the symbol, at which the first `share` of the work ends.
    fn shard_edge(&self, date_weights: &[u128], share: Share) -> Result<(Date, usize)> {
        let Some((at, share_of_date)) = cut(date_weights, share) else { return Ok((Date::MAX, 0)) };
        let date = OpenDate::new(self, self.dates[at])?;
        let weights = self
            .symbols
            .iter()
            .map(|symbol| date.events(&symbol.name).saturating_add(SESSION_EVENTS).into());
        let weights: Vec<u128> = weights.collect();
        let symbol = cut(&weights, share_of_date).map_or(0, |(symbol, _)| symbol);
        Ok((date.date, symbol))
    }
}
