//! Formats that report an order's state rather than what happened to it: FIX and MiFID II.
//!
//! A reader turns each record into an [`Item`]. A [`Backlog`] puts the items in order of time, and
//! a tracker works out from each report the events that bring the book to the state reported.

mod backlog;
mod conflict;
mod identity;
mod lapse;
mod live;
mod order;
mod outlet;
mod repeats;
mod strays;
mod tracker;

use firmquote_model::{Kind, Price, Quantity, Side, TimeInForce, Timestamp};
use serde::{Deserialize, Serialize};

use crate::reading::SkippedRow;

pub(crate) use backlog::Backlog;
pub(crate) use identity::Scheme;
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
    /// What the reader had no rule for. The item is applied all the same, and is a loss.
    pub(crate) unread: Option<String>,
    /// The item stands for its record in the counts. Of a record's items, only one does.
    pub(crate) is_counted: bool,
    /// A digest of the whole record, if exact repeats are to be dropped.
    pub(crate) content: Option<u128>,
}

impl Item {
    pub(crate) fn new(time: Timestamp, position: u64, symbol: String, body: Body) -> Self {
        Self {
            time,
            sequence: None,
            position,
            is_late: false,
            symbol,
            body,
            unread: None,
            is_counted: true,
            content: None,
        }
    }

    /// Whether the item only checks the others, so that its time says nothing of their order.
    fn is_aside(&self) -> bool {
        matches!(self.body, Body::Denial(_))
    }
}

/// What became of an item.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    Applied,
    Harmless,
    Unread,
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
    Denial(Denial),
    /// A row that a mapping says to ignore, and why.
    Ignored(String),
    /// A row of no known time that was skipped.
    Skipped(SkippedRow),
}

/// The venue's word that an order is not on its book, in a message that changes no order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Denial {
    pub(crate) id: Option<String>,
    pub(crate) client_id: Option<String>,
    /// Who reports to whom, which is the scope of the client's id.
    pub(crate) session: String,
    /// What the venue did, as in "the venue rejects the order".
    pub(crate) what: String,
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
    /// How much of the order has traded in all.
    pub(crate) filled: Option<Quantity>,
    pub(crate) display: Option<Quantity>,
    /// When the order says that it ends.
    pub(crate) expires: Option<Timestamp>,
    /// The end of the trading date that the order says it is for.
    pub(crate) trade_date_end: Option<Timestamp>,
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
    /// The source keeps count of what has traded, so a fill and what it leaves must add up.
    pub(crate) keeps_count: bool,
    /// What the record says of the instrument and venue behind its symbol.
    pub(crate) identity: Vec<(Scheme, String)>,
}

impl Report {
    /// Whether the report leaves nothing of its order.
    pub(crate) fn ends_order(&self) -> bool {
        self.occasion == Occasion::End || self.state.remaining == Some(0)
    }

    /// The one account that the report concerns, given the account that its order had.
    fn sole_account<'a>(&'a self, former: Option<&'a str>) -> Option<&'a str> {
        let stated = self.state.account.as_deref();
        match (former, stated) {
            (None, _) => stated.filter(|_| !self.account_is_fallback || self.is_first()),
            (_, None) => former,
            _ if self.account_is_fallback || former == stated => former,
            _ => None,
        }
    }

    /// Whether the report is of a kind that begins an order.
    fn is_first(&self) -> bool {
        matches!(self.occasion, Occasion::New | Occasion::Pending)
    }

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
