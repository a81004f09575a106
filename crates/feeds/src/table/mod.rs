//! Tables as people save them: dialects, headers, and values with local conventions.

mod bare_times;
mod chunks;
mod columns;
mod dates;
mod growing;
mod heading;
mod numbers;
mod records;
pub(crate) mod remarks;
mod rows;
mod spelling;
pub(crate) mod statements;
mod text;
mod transcript;
mod values;

pub(crate) use columns::{
    Fields, Header, Need, Row, RowFault, folded, read_name, read_optional, unless_null,
};
pub(crate) use growing::GrowingTable;
pub(crate) use heading::MOST_TITLE_ROWS;
pub(crate) use records::trim;
pub(crate) use rows::{BadRow, ChunkRows, Extent, Failure};
pub(crate) use spelling::{spell_decimal, spell_float, spell_time};
pub(crate) use text::{Sample, Table, Text};
pub(crate) use transcript::{Transcript, spool};
pub(crate) use values::{CellError, Conventions, ConventionsShown, NOT_A_DATE, ValueReader};
