//! Order logs, and how to read them.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use firmquote_feeds::{Mapping, Options};
use firmquote_ingest::Request;
use firmquote_ingest::internal::Extras;
use firmquote_model::text::quoted;
use firmquote_model::{Date, Expected, Zone};
use firmquote_store::Settings;

use super::error::{Error, Result};
use super::rulebook::Rulebook;
use super::store::Store;

/// Order logs to read: files, folders, bytes in memory or Arrow tables.
///
/// Formats and compression are recognised by content. The other methods settle what a file leaves
/// open, and by default nothing is guessed and nothing is skipped.
///
/// ```
/// let sources = firmquote::Sources::new().file("logs/2023").decimal("comma").skip_bad_rows(true);
/// ```
#[derive(Clone, Default)]
pub struct Sources {
    /// The inputs, with the contents of those that are in memory.
    inputs: Request,
    pub(crate) extras: Extras,
    /// Tables that were given no name by the user.
    pub(crate) unnamed_tables: usize,
    store: Option<Store>,
    timezone: Option<String>,
    symbol: Option<String>,
    reading: Reading,
}

/// The options that only raw files have a use for.
#[derive(Clone, Default, PartialEq)]
struct Reading {
    input_format: Option<String>,
    date: Option<Date>,
    mapping: Option<PathBuf>,
    sheet: Option<String>,
    allow_truncated: bool,
    skip_bad_rows: bool,
    allow_repeats: bool,
    decimal: Option<String>,
    date_order: Option<String>,
    encoding: Option<String>,
}

/// An open store stands for its events, where an audit takes sources.
impl From<&Store> for Sources {
    fn from(store: &Store) -> Self {
        Self { store: Some(store.clone()), ..Self::new().file(store.path()) }
    }
}

impl Sources {
    /// No source yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a file, all files under a folder, or `-` for standard input.
    pub fn file(mut self, path: impl AsRef<Path>) -> Self {
        self.inputs.inputs.push(path.as_ref().to_owned());
        self
    }

    /// Adds a file's content, under a name for messages and for the store.
    pub fn bytes(mut self, name: impl AsRef<Path>, content: impl Into<Arc<[u8]>>) -> Self {
        self.inputs.in_memory.insert(name.as_ref().to_owned(), content.into());
        self.file(name)
    }

    /// Adds an Arrow table with the columns of an events CSV, which are read by their types.
    ///
    /// A table with no name is called `<table 1>` and so on, and cannot replace a namesake.
    #[cfg(feature = "arrow")]
    pub fn table(
        mut self,
        name: Option<&str>,
        schema: arrow_schema::SchemaRef,
        batches: Vec<arrow_array::RecordBatch>,
    ) -> Self {
        self.unnamed_tables += usize::from(name.is_none());
        let name = name.map_or_else(|| format!("<table {}>", self.unnamed_tables), str::to_owned);
        let table = firmquote_ingest::internal::ArrowTable::new(schema, batches);
        self.extras.tables.insert(name.clone().into(), table);
        self.file(name)
    }

    /// The time zone of a new store, such as `Europe/Bucharest`. Times with no offset are in it.
    pub fn timezone(mut self, name: impl Into<String>) -> Self {
        self.timezone = Some(name.into());
        self
    }

    /// The date, for a file that gives none in its content or its name.
    pub fn date(mut self, date: Date) -> Self {
        self.reading.date = Some(date);
        self
    }

    /// The symbol, for a file that gives none in its content or its name.
    pub fn symbol(mut self, symbol: impl Into<String>) -> Self {
        self.symbol = Some(symbol.into());
        self
    }

    /// The files' format, where detection fails: `csv`, `xlsx`, `parquet`, `itch`, `fix`,
    /// `auth113`, `dbn` or `lobster`.
    pub fn input_format(mut self, name: impl Into<String>) -> Self {
        self.reading.input_format = Some(name.into());
        self
    }

    /// A TOML file that names the columns and values of another layout, or a venue's FIX dialect.
    pub fn mapping(mut self, path: impl AsRef<Path>) -> Self {
        self.reading.mapping = Some(path.as_ref().to_owned());
        self
    }

    /// The worksheet, if several hold events.
    pub fn sheet(mut self, name: impl Into<String>) -> Self {
        self.reading.sheet = Some(name.into());
        self
    }

    /// Keeps what is whole of a file that is cut short. Unfinished sessions become `incomplete`.
    pub fn allow_truncated(mut self, allow: bool) -> Self {
        self.reading.allow_truncated = allow;
        self
    }

    /// Counts the rows that cannot be read, and goes on. Their sessions get a doubt.
    pub fn skip_bad_rows(mut self, skip: bool) -> Self {
        self.reading.skip_bad_rows = skip;
        self
    }

    /// Accepts an event that another source also holds, as a second event.
    pub fn allow_repeats(mut self, allow: bool) -> Self {
        self.reading.allow_repeats = allow;
        self
    }

    /// The decimal mark, `point` or `comma`, for numbers such as `500.000`.
    pub fn decimal(mut self, mark: impl Into<String>) -> Self {
        self.reading.decimal = Some(mark.into());
        self
    }

    /// The order of dates such as `03/04/2023`: `dmy` or `mdy`.
    pub fn date_order(mut self, order: impl Into<String>) -> Self {
        self.reading.date_order = Some(order.into());
        self
    }

    /// The code page of text that is not Unicode, such as `windows-1250`.
    pub fn encoding(mut self, name: impl Into<String>) -> Self {
        self.reading.encoding = Some(name.into());
        self
    }

    /// Vouches that the sources are whole for their dates. A silence in them then raises no doubt.
    /// The store and its evidence record this.
    pub fn complete(mut self, is_complete: bool) -> Self {
        self.extras.complete = is_complete;
        self
    }

    pub(crate) fn paths(&self) -> &[PathBuf] {
        &self.inputs.inputs
    }

    /// The store that these sources are, if they are one.
    pub(crate) fn as_store(&self) -> Result<Option<Store>> {
        match (self.paths(), &self.store) {
            ([_], Some(open)) => Ok(Some(open.clone())),
            ([path], None) if !self.is_in_memory(path) && firmquote_store::Store::is_at(path) => {
                Store::open(path).map(Some)
            }
            _ => Ok(None),
        }
    }

    fn is_in_memory(&self, name: &Path) -> bool {
        #[cfg(feature = "arrow")]
        if self.extras.tables.contains_key(name) {
            return true;
        }
        self.inputs.in_memory.contains_key(name)
    }

    /// Whether any option is set that a store has no use for.
    pub(crate) fn has_reading_options(&self) -> bool {
        self.reading != Reading::default() || self.extras.complete
    }

    /// Checks that the time zone, if one is given, is the rulebook's.
    pub(crate) fn check_zone(&self, rules: &Rulebook) -> Result<()> {
        match parsed("timezone", &self.timezone, Zone::from_str)? {
            Some(zone) if zone != rules.0.zone => Err(Error::usage(format_args!(
                "`timezone` is {zone}: expected the rulebook's, {}",
                rules.0.zone
            ))),
            _ => Ok(()),
        }
    }

    /// Checks every option, and returns them as the engine takes them.
    pub(crate) fn resolve(&self) -> Result<Request> {
        let reading = &self.reading;
        let mut in_memory: Vec<_> =
            self.paths().iter().filter(|it| self.is_in_memory(it)).collect();
        in_memory.sort_unstable();
        if let Some(pair) = in_memory.windows(2).find(|pair| pair[0] == pair[1]) {
            let name = quoted(&pair[0].to_string_lossy());
            return Err(Error::usage(format_args!("two sources are named {name}")));
        }
        let options = Options {
            date: reading.date,
            symbol: self.symbol.clone(),
            allow_truncated: reading.allow_truncated,
            skip_bad_rows: reading.skip_bad_rows,
            decimal_mark: parsed("decimal", &reading.decimal, str::parse)?,
            date_order: parsed("date_order", &reading.date_order, str::parse)?,
            encoding: parsed("encoding", &reading.encoding, Options::encoding_named)?,
            sheet: reading.sheet.clone(),
            mapping: reading.mapping.as_deref().map(Mapping::load).transpose()?.unwrap_or_default(),
            ..Options::default()
        };
        let settings = Settings {
            zone: parsed("timezone", &self.timezone, str::parse)?,
            allow_repeats: reading.allow_repeats,
            ..Settings::default()
        };
        let format = parsed("input_format", &reading.input_format, str::parse)?;
        Ok(Request { format, options, settings, ..self.inputs.clone() })
    }
}

/// Reads an option's text, if it has any. An error names the option.
fn parsed<T>(
    option: &str,
    text: &Option<String>,
    read: impl FnOnce(&str) -> std::result::Result<T, Expected>,
) -> Result<Option<T>> {
    let Some(text) = text else { return Ok(None) };
    let wrong = |expected| Error::usage(format_args!("`{option}` is {}: {expected}", quoted(text)));
    read(text).map(Some).map_err(wrong)
}
