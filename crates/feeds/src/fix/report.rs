//! What a message says: an order's state, or a symbol's.

use firmquote_model::{
    EVERY_SYMBOL, Expected, Kind, Price, Side, TimeInForce, Timestamp, Zone, parse_quantity,
};

use super::codes;
use super::fields::{self, Parsed, missing, optional, parse_date, plain_number, text, time_in};
use super::message::Message;
use crate::Options;
use crate::reading::wrong;
use crate::reports::{Bar, Body, Item, Occasion, Report, Scheme, State};

/// What a message amounts to.
pub(super) enum Meaning {
    Item(Item),
    /// It bears on no order and no phase.
    Harmless,
    /// It was not understood, for this reason.
    Unread(String),
}

pub(super) fn meaning(
    message: &Message<'_>,
    line: u64,
    options: &Options,
    zone: &Zone,
) -> Parsed<Meaning> {
    let kind = message.get(35).ok_or_else(|| missing("35", "the message's type"))?;
    let body = match kind {
        b"8" => match execution(message, zone)? {
            Some(report) => Body::Order(Box::new(report)),
            None => return Ok(Meaning::Harmless),
        },
        b"f" | b"h" => match status(message, kind) {
            Some(status) => Body::Status(status),
            None => {
                let unread = codes::unread_status(message, kind);
                return Ok(unread.map_or(Meaning::Harmless, Meaning::Unread));
            }
        },
        _ if codes::is_harmless(kind) => return Ok(Meaning::Harmless),
        _ => return Ok(Meaning::Unread(codes::unread_type(kind))),
    };
    let symbol = fields::symbol(message)?.or_else(|| {
        if kind == b"h" { Some(EVERY_SYMBOL.to_owned()) } else { options.symbol.clone() }
    });
    let symbol = symbol.ok_or_else(|| missing("55", "a symbol, or the option `symbol`"))?;
    let time = fields::time(message)?;
    let unread = match &body {
        Body::Order(report) => codes::unread_report(message, report, time),
        _ => codes::unread_phase(message, kind),
    };
    Ok(Meaning::Item(Item { unread, ..Item::new(time, line, symbol, body) }))
}

/// What a report says of the instrument and venue behind its symbol.
fn identity(message: &Message<'_>) -> Vec<(Scheme, String)> {
    let lossy = |value| String::from_utf8_lossy(value).into_owned();
    let mut identity = Vec::new();
    if let Some(id) = message.get(48) {
        let scheme = match message.get(22) {
            Some(b"4") => Scheme::Isin,
            source => Scheme::SecurityId(source.map(lossy)),
        };
        identity.push((scheme, lossy(id)));
    }
    for (tag, scheme) in [
        (207, Scheme::Exchange),
        (100, Scheme::Destination),
        (65, Scheme::Suffix),
        (200, Scheme::MaturityMonth),
        (541, Scheme::MaturityDate),
        (201, Scheme::PutOrCall),
        (202, Scheme::Strike),
    ] {
        if let Some(value) = message.get(tag) {
            identity.push((scheme, lossy(if tag == 202 { plain_number(value) } else { value })));
        }
    }
    identity
}

/// The end of the date in a tag, if it can be read.
fn end_of_date(message: &Message<'_>, tag: u32, zone: &Zone) -> Option<Timestamp> {
    let date = parse_date(message.get(tag)?).ok().filter(|date| date.is_plausible())?;
    Some(zone.day(date).end)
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

fn execution(message: &Message<'_>, zone: &Zone) -> Parsed<Option<Report>> {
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
    let mut state = state(message, zone)?;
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
    let keeps_count = state.filled.is_some();
    let identity = identity(message);
    Ok(Some(Report {
        occasion,
        id,
        client_id,
        former_client_id,
        state,
        keeps_count,
        identity,
        ..Report::default()
    }))
}

fn state(message: &Message<'_>, zone: &Zone) -> Parsed<State> {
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
        // This only checks the fills, so a value such as -1 is no reason to refuse the report.
        filled: quantity(14).ok().flatten(),
        expires: time_in(message, 126).or_else(|| end_of_date(message, 432, zone)),
        trade_date_end: end_of_date(message, 75, zone),
        display: quantity(1138)?.or(quantity(111)?),
        time_in_force: validity
            .map(|it| if matches!(it, b"1" | b"6") { TimeInForce::Gtc } else { TimeInForce::Day }),
        bars,
        triggered: message.get(636) == Some(b"Y"),
    })
}
