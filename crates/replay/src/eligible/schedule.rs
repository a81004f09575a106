//! Eligible time: when a symbol was open and not halted, and how sure the data is of that.

use std::ops::{Range, RangeInclusive};

use firmquote_codec::Status;
use firmquote_model::{Date, Kind, MINUTE_NS, Timestamp};
use firmquote_rules::{Hours, Rulebook, Terms};
use serde::{Deserialize, Serialize};

/// An `open` later than this after the timetable's means that the session's beginning is missing.
const LATEST_OPEN_NS: i64 = 15 * MINUTE_NS;

/// Why the data cannot decide a session.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Shortfall {
    /// A trading day with no event in any symbol.
    NoEvents,
    /// Neither phase events nor a timetable say when the symbol traded.
    NoHours,
    /// The data opens the session and never closes it.
    LeftOpen,
    /// The data ends in an auction, before the timetable's close.
    EndsInAuction,
    /// The session's beginning is missing. Its first phase event is an `open` long after the
    /// timetable's, or it began the night before, or a source says that it covers only a later time.
    BeginsLate,
    /// A source is cut short before the session's end, or says that it covers only an earlier time.
    FileCut,
}

impl Shortfall {
    /// Whether there is nothing at all to measure.
    pub fn is_total(self) -> bool {
        matches!(self, Self::NoEvents | Self::NoHours)
    }

    /// The reason in words, for a message.
    pub fn reason(self) -> &'static str {
        match self {
            Self::NoEvents => "the store has no event on this trading day",
            Self::NoHours => "the data has no phase events and the rulebook has no hours in force",
            Self::LeftOpen => "the data opens the session and never closes it",
            Self::EndsInAuction => "the data ends in an auction, before the close",
            Self::BeginsLate => {
                "the data opens the session over 15 minutes late, or does not cover its beginning"
            }
            Self::FileCut => {
                "a source file is cut short before the session's end, or does not cover that"
            }
        }
    }
}

/// What all symbols share on one date.
#[derive(Clone, Debug)]
pub(crate) struct DateFacts {
    pub(crate) date: Date,
    /// From midnight to midnight.
    pub(crate) day: Range<Timestamp>,
    /// The timetable's session, on a timetable trading day.
    pub(crate) timetable: Option<Range<Timestamp>>,
    /// The hours in force, even if the date is a holiday.
    pub(crate) usual_hours: Option<Range<Timestamp>>,
    /// The timetable's breaks, in order of start.
    breaks: Vec<Range<Timestamp>>,
    pub(crate) max_silence_ns: i64,
    /// `None` if the date has no event.
    last_event: Option<Timestamp>,
    /// A session that is not over is measured up to this time. Only in a log that is still being
    /// written is that later than the last event.
    pub(crate) measured_until: Timestamp,
}

impl DateFacts {
    pub(crate) fn new(rules: &Rulebook, date: Date, last_event: Option<Timestamp>) -> Self {
        let at = |clock_ns| rules.zone.scheduled(date, clock_ns);
        let span = |hours: &Hours| at(hours.open_ns)..at(hours.close_ns);
        let trading_hours = rules.calendar.trading_hours(date);
        let breaks = trading_hours.into_iter().flat_map(|hours| rules.breaks_in(hours));
        Self {
            date,
            day: rules.zone.day(date),
            timetable: trading_hours.map(span),
            usual_hours: rules.calendar.hours_in_force(date).map(span),
            breaks: breaks.map(|pause| at(pause.start)..at(pause.end)).collect(),
            max_silence_ns: rules.max_silence_ns.try_into().unwrap_or(i64::MAX),
            last_event,
            measured_until: last_event.unwrap_or_default(),
        }
    }

    /// From the date's first instant to its last.
    pub(crate) fn whole_date(&self) -> RangeInclusive<Timestamp> {
        self.day.start..=self.day.end + -1
    }

    /// The parts of `spans` that lie in no break.
    fn without_breaks(&self, mut spans: Vec<Range<Timestamp>>) -> Vec<Range<Timestamp>> {
        for pause in &self.breaks {
            spans = common(&spans, &[self.day.start..pause.start, pause.end..self.day.end]);
        }
        spans
    }
}

/// The time that lies in both lists of spans, each of which is in order.
pub(crate) fn common(
    ours: &[Range<Timestamp>],
    theirs: &[Range<Timestamp>],
) -> Vec<Range<Timestamp>> {
    let pairs =
        ours.iter().flat_map(|a| theirs.iter().map(|b| a.start.max(b.start)..a.end.min(b.end)));
    pairs.filter(|span| !span.is_empty()).collect()
}

/// The phases in which a quote is owed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phases {
    Open,
    OpenAndAuctions,
}

impl Phases {
    pub(crate) fn of(terms: &Terms) -> Self {
        if terms.auctions { Self::OpenAndAuctions } else { Self::Open }
    }

    fn include(self, phase: Kind) -> bool {
        phase == Kind::Open || phase == Kind::Auction && self == Self::OpenAndAuctions
    }
}

/// One symbol's trading on one date.
#[derive(Clone, Debug, Default)]
pub(crate) struct Schedule {
    /// When the symbol was open and not halted: in order, apart from each other and never empty.
    pub(crate) trading: Vec<Range<Timestamp>>,
    /// If `trading` includes the auctions, the same time without them.
    pub(crate) without_auctions: Option<Vec<Range<Timestamp>>>,
    pub(crate) statuses: Vec<Status>,
    /// The timetable's hours, if the timetable and not an event opened the session.
    pub(crate) timetable: Option<Range<Timestamp>>,
    pub(crate) shortfall: Option<Shortfall>,
    /// No phase event ended the session, and no source is cut short before the timetable did.
    pub(crate) is_closed_by_timetable: bool,
    /// When the session was over, if it ever was.
    pub(crate) ending: Option<Timestamp>,
}

impl Schedule {
    /// The schedule, or `None` if the symbol has no session on the date. `cut_at` is when a source
    /// was cut short, if one was.
    pub(crate) fn new(
        facts: &DateFacts,
        statuses: Vec<Status>,
        halted_at_start: bool,
        cut_at: Option<Timestamp>,
        counted: Phases,
    ) -> Option<Self> {
        let without_data = |shortfall| Self { shortfall: Some(shortfall), ..Self::default() };
        let timetable = facts.timetable.as_ref();
        let Some(last_event) = facts.last_event else {
            return timetable.map(|_| without_data(Shortfall::NoEvents));
        };
        let mut phases = statuses.iter().filter(|status| status.kind.is_phase());
        let first = phases.clone().next();
        let last = phases.next_back();
        if first.is_none() && timetable.is_none() {
            return facts.usual_hours.is_none().then(|| without_data(Shortfall::NoHours));
        }
        let ends_with = |kind| last.is_some_and(|last| last.kind == kind);

        // The timetable opens a session whose phase events do not say how it began.
        let opening_hours = timetable.filter(|hours| {
            first.is_none_or(|first| first.kind != Kind::Open && first.time > hours.start)
        });
        let is_left_open = opening_hours.is_none() && ends_with(Kind::Open);
        let ends_in_auction =
            ends_with(Kind::Auction) && timetable.is_none_or(|hours| last_event < hours.end);
        let begins_late = first.zip(timetable).is_some_and(|(first, hours)| {
            first.kind == Kind::Open && first.time - hours.start > LATEST_OPEN_NS
        });
        // When the session was over, if it ever was.
        let ending = match (last, opening_hours) {
            (Some(last), Some(hours)) if last.kind == Kind::Close => Some(hours.end.min(last.time)),
            (Some(last), None) if last.kind == Kind::Close => Some(last.time),
            (_, Some(hours)) => Some(hours.end),
            (Some(last), None) if !counted.include(last.kind) => {
                timetable.map(|hours| hours.end.max(last.time))
            }
            _ => None,
        };
        let is_cut = cut_at.is_some_and(|cut_at| ending.is_none_or(|ending| cut_at < ending));
        let shortfall = if is_cut {
            Some(Shortfall::FileCut)
        } else if is_left_open {
            Some(Shortfall::LeftOpen)
        } else if ends_in_auction {
            Some(Shortfall::EndsInAuction)
        } else if begins_late {
            Some(Shortfall::BeginsLate)
        } else {
            None
        };

        let timetable_opens = opening_hours.map(|hours| hours.start);
        let close = match opening_hours {
            Some(hours) if is_cut => hours.end.min(facts.measured_until),
            Some(hours) => hours.end,
            None => facts.measured_until,
        };
        let timetable_closes = opening_hours.is_some() && (last.is_none() || ends_with(Kind::Open));
        let time_in = |phases| {
            facts.without_breaks(trading(
                &statuses,
                halted_at_start,
                timetable_opens,
                close,
                phases,
            ))
        };
        Some(Self {
            trading: time_in(counted),
            without_auctions: (counted != Phases::Open).then(|| time_in(Phases::Open)),
            statuses,
            timetable: opening_hours.cloned(),
            shortfall,
            is_closed_by_timetable: timetable_closes && !is_cut,
            ending,
        })
    }

    /// Trading throughout `span`, but for the date's breaks.
    pub(crate) fn throughout(span: Range<Timestamp>, facts: &DateFacts) -> Self {
        Self { trading: facts.without_breaks(vec![span]), ..Self::default() }
    }

    /// When the data or the timetable opened the session, if either did.
    pub(crate) fn opening(&self) -> Option<Timestamp> {
        let by_data = || self.statuses.iter().find(|it| it.kind == Kind::Open).map(|it| it.time);
        self.timetable.as_ref().map(|hours| hours.start).or_else(by_data)
    }

    pub(crate) fn is_opened(&self) -> bool {
        self.opening().is_some()
    }

    /// Whether the date's phase events end a session that nothing on the date opens.
    pub(crate) fn may_end_an_overnight_session(&self) -> bool {
        self.shortfall.is_none() && !self.is_opened()
    }

    /// Notes that the session began the night before.
    pub(crate) fn end_overnight_session(&mut self) {
        self.shortfall = Some(Shortfall::BeginsLate);
    }

    /// Leaves out the time that the sources say they do not cover.
    pub(crate) fn keep_within(&mut self, covered: &[Range<Timestamp>]) {
        let kept = common(&self.trading, covered);
        if kept != self.trading {
            let end = |spans: &[Range<Timestamp>]| spans.last().map(|last| last.end);
            let shortfall = if end(&kept) == end(&self.trading) {
                Shortfall::BeginsLate
            } else {
                Shortfall::FileCut
            };
            self.shortfall.get_or_insert(shortfall);
            self.trading = kept;
        }
    }

    /// Whether there is anything to measure.
    pub(crate) fn has_data(&self) -> bool {
        !self.shortfall.is_some_and(Shortfall::is_total)
    }
}

/// The stretches before `close` in which the phase is a `counted` one and the symbol is not halted.
fn trading(
    statuses: &[Status],
    mut halted: bool,
    timetable_opens: Option<Timestamp>,
    close: Timestamp,
    counted: Phases,
) -> Vec<Range<Timestamp>> {
    let (before, after) =
        statuses.split_at(statuses.partition_point(|it| Some(it.time) < timetable_opens));
    let step = |status: &Status| (status.time, status.kind);
    let steps = (before.iter().map(step))
        .chain(timetable_opens.map(|time| (time, Kind::Open)))
        .chain(after.iter().map(step))
        .chain([(close, Kind::Close)]);
    let mut stretches: Vec<Range<Timestamp>> = Vec::new();
    let mut open = false;
    let mut since = Timestamp::default();
    for (time, kind) in steps {
        let time = time.min(close);
        if open && !halted && time > since {
            match stretches.last_mut() {
                Some(last) if last.end == since => last.end = time,
                _ => stretches.push(since..time),
            }
        }
        since = time;
        if kind.is_phase() {
            open = counted.include(kind);
        } else {
            halted = kind == Kind::Halt;
        }
    }
    stretches
}
