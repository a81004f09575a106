//! Readers of order logs: one module a format, each giving events to a [`Sink`].
//!
//! [`Sink`]: firmquote_model::Sink

mod feed;
mod file_name;
mod input;
pub mod itch;
mod options;
mod reading;
pub mod table;

pub use feed::{Feed, Format, Summary};
pub use input::{Origin, digest_of_file};
pub use options::{DateOrder, DecimalMark, Options};
pub use reading::Error;
