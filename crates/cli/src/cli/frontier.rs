//! `firmquote frontier`.

use std::io;

use firmquote_replay::{Frontiers, Unsure};
use firmquote_report::{Table, rows};
use firmquote_rules::Percent;

use super::{console, flags};

/// Find the tightest spread and the largest volume that each session would have met
///
/// Each figure holds the other terms as they are, and the recorded orders fixed.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  firmquote frontier store --rules rules.toml --pass-rate 95%")]
pub(super) struct Args {
    #[command(flatten)]
    sessions: flags::Sessions,
    /// For each symbol and participant, the terms met on this share of sessions
    #[arg(long, value_name = "PERCENT", value_parser = Percent::parse_pass_rate)]
    pass_rate: Option<Percent>,
    #[command(flatten)]
    output: flags::Output,
}

impl Args {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let (store, rules, query) = self.sessions.open()?;
        let plan = flags::plan(&store, &rules, &query)?;
        let columns = if self.pass_rate.is_some() { rows::PASS_RATE } else { rows::FRONTIER };
        let mut table = Table::new(io::stdout(), &columns, self.output.style(store.zone()));
        let (mut frontiers, mut unsure) = (Frontiers::default(), Unsure::default());
        let coverage = console::following("searching", |progress| {
            plan.frontier(self.pass_rate.is_some(), progress, |session| {
                unsure.add(session);
                if self.pass_rate.is_some() {
                    frontiers.add(session);
                } else if session.is_judged() {
                    table.row(&rows::frontier(session))?;
                }
                anyhow::Ok(())
            })
        })?;
        console::warn(coverage.warnings().into_iter().chain(unsure.warnings()));
        for row in self.pass_rate.iter().flat_map(|&rate| rows::pass_rate(&frontiers, rate)) {
            table.row(&row)?;
        }
        Ok(table.finish()?)
    }
}
