//! `firmquote frontier`.

use firmquote_cluster::Work;
use firmquote_replay::{Frontiers, Unsure};
use firmquote_report::{Cell, Format, rows};
use firmquote_rules::Percent;

use super::{Host, flags};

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
    #[command(flatten)]
    shards: flags::Shards,
}

impl Args {
    pub(super) fn run(self, host: &Host) -> anyhow::Result<()> {
        let (store, rules, query) = self.sessions.open(host)?;
        let plan = host.plan(&store, &rules, &query)?;
        let columns = if self.pass_rate.is_some() { rows::PASS_RATE } else { rows::FRONTIER };
        let mut table = host.table(&columns, self.output.style(store.zone()));
        let merged = self.shards.run(host, &plan, Work::Frontier(self.pass_rate.is_some()))?;
        let (mut frontiers, mut unsure) = (Frontiers::default(), Unsure::default());
        let take = |session: &_| {
            unsure.add(session);
            if self.pass_rate.is_some() {
                frontiers.add(session);
            } else if session.is_judged() {
                table.row(&rows::frontier(session))?;
            }
            anyhow::Ok(())
        };
        let coverage = match &merged {
            Some(merged) => merged.each(take).map(|()| merged.totals.coverage.clone())?,
            None => host.following("searching", |progress| {
                plan.frontier(self.pass_rate.is_some(), progress, take)
            })?,
        };
        host.warn(coverage.warnings().into_iter().chain(unsure.warnings()));
        let mut has_blank = false;
        for row in self.pass_rate.iter().flat_map(|&rate| rows::pass_rate(&frontiers, rate)) {
            has_blank |= row.iter().any(|cell| matches!(cell, Cell::Empty));
            table.row(&row)?;
        }
        table.finish()?;
        if has_blank && self.output.format == Format::Table {
            host.say(
                "note: ",
                "where a spread or volume is not shown, no value reaches that pass rate",
            );
        }
        Ok(())
    }
}
