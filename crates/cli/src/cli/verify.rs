//! `firmquote verify`.

use std::io::Write;
use std::path::{Path, PathBuf};

use firmquote_model::text::{counted, hex};
use firmquote_report::human;
use firmquote_store::Store;

use super::{FAILED, Host, console};

/// Check every byte of a store or an evidence folder, and exit with 2 if any has changed
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  firmquote verify store\n  firmquote verify evidence store")]
pub(super) struct Args {
    /// A store or an evidence folder
    #[arg(value_name = "STORE|DIR")]
    path: PathBuf,
    /// With an evidence folder: its store, to compute the results again and compare
    #[arg(value_name = "STORE")]
    against: Option<PathBuf>,
    /// The same, as a flag
    #[arg(long, conflicts_with = "against")]
    store: Option<PathBuf>,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> anyhow::Result<u8> {
        match self.against.as_ref().or(self.store.as_ref()) {
            Some(folder) if Store::is_at(&self.path) => {
                verify_evidence(host, folder, Some(&self.path))
            }
            None if !firmquote_evidence::is_at(&self.path) => self.verify_store(host),
            store => verify_evidence(host, &self.path, store),
        }
    }

    fn verify_store(&self, host: &Host) -> anyhow::Result<u8> {
        let store = Store::open(&self.path)?;
        let catalog = store.catalog();
        let size = catalog.days.iter().map(|day| day.digest.size).fold(0, u64::saturating_add);
        let bar = console::bar("verifying", size);
        let found = store.verify(&|bytes| bar.inc(bytes))?;
        drop(bar);
        found.damage.iter().for_each(|damage| host.say("error: ", damage));
        if !found.damage.is_empty() {
            return Ok(FAILED);
        }
        if found.leftovers > 0 {
            let files = counted(found.leftovers as u64, "file");
            host.say(
                "note: ",
                format_args!("the next ingest removes {files} that this version does not use"),
            );
        }
        let (dates, commits) =
            (counted(catalog.days.len() as u64, "date"), counted(catalog.commit(), "commit"));
        let (size, head) = (human::bytes(size), hex(&catalog.head()));
        writeln!(host.out(), "OK: {dates}, {size}, {commits}.\nHead {head}")?;
        Ok(0)
    }
}

fn verify_evidence(host: &Host, folder: &Path, store: Option<&PathBuf>) -> anyhow::Result<u8> {
    let store = store.map(|path| Store::open(path)).transpose()?;
    let found = host.following("verifying", |progress| {
        firmquote_evidence::verify(folder, store.as_ref(), progress)
    })?;
    found.notes.iter().for_each(|note| host.say("note: ", note));
    found.faults.iter().for_each(|fault| host.say("error: ", fault));
    if !found.faults.is_empty() {
        return Ok(FAILED);
    }
    let again = store
        .map(|_| format!(", and a second run gives {} of them again", found.reproduced))
        .unwrap_or_default();
    writeln!(
        host.out(),
        "OK: {} match the manifest{again}.\nSeal {}",
        counted(found.files, "file"),
        found.seal
    )?;
    Ok(0)
}
