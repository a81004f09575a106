//! What an event does to the book.

use serde::{Deserialize, Serialize};

use crate::{Price, Quantity, Side};

/// An order as it rests on the book.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Resting {
    /// Its side.
    pub side: Side,
    /// Its limit price.
    pub price: Price,
    /// What remains of it.
    pub quantity: Quantity,
    /// What remains, capped by the display quantity.
    pub visible: Quantity,
}

impl Resting {
    /// An order that shows at most `display_quantity`.
    #[inline(always)]
    pub fn new(
        side: Side,
        price: Price,
        quantity: Quantity,
        display_quantity: Option<Quantity>,
    ) -> Self {
        Self { side, price, quantity, visible: quantity.min(display_quantity.unwrap_or(quantity)) }
    }
}

/// One order before and after an event. Any event is a removal and an insertion, or less.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Change {
    /// The order's account, as a number in the segment's list of accounts.
    pub account: u32,
    /// What leaves the book.
    pub before: Option<Resting>,
    /// What joins the book.
    pub after: Option<Resting>,
}

/// An event that does not fit the book or its file. The order of the variants is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Anomaly {
    /// It names an order that is not live, and is ignored.
    UnknownOrder,
    /// It gives an order a live id, whose order is replaced.
    ReusedId,
    /// It takes off more than is left, and the order is removed.
    Overfill,
    /// It is older than the row before it, and is sorted into place.
    OutOfOrder,
}

impl Anomaly {
    /// The name in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::UnknownOrder => "unknown_order",
            Self::ReusedId => "reused_id",
            Self::Overfill => "overfill",
            Self::OutOfOrder => "out_of_order",
        }
    }
}
