//! Columns that are not read, and whose headings suggest that they bear on the book.

use crate::table::{folded, unless_null};

const UNITS: [&str; 6] = ["qty", "quant", "size", "vol", "shares", "cantit"];
const REMAINING: [&str; 10] = [
    "leaves",
    "remain",
    "remainder",
    "open",
    "left",
    "unfilled",
    "unexecuted",
    "unmatched",
    "balance",
    "outstanding",
];

/// What the heading of a column that is not read suggests.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Subject {
    /// The venue, in the scheme of this name.
    Venue(&'static str),
    /// A term or state of the order, which any value may change.
    Term,
    /// How much of the order hides or has traded, which changes nothing if it is none.
    Amount,
    OrderType,
    /// A bare `type`, which is an order's only if its values say so.
    AnyType,
    /// A column in which a time may be when a phase or an order ends or changes.
    AnyTime,
}

impl Subject {
    /// The list is narrow on purpose: a comment, a trader or a sequence number raises no doubt.
    pub(super) fn of(heading: &str) -> Option<Self> {
        let heading = folded(heading);
        let units = ["size", "qty", "quantity", "volume"];
        let stem = units.iter().find_map(|unit| heading.strip_suffix(unit)).unwrap_or(&heading);
        match stem {
            "peak" | "visible" | "display" | "displayed" | "disclosed" => return Some(Self::Term),
            "leaves" | "remaining" => return Some(Self::Term),
            "hidden" | "iceberg" => return Some(Self::Amount),
            _ => {}
        }
        Some(match heading.as_str() {
            "venue" | "tradingvenue" => Self::Venue("venue"),
            "exchange" => Self::Venue("exchange"),
            "mic" | "venuemic" => Self::Venue("MIC"),
            "maxfloor" | "status" | "orderstatus" | "ordstatus" => Self::Term,
            "tif" | "timeinforce" | "validity" | "validuntil" | "validto" => Self::Term,
            "expiry" | "expirydate" | "expirytime" | "expiredate" | "expiretime" => Self::Term,
            "expires" | "expiration" | "expirationdate" | "expirationtime" => Self::Term,
            "ordertype" | "ordtype" => Self::OrderType,
            "type" => Self::AnyType,
            _ => return None,
        })
    }

    /// The subject of a folded heading, in a table that does not say what has traded of an order.
    pub(super) fn of_quantity(heading: &str) -> Option<Self> {
        let has = |words: &[&str]| words.iter().any(|word| heading.contains(word));
        if REMAINING.contains(&heading) || has(&UNITS) && says_remaining(heading) {
            return Some(Self::Term);
        }
        let is_fixed = has(&["orig", "initial", "total", "order", "lot", "tick", "contract"]);
        (says_traded(heading) || has(&UNITS) && !is_fixed).then_some(Self::Amount)
    }

    /// Whether a cell of such a column may make its row mean something else than was read.
    pub(super) fn is_changed_by(self, cell: &str) -> bool {
        let is_among = |words: &[&str]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
        match self {
            _ if unless_null(cell).is_empty() => false,
            Self::Venue(_) => false,
            Self::Term => true,
            Self::Amount => !is_among(&["0", "0.0", "false", "no", "n"]),
            Self::AnyTime => {
                let is_clock =
                    |it: &[u8]| it[0].is_ascii_digit() && it[1] == b':' && it[2].is_ascii_digit();
                cell.as_bytes().windows(3).any(is_clock)
            }
            Self::OrderType => !is_among(&["limit", "lmt"]),
            Self::AnyType => matches!(
                folded(cell).as_str(),
                "market" | "stop" | "stoplimit" | "iceberg" | "hidden" | "pegged" | "ioc" | "fok"
            ),
        }
    }
}

/// Whether a heading suggests a term or state of an order.
pub(crate) fn suggests_a_term(heading: &str) -> bool {
    Subject::of(heading) == Some(Subject::Term)
}

/// Whether a folded heading is that of the quantity which an order has traded so far.
pub(super) fn says_traded(heading: &str) -> bool {
    let has = |words: &[&str]| words.iter().any(|word| heading.contains(word));
    ["traded", "filled", "executed", "matched", "done", "dealt"].contains(&heading)
        || has(&["traded", "fill", "exec", "cum", "match", "done", "dealt"]) && has(&UNITS)
}

/// Whether a folded heading is that of the quantity which remains of an order.
pub(super) fn says_remaining(heading: &str) -> bool {
    REMAINING.iter().any(|word| heading.contains(word))
}

/// Whether a folded heading is that of the time at which an order was entered.
pub(super) fn says_entry(heading: &str) -> bool {
    ["entry", "entered", "creat", "submit", "placed"].iter().any(|word| heading.contains(word))
}

/// Whether a folded heading is that of the time at which an order changed or ended.
pub(super) fn says_change(heading: &str) -> bool {
    let stems = ["updat", "modif", "amend", "chang", "clos", "cancel", "delet", "remov"];
    heading.starts_with("end") || stems.iter().any(|stem| heading.contains(stem))
}

/// A column that is not read, and whose cells are looked at all the same.
pub(crate) struct WatchedColumn {
    /// Counted from 0.
    pub(crate) column: usize,
    /// How a message names the column.
    pub(super) description: String,
    pub(super) subject: Subject,
}
