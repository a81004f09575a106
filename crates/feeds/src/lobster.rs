//! LOBSTER message files.

use firmquote_model::{
    Clock, DAY_NS, Date, Event, Expected, Flaw, Kind, OrderId, Price, SECOND_NS, Side, digits,
};

use crate::file_name::{date_in, symbol_in};
use crate::itch::new_york;
use crate::reading::{AnyReading, Result};
use crate::table::{Failure, Header, Row, Table, Text, Unread, unless_null};

const NAMES: [&str; 7] = ["time", "type", "order id", "size", "price", "direction", "participant"];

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
    let (name, options) = (reading.origin.name(), reading.options);
    let missing = |what, flag| {
        reading.error(format!(
            "LOBSTER holds no {what}, and the file's name does not give one: pass {flag}"
        ))
    };
    let date = options
        .date
        .or_else(|| date_in(&name))
        .ok_or_else(|| missing("date", "--date YYYY-MM-DD"))?;
    let symbol = options
        .symbol
        .as_deref()
        .or_else(|| symbol_in(&name))
        .ok_or_else(|| missing("symbol", "--symbol"))?;
    let start = text.input.peek(4_096).map_err(|error| reading.error(error))?;
    let first = lines(start).next().unwrap_or_default();
    let has_header = first.first().is_some_and(|cell| cell.iter().any(u8::is_ascii_alphabetic))
        && !is_message(&first);
    let header = Header::new(&NAMES.map(Into::into)[..first.len().clamp(6, 7)]);
    let mut clock = Clock::new(new_york());
    Table::without_header(text, reading, header)?.in_turn(
        &[],
        reading,
        |row, line, _, reading| {
            if line == 1 && has_header {
                return Ok(());
            }
            message(row, line, (date, symbol), &mut clock, reading)
        },
    )?;
    reading.held = "LOBSTER rows, none about a visible order".to_owned();
    Ok(())
}

/// Seconds since midnight, and whether they had to be rounded: some files show a float's noise.
fn clock_ns(text: &str) -> std::result::Result<(i64, bool), Unread> {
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

fn message(
    row: Row<'_>,
    line: u64,
    (date, symbol): (Date, &str),
    clock: &mut Clock,
    reading: &mut AnyReading<'_>,
) -> std::result::Result<(), Failure> {
    let whole = |text: &str| text.parse::<i64>().map_err(|_| Expected("a whole number").into());
    let (clock_ns, is_rounded) = row.required(Some(0), clock_ns)?;
    let time = clock.local(date, clock_ns).map_err(|expected| row.fault(Some(0), expected))?;
    let price = row.required(Some(4), whole)?;
    let kind = match (row.cell(Some(1)), price) {
        ("1", _) => Some(Kind::Add),
        ("2", _) => Some(Kind::Reduce),
        ("3", _) => Some(Kind::Cancel),
        ("4", _) => Some(Kind::Fill),
        ("7", -1) => Some(Kind::Halt),
        ("7", 1) => Some(Kind::Resume),
        // Trades of hidden orders, crosses, and quoting during a halt.
        ("5" | "6", _) | ("7", 0) => None,
        ("7", _) => return Err(row.fault(Some(4), Expected("-1, 0 or 1 for a halt")).into()),
        _ => return Err(row.fault(Some(1), Expected("1 to 7")).into()),
    };
    let event =
        match kind {
            Some(kind) if kind.names_an_order() => Some(Event {
                account: unless_null(row.name(Some(6))?),
                side: Some(row.required(Some(5), |text| match text {
                    "1" => Ok(Side::Buy),
                    "-1" => Ok(Side::Sell),
                    _ => Err(Expected("1 or -1").into()),
                })?),
                price: Some(Price(
                    price
                        .checked_mul(Price::ONE / 10_000)
                        .ok_or_else(|| row.fault(Some(4), Expected("a smaller price")))?,
                )),
                quantity: Some(row.required(Some(3), |text| {
                    Ok(firmquote_model::parse_quantity(text.as_bytes())?)
                })?),
                ..Event::on(time, kind, OrderId::Number(row.required(Some(2), whole)? as u64))
            }),
            _ => kind.map(|kind| Event::bare(time, kind)),
        };
    reading.records += 1;
    if is_rounded {
        reading.sink.flaw(Flaw::RoundedTime, line, Some(time), row.cell(Some(0)));
    }
    Ok(event.map_or(Ok(()), |event| reading.named_event(symbol, &event, line))?)
}
