//! Finding where each message begins and ends.

/// The length of each type of message, or 0 for an unknown type.
const LENGTHS: [u8; 256] = {
    let types = b"SRHhAFECXDUYLVWKJPQBINO";
    let lengths = [
        12, 39, 25, 21, 36, 40, 31, 36, 23, 19, 35, 20, 26, 35, 12, 28, 35, 44, 40, 19, 50, 20, 48,
    ];
    let mut table = [0; 256];
    let mut i = 0;
    while i < types.len() {
        table[types[i] as usize] = lengths[i];
        i += 1;
    }
    table
};

/// The bytes that a message takes beyond its own, for its length.
pub(super) const PREFIX_BYTES: usize = 2;

pub(super) enum Frame<'a> {
    /// A message of a known type, at that type's length.
    Known(&'a [u8]),
    Unknown(&'a [u8]),
    /// A known type with a length other than this, its own.
    WrongLength(&'a [u8], usize),
    /// An unknown type with no length: there is no telling where the next message begins.
    Lost(u8),
    /// At least this many bytes are needed.
    Partial(usize),
}

/// The message at the start of `bytes`.
#[inline(always)]
pub(super) fn frame(bytes: &[u8]) -> Frame<'_> {
    let [high, low, kind, ..] = *bytes else { return Frame::Partial(PREFIX_BYTES + 1) };
    let stated = usize::from(u16::from_be_bytes([high, low]));
    let proper = usize::from(LENGTHS[usize::from(kind)]);
    // Some writers leave the length zero.
    let length = if stated == 0 { proper } else { stated };
    match bytes[PREFIX_BYTES..].get(..length) {
        None => Frame::Partial(PREFIX_BYTES + length),
        Some([]) => Frame::Lost(kind),
        Some(message) if length == proper => Frame::Known(message),
        Some(message) if proper == 0 => Frame::Unknown(message),
        Some(message) => Frame::WrongLength(message, proper),
    }
}

/// Enough for any message about an order.
pub(super) type Window = [u8; PREFIX_BYTES + 40];

/// As [`frame`], for a message that is known to be about an order and of the type `code`.
#[inline(always)]
pub(super) fn frame_order(code: u8, window: &Window) -> Option<&[u8]> {
    let stated = u16::from_be_bytes([window[0], window[1]]);
    let proper = LENGTHS[usize::from(code)];
    (stated == proper.into() || stated == 0).then(|| &window[PREFIX_BYTES..][..proper.into()])
}

/// Whether a file begins with an ITCH message, perhaps after a few short unknown ones.
pub(crate) fn recognises(mut start: &[u8]) -> bool {
    // No message is as long as 256 bytes, so none begins as text does.
    while start.first() == Some(&0) {
        match frame(start) {
            Frame::Known(_) => return true,
            Frame::Unknown(message) => start = &start[PREFIX_BYTES + message.len()..],
            Frame::Partial(_) => {
                return start.get(2).is_some_and(|&kind| LENGTHS[usize::from(kind)] > 0);
            }
            Frame::WrongLength(..) | Frame::Lost(_) => break,
        }
    }
    false
}
