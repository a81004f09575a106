//! The words that every other crate speaks: price, quantity, time, side and event.
//!
//! - [`Price`], [`Quantity`], [`Timestamp`] and [`Date`] are exact integers. A [`Zone`] and a
//!   [`Clock`] turn local times into timestamps.
//! - An [`Event`] is one order event as its source gave it, and a [`Change`] is what the event
//!   does to the book.
//! - A [`Sink`] takes the events of a source from whichever reader knows its format.
//!
//! ```
//! use firmquote_model::{Clock, Event, Kind, OrderId, Price, Side};
//!
//! let mut clock = Clock::new("Europe/Bucharest".parse()?);
//! let time = clock.parse(b"2023-03-01 10:00:12.5")?;
//! let add = Event {
//!     side: Some(Side::Buy),
//!     price: Some("0.505".parse()?),
//!     quantity: Some(500_000),
//!     ..Event::on(time, Kind::Add, OrderId::new("17"))
//! };
//! assert_eq!(add.price, Some(Price(505_000_000)));
//! assert!(add.check(false).is_ok());
//! # Ok::<(), firmquote_model::Expected>(())
//! ```

mod alias;
mod batch;
mod declaration;
mod due;
pub mod encoding;
mod event;
mod flaw;
mod guard;
pub mod limits;
mod loss;
mod maker;
mod number;
mod order;
mod sink;
mod stop;
pub mod text;
mod time;
mod zone;

pub use alias::{Alias, Likeness, LooseEnd, Owner};
pub use batch::{Batch, BatchCursor, Entry};
pub use event::{EVERY_SYMBOL, Event, Kind, OrderId, Side, TimeInForce};
pub use flaw::{Flaw, Unit};
pub use guard::guarded;
pub use number::{Price, Quantity, digits, parse_quantity};
pub use order::{Anomaly, Change, Resting};
pub use sink::{Digest, Fingerprint, Numbering, Refusal, Sink, SymbolId};
pub use stop::Stop;
pub use time::{DAY_NS, Date, HOUR_NS, MINUTE_NS, SECOND_NS, Timestamp, parse_clock};
pub use zone::{Clock, TIME_ZONE_DATA, Zone};

/// For firmquote's own crates. Nothing here is a stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::batch::prefetch;
    pub use crate::declaration::{
        AccountHint, AccountHintKind, Declaration, Identity, Levels, Page, RecordCounts, Removal,
    };
    pub use crate::due::{Due, OrderRecord};
    pub use crate::loss::{Loss, LossKind};
    pub use crate::maker::{Register, Standing, StandingChange};
}

/// Why a value was refused: the end of a sentence that begins "expected".
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected {0}")]
pub struct Expected(pub &'static str);
