//! What one record says of one symbol.

use firmquote_model::{Kind, Timestamp};
use serde::{Deserialize, Serialize};

use super::{Action, Identity, Listed, Name, Output, Place, Quote, Report};
use crate::reading::{Result, SkippedRow};

/// A time and a sequence number. Items apply in this order.
pub(crate) type Rank = (Timestamp, u64);

/// What one record says of one symbol.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Item {
    pub(crate) time: Timestamp,
    /// Orders items of one instant. With none, their order in the file does.
    pub(crate) sequence: Option<u64>,
    pub(crate) place: Place,
    /// The item is older than the item before it in the file.
    pub(crate) is_late: bool,
    pub(crate) symbol: Name,
    pub(crate) body: Body,
    /// The instrument that an action or a status names. It may be another with the same symbol.
    pub(crate) identity: Identity,
    /// What the reader had no rule for. The item is applied all the same, and is a loss.
    pub(crate) unread: Option<String>,
    /// Why the venue removes what the item removes, if the maker did not ask for just that.
    pub(crate) reason: Option<String>,
    /// The item stands for its record in the counts. Of a record's items, only one does.
    pub(crate) is_counted: bool,
    /// A digest of the whole record, if exact repeats are to be dropped.
    pub(crate) content: Option<u128>,
}

impl Item {
    pub(crate) fn new(time: Timestamp, place: Place, symbol: Name, body: Body) -> Self {
        Self {
            time,
            sequence: None,
            place,
            is_late: false,
            symbol,
            body,
            identity: Identity::new(),
            unread: None,
            reason: None,
            is_counted: true,
            content: None,
        }
    }

    pub(crate) fn rank(&self) -> Rank {
        (self.time, self.sequence.unwrap_or(0))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Body {
    Order(Box<Report>),
    /// Another stream's copy of a fill. It may be on a quote of that stream's own session.
    CopyOfFill(Box<Report>),
    Quote(Box<Quote>),
    /// Something that is done to many orders or quotes at once.
    Action(Box<Action>),
    /// The same, for one order that the record lists.
    Listed(Listed),
    /// A phase, halt or resume event.
    Status(Kind),
    /// The symbol is ready to trade in this phase, so any halt is over.
    Ready(Kind),
    /// The phase that a symbol is in, which gives an event only when it changes.
    InPhase {
        phase: Kind,
        ends_halt: bool,
    },
    Denial(Denial),
    /// A row that a mapping says to ignore, and why.
    Ignored(String),
    /// A row of no known time that was skipped.
    Skipped(SkippedRow),
}

/// The venue's word that an order is not on its book, in a message that changes no order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Denial {
    pub(crate) id: Option<Name>,
    pub(crate) client_id: Option<Name>,
    /// Who reports to whom, which is the scope of the client's id.
    pub(crate) session: Name,
    /// What the venue did, as in "the venue rejects the order".
    pub(crate) what: String,
}

/// Takes items in the order of their source, and sees that they apply in order of time.
pub(crate) trait Items {
    /// Takes an item, and returns a number for it.
    fn push(&mut self, item: Item, output: &mut dyn Output) -> Result<u64>;

    /// Takes a sign of life, which must not overtake the items before it.
    fn alive(&mut self, source: u32, time: Timestamp, output: &mut dyn Output) {
        output.tell(source, super::Notice::Alive(time));
    }

    /// Has an item of the present date count for nothing.
    fn withdraw(&mut self, symbol: &str, number: u64, output: &mut dyn Output) -> Result<()>;

    /// Has an item of the present date apply at another rank.
    fn rerank(
        &mut self,
        symbol: &str,
        number: u64,
        rank: Rank,
        output: &mut dyn Output,
    ) -> Result<()>;
}
