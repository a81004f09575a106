//! The frame of a file: its header, and the index of a day's segments.

use serde::{Deserialize, Serialize};

use crate::block::slice;
use crate::{Block, Error, Result, Segment, ensure};

/// The version of the format that this program writes. It reads every earlier one too.
pub const FORMAT_VERSION: u32 = 2;
/// The length of a file's header.
pub const HEADER_BYTES: usize = 16;
const MAGIC: &[u8; 8] = b"firmquot";

/// The first bytes of a file. `role` tells a day's log from a catalogue.
pub fn header(role: &[u8; 4]) -> [u8; HEADER_BYTES] {
    let mut header = [0; HEADER_BYTES];
    header[..8].copy_from_slice(MAGIC);
    header[8..12].copy_from_slice(&FORMAT_VERSION.to_le_bytes());
    header[12..].copy_from_slice(role);
    header
}

/// Checks a file's header. The version goes first, since all else may differ between versions.
pub fn check_header(file: &[u8], role: &[u8; 4]) -> Result<()> {
    version_of(file, role).map(drop)
}

/// Checks a file's header, and returns its version.
pub fn version_of(file: &[u8], role: &[u8; 4]) -> Result<u32> {
    let parts = file.strip_prefix(MAGIC).and_then(<[u8]>::split_first_chunk);
    let (version, rest) =
        parts.ok_or(Error::Malformed("it does not begin as a firmquote file does"))?;
    let version = u32::from_le_bytes(*version);
    if !(1..=FORMAT_VERSION).contains(&version) {
        return Err(Error::Version(version));
    }
    ensure(rest.starts_with(role), "its header is another file's")?;
    Ok(version)
}

/// One line of a day's index, which is sorted by symbol.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct IndexEntry<S> {
    /// The segment's symbol.
    pub symbol: S,
    /// Where the segment starts in the file, or 0 if its parts lie among those of other segments.
    pub offset: u64,
    /// The segment's head, which is its last block.
    pub head: Block,
    /// Events in the segment.
    pub events: u64,
}

impl<S> IndexEntry<S> {
    /// Opens the segment within its file.
    pub fn open<'a>(&self, file: &'a [u8]) -> Result<Segment<'a>> {
        let bytes = slice(file, self.offset, self.head.offset.saturating_add(self.head.len))?;
        Segment::open(bytes, self.head)
    }
}
