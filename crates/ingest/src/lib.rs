//! Takes files through the readers into a store, all of them or none.

mod inputs;
mod remote;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use firmquote_feeds::{Feed, Format, Meter, Options, Origin, Summary, digest_of_file};
use firmquote_model::text::counted;
use firmquote_model::{Sink, Zone};
use firmquote_pipeline::Bounds;
use firmquote_store::{
    Admission, Catalog, Committed, Label, Replace, Settings, Staged, Store, Stream, Writer,
};

pub use remote::{Consignment, Converted, ingest_with};

/// Each file that is being read holds some megabytes, so only so many are read at once.
const MOST_AT_ONCE: usize = 8;

/// Why nothing was stored.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A file cannot be read.
    #[error(transparent)]
    Input(#[from] firmquote_feeds::Error),
    /// The store cannot take it.
    #[error(transparent)]
    Store(#[from] firmquote_store::Error),
}

/// What to ingest, and how.
#[derive(Clone, Default)]
pub struct Request {
    /// Files, folders, or `-` for standard input.
    pub inputs: Vec<PathBuf>,
    /// Contents that stand in for the inputs of these names.
    pub in_memory: BTreeMap<PathBuf, Arc<[u8]>>,
    /// Their format, if it is not to be detected.
    pub format: Option<Format>,
    /// How to read them.
    pub options: Options,
    /// How to write the store.
    pub settings: Settings,
    /// Which stored sources they correct.
    pub replace: Replace,
    /// Whether firmquote made them up.
    pub synthetic: bool,
    /// The store will be thrown away, so its bytes need not be reproducible or hashed.
    pub temporary: bool,
}

/// How far an ingest has come, for another thread to show.
#[derive(Debug, Default)]
pub struct Progress {
    /// Bytes of input in all, or 0 if a pipe is among them.
    pub bytes: AtomicU64,
    /// Bytes read so far, and the means to stop the ingest.
    pub read: Meter,
    /// New events in all; 0 until every file has been read.
    pub events: AtomicU64,
    /// Events written so far, counting those of dates that are derived again.
    pub events_written: AtomicU64,
}

/// What an ingest did.
#[derive(Debug)]
pub struct Report {
    /// What became of each file.
    pub files: Vec<(String, Admission)>,
    /// Choices that were made on the way, which a person should know of.
    pub notes: Vec<String>,
    /// How many sources the store had before.
    pub sources_before: usize,
    /// The commit.
    pub committed: Committed,
}

enum Read {
    Seen(Admission),
    Staged(Box<Staged>, Vec<String>),
}

/// Adds the request's files to the store in the folder `store`, making it if need be.
pub fn ingest(store: &Path, request: &Request, progress: &Progress) -> Result<Report, Error> {
    let mut notes = Vec::new();
    let origins = inputs::expand(request, store, &mut notes)?;
    progress
        .bytes
        .store(origins.iter().map(inputs::size).sum::<Option<_>>().unwrap_or(0), Ordering::Relaxed);

    if let ([origin], true) = (&origins[..], request.temporary) {
        if let Some(report) = stream(store, origin, request, progress) {
            return Ok(Report { notes: [notes, report.notes].concat(), ..report });
        }
        progress.read.bytes.store(0, Ordering::Relaxed);
    }

    let (mut writer, mut first) = open_writer(store, request, &origins[0], progress)?;
    let sources_before = writer.catalog().sources.len();

    let threads = rayon::current_num_threads();
    let at_once = origins.len().min(threads).min(MOST_AT_ONCE);
    let options = Options { threads: threads / at_once, ..request.options.clone() };
    let read = |origin: &Origin, feed: Option<Feed>| -> Result<Read, Error> {
        if let Some(seen) = seen(&writer, request, origin) {
            progress.read.bytes.fetch_add(inputs::size(origin).unwrap_or(0), Ordering::Relaxed);
            return Ok(Read::Seen(seen));
        }
        let open = || {
            Feed::open(
                origin.clone(),
                request.format,
                writer.catalog().content_sizes(),
                progress.read.clone(),
            )
        };
        let feed = feed.map_or_else(open, Ok)?;
        let (stage, label, notes) =
            read_into(writer.stage(at_once), feed, &options, writer.zone())?;
        let label = Label { synthetic: request.synthetic, ..label };
        Ok(Read::Staged(Box::new(stage.finish(label)?), notes))
    };
    let mut results = Vec::new();
    firmquote_pipeline::run(
        Bounds {
            workers: if at_once > 1 { at_once } else { 0 },
            tasks_ahead: at_once,
            results_per_task: 1,
        },
        origins.iter().map(|origin| (origin, first.take())),
        |(): &mut (), (origin, feed), outlet| _ = outlet.send(read(origin, feed)),
        |result| result.map(|read| results.push(read)),
    )?;

    let mut files = Vec::new();
    for (name, read) in origins.iter().map(Origin::name).zip(results) {
        let admission = match read {
            Read::Seen(admission) => admission,
            Read::Staged(staged, own_notes) => {
                notes.extend(own_notes);
                writer.admit(*staged, &request.replace)?
            }
        };
        notes.extend(other_flags(writer.catalog(), request, &name, &admission));
        files.push((name, admission));
    }
    Ok(Report {
        files,
        notes,
        sources_before,
        committed: commit(writer, sources_before, progress)?,
    })
}

/// A new store may take its time zone from the first file's format. A pipe opens only once, so
/// that file is then returned open.
fn open_writer(
    store: &Path,
    request: &Request,
    first: &Origin,
    progress: &Progress,
) -> Result<(Writer, Option<Feed>), Error> {
    let needs_zone = request.settings.zone.is_none() && !Store::has_commit_at(store);
    let first = needs_zone
        .then(|| Feed::open(first.clone(), request.format, Vec::new(), progress.read.clone()))
        .transpose()?;
    let default_zone = first.as_ref().and_then(|feed| feed.format.zone());
    let disk = request.settings.disk.clone().stopped_by(progress.read.stop.clone());
    Ok((Writer::open(store, Settings { default_zone, disk, ..request.settings.clone() })?, first))
}

fn commit(writer: Writer, sources_before: usize, progress: &Progress) -> Result<Committed, Error> {
    let new_sources = &writer.catalog().sources[sources_before..];
    progress.events.store(new_sources.iter().map(|source| source.events).sum(), Ordering::Relaxed);
    Ok(writer.commit(&|events| _ = progress.events_written.fetch_add(events, Ordering::Relaxed))?)
}

/// Reads a feed through, and returns the sink with the source's label and the reader's notes.
fn read_into<S: Sink>(
    sink: S,
    feed: Feed,
    options: &Options,
    zone: &Zone,
) -> Result<(S, Label, Vec<String>), Error> {
    let name = feed.origin().name();
    let (sink, Summary { fingerprint, format, records, unit, notes }) =
        feed.read(options, zone, sink)?;
    let noun = if format == "fix" { "execution report" } else { "record" };
    let read = (records > 0).then(|| format!("{} read as {format}", counted(records, noun)));
    let notes = read.iter().chain(&notes).map(|note| format!("{name}: {note}")).collect();
    Ok((
        sink,
        Label { name, format, flags: options.flags(), synthetic: false, unit, fingerprint },
        notes,
    ))
}

/// Tries the shortcut for one clean file. If that fails for any reason the store is left empty,
/// and the usual way either copes or gives the error.
fn stream(store: &Path, origin: &Origin, request: &Request, progress: &Progress) -> Option<Report> {
    inputs::size(origin)?;
    let feed = Feed::open_unhashed(origin.clone(), request.format, progress.read.clone()).ok()?;
    let writer = Writer::open(store, request.settings.clone()).ok()?;
    let (zone, options) = (
        writer.zone().clone(),
        Options { threads: rayon::current_num_threads(), ..request.options.clone() },
    );
    let (stream, label, notes) =
        read_into(Stream::new(writer).ok()?, feed, &options, &zone).ok()?;
    let label = Label { synthetic: request.synthetic, ..label };
    let committed = stream.commit(&label).ok()?;
    let files = vec![(label.name, Admission::Added(committed.catalog.sources[0].events))];
    Some(Report { files, notes, sources_before: 0, committed })
}

/// Points out that a stored file keeps the reading that it had.
fn other_flags(
    catalog: &Catalog,
    request: &Request,
    name: &str,
    admission: &Admission,
) -> Option<String> {
    let (Admission::Known(old), flags) = (admission, request.options.flags()) else { return None };
    let mut stored = catalog.live_sources().map(|(_, it)| it).filter(|it| it.name == *old);
    let is_new = !flags.is_empty() && stored.all(|it| it.flags != flags);
    is_new
        .then(|| format!("{name}: it was not stored with {flags}; --replace={old} reads it again"))
}

/// Knows a stored file by its hash alone, which is many times quicker than reading its events.
fn seen(writer: &Writer, request: &Request, origin: &Origin) -> Option<Admission> {
    let (Origin::Path(path), Some(size)) = (origin, inputs::size(origin)) else { return None };
    let mut sources = writer.catalog().sources.iter();
    sources.find(|source| source.file.size == size && request.replace == Replace::Nothing)?;
    writer.recognise(digest_of_file(path).ok()?)
}
