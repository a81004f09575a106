//! Reading an ingest's FIX files as one log with those that the store has.
//!
//! The reading begins at the last midnight before a new file, from the store's checkpoint. It ends
//! once the checkpoints are as they were. A stored file is given new events only if they differ,
//! which digests show without its old events being read.

mod pass;

use std::collections::{BTreeMap, BTreeSet};

use firmquote_feeds::internal::{Checkpoint, Scratch, Transcript};
use firmquote_model::Stop;
use firmquote_store::internal::{AttachmentKind, FixDate, FixFile, FixLog};
use firmquote_store::{Admission, Label, Replace, Source, Writer};

use self::pass::{Pass, Reading, State};
use crate::Error;
use crate::notes::Notes;

/// The FIX files that an ingest has been given.
pub(crate) struct FixFiles {
    pub(crate) scratch: Scratch,
    /// The store will be thrown away, so it need keep nothing for a later ingest.
    is_temporary: bool,
    /// By source number. A stored source is here only if it is given to mend the store.
    given: BTreeMap<u32, Transcript>,
    corrects: bool,
}

/// What came of reading the log.
#[derive(Default)]
pub(crate) struct Joined {
    pub(crate) notes: Notes,
    /// The stored sources that have been given other events or losses.
    pub(crate) read_again: Vec<u32>,
}

impl FixFiles {
    pub(crate) fn new(is_temporary: bool) -> Self {
        Self {
            scratch: Scratch::new(!is_temporary),
            is_temporary,
            given: BTreeMap::new(),
            corrects: false,
        }
    }

    /// Takes a file into the coming commit, unless the store has it. Also returns its number, if it
    /// is new. The admission counts no events, which the file does not have yet.
    pub(crate) fn admit(
        &mut self,
        writer: &mut Writer,
        label: &Label,
        transcript: Transcript,
        replace: &Replace,
    ) -> Result<(Admission, Option<u32>), Error> {
        let next_number = writer.catalog().sources.len() as u32;
        let (admission, number) =
            writer.admit_unread(label, transcript.dates(), transcript.span(), replace)?;
        let corrects = *replace != Replace::Nothing;
        self.corrects |= corrects;
        let Some(number) = number else { return Ok((admission, None)) };
        let is_stored = writer.fix_log().files.contains_key(&number);
        if number == next_number || corrects && is_stored && writer.is_damaged(number)? {
            self.given.insert(number, transcript);
        }
        Ok((admission, Some(number).filter(|&number| number == next_number)))
    }

    /// The files that the log has after the coming commit. Those that are given have no attachment.
    fn files(&self, writer: &Writer) -> BTreeMap<u32, FixFile> {
        let mut files = writer.fix_log().files.clone();
        for (&number, transcript) in &self.given {
            let file = FixFile {
                transcript: None,
                dates: transcript.dates(),
                connections: transcript.connections(),
            };
            files.insert(number, file);
        }
        files.retain(|&number, _| writer.catalog().sources[number as usize].retired.is_none());
        files
    }

    /// Reads the log wherever the coming commit changes it, and gives its files their events.
    pub(crate) fn read(mut self, writer: &mut Writer, stop: &Stop) -> Result<Joined, Error> {
        let files = self.files(writer);
        self.given.retain(|number, _| files.contains_key(number));
        let stored = writer.fix_log();
        let is_outside = |(number, source): (u32, &Source)| {
            source.format == "fix" && !files.contains_key(&number)
        };
        let is_whole = !writer.catalog().live_sources().any(is_outside);
        let is_alike = stored.reader_version == Checkpoint::VERSION && stored.is_whole == is_whole;
        let mut checkpoints = stored.dates.values().filter_map(|date| date.checkpoint.as_ref());
        let is_damaged = self.corrects && checkpoints.any(|it| writer.read_attachment(it).is_err());
        let trusts_checkpoints = is_alike && !is_damaged;
        let is_unchanged = self.given.is_empty() && files.len() == stored.files.len();
        if is_unchanged && (trusts_checkpoints || files.is_empty()) {
            return Ok(Joined::default());
        }

        let mut reading = Reading {
            writer,
            files: &files,
            given: &self.given,
            scratch: &self.scratch,
            wanted: self.given.keys().copied().collect(),
            is_whole,
            trusts_checkpoints,
            stop,
        };
        let pass = reading.until_settled()?;
        self.check_events(&pass, &files, writer)?;
        self.keep(pass, files, is_whole, writer)
    }

    /// Refuses a new file that gives no event, unless it is a piece of a longer log.
    fn check_events(
        &self,
        pass: &Pass,
        files: &BTreeMap<u32, FixFile>,
        writer: &Writer,
    ) -> Result<(), Error> {
        let mut files_of = BTreeMap::<&str, usize>::new();
        for connection in files.values().flat_map(|file| &file.connections) {
            *files_of.entry(connection).or_default() += 1;
        }
        let has_any_event = writer.catalog().live_sources().any(|(_, source)| source.events > 0)
            || pass.sources.values().any(|source| source.staged.events() > 0);
        for (number, transcript) in &self.given {
            let is_a_piece = files[number].connections.iter().any(|it| files_of[it.as_str()] > 1)
                || transcript.has_business() && files.len() > 1;
            // The rest of its log may come in a later ingest.
            let may_be_a_piece = !self.is_temporary && transcript.has_business();
            if pass.sources[number].staged.events() == 0
                && !(is_a_piece && has_any_event || may_be_a_piece)
            {
                let place = writer.catalog().sources[*number as usize].name.clone();
                return Err(
                    firmquote_feeds::Error { place, message: transcript.no_events() }.into()
                );
            }
        }
        Ok(())
    }

    /// Gives the writer all that a pass has found.
    fn keep(
        self,
        pass: Pass,
        mut files: BTreeMap<u32, FixFile>,
        is_whole: bool,
        writer: &mut Writer,
    ) -> Result<Joined, Error> {
        let mut joined = Joined::default();
        let stored: BTreeSet<_> = writer.fix_log().files.keys().copied().collect();
        for (number, source) in pass.sources {
            let name = writer.catalog().sources[number as usize].name.clone();
            if stored.contains(&number) {
                joined.read_again.push(number);
            } else {
                joined.notes.append(Notes::of_source(&name, &source.summary));
                if source.staged.events() == 0 {
                    joined.notes.inform(format!(
                        "{name}: it gives no event, and is kept as a piece of its log"
                    ));
                }
            }
            writer.give_events(number, source.staged, source.span);
        }
        for (number, transcript) in self.given.iter().filter(|_| !self.is_temporary) {
            let attachment = writer.attach(AttachmentKind::Transcript, transcript.pieces())?;
            files.entry(*number).and_modify(|file| file.transcript = Some(attachment));
        }
        let mut dates = BTreeMap::new();
        for (date, (state, digests)) in pass.dates {
            let checkpoint = match state {
                State::Stored(attachment) => Some(attachment),
                State::New(_) if self.is_temporary => None,
                State::New(bytes) => {
                    Some(writer.attach(AttachmentKind::Checkpoint, [bytes.read()].into_iter())?)
                }
            };
            dates.insert(date, FixDate { checkpoint, digests });
        }
        writer.set_fix_log(FixLog {
            reader_version: Checkpoint::VERSION,
            is_whole,
            files,
            dates,
            end_digests: pass.end_digests,
            open_losses: pass.open_losses,
        });
        Ok(joined)
    }
}
