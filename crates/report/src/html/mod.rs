//! Reports as single HTML files that need no network.

mod audit;
mod data;
mod doubts;
mod page;
mod sweep;
mod timetable;

pub use audit::AuditReport;
pub use sweep::sweep_report;
