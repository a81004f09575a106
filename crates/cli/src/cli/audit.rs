//! `firmquote audit`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use firmquote_replay::{Detail, Plan};
use firmquote_report::{Format, Style};
use firmquote_rules::Rulebook;
use firmquote_store::{Disk, Store};
use tempfile::TempDir;

use super::verdicts::{Printer, Verdicts, View};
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
    /// Add columns from the whole book: its spread, and the maker's share of best prices and of volume
    #[arg(long, conflicts_with = "by")]
    market: bool,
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
        let (rules, query) = (Rulebook::load(&self.rules)?, self.filter.query()?);
        let (_temporary, store) = self.open(&rules)?;
        let plan = flags::plan(&store, &rules, &query)?;
        let view = self.verdicts.view(if self.market { Detail::Market } else { Detail::Quality });
        print(
            &mut Stdout { outlives_pipe: view.check },
            &plan,
            view,
            self.output.style(store.zone()),
        )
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
        request.temporary = true;
        // Only the table for people goes back from a row to its line in the source.
        request.settings.audit_only = self.output.format != Format::Table;
        ingest::ingest(folder.path(), &request)?;
        let store = Store::open(folder.path())?;
        Ok((Some(folder), store))
    }
}

/// Runs an audit and prints it. Returns the exit code for `--check`.
pub(super) fn print(
    out: &mut dyn Write,
    plan: &Plan<'_>,
    view: View,
    style: Style,
) -> anyhow::Result<u8> {
    let mut printer = Printer::new(out, view, style);
    let totals = console::following("auditing", |progress| {
        plan.audit(printer.detail(), progress, |session| printer.add(session))
    })?;
    printer.finish(plan.store(), &totals)
}

/// Under `--check` the exit code must tell the truth even if the reader of the rows has gone.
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
