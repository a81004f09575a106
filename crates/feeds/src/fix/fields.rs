//! Reading the values of a message's fields.

use firmquote_model::{DAY_NS, Date, Expected, Timestamp, digits, parse_clock};

use super::message::Message;
use crate::reading::wrong;

/// A value, or why the message is a bad row.
pub(super) type Parsed<T> = Result<T, String>;

pub(super) fn optional<'a, T>(
    message: &Message<'a>,
    tag: u32,
    read: impl FnOnce(&'a [u8]) -> Result<T, Expected>,
) -> Parsed<Option<T>> {
    let fault = |value, expected| {
        wrong(format_args!("tag {tag}"), &String::from_utf8_lossy(value), expected)
    };
    message.get(tag).map(|value| read(value).map_err(|expected| fault(value, expected))).transpose()
}

pub(super) fn text(message: &Message<'_>, tag: u32) -> Parsed<Option<String>> {
    optional(message, tag, |value| {
        String::from_utf8(value.to_vec()).map_err(|_| Expected("ASCII or UTF-8 text"))
    })
}

pub(super) fn missing(tags: &str, what: &str) -> String {
    format!("tag {tags} is missing: expected {what}")
}

pub(super) fn is_set(message: &Message<'_>, tag: u32) -> bool {
    message.get(tag) == Some(b"Y")
}

const NOT_A_TIME: Expected = Expected("a UTC time such as 20230301-08:00:12.500");

pub(super) fn parse_date(value: &[u8]) -> Result<Date, Expected> {
    if value.len() != 8 {
        return Err(NOT_A_TIME);
    }
    let [year, month, day] =
        [&value[..4], &value[4..6], &value[6..]].map(|part| digits(part).ok_or(NOT_A_TIME));
    Date::new(year?, month?, day?)
}

pub(super) fn parse_time(value: &[u8]) -> Result<Timestamp, Expected> {
    let Some((day, [b'-', clock @ ..])) = value.split_at_checked(8) else {
        return Err(NOT_A_TIME);
    };
    let (clock_ns, [] | b"Z") = parse_clock(clock)? else { return Err(NOT_A_TIME) };
    let date = parse_date(day)?;
    Timestamp::plausible(i128::from(date.days()) * i128::from(DAY_NS) + i128::from(clock_ns))
}

/// The time in a tag, if it can be read.
pub(super) fn time_in(message: &Message<'_>, tag: u32) -> Option<Timestamp> {
    parse_time(message.get(tag)?).ok()
}

/// The time of the event, or failing that of the message's first sending.
pub(super) fn time(message: &Message<'_>) -> Parsed<Timestamp> {
    let tag = match message.get(60) {
        Some(_) => 60,
        None if time_in(message, 122).is_some() => 122,
        None => 52,
    };
    optional(message, tag, parse_time)?.ok_or_else(|| missing("60 or 52", "a time"))
}

/// When the message was sent. Unlike the time of its event, that is never old.
pub(super) fn sending_time(message: &Message<'_>) -> Option<Timestamp> {
    time_in(message, 52).or_else(|| time_in(message, 60))
}

/// A number without the zeros that end its fraction, so that 10.50 and 10.5 are the same.
pub(super) fn plain_number(mut value: &[u8]) -> &[u8] {
    if value.contains(&b'.') {
        while let [rest @ .., b'0'] = value {
            value = rest;
        }
    }
    value.strip_suffix(b".").unwrap_or(value)
}

/// The symbol that the message itself gives.
pub(super) fn symbol(message: &Message<'_>) -> Parsed<Option<String>> {
    Ok(text(message, 55)?.filter(|symbol| symbol != "[N/A]").or(text(message, 48)?))
}
