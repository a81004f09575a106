//! Writing columns: at a fixed width, or compressed.

use zstd::bulk::Compressor;
use zstd::zstd_safe::CParameter;

use crate::bins::{Bins, MOST_BITS};
use crate::column::{BINS, BINS_OF_STEPS, FRACTIONS, PLAIN, PLANES, Word, alignment};

/// Fewer values than this are not worth compressing, and nor is a gain of fewer bytes.
const WORTH_COMPRESSING: usize = 24;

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
    /// The values in units above the base, or above the one before.
    offsets: Vec<u64>,
    plane: Vec<u8>,
    lower_bits: Vec<u8>,
    frame: Vec<u8>,
}

impl ColumnWriter {
    pub(crate) fn new(compress: bool) -> Self {
        let mut zstd = [(); 2].map(|()| Compressor::new(1).expect("level 1 exists"));
        for parameter in [CParameter::MinMatch(7), CParameter::HashLog(6)] {
            zstd[1].set_parameter(parameter).expect("within zstd's bounds");
        }
        let [plane, lower_bits, frame] = Default::default();
        Self { compress, zstd, values: Vec::new(), offsets: Vec::new(), plane, lower_bits, frame }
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
        let first: u64 = first.into();
        let all = || values.iter().map(|&value| value.into());
        let (base, largest) = match shape {
            Shape::Words | Shape::Small => {
                (0, values.iter().fold(T::from(0), |bits, &value| bits | value).into())
            }
            Shape::Clustered => {
                let least = all().fold(first, u64::min);
                (least, all().fold(first, u64::max) - least)
            }
            Shape::Ascending => (first, values[values.len() - 1].into() - first),
        };
        let mut width = bits_of(largest).div_ceil(8) as usize;
        let start = out.len();
        if self.compress && values.len() >= WORTH_COMPRESSING {
            if shape == Shape::Words && (1..16).contains(&largest) {
                return self.fractions(out, values, bits_of(largest).next_power_of_two() as usize);
            }
            if shape == Shape::Words {
                return self.planes(out, values, width);
            }
            if width > 0 && bits_of(largest) <= MOST_BITS {
                self.bins(out, shape, values, (base, width));
                if out.len() - start + WORTH_COMPRESSING <= values.len() * width {
                    return;
                }
                out.truncate(start);
            }
        }
        if shape == Shape::Words {
            width = width.next_power_of_two();
        }
        out.push(PLAIN << 4 | width as u8);
        put_varint(out, base);
        pack(out, values, base, width);
    }

    /// Cuts the values into as many stretches as fit a byte, and lays those side by side. There are
    /// then fewer bytes to decode, and a Huffman code can spend less than a bit on a value.
    fn fractions<T: Word>(&mut self, out: &mut Vec<u8>, values: &[T], bits: usize) {
        out.push(FRACTIONS << 4 | bits as u8);
        put_varint(out, 0);
        let mut plane = std::mem::take(&mut self.plane);
        plane.clear();
        plane.resize(values.len().div_ceil(8 / bits), 0);
        for (stretch, shift) in values.chunks(plane.len()).zip((0..8).step_by(bits)) {
            for (byte, &value) in plane.iter_mut().zip(stretch) {
                *byte |= (value.into() as u8) << shift;
            }
        }
        self.put_compressed(out, &plane, true);
        self.plane = plane;
    }

    fn planes<T: Word>(&mut self, out: &mut Vec<u8>, values: &[T], width: usize) {
        out.push(PLANES << 4 | width as u8);
        put_varint(out, 0);
        let mut plane = std::mem::take(&mut self.plane);
        for byte in 0..width {
            plane.clear();
            plane.extend(values.iter().map(|&value| (value.into() >> (8 * byte)) as u8));
            self.put_compressed(out, &plane, true);
        }
        self.plane = plane;
    }

    fn bins<T: Word>(
        &mut self,
        out: &mut Vec<u8>,
        shape: Shape,
        values: &[T],
        (base, width): (u64, usize),
    ) {
        let by_steps = shape == Shape::Ascending;
        let mut before = base;
        self.offsets.clear();
        self.offsets.extend(values.iter().map(|&value| {
            let offset = value.into() - before;
            before = if by_steps { value.into() } else { base };
            offset
        }));
        // Times in whole microseconds, prices in ticks and round lots all have a unit.
        let unit = common_unit(&self.offsets);
        if unit > 1 {
            self.offsets.iter_mut().for_each(|offset| *offset /= unit);
        }
        let bits = bits_of(self.offsets.iter().fold(0, |bits, offset| bits | offset));
        let bins = Bins::fitted(&self.offsets, bits);
        let mut plane = std::mem::take(&mut self.plane);
        bins.encode(&self.offsets, &mut plane, &mut self.lower_bits);

        out.push(if by_steps { BINS_OF_STEPS } else { BINS } << 4 | width as u8);
        put_varint(out, base);
        put_varint(out, unit);
        bins.write(out);
        self.put_compressed(out, &plane, true);
        put_varint(out, self.lower_bits.len() as u64);
        out.extend_from_slice(&self.lower_bits);
        self.plane = plane;
    }

    /// Writes bytes that are compressed in every kind of store.
    pub(crate) fn text(&mut self, out: &mut Vec<u8>, text: &[u8]) {
        put_varint(out, text.len() as u64);
        self.put_compressed(out, text, false);
    }

    /// Writes `bytes` compressed, or as they are if compression would gain too little.
    fn put_compressed(&mut self, out: &mut Vec<u8>, bytes: &[u8], is_plane: bool) {
        self.frame.clear();
        self.frame.reserve(zstd::zstd_safe::compress_bound(bytes.len()));
        let smaller = bytes.len() >= 2 * WORTH_COMPRESSING
            && self.zstd[usize::from(is_plane)]
                .compress_to_buffer(bytes, &mut self.frame)
                .is_ok_and(|len| len + WORTH_COMPRESSING <= bytes.len());
        let stored = if smaller { &self.frame } else { bytes };
        put_varint(out, stored.len() as u64);
        out.extend_from_slice(stored);
    }
}

fn bits_of(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// The greatest common divisor, or 1 if all the values are 0.
fn common_unit(values: &[u64]) -> u64 {
    let mut unit = 0;
    for &value in values {
        let mut other = value;
        while other != 0 {
            (unit, other) = (other, unit % other);
        }
        if unit == 1 {
            break;
        }
    }
    unit.max(1)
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

/// A step up or down as a number that is small if the step is.
pub(crate) fn zigzag(step: u64) -> u64 {
    step << 1 ^ (step as i64 >> 63) as u64
}
