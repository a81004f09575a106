//! Columns of unsigned integers: fixed-width and read in place, or compressed by byte plane.

use std::borrow::Cow;
use std::cell::RefCell;
use std::ops::{BitOr, Shl};

use firmquote_model::limits;
use zstd::bulk::{Compressor, Decompressor};
use zstd::zstd_safe::CParameter;

use crate::{Error, Result, ensure};

const PLAIN: u8 = 0;
const PLANES: u8 = 1;
const PLANES_OF_STEPS: u8 = 2;
/// Below this, a zstd frame costs more than it saves.
const WORTH_COMPRESSING: usize = 48;
const CUT: Error = Error::Malformed("a column runs past the end of its block");

/// How a column will be read, which decides how it is stored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    /// Read as a slice: 1, 2, 4 or 8 bytes a value, with no base.
    Words,
    /// Read one value at a time: as few bytes as the values need.
    Small,
    /// Read one value at a time: as few bytes as the values need above the least of them.
    Clustered,
    /// As `Clustered`, and the values never fall.
    Ascending,
}

/// Writes columns into a block.
pub(crate) struct ColumnWriter {
    compress: bool,
    /// For text, which repeats itself, and for planes, which gain from Huffman codes alone.
    zstd: [Compressor<'static>; 2],
    values: Vec<u64>,
    plane: Vec<u8>,
    frame: Vec<u8>,
}

impl ColumnWriter {
    pub(crate) fn new(compress: bool) -> Self {
        let mut zstd = [(); 2].map(|()| Compressor::new(1).expect("level 1 exists"));
        for parameter in [CParameter::MinMatch(7), CParameter::HashLog(6)] {
            zstd[1].set_parameter(parameter).expect("within zstd's bounds");
        }
        Self { compress, zstd, values: Vec::new(), plane: Vec::new(), frame: Vec::new() }
    }

    /// Writes a column of values that have yet to be gathered.
    pub(crate) fn column(
        &mut self,
        out: &mut Vec<u8>,
        shape: Shape,
        from: impl Iterator<Item = u64>,
    ) {
        let mut values = std::mem::take(&mut self.values);
        values.clear();
        values.extend(from);
        self.slice(out, shape, &values);
        self.values = values;
    }

    /// Writes a column.
    pub(crate) fn slice<T: Word>(&mut self, out: &mut Vec<u8>, shape: Shape, values: &[T]) {
        put_varint(out, values.len() as u64);
        let Some(&first) = values.first() else { return };
        let last = values[values.len() - 1];
        let first: u64 = first.into();
        let all = || values.iter().map(|&value| value.into());
        let steps = || {
            std::iter::once(0).chain(values.windows(2).map(|pair| pair[1].into() - pair[0].into()))
        };
        let by_steps = self.compress && shape == Shape::Ascending;
        let (base, largest) = match shape {
            Shape::Words | Shape::Small => {
                (0, values.iter().fold(T::from(0), |bits, &value| bits | value).into())
            }
            Shape::Clustered => {
                let least = all().fold(first, u64::min);
                (least, all().fold(first, u64::max) - least)
            }
            Shape::Ascending if by_steps => (first, steps().fold(0, |bits, step| bits | step)),
            Shape::Ascending => (first, last.into() - first),
        };
        let mut width = (64 - largest.leading_zeros() as usize).div_ceil(8);
        if shape == Shape::Words && !self.compress {
            width = width.next_power_of_two();
        }
        let encoding = if by_steps {
            PLANES_OF_STEPS
        } else if self.compress {
            PLANES
        } else {
            PLAIN
        };
        out.push(encoding << 4 | width as u8);
        put_varint(out, base);
        match encoding {
            PLAIN => pack(out, values, base, width),
            PLANES => {
                for byte in 0..width {
                    self.plane(out, all().map(|value| value - base), byte);
                }
            }
            _ => {
                for byte in 0..width {
                    self.plane(out, steps(), byte);
                }
            }
        }
    }

    fn plane(&mut self, out: &mut Vec<u8>, values: impl Iterator<Item = u64>, byte: usize) {
        let mut plane = std::mem::take(&mut self.plane);
        plane.clear();
        plane.extend(values.map(|value| (value >> (8 * byte)) as u8));
        self.put_compressed(out, &plane, true);
        self.plane = plane;
    }

    /// Writes bytes that are compressed in every kind of store.
    pub(crate) fn text(&mut self, out: &mut Vec<u8>, text: &[u8]) {
        put_varint(out, text.len() as u64);
        self.put_compressed(out, text, false);
    }

    /// Writes `bytes` compressed, or as they are if compression would not make them smaller.
    fn put_compressed(&mut self, out: &mut Vec<u8>, bytes: &[u8], is_plane: bool) {
        self.frame.clear();
        self.frame.reserve(zstd::zstd_safe::compress_bound(bytes.len()));
        let smaller = bytes.len() >= WORTH_COMPRESSING
            && self.zstd[usize::from(is_plane)]
                .compress_to_buffer(bytes, &mut self.frame)
                .is_ok_and(|n| n < bytes.len());
        let stored = if smaller { &self.frame } else { bytes };
        put_varint(out, stored.len() as u64);
        out.extend_from_slice(stored);
    }
}

fn alignment(width: usize) -> usize {
    if width.is_power_of_two() { width } else { 1 }
}

fn pack<T: Word>(out: &mut Vec<u8>, values: &[T], base: u64, width: usize) {
    fn pack_as<const WIDTH: usize>(out: &mut Vec<u8>, values: &[impl Word], base: u64) {
        let start = out.len();
        out.resize(start + values.len() * WIDTH, 0);
        for (cell, &value) in out[start..].as_chunks_mut::<WIDTH>().0.iter_mut().zip(values) {
            cell.copy_from_slice(&(value.into() - base).to_le_bytes()[..WIDTH]);
        }
    }
    out.resize(out.len().next_multiple_of(alignment(width)), 0);
    match width {
        0 => {}
        1 => pack_as::<1>(out, values, base),
        2 => pack_as::<2>(out, values, base),
        3 => pack_as::<3>(out, values, base),
        4 => pack_as::<4>(out, values, base),
        5 => pack_as::<5>(out, values, base),
        6 => pack_as::<6>(out, values, base),
        7 => pack_as::<7>(out, values, base),
        _ => pack_as::<8>(out, values, base),
    }
}

pub(crate) fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// A column that is read one value at a time.
#[derive(Clone, Debug, Default)]
pub struct Column<'a> {
    len: usize,
    base: u64,
    width: usize,
    mask: u64,
    /// Runs on to the end of the block, so that most values load as one whole word.
    mapped: &'a [u8],
    /// Takes the place of `mapped` in a compressed store.
    unpacked: Vec<u64>,
}

impl Column<'_> {
    /// How many values the column holds.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether the column holds no values.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The value at `index`. Beyond the end, the result is meaningless but harmless.
    #[inline(always)]
    pub fn get(&self, index: usize) -> u64 {
        let bytes = self.mapped.get(index.wrapping_mul(self.width)..).unwrap_or_default();
        match bytes.first_chunk() {
            Some(word) => self.base.wrapping_add(u64::from_le_bytes(*word) & self.mask),
            None => self.unpacked.get(index).copied().unwrap_or_else(|| self.near_the_end(bytes)),
        }
    }

    #[cold]
    fn near_the_end(&self, bytes: &[u8]) -> u64 {
        let word = bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
        self.base.wrapping_add(word & self.mask)
    }

    /// Every value, in order.
    pub fn iter(&self) -> impl Iterator<Item = u64> {
        (0..self.len).map(|index| self.get(index))
    }
}

/// A column as a slice of its own width, borrowed from the mapped file unless it is compressed.
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "the variants are the widths")]
pub enum Words<'a> {
    U8(Cow<'a, [u8]>),
    U16(Cow<'a, [u16]>),
    U32(Cow<'a, [u32]>),
    U64(Cow<'a, [u64]>),
}

/// Evaluates an expression once for each width that a [`Words`] column may have.
#[macro_export]
macro_rules! with_words {
    ($words:expr, |$slice:ident| $body:expr) => {
        match $words {
            $crate::Words::U8($slice) => $body,
            $crate::Words::U16($slice) => $body,
            $crate::Words::U32($slice) => $body,
            $crate::Words::U64($slice) => $body,
        }
    };
}

impl Words<'_> {
    /// The value at `index`, or 0 beyond the end.
    #[inline]
    pub fn get(&self, index: usize) -> u64 {
        fn get<T: Copy + Into<u64>>(slice: &[T], index: usize) -> u64 {
            slice.get(index).map_or(0, |&value| value.into())
        }
        with_words!(self, |slice| get(slice, index))
    }
}

/// Reads the columns of a block in the order in which they were written.
pub(crate) struct ColumnReader<'a> {
    block: &'a [u8],
    at: usize,
}

struct ColumnHeader {
    len: usize,
    encoding: u8,
    width: usize,
    base: u64,
}

impl<'a> ColumnReader<'a> {
    pub(crate) fn new(block: &'a [u8]) -> Self {
        Self { block, at: 0 }
    }

    #[inline]
    fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        let bytes = self.block[self.at..].get(..len).ok_or(CUT)?;
        self.at += len;
        Ok(bytes)
    }

    #[inline]
    pub(crate) fn varint(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.take(1)?[0];
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Error::Malformed("a number is too long"))
    }

    #[inline]
    fn length(&mut self, bytes_each: usize) -> Result<usize> {
        let len = self.varint()?;
        let limit = (limits::BLOCK_BYTES / bytes_each) as u64;
        ensure(len <= limit, "a block is over the limit of 256 MiB")?;
        Ok(len as usize)
    }

    #[inline]
    fn header(&mut self) -> Result<ColumnHeader> {
        let len = self.length(8)?;
        if len == 0 {
            return Ok(ColumnHeader { len, encoding: PLAIN, width: 1, base: 0 });
        }
        let mode = self.take(1)?[0];
        let encoding = mode >> 4;
        let width = usize::from(mode & 15);
        ensure(encoding <= PLANES_OF_STEPS && width <= 8, "a column has an unknown encoding")?;
        let base = self.varint()?;
        if encoding == PLAIN {
            self.take(self.at.wrapping_neg() & (alignment(width) - 1))?;
        }
        Ok(ColumnHeader { len, encoding, width, base })
    }

    #[inline]
    pub(crate) fn column(&mut self) -> Result<Column<'a>> {
        let ColumnHeader { len, encoding, width, base } = self.header()?;
        if encoding == PLAIN {
            let mapped = &self.block[self.at..];
            self.take(len * width)?;
            let mask = u64::MAX.checked_shr(64 - 8 * width as u32).unwrap_or(0);
            return Ok(Column { len, base, width, mask, mapped, unpacked: Vec::new() });
        }
        let mut unpacked = self.planes::<u64>(len, width)?;
        let mut previous = base;
        for value in &mut unpacked {
            *value = value.wrapping_add(previous);
            if encoding == PLANES_OF_STEPS {
                previous = *value;
            }
        }
        Ok(Column { len, unpacked, ..Column::default() })
    }

    /// A column that must hold `len` values.
    #[inline]
    pub(crate) fn column_of(&mut self, len: usize) -> Result<Column<'a>> {
        let column = self.column()?;
        ensure(column.len == len, "a column has the wrong length")?;
        Ok(column)
    }

    #[inline]
    pub(crate) fn words(&mut self, len: usize) -> Result<Words<'a>> {
        let header = self.header()?;
        let fits = header.len == len && header.base == 0 && header.encoding != PLANES_OF_STEPS;
        ensure(fits, "a column has the wrong length or shape")?;
        Ok(match header.width {
            0 | 1 => Words::U8(self.slice(&header)?),
            2 => Words::U16(self.slice(&header)?),
            3 | 4 => Words::U32(self.slice(&header)?),
            _ => Words::U64(self.slice(&header)?),
        })
    }

    #[inline]
    fn slice<T: Word>(&mut self, header: &ColumnHeader) -> Result<Cow<'a, [T]>> {
        if header.encoding == PLANES {
            return self.planes(header.len, header.width).map(Cow::Owned);
        }
        ensure(header.width == size_of::<T>(), "a column has the wrong width")?;
        let words = bytemuck::try_cast_slice(self.take(header.len * header.width)?);
        words.map(Cow::Borrowed).map_err(|_| Error::Malformed("a column is not aligned"))
    }

    fn planes<T: Word>(&mut self, len: usize, width: usize) -> Result<Vec<T>> {
        let mut values = vec![T::from(0); len];
        for byte in 0..width {
            for (value, &part) in values.iter_mut().zip(&*self.expand(len)?) {
                *value = *value | T::from(part) << (8 * byte);
            }
        }
        Ok(values)
    }

    pub(crate) fn text(&mut self) -> Result<Cow<'a, [u8]>> {
        let len = self.length(1)?;
        self.expand(len)
    }

    fn expand(&mut self, len: usize) -> Result<Cow<'a, [u8]>> {
        thread_local! {
            // A context takes longer to make than a small plane takes to read.
            static ZSTD: RefCell<Decompressor<'static>> = RefCell::default();
        }
        let stored = self.length(1).and_then(|stored| self.take(stored))?;
        if stored.len() == len {
            return Ok(Cow::Borrowed(stored));
        }
        let mut bytes = Vec::with_capacity(len);
        let written = ZSTD.with_borrow_mut(|zstd| zstd.decompress_to_buffer(stored, &mut bytes));
        ensure(written.is_ok_and(|written| written == len), "a column does not decompress")?;
        Ok(Cow::Owned(bytes))
    }
}

/// An unsigned integer that a column can be a slice of.
pub(crate) trait Word:
    bytemuck::Pod + From<u8> + Into<u64> + BitOr<Output = Self> + Shl<usize, Output = Self>
{
}
impl Word for u8 {}
impl Word for u16 {}
impl Word for u32 {}
impl Word for u64 {}

#[cfg(test)]
mod tests {
    use super::*;

    fn aligned(bytes: &[u8]) -> Vec<u64> {
        let mut words = vec![0; bytes.len().div_ceil(8)];
        bytemuck::cast_slice_mut(&mut words)[..bytes.len()].copy_from_slice(bytes);
        words
    }

    #[test]
    fn every_width_and_encoding_reads_back() {
        let mut rng = fastrand::Rng::with_seed(3);
        for round in 0..600 {
            let bits = rng.u32(0..=64);
            let mask = u64::MAX.checked_shr(64 - bits).unwrap_or(0);
            let mut values: Vec<u64> = (0..rng.usize(..300)).map(|_| rng.u64(..) & mask).collect();
            values.sort_unstable();
            let mut writer = ColumnWriter::new(round % 2 == 0);
            let mut out = Vec::new();
            for shape in [Shape::Clustered, Shape::Words, Shape::Ascending] {
                writer.column(&mut out, shape, values.iter().copied());
            }
            let block = aligned(&out);
            let mut reader = ColumnReader::new(&bytemuck::cast_slice(&block)[..out.len()]);
            assert_eq!(reader.column().unwrap().iter().collect::<Vec<_>>(), values);
            let words = reader.words(values.len()).unwrap();
            assert_eq!((0..values.len()).map(|i| words.get(i)).collect::<Vec<_>>(), values);
            assert_eq!(reader.column().unwrap().iter().collect::<Vec<_>>(), values);
        }
    }

    #[test]
    fn a_crafted_length_is_refused_before_memory_is_asked_for() {
        let mut block = Vec::new();
        put_varint(&mut block, 1 << 40);
        block.extend([PLANES << 4 | 8, 0]);
        let error = ColumnReader::new(&block).column().unwrap_err();
        assert!(error.to_string().contains("limit"), "{error}");
        assert!(ColumnReader::new(&block).text().is_err());
    }
}
