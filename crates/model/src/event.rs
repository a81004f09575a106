//! An order event, as its source gave it.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::number::digits;
use crate::{Change, Expected, Price, Quantity, Timestamp, limits};

/// The symbol of a phase event that holds for the whole market.
pub const EVERY_SYMBOL: &str = "*";

/// The side of an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Side {
    /// A bid.
    Buy,
    /// An ask.
    Sell,
}

impl Side {
    /// `buy` or `sell`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Buy => "buy",
            Self::Sell => "sell",
        }
    }
}

/// How long an order lives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum TimeInForce {
    /// The order lives until local midnight.
    #[default]
    Day,
    /// The order lives until an event removes it.
    Gtc,
}

/// What an event does. The order of the variants is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Kind {
    /// A limit order rests.
    Add,
    /// Sets an order's price, quantity, display quantity or id.
    Modify,
    /// A partial cancel.
    Reduce,
    /// A trade.
    Fill,
    /// Removes an order.
    Cancel,
    /// Removes all of the symbol's orders.
    Clear,
    /// Continuous trading begins.
    Open,
    /// A call phase begins.
    Auction,
    /// Trading ends.
    Close,
    /// The symbol is suspended.
    Halt,
    /// The suspension ends.
    Resume,
}

impl Kind {
    /// Every kind, indexed by `kind as usize`.
    pub const ALL: [Self; 11] = [
        Self::Add,
        Self::Modify,
        Self::Reduce,
        Self::Fill,
        Self::Cancel,
        Self::Clear,
        Self::Open,
        Self::Auction,
        Self::Close,
        Self::Halt,
        Self::Resume,
    ];

    /// The word in the canonical CSV.
    pub fn name(self) -> &'static str {
        [
            "add", "modify", "reduce", "fill", "cancel", "clear", "open", "auction", "close",
            "halt", "resume",
        ][self as usize]
    }

    /// Whether the event is about one order.
    #[inline]
    pub fn names_an_order(self) -> bool {
        self <= Self::Cancel
    }

    /// Whether the event sets the trading phase.
    #[inline]
    pub fn is_phase(self) -> bool {
        matches!(self, Self::Open | Self::Auction | Self::Close)
    }

    /// Whether the event sets the phase or the halt, and leaves the book alone.
    #[inline]
    pub fn is_status(self) -> bool {
        self >= Self::Open
    }
}

/// An order's id. Ids are text; most spell a number, and those are held as one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum OrderId<'a> {
    /// An id whose text is exactly this number's digits.
    Number(u64),
    /// Any other id. Make it with [`OrderId::new`], so that one text has one form.
    Text(&'a str),
}

impl<'a> OrderId<'a> {
    /// The id that `text` spells. `007` and `7` are different ids.
    #[inline]
    pub fn new(text: &'a str) -> Self {
        let number = match text.as_bytes() {
            [] | [b'0', _, ..] => None,
            bytes if bytes.len() < 20 => digits(bytes),
            bytes => digits(bytes).and_then(|_| text.parse().ok()),
        };
        number.map_or(Self::Text(text), Self::Number)
    }
}

impl fmt::Display for OrderId<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

/// One event of one symbol. What the source left out is `None`, or an empty account.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Event<'a> {
    /// When the event took effect.
    pub time: Timestamp,
    /// What the event does.
    pub kind: Kind,
    /// The order that the event names.
    pub order_id: Option<OrderId<'a>>,
    /// The order's account.
    pub account: &'a str,
    /// The order's side.
    pub side: Option<Side>,
    /// The order's price, or a fill's trade price.
    pub price: Option<Price>,
    /// What rests after an add or modify; what a reduce or fill takes off.
    pub quantity: Option<Quantity>,
    /// How long an added order lives.
    pub time_in_force: TimeInForce,
    /// The most that the order shows.
    pub display_quantity: Option<Quantity>,
    /// The id that a modify gives the order.
    pub new_order_id: Option<OrderId<'a>>,
}

impl<'a> Event<'a> {
    /// An event with no fields, such as a phase.
    #[inline]
    pub fn bare(time: Timestamp, kind: Kind) -> Self {
        Self {
            time,
            kind,
            order_id: None,
            account: "",
            side: None,
            price: None,
            quantity: None,
            time_in_force: TimeInForce::Day,
            display_quantity: None,
            new_order_id: None,
        }
    }

    /// An event that names an order and has no other field yet.
    #[inline]
    pub fn on(time: Timestamp, kind: Kind, order_id: OrderId<'a>) -> Self {
        Self { order_id: Some(order_id), ..Self::bare(time, kind) }
    }

    /// The quantity and price of a fill, given the `change` that it made to the book.
    ///
    /// The price is the event's own, or else the resting order's. A fill of an unknown order is
    /// therefore a trade only if the event gives a price. Any other kind of event gives `None`.
    #[doc(hidden)]
    #[inline(always)]
    pub fn trade(&self, change: &Change) -> Option<(Quantity, Price)> {
        if self.kind != Kind::Fill {
            return None;
        }
        let price = self.price.or(change.before.map(|order| order.price))?;
        Some((self.quantity.unwrap_or(0), price))
    }

    /// Checks that the event has what its kind needs. An error names the field, as the canonical
    /// CSV does.
    #[inline(always)]
    pub fn check(&self, every_symbol: bool) -> Result<(), (&'static str, Expected)> {
        let need =
            |holds: bool, field, expected| holds.then_some(()).ok_or((field, Expected(expected)));
        let short =
            |id| !matches!(id, Some(OrderId::Text(text)) if text.len() > limits::NAME_BYTES);
        let bounded = |quantity: Option<Quantity>| quantity.unwrap_or(0) <= limits::QUANTITY;
        // `|` rather than `||`: the kind is a coin toss that a branch would mispredict.
        let other = self.kind != Kind::Add;
        let takes = (self.kind == Kind::Reduce) | (self.kind == Kind::Fill);
        need(!every_symbol || self.kind.is_phase(), "symbol", "one symbol: * is for phases")?;
        need(self.order_id.is_some() | !self.kind.names_an_order(), "order_id", "an order id")?;
        need(other | self.side.is_some(), "side", "buy or sell for an add")?;
        need(other | self.price.is_some(), "price", "a price for an add")?;
        need(other | (self.quantity > Some(0)), "quantity", "a quantity above zero for an add")?;
        need(!takes | self.quantity.is_some(), "quantity", "the quantity that is taken off")?;
        need(bounded(self.quantity), "quantity", "at most 10^15")?;
        need(bounded(self.display_quantity), "display_quantity", "at most 10^15")?;
        need(self.account.len() <= limits::NAME_BYTES, "account", TOO_LONG)?;
        need(short(self.order_id), "order_id", TOO_LONG)?;
        need(short(self.new_order_id), "new_order_id", TOO_LONG)
    }
}

const TOO_LONG: &str = "at most 255 bytes (the limit)";

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fill_trades_at_its_own_price_or_else_at_the_resting_one() {
        let fill = Event { quantity: Some(3), ..Event::bare(Timestamp(0), Kind::Fill) };
        let priced = Event { price: Some(Price(7)), ..fill };
        let resting = crate::Resting::new(Side::Buy, Price(5), 10, None);
        let known = Change { before: Some(resting), ..Change::default() };
        assert_eq!(priced.trade(&known), Some((3, Price(7))));
        assert_eq!(fill.trade(&known), Some((3, Price(5))));
        assert_eq!(priced.trade(&Change::default()), Some((3, Price(7))));
        assert_eq!(fill.trade(&Change::default()), None);
        assert_eq!(Event { kind: Kind::Reduce, ..priced }.trade(&known), None);
    }

    #[test]
    fn an_id_keeps_its_spelling() {
        for text in ["0", "7", "007", "+7", "A1", "18446744073709551615", "18446744073709551616"] {
            assert_eq!(OrderId::new(text).to_string(), text);
        }
        assert_eq!(OrderId::new("18446744073709551615"), OrderId::Number(u64::MAX));
    }
}
