//! Results as tables for people, and as CSV and JSON for programs.

mod cell;
mod changes;
pub mod human;
mod info;
mod layout;
mod pass_rates;
pub mod rows;
mod summary;
mod table;
mod words;

pub use cell::{Cell, Column};
pub use changes::Changes;
pub use info::Info;
pub use pass_rates::PassRates;
pub use summary::Summary;
pub use table::{Format, Style, Table};
