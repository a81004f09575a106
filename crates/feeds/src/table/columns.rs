//! Finding columns by name.

use std::borrow::Cow;
use std::fmt::Display;

use firmquote_model::Expected;
use firmquote_model::text::{printable, quoted};

use super::values::CellError;
use crate::Mapping;
use crate::mapping::ColumnRef;
use crate::reading::wrong;

/// A name without its case, spaces and punctuation: `Order ID` and `order_id` are one.
pub(crate) fn folded(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// A table's header.
#[derive(Clone, Debug)]
pub(crate) struct Header {
    pub(crate) names: Vec<String>,
    folded: Vec<String>,
    /// The table has no header, and its columns go by number.
    pub(crate) is_numbered: bool,
    /// The lines of text above the table, each after its number.
    pub(crate) titles: Vec<(u64, String)>,
}

/// Why a row gave no event.
#[derive(Clone, Debug)]
pub(crate) struct RowFault {
    pub(crate) message: String,
    /// The fault is the whole file's, so the row is never skipped.
    pub(crate) is_fatal: bool,
}

impl Header {
    pub(crate) fn new(cells: &[Cow<'_, str>]) -> Self {
        let used = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let names: Vec<_> = cells[..used].iter().map(|cell| cell.to_string()).collect();
        let folded = names.iter().map(|name| folded(name)).collect();
        Self { folded, names, is_numbered: false, titles: Vec::new() }
    }

    /// Keeps the lines above the table, which are given from the first.
    pub(crate) fn set_titles(&mut self, lines: impl Iterator<Item = String>) {
        let lines = (1..).zip(lines.map(|line| line.trim().to_owned()));
        self.titles = lines.filter(|(_, line)| !line.is_empty()).collect();
    }

    /// The header of a table that has none.
    pub(crate) fn numbered(columns: usize) -> Self {
        let names: Vec<_> = (1..=columns).map(|number| format!("cell {number}").into()).collect();
        Self { is_numbered: true, ..Self::new(&names) }
    }

    /// The column with the first of `names`, or else the only one with any of the others.
    pub(crate) fn find(&self, names: &[&str]) -> Result<Option<usize>, String> {
        for candidates in [&names[..1], &names[1..]] {
            let candidates: Vec<_> = candidates.iter().map(|name| folded(name)).collect();
            let mut found = (0..self.names.len())
                .filter(|&at| candidates.iter().any(|name| self.is_named(at, name)));
            match (found.next(), found.next()) {
                (None, _) => {}
                (Some(only), None) => return Ok(Some(only)),
                (Some(first), Some(second)) => {
                    return Err(format!(
                        "columns {} and {} could both be {}: rename one, or choose with `mapping`",
                        quoted(&self.names[first]),
                        quoted(&self.names[second]),
                        names[0]
                    ));
                }
            }
        }
        Ok(None)
    }

    /// Whether a column has a folded name. A number also names `Field 9` and `9 - Date and time`.
    fn is_named(&self, column: usize, name: &str) -> bool {
        let own = &self.folded[column];
        if !name.starts_with(|c: char| c.is_ascii_digit()) {
            return own == name;
        }
        let numbered = own.strip_prefix("field").or_else(|| own.strip_prefix('f')).unwrap_or(own);
        numbered
            .trim_start_matches('0')
            .strip_prefix(name)
            .is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()))
    }

    /// Whether a mapping lists a column, counted from 0, under `ignore_columns`.
    pub(crate) fn is_ignored(&self, column: usize, mapping: &Mapping) -> bool {
        mapping.ignored_columns.iter().any(|ignored| match ignored {
            ColumnRef::Number(number) => *number == column + 1,
            ColumnRef::Name(name) => folded(name) == self.folded[column],
        })
    }

    /// Whether a row is this header again, as in files that were joined.
    pub(crate) fn is_repeated_by(&self, cells: &[Cow<'_, str>]) -> bool {
        Self::new(cells).folded == self.folded
    }

    /// The fault of a row whose cell in `column` holds `value`.
    #[cold]
    pub(crate) fn fault(&self, column: Option<usize>, value: &str, error: CellError) -> RowFault {
        let is_fatal = matches!(error, CellError::Ambiguous(_));
        RowFault { message: wrong(self.describe(column), value, error), is_fatal }
    }

    /// How a message names a column: `price (column 7)`.
    pub(crate) fn describe(&self, column: Option<usize>) -> String {
        match column {
            Some(at) => format!("{} (column {})", printable(&self.names[at]), at + 1),
            None => "a column that the table lacks".to_owned(),
        }
    }

    /// Checks that a row has one cell for each column.
    #[inline]
    pub(crate) fn fits(&self, cells: &[Cow<'_, str>]) -> Result<(), RowFault> {
        match cells.get(self.names.len()..) {
            Some(extra) if extra.iter().all(|cell| cell.is_empty()) => Ok(()),
            _ => Err(RowFault::new(format!(
                "the row has {} cells, beginning {}: expected {}, one for each column",
                cells.len(),
                quoted(cells.first().map_or("", |cell| cell)),
                self.names.len()
            ))),
        }
    }
}

/// The fields of a layout. Each has its key in a mapping, then other names for its column.
pub(crate) struct Fields<const N: usize> {
    pub(crate) names: [&'static [&'static str]; N],
    /// How many fields, from the first, a table must have.
    pub(crate) required: usize,
}

/// How much a table needs one of its layout's fields.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Need {
    Required,
    Optional,
    /// It is read only if the mapping names its column.
    IfMapped,
    /// The mapping's column may be that of another table, in which case the usual names are tried.
    Shared,
    Unused,
}

impl<const N: usize> Fields<N> {
    fn find(names: &[&str], header: &Header, mapping: &Mapping) -> Result<Option<usize>, String> {
        let key = names[0];
        let columns = header.names.len();
        match mapping.columns.get(key) {
            None => header.find(names),
            Some(ColumnRef::Number(number)) if (1..=columns).contains(number) => {
                Ok(Some(number - 1))
            }
            Some(ColumnRef::Number(number)) => {
                Err(format!("the mapping puts {key} in column {number} of {columns}"))
            }
            Some(ColumnRef::Name(name)) => {
                if let Some(exact) = header.names.iter().position(|own| own == name.trim()) {
                    return Ok(Some(exact));
                }
                match header.find(&[name])? {
                    None => Err(format!(
                        "the mapping puts {key} in a column {}, which the header {} lacks",
                        quoted(name),
                        quoted(&header.names.join(","))
                    )),
                    found => Ok(found),
                }
            }
        }
    }

    /// Whether the header has the field with this key.
    pub(crate) fn has(&self, header: &Header, mapping: &Mapping, key: &str) -> bool {
        let names = self.names.iter().find(|names| names[0] == key);
        names.is_some_and(|names| {
            Self::find(names, header, mapping)
                .map_or(!mapping.columns.contains_key(key), |found| found.is_some())
        })
    }

    /// Whether the header has the field with this key, under the mapping's name or a usual one.
    pub(crate) fn has_either(&self, header: &Header, mapping: &Mapping, key: &str) -> bool {
        self.has(header, mapping, key) || self.has(header, &Mapping::default(), key)
    }

    /// How many of the fields the header has.
    pub(crate) fn count(&self, header: &Header, mapping: &Mapping) -> usize {
        self.names.iter().filter(|names| self.has(header, mapping, names[0])).count()
    }

    /// Each field's column. `is_excused` picks required fields that may be absent after all.
    pub(crate) fn locate(
        &self,
        header: &Header,
        mapping: &Mapping,
        is_excused: impl Fn(&str) -> bool,
    ) -> Result<[Option<usize>; N], String> {
        let need = |at: usize| match at < self.required && !is_excused(self.names[at][0]) {
            true => Need::Required,
            false => Need::Optional,
        };
        self.locate_needed(header, mapping, std::array::from_fn(need))
    }

    /// Each field's column, for a table with these `needs`.
    pub(crate) fn locate_needed(
        &self,
        header: &Header,
        mapping: &Mapping,
        needs: [Need; N],
    ) -> Result<[Option<usize>; N], String> {
        let keys = self.names.map(|names| names[0]);
        if let Some(key) = mapping.columns.keys().find(|key| !keys.contains(&key.as_str())) {
            return Err(format!(
                "the mapping names a column for {}: expected one of {}",
                quoted(key),
                keys.join(", ")
            ));
        }
        let mut columns = [None; N];
        let mut is_mapped = keys.map(|key| mapping.columns.contains_key(key));
        for (at, names) in self.names.into_iter().enumerate() {
            let found = Self::find(names, header, mapping);
            columns[at] = match needs[at] {
                Need::Unused => None,
                Need::IfMapped if !is_mapped[at] => None,
                Need::Shared if found.is_err() => {
                    is_mapped[at] = false;
                    header.find(names)?
                }
                _ => found?,
            };
        }
        // A column that the mapping has claimed is not also another field by its name.
        let claimed: Vec<_> = (0..N).filter(|&at| is_mapped[at]).map(|at| columns[at]).collect();
        for (column, is_mapped) in columns.iter_mut().zip(is_mapped) {
            if !is_mapped && claimed.contains(column) {
                *column = None;
            }
        }
        let missing: Vec<_> = (0..N)
            .filter(|&at| columns[at].is_none() && needs[at] == Need::Required)
            .map(|at| keys[at])
            .collect();
        if missing.is_empty() {
            return Ok(columns);
        }
        if mapping.has_no_header {
            return Err(format!(
                "the mapping has header = false, but no number under [columns] for {}",
                missing.join(", ")
            ));
        }
        Err(format!(
            "the header {} has no column for {}; `mapping` names the columns of another layout",
            quoted(&header.names.join(",")),
            missing.join(", ")
        ))
    }
}

impl RowFault {
    pub(crate) fn new(message: impl Display) -> Self {
        Self { message: message.to_string(), is_fatal: false }
    }
}

/// A row that fits its header.
#[derive(Clone, Copy)]
pub(crate) struct Row<'r> {
    pub(crate) header: &'r Header,
    pub(crate) cells: &'r [Cow<'r, str>],
}

impl<'r> Row<'r> {
    /// A cell's text; a column that is absent is empty.
    #[inline(always)]
    pub(crate) fn cell(&self, column: Option<usize>) -> &'r str {
        column.and_then(|at| self.cells.get(at)).map_or("", |cell| cell)
    }

    /// Reads a cell that may be empty.
    #[inline(always)]
    pub(crate) fn optional<T>(
        &self,
        column: Option<usize>,
        read: impl FnOnce(&'r str) -> Result<T, CellError>,
    ) -> Result<Option<T>, RowFault> {
        read_optional(self.cell(column), read).map_err(|error| self.fault(column, error))
    }

    #[inline(always)]
    pub(crate) fn required<T>(
        &self,
        column: Option<usize>,
        read: impl FnOnce(&'r str) -> Result<T, CellError>,
    ) -> Result<T, RowFault> {
        read(self.cell(column)).map_err(|error| self.fault(column, error))
    }

    /// A cell that is a name or an id.
    #[inline(always)]
    pub(crate) fn name(&self, column: Option<usize>) -> Result<&'r str, RowFault> {
        self.required(column, read_name)
    }

    #[cold]
    pub(crate) fn fault(&self, column: Option<usize>, error: impl Into<CellError>) -> RowFault {
        self.header.fault(column, self.cell(column), error.into())
    }
}

/// Reads text that may be empty, or a database's word for an empty cell.
#[inline(always)]
pub(crate) fn read_optional<'t, T>(
    text: &'t str,
    read: impl FnOnce(&'t str) -> Result<T, CellError>,
) -> Result<Option<T>, CellError> {
    if text.is_empty() {
        return Ok(None);
    }
    match read(text) {
        Ok(value) => Ok(Some(value)),
        Err(_) if is_null(text) => Ok(None),
        Err(error) => Err(error),
    }
}

/// Refuses a name or an id in which a character could not be decoded.
#[inline(always)]
pub(crate) fn read_name(text: &str) -> Result<&str, CellError> {
    if !text.is_ascii() && text.contains('\u{fffd}') {
        return Err(Expected("text in one encoding; `encoding` names the file's").into());
    }
    Ok(text)
}

/// Text that may be left out.
#[inline(always)]
pub(crate) fn unless_null(text: &str) -> &str {
    if is_null(text) { "" } else { text }
}

/// How databases write an empty cell. `NaN` is not among them: it may be a price gone wrong.
#[inline(always)]
fn is_null(text: &str) -> bool {
    text.eq_ignore_ascii_case("null") || text == "\\N"
}
