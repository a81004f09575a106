//! Reading a cell's number or time. A value that reads two ways is settled by the rest of its
//! file, or by the user, and never by a guess.

use std::fmt;
use std::sync::LazyLock;

use firmquote_model::{Clock, Date, Expected, Price, Quantity, Timestamp, Zone, parse_quantity};

use super::bare_times::{BareNumber, BareTimes};
use super::dates::{self, WrittenDate};
use super::numbers;
use crate::{DateOrder, DecimalMark, Options};

pub(crate) const NOT_A_DATE: Expected = Expected("a date such as 2023-03-01 in the date column");
const NO_UNIT: Expected = Expected(
    "hhmmss or a Unix time between 1990 and 2100; if it counts from midnight, put time_unit = \
     \"s\", \"ms\", \"us\" or \"ns\" in `mapping`",
);

/// Why a cell cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CellError {
    Wrong(Expected),
    /// A fault of the file and not of the row, so it is never skipped.
    Ambiguous(&'static str),
}

impl From<Expected> for CellError {
    fn from(expected: Expected) -> Self {
        Self::Wrong(expected)
    }
}

impl fmt::Display for CellError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Wrong(expected) => expected.fmt(f),
            Self::Ambiguous(advice) => {
                write!(f, "it is ambiguous, and nothing else in the file settles it; {advice}")
            }
        }
    }
}

/// Which conventions some rows have shown, indexed by [`DecimalMark`] and [`DateOrder`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ConventionsShown {
    marks: [bool; 2],
    orders: [bool; 2],
    times: BareTimes,
}

impl ConventionsShown {
    /// Notes what a number or a date shows.
    pub(crate) fn note(&mut self, text: &str) {
        // A Unix time's fraction is a machine's, and says nothing of how prices are written.
        if text.bytes().take_while(u8::is_ascii_digit).count() < 9 {
            self.number(&numbers::without_currency(text));
        }
        self.date(text);
    }

    /// Notes what a cell in a column of times shows.
    pub(crate) fn note_time(&mut self, text: &str) {
        let number = BareNumber::parse(text);
        if let Some(number) = number {
            self.times.note(number);
        }
        // Like a Unix time's, the fraction of seconds after midnight is a machine's.
        if number.is_none_or(|number| number.width > 5) {
            self.note(text);
        }
    }

    /// Notes a number in a column of times, whose cell has a type and so shows no decimal mark.
    pub(crate) fn note_typed_time(&mut self, spelled: &str) {
        if let Some(number) = BareNumber::parse(spelled) {
            self.times.note(number);
        }
    }

    /// Points that a program wrote are no evidence, but do stand against any commas.
    pub(crate) fn without_points(self) -> Self {
        Self { marks: [self.marks[1]; 2], ..self }
    }

    fn number(&mut self, text: &str) {
        if let Some(mark) = numbers::mark_shown(text) {
            self.marks[mark as usize] = true;
        }
    }

    fn date(&mut self, text: &str) {
        if let Ok((WrittenDate::Only(_, order), _)) = dates::date(text) {
            self.orders[order as usize] = true;
        }
    }
}

/// What is known of how a file writes its values.
#[derive(Clone, Copy)]
pub(crate) struct Conventions<'a> {
    pub(crate) options: &'a Options,
    /// What the first rows show.
    pub(crate) opening: ConventionsShown,
    /// What all rows show. That takes a second reading, so it is asked for only at need.
    pub(crate) whole: &'a (dyn Fn() -> ConventionsShown + Sync),
    /// Commas part the cells, so a price's lone point is a decimal one, as in the canonical CSV.
    pub(crate) comma_separated: bool,
}

impl Conventions<'_> {
    /// Which of two readings the file supports, if it supports just one.
    fn settle(&self, shown: impl Fn(ConventionsShown) -> [bool; 2]) -> Option<usize> {
        let opening = shown(self.opening);
        let [first, second] = if opening == [false; 2] { shown((self.whole)()) } else { opening };
        (first != second).then_some(usize::from(second))
    }
}

/// Reads the numbers and times of one file by its conventions, on one thread.
pub(crate) struct ValueReader<'a> {
    conventions: Conventions<'a>,
    clock: Clock,
    /// The clock's zone.
    zone: Zone,
    zone_is_settled: bool,
    /// The time whose date a bare time of day takes, while the end of its order is read.
    start: Option<Timestamp>,
    /// A clock that no venue keeps, by which a time with no offset reads otherwise.
    far_clock: Option<Clock>,
    /// A lone point in a price is a decimal one.
    price_point_is_decimal: bool,
    /// A lone point in a quantity is a decimal one.
    quantity_point_is_decimal: bool,
}

impl<'a> ValueReader<'a> {
    pub(crate) fn new(conventions: Conventions<'a>, zone: &Zone) -> Self {
        let [point, comma] = conventions.opening.marks;
        let point_is_decimal = |is_suggested: bool| match conventions.options.decimal_mark {
            Some(mark) => mark == DecimalMark::Point,
            None => is_suggested && !comma,
        };
        let stated = conventions.options.mapping.zone.as_ref();
        let zone = stated.unwrap_or(zone).clone();
        Self {
            conventions,
            clock: Clock::new(zone.clone()),
            zone,
            start: None,
            far_clock: None,
            zone_is_settled: stated.is_some(),
            price_point_is_decimal: point_is_decimal(point || conventions.comma_separated),
            quantity_point_is_decimal: point_is_decimal(point),
        }
    }

    /// A reader for a format that has one way to write each value.
    pub(crate) fn canonical(zone: &Zone) -> ValueReader<'static> {
        static OPTIONS: LazyLock<Options> = LazyLock::new(|| Options {
            decimal_mark: Some(DecimalMark::Point),
            ..Options::default()
        });
        let opening = ConventionsShown::default();
        let whole = &ConventionsShown::default;
        ValueReader::new(
            Conventions { options: &OPTIONS, opening, whole, comma_separated: true },
            zone,
        )
    }

    #[inline]
    pub(crate) fn price(&self, text: &str) -> Result<Price, CellError> {
        let read = |text: &str| self.number(text, self.price_point_is_decimal, Price::parse);
        read(text).or_else(|_| read(&numbers::without_currency(text)))
    }

    #[inline]
    pub(crate) fn quantity(&self, text: &str) -> Result<Quantity, CellError> {
        self.number(text, self.quantity_point_is_decimal, parse_quantity)
    }

    #[inline]
    fn number<T>(
        &self,
        text: &str,
        point_is_decimal: bool,
        parse: fn(&[u8]) -> Result<T, Expected>,
    ) -> Result<T, CellError> {
        let as_it_stands = parse(text.as_bytes());
        if as_it_stands.is_ok() && (point_is_decimal || !numbers::point_may_group(text.as_bytes()))
        {
            return Ok(as_it_stands?);
        }
        match self.plain(text)? {
            Some(plain) => Ok(parse(plain.as_bytes())?),
            None => Ok(as_it_stands?),
        }
    }

    #[cold]
    fn plain(&self, text: &str) -> Result<Option<String>, CellError> {
        let readings =
            [DecimalMark::Point, DecimalMark::Comma].map(|mark| numbers::plain(text, mark));
        let choice = match (&readings, self.conventions.options.decimal_mark) {
            (_, Some(mark)) => mark as usize,
            ([Some(point), Some(comma)], None) if point != comma => {
                let advice = "pass `decimal = point` or `decimal = comma`";
                self.conventions.settle(|shown| shown.marks).ok_or(CellError::Ambiguous(advice))?
            }
            ([point, _], None) => usize::from(point.is_none()),
        };
        Ok(readings.into_iter().nth(choice).flatten())
    }

    /// Reads a time that has its own date, or that takes the one in the options.
    #[inline]
    pub(crate) fn time(&mut self, text: &str) -> Result<Timestamp, CellError> {
        self.time_on(text, None::<fn(&Self) -> _>)
    }

    /// Reads a time. `date` reads the row's date column, and is called if the time has no date.
    #[inline]
    pub(crate) fn time_on(
        &mut self,
        text: &str,
        date: Option<impl FnOnce(&Self) -> Result<Date, CellError>>,
    ) -> Result<Timestamp, CellError> {
        self.clock.parse(text.as_bytes()).or_else(|_| self.other_time(text, date))
    }

    /// Reads a time if it is in RFC 3339, with or without an offset.
    pub(crate) fn rfc3339_time(&mut self, text: &str) -> Option<Timestamp> {
        self.clock.parse(text.as_bytes()).ok()
    }

    /// The instant of a clock reading that has no offset.
    #[inline]
    pub(crate) fn local_time(&mut self, date: Date, clock_ns: i64) -> Result<Timestamp, CellError> {
        Ok(self.clock.local(date, clock_ns)?)
    }

    /// Runs `read` with the date of `start` for any time that has none.
    pub(crate) fn after<T>(
        &mut self,
        start: Option<Timestamp>,
        read: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.start = start;
        let outcome = read(self);
        self.start = None;
        outcome
    }

    /// Runs `read` with another clock for the times that have no offset.
    pub(crate) fn by_clock<T>(
        &mut self,
        clock: &mut Clock,
        read: impl FnOnce(&mut Self) -> T,
    ) -> T {
        std::mem::swap(&mut self.clock, clock);
        let outcome = read(self);
        std::mem::swap(&mut self.clock, clock);
        outcome
    }

    /// Whether `time`, which `read` gave, was written with no offset.
    pub(crate) fn is_local(
        &mut self,
        time: Timestamp,
        read: impl FnOnce(&mut Self) -> Option<Timestamp>,
    ) -> bool {
        let new = || Some(Clock::new("Etc/GMT+12".parse().ok()?));
        let Some(mut clock) = self.far_clock.take().or_else(new) else { return false };
        let is_local = self.by_clock(&mut clock, read) != Some(time);
        self.far_clock = Some(clock);
        is_local
    }

    /// The date for a time of day in a table with no date column.
    pub(crate) fn given_date(&self) -> Result<Date, CellError> {
        if let Some(start) = self.start {
            return Ok(self.zone.local(start).0);
        }
        let missing = Expected("a date as well: in this cell, in a date column or from `date`");
        Ok(self.conventions.options.date.ok_or(missing)?)
    }

    /// Reads a time of a format that is defined to be in UTC, unless the mapping says otherwise.
    pub(crate) fn utc_time(&mut self, text: &str) -> Result<Timestamp, CellError> {
        if !self.zone_is_settled {
            self.zone = Zone::utc();
            self.clock = Clock::new(Zone::utc());
            self.zone_is_settled = true;
        }
        self.time(text)
    }

    fn other_time(
        &mut self,
        text: &str,
        date: Option<impl FnOnce(&Self) -> Result<Date, CellError>>,
    ) -> Result<Timestamp, CellError> {
        let Conventions { options, opening, whole, .. } = self.conventions;
        let unit_ns = options.mapping.time_unit_ns;
        let has_date = date.is_some() || options.date.is_some() || self.start.is_some();
        let number = BareNumber::parse(text);
        match number {
            Some(number) if unit_ns.is_some() || has_date && number.width <= 5 => {
                let date = date.map_or_else(|| self.given_date(), |date| date(self))?;
                let clock_ns = match unit_ns {
                    Some(unit_ns) => number.after_midnight(unit_ns)?,
                    None => opening.times.read(number, date, || whole().times)?,
                };
                return self.local_time(date, clock_ns);
            }
            Some(number) if number.width == 6 && opening.times.are_seconds() => {
                return Err(Expected("seconds after midnight, as in the other rows").into());
            }
            _ => {}
        }
        let only_a_time = text.bytes().take(3).any(|byte| byte == b':')
            || date.is_some() && text.split('.').next().is_some_and(|whole| whole.len() == 6)
            || has_date && number.is_some_and(|number| number.width == 6);
        let may_count_from_midnight = has_date && number.is_some_and(|number| number.width <= 14);
        self.written_time(text, date, only_a_time).map_err(|error| match error {
            CellError::Wrong(expected) if may_count_from_midnight && expected != NOT_A_DATE => {
                NO_UNIT.into()
            }
            _ => error,
        })
    }

    fn written_time(
        &mut self,
        text: &str,
        date: Option<impl FnOnce(&Self) -> Result<Date, CellError>>,
        only_a_time: bool,
    ) -> Result<Timestamp, CellError> {
        let (date, time) = match date {
            Some(date) if only_a_time => (date(self)?, text),
            None if only_a_time => (self.given_date()?, text),
            _ => match dates::unix_time(text) {
                Some(time) => return Ok(time?),
                None => self.date(text)?,
            },
        };
        let (clock_ns, offset) = dates::time_of_day(time)?;
        Ok(self.clock.at(date, clock_ns, offset.as_bytes())?)
    }

    /// Reads a cell that holds a date, and at most the midnight that a spreadsheet adds.
    pub(crate) fn whole_date(&self, text: &str) -> Result<Date, CellError> {
        match self.date(text) {
            Ok((date, rest))
                if rest.is_empty() || dates::time_of_day(rest).is_ok_and(|(ns, _)| ns == 0) =>
            {
                Ok(date)
            }
            Err(ambiguous @ CellError::Ambiguous(_)) => Err(ambiguous),
            _ => Err(NOT_A_DATE.into()),
        }
    }

    fn date<'t>(&self, text: &'t str) -> Result<(Date, &'t str), CellError> {
        let (written, rest) = dates::date(text)?;
        let date = match (written, self.conventions.options.date_order) {
            (WrittenDate::Only(_, order), Some(given)) if order != given => {
                return Err(Expected("a date in the order that `date_order` gives").into());
            }
            (WrittenDate::Clear(date) | WrittenDate::Only(date, _), _) => date,
            (WrittenDate::Either(dates), Some(order)) => dates[order as usize],
            (WrittenDate::Either(dates), None) => {
                const { assert!(DateOrder::DayFirst as usize == 0) };
                let advice = "pass `date_order = dmy` or `date_order = mdy`";
                let order = self.conventions.settle(|shown| shown.orders);
                dates[order.ok_or(CellError::Ambiguous(advice))?]
            }
        };
        Ok((date, rest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with<T>(others: &[&str], read: impl FnOnce(&mut ValueReader<'_>) -> T) -> T {
        let mut whole = ConventionsShown::default();
        for text in others {
            whole.note(text);
        }
        let conventions = Conventions {
            options: &Options::default(),
            opening: ConventionsShown::default(),
            whole: &|| whole,
            comma_separated: false,
        };
        read(&mut ValueReader::new(conventions, &"Europe/Bucharest".parse().unwrap()))
    }

    #[test]
    fn an_ambiguous_number_is_settled_by_the_file_or_refused() {
        let quantity = |others| with(others, |values| values.quantity("500.000"));
        assert_eq!(quantity(&["0,505"]), Ok(500_000));
        assert_eq!(quantity(&["0.505"]), Ok(500));
        assert!(matches!(quantity(&["12"]), Err(CellError::Ambiguous(_))));
        assert!(matches!(quantity(&["0,5", "0.5"]), Err(CellError::Ambiguous(_))));
        assert_eq!(with(&[], |values| values.quantity("1 000 000")), Ok(1_000_000));
        assert_eq!(with(&["0,5"], |values| values.price("-1.234")), Ok(Price(-1234 * Price::ONE)));
    }

    #[test]
    fn every_way_of_writing_one_time_reads_alike() {
        let expected = Ok(Timestamp(1_677_672_000_500_000_000));
        for text in [
            "2023-03-01 14:00:00,5",
            "01.03.2023 14:00:00.500",
            "1/3/2023 2:00:00.5 PM",
            "2023/03/01 12:00:00.5 UTC",
            "01-Mar-2023 14:00:00.5",
            "March 1, 2023 14:00:00.5",
            "20230301-14:00:00.5",
            "20230301T120000.5Z",
            "20230301140000.5",
            "1677672000.5",
            "1677672000500",
            "1677672000500000",
            "1677672000500000000",
        ] {
            assert_eq!(with(&["31/03/2023"], |values| values.time(text)), expected, "{text}");
        }
        let date = |values: &ValueReader<'_>| values.whole_date("01.03.2023");
        assert_eq!(with(&[], |values| values.time_on("14:00:00.5", Some(date))), expected);
    }

    #[test]
    fn doubtful_times_are_refused() {
        let time = |text| with(&[], |values| values.time(text));
        assert!(matches!(time("03/04/2023 10:00"), Err(CellError::Ambiguous(_))));
        for text in [
            "44986.5",
            "1.67767E+18",
            "01/03/23 10:00",
            "2023-03-01",
            "10:00:00",
            "",
            "2023-03-01 10:00 EET",
        ] {
            assert!(matches!(time(text), Err(CellError::Wrong(_))), "{text}");
        }
    }
}
