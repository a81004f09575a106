//! Reports as single HTML files that need no network.

mod audit;
mod chart;
mod data;
mod day;
mod doubts;
mod months;
mod page;
mod plot;
mod simulation;
mod sweep;
mod timetable;
mod today;
mod worst;

pub use audit::AuditReport;
pub use day::DayPage;
pub use page::PAGE_MARK;
pub use simulation::simulation_report;
pub use sweep::{sweep_report, sweep_report_against};
