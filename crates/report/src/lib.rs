//! Results as tables for people, and as CSV and JSON for programs.

mod cell;
pub mod human;
mod info;
mod layout;
pub mod rows;
mod summary;
mod table;

pub use cell::{Cell, Column};
pub use info::Info;
pub use summary::Summary;
pub use table::{Format, Style, Table};
