//! What a job is asked about: a store, a rulebook, order logs, and a choice of sessions.

use std::path::{Path, PathBuf};

use firmquote::Date;
use pyo3::prelude::*;
use pyo3_arrow::PyTable;

use crate::errors::{Result, raise};

/// Calls `method` on a request with a keyword's value, if the keyword was given.
pub(crate) fn given<Request, T>(
    request: Request,
    value: Option<T>,
    method: impl FnOnce(Request, T) -> Request,
) -> Request {
    match value {
        Some(value) => method(request, value),
        None => request,
    }
}

/// Reads the date that a keyword gives.
pub(crate) fn date(keyword: &str, text: &str) -> Result<Date> {
    let wrong = |expected| raise("UsageError", format!("`{keyword}` is {text:?}: {expected}"));
    text.parse().map_err(wrong)
}

/// Which sessions are wanted.
#[derive(FromPyObject)]
pub(crate) struct Filter {
    from_: Option<String>,
    to: Option<String>,
    pub(crate) symbols: Vec<String>,
}

impl Filter {
    pub(crate) fn first(&self) -> Result<Option<Date>> {
        self.from_.as_deref().map(|text| date("from_", text)).transpose()
    }

    pub(crate) fn last(&self) -> Result<Option<Date>> {
        self.to.as_deref().map(|text| date("to", text)).transpose()
    }
}

#[pyclass(frozen)]
pub(crate) struct Store(pub(crate) firmquote::Store);

#[pymethods]
impl Store {
    #[new]
    fn open(py: Python<'_>, folder: PathBuf) -> Result<Self> {
        Ok(Self(py.detach(|| firmquote::Store::open(folder))?))
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn timezone(&self) -> &str {
        self.0.timezone()
    }

    fn dates(&self) -> Vec<String> {
        self.0.dates().iter().map(Date::to_string).collect()
    }

    fn head(&self) -> String {
        self.0.head()
    }
}

#[pyclass(frozen)]
pub(crate) struct Rulebook(pub(crate) firmquote::Rulebook);

#[pymethods]
impl Rulebook {
    #[staticmethod]
    fn load(path: PathBuf) -> Result<Self> {
        Ok(Self(firmquote::Rulebook::load(path)?))
    }

    #[staticmethod]
    fn parse(name: &str, text: &str) -> Result<Self> {
        Ok(Self(firmquote::Rulebook::parse(name, text)?))
    }

    fn of_participant(&self, name: &str) -> Result<Self> {
        Ok(Self(self.0.of_participant(name)?))
    }
}

/// How to read raw files.
#[derive(FromPyObject)]
pub(crate) struct Reading {
    symbol: Option<String>,
    input_format: Option<String>,
    timezone: Option<String>,
    date: Option<String>,
    mapping: Option<PathBuf>,
    sheet: Option<String>,
    allow_truncated: bool,
    skip_bad_rows: bool,
    allow_repeats: bool,
    complete: bool,
    decimal: Option<String>,
    date_order: Option<String>,
    encoding: Option<String>,
}

#[pyclass]
#[derive(Default)]
pub(crate) struct Sources(firmquote::Sources);

#[pymethods]
impl Sources {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    #[staticmethod]
    fn of_store(store: &Store) -> Self {
        Self((&store.0).into())
    }

    fn add_file(&mut self, path: PathBuf) {
        self.0 = std::mem::take(&mut self.0).file(path);
    }

    fn add_table(&mut self, name: Option<&str>, table: PyTable) {
        let (batches, schema) = table.into_inner();
        self.0 = std::mem::take(&mut self.0).table(name, schema, batches);
    }
}

impl Sources {
    pub(crate) fn read_as(&self, reading: Reading) -> Result<firmquote::Sources> {
        use firmquote::Sources;
        let day = reading.date.map(|text| date("date", &text)).transpose()?;
        let mut sources = self.0.clone();
        sources = sources.allow_truncated(reading.allow_truncated);
        sources = sources.skip_bad_rows(reading.skip_bad_rows);
        sources = sources.allow_repeats(reading.allow_repeats);
        sources = sources.complete(reading.complete);
        sources = given(sources, reading.symbol, Sources::symbol);
        sources = given(sources, reading.input_format, Sources::input_format);
        sources = given(sources, reading.timezone, Sources::timezone);
        sources = given(sources, day, Sources::date);
        sources = given(sources, reading.mapping, Sources::mapping);
        sources = given(sources, reading.sheet, Sources::sheet);
        sources = given(sources, reading.decimal, Sources::decimal);
        sources = given(sources, reading.date_order, Sources::date_order);
        Ok(given(sources, reading.encoding, Sources::encoding))
    }
}
