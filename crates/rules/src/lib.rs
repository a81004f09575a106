//! The rulebook: who must quote what, on which days and at which hours.
//!
//! A [`Rulebook`] holds [`Obligation`]s with their [`Terms`], [`Waiver`]s, [`Group`]s and a
//! [`Calendar`]. A [`Grid`] holds the other terms that a sweep tries.
//!
//! ```
//! use firmquote_rules::Rulebook;
//!
//! let rules = Rulebook::parse("rules.toml", r#"
//!     timezone = "Europe/Bucharest"
//!     [[obligation]]
//!     participant = "WOOD"
//!     accounts = ["MM1"]
//!     symbol = "SNP"
//!     min_volume = 500_000
//!     max_spread = "1%"
//!     min_presence = "90%"
//! "#)?;
//! let terms = rules.obligations[0].terms;
//! assert!(terms.is_met(1_000, 900, 100));
//! assert!(!terms.is_met(1_000, 899, 101));
//! # Ok::<(), firmquote_rules::Error>(())
//! ```

mod calendar;
mod document;
mod extract;
mod file_kind;
mod grid;
mod idle;
mod intern;
mod keys;
mod open;
mod percent;
mod read;
mod rename;
mod rulebook;
mod spread;
mod terms;
mod warnings;
mod write;

pub use calendar::{Calendar, Hours};
pub use document::{Error, nearest};
pub use grid::Grid;
pub use percent::Percent;
pub use rename::Rename;
pub use rulebook::{Accounts, Group, Obligation, Period, Rulebook, Waiver};
pub use spread::{MaxSpread, SpreadBand, SpreadBasis, SpreadLimit, TickBand, TickTable};
pub use terms::{Factor, Reference, Sides, Terms, VolumeBasis, Window};

/// For firmquote's own crates. Nothing here is a stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::calendar::TimeOfDay;
    pub use crate::extract::of_participant;
    pub use crate::file_kind::FileKind;
    pub use crate::grid::{axis_values, parse_volume};
    pub use crate::keys::{Holds, Key, OBLIGATION_KEYS, WAIVER_KEYS};
    pub use crate::open::{from_bytes, load};
    pub use crate::rename::{Histories, History};
    pub use crate::spread::Ticks;
    pub use crate::terms::parse_duration;
    pub use crate::warnings::with_lines as warnings;
    pub use crate::write::Quoted;
}

/// Stands in a rulebook for an account that a person has yet to fill in.
pub const ACCOUNT_PLACEHOLDER: &str = "<ACCOUNT>";
