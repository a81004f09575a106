//! Eligible time: when a symbol was open and not halted, and how sure the data is of that.

use std::ops::Range;

use firmquote_codec::{Head, Status};
use firmquote_model::{Date, HOUR_NS, Kind, MINUTE_NS, Timestamp};
use firmquote_rules::{Factor, Rulebook, Waiver};
use firmquote_store::Catalog;
use serde::{Deserialize, Serialize};

use crate::judge::timeline::Window;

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
    /// The first phase event is an `open` long after the timetable's.
    BeginsLate,
    /// A source is cut short before the session's end.
    FileCut,
}

impl Shortfall {
    /// Whether there is nothing at all to measure.
    pub fn is_total(self) -> bool {
        matches!(self, Self::NoEvents | Self::NoHours)
    }

    /// In words.
    pub fn reason(self) -> &'static str {
        match self {
            Self::NoEvents => "the store has no event on this trading day",
            Self::NoHours => "the data has no phase events and the rulebook has no hours in force",
            Self::LeftOpen => "the data opens the session and never closes it",
            Self::EndsInAuction => "the data ends in an auction, before the close",
            Self::BeginsLate => "the data opens the session over 15 minutes late",
            Self::FileCut => "a source file is cut short before the session's end",
        }
    }
}

/// What all symbols share on one date.
#[derive(Clone, Debug)]
pub(crate) struct DateFacts {
    /// The timetable's session, on a timetable trading day.
    pub(crate) timetable: Option<Range<Timestamp>>,
    pub(crate) has_hours: bool,
    /// `None` if the date has no event.
    pub(crate) last_event: Option<Timestamp>,
    pub(crate) cut_at: Option<Timestamp>,
}

impl DateFacts {
    pub(crate) fn new(
        rules: &Rulebook,
        date: Date,
        last_event: Option<Timestamp>,
        cut_at: Option<Timestamp>,
    ) -> Self {
        let at = |clock_ns| rules.zone.scheduled(date, clock_ns);
        Self {
            timetable: rules
                .calendar
                .trading_hours(date)
                .map(|hours| at(hours.open_ns)..at(hours.close_ns)),
            has_hours: rules.calendar.hours_in_force(date).is_some(),
            last_event,
            cut_at,
        }
    }
}

/// A symbol's own status events and those of `*`, in the order in which they apply.
pub(crate) fn statuses(
    catalog: &Catalog,
    market: &[Status],
    own: Option<&Head<'_>>,
) -> Vec<Status> {
    let own = own.map_or(&[][..], |head| &head.statuses);
    let mut all = [market, own].concat();
    if !own.is_empty() && !market.is_empty() {
        let tie_break = |status: &Status| catalog.tie_break(status.place);
        all.sort_by(|a, b| a.time.cmp(&b.time).then_with(|| tie_break(a).cmp(&tie_break(b))));
    }
    all
}

/// One symbol's trading on one date.
#[derive(Clone, Debug, Default)]
pub(crate) struct Schedule {
    /// When it was open and not halted: in order, apart from each other and never empty.
    pub(crate) trading: Vec<Range<Timestamp>>,
    pub(crate) statuses: Vec<Status>,
    /// The timetable's hours, if it opened the session.
    pub(crate) timetable: Option<Range<Timestamp>>,
    pub(crate) shortfall: Option<Shortfall>,
    /// The timetable closed the session over an hour after the date's last event.
    pub(crate) silent_before_close: bool,
}

impl Schedule {
    /// The schedule, or `None` if the symbol has no session on the date.
    pub(crate) fn new(
        facts: &DateFacts,
        statuses: &[Status],
        halted_at_start: bool,
    ) -> Option<Self> {
        let without_data = |shortfall| Self { shortfall: Some(shortfall), ..Self::default() };
        let timetable = facts.timetable.as_ref();
        let Some(last_event) = facts.last_event else {
            return timetable.map(|_| without_data(Shortfall::NoEvents));
        };
        let mut phases = statuses.iter().filter(|status| status.kind.is_phase());
        let (first, last) = (phases.clone().next(), phases.next_back());
        if first.is_none() && timetable.is_none() {
            return (!facts.has_hours).then(|| without_data(Shortfall::NoHours));
        }
        let opened_by = timetable
            .filter(|hours| first.is_none_or(|it| it.kind != Kind::Open && it.time > hours.start));

        let left_open = opened_by.is_none() && last.is_some_and(|last| last.kind == Kind::Open);
        let in_auction = last.is_some_and(|last| last.kind == Kind::Auction)
            && timetable.is_none_or(|hours| last_event < hours.end);
        let late = (first.zip(timetable)).is_some_and(|(it, hours)| {
            it.kind == Kind::Open && it.time - hours.start > LATEST_OPEN_NS
        });
        // When the session was over, if it ever was.
        let ending = match (last, opened_by) {
            (Some(last), _) if last.kind == Kind::Close => {
                Some(opened_by.map_or(last.time, |hours| hours.end.min(last.time)))
            }
            (_, Some(hours)) => Some(hours.end),
            _ => timetable
                .zip(last)
                .filter(|_| !left_open)
                .map(|(hours, last)| hours.end.max(last.time)),
        };
        let cut = facts.cut_at.is_some_and(|cut_at| ending.is_none_or(|ending| cut_at < ending));
        let shortfalls = [
            (cut, Shortfall::FileCut),
            (left_open, Shortfall::LeftOpen),
            (in_auction, Shortfall::EndsInAuction),
            (late, Shortfall::BeginsLate),
        ];

        let close = match opened_by {
            Some(hours) if cut => hours.end.min(last_event),
            Some(hours) => hours.end,
            None => last_event,
        };
        let open_at_close = last.is_none_or(|last| last.kind == Kind::Open);
        Some(Self {
            trading: trading(statuses, halted_at_start, opened_by.map(|hours| hours.start), close),
            statuses: statuses.to_vec(),
            timetable: opened_by.cloned(),
            shortfall: shortfalls
                .into_iter()
                .find(|(applies, _)| *applies)
                .map(|(_, shortfall)| shortfall),
            silent_before_close: opened_by.is_some()
                && open_at_close
                && close - last_event > HOUR_NS,
        })
    }

    /// The trading time that no plain waiver covers, under the largest spread factor of the others.
    pub(crate) fn eligible(&self, waivers: &[&Waiver]) -> Vec<Window> {
        let mut windows = Vec::new();
        for trading in &self.trading {
            let waivers: Vec<_> = waivers.iter().filter(|it| it.overlaps(trading)).collect();
            let mut start = trading.start;
            while start < trading.end {
                let edges = waivers.iter().flat_map(|it| [it.span.start, it.span.end]);
                let end = edges.filter(|&edge| edge > start).fold(trading.end, Timestamp::min);
                let mut covering = waivers.iter().filter(|it| it.span.contains(&start));
                let factor =
                    covering.try_fold(Factor::ONE, |most, it| Some(most.max(it.spread_factor?)));
                windows
                    .extend(factor.map(|spread_factor| Window { span: start..end, spread_factor }));
                start = end;
            }
        }
        windows
    }
}

/// The stretches before `close` in which the phase is `open` and the symbol is not halted.
fn trading(
    statuses: &[Status],
    mut halted: bool,
    timetable_opens: Option<Timestamp>,
    close: Timestamp,
) -> Vec<Range<Timestamp>> {
    let (before, after) =
        statuses.split_at(statuses.partition_point(|it| Some(it.time) < timetable_opens));
    let step = |status: &Status| (status.time, status.kind);
    let steps = (before.iter().map(step))
        .chain(timetable_opens.map(|time| (time, Kind::Open)))
        .chain(after.iter().map(step))
        .chain([(close, Kind::Close)]);
    let mut stretches: Vec<Range<Timestamp>> = Vec::new();
    let (mut open, mut since) = (false, Timestamp::default());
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
            open = kind == Kind::Open;
        } else {
            halted = kind == Kind::Halt;
        }
    }
    stretches
}
