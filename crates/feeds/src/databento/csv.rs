//! Databento's CSV.

use firmquote_model::{Expected, Price, digits};

use super::{Mbo, Translator, status};
use crate::reading::{AnyReading, Result};
use crate::table::{CellError, Header, Table};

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

pub(crate) fn read(table: Table<'_>, reading: &mut AnyReading<'_>) -> Result<()> {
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
    table.in_turn(&[], reading, |row, line, values, reading| {
        let names = [
            row.name(symbol)?,
            reading.options.symbol.as_deref().unwrap_or_default(),
            row.name(instrument)?,
        ];
        let symbol = names.into_iter().find(|name| !name.is_empty()).unwrap_or_default();
        let event_time = row.required(ts_event, |text| values.utc_time(text))?;
        if !is_mbo {
            return Ok(status(
                symbol,
                event_time,
                row.required(action, whole)?,
                row.cell(is_trading) == "Y",
                line,
                reading,
            )?);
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
            receive_time: row.optional(ts_recv, |text| values.utc_time(text))?,
            action: row.required(action, letter)?,
            side: row.optional(side, letter)?.unwrap_or(b'N'),
            price: row.optional(price, read_price)?.flatten(),
            size: row.required(size, whole::<u32>)?.into(),
            order_id: row.required(order_id, whole)?,
            flags: row.optional(flags, whole)?.unwrap_or(0),
        };
        Ok(translator.mbo(symbol, &record, line, reading)?)
    })
}

fn whole<T: std::str::FromStr>(text: &str) -> std::result::Result<T, CellError> {
    text.parse().map_err(|_| Expected("a whole number within the field's range").into())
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
