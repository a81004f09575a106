//! The description of a market, which the crowd, the maker and the day all read.

use firmquote_model::{Date, HOUR_NS, MINUTE_NS, Price, Quantity, Zone};

/// Where the market pretends to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Venue {
    /// Auctions, overnight orders and icebergs, in Bucharest's hours.
    Bucharest,
    /// Only what ITCH can carry, in New York's hours.
    Nasdaq,
}

impl Venue {
    /// The venue's time zone.
    pub fn zone(self) -> Zone {
        let name = if self == Self::Bucharest { "Europe/Bucharest" } else { "America/New_York" };
        name.parse().expect("the zone database is bundled")
    }

    /// The opening and the close of continuous trading, in nanoseconds since local midnight.
    pub(crate) fn hours(self) -> (i64, i64) {
        match self {
            Self::Bucharest => (10 * HOUR_NS, 17 * HOUR_NS + 45 * MINUTE_NS),
            Self::Nasdaq => (9 * HOUR_NS + 30 * MINUTE_NS, 16 * HOUR_NS),
        }
    }
}

/// What sets a market apart, beyond its size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Symbols that are equally busy.
    Even,
    /// One symbol has half of all events.
    Skewed,
    /// A tick a hundred times smaller, and a price that travels far.
    Drifting,
    /// Some orders rest at absurd prices.
    Stubs,
    /// Twenty participants in each symbol.
    Crowded,
}

/// What all of a market's symbols have in common.
#[derive(Clone, Debug)]
pub(crate) struct Setting {
    pub(crate) venue: Venue,
    pub(crate) shape: Shape,
    /// The crowd's accounts. The rest of the crowd's orders have no account.
    pub(crate) accounts: Vec<String>,
    /// The percentage of the crowd's orders that each of those accounts has.
    pub(crate) account_share_pct: usize,
}

/// One symbol's character.
#[derive(Clone, Debug)]
pub(crate) struct Listing {
    pub(crate) name: String,
    /// The symbol's share of the crowd's events.
    pub(crate) weight: u64,
    pub(crate) tick: Price,
    /// The symbol's first price, in ticks.
    pub(crate) price: i64,
    /// The typical distance of the crowd's orders from the touch, in ticks.
    pub(crate) depth: i64,
    /// How far the price tends to move in a day, in hundredths of a per cent.
    pub(crate) volatility_bp: i64,
    pub(crate) lot: Quantity,
    /// The volume that the maker must quote, from each date on.
    pub(crate) min_volume: Vec<(Date, Quantity)>,
    /// The spread that the maker must keep within, in hundredths of a per cent.
    pub(crate) max_spread_bp: i64,
}
