//! Standard error: messages in the command line's spelling, and progress bars on a terminal.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

use firmquote_model::text::printable;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::process;
use crate::{Listener, Mention, Message, Progress};

/// A message, with its options as flags and its jobs as commands.
pub(super) fn spelled(message: &Message) -> String {
    let flag = |option: &str| format!("--{}", option.replace('_', "-"));
    message.spelled(|mention| match mention {
        Mention::Job(job) => format!("`firmquote {job}`"),
        // Its value is optional, so a space would make it the next file.
        Mention::Setting("replace", Some(value)) => format!("--replace={value}"),
        Mention::Setting(option, Some(value)) => format!("{} {value}", flag(option)),
        Mention::Setting(option, None) | Mention::Switch(option) => flag(option),
    })
}

pub(super) fn say(prefix: &str, words: impl Display) {
    let _ = writeln!(io::stderr(), "{prefix}{}", printable(&words.to_string()));
}

/// Shows what a job does on standard error.
pub(super) struct Console {
    shows_bars: bool,
    bar: Mutex<Option<Bar>>,
}

/// The thread that draws a progress bar. It ends when the sender is dropped.
struct Bar {
    running: Sender<()>,
    thread: JoinHandle<()>,
}

impl Console {
    pub(super) fn new(shows_bars: bool) -> Self {
        Self { shows_bars: shows_bars && io::stderr().is_terminal(), bar: Mutex::new(None) }
    }
}

impl Listener for Console {
    fn warning(&self, warning: &Message) {
        say("warning: ", spelled(warning));
    }

    fn note(&self, note: &Message) {
        say("note: ", spelled(note));
    }

    fn stage_began(&self, progress: &Progress) {
        let (true, Ok(mut bar)) = (self.shows_bars, self.bar.lock()) else { return };
        let progress = progress.clone();
        let (running, ended) = mpsc::channel();
        let thread = std::thread::spawn(move || {
            let style =
                ProgressStyle::with_template("{msg:10} [{wide_bar}] {percent:>3}%  {elapsed}");
            let style = style.expect("the template is valid").progress_chars("=> ");
            let bar = ProgressBar::new(0).with_style(style).with_finish(ProgressFinish::AndClear);
            while ended.recv_timeout(Duration::from_millis(100)) == Err(RecvTimeoutError::Timeout) {
                bar.update(|state| state.set_len(progress.total()));
                bar.set_position(progress.done());
                bar.set_message(progress.verb());
            }
        });
        *bar = Some(Bar { running, thread });
    }

    /// Waits until the bar is gone, so that it cannot overwrite what is printed next.
    fn stage_ended(&self) {
        if let Some(Bar { running, thread }) = self.bar.lock().ok().and_then(|mut bar| bar.take()) {
            drop(running);
            let _ = thread.join();
        }
    }

    fn scratch_folder(&self, folder: &Path) {
        process::remove_on_interrupt(folder);
    }
}

/// A path as it would be typed in a shell.
pub(super) fn typed(path: &Path) -> Cow<'_, str> {
    let text = path.to_string_lossy();
    if text.chars().all(|c| c.is_alphanumeric() || "/._-+:\\".contains(c)) {
        return text;
    }
    format!("'{}'", printable(&text).replace('\'', "'\\''")).into()
}

/// Whether standard output may have colours.
pub(super) fn in_colour() -> bool {
    let variable = |name| std::env::var_os(name).unwrap_or_default();
    io::stdout().is_terminal() && variable("NO_COLOR").is_empty() && variable("TERM") != "dumb"
}
