//! What an obligation asks for.

use std::fmt;

use firmquote_model::{Expected, HOUR_NS, MINUTE_NS, Price, Quantity, SECOND_NS, Side};
use rust_decimal::Decimal;

use crate::calendar::TimeOfDay;
use crate::percent::parse_decimal;
use crate::{MaxSpread, Percent, SpreadBand, SpreadBasis, SpreadLimit};

/// Which volume of an order counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum VolumeBasis {
    /// What remains, capped by the display quantity.
    #[default]
    Displayed,
    /// What remains.
    Total,
}

/// Which sides must be quoted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sides {
    /// The bid and the ask.
    #[default]
    Both,
    /// The bid.
    Buy,
    /// The ask.
    Sell,
    /// At least one of the two.
    Either,
}

impl Sides {
    pub(crate) const ALL: [Self; 4] = [Self::Both, Self::Buy, Self::Sell, Self::Either];

    /// The word in a rulebook.
    pub fn name(self) -> &'static str {
        ["both", "buy", "sell", "either"][self as usize]
    }

    /// Whether a quote on this side counts.
    pub fn includes(self, side: Side) -> bool {
        !matches!((self, side), (Self::Buy, Side::Sell) | (Self::Sell, Side::Buy))
    }
}

/// What a firm price's distance is measured from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reference {
    /// The market's best price on the same side.
    #[default]
    Best,
    /// The price halfway between the market's best bid and best ask.
    Mid,
}

/// A time of every day with limits of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Window {
    /// When it begins, as a reading of the local clock in nanoseconds.
    pub from_ns: i64,
    /// The first reading after it.
    pub until_ns: i64,
    /// The spread limit, in place of the obligation's.
    pub spread: Option<SpreadLimit>,
    /// The distance, in place of the obligation's.
    pub max_distance: Option<Percent>,
    /// Whether no quote is owed.
    pub exempt: bool,
}

impl Window {
    /// Its times, such as `09:30-09:45`.
    pub fn hours(&self) -> String {
        format!("{}-{}", TimeOfDay(self.from_ns), TimeOfDay(self.until_ns))
    }

    /// What it changes, such as `max_distance=3%`.
    pub fn changes(&self) -> Vec<String> {
        let changes = [
            self.spread.map(|limit| format!("{}={limit}", limit.key())),
            self.max_distance.map(|limit| format!("max_distance={limit}")),
            self.exempt.then(|| "exempt".to_owned()),
        ];
        changes.into_iter().flatten().collect()
    }
}

/// What a waiver multiplies the spread limit and the distance by, in ten-thousandths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Factor(pub u64);

impl Factor {
    /// No change.
    pub const ONE: Self = Self(10_000);

    pub(crate) fn parse(text: &str) -> Result<Self, Expected> {
        let number = parse_decimal(text).map(|it| it.normalize());
        let number =
            number.filter(|it| it.scale() <= 4 && (Decimal::ONE..=1_000_000.into()).contains(it));
        let number =
            number.ok_or(Expected("a number from 1 to 1000000, with at most four decimals"))?;
        Ok(Self(number.mantissa() as u64 * 10u64.pow(4 - number.scale())))
    }
}

impl fmt::Display for Factor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Decimal::from_i128_with_scale(self.0.into(), 4).normalize().fmt(f)
    }
}

/// The terms of one obligation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Terms {
    /// The least volume of each order of the firm quote; 0 if only `min_value` is given.
    pub min_volume: Quantity,
    /// The least price times volume of each.
    pub min_value: Option<Price>,
    /// Which volume that is.
    pub volume_basis: VolumeBasis,
    /// Whether a side's orders reach those minimums together, and not each by itself.
    pub summed: bool,
    /// The most by which the firm volumes may differ, as a share of the larger.
    pub max_size_difference: Option<Percent>,
    /// The widest spread, or [`MaxSpread::NONE`].
    pub max_spread: MaxSpread,
    /// The widest spread by price. It holds only where `max_spread` is [`MaxSpread::NONE`].
    pub spread_bands: &'static [SpreadBand],
    /// What a relative spread is a share of.
    pub spread_basis: SpreadBasis,
    /// The most that a firm price may lie behind the market, as a share of the reference.
    pub max_distance: Option<Percent>,
    /// That reference.
    pub distance_from: Reference,
    /// Which sides must be quoted.
    pub sides: Sides,
    /// Whether auctions are eligible time.
    pub auctions: bool,
    /// The times of day that have other limits, in order.
    pub windows: &'static [Window],
    /// The least share of eligible time to spend quoting.
    pub min_presence: Percent,
    /// The longest gap.
    pub max_gap_ns: Option<u64>,
    /// The most breached sessions in a month.
    pub max_breaches_per_month: Option<u64>,
    /// The least presence over a month.
    pub min_monthly_presence: Option<Percent>,
    /// The least share of a month's judged sessions that must be met.
    pub min_days_met: Option<Percent>,
}

/// The optional terms that are listed before the spread limit.
const SIZE_KEYS: [&str; 4] = ["volume_basis", "min_value", "max_size_difference", "summed"];

impl Terms {
    /// The optional terms that are set, as `key=value`.
    pub fn others(&self) -> Vec<String> {
        let spread = self.spread_limit().filter(|_| self.max_spread.percent().is_none());
        let spread = spread.map(|limit| (limit.key(), limit.to_string()));
        let window = |it: &Window| ("window", format!("{} {}", it.hours(), it.changes().join(" ")));
        let mut terms = self.optional();
        let after_sizes = terms.iter().take_while(|(key, _)| SIZE_KEYS.contains(key)).count();
        terms.splice(after_sizes..after_sizes, spread);
        terms.extend(self.windows.iter().map(window));
        terms.into_iter().map(|(key, value)| format!("{key}={value}")).collect()
    }

    /// The spread limit outside the windows, if there is one.
    pub fn spread_limit(&self) -> Option<SpreadLimit> {
        match (self.max_spread, self.spread_bands) {
            (MaxSpread::NONE, []) => None,
            (MaxSpread::NONE, bands) => Some(SpreadLimit::Bands(bands)),
            (limit, _) => Some(SpreadLimit::Fixed(limit)),
        }
    }

    /// That limit, and those of the windows.
    pub fn spread_limits(&self) -> impl Iterator<Item = SpreadLimit> {
        self.spread_limit().into_iter().chain(self.windows.iter().filter_map(|it| it.spread))
    }

    /// Whether a spread limit is given in ticks.
    pub fn needs_ticks(&self) -> bool {
        self.spread_limits().flat_map(SpreadLimit::bands).any(|band| band.ticks.is_some())
    }

    /// Whether the quote is ever measured against other accounts' orders.
    pub fn needs_market(&self) -> bool {
        self.max_distance.is_some()
            || self.windows.iter().any(|it| it.max_distance.is_some() && !it.exempt)
    }

    /// The key and the value of each optional term that is set, but for spread limits and windows.
    pub(crate) fn optional(&self) -> Vec<(&'static str, String)> {
        let text = |value: &dyn fmt::Display| value.to_string();
        let terms = [
            ("volume_basis", (self.volume_basis == VolumeBasis::Total).then(|| text(&"total"))),
            ("min_value", self.min_value.map(|it| text(&it))),
            ("max_size_difference", self.max_size_difference.map(|it| text(&it))),
            ("summed", self.summed.then(|| text(&true))),
            ("spread_basis", (self.spread_basis == SpreadBasis::Mid).then(|| text(&"mid"))),
            ("max_distance", self.max_distance.map(|it| text(&it))),
            ("distance_from", (self.distance_from == Reference::Mid).then(|| text(&"mid"))),
            ("sides", (self.sides != Sides::Both).then(|| text(&self.sides.name()))),
            ("auctions", self.auctions.then(|| text(&true))),
            ("max_gap", self.max_gap_ns.map(seconds)),
            ("max_breaches_per_month", self.max_breaches_per_month.map(|it| text(&it))),
            ("min_monthly_presence", self.min_monthly_presence.map(|it| text(&it))),
            ("min_days_met", self.min_days_met.map(|it| text(&it))),
        ];
        terms.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
    }

    /// Whether a session with these times is met.
    pub fn is_met(&self, eligible_ns: u64, quoted_ns: u64, longest_gap_ns: u64) -> bool {
        quoted_ns >= self.min_presence.least_of(eligible_ns) && self.allows_gap(longest_gap_ns)
    }

    /// Whether any term is judged over a month.
    pub fn has_monthly_terms(&self) -> bool {
        self.max_breaches_per_month.is_some()
            || self.min_monthly_presence.is_some()
            || self.min_days_met.is_some()
    }

    /// Whether a session with a gap this long can be met.
    pub fn allows_gap(&self, length_ns: u64) -> bool {
        self.max_gap_ns.is_none_or(|most| length_ns <= most)
    }
}

/// A duration as a rulebook spells it.
fn seconds(duration_ns: u64) -> String {
    // A price prints billionths, with no trailing zero.
    format!("{}s", Price(duration_ns as i64))
}

/// Reads a duration such as `5m`, `1.5s` or `1h 30m`, in nanoseconds.
pub fn parse_duration(text: &str) -> Result<u64, Expected> {
    let mut rest = text.trim();
    let mut total_ns = Decimal::ZERO;
    let mut read = || loop {
        let (number, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.')?);
        let after = after.trim_start();
        let (unit, after) =
            after.split_at(after.find(|c: char| !c.is_alphabetic()).unwrap_or(after.len()));
        let unit_ns = match unit {
            "h" => HOUR_NS,
            "m" | "min" => MINUTE_NS,
            "s" => SECOND_NS,
            "ms" => 1_000_000,
            "us" | "µs" => 1_000,
            "ns" => 1,
            _ => return None,
        };
        let number = parse_decimal(number).filter(|number| number.scale() <= 12)?;
        total_ns = total_ns.checked_add(number.checked_mul(unit_ns.into())?)?;
        rest = after.trim_start();
        if rest.is_empty() {
            return i64::try_from(total_ns).ok().filter(|_| total_ns.is_integer());
        }
    };
    read()
        .map(i64::unsigned_abs)
        .ok_or(Expected("a duration with its unit, such as \"5m\" or \"1m 30s\""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_duration_needs_its_unit_and_is_exact() {
        for text in ["90s", "1m30s", "1 m 30 s", "1.5min", "0.025h", "90000ms", "90000000000ns"] {
            assert_eq!(parse_duration(text), Ok(90_000_000_000), "{text}");
        }
        for text in ["", "5", "m", "5M", "-5m", "1m30", "0.5ns", "5d", "99999999999h"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}
