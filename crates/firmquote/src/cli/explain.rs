//! `firmquote explain`.

use std::io::{BufWriter, Write};

use firmquote_replay::Query;
use firmquote_report::Format;

use super::flags::{self, given};
use super::host::Host;
use crate::{Date, Error, Explain, Result};

/// Show how one session's verdict came about, gap by gap
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  firmquote explain store --rules rules.toml --symbol SNP --date 2022-07-22"
)]
#[command(mut_arg("symbol", |symbol| symbol.required(true).action(clap::ArgAction::Set).help("The symbol")))]
pub(super) struct Args {
    #[command(flatten)]
    sessions: flags::Sessions,
    /// The date
    #[arg(long)]
    date: Date,
    /// Only this participant
    #[arg(long, value_name = "NAME")]
    participant: Option<String>,
    /// List what the session's doubts rest on, in place of its gaps
    #[arg(long)]
    doubts: bool,
    #[command(flatten)]
    output: flags::Output,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> Result<()> {
        let (store, rules) = self.sessions.open(host)?;
        let flags::Filter { dates, symbol } = self.sessions.filter;
        if !(Query { from: dates.from, to: dates.to, ..Query::default() }).has_date(self.date) {
            return Err(Error::usage(format_args!(
                "--date {} lies outside --from and --to",
                self.date
            )));
        }
        // The parser takes exactly one symbol here.
        let explain =
            Explain::new(&store, &rules, symbol.concat(), self.date).control(&host.control());
        let explain = given(explain, self.participant, Explain::participant);
        if self.doubts {
            return host.print(explain.doubts(), self.output.format).map(drop);
        }
        if self.output.format != Format::Table {
            return host.print(explain.job(), self.output.format).map(drop);
        }
        let mut out = BufWriter::new(host.out());
        _ = explain.describe(&mut out)?;
        Ok(out.flush()?)
    }
}
