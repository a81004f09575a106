//! Reading columns of unsigned integers: in place if they have a fixed width, or else unpacked.

use std::borrow::Cow;
use std::cell::RefCell;
use std::ops::{BitOr, Shl};

use firmquote_book::vector::Instructions;
use firmquote_model::limits;
use zstd::bulk::Decompressor;

use crate::bins::Bins;
use crate::{Block, Error, Result, ensure};

// The encodings.
pub(crate) const PLAIN: u8 = 0;
pub(crate) const PLANES: u8 = 1;
/// Only version 1 of the format has this.
const PLANES_OF_STEPS: u8 = 2;
pub(crate) const BINS: u8 = 3;
pub(crate) const BINS_OF_STEPS: u8 = 4;
pub(crate) const FRACTIONS: u8 = 5;

const CUT: Error = Error::Malformed("a column runs past the end of its block");
const WRONG_LENGTH: &str = "a column has the wrong length";

pub(crate) fn alignment(width: usize) -> usize {
    if width.is_power_of_two() { width } else { 1 }
}

/// A column that is read one value at a time.
#[derive(Clone, Debug, Default)]
pub struct Column<'a> {
    len: usize,
    base: u64,
    width: usize,
    mask: u64,
    /// Runs on beyond the column, so that a value loads as one whole word.
    mapped: &'a [u8],
    /// Takes the place of `mapped` in a compressed store.
    unpacked: Vec<u64>,
}

impl From<Vec<u64>> for Column<'_> {
    fn from(unpacked: Vec<u64>) -> Self {
        Self { len: unpacked.len(), unpacked, ..Self::default() }
    }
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

    /// Begins to bring the values from `index` on into the cache, as far as a few lines hold.
    #[inline(always)]
    pub(crate) fn prefetch(&self, index: usize) {
        const CACHE_LINE: usize = 64;
        let first = self.mapped.as_ptr().wrapping_add(index.wrapping_mul(self.width));
        for line in 0..4 {
            firmquote_model::internal::prefetch(first.wrapping_add(line * CACHE_LINE));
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

    /// Fills `values` with those from `first` on, several times as fast as one by one.
    #[inline(never)]
    pub(crate) fn copy_to(&self, first: usize, values: &mut [u64]) {
        #[inline(always)]
        fn copy<const WIDTH: usize>(bytes: &[u8], base: u64, values: &mut [u64]) {
            let mask = u64::MAX >> (64 - 8 * WIDTH);
            for (value, word) in values.iter_mut().zip(bytes.windows(8).step_by(WIDTH)) {
                let word = u64::from_le_bytes(word.try_into().unwrap_or_default());
                *value = base.wrapping_add(word & mask);
            }
        }
        if let Some(unpacked) = self.unpacked.get(first..first + values.len()) {
            return values.copy_from_slice(unpacked);
        }
        let bytes = self.mapped.get(first * self.width..(first + values.len()) * self.width + 8);
        match (bytes, self.width) {
            (_, 0) => values.fill(self.base),
            (Some(bytes), 1) => copy::<1>(bytes, self.base, values),
            (Some(bytes), 2) => copy::<2>(bytes, self.base, values),
            (Some(bytes), 3) => copy::<3>(bytes, self.base, values),
            (Some(bytes), 4) => copy::<4>(bytes, self.base, values),
            (Some(bytes), 5) => copy::<5>(bytes, self.base, values),
            _ => (first..).zip(values).for_each(|(index, value)| *value = self.get(index)),
        }
    }

    /// Every value, in a list that replaces what `values` held.
    pub(crate) fn list_in(&self, values: &mut Vec<u64>) {
        values.resize(self.len, 0);
        self.copy_to(0, values);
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
    #[inline(always)]
    pub fn get(&self, index: usize) -> u64 {
        #[inline(always)]
        fn get<T: Copy + Into<u64>>(slice: &[T], index: usize) -> u64 {
            slice.get(index).map_or(0, |&value| value.into())
        }
        with_words!(self, |slice| get(slice, index))
    }
}

/// Reads the columns of a block in the order in which they were written.
pub(crate) struct ColumnReader<'a> {
    block: &'a [u8],
    /// The block and all that follows it, which a load may cover and never uses.
    onward: &'a [u8],
    at: usize,
}

struct ColumnHeader {
    len: usize,
    encoding: u8,
    width: usize,
    base: u64,
}

impl<'a> ColumnReader<'a> {
    /// Begins a block of a segment, once it has passed its checksum.
    #[inline]
    pub(crate) fn new(place: Block, segment: &'a [u8]) -> Result<Self> {
        let block = place.read(segment)?;
        Ok(Self { block, onward: &segment[place.offset as usize..], at: 0 })
    }

    /// Takes the next byte, if it is this one.
    #[inline]
    pub(crate) fn take_if(&mut self, byte: u8) -> bool {
        let is_next = self.block.get(self.at) == Some(&byte);
        self.at += usize::from(is_next);
        is_next
    }

    #[inline(always)]
    fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        let bytes = self.block[self.at..].get(..len).ok_or(CUT)?;
        self.at += len;
        Ok(bytes)
    }

    #[inline(always)]
    pub(crate) fn varint(&mut self) -> Result<u64> {
        match self.block.get(self.at) {
            Some(&byte @ ..0x80) => {
                self.at += 1;
                Ok(byte.into())
            }
            _ => self.long_varint(),
        }
    }

    fn long_varint(&mut self) -> Result<u64> {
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

    #[inline(always)]
    fn length(&mut self, bytes_each: usize) -> Result<usize> {
        let len = self.varint()?;
        let limit = (limits::BLOCK_BYTES / bytes_each) as u64;
        ensure(len <= limit, "a block is over the limit of 256 MiB")?;
        Ok(len as usize)
    }

    #[inline(always)]
    fn header(&mut self) -> Result<ColumnHeader> {
        let len = self.length(8)?;
        if len == 0 {
            return Ok(ColumnHeader { len, encoding: PLAIN, width: 1, base: 0 });
        }
        let mode = self.take(1)?[0];
        let encoding = mode >> 4;
        let width = usize::from(mode & 15);
        ensure(encoding <= FRACTIONS && width <= 8, "a column has an unknown encoding")?;
        let base = self.varint()?;
        if encoding == PLAIN {
            self.take(self.at.wrapping_neg() & (alignment(width) - 1))?;
        }
        Ok(ColumnHeader { len, encoding, width, base })
    }

    /// The width of the next column, which stays unread.
    pub(crate) fn next_width(&self) -> Result<usize> {
        Ok(Self { ..*self }.header()?.width)
    }

    #[inline(always)]
    pub(crate) fn column(&mut self) -> Result<Column<'a>> {
        let header = self.header()?;
        if header.encoding != PLAIN {
            return self.unpack(&header).map(Column::from);
        }
        self.in_place(&header)
    }

    #[inline(always)]
    fn in_place(&mut self, header: &ColumnHeader) -> Result<Column<'a>> {
        let ColumnHeader { len, width, base, .. } = *header;
        let mapped = &self.onward[self.at..];
        self.take(len * width)?;
        let mask = u64::MAX.checked_shr(64 - 8 * width as u32).unwrap_or(0);
        Ok(Column { len, base, width, mask, mapped, unpacked: Vec::new() })
    }

    /// A column that must hold `len` values.
    #[inline(always)]
    pub(crate) fn column_of(&mut self, len: usize) -> Result<Column<'a>> {
        let column = self.column()?;
        ensure(column.len == len, WRONG_LENGTH)?;
        Ok(column)
    }

    /// The same as a list, of a type that is wide enough.
    pub(crate) fn values<T: Word>(&mut self, len: usize) -> Result<Vec<T>> {
        let header = self.header()?;
        ensure(header.len == len, WRONG_LENGTH)?;
        ensure(header.width <= size_of::<T>(), "a column has the wrong width")?;
        match header.encoding {
            PLAIN => Ok(self.in_place(&header)?.iter().map(T::cut).collect()),
            _ => self.unpack(&header),
        }
    }

    #[inline(never)]
    fn unpack<T: Word>(&mut self, header: &ColumnHeader) -> Result<Vec<T>> {
        let ColumnHeader { len, encoding, width, base } = *header;
        ensure(encoding != FRACTIONS, "a column has the wrong shape")?;
        let unit = if encoding >= BINS { self.varint()? } else { 1 };
        let above_base = move |offset: u64| T::cut(base.wrapping_add(offset.wrapping_mul(unit)));
        let mut latest = base;
        let above_latest = move |step: u64| {
            latest = latest.wrapping_add(step.wrapping_mul(unit));
            T::cut(latest)
        };
        if encoding < BINS {
            let offsets = self.planes::<u64>(len, width)?.into_iter();
            return Ok(match encoding {
                PLANES_OF_STEPS => offsets.map(above_latest).collect(),
                _ => offsets.map(above_base).collect(),
            });
        }
        let bins = Bins::read(self)?;
        let plane = self.expand(len)?;
        let lower_len = self.length(1)?;
        let lower = (&self.onward[self.at..], lower_len);
        self.take(lower_len)?;
        let mut values = vec![T::from(0); len];
        Instructions::best().run(
            #[inline(always)]
            || match encoding {
                BINS_OF_STEPS => bins.decode(&plane, lower, &mut values, above_latest),
                _ if (base, unit) == (0, 1) => bins.decode(&plane, lower, &mut values, T::cut),
                _ => bins.decode(&plane, lower, &mut values, above_base),
            },
        )?;
        Ok(values)
    }

    /// Values of so many bits each, several to a byte.
    #[inline(never)]
    fn fractions(&mut self, len: usize, bits: usize) -> Result<Vec<u8>> {
        ensure(matches!(bits, 1 | 2 | 4), "a column has the wrong width")?;
        let plane = self.expand(len.div_ceil(8 / bits))?;
        let mut values = Vec::with_capacity(plane.len() * 8 / bits);
        for shift in (0..8).step_by(bits) {
            values.extend(plane.iter().map(|byte| byte >> shift & ((1 << bits) - 1)));
        }
        values.truncate(len);
        Ok(values)
    }

    #[inline(always)]
    pub(crate) fn words(&mut self, len: usize) -> Result<Words<'a>> {
        let header = self.header()?;
        let fits = header.len == len
            && header.base == 0
            && matches!(header.encoding, PLAIN | PLANES | FRACTIONS);
        ensure(fits, "a column has the wrong length or shape")?;
        if header.encoding == FRACTIONS {
            return Ok(Words::U8(self.fractions(len, header.width)?.into()));
        }
        Ok(match header.width {
            0 | 1 => Words::U8(self.slice(&header)?),
            2 => Words::U16(self.slice(&header)?),
            3 | 4 => Words::U32(self.slice(&header)?),
            _ => Words::U64(self.slice(&header)?),
        })
    }

    #[inline(always)]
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
    /// The value's lowest bits.
    fn cut(value: u64) -> Self;
}

macro_rules! words {
    ($($width:ty),*) => {$(
        impl Word for $width {
            #[inline(always)]
            fn cut(value: u64) -> Self {
                value as Self
            }
        }
    )*};
}
words!(u8, u16, u32, u64);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Output;
    use crate::column_writer::{ColumnWriter, Shape, put_varint};

    /// A block at an aligned address.
    fn written(fill: impl FnOnce(&mut Vec<u8>)) -> (Block, Vec<u64>) {
        let mut out = Output::default();
        let block = out.block(fill);
        (block, out.bytes.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word)).collect())
    }

    #[test]
    fn every_width_and_encoding_reads_back() {
        let mut rng = fastrand::Rng::with_seed(3);
        for round in 0..1_200 {
            let bits = rng.u32(0..=if round % 5 == 0 { 5 } else { 64 });
            let mask = u64::MAX.checked_shr(64 - bits).unwrap_or(0);
            let unit = [1, 1, 100, 1_000][rng.usize(..4)];
            let len = rng.usize(..if round % 10 == 0 { 6_000 } else { 300 });
            let frequent: Vec<_> = (0..rng.usize(1..400)).map(|_| rng.u64(..)).collect();
            let value = |_| {
                let any = rng.u64(..) >> rng.u32(..64);
                let value =
                    if round % 3 == 0 { frequent[any as usize % frequent.len()] } else { any };
                (value & mask) / unit * unit
            };
            let values: Vec<u64> = (0..len).map(value).collect();
            let mut sorted = values.clone();
            sorted.sort_unstable();
            let mut writer = ColumnWriter::new(round % 4 != 1);
            let (block, bytes) = written(|out| {
                writer.slice(out, Shape::Clustered, &values);
                writer.slice(out, Shape::Words, &values);
                writer.slice(out, Shape::Ascending, &sorted);
                writer.slice(out, Shape::Small, &values);
            });
            let mut reader = ColumnReader::new(block, bytemuck::cast_slice(&bytes)).unwrap();
            assert_eq!(reader.column().unwrap().iter().collect::<Vec<_>>(), values);
            let words = reader.words(len).unwrap();
            assert_eq!((0..len).map(|i| words.get(i)).collect::<Vec<_>>(), values);
            assert_eq!(reader.column().unwrap().iter().collect::<Vec<_>>(), sorted);
            assert_eq!(reader.values::<u64>(len).unwrap(), values);
        }
    }

    #[test]
    fn a_crafted_length_is_refused_before_memory_is_asked_for() {
        let (block, bytes) = written(|out| {
            put_varint(out, 1 << 40);
            out.extend([PLANES << 4 | 8, 0]);
        });
        let reader = || ColumnReader::new(block, bytemuck::cast_slice(&bytes)).unwrap();
        let error = reader().column().unwrap_err();
        assert!(error.to_string().contains("limit"), "{error}");
        assert!(reader().text().is_err());
    }
}
