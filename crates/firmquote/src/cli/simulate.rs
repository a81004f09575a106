//! `firmquote simulate`.

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use firmquote_report::Format;
use firmquote_simulate::Request;

use super::flags::{self, filtered, given};
use super::host::Host;
use super::sweep::By;
use crate::{Result, Simulate};

/// Put a simulated quoter in the maker's place, and see what it would have met and earned
///
/// Each LIST is values parted by commas, or start:stop:step with both ends included. Every
/// combination is run. The recorded market does not react.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  firmquote simulate store --rules rules.toml --size 1x,2x --spread 0.5%:1%:0.25% --latency 1ms,50ms --fee 0.03%"
)]
pub(super) struct Args {
    #[command(flatten)]
    sessions: flags::Sessions,
    #[command(flatten)]
    options: Options,
    /// One row for each, and for each combination
    #[arg(long, default_value = "obligation", help_heading = "Results")]
    by: By,
    /// Also write one combination's orders and trades, as CSV that `audit` reads
    #[arg(long, value_name = "FILE", help_heading = "Results")]
    orders: Option<PathBuf>,
    #[command(flatten)]
    evidence: flags::Evidence,
    #[command(flatten)]
    output: flags::Output,
    #[command(flatten)]
    shards: flags::Shards,
}

/// Declares a flag for each option of a request, under its heading.
macro_rules! options {
    ($($heading:literal { $($(#[$doc:meta])* $name:ident: $value:literal,)* })*) => {
        #[derive(clap::Args)]
        struct Options {$($(
            $(#[$doc])*
            #[arg(long, value_name = $value, allow_hyphen_values = true, help_heading = $heading)]
            $name: Option<String>,
        )*)*}

        impl Options {
            fn request(self) -> Request {
                let mut request = Request::default();
                $($(request.$name = self.$name;)*)*
                request
            }
        }
    };
}

options! {
    "The quoter" {
        /// Each order's quantity, or a multiple of min_volume [default: 1x]
        size: "LIST",
        /// The quote's width over its bid, as a percentage or a multiple of max_spread [default: 1x]
        spread: "LIST",
        /// How far the mid price may move before the quoter looks again [default: 0%]
        requote: "LIST",
        /// From a decision to its effect at the venue [default: 1ms]
        latency: "LIST",
        /// From a trade to the decision that answers it [default: 0s]
        refill: "LIST",
        /// The largest position, long or short, that it quotes toward
        max_position: "LIST",
        /// How far the quote moves against a position of one size [default: 0%]
        skew: "LIST",
    }
    "Other terms" {
        /// Minimum volumes
        min_volume: "LIST",
        /// Maximum spreads, each with its % sign
        max_spread: "LIST",
        /// Minimum presences, each with its % sign
        min_presence: "LIST",
    }
    "The venue" {
        /// The share of traded value that is paid, below zero for a rebate [default: 0%]
        fee: "PERCENT",
        /// The widest market whose mid price the quoter follows [default: 20%]
        widest_market: "PERCENT",
        /// The tick size at every price [default: the rulebook's [[ticks]]]
        tick: "SIZE",
    }
    "Results" {
        /// The share of sessions that the best quoter must meet [default: 100%]
        pass_rate: "PERCENT",
        /// Choose the best quoter on the dates before this one, and report it on the rest
        holdout: "DATE",
    }
}

impl Args {
    pub(super) fn run(self, host: &Host) -> Result<()> {
        let (store, rules) = self.sessions.open(host)?;
        let mut simulate = Simulate::new(&store, &rules).request(self.options.request());
        simulate = filtered!(Simulate, simulate, self.sessions.filter).control(&host.control());
        simulate = given(simulate, self.orders.as_ref(), Simulate::orders_file);
        simulate = given(simulate, self.shards.cluster(host)?, Simulate::cluster);
        if let Some(folder) = &self.evidence.out {
            simulate = simulate.evidence(folder, self.evidence.force);
        }
        host.outlive_pipe(self.evidence.out.is_some() || self.orders.is_some());
        let mut out = BufWriter::new(host.out());
        _ = match (self.by, self.output.format) {
            (By::Session, format) => host.print(simulate.by_session(), format),
            (By::Obligation, Format::Table) => simulate.summarise(&mut out),
            (By::Obligation, format) => host.print(simulate.job(), format),
        }?;
        out.flush()?;
        self.evidence.announce(host);
        Ok(())
    }
}
