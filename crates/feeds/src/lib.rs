//! Readers of order logs: one module a format, each giving events to a [`Sink`].
//!
//! [`Sink`]: firmquote_model::Sink

#[cfg(feature = "arrow")]
mod arrow;
mod canonical;
mod databento;
mod feed;
mod file_name;
mod fix;
mod follow;
mod format;
mod input;
pub mod itch;
mod layouts;
mod lobster;
mod mapping;
mod mifid;
mod options;
#[cfg(feature = "parquet")]
mod parquet;
mod reading;
mod reports;
mod table;
mod xlsx;

pub use feed::{Feed, Summary};
pub use follow::Follower;
pub use format::Format;
pub use input::{Meter, Origin, digest_of_file};
pub use mapping::Mapping;
pub use options::{DateOrder, DecimalMark, Options};
pub use reading::Error;

/// For firmquote's own crates. Nothing here is covered by semantic versioning.
#[doc(hidden)]
pub mod internal {
    #[cfg(feature = "arrow")]
    pub use crate::arrow::{ArrowFeed, ArrowTable};
}
