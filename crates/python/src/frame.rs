//! Columns as the buffers of Arrow arrays, which spares the build a whole Arrow library.

use firmquote::report::{Kind, Values};

/// Its name, type, decimal places, length and buffers.
pub(crate) type Column = (&'static str, &'static str, u32, usize, Vec<Vec<u8>>);

pub(crate) fn column(values: Values) -> Column {
    let Values { name, kind, present, numbers, decimals, text } = values;
    let bits = |eight: &[bool]| eight.iter().rev().fold(0, |bits, &bit| bits << 1 | u8::from(bit));
    let words = || numbers.iter().flat_map(|number| number.to_ne_bytes()).collect();
    let (kind, places, mut buffers) = match kind {
        Kind::Text => ("text", 0, vec![words(), text]),
        Kind::Integer => ("integer", 0, vec![words()]),
        Kind::Time => ("time", 0, vec![words()]),
        Kind::Date => (
            "date",
            0,
            vec![numbers.iter().flat_map(|&days| (days as i32).to_ne_bytes()).collect()],
        ),
        Kind::Decimal(places) => {
            ("decimal", places, vec![decimals.iter().flat_map(|it| it.to_ne_bytes()).collect()])
        }
    };
    buffers.insert(0, present.chunks(8).map(bits).collect());
    (name, kind, places, present.len(), buffers)
}
