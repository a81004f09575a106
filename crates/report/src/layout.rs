//! Lining up a table for people.

use std::io::{self, Write};

use firmquote_model::Zone;
use firmquote_model::text::{grouped, printable};
use unicode_width::UnicodeWidthStr;

use crate::{Cell, human};

/// A cell as people read it.
pub(crate) fn shown(cell: &Cell<'_>, zone: &Zone) -> String {
    match *cell {
        Cell::Empty => String::new(),
        Cell::Text(ref text) => printable(text).into_owned(),
        Cell::Count(count) => grouped(count),
        Cell::Duration(ns) => human::duration(ns),
        Cell::Decimal(number) => number.to_string(),
        Cell::Price(price) => price.to_string(),
        Cell::Date(date) => date.to_string(),
        Cell::Time(time) => zone.rfc3339(time),
    }
}

/// Rows that wait until their columns' widths are known.
pub(crate) struct Layout {
    headings: Vec<String>,
    rows: Vec<Vec<String>>,
    widths: Vec<usize>,
    is_numeric: Vec<bool>,
    zone: Zone,
}

impl Layout {
    /// Headings are the columns' names in words: `longest_gap_ns` is `longest gap`.
    pub(crate) fn new(columns: &[&str], zone: &Zone) -> Self {
        let heading = |name: &&str| {
            name.trim_end_matches("_ns")
                .replace("_pct", " %")
                .replace("p999", "p99.9")
                .replace('_', " ")
        };
        let headings: Vec<_> = columns.iter().map(heading).collect();
        let widths = vec![0; columns.len()];
        let is_numeric = vec![false; columns.len()];
        Self { headings, rows: Vec::new(), widths, is_numeric, zone: zone.clone() }
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn row(&mut self, cells: &[Cell<'_>]) {
        let row: Vec<_> = cells.iter().map(|cell| shown(cell, &self.zone)).collect();
        for (at, (cell, text)) in cells.iter().zip(&row).enumerate() {
            self.widths[at] = self.widths[at].max(text.width());
            self.is_numeric[at] |= cell.is_number();
        }
        self.rows.push(row);
    }

    /// Writes the headings and the rows so far. A column with nothing in it is left out.
    pub(crate) fn write(&mut self, out: &mut (impl Write + ?Sized)) -> io::Result<()> {
        let shown =
            (0..self.widths.len()).filter(|&at| self.widths[at] > 0 || self.rows.is_empty());
        let shown: Vec<_> =
            shown.map(|at| (at, self.widths[at].max(self.headings[at].width()))).collect();
        for row in std::iter::once(&self.headings).chain(&self.rows) {
            let mut line = String::new();
            for &(at, width) in &shown {
                let padding = " ".repeat(width - row[at].width());
                line.extend(if self.is_numeric[at] {
                    [&padding, &row[at], "  "]
                } else {
                    [&row[at], &padding, "  "]
                });
            }
            writeln!(out, "{}", line.trim_end())?;
        }
        self.rows.clear();
        Ok(())
    }
}
