//! `firmquote merge`.

use std::path::PathBuf;

use anyhow::Context;
use firmquote_cluster::Merged;

use super::console::typed;
use super::verdicts::{Verdicts, print_merged};
use super::{Host, flags};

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
    pub(super) fn run(self, host: &Host) -> anyhow::Result<u8> {
        let read = |path: &PathBuf| {
            let bytes =
                std::fs::read(path).with_context(|| format!("cannot read {}", typed(path)))?;
            anyhow::Ok((path.display().to_string(), bytes))
        };
        let merged =
            Merged::new(self.shards.iter().map(read).collect::<anyhow::Result<Vec<_>>>()?)?;
        host.warn(&merged.warnings);
        print_merged(host, &merged, &self.verdicts, self.output.style(&merged.rules.zone), None)
    }
}
