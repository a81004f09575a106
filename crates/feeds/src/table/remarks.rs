//! Lines of a table that are no rows of it: titles, totals and trailers.
//!
//! A damaged row must not pass for one, so each test is narrow.

use super::columns::folded;
use super::numbers::without_currency;

/// How many lines at the end of a table may be its trailer.
pub(crate) const MOST_TRAILER_LINES: usize = 10;

const TOTALS: [&str; 7] = ["total", "totals", "subtotal", "sum", "summe", "gesamt", "totale"];
/// First cells that mark a header or trailer record.
const RECORD_TYPES: [&str; 9] =
    ["h", "hdr", "header", "t", "trl", "trailer", "footer", "eof", "end"];
/// What a line under a table with a header may begin with.
const CLOSING_WORDS: [&str; 9] =
    ["end", "eof", "generated", "exported", "printed", "created", "source", "report", "page"];
/// A line with any of these may say that rows are missing.
const ALARMS: [&str; 10] =
    ["error", "fail", "truncat", "limit", "timeout", "timed", "exceed", "abort", "more", "incompl"];

fn filled<T: AsRef<str>>(cells: &[T]) -> Vec<&str> {
    cells.iter().map(T::as_ref).filter(|cell| !cell.is_empty()).collect()
}

pub(super) fn words(text: &str) -> Vec<String> {
    text.split_whitespace().map(folded).filter(|word| !word.is_empty()).collect()
}

/// Whether a row is a label such as `Total`, with only sums beside it. The table has `columns`.
pub(crate) fn is_total<T: AsRef<str>>(cells: &[T], columns: usize) -> bool {
    let filled = filled(cells);
    let Some((label, sums)) = filled.split_first() else { return false };
    let is_sum = |cell: &&str| {
        let is_numeral = |c: char| c.is_ascii_digit() || c.is_whitespace() || ".,'-".contains(c);
        cell.starts_with('=') || without_currency(cell).chars().all(is_numeral)
    };
    let label = words(label);
    (label.len() <= 3 && label.iter().any(|word| TOTALS.contains(&word.as_str())))
        && 2 * sums.len() <= columns
        && sums.iter().all(is_sum)
}

/// Whether a line above a table with no header is a title. The table has `columns`.
pub(crate) fn is_title<T: AsRef<str>>(cells: &[T], columns: usize) -> bool {
    match filled(cells)[..] {
        [] => true,
        [only] => !may_be_a_row(only),
        [first, ..] => is_marked(first, cells, columns),
    }
}

/// Whether one of the last lines of a table is a trailer.
pub(crate) fn is_trailer<T: AsRef<str>>(cells: &[T], columns: usize, has_header: bool) -> bool {
    let text = match filled(cells)[..] {
        [] => return true,
        [only] => only,
        [first, ..] => return is_marked(first, cells, columns) || is_total(cells, columns),
    };
    let words = words(text);
    if may_be_a_row(text) || words.iter().any(|it| ALARMS.iter().any(|stem| it.starts_with(stem))) {
        return false;
    }
    let is_count = |pair: &[String]| {
        pair[0].bytes().all(|byte| byte.is_ascii_digit())
            && ["row", "record"].iter().any(|noun| pair[1].starts_with(noun))
    };
    match &words[..] {
        [] => text.len() >= 3,
        [first, ..] if CLOSING_WORDS.contains(&first.as_str()) => true,
        _ if words.windows(2).any(is_count) || is_total(cells, columns) => true,
        [_, _, ..] => !has_header && !text.starts_with(|c: char| c.is_ascii_digit()),
        [_] => false,
    }
}

fn is_marked<T: AsRef<str>>(first: &str, cells: &[T], columns: usize) -> bool {
    2 * cells.len() <= columns && RECORD_TYPES.contains(&folded(first).as_str())
}

/// Whether one cell is rather a whole row with another separator.
fn may_be_a_row(text: &str) -> bool {
    [',', ';', '\t', '|'].into_iter().any(|separator| text.matches(separator).count() >= 4)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cells(line: &str) -> Vec<&str> {
        line.split(';').collect()
    }

    #[test]
    fn a_total_has_only_sums() {
        for line in ["Total;;;;;1.200,5", ";Grand total:;;;$5", "SNP Total;;;;=SUM(A1:A3)"] {
            assert!(is_total(&cells(line), 8), "{line}");
        }
        for line in ["TOTAL;;cancel;7", "TOTAL;10:00;;;", "TOTAL;1;2;3;4;5", "Totally;;5", ";;"] {
            assert!(!is_total(&cells(line), 8), "{line}");
        }
    }

    #[test]
    fn a_cut_row_and_an_alarm_are_no_trailers() {
        for line in ["(4 rows)", "*** End of report ***", "-----", "T;000004", "4 records"] {
            assert!(is_trailer(&cells(line), 8, true), "{line}");
        }
        assert!(is_trailer(&cells("RT ORDERS 2015-11-03 000000006"), 8, false));
        for line in ["SNP", "2023-03-01 10:0", "SNP;10:00", "Limit of 100 rows", "SNP ,a,b,c,d"] {
            assert!(!is_trailer(&cells(line), 8, false), "{line}");
        }
    }
}
