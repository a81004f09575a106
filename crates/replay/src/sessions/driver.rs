//! Running a job over every session of a plan: in parallel, in order, and in bounded memory.
//!
//! Dates are taken a batch at a time. A batch is cut into tasks, the threads take the largest
//! first, and the tasks' outcomes are put back in order before any is handed on.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicUsize, Ordering};

use firmquote_model::Date;
use firmquote_store::{Error, Result};
use rayon::prelude::*;

use super::coverage::Coverage;
use super::date::OpenDate;
use super::history::History;
use super::job::SessionJob;
use super::plan::{Plan, SESSION_EVENTS};
use super::progress::Progress;
use super::task::{Evaluator, Outcome, Task};
use super::unknown::{UnseenOrder, unseen_orders};
use crate::judge::session::Session;

/// The most dates in a batch.
const BATCH_DATES: usize = 256;
/// A batch has about so many sessions for each thread, so that their outcomes stay in the cache.
const THREAD_SESSIONS: usize = 1_024;
/// Roughly the most memory that the outputs of a batch take.
const BATCH_BYTES: usize = 32 << 20;
/// Thin symbols are grouped into tasks of this many events.
const TASK_EVENTS: u64 = 40_000;

/// A job's sessions by date, symbol and participant. The work runs on the current rayon pool.
pub(crate) struct Run<'p, 'r, J: SessionJob<'p>> {
    plan: &'p Plan<'p>,
    job: J,
    progress: &'r Progress,
    dates_left: &'p [Date],
    /// The outcomes of the latest batch that have not been handed on.
    outcomes: std::iter::Flatten<std::vec::IntoIter<Vec<Outcome<'p, J::Output>>>>,
    history: History<'p>,
    /// For each symbol. They are found before the first batch.
    unseen_orders: Option<Vec<Vec<UnseenOrder>>>,
    /// One for each thread.
    pub(crate) scratches: Vec<J::Scratch>,
    pub(crate) coverage: Coverage,
}

impl<'p, 'r, J: SessionJob<'p>> Run<'p, 'r, J> {
    pub(crate) fn new(plan: &'p Plan<'p>, job: J, progress: &'r Progress) -> Self {
        progress.total.fetch_add(plan.dates.len() as u64, Ordering::Relaxed);
        Self {
            plan,
            job,
            progress,
            dates_left: &plan.dates,
            outcomes: Vec::new().into_iter().flatten(),
            history: History::new(plan),
            unseen_orders: None,
            scratches: (0..rayon::current_num_threads()).map(|_| J::Scratch::default()).collect(),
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
            match self.outcomes.next() {
                Some(Outcome::Session { symbol, mut session, mut raised, carried }) => {
                    self.history.raise(
                        symbol,
                        session.obligation,
                        session.date,
                        carried,
                        &mut raised,
                    )?;
                    session.doubts = raised.doubts;
                    if J::WANTS_GROUNDS {
                        let mut grounds = raised.into_grounds();
                        super::withheld::from_grounds(self.plan.store, &mut grounds);
                        J::add_grounds(&mut session.result, grounds);
                    }
                    self.coverage.sessions += 1;
                    return Ok(Some(session));
                }
                Some(Outcome::Hole { symbol, hole }) => self.history.record(symbol, hole),
                Some(Outcome::Unscheduled { date, has_makers_orders }) => {
                    self.coverage.unscheduled.insert(date);
                    self.coverage.leaves_orders_unjudged |= has_makers_orders;
                }
                None if self.dates_left.is_empty() => return Ok(None),
                None => self.run_batch()?,
            }
        }
    }

    /// Takes as many dates as fit in a batch, and at least one.
    fn take_dates(&mut self) -> &'p [Date] {
        let sessions = self.plan.sessions_per_date();
        let outcome_bytes = sessions * size_of::<Outcome<'p, J::Output>>();
        let mut bytes = 0usize;
        let threads = self.scratches.len();
        let most = (THREAD_SESSIONS * threads / sessions.max(1)).max(4 * threads).min(BATCH_DATES);
        let fitting = self.dates_left.iter().take(most).take_while(|&&date| {
            let events = self.plan.store.catalog().day(date).map_or(0, |day| day.events);
            let heap_bytes = self.job.heap_bytes(sessions, events);
            bytes = bytes.saturating_add(outcome_bytes).saturating_add(heap_bytes);
            bytes <= BATCH_BYTES
        });
        let (dates, later) = self.dates_left.split_at(fitting.count().max(1));
        self.dates_left = later;
        dates
    }

    fn run_batch(&mut self) -> Result<()> {
        let dates = self.take_dates();
        let Self { plan, ref job, progress, .. } = *self;
        let unseen_orders = match &mut self.unseen_orders {
            Some(found) => found,
            none => none.insert(unseen_orders(plan)?),
        };
        let evaluator = Evaluator { plan, job, unseen_orders };
        // Errors are collected after the parallel step, so that the earliest is always the one
        // given.
        let open: Vec<_> = dates.par_iter().map(|&date| OpenDate::new(plan, date)).collect();
        let open = open.into_iter().collect::<Result<Vec<_>>>()?;
        let tasks = tasks(plan, &open);

        // Largest first, so that no thread is left with a long task at the end.
        let mut queue: Vec<_> = (0..tasks.len()).collect();
        queue.sort_by_key(|&task| Reverse(tasks[task].events));
        let taken = AtomicUsize::new(0);
        let work = |scratch: &mut J::Scratch| {
            let mut done = Vec::new();
            while let Some(&task) = queue.get(taken.fetch_add(1, Ordering::Relaxed)) {
                let outcomes =
                    progress.check_stop().and_then(|()| evaluator.run(scratch, &tasks[task]));
                done.push((task, outcomes));
            }
            done
        };
        let mut done: Vec<_> =
            self.scratches.par_iter_mut().with_max_len(1).flat_map_iter(work).collect();
        // Unmapping takes time, so the threads share it.
        open.into_par_iter().for_each(drop);

        done.sort_unstable_by_key(|(task, _)| *task);
        let done = done.into_iter().map(|(_, outcomes)| outcomes).collect::<Result<Vec<_>>>()?;
        self.outcomes = done.into_iter().flatten();
        progress.done.fetch_add(dates.len() as u64, Ordering::Relaxed);
        Ok(())
    }
}

/// Cuts some dates into tasks, in the order of results.
fn tasks<'d>(plan: &Plan<'_>, dates: &'d [OpenDate]) -> Vec<Task<'d>> {
    let mut tasks: Vec<Task<'_>> = Vec::new();
    for date in dates {
        for at in 0..plan.symbols.len() {
            let events = date.events_of(at).saturating_add(SESSION_EVENTS);
            let begins_date = at == 0;
            match tasks.last_mut() {
                Some(task) if !begins_date && task.events.saturating_add(events) <= TASK_EVENTS => {
                    task.symbols.end = at + 1;
                    task.events += events;
                }
                _ => tasks.push(Task { date, symbols: at..at + 1, events }),
            }
        }
    }
    tasks
}
