//! The rows of a CSV file, however it was saved.

use firmquote_model::encoding;
use firmquote_rules::Error;

use super::cells::Cell;
use super::headings::Headings;
use super::{Grid, Row};
use crate::import::Remarks;
use crate::sheet;

/// Headings are looked for among this many lines.
const MOST_TITLES: usize = 200;

/// The file as a table, if it has a row of headings.
pub(crate) fn grid(file: &str, bytes: &[u8], remarks: &mut Remarks) -> Result<Option<Grid>, Error> {
    let (text, guessed_page) = decode(bytes);
    let keys_under = |delimiter| {
        let rows = records(&text, delimiter).take(MOST_TITLES);
        rows.filter_map(|record| Headings::of(&record.row)).map(|it| it.key_count()).max()
    };
    let best = b",;\t|".iter().filter_map(|&it| Some((keys_under(it)?, it))).max();
    // A parameter sheet's own table may have a heading or two that are keys.
    let least = if sheet::has_title(&text) { 4 } else { 2 };
    let Some((_, delimiter)) = best.filter(|&(keys, _)| keys >= least) else { return Ok(None) };
    if let Some(page) = guessed_page {
        remarks
            .warnings
            .push(format!("{file}: it is not Unicode, and is read as {page}: check the names"));
    }
    let mut rows = Vec::new();
    let mut widest = 0;
    for Record { row, raw, width } in records(&text, delimiter) {
        // The reader would take all the rows after an open quote as one cell.
        if raw.trim().contains('\n') && raw.matches('"').count() % 2 == 1 {
            let message = "a quote is opened, and never closed".to_owned();
            return Err(Error { file: file.to_owned(), line: Some(row.number), message });
        }
        widest = widest.max(width);
        if width < widest && !raw.ends_with('\n') && !row.cells.is_empty() {
            let warning = "the last row is short and has no line end, so the file may be cut";
            remarks.warnings.push(format!("{file}:{}: {warning}", row.number));
        }
        if !row.cells.is_empty() {
            rows.push(row);
        }
    }
    Ok(Some(Grid { name: file.to_owned(), rows }))
}

/// The text, and its code page if that is a guess.
fn decode(bytes: &[u8]) -> (String, Option<&'static str>) {
    // Some old programs end a file with Ctrl-Z.
    let bytes = bytes.strip_suffix(b"\x1a").unwrap_or(bytes);
    if encoding::marked(bytes).is_some() || str::from_utf8(bytes).is_ok() {
        return (encoding::decode(bytes), None);
    }
    let (page, is_settled) = encoding::code_page(bytes, "Europe/Bucharest");
    let text = page.decode_without_bom_handling(bytes).0;
    (encoding::decode(text.as_bytes()), (!is_settled).then(|| page.name()))
}

struct Record<'a> {
    row: Row,
    /// The text that it was read from.
    raw: &'a str,
    /// The number of its cells, empty ones too.
    width: usize,
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = Record<'_>> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    std::iter::from_fn(move || {
        let start = reader.position().clone();
        // Text in memory, with rows of any length, gives the reader no cause to fail.
        reader.read_record(&mut record).ok().filter(|&has_more| has_more)?;
        let raw = text.get(start.byte() as usize..reader.position().byte() as usize)?;
        let empty_lines = raw.len() - raw.trim_start_matches('\n').len();
        let cell = |(at, text)| Some((at, Cell::text(unquoted(text))?));
        let cells = record.iter().enumerate().filter_map(cell).collect();
        let row = Row { number: start.line() as usize + empty_lines, cells };
        Some(Record { row, raw, width: record.len() })
    })
}

/// The reader keeps the quotes of a cell that has a space before them.
fn unquoted(cell: &str) -> &str {
    let inner =
        cell.strip_prefix(' ').and_then(|it| it.trim().strip_prefix('"')?.strip_suffix('"'));
    inner.unwrap_or(cell)
}
