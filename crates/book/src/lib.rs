//! One symbol's order book, and the firm quote in it. No I/O and no locks.
//!
//! - [`Orders`] follows orders by id and turns each event into a change. That cost is paid once,
//!   at ingest.
//! - [`Ladder`], [`Stairs`] and [`FirmOrders`] find the firm quote from the changes: for one
//!   minimum volume, for many at once, and for a live book whose prices cannot be ranked first.
//!   [`ShortLadder`] is a quicker ladder for few prices.
//! - [`Depth`] sums the changes by price level.
//!
//! ```
//! use firmquote_book::{Depth, Orders};
//! use firmquote_model::{Date, Event, Kind, OrderId, Price, Side, Timestamp};
//!
//! let order = |kind| Event::on(Timestamp(0), kind, OrderId::new("A1"));
//! let price = Some(Price(Price::ONE));
//! let add = Event { side: Some(Side::Buy), price, quantity: Some(500), ..order(Kind::Add) };
//! let fill = Event { quantity: Some(200), ..order(Kind::Fill) };
//!
//! let mut orders = Orders::default();
//! let mut depth = Depth::default();
//! for event in [add, fill] {
//!     let outcome = orders.apply(&event, 0, Date::MIN, &mut Vec::new());
//!     depth.apply(&outcome.change);
//! }
//! let (_, best_bid) = depth.best(Side::Buy, 1)[0];
//! assert_eq!(best_bid.quantity, 300);
//! ```

mod depth;
mod firm;
mod ladder;
mod orders;
mod short;
mod sizes;
mod stairs;
pub mod vector;

pub use depth::{Depth, Level};
pub use firm::FirmOrders;
pub use ladder::{Firm, Ladder, Move, Rungs};
pub use orders::{Order, Orders, Outcome};
pub use short::ShortLadder;
pub use sizes::Sizes;
pub use stairs::Stairs;
