//! Replays symbol-sessions in parallel and judges them.
//!
//! A [`Plan`] says who is bound in which symbol, and its methods run each kind of job. For each
//! session, a `Schedule` gives the eligible time, a `Quoter` follows the firm quote through the log,
//! and a `Timeline` sets one against the other for the job's `Gauge`.

mod eligible;
mod firm;
mod jobs;
mod judge;
mod sessions;

pub use eligible::schedule::Shortfall;
pub use firm::locate::{Located, RowRef};
pub use firm::quote::{Cause, Quote};
pub use firmquote_book::Firm;
pub use firmquote_store::{Error, Result};
pub use jobs::audit::{Detail, Profile, Totals};
pub use jobs::book::{BookLevel, book_at};
pub use jobs::delays::{Delay, Delays, Waits};
pub use jobs::explain::{Findings, Gap, Trigger};
pub use jobs::frontier::{Frontier, Frontiers};
pub use jobs::latency::Latency;
pub use jobs::ongoing::{Alert, Moment, Ongoing, Outlook, State};
pub use jobs::sweep::{Combination, SweepCell, SweepSums, Swept};
pub use judge::periods::{Period, Periods, Span, Tally};
pub use judge::quality::{Market, Quality};
pub use judge::session::{Doubt, Doubts, Session, Unsure, Verdict, share_pct};
pub use judge::sums::Figures;
pub use sessions::driver::Coverage;
pub use sessions::plan::{Plan, Query, missing_trading_days, suggestion, unknown_accounts};
pub use sessions::progress::Progress;
pub use sessions::shard::Shard;
