//! An ingest whose files are converted by other processes.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use firmquote_feeds::internal::{Scratch, Stretch, Transcript};
use firmquote_feeds::{Format, Meter, Options, Origin};
use firmquote_model::{Digest, Fingerprint, Stop};
use firmquote_store::{ConvertedSource, Label, RemoteStaging};
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use crate::notes::Notes;
use crate::request::{Extras, Ingested};
use crate::source::{Filled, Source, fix_label};
use crate::transaction::Transaction;
use crate::{Error, Progress, Request, inputs};

/// All that a worker needs to convert any of an ingest's files.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ConvertJob {
    /// Where the results go.
    pub depot: RemoteStaging,
    files: Vec<SharedFile>,
    format: Option<Format>,
    options: Options,
    synthetic: bool,
}

/// A file on the file system that the workers share.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct SharedFile {
    /// The name as the user gave it.
    name: String,
    absolute_path: PathBuf,
}

/// One converted file, with its reader's notes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Converted(Conversion);

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Conversion {
    Logs(Box<ConvertedSource>, Notes),
    /// A FIX file's events depend on the other files, so a worker only makes its transcript.
    Fix(Box<Transcribed>),
}

/// A transcript in the workers' folder, with what the store records of its file.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Transcribed {
    path: PathBuf,
    len: u64,
    file: Digest,
    content: Digest,
    prefixes: Vec<Digest>,
}

impl Transcribed {
    fn write(folder: &Path, transcript: &Transcript, fingerprint: Fingerprint) -> io::Result<Self> {
        let (mut kept, path) = NamedTempFile::new_in(folder)?.keep()?;
        for piece in transcript.pieces() {
            kept.write_all(&piece?)?;
        }
        let Fingerprint { file, content, prefixes } = fingerprint;
        Ok(Self { path, len: kept.metadata()?.len(), file, content, prefixes })
    }

    fn open(self, name: String, request: &Request) -> Result<(Label, Transcript), Error> {
        let Self { path, len, file, content, prefixes } = self;
        let transcript = Transcript::open(Stretch::of_file(&path, 0..len));
        let transcript = transcript.map_err(|error| unusable(&path, &error))?;
        let label =
            fix_label(name, &request.options, &transcript, Fingerprint { file, content, prefixes });
        Ok((Label { synthetic: request.synthetic, ..label }, transcript))
    }
}

fn unusable(path: &Path, error: &io::Error) -> Error {
    refused(&format!("{}: {error}", path.display()))
}

impl ConvertJob {
    /// How many files there are to convert.
    pub fn files(&self) -> usize {
        self.files.len()
    }

    /// Converts the file with this number, counted from 0.
    pub fn convert(&self, file: usize, stop: Stop) -> Result<Converted, Error> {
        let shared = self.files.get(file).ok_or_else(|| refused("the job has no such file"))?;
        let source =
            Source::Bytes(Origin::Named(shared.name.clone(), shared.absolute_path.clone()));
        let prefix_sizes = self.depot.catalog().content_sizes();
        let open =
            source.open(self.format, Some(prefix_sizes), Meter { stop, ..Meter::default() })?;
        let dir = self.depot.worker_dir()?;
        let options = Options { threads: rayon::current_num_threads(), ..self.options.clone() };
        let open = match open.into_fix() {
            Ok(fix) => {
                let (label, transcript) =
                    fix.transcribe(&options, dir.zone(), &Scratch::new(true))?;
                let folder = self.depot.folder();
                let transcribed = Transcribed::write(folder, &transcript, label.fingerprint);
                let transcribed = transcribed.map_err(|error| unusable(folder, &error))?;
                return Ok(Converted(Conversion::Fix(Box::new(transcribed))));
            }
            Err(open) => open,
        };
        let Filled { sink: stage, label, notes } =
            open.read_into(dir.stage(), &options, dir.zone())?;
        let staged = stage.finish(Label { synthetic: self.synthetic, ..label })?;
        Ok(Converted(Conversion::Logs(Box::new(dir.write_logs(staged, file)?), notes)))
    }
}

impl SharedFile {
    fn of(source: &Source) -> Result<Self, Error> {
        let name = source.name();
        let Some(path) = source.path().filter(|_| source.size().is_some()) else {
            let message = format!("{name}: workers can read only files on the shared file system");
            return Err(refused(&message));
        };
        let absolute_path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        Ok(Self { name, absolute_path })
    }
}

fn refused(message: &str) -> Error {
    firmquote_store::Error::Refused(message.to_owned()).into()
}

/// Does what [`crate::ingest_with`] does, with cautions in the result.
pub fn ingest_with<E: From<Error>>(
    store: &Path,
    request: &Request,
    extras: &Extras,
    progress: &Progress,
    convert: impl FnOnce(ConvertJob) -> Result<Vec<Converted>, E>,
) -> Result<Ingested, E> {
    let mut notes = Notes::default();
    let sources = inputs::expand(request, extras, store, &mut notes).map_err(Error::Input)?;
    let (mut transaction, _) =
        Transaction::begin(store, request, extras, &sources[0], notes, progress)?;

    let recognised: Vec<_> = sources.iter().map(|source| transaction.recognise(source)).collect();
    let mut files = Vec::new();
    for (source, admission) in sources.iter().zip(&recognised) {
        if admission.is_none() {
            files.push(SharedFile::of(source)?);
        }
    }
    let depot = transaction.writer.remote_staging().map_err(Error::Store)?;
    let job = ConvertJob {
        depot,
        files,
        format: request.format,
        options: request.options.clone(),
        synthetic: request.synthetic,
    };

    let mut converted = convert(job)?.into_iter();
    for (source, admission) in sources.iter().zip(recognised) {
        if let Some(admission) = admission {
            transaction.record(source.name(), admission);
            continue;
        }
        match converted.next().ok_or_else(|| refused("a worker's result is missing"))?.0 {
            Conversion::Logs(logs, notes) => {
                transaction.notes.append(notes);
                let admission = transaction.writer.admit_converted(*logs, &request.replace);
                transaction.record(source.name(), admission.map_err(Error::Store)?);
            }
            Conversion::Fix(transcribed) => {
                let (label, transcript) = transcribed.open(source.name(), request)?;
                transaction.admit_fix(&label, transcript)?;
            }
        }
    }
    Ok(transaction.commit()?)
}
