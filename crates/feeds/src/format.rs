//! The formats, and telling them by their content.

use std::str::FromStr;

use firmquote_model::{Expected, Unit, Zone};

use crate::{fix, foreign, itch, lobster};

/// A format that can be read. Which layout a table has is told by its header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Format {
    /// A table as delimited text.
    Csv,
    /// A table in an Excel workbook.
    Xlsx,
    /// A table in a Parquet file.
    Parquet,
    /// Nasdaq TotalView-ITCH 5.0.
    Itch,
    /// A log of FIX messages.
    Fix,
    /// ISO 20022 order book reports.
    Auth113,
    /// Databento's binary encoding.
    Dbn,
    /// A LOBSTER message file.
    Lobster,
}

impl Format {
    /// The name that the option `input_format` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Xlsx => "xlsx",
            Self::Parquet => "parquet",
            Self::Itch => "itch",
            Self::Fix => "fix",
            Self::Auth113 => "auth113",
            Self::Dbn => "dbn",
            Self::Lobster => "lobster",
        }
    }

    /// The time zone, if the format fixes it.
    pub fn zone(self) -> Option<Zone> {
        matches!(self, Self::Itch | Self::Lobster).then(itch::new_york)
    }

    pub(crate) fn unit(self) -> Unit {
        if matches!(self, Self::Itch | Self::Dbn) { Unit::Byte } else { Unit::Line }
    }

    pub(crate) fn detect(start: &[u8]) -> Result<Self, &'static str> {
        let is_text = !start.iter().take(512).any(|&byte| byte == 0);
        Ok(match start {
            [b'D', b'B', b'N', 0..9, ..] => Self::Dbn,
            [b'P', b'A', b'R', b'1', ..] => Self::Parquet,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Xlsx,
            _ if let Some(kind) = foreign::kind_of(start) => return Err(kind),
            _ if itch::recognises(start) => Self::Itch,
            _ if is_xml(start) => Self::Auth113,
            _ if fix::recognises(start) => Self::Fix,
            _ if foreign::is_json(start) => {
                return Err("this is JSON, which is not read: convert it to CSV or Parquet");
            }
            _ if lobster::recognises(start) => Self::Lobster,
            _ if is_text => Self::Csv,
            _ => {
                return Err(
                    "this is neither text nor a known binary format; `input_format` overrides detection",
                );
            }
        })
    }
}

/// A FIX log's lines may begin with `<` too, as in `<20230301-10:00:00, incoming>`.
fn is_xml(start: &[u8]) -> bool {
    let start = start.trim_ascii_start();
    start.starts_with(b"<?xml") || start.starts_with(b"<") && !fix::recognises(start)
}

impl FromStr for Format {
    type Err = Expected;

    fn from_str(name: &str) -> Result<Self, Expected> {
        Ok(match name.to_ascii_lowercase().replace(['.', '-', '_'], "").as_str() {
            "csv" | "tsv" | "rts24" | "databentocsv" => Self::Csv,
            "xlsx" => Self::Xlsx,
            "parquet" => Self::Parquet,
            "itch" => Self::Itch,
            "fix" => Self::Fix,
            "auth113" | "xml" | "iso20022" => Self::Auth113,
            "dbn" => Self::Dbn,
            "lobster" => Self::Lobster,
            _ => return Err(Expected("csv, xlsx, parquet, itch, fix, auth113, dbn or lobster")),
        })
    }
}
