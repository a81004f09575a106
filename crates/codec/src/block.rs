//! Blocks: the unit that is checksummed. A block's length and checksum lie in its parent.

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// Where a block is, and what it must hash to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Block {
    /// Bytes from the start of the segment or file. A multiple of 8.
    pub offset: u64,
    /// The block's length, padding included.
    pub len: u64,
    /// CRC-32 of the block's bytes.
    #[serde(with = "postcard::fixint::le")]
    pub crc: u32,
}

impl Block {
    /// The block's bytes, once they have passed their checksum.
    pub fn read(self, within: &[u8]) -> Result<&[u8]> {
        let bytes = slice(within, self.offset, self.len)?;
        if crc32fast::hash(bytes) == self.crc { Ok(bytes) } else { Err(Error::Checksum) }
    }

    /// The value that [`Output::value`] wrote.
    pub fn value<'a, T: Deserialize<'a>>(self, within: &'a [u8]) -> Result<T> {
        postcard::from_bytes(self.read(within)?)
            .map_err(|_| Error::Malformed("a block's fields cannot be read"))
    }

    /// Two values that were written one after the other. Version 1 of the format wrote only the
    /// first, and the second is then its default, as which padding also reads.
    pub(crate) fn two_values<'a, T: Deserialize<'a>, U: Deserialize<'a> + Default>(
        self,
        within: &'a [u8],
    ) -> Result<(T, U)> {
        let unreadable = |_| Error::Malformed("a block's fields cannot be read");
        let (first, rest) = postcard::take_from_bytes(self.read(within)?).map_err(unreadable)?;
        let second = if rest.is_empty() { Ok(U::default()) } else { postcard::from_bytes(rest) };
        Ok((first, second.map_err(unreadable)?))
    }
}

pub(crate) fn slice(within: &[u8], offset: u64, len: u64) -> Result<&[u8]> {
    let bytes = || within.get(usize::try_from(offset).ok()?..)?.get(..usize::try_from(len).ok()?);
    bytes().ok_or(Error::Malformed("a block lies beyond the end"))
}

/// Blocks being written one after another. The bytes may be taken away between blocks.
#[derive(Debug, Default)]
pub struct Output {
    /// What has been written and not yet taken.
    pub bytes: Vec<u8>,
    offset: u64,
}

impl Output {
    /// Makes the next block's offset `offset`, and returns the offset that this replaces.
    pub fn restart_at(&mut self, offset: u64) -> u64 {
        std::mem::replace(&mut self.offset, offset)
    }

    /// Writes a block that holds one value.
    pub fn value(&mut self, value: &impl Serialize) -> Block {
        self.block(|bytes| {
            postcard::to_io(value, bytes).expect("memory takes any value");
        })
    }

    pub(crate) fn block(&mut self, fill: impl FnOnce(&mut Vec<u8>)) -> Block {
        let start = self.bytes.len();
        fill(&mut self.bytes);
        self.bytes.resize(self.bytes.len().next_multiple_of(8), 0);
        let bytes = &self.bytes[start..];
        let len = bytes.len() as u64;
        self.offset += len;
        Block { offset: self.offset - len, len, crc: crc32fast::hash(bytes) }
    }
}
