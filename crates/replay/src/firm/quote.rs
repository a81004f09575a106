//! The firm quote, and whether it meets the terms.

use firmquote_book::Firm;
use firmquote_codec::Prices;
use firmquote_model::{Price, Quantity};
use firmquote_rules::{Factor, MaxSpread, Percent, SpreadBasis, Terms};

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

/// Which orders are large enough to be firm.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sieve {
    pub(crate) min_volume: Quantity,
    pub(crate) min_value: Option<Price>,
}

impl Sieve {
    pub(crate) fn new(terms: &Terms) -> Self {
        Self { min_volume: terms.min_volume, min_value: terms.min_value }
    }

    /// The least volume at each level, if it depends on the price.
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

/// The terms on a firm quote, as integers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// In [`Percent::units`] of the basis, or with no basis of one billionth.
    spread_units: u128,
    spread_basis: Option<SpreadBasis>,
    size_difference_units: Option<u128>,
}

impl Limits {
    pub(crate) fn new(terms: &Terms) -> Self {
        let (spread_units, spread_basis) = match terms.max_spread {
            MaxSpread::Relative(percent) => (percent.units(), Some(terms.spread_basis)),
            MaxSpread::Absolute(price) => (price.0 as u128 * Percent::WHOLE_UNITS, None),
        };
        Self {
            spread_units,
            spread_basis,
            size_difference_units: terms.max_size_difference.map(Percent::units),
        }
    }

    /// The terms' limits, with another spread if one is given.
    pub(crate) fn with_spread(terms: &Terms, spread: Option<Percent>) -> Self {
        let mut terms = *terms;
        terms.max_spread = spread.map_or(terms.max_spread, MaxSpread::Relative);
        Self::new(&terms)
    }

    /// Why the quote fails while the spread limit is multiplied by `factor`, if it does.
    #[inline(always)]
    pub(crate) fn judge(&self, quote: &Quote, factor: Factor) -> Option<Cause> {
        match self.sized(quote) {
            Ok(prices) => (!self.is_tight(prices, factor)).then_some(Cause::Wide),
            Err(cause) => Some(cause),
        }
    }

    /// The firm prices, if all is well but perhaps the spread.
    #[inline(always)]
    pub(crate) fn sized(&self, quote: &Quote) -> Result<(Price, Price), Cause> {
        let (prices, [bid, ask]) = (quote.prices()?, quote.volumes.map(u128::from));
        let differ = |most| bid.abs_diff(ask) * Percent::WHOLE_UNITS > most * bid.max(ask);
        if self.size_difference_units.is_some_and(differ) {
            Err(Cause::Undersized)
        } else {
            Ok(prices)
        }
    }

    #[inline(always)]
    pub(crate) fn is_tight(&self, (bid, ask): (Price, Price), factor: Factor) -> bool {
        let (bid, ask) = (bid.0.unsigned_abs(), ask.0.unsigned_abs());
        let basis = self.spread_basis.map_or(2, |basis| twice(basis, bid, ask));
        // The left side is below 2^125, so a right side that saturates still compares rightly.
        u128::from(ask.saturating_sub(bid)) * (2 * Percent::WHOLE_UNITS * u128::from(Factor::ONE.0))
            <= self.spread_units.saturating_mul(u128::from(basis) * u128::from(factor.0))
    }
}

/// Twice the price that a spread is a share of, which is whole even for a mid price.
#[inline(always)]
pub(crate) fn twice(basis: SpreadBasis, bid: u64, ask: u64) -> u64 {
    bid.saturating_add(if basis == SpreadBasis::Mid { ask } else { bid })
}
