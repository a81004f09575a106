//! Tables of events: the canonical CSV, and the same as people save it.

mod chunks;
mod columns;
mod dates;
mod events;
mod numbers;
mod records;
mod text;
mod values;

pub(crate) use text::read_text;
