//! `firmquote merge`.

use std::path::PathBuf;

use super::audit::Verdicts;
use super::console::typed;
use super::flags;
use super::host::Host;
use crate::{Audit, Error, Result};

/// Join the shards of `audit --shard`, and print what one audit would have
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  firmquote audit store --rules rules.toml --shard 1/2 > 1.shard\n  \
    firmquote audit store --rules rules.toml --shard 2/2 > 2.shard\n  firmquote merge 1.shard 2.shard --format csv"
)]
pub(super) struct Args {
    /// Every shard of one audit, in any order
    #[arg(required = true, value_name = "SHARD")]
    shards: Vec<PathBuf>,
    #[command(flatten)]
    verdicts: Verdicts,
    #[command(flatten)]
    output: flags::Output,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> Result<u8> {
        let mut shards = Vec::new();
        for path in &self.shards {
            let bytes =
                std::fs::read(path).map_err(Error::io(format!("cannot read {}", typed(path))))?;
            shards.push((path.display().to_string(), bytes));
        }
        let audit = Audit::of_shards(shards)?.control(&host.control());
        self.verdicts.print(host, &audit, audit.holds_latencies(), self.output.format)
    }
}
