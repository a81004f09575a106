//! Chooses, at run time, the vector instructions that a loop is compiled for.

use std::sync::LazyLock;

/// The bytes that [`bits_equal`] compares at once.
pub const BITS: usize = u64::BITS as usize;

/// A bit for each of the bytes that is `wanted`.
#[inline(always)]
pub fn bits_equal(bytes: &[u8; BITS], wanted: u8) -> u64 {
    let mut bits = 0;
    for (at, quarter) in bytes.as_chunks().0.iter().enumerate() {
        bits |= u64::from(equal_of_16(quarter, wanted)) << (16 * at);
    }
    bits
}

/// The compiler does not reliably find this instruction by itself.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn equal_of_16(bytes: &[u8; 16], wanted: u8) -> u16 {
    use std::arch::x86_64::{_mm_cmpeq_epi8, _mm_loadu_si128, _mm_movemask_epi8, _mm_set1_epi8};
    #[expect(unsafe_code)]
    // SAFETY: every x86-64 processor has SSE2, and the load covers just the array.
    unsafe {
        let bytes = _mm_loadu_si128(bytes.as_ptr().cast());
        _mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_set1_epi8(wanted.cast_signed()))) as u16
    }
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn equal_of_16(bytes: &[u8; 16], wanted: u8) -> u16 {
    bytes.iter().enumerate().fold(0, |bits, (at, &byte)| bits | u16::from(byte == wanted) << at)
}

/// A bit for each count that is not 0.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(crate) fn bits_not_zero(counts: &[u32; 16]) -> u32 {
    use std::arch::x86_64::{_mm_loadu_si128, _mm_packs_epi16, _mm_packs_epi32};
    let quarters = counts.as_chunks::<4>().0;
    #[expect(unsafe_code)]
    // SAFETY: every x86-64 processor has SSE2, each load covers a quarter of the array, and any 16
    // bytes are an array of bytes.
    let narrowed = unsafe {
        let load = |at: usize| _mm_loadu_si128(quarters[at].as_ptr().cast());
        // Narrowing saturates, so only a 0 becomes 0.
        let low = _mm_packs_epi32(load(0), load(1));
        let high = _mm_packs_epi32(load(2), load(3));
        std::mem::transmute::<std::arch::x86_64::__m128i, [u8; 16]>(_mm_packs_epi16(low, high))
    };
    (!equal_of_16(&narrowed, 0)).into()
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
pub(crate) fn bits_not_zero(counts: &[u32; 16]) -> u32 {
    (!equal_of_16(&counts.map(|count| u8::from(count != 0)), 0)).into()
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instructions {
    avx2: bool,
}

impl Instructions {
    /// What every processor of this architecture has.
    pub const PORTABLE: Self = Self { avx2: false };

    /// The widest set here, unless the variable `FIRMQUOTE_PORTABLE` is set.
    pub fn best() -> Self {
        static AVX2: LazyLock<bool> =
            LazyLock::new(|| has_avx2() && std::env::var_os("FIRMQUOTE_PORTABLE").is_none());
        Self { avx2: *AVX2 }
    }

    /// Runs `work`, compiled for this set as far as it is inlined.
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
            fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
                work()
            }
            #[expect(unsafe_code)]
            // SAFETY: only `best` sets `avx2`, after it has found each of these features.
            return unsafe { with_avx2(work) };
        }
        work()
    }
}

#[cfg(target_arch = "x86_64")]
fn has_avx2() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt")
}

#[cfg(not(target_arch = "x86_64"))]
fn has_avx2() -> bool {
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bits_are_those_of_a_plain_loop() {
        let mut rng = fastrand::Rng::with_seed(1);
        let bits = |set: &mut dyn Iterator<Item = bool>| {
            (0..).zip(set).map(|(at, it)| u64::from(it) << at).sum::<u64>()
        };
        for _ in 0..1_000 {
            let bytes = std::array::from_fn(|_| rng.u8(..3) * 100);
            assert_eq!(bits_equal(&bytes, 200), bits(&mut bytes.iter().map(|&byte| byte == 200)));
            let counts = std::array::from_fn(|_| u32::from(rng.bool()) << rng.u32(..32));
            assert_eq!(
                u64::from(bits_not_zero(&counts)),
                bits(&mut counts.iter().map(|&it| it != 0))
            );
        }
    }
}
