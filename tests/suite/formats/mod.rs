//! The input formats: one market in all of them, the traps of each, and public files.

mod alike;
mod archives;
pub mod databento;
mod drafts;
mod exports;
pub mod fix;
pub mod itch;
pub mod lobster;
pub mod mifid;
mod phases;
mod remarks;
mod sheets;
mod states;
mod tables;
pub mod tidy;
pub mod typed;

use self::fix::wire::sessions;
use crate::support::{Dir, column};

/// The events that a file gives, each as its exported cells from the symbol on, without empty ones.
#[track_caller]
fn events(dir: &Dir, arguments: &str) -> Vec<String> {
    let _ = std::fs::remove_dir_all(dir.path("store"));
    dir.ingest("store", arguments);
    let words = |line: &str| {
        line.split(',').skip(1).filter(|cell| !cell.is_empty()).collect::<Vec<_>>().join(" ")
    };
    dir.ok("export store").lines().skip(1).map(words).collect()
}

/// The times of day of the stored events.
fn clocks(dir: &Dir) -> Vec<String> {
    let export = dir.ok("export store");
    column(&export, "timestamp").iter().map(|time| time[11..29].to_owned()).collect()
}
