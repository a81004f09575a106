//! A table that is read as its lines arrive.

use std::collections::BTreeMap;

use firmquote_model::Zone;

use super::chunks::Chunk;
use super::columns::Header;
use super::heading::FoundHeader;
use super::records::{Dialect, whole_records};
use super::rows::ChunkRows;
use super::values::{Conventions, ConventionsShown, ValueReader};
use crate::Options;

/// The header of a table that is still being written, and what its rows have shown so far.
pub(crate) struct GrowingTable {
    pub(crate) header: Header,
    pub(crate) header_line: u64,
    /// The venue that the rows so far have given each symbol, by scheme and symbol.
    pub(crate) venues: BTreeMap<(&'static str, String), String>,
    dialect: Dialect,
    /// Lines up to the header's that are still to be passed.
    lines_before: u64,
    /// Lines of a title that are still to be passed, in a table with no header.
    title_lines: u64,
    shown: ConventionsShown,
}

fn whole_lines(bytes: &[u8]) -> &[u8] {
    &bytes[..memchr::memrchr(b'\n', bytes).map_or(0, |end| end + 1)]
}

impl GrowingTable {
    /// Finds the header, if a whole line has at least `least_score`.
    pub(crate) fn find(
        start: &[u8],
        options: &Options,
        least_score: usize,
        score: impl Fn(&Header) -> usize,
    ) -> Option<Self> {
        let text = String::from_utf8_lossy(whole_lines(start));
        let heading = FoundHeader::find(&text, b'\n', options, &score).ok()?;
        let FoundHeader { dialect, header, header_line, lines_before, title_lines, .. } =
            heading
                .filter(|it| options.mapping.has_no_header || score(&it.header) >= least_score)?;
        Some(Self {
            header,
            header_line,
            venues: BTreeMap::new(),
            dialect,
            lines_before,
            title_lines,
            shown: ConventionsShown::default(),
        })
    }

    /// Whether a whole line has enough cells to be a row, not a title.
    pub(crate) fn has_row_in(&self, bytes: &[u8]) -> bool {
        let cells = |line: &[u8]| line.split(|&byte| byte == self.dialect.separator).count();
        let mut lines = whole_lines(bytes).split(|&byte| byte == b'\n');
        lines.any(|line| cells(line) > 2 && line.iter().any(u8::is_ascii_digit))
    }

    /// Takes the whole rows that `bytes` begin with, and says how many bytes those were.
    pub(crate) fn take(
        &mut self,
        bytes: &[u8],
        is_last: bool,
        line: &mut u64,
        options: &Options,
    ) -> (Chunk, usize) {
        let mut rest = if is_last { bytes } else { whole_lines(bytes) };
        let mut used = rest.len();
        *line += self.lines_before;
        for _ in 0..self.lines_before {
            rest = memchr::memchr(b'\n', rest).map_or(&[], |end| &rest[end + 1..]);
        }
        self.lines_before = 0;
        let encoding = options.encoding.unwrap_or(encoding_rs::UTF_8);
        let (text, _) = encoding.decode_without_bom_handling(rest);
        let mut text = text.into_owned();
        let unfinished =
            text.split_off(if is_last { text.len() } else { whole_records(&text, self.dialect) });
        for _ in unfinished.matches('\n') {
            used = whole_lines(&bytes[..used - 1]).len();
        }
        let title_lines = std::mem::take(&mut self.title_lines);
        (Chunk { text, is_cut: false, is_last, title_lines }, used)
    }

    /// Runs `read` on a chunk. `surveyed` are the columns of numbers and dates, and `times` those
    /// of times. What the rows so far have shown in them settles the ambiguous ones.
    pub(crate) fn read<T>(
        &mut self,
        chunk: &Chunk,
        surveyed: &[Option<usize>],
        times: &[Option<usize>],
        options: &Options,
        zone: &Zone,
        read: impl FnOnce(&ChunkRows<'_>, ValueReader<'_>) -> T,
    ) -> T {
        let rows = ChunkRows { header: &self.header, dialect: self.dialect, chunk };
        rows.survey(surveyed, times, &mut self.shown);
        let opening = self.shown;
        let comma_separated = self.dialect.separator == b',';
        let conventions = Conventions { options, opening, whole: &|| opening, comma_separated };
        read(&rows, ValueReader::new(conventions, zone))
    }
}
