//! `firmquote rules`.

use std::io;
use std::path::PathBuf;

use firmquote_model::text::counted;
use firmquote_report::{Table, rows};
use firmquote_rules::Rulebook;

use super::{console, flags};

/// Work with rulebooks
#[derive(clap::Subcommand)]
pub(super) enum Command {
    Check(Check),
}

impl Command {
    pub(super) fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Check(args) => args.run(),
        }
    }
}

/// Validate a rulebook, and list its obligations as they were read
#[derive(clap::Args)]
#[command(after_help = "Example:\n  firmquote rules check data/bvb.toml")]
pub(super) struct Check {
    /// The rulebook
    rules: PathBuf,
    #[command(flatten)]
    output: flags::Output,
}

impl Check {
    fn run(self) -> anyhow::Result<()> {
        let rules = Rulebook::load(&self.rules)?;
        console::warn(rules.warnings());
        let mut table =
            Table::new(io::stdout(), &rows::OBLIGATIONS, self.output.style(&rules.zone));
        rules
            .obligations
            .iter()
            .try_for_each(|obligation| table.row(&rows::obligation(obligation)))?;
        table.finish()?;
        let count = |count: usize, noun| counted(count as u64, noun);
        let contents = [
            count(rules.obligations.len(), "obligation"),
            count(rules.calendar.hours.len(), "timetable"),
            count(rules.calendar.holidays.len(), "holiday"),
            count(rules.waivers.len(), "waiver"),
        ];
        console::say(
            "",
            format_args!("{} is valid: {}, in {}.", rules.name, contents.join(", "), rules.zone),
        );
        Ok(())
    }
}
