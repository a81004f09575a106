//! Finding messages in a log, and splitting them into fields.

use firmquote_model::digits;
use firmquote_model::text::quoted;
use memchr::memmem;

const BEGINNING: &[u8] = b"8=FIX";
/// Enough to hold `8=FIXT.1.1`, a separator and the start of a tag.
pub(super) const BEGINNING_BYTES: usize = 16;
const SEPARATORS: [&[u8]; 3] = [b"\x01", b"|", b"^A"];

/// The separator of the message that `bytes` begin with, if they begin one.
fn separator(bytes: &[u8]) -> Option<&'static [u8]> {
    let version = bytes.strip_prefix(BEGINNING)?;
    let [b'.', b'0'..=b'9', b'.', b'0'..=b'9', rest @ ..] =
        version.strip_prefix(b"T").unwrap_or(version)
    else {
        return None;
    };
    SEPARATORS
        .into_iter()
        .find(|separator| rest.strip_prefix(b" ").unwrap_or(rest).starts_with(separator))
}

/// Where the next message begins.
pub(super) fn find(bytes: &[u8]) -> Option<usize> {
    memmem::find_iter(bytes, BEGINNING).find(|&at| separator(&bytes[at..]).is_some())
}

/// Whether a file stops just as a message begins.
pub(super) fn ends_in_a_beginning(bytes: &[u8]) -> bool {
    let end = &bytes[bytes.len().saturating_sub(b"8=FIXT.1.1^".len())..];
    memmem::find(end, b"8=F").is_some() && !end.ends_with(b"\n")
}

/// The field whose length the field `tag` gives. Such data may hold anything, separators too.
fn data_tag(tag: u32) -> Option<u32> {
    match tag {
        93 => Some(89),
        90 | 95 | 212 | 348 | 350 | 352 | 354 | 356 | 358 | 360 | 362 | 364 | 445 | 618 | 621
        | 1184 | 1401 | 1403 => Some(tag + 1),
        _ => None,
    }
}

pub(super) enum Parse<'a> {
    /// A message, with its length in the log.
    Whole(Message<'a>, usize),
    Broken(String),
    /// The bytes end before the message does.
    Partial,
}

pub(super) struct Message<'a> {
    pub(super) fields: Vec<(u32, &'a [u8])>,
    pub(super) checksum_holds: bool,
}

impl<'a> Message<'a> {
    /// The first value of a tag; a later one belongs to a repeating group.
    pub(super) fn get(&self, tag: u32) -> Option<&'a [u8]> {
        self.fields
            .iter()
            .find(|field| field.0 == tag)
            .map(|field| field.1)
            .filter(|value| !value.is_empty())
    }

    pub(super) fn number(&self, tag: u32) -> Option<u64> {
        digits(self.get(tag)?)
    }

    /// Splits the message that `bytes` begin with. `is_last` says that nothing follows them.
    pub(super) fn parse(bytes: &'a [u8], is_last: bool) -> Parse<'a> {
        let separator = separator(bytes).unwrap_or(SEPARATORS[0]);
        let mut fields = Vec::<(u32, &[u8])>::with_capacity(32);
        let mut at = 0;
        // The tag and the length of a data field, if the field before has announced one.
        let mut data = None;
        loop {
            let rest = bytes[at..].strip_prefix(b" ").unwrap_or(&bytes[at..]);
            let start = bytes.len() - rest.len();
            let tag_len = rest.iter().take(10).take_while(|byte| byte.is_ascii_digit()).count();
            let tag = digits(&rest[..tag_len])
                .filter(|_| tag_len > 0 && rest.get(tag_len) == Some(&b'='));
            let tag = tag.and_then(|tag| u32::try_from(tag).ok());
            let value = &rest[if tag.is_some() { tag_len + 1 } else { 0 }..];
            if tag == Some(10) {
                let sum = value.iter().take_while(|byte| byte.is_ascii_digit()).count();
                if sum == value.len() && (!is_last || sum < 3) {
                    return Parse::Partial;
                }
                let checksum_holds =
                    digits(&value[..sum]) == Some(checksum(&bytes[..at], separator));
                return Parse::Whole(Self { fields, checksum_holds }, start + 3 + sum);
            }
            let stated = data.take().filter(|&(data_tag, _)| tag == Some(data_tag));
            let len = match stated {
                Some((_, len)) => data_len(value, len, separator),
                None => memmem::find(value, separator),
            };
            let Some(len) = len else {
                let is_broken_off = is_last && stated.is_none() && value.contains(&b'\n');
                return if is_broken_off { no_end() } else { Parse::Partial };
            };
            let is_free_text = tag.or(fields.last().map(|field| field.0)) == Some(58);
            let runs_on = value[..len].contains(&b'\n') && !(is_free_text && separator == b"\x01")
                || find(&value[..len + separator.len()]).is_some();
            match tag {
                _ if stated.is_none() && runs_on || tag == Some(8) && !fields.is_empty() => {
                    return no_end();
                }
                _ if !value[len..].starts_with(separator) => {
                    return Parse::Broken(
                        "a data field is not as long as the field before it says".to_owned(),
                    );
                }
                Some(tag) => {
                    fields.push((
                        tag,
                        if stated.is_some() { &value[..len] } else { value[..len].trim_ascii() },
                    ));
                    data = data_tag(tag).zip(digits(value[..len].trim_ascii()));
                }
                // Free text may hold the character that stands in for SOH.
                None if is_free_text && separator != b"\x01" => {}
                None => {
                    let text = String::from_utf8_lossy(&value[..len]);
                    return Parse::Broken(format!(
                        "a field is {}: expected a tag, = and a value",
                        quoted(&text)
                    ));
                }
            }
            at = bytes.len() - value.len() + len + separator.len();
        }
    }
}

fn no_end() -> Parse<'static> {
    Parse::Broken("the message breaks off before its tag 10".to_owned())
}

/// The bytes in the log of data that was `len` long on the wire, if they and a separator are here.
fn data_len(value: &[u8], len: u64, separator: &[u8]) -> Option<usize> {
    let mut at = 0;
    for _ in 0..len {
        at += if value.get(at..)?.starts_with(separator) { separator.len() } else { 1 };
    }
    (at + separator.len() <= value.len()).then_some(at)
}

/// The sum of the bytes as they were on the wire.
fn checksum(bytes: &[u8], separator: &[u8]) -> u64 {
    let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u64::from(byte)).sum::<u64>();
    (sum(bytes) - memmem::find_iter(bytes, separator).count() as u64 * (sum(separator) - 1)) % 256
}
