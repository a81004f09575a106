//! A record, or a run of them, whose effect on the book is not known.

use serde::{Deserialize, Serialize};

use crate::{Flaw, Timestamp};

/// How records came to be lost. The order of the variants is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum LossKind {
    /// A row could not be read, and was skipped on request.
    Skipped,
    /// Numbered messages or pages are missing.
    Gap,
    /// A stream was down, and what it missed was never sent again. Nothing is lost by that while
    /// the market is closed.
    Outage,
    /// The source is cut short.
    Cut,
    /// A record was read, and not understood.
    Unread,
    /// A record is at odds with the others, or its place among them cannot be known.
    Conflict,
}

impl LossKind {
    /// The name in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Skipped => "skipped_row",
            Self::Gap => "sequence_gap",
            Self::Outage => "outage",
            Self::Cut => "truncated",
            Self::Unread => "unknown_message",
            Self::Conflict => "conflict",
        }
    }

    /// The flaw under which a source counts such a loss.
    pub fn flaw(self) -> Flaw {
        match self {
            Self::Skipped => Flaw::SkippedRow,
            Self::Gap | Self::Outage => Flaw::SequenceGap,
            Self::Cut => Flaw::Truncated,
            Self::Unread | Self::Conflict => Flaw::UnknownMessage,
        }
    }

    /// The kind of loss that a flaw is, unless the flaw is harmless.
    pub fn of(flaw: Flaw) -> Option<Self> {
        [Self::Skipped, Self::Gap, Self::Cut, Self::Unread].into_iter().find(|it| it.flaw() == flaw)
    }
}

/// What a reader knows of a loss. Whatever it leaves out is taken at its widest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Loss<'a> {
    /// How it came about.
    pub kind: LossKind,
    /// Its line or byte offset.
    pub position: u64,
    /// The earliest time that it may concern. With none, that of the record before it.
    pub from: Option<Timestamp>,
    /// The latest time that it may concern. With none, that of the record after it.
    pub until: Option<Timestamp>,
    /// The one symbol that it may concern, if that is certain.
    pub symbol: Option<&'a str>,
    /// The one account whose orders it may concern, if that is certain. What may be a phase, a
    /// halt or a clear concerns every account.
    pub account: Option<&'a str>,
    /// What is wrong, for a person.
    pub detail: &'a str,
}

impl<'a> Loss<'a> {
    /// A loss of any symbol and account, at `time` or else between the records around it.
    pub fn new(kind: LossKind, position: u64, time: Option<Timestamp>, detail: &'a str) -> Self {
        Self { kind, position, from: time, until: time, symbol: None, account: None, detail }
    }
}
