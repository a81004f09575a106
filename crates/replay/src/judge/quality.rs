//! How good a quote was, by itself and against the whole book. None of this decides a verdict.

use std::ops::Range;

use firmquote_codec::Result;
use firmquote_model::{Price, Quantity, Timestamp};
use firmquote_rules::{Accounts, SpreadBasis, VolumeBasis};
use rust_decimal::{Decimal, RoundingStrategy};
use serde::{Deserialize, Serialize};

use crate::Quote;
use crate::firm::lanes;
use crate::firm::quote::{Sieve, twice};
use crate::firm::quoter::Quoter;
use crate::judge::timeline::{Gauge, Stretch, Timeline};
use crate::sessions::driver::Case;

/// Sums over the eligible time in which both firm prices exist, and over the whole date's trades.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Quality {
    two_sided_ns: u64,
    /// Each times its nanoseconds. Sums of integers do not depend on how time was cut.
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
        self.volumes = [0, 1].map(|side| self.volumes[side] + weighted(volumes[side]));
    }

    #[inline(always)]
    pub(crate) fn trade(&mut self, quantity: Quantity, price: Price) {
        self.traded_volume += u128::from(quantity);
        self.traded_billionths =
            self.traded_billionths.saturating_add(i128::from(quantity) * i128::from(price.0));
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

    /// Their price times quantity, unless that has over 28 digits.
    pub fn traded_value(&self) -> Option<Decimal> {
        Decimal::try_from_i128_with_scale(self.traded_billionths, Price::DECIMALS)
            .ok()
            .map(|it| it.normalize())
    }
}

#[inline(always)]
fn spread_billionths((bid, ask): (Price, Price), basis: SpreadBasis) -> u64 {
    let twice_basis = twice(basis, bid.0.unsigned_abs(), ask.0.unsigned_abs());
    (ask.0.saturating_sub(bid.0) as f64 * 2e9 / twice_basis as f64 + 0.5) as u64
}

fn percentage(billionths: u64) -> Decimal {
    Decimal::from_i128_with_scale(billionths.into(), 7)
        .round_dp_with_strategy(4, RoundingStrategy::MidpointAwayFromZero)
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

/// The best prices of some accounts through eligible time, and their trades.
#[derive(Default)]
struct BestPrices {
    stretches: Vec<(Range<Timestamp>, Quote)>,
    trades: Quality,
}

impl Gauge for BestPrices {
    fn needs_volumes(&self) -> bool {
        false
    }

    fn measure(&mut self, stretch: &Stretch<'_>) {
        self.stretches.push((stretch.span.clone(), *stretch.quote));
    }
}

impl Market {
    pub(crate) fn measure(quoter: &mut Quoter, case: &Case<'_, '_>) -> Result<Self> {
        let mut best_prices = |accounts| {
            let mut timeline = Timeline::new(case.eligible, BestPrices::default());
            lanes::each(case.segment, accounts, VolumeBasis::Displayed, |lanes| {
                quoter.follow(lanes, Sieve { min_volume: 1, min_value: None }, &mut timeline);
                lanes.fills(|quantity, price| timeline.gauge.trades.trade(quantity, price));
            })
            .map(|()| timeline.finish())
        };
        let (all, own) = (best_prices(&Accounts::Any)?, best_prices(&case.obligation.accounts)?);
        let mut market = Self { quality: all.trades, at_best_ns: [0; 2] };
        let mut own = &own.stretches[..];
        for (span, best) in &all.stretches {
            if let Ok(prices) = best.prices() {
                market.quality.add(
                    prices,
                    case.obligation.terms.spread_basis,
                    [0; 2],
                    (span.end - span.start) as u64,
                );
            }
            own = &own[own.iter().take_while(|it| it.0.end <= span.start).count()..];
            for (other, quote) in own.iter().take_while(|it| it.0.start < span.end) {
                let shared_ns = (span.end.min(other.end) - span.start.max(other.start)) as u64;
                for (side, (ours, best)) in
                    [(quote.bid, best.bid), (quote.ask, best.ask)].into_iter().enumerate()
                {
                    market.at_best_ns[side] +=
                        if ours.at().is_some() && ours == best { shared_ns } else { 0 };
                }
            }
        }
        Ok(market)
    }
}
