//! Times of day that are written as a bare number, such as `34200.5`.
//!
//! Five digits may be seconds after midnight, `hmmss`, or a spreadsheet's serial number of a date.
//! The rest of the column tells which.

use firmquote_model::{DAY_NS, Date, Expected, HOUR_NS, MINUTE_NS, SECOND_NS, digits};

use super::spelling::spell_float;
use super::values::CellError;

const DAY_SECONDS: u64 = 86_400;
/// A spreadsheet's serial number of 1970-01-01.
const SERIAL_OF_1970: i64 = 25_569;
/// Serial numbers this far apart would be over ten years apart.
const WIDEST_SERIALS: u64 = 4_000;
const UNSETTLED: CellError =
    CellError::Ambiguous("if it counts seconds after midnight, put time_unit = \"s\" in `mapping`");

/// A number with no sign, cut at its decimal mark.
#[derive(Clone, Copy)]
pub(super) struct BareNumber<'t> {
    whole: u64,
    /// How many digits the whole part is written with.
    pub(super) width: usize,
    fraction: &'t str,
}

impl<'t> BareNumber<'t> {
    pub(super) fn parse(text: &'t str) -> Option<Self> {
        let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
        let is_number = !whole.is_empty() && fraction.bytes().all(|byte| byte.is_ascii_digit());
        let number = digits(whole.as_bytes()).filter(|_| is_number)?;
        Some(Self { whole: number, width: whole.len(), fraction: fraction.trim_end_matches('0') })
    }

    /// The time of day, if the number counts units of `unit_ns` after midnight.
    pub(super) fn after_midnight(self, unit_ns: i64) -> Result<i64, CellError> {
        let whole_ns = i64::try_from(self.whole).ok().and_then(|it| it.checked_mul(unit_ns));
        let clock_ns = whole_ns.map(|ns| ns.checked_add(self.fraction_ns(unit_ns)?));
        match clock_ns {
            Some(Some(ns)) if ns <= DAY_NS => Ok(ns),
            Some(None) => Err(Expected("a time no finer than a nanosecond").into()),
            _ => Err(Expected("a time within a day of midnight").into()),
        }
    }

    fn fraction_ns(self, unit_ns: i64) -> Option<i64> {
        let exact = |fraction: &str| {
            let parts = 10i64.checked_pow(fraction.len() as u32).filter(|&it| it <= unit_ns)?;
            Some(digits(fraction.as_bytes())? as i64 * (unit_ns / parts))
        };
        exact(self.fraction).or_else(|| {
            // A program that kept the time in a float prints noise after the fifteenth digit.
            let spelled = spell_float(format!("{}.{}", self.whole, self.fraction).parse().ok()?);
            let clean = BareNumber::parse(&spelled)?;
            Some(exact(clean.fraction)? + (clean.whole.checked_sub(self.whole)? as i64) * unit_ns)
        })
    }

    /// The time of day, if the digits are hours, minutes and seconds.
    fn as_clock(self) -> Option<i64> {
        let [hours, minutes, seconds] =
            [self.whole / 10_000, self.whole / 100 % 100, self.whole % 100].map(|it| it as i64);
        let whole_ns = hours * HOUR_NS + minutes * MINUTE_NS + seconds * SECOND_NS;
        let ns = whole_ns + self.fraction_ns(SECOND_NS)?;
        (minutes < 60 && seconds < 60).then_some(ns)
    }

    /// Whether a spreadsheet would give this number to a time on `date`, in any zone.
    fn may_be_serial_of(self, date: Date) -> bool {
        let serial = i64::from(date.days()) + SERIAL_OF_1970;
        (self.whole as i64).abs_diff(serial) <= 1
    }
}

/// What the bare numbers in a column of times have shown.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct BareTimes {
    /// One can only be seconds after midnight.
    has_seconds: bool,
    /// One can only be hours, minutes and seconds.
    has_clock: bool,
    /// The least and the greatest of those with five digits.
    extremes: Option<(u64, u64)>,
}

impl BareTimes {
    pub(super) fn note(&mut self, number: BareNumber<'_>) {
        if !(5..=6).contains(&number.width) {
            return;
        }
        let fits_a_day = number.width == 5 && number.whole <= DAY_SECONDS;
        let is_clock = number.as_clock().is_some();
        self.has_seconds |= fits_a_day && !is_clock;
        self.has_clock |= is_clock && !fits_a_day;
        if number.width == 5 {
            let (least, greatest) = self.extremes.unwrap_or((number.whole, number.whole));
            self.extremes = Some((least.min(number.whole), greatest.max(number.whole)));
        }
    }

    /// Whether a number of six digits would be at odds with the others.
    pub(super) fn are_seconds(self) -> bool {
        self.has_seconds && !self.has_clock
    }

    /// The time of day that a number of up to five digits stands for on `date`. `self` is what the
    /// first rows show, and `whole` gives what all do.
    pub(super) fn read(
        self,
        number: BareNumber<'_>,
        date: Date,
        whole: impl Fn() -> Self,
    ) -> Result<i64, CellError> {
        let shown = if self.has_seconds || self.has_clock { self } else { whole() };
        if shown.has_clock {
            let clock_ns = number.as_clock().filter(|_| !shown.has_seconds && number.width == 5);
            return clock_ns.ok_or(UNSETTLED);
        }
        let is_wide = |shown: Self| shown.extremes.is_some_and(|(a, b)| b - a > WIDEST_SERIALS);
        // Smaller numbers alone may be `hmm`, or parts of a day.
        let has_five_digits = shown.extremes.is_some() || number.width == 5;
        if !has_five_digits || number.may_be_serial_of(date) && !is_wide(shown) && !is_wide(whole())
        {
            return Err(UNSETTLED);
        }
        number.after_midnight(SECOND_NS)
    }
}
