//! The message types and code values that the reader has a rule for. Any other is not understood.

use firmquote_model::text::quoted;
use firmquote_model::{Timestamp, digits, parse_quantity};

use super::fields::{parse_date, parse_time, time_in};
use super::message::Message;
use crate::reports::{Bar, Occasion, Report};

/// Message types that change no order and no phase.
const HARMLESS: [&str; 9] = [
    // The session, its users and its applications.
    "0 1 2 3 4 5 A j BC BD BE BF BW BX BY CB",
    // Requests, whose answers are reports.
    "D E F G H K L M q s t u AB AC AF CA",
    // Answers that leave an order as it was.
    "9 N Q BN",
    // Market data, news and indications.
    "6 7 B C V W X Y",
    // Requests for quotes and for their status.
    "R a AG AH",
    // Reference data, and requests for a status.
    "c d e g v w x y z AA BI BK BP BR BT BU BV",
    // Allocations, confirmations and settlement.
    "J P T AK AS AT AU AV BH BM",
    // Trade capture, positions and collateral.
    "AD AE AQ AR AL AM AN AO AP AW AX AY AZ BA BB BG BL",
    // Parties, their limits and their margins.
    "CF CG CH CI CJ CK CL CM",
];

fn is_among(value: &[u8], codes: &str) -> bool {
    codes.as_bytes().split(|&byte| byte == b' ').any(|code| code == value)
}

pub(super) fn is_harmless(kind: &[u8]) -> bool {
    HARMLESS.iter().any(|codes| is_among(kind, codes))
}

/// Whether a stream with such messages tells of the book or the phase.
pub(super) fn is_report(kind: &[u8]) -> bool {
    matches!(kind, b"8" | b"f" | b"h" | b"n" | b"b" | b"AI" | b"r" | b"BZ")
}

/// What to say of a message whose type is not read.
pub(super) fn unread_type(kind: &[u8]) -> String {
    let what = match kind {
        b"S" | b"i" | b"Z" | b"b" | b"AI" => "a message about quotes".to_owned(),
        b"r" | b"BZ" => "a mass cancel report".to_owned(),
        _ => format!("a message of type {}", quoted(&String::from_utf8_lossy(kind))),
    };
    format!("{what}; only execution reports change orders")
}

fn no_rule(message: &Message<'_>, tag: u32) -> String {
    let value = String::from_utf8_lossy(message.get(tag).unwrap_or_default());
    format!("tag {tag} is {}, for which there is no rule", quoted(&value))
}

/// What to say of a tag whose value is not among `codes`.
fn unless_among(message: &Message<'_>, tag: u32, codes: &str) -> Option<String> {
    let is_known = is_among(message.get(tag)?, codes);
    (!is_known).then(|| no_rule(message, tag))
}

/// What is not understood of a status message that gives no event.
pub(super) fn unread_status(message: &Message<'_>, kind: &[u8]) -> Option<String> {
    // Price indications, imbalances and a fast market; and a rejected request for the status.
    let (tag, harmless) =
        if kind == b"f" { (326, "5 6 7 8 9 10 12 13 14 15 16 23") } else { (340, "6") };
    match message.get(tag) {
        Some(_) => unless_among(message, tag, harmless),
        None => Some(format!("a status message has neither tag {tag} nor tag 625")),
    }
}

/// What is not understood of a status message that gives an event.
pub(super) fn unread_phase(message: &Message<'_>, kind: &[u8]) -> Option<String> {
    let tag = if kind == b"f" { 326 } else { 340 };
    match (kind, message.number(tag)) {
        (_, None) if message.get(tag).is_some() => Some(no_rule(message, tag)),
        // Only these leave it to tag 625 whether trading is continuous.
        (b"f", Some(17)) | (b"h", Some(2)) | (_, None) => {
            unless_among(message, 625, "1 2 3 4 5 6 7")
        }
        _ => None,
    }
}

/// What is not understood of an execution report at `time`, if that may bear on the book.
pub(super) fn unread_report(
    message: &Message<'_>,
    report: &Report,
    time: Timestamp,
) -> Option<String> {
    if report.ends_order() {
        return partial_end(message);
    }
    let is_barred = |bar: Bar| report.state.bars[bar as usize] == Some(true);
    let unknown_type = unless_among(message, 40, "1 2 3 4 5 7 8 A B C D E G H J K");
    if is_barred(Bar::Validity) || is_barred(Bar::Type) && unknown_type.is_none() {
        return None;
    }
    let unknown_status = || {
        let is_correction = report.occasion == Occasion::Correction;
        unless_among(message, 39, "0 1 2 3 4 5 6 8 9 A C E").filter(|_| !is_correction)
    };
    unknown_type
        .or_else(|| unless_among(message, 150, "0 1 2 3 4 5 9 A C D F G H I J K L"))
        .or_else(unknown_status)
        .or_else(|| unless_among(message, 59, "0 1 6"))
        .or_else(|| unless_among(message, 1084, "1 2"))
        .or_else(|| unread_condition(message, time).map(|tag| no_rule(message, tag)))
}

/// What to say of a report that ends its order by one field, and leaves some of it by another.
fn partial_end(message: &Message<'_>) -> Option<String> {
    let is_positive = |tag| quantity(message, tag).is_some_and(|quantity| quantity > 0);
    let is_working = matches!(message.get(39), Some(b"0" | b"1" | b"5"));
    // On NYSE, 150=C with a last quantity cancels only that much.
    let is_part = message.get(150) == Some(b"C") && is_positive(32);
    (is_positive(151) && (is_working || is_part))
        .then(|| "the report ends its order, but tag 151 says that some remains".to_owned())
}

fn quantity(message: &Message<'_>, tag: u32) -> Option<u64> {
    parse_quantity(message.get(tag)?).ok()
}

/// The first tag that puts a condition on the order which the reader does not follow.
fn unread_condition(message: &Message<'_>, time: Timestamp) -> Option<u32> {
    // Some venues write a far year for "never".
    let is_never = |value: &[u8]| value.get(..4).and_then(digits).is_some_and(|year| year >= 2100);
    let is_unread = |&tag: &u32| {
        message.get(tag).is_some_and(|value| match tag {
            // All or none.
            18 => value.split(|&byte| byte == b' ').any(|code| code == b"G"),
            110 => quantity(message, tag).is_none_or(|least| least > 1),
            // 0 hides the order on some venues, and shows all of it on others.
            111 => message.get(1138).is_none() && quantity(message, tag) == Some(0),
            168 => time_in(message, tag).is_none_or(|effective| effective > time),
            126 => parse_time(value).is_err() && !is_never(value),
            _ => !parse_date(value).is_ok_and(|date| date.is_plausible()) && !is_never(value),
        })
    };
    [18, 110, 111, 168, 126, 432, 75].into_iter().find(is_unread)
}
