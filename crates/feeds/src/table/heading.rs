//! Finding a table's separator and header.

use std::borrow::Cow;

use super::columns::Header;
use super::records::{Cells, Dialect, Fault, Records};
use super::remarks::is_title;
use crate::Options;

/// How many title rows may stand above the header.
pub(crate) const MOST_TITLE_ROWS: usize = 50;

/// A table's header, with its dialect and its place in the text.
pub(super) struct FoundHeader {
    pub(super) dialect: Dialect,
    pub(super) header: Header,
    pub(super) header_line: u64,
    /// The offset of the first row.
    pub(super) start: usize,
    /// How many lines stand before the first row.
    pub(super) lines_before: u64,
    /// How many lines from `start` are the title of a table with no header.
    pub(super) title_lines: u64,
}

impl FoundHeader {
    /// The row among the first to which `score` gives most. Fails with a line that is too long.
    pub(super) fn find(
        text: &str,
        line_end: u8,
        options: &Options,
        score: &impl Fn(&Header) -> usize,
    ) -> Result<Option<Self>, u64> {
        if options.mapping.has_no_header {
            return Self::numbered(text, line_end);
        }
        let mut best = None;
        let mut best_score = 0;
        for dialect in dialects(text, line_end) {
            let mut records = Records::new(text, dialect);
            let mut cells = Vec::new();
            for _ in 0..=MOST_TITLE_ROWS {
                let Some(record) = records.next(&mut cells) else { break };
                if record.fault == Some(Fault::TooLong) && best.is_none() {
                    return Err(record.line + 1);
                }
                // Scoring is slow, and a lone cell cannot beat any header.
                if cells.len() < 2 && best.is_some() {
                    continue;
                }
                let header = Header::new(&cells);
                let score = score(&header);
                if score > best_score {
                    best_score = score;
                    best = Some(Self {
                        dialect,
                        header,
                        header_line: record.line + 1,
                        start: records.at,
                        lines_before: records.lines,
                        title_lines: 0,
                    });
                }
            }
        }
        Ok(best.map(|best| best.with_titles(text)))
    }

    /// The columns of a table with no header: those of its first row, by the separator that gives
    /// it the most.
    pub(super) fn numbered(text: &str, line_end: u8) -> Result<Option<Self>, u64> {
        let mut best: Option<Self> = None;
        for dialect in dialects(text, line_end) {
            let mut records = Records::new(text, dialect);
            let mut cells = Vec::new();
            let mut rows = Vec::new();
            while let Some(record) =
                records.next(&mut cells).filter(|_| rows.len() <= MOST_TITLE_ROWS)
            {
                if record.fault == Some(Fault::TooLong) && rows.is_empty() {
                    return Err(record.line + 1);
                }
                rows.push((record.line, cells.clone()));
            }
            let widest = rows.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0);
            // A title may hold the separator, as in "Orders, 3 November".
            let is_narrow = |cells: &Cells<'_>| {
                let is_prose = |cell: &Cow<'_, str>| cell.contains(' ') || cell.is_empty();
                3 * cells.len() <= widest && cells.iter().any(is_prose) && dialect.separator == b','
            };
            let first =
                rows.iter().find(|(_, cells)| !is_title(cells, widest) && !is_narrow(cells));
            if let Some((line, cells)) = first
                && best.as_ref().is_none_or(|best| cells.len() > best.header.names.len())
            {
                best = Some(Self {
                    dialect,
                    header: Header::numbered(cells.len()),
                    header_line: line + 1,
                    start: 0,
                    lines_before: 0,
                    title_lines: *line,
                });
            }
        }
        Ok(best.map(|best| best.with_titles(text)))
    }

    fn with_titles(mut self, text: &str) -> Self {
        let Dialect { separator, line_end } = self.dialect;
        let lines = text.split(char::from(line_end)).take(self.header_line as usize - 1);
        self.header.set_titles(lines.map(|line| line.replace(char::from(separator), " ")));
        self
    }
}

/// The dialects to try, with any that a `sep=` line states first.
fn dialects(text: &str, line_end: u8) -> impl Iterator<Item = Dialect> {
    let stated = text.trim_start_matches('"').strip_prefix("sep=");
    let stated = stated.and_then(|rest| rest.bytes().next()).filter(u8::is_ascii);
    stated.into_iter().chain(*b",;\t|").map(move |separator| Dialect { separator, line_end })
}
