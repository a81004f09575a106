//! A sweep's folder.

use std::fs;

use firmquote_replay::{Coverage, Plan, Progress, SweepSums};
use firmquote_report::{columns, sweep_report_against};
use firmquote_rules::Grid;

use crate::error::{Error, Result};
use crate::folder::Draft;
use crate::manifest::Request;
use crate::tables::Tables;

impl Draft {
    /// Writes a sweep's sums into the folder, and publishes it. The sessions are audited once more,
    /// under the terms in force.
    pub fn sweep(
        self,
        plan: &Plan<'_>,
        grid: &Grid,
        sums: &SweepSums,
        coverage: &Coverage,
    ) -> Result<()> {
        let (in_force, _) = plan.sweep(&Grid::default(), &Progress::default())?;
        self.sweep_against(plan, grid, [sums, &in_force], coverage)
    }

    /// The same, given the sums of the sweep, and those of one that changes no term.
    #[doc(hidden)]
    pub fn sweep_against(
        self,
        plan: &Plan<'_>,
        grid: &Grid,
        sums: [&SweepSums; 2],
        coverage: &Coverage,
    ) -> Result<()> {
        if let Some(rules) = Self::rewritten_rules(plan)? {
            let plan = Plan::new(plan.store(), &rules, plan.query())?;
            return self.write_sweep(&plan, grid, sums, coverage);
        }
        self.write_sweep(plan, grid, sums, coverage)
    }

    /// Writes the folder from the rules as `plan` has them, whatever their file says.
    pub(crate) fn write_sweep(
        self,
        plan: &Plan<'_>,
        grid: &Grid,
        [sums, in_force]: [&SweepSums; 2],
        coverage: &Coverage,
    ) -> Result<()> {
        let mut tables = Tables::new(&self.path("sweep"), &columns::SWEEP, plan.store().zone())?;
        for cell in sums.cells(grid) {
            tables.row(&columns::sweep(&cell))?;
        }
        tables.finish()?;
        self.write_doubts(plan, sums)?;
        fs::write(
            self.path("report.html"),
            sweep_report_against(plan, grid, sums, Some(in_force), coverage),
        )?;
        let [min_volume, max_spread, min_presence] = grid.lists();
        let max_distance = grid.distance_list();
        self.publish(plan, Request::Sweep { min_volume, max_spread, min_presence, max_distance })
    }

    fn write_doubts(&self, plan: &Plan<'_>, sums: &SweepSums) -> Result<()> {
        let mut tables = Tables::new(&self.path("doubts"), &columns::GROUNDS, plan.store().zone())?;
        // The grounds take a run of their own, which clean data is spared.
        if sums.unsure.in_doubt() + sums.unsure.undecided() > 0 {
            plan.grounds::<Error>(&Progress::default(), |session| {
                for ground in &session.result {
                    tables.row(&columns::ground(session, ground))?;
                }
                Ok(())
            })?;
        }
        Ok(tables.finish()?)
    }
}
