//! What a command runs in: a process with its terminal, or a program that keeps the results.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use firmquote_cluster::Workers;
use firmquote_model::Stop;
use firmquote_report::{Format, Frame};

use super::console::{self, Console, spelled};
use crate::front::output::{Frames, TableSink, TextTable};
use crate::{Cluster, Control, Error, Job, Listener, Message, Outcome, Result, Rulebook, Sources};

/// Gives the workers of the scheduler at an address.
pub type Connect = dyn Fn(&str) -> std::result::Result<Box<dyn Workers>, String> + Send + Sync;

/// What a program lends a command.
#[derive(Default)]
#[non_exhaustive]
pub struct Host {
    /// Contents that stand in for files of these names.
    pub files: BTreeMap<PathBuf, Arc<[u8]>>,
    /// Ends the command early.
    pub stop: Stop,
    /// Serves `--scheduler`.
    pub connect: Option<Box<Connect>>,
    /// `connect`, once the command has begun, in a form that a request can hold.
    shared_connect: Option<Arc<Connect>>,
    /// Where results go, if not to the process's streams.
    keeper: Option<Keeper>,
    outlives_pipe: AtomicBool,
}

/// What a command gave.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Kept {
    /// Its rows.
    pub frame: Option<Frame>,
    /// The zone of their times.
    pub zone: String,
    /// Its warnings.
    pub warnings: Vec<String>,
    /// Its other remarks.
    pub notes: Vec<String>,
}

#[derive(Clone, Default)]
pub(super) struct Keeper(Arc<Mutex<Kept>>);

impl Keeper {
    pub(super) fn kept(&self) -> MutexGuard<'_, Kept> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Listener for Keeper {
    fn warning(&self, warning: &Message) {
        self.kept().warnings.push(spelled(warning));
    }

    fn note(&self, note: &Message) {
        self.kept().notes.push(format!("note: {}", spelled(note)));
    }
}

impl Host {
    /// The host of one command. With a keeper, nothing is printed.
    pub(super) fn begin(mut self, keeper: Option<Keeper>) -> Self {
        Self { shared_connect: self.connect.take().map(Arc::from), keeper, ..self }
    }

    pub(super) fn is_process(&self) -> bool {
        self.keeper.is_none()
    }

    pub(super) fn control(&self) -> Control {
        self.control_with_bars(true)
    }

    pub(super) fn control_with_bars(&self, shows_bars: bool) -> Control {
        let mut control = match &self.keeper {
            Some(keeper) => Control::new().listener(keeper.clone()),
            None => Control::new().listener(Console::new(shows_bars)),
        };
        control.stop = self.stop.clone();
        control
    }

    pub(super) fn rulebook(&self, path: &Path) -> Result<Rulebook> {
        match self.files.get(path) {
            Some(bytes) => Rulebook::parse(&path.to_string_lossy(), &bytes[..]),
            None => Rulebook::load(path),
        }
    }

    pub(super) fn sources(&self, paths: &[PathBuf]) -> Sources {
        paths.iter().fold(Sources::new(), |sources, path| match self.files.get(path) {
            Some(bytes) => sources.bytes(path, bytes.clone()),
            None => sources.file(path),
        })
    }

    /// The cluster behind the scheduler at an address.
    pub(super) fn cluster(&self, address: &str) -> Result<Cluster> {
        let advice = "--scheduler needs the command that `pip install \".[cluster]\"` installs";
        let connect = self.shared_connect.clone().ok_or_else(|| Error::usage(advice))?;
        let address = address.to_owned();
        Ok(Cluster::connecting(move || connect(&address)))
    }

    pub(super) fn out(&self) -> Out<'_> {
        Out(self)
    }

    /// An exit code or a folder must not depend on anyone reading the rows.
    pub(super) fn outlive_pipe(&self, outlives: bool) {
        self.outlives_pipe.fetch_or(outlives, Relaxed);
    }

    /// Runs a job, and prints or keeps its rows.
    pub(super) fn print<Row>(&self, job: Job<Row>, format: Format) -> Result<Outcome> {
        self.table(format, |table| job.fill(table))
    }

    /// Prints or keeps the table that `fill` makes.
    pub(super) fn table<T>(
        &self,
        format: Format,
        fill: impl FnOnce(&mut dyn TableSink) -> Result<T>,
    ) -> Result<T> {
        let Some(keeper) = &self.keeper else {
            let mut table = TextTable::new(self.out(), format, io::stdout().is_terminal());
            let value = fill(&mut table)?;
            table.finish()?;
            return Ok(value);
        };
        let mut table = Frames::new(usize::MAX);
        let value = fill(&mut table)?;
        let mut kept = keeper.kept();
        kept.frame = table.frames.pop();
        kept.zone = table.zone.to_string();
        Ok(value)
    }

    /// Says something on standard error that is neither a warning nor a job's note.
    pub(super) fn say(&self, words: impl Display) {
        match &self.keeper {
            Some(keeper) => keeper.kept().notes.push(Message::new(words).to_string()),
            None => console::say("", words),
        }
    }

    pub(super) fn warn(&self, warning: impl Display) {
        let warning = Message::new(warning);
        match &self.keeper {
            Some(keeper) => keeper.warning(&warning),
            None => Console::new(false).warning(&warning),
        }
    }
}

/// Standard output, or nothing under a program.
pub(super) struct Out<'h>(&'h Host);

impl Out<'_> {
    /// Does `work`, or returns `as_if_done` where nobody is reading.
    fn attempt<T>(
        &self,
        work: impl FnOnce(io::Stdout) -> io::Result<T>,
        as_if_done: T,
    ) -> io::Result<T> {
        if !self.0.is_process() {
            return Ok(as_if_done);
        }
        match work(io::stdout()) {
            Err(error) if is_closed_pipe(&error) && self.0.outlives_pipe.load(Relaxed) => {
                Ok(as_if_done)
            }
            outcome => outcome,
        }
    }
}

impl Write for Out<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|mut out| out.write(bytes), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|mut out| out.flush(), ())
    }
}

pub(super) fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
}
