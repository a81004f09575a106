//! One `[[obligation]]` or `[[waiver]]`, with where it came from.

use std::fmt::Display;

use firmquote_model::text::{grouped, printable};
use firmquote_rules::internal::{Key, OBLIGATION_KEYS, Quoted, WAIVER_KEYS};
use firmquote_rules::{ACCOUNT_PLACEHOLDER, Error};

const UNDATED: &str =
    "# Undated, so it applies from the store's first day, which may be before the mandate began.";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    Obligation,
    Waiver,
}

impl Kind {
    pub(crate) fn keys(self) -> &'static [Key] {
        match self {
            Self::Obligation => OBLIGATION_KEYS,
            Self::Waiver => WAIVER_KEYS,
        }
    }

    pub(crate) fn title(self) -> &'static str {
        match self {
            Self::Obligation => "[[obligation]]",
            Self::Waiver => "[[waiver]]",
        }
    }
}

pub(crate) struct Value {
    pub(crate) key: &'static str,
    pub(crate) toml: String,
    /// Its column in a table, from 0.
    pub(crate) column: Option<usize>,
}

pub(crate) struct Entry {
    pub(crate) kind: Kind,
    /// With the worksheet's name, if it came from a workbook.
    pub(crate) file: String,
    /// Its row in a table, from 1.
    pub(crate) row: Option<usize>,
    pub(crate) comments: Vec<String>,
    pub(crate) values: Vec<Value>,
}

impl Entry {
    pub(crate) fn has(&self, key: &str) -> bool {
        self.values.iter().any(|value| value.key == key)
    }

    /// Gives an obligation a key that it lacks, and says whether it did.
    pub(crate) fn fill(&mut self, key: &'static str, toml: &str) -> bool {
        let lacks_it = self.kind == Kind::Obligation && !self.has(key);
        if lacks_it {
            self.values.push(Value { key, toml: toml.to_owned(), column: None });
        }
        lacks_it
    }

    /// Its lines of TOML, each with the column that it came from.
    pub(crate) fn lines(&self) -> Vec<(String, Option<usize>)> {
        let comments = self.comments.iter().map(|comment| format!("# {}", printable(comment)));
        let mut lines = vec![(String::new(), None)];
        lines.extend(comments.map(|comment| (comment, None)));
        lines.push((self.kind.title().to_owned(), None));
        for &(key, _) in self.kind.keys() {
            match self.values.iter().find(|value| value.key == key) {
                Some(value) => lines.push((format!("{key} = {}", value.toml), value.column)),
                None if key == "from" && self.kind == Kind::Obligation => {
                    lines.push((UNDATED.to_owned(), None));
                }
                None => {}
            }
        }
        lines
    }

    pub(crate) fn toml(&self) -> String {
        self.lines().into_iter().map(|(line, _)| line + "\n").collect()
    }

    pub(crate) fn place(&self) -> String {
        self.row.map_or_else(|| self.file.clone(), |row| format!("{}:{row}", self.file))
    }

    pub(crate) fn error(&self, column: Option<usize>, message: &str) -> Error {
        let column = column.map(|at| format!("column {}: ", letters(at))).unwrap_or_default();
        Error { file: self.file.clone(), line: self.row, message: column + message }
    }
}

/// A column's name in a spreadsheet.
pub(crate) fn letters(column: usize) -> String {
    let before = if column < 26 { String::new() } else { letters(column / 26 - 1) };
    format!("{before}{}", char::from(b'A' + (column % 26) as u8))
}

pub(crate) fn string(text: impl Display) -> String {
    Quoted(&text.to_string()).to_string()
}

pub(crate) fn count(number: u64) -> String {
    grouped(number).replace(',', "_")
}

/// A list of accounts. With none, it holds a placeholder that no rulebook may keep.
pub(crate) fn accounts(names: &[impl Display]) -> String {
    if names.is_empty() {
        return format!(
            "[{}]  # The sheet gives no account: put it here.",
            string(ACCOUNT_PLACEHOLDER)
        );
    }
    format!("[{}]", names.iter().map(string).collect::<Vec<_>>().join(", "))
}
