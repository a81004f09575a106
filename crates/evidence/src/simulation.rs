//! A simulation's folder.

use std::fs;

use firmquote_replay::{Coverage, Plan};
use firmquote_report::{columns, simulation_report};
use firmquote_simulate::{Study, Sums};

use crate::error::Result;
use crate::folder::Draft;
use crate::manifest::Request;
use crate::tables::Tables;

impl Draft {
    /// Writes a study's sums into the folder, and publishes it. A study with a user's own quoter
    /// is refused, since nobody could run it again.
    pub fn simulation(
        self,
        plan: &Plan<'_>,
        study: &Study,
        sums: &Sums,
        coverage: &Coverage,
    ) -> Result<()> {
        if let Some(rules) = Self::rewritten_rules(plan)? {
            let plan = Plan::new(plan.store(), &rules, plan.query())?;
            return self.write_simulation(&plan, study, sums, coverage);
        }
        self.write_simulation(plan, study, sums, coverage)
    }

    /// Writes the folder from the rules as `plan` has them, whatever their file says.
    pub(crate) fn write_simulation(
        self,
        plan: &Plan<'_>,
        study: &Study,
        sums: &Sums,
        coverage: &Coverage,
    ) -> Result<()> {
        let options = Box::new(study.request()?.clone());
        let mut tables = Tables::new(
            &self.path("simulation"),
            &columns::simulation_fields(),
            plan.store().zone(),
        )?;
        for cell in sums.cells(study) {
            tables.row(&columns::simulation_cell(study, &cell))?;
        }
        tables.finish()?;
        fs::write(self.path("report.html"), simulation_report(plan, study, sums, coverage)?)?;
        self.publish(plan, Request::Simulate { options })
    }
}
