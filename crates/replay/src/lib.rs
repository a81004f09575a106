//! Replays symbol-sessions in parallel and judges them.
//!
//! A `Plan` says who is bound in which symbol. For each session, a `Schedule` gives the eligible
//! time, a `Quoter` follows the firm quote through the log, and a `Meter` sets one against the other.

mod audit;
mod book;
mod driver;
mod holes;
mod latency;
mod locate;
mod meter;
mod plan;
mod quote;
mod quoter;
mod schedule;
mod session;

pub use audit::{Audit, Totals};
pub use book::{BookLevel, book_at};
pub use firmquote_store::{Error, Result};
pub use latency::Latency;
pub use locate::{Located, RowRef};
pub use meter::Figures;
pub use plan::{Query, missing_trading_days, unknown_accounts};
pub use quote::Cause;
pub use schedule::Shortfall;
pub use session::{Doubt, Doubts, Session, Verdict, share_pct};
