//! Reports as single HTML files that need no network.

mod audit;
mod data;
mod doubts;
mod page;
mod plot;
mod simulation;
mod sweep;
mod timetable;

pub use audit::AuditReport;
pub use simulation::simulation_report;
pub use sweep::sweep_report;
