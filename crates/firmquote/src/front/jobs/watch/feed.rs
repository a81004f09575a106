//! The thread that reads the log and owns the books.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;
use firmquote_feeds::internal::{Checkpoint, Past};
use firmquote_feeds::{Follower, Options};
use firmquote_live::internal::OpenLosses;
use firmquote_live::{Board, Desk, Growth, Snapshot, Tail};
use firmquote_model::internal::{Declaration, Loss};
use firmquote_model::{Date, Event, Flaw, LooseEnd, Refusal, Sink, Stop, SymbolId, Timestamp};
use firmquote_replay::internal::ONE_VENUE;
use firmquote_replay::{Latency, Query};
use firmquote_rules::Rulebook;
use firmquote_rules::internal::{Histories, Ticks};
use firmquote_store::Store;

use crate::front::error::{Error, ErrorKind, Result};

/// After a stop, the reading thread is given this long to end.
pub(crate) const GRACE: Duration = Duration::from_millis(500);
/// A file that has not grown is looked at again after this long.
const POLL: Duration = Duration::from_millis(2);
/// In a played log, the clock is looked at this often.
const NAP: Duration = Duration::from_millis(50);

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
    /// Every snapshot is wanted, not only the latest.
    pub(super) streams: bool,
    pub(super) stop: Stop,
    pub(super) updates: Sender<Update>,
}

/// A desk that publishes whenever time moves on, so that a state which lasts no time is not seen.
struct Pacer<'a> {
    feed: &'a Feed,
    desk: Desk<'a>,
    /// When the events in hand were read, or in a played log became due.
    read_at: Instant,
    /// A played date's first event, and when it was played.
    origin: Option<(Timestamp, Instant)>,
    latency: Latency,
    accounts_are_checked: bool,
    previous: Option<Timestamp>,
    times_have_fallen: bool,
    times_have_risen: bool,
    /// The log has gone on beyond the last date that is wanted.
    is_past_the_end: bool,
}

fn unreadable(cause: impl Display) -> Error {
    Error::new(ErrorKind::Input, cause)
}

impl Feed {
    pub(super) fn run(self) {
        let mut latency = Latency::default();
        let outcome = self.read_all(&mut latency);
        let is_stopped = self.stop.check().is_err();
        _ = self.send(Update::Ended(if is_stopped { Ok(()) } else { outcome }, latency));
    }

    fn read_all(&self, latency: &mut Latency) -> Result<()> {
        let desk = Desk::new(&self.rules, self.store.as_deref(), self.query.clone());
        let desk = desk.map_err(|refusal| Error::new(ErrorKind::Store, refusal))?;
        self.send(Update::Began(desk.board())).map_err(unreadable)?;
        if self.rules.obligations.iter().any(|it| it.terms.needs_market()) {
            _ = self.send(Update::Warning(ONE_VENUE.to_owned()));
        }
        let mut pacer = Pacer {
            feed: self,
            desk,
            read_at: Instant::now(),
            origin: None,
            latency: Latency::default(),
            accounts_are_checked: false,
            previous: None,
            times_have_fallen: false,
            times_have_risen: false,
            is_past_the_end: false,
        };
        let outcome = match self.store.as_ref().filter(|_| self.is_stored) {
            Some(store) => pacer.play(store),
            None => pacer.read(),
        };
        *latency = pacer.latency;
        outcome
    }

    /// Fails once nobody is receiving, which ends the reading.
    fn send(&self, update: Update) -> std::result::Result<(), Refusal> {
        self.updates.send(update).map_err(|_| Refusal::Fatal("nobody is watching".to_owned()))
    }

    /// `message` follows the file's name, and begins with its own colon or space.
    fn warn(&self, message: impl Display) {
        _ = self.send(Update::Warning(format!("{}{message}", self.file.display())));
    }

    /// Fails if a session's limit is in ticks, and its symbol and date have no table.
    fn check_ticks(&self, snapshot: &Snapshot) -> std::result::Result<(), Refusal> {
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

    fn failed(&self, cause: io::Error) -> Error {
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

impl Pacer<'_> {
    fn play(&mut self, store: &Store) -> Result<()> {
        let catalog = store.catalog();
        let day = match self.feed.options.date {
            Some(date) => catalog
                .day(date)
                .ok_or_else(|| Error::usage(format_args!("the store has no event on {date}")))?,
            None => catalog
                .days
                .iter()
                .rfind(|day| self.feed.query.has_date(day.date))
                .ok_or_else(|| Error::usage("the store has no such date"))?,
        };
        if catalog.is_synthetic() {
            self.feed.warn(" holds synthetic data");
        }
        self.desk.play_stored_date();
        let take = |symbol: &str, event: &Event<'_>| {
            self.read_at = Instant::now();
            self.symbol(symbol).and_then(|id| self.event(id, event, 0)).map_err(unreadable)
        };
        store.events(day, |_| true, take)?;
        self.check_accounts();
        self.publish(Desk::finish).map_err(unreadable)
    }

    /// A misspelt account would look like a maker who is away. This warns once.
    fn check_accounts(&mut self) {
        if self.desk.now().is_none() || self.accounts_are_checked {
            return;
        }
        self.accounts_are_checked = true;
        for warning in self.desk.silent_accounts() {
            self.feed.warn(format_args!(": {warning}"));
        }
    }

    fn read(&mut self) -> Result<()> {
        let feed = self.feed;
        let failed = |cause| feed.failed(cause);
        let name = feed.file.display().to_string();
        let mut follower = Follower::new(&name, feed.options.clone(), feed.rules.zone.clone());
        if feed.mode == Mode::Follow && feed.file.is_file() {
            return self.follow(Tail::open(&feed.file).map_err(failed)?, &mut follower);
        }
        let mut input: Box<dyn Read> = match name.as_str() {
            "-" => Box::new(io::stdin()),
            _ => Box::new(File::open(&feed.file).map_err(failed)?),
        };
        let mut buffer = vec![0; 1 << 16];
        while let bytes @ 1.. = input.read(&mut buffer).map_err(failed)? {
            self.take(&mut follower, &buffer[..bytes], false)?;
        }
        if feed.mode != Mode::Once {
            self.take(&mut follower, &[], true)?;
        } else if follower.is_inside_a_line() {
            feed.warn(" ends inside a line, which is not counted");
        }
        self.show_open_losses(&follower, true);
        if self.desk.now().is_none() {
            return Err(unreadable(format_args!(
                "{name} holds no whole event, in a FIX log or under a header of canonical columns"
            )));
        }
        // An audit reverses such a file whole, ties too, which a log that grows cannot be.
        if self.times_have_fallen && !self.times_have_risen {
            return Err(unreadable(format_args!(
                "{name} is sorted newest first, and cannot be watched; `audit` reads it"
            )));
        }
        self.check_accounts();
        let may_go_on = feed.mode == Mode::Once && !self.is_past_the_end;
        self.publish(if may_go_on { Desk::publish_all } else { Desk::finish }).map_err(unreadable)
    }

    fn follow(&mut self, mut tail: Tail, follower: &mut Follower) -> Result<()> {
        let mut is_settled = true;
        loop {
            self.feed.stop.check()?;
            match tail.poll().map_err(|cause| self.feed.failed(cause))? {
                Growth::More(bytes) => {
                    self.take(follower, &bytes, false)?;
                    is_settled = false;
                }
                Growth::Replaced { line, is_rewritten } => {
                    self.turn_to(follower, line, is_rewritten)
                }
                Growth::Nothing if is_settled => std::thread::sleep(POLL),
                Growth::Nothing => {
                    self.check_accounts();
                    self.publish(Desk::publish_all).map_err(unreadable)?;
                    is_settled = true;
                }
            }
        }
    }

    /// Goes on at `line` of a file that has taken the place of the one being read.
    fn turn_to(&mut self, follower: &mut Follower, line: u64, is_rewritten: bool) {
        self.feed.warn(format_args!(" was rotated or truncated; going on at its line {line}"));
        if is_rewritten {
            self.flaw(
                Flaw::SkippedRow,
                line,
                None,
                "rows that were counted are no longer in the file",
            );
        }
        let was_inside_a_line = follower.turn_to(line);
        // A file that repeats the old one's rows holds the rest of that line too.
        if was_inside_a_line && line <= 2 {
            self.flaw(Flaw::SkippedRow, line, None, "the file before ended inside a line");
        }
    }

    fn take(&mut self, follower: &mut Follower, bytes: &[u8], is_last: bool) -> Result<()> {
        self.read_at = Instant::now();
        follower.feed_after(self.feed, bytes, is_last, self)?;
        for note in follower.notes.drain(..) {
            self.feed.warn(format_args!(": {note}"));
        }
        if self.feed.mode != Mode::Once {
            self.show_open_losses(follower, is_last);
        }
        if self.feed.mode == Mode::Follow {
            self.publish(Desk::publish).map_err(unreadable)?;
        }
        Ok(())
    }

    /// Tells the desk what is a loss unless more of the log comes.
    fn show_open_losses(&mut self, follower: &Follower, is_last: bool) {
        let mut open = OpenLosses::default();
        follower.each_open_loss(is_last, |loss| open.add(loss));
        for stream in follower.numberings() {
            open.extend_with_gaps(self.desk.gap_after_store(&stream));
        }
        self.desk.set_open_losses(open);
    }
}

impl<'a> Pacer<'a> {
    fn publish(
        &mut self,
        how: fn(&mut Desk<'a>) -> std::result::Result<(), Refusal>,
    ) -> std::result::Result<(), Refusal> {
        how(&mut self.desk)?;
        let published = std::mem::take(&mut self.desk.published);
        if !published.is_empty() {
            published.iter().try_for_each(|snapshot| self.feed.check_ticks(snapshot))?;
            self.latency.record(self.read_at.elapsed().as_nanos() as u64);
            if self.feed.streams {
                self.feed.send(Update::Published(published))?;
            }
        }
        for (line, detail) in self.desk.losses.drain(..) {
            self.feed.warn(format_args!(":{line}: {detail}"));
        }
        Ok(())
    }

    /// Waits until an event is due. Nights are skipped.
    fn pace(&mut self, time: Timestamp, speed: f64) -> io::Result<()> {
        let date = |time| self.feed.rules.zone.local(time).0;
        let todays_origin = self.origin.filter(|&(first, _)| date(first) == date(time));
        let (first, began) = todays_origin.unwrap_or((time, Instant::now()));
        let due = began + Duration::from_secs_f64((time - first).max(0) as f64 / 1e9 / speed);
        while let Some(left) = due.checked_duration_since(Instant::now()) {
            self.feed.stop.check()?;
            std::thread::sleep(left.min(NAP));
        }
        self.origin = Some((first, began));
        self.read_at = Instant::now();
        Ok(())
    }
}

impl Sink for Pacer<'_> {
    fn symbol(&mut self, name: &str) -> std::result::Result<SymbolId, Refusal> {
        self.desk.symbol(name)
    }

    fn event(
        &mut self,
        symbol: SymbolId,
        event: &Event<'_>,
        position: u64,
    ) -> std::result::Result<(), Refusal> {
        let stopped = |error: io::Error| Refusal::Fatal(error.to_string());
        let Feed { query, rules, mode, stop, .. } = self.feed;
        stop.check().map_err(stopped)?;
        if *mode == Mode::Once && query.to.is_some_and(|to| rules.zone.local(event.time).0 > to) {
            self.is_past_the_end = true;
            return Ok(());
        }
        if let Some(previous) = self.previous {
            self.times_have_fallen |= event.time < previous;
            self.times_have_risen |= event.time > previous;
        }
        self.previous = Some(event.time);
        if self.desk.now() < Some(event.time) && *mode != Mode::Once {
            self.publish(Desk::publish)?;
            if let Mode::Play(speed) = *mode {
                self.pace(event.time, speed).map_err(stopped)?;
            }
        }
        self.desk.event(symbol, event, position)
    }

    fn flaw(&mut self, flaw: Flaw, position: u64, time: Option<Timestamp>, detail: &str) {
        self.desk.flaw(flaw, position, time, detail);
    }

    fn loss(&mut self, loss: &Loss<'_>) {
        self.desk.loss(loss);
    }

    fn alive(&mut self, time: Timestamp) {
        if !self.is_past_the_end {
            self.desk.alive(time);
        }
    }

    fn revocable_loss(&mut self, loss: &Loss<'_>) {
        self.desk.revocable_loss(loss);
    }

    fn declare(&mut self, declaration: Declaration) {
        self.desk.declare(declaration);
    }

    fn mark_implied(&mut self) {
        self.desk.mark_implied();
    }

    fn states_day(&mut self) {
        self.desk.states_day();
    }

    fn loose_end(&mut self, end: LooseEnd) {
        self.desk.loose_end(end);
    }

    fn mark_late(&mut self, is_late: bool) {
        self.desk.mark_late(is_late);
    }

    fn rewind(&mut self, symbol: SymbolId) {
        self.desk.rewind(symbol);
    }
}
