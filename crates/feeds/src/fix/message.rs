//! Finding messages in a log, and splitting them into fields.

use firmquote_model::digits;
use firmquote_model::text::quoted;
use memchr::memmem;

const BEGINNING: &[u8] = b"8=FIX";
/// Enough to hold `8=FIXT.1.1`, a separator and the next tag.
pub(super) const BEGINNING_BYTES: usize = 32;
const SOH: &[u8] = b"\x01";
/// The longest thing that a logger writes in place of SOH, such as `<SOH>` or `\u0001`.
const LONGEST_SEPARATOR: usize = 8;

/// A tag and its value.
pub(super) type Field<'a> = (u32, &'a [u8]);

/// The separator of the message that `bytes` begin with, if they begin one. It is whatever stands
/// between the version and the message's length or type.
fn separator(bytes: &[u8]) -> Option<&[u8]> {
    let version = bytes.strip_prefix(BEGINNING)?;
    let [b'.', b'0'..=b'9', b'.', b'0'..=b'9', rest @ ..] =
        version.strip_prefix(b"T").unwrap_or(version)
    else {
        return None;
    };
    let rest = if let [b'S', b'P', b'0'..=b'9', rest @ ..] = rest { rest } else { rest };
    let unpadded = rest.strip_prefix(b" ").unwrap_or(rest);
    if let Some(usual) = [SOH, b"|", b"^A"].into_iter().find(|it| unpadded.starts_with(it)) {
        return Some(usual);
    }
    let is_next_tag =
        |&len: &usize| rest[len..].starts_with(b"9=") || rest[len..].starts_with(b"35=");
    let found = &rest[..(1..=LONGEST_SEPARATOR.min(rest.len())).find(is_next_tag)?];
    let found = if found.trim_ascii().is_empty() { found } else { found.trim_ascii() };
    (!found.iter().all(u8::is_ascii_digit) && !found.contains(&b'=')).then_some(found)
}

/// Where the next message begins.
pub(super) fn find(bytes: &[u8]) -> Option<usize> {
    // In a log with no prefixes, it begins at once or after a line break.
    let near = (0..bytes.len().min(3)).find(|&at| separator(&bytes[at..]).is_some());
    near.or_else(|| {
        memmem::find_iter(bytes, BEGINNING).find(|&at| separator(&bytes[at..]).is_some())
    })
}

/// Where the last bytes may be the beginning of a message.
pub(super) fn possible_beginning(bytes: &[u8]) -> usize {
    let tail = bytes.len().saturating_sub(BEGINNING_BYTES);
    let line = memchr::memrchr(b'\n', bytes).map_or(0, |end| end + 1);
    memmem::rfind(&bytes[tail..], BEGINNING).map_or(tail.max(line), |at| tail + at)
}

/// Whether a file stops just as a message begins.
pub(super) fn ends_in_a_beginning(bytes: &[u8]) -> bool {
    let end = &bytes[bytes.len().saturating_sub(b"8=FIXT.1.1<SOH>35".len())..];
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

#[expect(clippy::large_enum_variant, reason = "it is nearly always whole, and is not kept")]
pub(super) enum Parse<'a> {
    /// A message, with its length in the log.
    Whole(Message<'a>, usize),
    Broken(String),
    /// The bytes end before the message does.
    Partial,
}

#[derive(Clone)]
pub(super) struct Message<'a> {
    fields: Vec<Field<'a>>,
    /// For each remainder of a tag by 256, where the first such field is, from 1. 0 is nowhere.
    first: [u8; 256],
    pub(super) checksum_holds: bool,
}

impl<'a> Message<'a> {
    /// A message of these fields. Of two with one tag, [`get`](Self::get) gives the first.
    pub(super) fn new(fields: Vec<Field<'a>>) -> Self {
        let mut first = [0; 256];
        for (at, &(tag, _)) in fields.iter().enumerate().rev() {
            first[tag as usize % 256] = (at + 1).min(255) as u8;
        }
        Self { fields, first, checksum_holds: true }
    }

    pub(super) fn fields(&self) -> &[Field<'a>] {
        &self.fields
    }

    /// The message with more fields, which count where it has none of its own.
    pub(super) fn backed_by(&self, others: impl IntoIterator<Item = Field<'a>>) -> Self {
        let fields = self.fields.iter().copied().chain(others).collect();
        Self { checksum_holds: self.checksum_holds, ..Self::new(fields) }
    }

    /// The first value of a tag; a later one belongs to a repeating group.
    #[inline]
    pub(super) fn get(&self, tag: u32) -> Option<&'a [u8]> {
        let from = usize::from(self.first[tag as usize % 256]).checked_sub(1)?;
        let field = self.fields[from..].iter().find(|field| field.0 == tag)?;
        Some(field.1).filter(|value| !value.is_empty())
    }

    pub(super) fn has(&self, tag: u32) -> bool {
        self.get(tag).is_some()
    }

    /// Every value of a tag.
    pub(super) fn all(&self, tag: u32) -> impl Iterator<Item = &'a [u8]> {
        self.fields.iter().filter(move |it| it.0 == tag && !it.1.is_empty()).map(|it| it.1)
    }

    /// The message's type, tag 35.
    pub(super) fn kind(&self) -> &'a [u8] {
        self.get(35).unwrap_or_default()
    }

    pub(super) fn number(&self, tag: u32) -> Option<u64> {
        digits(self.get(tag)?)
    }

    /// The id and the role of each party, in a group whose entries begin with `id_tag`.
    pub(super) fn parties(
        &self,
        id_tag: u32,
        role_tag: u32,
    ) -> impl Iterator<Item = (&'a [u8], Option<u64>)> {
        let from = usize::from(self.first[id_tag as usize % 256]).checked_sub(1);
        let mut id = None;
        self.fields[from.unwrap_or(self.fields.len())..].iter().filter_map(move |&(tag, value)| {
            if tag == id_tag {
                id = Some(value).filter(|id| !id.is_empty());
            }
            Some((id.take_if(|_| tag == role_tag)?, digits(value)))
        })
    }

    /// The id of the first party with a role, in such a group.
    pub(super) fn party(&self, id_tag: u32, role_tag: u32, role: u32) -> Option<&'a [u8]> {
        self.parties(id_tag, role_tag)
            .find(|party| party.1 == Some(role.into()))
            .map(|party| party.0)
    }

    /// Splits the message that `bytes` begin with. `is_last` says that nothing follows them.
    pub(super) fn parse(bytes: &'a [u8], is_last: bool) -> Parse<'a> {
        let separator = separator(bytes).unwrap_or(SOH);
        let mut fields = Vec::<Field<'a>>::with_capacity(32);
        let mut at = 0;
        // Where the last field's value began, in case the separator was a part of it.
        let mut last_value_at = 0;
        let mut separators_in_values = 0;
        // The tag and the length of a data field, if the field before has announced one.
        let mut data = None;
        loop {
            let start = at + usize::from(bytes.get(at) == Some(&b' '));
            let (tag, value) = split_tag(&bytes[start..]);
            let value_at = bytes.len() - value.len();
            if tag == Some(10) {
                let sum = value.iter().take_while(|byte| byte.is_ascii_digit()).count();
                if sum == value.len() && (!is_last || sum < 3) {
                    return Parse::Partial;
                }
                let expected = checksum(&bytes[..at], separator, separators_in_values);
                let checksum_holds = digits(&value[..sum]) == Some(expected);
                return Parse::Whole(Self { checksum_holds, ..Self::new(fields) }, value_at + sum);
            }
            let last_tag = fields.last().map(|field| field.0);
            let is_free_text = tag.or(last_tag) == Some(58);
            let may_hold_lines = is_free_text && separator == SOH;
            let stated = data.take().filter(|&(data_tag, _)| tag == Some(data_tag));
            let extent = match stated {
                Some((_, len)) => data_len(value, len, separator).map_or(Extent::Open, Extent::Len),
                None => extent(value, separator, may_hold_lines),
            };
            let len = match extent {
                Extent::Len(len) if tag != Some(8) || fields.is_empty() => len,
                // A length that is wrong by much must not take the rest of the file with it.
                Extent::Open if !(is_last && find(value).is_some()) => return Parse::Partial,
                _ => return Parse::Broken("the message breaks off before its tag 10".to_owned()),
            };
            if !value[len..].starts_with(separator) {
                let cause = "a data field is not as long as the field before it says";
                return Parse::Broken(cause.to_owned());
            }
            match (tag, fields.last_mut()) {
                (Some(tag), _) => {
                    let value = &value[..len];
                    fields.push((tag, if stated.is_some() { value } else { value.trim_ascii() }));
                    data = data_tag(tag).and_then(|tag| Some((tag, digits(value.trim_ascii())?)));
                    last_value_at = value_at;
                }
                // Text may hold the character that stands in for SOH.
                (None, Some(last))
                    if separator != SOH && (is_free_text || is_in_text(separator)) =>
                {
                    last.1 = bytes[last_value_at..value_at + len].trim_ascii();
                    separators_in_values += 1;
                }
                (None, _) => {
                    let text = quoted(&String::from_utf8_lossy(&value[..len]));
                    return Parse::Broken(format!(
                        "a field is {text}: expected a tag, = and a value"
                    ));
                }
            }
            at = value_at + len + separator.len();
        }
    }
}

/// Whether ordinary names and descriptions hold a separator.
fn is_in_text(separator: &[u8]) -> bool {
    matches!(separator, b" " | b"," | b":" | b"/" | b"^" | b"!" | b"#")
}

/// A field's tag, and all that follows its `=`. With no tag, all of `bytes`.
#[inline]
fn split_tag(bytes: &[u8]) -> (Option<u32>, &[u8]) {
    let mut tag = 0;
    for (at, &byte) in bytes.iter().enumerate().take(10) {
        match byte {
            b'0'..=b'9' if at < 9 => tag = tag * 10 + u32::from(byte - b'0'),
            b'=' if at > 0 => return (Some(tag), &bytes[at + 1..]),
            _ => break,
        }
    }
    (None, bytes)
}

/// How far a value goes.
enum Extent {
    Len(usize),
    /// The bytes end before it does.
    Open,
    /// Another line or message begins before it ends.
    RunsOn,
}

#[inline]
fn extent(value: &[u8], separator: &[u8], may_hold_lines: bool) -> Extent {
    for (at, &byte) in value.iter().enumerate() {
        if byte == separator[0] && (separator.len() == 1 || value[at..].starts_with(separator)) {
            return Extent::Len(at);
        }
        let ends_line = byte == b'\n' && !may_hold_lines;
        let begins_message = byte == b'=' && at > 0 && self::separator(&value[at - 1..]).is_some();
        // A file that only ends in a line break is cut short, not broken.
        if begins_message || ends_line && !value[at..].trim_ascii().is_empty() {
            return Extent::RunsOn;
        }
    }
    Extent::Open
}

/// The bytes in the log of data that was `len` long on the wire, if they and a separator are here.
fn data_len(value: &[u8], len: u64, separator: &[u8]) -> Option<usize> {
    let mut at = 0;
    for _ in 0..len {
        at += if value.get(at..)?.starts_with(separator) { separator.len() } else { 1 };
    }
    (at + separator.len() <= value.len()).then_some(at)
}

/// The sum of the bytes as they were on the wire. So many of the separators were there too.
fn checksum(bytes: &[u8], separator: &[u8], in_values: u64) -> u64 {
    let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u64::from(byte)).sum::<u64>();
    if separator == SOH {
        return sum(bytes) % 256;
    }
    let replaced = (memmem::find_iter(bytes, separator).count() as u64).saturating_sub(in_values);
    (sum(bytes) + replaced - replaced * sum(separator)) % 256
}
