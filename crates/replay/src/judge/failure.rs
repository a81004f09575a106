//! The limit that a quote broke, and the figure that broke it. None of this decides a verdict.

use std::fmt;

use firmquote_model::{Price, Quantity, Side};
use firmquote_rules::{Factor, Percent, SpreadBasis, Terms};
use rust_decimal::Decimal;

use super::limits::{Fault, Limits};
use super::spread::{Width, doubled_basis};
use crate::eligible::intervals::Conditions;
use crate::firm::market::Best;
use crate::firm::quote::Quote;

/// A limit, or a figure that is held against one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// A percentage.
    Percent(Decimal),
    /// A volume, or an amount in currency.
    Amount(Decimal),
}

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Percent(share) => write!(f, "{}%", share.normalize()),
            Self::Amount(amount) => amount.normalize().fmt(f),
        }
    }
}

/// The test that a quote failed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// The term's key in the rulebook, unless a side had no order at all.
    pub term: Option<&'static str>,
    /// The side at fault, unless the test takes both.
    pub side: Option<Side>,
    /// The limit that held, after bands, windows and waivers.
    pub limit: Option<Measure>,
    /// The figure that broke it. A percentage is rounded up to four decimals.
    pub figure: Option<Measure>,
    /// The market's price that a distance was measured from.
    pub reference: Option<Decimal>,
}

/// Some billionths as a decimal, which can hold 96 bits.
fn billionths(count: u128) -> Decimal {
    Decimal::from_i128_with_scale(count.min(u128::MAX >> 32) as i128, Price::DECIMALS)
}

/// Rounded up, so that a figure over its limit never prints as the limit.
fn share(part: u64, whole: u64) -> Measure {
    let ten_thousandths = (u128::from(part) * 1_000_000).div_ceil(whole.max(1).into());
    Measure::Percent(Decimal::from_i128_with_scale(ten_thousandths as i128, 4))
}

fn times(limit: Decimal, factor: Factor) -> Decimal {
    limit.saturating_mul(Decimal::from_i128_with_scale(factor.0.into(), 4))
}

fn percent_limit(units: u128, factor: Factor) -> Measure {
    Measure::Percent(times(Decimal::from_i128_with_scale(units as i128, 12), factor))
}

/// A spread limit, and the spread in the same unit.
fn spread_against(width: Width, prices: (Price, Price), factor: Factor) -> (Measure, Measure) {
    let spread = prices.1.0.abs_diff(prices.0.0);
    if width.basis.is_some() {
        return (
            percent_limit(width.units, factor),
            share(spread * 2, width.doubled_basis(prices)),
        );
    }
    let limit = times(billionths(width.units / Percent::WHOLE_UNITS), factor);
    (Measure::Amount(limit), Measure::Amount(billionths(spread.into())))
}

/// The limits on prices at one instant, after bands, windows and waivers. They are for drawing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bounds {
    /// The widest spread that is allowed, as a percentage of the price that the terms measure it by.
    pub spread_pct: Option<Decimal>,
    /// The lowest bid and the highest ask that are near enough to the market.
    pub prices: [Option<Decimal>; 2],
}

impl Bounds {
    /// `prices` are the firm bid and ask, or the nearest thing to them. The limit may depend on them.
    pub(crate) fn of(
        limits: &Limits,
        basis: SpreadBasis,
        prices: Option<(Price, Price)>,
        market: Best,
        now: Conditions,
    ) -> Self {
        let in_force = limits.in_force(now);
        let share =
            |units: u128| Decimal::try_from_i128_with_scale(units.try_into().ok()?, 12).ok();
        let spread_pct = |width: Width| match width.basis {
            Some(_) => share(width.units),
            None => {
                let (bid, ask) = prices?;
                let doubled = doubled_basis(basis, bid.0.unsigned_abs(), ask.0.unsigned_abs());
                share(width.units.saturating_mul(2) / u128::from(doubled.max(1)))
            }
        };
        let spread = in_force.spread.as_ref().filter(|_| limits.tests_spread(now));
        let spread = spread.filter(|it| prices.is_some() || !it.depends_on_price());
        let bid = prices.map_or(Price(0), |(bid, _)| bid);
        let widest = spread.and_then(|it| it.widths_at(bid).filter_map(spread_pct).max());
        let furthest = |side: Side| {
            let distance =
                times(share(in_force.distance_units?)?, now.factor) / Decimal::ONE_HUNDRED;
            let (_, doubled_reference) = limits.distance(side, Price(0), market)?;
            let away = if side == Side::Buy { -distance } else { distance };
            let reference = billionths(doubled_reference.into()) / Decimal::TWO;
            now.owed[side as usize].then(|| reference.saturating_mul(Decimal::ONE + away))
        };
        Self {
            spread_pct: widest.map(|limit| times(limit, now.factor).round_dp(6)),
            prices: [Side::Buy, Side::Sell].map(furthest),
        }
    }
}

impl Failure {
    /// Why a quote fails. One that is undersized still needs [`set_size`](Self::set_size).
    pub(crate) fn of(
        limits: &Limits,
        quote: &Quote,
        market: Best,
        now: Conditions,
    ) -> Option<Self> {
        let in_force = limits.in_force(now);
        let broken = |term, (limit, figure)| Self {
            term: Some(term),
            limit: Some(limit),
            figure: Some(figure),
            ..Self::default()
        };
        Some(match limits.fault(quote, market, now)? {
            Fault::Absent(side) | Fault::Undersized(side) => {
                Self { side: Some(side), ..Self::default() }
            }
            Fault::UnevenSizes => {
                let [bid, ask] = quote.volumes;
                let limit = percent_limit(limits.size_difference_units?, Factor::ONE);
                broken("max_size_difference", (limit, share(bid.abs_diff(ask), bid.max(ask))))
            }
            Fault::Distant(side) => {
                let (behind, reference) = limits.distance(side, quote.on(side).at()?, market)?;
                let limit = percent_limit(in_force.distance_units?, now.factor);
                Self {
                    side: Some(side),
                    reference: Some((billionths(reference.into()) / Decimal::TWO).normalize()),
                    ..broken("max_distance", (limit, share(behind, reference)))
                }
            }
            Fault::Wide => {
                let prices = quote.prices().ok()?;
                let spread = in_force.spread.as_ref()?;
                let in_currency =
                    |it: &Width| it.units.saturating_mul(it.doubled_basis(prices).into());
                let widest = spread.widths_at(prices.0).max_by_key(in_currency)?;
                broken(spread.key, spread_against(widest, prices, now.factor))
            }
        })
    }

    /// Says which minimum an undersized side missed, given the most volume and value that it had.
    pub(crate) fn set_size(&mut self, terms: &Terms, (volume, value): (Quantity, u128)) {
        let (term, limit, figure) = match terms.min_value {
            Some(least) if volume >= terms.min_volume => {
                ("min_value", billionths(least.0.unsigned_abs().into()), billionths(value))
            }
            _ => ("min_volume", terms.min_volume.into(), volume.into()),
        };
        self.term = Some(term);
        self.limit = Some(Measure::Amount(limit));
        self.figure = Some(Measure::Amount(figure));
    }
}
