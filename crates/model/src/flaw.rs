//! What can be wrong with a source file as a whole, and how places in it are counted.

use serde::{Deserialize, Serialize};

/// What a position in a source counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Unit {
    /// Lines or rows, from 1.
    Line,
    /// Bytes of the decompressed content, from 0.
    Byte,
}

impl Unit {
    /// Names a place: `orders.csv:17` or `day.itch:byte 4096`.
    pub fn place(self, file: &str, position: u64) -> String {
        match self {
            Self::Line => format!("{file}:{position}"),
            Self::Byte => format!("{file}:byte {position}"),
        }
    }
}

/// Something in a source that was dropped or mended. The order of the variants is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Flaw {
    /// A row that could not be read and was skipped on request.
    SkippedRow,
    /// Messages are missing from a numbered stream.
    SequenceGap,
    /// The file is cut short.
    Truncated,
    /// A message of a type that the reader does not know.
    UnknownMessage,
    /// A second copy of a message, dropped.
    RepeatedMessage,
    /// A record of a report that a later one withdrew.
    WithdrawnRecord,
    /// A report older than the one before it, which gave no event to count that against.
    OutOfOrder,
    /// A row that the mapping says to ignore.
    IgnoredRow,
    /// A time finer than a nanosecond, rounded to one.
    RoundedTime,
}

impl Flaw {
    /// The name in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::SkippedRow => "skipped_row",
            Self::SequenceGap => "sequence_gap",
            Self::Truncated => "truncated",
            Self::UnknownMessage => "unknown_message",
            Self::RepeatedMessage => "repeated_message",
            Self::WithdrawnRecord => "withdrawn_record",
            Self::OutOfOrder => "out_of_order",
            Self::IgnoredRow => "ignored_row",
            Self::RoundedTime => "rounded_time",
        }
    }

    /// Whether this kind of flaw may mean that order events were lost.
    pub fn loses_events(self) -> bool {
        matches!(self, Self::SkippedRow | Self::SequenceGap | Self::Truncated)
    }
}
