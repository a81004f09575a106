//! Finding a table's separator and header.

use super::columns::Header;
use super::records::{Dialect, Fault, Records};
use crate::Options;

/// How many title rows may stand above the header.
const MOST_TITLE_ROWS: usize = 50;

/// A table's header, with its dialect and its place in the text.
pub(super) struct FoundHeader {
    pub(super) dialect: Dialect,
    pub(super) header: Header,
    pub(super) header_line: u64,
    /// The offset of the first row.
    pub(super) start: usize,
    /// How many lines stand before the first row.
    pub(super) lines_before: u64,
}

impl FoundHeader {
    /// The row among the first to which `score` gives most. Fails with a line that is too long.
    pub(super) fn find(
        text: &str,
        line_end: u8,
        options: &Options,
        score: &impl Fn(&Header) -> usize,
    ) -> Result<Option<Self>, u64> {
        let stated = text.trim_start_matches('"').strip_prefix("sep=");
        let stated = stated.and_then(|rest| rest.bytes().next()).filter(u8::is_ascii);
        let has_header = !options.mapping.has_no_header;
        let most_title_rows = if has_header { MOST_TITLE_ROWS } else { 0 };
        let mut best = None;
        let mut best_score = 0;
        for separator in stated.into_iter().chain(*b",;\t|") {
            let dialect = Dialect { separator, line_end };
            let mut records = Records::new(text, dialect);
            let mut cells = Vec::new();
            for _ in 0..=most_title_rows {
                let Some(record) = records.next(&mut cells) else { break };
                if record.fault == Some(Fault::TooLong) && best.is_none() {
                    return Err(record.line + 1);
                }
                // Scoring is slow, and a lone cell cannot beat any header.
                if cells.len() < 2 && best.is_some() {
                    continue;
                }
                let header =
                    if has_header { Header::new(&cells) } else { Header::numbered(cells.len()) };
                let score = if has_header { score(&header) } else { cells.len() };
                if score > best_score {
                    best_score = score;
                    best = Some(Self {
                        dialect,
                        header,
                        header_line: record.line + 1,
                        start: if has_header { records.at } else { 0 },
                        lines_before: if has_header { records.lines } else { 0 },
                    });
                }
            }
        }
        Ok(best)
    }
}
