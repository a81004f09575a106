//! What a source says of itself, in its content or its name.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::Timestamp;
use crate::due::{Due, OrderRecord};
use crate::maker::{Register, StandingChange};

/// Something that a source says of itself. The order of the variants is stored.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Declaration {
    /// It holds this time, and no other. A session that reaches beyond is `incomplete`.
    Covers(Range<Timestamp>),
    /// Which venue or instrument it holds.
    Identity(Identity),
    /// It is one page of a longer report.
    Page(Page),
    /// Its numbered stream of this name ends with a logout.
    EndsLoggedOut(String),
    /// What became of its records.
    Records(RecordCounts),
    /// Some of its orders may be the maker's, though they are not on the maker's accounts.
    AccountHint(AccountHint),
    /// Why the venue removed orders or quotes.
    Removal(Removal),
    /// It says which symbols begin the day halted, so that none rests on an earlier date's halt.
    StatesHalts,
    /// Who is a registered maker in which symbol.
    Register(Register),
    /// A maker's standing changes.
    Standing(StandingChange),
    /// An order is to start or to expire after its last record.
    Due(Due),
    /// A record settles whatever an earlier source has left due of its order.
    Settles(OrderRecord),
    /// So many of its prices had more than nine decimals, and were rounded.
    RoundedPrices(u64),
    /// Its book was made to agree with a second file, which gives the best price levels.
    Levels(Levels),
}

/// The file of price levels that a source was read with.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Levels {
    /// That file's size and hash.
    pub file: (u64, [u8; 32]),
    /// The first line at which a level holds volume of no known order, or an order lies beyond the
    /// levels. From there only the best prices and their total volumes are certain.
    pub first_hidden: Option<u64>,
}

/// A sign that the account under which orders were stored is not the name that a rulebook uses.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct AccountHint {
    /// The first such order's line or byte offset.
    pub position: u64,
    /// What the order shows.
    pub kind: AccountHintKind,
}

/// What an order shows of its owner, besides its account.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum AccountHintKind {
    /// It has this name too. That matters to a maker of this name who has no order.
    OtherName(String),
    /// The orders with this name are not all stored under it. That matters to any maker of this
    /// name.
    Split(String),
    /// Orders have more other names than can be listed.
    More,
}

/// The reason for the events of one record, where the maker did not ask for them one by one.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Removal {
    /// The time of the events.
    pub time: Timestamp,
    /// The record's line or byte offset.
    pub position: u64,
    /// The reason, for a person: "market-maker protection".
    pub reason: String,
}

/// What stands behind a symbol. Two sources that give one symbol two values in one scheme are not
/// of one book, so a store refuses the second.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Identity {
    /// The symbol, or `None` for each of the source's symbols.
    pub symbol: Option<String>,
    /// What the value is, as a message would say it: "Databento publisher" or "ISIN".
    pub scheme: String,
    /// The value. It must not be one that the venue changes from day to day.
    pub value: String,
}

/// A source's place in a report of several files.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Page {
    /// A name that all pages of the report share, and no other report has.
    pub report: String,
    /// The page's number, from 1.
    pub number: u64,
    /// Whether the page says that none follows.
    pub is_last: bool,
}

/// What became of each record of a source. The other counts add up to `records`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct RecordCounts {
    /// The rows or messages that the source holds, headings and empty rows aside.
    pub records: u64,
    /// Those that were applied to an order, a phase or a halt.
    pub applied: u64,
    /// Those that are known to bear on none of these, or that a mapping says to ignore.
    pub harmless: u64,
    /// Those that were dropped as copies of others, or that the source itself withdrew.
    pub dropped: u64,
    /// Those that could not be read, and were skipped on request.
    pub skipped: u64,
    /// Those that were not understood.
    pub unread: u64,
}
