//! Running a job over every session of a plan: in parallel, in order, and in bounded memory.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use firmquote_codec::{self as codec, Segment, Status};
use firmquote_model::{Date, EVERY_SYMBOL, Timestamp};
use firmquote_rules::Obligation;
use firmquote_store::{Day, Error, Result};
use rayon::prelude::*;

use crate::plan::Plan;
use crate::schedule::{DateFacts, Schedule, statuses};

/// A batch of dates is mapped, replayed and handed on before the next begins.
const BATCH_DATES: usize = 256;
const BATCH_SESSIONS: usize = 50_000;
/// Thin symbols are grouped into tasks of this many events.
const TASK_EVENTS: u64 = 40_000;
/// What a session costs beyond its events.
const SESSION_EVENTS: u64 = 200;

/// One date's log, and what its symbols share.
pub(crate) struct OpenDate {
    pub(crate) date: Date,
    pub(crate) day: Option<Day>,
    facts: DateFacts,
    market: Vec<Status>,
}

/// One symbol on one date.
pub(crate) struct SymbolDate<'a> {
    pub(crate) segment: Option<Segment<'a>>,
    pub(crate) schedule: Option<Schedule>,
}

impl OpenDate {
    pub(crate) fn new(plan: &Plan<'_>, date: Date) -> Result<Self> {
        let day = plan.store.catalog().day(date).map(|entry| plan.store.day(entry)).transpose()?;
        let market = day.as_ref().map_or(Ok(None), |day| day.segment_of(EVERY_SYMBOL))?;
        let market = market.map(|segment| segment.head.statuses).unwrap_or_default();
        Ok(Self { date, facts: DateFacts::new(plan.store, plan.rules, date), day, market })
    }

    pub(crate) fn events(&self, symbol: &str) -> u64 {
        self.day.as_ref().and_then(|day| day.find(symbol)).map_or(0, |listing| listing.events)
    }

    pub(crate) fn symbol(&self, plan: &Plan<'_>, symbol: &str) -> Result<SymbolDate<'_>> {
        let segment = self.day.as_ref().map_or(Ok(None), |day| day.segment_of(symbol))?;
        let head = segment.as_ref().map(|segment| &segment.head);
        let statuses = statuses(plan.store.catalog(), &self.market, head);
        let schedule =
            Schedule::new(&self.facts, &statuses, head.is_some_and(|head| head.halted_at_start));
        Ok(SymbolDate { segment, schedule })
    }
}

/// What a job is given for one session.
pub(crate) struct Case<'p, 'd> {
    pub(crate) date: &'d OpenDate,
    pub(crate) symbol: &'p str,
    pub(crate) obligation: &'p Obligation,
    pub(crate) segment: Option<&'d Segment<'d>>,
    pub(crate) schedule: &'d Schedule,
    pub(crate) eligible: &'d [Range<Timestamp>],
}

/// Work that is done once for each session.
pub(crate) trait Job<'p>: Sync {
    /// What each thread keeps from session to session.
    type Scratch: Default + Send;
    type Output: Send;

    fn evaluate(
        &self,
        scratch: &mut Self::Scratch,
        case: &Case<'p, '_>,
    ) -> codec::Result<Self::Output>;
}

/// What comes back, by date, then symbol, then participant. Symbols are indices into the plan.
pub(crate) enum Finding<T> {
    Session(usize, T),
    /// The symbol's data is missing or incomplete on this date. It follows the date's sessions.
    Hole(usize, Date),
    /// The date has events in the symbol, which is bound but has no session.
    Unscheduled(Date),
    /// This many more dates are done.
    Progress(u64),
}

struct Task<'d> {
    date: &'d OpenDate,
    symbols: Range<usize>,
    events: u64,
}

/// Runs `job`, hands each finding to `take` on this thread, and returns each thread's scratch.
pub(crate) fn run<'p, J: Job<'p>, E: From<Error>>(
    plan: &'p Plan<'p>,
    job: &J,
    mut take: impl FnMut(Finding<J::Output>) -> std::result::Result<(), E>,
) -> std::result::Result<Vec<J::Scratch>, E> {
    let mut scratches: Vec<J::Scratch> =
        (0..rayon::current_num_threads()).map(|_| Default::default()).collect();
    let sessions_a_date: usize = plan.symbols.iter().map(|bound| bound.duties.len()).sum();
    for dates in plan.dates.chunks((BATCH_SESSIONS / sessions_a_date.max(1)).clamp(1, BATCH_DATES))
    {
        let open: Vec<_> = dates.par_iter().map(|&date| OpenDate::new(plan, date)).collect();
        let open = open.into_iter().collect::<Result<Vec<_>>>()?;
        let tasks = tasks(plan, &open);
        // Largest first, so that no thread is left with a long task at the end.
        let mut queue: Vec<_> = (0..tasks.len()).collect();
        queue.sort_by_key(|&task| Reverse(tasks[task].events));
        let taken = AtomicUsize::new(0);
        let work = |scratch: &mut J::Scratch| {
            let next = std::iter::from_fn(|| queue.get(taken.fetch_add(1, Ordering::Relaxed)));
            next.map(|&task| (task, evaluate(plan, job, scratch, &tasks[task]))).collect::<Vec<_>>()
        };
        let mut done: Vec<_> =
            scratches.par_iter_mut().with_max_len(1).flat_map_iter(work).collect();
        open.into_par_iter().for_each(drop);
        done.sort_unstable_by_key(|(task, _)| *task);
        let done = done.into_iter().map(|(_, findings)| findings).collect::<Result<Vec<_>>>()?;
        done.into_iter().flatten().try_for_each(&mut take)?;
        take(Finding::Progress(dates.len() as u64))?;
    }
    Ok(scratches)
}

fn tasks<'d>(plan: &Plan<'_>, dates: &'d [OpenDate]) -> Vec<Task<'d>> {
    let mut tasks: Vec<Task<'_>> = Vec::new();
    for date in dates {
        for (at, bound) in plan.symbols.iter().enumerate() {
            let events = date.events(&bound.symbol).saturating_add(SESSION_EVENTS);
            match tasks
                .last_mut()
                .filter(|task| at > 0 && task.events.saturating_add(events) <= TASK_EVENTS)
            {
                Some(task) => (task.symbols.end, task.events) = (at + 1, task.events + events),
                None => tasks.push(Task { date, symbols: at..at + 1, events }),
            }
        }
    }
    tasks
}

fn evaluate<'p, J: Job<'p>>(
    plan: &'p Plan<'p>,
    job: &J,
    scratch: &mut J::Scratch,
    task: &Task<'_>,
) -> Result<Vec<Finding<J::Output>>> {
    let (date, mut findings) = (task.date, Vec::with_capacity(task.symbols.len()));
    for at in task.symbols.clone() {
        let bound = &plan.symbols[at];
        let in_force = |duty: &'p crate::plan::Duty<'p>| {
            Some((duty, Obligation::in_force(&duty.obligations, date.date)?))
        };
        let mut duties = bound.duties.iter().filter_map(in_force);
        let SymbolDate { segment, schedule } = date.symbol(plan, &bound.symbol)?;
        let Some(schedule) = schedule else {
            if date.events(&bound.symbol) > 0 && duties.next().is_some() {
                findings.push(Finding::Unscheduled(date.date));
            }
            continue;
        };
        for (duty, obligation) in duties {
            let eligible = schedule.eligible(duty.waivers.iter().copied());
            let (symbol, segment) = (bound.symbol.as_str(), segment.as_ref());
            let case = Case {
                date,
                symbol,
                obligation,
                segment,
                schedule: &schedule,
                eligible: &eligible,
            };
            let output = job.evaluate(scratch, &case).map_err(|error| match &date.day {
                Some(day) => day.damage(symbol, error),
                None => Error::Refused(error.to_string()),
            })?;
            findings.push(Finding::Session(at, output));
        }
        date.day.iter().for_each(|day| day.release(&bound.symbol));
        findings.extend(schedule.shortfall.map(|_| Finding::Hole(at, date.date)));
    }
    Ok(findings)
}
