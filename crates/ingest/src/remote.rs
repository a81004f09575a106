//! An ingest whose files are converted by other processes.

use std::path::{Path, PathBuf};

use firmquote_feeds::{Format, Meter, Options, Origin};
use firmquote_model::Stop;
use firmquote_store::{ConvertedSource, Label, RemoteStaging};
use serde::{Deserialize, Serialize};

use crate::notes::Notes;
use crate::request::{Extras, Ingested};
use crate::source::{Filled, Source};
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
pub struct Converted(ConvertedSource, Notes);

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
        let Filled { sink: stage, label, notes } =
            open.read_into(dir.stage(), &options, dir.zone())?;
        let staged = stage.finish(Label { synthetic: self.synthetic, ..label })?;
        Ok(Converted(dir.write_logs(staged, file)?, notes))
    }
}

impl SharedFile {
    fn of(source: &Source) -> Result<Self, Error> {
        let name = source.name();
        let Some(path) = source.path().filter(|path| path.is_file()) else {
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
        let admission = match admission {
            Some(admission) => admission,
            None => {
                let Converted(logs, notes) =
                    converted.next().ok_or_else(|| refused("a worker's result is missing"))?;
                transaction.notes.append(notes);
                transaction.writer.admit_converted(logs, &request.replace).map_err(Error::Store)?
            }
        };
        transaction.record(source.name(), admission);
    }
    Ok(transaction.commit()?)
}
