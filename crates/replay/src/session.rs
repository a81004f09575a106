//! The result of one session.

use firmquote_model::Date;
use firmquote_rules::{Obligation, Terms};
use rust_decimal::Decimal;

use crate::{Figures, Shortfall};

/// How a session came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// The terms were met.
    Met,
    /// They were not.
    Breached,
    /// There was no eligible time.
    Exempt,
    /// Part of the session is missing from the data.
    Incomplete,
    /// All of it is.
    NoData,
}

impl Verdict {
    /// Every verdict, indexed by `verdict as usize`.
    pub const ALL: [Self; 5] =
        [Self::Met, Self::Breached, Self::Exempt, Self::Incomplete, Self::NoData];

    /// The name in results.
    pub fn name(self) -> &'static str {
        ["met", "breached", "exempt", "incomplete", "no_data"][self as usize]
    }

    /// Whether the session counts in sums: it is `met` or `breached`.
    pub fn is_judged(self) -> bool {
        matches!(self, Self::Met | Self::Breached)
    }

    pub(crate) fn of(shortfall: Option<Shortfall>, figures: &Figures, terms: &Terms) -> Self {
        match shortfall {
            Some(shortfall) if shortfall.is_total() => Self::NoData,
            Some(_) => Self::Incomplete,
            None if figures.eligible_ns() == 0 => Self::Exempt,
            None if figures.quoted_ns >= terms.min_presence.least_of(figures.eligible_ns()) => {
                Self::Met
            }
            None => Self::Breached,
        }
    }
}

/// A reason why a verdict may be wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "`reason` describes each")]
pub enum Doubt {
    SymbolSilent,
    FeedStopsEarly,
    CarriedOverHole,
    UnknownOrders,
    SequenceGaps,
    SkippedRows,
}

impl Doubt {
    /// Every doubt, in the order in which they print.
    pub const ALL: [Self; 6] = [
        Self::SymbolSilent,
        Self::FeedStopsEarly,
        Self::CarriedOverHole,
        Self::UnknownOrders,
        Self::SequenceGaps,
        Self::SkippedRows,
    ];

    /// The name in results.
    pub fn name(self) -> &'static str {
        [
            "symbol_silent",
            "feed_stops_early",
            "carried_over_hole",
            "unknown_orders",
            "sequence_gaps",
            "skipped_rows",
        ][self as usize]
    }

    /// In words.
    pub fn reason(self) -> &'static str {
        match self {
            Self::SymbolSilent => {
                "the date has events, but none in this symbol: its file may be missing"
            }
            Self::FeedStopsEarly => {
                "the date's events stop over an hour before the close, with the maker's orders live"
            }
            Self::CarriedOverHole => {
                "an order was carried across a date whose data is missing or incomplete"
            }
            Self::UnknownOrders => "events that may be the maker's name orders that are not live",
            Self::SequenceGaps => "messages are missing from a source of this date",
            Self::SkippedRows => "rows of a source of this date could not be read and were skipped",
        }
    }
}

/// A set of doubts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Doubts(u8);

impl Doubts {
    pub(crate) fn raise(&mut self, doubt: Doubt, applies: bool) {
        self.0 |= u8::from(applies) << doubt as u8;
    }

    /// The doubts in it.
    pub fn iter(self) -> impl Iterator<Item = Doubt> {
        Doubt::ALL.into_iter().filter(move |&doubt| self.0 >> doubt as u8 & 1 == 1)
    }

    /// Whether it holds none.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}

/// One obligation in one symbol on one date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Session<'a> {
    /// The date.
    pub date: Date,
    /// The symbol.
    pub symbol: &'a str,
    /// The obligation in force.
    pub obligation: &'a Obligation,
    /// How it came out.
    pub verdict: Verdict,
    /// Why it is `incomplete` or `no_data`, if it is.
    pub shortfall: Option<Shortfall>,
    /// How the eligible time was spent. `None` with no data.
    pub figures: Option<Figures>,
    /// Why the verdict may be wrong.
    pub doubts: Doubts,
    /// The symbol's anomalies on this date, and the participant's crossed quotes.
    pub anomalies: u64,
}

impl Session<'_> {
    /// The share of eligible time spent quoting.
    pub fn presence_pct(&self) -> Option<Decimal> {
        self.figures.and_then(|it| share_pct(it.quoted_ns.into(), it.eligible_ns().into()))
    }

    /// Time quoted beyond what was required, or below zero if it fell short.
    pub fn margin_ns(&self) -> Option<i64> {
        let required_ns =
            |it: &Figures| self.obligation.terms.min_presence.least_of(it.eligible_ns());
        self.figures.map(|it| it.quoted_ns.wrapping_sub(required_ns(&it)) as i64)
    }
}

/// A percentage cut to four decimals, so that a shortfall never prints as the threshold.
pub fn share_pct(part: u128, whole: u128) -> Option<Decimal> {
    let ten_thousandths = part.checked_mul(1_000_000)?.checked_div(whole)?;
    Decimal::try_from_i128_with_scale(ten_thousandths.try_into().ok()?, 4).ok()
}
