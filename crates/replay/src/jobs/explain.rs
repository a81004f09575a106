//! An audit that also keeps each gap, and finds the event that began it.

use std::ops::Range;

use firmquote_codec::{self as codec, Status};
use firmquote_model::{Kind, Side, Timestamp};
use firmquote_rules::Waiver;
use firmquote_store::Error;

use super::audit::{AuditWorker, Totals};
use super::otherwise::Otherwise;
use super::undersized;
use crate::doubts::raised::Ground;
use crate::eligible::duty::Spell;
use crate::eligible::intervals::Conditions;
use crate::eligible::waivers::SidedWaiver;
use crate::firm::largest::Largest;
use crate::firm::locate::{Located, RowRef, locate};
use crate::firm::market::Best;
use crate::firm::quote::{Cause, Quote};
use crate::judge::failure::Failure;
use crate::judge::limits::Limits;
use crate::judge::session::Session;
use crate::judge::sums::{Detail, Figures, PresenceSums, Unquoted};
use crate::judge::timeline::{Accumulator, Stretch};
use crate::sessions::driver::Run;
use crate::sessions::job::{SessionInput, SessionJob};
use crate::sessions::plan::Plan;
use crate::sessions::progress::Progress;

/// What began a gap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Trigger {
    /// An event broke the quote, or made time eligible while there was none.
    Event(Located),
    /// The timetable opened the session, or else the gap has a [`RuleChange`].
    Timetable,
    /// The waiver on this line of the rulebook ended.
    WaiverEnd(usize),
}

/// A change in what is asked that began a gap, other than the end of a waiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RuleChange {
    /// A window of the obligation on this line of the rulebook began or ended.
    Window(usize),
    /// The waiver on this line lifted the only side that was quoted.
    WaiverStart(usize),
}

/// An unbroken stretch of eligible time spent not quoting.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Gap {
    /// When the gap began and ended.
    pub span: Range<Timestamp>,
    /// The cause at the gap's start.
    pub cause: Cause,
    /// The gap's time by [`Cause`].
    pub lost_ns: [u64; 3],
    /// The firm quote at the gap's start.
    pub quote: Quote,
    /// What stood then on the bid and on the ask, where that side was undersized.
    pub largest: [Option<Largest>; 2],
    /// What began the gap.
    pub trigger: Trigger,
    /// What began it, where no [`Trigger`] says so.
    pub rule_change: Option<RuleChange>,
    /// The test that the quote failed at the gap's start.
    pub failure: Failure,
    /// The gap ended because eligible time did, and not because the quote came back.
    pub is_cut_off: bool,
}

impl Gap {
    /// How long the gap lasted.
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
    /// The timetable's hours, if the timetable and not an event opened the session.
    pub timetable: Option<Range<Timestamp>>,
    /// Whether the date began with the symbol halted.
    pub halted_at_start: bool,
    /// When the symbol was open, or in an auction that the terms count, and not halted.
    pub trading: Vec<Range<Timestamp>>,
    /// The waivers that cover some of the trading time, of those that name no side.
    pub waivers: Vec<&'a Waiver>,
    /// The same of those that name one.
    pub one_sided_waivers: Vec<(&'a Waiver, Side)>,
    /// The times for which the venue excused the maker, of those that cover some trading time.
    #[doc(hidden)]
    pub excusals: Vec<Spell>,
    /// All eligible time in order, with the cause where it was unquoted.
    pub stretches: Vec<(Range<Timestamp>, Option<Cause>)>,
    /// The gaps, in order.
    pub gaps: Vec<Gap>,
    /// What the session's doubts rest on.
    pub grounds: Vec<Ground>,
    unwaived: Option<Otherwise<'a>>,
    under_former_terms: Option<Otherwise<'a>>,
}

impl<'a> Session<'a, Findings<'a>> {
    /// The session as an audit gives it.
    pub fn audited(&self) -> Session<'a> {
        self.with(self.result.figures)
    }

    /// The session as it would have been with no waiver and no excusal, if it has any.
    pub fn unwaived(&self) -> Option<Session<'a>> {
        self.result.unwaived.map(|it| it.of(self))
    }

    /// The session as it would have been under the terms that held before its own, if any did.
    pub fn under_former_terms(&self) -> Option<Session<'a>> {
        self.result.under_former_terms.map(|it| it.of(self))
    }
}

impl Plan<'_> {
    /// An audit that gives `take` each session with its gaps. It reads the record of each part in
    /// which a gap begins, and so takes several times as long.
    pub fn explain<'s, E: From<Error>>(
        &'s self,
        detail: Detail,
        progress: &Progress,
        mut take: impl FnMut(&Session<'s, Findings<'s>>) -> Result<(), E>,
    ) -> Result<Totals, E> {
        let mut run = Run::new(self, ExplainJob { detail }, progress);
        run.each(|session| take(&session))?;
        Ok(AuditWorker::totals(&run.scratches, run.coverage))
    }
}

pub(super) struct ExplainJob {
    pub(super) detail: Detail,
}

impl<'p> SessionJob<'p> for ExplainJob {
    type Scratch = AuditWorker;
    type Output = Findings<'p>;

    const WANTS_GROUNDS: bool = true;

    fn heap_bytes(&self, sessions: usize, events: u64) -> usize {
        (events as usize).saturating_mul(8).saturating_add(1_000 * sessions)
    }

    fn evaluate(
        &self,
        worker: &mut AuditWorker,
        input: &SessionInput<'p, '_>,
    ) -> codec::Result<Findings<'p>> {
        let recorder = GapRecorder {
            sums: input.sums(self.detail),
            latest_moves: SameInstantMoves::default(),
            stretches: Vec::new(),
            gaps: Vec::new(),
            broken_by: Vec::new(),
        };
        let mut timeline = input.timeline(recorder);
        let trades = worker.replay(input, self.detail, &mut timeline)?;
        let GapRecorder { sums, stretches, mut gaps, broken_by, .. } = timeline.finish();
        undersized::add_sizes(input, gaps.iter_mut())?;
        let figures = worker.conclude(input, self.detail, &sums, trades)?;

        if let Some(segment) = input.segment {
            locate(segment, broken_by, |at, mut event, account| {
                if is_withheld(input, account) {
                    event.order_id.clear();
                }
                gaps[at].trigger = Trigger::Event(event);
            })?;
        }
        for gap in &mut gaps {
            if gap.trigger == Trigger::Timetable {
                gap.trigger = schedule_trigger(input, gap.span.start);
            }
            if gap.trigger == Trigger::Timetable {
                gap.rule_change = rule_change(input, gap.span.start);
            }
            let ended = input.eligible.partition_point(|it| it.span.end <= gap.span.end);
            gap.is_cut_off =
                !input.eligible.get(ended).is_some_and(|it| it.span.contains(&gap.span.end));
        }
        let schedule = input.schedule;
        let matters =
            |(waiver, _): &SidedWaiver<'_>| schedule.trading.iter().any(|it| waiver.overlaps(it));
        let waivers = input.exceptions.waivers.iter().copied().filter(matters);
        let covers_trading = |excusal: &&Spell| {
            let Range { start, end } = excusal.span;
            schedule.trading.iter().any(|it| it.start < end && start < it.end)
        };
        let excusals: Vec<_> = input.duty.excusals().filter(covers_trading).cloned().collect();
        let is_waived = waivers.clone().next().is_some() || !excusals.is_empty();
        Ok(Findings {
            unwaived: is_waived.then(|| Otherwise::unwaived(input)).transpose()?,
            under_former_terms: Otherwise::under_former_terms(input)?,
            figures,
            statuses: schedule.statuses.clone(),
            timetable: schedule.timetable.clone(),
            halted_at_start: input.segment.is_some_and(|segment| segment.head.halted_at_start),
            trading: schedule.trading.clone(),
            waivers: waivers
                .clone()
                .filter_map(|(it, side)| side.is_none().then_some(it))
                .collect(),
            one_sided_waivers: waivers.filter_map(|(it, side)| Some((it, side?))).collect(),
            excusals,
            stretches,
            gaps,
            grounds: Vec::new(),
        })
    }

    fn add_grounds(findings: &mut Findings<'p>, grounds: Vec<Ground>) {
        findings.grounds = grounds;
    }
}

/// Whether an order is another firm's, in results that are made for one firm.
fn is_withheld(input: &SessionInput<'_, '_>, account: u32) -> bool {
    let account = input.segment.and_then(|segment| segment.head.accounts.get(account as usize));
    input.plan.store.firm().is_some()
        && !account.is_some_and(|it| input.obligation.accounts.contains(it.name))
}

/// The trigger of a gap that no order began: what made time eligible at `time`, or took away a
/// wider spread limit.
fn schedule_trigger(input: &SessionInput<'_, '_>, time: Timestamp) -> Trigger {
    let mut waivers = input.exceptions.waivers.iter();
    if begins_trading(input, time) {
        let opens = |it: &&Status| {
            it.time == time && matches!(it.kind, Kind::Open | Kind::Auction | Kind::Resume)
        };
        if let Some(&Status { kind, place, .. }) = input.schedule.statuses.iter().rfind(opens) {
            return Trigger::Event(Located { kind, order_id: String::new(), place });
        }
    } else if let Some((waiver, _)) = waivers.find(|(waiver, _)| waiver.span.end == time) {
        return Trigger::WaiverEnd(waiver.line);
    } else if let Some(excusal) = input.duty.excusals().find(|it| it.span.end == time) {
        let [_, place] = excusal.places;
        return Trigger::Event(Located { kind: Kind::Resume, order_id: String::new(), place });
    }
    Trigger::Timetable
}

fn begins_trading(input: &SessionInput<'_, '_>, time: Timestamp) -> bool {
    input.schedule.trading.iter().any(|trading| trading.start == time)
}

fn rule_change(input: &SessionInput<'_, '_>, time: Timestamp) -> Option<RuleChange> {
    let exceptions = input.exceptions;
    if begins_trading(input, time) {
        None
    } else if exceptions.windows.iter().any(|(span, _)| span.start == time || span.end == time) {
        Some(RuleChange::Window(input.obligation.line))
    } else {
        let lifts = |(waiver, side): &&SidedWaiver<'_>| side.is_some() && waiver.span.start == time;
        exceptions
            .waivers
            .iter()
            .find(lifts)
            .map(|(waiver, _)| RuleChange::WaiverStart(waiver.line))
    }
}

/// All moves of the quote or the market at the latest instant of one. A timeline shows only the last
/// of them, and an earlier one may be the one that broke the quote.
#[derive(Default)]
struct SameInstantMoves {
    time: Timestamp,
    moves: Vec<QuoteMove>,
}

struct QuoteMove {
    before: (Quote, Best),
    row: Option<RowRef>,
}

impl SameInstantMoves {
    fn push(&mut self, time: Timestamp, quote_move: QuoteMove) {
        if time != self.time {
            self.time = time;
            self.moves.clear();
        }
        self.moves.push(quote_move);
    }

    /// The last row at `time` that moved a quote which met the limits.
    fn breaking_row(&self, time: Timestamp, limits: &Limits, now: Conditions) -> Option<RowRef> {
        if time != self.time {
            return None;
        }
        self.moves.iter().rfind(|it| limits.judge(&it.before.0, it.before.1, now).is_none())?.row
    }
}

/// An audit's sums, with every stretch and gap kept.
struct GapRecorder {
    sums: PresenceSums,
    latest_moves: SameInstantMoves,
    stretches: Vec<(Range<Timestamp>, Option<Cause>)>,
    /// Their `trigger`, `rule_change` and `is_cut_off` are yet to be worked out.
    gaps: Vec<Gap>,
    /// Each row that broke the quote, with the index of its gap.
    broken_by: Vec<(RowRef, usize)>,
}

impl Accumulator for GapRecorder {
    fn needs_volumes(&self) -> bool {
        true
    }

    fn note_move(&mut self, time: Timestamp, row: Option<RowRef>, (quote, market): (&Quote, Best)) {
        self.latest_moves.push(time, QuoteMove { before: (*quote, market), row });
    }

    fn add(&mut self, stretch: &Stretch<'_>) {
        let span = &stretch.span;
        let unquoted = self.sums.judge(stretch);
        let cause = unquoted.map(|unquoted| unquoted.cause);
        match self.stretches.last_mut() {
            Some((last, last_cause)) if last.end == span.start && *last_cause == cause => {
                last.end = span.end;
            }
            _ => self.stretches.push((span.clone(), cause)),
        }
        let Some(Unquoted { cause, begins_gap }) = unquoted else { return };
        if begins_gap {
            let limits = &self.sums.limits;
            let failure = Failure::of(limits, stretch.quote, stretch.market, stretch.conditions);
            let gap = Gap {
                span: span.clone(),
                cause,
                lost_ns: [0; 3],
                quote: *stretch.quote,
                largest: [None; 2],
                trigger: Trigger::Timetable,
                rule_change: None,
                failure: failure.unwrap_or_default(),
                is_cut_off: false,
            };
            let broken_by = self.latest_moves.breaking_row(span.start, limits, stretch.conditions);
            self.broken_by.extend(broken_by.map(|row| (row, self.gaps.len())));
            self.gaps.push(gap);
        }
        if let Some(gap) = self.gaps.last_mut() {
            gap.span.end = span.end;
            gap.lost_ns[cause as usize] += stretch.length_ns();
        }
    }
}
