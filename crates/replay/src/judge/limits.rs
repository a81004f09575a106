//! Whether a firm quote meets the terms at one instant.

use firmquote_book::Firm;
use firmquote_model::{Price, Side};
use firmquote_rules::{Factor, Percent, Reference, Sides, SpreadLimit, Terms, TickBand};

use super::spread::{Spread, Width, doubled_spread, is_within, is_within_share};
use crate::eligible::intervals::Conditions;
use crate::firm::market::Best;
use crate::firm::quote::{Cause, Quote};

/// The test that a quote fails. Where it fails several, the first of these is the one that counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fault {
    Absent(Side),
    Undersized(Side),
    UnevenSizes,
    Distant(Side),
    Wide,
}

impl Fault {
    #[inline(always)]
    fn cause(self) -> Cause {
        match self {
            Self::Absent(_) => Cause::NoQuote,
            Self::Undersized(_) | Self::UnevenSizes => Cause::Undersized,
            Self::Distant(_) | Self::Wide => Cause::Wide,
        }
    }
}

/// The limits on prices, in a window or outside them all.
#[derive(Clone, Debug, Default)]
pub(super) struct PriceLimits {
    pub(super) spread: Option<Spread>,
    /// In [`Percent::units`].
    pub(super) distance_units: Option<u128>,
}

/// The limits on a firm quote, as integers.
#[derive(Clone, Debug)]
pub(crate) struct Limits {
    /// The spread limit of terms that have one at all times and prices, and no distance. Most do,
    /// and are judged by a shorter way.
    only_width: Option<Width>,
    standing: PriceLimits,
    /// One for each of the terms' windows.
    in_windows: Vec<PriceLimits>,
    pub(super) size_difference_units: Option<u128>,
    reference: Reference,
    sides: Sides,
}

impl Limits {
    pub(crate) fn new(terms: &Terms, ticks: &[TickBand]) -> Self {
        let limits = |spread: Option<SpreadLimit>, distance: Option<Percent>| PriceLimits {
            spread: spread.map(|limit| Spread::new(limit, terms.spread_basis, ticks)),
            distance_units: distance.map(Percent::units),
        };
        let spread = terms.spread_limit();
        let in_windows = terms.windows.iter().map(|window| {
            limits(window.spread.or(spread), window.max_distance.or(terms.max_distance))
        });
        let has_only_width = matches!(spread, Some(SpreadLimit::Fixed(_)))
            && terms.sides == Sides::Both
            && terms.max_distance.is_none()
            && terms.windows.is_empty();
        Self {
            only_width: has_only_width.then(|| Width::new(terms.max_spread, terms.spread_basis)),
            standing: limits(spread, terms.max_distance),
            in_windows: in_windows.collect(),
            size_difference_units: terms.max_size_difference.map(Percent::units),
            reference: terms.distance_from,
            sides: terms.sides,
        }
    }

    /// These limits less the ones that a larger minimum volume may help to meet, if there are any.
    /// It can even out the firm volumes, or move the firm bid into a wider band.
    pub(crate) fn monotonic_in_volume(&self) -> Option<Self> {
        let mut fewer = self.clone();
        let mut has_dropped = fewer.size_difference_units.take().is_some();
        for limits in fewer.in_windows.iter_mut().chain([&mut fewer.standing]) {
            has_dropped |= limits.spread.take_if(|spread| spread.depends_on_price()).is_some();
        }
        has_dropped.then_some(fewer)
    }

    /// Why the quote fails, if it does.
    #[inline(always)]
    pub(crate) fn judge(&self, quote: &Quote, market: Best, now: Conditions) -> Option<Cause> {
        match self.only_width.filter(|_| now.owed == [true; 2]) {
            Some(width) => match self.prices_if_sized(quote) {
                Ok(prices) => (!width.allows(prices, now.factor)).then_some(Cause::Wide),
                Err(cause) => Some(cause),
            },
            None => self.fault(quote, market, now).map(Fault::cause),
        }
    }

    /// The firm bid and ask, if both exist and their volumes are close enough.
    #[inline(always)]
    fn prices_if_sized(&self, quote: &Quote) -> Result<(Price, Price), Cause> {
        let prices = quote.prices()?;
        if self.are_uneven(quote) { Err(Cause::Undersized) } else { Ok(prices) }
    }

    #[inline(always)]
    fn are_uneven(&self, quote: &Quote) -> bool {
        let [bid, ask] = quote.volumes.map(u128::from);
        let differ = |most| bid.abs_diff(ask) * Percent::WHOLE_UNITS > most * bid.max(ask);
        self.size_difference_units.is_some_and(differ)
    }

    #[inline(always)]
    pub(super) fn in_force(&self, now: Conditions) -> &PriceLimits {
        now.window.map_or(&self.standing, |at| &self.in_windows[at as usize])
    }

    /// The spread counts only while both sides are owed together.
    pub(super) fn tests_spread(&self, now: Conditions) -> bool {
        now.owed == [true; 2] && self.sides != Sides::Either
    }

    pub(super) fn fault(&self, quote: &Quote, market: Best, now: Conditions) -> Option<Fault> {
        let limits = self.in_force(now);
        let of_side = |side| match quote.on(side) {
            Firm::Absent => Some(Fault::Absent(side)),
            Firm::Undersized => Some(Fault::Undersized(side)),
            Firm::At(price) => {
                let units = limits.distance_units?;
                let (behind, reference) = self.distance(side, price, market)?;
                let is_near = behind == 0 || is_within(behind, units, reference, now.factor);
                (!is_near).then_some(Fault::Distant(side))
            }
        };
        if now.owed != [true; 2] {
            return of_side(if now.owed[0] { Side::Buy } else { Side::Sell });
        }
        let bid = of_side(Side::Buy);
        let ask = of_side(Side::Sell);
        if self.sides == Sides::Either {
            // The side that comes nearer to quoting is the one that counts.
            return bid
                .zip(ask)
                .map(|(bid, ask)| if ask.cause() > bid.cause() { ask } else { bid });
        }
        let Ok(prices) = quote.prices() else {
            return bid.into_iter().chain(ask).min_by_key(|fault| fault.cause());
        };
        if self.are_uneven(quote) {
            return Some(Fault::UnevenSizes);
        }
        let is_wide = || limits.spread.as_ref().is_some_and(|it| !it.allows(prices, now.factor));
        bid.or(ask).or_else(|| is_wide().then_some(Fault::Wide))
    }

    /// How far a firm price lies behind its reference, and that reference, unless there is none.
    /// Both are doubled, so that they are whole even for a mid price.
    #[inline(always)]
    pub(super) fn distance(&self, side: Side, price: Price, market: Best) -> Option<(u64, u64)> {
        let best = |side| market.on(side).map(|price| price.0.unsigned_abs());
        let reference = match self.reference {
            Reference::Mid => best(Side::Buy)? + best(Side::Sell)?,
            _ => best(side)? * 2,
        };
        let price = price.0.unsigned_abs().saturating_mul(2);
        let (lower, higher) =
            if side == Side::Buy { (price, reference) } else { (reference, price) };
        Some((higher.saturating_sub(lower), reference))
    }
}

/// Limits that differ only in their spread, from the tightest to the widest.
pub(crate) struct Widening {
    all: Vec<Limits>,
    /// The first one's width and the units of each, if a width is all that each of them has.
    widths: Option<(Width, Vec<u64>)>,
}

impl Widening {
    pub(crate) fn new(all: Vec<Limits>) -> Self {
        let units = all.iter().map(|it| u64::try_from(it.only_width?.units).ok()).collect();
        Self { widths: all.first().and_then(|it| it.only_width).zip(units), all }
    }

    pub(crate) fn len(&self) -> usize {
        self.all.len()
    }

    /// How many of them the quote fails.
    #[inline(always)]
    pub(crate) fn count_failed(&self, quote: &Quote, market: Best, now: Conditions) -> usize {
        let is_usual = now.owed == [true; 2] && now.factor == Factor::ONE;
        let Some((first, all_units)) = self.widths.as_ref().filter(|_| is_usual) else {
            return self.count_faults(quote, market, now);
        };
        let Ok(prices) = self.all[0].prices_if_sized(quote) else { return self.len() };
        let spread = doubled_spread(prices);
        let basis = first.doubled_basis(prices);
        all_units.partition_point(|&units| !is_within_share(spread, units, basis))
    }

    #[inline(never)]
    fn count_faults(&self, quote: &Quote, market: Best, now: Conditions) -> usize {
        self.all.partition_point(|limits| limits.judge(quote, market, now).is_some())
    }
}
