//! A mapping file: the names that another layout gives to columns and values.

use std::collections::BTreeMap;
use std::path::Path;

use firmquote_model::text::{printable, quoted};
use firmquote_model::{Kind, Side, TimeInForce, Zone, encoding};
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::fix::{Dialect, Instrument, Settings, Template};

/// A column, by its heading or by its number from 1.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "a column's heading or its number")]
pub(crate) enum ColumnRef {
    Name(String),
    Number(usize),
}

/// What an event's word means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    Event(Kind),
    Ignore,
}

/// What one row of a table is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum RowKind {
    /// One event.
    #[default]
    Events,
    /// The whole state of its order.
    States,
    /// One order, from its entry to its end.
    Orders,
    /// A phase, a halt or its end, in a table that has no orders. Its header tells such a table.
    #[serde(skip)]
    Phases,
}

/// What a time of day counts after midnight, in nanoseconds.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
enum TimeUnit {
    S = 1_000_000_000,
    Ms = 1_000_000,
    Us = 1_000,
    Ns = 1,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct MappingFile {
    rows: RowKind,
    time_unit: Option<TimeUnit>,
    header: Option<bool>,
    timezone: Option<toml::Spanned<String>>,
    price_decimals: u32,
    account: Option<toml::Spanned<String>>,
    symbol: Option<toml::Spanned<String>>,
    symbols: BTreeMap<String, Instrument>,
    fix: Option<Settings>,
    symbol_is_isin: bool,
    ignore_columns: Vec<ColumnRef>,
    columns: BTreeMap<String, ColumnRef>,
    events: BTreeMap<String, toml::Spanned<String>>,
    sides: BTreeMap<String, toml::Spanned<String>>,
    tif: BTreeMap<String, toml::Spanned<String>>,
    phases: BTreeMap<String, toml::Spanned<String>>,
}

/// Words of a file and their meanings. Letter case does not matter.
#[derive(Clone, Debug)]
pub(crate) struct Words<T>(BTreeMap<String, T>);

impl<T> Default for Words<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T: Copy + PartialEq> Words<T> {
    #[inline]
    pub(crate) fn get(&self, word: &str) -> Option<T> {
        if self.0.is_empty() { None } else { self.0.get(&word.to_lowercase()).copied() }
    }

    pub(crate) fn has(&self, meaning: T) -> bool {
        self.0.values().any(|&other| other == meaning)
    }
}

/// How to read a layout that is not recognised by itself. The default changes nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(into = "Option<String>", try_from = "Option<String>")]
pub struct Mapping {
    /// Its text, whose hash the store records.
    pub(crate) text: Option<String>,
    pub(crate) rows: RowKind,
    pub(crate) has_no_header: bool,
    /// A time that is a bare number counts units of this length after midnight.
    pub(crate) time_unit_ns: Option<i64>,
    /// The symbol of a table that has none.
    pub(crate) symbol: Option<String>,
    /// The zone of times that have no offset.
    pub(crate) zone: Option<Zone>,
    /// Prices are whole numbers that stand for this many decimals.
    pub(crate) price_decimals: u32,
    /// The account of a table that has none, or a template for MiFID II records.
    pub(crate) account: Option<String>,
    /// MiFID II records go by ISIN, though they have an order book code.
    pub(crate) symbol_is_isin: bool,
    pub(crate) columns: BTreeMap<String, ColumnRef>,
    /// Columns that do not bear on the book, whatever their headings suggest.
    pub(crate) ignored_columns: Vec<ColumnRef>,
    pub(crate) events: Words<Meaning>,
    pub(crate) sides: Words<Side>,
    pub(crate) tif: Words<TimeInForce>,
    pub(crate) phases: Words<Kind>,
    /// What only the FIX reader uses.
    pub(crate) fix: Dialect,
    /// Whether any of that was written, apart from a constant account or symbol.
    pub(crate) has_fix_keys: bool,
}

impl From<Mapping> for Option<String> {
    fn from(mapping: Mapping) -> Self {
        mapping.text
    }
}

impl TryFrom<Option<String>> for Mapping {
    type Error = Error;

    fn try_from(text: Option<String>) -> Result<Self, Error> {
        text.map_or(Ok(Self::default()), |text| Self::parse("the mapping", &text))
    }
}

impl Mapping {
    /// Reads a mapping file.
    pub fn load(path: &Path) -> Result<Self, Error> {
        let name = path.display().to_string();
        let bytes = std::fs::read(path)
            .map_err(|error| Error { place: name.clone(), message: error.to_string() })?;
        Self::parse(&name, &encoding::decode(&bytes))
    }

    /// Reads a mapping's text. Errors call it `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        let fail = |at: usize, message: String| {
            let line = 1 + text.bytes().take(at).filter(|&byte| byte == b'\n').count();
            Error { place: format!("{name}:{line}"), message }
        };
        let written: MappingFile = toml::from_str(text).map_err(|error| {
            fail(error.span().unwrap_or_default().start, printable(error.message()).into_owned())
        })?;
        if written.price_decimals > 9 {
            let at = text.find("price_decimals").unwrap_or(0);
            return Err(fail(at, "price_decimals: expected 0 to 9".to_owned()));
        }
        let wrong = |key: &str, value: &toml::Spanned<String>, expected: &dyn std::fmt::Display| {
            fail(value.span().start, crate::reading::wrong(key, value.get_ref(), expected))
        };
        let zone = written.timezone.map(|name| {
            name.get_ref().parse().map_err(|expected| wrong("timezone", &name, &expected))
        });
        let is_for_records = |template: &&toml::Spanned<String>| {
            let parts = ["{member}", "{client}", "{lp}"];
            let rest =
                parts.iter().fold(template.get_ref().clone(), |it, part| it.replace(part, ""));
            rest != *template.get_ref() && !rest.contains(['{', '}'])
        };
        let template = |key, text: Option<&toml::Spanned<String>>, expected| {
            let parse = |text: &toml::Spanned<String>| {
                Template::parse(text.get_ref()).ok_or_else(|| wrong(key, text, &expected))
            };
            text.map(parse).transpose()
        };
        let fix_account = template(
            "account",
            written.account.as_ref().filter(|it| !is_for_records(it)),
            "expected only {member}, {client} or {lp} in braces, or only FIX tags and parties such \
             as {1} and {party:76}",
        )?;
        let is_for_fix = fix_account.as_ref().is_some_and(|it| !it.is_constant());
        let symbol = template(
            "symbol",
            written.symbol.as_ref(),
            "expected only FIX tags in braces, such as {107}",
        )?;
        let has_symbol_template = symbol.as_ref().is_some_and(|it| !it.is_constant());
        let kinds = Kind::ALL.map(|kind| (kind.name(), kind));
        let mut events = kinds.map(|(name, kind)| (name, Meaning::Event(kind))).to_vec();
        events.push(("ignore", Meaning::Ignore));
        let phases: Vec<_> = kinds.into_iter().filter(|(_, kind)| kind.is_status()).collect();
        Ok(Self {
            text: Some(text.to_owned()),
            rows: written.rows,
            has_no_header: written.header == Some(false),
            time_unit_ns: written.time_unit.map(|unit| unit as i64),
            symbol: written.symbol.filter(|_| !has_symbol_template).map(toml::Spanned::into_inner),
            price_decimals: written.price_decimals,
            zone: zone.transpose()?,
            has_fix_keys: is_for_fix
                || written.fix.is_some()
                || has_symbol_template
                || !written.symbols.is_empty(),
            fix: Dialect {
                account: fix_account,
                symbol,
                symbols: written.symbols,
                settings: written.fix.unwrap_or_default(),
            },
            account: written.account.filter(|_| !is_for_fix).map(toml::Spanned::into_inner),
            symbol_is_isin: written.symbol_is_isin,
            columns: written.columns,
            ignored_columns: written.ignore_columns,
            events: words(written.events, &events, fail)?,
            sides: words(written.sides, &[("buy", Side::Buy), ("sell", Side::Sell)], fail)?,
            tif: words(written.tif, &[("day", TimeInForce::Day), ("gtc", TimeInForce::Gtc)], fail)?,
            phases: words(written.phases, &phases, fail)?,
        })
    }
}

fn words<T: Copy + PartialEq>(
    written: BTreeMap<String, toml::Spanned<String>>,
    meanings: &[(&str, T)],
    fail: impl Fn(usize, String) -> Error,
) -> Result<Words<T>, Error> {
    let mut words = BTreeMap::new();
    for (word, meaning) in written {
        let fail = |message| {
            fail(
                meaning.span().start,
                format!("{} is {}: {message}", quoted(&word), quoted(meaning.get_ref())),
            )
        };
        let Some(&(_, meaning)) = meanings.iter().find(|(name, _)| name == meaning.get_ref())
        else {
            let names: Vec<_> = meanings.iter().map(|(name, _)| *name).collect();
            return Err(fail(format!("expected one of {}", names.join(", "))));
        };
        if words.insert(word.trim().to_lowercase(), meaning).is_some_and(|other| other != meaning) {
            return Err(fail("the same word in other letter case has another meaning".to_owned()));
        }
    }
    Ok(Words(words))
}
