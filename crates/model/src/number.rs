//! Exact prices and quantities.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Expected, limits};

/// A number of shares or contracts, at most [`limits::QUANTITY`].
pub type Quantity = u64;

/// A price in billionths of a currency unit.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Price(pub i64);

const NOT_A_PRICE: Expected = Expected("a decimal number such as 0.505");
const PRICE_TOO_LARGE: Expected = Expected("a price within 9,223,372,036 of zero");

impl Price {
    /// Decimals that a price keeps.
    pub const DECIMALS: u32 = 9;
    /// The units in a price of 1.
    pub const ONE: i64 = 1_000_000_000;

    /// Reads `-12.345`. A digit that would be lost is an error.
    #[inline]
    pub fn parse(text: &[u8]) -> Result<Self, Expected> {
        let (negative, text) = match text {
            [b'-', rest @ ..] => (true, rest),
            [b'+', rest @ ..] => (false, rest),
            _ => (false, text),
        };
        let (whole, fraction) = split_at_point(text);
        if whole.is_empty() && fraction.is_empty() {
            return Err(NOT_A_PRICE);
        }
        let (kept, excess) = fraction.split_at(fraction.len().min(9));
        let (whole, billionths) = digits(whole).zip(digits(kept)).ok_or(NOT_A_PRICE)?;
        if digits(excess).ok_or(NOT_A_PRICE)? != 0 {
            return Err(Expected("a price with at most nine decimals"));
        }
        let units = whole
            .saturating_mul(Self::ONE as u64)
            .saturating_add(billionths * TENS[9 - kept.len()]);
        let units = i64::try_from(units).map_err(|_| PRICE_TOO_LARGE)?;
        Ok(Self(if negative { -units } else { units }))
    }
}

impl FromStr for Price {
    type Err = Expected;

    fn from_str(text: &str) -> Result<Self, Expected> {
        Self::parse(text.as_bytes())
    }
}

/// Prints every digit that matters and no trailing zero.
impl fmt::Display for Price {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        let units = self.0.unsigned_abs();
        let whole = units / Self::ONE as u64;
        let mut fraction = units % Self::ONE as u64;
        if fraction == 0 {
            return write!(f, "{sign}{whole}");
        }
        let mut width = 9;
        while fraction.is_multiple_of(10) {
            fraction /= 10;
            width -= 1;
        }
        write!(f, "{sign}{whole}.{fraction:0width$}")
    }
}

/// Reads a whole quantity. Zeros may follow a decimal point, as in `100.0`.
#[inline]
pub fn parse_quantity(text: &[u8]) -> Result<Quantity, Expected> {
    let (whole, fraction) = split_at_point(text);
    match (digits(whole), digits(fraction)) {
        (Some(quantity), Some(0)) if !whole.is_empty() && quantity <= limits::QUANTITY => {
            Ok(quantity)
        }
        _ => Err(Expected("a whole number from 0 to 10^15")),
    }
}

pub(crate) const TENS: [u64; 10] =
    [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, 1_000_000_000];

#[inline]
fn split_at_point(text: &[u8]) -> (&[u8], &[u8]) {
    match text.iter().position(|&byte| byte == b'.') {
        Some(point) => (&text[..point], &text[point + 1..]),
        None => (text, &[]),
    }
}

/// The value of a run of digits, saturating; `None` if it holds anything else.
#[inline]
pub fn digits(text: &[u8]) -> Option<u64> {
    let mut value = 0u64;
    for &byte in text {
        let digit = byte.wrapping_sub(b'0');
        if digit > 9 {
            return None;
        }
        value = if text.len() < 20 {
            value * 10 + u64::from(digit)
        } else {
            value.saturating_mul(10).saturating_add(digit.into())
        };
    }
    Some(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prices_are_exact() {
        assert_eq!("0.505".parse(), Ok(Price(505_000_000)));
        assert_eq!("-.000000001000".parse(), Ok(Price(-1)));
        assert_eq!("9223372036.854775807".parse(), Ok(Price(i64::MAX)));
        for bad in ["", ".", "-", "1.0000000001", "9223372036.854775808", "1e3", "NaN", "1.2.3"] {
            assert!(bad.parse::<Price>().is_err(), "{bad}");
        }
    }

    #[test]
    fn printed_prices_read_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..10_000 {
            let price = Price(rng.i64(-i64::MAX..) >> rng.u32(..63));
            assert_eq!(price.to_string().parse(), Ok(price));
        }
    }

    #[test]
    fn quantities_are_whole_and_bounded() {
        assert_eq!(parse_quantity(b"1000000000000000"), Ok(limits::QUANTITY));
        assert_eq!(parse_quantity(b"100.0"), Ok(100));
        for bad in ["", "-1", "1.5", "1000000000000001", "99999999999999999999999"] {
            assert!(parse_quantity(bad.as_bytes()).is_err(), "{bad}");
        }
    }
}
