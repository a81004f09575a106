//! Reasons why a verdict may be wrong.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A reason why a verdict may be wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "`reason` describes each")]
pub enum DoubtKind {
    SymbolSilent,
    FeedStartsLate,
    FeedStopsEarly,
    CarriedOverHole,
    UnknownOrders,
    SequenceGaps,
    SkippedRows,
    UnreadMessages,
    ConflictingEvents,
    TradesWhileClosed,
    CrossedBook,
    SimilarNames,
    NoMarket,
}

struct Words {
    name: &'static str,
    reason: &'static str,
    remedy: &'static str,
}

impl DoubtKind {
    /// Every kind, in the order in which they print.
    pub const ALL: &[Self] = &[
        Self::SymbolSilent,
        Self::FeedStartsLate,
        Self::FeedStopsEarly,
        Self::CarriedOverHole,
        Self::UnknownOrders,
        Self::SequenceGaps,
        Self::SkippedRows,
        Self::UnreadMessages,
        Self::ConflictingEvents,
        Self::TradesWhileClosed,
        Self::CrossedBook,
        Self::SimilarNames,
        Self::NoMarket,
    ];

    /// The name in results.
    pub fn name(self) -> &'static str {
        self.words().name
    }

    /// The doubt in words, for a message.
    pub fn reason(self) -> &'static str {
        self.words().reason
    }

    /// What would settle it.
    pub fn remedy(self) -> &'static str {
        self.words().remedy
    }

    fn words(self) -> Words {
        match self {
            Self::SymbolSilent => Words {
                name: "symbol_silent",
                reason: "the date has events, but none in this symbol: its file may be missing",
                remedy: "ingest the symbol's file for this date, or ingest the date's files again and vouch that they are complete",
            },
            Self::FeedStartsLate => Words {
                name: "feed_starts_late",
                reason: "the date's data begins long after the opening",
                remedy: "ingest the missing morning; if the market was only quiet, vouch that the files are complete or raise max_silence",
            },
            Self::FeedStopsEarly => Words {
                name: "feed_stops_early",
                reason: "the date's data stops long before the close",
                remedy: "ingest the rest of the day; if the market was only quiet, vouch that the files are complete or raise max_silence",
            },
            Self::CarriedOverHole => Words {
                name: "carried_over_hole",
                reason: "an order or a halt was carried across a time whose data is missing",
                remedy: "ingest the data that is missing or could not be read; a date with no trading belongs among the holidays",
            },
            Self::UnknownOrders => Words {
                name: "unknown_orders",
                reason: "an event names an order that is not live, and that order may be the maker's",
                remedy: "ingest the earlier data in which those orders were added",
            },
            Self::SequenceGaps => Words {
                name: "sequence_gaps",
                reason: "messages are missing from a source",
                remedy: "get the missing messages, or a whole copy of the file, and ingest that",
            },
            Self::SkippedRows => Words {
                name: "skipped_rows",
                reason: "rows that may be of this session could not be read, and were skipped",
                remedy: "correct the rows, and have the corrected file replace the stored one",
            },
            Self::UnreadMessages => Words {
                name: "unread_messages",
                reason: "records that may bear on the maker's orders or on the phase were not understood",
                remedy: "get the data in a form that is understood, or say in a mapping what it means, and have that replace the stored file",
            },
            Self::ConflictingEvents => Words {
                name: "conflicting_events",
                reason: "events cannot all be true, or their order cannot be known",
                remedy: "find out which row is wrong, and have a corrected file replace the stored one",
            },
            Self::TradesWhileClosed => Words {
                name: "trades_while_closed",
                reason: "the symbol trades while the data has it halted or not open",
                remedy: "ingest the missing open or resume",
            },
            Self::CrossedBook => Words {
                name: "crossed_book",
                reason: "the best bid stays above the best ask, so some order in the book is dead",
                remedy: "ingest the event that ended the dead order, or the auction or halt that was under way",
            },
            Self::SimilarNames => Words {
                name: "similar_names",
                reason: "there are events under a name that is almost the obligation's",
                remedy: "correct the spelling in the source, or list both spellings of an account in the rulebook",
            },
            Self::NoMarket => Words {
                name: "no_market",
                reason: "the date shows no market of other accounts' orders to go by",
                remedy: "ingest the venue's whole book for this date; if the maker really was alone, vouch that the files are complete",
            },
        }
    }
}

impl fmt::Display for DoubtKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Six of the [`DoubtKind`]s. A program that is to see them all uses that type instead.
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
    /// The six, in the order in which they print.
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
        DoubtKind::from(self).name()
    }

    /// The doubt in words, for a message.
    pub fn reason(self) -> &'static str {
        DoubtKind::from(self).reason()
    }
}

impl From<Doubt> for DoubtKind {
    fn from(doubt: Doubt) -> Self {
        match doubt {
            Doubt::SymbolSilent => Self::SymbolSilent,
            Doubt::FeedStopsEarly => Self::FeedStopsEarly,
            Doubt::CarriedOverHole => Self::CarriedOverHole,
            Doubt::UnknownOrders => Self::UnknownOrders,
            Doubt::SequenceGaps => Self::SequenceGaps,
            Doubt::SkippedRows => Self::SkippedRows,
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
pub struct Doubts(u32);

impl Doubts {
    pub(crate) fn insert(&mut self, kind: DoubtKind) {
        self.0 |= 1 << kind as u32;
    }

    /// The set with one more kind.
    pub fn with(mut self, kind: DoubtKind) -> Self {
        self.insert(kind);
        self
    }

    /// Whether the set holds this kind.
    pub fn contains(self, kind: DoubtKind) -> bool {
        self.0 >> kind as u32 & 1 == 1
    }

    /// Every doubt in the set, in the order in which they print.
    pub fn kinds(self) -> impl Iterator<Item = DoubtKind> {
        DoubtKind::ALL.iter().copied().filter(move |&kind| self.contains(kind))
    }

    /// Those of the doubts in the set that are a [`Doubt`]. [`kinds`](Self::kinds) gives them all.
    pub fn iter(self) -> impl Iterator<Item = Doubt> {
        Doubt::ALL.into_iter().filter(move |&doubt| self.contains(doubt.into()))
    }

    /// Whether the set holds no doubt of any kind.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The doubts that are in either set.
    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
