//! What a message says: an order's state, or a symbol's.

use firmquote_model::{
    DAY_NS, Date, EVERY_SYMBOL, Expected, Kind, Price, Side, TimeInForce, Timestamp, digits,
    parse_clock, parse_quantity,
};

use super::message::Message;
use crate::Options;
use crate::reading::wrong;
use crate::reports::{Bar, Body, Item, Occasion, Report, State};

/// A value, or why the message is a bad row.
type Parsed<T> = Result<T, String>;

fn optional<'a, T>(
    message: &Message<'a>,
    tag: u32,
    read: impl FnOnce(&'a [u8]) -> Result<T, Expected>,
) -> Parsed<Option<T>> {
    let fault = |value, expected| {
        wrong(format_args!("tag {tag}"), &String::from_utf8_lossy(value), expected)
    };
    message.get(tag).map(|value| read(value).map_err(|expected| fault(value, expected))).transpose()
}

fn text(message: &Message<'_>, tag: u32) -> Parsed<Option<String>> {
    optional(message, tag, |value| {
        String::from_utf8(value.to_vec()).map_err(|_| Expected("ASCII or UTF-8 text"))
    })
}

fn missing(tags: &str, what: &str) -> String {
    format!("tag {tags} is missing: expected {what}")
}

/// The time of the event, or failing that of the message.
pub(super) fn time(message: &Message<'_>) -> Parsed<Timestamp> {
    let read = |value: &[u8]| {
        const NOT_A_TIME: Expected = Expected("a UTC time such as 20230301-08:00:12.500");
        let Some((day, [b'-', clock @ ..])) = value.split_at_checked(8) else {
            return Err(NOT_A_TIME);
        };
        let [year, month, day] =
            [&day[..4], &day[4..6], &day[6..]].map(|part| digits(part).ok_or(NOT_A_TIME));
        let (clock_ns, [] | b"Z") = parse_clock(clock)? else { return Err(NOT_A_TIME) };
        let date = Date::new(year?, month?, day?)?;
        Timestamp::plausible(i128::from(date.days()) * i128::from(DAY_NS) + i128::from(clock_ns))
    };
    let tag = if message.get(60).is_some() { 60 } else { 52 };
    optional(message, tag, read)?.ok_or_else(|| missing("60 or 52", "a time"))
}

/// The item that a message gives, if it bears on the book or the phase.
pub(super) fn item(message: &Message<'_>, line: u64, options: &Options) -> Parsed<Option<Item>> {
    let kind = message.get(35).ok_or_else(|| missing("35", "the message's type"))?;
    let body = match kind {
        b"8" => execution(message)?.map(|report| Body::Order(Box::new(report))),
        b"f" | b"h" => status(message, kind).map(Body::Status),
        _ => None,
    };
    let Some(body) = body else { return Ok(None) };
    let symbol = text(message, 55)?.filter(|symbol| symbol != "[N/A]").or(text(message, 48)?);
    let symbol = symbol.or_else(|| {
        if kind == b"h" { Some(EVERY_SYMBOL.to_owned()) } else { options.symbol.clone() }
    });
    let symbol = symbol.ok_or_else(|| missing("55", "a symbol, or the option `symbol`"))?;
    Ok(Some(Item {
        time: time(message)?,
        sequence: None,
        position: line,
        is_late: false,
        symbol,
        body,
    }))
}

/// The name of a message that may change the book, but is not read.
pub(super) fn unread(message: &Message<'_>) -> Option<&'static str> {
    match message.get(35)? {
        b"S" | b"i" | b"Z" | b"b" | b"AI" => Some("a message about quotes"),
        b"r" | b"BZ" => Some("a mass cancel report"),
        _ => None,
    }
}

fn status(message: &Message<'_>, kind: &[u8]) -> Option<Kind> {
    let status = message.number(if kind == b"f" { 326 } else { 340 });
    let phase = message.get(625);
    let open = if phase.is_none_or(|phase| phase == b"3") { Kind::Open } else { Kind::Auction };
    match (kind, status) {
        (b"f", Some(2)) => Some(Kind::Halt),
        (b"f", Some(3)) => Some(Kind::Resume),
        (b"f", Some(17)) | (b"h", Some(2)) => Some(open),
        (b"f", Some(18)) | (b"h", Some(3)) => Some(Kind::Close),
        (b"f", Some(21)) | (b"h", Some(1 | 4 | 5)) => Some(Kind::Auction),
        (_, None) => phase.map(|_| open),
        _ => None,
    }
}

fn execution(message: &Message<'_>) -> Parsed<Option<Report>> {
    let status = message.get(39).unwrap_or_default();
    let kind =
        message.get(150).or(message.get(39)).ok_or_else(|| missing("150", "the report's type"))?;
    let occasion = match (kind, message.get(20).unwrap_or(b"0")) {
        (b"G" | b"H", _) | (_, b"1" | b"2") => Occasion::Correction,
        // A pending or rejected request may show the terms that were asked for, and changes nothing.
        (b"6" | b"E" | b"8", _) => return Ok(None),
        _ if status == b"8" => return Ok(None),
        (b"4" | b"C", _) => Occasion::End,
        (b"F" | b"1" | b"2", b"0") => {
            let quantity = optional(message, 32, parse_quantity)?.unwrap_or(0);
            Occasion::Trade(quantity, optional(message, 31, Price::parse)?)
        }
        _ if matches!(status, b"2" | b"4" | b"C") => Occasion::End,
        _ if kind == b"3" || status == b"3" => Occasion::DoneForDay,
        _ if kind == b"A" || status == b"A" => Occasion::Pending,
        (b"0", b"0") => Occasion::New,
        (b"L", _) => Occasion::Switch,
        ([b'0'..=b'9' | b'A'..=b'N'], _) => Occasion::Change,
        _ => {
            return Err(wrong(
                "tag 150",
                &String::from_utf8_lossy(kind),
                "expected a FIX execution type",
            ));
        }
    };
    let client_id = text(message, 11)?;
    let former_client_id = text(message, 41)?;
    let id = text(message, 37)?.filter(|id| id != "NONE").or_else(|| client_id.clone());
    let mut state = state(message)?;
    state.triggered |= kind == b"L";
    // Pending statuses hide whether the order is suspended.
    let is_suspended = kind == b"9" || status == b"9" || message.get(636) == Some(b"N");
    state.bars[Bar::Inactive as usize] =
        (is_suspended || !matches!(status, b"6" | b"E")).then_some(is_suspended);
    if matches!(status, b"2" | b"4" | b"C") {
        state.remaining = Some(0);
    }
    if state.remaining.is_none() && occasion == Occasion::New {
        return Err(missing("151", "the quantity that remains"));
    }
    let id = id.ok_or_else(|| missing("37", "the order's id"))?;
    Ok(Some(Report { occasion, id, client_id, former_client_id, state, ..Report::default() }))
}

fn state(message: &Message<'_>) -> Parsed<State> {
    let quantity = |tag| optional(message, tag, parse_quantity);
    let side = |value: &[u8]| match value {
        b"1" | b"3" => Ok(Side::Buy),
        b"2" | b"4" | b"5" | b"6" => Ok(Side::Sell),
        _ => Err(Expected("1 for buy, or 2, 5 or 6 for sell")),
    };
    let unfilled = || {
        Ok::<_, String>(
            quantity(38)?.zip(quantity(14)?).map(|(all, filled)| all.saturating_sub(filled)),
        )
    };
    let order_type = message.get(40);
    let validity = message.get(59);
    let mut bars = [None; 6];
    // Limit, stop limit, and market with the rest left as a limit.
    bars[Bar::Type as usize] = order_type.map(|it| !matches!(it, b"2" | b"4" | b"7" | b"8" | b"K"));
    bars[Bar::Stop as usize] = order_type.map(|it| it == b"4");
    // At the opening, immediate or cancel, fill or kill, at the close, at a crossing, for auctions.
    bars[Bar::Validity as usize] =
        validity.map(|it| matches!(it, b"2" | b"3" | b"4" | b"7" | b"9" | b"B"));
    Ok(State {
        account: text(message, 1)?,
        side: optional(message, 54, side)?,
        price: optional(message, 44, Price::parse)?,
        remaining: quantity(151)?.map_or_else(unfilled, |left| Ok(Some(left)))?,
        display: quantity(1138)?.or(quantity(111)?),
        time_in_force: validity
            .map(|it| if matches!(it, b"1" | b"6") { TimeInForce::Gtc } else { TimeInForce::Day }),
        bars,
        triggered: message.get(636) == Some(b"Y"),
    })
}
