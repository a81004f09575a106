//! What a venue says of its registered market makers.

use serde::{Deserialize, Serialize};

use crate::Timestamp;

/// How a maker stands in a symbol. Of several accounts' standings, the first in this order holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Standing {
    /// It owes a quote.
    Active,
    /// The source does not say, or says it with a code that has no rule.
    Unknown,
    /// The venue has barred it from quoting.
    Suspended,
    /// The venue has let it off.
    Excused,
    /// It has withdrawn with no excuse.
    Withdrawn,
    /// Its registration has been deleted.
    Deleted,
}

/// A maker's standing in a symbol from some time on.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct StandingChange {
    /// The symbol.
    pub symbol: String,
    /// The maker's account.
    pub account: String,
    /// When the standing begins.
    pub time: Timestamp,
    /// The record's line or byte offset.
    pub position: u64,
    /// The standing.
    pub standing: Standing,
}

/// Who is a registered maker in which symbol, on the dates of one source.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Register {
    /// The symbols, sorted.
    pub symbols: Vec<String>,
    /// Each account, with the indices of its symbols in ascending order.
    pub makers: Vec<(String, Vec<u32>)>,
}
