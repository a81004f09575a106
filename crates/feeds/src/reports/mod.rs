//! Formats that report an order's state rather than what happened to it: FIX and MiFID II.
//!
//! A reader turns each record into [`Item`]s. A [`Backlog`] puts the items in order of time. Each
//! symbol's tracker then works out the events that bring the book to the state reported, and gives
//! them to an [`Output`].

mod action;
mod backlog;
mod conflict;
mod foreign;
mod identity;
mod item;
mod lapse;
mod live;
mod lone_source;
mod lookup;
mod order;
mod orders;
mod outlet;
mod output;
mod repeats;
mod report;
mod slots;
mod statuses;
mod strays;
mod tracker;
mod trackers;

pub(crate) use action::{
    Action, Effect, Holder, Listed, Owners, Parties, Selection, Target, TargetParties,
};
pub(crate) use backlog::Backlog;
pub use backlog::no_room;
pub(crate) use identity::{Identity, Scheme};
pub(crate) use item::{Body, Denial, Item, Items, Rank};
pub(crate) use live::LiveTrackers;
pub(crate) use lone_source::LoneSource;
pub(crate) use outlet::Scope;
pub(crate) use output::{Fate, Marks, Notice, Output, Place};
pub(crate) use report::{Bar, Occasion, Report, State};
pub(crate) use slots::{Quote, SideChange};
pub(crate) use strays::Strays;
pub(crate) use trackers::{SavedTrackers, Trackers};

/// A symbol, an account or an id. Most are short enough to need no memory of their own.
pub(crate) type Name = compact_str::CompactString;

/// A 128-bit digest, for remembering more ids than would fit in memory as text.
pub(crate) fn digest(value: impl std::hash::Hash) -> u128 {
    use std::hash::BuildHasher;
    let half = |seed| u128::from(foldhash::quality::FixedState::with_seed(seed).hash_one(&value));
    half(1) << 64 | half(2)
}

/// A 64-bit digest, for a key whose match is checked in another way too.
pub(crate) fn short_digest(value: impl std::hash::Hash) -> u64 {
    use std::hash::BuildHasher;
    foldhash::quality::FixedState::with_seed(1).hash_one(&value)
}
