//! One symbol's order book, and the firm quote in it. No I/O and no locks.
//!
//! [`Orders`] follows orders by id and turns each event into changes; that is paid once, at ingest.
//! A [`Ladder`] replays the changes to find the firm quote, and [`Depth`] to sum up the levels.

mod depth;
mod firm;
mod ladder;
mod orders;
mod sizes;
mod stairs;
pub mod vector;

pub use depth::{Depth, Level};
pub use firm::FirmOrders;
pub use ladder::{Firm, Ladder, Move, Rungs};
pub use orders::{Order, Orders, Outcome};
pub use sizes::Sizes;
pub use stairs::Stairs;
