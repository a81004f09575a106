//! `firmquote sweep`.

use std::io::{BufWriter, Write};

use firmquote_report::Format;

use super::console;
use super::flags::{self, filtered, given};
use super::host::Host;
use crate::{Result, Sweep};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(super) enum By {
    Obligation,
    Session,
}

/// Back-test every combination of some terms, in one reading of the log
///
/// Each LIST is values parted by commas, or start:stop:step with both ends included. A term that is
/// left out keeps the value in force on each date. The recorded orders are held fixed.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  firmquote sweep store --rules rules.toml --min-volume 500000,1000000 --max-spread 0.5%:2%:0.25%"
)]
pub(super) struct Args {
    #[command(flatten)]
    sessions: flags::Sessions,
    /// Minimum volumes
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    min_volume: Option<String>,
    /// Maximum spreads, each with its % sign
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    max_spread: Option<String>,
    /// Maximum distances from the market, each with its % sign
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    max_distance: Option<String>,
    /// Minimum presences, each with its % sign
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    min_presence: Option<String>,
    /// One row for each, and for each combination
    #[arg(long, default_value = "obligation")]
    by: By,
    #[command(flatten)]
    evidence: flags::Evidence,
    #[command(flatten)]
    output: flags::Output,
    #[command(flatten)]
    shards: flags::Shards,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> Result<()> {
        let (store, rules) = self.sessions.open(host)?;
        let mut sweep = Sweep::new(&store, &rules).control(&host.control());
        sweep = filtered!(Sweep, sweep, self.sessions.filter);
        sweep = given(sweep, self.min_volume, |sweep, list| sweep.min_volume([list]));
        sweep = given(sweep, self.max_spread, |sweep, list| sweep.max_spread([list]));
        sweep = given(sweep, self.max_distance, |sweep, list| sweep.max_distance([list]));
        sweep = given(sweep, self.min_presence, |sweep, list| sweep.min_presence([list]));
        sweep = given(sweep, self.shards.cluster(host)?, Sweep::cluster);
        if let Some(folder) = &self.evidence.out {
            sweep = sweep.evidence(folder, self.evidence.force);
            host.outlive_pipe(true);
        }
        let mut out = BufWriter::new(host.out());
        _ = match (self.by, self.output.format) {
            (By::Session, format) => host.print(sweep.by_session(), format),
            (By::Obligation, Format::Table) => sweep.draw(&mut out, console::in_colour()),
            (By::Obligation, format) => host.print(sweep.job(), format),
        }?;
        out.flush()?;
        self.evidence.announce(host);
        Ok(())
    }
}
