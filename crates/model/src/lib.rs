//! The words that every other crate speaks: price, quantity, time, side and event.

mod alias;
mod batch;
pub mod encoding;
mod event;
mod flaw;
mod guard;
pub mod limits;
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

/// Why a value was refused: the end of a sentence that begins "expected".
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected {0}")]
pub struct Expected(pub &'static str);
