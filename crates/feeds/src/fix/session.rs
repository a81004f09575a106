//! Sequence numbers and execution ids: which messages are repeats, and which are missing.

use std::collections::BTreeMap;
use std::ops::Range;

use firmquote_model::{DAY_NS, Flaw, Numbering, Timestamp};
use foldhash::{HashMap, HashSet};

use super::message::Message;
use super::report;
use crate::reading::AnyReading;
use crate::reports::digest;

/// Fields in which a copy may differ from its original.
const ENVELOPE: [u32; 6] = [9, 43, 52, 97, 122, 369];

/// Who sends a message to whom.
pub(super) fn name(message: &Message<'_>) -> String {
    let party = |tag| String::from_utf8_lossy(message.get(tag).unwrap_or_default());
    format!("{} to {}", party(49), party(56))
}

/// Sequence numbers that were passed over.
struct Gap {
    numbers: Range<u64>,
    line: u64,
    /// The time of the message before the gap.
    before: Option<Timestamp>,
    /// The time of the message after the gap.
    after: Option<Timestamp>,
}

/// What is remembered of a message, to know a copy of it.
#[derive(Clone, Copy)]
struct Seen {
    digest: u32,
    /// Its tag 43 is set.
    is_flagged_as_copy: bool,
}

/// One direction of one connection, since its numbers were last reset.
#[derive(Default)]
struct Session {
    /// The message that came under each number.
    seen: HashMap<u64, Seen>,
    next: Option<u64>,
    gaps: Vec<Gap>,
    time: Option<Timestamp>,
    /// The file's first number, or 0 if that was a reset, and its time.
    first: Option<(u64, Timestamp)>,
    /// Only a gap in a stream that carries reports can have lost an event.
    carries_reports: bool,
}

impl Session {
    /// Notes that these numbers are accounted for.
    fn cover(&mut self, numbers: Range<u64>, line: u64, time: Option<Timestamp>) {
        match self.next {
            Some(next) if next < numbers.start => self.gaps.push(Gap {
                numbers: next..numbers.start,
                line,
                before: self.time,
                after: time,
            }),
            Some(next) if next > numbers.start => {
                // Resent messages fill the latest gaps, and the gaps are in order.
                let first = self.gaps.partition_point(|gap| gap.numbers.end <= numbers.start);
                for gap in self.gaps.split_off(first) {
                    let missing = &gap.numbers;
                    let below = missing.start..missing.end.min(numbers.start);
                    let above = missing.start.max(numbers.end)..missing.end;
                    for numbers in [below, above] {
                        if !numbers.is_empty() {
                            self.gaps.push(Gap { numbers, ..gap });
                        }
                    }
                }
            }
            _ => {}
        }
        self.next = self.next.max(Some(numbers.end));
        self.time = time.or(self.time);
    }

    /// Reports the gaps that were never filled, and starts afresh.
    fn reset(&mut self, name: &str, reading: &mut AnyReading<'_>) {
        for Gap { numbers, line, before, after } in
            self.gaps.drain(..).filter(|_| self.carries_reports)
        {
            let detail = format!("{name} lacks messages {} to {}", numbers.start, numbers.end - 1);
            let date = |time: Option<Timestamp>| time.map(|time| reading.zone.local(time).0);
            if before.is_some() && date(before) != date(after) {
                reading.sink.flaw(Flaw::SequenceGap, line, before, &detail);
            }
            reading.sink.flaw(Flaw::SequenceGap, line, after, &detail);
        }
        self.seen = HashMap::default();
        self.next = None;
    }
}

/// Every session of a log.
#[derive(Default)]
pub(super) struct Sessions {
    by_name: BTreeMap<String, Session>,
    /// Execution ids of the latest UTC dates. Many venues start theirs afresh each day.
    executions: BTreeMap<i64, HashSet<u128>>,
}

impl Sessions {
    /// Whether this sender has sent this message under this number before.
    pub(super) fn is_repeat(
        &mut self,
        message: &Message<'_>,
        line: u64,
        reading: &mut AnyReading<'_>,
    ) -> bool {
        let Some(number) = message.number(34).filter(|&number| number < u64::MAX) else {
            return false;
        };
        let name = name(message);
        let session = self.by_name.entry(name.clone()).or_default();
        let kind = message.get(35).unwrap_or_default();
        let is_set = |tag| message.get(tag) == Some(b"Y");
        let time = report::time(message).ok();
        session.carries_reports |= matches!(kind, b"8" | b"f" | b"h" | b"n");
        let is_reset = kind == b"4" && !is_set(123) || kind == b"A" && is_set(141);
        session.first =
            session.first.or(time.map(|time| (if is_reset { 0 } else { number }, time)));
        if kind == b"4"
            && let Some(next) = message.number(36)
        {
            if is_set(123) {
                session.cover(number..next.max(number + 1), line, time);
            } else {
                session.reset(&name, reading);
                session.next = Some(next);
            }
            return false;
        }
        let body: Vec<_> =
            message.fields.iter().filter(|field| !ENVELOPE.contains(&field.0)).collect();
        let this = Seen { digest: digest(body) as u32, is_flagged_as_copy: is_set(43) };
        let is_fresh_logon =
            kind == b"A" && !this.is_flagged_as_copy && (is_set(141) || number == 1);
        let is_admin = matches!(kind, b"0" | b"1" | b"2" | b"3" | b"5");
        let is_copy_of = |earlier: Seen| {
            earlier.digest == this.digest
                && (is_admin || message.get(17).or(message.get(60)).is_some())
                || earlier.is_flagged_as_copy
                || this.is_flagged_as_copy
        };
        let earlier = session.seen.get(&number).copied();
        if !is_fresh_logon && earlier.is_some_and(is_copy_of) {
            return true;
        }
        // Without a logon to say so, a reset shows as an old number on a new message.
        let starts_over = number == 1 && !this.is_flagged_as_copy && session.gaps.is_empty();
        if is_fresh_logon || earlier.is_some() || starts_over {
            session.reset(&name, reading);
        }
        session.seen.insert(number, this);
        session.cover(number..number + 1, line, time);
        false
    }

    /// Whether this execution has been reported before, under any number or by any sender.
    pub(super) fn is_repeated_execution(&mut self, message: &Message<'_>, time: Timestamp) -> bool {
        let Some(id) = message.get(17).filter(|id| !matches!(*id, b"0" | b"NONE")) else {
            return false;
        };
        // Both sides of a trade may share an id, and so may a trade and its bust.
        let execution = digest((id, [55, 37, 150, 20].map(|tag| message.get(tag))));
        let is_new = self.executions.entry(time.0 / DAY_NS).or_default().insert(execution);
        if self.executions.len() > 4 {
            self.executions.pop_first();
        }
        !is_new
    }

    /// The time of the message after the latest gap that may have lost a report.
    pub(super) fn open_gap(&self) -> Option<Timestamp> {
        let gaps = self.by_name.values().filter(|it| it.carries_reports).flat_map(|it| &it.gaps);
        gaps.filter_map(|gap| gap.after.or(gap.before)).max()
    }

    pub(super) fn finish(&mut self, reading: &mut AnyReading<'_>) {
        for (name, session) in &mut self.by_name {
            if let (Some((first, began)), Some(next), Some(ended)) =
                (session.first, session.next, session.time)
            {
                let stream = name.clone();
                let carries_events = session.carries_reports;
                reading.sink.numbered(Numbering {
                    stream,
                    first,
                    next,
                    times: [began, ended],
                    carries_events,
                });
            }
            session.reset(name, reading);
        }
    }
}
