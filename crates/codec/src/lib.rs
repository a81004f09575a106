//! The binary log: columns, blocks, checksums and versions. Bytes in, slices out.
//!
//! - A [`PartWriter`] gathers one symbol's events and writes them to an [`Output`] as [`Block`]s.
//! - A [`Segment`] reads the blocks back. Each of its [`Part`]s gives [`Lane`]s for replay, or the
//!   events as their source gave them.
//! - [`header`], [`check_header`] and [`IndexEntry`] frame the segments of a file.
//!
//! `docs/log-format.md` gives the layout. Every reader here takes its input to be hostile: it
//! checks a block's checksum before it looks inside, and bounds every length and index even then.
//!
//! ```
//! use firmquote_codec::{Account, Error, Head, Output, Packing, PartWriter, Segment};
//! use firmquote_model::{Change, Entry, Event, Kind, Timestamp};
//!
//! let entry = Entry { event: Event::bare(Timestamp(5), Kind::Open), position: 1, late: false };
//! let mut out = Output::default();
//! let mut writer = PartWriter::new(Packing::Compressed);
//! writer.begin(Timestamp(0), std::iter::empty());
//! writer.event(&entry, 0, None, &Change::default());
//! let parts = vec![writer.finish(&mut out)];
//! let head = out.value(&Head { parts, accounts: vec![Account::default()], ..Head::default() });
//!
//! let mut kinds = Vec::new();
//! for part in Segment::open(&out.bytes, head)?.parts() {
//!     part.events(|recorded| {
//!         kinds.push(recorded.entry.event.kind);
//!         Ok::<_, Error>(())
//!     })?;
//! }
//! assert_eq!(kinds, [Kind::Open]);
//! # Ok::<(), Error>(())
//! ```

#[cfg(target_endian = "big")]
compile_error!("the log is read in place, so it needs a little-endian machine");

mod bins;
mod block;
mod checks;
mod column;
mod column_writer;
mod crossing;
mod file;
mod lane;
mod linked_ids;
mod linked_lane;
mod order_keys;
mod outranked;
mod part;
mod part_rows;
mod part_writer;
mod price_numbers;
mod record;
mod segment;

pub use block::{Block, Output};
pub use column::{Column, Words};
pub use file::{FORMAT_VERSION, HEADER_BYTES, IndexEntry, check_header, header};
pub use lane::{Lane, LaneHead};
pub use part::{Part, PartHead, Prices};
pub use part_writer::{Packing, PartWriter};
pub use record::Recorded;
pub use segment::{Account, CarriedOrder, Carry, Head, Place, Segment, Status, Tally};

/// For firmquote's own crates. Nothing here is a stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::checks::{CarriedConflict, Checks, Conflict, ConflictKind, Mention};
    pub use crate::crossing::CrossingMove;
    pub use crate::file::version_of;
    pub use crate::order_keys::{Key, OrderKeys};
    pub use crate::outranked::OutrankedLane;
}

/// Why bytes are not a log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The bytes have changed since they were written.
    #[error("a block fails its checksum")]
    Checksum,
    /// The bytes break a rule of the format.
    #[error("{0}")]
    Malformed(&'static str),
    /// The bytes are in a version of the format that this program does not know.
    #[error(
        "it has format version {0}, and this program reads up to version {FORMAT_VERSION}; \
         a newer store needs a newer firmquote"
    )]
    Version(u32),
}

/// The result of decoding.
pub type Result<T> = std::result::Result<T, Error>;

#[inline(always)]
fn ensure(holds: bool, otherwise: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Malformed(otherwise)) }
}
