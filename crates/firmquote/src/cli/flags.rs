//! Flags that several commands share.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use firmquote_report::Format;

use super::console::typed;
use super::host::Host;
use crate::{Date, Result, Rulebook, Sources, Store};

/// Calls `method` on a request with the flag's value, if the flag was given.
pub(super) fn given<Request, T>(
    request: Request,
    value: Option<T>,
    method: impl FnOnce(Request, T) -> Request,
) -> Request {
    match value {
        Some(value) => method(request, value),
        None => request,
    }
}

/// Gives a request of this type the flags of a [`Filter`].
macro_rules! filtered {
    ($type:ident, $request:expr, $filter:expr) => {{
        let request = $crate::cli::flags::given($request, $filter.dates.from, $type::from);
        let request = $crate::cli::flags::given(request, $filter.dates.to, $type::to);
        $filter.symbol.iter().fold(request, $type::symbol)
    }};
}
pub(super) use filtered;

pub(super) fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(["table", "csv", "json"]).map(|name| match name.as_str() {
        "csv" => Format::Csv,
        "json" => Format::Json,
        _ => Format::Table,
    })
}

#[derive(clap::Args)]
pub(super) struct Output {
    /// How to print the result
    #[arg(long, default_value = "table", value_parser = format_parser())]
    pub(super) format: Format,
}

#[derive(clap::Args)]
pub(super) struct Dates {
    /// The first date
    #[arg(long, value_name = "DATE")]
    pub(super) from: Option<Date>,
    /// The last date
    #[arg(long, value_name = "DATE")]
    pub(super) to: Option<Date>,
}

#[derive(clap::Args)]
pub(super) struct Filter {
    #[command(flatten)]
    pub(super) dates: Dates,
    /// Only this symbol; may be repeated
    #[arg(long)]
    pub(super) symbol: Vec<String>,
}

impl Filter {
    /// A lone `--symbol` also serves a file that names no symbol.
    pub(super) fn only_symbol(&self) -> Option<&String> {
        self.symbol.first().filter(|_| self.symbol.len() == 1)
    }
}

/// A rulebook, or one participant's part of it.
#[derive(clap::Args)]
pub(super) struct Rules {
    /// The rulebook
    #[arg(long, value_name = "FILE")]
    pub(super) rules: PathBuf,
    /// Only this participant; what --out writes then shows nothing of any other
    #[arg(long, value_name = "NAME")]
    pub(super) participant: Option<String>,
}

impl Rules {
    pub(super) fn load(&self, host: &Host) -> Result<Rulebook> {
        of_participant(host.rulebook(&self.rules)?, self.participant.as_deref())
    }
}

/// The participant's part of a rulebook, if one is named.
pub(super) fn of_participant(rules: Rulebook, name: Option<&str>) -> Result<Rulebook> {
    name.map_or(Ok(rules.clone()), |name| rules.of_participant(name))
}

/// A store, a rulebook, and which of their sessions are wanted.
#[derive(clap::Args)]
pub(super) struct Sessions {
    /// The store
    pub(super) store: PathBuf,
    #[command(flatten)]
    pub(super) rules: Rules,
    #[command(flatten)]
    pub(super) filter: Filter,
}

impl Sessions {
    pub(super) fn open(&self, host: &Host) -> Result<(Store, Rulebook)> {
        let rules = self.rules.load(host)?;
        Ok((Store::open(&self.store)?, rules))
    }
}

#[derive(clap::Args)]
pub(super) struct Evidence {
    /// Also write an evidence folder, with a report, the results in every form and their hashes
    #[arg(long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,
    /// Replace an earlier evidence folder
    #[arg(long, requires = "out", alias = "overwrite")]
    pub(super) force: bool,
}

impl Evidence {
    pub(super) fn announce(&self, host: &Host) {
        if let Some(out) = &self.out {
            host.say(format_args!("Report: {}", typed(&out.join("report.html"))));
            if let Ok(seal) = firmquote_evidence::seal(out) {
                host.say(format_args!("Seal: {seal}"));
            }
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "On a cluster")]
pub(super) struct Cluster {
    /// Run on the Dask scheduler at this address; needs the Python package firmquote[cluster]
    #[arg(long, value_name = "ADDRESS")]
    scheduler: Option<String>,
}

impl Cluster {
    pub(super) fn cluster(&self, host: &Host) -> Result<Option<crate::Cluster>> {
        self.scheduler.as_deref().map(|address| host.cluster(address)).transpose()
    }
}

#[derive(clap::Args)]
pub(super) struct Shards {
    #[command(flatten)]
    cluster: Cluster,
    /// Shards to hand to the workers [default: four for each]
    #[arg(long, value_name = "N", requires = "scheduler", help_heading = "On a cluster")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    shards: Option<u32>,
}

impl Shards {
    pub(super) fn cluster(&self, host: &Host) -> Result<Option<crate::Cluster>> {
        let cluster = self.cluster.cluster(host)?;
        Ok(cluster.map(|cluster| given(cluster, self.shards, crate::Cluster::shards)))
    }
}

/// How to read raw files.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading files")]
pub(super) struct Reading {
    /// The files' format, where detection by content fails: csv, xlsx, parquet, itch, fix, auth113,
    /// dbn or lobster
    #[arg(long, value_name = "FORMAT")]
    input_format: Option<String>,
    /// The time zone of a new store, such as Europe/Bucharest
    #[arg(long, value_name = "ZONE")]
    timezone: Option<String>,
    /// The date, for a file that gives none in its content or its name
    #[arg(long)]
    pub(super) date: Option<Date>,
    /// A TOML file that names the columns and values of another layout, or a venue's FIX dialect
    #[arg(long, value_name = "FILE")]
    mapping: Option<PathBuf>,
    /// The worksheet, if several hold events
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Keep what is whole of a file that is cut short; unfinished sessions become incomplete
    #[arg(long)]
    allow_truncated: bool,
    /// Count the rows that cannot be read and go on; their sessions get a doubt
    #[arg(long)]
    skip_bad_rows: bool,
    /// Accept an event that another file also holds, as a second event
    #[arg(long)]
    allow_repeats: bool,
    /// Vouch that the files are whole for their dates, so that a silence in them raises no doubt
    #[arg(long)]
    pub(super) complete: bool,
    /// The decimal mark, for numbers such as 500.000: point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<String>,
    /// The order of dates such as 03/04/2023: dmy or mdy
    #[arg(long, value_name = "ORDER")]
    date_order: Option<String>,
    /// The code page of text that is not Unicode, such as windows-1250
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

impl Reading {
    pub(super) fn sources(
        &self,
        host: &Host,
        paths: &[PathBuf],
        symbol: Option<&String>,
    ) -> Sources {
        let mut sources = host
            .sources(paths)
            .allow_truncated(self.allow_truncated)
            .skip_bad_rows(self.skip_bad_rows)
            .allow_repeats(self.allow_repeats)
            .complete(self.complete);
        sources = given(sources, symbol, Sources::symbol);
        sources = given(sources, self.input_format.as_ref(), Sources::input_format);
        sources = given(sources, self.timezone.as_ref(), Sources::timezone);
        sources = given(sources, self.date, Sources::date);
        sources = given(sources, self.mapping.as_ref(), Sources::mapping);
        sources = given(sources, self.sheet.as_ref(), Sources::sheet);
        sources = given(sources, self.decimal.as_ref(), Sources::decimal);
        sources = given(sources, self.date_order.as_ref(), Sources::date_order);
        given(sources, self.encoding.as_ref(), Sources::encoding)
    }
}
