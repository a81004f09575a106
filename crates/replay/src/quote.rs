//! The firm quote, and whether it meets the terms.

use firmquote_book::Firm;
use firmquote_model::Price;
use firmquote_rules::{Percent, Terms};

/// The firm bid and ask.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Quote {
    pub(crate) bid: Firm<Price>,
    pub(crate) ask: Firm<Price>,
}

impl Quote {
    pub(crate) const NONE: Self = Self { bid: Firm::Absent, ask: Firm::Absent };

    /// The bid and the ask, or why they are not both there.
    #[inline(always)]
    pub(crate) fn prices(&self) -> Result<(Price, Price), Cause> {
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
    /// A side has no order large enough.
    Undersized,
    /// The firm prices are too far apart.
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

/// The terms as integers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    spread_units: u128,
}

impl Limits {
    pub(crate) fn new(terms: &Terms) -> Self {
        Self { spread_units: terms.max_spread.units() }
    }

    /// Why the quote fails, if it does.
    #[inline(always)]
    pub(crate) fn judge(&self, quote: &Quote) -> Option<Cause> {
        let (bid, ask) = match quote.prices() {
            Ok(prices) => prices,
            Err(cause) => return Some(cause),
        };
        let spread = ask.0.saturating_sub(bid.0).max(0) as u128;
        // The left side is below 2^110, so a right side that saturates still compares rightly.
        let allowed = self.spread_units.saturating_mul(bid.0.unsigned_abs().into());
        (spread * Percent::WHOLE_UNITS > allowed).then_some(Cause::Wide)
    }
}
