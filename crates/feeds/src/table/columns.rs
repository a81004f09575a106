//! Finding columns by name.

use std::borrow::Cow;
use std::fmt::Display;

use firmquote_model::Expected;
use firmquote_model::text::{printable, quoted};

use super::values::Unread;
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
        Self { folded: names.iter().map(|name| folded(name)).collect(), names }
    }

    /// The column with the first of `names`, or else the only one with any of the others.
    pub(crate) fn find(&self, names: &[&str]) -> Result<Option<usize>, String> {
        for candidates in [&names[..1], &names[1..]] {
            let candidates: Vec<_> = candidates.iter().map(|name| folded(name)).collect();
            let mut found =
                (0..self.names.len()).filter(|&at| candidates.contains(&self.folded[at]));
            match (found.next(), found.next()) {
                (None, _) => {}
                (Some(only), None) => return Ok(Some(only)),
                (Some(first), Some(second)) => {
                    return Err(format!(
                        "columns {} and {} could both be {}: rename one, or choose with --mapping",
                        quoted(&self.names[first]),
                        quoted(&self.names[second]),
                        names[0]
                    ));
                }
            }
        }
        Ok(None)
    }

    /// Whether a row is this header again, as in files that were joined.
    pub(crate) fn is_repeated_by(&self, cells: &[Cow<'_, str>]) -> bool {
        Self::new(cells).folded == self.folded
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
        read: impl FnOnce(&'r str) -> Result<T, Unread>,
    ) -> Result<Option<T>, RowFault> {
        match self.cell(column) {
            "" => Ok(None),
            text => match read(text) {
                Ok(value) => Ok(Some(value)),
                Err(_) if is_null(text) => Ok(None),
                Err(unread) => Err(self.fault(column, unread)),
            },
        }
    }

    #[inline(always)]
    pub(crate) fn required<T>(
        &self,
        column: Option<usize>,
        read: impl FnOnce(&'r str) -> Result<T, Unread>,
    ) -> Result<T, RowFault> {
        read(self.cell(column)).map_err(|unread| self.fault(column, unread))
    }

    /// A cell that is a name or an id.
    #[inline(always)]
    pub(crate) fn name(&self, column: Option<usize>) -> Result<&'r str, RowFault> {
        self.required(column, |text| {
            if !text.is_ascii() && text.contains('\u{fffd}') {
                return Err(Expected("text in one encoding; --encoding names the file's").into());
            }
            Ok(text)
        })
    }

    #[cold]
    pub(crate) fn fault(&self, column: Option<usize>, unread: impl Into<Unread>) -> RowFault {
        let unread = unread.into();
        let field = match column {
            Some(at) => format!("{} (column {})", printable(&self.header.names[at]), at + 1),
            None => "a cell".to_owned(),
        };
        let is_fatal = matches!(unread, Unread::Ambiguous(_));
        RowFault { message: wrong(field, self.cell(column), unread), is_fatal }
    }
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
