//! `firmquote verify`.

use std::io::Write;
use std::path::PathBuf;

use super::flags::given;
use super::host::Host;
use crate::{Result, Store, Verify};

/// Check every byte of a store or an evidence folder, and exit with 2 if any has changed
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  firmquote verify store\n  firmquote verify evidence store --seal HASH"
)]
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
    /// Also require this hash: a folder's seal as its sender gave it, or a store's head
    #[arg(long, value_name = "HASH")]
    seal: Option<String>,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> Result<()> {
        // The folder and its store may come in either order.
        let verify = match self.against.or(self.store) {
            None => Verify::new(&self.path),
            Some(folder) if firmquote_store::Store::is_at(&self.path) => {
                Verify::new(folder).against(&Store::open(&self.path)?)
            }
            Some(store) => Verify::new(&self.path).against(&Store::open(store)?),
        };
        for found in given(verify, self.seal, Verify::seal).control(&host.control()).run()?.rows() {
            let name = if found.kind() == "store" { "Head" } else { "Seal" };
            writeln!(host.out(), "OK: {}.\n{name} {}", found.summary(), found.hash())?;
        }
        Ok(())
    }
}
