//! Databento's market-by-order and status records, as DBN and as its CSV.

mod binary;
mod csv;

use firmquote_model::text::quoted;
use firmquote_model::{Event, Flaw, Kind, OrderId, Price, Quantity, Side, TimeInForce, Timestamp};
use foldhash::HashMap;

pub(crate) use self::binary::read as read_dbn;
#[cfg(feature = "arrow")]
pub(crate) use self::csv::columns;
pub(crate) use self::csv::{read as read_table, score};
use crate::reading::{AnyReading, Result, wrong};

/// One market-by-order record.
struct Mbo {
    publisher: u16,
    event_time: Timestamp,
    receive_time: Option<Timestamp>,
    action: u8,
    side: u8,
    price: Option<Price>,
    size: Quantity,
    order_id: u64,
    flags: u8,
}

/// What is known of one instrument so far.
#[derive(Default)]
struct Instrument {
    publisher: u16,
    /// When the latest snapshot took effect, and whether it may still go on.
    snapshot: Timestamp,
    in_snapshot: bool,
    snapshot_has_ended: bool,
    /// Fills whose change to the book is still to come, by order, and their time.
    fills: HashMap<u64, (Quantity, Option<Price>)>,
    fills_time: Timestamp,
}

/// Turns records into events.
#[derive(Default)]
struct Translator {
    instruments: HashMap<String, Instrument>,
}

impl Translator {
    fn mbo(
        &mut self,
        symbol: &str,
        record: &Mbo,
        position: u64,
        reading: &mut AnyReading<'_>,
    ) -> Result<()> {
        reading.records += 1;
        let has = |flag| record.flags & flag != 0;
        if has(dbn::flags::TOB | dbn::flags::MBP) {
            return Err(reading.error_at(
                position,
                "this record is a price level and not an order: the dataset has no orders",
            ));
        }
        if !self.instruments.contains_key(symbol) {
            self.instruments.insert(
                symbol.to_owned(),
                Instrument { publisher: record.publisher, ..Instrument::default() },
            );
        }
        let instrument = self.instruments.get_mut(symbol).expect("it was just put there");
        if instrument.publisher != record.publisher {
            return Err(reading.error_at(
                position,
                format!(
                    "{} comes from two publishers, whose books must not be mixed",
                    quoted(symbol)
                ),
            ));
        }
        // A snapshot's records carry their orders' old times. Nothing that follows may precede it.
        let is_snapshot = has(dbn::flags::SNAPSHOT);
        let time = record
            .receive_time
            .filter(|_| is_snapshot)
            .unwrap_or(record.event_time)
            .max(instrument.snapshot);
        let begins_snapshot = is_snapshot
            && (!instrument.in_snapshot
                || instrument.snapshot_has_ended && time > instrument.snapshot);
        instrument.in_snapshot = is_snapshot;
        instrument.snapshot_has_ended = has(dbn::flags::LAST);
        if is_snapshot {
            instrument.snapshot = time;
        }
        if has(dbn::flags::MAYBE_BAD_BOOK) {
            reading.sink.flaw(
                Flaw::SequenceGap,
                position,
                Some(time),
                "the vendor flags an unrecoverable gap",
            );
        }
        if instrument.fills_time != time {
            instrument.fills_time = time;
            instrument.fills.clear();
        }
        let on = |kind, quantity| Event {
            quantity: Some(quantity),
            ..Event::on(time, kind, OrderId::Number(record.order_id))
        };
        let side = match record.side {
            b'B' => Some(Side::Buy),
            b'A' => Some(Side::Sell),
            _ => None,
        };
        let mut filled = || instrument.fills.remove(&record.order_id).unwrap_or_default();
        let fill =
            |quantity, price| (quantity > 0).then(|| Event { price, ..on(Kind::Fill, quantity) });
        let events = match record.action {
            b'A' => [
                Some(Event {
                    side,
                    price: record.price,
                    time_in_force: TimeInForce::Gtc,
                    ..on(Kind::Add, record.size)
                }),
                None,
            ],
            b'M' => {
                let (quantity, price) = filled();
                [
                    Some(Event { price: record.price, ..on(Kind::Modify, record.size + quantity) }),
                    fill(quantity, price),
                ]
            }
            b'C' => {
                let (quantity, price) = filled();
                let traded = quantity.min(record.size);
                let rest = record.size.saturating_sub(quantity);
                [fill(traded, price), (rest > 0 || traded == 0).then(|| on(Kind::Reduce, rest))]
            }
            b'F' => {
                let (quantity, _) = filled();
                instrument.fills.insert(record.order_id, (quantity + record.size, record.price));
                [None; 2]
            }
            b'R' | b'T' | b'N' => [None; 2],
            other => {
                let message = wrong(
                    "the action",
                    &other.escape_ascii().to_string(),
                    "expected A, M, C, R, T, F or N",
                );
                return reading.bad_row(position, Some(time), &message);
            }
        };
        if begins_snapshot || record.action == b'R' {
            reading.named_event(symbol, &Event::bare(time, Kind::Clear), position)?;
        }
        for event in events.iter().flatten() {
            reading.named_event(symbol, event, position)?;
        }
        Ok(())
    }
}

/// Gives the events of a status record. `action` is a number of the vendor's `StatusAction`.
fn status(
    symbol: &str,
    time: Timestamp,
    action: u16,
    is_trading: bool,
    position: u64,
    reading: &mut AnyReading<'_>,
) -> Result<()> {
    use dbn::StatusAction::*;
    reading.records += 1;
    let kinds: &[Kind] = match dbn::StatusAction::try_from(action) {
        Ok(Trading) => &[Kind::Resume, Kind::Open],
        Ok(PreClose) if is_trading => &[],
        Ok(PreOpen | PreCross | Quoting | Cross | Rotation | PreClose) => &[Kind::Auction],
        Ok(Halt | Pause | Suspend) => &[Kind::Halt],
        Ok(Close | PostClose | NotAvailableForTrading) => &[Kind::Close],
        Ok(None | NewPriceIndication | SsrChange) => &[],
        _ => {
            return reading.bad_row(
                position,
                Some(time),
                &wrong("the status", &action.to_string(), "expected 0 to 15"),
            );
        }
    };
    for &kind in kinds {
        reading.named_event(symbol, &Event::bare(time, kind), position)?;
    }
    Ok(())
}
