//! A table's row of headings, and what each column holds.

use std::collections::{BTreeMap, BTreeSet};

use firmquote_model::text::quoted;
use firmquote_rules::internal::Holds;
use firmquote_rules::{Error, nearest};

use super::Row;
use super::cells::Cell;
use crate::entry::{Kind, letters};

#[derive(Clone, Copy)]
pub(super) enum Column {
    Key {
        key: &'static str,
        holds: Holds,
        /// Whether the heading gives the % sign.
        is_in_percent: bool,
    },
    Other,
}

pub(super) struct Headings {
    pub(super) kind: Kind,
    row: usize,
    columns: BTreeMap<usize, (String, Column)>,
}

impl Headings {
    /// The row as headings, if enough of its cells are keys.
    pub(super) fn of(row: &Row) -> Option<Self> {
        let under = |kind| {
            let column = |(at, cell): &(usize, Cell)| match cell {
                Cell::Covered => None,
                cell => Some((*at, (cell.to_string(), Column::headed(&cell.to_string(), kind)))),
            };
            Self { kind, row: row.number, columns: row.cells.iter().filter_map(column).collect() }
        };
        // Of equals the last is taken, and only a waiver can do with the keys that both have.
        let best =
            [Kind::Obligation, Kind::Waiver].map(under).into_iter().max_by_key(Self::key_count);
        best.filter(|headings| headings.key_count() >= if headings.has_terms() { 2 } else { 3 })
    }

    /// Whether a column holds more than names. An order log has a symbol, an account and a side too.
    fn has_terms(&self) -> bool {
        let holds_terms = |(_, column): &(String, Column)| match column {
            Column::Key { holds, .. } => !matches!(holds, Holds::Text | Holds::Names | Holds::Word),
            Column::Other => false,
        };
        self.columns.values().any(holds_terms)
    }

    pub(super) fn key_count(&self) -> usize {
        let key = |(_, column): &(String, Column)| match column {
            Column::Key { key, .. } => Some(*key),
            Column::Other => None,
        };
        self.columns.values().filter_map(key).collect::<BTreeSet<_>>().len()
    }

    pub(super) fn column(&self, at: usize) -> Column {
        self.columns.get(&at).map_or(Column::Other, |&(_, column)| column)
    }

    /// Refuses a key that heads two columns, and any other column that holds something, since it may
    /// be a misspelt term. Only remarks and row numbers are passed over.
    pub(super) fn faults(
        &self,
        file: &str,
        rows: &[&Row],
        warnings: &mut Vec<String>,
    ) -> Vec<Error> {
        let mut faults = Vec::new();
        let mut refuse = |line, at, message: String| {
            let message = format!("column {}: {message}", letters(at));
            faults.push(Error { file: file.to_owned(), line: Some(line), message });
        };
        let mut seen = BTreeMap::new();
        for (&at, (_, column)) in &self.columns {
            if let Column::Key { key, .. } = column
                && let Some(first) = seen.insert(key, at)
            {
                refuse(self.row, at, format!("{key} also heads column {}", letters(first)));
            }
        }
        let mut unread = BTreeMap::new();
        for row in rows.iter().filter(|row| row.cells.len() > 1) {
            for (at, cell) in row.cells.iter().filter(|(_, cell)| *cell != Cell::Covered) {
                if matches!(self.column(*at), Column::Other) {
                    unread.entry(*at).or_insert((row.number, cell));
                }
            }
        }
        let harmless = pattern!(
            r"^(notes?|comments?|remarks?|observatii|source|#|no\.?|nr\.?( crt\.?)?|id|index|row|unnamed: \d+)$"
        );
        let keys: Vec<_> = self.kind.keys().iter().map(|&(key, _)| key).collect();
        for (at, (row, cell)) in unread {
            let place = format!("{file}:{}: column {}", self.row, letters(at));
            match self.columns.get(&at).map(|(heading, _)| heading) {
                Some(heading) if harmless.is_match(heading) => {
                    warnings.push(format!("{place}: {} is not read", quoted(heading)));
                }
                Some(heading) => {
                    let message = format!(
                        "unknown key {} in {}; the nearest is {}, and the keys are {}",
                        quoted(heading),
                        self.kind.title(),
                        nearest(heading, keys.iter().copied())[0],
                        keys.join(", ")
                    );
                    refuse(self.row, at, message);
                }
                // A data frame saves its index first, with no heading.
                None if at == 0 && matches!(&*cell.to_string(), "0" | "1") => {
                    warnings.push(format!("{place} has no heading, and is not read"));
                }
                None => {
                    refuse(row, at, format!("{} is under no heading", quoted(&cell.to_string())))
                }
            }
        }
        faults
    }
}

impl Column {
    /// Case, spaces and punctuation do not matter.
    fn headed(heading: &str, kind: Kind) -> Self {
        let letters = |text: &str| text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let name = letters(heading);
        let bare = name.strip_suffix("pct");
        let is_named = |&&(key, holds): &&(&str, Holds)| match holds {
            _ if letters(key) == name => true,
            Holds::Percent => Some(&*letters(key)) == bare,
            Holds::Names => letters(key).strip_suffix('s') == Some(&name),
            _ => false,
        };
        let is_in_percent = bare.is_some() || heading.contains('%');
        match kind.keys().iter().find(is_named) {
            Some(&(key, holds)) if holds == Holds::Percent || !is_in_percent => {
                Self::Key { key, holds, is_in_percent }
            }
            _ => Self::Other,
        }
    }
}
