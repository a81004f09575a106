//! What an event does to the book.

use serde::{Deserialize, Serialize};

use crate::{Price, Quantity, Side};

/// An order as it rests on the book.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Resting {
    /// The order's side.
    pub side: Side,
    /// The order's limit price.
    pub price: Price,
    /// The quantity that remains of the order.
    pub quantity: Quantity,
    /// The remaining quantity, capped by the display quantity.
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
    /// The event names an order that is not live. The event is ignored.
    UnknownOrder,
    /// The event gives an order the id of a live order, which is replaced.
    ReusedId,
    /// The event takes off more than is left. The order is removed.
    Overfill,
    /// The event is older than the row before it, and is sorted into place.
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
