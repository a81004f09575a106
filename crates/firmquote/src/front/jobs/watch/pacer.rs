//! Giving a desk the log's events, and publishing its books as time moves on.

use std::io;
use std::time::{Duration, Instant};

use firmquote_live::Desk;
use firmquote_model::internal::{Declaration, Loss};
use firmquote_model::{Event, Flaw, LooseEnd, Refusal, Sink, SymbolId, Timestamp};
use firmquote_replay::Latency;

use super::feed::{Feed, Mode, Update};

/// In a played log, the clock is looked at this often.
const NAP: Duration = Duration::from_millis(50);

/// A desk that publishes whenever time moves on, so that a state which lasts no time is not seen.
pub(super) struct Pacer<'a> {
    pub(super) feed: &'a Feed,
    pub(super) desk: Desk<'a>,
    /// When the events in hand were read, or in a played log became due.
    pub(super) read_at: Instant,
    /// A played date's first event, and when it was played.
    origin: Option<(Timestamp, Instant)>,
    pub(super) latency: Latency,
    previous: Option<Timestamp>,
    times_have_fallen: bool,
    times_have_risen: bool,
    /// The log has gone on beyond the last date that is wanted.
    pub(super) is_past_the_end: bool,
}

fn stopped(error: io::Error) -> Refusal {
    Refusal::Fatal(error.to_string())
}

impl<'a> Pacer<'a> {
    pub(super) fn new(feed: &'a Feed, desk: Desk<'a>) -> Self {
        Self {
            feed,
            desk,
            read_at: Instant::now(),
            origin: None,
            latency: Latency::default(),
            previous: None,
            times_have_fallen: false,
            times_have_risen: false,
            is_past_the_end: false,
        }
    }

    pub(super) fn is_sorted_newest_first(&self) -> bool {
        self.times_have_fallen && !self.times_have_risen
    }

    pub(super) fn publish(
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

    /// Publishes the instant that is over, and in a played log waits for the next.
    fn move_on_to(&mut self, time: Timestamp) -> std::result::Result<(), Refusal> {
        match self.feed.mode {
            Mode::Once => Ok(()),
            Mode::Follow => self.publish(Desk::publish_in_passing),
            Mode::Play(speed) => {
                self.publish(Desk::publish)?;
                self.pace(time, speed).map_err(stopped)
            }
        }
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
        if self.desk.now() < Some(event.time) {
            self.move_on_to(event.time)?;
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
        if self.is_past_the_end {
            return;
        }
        // A heartbeat moves the clock as an event does. Whatever fails here fails again at the next.
        if self.desk.now().is_some_and(|now| now < time)
            && Timestamp::plausible(time.0.into()).is_ok()
        {
            _ = self.move_on_to(time);
        }
        self.desk.alive(time);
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
