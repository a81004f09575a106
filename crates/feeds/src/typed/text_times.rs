//! A shortcut for a column of RFC 3339 times as text, which is how a CSV's times reach a data frame.

use firmquote_model::{SECOND_NS, Timestamp};

use super::cell::Cell;
use crate::table::ValueReader;

/// A time such as `2023-03-01T10:00:12.5+02:00`, taken apart at its seconds.
struct Parts<'a> {
    /// `2023-03-01T10:00:`
    minute: &'a [u8; 17],
    /// `12.5`, in nanoseconds.
    within_minute_ns: i64,
    /// `+02:00`
    offset: &'a [u8],
}

impl<'a> Parts<'a> {
    #[inline(always)]
    fn of(text: &'a str) -> Option<Self> {
        let (minute, rest) = text.as_bytes().split_first_chunk::<17>()?;
        // Of the minute 24:00, only the first instant exists.
        if minute[13] != b':' || minute[16] != b':' || matches!(minute[11..13], [b'2', b'4']) {
            return None;
        }
        let [tens @ b'0'..=b'5', ones @ b'0'..=b'9', ref rest @ ..] = *rest else { return None };
        let mut ns = i64::from((tens - b'0') * 10 + (ones - b'0')) * SECOND_NS;
        let mut rest = rest;
        if let [b'.', b'0'..=b'9', ..] = rest {
            rest = &rest[1..];
            for place_ns in [100_000_000, 10_000_000, 1_000_000, 100_000, 10_000, 1_000, 100, 10, 1]
            {
                let [digit @ b'0'..=b'9', ref after @ ..] = *rest else { break };
                ns += i64::from(digit - b'0') * place_ns;
                rest = after;
            }
        }
        let is_offset = matches!(rest, [] | [b'Z' | b'+' | b'-' | b' ', ..]);
        is_offset.then_some(Self { minute, within_minute_ns: ns, offset: rest })
    }
}

/// Turns each cell that is an RFC 3339 time into its instant, and leaves the others as they are.
///
/// The date, the minute and the offset are read only where they differ from the cell before.
pub(super) fn resolve(cells: &mut [Cell<'_>], values: &mut ValueReader<'_>) {
    let mut last: Option<(Parts<'_>, Timestamp)> = None;
    for cell in cells {
        let Cell::Text(text) = *cell else { continue };
        let Some(parts) = Parts::of(text) else { continue };
        let time = match &last {
            Some((known, time)) if known.minute == parts.minute && known.offset == parts.offset => {
                time.0 + (parts.within_minute_ns - known.within_minute_ns)
            }
            _ => {
                let Some(time) = values.rfc3339_time(text) else { continue };
                last = Some((parts, time));
                time.0
            }
        };
        *cell = Cell::Instant(time.into());
    }
}
