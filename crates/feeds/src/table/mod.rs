//! Tables as people save them: dialects, headers, and values with local conventions.

mod chunks;
mod columns;
mod dates;
mod growing;
mod heading;
mod numbers;
mod records;
mod text;
mod transcript;
mod values;

pub(crate) use columns::{
    Fields, Header, Row, RowFault, folded, read_name, read_optional, unless_null,
};
pub(crate) use growing::Growing;
pub(crate) use text::{BadRow, Failure, Rows, Table, Text};
#[cfg(any(feature = "arrow", feature = "parquet"))]
pub(crate) use transcript::spell_decimal;
pub(crate) use transcript::{Transcript, spool};
pub(crate) use values::{Unread, Values};
#[cfg(feature = "arrow")]
pub(crate) use {
    records::trim,
    transcript::{spell_float, spell_time},
    values::{Conventions, Evidence, NOT_A_DATE},
};
