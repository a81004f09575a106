//! Tables as people save them: dialects, headers, and values with local conventions.

mod chunks;
mod columns;
mod dates;
mod growing;
mod heading;
mod numbers;
mod records;
mod rows;
mod spelling;
mod text;
mod transcript;
mod values;

pub(crate) use columns::{
    Fields, Header, Row, RowFault, folded, read_name, read_optional, unless_null,
};
pub(crate) use growing::GrowingTable;
pub(crate) use rows::{BadRow, ChunkRows, Extent, Failure};
#[cfg(any(feature = "arrow", feature = "parquet"))]
pub(crate) use spelling::spell_decimal;
pub(crate) use text::{Table, Text};
pub(crate) use transcript::{Transcript, spool};
pub(crate) use values::{CellError, ValueReader};
#[cfg(feature = "arrow")]
pub(crate) use {
    records::trim,
    spelling::{spell_float, spell_time},
    values::{Conventions, ConventionsShown, NOT_A_DATE},
};
