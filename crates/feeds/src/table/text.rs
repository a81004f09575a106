//! Reading a table of delimited text: finding its header, then going through its rows.

use std::io;
use std::sync::OnceLock;

use firmquote_model::Timestamp;
use firmquote_model::text::{counted, quoted};

use super::chunks::{Chunk, Chunks};
use super::columns::{Header, Row, RowFault};
use super::heading::Heading;
use super::records::{Dialect, Fault, Records};
use super::values::{Conventions, Evidence, Values};
use crate::input::Input;
use crate::reading::{AnyReading, Result};
use crate::{Error, Origin};

/// Text that holds a table.
pub(crate) struct Text<'a> {
    pub(crate) input: &'a mut Input,
    /// Where it can be read once more.
    pub(crate) origin: &'a Origin,
    /// It was made from cells of which some were numbers with a fraction. Their points say nothing
    /// of how the cells that were text are written.
    pub(crate) has_typed_fractions: bool,
}

/// A table whose dialect and header have been found.
pub(crate) struct Table<'a> {
    pub(crate) header: Header,
    pub(crate) header_line: u64,
    origin: &'a Origin,
    has_typed_fractions: bool,
    chunks: Chunks<'a>,
    /// The rows that follow the header in its chunk.
    first: Chunk,
    lines_before: u64,
}

/// A row that gave no event.
pub(crate) struct BadRow {
    /// Counted from the start of its chunk.
    pub(crate) line: u64,
    pub(crate) time: Option<Timestamp>,
    /// It is the beginning of a row, and the file ends there.
    is_cut: bool,
    fault: RowFault,
}

impl BadRow {
    /// A whole row that cannot be read.
    #[cfg(feature = "arrow")]
    pub(crate) fn new(line: u64, fault: RowFault) -> Self {
        Self { line, time: None, is_cut: false, fault }
    }

    pub(crate) fn report(&self, first_line: u64, reading: &mut AnyReading<'_>) -> Result<()> {
        let (line, message) = (first_line + self.line, &self.fault.message);
        match self {
            Self { is_cut: true, .. } => reading.cut(line, message),
            _ if self.fault.is_fatal => Err(reading.error_at(line, message)),
            _ => reading.bad_row(line, self.time, message),
        }
    }
}

/// Why a reader did not get through a row.
pub(crate) enum Failure {
    Row(RowFault),
    File(Error),
}

impl From<RowFault> for Failure {
    fn from(fault: RowFault) -> Self {
        Self::Row(fault)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::File(error)
    }
}

/// The rows of one chunk.
pub(crate) struct Rows<'a> {
    pub(super) header: &'a Header,
    pub(super) dialect: Dialect,
    pub(super) chunk: &'a Chunk,
}

impl Rows<'_> {
    /// Gives `read` each row that fits the header with its line, and `bad` each that is wrong or
    /// that `read` finds wrong. Returns the number of lines.
    #[inline]
    pub(crate) fn each<S>(
        &self,
        state: &mut S,
        mut read: impl FnMut(&mut S, Row<'_>, u64) -> std::result::Result<(), Failure>,
        mut bad: impl FnMut(&mut S, Row<'_>, BadRow) -> Result<()>,
    ) -> Result<u64> {
        let (mut records, mut cells) = (Records::new(&self.chunk.text, self.dialect), Vec::new());
        while let Some(record) = records.next(&mut cells) {
            let row = Row { header: self.header, cells: &cells };
            let outcome = match record.fault {
                Some(fault) => Err(RowFault::new(fault.message()).into()),
                None if cells.iter().all(|cell| cell.is_empty()) => continue,
                None if self.chunk.is_cut && !record.terminated => {
                    Err(RowFault::new("the last row has no end").into())
                }
                None => self
                    .header
                    .fits(&cells)
                    .map_err(Failure::Row)
                    .and_then(|()| read(state, row, record.line)),
            };
            match outcome {
                Ok(()) => {}
                Err(Failure::File(error)) => return Err(error),
                // Files that were joined bring their headers along.
                Err(_)
                    if record.fault.is_none()
                        && (self.header.is_repeated_by(&cells)
                            || cells[0].starts_with("sep=") && cells.len() <= 2) => {}
                Err(Failure::Row(fault)) => {
                    let is_short = record.fault.is_some() || cells.len() < self.header.names.len();
                    let is_cut = !record.terminated && (self.chunk.is_cut || is_short);
                    bad(state, row, BadRow { line: record.line, time: None, is_cut, fault })?;
                }
            }
        }
        Ok(records.lines)
    }

    pub(super) fn survey(&self, columns: &[Option<usize>], evidence: &mut Evidence) {
        let note = |evidence: &mut Evidence, row: Row<'_>, _| {
            columns.iter().for_each(|&column| evidence.note(row.cell(column)));
            Ok(())
        };
        let _ = self.each(evidence, note, |_, _, _| Ok(()));
    }
}

impl<'a> Table<'a> {
    /// Finds the header by its `score`.
    pub(crate) fn open(
        text: Text<'a>,
        reading: &AnyReading<'a>,
        score: impl Fn(&Header) -> usize,
    ) -> Result<Self> {
        let fail = |error: io::Error| reading.error(error);
        let mut chunks =
            Chunks::new(text.input, reading.options.encoding, reading.zone.name()).map_err(fail)?;
        let mut first = chunks.lines().map_err(fail)?.unwrap_or_default();
        let heading = Heading::find(&first.text, chunks.dialect.line_end, reading.options, &score);
        let heading = heading.map_err(|line| reading.error_at(line, Fault::TooLong.message()))?;
        let Some(Heading { dialect, header, header_line, start, lines_before }) = heading else {
            return Err(reading.error(format!(
                "no header and no known format: the file begins {}; expected columns such as \
                 timestamp,symbol,event,order_id,side,price,quantity, or --mapping to name others",
                quoted(first.text.trim_start().lines().next().unwrap_or_default())
            )));
        };
        chunks.dialect = dialect;
        first.text.drain(..start);
        let first = chunks.whole_records(first).map_err(fail)?;
        let Text { origin, has_typed_fractions, .. } = text;
        Ok(Self { header, header_line, origin, has_typed_fractions, chunks, first, lines_before })
    }

    /// Takes the header for the first row, of a format that needs none.
    pub(crate) fn without_header(
        text: Text<'a>,
        reading: &AnyReading<'a>,
        header: Header,
    ) -> Result<Self> {
        let fail = |error: io::Error| reading.error(error);
        let mut chunks =
            Chunks::new(text.input, reading.options.encoding, reading.zone.name()).map_err(fail)?;
        let first = chunks.next().map_err(fail)?.unwrap_or_default();
        Ok(Self {
            header,
            header_line: 1,
            origin: text.origin,
            has_typed_fractions: false,
            chunks,
            first,
            lines_before: 0,
        })
    }

    /// Runs `parse` on chunks in parallel, and `take` on each result in order, with the chunk's
    /// first line. `take` returns the chunk's lines. `surveyed` are the columns of numbers and
    /// dates, which settle each other's conventions.
    pub(crate) fn in_parallel<T: Send>(
        self,
        surveyed: &[Option<usize>],
        reading: &mut AnyReading<'_>,
        parse: impl Fn(&Rows<'_>, Values<'_>) -> T + Sync,
        mut take: impl FnMut(T, u64, &mut AnyReading<'_>) -> Result<u64>,
    ) -> Result<()> {
        let zone = reading.zone;
        let bounds = reading.bounds();
        self.drive(surveyed, reading, |header, dialect, conventions, chunks, line, reading| {
            firmquote_pipeline::run(
                bounds,
                chunks,
                |(): &mut (), chunk: io::Result<Chunk>, outlet| {
                    let parsed = chunk.map(|chunk| {
                        parse(
                            &Rows { header, dialect, chunk: &chunk },
                            Values::new(conventions, zone),
                        )
                    });
                    let _ = outlet.send(parsed);
                },
                |parsed| {
                    *line += take(
                        parsed.map_err(|error| reading.error_at(*line, error))?,
                        *line,
                        reading,
                    )?;
                    Ok(())
                },
            )
        })
    }

    /// Gives `read` each row in turn with its line, for a format in which rows depend on each other.
    pub(crate) fn in_turn(
        self,
        surveyed: &[Option<usize>],
        reading: &mut AnyReading<'_>,
        mut read: impl FnMut(
            Row<'_>,
            u64,
            &mut Values<'_>,
            &mut AnyReading<'_>,
        ) -> std::result::Result<(), Failure>,
    ) -> Result<()> {
        self.drive(surveyed, reading, |header, dialect, conventions, chunks, line, reading| {
            let mut values = Values::new(conventions, reading.zone);
            for chunk in chunks {
                let (chunk, first_line) =
                    (chunk.map_err(|error| reading.error_at(*line, error))?, *line);
                *line += Rows { header, dialect, chunk: &chunk }.each(
                    &mut &mut *reading,
                    |reading, row, line| read(row, first_line + line, &mut values, reading),
                    |reading, _, bad| bad.report(first_line, reading),
                )?;
            }
            Ok(())
        })
    }

    fn drive(
        self,
        surveyed: &[Option<usize>],
        reading: &mut AnyReading<'_>,
        run: impl FnOnce(
            &Header,
            Dialect,
            Conventions<'_>,
            &mut (dyn Iterator<Item = io::Result<Chunk>> + Send),
            &mut u64,
            &mut AnyReading<'_>,
        ) -> Result<()>,
    ) -> Result<()> {
        let Self {
            ref header, origin, has_typed_fractions, mut chunks, first, lines_before, ..
        } = self;
        let (options, zone, dialect) = (reading.options, reading.zone, chunks.dialect);
        let survey = |chunk: &Chunk, mut evidence: Evidence| {
            Rows { header, dialect, chunk }.survey(surveyed, &mut evidence);
            if has_typed_fractions { evidence.without_points() } else { evidence }
        };
        let (opening, whole) = (survey(&first, Evidence::default()), OnceLock::new());
        let survey_whole = || {
            let mut input = origin.reopen()?;
            let mut chunks = Chunks::new(&mut input, options.encoding, zone.name()).ok()?;
            Some(
                std::iter::from_fn(|| chunks.lines().ok()?)
                    .fold(opening, |evidence, chunk| survey(&chunk, evidence)),
            )
        };
        let whole = &|| *whole.get_or_init(|| survey_whole().unwrap_or(opening));
        let conventions =
            Conventions { options, opening, whole, comma_separated: dialect.separator == b',' };

        let mut line = lines_before + 1;
        let mut all =
            std::iter::once(Ok(first)).chain(std::iter::from_fn(|| chunks.next().transpose()));
        run(header, dialect, conventions, &mut all, &mut line, reading)?;
        reading.notes.extend(chunks.guessed.map(|page| {
            format!("not Unicode, so read as {}; --encoding names another code page", page.name())
        }));
        reading.held = format!("a header and {}", counted(line - lines_before - 1, "more line"));
        Ok(())
    }
}
