//! `firmquote audit`.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use firmquote_replay::{Detail, Shard};
use firmquote_report::Format;

use super::flags::{self, filtered, given};
use super::host::Host;
use crate::{Audit, Check, Error, Result};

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
    #[command(flatten)]
    rules: flags::Rules,
    /// Add the time-weighted sizes of the firm bid and ask; it takes two or three times as long
    #[arg(long)]
    sizes: bool,
    /// Add those, the whole book's spread, and the maker's share of best prices and of volume
    #[arg(long)]
    market: bool,
    /// Print latencies instead: of gaps, of restoring the quote after a fill, and of the first quote
    #[arg(long, conflicts_with_all = ["by", "sizes", "market"])]
    latency: bool,
    /// Print the engine's own time for each block and session, on standard error
    #[arg(long)]
    profile: bool,
    #[command(flatten)]
    evidence: flags::Evidence,
    /// Which sessions' gaps the evidence folder's tables hold
    #[arg(long, requires = "out", value_name = "WHICH")]
    gaps: Option<Gaps>,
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
    pub(super) fn run(self, host: &Host) -> Result<u8> {
        let sources = self.reading.sources(host, &self.inputs, self.filter.only_symbol());
        let mut audit = Audit::of_sources(sources, &self.rules.load(host)?)
            .sizes(self.sizes)
            .market(self.market)
            .control(&host.control());
        audit = filtered!(Audit, audit, self.filter);
        audit = given(audit, self.shards.cluster(host)?, Audit::cluster);
        if let Some(shard) = self.shard {
            return print_shard(host, &audit, shard, self.latency).map(|()| 0);
        }
        if let Some(folder) = &self.evidence.out {
            audit = audit
                .evidence(folder, self.evidence.force)
                .only_unmet_gaps(self.gaps == Some(Gaps::Unmet));
            host.outlive_pipe(true);
        }
        let profile = Arc::new(OnceLock::new());
        if self.profile {
            let kept = profile.clone();
            audit = audit.profile(move |timings| _ = kept.set(timings.to_owned()));
        }
        let code = self.verdicts.print(host, &audit, self.latency, self.output.format)?;
        if let Some(profile) = profile.get() {
            io::stderr().write_all(profile.as_bytes())?;
        }
        self.evidence.announce(host);
        Ok(code)
    }
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Gaps {
    /// Those of every session [default]
    All,
    /// Only those of sessions that were not met
    Unmet,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum By {
    Session,
    Month,
    Year,
    Participant,
    Group,
}

/// The flags of `audit` that only shape its output.
#[derive(clap::Args)]
pub(super) struct Verdicts {
    /// One row for each
    #[arg(long)]
    by: Option<By>,
    /// Exit with 1 if a session, a monthly term or a group is breached, or else 3 if one is undecided or in doubt, or a date with the maker's orders is not judged, or there is no session
    #[arg(long)]
    check: bool,
}

impl Verdicts {
    /// Runs the audit, prints it, and returns the exit code.
    pub(super) fn print(
        &self,
        host: &Host,
        audit: &Audit,
        latency: bool,
        format: Format,
    ) -> Result<u8> {
        host.outlive_pipe(self.check);
        let outcome = match self.by {
            Some(By::Month) => host.print(audit.by_month(), format),
            Some(By::Year) => host.print(audit.by_year(), format),
            Some(By::Participant) => host.print(audit.by_participant(), format),
            Some(By::Group) => host.print(audit.by_group(), format),
            _ if latency => host.print(audit.latencies(), format),
            None if format == Format::Table && audit.detail() == Detail::Quality => {
                audit.summarise(&mut host.out())
            }
            _ => host.print(audit.job(), format),
        }?;
        Ok(match outcome.check().filter(|_| self.check) {
            None | Some(Check::Passed) => 0,
            Some(Check::Breached) => 1,
            Some(Check::Unsure) => 3,
        })
    }
}

fn print_shard(host: &Host, audit: &Audit, shard: Shard, for_latencies: bool) -> Result<()> {
    if io::stdout().is_terminal() {
        return Err(Error::usage(
            "a shard is for `firmquote merge` to read: send it to a file with >",
        ));
    }
    let mut out = host.out();
    for bytes in audit.shard_of(shard, for_latencies)?.rows() {
        out.write_all(bytes)?;
    }
    Ok(out.flush()?)
}
