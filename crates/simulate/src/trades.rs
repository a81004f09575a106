//! What a quoter traded, and what that earned.

use firmquote_model::{Price, Quantity, Side};
use num_bigint::BigInt;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use crate::exact::{Fraction, Whole, product, rounded};

/// A quoter's trades in one session, or in many. The sums are exact.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trades {
    /// How many instructions it sent, whether or not they arrived.
    pub instructions: u64,
    /// The quantity that it bought.
    pub bought: u128,
    /// The quantity that it sold.
    pub sold: u128,
    /// The quantity of the recorded fills while trading was on.
    pub recorded_volume: u128,
    /// In billionths. It saturates, and the money is then not given.
    value: i128,
    /// In halves of a billionth, since a mid price may need them.
    spread_gain: i128,
    /// Sales less purchases, and then each closed position at its mark. Also in halves.
    gain: i128,
}

/// What some trades came to, each rounded half to even at nine decimals. A figure is `None` if it
/// has over 28 digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Money {
    /// The price times quantity of all trades.
    pub traded_value: Option<Decimal>,
    /// How much better than the reference the trades were.
    pub spread_pnl: Option<Decimal>,
    /// What the positions gained as the reference moved.
    pub inventory_pnl: Option<Decimal>,
    /// What was paid in fees.
    pub fees: Option<Decimal>,
    /// The two gains, less the fees.
    pub pnl: Option<Decimal>,
}

pub(crate) fn in_currency(billionths: i128) -> Option<Decimal> {
    Decimal::try_from_i128_with_scale(billionths, Price::DECIMALS).ok().map(|it| it.normalize())
}

/// A gain in halves of a billionth, less the fee on a value, in billionths.
fn net<T: Whole>(gain: i128, value: i128, fee: Fraction) -> Option<i128> {
    let paid = product::<T>(value, 2 * fee.numerator)?;
    let numerator = product::<T>(gain, fee.denominator)?.checked_sub(&paid)?;
    rounded(numerator, product(2, fee.denominator)?)
}

impl Trades {
    pub(crate) fn in_market(recorded_volume: u128) -> Self {
        Self { recorded_volume, ..Self::default() }
    }

    /// What was bought, less what was sold.
    pub fn position(&self) -> i128 {
        self.bought.wrapping_sub(self.sold) as i128
    }

    /// Whether the quoter took over a fifth of the recorded volume, which no market would ignore.
    pub fn dominates(&self) -> bool {
        (self.bought + self.sold) * 5 > self.recorded_volume
    }

    #[inline(always)]
    pub(crate) fn trade(
        &mut self,
        side: Side,
        price: Price,
        quantity: Quantity,
        doubled_reference: i64,
    ) {
        let (sign, total) =
            if side == Side::Buy { (-1, &mut self.bought) } else { (1, &mut self.sold) };
        *total += u128::from(quantity);
        let value = i128::from(quantity) * i128::from(price.0);
        let at_reference = i128::from(quantity) * i128::from(doubled_reference);
        self.value = self.value.saturating_add(value);
        self.spread_gain = self.spread_gain.saturating_add(sign * (2 * value - at_reference));
        self.gain = self.gain.saturating_add(sign * 2 * value);
    }

    /// One session's trades, with its position closed at a mark.
    pub(crate) fn closed(self, doubled_mark: i64) -> Self {
        let worth = self.position().saturating_mul(doubled_mark.into());
        Self { gain: self.gain.saturating_add(worth), ..self }
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.instructions += other.instructions;
        self.bought += other.bought;
        self.sold += other.sold;
        self.recorded_volume += other.recorded_volume;
        self.value = self.value.saturating_add(other.value);
        self.spread_gain = self.spread_gain.saturating_add(other.spread_gain);
        self.gain = self.gain.saturating_add(other.gain);
    }

    fn net(&self, gain: i128, value: i128, fee: Fraction) -> Option<i128> {
        in_currency(self.value)?;
        net::<i128>(gain, value, fee).or_else(|| net::<BigInt>(gain, value, fee))
    }

    /// The profit after fees, in billionths.
    pub(crate) fn pnl(&self, fee: Fraction) -> Option<i128> {
        self.net(self.gain, self.value, fee)
    }

    pub(crate) fn money(&self, fee: Fraction) -> Money {
        let amount = |gain, value| self.net(gain, value, fee).and_then(in_currency);
        Money {
            traded_value: in_currency(self.value),
            spread_pnl: amount(self.spread_gain, 0),
            inventory_pnl: amount(self.gain.saturating_sub(self.spread_gain), 0),
            fees: amount(0, -self.value),
            pnl: amount(self.gain, self.value),
        }
    }
}
