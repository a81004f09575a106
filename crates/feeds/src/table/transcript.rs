//! Typed cells, from a workbook or a Parquet file, written out as CSV, so that every table is
//! read by the same code. Row n becomes line n.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

use firmquote_model::{Date, HOUR_NS, MINUTE_NS, SECOND_NS};
use tempfile::NamedTempFile;

use super::Text;
use crate::input::Input;
use crate::reading::{AnyReading, Result};
use crate::{DecimalMark, Options, Origin};

/// Copies content to a temporary file, for a format that is read from its end.
pub(crate) fn spool(input: &mut Input) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(input, &mut file)?;
    file.rewind()?;
    Ok(file)
}

/// The decimal that a binary fraction stands for: `0.1 + 0.2` is `0.3`.
pub(crate) fn spell_float(value: f64) -> String {
    if value.abs() > 1e15 {
        // Digits may have been lost. The readers of ids and times know this spelling.
        return format!("{value:.5E}").replace('E', "E+");
    }
    let shortest = value.to_string();
    if shortest.split_once('.').is_none_or(|(_, fraction)| fraction.len() <= 9) {
        return shortest;
    }
    // Arithmetic leaves noise beyond the 15 digits that a spreadsheet shows.
    format!("{value:.14e}").parse().unwrap_or(value).to_string()
}

/// A whole number of units with its point moved `scale` places left: `-50500` and 5 give `-0.505`.
#[cfg(any(feature = "arrow", feature = "parquet"))]
pub(crate) fn spell_decimal(units: impl ToString, scale: i8) -> String {
    let units = units.to_string();
    let (sign, digits) = units.split_at(usize::from(units.starts_with('-')));
    let places = usize::from(scale.unsigned_abs());
    if digits == "0" {
        return units;
    }
    if scale <= 0 {
        return units + &"0".repeat(places);
    }
    let padded = format!("{digits:0>width$}", width = places + 1);
    let (whole, fraction) = padded.split_at(padded.len() - places);
    match fraction.trim_end_matches('0') {
        "" => format!("{sign}{whole}"),
        fraction => format!("{sign}{whole}.{fraction}"),
    }
}

/// A date, a time of day, or both, as in RFC 3339.
pub(crate) fn spell_time(date: Option<Date>, clock_ns: Option<i64>) -> String {
    let clock = |ns: i64| {
        format!(
            "{:02}:{:02}:{:02}.{:09}",
            ns / HOUR_NS,
            ns / MINUTE_NS % 60,
            ns / SECOND_NS % 60,
            ns % SECOND_NS
        )
    };
    let parts = [date.map(|date| date.to_string()), clock_ns.map(clock)];
    parts.into_iter().flatten().collect::<Vec<_>>().join("T")
}

/// A table that is being written to a temporary CSV file, cell by cell.
pub(crate) struct Transcript {
    out: BufWriter<NamedTempFile>,
    /// The row and column of the cell that was written last, from 0.
    at: (u64, usize),
    /// Every row is filled up to this many cells.
    pub(crate) columns: usize,
    decimal_comma: bool,
    has_fractions: bool,
}

impl Transcript {
    pub(crate) fn new(options: &Options) -> io::Result<Self> {
        let out = BufWriter::new(NamedTempFile::with_prefix("firmquote-")?);
        let decimal_comma = options.decimal_mark == Some(DecimalMark::Comma);
        Ok(Self { out, at: (0, 0), columns: 0, decimal_comma, has_fractions: false })
    }

    /// Moves on to a cell, past any that are empty.
    pub(crate) fn seek(&mut self, row: u64, column: usize) -> io::Result<()> {
        if (row, column) < self.at {
            return Err(io::Error::other("its cells are out of order"));
        }
        if row > self.at.0 {
            self.columns = self.columns.max(self.at.1 + 1);
            (self.at.1 + 1..self.columns).try_for_each(|_| self.out.write_all(b","))?;
            (self.at.0..row).try_for_each(|_| self.out.write_all(b"\n"))?;
            self.at = (row, 0);
        }
        (std::mem::replace(&mut self.at.1, column)..column)
            .try_for_each(|_| self.out.write_all(b","))
    }

    pub(crate) fn text(&mut self, text: &str) -> io::Result<()> {
        if text.contains([',', '"', '\n', '\r']) {
            write!(self.out, "\"{}\"", text.replace('"', "\"\"").replace(['\n', '\r'], " "))
        } else {
            self.out.write_all(text.as_bytes())
        }
    }

    /// A number that is spelled with a decimal point.
    pub(crate) fn number(&mut self, spelled: &str) -> io::Result<()> {
        self.has_fractions |= spelled.contains('.');
        if self.decimal_comma { self.text(&spelled.replace('.', ",")) } else { self.text(spelled) }
    }

    /// A binary fraction, as the decimal that it stands for.
    pub(crate) fn float(&mut self, value: f64) -> io::Result<()> {
        let spelled = spell_float(value);
        if value.abs() > 1e15 { self.text(&spelled) } else { self.number(&spelled) }
    }

    /// A date, a time of day, or both, then `suffix`.
    pub(crate) fn time(
        &mut self,
        date: Option<Date>,
        clock_ns: Option<i64>,
        suffix: &str,
    ) -> io::Result<()> {
        self.text(&(spell_time(date, clock_ns) + suffix))
    }

    /// Ends the last row, and hands the text to `read`.
    pub(crate) fn read<'r, T>(
        &mut self,
        reading: &mut AnyReading<'r>,
        read: impl FnOnce(Text<'_>, &mut AnyReading<'r>) -> Result<T>,
    ) -> Result<T> {
        let origin = Origin::Path(self.out.get_ref().path().to_owned());
        let opened = (self.seek(self.at.0 + 1, 0).and_then(|()| self.out.flush()))
            .and_then(|()| Input::open(&origin, None, Default::default()));
        let mut input = opened.map_err(|error| reading.error(error))?;
        read(
            Text { input: &mut input, origin: &origin, has_typed_fractions: self.has_fractions },
            reading,
        )
    }
}
