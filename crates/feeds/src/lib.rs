//! Readers of order logs. Each turns its format into events, and gives them to a [`Sink`].
//!
//! - A [`Feed`] is one whole source. It tells the [`Format`] by the content, and reads to the end.
//! - A [`Follower`] reads a log that is still being written, as its bytes arrive.
//! - [`Options`], with a [`Mapping`] among them, say what a file cannot say for itself.
//!
//! ```
//! use firmquote_feeds::{Error, Feed, Meter, Options, Origin};
//! use firmquote_model::{Sink, Zone};
//!
//! fn read(path: &str, sink: impl Sink) -> Result<(), Error> {
//!     let feed = Feed::open_unhashed(Origin::Path(path.into()), None, Meter::default())?;
//!     let (_sink, summary) = feed.read(&Options::default(), &Zone::utc(), sink)?;
//!     println!("{path} is {}", summary.format);
//!     Ok(())
//! }
//! ```
//!
//! [`Sink`]: firmquote_model::Sink

mod archive;
#[cfg(feature = "arrow")]
mod arrow;
mod canonical;
mod compression;
mod content;
mod databento;
mod fate;
mod feed;
mod file_name;
mod fix;
mod follow;
mod foreign;
mod format;
mod input;
pub mod itch;
mod layouts;
mod lobster;
mod mapping;
mod mifid;
mod options;
mod origin;
#[cfg(feature = "parquet")]
mod parquet;
mod partitions;
mod reading;
mod reports;
mod table;
mod typed;
mod xlsx;

pub use content::{Meter, digest_of_file};
pub use feed::{Feed, Summary};
pub use follow::Follower;
pub use format::Format;
pub use mapping::Mapping;
pub use options::{DateOrder, DecimalMark, Options};
pub use origin::Origin;
pub use reading::Error;

/// For firmquote's own crates. Nothing here is covered by semantic versioning.
#[doc(hidden)]
pub mod internal {
    pub use crate::archive::{members_of, size_of};
    #[cfg(feature = "arrow")]
    pub use crate::arrow::{ArrowFeed, ArrowTable};
    pub use crate::canonical::DRAFT_HEADING;
    pub use crate::fix::{Checkpoint, Digests, JoinedLog, Scratch, Stretch, Transcript, Wanted};
    pub use crate::follow::Past;
    pub use crate::lobster::{is_orderbook_name, orderbook_of};
    #[cfg(feature = "parquet")]
    pub use crate::parquet::has_no_rows;
    pub use crate::partitions::partitions_of;
    pub use crate::reports::no_room;
}
