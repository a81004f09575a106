//! Reading a FIX log that is still being written, each message as soon as it is whole.

use std::ops::{ControlFlow, Range};

use firmquote_model::internal::Loss;
use firmquote_model::{Date, Event, Flaw, Numbering, SECOND_NS, Timestamp, Zone};

use super::checkpoint::Checkpoint;
use super::checksums::Checksums;
use super::codes;
use super::fields::effective_time;
use super::framing::{Framed, Framer, Logged};
use super::log::{Arrival, Log};
use super::numbering::{Streams, stream_name};
use super::transcript::Role;
use crate::follow::Past;
use crate::reading::{AnyReading, Result};
use crate::reports::{Item, Items, LiveTrackers, Marks, Notice, Output, Place, Rank, Scope};

/// The number of the log's one source. No store has so many.
const SOURCE: u32 = u32::MAX;
/// How long a request may wait for its answer before that is a doubt.
const PATIENCE_NS: i64 = 5 * SECOND_NS;

/// The date whose messages are being read.
struct Today {
    span: Range<Timestamp>,
    log: Log,
    live: LiveTrackers,
}

/// What is known of a log that is being followed.
#[derive(Default)]
pub(crate) struct Following {
    today: Option<Today>,
    /// The date before, to know a copy of one of its messages.
    yesterday: Option<Log>,
    /// What the latest date that has ended has left.
    checkpoint: Checkpoint,
    scope: Scope,
    checksums: Checksums,
    /// The streams that no checkpoint knew when the log began.
    new_streams: Streams,
    resumed: Option<Log>,
    /// The latest time at which a message was sent.
    latest: Option<Timestamp>,
    most_held: usize,
    /// The reading has stopped before the first message of another date.
    pub(crate) is_between_dates: bool,
}

impl Following {
    /// Lets so many items wait for more bytes, in case a late one follows.
    pub(crate) fn hold_back(&mut self, most_held: usize) {
        self.most_held = most_held;
        if let Some(today) = &mut self.today {
            today.live.most_held = most_held;
        }
    }

    /// Applies all that is held back. A loss with no time of its own takes it from the event before.
    fn release(&mut self, output: &mut dyn Output) -> Result<()> {
        self.today.as_mut().map_or(Ok(()), |today| today.live.release(0, output))
    }

    /// Reads each whole message in `bytes`, which begin at `line`. Returns how many bytes it is
    /// done with. It stops once at the end of each date, whose open losses can then still be shown.
    pub(crate) fn read(
        &mut self,
        bytes: &[u8],
        is_last: bool,
        line: &mut u64,
        past: &dyn Past,
        reading: &mut AnyReading<'_>,
    ) -> Result<usize> {
        let mut framer = Framer::at_line(*line);
        let used = framer.read(bytes, is_last, &mut |framed, line| match framed {
            Framed::Message(logged) => {
                self.is_between_dates = !self.is_between_dates && self.is_of_a_later_date(&logged);
                if self.is_between_dates {
                    return Ok(ControlFlow::Break(()));
                }
                self.take(&logged, line, past, reading).map(ControlFlow::Continue)
            }
            Framed::Broken(cause) => {
                self.release(&mut &mut *reading)?;
                reading.bad_row(line, None, &cause).map(ControlFlow::Continue)
            }
            Framed::Cut => {
                self.release(&mut &mut *reading)?;
                reading.cut(line, "it ends inside a message").map(ControlFlow::Continue)
            }
        });
        *line = framer.position;
        let is_last = is_last && !self.is_between_dates;
        let waits_for_more =
            self.most_held > 0 && !is_last && !self.is_between_dates && used.is_ok();
        if !waits_for_more {
            self.release(&mut &mut *reading)?;
        }
        let used = used?;
        for suspect in self.checksums.take_spoiled(is_last) {
            reading.sink.loss(&suspect.loss());
        }
        if let Some((today, latest)) =
            self.today.as_mut().zip(self.latest).filter(|_| !waits_for_more)
        {
            today.live.reach(if is_last { today.span.end } else { latest }, &mut &mut *reading)?;
        }
        Ok(used)
    }

    fn is_of_a_later_date(&self, logged: &Logged<'_>) -> bool {
        let latest = logged.sent().or(self.latest).max(event_time(logged));
        self.today.as_ref().is_some_and(|today| latest >= Some(today.span.end))
    }

    fn take(
        &mut self,
        logged: &Logged<'_>,
        line: u64,
        past: &dyn Past,
        mut reading: &mut AnyReading<'_>,
    ) -> Result<()> {
        let options = reading.options;
        let body = logged.body();
        let place = Place { source: SOURCE, position: line };
        let Some(sent) = logged.sent().or(self.latest) else {
            let is_report = codes::is_report(body.kind());
            return match effective_time(body) {
                Err(cause) if is_report => reading.bad_row(line, None, &cause),
                _ => Ok(()),
            };
        };
        self.latest = self.latest.max(Some(sent));
        self.checksums.take(&logged.envelope, line, sent);
        let time = event_time(logged).unwrap_or(sent);
        // A log that begins with resends begins on the date of the first.
        let latest = if self.today.is_none() { time } else { sent.max(time) };
        if self.today.as_ref().is_none_or(|today| latest >= today.span.end) {
            self.turn_to(reading.zone.local(latest).0, place, past, &mut reading)?;
        }
        let stream = stream_name(&logged.envelope);
        if !self.resumed.as_ref().is_some_and(|log| log.sessions.has(&stream)) {
            self.new_streams.take(&stream, &logged.envelope, sent);
        }
        let Some(Today { span, log, live }) = &mut self.today else { return Ok(()) };
        let arrival = Arrival { logged, role: Role::Whole, place, sent, lane: 0, options };
        if time >= span.start || !codes::is_report(body.kind()) {
            return log.take(&arrival, live, &mut reading);
        }
        log.take(&Arrival { role: Role::Envelope, ..arrival }, live, &mut reading)?;
        let mut counter = Counter(0);
        if let Some(yesterday) = &mut self.yesterday {
            let mut output = Shown { zone: reading.zone, show: &mut |_| {} };
            _ = yesterday.take(&Arrival { role: Role::Body, ..arrival }, &mut counter, &mut output);
        }
        if self.yesterday.is_none() || counter.0 > 0 {
            live.release(0, &mut reading)?;
            reading.sink.flaw(Flaw::SkippedRow, line, None, "its date has already been closed");
        }
        Ok(())
    }

    /// Ends the present date, if there is one, and begins `date`.
    fn turn_to(
        &mut self,
        date: Date,
        first: Place,
        past: &dyn Past,
        output: &mut dyn Output,
    ) -> Result<()> {
        match self.today.take() {
            Some(Today { mut log, mut live, .. }) => {
                live.release(0, output)?;
                log.close(output);
                let carried = live.trackers.close(output)?;
                self.checkpoint = Checkpoint::of(&mut log, &carried);
                self.yesterday = Some(log);
            }
            None => {
                let (checkpoint, is_whole) =
                    past.before(date).map_err(|cause| output.error_at(first, &cause))?;
                self.scope = if is_whole { Scope::WholeLog } else { Scope::RestOfLog };
                self.resumed = checkpoint.state().map(|(log, _)| log);
                self.checkpoint = checkpoint;
            }
        }
        let (log, trackers) = self.checkpoint.open(date, first, self.scope, output)?;
        self.today = Some(Today {
            span: output.zone().day(date),
            log,
            live: LiveTrackers::new(trackers, self.most_held),
        });
        Ok(())
    }

    /// The time of the latest gap in sequence numbers that has not been filled.
    pub(crate) fn open_gap(&self) -> Option<Timestamp> {
        self.today.as_ref()?.log.sessions.open_gap()
    }

    /// Shows what is a loss unless more messages come. `is_last` says that none is expected.
    pub(crate) fn each_open_loss(
        &self,
        zone: &Zone,
        is_last: bool,
        show: &mut dyn FnMut(&Loss<'_>),
    ) {
        let Some((today, latest)) = self.today.as_ref().zip(self.latest) else { return };
        let patient_from = if is_last { Timestamp(i64::MAX) } else { latest + -PATIENCE_NS };
        today.log.report_open_losses(patient_from, &mut Shown { zone, show });
        today.live.trackers.each_open_loss(latest, is_last, &mut |_, loss| show(&loss));
    }

    /// Where each stream begins and ends so far, unless the store's own log goes on into it.
    pub(crate) fn numberings(&self) -> impl Iterator<Item = Numbering> {
        self.new_streams.numberings()
    }
}

/// When a report takes effect.
fn event_time(logged: &Logged<'_>) -> Option<Timestamp> {
    let body = logged.body();
    effective_time(body).ok().filter(|_| codes::is_report(body.kind()))
}

/// Counts items, and does nothing with them.
struct Counter(u64);

impl Items for Counter {
    fn push(&mut self, item: Item, _: &mut dyn Output) -> Result<u64> {
        self.0 += u64::from(item.is_counted);
        Ok(self.0)
    }

    fn withdraw(&mut self, _: &str, _: u64, _: &mut dyn Output) -> Result<()> {
        self.0 += 1;
        Ok(())
    }

    fn rerank(
        &mut self,
        symbol: &str,
        number: u64,
        _: Rank,
        output: &mut dyn Output,
    ) -> Result<()> {
        self.withdraw(symbol, number, output)
    }
}

/// Shows losses, and takes nothing else.
struct Shown<'s> {
    zone: &'s Zone,
    show: &'s mut dyn FnMut(&Loss<'_>),
}

impl Output for Shown<'_> {
    fn zone(&self) -> &Zone {
        self.zone
    }

    fn event(&mut self, _: &str, _: &Event<'_>, _: Place, _: Marks) -> Result<bool> {
        Ok(true)
    }

    fn tell(&mut self, _: u32, notice: Notice<'_>) {
        if let Notice::Loss(loss) = notice {
            (self.show)(&loss);
        }
    }

    fn describe(&self, _: Place) -> String {
        String::new()
    }
}
