//! The orders that a quoter wants.

use firmquote_model::{Price, Quantity, Side, Timestamp};
use firmquote_rules::Terms;
use num_bigint::BigInt;
use num_integer::Integer;
use rust_decimal::Decimal;

use crate::exact::{Fraction, Whole, product, whole};
use crate::parameters::{Combination, Parameters};
use crate::ticks::{HIGHEST_PRICE, Ticks};

/// One order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Order {
    /// Its limit price.
    pub price: Price,
    /// Its quantity.
    pub quantity: Quantity,
}

/// The orders that a quoter wants to have. A side whose price or quantity is zero is left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Target {
    /// The bid.
    pub bid: Option<Order>,
    /// The ask.
    pub ask: Option<Order>,
}

/// Says which orders it wants, whenever it looks at the market.
///
/// The parameters `requote`, `refill` and `latency` settle when it looks, and when its orders
/// arrive. Each session and combination begins with a new copy of it.
pub trait Quoter {
    /// The orders that it wants now. A price that is not valid is rounded away from the other side.
    fn target(&mut self, look: &Look<'_>) -> Target;
}

/// One combination, as it applies in one session.
pub(crate) struct Setting {
    pub(crate) parameters: Parameters,
    pub(crate) terms: Terms,
    size: Quantity,
    spread_pct: Decimal,
    spread: Fraction,
    skew: Fraction,
}

impl Setting {
    /// An error is the parameter that is a multiple of a term that the obligation lacks.
    pub(crate) fn new(combination: &Combination, in_force: &Terms) -> Result<Self, &'static str> {
        let parameters = combination.quoter;
        let terms = combination.applied_to(in_force);
        let size = parameters.size.under(&terms).ok_or("size")?;
        let spread_pct = parameters.spread.under(&terms).ok_or("spread")?;
        let spread = Fraction::percent(spread_pct);
        let skew = Fraction::percent(parameters.skew.value());
        Ok(Self { parameters, terms, size, spread_pct, spread, skew })
    }
}

/// What a quoter sees when it looks.
pub struct Look<'a> {
    pub(crate) setting: &'a Setting,
    pub(crate) ticks: &'a Ticks,
    pub(crate) time: Timestamp,
    /// Twice the reference, in billionths.
    pub(crate) doubled_reference: i64,
    pub(crate) best: [Option<Price>; 2],
    pub(crate) position: i128,
}

impl Look<'_> {
    /// The time.
    pub fn time(&self) -> Timestamp {
        self.time
    }

    /// The latest mid price of the other accounts' orders.
    pub fn reference(&self) -> Decimal {
        Decimal::from_i128_with_scale(i128::from(self.doubled_reference) * 5, Price::DECIMALS + 1)
    }

    /// The other accounts' best displayed price on a side.
    pub fn best(&self, side: Side) -> Option<Price> {
        self.best[side as usize]
    }

    /// What the quoter has bought in this session, less what it has sold.
    pub fn position(&self) -> i128 {
        self.position
    }

    /// The valid prices.
    pub fn ticks(&self) -> &Ticks {
        self.ticks
    }

    /// The terms that it is held to.
    pub fn terms(&self) -> &Terms {
        &self.setting.terms
    }

    /// The combination's parameters.
    pub fn parameters(&self) -> &Parameters {
        &self.setting.parameters
    }

    /// The parameter `size`, as a quantity.
    pub fn size(&self) -> Quantity {
        self.setting.size
    }

    /// The parameter `spread`, in per cent.
    pub fn spread_pct(&self) -> Decimal {
        self.setting.spread_pct
    }

    /// What the built-in quoter wants: the spread around the reference, skewed against the position.
    #[inline(always)]
    pub fn usual_target(&self) -> Target {
        let exact = self.exact_prices::<i64>().or_else(|| self.large_exact_prices());
        let Some([centre, bid, ask]) = exact.flatten() else { return Target::default() };
        let mut bid = self.ticks.round_up(bid);
        let mut ask = self.ticks.round_down(ask);
        if ask <= bid {
            bid = self.ticks.round_down(centre);
            ask = self.ticks.above(bid);
        }
        let order = |price, sign: i128| {
            let room =
                self.parameters().max_position.map(|most| i128::from(most) + sign * self.position);
            let size = i128::from(self.size());
            Some(Order { price, quantity: room.unwrap_or(size).clamp(0, size) as Quantity })
        };
        Target { bid: order(bid, -1), ask: order(ask, 1) }
    }

    #[inline(never)]
    fn large_exact_prices(&self) -> Option<Option<[Price; 3]>> {
        self.exact_prices::<i128>().or_else(|| self.exact_prices::<BigInt>())
    }

    /// The centre and the ask, rounded down to billionths, and the bid, rounded up. The inner
    /// `None` is a centre at or below zero, and the outer an overflow.
    #[inline(always)]
    fn exact_prices<T: Whole>(&self) -> Option<Option<[Price; 3]>> {
        let Setting { size, spread, skew, .. } = *self.setting;
        // Twice the centre is `above / below`.
        let mut above = whole::<T>(self.doubled_reference)?;
        let mut below = T::one();
        if skew.numerator != 0 && self.position != 0 {
            below = product(skew.denominator, size.into())?;
            let kept = below.checked_sub(&product(skew.numerator, self.position)?)?;
            above = above.checked_mul(&kept)?;
        }
        if above <= T::zero() {
            return Some(None);
        }
        let over_bid = whole::<T>(spread.denominator)?;
        let over_ask = over_bid.checked_add(&whole(spread.numerator)?)?;
        let both = below.checked_mul(&over_bid.checked_add(&over_ask)?)?;
        let centre = above.div_floor(&below.checked_add(&below)?);
        let bid = Integer::div_ceil(&above.checked_mul(&over_bid)?, &both);
        let ask = above.checked_mul(&over_ask)?.div_floor(&both);
        Some(Some([centre, bid, ask].map(|price| Price(price.to_i64().unwrap_or(HIGHEST_PRICE)))))
    }
}

/// The quoter that is built in.
pub(crate) struct Usual;

impl Quoter for Usual {
    #[inline(always)]
    fn target(&mut self, look: &Look<'_>) -> Target {
        look.usual_target()
    }
}

/// A user's quoter, whose prices are made valid.
pub(crate) struct Rounded(pub(crate) Box<dyn Quoter>);

impl Quoter for Rounded {
    fn target(&mut self, look: &Look<'_>) -> Target {
        let Target { bid, ask } = self.0.target(look);
        Target {
            bid: bid.map(|bid| Order { price: look.ticks.round_down(bid.price), ..bid }),
            ask: ask.map(|ask| Order { price: look.ticks.round_up(ask.price), ..ask }),
        }
    }
}
