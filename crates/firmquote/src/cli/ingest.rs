//! `firmquote ingest`.

use std::io::{self, Write};
use std::path::PathBuf;

use firmquote_model::text::{counted, hex, printable};
use firmquote_report::Format;
use firmquote_store::Admission;

use super::flags::{self, given};
use super::host::Host;
use crate::front::jobs::ingest::Done;
use crate::{Ingest, Result};

/// Add order logs to a store, all of them or none
#[derive(clap::Args)]
#[command(after_help = "Example:\n  firmquote ingest store logs/2023/ --timezone Europe/Bucharest")]
pub(super) struct Args {
    /// The store's folder, which is made if need be
    store: PathBuf,
    /// Files, folders, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The symbol, for a file that gives none in its content or its name
    #[arg(long)]
    symbol: Option<String>,
    /// Compress the dates written from now on, to about half
    #[arg(long)]
    compress: bool,
    /// The file corrects a stored one: that of the same name, or of this name or hash. Its damaged
    /// dates are rebuilt
    #[arg(long, value_name = "OLD", num_args = 0..=1, require_equals = true)]
    replace: Option<Option<String>>,
    #[command(flatten)]
    reading: flags::Reading,
    #[command(flatten)]
    cluster: flags::Cluster,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> Result<()> {
        let sources = self.reading.sources(host, &self.files, self.symbol.as_ref());
        let mut ingest =
            Ingest::new(&self.store, sources).compress(self.compress).control(&host.control());
        ingest = given(ingest, self.cluster.cluster(host)?, Ingest::cluster);
        ingest = match self.replace {
            None => ingest,
            Some(None) => ingest.replace_namesakes(),
            Some(Some(stored)) => ingest.replace(stored),
        };
        if !host.is_process() {
            return host.print(ingest.job(), Format::Csv).map(drop);
        }
        let (done, _) = ingest.control.run(|run| ingest.commit(run))?;
        Ok(describe(&mut host.out(), &done, self.reading.complete)?)
    }
}

fn describe(out: &mut impl Write, done: &Done, is_vouched_for: bool) -> io::Result<()> {
    let Done { report, stored, rebuilt } = done;
    let what_changed = match (is_vouched_for, rebuilt.is_empty()) {
        (true, _) => "it is recorded as complete",
        (false, false) => "read again",
        (false, true) => "nothing changed",
    };
    let events = |count: &u64| counted(*count, "event");
    for (name, admission) in &report.files {
        let outcome = match admission {
            Admission::Added(count) => format!("{} added", events(count)),
            Admission::Known(old) => format!("already ingested, as {old}; {what_changed}"),
            Admission::Superseded(old) => {
                format!("already ingested, as {old}, and since superseded; nothing changed")
            }
            Admission::Grown(old, count) => format!("continues {old}; {} added", events(count)),
            Admission::Replaced(old, count) => format!("replaces {old}, with {}", events(count)),
        };
        writeln!(out, "{}", printable(&format!("{name}: {outcome}")))?;
    }
    for date in rebuilt {
        writeln!(out, "{date} was damaged, and has been rebuilt from its sources.")?;
    }
    for (heading, list) in stored {
        writeln!(out, "{:10}{}", format!("{heading}:"), printable(list))?;
    }
    let catalog = &report.committed.catalog;
    writeln!(
        out,
        "{} written. The store holds {} on {}.\nHead {}",
        counted(report.committed.dates_written.len() as u64, "date"),
        counted(catalog.days.iter().map(|day| day.events).sum(), "event"),
        counted(catalog.days.len() as u64, "date"),
        hex(&catalog.head()),
    )
}
