//! The one writer of a store, and its commit.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use firmquote_codec::{FORMAT_VERSION, Packing};
use firmquote_model::{Date, Digest, Zone};

use super::admit::{self, Admission, Candidate, Replace};
use super::days::{ConvertedLog, Pending, StagedList, count_in_roster};
use super::fix_files::OpenAttachments;
use super::rebuild::damaged_dates;
use super::remote_staging::{ConvertedSource, RemoteStaging};
use super::spool::{Extent, Spool};
use super::stage::{Stage, Staged};
use super::write_lock::WriteLock;
use crate::aliases::Links;
use crate::attachment::AttachmentKind;
use crate::error::shown;
use crate::folder::Folder;
use crate::provenance::{Losses, Provenance, check_identities};
use crate::roster::{self, RosterDraft};
use crate::store::zone_of;
use crate::{Catalog, Day, DayEntry, Disk, Error, Result, Roster, Source};

/// How a [`Writer`] writes.
#[derive(Clone)]
pub struct Settings {
    /// The time zone that the store has, or is to have.
    pub zone: Option<Zone>,
    /// The time zone of a new store if `zone` is not given.
    pub default_zone: Option<Zone>,
    /// Whether to compress from now on. `None` leaves the store's choice as it is.
    pub compress: Option<bool>,
    /// Whether a new source may hold the very same event as another.
    pub allow_repeats: bool,
    /// Whether the store is new, and will be audited once and thrown away. Such a store gets no
    /// record and no file hashes, so it cannot be verified, exported or added to.
    pub audit_only: bool,
    /// With `audit_only`, whether all accounts share one lane, because the audit names none.
    pub one_lane: bool,
    /// Staged events beyond this many bytes go to disk.
    pub memory_bytes: usize,
    /// The file system.
    pub disk: Disk,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            zone: None,
            default_zone: None,
            compress: None,
            allow_repeats: false,
            audit_only: false,
            one_lane: false,
            memory_bytes: 480 << 20,
            disk: Disk::default(),
        }
    }
}

/// What a commit did.
#[derive(Clone, Debug)]
pub struct Committed {
    /// The store's catalogue now.
    pub catalog: Catalog,
    /// The dates whose logs were written, in order.
    pub dates_written: Vec<Date>,
}

/// Adds sources to a store, all at once or not at all. A writer that is dropped changes nothing.
pub struct Writer {
    pub(super) zone: Zone,
    pub(super) settings: Settings,
    pub(super) spool: Spool,
    /// The stored catalogue, with the sources admitted since.
    pub(super) catalog: Catalog,
    /// The stored provenance, likewise.
    pub(super) provenance: Provenance,
    stored_roster: Roster,
    /// Whether each source that is admitted is vouched to be whole.
    pub(super) vouches: bool,
    /// Something has changed that takes a commit though no date does, such as a new vouch.
    pub(super) has_other_change: bool,
    /// Stored sources that have been given new events, in place of all that they had.
    pub(super) read_again: BTreeSet<u32>,
    pub(super) attachments: BTreeMap<AttachmentKind, OpenAttachments>,
    /// Stored sources that were read again to correct the store, with their events by date.
    resupplied: BTreeMap<u32, BTreeMap<Date, Pending>>,
    /// Some source was given to correct the store, so damaged dates are to be rebuilt.
    corrects: bool,
    stored_sources: usize,
    pub(super) stored_links: BTreeMap<Date, Links>,
    /// Each date that must be written.
    pub(super) pending: BTreeMap<Date, Pending>,
    pub(super) lock: WriteLock,
}

impl Writer {
    /// Locks the store in the folder `path`, or makes one there, and clears any leftovers.
    pub fn open(path: &Path, settings: Settings) -> Result<Self> {
        let lock = WriteLock::acquire(Folder(path.to_owned()), settings.disk.clone())?;
        let stored = lock.tidy()?;
        if settings.audit_only && stored.is_some() {
            return Err(Error::Refused(format!(
                "{} must be new to be for an audit only",
                shown(path)
            )));
        }
        let zone = match (&stored, &settings.zone) {
            (Some(catalog), given) => {
                let zone = zone_of(&lock.folder, catalog)?;
                if let Some(given) = given.as_ref().filter(|&given| *given != zone) {
                    return Err(Error::Refused(format!(
                        "{} has the time zone {zone}, not {given}",
                        shown(path)
                    )));
                }
                zone
            }
            (None, given) => given.clone().or(settings.default_zone.clone()).ok_or_else(|| {
                let advice = "pass `timezone`, such as `timezone = Europe/Bucharest`";
                Error::Refused(format!(
                    "{} is a new store and needs a time zone: {advice}",
                    shown(path)
                ))
            })?,
        };
        let mut catalog = stored
            .unwrap_or_else(|| Catalog { zone: zone.name().to_owned(), ..Catalog::default() });
        catalog.compress = settings.compress.unwrap_or(catalog.compress);
        let (stored_roster, provenance) = match catalog.commit() {
            0 => Default::default(),
            _ => Roster::read_with_provenance(&lock.folder, &catalog, &zone)?,
        };
        Ok(Self {
            provenance,
            stored_roster,
            vouches: false,
            has_other_change: false,
            read_again: BTreeSet::new(),
            attachments: BTreeMap::new(),
            resupplied: BTreeMap::new(),
            corrects: false,
            stored_links: Links::by_date(&catalog, &zone),
            zone,
            spool: Spool::new(settings.memory_bytes, path.to_owned(), settings.disk.clone()),
            settings,
            stored_sources: catalog.sources.len(),
            catalog,
            pending: BTreeMap::new(),
            lock,
        })
    }

    /// The store's time zone.
    pub fn zone(&self) -> &Zone {
        &self.zone
    }

    /// The catalogue, with the sources admitted so far.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// The admission of a file with this digest, if the store has already seen the file.
    pub fn recognise(&self, digest: Digest) -> Option<Admission> {
        admit::recognise(&self.catalog, digest)
    }

    /// A sink for one source, of `at_once` that are read side by side.
    pub fn stage(&self, at_once: usize) -> Stage<'_> {
        Stage::new(
            &self.spool,
            &self.zone,
            &self.catalog,
            self.settings.memory_bytes / 4 / at_once.max(1),
        )
    }

    /// Has each source that is admitted from now on recorded as whole for its dates.
    #[doc(hidden)]
    pub fn vouch(&mut self) {
        self.vouches = true;
    }

    /// Takes a staged source into the coming commit, unless the store has it.
    pub fn admit(&mut self, staged: Staged, replace: &Replace) -> Result<Admission> {
        let Staged { source, facts, begins_with, lists } = staged;
        let candidate = Candidate { source: &source, facts: &facts, begins_with: &begins_with };
        let add_events = |number, pending: &mut _| Self::add_lists(number, lists, pending);
        Ok(self.admit_candidate(&candidate, replace, add_events)?.0)
    }

    pub(super) fn add_lists(
        source: u32,
        lists: BTreeMap<Date, Vec<Extent>>,
        pending: &mut BTreeMap<Date, Pending>,
    ) {
        for (date, lists) in lists {
            let lists = lists.into_iter().map(|extent| StagedList { source, extent });
            let pending = &mut pending.entry(date).or_default().lists;
            pending.extend(lists);
            // A symbol's runs are taken in order of source.
            pending.sort_by_key(|list| list.source);
        }
    }

    /// The sources that the store had before the coming commit.
    pub(super) fn stored_sources(&self) -> &[Source] {
        &self.catalog.sources[..self.stored_sources]
    }

    /// If the candidate's events may be needed, `add_events` is given its number and where to put them.
    /// Also returns that number, if the candidate is live.
    pub(super) fn admit_candidate(
        &mut self,
        candidate: &Candidate<'_>,
        replace: &Replace,
        add_events: impl FnOnce(u32, &mut BTreeMap<Date, Pending>),
    ) -> Result<(Admission, Option<u32>)> {
        let next_number = self.catalog.sources.len() as u32;
        let (admission, number) =
            admit::admit(&mut self.catalog, &mut self.provenance.sources, candidate, replace)?;
        let Some(number) = number else { return Ok((admission, None)) };
        self.provenance.take_last_register();
        let is_complete = &mut self.provenance.sources[number as usize].is_complete;
        self.has_other_change |= self.vouches && !*is_complete;
        *is_complete |= self.vouches;
        let corrects = *replace != Replace::Nothing;
        self.corrects |= corrects;
        if number == next_number {
            add_events(number, &mut self.pending);
        } else if corrects && number < self.stored_sources as u32 && !candidate.facts.is_joined {
            let mut events = BTreeMap::new();
            add_events(number, &mut events);
            self.resupplied.insert(number, events);
        }
        Ok((admission, Some(number)))
    }

    /// Makes a folder in which other processes can convert sources for the coming commit.
    pub fn remote_staging(&self) -> Result<RemoteStaging> {
        let parent = self.lock.folder.remote_staging();
        self.settings.disk.create_folder(&parent)?;
        let failed = || Error::io(&parent, "write in it");
        let store = std::path::absolute(&self.lock.folder.0).map_err(failed())?;
        let folder = tempfile::tempdir_in(&parent).map_err(failed())?.keep();
        let folder = std::path::absolute(folder).map_err(failed())?;
        Ok(RemoteStaging { store, folder, catalog: self.catalog.clone() })
    }

    /// Takes a converted source into the coming commit, unless the store has it.
    pub fn admit_converted(
        &mut self,
        converted: ConvertedSource,
        replace: &Replace,
    ) -> Result<Admission> {
        let ConvertedSource { folder, number: given_number, source, facts, begins_with, days } =
            converted;
        let candidate = Candidate { source: &source, facts: &facts, begins_with: &begins_with };
        let admitted = self.admit_candidate(&candidate, replace, |number, pending| {
            for entry in days {
                let has_true_number = number == given_number;
                let log = ConvertedLog {
                    source: number,
                    folder: Folder(folder.clone()),
                    entry,
                    has_true_number,
                };
                pending.entry(log.entry.date).or_default().logs.push(log);
            }
        });
        Ok(admitted?.0)
    }

    /// Has the commit rewrite each date that is plain in a store now set to compress, or the
    /// reverse, and each that is in an earlier version of the format. Returns how many events
    /// those dates hold.
    pub fn convert(&mut self) -> u64 {
        let mut events = 0;
        for entry in &self.catalog.days {
            let is_old = || {
                Day::open(&self.lock.folder, entry).is_ok_and(|day| day.version() < FORMAT_VERSION)
            };
            if entry.compressed != self.catalog.compress || is_old() {
                self.pending.entry(entry.date).or_default();
                events += entry.events;
            }
        }
        events
    }

    /// Writes the affected dates and puts them in force. `progress` is told of events written.
    pub fn commit(mut self, progress: &dyn Fn(u64)) -> Result<Committed> {
        let commit = self.catalog.commit() + 1;
        for source in &self.catalog.sources {
            if source.retired.is_some_and(|retired| retired.commit == commit) {
                for &date in &source.dates {
                    self.pending.entry(date).or_default();
                }
            }
        }
        let damaged = self.schedule_rebuilds()?;
        if self.pending.is_empty() && !self.has_other_change {
            return Ok(Committed { catalog: self.catalog, dates_written: Vec::new() });
        }
        let first_changed = self.read_again.first().copied().unwrap_or(self.stored_sources as u32);
        check_identities(&self.provenance.live(&self.catalog), first_changed)?;
        self.begin()?;
        let mut roster = RosterDraft::new(std::mem::take(&mut self.stored_roster));
        if !damaged.is_empty() {
            // A damaged log cannot say which names to take out, so all are counted again.
            roster = RosterDraft::new(Roster::default());
            for entry in self.catalog.days.iter().filter(|day| !damaged.contains(&day.date)) {
                count_in_roster(&Day::open(&self.lock.folder, entry)?, &mut roster, 1)?;
            }
        }
        let days = self.write_days(&damaged, &mut roster, progress)?;
        self.provenance.rebuilt.extend(damaged.iter().map(|&date| (date, commit)));
        self.publish(days, roster)
    }

    /// Finds the damaged dates among those of the sources that were given to correct the store,
    /// and has the commit write them from those sources.
    fn schedule_rebuilds(&mut self) -> Result<BTreeSet<Date>> {
        if !self.corrects {
            return Ok(BTreeSet::new());
        }
        let resupplied = self.resupplied.values().flat_map(BTreeMap::keys);
        let dates = self.pending.keys().chain(resupplied).copied().collect();
        let at_hand = |number| {
            number >= self.stored_sources as u32
                || self.resupplied.contains_key(&number)
                || self.read_again.contains(&number)
        };
        let damaged = damaged_dates(&self.lock.folder, &self.catalog, &dates, at_hand)?;
        for (date, events) in std::mem::take(&mut self.resupplied).into_values().flatten() {
            if damaged.contains(&date) {
                let pending = self.pending.entry(date).or_default();
                pending.lists.extend(events.lists);
                pending.logs.extend(events.logs);
            }
        }
        // A symbol's runs are taken in order of source.
        for pending in self.pending.values_mut() {
            pending.lists.sort_by_key(|list| list.source);
        }
        Ok(damaged)
    }

    /// Marks the store as being written to.
    pub(super) fn begin(&self) -> Result<()> {
        let folder = &self.lock.folder;
        let disk = &self.settings.disk;
        disk.create(&folder.next_catalog())?;
        disk.create(&folder.readers_lock())?;
        disk.create_folder(&folder.log())?;
        disk.sync_folder(&folder.0)
    }

    pub(super) fn packing(&self) -> Packing {
        // Whether an order was carried across a loss can take the record to tell.
        let is_whole =
            || Losses::of_sources(&self.catalog, &self.provenance, &self.zone).is_empty();
        match (self.settings.audit_only && is_whole(), self.catalog.compress) {
            (true, _) if self.settings.one_lane => Packing::OneLane,
            (true, _) => Packing::LanesOnly,
            (_, true) => Packing::Compressed,
            _ => Packing::Plain,
        }
    }

    /// Puts a new version in force, whose logs have been written and synced.
    pub(super) fn publish(self, days: Vec<DayEntry>, roster: RosterDraft) -> Result<Committed> {
        let folder = &self.lock.folder;
        let disk = &self.settings.disk;
        let commit = self.catalog.commit() + 1;
        let roster = roster.finish().to_bytes(&self.provenance);
        for attachments in self.attachments.values() {
            disk.sync(&attachments.file, &attachments.path)?;
        }
        disk.write_whole(&folder.roster(commit), &roster)?;
        disk.sync_folder(&folder.log())?;

        let written = days.iter().filter(|day| day.commit == commit);
        let dates_written: Vec<_> = written.map(|day| day.date).collect();
        let mut catalog = Catalog { days, roster: roster::digest(&roster), ..self.catalog };
        catalog.seal(dates_written.len() as u64);
        disk.write_whole(&folder.next_catalog(), &catalog.to_bytes())?;
        disk.rename(&folder.next_catalog(), &folder.catalog())?;
        disk.sync_folder(&folder.0)?;
        if let Some(parent) = folder.0.parent().filter(|_| commit == 1) {
            disk.sync_folder(&Path::new(".").join(parent))?;
        }
        Ok(Committed { catalog, dates_written })
    }
}
