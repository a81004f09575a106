//! The thread that reads the log and owns the books.

use std::fs::File;
use std::io::{self, Read};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use firmquote_feeds::Follower;
use firmquote_live::internal::OpenLosses;
use firmquote_live::{Desk, Growth, Tail};
use firmquote_model::{Event, Flaw, Sink, Timestamp};
use firmquote_replay::{Latency, State};
use firmquote_report::human::duration;
use firmquote_store::Store;

use super::feed::{Feed, Mode, Update, unreadable};
use super::input::{PIECE_BYTES, Piece, Pipe};
use super::pacer::Pacer;
use crate::front::error::{Error, Result};

/// A log that has given nothing is looked at again after this long.
const POLL: Duration = Duration::from_millis(2);
/// While a live log gives nothing, its silence and the wall clock are looked at this often.
const TICK: Duration = Duration::from_millis(200);

/// While more of the log is at hand, so many of its latest records wait for a late one.
const HELD_RECORDS: usize = 4_096;

/// What follows a piece of the log.
#[derive(Clone, Copy, PartialEq)]
enum Next {
    /// More bytes, which can be read at once.
    AtHand,
    Unknown,
    End,
}

impl Next {
    fn at_hand_if(is_at_hand: bool) -> Self {
        if is_at_hand { Self::AtHand } else { Self::Unknown }
    }
}

/// Reads until the log ends or the job is stopped, and sends how it ended.
pub(super) fn run(feed: &Feed) {
    let mut latency = Latency::default();
    let outcome = feed.begin().and_then(|desk| {
        let name = feed.file.display().to_string();
        let mut reader = Reader {
            feed,
            pacer: Pacer::new(feed, desk),
            follower: Follower::new(&name, feed.options.clone(), feed.rules.zone.clone()),
            accounts_are_checked: false,
            heard_at: Instant::now(),
            ticked_at: None,
            is_silent: false,
        };
        let outcome = reader.read();
        latency = reader.pacer.latency;
        outcome
    });
    let is_stopped = feed.stop.check().is_err();
    _ = feed.send(Update::Ended(if is_stopped { Ok(()) } else { outcome }, latency));
}

struct Reader<'a> {
    feed: &'a Feed,
    pacer: Pacer<'a>,
    follower: Follower,
    accounts_are_checked: bool,
    /// When the log last gave anything.
    heard_at: Instant,
    /// When the silence since then was last looked at.
    ticked_at: Option<Instant>,
    /// That silence has raised its alert.
    is_silent: bool,
}

impl<'a> Reader<'a> {
    fn read(&mut self) -> Result<()> {
        let feed = self.feed;
        match feed.store.as_ref().filter(|_| feed.is_stored) {
            Some(store) => self.play(store),
            None if feed.mode != Mode::Follow => self.read_to_the_end(),
            None if feed.file.is_file() => self.follow_file(),
            None => self.follow_pipe(),
        }
    }

    fn publish(
        &mut self,
        how: fn(&mut Desk<'a>) -> std::result::Result<(), firmquote_model::Refusal>,
    ) -> Result<()> {
        self.pacer.publish(how).map_err(unreadable)
    }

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
        let pacer = &mut self.pacer;
        pacer.desk.play_stored_date();
        let take = |symbol: &str, event: &Event<'_>| {
            pacer.read_at = Instant::now();
            pacer.symbol(symbol).and_then(|id| pacer.event(id, event, 0)).map_err(unreadable)
        };
        store.events(day, |_| true, take)?;
        self.check_accounts();
        self.publish(Desk::finish)
    }

    /// A misspelt account would look like a maker who is away. This warns once.
    fn check_accounts(&mut self) {
        if self.pacer.desk.now().is_none() || self.accounts_are_checked {
            return;
        }
        self.accounts_are_checked = true;
        for warning in self.pacer.desk.silent_accounts() {
            self.feed.warn(format_args!(": {warning}"));
        }
    }

    fn opener(&self) -> impl FnOnce() -> io::Result<Box<dyn Read>> + Send + 'static {
        let file = self.feed.file.clone();
        move || {
            Ok(if file.as_os_str() == "-" {
                Box::new(io::stdin()) as Box<dyn Read>
            } else {
                Box::new(File::open(file)?)
            })
        }
    }

    fn read_to_the_end(&mut self) -> Result<()> {
        let feed = self.feed;
        let mut input = self.opener()().map_err(|cause| feed.failed(cause))?;
        let mut buffer = vec![0; PIECE_BYTES];
        while let bytes @ 1.. = input.read(&mut buffer).map_err(|cause| feed.failed(cause))? {
            feed.stop.check()?;
            let next = Next::at_hand_if(bytes == PIECE_BYTES || feed.mode == Mode::Once);
            self.take(&buffer[..bytes], next)?;
        }
        self.end()
    }

    fn follow_pipe(&mut self) -> Result<()> {
        let pipe = Pipe::new(self.opener());
        loop {
            self.feed.stop.check()?;
            let patience = if self.ticked_at.is_some() { TICK } else { POLL };
            match pipe.next(patience).map_err(|cause| self.feed.failed(cause))? {
                Piece::Bytes(bytes) => self.take(&bytes, Next::at_hand_if(pipe.has_more()))?,
                Piece::Nothing => self.wait()?,
                Piece::End => return self.end(),
            }
        }
    }

    fn follow_file(&mut self) -> Result<()> {
        let feed = self.feed;
        let mut tail = Tail::open(&feed.file).map_err(|cause| feed.failed(cause))?;
        loop {
            feed.stop.check()?;
            match tail.poll().map_err(|cause| feed.failed(cause))? {
                Growth::More(bytes) => {
                    self.take(&bytes, Next::at_hand_if(bytes.len() > PIECE_BYTES / 2))?
                }
                Growth::Replaced { line, is_rewritten } => {
                    self.read_on(&[], Next::Unknown)?;
                    self.turn_to(line, is_rewritten);
                }
                Growth::Nothing => {
                    self.wait()?;
                    std::thread::sleep(POLL);
                }
            }
        }
    }

    /// The live log has nothing more for now.
    fn wait(&mut self) -> Result<()> {
        if self.ticked_at.is_some_and(|it| it.elapsed() < TICK) {
            return Ok(());
        }
        self.pacer.read_at = Instant::now();
        if self.ticked_at.replace(Instant::now()).is_none() {
            self.read_on(&[], Next::Unknown)?;
            self.check_accounts();
            self.publish(Desk::publish_all)?;
        }
        if let Some(now) = wall_time().filter(|_| self.feed.wall_clock) {
            self.pacer.desk.pass_time(now).map_err(unreadable)?;
            self.publish(Desk::publish)?;
        }
        if !self.is_silent && self.heard_at.elapsed() >= self.feed.silence && self.expects_more() {
            let length = duration(self.feed.silence.as_nanos());
            let figures = if self.feed.wall_clock {
                "the orders count as they stood"
            } else {
                "figures stand at its last record"
            };
            self.feed.warn(format_args!(" has been silent for {length}; {figures}"));
            self.raise_silence();
            self.publish(Desk::publish)?;
        }
        Ok(())
    }

    /// Whether the log has not begun, or a session is under way. By the wall clock, it must be trading.
    fn expects_more(&self) -> bool {
        let snapshots = self.pacer.desk.board().snapshots();
        let mut sessions =
            snapshots.iter().filter(|it| !it.is_final).flat_map(|it| it.sessions(&self.feed.rules));
        self.pacer.desk.now().is_none()
            || sessions.any(|(session, outlook)| {
                session.shortfall.is_some()
                    && !(self.feed.wall_clock && outlook.state == State::NotTrading)
            })
    }

    fn raise_silence(&mut self) {
        self.is_silent = true;
        self.pacer.desk.set_silent(true);
        _ = self.feed.send(Update::Silent(self.heard_at.elapsed()));
    }

    /// The input has no more bytes.
    fn end(&mut self) -> Result<()> {
        let feed = self.feed;
        let name = feed.file.display();
        self.read_on(&[], Next::Unknown)?;
        // Only a file, or the sender's word, says that the log's end is its date's.
        let may_be_cut = !feed.file.is_file() && !feed.is_complete;
        let was_inside_a_line = self.follower.is_inside_a_line();
        if feed.mode == Mode::Once || may_be_cut && was_inside_a_line {
            if was_inside_a_line {
                feed.warn(" ends inside a line, which is not counted");
            }
            self.follower.drop_unfinished_line();
        }
        if feed.mode != Mode::Once {
            self.read_on(&[], Next::End)?;
        }
        self.show_open_losses(true);
        if self.pacer.desk.now().is_none() {
            return Err(unreadable(format_args!(
                "{name} holds no whole event, in a FIX log or under a header of canonical columns"
            )));
        }
        // An audit reverses such a file whole, ties too, which a log that grows cannot be.
        if self.pacer.is_sorted_newest_first() {
            return Err(unreadable(format_args!(
                "{name} is sorted newest first, and cannot be watched; `audit` reads it"
            )));
        }
        self.check_accounts();
        match feed.mode {
            Mode::Once if !self.pacer.is_past_the_end => self.publish(Desk::publish_all),
            Mode::Follow | Mode::Play(_) if may_be_cut => self.break_off(),
            _ => self.publish(Desk::finish),
        }
    }

    fn break_off(&mut self) -> Result<()> {
        self.publish(Desk::publish_all)?;
        if !self.is_silent && self.expects_more() {
            self.feed
                .warn(" has ended while a session is under way, which is therefore incomplete");
            self.raise_silence();
        }
        self.publish(Desk::break_off)
    }

    /// Goes on at `line` of a file that has taken the place of the one being read.
    fn turn_to(&mut self, line: u64, is_rewritten: bool) {
        self.feed.warn(format_args!(" was rotated or truncated; going on at its line {line}"));
        if is_rewritten {
            let detail = "rows that were counted are no longer in the file";
            self.pacer.flaw(Flaw::SkippedRow, line, None, detail);
        }
        let was_inside_a_line = self.follower.turn_to(line);
        // A file that repeats the old one's rows holds the rest of that line too.
        if was_inside_a_line && line <= 2 {
            self.pacer.flaw(Flaw::SkippedRow, line, None, "the file before ended inside a line");
        }
    }

    /// Takes new bytes, which end any silence.
    fn take(&mut self, bytes: &[u8], next: Next) -> Result<()> {
        self.heard_at = Instant::now();
        self.ticked_at = None;
        self.is_silent = false;
        self.pacer.desk.set_silent(false);
        self.read_on(bytes, next)
    }

    fn read_on(&mut self, bytes: &[u8], next: Next) -> Result<()> {
        self.pacer.read_at = Instant::now();
        self.follower.hold_back(match (next, self.feed.mode) {
            (Next::AtHand, Mode::Once) => usize::MAX,
            (Next::AtHand, _) => HELD_RECORDS,
            _ => 0,
        });
        self.follower.feed_after(self.feed, bytes, next == Next::End, &mut self.pacer)?;
        // A date's last results bear the losses that are open when it ends.
        while self.follower.is_between_dates() {
            self.show_open_losses(false);
            self.follower.feed_after(self.feed, &[], next == Next::End, &mut self.pacer)?;
        }
        for note in self.follower.notes.drain(..) {
            self.feed.warn(format_args!(": {note}"));
        }
        if self.feed.mode != Mode::Once {
            self.show_open_losses(next == Next::End);
        }
        match (self.feed.mode, next) {
            (Mode::Follow, Next::AtHand) => self.publish(Desk::publish_in_passing),
            (Mode::Follow, _) => self.publish(Desk::publish),
            _ => Ok(()),
        }
    }

    /// Tells the desk what is a loss unless more of the log comes.
    fn show_open_losses(&mut self, is_last: bool) {
        let desk = &mut self.pacer.desk;
        let mut open = OpenLosses::default();
        self.follower.each_open_loss(is_last, |loss| open.add(loss));
        for stream in self.follower.numberings() {
            open.extend_with_gaps(desk.gap_after_store(&stream));
        }
        desk.set_open_losses(open);
    }
}

fn wall_time() -> Option<Timestamp> {
    let since_epoch = SystemTime::now().duration_since(UNIX_EPOCH).ok()?;
    Timestamp::plausible(since_epoch.as_nanos().try_into().ok()?).ok()
}
