//! Deciding which dates a commit must write, and from what.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use firmquote_model::Date;

use super::day_summary::carried_out;
use super::day_writer::{DayWriter, StoredLog};
use super::spool::Extent;
use super::stage::read_list;
use super::writer::Writer;
use crate::aliases::Links;
use crate::folder::Folder;
use crate::roster::RosterDraft;
use crate::{Day, DayEntry, Result};

/// A date's new events.
#[derive(Default)]
pub(super) struct Pending {
    pub(super) lists: Vec<StagedList>,
    pub(super) logs: Vec<ConvertedLog>,
}

/// A list of one source's runs, in the spool.
pub(super) struct StagedList {
    pub(super) source: u32,
    pub(super) extent: Extent,
}

/// One source's log for a date, in a worker's folder.
pub(super) struct ConvertedLog {
    pub(super) source: u32,
    pub(super) folder: Folder,
    pub(super) entry: DayEntry,
    /// Whether the worker gave the events the number that their source turned out to have.
    pub(super) has_true_number: bool,
}

impl Writer {
    /// Writes each date that has new events, and each whose carry or links have changed.
    pub(super) fn write_days(
        &self,
        damaged: &BTreeSet<Date>,
        roster: &mut RosterDraft,
        progress: &dyn Fn(u64),
    ) -> Result<Vec<DayEntry>> {
        let folder = &self.lock.folder;
        let live = self.catalog.live_sources().flat_map(|(_, source)| &source.dates);
        let with_events: BTreeSet<_> = live.copied().collect();
        let mut dates = with_events.clone();
        dates.extend(self.catalog.days.iter().map(|day| day.date));
        let mut days: Vec<DayEntry> = Vec::new();
        let all_links = Links::by_date(&self.catalog, &self.zone);
        let no_links = Links::default();
        let packing = self.packing();
        let day_modifies = Arc::new(self.provenance.day_modifies());
        let nothing_pending = Pending::default();
        for date in dates {
            let carried_in = carried_out(&days);
            let links = all_links.get(&date);
            let stored = self.catalog.day(date).filter(|_| !damaged.contains(&date));
            let pending = self.pending.get(&date);
            if let Some(stored) = stored
                && pending.is_none()
                && stored.carried_in == carried_in
                && self.stored_links.get(&date) == links
            {
                days.push(stored.clone());
                continue;
            }
            let mut logs = Vec::new();
            if let Some(entry) = stored {
                let day = Day::open(folder, entry)?;
                count_in_roster(&day, roster, -1)?;
                logs.push(StoredLog { day, source: None });
            }
            if !with_events.contains(&date) {
                continue;
            }
            let Pending { lists, logs: converted } = pending.unwrap_or(&nothing_pending);
            // A worker's log that is all there is of the date can be taken as it is.
            if let [only] = &converted[..]
                && logs.is_empty()
                && lists.is_empty()
                && only.has_true_number
                && links.is_none()
                && only.entry.carried_in == carried_in
                && !damaged.contains(&date)
            {
                let day = Day::open(&only.folder, &only.entry)?;
                count_in_roster(&day, roster, 1)?;
                self.settings.disk.rename(&day.path, &folder.day(date, only.entry.commit))?;
                progress(only.entry.events);
                days.push(only.entry.clone());
                continue;
            }
            for log in converted {
                let day = Day::open(&log.folder, &log.entry)?;
                logs.push(StoredLog { day, source: Some(log.source) });
            }
            let mut staged = BTreeMap::new();
            for &StagedList { source, extent } in lists {
                if self.catalog.sources[source as usize].retired.is_none() {
                    read_list(&self.spool, extent, source, &mut staged)?;
                }
            }
            let previous = days.last().map(|entry| Day::open(folder, entry)).transpose()?;
            let writer = DayWriter {
                folder,
                disk: &self.settings.disk,
                spool: &self.spool,
                zone: &self.zone,
                catalog: &self.catalog,
                first_checked_source: if self.settings.allow_repeats {
                    u32::MAX
                } else {
                    self.stored_sources().len() as u32
                },
                packing,
                date,
                links: links.unwrap_or(&no_links),
                day_modifies: &day_modifies,
                previous: previous.as_ref(),
                stored: &logs,
                read_again: &self.read_again,
            };
            days.push(self.spool.scoped(|| writer.write(staged, carried_in, roster, progress))?);
        }
        Ok(days)
    }
}

pub(super) fn count_in_roster(day: &Day, roster: &mut RosterDraft, step: i32) -> Result<()> {
    for listing in &day.index {
        let accounts = day.segment(listing)?.head.accounts;
        roster.count(
            &listing.symbol,
            accounts.iter().filter(|it| it.had_orders).map(|it| it.name),
            step,
        );
    }
    Ok(())
}
