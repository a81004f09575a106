//! `firmquote ingest`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;

use firmquote_ingest::{Progress, Report, Request};
use firmquote_model::text::{counted, grouped, hex, printable};
use firmquote_store::{Admission, Replace};

use super::{console, flags};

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
    /// Compress the dates written from now on, to about a third
    #[arg(long)]
    compress: bool,
    /// The file corrects a stored one: that of the same name, or of this name or hash
    #[arg(long, value_name = "OLD", num_args = 0..=1, require_equals = true)]
    replace: Option<Option<String>>,
    #[command(flatten)]
    reading: flags::Reading,
}

impl Args {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let mut request = self.reading.request(&self.files, self.symbol.as_ref())?;
        request.settings.compress = self.compress.then_some(true);
        request.replace = self
            .replace
            .map_or(Replace::Nothing, |old| old.map_or(Replace::Namesake, Replace::Named));
        let Report { files, committed, .. } = ingest(&self.store, &request)?;

        let mut out = io::stdout().lock();
        for (name, admission) in files {
            let events = |count| counted(count, "event");
            let outcome = match admission {
                Admission::Added(count) => format!("{} added", events(count)),
                Admission::Known(old) => format!("already ingested, as {old}; nothing changed"),
                Admission::Superseded(old) => {
                    format!("already ingested, as {old}, and since superseded; nothing changed")
                }
                Admission::Grown(old, count) => format!("continues {old}; {} added", events(count)),
                Admission::Replaced(old, count) => {
                    format!("replaces {old}, with {}", events(count))
                }
            };
            writeln!(out, "{}", printable(&format!("{name}: {outcome}")))?;
        }
        let catalog = &committed.catalog;
        writeln!(
            out,
            "{} written. The store holds {} on {}.\nHead {}",
            counted(committed.dates_written.len() as u64, "date"),
            counted(catalog.days.iter().map(|day| day.events).sum(), "event"),
            counted(catalog.days.len() as u64, "date"),
            hex(&catalog.head()),
        )?;
        Ok(())
    }
}

/// Ingests with a progress bar, and warns of whatever was not clean.
pub(super) fn ingest(store: &Path, request: &Request) -> anyhow::Result<Report> {
    let progress = &Progress::default();
    let state = || match progress.events.load(Relaxed) {
        0 => ("reading", progress.bytes.load(Relaxed), progress.bytes_read.load(Relaxed)),
        events => ("writing", events, progress.events_written.load(Relaxed)),
    };
    let report = console::showing(state, || firmquote_ingest::ingest(store, request, progress))?;
    report.notes.iter().for_each(|note| console::say("note: ", note));
    let catalog = &report.committed.catalog;
    for source in &catalog.sources[report.sources_before..] {
        console::warn(source.flaws.iter().filter_map(|tally| {
            let (position, detail) = tally.examples.first()?;
            let place = source.unit.place(&source.name, *position);
            Some(format!(
                "{}: {}, first at {place} ({detail})",
                tally.flaw.name(),
                grouped(tally.count)
            ))
        }));
    }
    let written = report.committed.dates_written.iter().filter_map(|&date| catalog.day(date));
    let anomalies: u64 = written.map(|day| day.anomalies).sum();
    console::warn((anomalies > 0).then(|| {
        format!(
            "anomalies in the events: {}; `firmquote info` on a store lists them",
            grouped(anomalies)
        )
    }));
    Ok(report)
}
