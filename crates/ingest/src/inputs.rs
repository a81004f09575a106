//! From the paths that a user gave to the files that are read.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use firmquote_feeds::{Error, Origin};
use firmquote_store::{Replace, Store};

use crate::Request;

/// The files in order, with each folder's contents by name. `notes` tells of what is passed over.
pub(crate) fn expand(
    request: &Request,
    store: &Path,
    notes: &mut Vec<String>,
) -> Result<Vec<Origin>, Error> {
    let mut walk =
        Walk { origins: Vec::new(), visited: store.canonicalize().into_iter().collect(), notes };
    for input in &request.inputs {
        let before = walk.origins.len();
        if let Some(bytes) = request.in_memory.get(input) {
            walk.origins.push(Origin::Memory(input.display().to_string(), bytes.clone()));
        } else if input.as_os_str() == "-" {
            if walk.origins.iter().any(|origin| matches!(origin, Origin::Stdin)) {
                return Err(error(input, "standard input can be read only once"));
            }
            walk.origins.push(Origin::Stdin);
        } else if Store::is_at(input) {
            return Err(error(
                input,
                "this is a store, not a source; `firmquote export` gives its events",
            ));
        } else if request.replace == Replace::Namesake && !input.exists() {
            return Err(error(
                input,
                "no such file; a stored source is named with =, as in --replace=OLD",
            ));
        } else {
            walk.visit(input)?;
        }
        if walk.origins.len() == before {
            return Err(error(input, "the folder holds no file to read"));
        }
    }
    if walk.origins.is_empty() {
        return Err(error(store, "no file was given"));
    }
    if walk.origins.len() > 1 && matches!(request.replace, Replace::Named(_)) {
        return Err(error(
            store,
            "--replace=NAME takes one file; a bare --replace matches each by its name",
        ));
    }
    Ok(walk.origins)
}

/// A regular file's size.
pub(crate) fn size(origin: &Origin) -> Option<u64> {
    let Origin::Path(path) = origin else { return None };
    path.metadata().ok().filter(fs::Metadata::is_file).map(|metadata| metadata.len())
}

fn error(path: &Path, message: impl ToString) -> Error {
    Error { place: path.display().to_string(), message: message.to_string() }
}

struct Walk<'a> {
    origins: Vec<Origin>,
    /// Folders already listed, so that a link cannot lead in a circle.
    visited: BTreeSet<PathBuf>,
    notes: &'a mut Vec<String>,
}

impl Walk<'_> {
    fn visit(&mut self, path: &Path) -> Result<(), Error> {
        let fail = |cause: io::Error| error(path, cause);
        if !path.metadata().map_err(fail)?.is_dir() {
            self.origins.push(Origin::Path(path.to_owned()));
            return Ok(());
        }
        if !self.visited.insert(path.canonicalize().map_err(fail)?) {
            return Ok(());
        }
        let entries =
            fs::read_dir(path).and_then(|entries| entries.map(|it| Ok(it?.path())).collect());
        let mut entries: Vec<PathBuf> = entries.map_err(fail)?;
        entries.sort();
        for entry in entries {
            let name = entry.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
            let is_no_log = name.starts_with('.')
                || name.starts_with("~$")
                || name.starts_with("readme")
                || [".toml", ".md", "thumbs.db", "desktop.ini"]
                    .iter()
                    .any(|ending| name.ends_with(ending))
                || Store::is_at(&entry);
            if is_no_log {
                self.notes.push(format!("{}: passed over, as it is no order log", entry.display()));
            } else {
                self.visit(&entry)?;
            }
        }
        Ok(())
    }
}
