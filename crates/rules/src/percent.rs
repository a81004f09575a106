//! Exact percentages.

use std::fmt;
use std::str::FromStr;

use firmquote_model::Expected;
use rust_decimal::Decimal;

/// A percentage from 0 to 10^10, with up to twelve decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Percent(Decimal);

impl Percent {
    const DECIMALS: u32 = 12;
    /// The [`units`](Self::units) in 100 %.
    pub const WHOLE_UNITS: u128 = 100 * 10u128.pow(Self::DECIMALS);
    /// 100 %.
    pub const HUNDRED: Self = Self(Decimal::ONE_HUNDRED);

    /// `value` per cent.
    pub fn new(value: Decimal) -> Result<Self, Expected> {
        let value = value.normalize();
        if value < Decimal::ZERO || value > Decimal::from(10_000_000_000u64) {
            Err(Expected("a percentage from 0% to 10000000000%"))
        } else if value.scale() > Self::DECIMALS {
            Err(Expected("a percentage with at most twelve decimals"))
        } else {
            Ok(Self(value))
        }
    }

    /// The figure before the per cent sign.
    pub fn value(self) -> Decimal {
        self.0
    }

    /// The percentage as a whole number, for exact comparisons.
    #[inline]
    pub fn units(self) -> u128 {
        self.0.mantissa().unsigned_abs() * u128::from(10u64.pow(Self::DECIMALS - self.0.scale()))
    }

    /// Refuses more than 100 %.
    pub fn as_share(self) -> Result<Self, Expected> {
        if self <= Self::HUNDRED { Ok(self) } else { Err(Expected("a share from 0% to 100%")) }
    }

    /// Reads a share of sessions, which is above 0 % and at most 100 %.
    pub fn parse_pass_rate(text: &str) -> Result<Self, Expected> {
        let rate = text.parse::<Self>()?.as_share()?;
        if rate.0.is_zero() { Err(Expected("a share above 0%")) } else { Ok(rate) }
    }

    /// The least whole number that is at least this share of `total`.
    pub fn least_of(self, total: u64) -> u64 {
        (self.units().saturating_mul(total.into()).div_ceil(Self::WHOLE_UNITS))
            .try_into()
            .unwrap_or(u64::MAX)
    }
}

/// Reads digits with an optional point, and refuses to round.
pub(crate) fn parse_decimal(text: &str) -> Option<Decimal> {
    let plain = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.' || byte == b'-');
    Decimal::from_str_exact(text).ok().filter(|_| plain)
}

impl FromStr for Percent {
    type Err = Expected;

    fn from_str(text: &str) -> Result<Self, Expected> {
        let number = text.trim().strip_suffix('%');
        let number = number.ok_or(Expected("a percentage with its % sign, such as \"1.5%\""))?;
        Self::new(
            parse_decimal(number.trim_end()).ok_or(Expected("a percentage such as \"1.5%\""))?,
        )
    }
}

impl fmt::Display for Percent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}%", self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_percentage_needs_its_sign_and_loses_no_digit() {
        assert_eq!("1.50 %".parse::<Percent>().unwrap().to_string(), "1.5%");
        assert_eq!("10000000000%".parse::<Percent>().unwrap().units(), 10u128.pow(22));
        for bad in ["1", "-1%", "1,5%", "1e2%", "%", "1_0%", "10000000001%", "0.0000000000001%"] {
            assert!(bad.parse::<Percent>().is_err(), "{bad}");
        }
    }

    #[test]
    fn a_share_is_rounded_against_the_maker() {
        let ninety: Percent = "90%".parse().unwrap();
        assert_eq!((ninety.least_of(10), ninety.least_of(11)), (9, 10));
    }
}
