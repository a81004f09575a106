//! Reads the Bucharest Stock Exchange's Issuer Market Maker parameter sheets, in Romanian or
//! English, as text, PDF or Word files, and writes the obligations of a rulebook. It never guesses
//! a figure.
//!
//! - A [`Sheet`] holds the terms that one sheet gives.
//! - [`merge`] puts sheets in order and drops repeats.
//! - [`obligations`] writes the sheets as the `[[obligation]]` tables of a rulebook.
//!
//! `firmquote::Import` also reads sheets with more than the three usual terms, and tables of
//! obligations and waivers. Reading a PDF needs the Cargo feature `pdf`, which is on by default.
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

/// A regular expression that ignores case, and is compiled once. Several parts are joined.
macro_rules! pattern {
    ($($part:expr),+ $(,)?) => {{
        static COMPILED: std::sync::LazyLock<regex_lite::Regex> = std::sync::LazyLock::new(|| {
            regex_lite::Regex::new(&["(?i)", $($part),+].concat()).expect("the pattern is valid")
        });
        &*COMPILED
    }};
}

mod dates;
mod entry;
mod import;
mod numbers;
mod rulebook;
mod sheet;
mod table;
mod text;

pub use rulebook::{merge, obligations};
pub use sheet::Sheet;

/// For firmquote's own crates. Nothing here is a stable API.
#[doc(hidden)]
pub mod internal {
    pub use crate::dates::DateOrder;
    pub use crate::import::{Imported, Options, Remarks, import};
    pub use crate::numbers::DecimalMark;
}
