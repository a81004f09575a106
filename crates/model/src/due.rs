//! Orders that begin or end by their own terms after their source has ended.

use serde::{Deserialize, Serialize};

use crate::Timestamp;

/// A start or an expiry that a source leaves open, since a later source may yet move it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Due {
    /// The order's latest record.
    pub last_record: OrderRecord,
    /// The order's account, if it is known.
    pub account: Option<String>,
    /// That record's line or byte offset.
    pub position: u64,
    /// Whether the order is to come onto the book, and not to leave it.
    pub is_start: bool,
    /// When that is to happen.
    pub time: Timestamp,
    /// The midnight that ends the order in any case, if it is a day order.
    pub midnight: Option<Timestamp>,
}

/// A record of one order.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct OrderRecord {
    /// The symbol.
    pub symbol: String,
    /// The order's id in events.
    pub order_id: String,
    /// The record's time.
    pub time: Timestamp,
}
