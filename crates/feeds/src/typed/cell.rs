//! One cell of a typed table, and what it means as a price, a quantity or a time.
//!
//! The usual values are converted by arithmetic. Any other is spelled out and given to the parser
//! of text, so that it has the same meaning, or the same error, as in a CSV.

use compact_str::{CompactString, ToCompactString};
use firmquote_model::{
    DAY_NS, Date, Expected, Price, Quantity, SECOND_NS, Timestamp, limits, parse_quantity,
};

use crate::table::{spell_decimal, spell_float, spell_time, trim};

/// A cell's value, with the width, unit and encoding of its column taken away.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(not(feature = "arrow"), expect(dead_code))]
pub(crate) enum Cell<'a> {
    /// A null, a NaN, or text that is all padding.
    Empty,
    /// Trimmed text.
    Text(&'a str),
    /// Bytes that are not UTF-8.
    Bytes(&'a [u8]),
    /// A number that stands where a word or a name is expected, as its digits.
    Name(CompactString),
    /// A workbook's error, or a formula with no value, as it is shown.
    Unknown(&'a str),
    /// An integer, or a float that is exactly one.
    Integer(i128),
    Float64(f64),
    Float32(f32),
    Decimal {
        units: i128,
        scale: i8,
    },
    /// A decimal whose units need over 128 bits, as its digits.
    WideDecimal(CompactString),
    /// Nanoseconds since 1970 in UTC.
    Instant(i128),
    /// Nanoseconds since 1970 on the local clock.
    Local(i128),
    /// Nanoseconds from 1970 to a date.
    Date(i128),
    /// Nanoseconds since midnight.
    TimeOfDay(i128),
    /// An interval that has months or days, and so is no time of day.
    Interval {
        months: i32,
        days: i32,
        ns: i64,
    },
}

impl<'a> Cell<'a> {
    #[inline(always)]
    pub(crate) fn from_text(text: &'a str) -> Self {
        let text = trim(text);
        if text.is_empty() { Self::Empty } else { Self::Text(text) }
    }

    #[inline]
    #[cfg(feature = "arrow")]
    pub(crate) fn from_bytes(bytes: &'a [u8]) -> Self {
        str::from_utf8(bytes).map_or(Self::Bytes(bytes), Self::from_text)
    }

    /// A float above 10^15 is never an integer here, since it may have lost digits.
    #[inline(always)]
    pub(crate) fn from_f64(value: f64) -> Self {
        let whole = value as i64;
        if whole as f64 == value && value.abs() <= 1e15 {
            Self::Integer(whole.into())
        } else if value.is_nan() {
            Self::Empty
        } else {
            Self::Float64(value)
        }
    }

    /// A float above 2^24 is never an integer here, since it may have lost digits.
    #[inline(always)]
    #[cfg(feature = "arrow")]
    pub(crate) fn from_f32(value: f32) -> Self {
        let whole = value as i32;
        if whole as f32 == value && whole.unsigned_abs() <= 1 << 24 {
            Self::Integer(whole.into())
        } else if value.is_nan() {
            Self::Empty
        } else {
            Self::Float32(value)
        }
    }

    #[inline(always)]
    #[cfg(feature = "arrow")]
    pub(crate) fn from_decimal(units: i128, scale: i8) -> Self {
        if scale == 0 { Self::Integer(units) } else { Self::Decimal { units, scale } }
    }

    #[cfg(feature = "arrow")]
    pub(crate) fn from_interval(months: i32, days: i32, ns: i64) -> Self {
        if months == 0 && days == 0 {
            Self::TimeOfDay(ns.into())
        } else {
            Self::Interval { months, days, ns }
        }
    }

    /// Takes off a float what arithmetic leaves beyond its fifteenth digit: `0.1 + 0.2` is `0.3`.
    #[inline]
    pub(crate) fn drop_noise(&mut self) {
        if let Self::Float64(value) = *self
            && value.abs() <= 1e15
            && (value.abs() >= 1e6 || units_of(value, 1e9).is_none())
        {
            *self = Self::from_f64(spell_float(value).parse().unwrap_or(value));
        }
    }

    #[inline(always)]
    pub(crate) fn numeric_id(&self) -> Option<u64> {
        match *self {
            Self::Integer(number) => number.try_into().ok(),
            _ => None,
        }
    }

    /// Turns an exact number into its digits, for a column of words or names. With `floats_too`,
    /// so is a float that has lost none.
    #[inline]
    pub(crate) fn make_name(&mut self, floats_too: bool) {
        let digits = match *self {
            Self::Integer(number) => match i64::try_from(number) {
                Ok(number) => number.to_compact_string(),
                Err(_) => number.to_compact_string(),
            },
            Self::Decimal { .. } | Self::WideDecimal(_) => self.spelled().into(),
            Self::Float64(value) if floats_too && value.abs() <= 1e15 => self.spelled().into(),
            _ => return,
        };
        *self = Self::Name(digits);
    }

    /// The cell as text. A float that is no exact integer has no text that could name something.
    #[inline(always)]
    pub(crate) fn text(&self) -> Result<&str, Expected> {
        match self {
            Self::Text(text) => Ok(text),
            Self::Empty => Ok(""),
            Self::Name(digits) => Ok(digits),
            _ => Err(self.why_not_text()),
        }
    }

    #[cold]
    fn why_not_text(&self) -> Expected {
        Expected(match self {
            Self::Bytes(_) => "text in UTF-8",
            Self::Unknown(shown) if shown.starts_with('=') => {
                "a value, which this formula lacks: open the workbook in a spreadsheet, and save it"
            }
            Self::Unknown(_) => "a value, and not a spreadsheet's error",
            Self::Local(_) | Self::Date(_) | Self::TimeOfDay(_) => {
                "text or a number, and not a time"
            }
            Self::Float32(_) => {
                "text, an integer, or a whole float up to 2^24, beyond which a 32-bit float drops digits"
            }
            _ => {
                "text, an integer, or a whole float up to 10^15, beyond which a float may drop digits"
            }
        })
    }

    /// Whether the cell is read as text, and not by its type.
    #[inline(always)]
    pub(crate) fn is_text(&self) -> bool {
        matches!(
            self,
            Self::Empty | Self::Text(_) | Self::Bytes(_) | Self::Name(_) | Self::Unknown(_)
        )
    }

    /// A number as a price.
    #[inline(always)]
    pub(crate) fn price(&self) -> Result<Price, Expected> {
        let units = match *self {
            Self::Float64(value) if value.abs() < 1e6 => units_of(value, 1e9),
            Self::Float32(value) => billionths_of_f32(value),
            Self::Integer(number) => rescaled(number, 9),
            Self::Decimal { units, scale } => rescaled(units, 9 - i32::from(scale)),
            _ => None,
        };
        match units {
            Some(units) => Ok(Price(units)),
            None => Price::parse(self.spelled().as_bytes()),
        }
    }

    /// A number as a quantity. A float's fraction is refused, however small.
    #[inline(always)]
    pub(crate) fn quantity(&self) -> Result<Quantity, Expected> {
        let whole = match *self {
            Self::Integer(number) => i64::try_from(number).ok(),
            Self::Decimal { units, scale } => rescaled(units, -i32::from(scale)),
            Self::Float32(value) if value.is_finite() && value > (1 << 24) as f32 => {
                return Err(Expected("a wider type, since a 32-bit float drops digits above 2^24"));
            }
            _ => None,
        };
        match whole.and_then(|whole| Quantity::try_from(whole).ok()) {
            Some(quantity) if quantity <= limits::QUANTITY => Ok(quantity),
            _ => parse_quantity(self.shown().as_bytes()),
        }
    }

    /// A number as a Unix time, if it is plainly one. Only one unit can make it plausible.
    #[inline]
    pub(crate) fn unix_time(&self) -> Option<Timestamp> {
        match *self {
            Self::Integer(count) => {
                let count = i128::from(i64::try_from(count).ok()?);
                let units_ns = [1, 1_000, 1_000_000, SECOND_NS];
                units_ns
                    .into_iter()
                    .find_map(|ns| Timestamp::plausible(count * i128::from(ns)).ok())
            }
            // Below this, no two counts of microseconds share a float.
            Self::Float64(seconds) if seconds.abs() < 4.2e9 => {
                Timestamp::plausible(i128::from(units_of(seconds, 1e6)?) * 1_000).ok()
            }
            _ => None,
        }
    }

    /// The cell as a CSV would have it.
    #[cold]
    pub(crate) fn spelled(&self) -> String {
        let date_and_time = |ns: i128, suffix: &str| match split_day(ns) {
            Ok((date, clock_ns)) => spell_time(Some(date), Some(clock_ns)) + suffix,
            Err(_) => format!("{ns} ns from 1970"),
        };
        match *self {
            Self::Empty => String::new(),
            Self::Text(text) | Self::Unknown(text) => text.to_owned(),
            Self::Bytes(bytes) => String::from_utf8_lossy(bytes).into_owned(),
            Self::Name(ref digits) | Self::WideDecimal(ref digits) => digits.to_string(),
            Self::Integer(number) => number.to_string(),
            Self::Float64(value) => spell_float(value),
            Self::Float32(value) => value.to_string(),
            Self::Decimal { units, scale } => spell_decimal(units, scale),
            Self::Instant(ns) => date_and_time(ns, "Z"),
            Self::Local(ns) => date_and_time(ns, ""),
            Self::Date(ns) => match split_day(ns) {
                Ok((date, 0)) => date.to_string(),
                _ => date_and_time(ns, ""),
            },
            Self::TimeOfDay(ns) => match i64::try_from(ns) {
                Ok(ns @ 0..) => spell_time(None, Some(ns)),
                _ => format!("{ns} ns"),
            },
            Self::Interval { months, days, ns } => format!("{months} months, {days} days, {ns} ns"),
        }
    }

    /// The cell as a message shows it, which for a float is with every digit.
    #[cold]
    pub(crate) fn shown(&self) -> String {
        match self {
            Self::Float64(value) => format!("{value:?}"),
            _ => self.spelled(),
        }
    }
}

/// The date and the time of day, so many nanoseconds from 1970.
#[inline]
pub(crate) fn split_day(ns: i128) -> Result<(Date, i64), Expected> {
    let ns = i64::try_from(ns).map_err(|_| Expected("a time between 1990 and 2100"))?;
    Ok((Date::try_from(ns.div_euclid(DAY_NS) as i32)?, ns.rem_euclid(DAY_NS)))
}

/// `value` in parts of which `per_one` make 1, if `value` is the float nearest to a whole number
/// of them.
#[inline(always)]
fn units_of(value: f64, per_one: f64) -> Option<i64> {
    let units = (value * per_one + 0.5f64.copysign(value)) as i64;
    (units as f64 / per_one == value).then_some(units)
}

/// The shortest decimal of a 32-bit float, if it has up to six digits. No two of those share one.
#[inline]
fn billionths_of_f32(value: f32) -> Option<i64> {
    let mut per_one = 1;
    while per_one < Price::ONE {
        per_one *= 10;
        let scaled = f64::from(value) * per_one as f64;
        if scaled.abs() >= 1e6 {
            break;
        }
        let units = (scaled + 0.5f64.copysign(scaled)) as i64;
        if units as f32 / per_one as f32 == value {
            return Some(units * (Price::ONE / per_one));
        }
    }
    None
}

/// `units` times ten to the power of `exponent`, if that is whole and all of it fits 64 bits.
#[inline(always)]
fn rescaled(units: i128, exponent: i32) -> Option<i64> {
    let units = i64::try_from(units).ok()?;
    let factor = 10i64.checked_pow(exponent.unsigned_abs())?;
    if exponent >= 0 {
        units.checked_mul(factor).filter(|&units| units != i64::MIN)
    } else {
        (units % factor == 0).then(|| units / factor)
    }
}
