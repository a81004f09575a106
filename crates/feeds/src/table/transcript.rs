//! Typed cells, as of a workbook or a Parquet file, written out as CSV for the readers of text.
//! Row n becomes line n.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

use tempfile::NamedTempFile;

use super::Text;
use super::spelling::spell_float;
use crate::input::Input;
use crate::reading::{AnyReading, Result};
use crate::{DecimalMark, Meter, Options, Origin};

/// Copies content to a temporary file, for a format that is read from its end.
pub(crate) fn spool(input: &mut Input) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(input, &mut file)?;
    file.rewind()?;
    Ok(file)
}

/// A table that is being written to a temporary CSV file, cell by cell.
pub(crate) struct Transcript {
    out: BufWriter<NamedTempFile>,
    /// The row of the cell that was written last, from 0.
    row: u64,
    /// The column of that cell, from 0.
    column: usize,
    /// Every row is filled up to this many cells.
    columns: usize,
    decimal_comma: bool,
    has_fractions: bool,
}

impl Transcript {
    pub(crate) fn new(options: &Options) -> io::Result<Self> {
        let out = BufWriter::new(NamedTempFile::with_prefix("firmquote-")?);
        let decimal_comma = options.decimal_mark == Some(DecimalMark::Comma);
        Ok(Self { out, row: 0, column: 0, columns: 0, decimal_comma, has_fractions: false })
    }

    /// Moves on to a cell, past any that are empty.
    pub(crate) fn seek(&mut self, row: u64, column: usize) -> io::Result<()> {
        if (row, column) < (self.row, self.column) {
            return Err(io::Error::other("its cells are out of order"));
        }
        if row > self.row {
            self.columns = self.columns.max(self.column + 1);
            for _ in self.column + 1..self.columns {
                self.out.write_all(b",")?;
            }
            for _ in self.row..row {
                self.out.write_all(b"\n")?;
            }
            self.row = row;
            self.column = 0;
        }
        for _ in self.column..column {
            self.out.write_all(b",")?;
        }
        self.column = column;
        Ok(())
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

    fn end(&mut self) -> io::Result<()> {
        self.seek(self.row + 1, 0)?;
        self.out.flush()
    }

    /// Ends the last row, and hands the text to `read`.
    pub(crate) fn read<'r, T>(
        &mut self,
        reading: &mut AnyReading<'r>,
        read: impl FnOnce(Text<'_>, &mut AnyReading<'r>) -> Result<T>,
    ) -> Result<T> {
        let origin = Origin::Path(self.out.get_ref().path().to_owned());
        let opened = self.end().and_then(|()| Input::open(&origin, None, Meter::default()));
        let mut input = opened.map_err(|error| reading.error(error))?;
        read(
            Text { input: &mut input, origin: &origin, has_typed_fractions: self.has_fractions },
            reading,
        )
    }
}
