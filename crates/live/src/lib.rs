//! Books that one thread keeps as events arrive, and that any thread can read with no lock.
//!
//! - A [`Desk`] owns a book for each symbol, and is a [`Sink`](firmquote_model::Sink) for events.
//!   Each time it publishes, a changed book gets a new [`Snapshot`].
//! - A [`Board`] gives any thread the latest snapshots. The desk never waits for a reader, and a
//!   snapshot never changes.
//! - A [`Tail`] reads a log file as it grows, through rotation and truncation.
//!
//! ```
//! use firmquote_live::Desk;
//! use firmquote_model::{Event, Kind, OrderId, Side, Sink, Timestamp};
//! use firmquote_rules::Rulebook;
//!
//! let rules = Rulebook::parse("rules", r#"
//!     timezone = "UTC"
//!     [[obligation]]
//!     participant = "WOOD"
//!     accounts = ["MM1"]
//!     symbol = "SNP"
//!     min_volume = 100
//!     max_spread = "1%"
//!     min_presence = "90%"
//! "#)?;
//! let mut desk = Desk::new(&rules, None, Default::default())?;
//! let board = desk.board();
//!
//! let snp = desk.symbol("SNP")?;
//! let add = Event::on(Timestamp(1_677_664_800_000_000_000), Kind::Add, OrderId::Number(1));
//! let bid = Event {
//!     account: "MM1",
//!     side: Some(Side::Buy),
//!     price: Some("0.5".parse()?),
//!     quantity: Some(100),
//!     ..add
//! };
//! desk.event(snp, &bid, 1)?;
//! desk.publish()?;
//!
//! let seen = std::thread::spawn(move || board.snapshots()).join().unwrap();
//! assert_eq!(seen[0].levels[Side::Buy as usize][0].1.quantity, 100);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod accounts;
mod backlog;
mod book;
mod desk;
mod names;
mod published;
mod snapshot;
mod source;
mod tail;

pub use desk::Desk;
pub use published::{Publisher, Reader};
pub use snapshot::{Board, FEED_SILENT, Snapshot, Standing};
pub use tail::{Growth, Tail};

/// For firmquote's own crates. Nothing here is covered by semantic versioning.
#[doc(hidden)]
pub mod internal {
    pub use crate::source::OpenLosses;
}
