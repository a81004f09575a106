//! Reports as single HTML files that need no network.

mod audit;
mod data;
mod page;
mod sweep;

pub use audit::AuditReport;
pub use sweep::sweep_report;
