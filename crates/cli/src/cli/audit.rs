//! `firmquote audit`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use firmquote_model::Zone;
use firmquote_replay::{Delays, Detail, Profile};
use firmquote_report::{Cell, Format, Table, cells, rows};
use firmquote_rules::Rulebook;
use firmquote_store::{Disk, Store};
use tempfile::TempDir;

use super::verdicts::{Printer, Verdicts};
use super::{console, flags, ingest, is_closed_pipe, process};

/// Judge each session against a rulebook
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  firmquote audit store --rules rules.toml --from 2023-03-01\n  \
    firmquote audit orders.csv --rules rules.toml --format csv"
)]
pub(super) struct Args {
    /// A store, or raw files, folders or - to read through a temporary one
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The rulebook
    #[arg(long, value_name = "FILE")]
    rules: PathBuf,
    /// Add the time-weighted sizes of the firm bid and ask; it takes two or three times as long
    #[arg(long, conflicts_with = "by")]
    sizes: bool,
    /// Add those, the whole book's spread, and the maker's share of best prices and of volume
    #[arg(long, conflicts_with = "by")]
    market: bool,
    /// Print latencies instead: of gaps, of restoring the quote after a fill, and of the first quote
    #[arg(long, conflicts_with_all = ["by", "sizes", "market"])]
    latency: bool,
    /// Print the engine's own time for each block and session, on standard error
    #[arg(long)]
    profile: bool,
    #[command(flatten)]
    evidence: flags::Evidence,
    #[command(flatten)]
    verdicts: Verdicts,
    #[command(flatten)]
    output: flags::Output,
    #[command(flatten)]
    filter: flags::Filter,
    #[command(flatten)]
    reading: flags::Reading,
}

impl Args {
    pub(super) fn run(self) -> anyhow::Result<u8> {
        let (mut rules, query) = (Rulebook::load(&self.rules)?, self.filter.query()?);
        let draft = self.evidence.begin(&mut rules)?;
        let (_temporary, store) = self.open(&rules)?;
        let plan = flags::plan(&store, &rules, &query)?;
        let detail = Detail::new(self.sizes, self.market);
        let view = self.verdicts.view(detail);
        let mut out = Stdout { outlives_pipe: view.check || draft.is_some() };
        let (style, mut delays, mut unwanted) =
            (self.output.style(store.zone()), Delays::default(), io::sink());
        let mut printer =
            Printer::new(if self.latency { &mut unwanted } else { &mut out }, view, style.clone());
        let totals = console::following("auditing", |progress| {
            if draft.is_none() && !self.latency {
                return plan.audit(printer.detail(), progress, |session| printer.add(session));
            }
            let take = |session: &_| {
                if self.latency {
                    delays.add(session);
                }
                printer.add(&session.audited())
            };
            match draft {
                Some(draft) => draft.audit(&plan, detail, self.profile, progress, take),
                None => plan.explain(Detail::Verdict, progress, take),
            }
        })?;
        let code = printer.finish(&store, &totals)?;
        if self.latency {
            let mut table = Table::new(out, &rows::LATENCY, style);
            rows::latencies(&delays).try_for_each(|row| table.row(&row))?;
            table.finish()?;
        }
        if self.profile {
            print_profile(&totals.profile, store.zone())?;
        }
        self.evidence.announce();
        Ok(code)
    }

    fn open(&self, rules: &Rulebook) -> anyhow::Result<(Option<TempDir>, Store)> {
        if let Some(zone) = &self.reading.timezone {
            ensure!(
                *zone == rules.zone,
                "--timezone is {zone}: expected the rulebook's, {}",
                rules.zone
            );
        }
        if let [store] = &self.inputs[..]
            && Store::is_at(store)
        {
            let mut unused = flags::Reading::default();
            unused.timezone.clone_from(&self.reading.timezone);
            console::warn((self.reading != unused).then_some(
                "flags for reading files do nothing on a store; --from and --to choose dates",
            ));
            return Ok((None, Store::open(store)?));
        }
        let folder = TempDir::with_prefix("firmquote-").context("cannot make a temporary store")?;
        process::remove_on_interrupt(folder.path());
        let only_symbol = self.filter.symbol.first().filter(|_| self.filter.symbol.len() == 1);
        let mut request = self.reading.request(&self.inputs, only_symbol)?;
        (request.settings.zone, request.settings.disk) =
            (Some(rules.zone.clone()), Disk::temporary());
        // Evidence names the store's head, which must come out the same again.
        request.temporary = self.evidence.out.is_none();
        // A plain audit for a program never goes back from a row to its line in the source.
        request.settings.audit_only =
            request.temporary && !self.latency && self.output.format != Format::Table;
        ingest::ingest(folder.path(), &request)?;
        let store = Store::open(folder.path())?;
        Ok((Some(folder), store))
    }
}

fn print_profile(profile: &Profile, zone: &Zone) -> io::Result<()> {
    let columns = [&rows::LATENCY[2..4], &rows::LATENCY[5..]].concat();
    let mut table = Table::new(io::stderr(), &columns, flags::style(Format::Table, zone));
    for (name, latency) in profile.measures() {
        table.row(
            &[&cells![name, latency.count()][..], &latency.percentiles_ns().map(Cell::ns)].concat(),
        )?;
    }
    table.finish()
}

/// The exit code of `--check`, and an evidence folder, must not depend on anyone reading the rows.
struct Stdout {
    outlives_pipe: bool,
}

impl Stdout {
    fn forgive<T>(&self, outcome: io::Result<T>, as_if: T) -> io::Result<T> {
        outcome.or_else(|error| {
            if self.outlives_pipe && is_closed_pipe(&error) { Ok(as_if) } else { Err(error) }
        })
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.forgive(io::stdout().write(bytes), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.forgive(io::stdout().flush(), ())
    }
}
