//! An ingest whose files are read by this process.

use std::path::Path;
use std::sync::atomic::Ordering;

use firmquote_feeds::Options;
use firmquote_feeds::internal::Transcript;
use firmquote_pipeline::Bounds;
use firmquote_store::{Admission, Label, Staged, Stream, Writer};

use crate::notes::Notes;
use crate::request::{Extras, Ingested};
use crate::source::{Filled, OpenSource, Source};
use crate::transaction::Transaction;
use crate::{Error, Progress, Report, Request, inputs};

/// Each file that is being read holds some megabytes, so only so many are read at once.
const MOST_AT_ONCE: usize = 8;

/// What came of looking at one source.
enum Outcome {
    /// The store knew it by its hash, so it was not read.
    Recognised(Admission),
    Staged(Box<Staged>, Notes),
    Fix(Box<(Label, Transcript)>),
}

/// Does what [`crate::ingest`] does, with tables among the inputs and cautions in the result.
pub fn ingest(
    store: &Path,
    request: &Request,
    extras: &Extras,
    progress: &Progress,
) -> Result<Ingested, Error> {
    let mut notes = Notes::default();
    let sources = inputs::expand(request, extras, store, &mut notes)?;
    let bytes: Option<u64> = sources.iter().map(Source::size).sum();
    progress.bytes.store(bytes.unwrap_or(0), Ordering::Relaxed);

    if request.temporary
        && let [source] = &sources[..]
    {
        if let Some(ingested) = stream(store, source, request, extras, notes.clone(), progress) {
            return Ok(ingested);
        }
        progress.read.bytes.store(0, Ordering::Relaxed);
    }

    let (mut transaction, first) =
        Transaction::begin(store, request, extras, &sources[0], notes, progress)?;
    let outcomes = read_all(&transaction, &sources, first, request, progress)?;
    for (source, outcome) in sources.iter().zip(outcomes) {
        match outcome {
            Outcome::Recognised(admission) => transaction.record(source.name(), admission),
            Outcome::Staged(staged, notes) => {
                transaction.notes.append(notes);
                let admission = transaction.writer.admit(*staged, &request.replace)?;
                transaction.record(source.name(), admission);
            }
            Outcome::Fix(file) => transaction.admit_fix(&file.0, file.1)?,
        }
    }
    transaction.commit()
}

/// Reads the sources side by side. `first` is the first of them, if that is open already.
fn read_all(
    transaction: &Transaction<'_>,
    sources: &[Source],
    mut first: Option<OpenSource>,
    request: &Request,
    progress: &Progress,
) -> Result<Vec<Outcome>, Error> {
    let writer = &transaction.writer;
    let threads = rayon::current_num_threads();
    let at_once = sources.len().min(threads).min(MOST_AT_ONCE);
    let options = Options { threads: threads / at_once, ..request.options.clone() };
    let read = |source: &Source, open: Option<OpenSource>| -> Result<Outcome, Error> {
        if let Some(admission) = transaction.recognise(source) {
            progress.read.bytes.fetch_add(source.size().unwrap_or(0), Ordering::Relaxed);
            return Ok(Outcome::Recognised(admission));
        }
        let open = match open {
            Some(open) => open,
            None => {
                let prefix_sizes = writer.catalog().content_sizes();
                source.open(request.format, Some(prefix_sizes), progress.read.clone())?
            }
        };
        let open = match open.into_fix() {
            Ok(fix) => {
                let (label, transcript) =
                    fix.transcribe(&options, writer.zone(), &transaction.fix.scratch)?;
                return Ok(Outcome::Fix(Box::new((
                    Label { synthetic: request.synthetic, ..label },
                    transcript,
                ))));
            }
            Err(open) => open,
        };
        let Filled { sink: stage, label, notes } =
            open.read_into(writer.stage(at_once), &options, writer.zone())?;
        let staged = stage.finish(Label { synthetic: request.synthetic, ..label })?;
        Ok(Outcome::Staged(Box::new(staged), notes))
    };
    let workers = if at_once > 1 { at_once } else { 0 };
    let mut outcomes = Vec::new();
    firmquote_pipeline::run(
        Bounds { workers, tasks_ahead: at_once, results_per_task: 1 },
        sources.iter().map(|source| (source, first.take())),
        |(): &mut (), (source, open), outlet| {
            let _ = outlet.send(read(source, open));
        },
        |outcome| {
            outcomes.push(outcome?);
            Ok::<_, Error>(())
        },
    )?;
    Ok(outcomes)
}

/// Tries the shortcut for one clean source that is no FIX log. If that fails for any reason the store is left empty,
/// and the usual way either copes or gives the error.
fn stream(
    store: &Path,
    source: &Source,
    request: &Request,
    extras: &Extras,
    mut notes: Notes,
    progress: &Progress,
) -> Option<Ingested> {
    // A pipe has no size, and could not be read again in the usual way.
    source.size()?;
    let open = source.open(request.format, None, progress.read.clone()).ok()?.into_fix().err()?;
    let mut writer = Writer::open(store, request.settings.clone()).ok()?;
    if extras.complete {
        writer.vouch();
    }
    let zone = writer.zone().clone();
    let options = Options { threads: rayon::current_num_threads(), ..request.options.clone() };
    let filled = open.read_into(Stream::new(writer).ok()?, &options, &zone).ok()?;
    let label = Label { synthetic: request.synthetic, ..filled.label };
    let committed = filled.sink.commit(&label).ok()?;
    notes.append(filled.notes);
    let files = vec![(label.name, Admission::Added(committed.catalog.sources[0].events))];
    let report = Report { files, notes: notes.all, sources_before: 0, committed };
    Some(Ingested { report, cautions: notes.cautions, read_again: Vec::new() })
}
