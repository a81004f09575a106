//! Replays symbol-sessions in parallel and judges them.
//!
//! A [`Plan`] says who is bound in which symbol, and its methods run each kind of job. For each
//! session, a `Schedule` gives the eligible time, a `Quoter` follows the firm quote through the log,
//! and a `Timeline` sets one against the other for the job's `Gauge`.

mod audit;
mod book;
mod date;
mod delays;
mod diff;
mod driver;
mod frontier;
mod holes;
mod inquiry;
mod lanes;
mod latency;
mod locate;
mod meter;
mod ongoing;
mod periods;
mod plan;
mod progress;
mod quality;
mod quote;
mod quoter;
mod schedule;
mod session;
mod shard;
mod sweep;
mod timeline;
mod volumes;

pub use audit::{Detail, Profile, Totals};
pub use book::{BookLevel, book_at};
pub use delays::{Delay, Delays, Waits};
pub use driver::Coverage;
pub use firmquote_book::Firm;
pub use firmquote_store::{Error, Result};
pub use frontier::{Frontier, Frontiers};
pub use inquiry::{Findings, Gap, Trigger};
pub use latency::Latency;
pub use locate::{Located, RowRef};
pub use meter::Figures;
pub use ongoing::{Alert, Moment, Ongoing, Outlook, State};
pub use periods::{Period, Periods, Span, Tally};
pub use plan::{Plan, Query, missing_trading_days, suggestion, unknown_accounts};
pub use progress::Progress;
pub use quality::{Market, Quality};
pub use quote::{Cause, Quote};
pub use schedule::Shortfall;
pub use session::{Doubt, Doubts, Session, Unsure, Verdict, share_pct};
pub use shard::Shard;
pub use sweep::{Combination, SweepCell, SweepSums, Swept};
