//! LOBSTER message files.

use std::ops::Range;

use firmquote_model::internal::Declaration;
use firmquote_model::{
    Clock, DAY_NS, Date, Event, Expected, Flaw, Kind, OrderId, Price, SECOND_NS, Side, Timestamp,
    digits, parse_quantity,
};

use crate::fate;
use crate::file_name::{date_of, own_name, symbol_in, window_in};
use crate::itch::new_york;
use crate::reading::{AnyReading, Result};
use crate::table::{BadRow, CellError, Failure, Header, Row, RowFault, Table, Text, unless_null};

const NAMES: [&str; 7] = ["time", "type", "order id", "size", "price", "direction", "participant"];

// The columns, as in `NAMES`.
const TIME: Option<usize> = Some(0);
const TYPE: Option<usize> = Some(1);
const ORDER_ID: Option<usize> = Some(2);
const SIZE: Option<usize> = Some(3);
const PRICE: Option<usize> = Some(4);
const DIRECTION: Option<usize> = Some(5);
const PARTICIPANT: Option<usize> = Some(6);

fn lines(start: &[u8]) -> impl Iterator<Item = Vec<&[u8]>> {
    let lines = start.split(|&byte| byte == b'\n' || byte == b'\r').filter(|line| !line.is_empty());
    lines.map(|line| line.split(|&byte| byte == b',').map(<[u8]>::trim_ascii).collect())
}

fn is_message(cells: &[&[u8]]) -> bool {
    matches!(cells, [time, [b'1'..=b'7'], _, _, _, b"1" | b"-1", ..]
        if cells.len() <= 7 && str::from_utf8(time).is_ok_and(|time| clock_ns(time).is_ok()))
}

/// Whether the first row is a message, or the second after a header.
pub(crate) fn recognises(start: &[u8]) -> bool {
    lines(start).take(2).any(|cells| is_message(&cells))
}

pub(crate) fn read(text: Text<'_>, reading: &mut AnyReading<'_>) -> Result<()> {
    let name = reading.origin.name();
    let options = reading.options;
    let date = date_of(reading);
    let missing = |what, flag| {
        reading.error(format!(
            "LOBSTER holds no {what}, and the file's name does not give one: pass {flag}"
        ))
    };
    let date = date.ok_or_else(|| missing("date", "`date = YYYY-MM-DD`"))?;
    // The option is also the filter of an audit, so it may differ from the name without a note.
    // A name such as `export_2012-06-21.csv` is not the vendor's, so its beginning is only a guess.
    let is_certain = |symbol: &&str| {
        own_name(&name).contains("_message") || !symbol.contains(char::is_lowercase)
    };
    let symbol = symbol_in(&name)
        .filter(is_certain)
        .or(options.symbol.as_deref())
        .or(symbol_in(&name))
        .ok_or_else(|| missing("symbol", "`symbol`"))?;
    let start = text.input.peek(4_096).map_err(|error| reading.error(error))?;
    let first = lines(start).next().unwrap_or_default();
    let has_header = first.first().is_some_and(|cell| cell.iter().any(u8::is_ascii_alphabetic))
        && !is_message(&first);
    let header = Header::new(&NAMES.map(Into::into)[..first.len().clamp(6, 7)]);
    let mut clock = Clock::new(new_york());
    let mut times: Option<Range<Timestamp>> = None;
    let mut headers = 0;
    Table::without_header(text, reading, header)?.in_turn_with_scope(
        &[],
        reading,
        |row, bad, _| scope(row, bad, date, symbol),
        |row, line, _, reading| {
            if line == 1 && has_header {
                headers += 1;
                return Ok(());
            }
            let time = message(row, line, date, symbol, &mut clock, reading)?;
            times = Some(times.take().map_or(time..time + 1, |times| hull(times, time..time + 1)));
            Ok(())
        },
    )?;
    reading.counts.records -= headers;
    if let Some((window, times)) = window_in(&name).zip(times) {
        declare_window(window, date, times, reading);
    }
    reading.held = "LOBSTER rows, none about a visible order".to_owned();
    Ok(())
}

fn hull(one: Range<Timestamp>, other: Range<Timestamp>) -> Range<Timestamp> {
    one.start.min(other.start)..one.end.max(other.end)
}

/// Declares the `window` in the file's name, widened to the `times` of its rows. Numbers that have
/// nothing in common with those times are not a window.
fn declare_window(
    window: Range<i64>,
    date: Date,
    times: Range<Timestamp>,
    reading: &mut AnyReading<'_>,
) {
    let zone = new_york();
    let window = zone.scheduled(date, window.start)..zone.scheduled(date, window.end);
    if times.start <= window.end && window.start < times.end {
        reading.sink.declare(Declaration::Covers(hull(window, times)));
    }
}

/// Fills in what is certain of a row that cannot be read.
fn scope(row: Row<'_>, bad: &mut BadRow, date: Date, symbol: &str) {
    // In a row that lost its beginning, any small number would pass for a time.
    let clock_ns = clock_ns(row.cell(TIME)).ok().filter(|_| bad.fits);
    bad.time = clock_ns.and_then(|(ns, _)| new_york().resolve(date, ns).ok());
    bad.symbol = Some(symbol.to_owned());
    if bad.fits && matches!(row.cell(TYPE), "1" | "2" | "3" | "4") {
        let account = row.name(PARTICIPANT).map(unless_null).unwrap_or_default();
        bad.account = (!account.is_empty()).then(|| account.to_owned());
    }
}

/// Seconds since midnight, and whether they had to be rounded: some files show a float's noise.
fn clock_ns(text: &str) -> std::result::Result<(i64, bool), CellError> {
    let (kept, excess) = text
        .split_at_checked(text.find('.').map_or(text.len(), |point| point + 10))
        .unwrap_or((text, ""));
    let read = Price::parse(kept.as_bytes()).ok().zip(digits(excess.as_bytes()));
    const { assert!(Price::ONE == SECOND_NS) };
    let (Price(ns), dropped) = read
        .filter(|(ns, _)| (0..DAY_NS).contains(&ns.0))
        .ok_or(Expected("seconds since midnight"))?;
    Ok((ns + i64::from(excess >= "5"), dropped > 0))
}

/// Reads a row, and returns its time.
fn message(
    row: Row<'_>,
    line: u64,
    date: Date,
    symbol: &str,
    clock: &mut Clock,
    reading: &mut AnyReading<'_>,
) -> std::result::Result<Timestamp, Failure> {
    let (clock_ns, is_rounded) = row.required(TIME, clock_ns)?;
    let time = clock.local(date, clock_ns).map_err(|expected| row.fault(TIME, expected))?;
    let price = row.required(PRICE, whole)?;
    let kind = match (row.cell(TYPE), price) {
        ("1", _) => Some(Kind::Add),
        ("2", _) => Some(Kind::Reduce),
        ("3", _) => Some(Kind::Cancel),
        ("4", _) => Some(Kind::Fill),
        ("7", -1) => Some(Kind::Halt),
        ("7", 1) => Some(Kind::Resume),
        // Trades of hidden orders, crosses, and quoting during a halt.
        ("5" | "6", _) | ("7", 0) => None,
        ("7", _) => return Err(row.fault(PRICE, Expected("-1, 0 or 1 for a halt")).into()),
        _ => return Err(row.fault(TYPE, Expected("1 to 7")).into()),
    };
    let event = match kind {
        Some(kind) if kind.names_an_order() => Some(order_event(row, time, kind, price)?),
        _ => kind.map(|kind| Event::bare(time, kind)),
    };
    reading.records += 1;
    if is_rounded {
        reading.sink.flaw(Flaw::RoundedTime, line, Some(time), row.cell(TIME));
    }
    match event {
        Some(event) => fate::apply(symbol, [event], line, reading)?,
        None => {
            reading.counts.harmless += 1;
            reading.sink.alive(time);
        }
    }
    Ok(time)
}

/// The event of a row about an order. `price` is in ten-thousandths.
fn order_event(
    row: Row<'_>,
    time: Timestamp,
    kind: Kind,
    price: i64,
) -> std::result::Result<Event<'_>, RowFault> {
    let account = unless_null(row.name(PARTICIPANT)?);
    let side = row.required(DIRECTION, |text| match text {
        "1" => Ok(Side::Buy),
        "-1" => Ok(Side::Sell),
        _ => Err(Expected("1 or -1").into()),
    })?;
    let units = price.checked_mul(Price::ONE / 10_000);
    let units = units.ok_or_else(|| row.fault(PRICE, Expected("a smaller price")))?;
    let quantity = row.required(SIZE, |text| Ok(parse_quantity(text.as_bytes())?))?;
    let id = OrderId::Number(row.required(ORDER_ID, whole)? as u64);
    Ok(Event {
        account,
        side: Some(side),
        price: Some(Price(units)),
        quantity: Some(quantity),
        ..Event::on(time, kind, id)
    })
}

fn whole(text: &str) -> std::result::Result<i64, CellError> {
    text.parse().map_err(|_| Expected("a whole number").into())
}
