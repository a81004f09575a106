//! What the thread that reads the log is given, and what it sends back.

use std::fmt::Display;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::Sender;
use firmquote_feeds::Options;
use firmquote_feeds::internal::{Checkpoint, Past};
use firmquote_live::{Board, Desk, Snapshot};
use firmquote_model::{Date, Refusal, Stop};
use firmquote_replay::internal::ONE_VENUE;
use firmquote_replay::{Latency, Query};
use firmquote_rules::Rulebook;
use firmquote_rules::internal::{Histories, Ticks};
use firmquote_store::Store;

use crate::front::error::{Error, ErrorKind, Result};

/// After a stop, the reading thread is given this long to end.
pub(crate) const GRACE: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mode {
    Follow,
    Once,
    /// At this many times the real speed.
    Play(f64),
}

/// What the reading thread sends. The channel has no bound, so that a slow receiver never holds
/// the books up.
pub(crate) enum Update {
    Began(Board),
    Published(Vec<Arc<Snapshot>>),
    Warning(String),
    /// The log has been silent for so long, or has ended while a session is under way.
    Silent(Duration),
    /// With the delays from reading an event to publishing it.
    Ended(Result<()>, Latency),
}

pub(super) struct Feed {
    pub(super) file: PathBuf,
    pub(super) rules: Arc<Rulebook>,
    pub(super) query: Query,
    pub(super) store: Option<Arc<Store>>,
    /// The events come from the store, and not from the file.
    pub(super) is_stored: bool,
    pub(super) options: Options,
    pub(super) mode: Mode,
    /// A live log that gives nothing for so long has gone silent.
    pub(super) silence: Duration,
    /// While a live log gives nothing, time passes by this machine's clock.
    pub(super) wall_clock: bool,
    /// Someone vouches that the log is whole, even if it comes through a pipe.
    pub(super) is_complete: bool,
    /// Every snapshot is wanted, not only the latest.
    pub(super) streams: bool,
    pub(super) stop: Stop,
    pub(super) updates: Sender<Update>,
}

pub(super) fn unreadable(cause: impl Display) -> Error {
    Error::new(ErrorKind::Input, cause)
}

impl Feed {
    /// A desk with no event yet. Whoever is watching is told of it.
    pub(super) fn begin(&self) -> Result<Desk<'_>> {
        let desk = Desk::new(&self.rules, self.store.as_deref(), self.query.clone());
        let desk = desk.map_err(|refusal| Error::new(ErrorKind::Store, refusal))?;
        self.send(Update::Began(desk.board())).map_err(unreadable)?;
        if self.rules.obligations.iter().any(|it| it.terms.needs_market()) {
            _ = self.send(Update::Warning(ONE_VENUE.to_owned()));
        }
        Ok(desk)
    }

    /// Fails once nobody is receiving, which ends the reading.
    pub(super) fn send(&self, update: Update) -> std::result::Result<(), Refusal> {
        self.updates.send(update).map_err(|_| Refusal::Fatal("nobody is watching".to_owned()))
    }

    /// `message` follows the file's name, and begins with its own colon or space.
    pub(super) fn warn(&self, message: impl Display) {
        _ = self.send(Update::Warning(format!("{}{message}", self.file.display())));
    }

    /// Fails if a session's limit is in ticks, and its symbol and date have no table.
    pub(super) fn check_ticks(&self, snapshot: &Snapshot) -> std::result::Result<(), Refusal> {
        let rules = &*self.rules;
        if rules.ticks.is_empty() {
            return Ok(());
        }
        // The book puts such a session in doubt, so the others need not be looked up.
        for (session, _) in snapshot.sessions(rules).filter(|(it, _)| !it.doubts.is_empty()) {
            let ticks = Ticks::of(rules, &Histories::new(&rules.renames), session.symbol);
            let found = ticks.check(session.obligation, session.date);
            found.map_err(|error| Refusal::Fatal(error.to_string()))?;
        }
        Ok(())
    }

    pub(super) fn failed(&self, cause: io::Error) -> Error {
        unreadable(format_args!("{}: {cause}", self.file.display()))
    }
}

impl Past for Feed {
    fn before(&self, date: Date) -> std::result::Result<(Checkpoint, bool), String> {
        let Some(store) = &self.store else { return Ok((Checkpoint::default(), true)) };
        let log = &store.source_index().map_err(|error| error.to_string())?.provenance.fix_log;
        let latest = log.dates.range(..date).next_back().and_then(|(_, it)| it.checkpoint.as_ref());
        match latest.filter(|_| log.reader_version == Checkpoint::VERSION) {
            Some(checkpoint) => {
                let bytes = store.read_attachment(checkpoint).map_err(|error| error.to_string())?;
                Ok((Checkpoint::from_bytes(bytes), log.is_whole))
            }
            None => {
                let mut earlier =
                    store.catalog().live_sources().filter(|(_, it)| it.dates.first() < Some(&date));
                Ok((
                    Checkpoint::default(),
                    !earlier.any(|(_, it)| it.format == "fix" && it.events > 0),
                ))
            }
        }
    }
}
