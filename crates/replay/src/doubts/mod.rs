//! Whether the data can bear a verdict. Every job raises its doubts here.

pub(crate) mod carried;
pub(crate) mod kinds;
pub(crate) mod orders;
mod phases;
pub(crate) mod raised;
pub(crate) mod session;
pub(crate) mod similar;
