//! A sweep's folder.

use std::fs;

use firmquote_replay::{Coverage, Plan, SweepSums};
use firmquote_report::{columns, sweep_report};
use firmquote_rules::Grid;

use crate::error::Result;
use crate::folder::Draft;
use crate::manifest::Request;
use crate::tables::Tables;

impl Draft {
    /// Writes a sweep's sums into the folder, and publishes it.
    pub fn sweep(
        self,
        plan: &Plan<'_>,
        grid: &Grid,
        sums: &SweepSums,
        coverage: &Coverage,
    ) -> Result<()> {
        if let Some(rules) = Self::rewritten_rules(plan)? {
            let plan = Plan::new(plan.store(), &rules, plan.query())?;
            return self.sweep(&plan, grid, sums, coverage);
        }
        let mut tables = Tables::new(&self.path("sweep"), &columns::SWEEP, plan.store().zone())?;
        for cell in sums.cells(grid) {
            tables.row(&columns::sweep(&cell))?;
        }
        tables.finish()?;
        fs::write(self.path("report.html"), sweep_report(plan, grid, sums, coverage))?;
        let [min_volume, max_spread, min_presence] = grid.lists();
        self.publish(plan, Request::Sweep { min_volume, max_spread, min_presence })
    }
}
