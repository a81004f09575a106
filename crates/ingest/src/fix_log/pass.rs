//! One pass over the dates of a FIX log that an ingest may change.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use firmquote_feeds::internal::{
    Checkpoint, Digests, JoinedLog, Scratch, Stretch, Transcript, Wanted, no_room,
};
use firmquote_feeds::{Origin, Summary};
use firmquote_model::internal::Loss;
use firmquote_model::{Date, Stop, Timestamp, Unit};
use firmquote_store::internal::{Attachment, FixFile, SourceLoss};
use firmquote_store::{Stage, Staged, Writer};

use crate::Error;

/// Where a checkpoint is.
#[derive(Clone)]
pub(super) enum State {
    Stored(Attachment),
    New(Stretch),
}

/// A source that has been read whole.
pub(super) struct ReadSource {
    pub(super) staged: Staged,
    pub(super) summary: Summary,
    /// When its first and its last message were sent.
    pub(super) span: [Timestamp; 2],
}

/// What a pass has found.
#[derive(Default)]
pub(super) struct Pass {
    pub(super) sources: BTreeMap<u32, ReadSource>,
    /// Every date of the log, whether it was read or not.
    pub(super) dates: BTreeMap<Date, (State, Digests)>,
    pub(super) end_digests: Digests,
    pub(super) open_losses: Vec<(u32, SourceLoss)>,
}

/// All that a pass needs.
pub(super) struct Reading<'r> {
    pub(super) writer: &'r Writer,
    pub(super) files: &'r BTreeMap<u32, FixFile>,
    pub(super) given: &'r BTreeMap<u32, Transcript>,
    pub(super) scratch: &'r Scratch,
    /// The sources whose events are to be staged.
    pub(super) wanted: BTreeSet<u32>,
    pub(super) is_whole: bool,
    /// With `false`, every date is read.
    pub(super) trusts_checkpoints: bool,
    pub(super) stop: &'r Stop,
}

/// Why a pass has stopped.
enum Halt {
    Failed(Error),
    /// A stored checkpoint is damaged. Reading every date makes it anew.
    LostCheckpoint,
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

/// The sum of each source's digests.
fn totals<'d>(all: impl Iterator<Item = &'d Digests>) -> Digests {
    let mut totals = Digests::new();
    for (&source, &digest) in all.flatten() {
        let total = totals.entry(source).or_default();
        *total = total.wrapping_add(digest);
    }
    totals
}

impl Reading<'_> {
    /// Makes passes until each source that has changed has been staged. Only the first shows which
    /// of the stored ones have, so there is a second if any has.
    pub(super) fn until_settled(&mut self) -> Result<Pass, Error> {
        let stored = self.writer.fix_log();
        let before =
            totals(stored.dates.values().map(|date| &date.digests).chain([&stored.end_digests]));
        loop {
            let pass = match self.pass() {
                Ok(pass) => pass,
                Err(Halt::Failed(error)) => return Err(error),
                Err(Halt::LostCheckpoint) => {
                    self.trusts_checkpoints = false;
                    continue;
                }
            };
            let after =
                totals(pass.dates.values().map(|(_, digests)| digests).chain([&pass.end_digests]));
            let count = self.wanted.len();
            self.wanted.extend(
                self.files.keys().filter(|&source| before.get(source) != after.get(source)),
            );
            if self.wanted.len() == count {
                return Ok(pass);
            }
        }
    }

    fn name(&self, source: u32) -> String {
        self.writer
            .catalog()
            .sources
            .get(source as usize)
            .map(|it| it.name.clone())
            .unwrap_or_default()
    }

    fn unreadable(&self, source: u32, cause: impl std::fmt::Display) -> firmquote_feeds::Error {
        let message = format!(
            "the store's copy of its messages cannot be read ({cause}); ingest the file again with `replace`"
        );
        firmquote_feeds::Error { place: self.name(source), message }
    }

    fn transcript(&self, source: u32) -> Result<Transcript, firmquote_feeds::Error> {
        if let Some(given) = self.given.get(&source) {
            return Ok(given.clone());
        }
        let attachment = self.files[&source].transcript.as_ref();
        let attachment = attachment.ok_or_else(|| self.unreadable(source, "it was not kept"))?;
        let (path, range) = self.writer.place_of(attachment);
        Transcript::open(Stretch::of_file(&path, range))
            .map_err(|error| self.unreadable(source, error))
    }

    fn checkpoint(&self, state: Option<&State>) -> Result<Checkpoint, Halt> {
        let bytes = match state {
            None => Vec::new(),
            Some(State::Stored(it)) => {
                self.writer.read_attachment(it).map_err(|_| Halt::LostCheckpoint)?
            }
            Some(State::New(bytes)) => bytes.read().map_err(no_room)?,
        };
        Ok(Checkpoint::from_bytes(bytes))
    }

    /// The sources that have messages on each date, in an order that rests only on their content.
    fn sources_by_date(&self) -> BTreeMap<Date, Vec<u32>> {
        let mut sources: Vec<_> = self.files.keys().copied().collect();
        sources.sort_by_key(|&source| self.writer.catalog().sources[source as usize].content.hash);
        let mut by_date = BTreeMap::<_, Vec<_>>::new();
        for source in sources {
            for &date in &self.files[&source].dates {
                by_date.entry(date).or_default().push(source);
            }
        }
        by_date
    }

    fn pass(&self) -> Result<Pass, Halt> {
        let catalog = self.writer.catalog();
        let by_date = self.sources_by_date();
        let at_once = by_date
            .values()
            .map(|it| it.iter().filter(|it| self.wanted.contains(it)).count())
            .max();
        let mut whole = BTreeMap::new();
        for &source in &self.wanted {
            whole.insert(
                source,
                (Origin::Memory(self.name(source), Default::default()), self.transcript(source)?),
            );
        }
        let wanted = whole.iter().map(|(&source, (origin, transcript))| Wanted {
            source,
            origin,
            transcript,
            sink: self.writer.stage(at_once.unwrap_or(1)),
        });
        let describe = |source: u32| {
            let unit = catalog.sources.get(source as usize).map_or(Unit::Line, |it| it.unit);
            (self.name(source), unit)
        };
        let mut log =
            JoinedLog::new(self.writer.zone(), wanted.collect(), &describe, self.is_whole);
        log.stop = self.stop.clone();

        let mut pass = Pass::default();
        self.read_dates(&mut log, &by_date, &whole, &mut pass)?;
        let last = self.checkpoint(pass.dates.values().next_back().map(|(state, _)| state))?;
        pass.end_digests =
            log.end(&last, &mut |source, loss| pass.open_losses.push((source, lasting(&loss))))?;
        for (&source, (_, transcript)) in &whole {
            if let Some((stage, summary)) = log.finish(source) {
                let staged = self.writer.finish_again(source, stage)?;
                pass.sources
                    .insert(source, ReadSource { staged, summary, span: transcript.span() });
            }
        }
        Ok(pass)
    }

    /// Reads each date whose messages or whose morning's state has changed, or that gives a wanted
    /// source anything.
    fn read_dates(
        &self,
        log: &mut JoinedLog<'_, Stage<'_>>,
        by_date: &BTreeMap<Date, Vec<u32>>,
        whole: &BTreeMap<u32, (Origin, Transcript)>,
        pass: &mut Pass,
    ) -> Result<(), Halt> {
        let stored = self.writer.fix_log();
        let gone = stored.files.iter().filter(|(source, _)| !self.files.contains_key(source));
        let lost_a_file: BTreeSet<_> = gone.flat_map(|(_, file)| &file.dates).collect();
        let dates: BTreeSet<_> = by_date.keys().chain(stored.dates.keys()).copied().collect();
        // The transcripts that are only looked at, while they have dates to come.
        let mut others = BTreeMap::<u32, Transcript>::new();
        let mut is_as_stored = true;
        for date in dates {
            let Some(sources) = by_date.get(&date) else {
                is_as_stored = false;
                continue;
            };
            let kept = stored.dates.get(&date).filter(|_| self.trusts_checkpoints);
            let kept = kept.and_then(|kept| Some((kept.checkpoint.as_ref()?, &kept.digests)));
            if let Some((checkpoint, digests)) = kept
                && is_as_stored
                && !lost_a_file.contains(&date)
                && !sources.iter().chain(digests.keys()).any(|source| self.wanted.contains(source))
            {
                pass.dates.insert(date, (State::Stored(checkpoint.clone()), digests.clone()));
                continue;
            }
            others.retain(|source, _| self.files[source].dates.last() >= Some(&date));
            for &source in sources.iter().filter(|source| !whole.contains_key(source)) {
                if let Entry::Vacant(slot) = others.entry(source) {
                    slot.insert(self.transcript(source)?);
                }
            }
            let transcript =
                |source: &u32| whole.get(source).map_or_else(|| &others[source], |(_, it)| it);
            let transcripts: Vec<_> =
                sources.iter().map(|source| (*source, transcript(source))).collect();
            let before =
                self.checkpoint(pass.dates.values().next_back().map(|(state, _)| state))?;
            let (after, digests) = log.read_date(date, &before, &transcripts)?;
            for &source in sources.iter().filter(|it| self.files[it].dates.last() == Some(&date)) {
                log.sink(source).map(Stage::flush).transpose()?;
            }
            let same = kept.map(|(checkpoint, _)| checkpoint).filter(|it| it.holds(after.bytes()));
            is_as_stored = same.is_some();
            let state = match same {
                Some(checkpoint) => State::Stored(checkpoint.clone()),
                None => State::New(self.scratch.put(after.bytes()).map_err(no_room)?),
            };
            pass.dates.insert(date, (state, digests));
        }
        Ok(())
    }
}

/// A loss as the store keeps it. One with no end lasts for ever.
fn lasting(loss: &Loss<'_>) -> SourceLoss {
    SourceLoss {
        kind: loss.kind,
        span: loss.from.unwrap_or_default()..=loss.until.unwrap_or(Timestamp(i64::MAX)),
        symbol: loss.symbol.map(Into::into),
        account: loss.account.map(Into::into),
        count: 1,
        position: loss.position,
        detail: loss.detail.to_owned(),
    }
}
