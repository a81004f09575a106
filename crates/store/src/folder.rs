//! The names of a store's files.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use firmquote_model::{Date, Zone};

use crate::attachment::AttachmentKind;
use crate::{Catalog, Error, Result, Roster};

/// A store's folder.
#[derive(Clone, Debug)]
pub(crate) struct Folder(pub(crate) PathBuf);

/// A file in the log folder that the catalogue does not list.
pub(crate) struct Leftover {
    pub(crate) path: PathBuf,
    /// The commit that wrote the file.
    pub(crate) commit: u64,
}

impl Folder {
    pub(crate) fn catalog(&self) -> PathBuf {
        self.0.join("catalog")
    }

    /// The next catalogue. It exists from before a commit's first file until the commit, so it
    /// tells an ingest that was killed from a catalogue that was lost.
    pub(crate) fn next_catalog(&self) -> PathBuf {
        self.0.join("catalog.next")
    }

    /// The lock that the one writer holds.
    pub(crate) fn writer_lock(&self) -> PathBuf {
        self.0.join("writer.lock")
    }

    /// The lock that readers share. A writer removes outdated files only if no reader holds it.
    pub(crate) fn readers_lock(&self) -> PathBuf {
        self.0.join("readers.lock")
    }

    /// The folder for what other processes convert for the writer.
    pub(crate) fn remote_staging(&self) -> PathBuf {
        self.0.join("depot")
    }

    pub(crate) fn log(&self) -> PathBuf {
        self.0.join("log")
    }

    pub(crate) fn day(&self, date: Date, commit: u64) -> PathBuf {
        self.log().join(format!("{date}.{commit}.fq"))
    }

    pub(crate) fn roster(&self, commit: u64) -> PathBuf {
        self.log().join(format!("roster.{commit}.fq"))
    }

    pub(crate) fn attachments(&self, kind: AttachmentKind, commit: u64) -> PathBuf {
        self.log().join(format!("{}.{commit}.fq", kind.stem()))
    }

    /// Whether the folder holds anything that a store would not.
    pub(crate) fn has_other_files(&self) -> Result<bool> {
        let lost_and_found = self.0.join("lost+found");
        let own = [
            self.next_catalog(),
            self.writer_lock(),
            self.readers_lock(),
            self.log(),
            self.remote_staging(),
            lost_and_found,
        ];
        Ok(list(&self.0)?.iter().any(|path| !own.contains(path)))
    }

    /// The files in the log folder that the catalogue itself does not list.
    fn unlisted(&self, catalog: Option<&Catalog>) -> Result<Vec<Leftover>> {
        let mut listed = BTreeSet::new();
        if let Some(catalog) = catalog {
            listed.extend(catalog.days.iter().map(|day| self.day(day.date, day.commit)));
            listed.insert(self.roster(catalog.commit()));
        }
        let leftover = |path: PathBuf| {
            let name = path.file_name()?.to_str()?.strip_suffix(".fq")?;
            let commit = name.split_once('.')?.1.parse().ok()?;
            (!listed.contains(&path)).then_some(Leftover { path, commit })
        };
        Ok(list(&self.log())?.into_iter().filter_map(leftover).collect())
    }

    /// The files in the log folder that a version of the store does not need.
    pub(crate) fn leftovers(&self, catalog: Option<&Catalog>) -> Result<Vec<Leftover>> {
        let mut leftovers = self.unlisted(catalog)?;
        if let Some(catalog) = catalog {
            self.spare_attachments(catalog, &mut leftovers);
        }
        Ok(leftovers)
    }

    /// Takes out of `leftovers` the files of attachments that are needed, which only the roster
    /// lists. If that cannot be read, they all may be.
    fn spare_attachments(&self, catalog: &Catalog, leftovers: &mut Vec<Leftover>) {
        let may_be_needed = |file: &Leftover| {
            file.commit <= catalog.commit()
                && AttachmentKind::ALL
                    .iter()
                    .any(|&kind| self.attachments(kind, file.commit) == file.path)
        };
        if !leftovers.iter().any(may_be_needed) {
            return;
        }
        let needed =
            Roster::read_with_provenance(self, catalog, &Zone::utc()).map(|(_, provenance)| {
                provenance.fix_log.attachments().map(|it| it.place(self).0).collect::<BTreeSet<_>>()
            });
        leftovers.retain(|file| {
            !may_be_needed(file) || needed.as_ref().is_ok_and(|it| !it.contains(&file.path))
        });
    }

    /// Fails if a finished commit has left files that the catalogue is too old to know.
    pub(crate) fn check_catalog_is_latest(&self, catalog: Option<&Catalog>) -> Result<()> {
        let leftovers = self.unlisted(catalog)?;
        let Some(latest) = leftovers.iter().max_by_key(|leftover| leftover.commit) else {
            return Ok(());
        };
        // In this order, a writer at work beside us cannot cause a false alarm.
        let is_known = latest.commit <= catalog.map_or(0, Catalog::commit)
            || self.next_catalog().exists()
            || Catalog::read(self)?.is_some_and(|now| now.commit() >= latest.commit)
            || !latest.path.exists();
        if is_known {
            return Ok(());
        }
        let state = if catalog.is_some() { "an old copy" } else { "missing" };
        let cause = format!("it is {state}, for the log holds files of commit {}", latest.commit);
        Err(Error::damaged(&self.catalog(), None, cause))
    }
}

fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    let paths = std::fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    match paths {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        paths => paths.map_err(Error::io(folder, "list it")),
    }
}
