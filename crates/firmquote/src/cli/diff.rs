//! `firmquote diff`.

use std::io::Write;
use std::path::PathBuf;

use firmquote_report::Format;

use super::flags::{self, filtered};
use super::host::Host;
use crate::front::output::Output;
use crate::{Diff, Result, Store};

/// List the sessions whose verdict differs between two rulebooks
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  firmquote diff store --rules rules.toml --against proposed.toml"
)]
pub(super) struct Args {
    #[command(flatten)]
    sessions: flags::Sessions,
    /// The other rulebook
    #[arg(long, value_name = "FILE")]
    against: PathBuf,
    #[command(flatten)]
    output: flags::Output,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> Result<()> {
        let flags::Rules { rules, participant } = &self.sessions.rules;
        let rules = host.rulebook(rules)?;
        let mut diff =
            Diff::new(&Store::open(&self.sessions.store)?, &rules, &host.rulebook(&self.against)?);
        if let Some(name) = participant {
            diff = diff.participant(name)?;
        }
        let diff = filtered!(Diff, diff, self.sessions.filter);
        let (totals, _) = host.table(self.output.format, |table| {
            host.control().run(|run| diff.compare(run, &mut Output::Cells(table)))
        })?;
        match self.output.format {
            Format::Table => writeln!(host.out(), "\n{totals}")?,
            _ => host.say(totals),
        }
        Ok(())
    }
}
