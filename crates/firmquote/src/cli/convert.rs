//! `firmquote convert`.

use std::io::Write;
use std::path::PathBuf;

use firmquote_model::text::counted;
use firmquote_report::human::bytes;

use super::host::Host;
use crate::{Convert, Result};

/// Compress a store or make it plain, in the present format version. Figures stay the same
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
    pub(super) fn run(self, host: &Host) -> Result<()> {
        let convert = if self.compress { Convert::to_compressed } else { Convert::to_plain };
        let converted = convert(self.store).control(&host.control()).run()?;
        let dates = counted(converted.dates(), "date");
        let before = bytes(converted.bytes_before());
        let now = bytes(converted.bytes_now());
        Ok(writeln!(host.out(), "{dates} converted: {before} before, {now} now.")?)
    }
}
