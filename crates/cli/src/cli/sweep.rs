//! `firmquote sweep`.

use std::io::{self, BufWriter, Write};

use anyhow::{anyhow, ensure};
use firmquote_cluster::Work;
use firmquote_replay::{Coverage, Plan, Session, SweepSums, Swept};
use firmquote_report::{Format, PassRates, Style, rows};
use firmquote_rules::Grid;

use super::{Host, console, flags};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum By {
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
    pub(super) fn run(self, host: &Host) -> anyhow::Result<()> {
        let grid = Grid::parse(
            self.min_volume.as_deref(),
            self.max_spread.as_deref(),
            self.min_presence.as_deref(),
        );
        let (grid, (store, mut rules, query)) =
            (grid.map_err(|message| anyhow!(message))?, self.sessions.open(host)?);
        ensure!(
            self.by != By::Session || self.evidence.out.is_none(),
            "--out writes sums, so it cannot go with --by session"
        );
        let draft = self.evidence.begin(host, &mut rules)?;
        let (plan, style) = (host.plan(&store, &rules, &query)?, self.output.style(store.zone()));
        let coverage = match self.by {
            By::Session => self.list(host, &plan, &grid, style)?,
            By::Obligation => {
                let (sums, coverage) =
                    match self.shards.run(host, &plan, Work::Sweep(grid.lists()))? {
                        Some(merged) => (merged.sweep, merged.totals.coverage),
                        None => {
                            host.following("sweeping", |progress| plan.sweep(&grid, progress))?
                        }
                    };
                draft.map(|draft| draft.sweep(&plan, &grid, &sums, &coverage)).transpose()?;
                print(host, &sums, &grid, style)?;
                host.warn(sums.unsure.warnings());
                coverage
            }
        };
        host.warn(coverage.warnings());
        self.evidence.announce(host);
        Ok(())
    }

    fn list(
        &self,
        host: &Host,
        plan: &Plan<'_>,
        grid: &Grid,
        style: Style,
    ) -> anyhow::Result<Coverage> {
        let mut table = host.table(&rows::SWEEP_SESSIONS, style);
        let take = |session: &Session<'_, Swept>| {
            anyhow::Ok(rows::sweep_session(session, grid).try_for_each(|row| table.row(&row))?)
        };
        let coverage = match self.shards.run(host, plan, Work::SweepSessions(grid.lists()))? {
            Some(merged) => merged.each(take).map(|()| merged.totals.coverage.clone())?,
            None => {
                host.following("sweeping", |progress| plan.sweep_sessions(grid, progress, take))?
            }
        };
        table.finish()?;
        Ok(coverage)
    }
}

fn print(host: &Host, sums: &SweepSums, grid: &Grid, style: Style) -> io::Result<()> {
    if style.format == Format::Table {
        let mut out = BufWriter::new(host.out());
        PassRates::new(sums, grid).draw(&mut out, console::in_colour())?;
        return out.flush();
    }
    let mut table = host.table(&rows::SWEEP, style);
    sums.cells(grid).try_for_each(|cell| table.row(&rows::sweep(&cell)))?;
    table.finish()
}
