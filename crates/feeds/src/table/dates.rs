//! Dates and times as people and spreadsheets write them.

use firmquote_model::{DAY_NS, Date, Expected, HOUR_NS, Timestamp, digits, parse_clock};

use crate::DateOrder;

pub(super) const NOT_A_TIME: Expected =
    Expected("a date and time such as 2023-03-01T10:00:12.5+02:00, or a Unix time");
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// A date whose day and month may have to be told apart.
pub(super) enum WrittenDate {
    Clear(Date),
    /// It is a date in only this order.
    Only(Date, DateOrder),
    /// The date if the day is first, and if the month is.
    Either([Date; 2]),
}

/// Reads the date at the start of `text`, and returns what follows it.
pub(super) fn date(text: &str) -> Result<(WrittenDate, &str), Expected> {
    let number = |word: &str| digits(word.as_bytes()).ok_or(NOT_A_TIME);
    let (first, rest) = word(text);
    if matches!(first.len(), 8 | 14) && first.as_bytes()[0].is_ascii_digit() {
        let date = Date::new(number(&first[..4])?, number(&first[4..6])?, number(&first[6..8])?)?;
        return Ok((WrittenDate::Clear(date), &text[8..]));
    }
    let separators = ['-', '/', '.', ' ', ','];
    let dotted = rest.starts_with('.');
    let (second, rest) = word(rest.trim_start_matches(separators));
    let (third, rest) = word(rest.trim_start_matches(separators));
    let written = match (month(first), month(second)) {
        _ if first.len() == 4 && month(first).is_none() => {
            let month = month(second).map_or_else(|| number(second), Ok)?;
            WrittenDate::Clear(Date::new(number(first)?, month, number(third)?)?)
        }
        _ if third.len() == 2 => return Err(Expected("a date whose year has four digits")),
        _ if third.len() != 4 => return Err(NOT_A_TIME),
        (Some(month), _) => WrittenDate::Clear(Date::new(number(third)?, month, number(second)?)?),
        (_, Some(month)) => WrittenDate::Clear(Date::new(number(third)?, month, number(first)?)?),
        _ => {
            let year = number(third)?;
            let first = number(first)?;
            let second = number(second)?;
            match (Date::new(year, second, first), Date::new(year, first, second)) {
                (day_first, _) if dotted || first == second => WrittenDate::Clear(day_first?),
                (Ok(day_first), Ok(month_first)) => WrittenDate::Either([day_first, month_first]),
                (Ok(date), _) => WrittenDate::Only(date, DateOrder::DayFirst),
                (_, month_first) => WrittenDate::Only(month_first?, DateOrder::MonthFirst),
            }
        }
    };
    Ok((written, rest))
}

/// A leading run of digits, or of letters.
fn word(text: &str) -> (&str, &str) {
    let is_digits = text.starts_with(|c: char| c.is_ascii_digit());
    let same =
        |byte: &u8| if is_digits { byte.is_ascii_digit() } else { byte.is_ascii_alphabetic() };
    text.split_at(text.bytes().take_while(same).count())
}

fn month(word: &str) -> Option<u64> {
    let begins =
        |name: &&str| name.get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word));
    MONTHS.iter().position(begins).filter(|_| word.len() >= 3).map(|index| index as u64 + 1)
}

/// Reads the time of day that follows a date, and returns it with its UTC offset's text.
pub(super) fn time_of_day(text: &str) -> Result<(i64, String), Expected> {
    let text = text.trim_start_matches(['T', 't', ' ', ',', '-', '_', '\u{a0}']);
    let text = match word(text) {
        (run, rest) if run.len() == 6 && digits(run.as_bytes()).is_some() => {
            format!("{}:{}:{}{rest}", &run[..2], &run[2..4], &run[4..])
        }
        _ => text.to_owned(),
    };
    if text.is_empty() {
        return Err(Expected("a time of day as well as a date"));
    }
    let (clock_ns, rest) = parse_clock(text.as_bytes())?;
    let rest = text[text.len() - rest.len()..].trim_start();
    let (half, offset) = rest.split_at_checked(2).unwrap_or(("", rest));
    let afternoon = half.eq_ignore_ascii_case("pm");
    if !afternoon && !half.eq_ignore_ascii_case("am") {
        return Ok((clock_ns, rest.to_owned()));
    }
    if !(HOUR_NS..13 * HOUR_NS).contains(&clock_ns) {
        return Err(Expected("an hour from 1 to 12 before AM or PM"));
    }
    Ok((clock_ns % (DAY_NS / 2) + i64::from(afternoon) * DAY_NS / 2, offset.to_owned()))
}

/// Reads seconds, milli-, micro- or nanoseconds since 1970, if `text` is a bare number.
///
/// Only one unit can put a number between 1990 and 2100.
#[inline]
pub(super) fn unix_time(text: &str) -> Option<Result<Timestamp, Expected>> {
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    let fraction = fraction.trim_end_matches('0');
    let count = digits(whole.as_bytes())?;
    let part = digits(fraction.as_bytes())?;
    match whole.len() {
        0 => return None,
        5 => {
            return Some(Err(Expected(
                "a date and time: give seconds after midnight a date column or `date`, and format a spreadsheet's serial number as a date",
            )));
        }
        _ => {}
    }
    let decimals = match whole.len() {
        // YYYYMMDDhhmmss.
        14 => return None,
        ..=10 => 9,
        11..=13 => 6,
        15 | 16 => 3,
        _ => 0u32,
    };
    let Some(spare) = decimals.checked_sub(fraction.len() as u32) else {
        return Some(Err(Expected("a time no finer than a nanosecond")));
    };
    let unix_ns = i128::from(count) * 10i128.pow(decimals) + i128::from(part) * 10i128.pow(spare);
    Some(Timestamp::plausible(unix_ns))
}
