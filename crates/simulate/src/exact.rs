//! Arithmetic that is tried in a fixed width, and done again in a greater one if that overflows.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{CheckedAdd, CheckedMul, CheckedSub, ToPrimitive};
use rust_decimal::Decimal;

/// `i64`, `i128` or [`BigInt`].
pub(crate) trait Whole:
    Integer + CheckedAdd + CheckedSub + CheckedMul + ToPrimitive + TryFrom<i128> + Clone
{
}

impl Whole for i64 {}
impl Whole for i128 {}
impl Whole for BigInt {}

#[inline(always)]
pub(crate) fn whole<T: Whole>(number: impl Into<i128>) -> Option<T> {
    T::try_from(number.into()).ok()
}

#[inline(always)]
pub(crate) fn product<T: Whole>(a: i128, b: i128) -> Option<T> {
    whole::<T>(a)?.checked_mul(&whole(b)?)
}

/// An exact fraction in its lowest terms. The denominator is above zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fraction {
    pub(crate) numerator: i128,
    pub(crate) denominator: i128,
}

impl Fraction {
    /// So many per cent.
    pub(crate) fn percent(figure: Decimal) -> Self {
        let denominator = 100 * 10i128.pow(figure.scale());
        let common = figure.mantissa().gcd(&denominator);
        Self { numerator: figure.mantissa() / common, denominator: denominator / common }
    }

    /// Whether `part` is at most this share of `total`.
    #[inline(always)]
    pub(crate) fn covers(self, part: i64, total: i64) -> bool {
        match whole::<i64>(self.numerator).zip(whole::<i64>(self.denominator)) {
            Some((numerator, denominator)) => {
                i128::from(part) * i128::from(denominator)
                    <= i128::from(total) * i128::from(numerator)
            }
            None => part <= self.of(total),
        }
    }

    /// This share of a whole number, rounded down. It saturates.
    pub(crate) fn of(self, whole: i64) -> i64 {
        let small =
            self.numerator.checked_mul(whole.into()).map(|it| (it / self.denominator).to_i64());
        let large = || (BigInt::from(self.numerator) * whole / self.denominator).to_i64();
        small.unwrap_or_else(large).unwrap_or(i64::MAX)
    }
}

/// `numerator / denominator`, rounded half to even. The denominator is above zero.
pub(crate) fn rounded<T: Whole>(numerator: T, denominator: T) -> Option<i128> {
    let (quotient, rest) = numerator.div_mod_floor(&denominator);
    let to_next = denominator - rest.clone();
    let goes_up = rest > to_next || rest == to_next && quotient.is_odd();
    quotient.to_i128()?.checked_add(goes_up.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_half_goes_to_the_even_number_on_both_sides_of_zero() {
        let found = [-7, -5, -3, -1, 1, 3, 5, 7].map(|halves| rounded(halves, 2i128).unwrap());
        assert_eq!(found, [-4, -2, -2, 0, 0, 2, 2, 4]);
        assert_eq!([-5, 4, 5].map(|thirds| rounded(thirds, 3i128).unwrap()), [-2, 1, 2]);
    }
}
