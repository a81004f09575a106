//! An ingest whose files are converted by other processes.

use std::path::{Path, PathBuf};

use firmquote_feeds::{Feed, Format, Meter, Options, Origin};
use firmquote_model::Stop;
use firmquote_store::{Depot, Parcel};
use serde::{Deserialize, Serialize};

use crate::{Error, Progress, Report, Request, commit, inputs, open_writer, read_into, seen};

/// All that a worker needs to convert any of an ingest's files.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Consignment {
    /// Where the results go.
    pub depot: Depot,
    /// Each file's name as it was given, and its whole path.
    files: Vec<(String, PathBuf)>,
    format: Option<Format>,
    options: Options,
}

/// One converted file, with its reader's notes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Converted(Parcel, Vec<String>);

impl Consignment {
    /// How many files there are.
    pub fn files(&self) -> usize {
        self.files.len()
    }

    /// Converts one of the files.
    pub fn convert(&self, file: usize, stop: Stop) -> Result<Converted, Error> {
        let (name, path) =
            self.files.get(file).cloned().ok_or_else(|| refused("the job has no such file"))?;
        let (sizes, meter) =
            (self.depot.catalog().content_sizes(), Meter { stop, ..Meter::default() });
        let (feed, bay) =
            (Feed::open(Origin::Named(name, path), self.format, sizes, meter)?, self.depot.bay()?);
        let options = Options { threads: rayon::current_num_threads(), ..self.options.clone() };
        let (stage, label, notes) = read_into(bay.stage(), feed, &options, bay.zone())?;
        let staged = stage.finish(label)?;
        Ok(Converted(bay.pack(staged, file)?, notes))
    }
}

fn refused(message: &str) -> Error {
    firmquote_store::Error::Refused(message.to_owned()).into()
}

/// As [`ingest`](crate::ingest), but `convert` gets each new file converted, and returns them in order.
pub fn ingest_with<E: From<Error>>(
    store: &Path,
    request: &Request,
    progress: &Progress,
    convert: impl FnOnce(Consignment) -> Result<Vec<Converted>, E>,
) -> Result<Report, E> {
    let mut notes = Vec::new();
    let prepare = |notes: &mut Vec<String>| {
        let origins = inputs::expand(request, store, notes)?;
        let (writer, _) = open_writer(store, request, &origins[0], progress)?;
        let known: Vec<_> = origins.iter().map(|origin| seen(&writer, request, origin)).collect();
        let whole = |origin: &Origin| match origin {
            Origin::Path(path) if path.is_file() => {
                Ok((origin.name(), std::path::absolute(path).unwrap_or_else(|_| path.clone())))
            }
            _ => Err(refused(&format!(
                "{}: workers can read only files on the shared file system",
                origin.name()
            ))),
        };
        let new = origins.iter().zip(&known).filter(|(_, known)| known.is_none());
        let files = new.map(|(origin, _)| whole(origin)).collect::<Result<_, _>>()?;
        let consignment = Consignment {
            depot: writer.depot()?,
            files,
            format: request.format,
            options: request.options.clone(),
        };
        Ok::<_, Error>((origins, known, writer, consignment))
    };
    let (origins, known, mut writer, consignment) = prepare(&mut notes)?;
    let (mut converted, sources_before) =
        (convert(consignment)?.into_iter(), writer.catalog().sources.len());
    let mut files = Vec::new();
    for (origin, known) in origins.iter().zip(known) {
        let admit = || {
            let Converted(parcel, own_notes) =
                converted.next().ok_or_else(|| refused("a worker's result is missing"))?;
            notes.extend(own_notes);
            Ok::<_, Error>(writer.admit_parcel(parcel, &request.replace)?)
        };
        files.push((origin.name(), known.map_or_else(admit, Ok)?));
    }
    Ok(Report {
        files,
        notes,
        sources_before,
        committed: commit(writer, sources_before, progress)?,
    })
}
