//! Nasdaq TotalView-ITCH 5.0.

mod coverage;
mod executions;
mod fields;
mod framing;
mod halts;
mod makers;
mod read;
mod venue;
mod write;

use firmquote_model::Zone;

pub use crate::file_name::date_in;
pub(crate) use framing::recognises;
pub(crate) use read::read;
pub use write::Writer;

/// An ITCH price has four decimals; this many billionths make one of its units.
const PRICE_UNIT: i64 = 100_000;

/// The zone of Nasdaq's clock.
pub fn new_york() -> Zone {
    "America/New_York".parse().expect("the zone database is bundled")
}
