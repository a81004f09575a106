//! A writer's part in reading FIX files as one log.
//!
//! A FIX file's events depend on the files before it. So it is admitted unread, and is given its
//! events once all the files of the commit are known. A stored file may be given new events too.

use std::collections::btree_map::Entry;
use std::fs::File;
use std::ops::Range;
use std::path::PathBuf;

use firmquote_model::{Date, Digest, Fingerprint, Timestamp};

use super::admit::{Admission, Candidate, Replace};
use super::rebuild::is_sound;
use super::stage::{Label, Stage, Staged, beginnings};
use super::writer::Writer;
use crate::attachment::{Attachment, AttachmentKind};
use crate::provenance::{FixLog, SourceFacts};
use crate::{Error, Result, Source};

/// A file of attachments that the coming commit is writing.
pub(super) struct OpenAttachments {
    pub(super) file: File,
    pub(super) path: PathBuf,
    len: u64,
}

#[doc(hidden)]
impl Writer {
    /// The FIX log as it was stored, or as it has since been set.
    pub fn fix_log(&self) -> &FixLog {
        &self.provenance.fix_log
    }

    /// Puts a FIX log in place of the stored one.
    pub fn set_fix_log(&mut self, log: FixLog) {
        self.has_other_change |= log != self.provenance.fix_log;
        self.provenance.fix_log = log;
    }

    /// Takes a FIX file into the coming commit with no events, unless the store has it. It has
    /// messages on `dates`, sent within `span`. Also returns its number, if it is live.
    pub fn admit_unread(
        &mut self,
        label: &Label,
        dates: Vec<Date>,
        [first, last]: [Timestamp; 2],
        replace: &Replace,
    ) -> Result<(Admission, Option<u32>)> {
        let source = label.source(0, (first, last), dates);
        let facts = SourceFacts { is_joined: true, ..SourceFacts::default() };
        let begins_with = beginnings(self.stored_sources(), &label.fingerprint);
        let candidate = Candidate { source: &source, facts: &facts, begins_with: &begins_with };
        self.admit_candidate(&candidate, replace, |_, _| {})
    }

    /// Ends a stage of all of an admitted source's events. They are to be given to
    /// [`give_events`](Self::give_events).
    pub fn finish_again(&self, number: u32, stage: Stage<'_>) -> Result<Staged> {
        let source = &self.catalog.sources[number as usize];
        stage.finish(Label {
            name: source.name.clone(),
            format: source.format.clone(),
            flags: source.flags.clone(),
            synthetic: source.synthetic,
            unit: source.unit,
            fingerprint: Fingerprint {
                file: source.file,
                content: source.content,
                prefixes: Vec::new(),
            },
        })
    }

    /// Gives an admitted source these events, in place of any that it has. If there are none, it
    /// lies within `span`.
    pub fn give_events(&mut self, number: u32, staged: Staged, span: [Timestamp; 2]) {
        let Staged { mut source, facts, lists, .. } = staged;
        if source.events == 0 {
            [source.first, source.last] = span;
        }
        let old: Source = std::mem::replace(&mut self.catalog.sources[number as usize], source);
        let stored = &mut self.provenance.sources[number as usize];
        *stored = SourceFacts { is_complete: stored.is_complete, is_joined: true, ..facts };
        if (number as usize) < self.stored_sources().len() {
            self.read_again.insert(number);
            for date in old.dates {
                self.pending.entry(date).or_default();
            }
        }
        Self::add_lists(number, lists, &mut self.pending);
        self.has_other_change = true;
    }

    /// Whether a stored source's transcript, or the log of one of its dates, is damaged.
    pub fn is_damaged(&self, number: u32) -> Result<bool> {
        let folder = &self.lock.folder;
        let transcript = self.fix_log().files.get(&number).and_then(|it| it.transcript.as_ref());
        let mut is_damaged = transcript.is_some_and(|it| it.check(folder).is_err());
        for entry in self.catalog.sources[number as usize]
            .dates
            .iter()
            .filter_map(|&it| self.catalog.day(it))
        {
            is_damaged |= !is_sound(folder, entry)?;
        }
        Ok(is_damaged)
    }

    /// Reads a stored attachment, and checks its hash.
    pub fn read_attachment(&self, attachment: &Attachment) -> Result<Vec<u8>> {
        attachment.read(&self.lock.folder)
    }

    /// The file of a stored attachment, and its bytes within that.
    pub fn place_of(&self, attachment: &Attachment) -> (PathBuf, Range<u64>) {
        attachment.place(&self.lock.folder)
    }

    /// Has the coming commit keep some bytes.
    pub fn attach(
        &mut self,
        kind: AttachmentKind,
        pieces: impl Iterator<Item = std::io::Result<Vec<u8>>>,
    ) -> Result<Attachment> {
        let commit = self.catalog.commit() + 1;
        let disk = &self.settings.disk;
        if self.attachments.is_empty() {
            self.begin()?;
        }
        let open = match self.attachments.entry(kind) {
            Entry::Occupied(open) => open.into_mut(),
            Entry::Vacant(vacant) => {
                let path = self.lock.folder.attachments(kind, commit);
                vacant.insert(OpenAttachments { file: disk.create(&path)?, path, len: 0 })
            }
        };
        let mut hasher = blake3::Hasher::new();
        for piece in pieces {
            let piece = piece.map_err(Error::io(&open.path, "copy a temporary file into it"))?;
            hasher.update(&piece);
            disk.write(&open.file, &open.path, &piece)?;
        }
        let digest = Digest { size: hasher.count(), hash: hasher.finalize().into() };
        let attachment = Attachment { kind, commit, offset: open.len, digest };
        open.len += digest.size;
        Ok(attachment)
    }
}
