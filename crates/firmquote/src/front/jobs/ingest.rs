//! Adding order logs to a store.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use firmquote_feeds::Meter;
use firmquote_ingest::{Progress, Report, Request, internal};
use firmquote_model::internal::LossKind;
use firmquote_model::text::grouped;
use firmquote_model::{Date, Flaw, Zone};
use firmquote_report::columns::{self, Admitted};
use firmquote_store::internal::{KnownLoss, SourceIndex};
use firmquote_store::{Admission, Replace, Store};

use super::stored::stored;
use crate::front::cluster::Cluster;
use crate::front::control::{Control, Position, Run};
use crate::front::error::{Error, Result};
use crate::front::job::Job;
use crate::front::output::Output;
use crate::front::sources::Sources;

/// Adds order logs to a store, all of them or none. The store is made if need be.
///
/// ```no_run
/// use firmquote::{Ingest, Sources};
///
/// let sources = Sources::new().file("logs").timezone("Europe/Bucharest");
/// let ingest = Ingest::new("store", sources).run()?;
/// for warning in ingest.warnings() {
///     eprintln!("{warning}");
/// }
/// # Ok::<(), firmquote::Error>(())
/// ```
#[derive(Clone)]
pub struct Ingest {
    store: PathBuf,
    sources: Sources,
    compress: bool,
    replace: Replace,
    cluster: Option<Cluster>,
    pub(crate) control: Control,
}

row! {
    /// What became of one source.
    Ingested {
        /// Its name.
        source: String => &str,
        /// `added`, `known`, `superseded`, `grown` or `replaced`.
        outcome: &'static str,
        /// How many new events it gave.
        events: u64,
        /// The stored source that it repeats, continues or corrects. Empty if it was `added`.
        earlier_source: String => &str,
    }
}

impl Ingest {
    /// An ingest of `sources` into the store in a folder.
    pub fn new(store: impl AsRef<Path>, sources: Sources) -> Self {
        Self {
            store: store.as_ref().to_owned(),
            sources,
            compress: false,
            replace: Replace::Nothing,
            cluster: None,
            control: Control::new(),
        }
    }

    /// Compresses the dates that are written from now on.
    pub fn compress(self, compress: bool) -> Self {
        Self { compress, ..self }
    }

    /// Each source corrects the stored source of the same name.
    pub fn replace_namesakes(self) -> Self {
        Self { replace: Replace::Namesake, ..self }
    }

    /// The one source corrects the stored source that has this name, or whose hash begins so.
    pub fn replace(self, stored: impl Into<String>) -> Self {
        Self { replace: Replace::Named(stored.into()), ..self }
    }

    /// Has a cluster's workers convert the files.
    pub fn cluster(self, cluster: Cluster) -> Self {
        Self { cluster: Some(cluster), ..self }
    }

    run_methods!(Ingested);

    /// The job, with a row for each source.
    pub fn job(&self) -> Job<Ingested> {
        Job::new(self, &self.control, Self::produce)
    }

    fn produce(&self, run: &Run<'_>, out: &mut Output<'_, Ingested>) -> Result<()> {
        let Done { report, stored, rebuilt } = self.commit(run)?;
        for (heading, list) in stored {
            run.note(format_args!("{} stored: {list}", heading.to_lowercase()));
        }
        for date in rebuilt {
            run.note(format_args!("{date} was damaged, and has been rebuilt from its sources"));
        }
        out.begin(&columns::INGESTED, &Zone::utc());
        for (name, admission) in &report.files {
            let admitted = Admitted::new(admission);
            let value = || Ingested {
                source: name.clone(),
                outcome: admitted.outcome,
                events: admitted.events,
                earlier_source: admitted.earlier_source.unwrap_or_default().to_owned(),
            };
            out.row(value, || columns::ingested(name, &admitted))?;
        }
        Ok(())
    }

    pub(crate) fn commit(&self, run: &Run<'_>) -> Result<Done> {
        if self.replace == Replace::Namesake && self.sources.unnamed_tables > 0 {
            return Err(Error::usage(
                "a table with no name has no namesake in the store: give the table a name, or \
                 say which source it corrects with `replace = NAME`; `info` lists the sources",
            ));
        }
        #[cfg(feature = "arrow")]
        if self.cluster.is_some() && !self.sources.extras.tables.is_empty() {
            return Err(Error::usage("workers read only files: ingest tables without a cluster"));
        }
        let mut request = self.sources.resolve()?;
        request.settings.compress = self.compress.then_some(true);
        request.replace = self.replace.clone();
        ingest(&self.store, &request, &self.sources.extras, self.cluster.as_ref(), run)
    }
}

/// What an ingest did.
pub(crate) struct Done {
    pub(crate) report: Report,
    /// The dates, symbols and accounts of the new sources, each after its heading.
    pub(crate) stored: Vec<(&'static str, String)>,
    /// The damaged dates that were written again.
    pub(crate) rebuilt: Vec<Date>,
}

/// Ingests, and warns of whatever was not clean.
pub(crate) fn ingest(
    store: &Path,
    request: &Request,
    extras: &internal::Extras,
    cluster: Option<&Cluster>,
    run: &Run<'_>,
) -> Result<Done> {
    let read = Meter { stop: run.control.stop.clone(), ..Meter::default() };
    let progress = Arc::new(Progress { read, ..Progress::default() });
    let seen = progress.clone();
    let workers = cluster.map(Cluster::workers).transpose()?;
    let work = || -> Result<_> {
        Ok(match workers {
            Some(workers) => firmquote_cluster::ingest_with_cautions(
                &*workers, store, request, extras, &progress,
            )?,
            None => internal::ingest(store, request, extras, &progress)?,
        })
    };
    let internal::Ingested { report, cautions, read_again } =
        run.stage(move || position(&seen), work)?;
    for note in &report.notes {
        if cautions.contains(note) { run.warn(note) } else { run.note(note) }
    }
    let store = Store::open_version(store, report.committed.catalog.clone())?;
    let index = store.source_index()?;
    let is_new =
        |source: u32| source as usize >= report.sources_before || read_again.contains(&source);
    warn_of_flaws(&report, index, &is_new, run);
    warn_of_other_losses(&report, index, &is_new, run);
    warn_of_damage(&report, &store, run);
    let written = &report.committed.dates_written;
    let is_new = |&&(date, commit): &&(Date, u64)| {
        commit == store.catalog().commit() && written.contains(&date)
    };
    let rebuilt = index.provenance.rebuilt.iter().filter(is_new).map(|&(date, _)| date).collect();
    Ok(Done { stored: stored(&report, &index.provenance), rebuilt, report })
}

/// Warns of the first new loss of each kind that no source counts among its flaws. An outage is
/// left out, since without a timetable it cannot be told from a night.
fn warn_of_other_losses(
    report: &Report,
    index: &SourceIndex,
    is_new: &dyn Fn(u32) -> bool,
    run: &Run<'_>,
) {
    let sources = &report.committed.catalog.sources;
    let is_new = |loss: &&KnownLoss| loss.sources.iter().any(|&source| is_new(source));
    let is_missing_page = |loss: &&KnownLoss| {
        loss.kind == LossKind::Gap
            && matches!(loss.sources[..], [only] if sources[only as usize].name == loss.place)
    };
    let first = |test: &dyn Fn(&&KnownLoss) -> bool| index.losses.iter().filter(is_new).find(test);
    let is_conflict = |loss: &&KnownLoss| loss.kind == LossKind::Conflict;
    // What a later FIX file may settle is no flaw of its source.
    let is_unsettled = |loss: &&KnownLoss| {
        let open = &index.provenance.fix_log.open_losses;
        open.iter().any(|(source, it)| loss.sources == [*source] && it.span == loss.span)
    };
    for loss in
        [first(&is_conflict), first(&is_missing_page), first(&is_unsettled)].into_iter().flatten()
    {
        run.warn(format_args!("{}: first at {} ({})", loss.kind.name(), loss.place, loss.detail));
    }
}

/// A user who ingests a stored file again may mean to mend the store.
fn warn_of_damage(report: &Report, store: &Store, run: &Run<'_>) {
    let known: BTreeSet<_> = report
        .files
        .iter()
        .filter_map(
            |(_, admission)| if let Admission::Known(name) = admission { Some(name) } else { None },
        )
        .collect();
    let catalog = store.catalog();
    let sources = catalog.live_sources().filter(|(_, source)| known.contains(&source.name));
    let dates: BTreeSet<_> = sources.flat_map(|(_, source)| &source.dates).collect();
    for entry in dates.into_iter().filter_map(|&date| catalog.day(date)) {
        if let Err(damage) = store.day(entry) {
            run.warn(format_args!("{damage}; {}", catalog.how_to_rebuild(entry.date)));
        }
    }
}

fn position(progress: &Progress) -> Position {
    match progress.events.load(Relaxed) {
        0 => Position {
            verb: "reading",
            done: progress.read.bytes.load(Relaxed),
            total: progress.bytes.load(Relaxed),
        },
        total => Position { verb: "writing", done: progress.events_written.load(Relaxed), total },
    }
}

fn warn_of_flaws(
    report: &Report,
    index: &SourceIndex,
    is_new: &dyn Fn(u32) -> bool,
    run: &Run<'_>,
) {
    let catalog = &report.committed.catalog;
    for (_, source) in (0..).zip(&catalog.sources).filter(|&(number, _)| is_new(number)) {
        for tally in &source.flaws {
            let Some((position, detail)) = tally.examples.first() else { continue };
            let place = source.unit.place(&source.name, *position);
            let count = grouped(tally.count);
            run.warn(format_args!("{}: {count}, first at {place} ({detail})", tally.flaw.name()));
        }
    }
    for gap in index.provenance.breaks(catalog) {
        if gap.sources.into_iter().any(is_new) {
            run.warn(format_args!("{}: {}", Flaw::SequenceGap.name(), gap.detail));
        }
    }
    let written = report.committed.dates_written.iter().filter_map(|&date| catalog.day(date));
    let anomalies: u64 = written.map(|day| day.anomalies).sum();
    if anomalies > 0 {
        let count = grouped(anomalies);
        run.warn(format_args!("anomalies in the events: {count}; `info` on a store lists them"));
    }
}
