//! The keywords and ids of the canonical table.

use firmquote_model::{Expected, Kind, OrderId, Side, TimeInForce};

use crate::Mapping;
use crate::table::{CellError, folded};

/// Looks a keyword up as it stands, and failing that without its case and punctuation.
#[inline(always)]
fn keyword<T>(
    text: &str,
    lookup: impl Fn(&str) -> Option<T>,
    expected: &'static str,
) -> Result<T, CellError> {
    lookup(text).or_else(|| lookup(&folded(text))).ok_or(Expected(expected).into())
}

#[inline]
pub(super) fn kind(text: &str) -> Result<Kind, CellError> {
    let lookup = |word: &str| {
        Some(match word {
            "add" | "new" | "insert" | "neworder" => Kind::Add,
            "cancel" | "delete" | "remove" | "cancelled" | "canceled" | "expired" => Kind::Cancel,
            "modify" | "amend" | "replace" | "update" | "change" => Kind::Modify,
            "fill" | "trade" | "execute" | "execution" | "exec" | "partialfill" => Kind::Fill,
            "reduce" | "partialcancel" => Kind::Reduce,
            "clear" => Kind::Clear,
            "open" => Kind::Open,
            "auction" => Kind::Auction,
            "close" => Kind::Close,
            "halt" => Kind::Halt,
            "resume" => Kind::Resume,
            _ => return None,
        })
    };
    keyword(
        text,
        lookup,
        "add, modify, reduce, fill, cancel, clear, open, auction, close, halt or resume",
    )
}

/// The word in a table of phases.
pub(super) fn phase(text: &str, mapping: &Mapping) -> Result<Kind, CellError> {
    let lookup = |word: &str| {
        Some(match word {
            "continuous" | "continuoustrading" | "opened" => Kind::Open,
            "preopen" | "preclose" | "call" => Kind::Auction,
            "openingauction" | "closingauction" | "intradayauction" => Kind::Auction,
            "volatilityauction" | "volatilityinterruption" => Kind::Auction,
            "closed" => Kind::Close,
            "halted" => Kind::Halt,
            "resumed" => Kind::Resume,
            _ => return kind(word).ok().filter(|kind| !kind.names_an_order()),
        })
    };
    let expected = "a phase, since the table has no side, price or quantity: open, auction, close, \
                    halt or resume, or a word under [phases] in `mapping`";
    mapping.phases.get(text).map_or_else(|| keyword(text, lookup, expected), Ok)
}

/// What a row that restates its order says has become of it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    /// The row's terms say what rests.
    Working(Kind),
    /// It has traded in full.
    Filled,
    Cancelled,
}

/// The word for an order's state, or for the event that led to it.
pub(super) fn outcome(text: &str) -> Result<Outcome, CellError> {
    let lookup = |word: &str| {
        Some(match word {
            "open" | "active" | "live" | "working" | "accepted" => Outcome::Working(Kind::Modify),
            "replaced" | "modified" | "amended" | "updated" => Outcome::Working(Kind::Modify),
            "restated" | "restatement" => Outcome::Working(Kind::Modify),
            "partiallyfilled" | "partial" | "partfilled" => Outcome::Working(Kind::Fill),
            "filled" | "fullyfilled" => Outcome::Filled,
            "deleted" | "removed" | "withdrawn" | "expire" => Outcome::Cancelled,
            _ => match kind(word).ok().filter(|kind| kind.names_an_order())? {
                Kind::Cancel => Outcome::Cancelled,
                kind => Outcome::Working(kind),
            },
        })
    };
    keyword(text, lookup, "add, modify, fill or cancel, or a word under [events] in `mapping`")
}

/// Whether a word is one that some exports write on an order which another has taken the place of.
pub(super) fn says_replaced(text: &str) -> bool {
    ["replaced", "replace", "amended", "modified"].iter().any(|it| text.eq_ignore_ascii_case(it))
}

#[inline]
pub(crate) fn side(text: &str, mapping: &Mapping) -> Result<Side, CellError> {
    let lookup = |word: &str| match word {
        "buy" | "B" | "b" | "bid" => Some(Side::Buy),
        "sell" | "S" | "s" | "ask" | "offer" => Some(Side::Sell),
        _ => None,
    };
    mapping.sides.get(text).map_or_else(|| keyword(text, lookup, "buy or sell"), Ok)
}

#[inline]
pub(super) fn time_in_force(text: &str, mapping: &Mapping) -> Result<TimeInForce, CellError> {
    let lookup = |word: &str| match word {
        "day" => Some(TimeInForce::Day),
        "gtc" | "gtd" | "goodtillcancel" | "goodtillcancelled" => Some(TimeInForce::Gtc),
        _ => None,
    };
    mapping.tif.get(text).map_or_else(|| keyword(text, lookup, "day or gtc"), Ok)
}

/// Refuses an id that a spreadsheet has rounded to `1.23457E+11`: many orders would share it.
#[inline]
pub(crate) fn order_id(text: &str) -> Result<OrderId<'_>, CellError> {
    if let [b'1'..=b'9', middle @ .., b'E' | b'e', b'+', b'0'..=b'9', b'0'..=b'9'] = text.as_bytes()
        && middle.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b','))
    {
        return Err(
            Expected("the whole id, which a spreadsheet has rounded: export it as text").into()
        );
    }
    Ok(OrderId::new(text))
}
