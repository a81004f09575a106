//! A store is a folder: a catalogue, and one log file for each date.
//!
//! A [`Store`] is one whole version of it, open for reading. A [`Writer`] makes the next version,
//! and a single rename puts that in force.

mod aliases;
mod catalog;
mod day;
mod disk;
mod error;
mod export;
mod folder;
mod ledger;
mod lock;
mod numbering;
mod roster;
mod store;
mod verify;
mod write;

pub use aliases::Aliases;
pub use catalog::{Catalog, Commit, DayEntry, FlawTally, Retirement, Source};
pub use day::{Day, Listing};
pub use disk::{Disk, Operation};
pub use error::{Error, Result};
pub use ledger::{Ledger, OverLimit};
pub use numbering::Break;
pub use roster::{Roster, RosterEntry};
pub use store::{DateFlaws, Store};
pub use verify::Verification;
pub use write::{
    Admission, Bay, Committed, Depot, Label, Parcel, Replace, Settings, Stage, Staged, Stream,
    Symbols, Writer,
};
