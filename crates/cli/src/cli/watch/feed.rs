//! The thread that reads the log and owns the books.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use crossbeam_channel::Sender;
use firmquote_feeds::{Follower, Options};
use firmquote_live::{Board, Desk, Growth, Snapshot, Tail};
use firmquote_model::{Event, Flaw, LooseEnd, Refusal, Sink, Stop, SymbolId, Timestamp};
use firmquote_replay::{Latency, Query};
use firmquote_rules::Rulebook;
use firmquote_store::Store;

const POLL: Duration = Duration::from_millis(2);
/// In a played log, the clock is looked at this often.
const NAP: Duration = Duration::from_millis(50);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Follow,
    Once,
    /// At this many times the real speed.
    Play(f64),
}

/// The channel has no bound, so that a slow reader never holds the books up.
pub(super) enum Message {
    Began(Board),
    Published(Vec<Arc<Snapshot>>),
    Warning(String),
    Ended(anyhow::Result<()>, Latency),
}

pub(super) struct Job {
    pub(super) file: PathBuf,
    pub(super) rules: Rulebook,
    pub(super) query: Query,
    pub(super) store: Option<Store>,
    pub(super) is_stored: bool,
    pub(super) options: Options,
    pub(super) mode: Mode,
    /// Every snapshot is wanted, not only the latest.
    pub(super) streams: bool,
    pub(super) stop: Stop,
    pub(super) messages: Sender<Message>,
}

/// A desk that publishes whenever time moves on, so that a state which lasts no time is not seen.
struct Pacer<'a> {
    job: &'a Job,
    desk: Desk<'a>,
    /// When the events in hand were read, or in a played log became due.
    read_at: Instant,
    /// A played date's first event, and when it was played.
    origin: Option<(Timestamp, Instant)>,
    latency: Latency,
    accounts_are_checked: bool,
    previous: Option<Timestamp>,
    /// Whether the events' times have ever fallen, and ever risen.
    has_moved: [bool; 2],
    /// The log has gone on beyond `--to`.
    is_past_the_end: bool,
}

impl Job {
    pub(super) fn run(self) {
        let mut latency = Latency::default();
        let mut run = || {
            let desk = Desk::new(&self.rules, self.store.as_ref(), self.query.clone())?;
            self.send(Message::Began(desk.board()));
            let mut pacer = Pacer {
                job: &self,
                desk,
                read_at: Instant::now(),
                origin: None,
                latency: Latency::default(),
                accounts_are_checked: false,
                previous: None,
                has_moved: [false; 2],
                is_past_the_end: false,
            };
            let outcome = match self.store.as_ref().filter(|_| self.is_stored) {
                Some(store) => pacer.play(store),
                None => pacer.read(),
            };
            latency = pacer.latency;
            if self.stop.check().is_ok() { outcome } else { Ok(()) }
        };
        self.send(Message::Ended(run(), latency));
    }

    fn send(&self, message: Message) {
        let _ = self.messages.send(message);
    }

    fn warn(&self, message: impl std::fmt::Display) {
        self.send(Message::Warning(format!("{}{message}", self.file.display())));
    }
}

impl Pacer<'_> {
    fn play(&mut self, store: &Store) -> anyhow::Result<()> {
        let catalog = store.catalog();
        let day = match self.job.options.date {
            Some(date) => {
                catalog.day(date).with_context(|| format!("the store has no event on {date}"))?
            }
            None => catalog
                .days
                .iter()
                .rfind(|day| self.job.query.has_date(day.date))
                .context("the store has no such date")?,
        };
        if catalog.is_synthetic() {
            self.job.warn(" holds synthetic data");
        }
        self.desk.set_flaws(day.date, store.flaws(day.date));
        store.events(
            day,
            |_| true,
            |symbol, event| {
                self.read_at = Instant::now();
                anyhow::Ok(self.symbol(symbol).and_then(|id| self.event(id, event, 0))?)
            },
        )?;
        self.check_accounts();
        Ok(self.publish(Desk::finish)?)
    }

    /// An audit reverses such a file whole, ties too, which a log that grows cannot be.
    fn check_order(&self) -> anyhow::Result<()> {
        let name = self.job.file.display();
        ensure!(
            self.has_moved != [true, false],
            "{name} is sorted newest first, and cannot be watched; `firmquote audit` reads it"
        );
        Ok(())
    }

    /// A misspelt account would look like a maker who is away. This warns once.
    fn check_accounts(&mut self) {
        if self.desk.now().is_some() && !std::mem::replace(&mut self.accounts_are_checked, true) {
            self.desk.silent_accounts().iter().for_each(|it| self.job.warn(format_args!(": {it}")));
        }
    }

    fn read(&mut self) -> anyhow::Result<()> {
        let Job { file, mode, .. } = self.job;
        let name = file.display().to_string();
        let mut follower =
            Follower::new(&name, self.job.options.clone(), self.job.rules.zone.clone());
        if *mode == Mode::Follow && file.is_file() {
            return self.follow(Tail::open(file).context(name)?, &mut follower);
        }
        let mut input: Box<dyn Read> = if name == "-" {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(file).context(name.clone())?)
        };
        let mut buffer = vec![0; 1 << 16];
        while let bytes @ 1.. = input.read(&mut buffer).with_context(|| name.clone())? {
            self.take(&mut follower, &buffer[..bytes], false)?;
        }
        if *mode != Mode::Once {
            self.take(&mut follower, &[], true)?;
        } else if follower.is_inside_a_line() {
            self.job.warn(" ends inside a line, which is not counted");
        }
        ensure!(
            self.desk.now().is_some(),
            "{name} holds no whole event, in a FIX log or under a header of canonical columns"
        );
        self.check_order()?;
        self.check_accounts();
        let is_open = *mode == Mode::Once && !self.is_past_the_end;
        Ok(self.publish(if is_open { Desk::publish_all } else { Desk::finish })?)
    }

    fn follow(&mut self, mut tail: Tail, follower: &mut Follower) -> anyhow::Result<()> {
        let mut is_settled = true;
        loop {
            self.job.stop.check()?;
            match tail.poll().with_context(|| self.job.file.display().to_string())? {
                Growth::More(bytes) => {
                    is_settled = self.take(follower, &bytes, false).map(|()| false)?
                }
                Growth::Replaced { line, is_rewritten } => {
                    self.job.warn(format_args!(
                        " was rotated or truncated; going on at its line {line}"
                    ));
                    if is_rewritten {
                        self.flaw(
                            Flaw::SkippedRow,
                            line,
                            None,
                            "rows that were counted are no longer in the file",
                        );
                    }
                    // A file that repeats the old one's rows holds the rest of that line too.
                    if follower.turn_to(line) && line <= 2 {
                        self.flaw(
                            Flaw::SkippedRow,
                            line,
                            None,
                            "the file before ended inside a line",
                        );
                    }
                }
                Growth::Nothing if is_settled => std::thread::sleep(POLL),
                Growth::Nothing => {
                    self.check_accounts();
                    is_settled = self.publish(Desk::publish_all).map(|()| true)?
                }
            }
        }
    }

    fn take(&mut self, follower: &mut Follower, bytes: &[u8], is_last: bool) -> anyhow::Result<()> {
        self.read_at = Instant::now();
        follower.feed(bytes, is_last, self)?;
        follower.notes.drain(..).for_each(|note| self.job.warn(format_args!(": {note}")));
        self.desk.set_open_gap(follower.open_gap());
        Ok(if self.job.mode == Mode::Follow { self.publish(Desk::publish) } else { Ok(()) }?)
    }
}

impl<'a> Pacer<'a> {
    fn publish(&mut self, how: fn(&mut Desk<'a>) -> Result<(), Refusal>) -> Result<(), Refusal> {
        how(&mut self.desk)?;
        let published = std::mem::take(&mut self.desk.published);
        if !published.is_empty() {
            self.latency.record(self.read_at.elapsed().as_nanos() as u64);
            if self.job.streams {
                self.job.send(Message::Published(published));
            }
        }
        self.desk
            .losses
            .drain(..)
            .for_each(|(line, detail)| self.job.warn(format_args!(":{line}: {detail}")));
        Ok(())
    }

    /// Waits until an event is due. Nights are skipped.
    fn pace(&mut self, time: Timestamp, speed: f64) -> io::Result<()> {
        let date = |time| self.job.rules.zone.local(time).0;
        let (first, began) = self
            .origin
            .filter(|&(first, _)| date(first) == date(time))
            .unwrap_or((time, Instant::now()));
        let due = began + Duration::from_secs_f64((time - first).max(0) as f64 / 1e9 / speed);
        while let Some(left) = due.checked_duration_since(Instant::now()) {
            self.job.stop.check()?;
            std::thread::sleep(left.min(NAP));
        }
        (self.origin, self.read_at) = (Some((first, began)), Instant::now());
        Ok(())
    }
}

impl Sink for Pacer<'_> {
    fn symbol(&mut self, name: &str) -> Result<SymbolId, Refusal> {
        self.desk.symbol(name)
    }

    fn event(&mut self, symbol: SymbolId, event: &Event<'_>, position: u64) -> Result<(), Refusal> {
        let stopped = |error: io::Error| Refusal::Fatal(error.to_string());
        self.job.stop.check().map_err(stopped)?;
        let Job { query, rules, mode, .. } = self.job;
        if *mode == Mode::Once && query.to.is_some_and(|to| rules.zone.local(event.time).0 > to) {
            self.is_past_the_end = true;
            return Ok(());
        }
        if let Some(before) =
            self.previous.replace(event.time).filter(|&before| before != event.time)
        {
            self.has_moved[usize::from(event.time > before)] = true;
        }
        if self.desk.now() < Some(event.time) && self.job.mode != Mode::Once {
            self.publish(Desk::publish)?;
            if let Mode::Play(speed) = self.job.mode {
                self.pace(event.time, speed).map_err(stopped)?;
            }
        }
        self.desk.event(symbol, event, position)
    }

    fn flaw(&mut self, flaw: Flaw, position: u64, time: Option<Timestamp>, detail: &str) {
        self.desk.flaw(flaw, position, time, detail);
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
