//! Reading one whole version of a store.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use firmquote_codec::Place;
use firmquote_model::internal::Declaration;
use firmquote_model::{Date, Flaw, Timestamp, Zone};

use crate::attachment::Attachment;
use crate::error::shown;
use crate::folder::Folder;
use crate::lock::Lock;
use crate::provenance::{
    DateSources, DayModifies, LiveSource, Losses, MakerIndex, Makers, Provenance, sources_by_date,
};
use crate::view::View;
use crate::{Catalog, Day, DayEntry, Error, Result, Roster};

/// What the sources of one date are known to lack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DateFlaws {
    /// The earliest time at which a source is cut short.
    pub cut_at: Option<Timestamp>,
    /// Rows that could not be read.
    pub skipped_rows: u64,
    /// Gaps in sequence numbers.
    pub sequence_gaps: u64,
}

/// What a store's sources say of themselves, ready to be looked up.
#[derive(Debug)]
pub struct SourceIndex {
    /// What is stored.
    pub provenance: Provenance,
    /// What the sources are known to lack.
    pub losses: Losses,
    /// What they show of each date.
    pub dates: BTreeMap<Date, DateSources>,
    makers: MakerIndex,
    pub(crate) day_modifies: Arc<DayModifies>,
    /// Why the venue removed what it did, by the place and time of the events.
    reasons: BTreeMap<(Place, Timestamp), String>,
}

impl SourceIndex {
    /// The registered makers.
    pub fn makers(&self) -> Makers<'_> {
        Makers { registrations: &self.provenance.registrations, index: &self.makers }
    }

    /// The reason for an event that the maker did not ask for by itself, if its source gave one.
    pub fn reason(&self, place: Place, time: Timestamp) -> Option<&str> {
        self.reasons.get(&(place, time)).map(String::as_str)
    }
}

fn reasons(live: &[LiveSource<'_>]) -> BTreeMap<(Place, Timestamp), String> {
    let mut reasons = BTreeMap::new();
    for source in live {
        for declaration in &source.facts.declarations {
            let (position, time, reason) = match declaration {
                Declaration::Removal(it) => (it.position, it.time, it.reason.as_str()),
                // Such a change begins a gap only by ending an excusal.
                Declaration::Standing(it) => (it.position, it.time, "end of excusal"),
                _ => continue,
            };
            reasons.insert((Place { source: source.number, position }, time), reason.to_owned());
        }
    }
    reasons
}

/// A store as it was when it was opened. A later ingest changes nothing that a `Store` sees.
#[derive(Debug)]
pub struct Store {
    pub(crate) folder: Folder,
    catalog: Catalog,
    zone: Zone,
    flaws: BTreeMap<Date, DateFlaws>,
    source_index: OnceLock<SourceIndex>,
    view: View,
    /// Keeps a writer from removing this version's files.
    _shared_lock: Option<Lock>,
}

impl Store {
    /// Whether `path` is a store's folder, sound or not.
    pub fn is_at(path: &Path) -> bool {
        Self::has_commit_at(path) || Folder(path.to_owned()).writer_lock().is_file()
    }

    /// Whether `path` is the folder of a store whose first ingest has finished.
    pub fn has_commit_at(path: &Path) -> bool {
        Folder(path.to_owned()).catalog().is_file()
    }

    /// Opens the store in the folder `path`.
    pub fn open(path: &Path) -> Result<Self> {
        let folder = Folder(path.to_owned());
        // Where locks are not to be had, a removed file is an error and never a wrong figure.
        let lock = File::open(folder.readers_lock()).ok().filter(|file| file.lock_shared().is_ok());
        let catalog = if path.is_dir() { Catalog::read(&folder)? } else { None };
        let Some(catalog) = catalog else {
            if path.is_dir() {
                folder.check_catalog_is_latest(None)?;
            }
            let state = if path.exists() { "is not a store" } else { "does not exist" };
            return Err(Error::Refused(format!("{} {state}; `ingest` makes one", shown(path))));
        };
        let zone = zone_of(&folder, &catalog)?;
        Ok(Self {
            flaws: flaws_by_date(&catalog, &zone),
            folder,
            catalog,
            zone,
            source_index: OnceLock::new(),
            view: View::default(),
            _shared_lock: lock.map(Lock),
        })
    }

    /// Opens the store as it was at `catalog`, which another process has open.
    pub fn open_version(path: &Path, catalog: Catalog) -> Result<Self> {
        let now = Self::open(path)?;
        if !now.catalog.commits.starts_with(&catalog.commits) {
            return Err(Error::Refused(format!(
                "{} is another store, or an older copy",
                shown(path)
            )));
        }
        Ok(Self { flaws: flaws_by_date(&catalog, &now.zone), catalog, ..now })
    }

    pub(crate) fn with_view(self, view: View) -> Self {
        Self { view, ..self }
    }

    pub(crate) fn view(&self) -> &View {
        &self.view
    }

    /// The store's folder.
    pub fn path(&self) -> &Path {
        &self.folder.0
    }

    /// What this version holds.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// The time zone in which the store's dates begin and end.
    pub fn zone(&self) -> &Zone {
        &self.zone
    }

    /// The store's first and last date.
    pub fn span(&self) -> Option<(Date, Date)> {
        Some((self.catalog.days.first()?.date, self.catalog.days.last()?.date))
    }

    /// Maps one date's log.
    pub fn day(&self, entry: &DayEntry) -> Result<Day> {
        Day::open(&self.folder, entry)
    }

    /// Reads the roster of symbols and accounts.
    pub fn roster(&self) -> Result<Roster> {
        Roster::read(&self.folder, &self.catalog)
    }

    /// What the sources say of themselves. It is read at the first call.
    #[doc(hidden)]
    pub fn source_index(&self) -> Result<&SourceIndex> {
        if let Some(index) = self.source_index.get() {
            return Ok(index);
        }
        let (_, provenance) =
            Roster::read_with_provenance(&self.folder, &self.catalog, &self.zone)?;
        let live = provenance.live(&self.catalog);
        let index = SourceIndex {
            losses: Losses::of_sources(&self.catalog, &provenance, &self.zone),
            dates: sources_by_date(&self.catalog, &live),
            reasons: reasons(&live),
            makers: MakerIndex::new(&provenance.registrations, &live),
            day_modifies: Arc::new(provenance.day_modifies()),
            provenance,
        };
        Ok(self.source_index.get_or_init(|| index))
    }

    /// Reads an attachment, and checks its hash.
    #[doc(hidden)]
    pub fn read_attachment(&self, attachment: &Attachment) -> Result<Vec<u8>> {
        attachment.read(&self.folder)
    }

    /// What the sources of `date` are known to lack.
    pub fn flaws(&self, date: Date) -> DateFlaws {
        self.flaws.get(&date).copied().unwrap_or_default()
    }
}

pub(crate) fn zone_of(folder: &Folder, catalog: &Catalog) -> Result<Zone> {
    let unknown = |_| Error::damaged(&folder.catalog(), None, "its time zone is unknown");
    catalog.zone.parse().map_err(unknown)
}

fn flaws_by_date(catalog: &Catalog, zone: &Zone) -> BTreeMap<Date, DateFlaws> {
    let mut flaws = BTreeMap::<Date, DateFlaws>::new();
    for time in catalog.breaks().into_iter().flat_map(|it| it.times) {
        flaws.entry(zone.local(time).0).or_default().sequence_gaps += 1;
    }
    for (_, source) in catalog.live_sources() {
        for tally in &source.flaws {
            for &(date, count) in &tally.dates {
                let flaws = flaws.entry(date).or_default();
                match tally.flaw {
                    Flaw::SkippedRow => {
                        flaws.skipped_rows = flaws.skipped_rows.saturating_add(count)
                    }
                    Flaw::SequenceGap => {
                        flaws.sequence_gaps = flaws.sequence_gaps.saturating_add(count)
                    }
                    _ => {}
                }
            }
        }
        let Some(cut_at) = source.cut_at else { continue };
        // A file sorted newest first loses only its oldest rows.
        for &date in source.dates.iter().take(if source.reversed { 1 } else { usize::MAX }) {
            if cut_at < zone.day(date).end {
                let known = &mut flaws.entry(date).or_default().cut_at;
                *known = Some(known.map_or(cut_at, |known| known.min(cut_at)));
            }
        }
    }
    flaws
}
