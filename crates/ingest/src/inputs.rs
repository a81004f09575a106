//! From the paths that a user gave to the files that are read.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use firmquote_feeds::internal::{is_orderbook_name, members_of, orderbook_of, size_of};
use firmquote_feeds::{Error, Origin};
use firmquote_store::{Replace, Store};

use crate::Request;
use crate::notes::Notes;
use crate::request::Extras;
use crate::source::Source;

/// The sources in order, with the contents of each folder and zip archive by name. There is at least one. `notes` gets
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
        } else if request.replace == Replace::Namesake
            && !input.exists()
            && size_of(input).is_none()
        {
            return Err(error(
                input,
                "no such file; a stored source is named with =, as in `replace = OLD`",
            ));
        } else {
            walk.visit(input)?;
        }
        if walk.sources.len() == before {
            let kind = if input.is_dir() { "folder" } else { "archive" };
            return Err(error(input, format!("the {kind} holds no file to read")));
        }
    }
    walk.leave_out_orderbooks();
    walk.leave_out_empty_parts();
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
        if let Some(members) = members_of(path) {
            self.visit_archive(path, members.map_err(fail)?);
            return Ok(());
        }
        let is_member = !path.exists() && size_of(path).is_some();
        if is_member || !path.metadata().map_err(fail)?.is_dir() {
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
        if entries.iter().any(|entry| entry.ends_with("_delta_log")) {
            let message = "this is a Delta table, whose folder may hold rows that were since deleted: export it as Parquet";
            return Err(error(path, message));
        }
        for entry in entries {
            if self.admits(&entry, Entry::of(&entry)) {
                self.visit(&entry)?;
            }
        }
        Ok(())
    }

    fn visit_archive(&mut self, archive: &Path, members: Vec<PathBuf>) {
        for member in members {
            let within = member.ancestors().take_while(|path| *path != archive);
            if self.admits(&member, within.map(Entry::of).max().unwrap_or(Entry::Log)) {
                self.sources.push(Source::Bytes(Origin::Path(member)));
            }
        }
    }

    /// Whether an entry is read. One that is not gets a note.
    fn admits(&mut self, path: &Path, entry: Entry) -> bool {
        let note = || format!("{}: passed over, as it is no order log", path.display());
        match entry {
            Entry::Log => {}
            Entry::PerhapsALog => self.notes.caution(note()),
            Entry::NoLog => self.notes.inform(note()),
        }
        entry == Entry::Log
    }

    /// Leaves out each LOBSTER orderbook file that its message file will read.
    fn leave_out_orderbooks(&mut self) {
        if !self.sources.iter().any(|source| is_orderbook_name(&source.name())) {
            return;
        }
        let absolute = |path: &Path| std::path::absolute(path).ok();
        let paths = self.sources.iter().filter_map(Source::path);
        let books: BTreeSet<_> = paths.filter_map(|path| absolute(&orderbook_of(path)?)).collect();
        let is_book = |source: &Source| {
            source.path().and_then(absolute).is_some_and(|it| books.contains(&it))
        };
        self.sources.retain(|source| !is_book(source));
    }

    /// Leaves out Parquet files with no row, unless there is nothing else.
    fn leave_out_empty_parts(&mut self) {
        let is_empty = |source: &Source| source.path().is_some_and(is_empty_part);
        if self.sources.iter().all(is_empty) {
            return;
        }
        for source in self.sources.extract_if(.., |source| is_empty(source)) {
            self.notes.inform(format!("{}: passed over, as it has no row", source.name()));
        }
    }
}

#[cfg(feature = "parquet")]
fn is_empty_part(path: &Path) -> bool {
    firmquote_feeds::internal::has_no_rows(path)
}

#[cfg(not(feature = "parquet"))]
fn is_empty_part(_: &Path) -> bool {
    false
}

/// What an entry of a folder is taken for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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
        let is_readme =
            name.contains("readme") && ends(&["readme", ".txt", ".rst", ".html", ".pdf"]);
        // Spark and Hadoop leave these beside their parts.
        let is_marker = ["_success", "_metadata", "_common_metadata"].contains(&name.as_str())
            || begins(&["_started_", "_committed_"])
            || begins(&["."]) && ends(&[".crc"]);
        if is_readme
            || is_marker
            || begins(&["~$", ".~lock.", "._", ".git", ".ds_store", "__macosx"])
            || ends(&[".toml", ".md", "thumbs.db", "desktop.ini"])
            || Store::is_at(path)
        {
            Self::NoLog
        } else if begins(&[".", "readme", "_temporary"]) {
            Self::PerhapsALog
        } else {
            Self::Log
        }
    }
}
