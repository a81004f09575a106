//! What a segment's events show to be wrong with themselves, whatever the terms.

use std::ops::Range;

use firmquote_model::Timestamp;
use serde::{Deserialize, Serialize};

use crate::outranked::OutrankedLane;
use crate::{Block, Place};

/// The results of checking a segment's events. They follow its head, in the same block.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Checks {
    /// Events that cannot all be true, by account and kind.
    pub conflicts: Vec<Conflict>,
    /// Each time of over a minute in which the best displayed bid was above the best ask.
    pub crossings: Vec<Range<Timestamp>>,
    /// A list of [`Mention`]s, if any event named an order that was not live.
    pub mentions: Option<Block>,
    /// The lanes that no firm quote depends on, in order.
    pub outranked: Vec<OutrankedLane>,
}

/// How events on one order contradict each other. The order of the variants is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum ConflictKind {
    /// An order is given the id of a live one.
    ReusedId,
    /// More is taken off than is left.
    Overfill,
    /// One source gives the same fill twice in one instant.
    RepeatedFill,
    /// An event gives the order another side.
    OtherSide,
    /// An event gives the order another account.
    OtherAccount,
    /// An event gives the order another validity.
    OtherValidity,
    /// A fill or a reduce gives the order another display quantity.
    OtherDisplay,
    /// One source gives the same reduce twice in one instant.
    RepeatedReduce,
    /// An order is given the id of a live one that has the same account and side.
    AddedAgain,
}

/// The conflicts of one kind on one account's orders, in one source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Conflict {
    /// The account's number in the segment.
    pub account: u32,
    /// How the events contradict each other.
    pub kind: ConflictKind,
    /// The time of the first. It is of an earlier date if the order was carried in.
    pub first: Timestamp,
    /// The time of the last.
    pub last: Timestamp,
    /// The place of the first.
    pub place: Place,
    /// How many there are.
    pub count: u64,
}

/// A conflict on an order that outlasts midnight. A list of them follows the carry, in its block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CarriedConflict<'a> {
    /// The key of the order's present id.
    pub order: u64,
    /// The account whose results the conflict puts in doubt.
    pub account: &'a str,
    /// How the events contradict each other.
    pub kind: ConflictKind,
    /// When they did.
    pub time: Timestamp,
    /// The place of the event.
    pub place: Place,
}

/// An order that events name while it is not live.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mention {
    /// The key of the order's id.
    pub order: u64,
    /// The number of the account that the first such event gave.
    pub account: u32,
    /// The time of the first such event.
    pub first: Timestamp,
    /// The time of the last.
    pub last: Timestamp,
    /// The place of the first.
    pub place: Place,
    /// Whether the last one ends the order, or moves it to another id.
    pub ends: bool,
}
