//! Reading the values of a message's fields.

use std::cell::Cell;

use firmquote_model::{
    DAY_NS, Date, Expected, Price, Quantity, Side, Timestamp, digits, limits, parse_clock,
    parse_quantity,
};

use super::message::Message;
use crate::reading::wrong;
use crate::reports::{Name, Owners, Parties, TargetParties};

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

pub(super) fn text(message: &Message<'_>, tag: u32) -> Parsed<Option<Name>> {
    optional(message, tag, as_text)
}

pub(super) fn as_text(value: &[u8]) -> Result<Name, Expected> {
    Name::from_utf8(value).map_err(|_| Expected("ASCII or UTF-8 text"))
}

/// A value as text, for where it is only compared or shown.
pub(super) fn lossy(value: &[u8]) -> Name {
    Name::from_utf8(value).unwrap_or_else(|_| Name::from_utf8_lossy(value))
}

/// The venue's id of the order that a message is about.
pub(super) fn order_id(message: &Message<'_>) -> Parsed<Option<Name>> {
    Ok(text(message, 37)?.filter(|id| id != "NONE"))
}

/// Who sends a message to whom.
pub(super) fn direction(message: &Message<'_>) -> Name {
    between(message, 49, 56)
}

/// Who answers a message, and to whom.
pub(super) fn answering_direction(message: &Message<'_>) -> Name {
    between(message, 56, 49)
}

fn between(message: &Message<'_>, from: u32, to: u32) -> Name {
    let party = |tag| lossy(message.get(tag).unwrap_or_default());
    let mut name = party(from);
    name.push_str(" to ");
    name.push_str(&party(to));
    name
}

/// The tag that an answer has for the same party as a request has in `tag`.
pub(super) fn as_in_an_answer(tag: u32) -> u32 {
    const PAIRS: [[u32; 2]; 5] = [[49, 56], [50, 57], [115, 128], [116, 129], [142, 143]];
    let other = |&[a, b]: &[u32; 2]| [(a, b), (b, a)].into_iter().find(|pair| pair.0 == tag);
    PAIRS.iter().find_map(other).map_or(tag, |pair| pair.1)
}

/// The trader group and the firm in a message's parties.
pub(super) fn parties(message: &Message<'_>) -> Parties {
    let party = |role| message.party(448, 452, role).map(lossy);
    Parties { trader_group: party(76), firm: party(1) }
}

/// Whose orders or quotes a mass cancel is for.
pub(super) fn owners(message: &Message<'_>, session: &Name, account: Option<Name>) -> Owners {
    let mut targets = TargetParties::default();
    for (id, role) in message.parties(1462, 1464) {
        match role {
            Some(76) => targets.trader_groups.push(lossy(id)),
            Some(1) => targets.firms.push(lossy(id)),
            _ => targets.has_other_roles = true,
        }
    }
    Owners {
        session: session.clone(),
        account,
        trader_group: parties(message).trader_group,
        targets,
    }
}

/// The side in tag 54, if that is a buy or a sell.
pub(super) fn side(message: &Message<'_>) -> Option<Side> {
    match message.get(54)? {
        b"1" | b"3" => Some(Side::Buy),
        b"2" | b"4" | b"5" | b"6" => Some(Side::Sell),
        _ => None,
    }
}

pub(super) fn missing(tags: &str, what: &str) -> String {
    format!("tag {tags} is missing: expected {what}")
}

pub(super) fn is_set(message: &Message<'_>, tag: u32) -> bool {
    message.get(tag) == Some(b"Y")
}

/// How far two clocks may differ, or a report lag behind its event.
pub(super) const MOST_DRIFT_NS: i64 = 60_000_000_000;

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

/// The time at which a message takes effect. That of a restatement or a status report is its
/// sending, since its tag 60 may be from when the order was entered.
pub(super) fn effective_time(message: &Message<'_>) -> Parsed<Timestamp> {
    let time = time(message)?;
    let restates = matches!(message.get(150), Some(b"D" | b"I")) || message.get(20) == Some(b"3");
    if !restates {
        return Ok(time);
    }
    let sent = time_in(message, 122).or_else(|| time_in(message, 52));
    Ok(sent.filter(|&sent| sent - time > MOST_DRIFT_NS).unwrap_or(time))
}

/// Whether a date or a time is so far off that it stands for "never".
pub(super) fn is_never(value: &[u8]) -> bool {
    value.get(..4).and_then(digits).is_some_and(|year| year >= 2100)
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

/// How one instrument's prices and quantities are written.
#[derive(Default)]
pub(super) struct Numbers {
    /// Prices are whole numbers that stand for this many decimals.
    pub(super) price_decimals: u32,
    /// Quantities are counted in this decimal place.
    pub(super) quantity_decimals: u32,
    /// How many prices have been rounded.
    pub(super) rounded: Cell<u64>,
}

impl Numbers {
    pub(super) fn price(&self, message: &Message<'_>, tag: u32) -> Parsed<Option<Price>> {
        optional(message, tag, |value| match self.price_decimals {
            0 => Price::parse(value).or_else(|expected| self.round(value).ok_or(expected)),
            decimals => scaled(value, decimals),
        })
    }

    /// A price with more than nine decimals, which is the noise of a printed double.
    fn round(&self, value: &[u8]) -> Option<Price> {
        let point = value.iter().position(|&byte| byte == b'.')?;
        let (kept, excess) = value.split_at_checked(point + 10)?;
        digits(excess)?;
        let away_from_zero = if value[0] == b'-' { -1 } else { 1 };
        let step = if *excess.first()? >= b'5' { away_from_zero } else { 0 };
        let price = Price::parse(kept).ok()?.0.checked_add(step)?;
        self.rounded.set(self.rounded.get() + 1);
        Some(Price(price))
    }

    /// A quantity. -1 means that none applies.
    pub(super) fn quantity(&self, message: &Message<'_>, tag: u32) -> Parsed<Option<Quantity>> {
        if message.get(tag).map(plain_number) == Some(b"-1") {
            return Ok(None);
        }
        optional(message, tag, |value| match self.quantity_decimals {
            0 => parse_quantity(value).map_err(|expected| match Price::parse(value) {
                Ok(Price(1..)) if value.contains(&b'.') => Expected(
                    "a whole number, or `quantity_decimals` under [fix] in a `mapping` file",
                ),
                _ => expected,
            }),
            decimals => in_units(value, decimals)
                .ok_or(Expected("at most `quantity_decimals` decimals, and 10^15 such units")),
        })
    }
}

/// A whole number that stands for a price with so many decimals.
fn scaled(value: &[u8], decimals: u32) -> Result<Price, Expected> {
    let whole = str::from_utf8(plain_number(value)).ok().and_then(|text| text.parse::<i64>().ok());
    let price = whole.and_then(|whole| whole.checked_mul(10_i64.pow(Price::DECIMALS - decimals)));
    price.map(Price).ok_or(Expected("a whole number, since the mapping has `price_decimals`"))
}

/// A quantity in units of its decimal place `decimals`.
fn in_units(value: &[u8], decimals: u32) -> Option<Quantity> {
    let mut parts = plain_number(value).splitn(2, |&byte| byte == b'.');
    let whole = digits(parts.next()?)?;
    let fraction = parts.next().unwrap_or_default();
    let places_left = decimals.checked_sub(fraction.len().try_into().ok()?)?;
    let units = whole.checked_mul(10_u64.pow(decimals))?;
    let units = units.checked_add(digits(fraction)? * 10_u64.pow(places_left))?;
    (units <= limits::QUANTITY).then_some(units)
}
