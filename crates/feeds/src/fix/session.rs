//! Sequence numbers: which messages are repeats, and which are missing.

use std::collections::BTreeMap;
use std::ops::Range;

use firmquote_model::internal::{Declaration, Loss, LossKind};
use firmquote_model::{Date, Numbering, Timestamp, digits};
use foldhash::HashMap;

use super::codes;
use super::executions::Novelty;
use super::fields::{is_set, sending_time, time_in};
use super::message::Message;
use crate::reading::AnyReading;
use crate::reports::digest;

/// Fields in which a copy may differ from its original.
const ENVELOPE: [u32; 7] = [9, 34, 43, 52, 97, 122, 369];

/// Who sends a message to whom.
pub(super) fn name(message: &Message<'_>) -> String {
    let party = |tag| String::from_utf8_lossy(message.get(tag).unwrap_or_default());
    format!("{} to {}", party(49), party(56))
}

/// The name of the run of numbers that a message belongs to.
fn stream_name(message: &Message<'_>) -> String {
    // CME numbers each market segment apart. Elsewhere tag 50 names a user within one run.
    match message.get(50).filter(|_| message.get(49) == Some(b"CME")) {
        Some(segment) if digits(segment).is_some() => {
            format!("{}, segment {}", name(message), String::from_utf8_lossy(segment))
        }
        _ => name(message),
    }
}

/// A digest of what a message says, in whatever order its fields come.
fn content(message: &Message<'_>) -> u32 {
    let mut fields: Vec<_> =
        message.fields.iter().filter(|field| !ENVELOPE.contains(&field.0)).collect();
    fields.sort_by_key(|field| field.0);
    // Of a report only the first value of a tag is read, and a resend may rebuild its groups.
    if message.get(35) == Some(b"8") {
        fields.dedup_by_key(|field| field.0);
    }
    digest(fields) as u32
}

/// A place in a stream, between two of its messages.
#[derive(Clone, Copy)]
struct Between {
    /// The line of the later message.
    line: u64,
    before: Option<Timestamp>,
    after: Option<Timestamp>,
}

impl Between {
    fn loss<'a>(&self, kind: LossKind, detail: &'a str) -> Loss<'a> {
        let (from, until) = match self.before.zip(self.after) {
            Some((before, after)) if after < before => (self.after, self.before),
            _ => (self.before, self.after),
        };
        Loss { from, until, ..Loss::new(kind, self.line, None, detail) }
    }
}

/// Sequence numbers that were passed over.
struct Gap {
    numbers: Range<u64>,
    place: Between,
}

impl Gap {
    fn detail(&self, name: &str) -> String {
        format!("{name} lacks messages {} to {}", self.numbers.start, self.numbers.end - 1)
    }
}

/// What a stream has lost for good.
enum Hole {
    Gap(Gap),
    Outage(Between),
}

/// What is remembered of a message, to know a copy of it.
#[derive(Clone, Copy)]
struct Seen {
    content: u32,
    /// The local date of its sending.
    date: Option<Date>,
    /// Its tag 43 is set.
    is_flagged_as_copy: bool,
    is_report: bool,
}

/// A numbered message.
struct Arrival {
    number: u64,
    line: u64,
    sent: Option<Timestamp>,
    /// When it was sent for the first time.
    first_sent: Option<Timestamp>,
}

/// One direction of one connection.
#[derive(Default)]
struct Session {
    /// The message that came under each number, since the numbers were last reset.
    seen: HashMap<u64, Seen>,
    next: Option<u64>,
    /// Gaps that a resend may still fill.
    gaps: Vec<Gap>,
    /// Holes that wait until the stream is known to carry reports.
    holes: Vec<Hole>,
    /// When the last message was sent.
    time: Option<Timestamp>,
    /// When the message with the highest number was first sent.
    highest_time: Option<Timestamp>,
    /// The file's first number, or 0 if that was a reset, and its time.
    first: Option<(u64, Timestamp)>,
    /// Only a gap in a stream that carries reports can have lost an event.
    carries_reports: bool,
    is_logged_out: bool,
}

impl Session {
    /// Notes that the numbers from the message's own up to `end` are accounted for.
    fn cover(&mut self, arrival: &Arrival, end: u64) {
        let start = arrival.number;
        match self.next {
            Some(next) if next < start => self.gaps.push(self.gap(next..start, arrival)),
            Some(next) if next > start => {
                // Resent messages fill the latest gaps, and the gaps are in order.
                let first = self.gaps.partition_point(|gap| gap.numbers.end <= start);
                for gap in self.gaps.split_off(first) {
                    let missing = &gap.numbers;
                    let below = missing.start..missing.end.min(start);
                    let above = missing.start.max(end)..missing.end;
                    for numbers in [below, above] {
                        if !numbers.is_empty() {
                            self.gaps.push(Gap { numbers, ..gap });
                        }
                    }
                }
            }
            _ => {}
        }
        if self.next < Some(end) {
            self.next = Some(end);
            self.highest_time = arrival.first_sent.or(self.highest_time);
        }
        self.time = arrival.sent.or(self.time);
    }

    fn gap(&self, numbers: Range<u64>, arrival: &Arrival) -> Gap {
        let place = Between { line: arrival.line, before: self.highest_time, after: arrival.sent };
        Gap { numbers, place }
    }

    /// Gives up on the gaps that were never filled, and starts afresh.
    fn reset(&mut self) {
        self.holes.extend(self.gaps.drain(..).map(Hole::Gap));
        self.seen = HashMap::default();
        self.next = None;
    }

    /// Follows a sequence reset that is no gap fill. Nothing that it jumps over is ever sent.
    fn jump(&mut self, arrival: &Arrival, to: u64) {
        if let Some(next) = self.next {
            let first_missing = next + u64::from(arrival.number == next);
            if first_missing < to {
                self.gaps.push(self.gap(first_missing..to, arrival));
            }
        }
        self.reset();
        self.next = Some(to);
        self.time = arrival.sent.or(self.time);
        self.highest_time = self.time;
    }

    /// Follows numbers that start again, by a logon or with none.
    fn restart(&mut self, arrival: &Arrival, is_logon: bool, is_same_date: bool) {
        self.reset();
        // Logs that were joined out of order go back in time, and show no hole by that.
        if self.time.is_none() || arrival.sent <= self.time {
            return;
        }
        if !is_logon && arrival.number > 1 {
            self.next = Some(1);
        } else if self.is_logged_out || is_same_date {
            let place = Between { line: arrival.line, before: self.time, after: arrival.sent };
            self.holes.push(Hole::Outage(place));
        }
    }

    /// Takes a message that is no sequence reset. `body` is what it wraps, or else itself.
    fn take(
        &mut self,
        message: &Message<'_>,
        body: &Message<'_>,
        arrival: &Arrival,
        reading: &AnyReading<'_>,
    ) -> Novelty {
        let number = arrival.number;
        let kind = message.get(35).unwrap_or_default();
        let date = |time: Option<Timestamp>| time.map(|time| reading.zone.local(time).0);
        let this = Seen {
            content: content(body),
            date: date(arrival.sent),
            is_flagged_as_copy: is_set(message, 43),
            is_report: codes::is_report(kind),
        };
        let is_fresh_logon =
            kind == b"A" && !this.is_flagged_as_copy && (is_set(message, 141) || number == 1);
        let earlier = self.seen.get(&number).copied().filter(|_| !is_fresh_logon);
        if let Some(earlier) = earlier {
            let is_flagged = earlier.is_flagged_as_copy || this.is_flagged_as_copy;
            let is_same_date = earlier.date == this.date;
            let is_admin = matches!(kind, b"0" | b"1" | b"2" | b"3" | b"5");
            // A message with no time or id of its own can be sent again, and be no copy.
            let may_be_copy = this.is_flagged_as_copy
                || body.get(60).is_some()
                || is_same_date && (is_flagged || is_admin || body.get(17).is_some());
            if earlier.content == this.content && may_be_copy {
                return Novelty::Copy;
            }
            if is_flagged && is_same_date {
                let matters = earlier.is_report || this.is_report;
                return if matters { Novelty::Contradiction } else { Novelty::New };
            }
        }
        // Without a logon to say so, a reset shows as an old number on a new message.
        let last_date = date(self.time);
        let falls_overnight = this.date > last_date && self.next.is_some_and(|next| number < next);
        let starts_over =
            (number == 1 || falls_overnight) && !this.is_flagged_as_copy && self.gaps.is_empty();
        if is_fresh_logon || earlier.is_some() || starts_over {
            self.restart(arrival, is_fresh_logon, this.date == last_date);
        }
        self.seen.insert(number, this);
        self.cover(arrival, number + 1);
        self.is_logged_out = kind == b"5";
        Novelty::New
    }

    fn report_holes(&mut self, name: &str, reading: &mut AnyReading<'_>) {
        if !self.carries_reports {
            return;
        }
        for hole in self.holes.drain(..) {
            match hole {
                Hole::Gap(gap) => {
                    reading.sink.loss(&gap.place.loss(LossKind::Gap, &gap.detail(name)));
                }
                Hole::Outage(place) => {
                    let detail = format!("{name} was down, and came back with its numbers reset");
                    reading.sink.loss(&place.loss(LossKind::Outage, &detail));
                }
            }
        }
    }
}

/// Every session of a log.
#[derive(Default)]
pub(super) struct Sessions {
    by_name: BTreeMap<String, Session>,
}

impl Sessions {
    /// Follows a message's number, and says how it stands to any earlier message under that
    /// number. `body` is the message that it wraps, or else itself.
    pub(super) fn take(
        &mut self,
        message: &Message<'_>,
        body: &Message<'_>,
        line: u64,
        reading: &mut AnyReading<'_>,
    ) -> Novelty {
        let number = |tag| message.number(tag).filter(|&number| number < u64::MAX);
        let Some(own_number) = number(34) else { return Novelty::New };
        let sent = sending_time(message);
        let first_sent = time_in(message, 122).or(sent);
        let arrival = Arrival { number: own_number, line, sent, first_sent };
        let name = stream_name(message);
        let session = self.by_name.entry(name.clone()).or_default();
        let kind = message.get(35).unwrap_or_default();
        session.carries_reports |= codes::is_report(kind);
        let is_gap_fill = is_set(message, 123);
        let is_reset = kind == b"4" && !is_gap_fill || kind == b"A" && is_set(message, 141);
        let first = if is_reset { 0 } else { own_number };
        session.first = session.first.or(sent.map(|time| (first, time)));
        let mut novelty = Novelty::New;
        match number(36).filter(|_| kind == b"4") {
            Some(next) if is_gap_fill => session.cover(&arrival, next.max(own_number + 1)),
            Some(next) => session.jump(&arrival, next),
            None => novelty = session.take(message, body, &arrival, reading),
        }
        session.report_holes(&name, reading);
        novelty
    }

    /// The unfilled gaps that may have lost a report, each with the name of its stream.
    fn open_gaps(&self) -> impl Iterator<Item = (&String, &Gap)> {
        let sessions = self.by_name.iter().filter(|(_, session)| session.carries_reports);
        sessions.flat_map(|(name, session)| session.gaps.iter().map(move |gap| (name, gap)))
    }

    /// The time of the message after the latest gap that may have lost a report.
    pub(super) fn open_gap(&self) -> Option<Timestamp> {
        self.open_gaps().filter_map(|(_, gap)| gap.place.after.or(gap.place.before)).max()
    }

    pub(super) fn each_open_gap(&self, visit: &mut dyn FnMut(&Loss<'_>)) {
        for (name, gap) in self.open_gaps() {
            visit(&gap.place.loss(LossKind::Gap, &gap.detail(name)));
        }
    }

    /// Where each stream begins and ends so far.
    pub(super) fn numberings(&self) -> impl Iterator<Item = Numbering> {
        self.by_name.iter().filter_map(|(name, session)| {
            let (first, began) = session.first?;
            Some(Numbering {
                stream: name.clone(),
                first,
                next: session.next?,
                times: [began, session.time?],
                carries_events: session.carries_reports,
            })
        })
    }

    pub(super) fn finish(&mut self, reading: &mut AnyReading<'_>) {
        self.numberings().for_each(|numbering| reading.sink.numbered(numbering));
        for (name, session) in &mut self.by_name {
            if session.carries_reports && session.is_logged_out {
                reading.sink.declare(Declaration::EndsLoggedOut(name.clone()));
            }
            session.reset();
            session.report_holes(name, reading);
        }
    }
}
