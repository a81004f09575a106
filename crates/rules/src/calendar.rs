//! The timetable: trading days and their hours.

use std::collections::BTreeSet;
use std::fmt;

use firmquote_model::{Date, HOUR_NS, MINUTE_NS, Price, SECOND_NS};

use crate::Period;

/// A reading of the local clock in nanoseconds, which prints with seconds only if it has any.
pub struct TimeOfDay(pub i64);

impl fmt::Display for TimeOfDay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02}:{:02}", self.0 / HOUR_NS, self.0 / MINUTE_NS % 60)?;
        // A price prints billionths, with no trailing zero.
        match self.0 % MINUTE_NS {
            0 => Ok(()),
            rest if rest < 10 * SECOND_NS => write!(f, ":0{}", Price(rest)),
            rest => write!(f, ":{}", Price(rest)),
        }
    }
}

/// The hours of continuous trading, as readings of the local clock in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hours {
    /// When they are in force.
    pub period: Period,
    /// The opening.
    pub open_ns: i64,
    /// The close, at most 24:00.
    pub close_ns: i64,
}

/// Hours and holidays.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Calendar {
    /// Each set of hours.
    pub hours: Vec<Hours>,
    /// Weekdays with no trading.
    pub holidays: BTreeSet<Date>,
}

impl Calendar {
    /// The hours in force on `date`, be it a trading day or not. Of those whose dates include it,
    /// they are the ones that begin latest.
    pub fn hours_in_force(&self, date: Date) -> Option<&Hours> {
        let including = self.hours.iter().filter(|hours| hours.period.contains(date));
        including.max_by_key(|hours| hours.period.from)
    }

    /// The hours of `date`, if it is a timetable trading day. Hours for that date alone make it one.
    pub fn trading_hours(&self, date: Date) -> Option<&Hours> {
        let that_date_alone = Period { from: Some(date), until: Some(date) };
        self.hours_in_force(date)
            .filter(|hours| self.is_working_day(date) || hours.period == that_date_alone)
    }

    /// Whether `date` is a weekday and no holiday.
    pub fn is_working_day(&self, date: Date) -> bool {
        date.weekday() < 5 && !self.holidays.contains(&date)
    }
}
