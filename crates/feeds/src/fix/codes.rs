//! The message types and code values of the standard. Any other is not understood, unless a
//! mapping gives it one of these meanings.

use firmquote_model::text::quoted;
use serde::Deserialize;

use super::message::Message;

/// Message types that change no order, no quote and no phase.
const HARMLESS: [&str; 9] = [
    // The session, its users and its applications.
    "0 1 2 3 4 5 A j BC BD BE BF BW BX BY CB",
    // Requests, whose answers are reports.
    "D E F G H K L M q s t u AB AC AF CA",
    // Answers that leave an order as it was.
    "9 N Q BN",
    // Market data, news and indications.
    "6 7 B C V W X Y",
    // Requests for quotes and for their status, and answers to a private quote.
    "R a AG AH AJ",
    // Reference data, and requests for a status.
    "c d e g v w x y z AA BI BK BP BR BT BU BV",
    // Allocations, confirmations and settlement.
    "J P T AK AS AT AU AV BH BM",
    // Trade capture, positions and collateral.
    "AD AE AQ AR AL AM AN AO AP AW AX AY AZ BA BB BG BL",
    // Parties, their limits and their margins.
    "CF CG CH CI CJ CK CL CM",
];

pub(super) fn is_among(value: &[u8], codes: &str) -> bool {
    codes.as_bytes().split(|&byte| byte == b' ').any(|code| code == value)
}

pub(super) fn is_harmless(kind: &[u8]) -> bool {
    kind != b"8" && HARMLESS.iter().any(|codes| is_among(kind, codes))
}

/// Whether a message of this type goes from a firm to a venue, about orders or quotes.
pub(super) fn is_request(kind: &[u8]) -> bool {
    matches!(kind, b"D" | b"E" | b"F" | b"G" | b"AB" | b"AC" | b"q" | b"CA" | b"S" | b"i" | b"Z")
}

/// Whether a message is a request about quotes that asks for no positive answer.
pub(super) fn takes_effect_at_once(message: &Message<'_>) -> bool {
    matches!(message.kind(), b"S" | b"i" | b"Z") && matches!(message.get(301), Some(b"0" | b"1"))
}

/// Whether a message of this type can change the book or the phase by itself.
pub(super) fn is_report(kind: &[u8]) -> bool {
    matches!(kind, b"8" | b"f" | b"h" | b"n" | b"b" | b"AI" | b"r" | b"BZ" | b"U75")
        || matches!(kind, b"S" | b"i" | b"Z")
}

/// What to say of a tag whose value is not understood.
pub(super) fn no_rule(message: &Message<'_>, tag: u32) -> String {
    let value = String::from_utf8_lossy(message.get(tag).unwrap_or_default());
    format!("tag {tag} is {}, for which there is no rule", quoted(&value))
}

/// What to say of a tag whose value is not among `codes`.
pub(super) fn unless_among(message: &Message<'_>, tag: u32, codes: &str) -> Option<String> {
    let is_known = is_among(message.get(tag)?, codes);
    (!is_known).then(|| no_rule(message, tag))
}

/// What to say of a value on which venues disagree, where `setting` would settle it.
pub(super) fn unsettled(what: &str, setting: &str) -> String {
    format!("{what}; `{setting}` under [fix] in a `mapping` file says which")
}

/// Tag 150.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum ExecType {
    New,
    PendingNew,
    /// A cancel or a replace awaits its answer. The report may show the terms that were asked for.
    Pending,
    Rejected,
    Change,
    Trade,
    /// A trade is busted or corrected.
    Correction,
    Cancelled,
    /// The venue cancels the order to protect its maker.
    Protection,
    Expired,
    DoneForDay,
    Suspended,
    Triggered,
    Ignore,
}

impl ExecType {
    pub(super) fn standard(code: &[u8]) -> Option<Self> {
        Some(match code {
            b"0" => Self::New,
            b"A" => Self::PendingNew,
            b"6" | b"E" => Self::Pending,
            b"8" => Self::Rejected,
            b"5" | b"D" | b"I" | b"J" | b"K" => Self::Change,
            b"1" | b"2" | b"F" => Self::Trade,
            b"G" | b"H" => Self::Correction,
            b"4" => Self::Cancelled,
            b"C" => Self::Expired,
            b"3" => Self::DoneForDay,
            b"9" => Self::Suspended,
            b"L" => Self::Triggered,
            _ => return None,
        })
    }
}

/// Tag 39.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum OrderStatus {
    Working,
    Ended,
    DoneForDay,
    PendingNew,
    Rejected,
    Suspended,
    /// The report shows the terms that were asked for, which do not hold yet.
    Pending,
    /// It says nothing of whether the order rests.
    Unchanged,
}

impl OrderStatus {
    pub(super) fn standard(code: &[u8]) -> Option<Self> {
        Some(match code {
            b"0" | b"1" | b"5" => Self::Working,
            b"2" | b"4" | b"C" => Self::Ended,
            b"3" => Self::DoneForDay,
            b"A" => Self::PendingNew,
            b"8" => Self::Rejected,
            b"9" => Self::Suspended,
            // A pending cancel or replace hides the order's own status.
            b"6" | b"E" => Self::Unchanged,
            // Only NYSE has this code.
            b"M" => Self::Pending,
            _ => return None,
        })
    }
}

/// Tag 40.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum OrderType {
    /// It rests at its price.
    Limit,
    /// It rests at its price once it is triggered.
    StopLimit,
    Never,
}

impl OrderType {
    pub(super) fn standard(code: &[u8]) -> Option<Self> {
        Some(match code {
            // K is a market order whose rest is left as a limit.
            b"2" | b"7" | b"8" | b"K" => Self::Limit,
            b"4" => Self::StopLimit,
            b"1" | b"3" | b"5" | b"A" | b"B" | b"C" | b"D" | b"E" | b"G" | b"H" | b"J" => {
                Self::Never
            }
            _ => return None,
        })
    }
}

/// Tag 59.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Validity {
    Day,
    /// Until it is cancelled, or until its 126 or 432.
    Gtc,
    Month,
    /// It trades at once or in an auction, and never rests in continuous trading.
    Never,
}

impl Validity {
    pub(super) fn standard(code: &[u8]) -> Option<Self> {
        Some(match code {
            b"0" => Self::Day,
            b"1" | b"6" => Self::Gtc,
            b"2" | b"3" | b"4" | b"7" | b"9" | b"B" => Self::Never,
            _ => return None,
        })
    }
}

/// Tag 297.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum QuoteStatus {
    /// A request is accepted, and the quote has its terms or the report's.
    Accepted,
    /// The report only says how the quote stands.
    Snapshot,
    Cancelled,
    Rejected,
    Pending,
    NotFound,
    /// The quote is off the book, and keeps its terms.
    Suspended,
    /// A suspension is over.
    Active,
}

impl QuoteStatus {
    pub(super) fn standard(code: &[u8]) -> Option<Self> {
        Some(match code {
            b"0" | b"12" | b"13" => Self::Accepted,
            b"8" | b"18" | b"21" => Self::Snapshot,
            b"1" | b"2" | b"3" | b"4" | b"6" | b"7" | b"14" | b"15" | b"17" | b"22" | b"23" => {
                Self::Cancelled
            }
            // Only CME has this code, for a quote set.
            b"100" => Self::Cancelled,
            b"5" | b"11" => Self::Rejected,
            b"10" => Self::Pending,
            b"9" => Self::NotFound,
            b"16" => Self::Active,
            _ => return None,
        })
    }
}
