//! `firmquote verify`.

use std::io::{self, Write};
use std::path::PathBuf;

use firmquote_model::text::{counted, hex};
use firmquote_report::human;
use firmquote_store::Store;

use super::{FAILED, console};

/// Check every stored byte, and exit with 2 if any has changed
#[derive(clap::Args)]
#[command(after_help = "Example:\n  firmquote verify store")]
pub(super) struct Args {
    /// The store
    store: PathBuf,
}

impl Args {
    pub(super) fn run(self) -> anyhow::Result<u8> {
        let store = Store::open(&self.store)?;
        let catalog = store.catalog();
        let size = catalog.days.iter().map(|day| day.digest.size).fold(0, u64::saturating_add);
        let bar = console::bar("verifying", size);
        let found = store.verify(&|bytes| bar.inc(bytes))?;
        drop(bar);
        found.damage.iter().for_each(|damage| console::say("error: ", damage));
        if !found.damage.is_empty() {
            return Ok(FAILED);
        }
        if found.leftovers > 0 {
            let files = counted(found.leftovers as u64, "file");
            console::say(
                "note: ",
                format_args!("the next ingest removes {files} that this version does not use"),
            );
        }
        let (dates, commits) =
            (counted(catalog.days.len() as u64, "date"), counted(catalog.commit(), "commit"));
        let (size, head) = (human::bytes(size), hex(&catalog.head()));
        writeln!(io::stdout(), "OK: {dates}, {size}, {commits}.\nHead {head}")?;
        Ok(0)
    }
}
