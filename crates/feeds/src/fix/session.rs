//! Sequence numbers: which messages are repeats, and which are missing.

use std::collections::BTreeMap;
use std::ops::Range;

use firmquote_model::Timestamp;
use firmquote_model::internal::{Loss, LossKind};
use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use super::codes;
use super::executions::Novelty;
use super::fields::{is_set, time_in};
use super::framing::Logged;
use super::message::Message;
use super::numbering::{number_in, stream_name};
use super::transcript::Role;
use crate::reports::{Name, Notice, Output, Place, short_digest};

/// Fields in which a copy may differ from its original.
const ENVELOPE: [u32; 8] = [8, 9, 34, 43, 52, 97, 122, 369];

/// A digest of what a message says, in whatever order its fields come.
fn content(message: &Message<'_>) -> u32 {
    // A resend of a report may rebuild its groups, so only the first value of a tag counts.
    let has_only_first = message.kind() == b"8";
    let mut sum = 0_u64;
    for &(tag, value) in message.fields() {
        let is_first = || message.get(tag).is_none_or(|first| std::ptr::eq(first, value));
        if !ENVELOPE.contains(&tag) && (!has_only_first || is_first()) {
            sum = sum.wrapping_add(short_digest((tag, value)));
        }
    }
    sum as u32
}

/// A place in a stream, between two of its messages.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Between {
    /// The place of the later message.
    place: Place,
    /// The source of the earlier message.
    earlier_source: u32,
    before: Option<Timestamp>,
    after: Option<Timestamp>,
}

/// What a stream lacks.
#[derive(Clone, Serialize, Deserialize)]
struct Hole {
    /// The numbers that were passed over. With none, the stream was down and was then reset.
    numbers: Range<u64>,
    between: Between,
    /// A midnight has passed since it was found.
    is_old: bool,
    /// The turn of the message after it, which a resend goes before.
    #[serde(skip)]
    turn: u64,
}

impl Hole {
    fn report(&self, name: &str, output: &mut dyn Output) {
        let Between { place, earlier_source, before, after } = self.between;
        let Range { start, end } = self.numbers;
        let (kind, mut detail) = if start < end {
            (LossKind::Gap, format!("{name} lacks messages {start} to {}", end - 1))
        } else {
            (LossKind::Outage, format!("{name} was down, and came back with its numbers reset"))
        };
        if earlier_source != place.source
            && let [Some(a), Some(b)] =
                [earlier_source, place.source].map(|it| output.source_name(it))
        {
            detail += &format!(", between {a} and {b}");
        }
        let times = [before, after].into_iter().flatten();
        let loss = Loss::new(kind, place.position, None, &detail);
        let loss = Loss { from: times.clone().min(), until: times.max(), ..loss };
        output.tell(place.source, Notice::Loss(loss));
    }
}

/// What is remembered of a message, to know a copy of it.
#[derive(Clone, Copy)]
struct Seen {
    content: u32,
    source: u32,
    sent: Option<Timestamp>,
    /// Its tag 43 is set.
    is_flagged_as_copy: bool,
    is_report: bool,
}

/// A numbered message.
struct Arrival {
    number: u64,
    place: Place,
    /// How many messages of the date came before it, in all streams.
    turn: u64,
    sent: Option<Timestamp>,
    /// When it was sent for the first time.
    first_sent: Option<Timestamp>,
    /// The midnight that began its date.
    midnight: Timestamp,
}

/// How a message stands in its stream.
#[derive(Clone, Copy)]
pub(super) struct Standing {
    pub(super) novelty: Novelty,
    /// A digest of the stream's name.
    pub(super) stream: u32,
    /// How often the stream's numbers have started again today.
    pub(super) restarts: u32,
    pub(super) number: Option<u64>,
    /// If it fills a gap, the turn of the message after that gap.
    pub(super) goes_before: Option<u64>,
}

/// One direction of one connection.
#[derive(Default, Serialize, Deserialize)]
struct Session {
    next: Option<u64>,
    /// Gaps that a resend may still fill, in order.
    gaps: Vec<Hole>,
    /// Holes that wait until the stream is known to carry reports.
    holes: Vec<Hole>,
    /// When the last message was sent, and its source.
    time: Option<Timestamp>,
    source: u32,
    /// When the message with the highest number was first sent.
    highest_time: Option<Timestamp>,
    /// Only a gap in a stream that carries reports can have lost an event.
    carries_reports: bool,
    is_logged_out: bool,
    /// The message that came under each number today, since the numbers were last reset.
    #[serde(skip)]
    seen: HashMap<u64, Seen>,
    /// The number and content of each message about today that was sent on another date.
    #[serde(skip)]
    sent_on_other_dates: HashSet<(u64, u32)>,
    #[serde(skip)]
    restarts: u32,
    #[serde(skip)]
    next_at_midnight: Option<u64>,
}

impl Session {
    fn gap_around(&self, number: u64) -> Option<&Hole> {
        let at = self.gaps.partition_point(|gap| gap.numbers.end <= number);
        self.gaps.get(at).filter(|gap| gap.numbers.contains(&number))
    }

    /// Notes that the numbers from the message's own up to `end` are accounted for.
    fn cover(&mut self, arrival: &Arrival, end: u64) {
        let start = arrival.number;
        match self.next {
            Some(next) if next < start => self.gaps.push(self.hole(next..start, arrival)),
            Some(next) if next > start => {
                // Resent messages fill the latest gaps, and the gaps are in order.
                let first = self.gaps.partition_point(|gap| gap.numbers.end <= start);
                for gap in self.gaps.split_off(first) {
                    let missing = &gap.numbers;
                    let below = missing.start..missing.end.min(start);
                    let above = missing.start.max(end)..missing.end;
                    for numbers in [below, above] {
                        if !numbers.is_empty() {
                            self.gaps.push(Hole { numbers, ..gap });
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
        self.source = arrival.place.source;
    }

    fn hole(&self, numbers: Range<u64>, arrival: &Arrival) -> Hole {
        let before = if numbers.is_empty() { self.time } else { self.highest_time };
        let between = Between {
            place: arrival.place,
            earlier_source: self.source,
            before,
            after: arrival.sent,
        };
        Hole { numbers, between, is_old: false, turn: arrival.turn }
    }

    /// Gives up on the gaps that were never filled, and starts afresh.
    fn reset(&mut self) {
        self.holes.append(&mut self.gaps);
        self.seen = HashMap::default();
        self.next = None;
        self.restarts += 1;
    }

    /// Follows a sequence reset that is no gap fill. Nothing that it jumps over is ever sent.
    fn jump(&mut self, arrival: &Arrival, to: u64) {
        if let Some(next) = self.next {
            let first_missing = next + u64::from(arrival.number == next);
            if first_missing < to {
                self.gaps.push(self.hole(first_missing..to, arrival));
            }
        }
        self.reset();
        self.next = Some(to);
        self.time = arrival.sent.or(self.time);
        self.highest_time = self.time;
    }

    /// Follows numbers that start again, by a logon or with none.
    fn restart(&mut self, arrival: &Arrival, is_logon: bool) {
        self.reset();
        // Logs that were joined out of order go back in time, and show no hole by that.
        if self.time.is_none() || arrival.sent <= self.time {
            return;
        }
        if !is_logon && arrival.number > 1 {
            self.next = Some(1);
        } else if self.is_logged_out || self.time >= Some(arrival.midnight) {
            self.holes.push(self.hole(0..0, arrival));
        }
    }

    /// How a message stands to an earlier one under its number, unless the numbers have restarted.
    fn compare(earlier: Seen, this: Seen, logged: &Logged<'_>) -> Option<Novelty> {
        let body = logged.body();
        let is_flagged = earlier.is_flagged_as_copy || this.is_flagged_as_copy;
        let is_same_sending = this.sent.is_some() && earlier.sent == this.sent;
        let is_admin = matches!(logged.envelope.kind(), b"0" | b"1" | b"2" | b"3" | b"5");
        // A message with no time or id of its own can be sent again, and be no copy.
        let may_be_copy = is_flagged || is_same_sending || is_admin || body.has(60) || body.has(17);
        if earlier.content == this.content && may_be_copy {
            return Some(Novelty::Copy);
        }
        let matters = earlier.is_report || this.is_report;
        let novelty = if matters { Novelty::Contradiction } else { Novelty::New };
        (is_flagged || is_same_sending && earlier.source != this.source).then_some(novelty)
    }

    /// Takes a message that is no sequence reset.
    fn take(&mut self, logged: &Logged<'_>, this: Seen, arrival: &Arrival, role: Role) -> Novelty {
        let number = arrival.number;
        let kind = logged.envelope.kind();
        let is_fresh_logon = kind == b"A"
            && !this.is_flagged_as_copy
            && (is_set(&logged.envelope, 141) || number == 1);
        let earlier = self.seen.get(&number).copied();
        // Two files that overlap both have the logon.
        let earlier = earlier.filter(|earlier| !is_fresh_logon || earlier.sent == this.sent);
        if let Some(novelty) = earlier.and_then(|earlier| Self::compare(earlier, this, logged)) {
            return novelty;
        }
        // Without a logon to say so, a reset shows as an old number on a new message.
        let is_old_number =
            self.next.is_some_and(|next| number < next) && self.gap_around(number).is_none();
        let is_first_today = self.time < Some(arrival.midnight);
        let is_about_another_date = role == Role::Envelope;
        let falls_overnight = is_old_number && is_first_today && !is_about_another_date;
        let starts_at_one = is_old_number
            && number == 1
            && !this.is_flagged_as_copy
            && !is_about_another_date
            && self.gaps.is_empty();
        let has_no_own_time = !logged.envelope.has(122) && !logged.body().has(60);
        let is_of_an_earlier_date = self.restarts == 0 && Some(number) < self.next_at_midnight;
        let mut novelty = Novelty::New;
        if this.is_flagged_as_copy && is_old_number && is_of_an_earlier_date && has_no_own_time {
            // It may repeat a message of an earlier date, and nothing says which.
            novelty = if this.is_report { Novelty::Contradiction } else { Novelty::New };
        } else if is_fresh_logon || earlier.is_some() || falls_overnight || starts_at_one {
            self.restart(arrival, is_fresh_logon);
        }
        self.seen.insert(number, this);
        self.cover(arrival, number + 1);
        self.is_logged_out = kind == b"5";
        novelty
    }

    /// Takes what a message says about today, though it was sent on another date.
    fn take_body(&mut self, logged: &Logged<'_>, number: u64, this: Seen) -> Novelty {
        let earlier = self
            .seen
            .get(&number)
            .filter(|it| it.content == this.content || this.is_flagged_as_copy);
        match earlier.and_then(|&earlier| Self::compare(earlier, this, logged)) {
            Some(novelty) => novelty,
            None if self.sent_on_other_dates.insert((number, this.content)) => Novelty::New,
            None => Novelty::Copy,
        }
    }

    fn report_holes(&mut self, name: &str, output: &mut dyn Output) {
        if self.carries_reports {
            for hole in self.holes.drain(..) {
                hole.report(name, output);
            }
        }
    }
}

/// Every stream of a log.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Sessions {
    by_name: BTreeMap<Name, Session>,
}

impl Sessions {
    /// Follows a message's number. `turn` counts the messages of the date that began at `midnight`.
    pub(super) fn take(
        &mut self,
        logged: &Logged<'_>,
        role: Role,
        place: Place,
        turn: u64,
        midnight: Timestamp,
        output: &mut dyn Output,
    ) -> Standing {
        let message = &logged.envelope;
        let name = stream_name(message);
        let number = number_in(message, 34);
        let stream = short_digest(&name) as u32;
        let mut standing =
            Standing { novelty: Novelty::New, stream, restarts: 0, number, goes_before: None };
        let Some(number) = number else { return standing };
        let sent = logged.sent();
        let first_sent = time_in(message, 122).or(sent);
        let arrival = Arrival { number, place, turn, sent, first_sent, midnight };
        let session = match self.by_name.get_mut(&name) {
            Some(session) => session,
            None => self.by_name.entry(name.clone()).or_default(),
        };
        let kind = message.kind();
        let this = Seen {
            content: content(logged.body()),
            source: place.source,
            sent,
            is_flagged_as_copy: is_set(message, 43),
            is_report: codes::is_report(kind),
        };
        session.carries_reports |= this.is_report;
        standing.goes_before = session.gap_around(number).map(|gap| gap.turn);
        match number_in(message, 36).filter(|_| kind == b"4") {
            _ if role == Role::Body => standing.novelty = session.take_body(logged, number, this),
            Some(next) if is_set(message, 123) => session.cover(&arrival, next.max(number + 1)),
            Some(next) => session.jump(&arrival, next),
            None => standing.novelty = session.take(logged, this, &arrival, role),
        }
        session.report_holes(&name, output);
        Standing { restarts: session.restarts, ..standing }
    }

    /// When a stream's latest message was sent.
    pub(super) fn last_sent(&self, stream: &str) -> Option<Timestamp> {
        self.by_name.get(stream)?.time
    }

    pub(super) fn has(&self, stream: &str) -> bool {
        self.by_name.contains_key(stream)
    }

    /// Begins a date.
    pub(super) fn open(&mut self) {
        for session in self.by_name.values_mut() {
            session.next_at_midnight = session.next;
        }
    }

    /// Ends a date. A gap may be filled until the end of the next.
    pub(super) fn close(&mut self, output: &mut dyn Output) {
        for (name, session) in &mut self.by_name {
            session.holes.extend(session.gaps.extract_if(.., |gap| gap.is_old));
            session.report_holes(name, output);
            session.holes.retain(|hole| !hole.is_old);
            for hole in session.gaps.iter_mut().chain(&mut session.holes) {
                hole.is_old = true;
            }
        }
    }

    /// The unfilled gaps that may have lost a report, each with the name of its stream.
    fn open_gaps(&self) -> impl Iterator<Item = (&Name, &Hole)> {
        let sessions = self.by_name.iter().filter(|(_, session)| session.carries_reports);
        sessions.flat_map(|(name, session)| session.gaps.iter().map(move |gap| (name, gap)))
    }

    /// The time of the message after the latest gap that may have lost a report.
    pub(super) fn open_gap(&self) -> Option<Timestamp> {
        self.open_gaps().filter_map(|(_, gap)| gap.between.after.or(gap.between.before)).max()
    }

    /// Reports the gaps that are open, as at the end of the log.
    pub(super) fn report_open_gaps(&self, output: &mut dyn Output) {
        for (name, gap) in self.open_gaps() {
            gap.report(name, output);
        }
    }
}
