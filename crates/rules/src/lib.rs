//! The rulebook: who must quote what, on which days and at which hours.

mod calendar;
mod document;
mod grid;
mod percent;
mod read;
mod rulebook;
mod terms;

pub use calendar::{Calendar, Hours};
pub use document::{Error, nearest};
pub use grid::Grid;
pub use percent::Percent;
pub use rulebook::{Accounts, Obligation, Period, Rulebook, Waiver};
pub use terms::{Factor, MaxSpread, SpreadBasis, Terms, VolumeBasis};

/// Stands in a rulebook for an account that a person has yet to fill in.
pub const ACCOUNT_PLACEHOLDER: &str = "<ACCOUNT>";
