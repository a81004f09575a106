//! Splitting delimited text into records and cells.
//!
//! The `csv` crate miscounts lines and lets a stray quote swallow the rows that follow it. Here a
//! malformed record is always one line, so every fault has its place and costs no other row.

use std::borrow::Cow;

use firmquote_model::limits;
use memchr::{memchr, memchr_iter};

/// What parts cells and lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Dialect {
    pub(super) separator: u8,
    pub(super) line_end: u8,
}

pub(super) type Cells<'a> = Vec<Cow<'a, str>>;

/// Why a record cannot be split.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fault {
    /// The text ends inside quotes.
    Unclosed,
    Stray,
    TooLong,
}

impl Fault {
    pub(super) fn message(self) -> &'static str {
        match self {
            Self::Unclosed => "a quote is opened and never closed",
            Self::Stray => "a quote does not close at the end of its cell",
            Self::TooLong => "the line is over the limit of 1 MiB",
        }
    }
}

/// One record.
pub(super) struct Record {
    /// The line on which it begins, counting the text's first as 0.
    pub(super) line: u64,
    pub(super) fault: Option<Fault>,
    /// Whether the record has a line end.
    pub(super) terminated: bool,
}

/// The length of some whole lines, without a record at their end that more lines may complete.
pub(super) fn whole_records(text: &str, dialect: Dialect) -> usize {
    if memchr(b'"', text.as_bytes()).is_none() {
        return text.len();
    }
    let mut records = Records::new(text, dialect);
    let mut cells = Vec::new();
    let mut whole = 0;
    while records.next(&mut cells).is_some_and(|record| record.fault != Some(Fault::Unclosed)) {
        whole = records.at;
    }
    whole
}

/// A cursor over the records of some text.
#[derive(Clone)]
pub(super) struct Records<'a> {
    text: &'a str,
    dialect: Dialect,
    pub(super) at: usize,
    pub(super) lines: u64,
}

impl<'a> Records<'a> {
    pub(super) fn new(text: &'a str, dialect: Dialect) -> Self {
        Self { text, dialect, at: 0, lines: 0 }
    }

    /// Puts the next record's cells, trimmed, in `cells`.
    #[inline]
    pub(super) fn next(&mut self, cells: &mut Cells<'a>) -> Option<Record> {
        let rest = self.text.get(self.at..).filter(|rest| !rest.is_empty())?;
        let first_line =
            &rest[..memchr(self.dialect.line_end, rest.as_bytes()).unwrap_or(rest.len())];
        let mut record = Record { line: self.lines, fault: None, terminated: true };
        let mut len = first_line.len();
        cells.clear();
        if len > limits::LINE_BYTES {
            record.fault = Some(Fault::TooLong);
        } else if memchr(b'"', first_line.as_bytes()).is_none() {
            let mut start = 0;
            each_position(self.dialect.separator, first_line.as_bytes(), |end| {
                cells.push(trim(&first_line[start..end]).into());
                start = end + 1;
            });
            cells.push(trim(&first_line[start..]).into());
        } else {
            match self.split_quoted(rest, cells) {
                Ok(whole) => len = whole,
                Err(fault) => record.fault = Some(fault),
            }
            self.lines +=
                memchr_iter(self.dialect.line_end, &rest.as_bytes()[..len]).count() as u64;
        }
        record.terminated = len < rest.len();
        self.at += len + usize::from(record.terminated);
        self.lines += 1;
        Some(record)
    }

    /// Splits a record that holds quotes, and returns its length.
    fn split_quoted(&self, text: &'a str, cells: &mut Cells<'a>) -> Result<usize, Fault> {
        let Dialect { separator, line_end } = self.dialect;
        let cell_end = |from: usize| {
            from + memchr::memchr2(separator, line_end, &text.as_bytes()[from..])
                .unwrap_or(text.len() - from)
        };
        let mut at = 0;
        loop {
            let mut end = cell_end(at);
            // Spreadsheets write ="007" to keep an id's zeros.
            let opened = text[at..end].trim_start_matches(' ');
            if let Some(inner) = opened.strip_prefix('"').or_else(|| opened.strip_prefix("=\"")) {
                let start = end - inner.len();
                let close = start + closing_quote(&text.as_bytes()[start..])?;
                end = cell_end(close);
                let inner = &text[start..close];
                if !trim(&text[close + 1..end]).is_empty() || self.swallows_rows(inner) {
                    return Err(Fault::Stray);
                }
                let inner = trim(inner);
                cells.push(if inner.contains('"') {
                    inner.replace("\"\"", "\"").into()
                } else {
                    inner.into()
                });
            } else {
                cells.push(trim(&text[at..end]).into());
            }
            if text.as_bytes().get(end) != Some(&separator) {
                return Ok(end);
            }
            at = end + 1;
        }
    }

    /// Whether a cell's later lines look like rows, as when two stray quotes happen to pair up.
    fn swallows_rows(&self, cell: &str) -> bool {
        let looks_like_a_row = |line: &[u8]| memchr_iter(self.dialect.separator, line).count() >= 5;
        cell.as_bytes().split(|&byte| byte == self.dialect.line_end).skip(1).any(looks_like_a_row)
    }
}

/// Finds a byte eight at a time. Cells are too short to repay a call to `memchr` for each.
#[inline(always)]
fn each_position(byte: u8, line: &[u8], mut found: impl FnMut(usize)) {
    const LOW_BITS: u64 = u64::from_le_bytes([0x7f; 8]);
    let (words, rest) = line.as_chunks::<8>();
    let mut last = [!byte; 8];
    for (slot, byte) in last.iter_mut().zip(rest) {
        *slot = *byte;
    }
    for (at, word) in words.iter().chain([&last]).enumerate() {
        let differences = u64::from_le_bytes(*word) ^ u64::from_le_bytes([byte; 8]);
        let mut equal = !(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS);
        while equal != 0 {
            found(8 * at + equal.trailing_zeros() as usize / 8);
            equal &= equal - 1;
        }
    }
}

fn closing_quote(text: &[u8]) -> Result<usize, Fault> {
    let within = &text[..text.len().min(limits::LINE_BYTES)];
    let mut at = 0;
    while let Some(quote) = memchr(b'"', &within[at.min(within.len())..]) {
        if text.get(at + quote + 1) != Some(&b'"') {
            return Ok(at + quote);
        }
        at += quote + 2;
    }
    Err(if within.len() == text.len() { Fault::Unclosed } else { Fault::Stray })
}

/// Drops padding, and the marks that joined files and pasted text leave behind.
#[inline(always)]
pub(crate) fn trim(cell: &str) -> &str {
    match cell.as_bytes() {
        [] | [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => cell,
        _ => cell.trim_matches(|c: char| {
            c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\x1a')
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(text: &str) -> Vec<(u64, Result<Vec<String>, Fault>)> {
        let mut records = Records::new(text, Dialect { separator: b',', line_end: b'\n' });
        let mut cells = Vec::new();
        let mut all = Vec::new();
        while let Some(record) = records.next(&mut cells) {
            let cells = cells.iter().map(|cell| cell.to_string()).collect();
            all.push((record.line, record.fault.map_or(Ok(cells), Err)));
        }
        all
    }

    fn row(line: u64, cells: &[&str]) -> (u64, Result<Vec<String>, Fault>) {
        (line, Ok(cells.iter().map(|cell| cell.to_string()).collect()))
    }

    #[test]
    fn lines_are_counted_through_crlf_empty_lines_and_quotes() {
        assert_eq!(
            split("a, b\r\n\r\n\"x\ny\",\"1,\"\"2\"\"\"\r\n5\",=\"007\""),
            [
                row(0, &["a", "b"]),
                row(1, &[""]),
                row(2, &["x\ny", "1,\"2\""]),
                row(4, &["5\"", "007"])
            ]
        );
    }

    #[test]
    fn a_stray_quote_costs_only_its_own_line() {
        assert_eq!(split("\"a,b\nc,d\n"), [(0, Err(Fault::Unclosed)), row(1, &["c", "d"])]);
        let paired = split("a,\"b\n1,2,3,4,5,6\nc,d\"\n");
        assert_eq!((paired.len(), &paired[0].1), (3, &Err(Fault::Stray)));
    }
}
