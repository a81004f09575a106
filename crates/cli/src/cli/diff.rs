//! `firmquote diff`.

use std::io::Write;
use std::path::PathBuf;

use firmquote_report::{Changes, Format, rows};

use super::{Host, flags};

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
    pub(super) fn run(self, host: &Host) -> anyhow::Result<()> {
        let ((store, rules, query), against) =
            (self.sessions.open(host)?, host.rulebook(&self.against)?);
        let (plan, other) =
            (host.plan(&store, &rules, &query)?, host.plan(&store, &against, &query)?);
        let mut table = host.table(&rows::DIFF, self.output.style(store.zone()));
        let mut changes = Changes::default();
        let coverage = host.following("comparing", |progress| {
            plan.compare(&other, progress, |pair| {
                changes.add(pair);
                anyhow::Ok(rows::diff(pair).map_or(Ok(()), |row| table.row(&row))?)
            })
        })?;
        host.warn(coverage.warnings());
        table.finish()?;
        match self.output.format {
            Format::Table => writeln!(host.out(), "\n{changes}")?,
            _ => host.say("", changes),
        }
        Ok(())
    }
}
