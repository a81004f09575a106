//! Instants and calendar dates, as plain integers.

use std::fmt;
use std::ops::{Add, Sub};
use std::str::FromStr;

use jiff::civil;
use serde::{Deserialize, Serialize};

use crate::Expected;
use crate::number::{TENS, digits};

/// Nanoseconds in a second.
pub const SECOND_NS: i64 = 1_000_000_000;
/// Nanoseconds in a minute.
pub const MINUTE_NS: i64 = 60 * SECOND_NS;
/// Nanoseconds in an hour.
pub const HOUR_NS: i64 = 60 * MINUTE_NS;
/// Nanoseconds in a day on which the clocks do not change.
pub const DAY_NS: i64 = 24 * HOUR_NS;

/// Nanoseconds since 1970-01-01T00:00:00Z.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Timestamp(pub i64);

impl Timestamp {
    /// Refuses a time outside 1990 to 2100, which means that its unit was mistaken.
    #[inline]
    pub fn plausible(unix_ns: i128) -> Result<Self, Expected> {
        const FIRST: i128 = 631_152_000 * SECOND_NS as i128;
        const END: i128 = 4_133_980_800 * SECOND_NS as i128;
        if (FIRST..END).contains(&unix_ns) {
            Ok(Self(unix_ns as i64))
        } else {
            Err(Expected("a time between 1990 and 2100"))
        }
    }
}

impl Add<i64> for Timestamp {
    type Output = Self;

    #[inline]
    fn add(self, ns: i64) -> Self {
        Self(self.0.saturating_add(ns))
    }
}

impl Sub for Timestamp {
    type Output = i64;

    #[inline]
    fn sub(self, earlier: Self) -> i64 {
        self.0.saturating_sub(earlier.0)
    }
}

/// A calendar date from the year 1 to 9999.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "i32", into = "i32")]
pub struct Date(i32);

const NOT_A_DATE: Expected = Expected("a date such as 2023-03-01");
const EPOCH: civil::Date = civil::date(1970, 1, 1);

impl Date {
    /// 0001-01-01.
    pub const MIN: Self = Self(-719_162);
    /// 9999-12-31.
    pub const MAX: Self = Self(2_932_896);

    /// The date, if the calendar has it.
    pub fn new(year: u64, month: u64, day: u64) -> Result<Self, Expected> {
        let date = || {
            civil::Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?)
                .ok()
        };
        let since_epoch = date().ok_or(Expected("a date that exists"))?.duration_since(EPOCH);
        Self::try_from((since_epoch.as_hours() / 24) as i32)
    }

    /// Reads `YYYY-MM-DD`.
    pub fn parse(text: &[u8]) -> Result<Self, Expected> {
        let [y @ .., b'-', m0, m1, b'-', d0, d1] = text else { return Err(NOT_A_DATE) };
        match (y.len(), digits(y), digits(&[*m0, *m1]), digits(&[*d0, *d1])) {
            (4, Some(year), Some(month), Some(day)) => Self::new(year, month, day),
            _ => Err(NOT_A_DATE),
        }
    }

    /// Days since 1970-01-01.
    pub const fn days(self) -> i32 {
        self.0
    }

    /// The date so many days later, or the end of the calendar.
    pub fn plus(self, days: i32) -> Self {
        Self(self.0.saturating_add(days).clamp(Self::MIN.0, Self::MAX.0))
    }

    /// This date and each one up to `last`.
    pub fn through(self, last: Self) -> impl DoubleEndedIterator<Item = Self> + Clone {
        (self.0..=last.0).map(Self)
    }

    /// Whether a plausible [`Timestamp`] can fall on this date, in some time zone.
    pub fn is_plausible(self) -> bool {
        (7_304..=47_847).contains(&self.0)
    }

    /// 0 for Monday to 6 for Sunday.
    pub fn weekday(self) -> u8 {
        (self.0 + 3).rem_euclid(7) as u8
    }

    /// Year, month and day.
    pub fn parts(self) -> (i16, i8, i8) {
        let date = self.civil();
        (date.year(), date.month(), date.day())
    }

    pub(crate) fn civil(self) -> civil::Date {
        EPOCH.saturating_add(jiff::SignedDuration::from_hours(i64::from(self.0) * 24))
    }
}

impl TryFrom<i32> for Date {
    type Error = Expected;

    fn try_from(days: i32) -> Result<Self, Expected> {
        if (Self::MIN.0..=Self::MAX.0).contains(&days) { Ok(Self(days)) } else { Err(NOT_A_DATE) }
    }
}

impl From<Date> for i32 {
    fn from(date: Date) -> i32 {
        date.0
    }
}

impl FromStr for Date {
    type Err = Expected;

    fn from_str(text: &str) -> Result<Self, Expected> {
        Self::parse(text.as_bytes())
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.civil().fmt(f)
    }
}

impl fmt::Debug for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Reads `H:MM`, `HH:MM:SS` or `HH:MM:SS.fffffffff` from the start of `text`.
///
/// Returns nanoseconds since midnight, which `24:00` makes a whole day, and the rest of the text.
#[inline]
pub fn parse_clock(text: &[u8]) -> Result<(i64, &[u8]), Expected> {
    const NOT_A_TIME: Expected = Expected("a time of day such as 10:00:12.5");
    let pair = |a: u8, b: u8, end: u64| digits(&[a, b]).filter(|&n| n < end).ok_or(NOT_A_TIME);
    let (hour, minute, rest) = match *text {
        [h0, h1, b':', m0, m1, ref rest @ ..] => (pair(h0, h1, 25)?, pair(m0, m1, 60)?, rest),
        [h, b':', m0, m1, ref rest @ ..] => (pair(b'0', h, 25)?, pair(m0, m1, 60)?, rest),
        _ => return Err(NOT_A_TIME),
    };
    let mut ns = hour as i64 * HOUR_NS + minute as i64 * MINUTE_NS;
    let mut rest = rest;
    if let [b':', s0, s1, ref tail @ ..] = *rest {
        ns += pair(s0, s1, 60)? as i64 * SECOND_NS;
        rest = tail;
        if let [b'.' | b',', tail @ ..] = tail {
            let count = tail.iter().take_while(|byte| byte.is_ascii_digit()).count();
            let (kept, excess) = tail[..count].split_at(count.min(9));
            if digits(excess) != Some(0) {
                return Err(Expected("a time with at most nine decimals"));
            }
            let fraction = digits(kept).filter(|_| count > 0).ok_or(NOT_A_TIME)?;
            ns += (fraction * TENS[9 - kept.len()]) as i64;
            rest = &tail[count..];
        }
    }
    if ns > DAY_NS { Err(NOT_A_TIME) } else { Ok((ns, rest)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_read_and_print() {
        let date: Date = "2023-03-01".parse().unwrap();
        assert_eq!((date.days(), date.weekday()), (19_417, 2));
        assert_eq!(date.plus(-1).to_string(), "2023-02-28");
        assert_eq!(format!("{} {}", Date::MIN, Date::MAX), "0001-01-01 9999-12-31");
        assert!("2023-02-29".parse::<Date>().is_err());
    }

    #[test]
    fn clock_times_lose_no_digit() {
        assert_eq!(parse_clock(b"9:30Z"), Ok((570 * MINUTE_NS, &b"Z"[..])));
        assert_eq!(parse_clock(b"00:00:01.000000001000").unwrap().0, SECOND_NS + 1);
        for bad in ["24:00:01", "10:60", "10:00:60", "10:00:00.", "10:00:00.0000000001"] {
            assert!(parse_clock(bad.as_bytes()).is_err(), "{bad}");
        }
    }
}
