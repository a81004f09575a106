//! Formats that report an order's state rather than what happened to it: FIX and MiFID II.
//!
//! A reader turns each record into an [`Item`]. A [`Backlog`] puts the items in order of time, and
//! a tracker works out from each report the events that bring the book to the state reported.

mod backlog;
mod live;
mod order;
mod tracker;

use firmquote_model::{Flaw, Kind, Price, Quantity, Side, TimeInForce, Timestamp};
use serde::{Deserialize, Serialize};

pub(crate) use backlog::Backlog;
pub(crate) use live::LiveTracker;

/// One record of a source.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Item {
    pub(crate) time: Timestamp,
    /// Orders items of one instant. With none, their order in the file does.
    pub(crate) sequence: Option<u64>,
    pub(crate) position: u64,
    /// The item is older than the item before it in the file.
    pub(crate) is_late: bool,
    pub(crate) symbol: String,
    pub(crate) body: Body,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Body {
    Order(Box<Report>),
    /// A phase, halt or resume event.
    Status(Kind),
    /// The phase that a symbol is in, which gives an event only when it changes.
    InPhase {
        phase: Kind,
        ends_halt: bool,
    },
    Flaw(Flaw, String),
}

/// Why a report was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Occasion {
    New,
    /// It is not yet known whether the order will rest.
    Pending,
    Trade(Quantity, Option<Price>),
    #[default]
    Change,
    /// The order was switched on or off, so it may come onto the book.
    Switch,
    /// A trade was busted or corrected, which revives nothing.
    Correction,
    DoneForDay,
    End,
}

/// What a report says of an order. What it leaves out stays as it was.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    pub(crate) account: Option<String>,
    pub(crate) side: Option<Side>,
    pub(crate) price: Option<Price>,
    pub(crate) remaining: Option<Quantity>,
    pub(crate) display: Option<Quantity>,
    pub(crate) time_in_force: Option<TimeInForce>,
    /// The order rests only if none of these is set; index them with [`Bar`].
    pub(crate) bars: [Option<bool>; 6],
    /// A stop order has been set off.
    pub(crate) triggered: bool,
}

/// A reason why an order does not rest in the continuous phase.
#[derive(Clone, Copy)]
pub(crate) enum Bar {
    /// It has no limit of its own.
    Type,
    NotFirm,
    /// It must trade at once, or only in an auction.
    Validity,
    Restricted,
    Inactive,
    /// It waits for a trigger.
    Stop,
}

/// What one record says of one order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Report {
    pub(crate) occasion: Occasion,
    pub(crate) id: String,
    /// The client's id for the order, which follows it when `id` changes.
    pub(crate) client_id: Option<String>,
    /// The client's id for the order before this report.
    pub(crate) former_client_id: Option<String>,
    /// Who reports to whom, which is the scope of those ids.
    pub(crate) session: String,
    /// This file holds the request for the order, so no earlier file can have added it.
    pub(crate) was_sent_here: bool,
    pub(crate) state: State,
    /// `display` is what shows now, so it is no cap while it covers all that remains.
    pub(crate) display_is_current: bool,
    /// The account may be incomplete, and serves only if none is known.
    pub(crate) account_is_fallback: bool,
}

impl Report {
    /// The client's ids that the report gives, the former first.
    fn client_ids(&self) -> impl Iterator<Item = &String> {
        self.former_client_id.iter().chain(&self.client_id)
    }
}

/// A 128-bit digest, for remembering more ids than would fit in memory as text.
pub(crate) fn digest(value: impl std::hash::Hash) -> u128 {
    use std::hash::BuildHasher;
    let half = |seed| u128::from(foldhash::quality::FixedState::with_seed(seed).hash_one(&value));
    half(1) << 64 | half(2)
}
