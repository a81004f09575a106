//! Results as tables and pages for people, and as CSV, JSON and typed columns for programs.

mod cell;
mod changes;
mod explanation;
mod html;
pub mod human;
mod info;
mod layout;
mod pass_rates;
pub mod rows;
pub mod screen;
mod summary;
mod table;
mod typed;
mod words;

pub use cell::{Cell, Column};
pub use changes::Changes;
pub use explanation::explain;
pub use html::{AuditReport, sweep_report};
pub use info::Info;
pub use pass_rates::PassRates;
pub use summary::Summary;
pub use table::{Format, Style, Table};
pub use typed::{Frame, Kind, Values};
