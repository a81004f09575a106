//! `firmquote ingest`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;

use firmquote_cluster::Workers;
use firmquote_feeds::Meter;
use firmquote_ingest::{Progress, Report, Request};
use firmquote_model::text::{counted, grouped, hex, printable};
use firmquote_model::{Flaw, Zone};
use firmquote_report::{Format, cells};
use firmquote_store::{Admission, Replace};

use super::{Host, flags};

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
    /// The file corrects a stored one: that of the same name, or of this name or hash
    #[arg(long, value_name = "OLD", num_args = 0..=1, require_equals = true)]
    replace: Option<Option<String>>,
    #[command(flatten)]
    reading: flags::Reading,
    #[command(flatten)]
    cluster: flags::Cluster,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> anyhow::Result<()> {
        let mut request = self.reading.request(host, &self.files, self.symbol.as_ref())?;
        request.settings.compress = self.compress.then_some(true);
        request.replace = self
            .replace
            .map_or(Replace::Nothing, |old| old.map_or(Replace::Namesake, Replace::Named));
        let workers = self.cluster.workers(host)?;
        let Report { files, committed, .. } =
            ingest(host, &self.store, &request, workers.as_deref())?;
        if !host.is_process() {
            let mut table = host.table(
                &["source", "outcome", "events", "earlier_source"],
                flags::style(Format::Csv, &Zone::utc()),
            );
            for (name, admission) in files {
                let (outcome, events, old) = match admission {
                    Admission::Added(events) => ("added", events, None),
                    Admission::Known(old) => ("known", 0, Some(old)),
                    Admission::Superseded(old) => ("superseded", 0, Some(old)),
                    Admission::Grown(old, events) => ("grown", events, Some(old)),
                    Admission::Replaced(old, events) => ("replaced", events, Some(old)),
                };
                table.row(&cells![name, outcome, events, old])?;
            }
            return Ok(table.finish()?);
        }

        let mut out = host.out();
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
pub(super) fn ingest(
    host: &Host,
    store: &Path,
    request: &Request,
    workers: Option<&dyn Workers>,
) -> anyhow::Result<Report> {
    let progress = &Progress {
        read: Meter { stop: host.stop.clone(), ..Meter::default() },
        ..Progress::default()
    };
    let state = || match progress.events.load(Relaxed) {
        0 => ("reading", progress.bytes.load(Relaxed), progress.read.bytes.load(Relaxed)),
        events => ("writing", events, progress.events_written.load(Relaxed)),
    };
    let report = host.showing(state, || match workers {
        Some(workers) => anyhow::Ok(firmquote_cluster::ingest(workers, store, request, progress)?),
        None => Ok(firmquote_ingest::ingest(store, request, progress)?),
    })?;
    report.notes.iter().for_each(|note| host.say("note: ", note));
    let catalog = &report.committed.catalog;
    for source in &catalog.sources[report.sources_before..] {
        host.warn(source.flaws.iter().filter_map(|tally| {
            let (position, detail) = tally.examples.first()?;
            let place = source.unit.place(&source.name, *position);
            Some(format!(
                "{}: {}, first at {place} ({detail})",
                tally.flaw.name(),
                grouped(tally.count)
            ))
        }));
    }
    let new_breaks = catalog
        .breaks()
        .into_iter()
        .filter(|it| it.sources.iter().any(|&source| source as usize >= report.sources_before));
    host.warn(new_breaks.map(|it| format!("{}: {}", Flaw::SequenceGap.name(), it.detail)));
    let written = report.committed.dates_written.iter().filter_map(|&date| catalog.day(date));
    let anomalies: u64 = written.map(|day| day.anomalies).sum();
    host.warn((anomalies > 0).then(|| {
        format!(
            "anomalies in the events: {}; `firmquote info` on a store lists them",
            grouped(anomalies)
        )
    }));
    Ok(report)
}
