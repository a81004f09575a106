//! What a command runs in: a process with its terminal, or a program that takes typed tables.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use firmquote_cluster::Workers;
use firmquote_model::Stop;
use firmquote_model::text::printable;
use firmquote_replay::{Plan, Progress, Query};
use firmquote_report::{Cell, Column, Frame, Style, Table};
use firmquote_rules::Rulebook;
use firmquote_store::Store;

use super::{console, is_closed_pipe, process};

/// Gives the workers of the scheduler at an address.
pub type Connect = dyn Fn(&str) -> Result<Box<dyn Workers>, String> + Send + Sync;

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
    /// Where results go, if not to the process's streams.
    kept: Option<Mutex<Kept>>,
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

/// A result being written.
pub(super) enum Rows<'h> {
    Printed(Box<Table<Out<'h>>>),
    Kept(&'h Host, Frame, String),
}

impl Rows<'_> {
    pub(super) fn row(&mut self, cells: &[Cell<'_>]) -> io::Result<()> {
        match self {
            Self::Printed(table) => table.row(cells),
            Self::Kept(_, frame, _) => frame.row(cells),
        }
    }

    pub(super) fn finish(self) -> io::Result<()> {
        match self {
            Self::Printed(table) => return table.finish(),
            Self::Kept(host, frame, zone) => {
                if let Some(mut kept) = host.kept() {
                    (kept.frame, kept.zone) = (Some(frame), zone);
                }
            }
        }
        Ok(())
    }
}

impl Host {
    pub(super) fn keeping(self) -> Self {
        Self { kept: Some(Mutex::default()), ..self }
    }

    pub(super) fn kept(&self) -> Option<MutexGuard<'_, Kept>> {
        self.kept.as_ref().map(|kept| kept.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(super) fn is_process(&self) -> bool {
        self.kept.is_none()
    }

    pub(super) fn rulebook(&self, path: &Path) -> Result<Rulebook, firmquote_rules::Error> {
        let lent =
            |bytes: &Arc<[u8]>| Rulebook::from_bytes(&path.to_string_lossy(), bytes.to_vec());
        self.files.get(path).map_or_else(|| Rulebook::load(path), lent)
    }

    /// Makes a plan, and gives its warnings.
    pub(super) fn plan<'a>(
        &self,
        store: &'a Store,
        rules: &'a Rulebook,
        query: &Query,
    ) -> anyhow::Result<Plan<'a>> {
        Ok(Plan::new(store, rules, query).inspect(|plan| self.warn(plan.warnings()))?)
    }

    pub(super) fn out(&self) -> Out<'_> {
        Out(self)
    }

    /// An exit code or a folder must not depend on anyone reading the rows.
    pub(super) fn outlive_pipe(&self, outlives: bool) {
        self.outlives_pipe.fetch_or(outlives, Relaxed);
    }

    pub(super) fn table(&self, columns: &[Column], style: Style) -> Rows<'_> {
        match self.kept {
            Some(_) => Rows::Kept(self, Frame::new(columns), style.zone.to_string()),
            None => Rows::Printed(Box::new(Table::new(self.out(), columns, style))),
        }
    }

    pub(super) fn say(&self, prefix: &str, message: impl Display) {
        match self.kept() {
            Some(mut kept) => {
                kept.notes.push(printable(&format!("{prefix}{message}")).into_owned())
            }
            None => console::say(prefix, message),
        }
    }

    pub(super) fn warn(&self, warnings: impl IntoIterator<Item = impl Display>) {
        for warning in warnings {
            match self.kept() {
                Some(mut kept) => kept.warnings.push(printable(&warning.to_string()).into_owned()),
                None => console::say("warning: ", warning),
            }
        }
    }

    /// Runs `work`, with a bar of the verb, total and position that `state` gives.
    pub(super) fn showing<T>(
        &self,
        state: impl Fn() -> (&'static str, u64, u64) + Send,
        work: impl FnOnce() -> T,
    ) -> T {
        if self.is_process() { console::showing(state, work) } else { work() }
    }

    /// Runs a job over a plan's sessions, with a bar.
    pub(super) fn following<T>(&self, verb: &'static str, work: impl FnOnce(&Progress) -> T) -> T {
        let progress = &Progress::stopped_by(self.stop.clone());
        self.showing(
            || (verb, progress.total.load(Relaxed), progress.done.load(Relaxed)),
            || work(progress),
        )
    }

    /// A program's interrupt goes through `stop`, and the folder's owner then removes it.
    pub(super) fn remove_on_interrupt(&self, folder: &Path) {
        if self.is_process() {
            process::remove_on_interrupt(folder);
        }
    }
}

/// Standard output, or nothing under a program.
pub(super) struct Out<'h>(&'h Host);

impl Out<'_> {
    fn attempt<T>(
        &self,
        work: impl FnOnce(io::Stdout) -> io::Result<T>,
        as_if: T,
    ) -> io::Result<T> {
        match self.0.is_process().then(|| work(io::stdout())) {
            Some(Err(error)) if is_closed_pipe(&error) && self.0.outlives_pipe.load(Relaxed) => {
                Ok(as_if)
            }
            outcome => outcome.unwrap_or(Ok(as_if)),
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
