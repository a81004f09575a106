//! Reasons why a verdict may be wrong.

use std::fmt;

use serde::{Deserialize, Serialize};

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

    /// The doubt in words, for a message.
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

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A set of doubts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Doubts(u8);

impl Doubts {
    pub(crate) fn raise(&mut self, doubt: Doubt, applies: bool) {
        self.0 |= u8::from(applies) << doubt as u8;
    }

    /// The doubts in the set.
    pub fn iter(self) -> impl Iterator<Item = Doubt> {
        Doubt::ALL.into_iter().filter(move |&doubt| self.0 >> doubt as u8 & 1 == 1)
    }

    /// Whether the set holds no doubt.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}
