//! Knowing an order by its client's id, where a venue renumbers it.

use serde::{Deserialize, Serialize};

use crate::{Side, Timestamp};

/// What tells apart orders with one client's id, which is unique only within a session.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Owner {
    /// Who reports to whom.
    pub session: String,
    /// The account, if known.
    pub account: Option<String>,
    /// The side, if known.
    pub side: Option<Side>,
}

/// Why a report may be about an order with its client's id, from the weakest reason up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    /// Only the session agrees, as when a replace changes the account.
    Session,
    /// Only the account agrees, as in a log of both a session and its drop copy.
    Account,
    /// Nothing differs.
    Whole,
}

impl Owner {
    /// How far two owners agree, or `None` if they cannot own the same order.
    pub fn likeness(&self, other: &Self) -> Option<Likeness> {
        let same_account = self.account.as_ref().zip(other.account.as_ref()).map(|(a, b)| a == b);
        match (self.session == other.session, same_account) {
            _ if self.side.zip(other.side).is_some_and(|(a, b)| a != b) => None,
            (true, Some(false)) => Some(Likeness::Session),
            (true, _) => Some(Likeness::Whole),
            (false, Some(true)) => Some(Likeness::Account),
            (false, _) => None,
        }
    }
}

/// An order with the id that its client knows it by.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Alias {
    /// The order's symbol.
    pub symbol: String,
    /// The client's id.
    pub client_id: String,
    /// The venue's id.
    pub order_id: String,
    /// Whose order this is.
    pub owner: Owner,
}

/// A source's first word of an order, which an earlier source may know by another venue id.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct LooseEnd {
    /// The client's id before this report, and the venue's id in it.
    pub alias: Alias,
    /// The report's time.
    pub time: Timestamp,
    /// The report's line or byte offset.
    pub position: u64,
}
