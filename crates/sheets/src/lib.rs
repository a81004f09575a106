//! Reads the Bucharest Stock Exchange's Issuer Market Maker parameter sheets, in Romanian or
//! English, as text or PDF, and writes the obligations of a rulebook. It never guesses a figure.

mod figures;
mod rulebook;
mod sheet;
mod wording;

pub use rulebook::{merge, obligations};
pub use sheet::Sheet;
