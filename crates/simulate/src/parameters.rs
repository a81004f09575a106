//! One combination of a quoter's parameters and of terms.

use std::fmt;

use firmquote_model::{HOUR_NS, MINUTE_NS, Quantity, SECOND_NS, limits};
use firmquote_rules::{MaxSpread, Percent, Terms};
use rust_decimal::Decimal;

/// The quantity of each order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Size {
    /// So many shares.
    Shares(Quantity),
    /// A multiple of the minimum volume, rounded up.
    Multiple(Decimal),
}

impl Size {
    /// There is none for a multiple of no minimum volume.
    pub(crate) fn under(self, terms: &Terms) -> Option<Quantity> {
        match self {
            Self::Shares(shares) => Some(shares),
            Self::Multiple(times) => {
                let shares = (times * Decimal::from(terms.min_volume)).ceil().try_into().ok();
                shares.filter(|shares| (1..=limits::QUANTITY).contains(shares))
            }
        }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Shares(shares) => shares.fmt(f),
            Self::Multiple(times) => write!(f, "{times}x"),
        }
    }
}

/// The quote's width over its bid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Spread {
    /// A percentage.
    Percent(Percent),
    /// A multiple of the maximum spread.
    Multiple(Decimal),
}

impl Spread {
    /// In per cent. There is none for a multiple of a limit that is no single percentage.
    pub(crate) fn under(self, terms: &Terms) -> Option<Decimal> {
        match self {
            Self::Percent(percent) => Some(percent.value()),
            Self::Multiple(times) => terms.max_spread.percent()?.value().checked_mul(times),
        }
    }
}

impl fmt::Display for Spread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Percent(percent) => percent.fmt(f),
            Self::Multiple(times) => write!(f, "{times}x"),
        }
    }
}

/// A length of time in nanoseconds. It prints as a rulebook spells it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delay(pub i64);

impl fmt::Display for Delay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units =
            [(HOUR_NS, "h"), (MINUTE_NS, "m"), (SECOND_NS, "s"), (1_000_000, "ms"), (1_000, "us")];
        match units.into_iter().find(|(ns, _)| self.0 % ns == 0).unwrap_or((1, "ns")) {
            _ if self.0 == 0 => f.write_str("0s"),
            (ns, unit) => write!(f, "{}{unit}", self.0 / ns),
        }
    }
}

/// How a quoter behaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parameters {
    /// The quantity of each order.
    pub size: Size,
    /// The quote's width.
    pub spread: Spread,
    /// How far the reference may move before the quoter looks again.
    pub requote: Percent,
    /// From a decision to its effect at the venue.
    pub latency: Delay,
    /// From a trade to the decision that answers it.
    pub refill: Delay,
    /// The largest position, long or short, that it quotes toward.
    pub max_position: Option<Quantity>,
    /// How far the quote moves against a position of one size.
    pub skew: Percent,
}

impl Parameters {
    /// Each parameter's name and value, if it has one.
    pub fn named(&self) -> [(&'static str, Option<String>); 7] {
        [
            ("size", Some(self.size.to_string())),
            ("spread", Some(self.spread.to_string())),
            ("requote", Some(self.requote.to_string())),
            ("latency", Some(self.latency.to_string())),
            ("refill", Some(self.refill.to_string())),
            ("max_position", self.max_position.map(|most| most.to_string())),
            ("skew", Some(self.skew.to_string())),
        ]
    }
}

/// A quoter, and the terms that it is held to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Combination {
    /// The quoter's parameters.
    pub quoter: Parameters,
    /// The terms. `None` is the value in force on each date.
    pub terms: firmquote_replay::Combination,
}

/// The terms as the rulebook has them.
pub(crate) const IN_FORCE: firmquote_replay::Combination =
    firmquote_replay::Combination { min_volume: None, max_spread: None, min_presence: None };

impl Combination {
    /// An obligation's terms, with this combination's volume and spread in their place.
    pub(crate) fn applied_to(&self, in_force: &Terms) -> Terms {
        let mut terms = *in_force;
        terms.min_volume = self.terms.min_volume.unwrap_or(terms.min_volume);
        terms.max_spread = self.terms.max_spread.map_or(terms.max_spread, MaxSpread::Relative);
        terms
    }
}
