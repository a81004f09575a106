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

pub(crate) use columns::{Fields, Header, Row, RowFault, folded, unless_null};
pub(crate) use growing::Growing;
pub(crate) use text::{BadRow, Failure, Rows, Table, Text};
pub(crate) use transcript::{Transcript, spool};
pub(crate) use values::{Unread, Values};
