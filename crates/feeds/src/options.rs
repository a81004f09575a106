//! What a user can tell a reader.

use std::str::FromStr;

use encoding_rs::Encoding;
use firmquote_model::{Date, Expected};
use serde::{Deserialize, Serialize};

use crate::Mapping;

/// How to read a source. The defaults guess nothing and skip nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Options {
    /// The date, for a format that lacks one.
    pub date: Option<Date>,
    /// The symbol, for a format that lacks one.
    pub symbol: Option<String>,
    /// Keep what is whole of a file that is cut short.
    pub allow_truncated: bool,
    /// Count the rows that cannot be read, and go on.
    pub skip_bad_rows: bool,
    /// Settles numbers such as `500.000`.
    pub decimal_mark: Option<DecimalMark>,
    /// Settles dates such as `03/04/2023`.
    pub date_order: Option<DateOrder>,
    /// The code page of text that is not Unicode.
    pub encoding: Option<&'static Encoding>,
    /// The worksheet, if several hold events.
    pub sheet: Option<String>,
    /// The names that another layout gives to columns and values.
    pub mapping: Mapping,
    /// Threads that may parse one file.
    pub threads: usize,
}

impl Options {
    /// The options that shape a file's events, as they would be typed.
    pub fn flags(&self) -> String {
        let flags = [
            self.date.map(|date| format!("--date {date}")),
            self.symbol.as_ref().map(|symbol| format!("--symbol {symbol}")),
            self.decimal_mark.map(|mark| match mark {
                DecimalMark::Point => "--decimal point".to_owned(),
                DecimalMark::Comma => "--decimal comma".to_owned(),
            }),
            self.date_order.map(|order| match order {
                DateOrder::DayFirst => "--date-order dmy".to_owned(),
                DateOrder::MonthFirst => "--date-order mdy".to_owned(),
            }),
            self.encoding.map(|encoding| format!("--encoding {}", encoding.name())),
            self.sheet.as_ref().map(|sheet| format!("--sheet {sheet}")),
            self.mapping
                .text
                .as_ref()
                .map(|text| format!("--mapping (BLAKE3 {})", blake3::hash(text.as_bytes()))),
        ];
        flags.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    /// The symbol of a table that has none. The option is also an audit's filter, so it comes second.
    pub(crate) fn given_symbol(&self) -> Option<&str> {
        self.mapping.symbol.as_deref().or(self.symbol.as_deref())
    }

    /// The code page with this name.
    pub fn encoding_named(name: &str) -> Result<&'static Encoding, Expected> {
        let encoding = Encoding::for_label(name.as_bytes()).filter(|it| it.is_ascii_compatible());
        encoding.ok_or(Expected("a code page such as windows-1250 or windows-1252"))
    }
}

/// What parts a number from its fraction. The other mark then groups thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl FromStr for DecimalMark {
    type Err = Expected;

    fn from_str(text: &str) -> Result<Self, Expected> {
        match text {
            "point" | "dot" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err(Expected("point or comma")),
        }
    }
}

/// Which comes first in a date that ends with its year.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum DateOrder {
    /// `31/12/2023`
    DayFirst,
    /// `12/31/2023`
    MonthFirst,
}

impl FromStr for DateOrder {
    type Err = Expected;

    fn from_str(text: &str) -> Result<Self, Expected> {
        match text {
            "dmy" => Ok(Self::DayFirst),
            "mdy" => Ok(Self::MonthFirst),
            _ => Err(Expected("dmy or mdy")),
        }
    }
}
