//! All that one date of a log leaves to the next.

use firmquote_model::Date;

use super::log::Log;
use super::scratch::{compress, decompress};
use crate::reports::{Output, Place, SavedTrackers, Scope, Trackers};

/// A log's state at one midnight. The same state always has the same bytes.
///
/// A store keeps these only to save work. They are of no use to a release that reads FIX in
/// another way, which reads the whole log again instead.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Checkpoint(Vec<u8>);

impl Checkpoint {
    /// Raise this whenever a message is read in another way, or the state gains or loses a field.
    pub const VERSION: u32 = 2;

    /// A checkpoint from its [`bytes`](Self::bytes).
    pub fn from_bytes(bytes: Vec<u8>) -> Self {
        Self(bytes)
    }

    /// The bytes to store. There are none before a log's first date.
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub(super) fn of(log: &mut Log, carried: &SavedTrackers) -> Self {
        log.keep_only(carried);
        let state =
            postcard::to_extend(&(&*log, carried), Vec::new()).expect("memory takes any value");
        Self(compress(&state, 1).expect("memory takes any bytes"))
    }

    /// The state, unless the bytes are no checkpoint.
    pub(super) fn state(&self) -> Option<(Log, SavedTrackers)> {
        if self.0.is_empty() {
            return Some(Default::default());
        }
        postcard::from_bytes(&decompress(&self.0).ok()?).ok()
    }

    /// Begins a date, whose first message is at `first`. Every date begins from bytes, so that a
    /// log that is read at once and one that is read a date at a time cannot differ.
    pub(super) fn open(
        &self,
        date: Date,
        first: Place,
        scope: Scope,
        output: &mut dyn Output,
    ) -> crate::reading::Result<(Log, Trackers)> {
        let unreadable = || {
            output
                .error_at(first, "the store's state of the FIX log before this date cannot be read")
        };
        let (mut log, carried) = self.state().ok_or_else(unreadable)?;
        log.open(output.zone().day(date), &carried);
        Ok((log, Trackers::open(carried, date, first, scope, output)))
    }
}
