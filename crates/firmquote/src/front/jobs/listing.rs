//! Listing what a rulebook holds, as it was read.

use firmquote_model::{Date, Side};
use firmquote_report::columns;
use firmquote_rules::{Group, Hours, Obligation, Rename, TickTable, Waiver};

use crate::front::control::Control;
use crate::front::job::Job;
use crate::front::rulebook::Rulebook;

impl Rulebook {
    /// A job that lists the obligations as they were read, and warns of what is valid but unlikely
    /// to be meant.
    pub fn check(&self) -> Job<Obligation> {
        Listing::new(self).obligations()
    }
}

/// Lists a rulebook's parts. Each of its jobs warns of what is valid but unlikely to be meant.
#[derive(Clone)]
pub struct Listing {
    rules: Rulebook,
    control: Control,
}

impl Listing {
    /// The listing of a rulebook.
    pub fn new(rules: &Rulebook) -> Self {
        Self { rules: rules.clone(), control: Control::new() }
    }

    control_method!();

    /// The obligations.
    pub fn obligations(&self) -> Job<Obligation> {
        Job::new(&self.rules, &self.control, |Rulebook(rules, _), run, out| {
            run.warn_all(rules.warnings());
            out.begin(&columns::OBLIGATIONS, &rules.zone);
            for obligation in &rules.obligations {
                out.row(|| obligation.clone(), || columns::obligation(obligation))?;
            }
            Ok(())
        })
    }

    /// The hours. The job's columns include their breaks.
    pub fn hours(&self) -> Job<Hours> {
        Job::new(&self.rules, &self.control, |Rulebook(rules, _), run, out| {
            run.warn_all(rules.warnings());
            out.begin(&columns::HOURS, &rules.zone);
            for hours in &rules.calendar.hours {
                out.row(|| *hours, || columns::hours(hours, rules.breaks_in(hours)))?;
            }
            Ok(())
        })
    }

    /// The holidays.
    pub fn holidays(&self) -> Job<Date> {
        Job::new(&self.rules, &self.control, |Rulebook(rules, _), run, out| {
            run.warn_all(rules.warnings());
            out.begin(&columns::HOLIDAYS, &rules.zone);
            for date in &rules.calendar.holidays {
                out.row(|| *date, || columns::holiday(date))?;
            }
            Ok(())
        })
    }

    /// The waivers, each from its first instant to the first after it, with the side that it names.
    pub fn waivers(&self) -> Job<(Waiver, Option<Side>)> {
        Job::new(&self.rules, &self.control, |Rulebook(rules, _), run, out| {
            run.warn_all(rules.warnings());
            out.begin(&columns::WAIVERS, &rules.zone);
            for (waiver, side) in rules.all_waivers() {
                out.row(|| (waiver.clone(), side), || columns::waiver(waiver, side))?;
            }
            Ok(())
        })
    }

    /// The tick tables.
    pub fn ticks(&self) -> Job<TickTable> {
        Job::new(&self.rules, &self.control, |Rulebook(rules, _), run, out| {
            run.warn_all(rules.warnings());
            out.begin(&columns::TICKS, &rules.zone);
            rules.ticks.iter().try_for_each(|it| out.row(|| it.clone(), || columns::ticks(it)))
        })
    }

    /// The groups.
    pub fn groups(&self) -> Job<Group> {
        Job::new(&self.rules, &self.control, |Rulebook(rules, _), run, out| {
            run.warn_all(rules.warnings());
            out.begin(&columns::GROUPS, &rules.zone);
            rules.groups.iter().try_for_each(|it| out.row(|| it.clone(), || columns::group(it)))
        })
    }

    /// The symbols that change their names.
    pub fn renames(&self) -> Job<Rename> {
        Job::new(&self.rules, &self.control, |Rulebook(rules, _), run, out| {
            run.warn_all(rules.warnings());
            out.begin(&columns::RENAMES, &rules.zone);
            for rename in &rules.renames {
                out.row(|| rename.clone(), || columns::rename(rename))?;
            }
            Ok(())
        })
    }
}
