//! Databento's CSV.

use firmquote_model::{Expected, Price, digits};

use super::{Mbo, Status, Subject, Translator};
use crate::reading::{AnyReading, Result};
use crate::table::{BadRow, CellError, Header, Row, Table, ValueReader};

/// Above any other layout's, if the header is Databento's.
pub(crate) fn score(header: &Header) -> usize {
    let has = |name| header.find(&[name]).is_ok_and(|found| found.is_some());
    if has("ts_event") && (has("rtype") || has("ts_recv") || has("instrument_id")) {
        100
    } else {
        0
    }
}

/// The headings of the columns that are read.
const HEADINGS: [&str; 12] = [
    "ts_event",
    "ts_recv",
    "publisher_id",
    "instrument_id",
    "symbol",
    "action",
    "order_id",
    "side",
    "price",
    "size",
    "flags",
    "is_trading",
];

fn column(header: &Header, heading: &str) -> Option<usize> {
    header.find(&[heading]).ok().flatten()
}

/// The column of each of [`HEADINGS`].
pub(crate) fn columns(header: &Header) -> [Option<usize>; HEADINGS.len()] {
    HEADINGS.map(|heading| column(header, heading))
}

/// Reads the table. `fractional` are the columns whose type holds fractions.
pub(crate) fn read(
    table: Table<'_>,
    fractional: &[usize],
    reading: &mut AnyReading<'_>,
) -> Result<()> {
    let [
        ts_event,
        ts_recv,
        publisher,
        instrument,
        symbol,
        action,
        order_id,
        side,
        price,
        size,
        flags,
        is_trading,
    ] = columns(&table.header);
    let is_mbo = [order_id, action, side, price, size].iter().all(Option::is_some)
        && column(&table.header, "bid_px_00").is_none();
    if !is_mbo && is_trading.is_none() {
        let message = "this Databento schema holds price levels or trades, and no orders: expected mbo or status";
        return Err(reading.error_at(table.header_line, message));
    }
    let mut translator = Translator::default();
    let has_float_prices = price.is_some_and(|column| fractional.contains(&column));
    let price_reader = if has_float_prices { read_float_price } else { read_price };
    let given = reading.options.given_symbol().unwrap_or_default();
    let scope = |row: Row<'_>, bad: &mut BadRow, values: &mut ValueReader<'_>| {
        // A snapshot's record takes effect when it is received, and the row may be one.
        let is_live = bad.fits
            && row
                .optional(flags, whole::<u8>)
                .is_ok_and(|flags| flags.unwrap_or(0) & dbn::flags::SNAPSHOT == 0);
        let column = if is_mbo && !is_live { ts_recv.or(ts_event) } else { ts_event };
        bad.time = values.utc_time(row.cell(column)).ok();
        // A row that has lost its symbol would go by its id, which is not the symbol of the others.
        let name = match symbol {
            Some(_) => row.name(symbol).unwrap_or_default(),
            None if given.is_empty() => row.name(instrument).unwrap_or_default(),
            None => given,
        };
        bad.symbol = (bad.fits && !name.is_empty()).then(|| name.to_owned());
    };
    table.in_turn_with_scope(&[], reading, scope, |row, line, values, reading| {
        let names = [row.name(symbol)?, given, row.name(instrument)?];
        let symbol = names.into_iter().find(|name| !name.is_empty()).unwrap_or_default();
        let event_time = row.required(ts_event, |text| values.utc_time(text))?;
        let receive_time = match row.optional(ts_recv, |text| values.utc_time(text)) {
            // A status takes effect at its own time, whenever it was received.
            Err(_) if !is_mbo => None,
            time => time?,
        };
        let subject = Subject {
            symbol,
            instrument_id: row.cell(instrument).parse().ok(),
            received: receive_time.unwrap_or(event_time),
        };
        if !is_mbo {
            let record = Status {
                time: event_time,
                action: row.required(action, whole)?,
                is_trading: row.cell(is_trading) == "Y",
            };
            return Ok(translator.status(&subject, &record, line, reading)?);
        }
        let letter = |text: &str| {
            if let &[letter] = text.as_bytes() {
                Ok(letter)
            } else {
                Err(Expected("one letter").into())
            }
        };
        let record = Mbo {
            publisher: row.optional(publisher, whole)?.unwrap_or(0),
            event_time,
            receive_time,
            action: row.required(action, letter)?,
            side: row.optional(side, letter)?.unwrap_or(b'N'),
            price: row.optional(price, price_reader)?.flatten(),
            size: row.required(size, whole::<u32>)?.into(),
            order_id: row.required(order_id, whole)?,
            flags: row.optional(flags, whole)?.unwrap_or(0),
        };
        Ok(translator.mbo(&subject, &record, line, reading)?)
    })?;
    translator.finish(reading);
    Ok(())
}

fn whole<T: std::str::FromStr>(text: &str) -> std::result::Result<T, CellError> {
    text.parse().map_err(|_| Expected("a whole number within the field's range").into())
}

/// In a column of floats, a whole number is a price too, and the vendor writes no price as NaN.
fn read_float_price(text: &str) -> std::result::Result<Option<Price>, CellError> {
    if text == "NaN" { Ok(None) } else { Ok(Some(text.parse()?)) }
}

/// A price is a decimal, or with no point a count of billionths.
fn read_price(text: &str) -> std::result::Result<Option<Price>, CellError> {
    if digits(text.trim_start_matches('-').as_bytes()).is_none() {
        return Ok(Some(text.parse()?));
    }
    match whole::<i64>(text)? {
        dbn::UNDEF_PRICE => Ok(None),
        units
            if units % 1_000 != 0 && units.unsigned_abs() < 1_000_000
                || units != 0 && units.unsigned_abs() < 100_000 =>
        {
            Err(Expected(
                "a decimal point or a count of billionths: use the file as the vendor wrote it",
            )
            .into())
        }
        units => Ok(Some(Price(units))),
    }
}
