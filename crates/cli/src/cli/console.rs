//! Standard error: warnings, and progress bars when it is a terminal.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use firmquote_model::text::printable;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

pub(super) fn say(prefix: &str, message: impl Display) {
    let _ = writeln!(io::stderr(), "{prefix}{}", printable(&message.to_string()));
}

/// A bar that counts up to `total`, and is gone once it is dropped.
pub(super) fn bar(verb: &'static str, total: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg:10} [{wide_bar}] {percent:>3}%  {elapsed}");
    let style = style.expect("the template is valid").progress_chars("=> ");
    ProgressBar::new(total)
        .with_style(style)
        .with_message(verb)
        .with_finish(ProgressFinish::AndClear)
}

/// Runs `work`, while another thread shows the verb, total and position that `state` gives.
pub(super) fn showing<T>(
    state: impl Fn() -> (&'static str, u64, u64) + Send,
    work: impl FnOnce() -> T,
) -> T {
    if !io::stderr().is_terminal() {
        return work();
    }
    std::thread::scope(|scope| {
        let (_working, done) = mpsc::channel::<()>();
        scope.spawn(move || {
            let bar = bar("", 0);
            while done.recv_timeout(Duration::from_millis(100)) == Err(RecvTimeoutError::Timeout) {
                let (verb, total, position) = state();
                bar.update(|state| state.set_len(total));
                bar.set_position(position);
                bar.set_message(verb);
            }
        });
        work()
    })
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
