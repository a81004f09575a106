//! What is recorded of one source, beyond its entry in the catalogue.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Range, RangeInclusive};

use compact_str::CompactString;
use firmquote_model::internal::{
    Declaration, Identity, Levels, Loss, LossKind, Page, RecordCounts,
};
use firmquote_model::{Date, Flaw, Timestamp, Zone};
use serde::{Deserialize, Serialize};

use crate::Source;

/// The symbols or the accounts that a source holds.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Names {
    /// Too many to list, or not known.
    #[default]
    Unlisted,
    /// Exactly these.
    Listed(BTreeSet<CompactString>),
}

impl Names {
    /// A source with more names than this is taken to hold the whole market.
    pub(crate) const MOST: usize = 64;

    pub(crate) fn of(names: impl IntoIterator<Item = CompactString>) -> Self {
        let names: BTreeSet<_> = names.into_iter().take(Self::MOST + 1).collect();
        if names.len() > Self::MOST { Self::Unlisted } else { Self::Listed(names) }
    }

    /// Whether a name that passes `test` may be among them.
    pub(crate) fn may_hold(&self, test: impl Fn(&str) -> bool) -> bool {
        *self == Self::Unlisted || self.lists(test)
    }

    /// Whether a name that passes `test` is known to be among them.
    pub(crate) fn lists(&self, test: impl Fn(&str) -> bool) -> bool {
        matches!(self, Self::Listed(names) if names.iter().any(|name| test(name)))
    }

    /// The names, if they are listed.
    pub(crate) fn listed(&self) -> impl Iterator<Item = &CompactString> {
        let names = if let Self::Listed(names) = self { Some(names) } else { None };
        names.into_iter().flatten()
    }

    /// Whether both may hold one name. Two that hold none are alike too.
    pub(crate) fn may_meet(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Listed(ours), Self::Listed(theirs)) => {
                ours == theirs || !ours.is_disjoint(theirs)
            }
            _ => true,
        }
    }

    pub(crate) fn add(&mut self, other: &Self) {
        match (&mut *self, other) {
            (Self::Listed(ours), Self::Listed(theirs)) => ours.extend(theirs.iter().cloned()),
            _ => *self = Self::Unlisted,
        }
    }
}

/// Some losses of one kind and scope that lie within one source.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SourceLoss {
    /// How they came about.
    pub kind: LossKind,
    /// From the last thing known before the first to the first thing known after the last.
    pub span: RangeInclusive<Timestamp>,
    /// The one symbol that they may concern.
    pub symbol: Option<CompactString>,
    /// The one account that they may concern.
    pub account: Option<CompactString>,
    /// How many there are.
    pub count: u64,
    /// The line or byte offset of the first.
    pub position: u64,
    /// What is wrong with the first.
    pub detail: String,
}

impl SourceLoss {
    /// The first of them, as a reader would give it, with the span of them all.
    pub fn as_loss(&self) -> Loss<'_> {
        Loss {
            from: Some(*self.span.start()),
            symbol: self.symbol.as_deref(),
            account: self.account.as_deref(),
            ..Loss::new(self.kind, self.position, Some(*self.span.end()), &self.detail)
        }
    }
}

/// What a source says of itself, and what it is known to lack.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SourceFacts {
    /// It was stored in format version 1, which kept little of what follows.
    pub is_of_version_1: bool,
    /// Whoever ingested it vouched that it is whole for its dates.
    pub is_complete: bool,
    /// The symbols of its events.
    pub symbols: Names,
    /// The accounts that its events give.
    pub accounts: Names,
    /// Some of its events are about orders.
    pub has_orders: bool,
    /// It has phase events for `*`, so a loss in it may concern any symbol.
    pub reaches_every_symbol: bool,
    /// It has phases, halts or clears, or it adds no order on an account. A loss in it may then
    /// concern any account.
    pub reaches_every_account: bool,
    /// Each date's first and last record that gave no event.
    pub other_records: BTreeMap<Date, RangeInclusive<Timestamp>>,
    /// Each date's first and last event, unless it has implied events.
    pub event_spans: BTreeMap<Date, RangeInclusive<Timestamp>>,
    /// Some event has no record behind it, as when an order expires, and is no sign of life.
    pub has_implied_events: bool,
    /// It is read as one log with the store's other FIX files.
    pub is_joined: bool,
    /// Its losses, except for a cut.
    pub losses: Vec<SourceLoss>,
    /// What it says of itself.
    pub declarations: Vec<Declaration>,
    /// The positions within which each modify that is not `gtc` states that it is a day order.
    pub day_modifies: Vec<RangeInclusive<u64>>,
}

impl SourceFacts {
    /// What can be told of a source that was stored in format version 1. That version kept only
    /// the dates of a loss, and not even those for a message that was not understood.
    pub(crate) fn of_version_1(source: &Source, zone: &Zone) -> Self {
        let mut losses = Vec::new();
        for tally in source.flaws.iter().filter(|tally| tally.flaw != Flaw::Truncated) {
            let Some(kind) = LossKind::of(tally.flaw) else { continue };
            let (position, detail) = tally.examples.first().cloned().unwrap_or_default();
            let all_dates = source.dates.iter().map(|&date| (date, tally.count));
            let dates =
                if kind == LossKind::Unread { all_dates.collect() } else { tally.dates.clone() };
            for (date, count) in dates.into_iter().filter(|(date, _)| date.is_plausible()) {
                let day = zone.day(date);
                let span = day.start..=day.end + -1;
                let detail = detail.clone();
                losses.push(SourceLoss {
                    kind,
                    span,
                    symbol: None,
                    account: None,
                    count,
                    position,
                    detail,
                });
            }
        }
        Self { is_of_version_1: true, losses, ..Self::default() }
    }

    /// The times that it says it covers.
    pub fn covers(&self) -> impl Iterator<Item = &Range<Timestamp>> {
        self.declarations.iter().filter_map(|it| match it {
            Declaration::Covers(span) => Some(span),
            _ => None,
        })
    }

    /// The venues and instruments that it says it holds.
    pub fn identities(&self) -> impl Iterator<Item = &Identity> {
        self.declarations.iter().filter_map(|it| match it {
            Declaration::Identity(identity) => Some(identity),
            _ => None,
        })
    }

    pub(crate) fn pages(&self) -> impl Iterator<Item = &Page> {
        self.declarations.iter().filter_map(|it| match it {
            Declaration::Page(page) => Some(page),
            _ => None,
        })
    }

    /// The file of price levels that it was read with, if there was one.
    pub fn levels(&self) -> Option<&Levels> {
        self.declarations.iter().find_map(|it| match it {
            Declaration::Levels(levels) => Some(levels),
            _ => None,
        })
    }

    /// What became of its records, if its reader counted them.
    pub fn records(&self) -> Option<RecordCounts> {
        self.declarations.iter().find_map(|it| match it {
            Declaration::Records(counts) => Some(*counts),
            _ => None,
        })
    }

    /// How many of its prices had more than nine decimals, if any had.
    pub fn rounded_prices(&self) -> Option<u64> {
        self.declarations.iter().find_map(|it| match it {
            Declaration::RoundedPrices(count) => Some(*count),
            _ => None,
        })
    }

    pub(crate) fn ends_logged_out(&self, stream: &str) -> bool {
        self.declarations
            .iter()
            .any(|it| matches!(it, Declaration::EndsLoggedOut(name) if name == stream))
    }
}

/// The modifies that state that their order is a day order, by source.
#[derive(Clone, Debug, Default)]
pub struct DayModifies(BTreeMap<u32, Vec<RangeInclusive<u64>>>);

impl DayModifies {
    /// Adds the positions of a source, which must come in order.
    pub fn add(&mut self, source: u32, positions: RangeInclusive<u64>) {
        self.0.entry(source).or_default().push(positions);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn contains(&self, source: u32, position: u64) -> bool {
        let Some(runs) = self.0.get(&source) else { return false };
        let at = runs.partition_point(|run| *run.end() < position);
        runs.get(at).is_some_and(|run| run.contains(&position))
    }
}
