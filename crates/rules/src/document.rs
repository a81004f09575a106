//! Typed reading of a TOML document, with errors that point at the line.

use std::ops::Range;

use firmquote_model::text::{printable, quoted};
use firmquote_model::{Date, Expected};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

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
}

impl<'a> Document<'a> {
    pub(crate) fn new(name: &'a str, text: &'a str) -> Self {
        Self { name, text, line_ends: text.match_indices('\n').map(|(at, _)| at).collect() }
    }

    pub(crate) fn parse(&self) -> Result<DeTable<'a>, Error> {
        DeTable::parse(self.text).map(Spanned::into_inner).map_err(|error| {
            let line = self.line(error.span().unwrap_or_default());
            let text = quoted(self.text.lines().nth(line - 1).unwrap_or_default());
            self.error(line, format!("{text} is not valid TOML: {}", printable(error.message())))
        })
    }

    fn line(&self, span: Range<usize>) -> usize {
        1 + self.line_ends.partition_point(|&end| end < span.start)
    }

    pub(crate) fn error(&self, line: usize, message: String) -> Error {
        Error { file: self.name.to_owned(), line: Some(line), message }
    }

    /// A view of `table`, which may hold only `keys`.
    pub(crate) fn table(
        &'a self,
        title: &'static str,
        line: usize,
        table: &'a DeTable<'a>,
        keys: &[&str],
    ) -> Result<Table<'a>, Error> {
        let unknown = table.keys().filter(|key| !keys.contains(&key.get_ref().as_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else {
            return Ok(Table { document: self, title, line, table });
        };
        if matches!(key.get_ref().as_ref(), "timezone" | "holidays") {
            let message = format!("{} is in {title}: move it above the first table", key.get_ref());
            return Err(self.error(self.line(key.span()), message));
        }
        let message = format!(
            "unknown key {} in {title}; the nearest is {}, and the keys are {}",
            quoted(key.get_ref()),
            nearest(key.get_ref(), keys.iter().copied())[0],
            keys.join(", ")
        );
        Err(self.error(self.line(key.span()), message))
    }
}

pub(crate) struct Table<'a> {
    document: &'a Document<'a>,
    title: &'static str,
    pub(crate) line: usize,
    table: &'a DeTable<'a>,
}

impl<'a> Table<'a> {
    pub(crate) fn get(&self, key: &'static str) -> Option<Value<'a>> {
        self.table.get(key).map(|value| Value { document: self.document, key, value })
    }

    pub(crate) fn optional<T>(
        &self,
        key: &'static str,
        read: impl FnOnce(&Value<'a>) -> Result<T, Expected>,
    ) -> Result<Option<T>, Error> {
        self.get(key).map(|value| value.read(read)).transpose()
    }

    pub(crate) fn required<T>(
        &self,
        key: &'static str,
        read: impl FnOnce(&Value<'a>) -> Result<T, Expected>,
    ) -> Result<T, Error> {
        self.optional(key, read)?.ok_or_else(|| self.error(format!("{} needs {key}", self.title)))
    }

    /// The items of an array, which may be absent.
    pub(crate) fn list(
        &self,
        key: &'static str,
        expected: &'static str,
    ) -> Result<Vec<Value<'a>>, Error> {
        let items = self.optional(key, |value| value.get().as_array().ok_or(Expected(expected)))?;
        let item = |value| Value { document: self.document, key, value };
        Ok(items.into_iter().flat_map(|items| items.iter()).map(item).collect())
    }

    /// The tables under `[[key]]`, each of which may hold only `keys`.
    pub(crate) fn tables(
        &self,
        key: &'static str,
        title: &'static str,
        keys: &[&str],
    ) -> Result<Vec<Table<'a>>, Error> {
        const EXPECTED: &str = "a heading in double brackets";
        let table = |item: Value<'a>| {
            let table = item.read(|item| item.get().as_table().ok_or(Expected(EXPECTED)))?;
            self.document.table(title, item.line(), table, keys)
        };
        self.list(key, EXPECTED)?.into_iter().map(table).collect()
    }

    pub(crate) fn error(&self, message: String) -> Error {
        self.document.error(self.line, message)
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

    pub(crate) fn read<T>(
        &self,
        read: impl FnOnce(&Self) -> Result<T, Expected>,
    ) -> Result<T, Error> {
        read(self).map_err(|expected| {
            let shown = quoted(self.spelled());
            self.document.error(self.line(), format!("{} is {shown}: {expected}", self.key))
        })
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
