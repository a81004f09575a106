//! Databento's market-by-order and status records, as DBN and as its CSV.

mod binary;
mod csv;
mod instruments;

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::{Event, Kind, OrderId, Price, Quantity, Side, TimeInForce, Timestamp};

pub(crate) use self::binary::read as read_dbn;
pub(crate) use self::csv::{columns, read as read_table, score};
use self::instruments::{Instruments, Subject};
use crate::fate::{self, SignsOfLife};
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

/// One status record.
struct Status {
    time: Timestamp,
    /// A number of the vendor's `StatusAction`.
    action: u16,
    is_trading: bool,
}

/// Turns records into events.
#[derive(Default)]
struct Translator {
    instruments: Instruments,
    signs_of_life: SignsOfLife,
    /// The time of the file's first order record.
    first_order: Option<Timestamp>,
}

impl Translator {
    fn mbo(
        &mut self,
        subject: &Subject<'_>,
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
        let symbol = subject.symbol;
        let instrument = self.instruments.of(subject, Some(record.publisher), position, reading)?;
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
        let first_order = *self.first_order.get_or_insert(time);
        let before = instrument.latest.replace(time).unwrap_or(first_order);
        let loss = |kind, detail| Loss {
            symbol: Some(symbol),
            ..Loss::new(kind, position, Some(time), detail)
        };
        if has(dbn::flags::MAYBE_BAD_BOOK) {
            let gap = loss(LossKind::Gap, "the vendor flags an unrecoverable gap");
            reading.sink.loss(&Loss { from: Some(before.min(time)), ..gap });
        }
        let clears = begins_snapshot || record.action == b'R';
        if instrument.has_new_id && !clears {
            let detail = "the symbol has a new instrument id, and its book was not cleared";
            reading.sink.loss(&loss(LossKind::Conflict, detail));
        }
        instrument.has_new_id = false;
        if instrument.fills_time != time {
            instrument.fills_time = time;
            instrument.fills.clear();
        }
        let side = match record.side {
            b'B' => Some(Side::Buy),
            b'A' => Some(Side::Sell),
            _ => None,
        };
        let on = |kind, quantity| Event {
            side,
            quantity: Some(quantity),
            ..Event::on(time, kind, OrderId::Number(record.order_id))
        };
        let mut filled = || instrument.fills.remove(&record.order_id).unwrap_or_default();
        let fill =
            |quantity, price| (quantity > 0).then(|| Event { price, ..on(Kind::Fill, quantity) });
        let events = match record.action {
            b'A' => [
                Some(Event {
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
                return reading.skip(Loss { detail: &message, ..loss(LossKind::Skipped, "") });
            }
        };
        if !clears && events.iter().all(Option::is_none) {
            self.harmless(Some(time), reading);
            return Ok(());
        }
        let clear = clears.then(|| Event::bare(time, Kind::Clear));
        fate::apply(
            symbol,
            clear.into_iter().chain(events.into_iter().flatten()),
            position,
            reading,
        )
    }

    fn status(
        &mut self,
        subject: &Subject<'_>,
        record: &Status,
        position: u64,
        reading: &mut AnyReading<'_>,
    ) -> Result<()> {
        use dbn::StatusAction::*;
        reading.records += 1;
        self.instruments.of(subject, Option::None, position, reading)?;
        let time = record.time;
        let kinds: &[Kind] = match dbn::StatusAction::try_from(record.action) {
            Ok(Trading) => &[Kind::Resume, Kind::Open],
            Ok(PreClose) if record.is_trading => &[],
            Ok(PreOpen | PreCross | Quoting | Cross | Rotation | PreClose) => &[Kind::Auction],
            Ok(Halt | Pause | Suspend) => &[Kind::Halt],
            Ok(Close | PostClose | NotAvailableForTrading) => &[Kind::Close],
            Ok(None | NewPriceIndication | SsrChange) => &[],
            _ => {
                let message = wrong("the status", &record.action.to_string(), "expected 0 to 15");
                let loss = Loss::new(LossKind::Skipped, position, Some(time), &message);
                return reading.skip(Loss { symbol: Some(subject.symbol), ..loss });
            }
        };
        if kinds.is_empty() {
            self.harmless(Some(time), reading);
            return Ok(());
        }
        let events = kinds.iter().map(|&kind| Event::bare(time, kind));
        fate::apply(subject.symbol, events, position, reading)
    }

    /// Counts a record that is known to bear on no order, phase or halt.
    fn harmless(&mut self, time: Option<Timestamp>, reading: &mut AnyReading<'_>) {
        reading.counts.harmless += 1;
        if let Some(time) = time {
            self.signs_of_life.note(time, reading);
        }
    }

    /// Tells what takes the whole file to know.
    fn finish(&mut self, reading: &mut AnyReading<'_>) {
        self.signs_of_life.report(reading);
        self.instruments.declare_publishers(reading);
    }
}
