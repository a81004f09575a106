//! `firmquote sweep`.

use std::io::{self, BufWriter, Write};

use anyhow::{anyhow, ensure};
use firmquote_replay::SweepSums;
use firmquote_report::{Format, PassRates, Style, Table, rows};
use firmquote_rules::Grid;

use super::{console, flags};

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
}

impl Args {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let grid = Grid::parse(
            self.min_volume.as_deref(),
            self.max_spread.as_deref(),
            self.min_presence.as_deref(),
        );
        let (grid, (store, mut rules, query)) =
            (grid.map_err(|message| anyhow!(message))?, self.sessions.open()?);
        ensure!(
            self.by != By::Session || self.evidence.out.is_none(),
            "--out writes sums, so it cannot go with --by session"
        );
        let draft = self.evidence.begin(&mut rules)?;
        let (plan, style) = (flags::plan(&store, &rules, &query)?, self.output.style(store.zone()));
        if self.by == By::Session {
            let mut table = Table::new(io::stdout(), &rows::SWEEP_SESSIONS, style);
            let coverage = console::following("sweeping", |progress| {
                plan.sweep_sessions(&grid, progress, |session| {
                    anyhow::Ok(
                        rows::sweep_session(session, &grid).try_for_each(|row| table.row(&row))?,
                    )
                })
            })?;
            console::warn(coverage.warnings());
            return Ok(table.finish()?);
        }
        let (sums, coverage) =
            console::following("sweeping", |progress| plan.sweep(&grid, progress))?;
        console::warn(coverage.warnings().into_iter().chain(sums.unsure.warnings()));
        draft.map(|draft| draft.sweep(&plan, &grid, &sums, &coverage)).transpose()?;
        print(&sums, &grid, style)?;
        self.evidence.announce();
        Ok(())
    }
}

fn print(sums: &SweepSums, grid: &Grid, style: Style) -> io::Result<()> {
    if style.format == Format::Table {
        let mut out = BufWriter::new(io::stdout());
        PassRates::new(sums, grid).draw(&mut out, console::in_colour())?;
        return out.flush();
    }
    let mut table = Table::new(io::stdout(), &rows::SWEEP, style);
    sums.cells(grid).try_for_each(|cell| table.row(&rows::sweep(&cell)))?;
    table.finish()
}
