//! What an obligation asks for.

use std::fmt;

use firmquote_model::{Expected, HOUR_NS, MINUTE_NS, Price, Quantity, SECOND_NS};
use rust_decimal::Decimal;

use crate::Percent;
use crate::percent::parse_decimal;

/// Which volume of an order counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum VolumeBasis {
    /// What remains, capped by the display quantity.
    #[default]
    Displayed,
    /// What remains.
    Total,
}

/// What a spread is a percentage of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SpreadBasis {
    /// The bid.
    #[default]
    Bid,
    /// The price halfway between bid and ask.
    Mid,
}

/// The most that the firm ask may lie above the firm bid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MaxSpread {
    /// As a share of the [`SpreadBasis`].
    Relative(Percent),
    /// In currency.
    Absolute(Price),
}

impl MaxSpread {
    /// The percentage, if it is one.
    pub fn percent(self) -> Option<Percent> {
        if let Self::Relative(percent) = self { Some(percent) } else { None }
    }
}

impl fmt::Display for MaxSpread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Relative(percent) => percent.fmt(f),
            Self::Absolute(price) => price.fmt(f),
        }
    }
}

/// What a waiver multiplies the spread limit by, in ten-thousandths.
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
    /// The most by which the firm volumes may differ, as a share of the larger.
    pub max_size_difference: Option<Percent>,
    /// The widest spread.
    pub max_spread: MaxSpread,
    /// What a relative spread is a share of.
    pub spread_basis: SpreadBasis,
    /// The least share of eligible time to spend quoting.
    pub min_presence: Percent,
    /// The longest gap.
    pub max_gap_ns: Option<u64>,
    /// The most breached sessions in a month.
    pub max_breaches_per_month: Option<u64>,
    /// The least presence over a month.
    pub min_monthly_presence: Option<Percent>,
}

impl Terms {
    /// The optional terms that are set, as `key=value`.
    pub fn others(&self) -> Vec<String> {
        self.optional().into_iter().map(|(key, value)| format!("{key}={value}")).collect()
    }

    /// The key and the value of each optional term that is set.
    pub(crate) fn optional(&self) -> Vec<(&'static str, String)> {
        let text = |value: &dyn fmt::Display| value.to_string();
        let terms = [
            ("volume_basis", (self.volume_basis == VolumeBasis::Total).then(|| text(&"total"))),
            ("min_value", self.min_value.map(|it| text(&it))),
            ("max_size_difference", self.max_size_difference.map(|it| text(&it))),
            ("max_spread_abs", self.max_spread.percent().is_none().then(|| text(&self.max_spread))),
            ("spread_basis", (self.spread_basis == SpreadBasis::Mid).then(|| text(&"mid"))),
            ("max_gap", self.max_gap_ns.map(seconds)),
            ("max_breaches_per_month", self.max_breaches_per_month.map(|it| text(&it))),
            ("min_monthly_presence", self.min_monthly_presence.map(|it| text(&it))),
        ];
        terms.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
    }

    /// Whether a session with these times is met.
    pub fn is_met(&self, eligible_ns: u64, quoted_ns: u64, longest_gap_ns: u64) -> bool {
        quoted_ns >= self.min_presence.least_of(eligible_ns) && self.allows_gap(longest_gap_ns)
    }

    /// Whether any term is judged over a month.
    pub fn has_monthly_terms(&self) -> bool {
        self.max_breaches_per_month.is_some() || self.min_monthly_presence.is_some()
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
pub(crate) fn parse_duration(text: &str) -> Result<u64, Expected> {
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
