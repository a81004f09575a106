//! Converting sources in other processes, for one writer to commit.
//!
//! A worker writes each date of its source as if the store had no other. The writer takes such a
//! log as it is if that turns out to be so; otherwise it derives the date again from its events.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use firmquote_codec::Packing;
use firmquote_model::{Digest, Zone};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use super::day_summary::carried_out;
use super::day_writer::DayWriter;
use super::spool::Spool;
use super::stage::{Stage, Staged, read_list};
use crate::aliases::Links;
use crate::folder::Folder;
use crate::provenance::{DayModifies, SourceFacts};
use crate::roster::RosterDraft;
use crate::store::zone_of;
use crate::{Catalog, Day, DayEntry, Disk, Error, Result, Roster, Settings, Source};

/// A folder in a store, in which workers leave what they convert while its writer waits.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RemoteStaging {
    /// The store's folder.
    pub store: PathBuf,
    pub(super) folder: PathBuf,
    pub(super) catalog: Catalog,
}

/// A source that a worker has converted to logs, ready for the writer to admit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ConvertedSource {
    pub(super) folder: PathBuf,
    /// The source number that the converted events carry.
    pub(super) number: u32,
    pub(super) source: Source,
    pub(super) facts: SourceFacts,
    pub(super) begins_with: Vec<Digest>,
    pub(super) days: Vec<DayEntry>,
}

/// One worker's folder within a [`RemoteStaging`].
pub struct WorkerDir<'a> {
    staging: &'a RemoteStaging,
    folder: TempDir,
    zone: Zone,
    spool: Spool,
}

impl RemoteStaging {
    /// Whether this process sees the folder that the writer made.
    pub fn is_visible(&self) -> bool {
        self.folder.is_dir()
    }

    /// The store's catalogue before the commit.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// The folder, which the writer removes when it is done.
    #[doc(hidden)]
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Makes a folder in which to convert one source.
    pub fn worker_dir(&self) -> Result<WorkerDir<'_>> {
        let folder =
            TempDir::new_in(&self.folder).map_err(Error::io(&self.folder, "write in it"))?;
        let spool =
            Spool::new(Settings::default().memory_bytes, folder.path().to_owned(), Disk::default());
        Ok(WorkerDir {
            staging: self,
            zone: zone_of(&Folder(self.store.clone()), &self.catalog)?,
            folder,
            spool,
        })
    }
}

impl WorkerDir<'_> {
    /// The store's time zone.
    pub fn zone(&self) -> &Zone {
        &self.zone
    }

    /// The sink for the source.
    pub fn stage(&self) -> Stage<'_> {
        Stage::new(
            &self.spool,
            &self.zone,
            &self.staging.catalog,
            Settings::default().memory_bytes / 4,
        )
    }

    /// Writes a log for each of the source's dates. `place` is the source's index among the
    /// commit's new sources.
    pub fn write_logs(self, staged: Staged, place: usize) -> Result<ConvertedSource> {
        let folder = Folder(self.folder.path().to_owned());
        let disk = Disk::default();
        let mut catalog = self.staging.catalog.clone();
        let number = (catalog.sources.len() + place) as u32;
        catalog.sources.resize(number as usize + 1, staged.source.clone());
        disk.create_folder(&folder.log())?;
        let mut day_modifies = DayModifies::default();
        for positions in &staged.facts.day_modifies {
            day_modifies.add(number, positions.clone());
        }
        let day_modifies = Arc::new(day_modifies);
        let mut days: Vec<DayEntry> = Vec::new();
        let mut roster = RosterDraft::new(Roster::default());
        for (&date, lists) in &staged.lists {
            let mut runs = BTreeMap::new();
            for &list in lists {
                read_list(&self.spool, list, number, &mut runs)?;
            }
            let previous = days.last().map(|entry| Day::open(&folder, entry)).transpose()?;
            let writer = DayWriter {
                folder: &folder,
                disk: &disk,
                spool: &self.spool,
                zone: &self.zone,
                catalog: &catalog,
                first_checked_source: u32::MAX,
                packing: if catalog.compress { Packing::Compressed } else { Packing::Plain },
                date,
                links: &Links::default(),
                day_modifies: &day_modifies,
                previous: previous.as_ref(),
                stored: &[],
                read_again: &BTreeSet::new(),
            };
            days.push(
                self.spool
                    .scoped(|| writer.write(runs, carried_out(&days), &mut roster, &|_| {}))?,
            );
        }
        Ok(ConvertedSource {
            folder: self.folder.keep(),
            number,
            source: staged.source,
            facts: staged.facts,
            begins_with: staged.begins_with,
            days,
        })
    }
}
