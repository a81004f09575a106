//! Replays a store's sessions in parallel, and judges each against its obligation.
//!
//! A session is one participant in one symbol on one date. The crate has three roles:
//!
//! - A [`Plan`] says which sessions a rulebook and a [`Query`] ask for. Its methods run the jobs:
//!   [`audit`](Plan::audit), [`explain`](Plan::explain), [`trace`](Plan::trace),
//!   [`sweep`](Plan::sweep), [`frontier`](Plan::frontier) and [`compare`](Plan::compare).
//! - A [`Session`] is what a job hands back. An audited one has [`Figures`] and a [`Verdict`], and
//!   [`Periods`] sums such sessions into months and years.
//! - An [`Ongoing`] judges a session by the same rules while its events are still arriving.
//!
//! ```no_run
//! use std::path::Path;
//!
//! use firmquote_replay::{Detail, Error, Plan, Progress, Query};
//! use firmquote_rules::Rulebook;
//! use firmquote_store::Store;
//!
//! let store = Store::open(Path::new("store"))?;
//! let rules = Rulebook::parse("rules.toml", &std::fs::read_to_string("rules.toml")?)?;
//! let plan = Plan::new(&store, &rules, &Query::default())?;
//! plan.audit::<Error>(Detail::Verdict, &Progress::default(), |session| {
//!     println!("{} {} {}", session.date, session.symbol, session.verdict());
//!     Ok(())
//! })?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Each stage is a folder, and imports only from those listed above it:
//
// - `eligible`: a `Schedule` gives the trading time, and `Exceptions` the part of it in which a
//   participant had to quote.
// - `firm`: a `Quoter` follows the firm quote, or the market's best prices, through the log.
// - `doubts`: `Circumstances` raise the doubts of a session.
// - `judge`: a `Timeline` cuts eligible time where the quote moves, `Limits` test each stretch, and
//   an `Accumulator` sums the stretches up.
// - `sessions`: a `Plan` lists the sessions, and a `Run` takes a `SessionJob` through them.
// - `jobs`: the audit, and everything else that is run.
mod doubts;
mod eligible;
mod firm;
mod jobs;
mod judge;
mod sessions;

pub use doubts::kinds::{Doubt, DoubtKind, Doubts};
pub use doubts::raised::Ground;
pub use eligible::schedule::Shortfall;
pub use firm::largest::Largest;
pub use firm::locate::{Located, RowRef};
pub use firm::quote::{Cause, Quote};
pub use firmquote_book::Firm;
pub use firmquote_store::{Error, Result};
pub use jobs::audit::{Profile, Totals};
pub use jobs::book::{BookLevel, book_at};
pub use jobs::delays::{Delay, Delays, Waits};
pub use jobs::explain::{Findings, Gap, RuleChange, Trigger};
pub use jobs::firms::FirmMonth;
pub use jobs::frontier::{Frontier, Frontiers};
pub use jobs::groups::GroupMonth;
pub use jobs::latency::Latency;
pub use jobs::live_facts::Moment;
pub use jobs::lives::OrderStep;
pub use jobs::ongoing::{Alert, Ongoing, Outlook, State};
pub use jobs::periods::{Period, Periods, Span, Tally};
pub use jobs::sweep::{Combination, Swept, SweptOutcome};
pub use jobs::sweep_sums::{SweepCell, SweepSums};
pub use jobs::trace::{Step, Trace};
pub use judge::failure::{Bounds, Failure, Measure};
pub use judge::quality::{Market, Quality};
pub use judge::session::{Session, Unsure, share_pct};
pub use judge::sums::{Detail, Figures};
pub use judge::verdict::Verdict;
pub use sessions::coverage::Coverage;
pub use sessions::names::{suggestion, unknown_accounts};
pub use sessions::plan::{Plan, missing_trading_days};
pub use sessions::progress::Progress;
pub use sessions::query::Query;
pub use sessions::shard::Shard;

/// For firmquote's own crates. Nothing here is a stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::doubts::similar::similarity_key;
    pub use crate::eligible::duty::Spell;
    pub use crate::eligible::statuses::merge_statuses;
    pub use crate::firm::market::{Best, BestPrices, MarketMove};
    pub use crate::jobs::analyse::{SessionLog, analyse};
    pub use crate::jobs::live_facts::LiveFacts;
    pub use crate::jobs::lives::{Lives, WhichOrders};
    pub use crate::jobs::recorded::{RecordedSession, TwoOrders};
    pub use crate::jobs::sweep::combinations;
    pub use crate::sessions::binding::Bindings;
    pub use crate::sessions::needs::ONE_VENUE;
    pub use crate::sessions::renamed::{inherited_by_date, was_given_up};
}
