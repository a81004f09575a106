//! A job's rows as Arrow record batches.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, Date32Array, Decimal128Array, Float64Array, Int64Array, RecordBatch, StringArray,
    TimestampNanosecondArray,
};
use arrow_schema::{ArrowError, Field, Schema};
use firmquote_model::Zone;
use firmquote_report::{Frame, Kind, Values};

use super::error::{Error, ErrorKind, Result};
use super::job::{Job, Results};
use super::output::Frames;

/// A batch's text must stay under 2 GiB, since its offsets have 32 bits.
const BATCH_ROWS: usize = 65_536;

#[derive(Clone, Copy, PartialEq)]
enum Decimals {
    Exact,
    AsFloats,
}

impl<Row> Job<Row> {
    /// Returns the rows as Arrow batches, in the command line's columns. There is always at least
    /// one batch. Prices and percentages are exact, as `Decimal128`.
    pub fn to_arrow(&self) -> Result<Results<RecordBatch>> {
        self.batches(Decimals::Exact)
    }

    /// As [`to_arrow`](Self::to_arrow), with prices and percentages as `Float64`, for plotting.
    pub fn to_arrow_floats(&self) -> Result<Results<RecordBatch>> {
        self.batches(Decimals::AsFloats)
    }

    fn batches(&self, decimals: Decimals) -> Result<Results<RecordBatch>> {
        let mut table = Frames::new(BATCH_ROWS);
        let outcome = self.fill(&mut table)?;
        let batches = table.frames.into_iter().map(|frame| batch(frame, &table.zone, decimals));
        let batches = batches.collect::<std::result::Result<_, _>>();
        Ok(Results::new(batches.map_err(|error| Error::new(ErrorKind::Io, error))?, outcome))
    }
}

fn batch(
    frame: Frame,
    zone: &Zone,
    decimals: Decimals,
) -> std::result::Result<RecordBatch, ArrowError> {
    let mut fields = Vec::new();
    let mut arrays = Vec::new();
    for values in frame.0 {
        let name = values.name;
        let array = array(values, zone, decimals)?;
        fields.push(Field::new(name, array.data_type().clone(), true));
        arrays.push(array);
    }
    RecordBatch::try_new(Arc::new(Schema::new(fields)), arrays)
}

fn nearest_float(units: i128, places: u32) -> f64 {
    // A larger number would be rounded twice: to a float, and in the division.
    if units.unsigned_abs() < 1 << f64::MANTISSA_DIGITS {
        return units as f64 / 10u64.pow(places) as f64;
    }
    format!("{units}e-{places}").parse().expect("it is a float's text")
}

fn array(
    values: Values,
    zone: &Zone,
    decimals: Decimals,
) -> std::result::Result<ArrayRef, ArrowError> {
    let nulls = values.present.contains(&false).then(|| values.present.into());
    Ok(match values.kind {
        Kind::Text => {
            let lengths = values.numbers.windows(2).map(|ends| (ends[1] - ends[0]) as usize);
            let offsets = arrow_buffer::OffsetBuffer::from_lengths(lengths);
            Arc::new(StringArray::try_new(
                offsets,
                arrow_buffer::Buffer::from_vec(values.text),
                nulls,
            )?)
        }
        Kind::Integer => Arc::new(Int64Array::new(values.numbers.into(), nulls)),
        Kind::Date => Arc::new(Date32Array::new(
            values.numbers.iter().map(|&days| days as i32).collect(),
            nulls,
        )),
        Kind::Time => Arc::new(
            TimestampNanosecondArray::new(values.numbers.into(), nulls).with_timezone(zone.name()),
        ),
        Kind::Decimal(places) if decimals == Decimals::AsFloats => {
            let floats = values.decimals.iter().map(|&units| nearest_float(units, places));
            Arc::new(Float64Array::new(floats.collect(), nulls))
        }
        Kind::Decimal(places) => {
            let array = Decimal128Array::new(values.decimals.into(), nulls);
            Arc::new(array.with_precision_and_scale(38, places as i8)?)
        }
    })
}
