//! Following and stopping a job while it runs, and gathering what it has to say.

use std::cell::RefCell;
use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use firmquote_model::Stop;

use super::error::{Error, ErrorKind, Result};
use super::message::Message;

/// Lets another thread follow or stop a job. Clones share one job's state.
#[derive(Clone, Default)]
pub struct Control {
    pub(crate) stop: Stop,
    listener: Option<Arc<dyn Listener>>,
}

impl Control {
    /// A control that nobody listens to.
    pub fn new() -> Self {
        Self::default()
    }

    /// Tells `listener` what happens, as it happens. The results still hold every warning.
    pub fn listener(self, listener: impl Listener + 'static) -> Self {
        Self { listener: Some(Arc::new(listener)), ..self }
    }

    /// Ends the job soon, with [`ErrorKind::Stopped`]. An ingest leaves its store as it was.
    pub fn stop(&self) {
        self.stop.request();
    }

    /// Whether [`stop`](Self::stop) has been called.
    pub fn is_stopped(&self) -> bool {
        self.stop.check().is_err()
    }

    /// Does `work`, and returns its value with all that it had to say.
    pub(crate) fn run<T>(&self, work: impl FnOnce(&Run<'_>) -> Result<T>) -> Result<(T, Outcome)> {
        let run = Run { control: self, outcome: RefCell::default() };
        match work(&run) {
            Ok(value) => Ok((value, run.outcome.into_inner())),
            Err(_) if self.is_stopped() => Err(Error::new(ErrorKind::Stopped, "interrupted")),
            Err(error) => Err(error),
        }
    }
}

/// Hears what a job does while it runs. Each method does nothing by default.
#[expect(unused_variables)]
pub trait Listener: Send + Sync {
    /// Something in the data or the rulebook may make a result wrong.
    fn warning(&self, warning: &Message) {}

    /// A remark that changes no result.
    fn note(&self, note: &Message) {}

    /// A long stage begins. Any thread may look at its progress until the stage ends.
    fn stage_began(&self, progress: &Progress) {}

    /// The stage that began last is over.
    fn stage_ended(&self) {}

    /// The job has made a folder that it will remove itself, unless the process is killed.
    fn scratch_folder(&self, folder: &Path) {}
}

/// How far one stage of a job has come.
#[derive(Clone)]
pub struct Progress(Arc<dyn Fn() -> Position + Send + Sync>);

/// A stage's progress at one moment.
pub(crate) struct Position {
    pub(crate) verb: &'static str,
    pub(crate) done: u64,
    pub(crate) total: u64,
}

impl Progress {
    /// What is being done, such as "auditing".
    pub fn verb(&self) -> &'static str {
        (self.0)().verb
    }

    /// How much is done, in the unit of [`total`](Self::total).
    pub fn done(&self) -> u64 {
        (self.0)().done
    }

    /// How much there is to do, or 0 if that is not known.
    pub fn total(&self) -> u64 {
        (self.0)().total
    }
}

/// What all the results of an audit amount to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Check {
    /// There are sessions, each is met or exempt with no doubt, and each monthly term is met.
    Passed,
    /// Nothing is breached, but something is undecided, in doubt or left unjudged.
    Unsure,
    /// Something is breached.
    Breached,
}

/// What a job had to say besides its rows.
#[derive(Clone, Debug, Default)]
#[must_use = "a warning may say that a verdict is wrong"]
pub struct Outcome {
    warnings: Vec<Message>,
    notes: Vec<Message>,
    check: Option<Check>,
}

impl Outcome {
    /// What in the data or the rulebook may make a result wrong.
    pub fn warnings(&self) -> &[Message] {
        &self.warnings
    }

    /// Remarks that change no result.
    pub fn notes(&self) -> &[Message] {
        &self.notes
    }

    /// What an audit's results amount to. Other jobs have no check.
    pub fn check(&self) -> Option<Check> {
        self.check
    }
}

/// One running of a job.
pub(crate) struct Run<'c> {
    pub(crate) control: &'c Control,
    outcome: RefCell<Outcome>,
}

impl Run<'_> {
    fn tell(&self, tell: impl FnOnce(&dyn Listener)) {
        if let Some(listener) = &self.control.listener {
            tell(&**listener);
        }
    }

    pub(crate) fn warn(&self, warning: impl fmt::Display) {
        let warning = Message::new(warning);
        self.tell(|listener| listener.warning(&warning));
        self.outcome.borrow_mut().warnings.push(warning);
    }

    pub(crate) fn warn_all(&self, warnings: impl IntoIterator<Item = impl fmt::Display>) {
        for warning in warnings {
            self.warn(warning);
        }
    }

    pub(crate) fn note(&self, note: impl fmt::Display) {
        let note = Message::new(note);
        self.tell(|listener| listener.note(&note));
        self.outcome.borrow_mut().notes.push(note);
    }

    /// Makes the job's check at least as bad as `check`.
    pub(crate) fn raise_check(&self, check: Check) {
        let worst = &mut self.outcome.borrow_mut().check;
        *worst = Some(check).max(*worst);
    }

    pub(crate) fn made_scratch_folder(&self, folder: &Path) {
        self.tell(|listener| listener.scratch_folder(folder));
    }

    /// Does `work` as one stage, whose progress `position` gives.
    pub(crate) fn stage<T>(
        &self,
        position: impl Fn() -> Position + Send + Sync + 'static,
        work: impl FnOnce() -> T,
    ) -> T {
        self.tell(|listener| listener.stage_began(&Progress(Arc::new(position))));
        let value = work();
        self.tell(|listener| listener.stage_ended());
        value
    }

    /// A stage in which `work` counts its own way up to `total`.
    pub(crate) fn counting<T>(
        &self,
        verb: &'static str,
        total: u64,
        work: impl FnOnce(&(dyn Fn(u64) + Sync)) -> T,
    ) -> T {
        let done = Arc::new(AtomicU64::new(0));
        let seen = done.clone();
        let position = move || Position { verb, done: seen.load(Relaxed), total };
        self.stage(position, || work(&|more| _ = done.fetch_add(more, Relaxed)))
    }

    /// A stage in which `work` replays a plan's dates.
    pub(crate) fn replaying<T>(
        &self,
        verb: &'static str,
        work: impl FnOnce(&firmquote_replay::Progress) -> T,
    ) -> T {
        let dates = Arc::new(firmquote_replay::Progress::stopped_by(self.control.stop.clone()));
        let seen = dates.clone();
        let position = move || Position {
            verb,
            done: seen.done.load(Relaxed),
            total: seen.total.load(Relaxed),
        };
        self.stage(position, || work(&dates))
    }
}

/// Does `work` with so many threads for its jobs; 0 is one for each core.
///
/// Without this, a job runs on the current rayon pool. No result depends on the number of threads.
pub fn with_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> Result<T> {
    if threads > 1_024 {
        return Err(Error::usage(format_args!("`threads` is {threads}: expected at most 1,024")));
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    Ok(pool.map_err(|error| Error::new(ErrorKind::Io, error))?.install(work))
}
