//! DBN, through the vendor's own decoder.

use std::borrow::Cow;
use std::io::{self, Read};
use std::ops::Range;

use dbn::decode::{DbnDecoder, DbnMetadata, DecodeRecordRef};
use dbn::{
    MboMsg, Metadata, PitSymbolMap, RType, Record, RecordRef, Schema, StatusMsg, TsSymbolMap,
    VersionUpgradePolicy,
};
use firmquote_model::internal::{Declaration, Loss, LossKind};
use firmquote_model::text::counted;
use firmquote_model::{Price, Timestamp, guarded, limits};

use super::{Mbo, Status, Subject, Translator};
use crate::input::Input;
use crate::reading::{AnyReading, Result, wrong};

const PRELUDE_BYTES: u64 = 8;

/// The decoder takes a cut record for the end, so its bytes are counted.
struct ByteCounter<'a> {
    input: &'a mut Input,
    bytes: u64,
}

impl Read for ByteCounter<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.input.read(buffer)?;
        self.bytes += bytes as u64;
        Ok(bytes)
    }
}

pub(crate) fn read(input: &mut Input, reading: &mut AnyReading<'_>) -> Result<()> {
    let outcome = guarded(|| decode(input, reading));
    outcome.unwrap_or_else(|panic| Err(reading.error(format!("not valid DBN: {panic}"))))
}

fn decode(input: &mut Input, reading: &mut AnyReading<'_>) -> Result<()> {
    let prelude = input.peek(PRELUDE_BYTES as usize).map_err(|error| reading.error(error))?;
    let metadata_bytes = prelude
        .get(4..)
        .and_then(<[u8]>::first_chunk)
        .map(|&len| u64::from(u32::from_le_bytes(len)));
    let mut offset = PRELUDE_BYTES + metadata_bytes.unwrap_or(0);
    if offset > limits::BLOCK_BYTES as u64 {
        return Err(reading.error_at(4, "the metadata is over the limit of 256 MiB"));
    }
    if input.peek(offset as usize).is_ok_and(|bytes| (bytes.len() as u64) < offset) {
        return Err(reading.error_at(0, "the file is cut short within its metadata"));
    }
    let invalid = |offset, error: dbn::Error, reading: &AnyReading<'_>| {
        reading.error_at(offset, format!("not valid DBN: {error}"))
    };
    let counter = ByteCounter { input, bytes: 0 };
    let decoder = DbnDecoder::with_upgrade_policy(counter, VersionUpgradePolicy::AsIs);
    let mut decoder = decoder.map_err(|error| invalid(0, error, reading))?;
    if let Some(schema) =
        decoder.metadata().schema.filter(|schema| !matches!(schema, Schema::Mbo | Schema::Status))
    {
        return Err(reading.error(format!(
            "the schema is {schema}, which holds no orders: expected mbo or status"
        )));
    }
    let mut names = Names {
        dated: decoder.metadata().symbol_map().unwrap_or_default(),
        live: PitSymbolMap::new(),
    };
    let mut translator = Translator::default();
    let mut others = 0;
    let mut latest = None;
    while let Some(record) =
        decoder.decode_record_ref().map_err(|error| invalid(offset, error, reading))?
    {
        reading.counts.records += 1;
        let received = if record.has::<MboMsg>() || record.has::<StatusMsg>() {
            take(record, offset, &names, &mut translator, reading)?
        } else {
            names.live.on_record(record).map_err(|error| invalid(offset, error, reading))?;
            others += 1;
            take_other(record, offset, &mut translator, reading)
        };
        latest = latest.max(received);
        offset += record.record_size() as u64;
    }
    reading.held = format!(
        "{} and {}",
        counted(reading.records, "MBO or status record"),
        counted(others, "other")
    );
    if decoder.get_mut().bytes > offset {
        reading.cut(offset, "it ends inside a record")?;
    }
    translator.finish(reading);
    let is_cut = reading.is_cut || decoder.get_mut().input.is_cut();
    if let Some((first, latest)) = translator.first_order.zip(latest)
        && let Some(covered) = covered(decoder.metadata(), first..latest + 1, is_cut, reading)
    {
        reading.sink.declare(Declaration::Covers(covered));
    }
    Ok(())
}

/// The time that a file of orders covers, if its metadata says. Its records span `seen`.
fn covered(
    metadata: &Metadata,
    seen: Range<Timestamp>,
    is_cut: bool,
    reading: &AnyReading<'_>,
) -> Option<Range<Timestamp>> {
    let start = Timestamp::plausible(metadata.start.into()).ok();
    let end = metadata.end.and_then(|end| Timestamp::plausible(end.get().into()).ok());
    let is_at_limit = metadata.limit.is_some_and(|limit| reading.counts.records >= limit.get());
    if start.is_none() && end.is_none() && !is_at_limit {
        return None;
    }
    let first_midnight = || reading.zone.day(reading.zone.local(seen.start).0).start;
    // A live stream has no end but its last record, and nor has a request that stopped early.
    let end = end.filter(|_| !is_at_limit && !is_cut).unwrap_or(seen.end);
    Some(start.unwrap_or_else(first_midnight)..end).filter(|covered| !covered.is_empty())
}

/// Symbols by instrument: from the metadata, or from the records of a live stream.
struct Names {
    dated: TsSymbolMap,
    live: PitSymbolMap,
}

/// Takes an order or status record, and returns when the vendor received it.
fn take(
    record: RecordRef<'_>,
    offset: u64,
    names: &Names,
    translator: &mut Translator,
    reading: &mut AnyReading<'_>,
) -> Result<Option<Timestamp>> {
    let header = record.header();
    let time = |ns: u64| Timestamp::plausible(ns.into());
    let mbo = record.try_get::<MboMsg>().ok();
    let state = record.try_get::<StatusMsg>().ok();
    let Some(received) = mbo.map(|it| it.ts_recv).or(state.map(|it| it.ts_recv)) else {
        return reading
            .bad_row(offset, None, "the record is too short for its type")
            .map(|()| None);
    };
    let id = header.instrument_id;
    let name = names
        .live
        .get(id)
        .or(names.dated.get_for_ts(received, id))
        .or(reading.options.symbol.as_ref());
    let symbol: Cow<'_, str> = name.map_or_else(|| id.to_string().into(), Cow::from);
    let receive_time = time(received).ok();
    let is_snapshot = mbo.is_some_and(|it| it.flags.is_snapshot());
    let event_time = match time(if is_snapshot { received } else { header.ts_event }) {
        Ok(time) => time,
        Err(expected) => {
            let message = wrong("ts_event", &header.ts_event.to_string(), expected);
            let loss = Loss::new(LossKind::Skipped, offset, receive_time, &message);
            let symbol = name.map(String::as_str);
            return reading.skip(Loss { symbol, ..loss }).map(|()| receive_time);
        }
    };
    let subject = Subject {
        symbol: &symbol,
        instrument_id: Some(id),
        received: receive_time.unwrap_or(event_time),
    };
    if let Some(state) = state {
        let is_trading = state.is_trading as u8 == b'Y';
        let status = Status { time: event_time, action: state.action, is_trading };
        translator.status(&subject, &status, offset, reading)?;
        return Ok(Some(subject.received));
    }
    let Some(message) = mbo else { return Ok(None) };
    let mbo = Mbo {
        publisher: header.publisher_id,
        event_time,
        receive_time,
        action: message.action as u8,
        side: message.side as u8,
        price: (message.price != dbn::UNDEF_PRICE).then_some(Price(message.price)),
        size: message.size.into(),
        order_id: message.order_id,
        flags: message.flags.raw(),
    };
    translator.mbo(&subject, &mbo, offset, reading)?;
    Ok(Some(subject.received))
}

/// Takes a record of any other type, and returns its time if it shows that the feed was up.
fn take_other(
    record: RecordRef<'_>,
    offset: u64,
    translator: &mut Translator,
    reading: &mut AnyReading<'_>,
) -> Option<Timestamp> {
    use RType::*;
    let header = record.header();
    let time = Timestamp::plausible(header.ts_event.into()).ok();
    let sign_of_life = match header.rtype() {
        // Trades, views of the same book by price level, imbalances and heartbeats.
        Ok(Mbp0 | Mbp1 | Mbp10 | Cmbp1 | Tcbbo | Imbalance | System) => time,
        // These may bear a time long before that at which they were sent.
        Ok(SymbolMapping | InstrumentDef | Statistics | Bbo1S | Bbo1M | Cbbo1S | Cbbo1M) => None,
        Ok(Ohlcv1S | Ohlcv1M | Ohlcv1H | Ohlcv1D | OhlcvEod) => None,
        rtype => {
            let detail = match rtype {
                Ok(Error) => "an error from the vendor's gateway".to_owned(),
                _ => format!("DBN record type {:#04x}", header.rtype),
            };
            reading.unread(Loss::new(LossKind::Unread, offset, time, &detail));
            return None;
        }
    };
    translator.harmless(sign_of_life, reading);
    sign_of_life
}
