//! Chooses, at run time, the vector instructions that a loop is compiled for.

use std::sync::LazyLock;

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
