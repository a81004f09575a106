//! `firmquote convert`.

use std::io::{self, Write};
use std::path::PathBuf;

use firmquote_model::text::counted;
use firmquote_report::human;
use firmquote_store::{Catalog, Settings, Store, Writer};

use super::console;

/// Compress a store, or make it plain again. Results stay the same
#[derive(clap::Args)]
#[command(after_help = "Example:\n  firmquote convert store --compress")]
#[command(group = clap::ArgGroup::new("kind").required(true))]
pub(super) struct Args {
    /// The store
    store: PathBuf,
    /// About a third of the size, and slower to audit
    #[arg(long, group = "kind")]
    compress: bool,
    /// Read in place, and fastest to audit
    #[arg(long, group = "kind", visible_alias = "decompress")]
    plain: bool,
}

impl Args {
    pub(super) fn run(self) -> anyhow::Result<()> {
        // A writer would make a store where there is none.
        Store::open(&self.store)?;
        let mut writer = Writer::open(
            &self.store,
            Settings { compress: Some(self.compress), ..Settings::default() },
        )?;
        let size =
            |catalog: &Catalog| human::bytes(catalog.days.iter().map(|day| day.digest.size).sum());
        let before = size(writer.catalog());
        let bar = console::bar("converting", writer.convert());
        let committed = writer.commit(&|events| bar.inc(events))?;
        drop(bar);
        let dates = counted(committed.dates_written.len() as u64, "date");
        Ok(writeln!(
            io::stdout(),
            "{dates} converted: {before} before, {} now.",
            size(&committed.catalog)
        )?)
    }
}
