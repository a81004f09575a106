//! A segment: one symbol on one date, with all that is needed to replay it.

use firmquote_model::{Anomaly, Date, Kind, OrderId, Price, Quantity, Side, Timestamp};
use serde::{Deserialize, Serialize};

use crate::checks::{CarriedConflict, Checks, Mention};
use crate::{Block, Part, PartHead, Result, ensure};

/// Where an event stands in its source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Place {
    /// The source's number in the catalogue.
    pub source: u32,
    /// The line or byte offset.
    pub position: u64,
}

/// A phase, halt or resume event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Status {
    /// When the event took effect.
    pub time: Timestamp,
    /// The kind of event.
    pub kind: Kind,
    /// Where the event came from, which also orders it against a `*` event of the same time.
    pub place: Place,
}

/// An account that the segment mentions. The one with no name stands for orders with none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Account<'a> {
    /// The account's name.
    pub name: &'a str,
    /// Whether the account had an order at any time of the day.
    pub had_orders: bool,
    /// Whether the account had an order after the day's last event.
    pub has_orders_at_end: bool,
    /// When the oldest order that the account carried into the day was added.
    pub carried_since: Option<Date>,
    /// Events with this account that named an order which was not live.
    pub unknown_orders: u64,
}

/// How often an anomaly occurred, and where it first did.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    /// The kind of anomaly.
    pub anomaly: Anomaly,
    /// How often the anomaly occurred.
    pub count: u64,
    /// The first few places where the anomaly occurred.
    pub places: Vec<Place>,
}

/// A segment's last block, which leads to all its others.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Head<'a> {
    /// Whether the symbol began the day halted.
    pub halted_at_start: bool,
    /// The symbol's own phase, halt and resume events.
    pub statuses: Vec<Status>,
    /// Accounts, in the order of their numbers.
    #[serde(borrow)]
    pub accounts: Vec<Account<'a>>,
    /// The events that did not fit the book or their file, counted by kind.
    pub anomalies: Vec<Tally>,
    /// The events, in stretches that each replay alone.
    pub parts: Vec<PartHead>,
    /// A [`Carry`], if the day leaves anything to the next.
    pub carry: Option<Block>,
}

/// The orders and the halt that outlast midnight.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Carry<'a> {
    /// Whether the symbol is halted.
    pub halted: bool,
    /// The `gtc` orders, sorted by id.
    #[serde(borrow)]
    pub orders: Vec<CarriedOrder<'a>>,
}

/// A `gtc` order at midnight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct CarriedOrder<'a> {
    /// The order's present id.
    #[serde(borrow)]
    pub id: OrderId<'a>,
    /// The order's account.
    pub account: &'a str,
    /// The order's side.
    pub side: Side,
    /// The order's price.
    pub price: Price,
    /// The quantity that remains of the order.
    pub quantity: Quantity,
    /// The most that the order shows.
    pub display_quantity: Option<Quantity>,
    /// The date on which the order was added.
    pub since: Date,
}

/// A segment whose head has been checked. Its other blocks are checked as they are read.
#[derive(Debug)]
pub struct Segment<'a> {
    /// The head.
    pub head: Head<'a>,
    /// What its events show to be wrong with themselves. Version 1 of the format has none.
    #[doc(hidden)]
    pub checks: Option<Checks>,
    bytes: &'a [u8],
}

impl<'a> Segment<'a> {
    /// Opens the segment that fills `bytes`.
    pub fn open(bytes: &'a [u8], head: Block) -> Result<Self> {
        let (head, checks): (Head<'a>, _) = head.two_values(bytes)?;
        ensure(head.statuses.is_sorted_by_key(|status| status.time), "statuses are out of order")?;
        Ok(Self { head, checks, bytes })
    }

    /// The parts, in order of time.
    pub fn parts(&self) -> impl Iterator<Item = Part<'_>> {
        self.head.parts.iter().map(|head| Part::new(head, self.bytes, &self.head.accounts))
    }

    /// What the day leaves to the next.
    pub fn carry(&self) -> Result<Carry<'a>> {
        self.head.carry.map_or(Ok(Carry::default()), |block| block.value(self.bytes))
    }

    /// What the day leaves to the next, with the conflicts on those orders.
    #[doc(hidden)]
    pub fn carry_with_conflicts(&self) -> Result<(Carry<'a>, Vec<CarriedConflict<'a>>)> {
        self.head.carry.map_or(Ok(Default::default()), |block| block.two_values(self.bytes))
    }

    /// The orders that its events name while they are not live.
    #[doc(hidden)]
    pub fn mentions(&self) -> Result<Vec<Mention>> {
        self.mentions_block().map_or(Ok(Vec::new()), |block| block.value(self.bytes))
    }

    fn mentions_block(&self) -> Option<Block> {
        self.checks.as_ref()?.mentions
    }

    /// Checks every block's checksum.
    pub fn check(&self) -> Result<()> {
        let parts = self.head.parts.iter().flat_map(PartHead::blocks);
        let mut blocks = parts.chain(self.head.carry).chain(self.mentions_block());
        blocks.try_for_each(|block| block.read(self.bytes).map(drop))
    }
}
