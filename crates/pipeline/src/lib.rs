//! Parallel work whose results arrive in order, in bounded memory.
//!
//! - [`run`] hands tasks to worker threads, and their results to one consumer in task order.
//! - An [`Outlet`] takes the results of one task, which may be many.
//! - [`Bounds`] limit how much may be under way at once.
//!
//! ```
//! use firmquote_pipeline::{Bounds, run};
//!
//! let mut squares = Vec::new();
//! let outcome: Result<(), ()> = run(
//!     Bounds { workers: 2, tasks_ahead: 4, results_per_task: 1 },
//!     1..=4,
//!     |_state: &mut (), number, outlet| {
//!         let _ = outlet.send(number * number);
//!     },
//!     |square| {
//!         squares.push(square);
//!         Ok(())
//!     },
//! );
//! assert!(outcome.is_ok());
//! assert_eq!(squares, [1, 4, 9, 16]);
//! ```

use std::thread;

use crossbeam_channel::{Sender, bounded};

/// The consumer has failed, so there is no use in going on.
#[derive(Debug)]
pub struct Stopped;

/// Where a worker puts the results of one task.
pub struct Outlet<'a, R>(&'a mut dyn FnMut(R) -> Result<(), Stopped>);

impl<R> Outlet<'_, R> {
    /// Hands on a result, waiting while the task's channel is full.
    pub fn send(&mut self, result: R) -> Result<(), Stopped> {
        (self.0)(result)
    }
}

/// How much may be under way at once.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// Worker threads. With none, everything runs on the caller's thread.
    pub workers: usize,
    /// Tasks that may be begun ahead of the one being consumed.
    pub tasks_ahead: usize,
    /// Results that a task may hold before its worker waits.
    pub results_per_task: usize,
}

/// Runs `work` on each task in parallel, and `consume` on each result in the order of the tasks.
///
/// Each worker keeps a state of its own from task to task. The first error from `consume` stops
/// the pipeline; a worker reports its own errors as results.
pub fn run<T: Send, S: Default, R: Send, E>(
    bounds: Bounds,
    tasks: impl Iterator<Item = T> + Send,
    work: impl Fn(&mut S, T, &mut Outlet<'_, R>) + Sync,
    mut consume: impl FnMut(R) -> Result<(), E>,
) -> Result<(), E> {
    if bounds.workers == 0 {
        return run_inline(tasks, work, consume);
    }
    thread::scope(|scope| {
        let (task_sender, task_receiver) = bounded::<(T, Sender<R>)>(bounds.tasks_ahead);
        let (turn_sender, turns) = bounded(bounds.tasks_ahead);
        scope.spawn(move || {
            for task in tasks {
                let (sender, receiver) = bounded(bounds.results_per_task);
                if turn_sender.send(receiver).is_err() || task_sender.send((task, sender)).is_err()
                {
                    break;
                }
            }
        });
        for _ in 0..bounds.workers {
            let tasks = task_receiver.clone();
            let work = &work;
            scope.spawn(move || {
                let mut state = S::default();
                for (task, sender) in tasks {
                    let mut send = |result| sender.send(result).map_err(|_| Stopped);
                    work(&mut state, task, &mut Outlet(&mut send));
                }
            });
        }
        drop(task_receiver);
        // Returning drops the receivers, which releases every thread that waits to send.
        turns.into_iter().flatten().try_for_each(&mut consume)
    })
}

fn run_inline<T, S: Default, R, E>(
    tasks: impl Iterator<Item = T>,
    work: impl Fn(&mut S, T, &mut Outlet<'_, R>),
    mut consume: impl FnMut(R) -> Result<(), E>,
) -> Result<(), E> {
    let mut state = S::default();
    for task in tasks {
        let mut outcome = Ok(());
        let mut send = |result| {
            if outcome.is_ok() {
                outcome = consume(result);
            }
            outcome.as_ref().map_err(|_| Stopped).copied()
        };
        work(&mut state, task, &mut Outlet(&mut send));
        outcome?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn count_to(workers: usize, fail_at: u32) -> (Vec<u32>, Result<(), u32>) {
        let mut seen = Vec::new();
        let outcome = run(
            Bounds { workers, tasks_ahead: 3, results_per_task: 2 },
            0..200,
            |(): &mut (), task, outlet| {
                let _ = (task * 10..task * 10 + 10).try_for_each(|n| outlet.send(n));
            },
            |n| {
                seen.push(n);
                if n == fail_at { Err(n) } else { Ok(()) }
            },
        );
        (seen, outcome)
    }

    #[test]
    fn results_keep_their_order_and_an_error_stops_everything() {
        for workers in [0, 1, 4] {
            assert_eq!(count_to(workers, u32::MAX), ((0..2000).collect(), Ok(())));
            assert_eq!(count_to(workers, 55), ((0..=55).collect(), Err(55)));
        }
    }
}
