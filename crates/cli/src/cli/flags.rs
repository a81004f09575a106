//! Flags that several commands share.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use firmquote_cluster::{Merged, Work, Workers};
use firmquote_evidence::Draft;
use firmquote_feeds::{DateOrder, DecimalMark, Mapping, Options};
use firmquote_ingest::Request;
use firmquote_model::{Date, Zone};
use firmquote_replay::{Plan, Query};
use firmquote_report::{Format, Style};
use firmquote_rules::Rulebook;
use firmquote_store::{Settings, Store};

use super::Host;

pub(super) fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(["table", "csv", "json"]).map(|name| match name.as_str() {
        "csv" => Format::Csv,
        "json" => Format::Json,
        _ => Format::Table,
    })
}

pub(super) fn style(format: Format, zone: &Zone) -> Style {
    Style { format, zone: zone.clone(), on_terminal: io::stdout().is_terminal() }
}

#[derive(clap::Args)]
pub(super) struct Output {
    /// How to print the result
    #[arg(long, default_value = "table", value_parser = format_parser())]
    pub(super) format: Format,
}

impl Output {
    pub(super) fn style(&self, zone: &Zone) -> Style {
        style(self.format, zone)
    }
}

#[derive(clap::Args)]
pub(super) struct Dates {
    /// The first date
    #[arg(long, value_name = "DATE")]
    from: Option<Date>,
    /// The last date
    #[arg(long, value_name = "DATE")]
    to: Option<Date>,
}

impl Dates {
    pub(super) fn query(&self) -> anyhow::Result<Query> {
        if let Some((from, to)) = self.from.zip(self.to) {
            ensure!(from <= to, "--from {from} is later than --to {to}");
        }
        Ok(Query { from: self.from, to: self.to, ..Query::default() })
    }
}

#[derive(clap::Args)]
pub(super) struct Filter {
    #[command(flatten)]
    dates: Dates,
    /// Only this symbol; may be repeated
    #[arg(long)]
    symbol: Vec<String>,
}

impl Filter {
    /// It also serves a file that names no symbol.
    pub(super) fn only_symbol(&self) -> Option<&String> {
        self.symbol.first().filter(|_| self.symbol.len() == 1)
    }

    pub(super) fn query(&self) -> anyhow::Result<Query> {
        Ok(Query { symbols: self.symbol.iter().cloned().collect(), ..self.dates.query()? })
    }
}

/// A store, a rulebook, and which of their sessions are wanted.
#[derive(clap::Args)]
pub(super) struct Sessions {
    /// The store
    store: PathBuf,
    /// The rulebook
    #[arg(long, value_name = "FILE")]
    rules: PathBuf,
    #[command(flatten)]
    filter: Filter,
}

impl Sessions {
    pub(super) fn open(&self, host: &Host) -> anyhow::Result<(Store, Rulebook, Query)> {
        let (rules, query) = (host.rulebook(&self.rules)?, self.filter.query()?);
        Ok((Store::open(&self.store)?, rules, query))
    }
}

#[derive(clap::Args)]
pub(super) struct Evidence {
    /// Also write an evidence folder, with a report, the results in every form and their hashes
    #[arg(long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,
    /// Replace an earlier evidence folder
    #[arg(long, requires = "out", alias = "overwrite")]
    force: bool,
}

impl Evidence {
    /// Begins the folder, if one is wanted, and gives the rulebook the name that it has there.
    pub(super) fn begin(&self, host: &Host, rules: &mut Rulebook) -> anyhow::Result<Option<Draft>> {
        let Some(out) = &self.out else { return Ok(None) };
        let draft = Draft::new(out, self.force)?;
        host.remove_on_interrupt(draft.scratch());
        host.outlive_pipe(true);
        *rules = Draft::rulebook(rules);
        Ok(Some(draft))
    }

    pub(super) fn announce(&self, host: &Host) {
        if let Some(out) = &self.out {
            host.say("Report: ", super::console::typed(&out.join("report.html")));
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
    pub(super) fn workers(&self, host: &Host) -> anyhow::Result<Option<Box<dyn Workers>>> {
        let Some(address) = &self.scheduler else { return Ok(None) };
        let advice = "--scheduler needs the command that `pip install \".[cluster]\"` installs";
        Ok(Some(
            host.connect.as_ref().context(advice)?(address)
                .map_err(firmquote_cluster::Error::Refused)?,
        ))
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
    pub(super) fn are_wanted(&self) -> bool {
        self.cluster.scheduler.is_some()
    }

    /// Has the cluster do the work, if one was named.
    pub(super) fn run(
        &self,
        host: &Host,
        plan: &Plan<'_>,
        work: Work,
    ) -> anyhow::Result<Option<Merged>> {
        let run =
            |workers: Box<dyn Workers>| firmquote_cluster::run(&*workers, plan, work, self.shards);
        Ok(self.cluster.workers(host)?.map(run).transpose()?)
    }
}

/// How to read raw files.
#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Reading files")]
pub(super) struct Reading {
    /// The files' format, where detection by content fails: csv, xlsx, parquet, itch, fix, auth113,
    /// dbn or lobster
    #[arg(long, value_name = "FORMAT")]
    input_format: Option<firmquote_feeds::Format>,
    /// The time zone of a new store, such as Europe/Bucharest
    #[arg(long, value_name = "ZONE")]
    pub(super) timezone: Option<Zone>,
    /// The date, for a file that gives none in its content or its name
    #[arg(long)]
    date: Option<Date>,
    /// A TOML file that names the columns and values of another layout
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
    /// The decimal mark, for numbers such as 500.000: point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalMark>,
    /// The order of dates such as 03/04/2023: dmy or mdy
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// The code page of text that is not Unicode, such as windows-1250
    #[arg(long, value_name = "NAME", value_parser = Options::encoding_named)]
    encoding: Option<&'static encoding_rs::Encoding>,
}

impl Reading {
    pub(super) fn check_zone(&self, rules: &Rulebook) -> anyhow::Result<()> {
        let zone = self.timezone.as_ref().unwrap_or(&rules.zone);
        ensure!(
            *zone == rules.zone,
            "--timezone is {zone}: expected the rulebook's, {}",
            rules.zone
        );
        Ok(())
    }

    pub(super) fn request(
        &self,
        host: &Host,
        inputs: &[PathBuf],
        symbol: Option<&String>,
    ) -> anyhow::Result<Request> {
        let options = Options {
            date: self.date,
            symbol: symbol.cloned(),
            allow_truncated: self.allow_truncated,
            skip_bad_rows: self.skip_bad_rows,
            decimal_mark: self.decimal,
            date_order: self.date_order,
            encoding: self.encoding,
            sheet: self.sheet.clone(),
            mapping: self.mapping.as_deref().map(Mapping::load).transpose()?.unwrap_or_default(),
            ..Options::default()
        };
        let settings = Settings {
            zone: self.timezone.clone(),
            allow_repeats: self.allow_repeats,
            ..Settings::default()
        };
        Ok(Request {
            inputs: inputs.to_vec(),
            in_memory: host.files.clone(),
            format: self.input_format,
            options,
            settings,
            ..Request::default()
        })
    }
}
