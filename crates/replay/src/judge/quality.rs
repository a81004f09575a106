//! How good a quote was, by itself and against the whole book. None of this decides a verdict.

use firmquote_model::{Price, Quantity};
use firmquote_rules::SpreadBasis;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::spread::doubled_basis;
use crate::firm::lanes::Lanes;
use crate::firm::quote::Quote;

/// Sums over the eligible time in which both firm prices exist, and over the whole date's trades.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Quality {
    two_sided_ns: u64,
    /// The spread and the volumes are weighted by nanoseconds. They are integers, so that the sums
    /// do not depend on how time was cut.
    spread_billionths: u128,
    volumes: [u128; 2],
    traded_volume: u128,
    traded_billionths: i128,
}

impl Quality {
    #[inline(always)]
    pub(crate) fn add(
        &mut self,
        prices: (Price, Price),
        basis: SpreadBasis,
        volumes: [Quantity; 2],
        length_ns: u64,
    ) {
        let weighted = |value: u64| u128::from(value) * u128::from(length_ns);
        self.two_sided_ns += length_ns;
        self.spread_billionths += weighted(spread_billionths(prices, basis));
        if volumes != [0; 2] {
            self.volumes = [0, 1].map(|side| self.volumes[side] + weighted(volumes[side]));
        }
    }

    #[inline(always)]
    pub(crate) fn trade(&mut self, quantity: Quantity, price: Price) {
        self.traded_volume = self.traded_volume.wrapping_add(quantity.into());
        self.traded_billionths =
            self.traded_billionths.saturating_add(i128::from(quantity) * i128::from(price.0));
    }

    /// Adds the accounts' trades in one part.
    pub(crate) fn add_trades(&mut self, lanes: &Lanes<'_>) {
        // A local copy stays in registers.
        let mut sums = *self;
        lanes.fills(|quantity, price| sums.trade(quantity, price));
        for lane in &lanes.outranked {
            sums.traded_volume = sums.traded_volume.wrapping_add(lane.traded_volume);
            sums.traded_billionths = sums.traded_billionths.saturating_add(lane.traded_billionths);
        }
        *self = sums;
    }

    /// Adds the sums of another session.
    pub(crate) fn merge(&mut self, other: &Self) {
        self.two_sided_ns = self.two_sided_ns.saturating_add(other.two_sided_ns);
        self.spread_billionths = self.spread_billionths.saturating_add(other.spread_billionths);
        self.volumes = [0, 1].map(|side| self.volumes[side].saturating_add(other.volumes[side]));
        self.traded_volume = self.traded_volume.saturating_add(other.traded_volume);
        self.traded_billionths = self.traded_billionths.saturating_add(other.traded_billionths);
    }

    pub(crate) fn with_trades(self, of: Self) -> Self {
        Self { traded_volume: of.traded_volume, traded_billionths: of.traded_billionths, ..self }
    }

    /// The time-weighted spread, rounded to four decimals.
    pub fn spread_pct(&self) -> Option<Decimal> {
        self.spread_billionths
            .checked_div(self.two_sided_ns.into())
            .map(|mean| percentage(mean as u64))
    }

    /// The time-weighted volumes of the firm bid and ask, cut to whole numbers.
    pub fn volumes(&self) -> [Option<u128>; 2] {
        self.volumes.map(|sum| sum.checked_div(self.two_sided_ns.into()))
    }

    /// The quantity of all fills.
    pub fn traded_volume(&self) -> u128 {
        self.traded_volume
    }

    /// The price times quantity of all fills, unless that has over 28 digits.
    pub fn traded_value(&self) -> Option<Decimal> {
        // Dropping zeros one by one is slow, and most prices are in whole ten-thousandths.
        if let Ok(small) = i64::try_from(self.traded_billionths)
            && small % 100_000 == 0
        {
            return Some(Decimal::new(small / 100_000, Price::DECIMALS - 5).normalize());
        }
        Decimal::try_from_i128_with_scale(self.traded_billionths, Price::DECIMALS)
            .ok()
            .map(|it| it.normalize())
    }
}

#[inline(always)]
fn spread_billionths((bid, ask): (Price, Price), basis: SpreadBasis) -> u64 {
    let twice_basis = doubled_basis(basis, bid.0.unsigned_abs(), ask.0.unsigned_abs());
    (ask.0.saturating_sub(bid.0) as f64 * 2e9 / twice_basis as f64 + 0.5) as u64
}

fn percentage(billionths: u64) -> Decimal {
    let rounded = billionths / 1_000 + u64::from(billionths % 1_000 >= 500);
    Decimal::from_i128_with_scale(rounded.into(), 4)
}

impl Quote {
    /// The spread, rounded to four decimals, for people to read.
    pub fn spread_pct(&self, basis: SpreadBasis) -> Option<Decimal> {
        self.prices().ok().map(|prices| percentage(spread_billionths(prices, basis)))
    }
}

/// The whole book of visible orders, and the participant's place in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Market {
    /// The spread between the best prices, and everyone's trades. It has no volumes.
    pub quality: Quality,
    /// Eligible time in which the participant had an order at the best bid, and at the best ask.
    pub at_best_ns: [u64; 2],
}

impl Market {
    /// Adds the sums of another session.
    pub(crate) fn merge(&mut self, other: &Self) {
        self.quality.merge(&other.quality);
        self.at_best_ns =
            [0, 1].map(|side| self.at_best_ns[side].saturating_add(other.at_best_ns[side]));
    }
}
