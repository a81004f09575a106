//! The firm quote, and which orders are large enough to be part of it.

use std::fmt;

use firmquote_book::Firm;
use firmquote_codec::Prices;
use firmquote_model::{Price, Quantity, Side};
use firmquote_rules::Terms;

/// The firm bid and ask.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quote {
    /// The bid.
    pub bid: Firm<Price>,
    /// The ask.
    pub ask: Firm<Price>,
    /// The volumes of the firm bid and ask; 0 where there is none.
    pub volumes: [Quantity; 2],
}

impl Default for Quote {
    fn default() -> Self {
        Self { bid: Firm::Absent, ask: Firm::Absent, volumes: [0; 2] }
    }
}

impl Quote {
    #[inline(always)]
    pub(crate) fn on(&self, side: Side) -> Firm<Price> {
        if side == Side::Buy { self.bid } else { self.ask }
    }

    /// The bid and the ask, or why they are not both there.
    #[inline(always)]
    pub fn prices(&self) -> Result<(Price, Price), Cause> {
        match (self.bid, self.ask) {
            (Firm::At(bid), Firm::At(ask)) => Ok((bid, ask)),
            (Firm::Absent, _) | (_, Firm::Absent) => Err(Cause::NoQuote),
            _ => Err(Cause::Undersized),
        }
    }
}

/// Why a participant is not quoting.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// A side has no order priced above zero.
    NoQuote,
    /// A side has no order large enough, or the firm volumes differ too much.
    Undersized,
    /// The firm prices are too far apart, or one is too far from the market.
    Wide,
}

impl Cause {
    /// Every cause, indexed by `cause as usize`.
    pub const ALL: [Self; 3] = [Self::NoQuote, Self::Undersized, Self::Wide];

    /// The name in results.
    pub fn name(self) -> &'static str {
        ["no_quote", "undersized", "wide"][self as usize]
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Which orders are large enough to be firm.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MinSize {
    pub(crate) min_volume: Quantity,
    pub(crate) min_value: Option<Price>,
    /// Whether a side's orders reach the minimums together.
    pub(crate) summed: bool,
}

impl MinSize {
    /// Every order that shows any volume counts.
    pub(crate) const ANY: Self = Self { min_volume: 1, min_value: None, summed: false };

    pub(crate) fn new(terms: &Terms) -> Self {
        Self { min_volume: terms.min_volume, min_value: terms.min_value, summed: terms.summed }
    }

    /// The minimum value, in billionths.
    #[inline(always)]
    pub(crate) fn least_value(&self) -> u128 {
        self.min_value.map_or(0, |value| value.0.unsigned_abs().into())
    }

    /// The least volume of a firm order at each price level. It is `None` without a minimum value,
    /// since `min_volume` then holds at every level.
    pub(crate) fn by_level(&self, prices: &Prices<'_>) -> Option<Vec<Quantity>> {
        let least = |level| prices.get(level).map_or(0, |(_, price)| self.least_at(price));
        self.min_value.map(|_| (0..=prices.levels().into()).map(least).collect())
    }

    /// The least volume of a firm order at a price above zero.
    pub(crate) fn least_at(&self, price: Price) -> Quantity {
        let for_value =
            |value: Price| value.0.unsigned_abs().div_ceil(price.0.unsigned_abs().max(1));
        self.min_volume.max(self.min_value.map_or(0, for_value))
    }
}
