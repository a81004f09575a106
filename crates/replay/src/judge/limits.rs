//! Whether a firm quote meets the terms at one instant.

use firmquote_model::Price;
use firmquote_rules::{Factor, MaxSpread, Percent, SpreadBasis, Terms};

use crate::firm::quote::{Cause, Quote};

/// The limits on a firm quote's spread and size difference, as integers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// The widest spread, in [`Percent::units`] of the basis price. An absolute limit has no basis,
    /// and is in those units of one billionth.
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
        match self.prices_if_sized(quote) {
            Ok(prices) => (!self.is_tight(prices, factor)).then_some(Cause::Wide),
            Err(cause) => Some(cause),
        }
    }

    /// The firm bid and ask, if both exist and their volumes are close enough. The spread is not
    /// checked.
    #[inline(always)]
    pub(crate) fn prices_if_sized(&self, quote: &Quote) -> Result<(Price, Price), Cause> {
        let prices = quote.prices()?;
        let [bid, ask] = quote.volumes.map(u128::from);
        let differ = |most| bid.abs_diff(ask) * Percent::WHOLE_UNITS > most * bid.max(ask);
        if self.size_difference_units.is_some_and(differ) {
            Err(Cause::Undersized)
        } else {
            Ok(prices)
        }
    }

    /// Whether the spread is within the limit multiplied by `factor`.
    #[inline(always)]
    pub(crate) fn is_tight(&self, (bid, ask): (Price, Price), factor: Factor) -> bool {
        let bid = bid.0.unsigned_abs();
        let ask = ask.0.unsigned_abs();
        let basis = self.spread_basis.map_or(2, |basis| doubled_basis(basis, bid, ask));
        // The left side is below 2^125, so a right side that saturates still compares rightly.
        u128::from(ask.saturating_sub(bid)) * (2 * Percent::WHOLE_UNITS * u128::from(Factor::ONE.0))
            <= self.spread_units.saturating_mul(u128::from(basis) * u128::from(factor.0))
    }
}

/// Twice the price that a spread is a share of, which is whole even for a mid price.
#[inline(always)]
pub(crate) fn doubled_basis(basis: SpreadBasis, bid: u64, ask: u64) -> u64 {
    bid.saturating_add(if basis == SpreadBasis::Mid { ask } else { bid })
}
