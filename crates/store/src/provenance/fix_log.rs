//! What a store keeps of its FIX files, so that it can read them again as one log.
//!
//! The store does not look inside transcripts and checkpoints. They are the FIX reader's.

use std::collections::BTreeMap;

use firmquote_model::Date;
use serde::{Deserialize, Serialize};

use super::SourceLoss;
use crate::attachment::Attachment;

/// The store's FIX files, and the state of their log after each date.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FixLog {
    /// The version of the reader that made the checkpoints.
    pub reader_version: u32,
    /// Whether they were made with no FIX source outside the log, such as one of format version 1.
    pub is_whole: bool,
    /// By the number of each live source that is part of the log.
    pub files: BTreeMap<u32, FixFile>,
    /// Each date on which the log has messages.
    pub dates: BTreeMap<Date, FixDate>,
    /// By source, a digest of what the end of the log gave it.
    pub end_digests: BTreeMap<u32, u64>,
    /// The losses that the next file may well undo, each with its source.
    pub open_losses: Vec<(u32, SourceLoss)>,
}

/// One file of the log.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FixFile {
    /// Its messages. A store that is thrown away does not keep them.
    pub transcript: Option<Attachment>,
    /// The dates on which it has any.
    pub dates: Vec<Date>,
    /// The pairs of parties that talk in it.
    pub connections: Vec<String>,
}

/// One date of the log.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FixDate {
    /// The reader's state at the date's end. A store that is thrown away does not keep it.
    pub checkpoint: Option<Attachment>,
    /// By source, a digest of what the date gave it.
    pub digests: BTreeMap<u32, u64>,
}

impl FixLog {
    /// Every transcript and checkpoint.
    pub(crate) fn attachments(&self) -> impl Iterator<Item = &Attachment> {
        let transcripts = self.files.values().filter_map(|file| file.transcript.as_ref());
        transcripts.chain(self.dates.values().filter_map(|date| date.checkpoint.as_ref()))
    }
}
