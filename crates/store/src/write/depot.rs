//! Converting sources in other processes, for one writer to commit.
//!
//! A worker writes each date of its source as if the store had no other. The writer takes such a
//! log as it is if that turns out to be so; otherwise it derives the date again from its events.

use std::collections::BTreeMap;
use std::path::PathBuf;

use firmquote_codec::Packing;
use firmquote_model::{Digest, Zone};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use super::contents::carried_out;
use super::day_writer::DayWriter;
use super::spool::Spool;
use super::stage::{Stage, Staged, read_list};
use crate::aliases::Links;
use crate::folder::Folder;
use crate::roster::RosterDraft;
use crate::store::zone_of;
use crate::{Catalog, Day, DayEntry, Disk, Error, Result, Roster, Settings, Source};

/// A folder in a store, in which workers leave what they convert while its writer waits.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Depot {
    /// The store's folder.
    pub store: PathBuf,
    pub(super) folder: PathBuf,
    pub(super) catalog: Catalog,
}

/// A source that has been converted.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Parcel {
    pub(super) folder: PathBuf,
    /// The number that its events give as their source's.
    pub(super) number: u32,
    pub(super) source: Source,
    pub(super) begins_with: Vec<Digest>,
    pub(super) days: Vec<DayEntry>,
}

/// One worker's place in a depot.
pub struct Bay<'a> {
    depot: &'a Depot,
    folder: TempDir,
    zone: Zone,
    spool: Spool,
}

impl Depot {
    /// Whether this process sees the folder that the writer made.
    pub fn is_visible(&self) -> bool {
        self.folder.is_dir()
    }

    /// The store's catalogue before the commit.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// A place for one source.
    pub fn bay(&self) -> Result<Bay<'_>> {
        let folder =
            TempDir::new_in(&self.folder).map_err(Error::io(&self.folder, "write in it"))?;
        let spool =
            Spool::new(Settings::default().memory_bytes, folder.path().to_owned(), Disk::default());
        Ok(Bay {
            depot: self,
            zone: zone_of(&Folder(self.store.clone()), &self.catalog)?,
            folder,
            spool,
        })
    }
}

impl Bay<'_> {
    /// The store's time zone.
    pub fn zone(&self) -> &Zone {
        &self.zone
    }

    /// The sink for the source.
    pub fn stage(&self) -> Stage<'_> {
        Stage::new(
            &self.spool,
            &self.zone,
            &self.depot.catalog,
            Settings::default().memory_bytes / 4,
        )
    }

    /// Writes the source's dates. `place` is its place among the commit's new sources.
    pub fn pack(self, staged: Staged, place: usize) -> Result<Parcel> {
        let (folder, disk) = (Folder(self.folder.path().to_owned()), Disk::default());
        let mut catalog = self.depot.catalog.clone();
        let number = (catalog.sources.len() + place) as u32;
        catalog.sources.resize(number as usize + 1, staged.source.clone());
        disk.create_folder(&folder.log())?;
        let (mut days, mut roster) = (Vec::<DayEntry>::new(), RosterDraft::new(Roster::default()));
        for (&date, lists) in &staged.lists {
            let mut runs = BTreeMap::new();
            lists.iter().try_for_each(|&list| read_list(&self.spool, list, number, &mut runs))?;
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
                previous: previous.as_ref(),
                stored: &[],
            };
            days.push(
                self.spool
                    .scoped(|| writer.write(runs, carried_out(&days), &mut roster, &|_| {}))?,
            );
        }
        Ok(Parcel {
            folder: self.folder.keep(),
            number,
            source: staged.source,
            begins_with: staged.begins_with,
            days,
        })
    }
}
