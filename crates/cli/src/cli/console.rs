//! Standard error: warnings, and progress bars when it is a terminal.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use firmquote_model::text::printable;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

pub(super) fn say(prefix: &str, message: impl Display) {
    let _ = writeln!(io::stderr(), "{prefix}{}", printable(&message.to_string()));
}

pub(super) fn warn(warnings: impl IntoIterator<Item = impl Display>) {
    warnings.into_iter().for_each(|warning| say("warning: ", warning));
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

/// A path as it would be typed in a shell.
pub(super) fn typed(path: &Path) -> Cow<'_, str> {
    let text = path.to_string_lossy();
    if text.chars().all(|c| c.is_alphanumeric() || "/._-+:\\".contains(c)) {
        return text;
    }
    format!("'{}'", printable(&text).replace('\'', "'\\''")).into()
}
