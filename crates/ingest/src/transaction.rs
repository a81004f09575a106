//! The steps that every ingest takes, wherever its files are read.

use std::path::Path;
use std::sync::atomic::Ordering;

use firmquote_feeds::digest_of_file;
use firmquote_feeds::internal::{Transcript, orderbook_of, partitions_of};
use firmquote_model::text::counted;
use firmquote_store::{Admission, Catalog, Label, Replace, Settings, Store, Writer};

use crate::fix_log::FixFiles;
use crate::notes::Notes;
use crate::request::{Extras, Ingested};
use crate::source::{OpenSource, Source};
use crate::{Error, Progress, Report, Request};

/// An ingest that holds its store open, and has not yet committed.
pub(crate) struct Transaction<'a> {
    pub(crate) writer: Writer,
    pub(crate) notes: Notes,
    pub(crate) fix: FixFiles,
    /// Each new FIX file's index in `files`, and its number. It has no events until the commit.
    unread: Vec<(usize, u32)>,
    request: &'a Request,
    progress: &'a Progress,
    files: Vec<(String, Admission)>,
    sources_before: usize,
    /// Whether a stored file must be read again all the same.
    reads_again: bool,
}

impl<'a> Transaction<'a> {
    /// Opens the store. A new one may take its time zone from the format of the `first` source. A
    /// pipe opens only once, so that source is then returned open.
    pub(crate) fn begin(
        store: &Path,
        request: &'a Request,
        extras: &Extras,
        first: &Source,
        notes: Notes,
        progress: &'a Progress,
    ) -> Result<(Self, Option<OpenSource>), Error> {
        let needs_zone = request.settings.zone.is_none() && !Store::has_commit_at(store);
        let first = if needs_zone {
            Some(first.open(request.format, Some(Vec::new()), progress.read.clone())?)
        } else {
            None
        };
        let settings = Settings {
            default_zone: first.as_ref().and_then(OpenSource::zone),
            disk: request.settings.disk.clone().stopped_by(progress.read.stop.clone()),
            ..request.settings.clone()
        };
        let mut writer = Writer::open(store, settings)?;
        if extras.complete {
            writer.vouch();
        }
        let sources_before = writer.catalog().sources.len();
        let reads_again = extras.complete || request.replace != Replace::Nothing;
        Ok((
            Self {
                writer,
                notes,
                fix: FixFiles::new(request.temporary),
                unread: Vec::new(),
                request,
                progress,
                files: Vec::new(),
                sources_before,
                reads_again,
            },
            first,
        ))
    }

    /// Knows a stored file by its hash alone, which is many times quicker than reading its events.
    pub(crate) fn recognise(&self, source: &Source) -> Option<Admission> {
        let path = source.path()?;
        let size = source.size()?;
        let stored = &self.writer.catalog().sources;
        let may_be_stored = stored.iter().any(|stored| stored.file.size == size);
        // In other folders, the same bytes may be of another date, symbol or account.
        if !may_be_stored || self.reads_again || !partitions_of(path).is_empty() {
            return None;
        }
        let digest = digest_of_file(path).ok()?;
        // Under another name, the same bytes may be of another date or symbol.
        let mut copies = stored.iter().filter(|it| it.file == digest || it.content == digest);
        if copies.any(|copy| copy.is_placed_by_name() && copy.name != source.name()) {
            return None;
        }
        self.writer.recognise(digest)
    }

    /// Enters in the report what became of a source.
    pub(crate) fn record(&mut self, name: String, admission: Admission) {
        if let Admission::Known(old) = &admission {
            self.note_other_options(&name, old);
            self.note_new_orderbook(&name, old);
        }
        self.files.push((name, admission));
    }

    /// Takes a FIX file into the coming commit, and enters it in the report.
    pub(crate) fn admit_fix(&mut self, label: &Label, transcript: Transcript) -> Result<(), Error> {
        let (admission, number) =
            self.fix.admit(&mut self.writer, label, transcript, &self.request.replace)?;
        self.unread.extend(number.map(|number| (self.files.len(), number)));
        self.record(label.name.clone(), admission);
        Ok(())
    }

    /// Points out that a stored source keeps the reading that it had, whatever the options are now.
    fn note_other_options(&mut self, name: &str, old: &str) {
        let flags = self.request.options.flags();
        let is_read_alike = (self.writer.catalog().live_sources())
            .any(|(_, stored)| stored.name == old && stored.flags == flags);
        if !flags.is_empty() && !is_read_alike {
            self.notes.caution(format!(
                "{name}: it was not stored with {flags}; `replace = {old}` reads it again"
            ));
        }
    }

    /// Points out that a LOBSTER file was stored without the orderbook file that is now beside it.
    fn note_new_orderbook(&mut self, name: &str, old: &str) {
        let is_without = (self.writer.catalog().live_sources())
            .any(|(_, stored)| stored.name == old && stored.format == "lobster");
        if is_without && orderbook_of(Path::new(name)).is_some() {
            self.notes.caution(format!(
                "{name}: it was stored without its orderbook file; `replace = {old}` reads the two together"
            ));
        }
    }

    pub(crate) fn commit(self) -> Result<Ingested, Error> {
        let Self {
            mut writer, mut notes, fix, unread, progress, mut files, sources_before, ..
        } = self;
        let joined = fix.read(&mut writer, &progress.read.stop)?;
        notes.append(joined.notes);
        if let Some(&first) = joined.read_again.first() {
            let count = counted(joined.read_again.len() as u64, "stored FIX file");
            let first = &writer.catalog().sources[first as usize].name;
            notes.inform(format!(
                "{count} read again as one log with the new; the first is {first}"
            ));
        }
        for (at, number) in unread {
            count_events(&mut files[at].1, number, writer.catalog());
        }
        let new_sources = &writer.catalog().sources[sources_before..];
        let new_events = new_sources.iter().map(|source| source.events).sum();
        progress.events.store(new_events, Ordering::Relaxed);
        let committed = writer.commit(&|events| {
            progress.events_written.fetch_add(events, Ordering::Relaxed);
        })?;
        let report = Report { files, notes: notes.all, sources_before, committed };
        Ok(Ingested { report, cautions: notes.cautions, read_again: joined.read_again })
    }
}

/// Gives the admission of a source the events that the source has turned out to have.
fn count_events(admission: &mut Admission, number: u32, catalog: &Catalog) {
    let all = catalog.sources[number as usize].events;
    match admission {
        Admission::Added(events) | Admission::Replaced(_, events) => *events = all,
        Admission::Grown(_, events) => {
            let is_its_beginning = |it: &&firmquote_store::Source| {
                it.retired.is_some_and(|retired| retired.by == number)
            };
            *events = all.saturating_sub(
                catalog.sources.iter().filter(is_its_beginning).map(|it| it.events).sum(),
            );
        }
        Admission::Known(_) | Admission::Superseded(_) => {}
    }
}
