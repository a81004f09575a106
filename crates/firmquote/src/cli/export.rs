//! `firmquote export`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use firmquote_report::Format;

use super::flags::{self, filtered};
use super::host::Host;
use crate::{Events, Result, Store};

/// Print a store's events as canonical CSV, in the order in which they apply
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  firmquote export store --symbol SNP --from 2022-07-21 > snp.csv"
)]
pub(super) struct Args {
    /// The store
    store: PathBuf,
    /// How to print the events
    #[arg(long, default_value = "csv", value_parser = flags::format_parser())]
    format: Format,
    #[command(flatten)]
    filter: flags::Filter,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> Result<()> {
        // A bar would be drawn over the rows.
        let control = host.control_with_bars(!io::stdout().is_terminal());
        let events = Events::new(&Store::open(&self.store)?).control(&control);
        host.print(filtered!(Events, events, self.filter).job(), self.format).map(drop)
    }
}
