//! `firmquote diff`.

use std::io::{self, Write};
use std::path::PathBuf;

use firmquote_report::{Changes, Format, Table, rows};
use firmquote_rules::Rulebook;

use super::{console, flags};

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
    pub(super) fn run(self) -> anyhow::Result<()> {
        let ((store, rules, query), against) =
            (self.sessions.open()?, Rulebook::load(&self.against)?);
        let (plan, other) =
            (flags::plan(&store, &rules, &query)?, flags::plan(&store, &against, &query)?);
        let mut table = Table::new(io::stdout(), &rows::DIFF, self.output.style(store.zone()));
        let mut changes = Changes::default();
        let coverage = console::following("comparing", |progress| {
            plan.compare(&other, progress, |pair| {
                changes.add(pair);
                anyhow::Ok(rows::diff(pair).map_or(Ok(()), |row| table.row(&row))?)
            })
        })?;
        console::warn(coverage.warnings());
        table.finish()?;
        match self.output.format {
            Format::Table => writeln!(io::stdout(), "\n{changes}")?,
            _ => console::say("", changes),
        }
        Ok(())
    }
}
