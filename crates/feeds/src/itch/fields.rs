//! The fields of a message whose length has been checked.

use firmquote_model::{Event, Kind, OrderId, Price, Side, Timestamp};

use super::PRICE_UNIT;
use super::executions::Execution;

pub(super) type Stock = [u8; 8];
pub(super) type Participant = [u8; 4];

/// Every message begins with its type, stock locate, tracking number and time.
pub(super) const COMMON_BYTES: usize = 11;

#[inline(always)]
fn field<const N: usize>(message: &[u8], at: usize) -> [u8; N] {
    *message[at..].first_chunk().expect("framing has checked the length")
}

#[inline(always)]
pub(super) fn locate(message: &[u8]) -> u16 {
    u16::from_be_bytes(field(message, 1))
}

/// Nanoseconds since midnight.
#[inline(always)]
pub(super) fn clock_ns(message: &[u8]) -> i64 {
    (u64::from_be_bytes(field(message, 3)) & 0xffff_ffff_ffff) as i64
}

/// The stock that a message names, if its type names one.
#[inline(always)]
pub(super) fn stock(code: u8, message: &[u8]) -> Option<Stock> {
    match code {
        b'R' | b'H' | b'h' => Some(field(message, 11)),
        b'A' | b'F' => Some(field(message, 24)),
        _ => None,
    }
}

/// What a message says of an execution, if its type is one.
#[inline(always)]
pub(super) fn execution(code: u8, message: &[u8]) -> Option<Execution> {
    matches!(code, b'E' | b'C').then(|| Execution {
        clock_ns: clock_ns(message),
        match_number: u64::from_be_bytes(field(message, 23)),
        order: u64::from_be_bytes(field(message, 11)),
        shares: u32::from_be_bytes(field(message, 19)),
        price: (code == b'C').then(|| u32::from_be_bytes(field(message, 32))),
        locate: locate(message),
    })
}

/// The stock, the participant and the state of an `L` message. Any padding is spaces.
pub(super) fn maker(message: &[u8]) -> (Stock, Participant, u8) {
    let spaced = |byte| if byte == 0 { b' ' } else { byte };
    (field(message, 15).map(spaced), field(message, 11).map(spaced), message[25])
}

/// A text field without its padding.
#[inline]
pub(super) fn alpha(field: &[u8]) -> Option<&str> {
    let end = field.iter().rposition(|byte| !matches!(byte, b' ' | 0)).map_or(0, |last| last + 1);
    str::from_utf8(&field[..end]).ok()
}

/// A field that cannot be read.
pub(super) struct BadField<'a> {
    pub(super) name: &'static str,
    pub(super) value: &'a [u8],
    pub(super) expected: &'a str,
}

/// The event of a message about an order. `code` is its type, which a caller may know beforehand.
#[inline(always)]
pub(super) fn order(code: u8, message: &[u8], time: Timestamp) -> Result<Event<'_>, BadField<'_>> {
    let id = |at| OrderId::Number(u64::from_be_bytes(field(message, at)));
    let shares = |at| Some(u32::from_be_bytes(field(message, at)).into());
    let price = |at| Some(Price(i64::from(u32::from_be_bytes(field(message, at))) * PRICE_UNIT));
    let on = |kind| Event::on(time, kind, id(11));
    Ok(match code {
        b'A' | b'F' => {
            // Arithmetic, since the side is a coin toss that a branch would mispredict.
            let is_odd = message[19] % 2;
            if message[19] != b'B' + is_odd * (b'S' - b'B') {
                return Err(BadField {
                    name: "the side",
                    value: &message[19..20],
                    expected: "B or S",
                });
            }
            let side = Some(if is_odd == 0 { Side::Buy } else { Side::Sell });
            let account = match code {
                b'F' => {
                    let value = &message[36..];
                    alpha(value).ok_or(BadField {
                        name: "the participant",
                        value,
                        expected: "ASCII",
                    })?
                }
                _ => "",
            };
            Event { side, account, quantity: shares(20), price: price(32), ..on(Kind::Add) }
        }
        b'U' => Event {
            new_order_id: Some(id(19)),
            quantity: shares(27),
            price: price(31),
            ..on(Kind::Modify)
        },
        b'E' => Event { quantity: shares(19), ..on(Kind::Fill) },
        b'C' => Event { quantity: shares(19), price: price(32), ..on(Kind::Fill) },
        b'X' => Event { quantity: shares(19), ..on(Kind::Reduce) },
        _ => on(Kind::Cancel),
    })
}
