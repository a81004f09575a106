//! `firmquote frontier`.

use super::flags::{self, filtered, given};
use super::host::Host;
use crate::{Frontier, Result};

/// Find the tightest spread and the largest volume that each session would have met
///
/// Each figure holds the other terms as they are, and the recorded orders fixed.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  firmquote frontier store --rules rules.toml --pass-rate 95%")]
pub(super) struct Args {
    #[command(flatten)]
    sessions: flags::Sessions,
    /// For each symbol and participant, the terms met on this share of sessions
    #[arg(long, value_name = "PERCENT")]
    pass_rate: Option<String>,
    #[command(flatten)]
    output: flags::Output,
    #[command(flatten)]
    shards: flags::Shards,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> Result<()> {
        let (store, rules) = self.sessions.open(host)?;
        let mut frontier = Frontier::new(&store, &rules).control(&host.control());
        frontier = filtered!(Frontier, frontier, self.sessions.filter);
        frontier = given(frontier, self.shards.cluster(host)?, Frontier::cluster);
        match self.pass_rate {
            Some(share) => host.print(frontier.at_pass_rate(share), self.output.format),
            None => host.print(frontier.job(), self.output.format),
        }
        .map(drop)
    }
}
