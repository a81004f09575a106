//! An audit that also keeps each gap, and finds the event that began it.

use std::ops::Range;

use firmquote_codec::{self as codec, Status};
use firmquote_model::{Kind, Timestamp};
use firmquote_rules::Waiver;
use firmquote_store::Error;

use crate::firm::locate::locate;
use crate::firm::quoter::Observer;
use crate::jobs::audit::Auditor;
use crate::judge::sums::Meter;
use crate::judge::timeline::{Gauge, Stretch, Timeline};
use crate::sessions::driver::{Case, Job, Run};
use crate::{Cause, Detail, Figures, Located, Plan, Progress, Quote, RowRef, Session, Totals};

/// What began a gap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Trigger {
    /// An event broke the quote, or made time eligible while there was none.
    Event(Located),
    /// The timetable opened the session.
    Timetable,
    /// The waiver on this line of the rulebook ended.
    WaiverEnd(usize),
}

/// An unbroken stretch of eligible time spent not quoting.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Gap {
    /// When.
    pub span: Range<Timestamp>,
    /// The cause at its start.
    pub cause: Cause,
    /// Its time by [`Cause`].
    pub lost_ns: [u64; 3],
    /// The firm quote at its start.
    pub quote: Quote,
    /// What began it.
    pub trigger: Trigger,
    /// It ended because eligible time did, and not because the quote came back.
    pub is_cut_off: bool,
}

impl Gap {
    /// How long it lasted.
    pub fn length_ns(&self) -> u64 {
        self.lost_ns.iter().sum()
    }
}

/// How a session's figures came about.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Findings<'a> {
    /// The audit's figures.
    pub figures: Figures,
    /// The phase and halt events.
    pub statuses: Vec<Status>,
    /// The timetable's hours, if it opened the session.
    pub timetable: Option<Range<Timestamp>>,
    /// Whether the date began with the symbol halted.
    pub halted_at_start: bool,
    /// When the symbol was open and not halted.
    pub trading: Vec<Range<Timestamp>>,
    /// The waivers that cover some of that.
    pub waivers: Vec<&'a Waiver>,
    /// All eligible time in order, with the cause where it was unquoted.
    pub stretches: Vec<(Range<Timestamp>, Option<Cause>)>,
    /// The gaps, in order.
    pub gaps: Vec<Gap>,
}

impl<'a> Session<'a, Findings<'a>> {
    /// The session as an audit gives it.
    pub fn audited(&self) -> Session<'a> {
        self.with(self.result.figures)
    }
}

impl Plan<'_> {
    /// An audit that gives `take` each session with its gaps. It reads the record of each part in
    /// which one begins, and so takes several times as long.
    pub fn explain<'s, E: From<Error>>(
        &'s self,
        detail: Detail,
        progress: &Progress,
        mut take: impl FnMut(&Session<'s, Findings<'s>>) -> Result<(), E>,
    ) -> Result<Totals, E> {
        let mut run = Run::new(self, Inquiry(detail), progress);
        run.each(|session| take(&session))?;
        Ok(Auditor::totals(&run.scratches, run.coverage))
    }
}

struct Inquiry(Detail);

impl<'p> Job<'p> for Inquiry {
    type Scratch = Auditor;
    type Output = Findings<'p>;

    fn heap_bytes(&self, sessions: usize, events: u64) -> usize {
        (events as usize).saturating_mul(8).saturating_add(1_000 * sessions)
    }

    fn evaluate(&self, auditor: &mut Auditor, case: &Case<'p, '_>) -> codec::Result<Findings<'p>> {
        let meter = Meter::new(&case.obligation.terms, self.0);
        let notes =
            Notes { meter, instant: Default::default(), stretches: Vec::new(), gaps: Vec::new() };
        let mut witness = Witness(Timeline::new(case.eligible, notes));
        let trades = auditor.replay(case, self.0, &mut witness)?;
        let Notes { meter, stretches, gaps, .. } = witness.0.finish();
        let figures = auditor.conclude(case, self.0, &meter, trades)?;

        let rows = gaps.iter().filter_map(|(_, row)| *row);
        let located =
            case.segment.map(|segment| locate(segment, rows)).transpose()?.unwrap_or_default();
        let complete = |(gap, row): (Gap, Option<RowRef>)| Gap {
            trigger: row
                .and_then(|row| located.get(&row))
                .cloned()
                .map_or_else(|| opener(case, gap.span.start), Trigger::Event),
            is_cut_off: !case.eligible.iter().any(|window| window.span.contains(&gap.span.end)),
            ..gap
        };
        let schedule = case.schedule;
        let matters = |waiver: &&Waiver| schedule.trading.iter().any(|it| waiver.overlaps(it));
        Ok(Findings {
            figures,
            statuses: schedule.statuses.clone(),
            timetable: schedule.timetable.clone(),
            halted_at_start: case.segment.is_some_and(|segment| segment.head.halted_at_start),
            trading: schedule.trading.clone(),
            waivers: case.waivers.iter().copied().filter(matters).collect(),
            stretches,
            gaps: gaps.into_iter().map(complete).collect(),
        })
    }
}

/// What made time eligible, or took away a wider spread limit, at `time`.
fn opener(case: &Case<'_, '_>, time: Timestamp) -> Trigger {
    let begins_trading = case.schedule.trading.iter().any(|trading| trading.start == time);
    let opens = |it: &&Status| {
        begins_trading && it.time == time && matches!(it.kind, Kind::Open | Kind::Resume)
    };
    match (
        case.schedule.statuses.iter().rfind(opens),
        case.waivers.iter().find(|it| it.span.end == time),
    ) {
        (Some(&Status { kind, place, .. }), _) => {
            Trigger::Event(Located { kind, order_id: String::new(), place })
        }
        (None, Some(waiver)) if !begins_trading => Trigger::WaiverEnd(waiver.line),
        _ => Trigger::Timetable,
    }
}

struct Notes {
    meter: Meter,
    /// The latest time at which the quote moved, and each move then: the quote before, and the row.
    instant: (Timestamp, Vec<(Quote, Option<RowRef>)>),
    stretches: Vec<(Range<Timestamp>, Option<Cause>)>,
    /// With the row that broke the quote, if one did.
    gaps: Vec<(Gap, Option<RowRef>)>,
}

impl Gauge for Notes {
    fn needs_volumes(&self) -> bool {
        true
    }

    fn measure(&mut self, stretch: &Stretch<'_>) {
        let (span, lost) = (stretch.span.clone(), self.meter.judge(stretch));
        match self.stretches.last_mut() {
            Some((last, cause)) if last.end == span.start && *cause == lost.map(|it| it.0) => {
                last.end = span.end
            }
            _ => self.stretches.push((span.clone(), lost.map(|it| it.0))),
        }
        let Some((cause, begins_gap)) = lost else { return };
        if begins_gap {
            let complied = |(before, _): &&(Quote, _)| {
                self.meter.limits.judge(before, stretch.spread_factor).is_none()
            };
            let row = self
                .instant
                .1
                .iter()
                .rfind(complied)
                .filter(|_| self.instant.0 == span.start)
                .and_then(|it| it.1);
            let gap = Gap {
                span: span.clone(),
                cause,
                lost_ns: [0; 3],
                quote: *stretch.quote,
                trigger: Trigger::Timetable,
                is_cut_off: false,
            };
            self.gaps.push((gap, row));
        }
        if let Some((gap, _)) = self.gaps.last_mut() {
            gap.span.end = span.end;
            gap.lost_ns[cause as usize] += stretch.length_ns();
        }
    }
}

/// Remembers the moves within one instant, of which a timeline shows only the last.
struct Witness<'a>(Timeline<'a, Notes>);

impl Observer for Witness<'_> {
    fn needs_volumes(&self) -> bool {
        true
    }

    fn quote(&mut self, time: Timestamp, quote: Quote, row: Option<RowRef>) {
        let before = self.0.quote;
        self.0.quote(time, quote, row);
        let (latest, moves) = &mut self.0.gauge.instant;
        if std::mem::replace(latest, time) != time {
            moves.clear();
        }
        moves.push((before, row));
    }
}
