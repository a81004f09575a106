//! Reads the Bucharest Stock Exchange's Issuer Market Maker parameter sheets, in Romanian or
//! English, as text or PDF, and writes the obligations of a rulebook. It never guesses a figure.
//!
//! - A [`Sheet`] holds the terms that one sheet gives.
//! - [`merge`] puts sheets in order and drops repeats.
//! - [`obligations`] writes the sheets as the `[[obligation]]` tables of a rulebook.
//!
//! Reading a PDF needs the Cargo feature `pdf`, which is on by default.
//!
//! ```
//! use firmquote_sheets::{Sheet, merge, obligations};
//!
//! let text = "Market making carried out by Example Broker SA for the shares (symbol: SNP)
//!     Minimum volume: 500,000 financial instruments
//!     Maximum spread: 1.5%
//!     Minimum presence: 90% of the trading session";
//! let sheet = Sheet::parse("snp.txt", text.as_bytes())?;
//! assert_eq!(sheet.participant, "EXAMPLE BROKER");
//!
//! let sheets = merge(vec![sheet], &mut Vec::new())?;
//! assert!(obligations(&sheets, &["MM1".to_owned()]).contains("min_volume = 500_000"));
//! # Ok::<(), firmquote_rules::Error>(())
//! ```

mod figures;
mod rulebook;
mod sheet;
mod wording;

pub use rulebook::{merge, obligations};
pub use sheet::Sheet;
