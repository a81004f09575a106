//! `firmquote audit`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use firmquote_replay::{Audit, Query, Session, Verdict};
use firmquote_report::{Format, Style, Summary, Table, rows};
use firmquote_rules::Rulebook;
use firmquote_store::{Disk, Store};
use tempfile::TempDir;

use super::{console, flags, ingest, is_closed_pipe, process};

const BREACHED: u8 = 1;
const UNSURE: u8 = 3;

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
    /// Exit with 1 if a session is breached, or else 3 if one is incomplete, no_data or in doubt
    #[arg(long)]
    check: bool,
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
        let mut out = Stdout { outlives_pipe: self.check };
        let code = print(&mut out, &store, &rules, &query, self.output.style(store.zone()))?;
        Ok(if self.check { code } else { 0 })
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
    store: &Store,
    rules: &Rulebook,
    query: &Query,
    style: Style,
) -> anyhow::Result<u8> {
    let audit = Audit::new(store, rules, query)?;
    console::warn(audit.warnings());
    let mut table =
        (style.format != Format::Table).then(|| Table::new(&mut *out, &rows::AUDIT, style));
    let (mut summary, mut code) = (Summary::default(), 0);
    let bar = console::bar("auditing", audit.dates().len() as u64);
    let totals = audit.run(&|dates| bar.inc(dates), |session| {
        if code != BREACHED {
            code = check_code(session).unwrap_or(code);
        }
        match &mut table {
            Some(table) => table.row(&rows::audit(session))?,
            None => summary.add(session),
        }
        anyhow::Ok(())
    })?;
    drop(bar);
    console::warn(&totals.warnings);
    if table.map(Table::finish).transpose()?.is_none() {
        summary.write(out, store, &totals.gap_lengths)?;
    }
    Ok(code)
}

fn check_code(session: &Session<'_>) -> Option<u8> {
    match session.verdict {
        Verdict::Breached => Some(BREACHED),
        Verdict::Incomplete | Verdict::NoData => Some(UNSURE),
        Verdict::Met | Verdict::Exempt => (!session.doubts.is_empty()).then_some(UNSURE),
    }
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
