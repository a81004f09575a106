//! Spread limits of every kind, as integers.

use firmquote_model::Price;
use firmquote_rules::{Factor, MaxSpread, Percent, SpreadBasis, SpreadLimit, TickBand};

/// One limit on the spread.
#[derive(Clone, Copy, Debug)]
pub(super) struct Width {
    /// In [`Percent::units`] of the basis price. An absolute limit has no basis, and is in those
    /// units of one billionth.
    pub(super) units: u128,
    pub(super) basis: Option<SpreadBasis>,
}

impl Width {
    pub(super) fn new(limit: MaxSpread, basis: SpreadBasis) -> Self {
        match limit {
            MaxSpread::Relative(percent) => Self { units: percent.units(), basis: Some(basis) },
            MaxSpread::Absolute(price) => Self::absolute(price.0.unsigned_abs().into()),
        }
    }

    fn absolute(billionths: u128) -> Self {
        Self { units: billionths.saturating_mul(Percent::WHOLE_UNITS), basis: None }
    }

    /// Whether the spread is within the limit multiplied by `factor`.
    #[inline(always)]
    pub(super) fn allows(self, prices: (Price, Price), factor: Factor) -> bool {
        is_within(doubled_spread(prices), self.units, self.doubled_basis(prices), factor)
    }

    #[inline(always)]
    pub(super) fn doubled_basis(self, (bid, ask): (Price, Price)) -> u64 {
        let [bid, ask] = [bid, ask].map(|price| price.0.unsigned_abs());
        self.basis.map_or(2, |basis| doubled_basis(basis, bid, ask))
    }
}

/// Twice the spread, or 0 if the prices are crossed.
#[inline(always)]
pub(super) fn doubled_spread((bid, ask): (Price, Price)) -> u64 {
    ask.0.unsigned_abs().saturating_sub(bid.0.unsigned_abs()) * 2
}

/// Whether `part` is at most a share of `whole`, which is given in [`Percent::units`] and
/// multiplied by `factor`.
#[inline(always)]
pub(super) fn is_within(part: u64, units: u128, whole: u64, factor: Factor) -> bool {
    if let (Ok(units), Factor::ONE) = (u64::try_from(units), factor) {
        return is_within_share(part, units, whole);
    }
    // The left side is below 2^125, so a right side that saturates still compares rightly.
    u128::from(part) * (Percent::WHOLE_UNITS * u128::from(Factor::ONE.0))
        <= units.saturating_mul(u128::from(whole) * u128::from(factor.0))
}

/// As [`is_within`] with no factor, in two multiplications.
#[inline(always)]
pub(super) fn is_within_share(part: u64, units: u64, whole: u64) -> bool {
    u128::from(part) * Percent::WHOLE_UNITS <= u128::from(units) * u128::from(whole)
}

/// Twice the price that a spread is a share of, which is whole even for a mid price.
#[inline(always)]
pub(crate) fn doubled_basis(basis: SpreadBasis, bid: u64, ask: u64) -> u64 {
    bid.saturating_add(if basis == SpreadBasis::Mid { ask } else { bid })
}

/// The limits from one firm bid up. The wider holds.
#[derive(Clone, Debug)]
struct Band {
    from: Price,
    widths: [Option<Width>; 2],
}

/// A spread limit at every price, with its ticks turned into currency.
#[derive(Clone, Debug)]
pub(super) struct Spread {
    /// Its key in the rulebook.
    pub(super) key: &'static str,
    /// They ascend, and there is at least one.
    bands: Vec<Band>,
}

impl Spread {
    pub(super) fn new(limit: SpreadLimit, basis: SpreadBasis, ticks: &[TickBand]) -> Self {
        let key = limit.key();
        if let SpreadLimit::Fixed(limit) = limit {
            let widths = [Some(Width::new(limit, basis)), None];
            return Self { key, bands: vec![Band { from: Price(0), widths }] };
        }
        let given = limit.bands();
        let mut edges = vec![Price(0)];
        edges.extend(given.iter().map(|it| it.from).chain(ticks.iter().map(|it| it.from)));
        edges.sort_unstable();
        edges.dedup();
        let band = |from: Price| {
            let band = given.iter().rfind(|it| it.from <= from);
            let tick = ticks.iter().rfind(|it| it.from <= from).map_or(0, |it| it.size.0);
            let in_ticks =
                band.and_then(|it| it.ticks).map(|count| u128::from(count) * tick as u128);
            let amount = band.and_then(|it| it.abs).map(|amount| amount.0 as u128);
            let share = band.and_then(|it| it.pct).map(MaxSpread::Relative);
            let widths =
                [share.map(|it| Width::new(it, basis)), in_ticks.max(amount).map(Width::absolute)];
            Band { from, widths }
        };
        Self { key, bands: edges.into_iter().map(band).collect() }
    }

    pub(super) fn depends_on_price(&self) -> bool {
        self.bands.len() > 1
    }

    /// The limits of the band that holds at a firm bid.
    #[inline(always)]
    pub(super) fn widths_at(&self, bid: Price) -> impl Iterator<Item = Width> {
        let at = self.bands.partition_point(|band| band.from <= bid).saturating_sub(1);
        self.bands[at].widths.into_iter().flatten()
    }

    #[inline(always)]
    pub(super) fn allows(&self, prices: (Price, Price), factor: Factor) -> bool {
        self.widths_at(prices.0).any(|width| width.allows(prices, factor))
    }
}
