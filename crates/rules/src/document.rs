//! Typed reading of a TOML document, with errors that point at the line.
//!
//! A value that cannot be read is `None`, and the document keeps its error. Reading goes on, so that
//! one run finds them all.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ops::Range;

use firmquote_model::text::{printable, quoted};
use firmquote_model::{Date, Expected};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::keys::{OBLIGATION_KEYS, names};

/// Why a rulebook cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{}: {message}", printable(file), line.map(|line| format!(":{line}")).unwrap_or_default())]
pub struct Error {
    /// The file's name.
    pub file: String,
    /// The line at fault.
    pub line: Option<usize>,
    /// The cause.
    pub message: String,
}

/// Up to three of `known` that are most like `name`, the likest first.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let name = name.to_lowercase();
    let distance = |other: &str| strsim::damerau_levenshtein(&name, &other.to_lowercase());
    let mut ranked: Vec<_> = known.into_iter().map(|other| (distance(other), other)).collect();
    ranked.sort_unstable();
    ranked.dedup();
    ranked.into_iter().take(3).map(|(_, other)| other).collect()
}

pub(crate) struct Document<'a> {
    name: &'a str,
    text: &'a str,
    line_ends: Vec<usize>,
    errors: RefCell<Vec<Error>>,
    /// The lines that are not TOML. What the parser makes of them is only a guess.
    broken_lines: RefCell<BTreeSet<usize>>,
}

impl<'a> Document<'a> {
    pub(crate) fn new(name: &'a str, text: &'a str) -> Self {
        Self {
            name,
            text,
            line_ends: text.match_indices('\n').map(|(at, _)| at).collect(),
            errors: RefCell::default(),
            broken_lines: RefCell::default(),
        }
    }

    /// The top table, unless the text is no TOML at all.
    pub(crate) fn parse(&self) -> Option<DeTable<'a>> {
        let (table, errors) = DeTable::parse_recoverable(self.text);
        let lines: Vec<_> = self.text.lines().collect();
        for error in &errors {
            let line = self.line(error.span().unwrap_or_default());
            let text = quoted(lines.get(line - 1).unwrap_or(&""));
            self.refuse(line, format!("{text} is not valid TOML: {}", printable(error.message())));
            self.broken_lines.borrow_mut().insert(line);
        }
        let table = table.into_inner();
        let is_rulebook = table.contains_key("timezone") || table.contains_key("obligation");
        if !errors.is_empty() && !is_rulebook {
            self.errors.borrow_mut().truncate(1);
            return None;
        }
        Some(table)
    }

    /// The value, if no error was found on the way to it.
    pub(crate) fn finish<T>(&self, value: Option<T>) -> Result<T, Vec<Error>> {
        let errors = self.errors.take();
        value.filter(|_| errors.is_empty()).ok_or(errors)
    }

    fn line(&self, span: Range<usize>) -> usize {
        1 + self.line_ends.partition_point(|&end| end < span.start)
    }

    fn refuse(&self, line: usize, message: String) {
        if !self.broken_lines.borrow().contains(&line) {
            let error = Error { file: self.name.to_owned(), line: Some(line), message };
            self.errors.borrow_mut().push(error);
        }
    }

    /// A view of `table`, which may hold only `keys`.
    pub(crate) fn table(
        &'a self,
        title: &'static str,
        line: usize,
        table: &'a DeTable<'a>,
        keys: &[&'static str],
    ) -> Table<'a> {
        let mut unknown: Vec<_> =
            table.keys().filter(|key| !keys.contains(&key.get_ref().as_ref())).collect();
        unknown.sort_by_key(|key| key.span().start);
        let mut misspelt = Vec::new();
        for key in unknown {
            let name = key.get_ref().as_ref();
            let message = if matches!(name, "timezone" | "holidays" | "max_silence") {
                format!("{name} is in {title}: move it above the first table")
            } else if title == "[[obligation.window]]" && names(OBLIGATION_KEYS).contains(&name) {
                format!("{name} is in {title}, which takes no such term: move it above the windows")
            } else {
                let meant = nearest(name, keys.iter().copied())[0];
                misspelt.push(meant);
                format!(
                    "unknown key {} in {title}; the nearest is {meant}, and the keys are {}",
                    quoted(name),
                    keys.join(", ")
                )
            };
            self.refuse(self.line(key.span()), message);
        }
        Table { document: self, title, line, table, misspelt }
    }
}

pub(crate) struct Table<'a> {
    document: &'a Document<'a>,
    title: &'static str,
    pub(crate) line: usize,
    table: &'a DeTable<'a>,
    /// The keys that unknown ones seem to stand for. Their absence is no second error.
    misspelt: Vec<&'static str>,
}

impl<'a> Table<'a> {
    pub(crate) fn get(&self, key: &'static str) -> Option<Value<'a>> {
        self.table.get(key).map(|value| Value { document: self.document, key, value })
    }

    /// Whether the key is given, however badly.
    pub(crate) fn has(&self, key: &'static str) -> bool {
        self.table.contains_key(key) || self.misspelt.contains(&key)
    }

    pub(crate) fn optional<T>(
        &self,
        key: &'static str,
        read: impl FnOnce(&Value<'a>) -> Result<T, Expected>,
    ) -> Option<T> {
        self.get(key)?.read(read)
    }

    pub(crate) fn required<T>(
        &self,
        key: &'static str,
        read: impl FnOnce(&Value<'a>) -> Result<T, Expected>,
    ) -> Option<T> {
        if !self.has(key) {
            self.refuse(format!("{} needs {key}", self.title));
        }
        self.optional(key, read)
    }

    /// The items of an array, which may be absent.
    pub(crate) fn list(&self, key: &'static str, expected: &'static str) -> Vec<Value<'a>> {
        self.optional(key, |value| value.items().ok_or(Expected(expected))).unwrap_or_default()
    }

    /// The tables under `[[key]]`, each of which may hold only `keys`.
    pub(crate) fn tables(
        &self,
        key: &'static str,
        title: &'static str,
        keys: &[&'static str],
    ) -> Vec<Table<'a>> {
        self.tables_or("a heading in double brackets", key, title, keys)
    }

    /// The same, with what to expect if the key holds anything else.
    pub(crate) fn tables_or(
        &self,
        expected: &'static str,
        key: &'static str,
        title: &'static str,
        keys: &[&'static str],
    ) -> Vec<Table<'a>> {
        let table = |item: Value<'a>| {
            let table = item.read(|item| item.get().as_table().ok_or(Expected(expected)))?;
            Some(self.document.table(title, item.line(), table, keys))
        };
        self.list(key, expected).into_iter().filter_map(table).collect()
    }

    /// Keeps an error of the table as a whole. A line that is not TOML may have taken keys with it,
    /// so there is none while such a line remains.
    pub(crate) fn refuse(&self, message: String) {
        if self.document.broken_lines.borrow().is_empty() {
            self.document.refuse(self.line, message);
        }
    }
}

pub(crate) struct Value<'a> {
    document: &'a Document<'a>,
    key: &'static str,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Value<'a> {
    fn get(&self) -> &'a DeValue<'a> {
        self.value.get_ref()
    }

    pub(crate) fn line(&self) -> usize {
        self.document.line(self.value.span())
    }

    pub(crate) fn read<T>(&self, read: impl FnOnce(&Self) -> Result<T, Expected>) -> Option<T> {
        let refuse = |expected| {
            let shown = quoted(self.spelled());
            self.document.refuse(self.line(), format!("{} is {shown}: {expected}", self.key));
        };
        read(self).map_err(refuse).ok()
    }

    /// A string's content, or any other value as it was typed.
    pub(crate) fn spelled(&self) -> &'a str {
        let typed = || self.document.text.get(self.value.span()).unwrap_or_default();
        self.get().as_str().unwrap_or_else(typed)
    }

    pub(crate) fn text(&self) -> Result<&'a str, Expected> {
        self.get().as_str().ok_or(Expected("text in quotes"))
    }

    /// Text with something in it. Padding is dropped, as it is in the data.
    pub(crate) fn name(&self) -> Result<String, Expected> {
        let name = self.text()?.trim();
        if name.is_empty() { Err(Expected("a name")) } else { Ok(name.to_owned()) }
    }

    pub(crate) fn whole(&self, most: u64, expected: &'static str) -> Result<u64, Expected> {
        let integer = self.get().as_integer();
        let number = integer.and_then(|n| u64::from_str_radix(n.as_str(), n.radix()).ok());
        number.filter(|&number| number <= most).ok_or(Expected(expected))
    }

    /// The items of an array.
    pub(crate) fn items(&self) -> Option<Vec<Self>> {
        let item = |value| Self { document: self.document, key: self.key, value };
        Some(self.get().as_array()?.iter().map(item).collect())
    }

    pub(crate) fn date(&self) -> Result<Date, Expected> {
        self.spelled().parse()
    }
}
