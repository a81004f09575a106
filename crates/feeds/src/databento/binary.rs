//! DBN, through the vendor's own decoder.

use std::io::{self, Read};

use dbn::decode::{DbnDecoder, DbnMetadata, DecodeRecordRef};
use dbn::{
    MboMsg, PitSymbolMap, Record, RecordRef, Schema, StatusMsg, TsSymbolMap, VersionUpgradePolicy,
};
use firmquote_model::text::counted;
use firmquote_model::{Price, Timestamp, guarded, limits};

use super::{Mbo, Translator, status};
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
    while let Some(record) =
        decoder.decode_record_ref().map_err(|error| invalid(offset, error, reading))?
    {
        if record.has::<MboMsg>() || record.has::<StatusMsg>() {
            take(record, offset, &names, &mut translator, reading)?;
        } else {
            names.live.on_record(record).map_err(|error| invalid(offset, error, reading))?;
            others += 1;
        }
        offset += record.record_size() as u64;
    }
    reading.held = format!(
        "{} and {}",
        counted(reading.records, "MBO or status record"),
        counted(others, "other")
    );
    if decoder.get_mut().bytes > offset {
        reading.cut(offset, "it ends inside a record")
    } else {
        Ok(())
    }
}

/// Symbols by instrument: from the metadata, or from the records of a live stream.
struct Names {
    dated: TsSymbolMap,
    live: PitSymbolMap,
}

fn take(
    record: RecordRef<'_>,
    offset: u64,
    names: &Names,
    translator: &mut Translator,
    reading: &mut AnyReading<'_>,
) -> Result<()> {
    let header = record.header();
    let time = |ns: u64| Timestamp::plausible(ns.into());
    let mbo = record.try_get::<MboMsg>().ok();
    let state = record.try_get::<StatusMsg>().ok();
    let Some(received) = mbo.map(|it| it.ts_recv).or(state.map(|it| it.ts_recv)) else {
        return reading.bad_row(offset, None, "the record is too short for its type");
    };
    let id = header.instrument_id;
    let name = names
        .live
        .get(id)
        .or(names.dated.get_for_ts(received, id))
        .or(reading.options.symbol.as_ref());
    let symbol = name.cloned().unwrap_or_else(|| id.to_string());
    let is_snapshot = mbo.is_some_and(|it| it.flags.is_snapshot());
    let event_time = match time(if is_snapshot { received } else { header.ts_event }) {
        Ok(time) => time,
        Err(expected) => {
            return reading.bad_row(
                offset,
                None,
                &wrong("ts_event", &header.ts_event.to_string(), expected),
            );
        }
    };
    if let Some(state) = state {
        return status(
            &symbol,
            event_time,
            state.action,
            state.is_trading as u8 == b'Y',
            offset,
            reading,
        );
    }
    let Some(message) = mbo else { return Ok(()) };
    let mbo = Mbo {
        publisher: header.publisher_id,
        event_time,
        receive_time: time(received).ok(),
        action: message.action as u8,
        side: message.side as u8,
        price: (message.price != dbn::UNDEF_PRICE).then_some(Price(message.price)),
        size: message.size.into(),
        order_id: message.order_id,
        flags: message.flags.raw(),
    };
    translator.mbo(&symbol, &mbo, offset, reading)
}
