//! A sweep's folder.

use std::fs;

use firmquote_replay::{Coverage, Plan, SweepSums};
use firmquote_report::{rows, sweep_report};
use firmquote_rules::Grid;

use crate::manifest::Request;
use crate::tables::Tables;
use crate::{Draft, Result};

impl Draft {
    /// Writes a sweep's sums into the folder, and publishes it.
    pub fn sweep(
        self,
        plan: &Plan<'_>,
        grid: &Grid,
        sums: &SweepSums,
        coverage: &Coverage,
    ) -> Result<()> {
        let mut tables = Tables::new(&self, "sweep", &rows::SWEEP, plan.store().zone())?;
        sums.cells(grid).try_for_each(|cell| tables.row(&rows::sweep(&cell)))?;
        tables.finish()?;
        fs::write(self.path("report.html"), sweep_report(plan, grid, sums, coverage))?;
        let [min_volume, max_spread, min_presence] = grid.lists();
        self.publish(plan, Request::Sweep { min_volume, max_spread, min_presence })
    }
}
