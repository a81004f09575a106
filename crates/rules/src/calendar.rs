//! The timetable: trading days and their hours.

use std::collections::BTreeSet;

use firmquote_model::Date;

use crate::Period;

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
    /// The hours in force on `date`, be it a trading day or not.
    pub fn hours_in_force(&self, date: Date) -> Option<&Hours> {
        let begun = self.hours.iter().filter(|hours| hours.period.has_begun(date));
        begun.max_by_key(|hours| hours.period.from).filter(|hours| !hours.period.has_ended(date))
    }

    /// The hours of `date`, if it is a timetable trading day.
    pub fn trading_hours(&self, date: Date) -> Option<&Hours> {
        self.hours_in_force(date).filter(|_| date.weekday() < 5 && !self.holidays.contains(&date))
    }
}
