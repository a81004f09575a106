//! Parquet files.

use std::error::Error;
use std::io;

use firmquote_model::{DAY_NS, Date, guarded};
use parquet::basic::{LogicalType, TimeUnit};
use parquet::data_type::Decimal;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::Type;

use crate::input::Input;
use crate::reading::{AnyReading, Result};
use crate::table::{Transcript, spell_decimal, spool};
use crate::{Options, layouts};

pub(crate) fn read(input: &mut Input, reading: &mut AnyReading<'_>) -> Result<()> {
    let transcript =
        guarded(|| transcribe(input, reading.options)).unwrap_or_else(|panic| Err(panic.into()));
    let (mut transcript, fractional) =
        transcript.map_err(|error| reading.error(format!("not a whole Parquet file: {error}")))?;
    transcript.read(reading, |text, reading| layouts::read_typed(text, &fractional, reading))
}

/// The file as text, and the columns whose type holds fractions.
fn transcribe(
    input: &mut Input,
    options: &Options,
) -> std::result::Result<(Transcript, Vec<usize>), Box<dyn Error>> {
    let file = SerializedFileReader::new(spool(input)?)?;
    let columns = file.metadata().file_metadata().schema().get_fields();
    let mut transcript = Transcript::new(options)?;
    for (at, column) in columns.iter().enumerate() {
        transcript.seek(0, at)?;
        transcript.text(column.name())?;
    }
    for (row, fields) in (1..).zip(file.get_row_iter(None)?) {
        for (at, ((_, field), column)) in fields?.get_column_iter().zip(columns).enumerate() {
            transcript.seek(row, at)?;
            write(&mut transcript, field, column)?;
        }
    }
    let fractional = (0..columns.len()).filter(|&at| can_hold_fractions(&columns[at]));
    Ok((transcript, fractional.collect()))
}

/// Whether a column is of floats, or of decimals with places.
fn can_hold_fractions(column: &Type) -> bool {
    use parquet::basic::Type::{DOUBLE, FLOAT};
    match *column {
        Type::PrimitiveType { physical_type, scale, .. } => {
            matches!(physical_type, FLOAT | DOUBLE) || scale > 0
        }
        Type::GroupType { .. } => false,
    }
}

fn write(transcript: &mut Transcript, field: &Field, column: &Type) -> io::Result<()> {
    let logical = column.get_basic_info().logical_type_ref();
    let mut instant = |count: i64, unit_ns: i64| {
        let unix_ns = i128::from(count) * i128::from(unit_ns);
        let days = i32::try_from(unix_ns.div_euclid(DAY_NS.into())).ok();
        let is_local =
            matches!(logical, Some(LogicalType::Timestamp(it)) if !it.is_adjusted_to_u_t_c);
        let clock_ns = unix_ns.rem_euclid(DAY_NS.into()) as i64;
        transcript.time(
            days.and_then(|days| Date::try_from(days).ok()).or(Some(Date::MAX)),
            Some(clock_ns),
            if is_local { "" } else { "Z" },
        )
    };
    match (field, logical) {
        // The row reader would cut these to milliseconds.
        (Field::TimestampMillis(_), _)
            if column.get_physical_type() == parquet::basic::Type::INT96 =>
        {
            Err(io::Error::other(format!(
                "column {} has INT96 times; write them as TIMESTAMP",
                column.name()
            )))
        }
        (&Field::TimestampMillis(count), _) => instant(count, 1_000_000),
        (&Field::TimestampMicros(count), _) => instant(count, 1_000),
        (&Field::Long(count), Some(LogicalType::Timestamp(it))) => {
            instant(count, unit_ns(&it.unit))
        }
        (&Field::Long(count), Some(LogicalType::Time(it))) => {
            transcript.time(None, Some(count.saturating_mul(unit_ns(&it.unit))), "")
        }
        (&Field::TimeMillis(count), _) => {
            transcript.time(None, Some(i64::from(count) * 1_000_000), "")
        }
        (&Field::TimeMicros(count), _) => {
            transcript.time(None, Some(count.saturating_mul(1_000)), "")
        }
        (&Field::Date(days), _) => transcript.time(Date::try_from(days).ok(), None, ""),
        (&Field::Double(number), _) => transcript.float(number),
        (Field::Float(number), _) => transcript.number(&number.to_string()),
        (Field::Decimal(number), _) => transcript.number(&decimal(number)),
        (Field::Str(text), _) => transcript.text(text),
        (Field::Bytes(bytes), _) => transcript.text(&String::from_utf8_lossy(bytes.data())),
        (Field::Null, _) => Ok(()),
        (other, _) => transcript.text(&other.to_string()),
    }
}

fn unit_ns(unit: &TimeUnit) -> i64 {
    match unit {
        TimeUnit::MILLIS => 1_000_000,
        TimeUnit::MICROS => 1_000,
        TimeUnit::NANOS => 1,
    }
}

fn decimal(number: &Decimal) -> String {
    let bytes = number.data();
    let sign = if bytes.first().is_some_and(|&byte| byte >= 0x80) { -1 } else { 0 };
    let units = bytes
        .iter()
        .try_fold(sign, |units: i128, &byte| units.checked_mul(256)?.checked_add(byte.into()));
    let scale = number.scale();
    let Some(units) = units.filter(|_| (0..=38).contains(&scale)) else {
        return "a number of over 38 digits".to_owned();
    };
    spell_decimal(units, scale as i8)
}
