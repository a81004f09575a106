//! Coding a column as a byte for each value's *bin*, and the bits that place the value in it.
//!
//! A frequent value has a bin of its own. Any other goes by its length and its leading bits. Only
//! the bins are worth compressing, since the lower bits of a time or an id are noise.

use std::cmp::Reverse;

use crate::column::ColumnReader;
use crate::column_writer::put_varint;
use crate::{Error, Result, ensure};

/// The longest value. Its lower bits are read in one word, from any bit of a byte.
pub(crate) const MOST_BITS: u32 = 56;
const BINS: usize = 256;
const MOST_FREQUENT: usize = 120;
/// So many values are looked at to find the frequent ones.
const SAMPLE: usize = 4_096;
const SLOTS: usize = 2_048;

/// A column's bins: first those of the frequent values, and then those of all others, ascending.
pub(crate) struct Bins {
    frequent: Vec<u64>,
    /// How many bits after a value's first decide its bin.
    leading_bits: u32,
}

#[inline(always)]
fn slot(value: u64) -> usize {
    (value.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - SLOTS.ilog2())) as usize
}

impl Bins {
    /// Bins for `values`, none of which has over `bits` bits.
    pub(crate) fn fitted(values: &[u64], bits: u32) -> Self {
        let step = values.len().div_ceil(SAMPLE).max(1);
        let mut sample: Vec<_> = values.iter().copied().step_by(step).collect();
        sample.sort_unstable();
        let runs = sample.chunk_by(|a, b| a == b).filter(|run| run.len() >= 3);
        let mut runs: Vec<_> = runs.collect();
        runs.sort_unstable_by_key(|run| (Reverse(run.len()), run[0]));
        runs.truncate(MOST_FREQUENT);
        // With few values, the table of many bins would cost more than they save.
        let room = (BINS - runs.len()).min(values.len() / 4) as u32;
        let fits = |&leading: &u32| (bits.saturating_sub(leading) + 1) << leading <= room;
        let leading_bits = (0..8).rev().find(fits).unwrap_or(0);
        Self { frequent: runs.iter().map(|run| run[0]).collect(), leading_bits }
    }

    /// Fills `bins` with each value's bin, and `lower` with the bits that its bin leaves open.
    pub(crate) fn encode(&self, values: &[u64], bins: &mut Vec<u8>, lower: &mut Vec<u8>) {
        // Of two values that share a slot, the rarer goes by its length.
        let mut slots = [u8::MAX; SLOTS];
        let mut frequent = [u64::MAX; BINS];
        for (bin, &value) in self.frequent.iter().enumerate().rev() {
            slots[slot(value)] = bin as u8;
            frequent[bin] = value;
        }
        lower.clear();
        lower.resize(values.len() * 7 + 8, 0);
        let mut written = 0;
        let mut pending = 0u64;
        let mut pending_bits = 0;
        bins.clear();
        bins.extend(values.iter().map(|&value| {
            let own_bin = slots[slot(value)];
            let is_frequent = frequent[usize::from(own_bin)] == value;
            let bits = (value | 1 << self.leading_bits).ilog2() - self.leading_bits;
            let by_length = (bits << self.leading_bits) + (value >> bits) as u32;
            let bits = if is_frequent { 0 } else { bits };
            pending |= (value & ((1 << bits) - 1)) << pending_bits;
            pending_bits += bits;
            lower[written..][..8].copy_from_slice(&pending.to_le_bytes());
            written += pending_bits as usize / 8;
            pending >>= pending_bits / 8 * 8;
            pending_bits %= 8;
            if is_frequent { own_bin } else { (self.frequent.len() as u32 + by_length) as u8 }
        }));
        lower.truncate(written + usize::from(pending_bits > 0));
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        put_varint(out, self.leading_bits.into());
        put_varint(out, self.frequent.len() as u64);
        for &value in &self.frequent {
            put_varint(out, value);
        }
    }

    pub(crate) fn read(block: &mut ColumnReader<'_>) -> Result<Self> {
        let leading_bits = block.varint()?;
        let count = block.varint()?;
        ensure(leading_bits < 8 && count < BINS as u64, "a column has too many bins")?;
        let frequent = (0..count).map(|_| block.varint()).collect::<Result<_>>()?;
        Ok(Self { frequent, leading_bits: leading_bits as u32 })
    }

    /// Fills `values` with what was encoded, each passed through `finish`. The first `lower_len`
    /// bytes of `lower` are their bits, and any that follow only spare a copy.
    #[inline(always)]
    pub(crate) fn decode<T>(
        &self,
        bins: &[u8],
        (lower, lower_len): (&[u8], usize),
        values: &mut [T],
        mut finish: impl FnMut(u64) -> T,
    ) -> Result<()> {
        let mut table = Table { least: [0; BINS], lower_bits: [0; BINS] };
        table.least[..self.frequent.len()].copy_from_slice(&self.frequent);
        let last = usize::from(bins.iter().fold(0, |last, &bin| bin.max(last)));
        for (bin, by_length) in (self.frequent.len()..=last).zip(0u64..) {
            let bits = (by_length >> self.leading_bits).saturating_sub(1);
            ensure(bits < MOST_BITS.into(), "a column has too many bins")?;
            table.least[bin] = (by_length - (bits << self.leading_bits)) << bits;
            table.lower_bits[bin] = bits as u8;
        }
        let padded;
        let lower = if lower.len() >= lower_len + 8 {
            lower
        } else {
            padded = [lower, &[0; 8]].concat();
            &padded
        };
        // Short values are read four to a word.
        let is_short = u32::from(table.lower_bits[last]) * 4 <= MOST_BITS;
        let in_fours = if is_short { bins.len() / 4 * 4 } else { 0 };
        let (first_bins, other_bins) = bins.split_at(in_fours);
        let (first_values, other_values) = values.split_at_mut(in_fours);
        let at = table.read::<4, T>(first_bins, lower, 0, first_values, &mut finish)?;
        let at = table.read::<1, T>(other_bins, lower, at, other_values, &mut finish)?;
        if at.div_ceil(8) == lower_len { Ok(()) } else { Err(MISFIT) }
    }
}

/// For each bin, its least value and how many bits place a value in it.
struct Table {
    least: [u64; BINS],
    lower_bits: [u8; BINS],
}

impl Table {
    /// Reads values, `N` from each word, beginning with the bit `at`. Returns the bit after them.
    #[inline(always)]
    fn read<const N: usize, T>(
        &self,
        bins: &[u8],
        lower: &[u8],
        mut at: usize,
        values: &mut [T],
        finish: &mut impl FnMut(u64) -> T,
    ) -> Result<usize> {
        for (values, bins) in values.as_chunks_mut::<N>().0.iter_mut().zip(bins.as_chunks::<N>().0)
        {
            let word = lower.get(at / 8..at / 8 + 8).ok_or(MISFIT)?;
            let mut word = u64::from_le_bytes(word.try_into().unwrap_or_default()) >> (at % 8);
            for (value, &bin) in values.iter_mut().zip(bins) {
                let bits = u32::from(self.lower_bits[usize::from(bin)]);
                let lower = word & 1u64.wrapping_shl(bits).wrapping_sub(1);
                *value = finish(self.least[usize::from(bin)].wrapping_add(lower));
                word = word.wrapping_shr(bits);
                at += bits as usize;
            }
        }
        Ok(at)
    }
}

const MISFIT: Error = Error::Malformed("a column's bits do not match its bins");
