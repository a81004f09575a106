//! Results as tables and pages for people, and as CSV, JSON and typed columns for programs.
//!
//! A row is a list of [`Cell`]s. A [`Table`] writes rows as text, and a [`Frame`] gathers them by
//! column. [`Summary`] and [`AuditReport`] tell a person how an audit came out.
//!
//! ```
//! use firmquote_model::Zone;
//! use firmquote_report::{Cell, Format, Style, Table, cells};
//!
//! let mut csv = Vec::new();
//! let style = Style { format: Format::Csv, zone: Zone::utc(), on_terminal: false };
//! let mut table = Table::new(&mut csv, &["symbol", "longest_gap_ns"], style);
//! table.row(&cells!["SNP", Cell::ns(1_500u64)])?;
//! table.finish()?;
//! assert_eq!(csv, b"symbol,longest_gap_ns\nSNP,1500\n");
//! # Ok::<(), std::io::Error>(())
//! ```

mod cell;
mod changes;
#[doc(hidden)]
pub mod columns;
mod compat;
mod explanation;
mod grounds;
mod html;
pub mod human;
mod info;
mod layout;
mod moved;
mod moved_months;
mod pass_rates;
pub mod screen;
mod simulation;
mod summary;
mod table;
mod typed;
#[doc(hidden)]
pub mod words;

pub use cell::{Cell, Column};
pub use changes::Changes;
pub use compat::rows;
pub use explanation::explain;
pub use html::{AuditReport, simulation_report, sweep_report};
#[doc(hidden)]
pub use html::{DayPage, PAGE_MARK, sweep_report_against};
pub use info::Info;
pub use moved::{Moved, MovedBy};
pub use moved_months::{Compared, ComparedMonths, EndedMonth, MovedMonth};
pub use pass_rates::PassRates;
pub use simulation::write_simulation;
pub use summary::Summary;
pub use table::{Format, Style, Table};
pub use typed::{Frame, Kind, Values};
