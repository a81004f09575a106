//! From Arrow arrays of any type to [`Cell`]s. The type is looked at once for each run of rows.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayAccessor, downcast_dictionary_array};
use arrow_schema::{DataType, IntervalUnit, TimeUnit};
use firmquote_model::{DAY_NS, SECOND_NS};

use crate::table::spell_decimal;
use crate::typed::{Cell, Class, ColumnType};

/// What the readers need to know of a type.
pub(super) fn column_type(data_type: &DataType) -> ColumnType {
    use DataType::*;
    let name = data_type.to_string();
    let class = match data_type {
        Null | Utf8 | LargeUtf8 | Utf8View => Class::Text,
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => Class::Text,
        Int8 | Int16 | Int32 | Int64 | UInt8 | UInt16 | UInt32 | UInt64 => Class::Integer,
        Float32 | Float64 => Class::Fraction,
        Decimal32(..) | Decimal64(..) | Decimal128(..) | Decimal256(..) => Class::Fraction,
        Timestamp(..) | Date32 | Date64 | Duration(_) => Class::Time,
        Time32(TimeUnit::Second | TimeUnit::Millisecond) => Class::Time,
        Time64(TimeUnit::Microsecond | TimeUnit::Nanosecond) => Class::Time,
        Interval(IntervalUnit::DayTime | IntervalUnit::MonthDayNano) => Class::Time,
        Boolean => Class::Boolean,
        Dictionary(_, values) => return ColumnType { name, ..column_type(values) },
        _ => Class::Unsupported,
    };
    let holds_fractions = match data_type {
        Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) | Decimal256(_, scale) => {
            *scale > 0
        }
        _ => class == Class::Fraction,
    };
    let zone = match data_type {
        Timestamp(_, Some(zone)) if !zone.is_empty() => Some(zone.to_string()),
        _ => None,
    };
    ColumnType { class, name, zone, holds_fractions }
}

/// Spells the UUIDs among some cells of 16 bytes, whose bytes are no text.
pub(super) fn spell_uuids(array: &dyn Array, rows: &[usize], cells: &mut [Cell<'_>]) {
    let Some(array) = array.as_fixed_size_binary_opt() else { return };
    for (&row, cell) in rows.iter().zip(cells).filter(|&(&row, _)| array.is_valid(row)) {
        let Ok(bytes) = array.value(row).try_into() else { continue };
        let hex = format!("{:032x}", u128::from_be_bytes(bytes));
        let groups = [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]];
        *cell = Cell::Name(groups.join("-").into());
    }
}

/// Appends a cell for each of `rows`, which are indexes in `array`. An index that is out of range
/// stands for a null. A cell of an unsupported type is a placeholder that is not empty.
pub(super) fn decode<'a>(array: &'a dyn Array, rows: &[usize], cells: &mut Vec<Cell<'a>>) {
    use DataType as T;
    use TimeUnit::*;

    macro_rules! each {
        ($type:ty, $cell:expr) => {
            append(array.as_primitive::<$type>(), rows, cells, $cell)
        };
    }
    macro_rules! integers {
        ($type:ty) => {
            each!($type, |number| Cell::Integer(number.into()))
        };
    }
    macro_rules! times {
        ($type:ty, $unit_ns:expr, $cell:expr) => {
            each!($type, |count| $cell(i128::from(count) * i128::from($unit_ns)))
        };
    }

    match *array.data_type() {
        T::Null => cells.resize(cells.len() + rows.len(), Cell::Empty),
        T::Utf8 => append(array.as_string::<i32>(), rows, cells, Cell::from_text),
        T::LargeUtf8 => append(array.as_string::<i64>(), rows, cells, Cell::from_text),
        T::Utf8View => append(array.as_string_view(), rows, cells, Cell::from_text),
        T::Binary => append(array.as_binary::<i32>(), rows, cells, Cell::from_bytes),
        T::LargeBinary => append(array.as_binary::<i64>(), rows, cells, Cell::from_bytes),
        T::BinaryView => append(array.as_binary_view(), rows, cells, Cell::from_bytes),
        T::FixedSizeBinary(_) => {
            append(array.as_fixed_size_binary(), rows, cells, Cell::from_bytes);
        }
        T::Boolean => append(array.as_boolean(), rows, cells, |flag| {
            Cell::Text(if flag { "true" } else { "false" })
        }),
        T::Int8 => integers!(Int8Type),
        T::Int16 => integers!(Int16Type),
        T::Int32 => integers!(Int32Type),
        T::Int64 => integers!(Int64Type),
        T::UInt8 => integers!(UInt8Type),
        T::UInt16 => integers!(UInt16Type),
        T::UInt32 => integers!(UInt32Type),
        T::UInt64 => integers!(UInt64Type),
        T::Float32 => each!(Float32Type, Cell::from_f32),
        T::Float64 => each!(Float64Type, Cell::from_f64),
        T::Decimal32(_, scale) => {
            each!(Decimal32Type, |units| Cell::from_decimal(units.into(), scale));
        }
        T::Decimal64(_, scale) => {
            each!(Decimal64Type, |units| Cell::from_decimal(units.into(), scale));
        }
        T::Decimal128(_, scale) => each!(Decimal128Type, |units| Cell::from_decimal(units, scale)),
        T::Decimal256(_, scale) => each!(Decimal256Type, |units| match units.to_i128() {
            Some(units) => Cell::from_decimal(units, scale),
            None => Cell::WideDecimal(spell_decimal(units, scale).into()),
        }),
        T::Timestamp(unit, ref zone) => {
            let is_instant = zone.as_ref().is_some_and(|zone| !zone.is_empty());
            let cell = |ns| if is_instant { Cell::Instant(ns) } else { Cell::Local(ns) };
            match unit {
                Second => times!(TimestampSecondType, SECOND_NS, cell),
                Millisecond => times!(TimestampMillisecondType, 1_000_000, cell),
                Microsecond => times!(TimestampMicrosecondType, 1_000, cell),
                Nanosecond => times!(TimestampNanosecondType, 1, cell),
            }
        }
        T::Date32 => times!(Date32Type, DAY_NS, Cell::Date),
        T::Date64 => times!(Date64Type, 1_000_000, Cell::Date),
        T::Time32(Second) => times!(Time32SecondType, SECOND_NS, Cell::TimeOfDay),
        T::Time32(Millisecond) => times!(Time32MillisecondType, 1_000_000, Cell::TimeOfDay),
        T::Time64(Microsecond) => times!(Time64MicrosecondType, 1_000, Cell::TimeOfDay),
        T::Time64(Nanosecond) => times!(Time64NanosecondType, 1, Cell::TimeOfDay),
        T::Duration(Second) => times!(DurationSecondType, SECOND_NS, Cell::TimeOfDay),
        T::Duration(Millisecond) => times!(DurationMillisecondType, 1_000_000, Cell::TimeOfDay),
        T::Duration(Microsecond) => times!(DurationMicrosecondType, 1_000, Cell::TimeOfDay),
        T::Duration(Nanosecond) => times!(DurationNanosecondType, 1, Cell::TimeOfDay),
        T::Interval(IntervalUnit::DayTime) => each!(IntervalDayTimeType, |interval| {
            Cell::from_interval(0, interval.days, i64::from(interval.milliseconds) * 1_000_000)
        }),
        T::Interval(IntervalUnit::MonthDayNano) => each!(IntervalMonthDayNanoType, |interval| {
            Cell::from_interval(interval.months, interval.days, interval.nanoseconds)
        }),
        _ => downcast_dictionary_array!(
            array => {
                let key = |&row: &usize| if row < array.len() { array.key(row) } else { None };
                let keys: Vec<_> = rows.iter().map(|row| key(row).unwrap_or(usize::MAX)).collect();
                decode(array.values(), &keys, cells);
            },
            _ => cells.extend(rows.iter().map(|&row| {
                if row < array.len() && array.is_valid(row) { Cell::Text("?") } else { Cell::Empty }
            }))
        ),
    }
}

#[inline]
fn append<'a, A: ArrayAccessor>(
    array: A,
    rows: &[usize],
    cells: &mut Vec<Cell<'a>>,
    cell: impl Fn(A::Item) -> Cell<'a>,
) {
    let len = array.len();
    let nulls = array.nulls();
    cells.extend(rows.iter().map(|&row| {
        let is_valid = row < len && nulls.is_none_or(|nulls| nulls.is_valid(row));
        if is_valid { cell(array.value(row)) } else { Cell::Empty }
    }));
}
