//! What release 0.1.0 offered for running a command from another program.

use std::ffi::OsString;

use clap::Parser;

use super::Cli;
use super::console::spelled;
use super::host::{Host, Keeper, Kept};
use crate::Error;

/// Runs a command for another program. The rows that `--format csv` would print come back typed.
#[deprecated = "make a request such as `firmquote::Audit`, which needs no list of arguments"]
pub fn call(args: impl IntoIterator<Item = OsString>, host: Host) -> anyhow::Result<Kept> {
    let keeper = Keeper::default();
    let host = host.begin(Some(keeper.clone()));
    Cli::try_parse_from(args).map_err(first_paragraph)?.run(&host).map_err(as_released)?;
    Ok(std::mem::take(&mut *keeper.kept()))
}

fn first_paragraph(usage: clap::Error) -> anyhow::Error {
    let text = usage.to_string();
    let paragraph = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    anyhow::Error::msg(paragraph.split_whitespace().collect::<Vec<_>>().join(" "))
}

/// The error of the engine crate that failed, so that a caller can still downcast to it.
fn as_released(mut error: Error) -> anyhow::Error {
    macro_rules! return_if_it_is {
        ($($engine:ty),*) => {$(
            if let Some(cause) = error.cause.take_if(|cause| cause.is::<$engine>())
                && let Ok(cause) = cause.downcast::<$engine>()
            {
                return anyhow::Error::new(*cause);
            }
        )*};
    }
    return_if_it_is!(
        firmquote_store::Error,
        firmquote_ingest::Error,
        firmquote_cluster::Error,
        firmquote_evidence::Error,
        firmquote_feeds::Error,
        firmquote_rules::Error,
        std::io::Error
    );
    anyhow::Error::msg(error.messages().iter().map(spelled).collect::<Vec<_>>().join("\n"))
}
