//! `firmquote audit`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use firmquote_cluster::{Work, evaluate};
use firmquote_model::Zone;
use firmquote_replay::{Delays, Detail, Profile, Shard};
use firmquote_report::{Cell, Format, Table, cells, rows};
use firmquote_rules::{Accounts, Rulebook};
use firmquote_store::{Disk, Store};
use tempfile::TempDir;

use super::verdicts::{Printer, Verdicts, print_merged};
use super::{Host, flags, ingest};

/// Judge each session against a rulebook
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  firmquote audit store --rules rules.toml --from 2022-08-01\n  \
    firmquote audit orders.csv --rules rules.toml --format csv"
)]
#[command(mut_arg("scheduler", |flag| flag.conflicts_with_all(["out", "profile"])))]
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
    #[command(flatten)]
    shards: flags::Shards,
    /// Audit only shard I of N, and print it for `firmquote merge`
    #[arg(long, value_name = "I/N", help_heading = "On a cluster")]
    #[arg(conflicts_with_all = ["out", "by", "check", "profile", "scheduler"])]
    shard: Option<Shard>,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> anyhow::Result<u8> {
        let (mut rules, query) = (host.rulebook(&self.rules)?, self.filter.query()?);
        let draft = self.evidence.begin(host, &mut rules)?;
        let (_temporary, store) = self.open(host, &rules)?;
        let (plan, style) = (host.plan(&store, &rules, &query)?, self.output.style(store.zone()));
        let detail = Detail::new(self.sizes, self.market);
        let work = if self.latency { Work::Latency } else { Work::Audit(detail) };
        if let Some(shard) = self.shard {
            ensure!(
                !style.on_terminal,
                "a shard is for `firmquote merge` to read: send it to a file with >"
            );
            let bytes =
                host.following("auditing", |progress| evaluate(plan, shard, &work, progress))?;
            return Ok(host
                .out()
                .write_all(&bytes)
                .and_then(|()| host.out().flush())
                .map(|()| 0)?);
        }
        if let Some(merged) = self.shards.run(host, &plan, work)? {
            return print_merged(host, &merged, &self.verdicts, style, Some(&store));
        }

        let (mut printer, mut delays) = (
            Printer::new(host, &self.verdicts, (!self.latency).then_some(detail), style),
            Delays::default(),
        );
        let totals = host.following("auditing", |progress| {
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
        let code =
            printer.finish(&totals, &delays, store.catalog().is_synthetic(), Some(&store))?;
        if self.profile {
            print_profile(&totals.profile, store.zone())?;
        }
        self.evidence.announce(host);
        Ok(code)
    }

    fn open(&self, host: &Host, rules: &Rulebook) -> anyhow::Result<(Option<TempDir>, Store)> {
        self.reading.check_zone(rules)?;
        if let [store] = &self.inputs[..]
            && Store::is_at(store)
        {
            let mut unused = flags::Reading::default();
            unused.timezone.clone_from(&self.reading.timezone);
            host.warn((self.reading != unused).then_some(
                "flags for reading files do nothing on a store; --from and --to choose dates",
            ));
            return Ok((None, Store::open(store)?));
        }
        ensure!(
            self.shard.is_none() && !self.shards.are_wanted(),
            "shards are read from a store: ingest the files first"
        );
        let folder = TempDir::with_prefix("firmquote-").context("cannot make a temporary store")?;
        host.remove_on_interrupt(folder.path());

        let mut request = self.reading.request(host, &self.inputs, self.filter.only_symbol())?;
        (request.settings.zone, request.settings.disk) =
            (Some(rules.zone.clone()), Disk::temporary());
        // Evidence names the store's head, which must come out the same again.
        request.temporary = self.evidence.out.is_none();
        // A plain audit for a program never goes back from a row to its line in the source.
        request.settings.audit_only =
            request.temporary && !self.latency && self.output.format != Format::Table;
        request.settings.one_lane = rules.obligations.iter().all(|it| it.accounts == Accounts::Any);
        ingest::ingest(host, folder.path(), &request, None)?;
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
