//! Logs of FIX 4.2, 4.4 and 5.0 messages, such as drop copies and trading sessions.
//!
//! The files of a log are read as one, in three steps:
//!
//! 1. Each file's messages are found and kept, by date, in a [`Transcript`].
//! 2. [`JoinedLog`] reads one date at a time, from all the files that have it. `log` takes the
//!    messages in the order in which they were sent, and makes items of them.
//! 3. The trackers of `reports` take the items in order of time, and make events of them.
//!
//! All that one date leaves to the next is a *checkpoint*, so a reading can begin at any midnight.
//! [`Following`] takes steps 2 and 3 for each message of a log that is still being written.

mod accounts;
mod checkpoint;
mod checksums;
mod codes;
mod dialect;
mod directions;
mod dispatch;
mod early;
mod executions;
mod extent;
mod fields;
mod following;
mod framing;
mod groups;
mod instruments;
mod joined;
mod known_orders;
mod log;
mod mass_actions;
mod merge;
mod message;
mod numbering;
mod phases;
mod quotes;
mod report;
mod requests;
mod scratch;
mod session;
mod skew;
mod transcribe;
mod transcript;

pub use self::checkpoint::Checkpoint;
pub(crate) use self::dialect::{Dialect, Instrument, Settings, Template};
pub(crate) use self::following::Following;
pub(crate) use self::joined::read_alone;
pub use self::joined::{Digests, JoinedLog, Wanted};
pub use self::scratch::{Scratch, Stretch};
pub(crate) use self::transcribe::transcribe;
pub use self::transcript::Transcript;

/// Whether a message begins near the start of a file.
pub(crate) fn recognises(start: &[u8]) -> bool {
    message::find(start).is_some()
}
