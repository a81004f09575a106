//! Takes a maker out of the recorded market, puts in a quoter, and says whether that would have
//! met the terms and what it would have earned. The market does not react.
//!
//! - A [`Request`] lists the parameters to try, and a [`Study`] runs every combination of them.
//! - A [`Quoter`] says which orders it wants. One is built in.
//! - [`Sums`] add up the sessions, and choose the best combination under each set of terms.
//!
//! ```no_run
//! use std::path::Path;
//!
//! use firmquote_replay::{Plan, Progress, Query};
//! use firmquote_rules::Rulebook;
//! use firmquote_simulate::{Request, Study};
//! use firmquote_store::Store;
//!
//! let store = Store::open(Path::new("store"))?;
//! let rules = Rulebook::load(Path::new("rules.toml"))?;
//! let mut request = Request::default();
//! request.spread = Some("0.5x,1x".to_owned());
//! let study = Study::new(&request)?;
//! let (sums, _) = study.sums(&Plan::new(&store, &rules, &Query::default())?, &Progress::default())?;
//! for cell in sums.cells(&study) {
//!     println!("{} {:?}", cell.combination.quoter.spread, study.money(&cell.tally().trades).pnl);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Each module imports only from those listed above it:
//
// - `exact`, `ticks`: arithmetic that never overflows, and the prices that are valid.
// - `parameters`, `request`: what is tried, and reading it from text.
// - `quoter`: the orders that a quoter wants.
// - `tape`: one session's market, as a quoter meets it.
// - `trades`, `venue`: running one quoter over a tape, and what it traded.
// - `study`: running every combination over every session.
// - `sums`, `choice`, `history`, `orders`: the results.
mod choice;
mod exact;
mod history;
mod orders;
mod parameters;
mod quoter;
mod request;
mod study;
mod sums;
mod tape;
mod ticks;
mod trades;
mod venue;

pub use choice::{Answer, Choice};
pub use history::{History, Sample};
pub use parameters::{Combination, Delay, Parameters, Size, Spread};
pub use quoter::{Look, Order, Quoter, Target};
pub use request::Request;
pub use study::{Outcome, Simulated, Study};
pub use sums::{Cell, Sums, Tally};
pub use ticks::Ticks;
pub use trades::{Money, Trades};

/// What every result must say.
pub const CAVEAT: &str = "This is a simulation. The recorded market does not react to the quoter, and positions are closed at no cost.";
