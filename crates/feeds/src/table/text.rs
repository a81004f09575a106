//! Reading a table of delimited text: finding its header, then going through its rows.

use std::io;
use std::sync::OnceLock;

use firmquote_model::text::{counted, quoted};

use super::chunks::{Chunk, Chunks};
use super::columns::{Header, Row};
use super::heading::FoundHeader;
use super::records::{Dialect, Fault, Records};
use super::rows::{BadRow, ChunkRows, Failure};
use super::statements::check_size;
use super::values::{Conventions, ConventionsShown, ValueReader};
use crate::input::Input;
use crate::reading::{AnyReading, Result};
use crate::{Error, Origin};

/// Text that holds a table.
pub(crate) struct Text<'a> {
    pub(crate) input: &'a mut Input,
    /// Where the text can be read once more.
    pub(crate) origin: &'a Origin,
    /// The text was made from typed cells, and some were numbers with a fraction. Their points say
    /// nothing of how the cells that were text are written.
    pub(crate) has_typed_fractions: bool,
}

/// A table's header, and the text of its first rows.
pub(crate) struct Sample {
    pub(crate) header: Header,
    pub(crate) rows: Vec<Vec<String>>,
}

impl Sample {
    /// How many rows are enough to show a column's words.
    pub(crate) const MOST_ROWS: usize = 2_000;
}

/// The beginning of a table, from which a [`Sample`] can be taken once the table has been read.
pub(crate) struct Opening {
    header: Header,
    dialect: Dialect,
    text: String,
}

impl Opening {
    pub(crate) fn sample(self) -> Sample {
        let Self { header, dialect, text } = self;
        let mut records = Records::new(&text, dialect);
        let mut cells = Vec::new();
        let mut rows = Vec::new();
        while rows.len() < Sample::MOST_ROWS && records.next(&mut cells).is_some() {
            if header.fits(&cells).is_ok() {
                rows.push(cells.iter().map(|cell| cell.to_string()).collect());
            }
        }
        Sample { header, rows }
    }
}

/// A table whose dialect and header have been found.
pub(crate) struct Table<'a> {
    pub(crate) header: Header,
    pub(crate) header_line: u64,
    /// The columns whose times may be bare numbers, such as seconds after midnight.
    pub(crate) time_columns: Vec<Option<usize>>,
    origin: &'a Origin,
    has_typed_fractions: bool,
    chunks: Chunks<'a>,
    /// The rows that follow the header in its chunk.
    first: Chunk,
    lines_before: u64,
}

/// The rows of a table, with all that is needed to read them.
struct Body<'a> {
    header: &'a Header,
    dialect: Dialect,
    conventions: Conventions<'a>,
    chunks: &'a mut (dyn Iterator<Item = io::Result<Chunk>> + Send),
    /// The line on which the next chunk begins.
    line: &'a mut u64,
}

impl<'a> Table<'a> {
    /// Finds the header by its `score`. If no row scores, `advise` may add to the error.
    pub(crate) fn open(
        text: Text<'a>,
        reading: &AnyReading<'a>,
        score: impl Fn(&Header) -> usize,
        advise: impl FnOnce(Error, &Sample) -> Error,
    ) -> Result<Self> {
        let fail = |error: io::Error| reading.error(error);
        let mut chunks =
            Chunks::new(text.input, reading.options.encoding, reading.zone.name()).map_err(fail)?;
        let mut first = chunks.lines().map_err(fail)?.unwrap_or_default();
        let heading =
            FoundHeader::find(&first.text, chunks.dialect.line_end, reading.options, &score);
        let heading = heading.map_err(|line| reading.error_at(line, Fault::TooLong.message()))?;
        let Some(FoundHeader { dialect, header, header_line, start, lines_before, title_lines }) =
            heading
        else {
            let error = reading.error(format!(
                "no header and no known format: the file begins {}; expected columns such as \
                 timestamp,symbol,event,order_id,side,price,quantity, or `mapping` to name others",
                quoted(first.text.trim_start().lines().next().unwrap_or_default())
            ));
            let Ok(Some(FoundHeader { header, dialect, .. })) =
                FoundHeader::numbered(&first.text, chunks.dialect.line_end)
            else {
                return Err(error);
            };
            return Err(advise(error, &Opening { header, dialect, text: first.text }.sample()));
        };
        chunks.dialect = dialect;
        first.text.drain(..start);
        first.title_lines = title_lines;
        let first = chunks.whole_records(first).map_err(fail)?;
        let Text { origin, has_typed_fractions, .. } = text;
        Ok(Self {
            header,
            header_line,
            time_columns: Vec::new(),
            origin,
            has_typed_fractions,
            chunks,
            first,
            lines_before,
        })
    }

    /// A copy of the table's beginning.
    pub(crate) fn opening(&self) -> Opening {
        Opening {
            header: self.header.clone(),
            dialect: self.chunks.dialect,
            text: self.first.text.clone(),
        }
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
            time_columns: Vec::new(),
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
        parse: impl Fn(&ChunkRows<'_>, ValueReader<'_>) -> T + Sync,
        mut take: impl FnMut(T, u64, &mut AnyReading<'_>) -> Result<u64>,
    ) -> Result<()> {
        let zone = reading.zone;
        let bounds = reading.bounds();
        self.drive(surveyed, reading, |body, reading| {
            let Body { header, dialect, conventions, chunks, line } = body;
            let parse_chunk = |chunk: Chunk| {
                parse(
                    &ChunkRows { header, dialect, chunk: &chunk },
                    ValueReader::new(conventions, zone),
                )
            };
            firmquote_pipeline::run(
                bounds,
                chunks,
                |(): &mut (), chunk: io::Result<Chunk>, outlet| {
                    let _ = outlet.send(chunk.map(parse_chunk));
                },
                |parsed| {
                    let parsed = parsed.map_err(|error| reading.error_at(*line, error))?;
                    *line += take(parsed, *line, reading)?;
                    Ok(())
                },
            )
        })
    }

    /// Gives `read` each row in turn with its line, for a format in which rows depend on each other.
    /// Every row is counted as a record here, and `read` counts the fate of each that it gets through.
    pub(crate) fn in_turn(
        self,
        surveyed: &[Option<usize>],
        reading: &mut AnyReading<'_>,
        read: impl FnMut(
            Row<'_>,
            u64,
            &mut ValueReader<'_>,
            &mut AnyReading<'_>,
        ) -> std::result::Result<(), Failure>,
    ) -> Result<()> {
        self.in_turn_with_scope(surveyed, reading, |_, _, _| {}, read)
    }

    /// As [`in_turn`](Self::in_turn), and `scope` fills in what is certain of each bad row.
    pub(crate) fn in_turn_with_scope(
        self,
        surveyed: &[Option<usize>],
        reading: &mut AnyReading<'_>,
        scope: impl Fn(Row<'_>, &mut BadRow, &mut ValueReader<'_>),
        mut read: impl FnMut(
            Row<'_>,
            u64,
            &mut ValueReader<'_>,
            &mut AnyReading<'_>,
        ) -> std::result::Result<(), Failure>,
    ) -> Result<()> {
        self.drive(surveyed, reading, |body, reading| {
            let Body { header, dialect, conventions, chunks, line } = body;
            let mut values = ValueReader::new(conventions, reading.zone);
            for chunk in chunks {
                let chunk = chunk.map_err(|error| reading.error_at(*line, error))?;
                let first_line = *line;
                let extent = ChunkRows { header, dialect, chunk: &chunk }.each(
                    &mut (&mut *reading, &mut values),
                    |(reading, values), row, line| read(row, first_line + line, values, reading),
                    |(reading, values), row, mut bad| {
                        scope(row, &mut bad, values);
                        bad.report(first_line, reading)
                    },
                )?;
                *line += extent.lines;
                reading.counts.records += extent.records;
            }
            Ok(())
        })
    }

    /// Settles the conventions, has `run` go through the rows, and notes what the file held.
    fn drive(
        self,
        surveyed: &[Option<usize>],
        reading: &mut AnyReading<'_>,
        run: impl FnOnce(Body<'_>, &mut AnyReading<'_>) -> Result<()>,
    ) -> Result<()> {
        let Self {
            ref header,
            ref time_columns,
            origin,
            has_typed_fractions,
            mut chunks,
            first,
            lines_before,
            ..
        } = self;
        let options = reading.options;
        let zone = reading.zone;
        let dialect = chunks.dialect;
        let survey = |chunk: &Chunk, mut shown: ConventionsShown| {
            ChunkRows { header, dialect, chunk }.survey(surveyed, time_columns, &mut shown);
            if has_typed_fractions { shown.without_points() } else { shown }
        };
        let opening = survey(&first, ConventionsShown::default());
        let whole = OnceLock::new();
        let survey_whole = || {
            let mut input = origin.reopen()?;
            let mut chunks = Chunks::new(&mut input, options.encoding, zone.name()).ok()?;
            let mut shown = opening;
            while let Ok(Some(chunk)) = chunks.lines() {
                shown = survey(&chunk, shown);
            }
            Some(shown)
        };
        let whole = &|| *whole.get_or_init(|| survey_whole().unwrap_or(opening));
        let conventions =
            Conventions { options, opening, whole, comma_separated: dialect.separator == b',' };

        let mut line = lines_before + 1;
        let mut all =
            std::iter::once(Ok(first)).chain(std::iter::from_fn(|| chunks.next().transpose()));
        run(Body { header, dialect, conventions, chunks: &mut all, line: &mut line }, reading)?;
        check_size(header, reading)?;
        if let Some(page) = chunks.guessed {
            let page = page.name();
            reading.notes.push(format!(
                "not Unicode, so read as {page}; `encoding` names another code page"
            ));
        }
        reading.held = format!("a header and {}", counted(line - lines_before - 1, "more line"));
        Ok(())
    }
}
