//! Following a growing log. One thread reads it and owns the books, and sends what it publishes.

pub(crate) mod feed;
mod input;
mod pacer;
mod reader;

use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};
use firmquote_live::Board;
use firmquote_model::{Price, Timestamp};
use firmquote_replay::{Detail, Latency, Query};
use firmquote_report::columns;

use self::feed::{Feed, GRACE, Mode, Update};
use crate::front::control::{Control, Outcome, Run};
use crate::front::error::{Error, ErrorKind, Result};
use crate::front::job::{Job, stream};
use crate::front::output::Output;
use crate::front::rulebook::Rulebook;
use crate::front::session::Session;
use crate::front::sources::Sources;
use crate::front::store::{Store, check_dates};

/// Follows a growing FIX log or CSV, or plays one day of a store.
///
/// All is measured up to the last whole record, heartbeats included, so a session is `incomplete` until its close.
#[derive(Clone)]
pub struct Watch {
    log: Sources,
    pub(crate) rules: Rulebook,
    pub(crate) query: Query,
    store: Option<Store>,
    speed: Option<f64>,
    silence: Duration,
    wall_clock: bool,
    pub(crate) control: Control,
}

row! {
    /// How a session that is under way stands.
    Standing {
        /// The time of the log's latest record, or of the wall clock.
        time: Timestamp,
        /// The session so far.
        session: Session => &Session,
        /// `quoting`, `no_quote`, `undersized`, `wide`, `waived` or `not_trading`.
        state: &'static str,
        /// The firm bid.
        bid: Option<Price>,
        /// The firm ask.
        ask: Option<Price>,
        /// The unquoted time that it can still afford before the timetable's close.
        affordable_ns: Option<u64>,
        /// `low`, `feed_silent` or `breach_certain`, if there is cause for alarm.
        alert: Option<&'static str>,
    }
}

impl Watch {
    /// Watches the one file of `log`, or `-` for standard input, or a store.
    pub fn new(log: Sources, rules: &Rulebook) -> Self {
        Self {
            log,
            rules: rules.clone(),
            query: Query::default(),
            store: None,
            speed: None,
            silence: Duration::from_secs(60),
            wall_clock: false,
            control: Control::new(),
        }
    }

    filter_methods!();

    /// Starts with the orders and halts that were still in force at the end of the store's
    /// previous day.
    pub fn store(self, store: &Store) -> Self {
        Self { store: Some(store.clone()), ..self }
    }

    /// Plays a finished log, or a stored day, so many times as fast as it happened.
    pub fn speed(self, times: f64) -> Self {
        Self { speed: Some(times), ..self }
    }

    /// A live log that gives nothing for so long raises the alert `feed_silent`. By default, a minute.
    pub fn silence(self, silence: Duration) -> Self {
        Self { silence, ..self }
    }

    /// While a live log gives nothing, lets time pass by this machine's clock.
    pub fn wall_clock(self, wall_clock: bool) -> Self {
        Self { wall_clock, ..self }
    }

    run_methods!(Session);

    /// The job that reads the log to its present end, with a row for each session of its latest date.
    pub fn job(&self) -> Job<Session> {
        Job::new(self, &self.control, |watch, run, out| watch.once(run, out).map(drop))
    }

    /// Follows the log, and gives `take` each session's standing whenever its book is published.
    /// This goes on until a pipe or a played log ends, `take` fails, or the control is stopped.
    pub fn follow<E: From<Error>>(
        &self,
        take: impl FnMut(Standing) -> std::result::Result<(), E>,
    ) -> std::result::Result<Outcome, E> {
        stream(&self.control, take, |run, take| {
            self.until_the_end(self.live_mode()?, true, run, |snapshot| {
                let sessions = snapshot.sessions(&self.rules.0);
                for (session, outlook) in sessions.filter(|(it, _)| self.query.has_date(it.date)) {
                    take(Standing {
                        time: snapshot.time,
                        session: Session::new(&session, Detail::Quality),
                        state: outlook.state.name(),
                        bid: outlook.quote.bid.at(),
                        ask: outlook.quote.ask.at(),
                        affordable_ns: outlook.affordable_ns,
                        alert: snapshot.alert(&session, &outlook),
                    })?;
                }
                Ok(())
            })
            .map(drop)
        })
    }

    pub(crate) fn live_mode(&self) -> Result<Mode> {
        match self.speed {
            None => Ok(Mode::Follow),
            Some(speed) if (0.001..=1e12).contains(&speed) => Ok(Mode::Play(speed)),
            Some(speed) => Err(Error::usage(format_args!(
                "`speed` is {speed}: expected a number from 0.001 to 10^12"
            ))),
        }
    }

    /// Gives the latest date's sessions, and returns the delays from reading to publishing.
    pub(crate) fn once(&self, run: &Run<'_>, out: &mut Output<'_, Session>) -> Result<Latency> {
        let (board, latency) = self.until_the_end(Mode::Once, false, run, |_| Ok(()))?;
        let detail = Detail::Quality;
        out.begin(&columns::audit_fields(detail), &self.rules.0.zone);
        let mut has_session = false;
        for snapshot in board.snapshots() {
            for (session, _) in snapshot.sessions(&self.rules.0) {
                if self.query.has_date(session.date) {
                    has_session = true;
                    out.row(
                        || Session::new(&session, detail),
                        || columns::audit(&session, detail),
                    )?;
                }
            }
        }
        if !has_session {
            run.warn("no obligation has a session on the latest date");
        }
        Ok(latency)
    }

    fn until_the_end(
        &self,
        mode: Mode,
        streams: bool,
        run: &Run<'_>,
        mut take: impl FnMut(&firmquote_live::Snapshot) -> Result<()>,
    ) -> Result<(Board, Latency)> {
        let updates = self.start(mode, streams)?;
        let mut board = None;
        loop {
            match updates.recv_timeout(GRACE) {
                Ok(Update::Began(new)) => board = Some(new),
                Ok(Update::Published(snapshots)) => snapshots.iter().try_for_each(|it| take(it))?,
                Ok(Update::Warning(warning)) => run.warn(warning),
                // Each session under way says so itself.
                Ok(Update::Silent(_)) => {}
                Ok(Update::Ended(outcome, latency)) => {
                    outcome?;
                    // A reading that was stopped has not reached the log's end.
                    if mode == Mode::Once {
                        run.control.stop.check()?;
                    }
                    return Ok((board.ok_or_else(reader_failed)?, latency));
                }
                // The reader may be waiting on a silent pipe.
                Err(RecvTimeoutError::Timeout) => run.control.stop.check()?,
                Err(RecvTimeoutError::Disconnected) => return Err(reader_failed()),
            }
        }
    }

    /// Starts the thread that reads the log. With `streams`, it sends every snapshot. It ends when
    /// the log does, when the control is stopped, or when the receiver is dropped.
    pub(crate) fn start(&self, mode: Mode, streams: bool) -> Result<Receiver<Update>> {
        let [file] = self.log.paths() else {
            return Err(Error::usage("expected one log to watch"));
        };
        check_dates(&self.query)?;
        self.log.check_zone(&self.rules)?;
        let played = self.log.as_store()?;
        if played.is_some() && mode == Mode::Follow {
            return Err(Error::usage(
                "a store does not grow as one watches: pass `speed` to play a day of it",
            ));
        }
        if self.wall_clock && mode != Mode::Follow {
            return Err(Error::usage("`wall_clock` is for a log that is followed live"));
        }
        let (sender, updates) = crossbeam_channel::unbounded();
        let feed = Feed {
            file: file.clone(),
            rules: self.rules.0.clone(),
            query: self.query.clone(),
            is_stored: played.is_some(),
            store: played.or_else(|| self.store.clone()).map(|store| store.0),
            options: self.log.resolve()?.options,
            mode,
            silence: self.silence,
            wall_clock: self.wall_clock,
            is_complete: self.log.extras.complete,
            streams,
            stop: self.control.stop.clone(),
            updates: sender,
        };
        // Not scoped: after a stop, nobody should wait for a read from a silent pipe.
        std::thread::spawn(move || reader::run(&feed));
        Ok(updates)
    }
}

pub(crate) fn reader_failed() -> Error {
    Error::new(ErrorKind::Io, "the thread that reads the log has failed")
}
