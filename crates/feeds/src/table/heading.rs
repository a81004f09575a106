//! Finding a table's separator and header.

use super::columns::Header;
use super::records::{Dialect, Fault, Records};
use crate::Options;

/// How many title rows may stand above the header.
const MOST_TITLE_ROWS: usize = 50;

pub(super) struct Heading {
    pub(super) dialect: Dialect,
    pub(super) header: Header,
    pub(super) header_line: u64,
    /// The bytes and the lines before the first row.
    pub(super) start: usize,
    pub(super) lines_before: u64,
}

impl Heading {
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
        let (mut best, mut best_score) = (None, 0);
        for separator in stated.into_iter().chain(*b",;\t|") {
            let dialect = Dialect { separator, line_end };
            let (mut records, mut cells) = (Records::new(text, dialect), Vec::new());
            for _ in 0..=if has_header { MOST_TITLE_ROWS } else { 0 } {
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
                    let (start, lines_before) =
                        if has_header { (records.at, records.lines) } else { (0, 0) };
                    (best, best_score) = (
                        Some(Self {
                            dialect,
                            header,
                            header_line: record.line + 1,
                            start,
                            lines_before,
                        }),
                        score,
                    );
                }
            }
        }
        Ok(best)
    }
}
