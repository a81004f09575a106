//! From the paths that a user gave to the files that are read.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use firmquote_feeds::{Error, Origin};
use firmquote_store::{Replace, Store};

use crate::Request;
use crate::notes::Notes;
use crate::request::Extras;
use crate::source::Source;

/// The sources in order, with each folder's contents by name. There is at least one. `notes` gets
/// a note for each entry of a folder that is passed over.
pub(crate) fn expand(
    request: &Request,
    extras: &Extras,
    store: &Path,
    notes: &mut Notes,
) -> Result<Vec<Source>, Error> {
    let visited = store.canonicalize().into_iter().collect();
    let mut walk = Walk { sources: Vec::new(), visited, notes };
    for input in &request.inputs {
        let before = walk.sources.len();
        if let Some(source) = in_memory(input, request, extras) {
            walk.sources.push(source);
        } else if input.as_os_str() == "-" {
            if walk.sources.iter().any(|source| matches!(source, Source::Bytes(Origin::Stdin))) {
                return Err(error(input, "standard input can be read only once"));
            }
            walk.sources.push(Source::Bytes(Origin::Stdin));
        } else if Store::is_at(input) {
            return Err(error(input, "this is a store, not a source; `export` gives its events"));
        } else if request.replace == Replace::Namesake && !input.exists() {
            return Err(error(
                input,
                "no such file; a stored source is named with =, as in `replace = OLD`",
            ));
        } else {
            walk.visit(input)?;
        }
        if walk.sources.len() == before {
            return Err(error(input, "the folder holds no file to read"));
        }
    }
    if walk.sources.is_empty() {
        return Err(error(store, "no file was given"));
    }
    if walk.sources.len() > 1 && matches!(request.replace, Replace::Named(_)) {
        return Err(error(
            store,
            "`replace = NAME` takes one file; a bare `replace` matches each by its name",
        ));
    }
    Ok(walk.sources)
}

/// The table or the contents that stand in for an input.
#[cfg_attr(not(feature = "arrow"), expect(unused_variables))]
fn in_memory(input: &Path, request: &Request, extras: &Extras) -> Option<Source> {
    let name = input.display().to_string();
    #[cfg(feature = "arrow")]
    if let Some(table) = extras.tables.get(input) {
        return Some(Source::Table { name, table: table.clone() });
    }
    let bytes = request.in_memory.get(input)?;
    Some(Source::Bytes(Origin::Memory(name, bytes.clone())))
}

fn error(path: &Path, message: impl ToString) -> Error {
    Error { place: path.display().to_string(), message: message.to_string() }
}

struct Walk<'a> {
    sources: Vec<Source>,
    /// Folders already listed, so that a link cannot lead in a circle.
    visited: BTreeSet<PathBuf>,
    notes: &'a mut Notes,
}

impl Walk<'_> {
    fn visit(&mut self, path: &Path) -> Result<(), Error> {
        let fail = |cause: io::Error| error(path, cause);
        if !path.metadata().map_err(fail)?.is_dir() {
            self.sources.push(Source::Bytes(Origin::Path(path.to_owned())));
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
            let note = || format!("{}: passed over, as it is no order log", entry.display());
            match Entry::of(&entry) {
                Entry::Log => self.visit(&entry)?,
                Entry::PerhapsALog => self.notes.caution(note()),
                Entry::NoLog => self.notes.inform(note()),
            }
        }
        Ok(())
    }
}

/// What an entry of a folder is taken for.
#[derive(Debug, PartialEq, Eq)]
enum Entry {
    /// A log or a folder of logs, which is read.
    Log,
    /// Passed over for its name, as `.orders.csv` is, though it could hold events.
    PerhapsALog,
    /// Passed over, and known to be something else.
    NoLog,
}

impl Entry {
    fn of(path: &Path) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let begins = |starts: &[&str]| starts.iter().any(|start| name.starts_with(start));
        let ends = |endings: &[&str]| endings.iter().any(|ending| name.ends_with(ending));
        let is_readme = begins(&["readme"]) && ends(&["readme", ".txt", ".rst", ".html", ".pdf"]);
        if is_readme
            || begins(&["~$", ".~lock.", "._", ".git", ".ds_store"])
            || ends(&[".toml", ".md", "thumbs.db", "desktop.ini"])
            || Store::is_at(path)
        {
            Self::NoLog
        } else if begins(&[".", "readme"]) {
            Self::PerhapsALog
        } else {
            Self::Log
        }
    }
}
