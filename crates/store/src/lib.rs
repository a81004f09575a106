//! A store is a folder: a catalogue, and one log file for each date.
//!
//! - A [`Writer`] makes the next version of a store, and a single rename puts that version in
//!   force. Each source's events reach the writer through a [`Stage`].
//! - A [`Store`] is one whole version, open for reading. Its [`Catalog`] lists the sources and
//!   dates, and a [`Day`] is one date's log, mapped into memory.
//! - A [`Ledger`] follows one symbol's orders through one date, for an ingest or a live book.
//!
//! ```
//! use firmquote_model::{Event, Fingerprint, Kind, Sink, Timestamp, Unit, Zone};
//! use firmquote_store::{Label, Replace, Settings, Store, Writer};
//!
//! let folder = tempfile::tempdir()?;
//! let settings = Settings { zone: Some(Zone::utc()), ..Settings::default() };
//! let mut writer = Writer::open(folder.path(), settings)?;
//!
//! let mut stage = writer.stage(1);
//! let symbol = stage.symbol("SNP")?;
//! stage.event(symbol, &Event::bare(Timestamp(1_677_664_800_000_000_000), Kind::Open), 1)?;
//! let staged = stage.finish(Label {
//!     name: "orders.csv".to_owned(),
//!     format: "csv".to_owned(),
//!     flags: String::new(),
//!     synthetic: true,
//!     unit: Unit::Line,
//!     fingerprint: Fingerprint::default(),
//! })?;
//! writer.admit(staged, &Replace::Nothing)?;
//! writer.commit(&|_events_written| {})?;
//!
//! let store = Store::open(folder.path())?;
//! let day = store.day(&store.catalog().days[0])?;
//! assert_eq!(day.date.to_string(), "2023-03-01");
//! assert_eq!(day.find("SNP").map(|listing| listing.events), Some(1));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod aliases;
mod attachment;
mod catalog;
mod compat;
mod conflicts;
mod crossings;
mod day;
mod derive;
mod disk;
mod error;
mod export;
mod folder;
mod ledger;
mod lock;
mod loss_log;
mod numbering;
mod provenance;
mod roster;
mod store;
mod verify;
mod view;
mod write;

pub use aliases::Aliases;
pub use catalog::{Catalog, Commit, DayEntry, FlawTally, Retirement, Source};
#[expect(deprecated)]
pub use compat::{Bay, Depot, Parcel};
pub use day::{Day, Listing};
pub use disk::{Disk, Operation};
pub use error::{Error, Result};
pub use ledger::{Ledger, OverLimit};
pub use numbering::Break;
pub use roster::{Roster, RosterEntry};
pub use store::{DateFlaws, Store};
pub use verify::Verification;
pub use write::{
    Admission, Committed, ConvertedSource, Label, RemoteStaging, Replace, Settings, Stage, Staged,
    Stream, Symbols, WorkerDir, Writer,
};

/// For firmquote's own crates. Nothing here is a stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::attachment::{Attachment, AttachmentKind};
    pub use crate::crossings::{Crossings, LONGEST_SOUND_CROSSING_NS};
    pub use crate::derive::DerivedSegment;
    pub use crate::ledger::{Inheritance, OwnedInheritance};
    pub use crate::loss_log::LossLog;
    pub use crate::provenance::{
        AccountHints, DateSources, DayModifies, FixDate, FixFile, FixLog, KnownLoss, Losses,
        Makers, Names, Provenance, Registrations, SourceFacts, SourceLoss, StoredStanding, Subject,
    };
    pub use crate::store::SourceIndex;
    pub use crate::view::Holder;
    pub use crate::write::sequence::{LiveStrays, Suspect};
}
