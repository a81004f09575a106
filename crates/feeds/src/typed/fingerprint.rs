//! A table's fingerprint. Each run of rows is encoded as bytes and hashed, and so are those hashes.
//!
//! Stores keep fingerprints, so the encoding must not change.

use firmquote_model::Digest;

use super::cell::Cell;

/// Set in a tag that is followed by the long form of its number or length.
const LONG: u8 = 0x80;
/// The most bytes of text that are copied one by one, since a call to copy them would cost more.
const SHORT_TEXT: usize = 8;

/// Encodes the cells of one run of rows. No cell's bytes equal or begin with another's.
#[derive(Default)]
pub(super) struct RunHasher {
    bytes: Vec<u8>,
    /// How many of `bytes` are in use.
    len: usize,
}

impl RunHasher {
    pub(super) fn add_cells(&mut self, cells: &[Cell<'_>]) {
        for cell in cells {
            match *cell {
                Cell::Empty => self.put([0]),
                Cell::Text(text) => self.put_text(1, text.as_bytes()),
                Cell::Bytes(bytes) => self.put_text(1, bytes),
                Cell::Name(ref digits) => self.put_text(1, digits.as_bytes()),
                Cell::WideDecimal(ref digits) => self.put_text(2, digits.as_bytes()),
                Cell::Integer(number) => self.put_number(3, number),
                Cell::Float64(value) => self.put_number(4, (value.to_bits() as i64).into()),
                Cell::Float32(value) => self.put_number(5, value.to_bits().into()),
                Cell::Decimal { units, scale } => {
                    self.put_number(6, units);
                    self.put([scale as u8]);
                }
                Cell::Instant(ns) => self.put_number(7, ns),
                Cell::Local(ns) => self.put_number(8, ns),
                Cell::Date(ns) => self.put_number(9, ns),
                Cell::TimeOfDay(ns) => self.put_number(10, ns),
                Cell::Unknown(text) => self.put_text(12, text.as_bytes()),
                Cell::Interval { .. } => self.put_text(11, cell.spelled().as_bytes()),
            }
        }
    }

    #[inline(always)]
    pub(super) fn add_bytes(&mut self, bytes: &[u8]) {
        self.extend(bytes.len()).copy_from_slice(bytes);
    }

    /// The digest of what has been added. The next run may then begin.
    pub(super) fn finish_run(&mut self) -> Digest {
        let hash = blake3::hash(&self.bytes[..self.len]).into();
        let size = self.len as u64;
        self.len = 0;
        Digest { size, hash }
    }

    #[inline(always)]
    fn put_number(&mut self, tag: u8, number: i128) {
        if let Ok(number) = i64::try_from(number) {
            self.put([tag]);
            self.put(number.to_le_bytes());
        } else {
            self.put([tag | LONG]);
            self.put(number.to_le_bytes());
        }
    }

    #[inline(always)]
    fn put_text(&mut self, tag: u8, text: &[u8]) {
        if let Ok(len) = u8::try_from(text.len()) {
            self.put([tag, len]);
        } else {
            self.put([tag | LONG]);
            self.put((text.len() as u64).to_le_bytes());
        }
        if text.len() > SHORT_TEXT {
            return self.add_bytes(text);
        }
        let mut word = 0u64;
        let mut rest = text;
        while let [before @ .., last] = rest {
            word = word << 8 | u64::from(*last);
            rest = before;
        }
        self.put(word.to_le_bytes());
        self.len -= SHORT_TEXT - text.len();
    }

    #[inline(always)]
    fn put<const N: usize>(&mut self, bytes: [u8; N]) {
        if let Some(room) = self.extend(N).first_chunk_mut() {
            *room = bytes;
        }
    }

    /// The next `len` bytes, which are then in use.
    #[inline(always)]
    fn extend(&mut self, len: usize) -> &mut [u8] {
        let start = self.len;
        self.len += len;
        if self.bytes.len() < self.len {
            self.grow();
        }
        &mut self.bytes[start..self.len]
    }

    #[cold]
    fn grow(&mut self) {
        self.bytes.resize(2 * self.len, 0);
    }
}

/// Joins the digests of a table's runs of rows into its fingerprint.
#[cfg(feature = "arrow")]
#[derive(Default)]
pub(crate) struct TableHasher {
    hasher: blake3::Hasher,
    size: u64,
}

#[cfg(feature = "arrow")]
impl TableHasher {
    pub(crate) fn add(&mut self, run: Digest) {
        self.hasher.update(&run.hash);
        self.size += run.size;
    }

    pub(crate) fn fingerprint(&self) -> firmquote_model::Fingerprint {
        let content = Digest { size: self.size, hash: self.hasher.finalize().into() };
        firmquote_model::Fingerprint { file: content, content, prefixes: Vec::new() }
    }
}
