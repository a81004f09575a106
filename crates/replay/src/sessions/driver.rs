//! Running a job over every session of a plan: in parallel, in order, and in bounded memory.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use firmquote_codec::{self as codec, Segment};
use firmquote_model::Date;
use firmquote_model::text::counted;
use firmquote_rules::{Obligation, Waiver};
use firmquote_store::{Error, Result};
use rayon::prelude::*;

use crate::eligible::holes::Holes;
use crate::eligible::schedule::Schedule;
use crate::judge::timeline::Window;
use crate::sessions::date::{OpenDate, SymbolDate};
use crate::sessions::plan::{Duty, Plan, SESSION_EVENTS};
use crate::{Doubt, Progress, Session};

/// A batch of dates is mapped, replayed and handed on before the next begins.
const BATCH_DATES: usize = 256;
const BATCH_BYTES: usize = 32 << 20;
/// Thin symbols are grouped into tasks of this many events.
const TASK_EVENTS: u64 = 40_000;

/// What a job is given for one session.
pub(crate) struct Case<'p, 'd> {
    pub(crate) obligation: &'p Obligation,
    pub(crate) waivers: &'d [&'p Waiver],
    pub(crate) segment: Option<&'d Segment<'d>>,
    pub(crate) schedule: &'d Schedule,
    pub(crate) eligible: &'d [Window],
    pub(crate) eligible_ns: u64,
}

/// Work that is done once for each session.
pub(crate) trait Job<'p>: Sync {
    /// What each thread keeps from session to session.
    type Scratch: Default + Send;
    type Output: Send;

    /// Roughly the memory that the outputs of so many sessions and events take beyond their size.
    fn heap_bytes(&self, _sessions: usize, _events: u64) -> usize {
        0
    }

    fn evaluate(
        &self,
        scratch: &mut Self::Scratch,
        case: &Case<'p, '_>,
    ) -> codec::Result<Self::Output>;
}

/// What a task finds, by symbol and then participant. Symbols are indices into the plan.
enum Finding<'p, T> {
    /// With the date of the oldest order that the maker carried in.
    Session(usize, Session<'p, T>, Option<Date>),
    /// The symbol's data is missing or incomplete on this date. It follows the date's sessions.
    Hole(usize, Date),
    /// The date has events in the symbol, which is bound but has no session.
    Unscheduled(Date),
}

struct Task<'d> {
    date: &'d OpenDate,
    symbols: Range<usize>,
    events: u64,
}

/// What a run passed over.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Coverage {
    span: Option<(Date, Date)>,
    sessions: u64,
    unscheduled: BTreeSet<Date>,
}

impl Coverage {
    /// Adds another shard's.
    pub fn merge(&mut self, other: &Self) {
        self.span = self.span.or(other.span);
        self.sessions += other.sessions;
        self.unscheduled.extend(&other.unscheduled);
    }

    /// Whether there was no session at all.
    pub fn is_empty(&self) -> bool {
        self.sessions == 0
    }

    /// What a person should know of sessions that are not there.
    pub fn warnings(&self) -> Vec<String> {
        let unscheduled = self.unscheduled.first().map(|first| {
            format!(
                "not audited: {} with orders but no phase events, on which the timetable has no \
                 trading; the first is {first}",
                counted(self.unscheduled.len() as u64, "date")
            )
        });
        let nothing = self.span.filter(|_| self.sessions == 0).map(|(first, last)| {
            format!(
                "no session was audited: the store runs from {first} to {last}, and no \
                 obligation is in force on a trading day that was asked for"
            )
        });
        unscheduled.into_iter().chain(nothing).collect()
    }
}

/// A job's sessions by date, symbol and participant. The work runs on the current rayon pool.
pub(crate) struct Run<'p, 'r, J: Job<'p>> {
    plan: &'p Plan<'p>,
    job: J,
    progress: &'r Progress,
    dates: &'p [Date],
    found: std::iter::Flatten<std::vec::IntoIter<Vec<Finding<'p, J::Output>>>>,
    holes: Holes,
    /// One for each thread.
    pub(crate) scratches: Vec<J::Scratch>,
    pub(crate) coverage: Coverage,
}

impl<'p, 'r, J: Job<'p>> Run<'p, 'r, J> {
    pub(crate) fn new(plan: &'p Plan<'p>, job: J, progress: &'r Progress) -> Self {
        progress.total.fetch_add(plan.dates.len() as u64, Ordering::Relaxed);
        Self {
            plan,
            job,
            progress,
            dates: &plan.dates,
            found: Vec::new().into_iter().flatten(),
            holes: Holes::new(plan),
            scratches: (0..rayon::current_num_threads()).map(|_| Default::default()).collect(),
            coverage: Coverage { span: plan.store.span(), ..Coverage::default() },
        }
    }

    /// Gives each session to `take`.
    pub(crate) fn each<E: From<Error>>(
        &mut self,
        mut take: impl FnMut(Session<'p, J::Output>) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        while let Some(session) = self.next_session()? {
            take(session)?;
        }
        Ok(())
    }

    pub(crate) fn next_session(&mut self) -> Result<Option<Session<'p, J::Output>>> {
        loop {
            match self.found.next() {
                Some(Finding::Session(symbol, mut session, carried_since)) => {
                    if let Some(since) = carried_since {
                        let crossed = self.holes.any_since(self.plan, symbol, since)?;
                        session.doubts.raise(Doubt::CarriedOverHole, crossed);
                    }
                    self.coverage.sessions += 1;
                    return Ok(Some(session));
                }
                Some(Finding::Hole(symbol, date)) => self.holes.note(symbol, date),
                Some(Finding::Unscheduled(date)) => _ = self.coverage.unscheduled.insert(date),
                None if self.dates.is_empty() => return Ok(None),
                None => self.next_batch()?,
            }
        }
    }

    fn next_batch(&mut self) -> Result<()> {
        let Self { plan, ref job, progress, .. } = *self;
        let sessions: usize = plan.symbols.iter().map(|bound| bound.duties.len()).sum();
        let mut bytes = 0;
        let fitting = self.dates.iter().take(BATCH_DATES).take_while(|&&date| {
            let events = plan.store.catalog().day(date).map_or(0, |day| day.events);
            let more = job
                .heap_bytes(sessions, events)
                .saturating_add(sessions * size_of::<Finding<'p, J::Output>>());
            bytes = more.saturating_add(bytes);
            bytes <= BATCH_BYTES
        });
        let (dates, later) = self.dates.split_at(fitting.count().max(1));
        self.dates = later;
        let open: Vec<_> = dates.par_iter().map(|&date| OpenDate::new(plan, date)).collect();
        let open = open.into_iter().collect::<Result<Vec<_>>>()?;
        let tasks = tasks(plan, &open);
        // Largest first, so that no thread is left with a long task at the end.
        let mut queue: Vec<_> = (0..tasks.len()).collect();
        queue.sort_by_key(|&task| Reverse(tasks[task].events));
        let taken = AtomicUsize::new(0);
        let work = |scratch: &mut J::Scratch| {
            let next = std::iter::from_fn(|| queue.get(taken.fetch_add(1, Ordering::Relaxed)));
            let mut run = |task| progress.go_on().and_then(|()| evaluate(plan, job, scratch, task));
            next.map(|&task| (task, run(&tasks[task]))).collect::<Vec<_>>()
        };
        let mut done: Vec<_> =
            self.scratches.par_iter_mut().with_max_len(1).flat_map_iter(work).collect();
        open.into_par_iter().for_each(drop);
        done.sort_unstable_by_key(|(task, _)| *task);
        let done = done.into_iter().map(|(_, findings)| findings).collect::<Result<Vec<_>>>()?;
        self.found = done.into_iter().flatten();
        progress.done.fetch_add(dates.len() as u64, Ordering::Relaxed);
        Ok(())
    }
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
) -> Result<Vec<Finding<'p, J::Output>>> {
    let (date, mut findings) = (task.date, Vec::with_capacity(task.symbols.len()));
    for at in task.symbols.clone() {
        let (symbol, duties) = (plan.symbols[at].symbol.as_str(), &plan.symbols[at].duties);
        let in_force =
            |duty: &'p Duty<'p>| Some((duty, Obligation::in_force(&duty.obligations, date.date)?));
        let mut duties =
            duties.iter().filter(|_| plan.cells.contains(&(date.date, at))).filter_map(in_force);
        let SymbolDate { segment, schedule } = date.symbol(plan, symbol)?;
        let Some(schedule) = schedule else {
            if date.events(symbol) > 0 && duties.next().is_some() {
                findings.push(Finding::Unscheduled(date.date));
            }
            continue;
        };
        for (Duty { waivers, .. }, obligation) in duties {
            let (eligible, segment) = (&schedule.eligible(waivers), segment.as_ref());
            let head = segment.map(|segment| &segment.head);
            let flaws = plan.store.flaws(date.date);
            let (session, carried_since) = Session::new(
                (date.date, symbol, obligation),
                (&schedule, eligible),
                head,
                flaws,
                date.events(symbol),
            );
            let case = Case {
                obligation,
                waivers,
                segment,
                schedule: &schedule,
                eligible,
                eligible_ns: session.eligible_ns,
            };
            let result = job.evaluate(scratch, &case).map_err(|error| match &date.day {
                Some(day) => day.damage(symbol, error),
                None => Error::Refused(error.to_string()),
            })?;
            findings.push(Finding::Session(at, session.with(result), carried_since));
        }
        date.day.iter().for_each(|day| day.release(symbol));
        findings.extend(schedule.shortfall.map(|_| Finding::Hole(at, date.date)));
    }
    Ok(findings)
}
