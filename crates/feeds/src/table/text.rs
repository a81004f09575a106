//! Reading delimited text: find the header, then parse chunks in parallel.

use std::io;
use std::sync::OnceLock;

use firmquote_model::text::{counted, quoted};
use firmquote_model::{Batch, BatchCursor, Entry, Timestamp};
use firmquote_pipeline::Bounds;
use foldhash::HashMap;

use super::chunks::{Chunk, Chunks};
use super::columns::{Header, Row, RowFault};
use super::events::Layout;
use super::records::{Dialect, Fault, Records};
use super::values::{Conventions, Evidence, Values};
use crate::input::Input;
use crate::reading::{AnyReading, Result};

/// How many title rows may stand above the header.
const MOST_TITLE_ROWS: usize = 50;

pub(crate) fn read_text(input: &mut Input, reading: &mut AnyReading<'_>) -> Result<()> {
    let (origin, options, zone) = (reading.origin, reading.options, reading.zone);
    let opened = Opened::new(input, options.encoding, zone.name());
    let Opened { mut chunks, header, header_line, first, lines_before } =
        opened.map_err(|error| reading.error(error))?;
    let layout =
        Layout::new(&header, options).map_err(|message| reading.error_at(header_line, message))?;
    reading.notes.extend(layout.note(&header));

    let table = Table { header: &header, layout: &layout, dialect: chunks.dialect };
    let whole = OnceLock::new();
    let survey_whole = || {
        let (mut evidence, mut input) = (Evidence::default(), origin.reopen()?);
        let mut chunks = Chunks::new(&mut input, options.encoding, zone.name()).ok()?;
        while let Ok(Some(chunk)) = chunks.lines() {
            table.survey(&chunk.text, &mut evidence);
        }
        Some(evidence)
    };
    let mut opening = Evidence::default();
    table.survey(&first.text, &mut opening);
    let conventions = Conventions {
        options,
        opening,
        whole: &|| *whole.get_or_init(|| survey_whole().unwrap_or(opening)),
        comma_separated: table.dialect.separator == b',',
    };

    let mut lines = lines_before;
    let workers = if options.threads > 1 { options.threads } else { 0 };
    firmquote_pipeline::run(
        Bounds { workers, tasks_ahead: 4 * workers, results_per_task: 1 },
        std::iter::once(Ok(first)).chain(std::iter::from_fn(|| chunks.next().transpose())),
        |(): &mut (), chunk: io::Result<Chunk>, outlet| {
            let _ =
                outlet.send(chunk.map(|chunk| table.parse(&chunk, Values::new(conventions, zone))));
        },
        |parsed| {
            let mut parsed = parsed.map_err(|error| reading.error_at(lines + 1, error))?;
            parsed.hand_on(lines + 1, reading)?;
            lines += parsed.lines;
            Ok(())
        },
    )?;
    if let Some(page) = chunks.guessed {
        reading.notes.push(format!(
            "not Unicode, so read as {}; --encoding names another code page",
            page.name()
        ));
    }
    reading.held = format!("a header and {}", counted(lines - lines_before, "unusable line"));
    Ok(())
}

/// Text whose dialect and header have been found.
struct Opened<'a> {
    chunks: Chunks<'a>,
    header: Header,
    header_line: u64,
    /// The rows that follow the header in its chunk.
    first: Chunk,
    lines_before: u64,
}

impl<'a> Opened<'a> {
    fn new(
        input: &'a mut Input,
        encoding: Option<&'static encoding_rs::Encoding>,
        zone: &'a str,
    ) -> io::Result<Self> {
        let mut chunks = Chunks::new(input, encoding, zone)?;
        let mut first = chunks.lines()?.unwrap_or(Chunk { text: String::new(), is_cut: false });
        let stated = first.text.trim_start_matches('"').strip_prefix("sep=");
        let stated = stated.and_then(|rest| rest.bytes().next()).filter(u8::is_ascii);
        let (mut best, mut best_score) = (None, 0);
        for separator in stated.into_iter().chain(*b",;\t|") {
            let dialect = Dialect { separator, ..chunks.dialect };
            let (mut records, mut cells) = (Records::new(&first.text, dialect), Vec::new());
            for _ in 0..=MOST_TITLE_ROWS {
                let Some(record) = records.next(&mut cells) else { break };
                if record.fault == Some(Fault::TooLong) && best.is_none() {
                    return Err(io::Error::other(format!(
                        "line {}: {}",
                        record.line + 1,
                        Fault::TooLong.message()
                    )));
                }
                let header = Header::new(&cells);
                let score = Layout::score(&header);
                if score > best_score {
                    best_score = score;
                    best = Some((dialect, header, record.line + 1, records.at, records.lines));
                }
            }
        }
        let Some((dialect, header, header_line, end, lines_before)) = best else {
            return Err(io::Error::other(format!(
                "no header and no known format: the file begins {}; expected columns such as \
                 timestamp,symbol,event,order_id,side,price,quantity",
                quoted(first.text.trim_start().lines().next().unwrap_or_default())
            )));
        };
        chunks.dialect = dialect;
        first.text.drain(..end);
        let first = chunks.whole_records(first)?;
        Ok(Self { chunks, header, header_line, first, lines_before })
    }
}

#[derive(Clone, Copy)]
struct Table<'a> {
    header: &'a Header,
    layout: &'a Layout,
    dialect: Dialect,
}

impl Table<'_> {
    fn survey(&self, text: &str, evidence: &mut Evidence) {
        let (mut records, mut cells) = (Records::new(text, self.dialect), Vec::new());
        while let Some(record) = records.next(&mut cells) {
            if record.fault.is_none() && self.header.fits(&cells).is_ok() {
                self.layout.survey(Row { header: self.header, cells: &cells }, evidence);
            }
        }
    }

    fn parse(&self, chunk: &Chunk, mut values: Values<'_>) -> Parsed {
        let mut parsed = Parsed::default();
        let mut numbers = HashMap::<String, u32>::default();
        let (mut records, mut cells) = (Records::new(&chunk.text, self.dialect), Vec::new());
        while let Some(record) = records.next(&mut cells) {
            let row = Row { header: self.header, cells: &cells };
            let event = match record.fault {
                Some(fault) => Err(RowFault::new(fault.message())),
                None if chunk.is_cut && !record.terminated => {
                    Err(RowFault::new("the last row has no end"))
                }
                None => self.header.fits(&cells).and_then(|()| self.layout.event(row, &mut values)),
            };
            match event {
                Ok((symbol, event)) => {
                    let number = numbers.get(symbol).copied().unwrap_or_else(|| {
                        parsed.names.push(symbol.to_owned());
                        *numbers.entry(symbol.to_owned()).or_insert(parsed.names.len() as u32 - 1)
                    });
                    parsed.symbols.push(number);
                    parsed.events.push(&Entry { event, position: record.line, late: false });
                }
                Err(_) if record.fault.is_none() && self.holds_no_event(row) => {}
                Err(fault) => {
                    let is_short = record.fault.is_some() || cells.len() < self.header.names.len();
                    parsed.faults.push(BadRow {
                        line: record.line,
                        time: self.layout.time(row, &mut values).ok(),
                        is_cut: !record.terminated && (chunk.is_cut || is_short),
                        fault,
                    });
                }
            }
        }
        parsed.lines = records.lines;
        parsed
    }

    fn holds_no_event(&self, row: Row<'_>) -> bool {
        row.cells.iter().all(|cell| cell.is_empty())
            || self.header.is_repeated_by(row.cells)
            || row.cells[0].starts_with("sep=") && row.cells.len() <= 2
    }
}

struct BadRow {
    line: u64,
    time: Option<Timestamp>,
    /// It is the beginning of a row, and the file ends there.
    is_cut: bool,
    fault: RowFault,
}

/// The events of one chunk, with lines counted from its start.
#[derive(Default)]
struct Parsed {
    events: Batch,
    /// Each event's index in `names`.
    symbols: Vec<u32>,
    names: Vec<String>,
    faults: Vec<BadRow>,
    lines: u64,
}

impl Parsed {
    fn hand_on(&mut self, first_line: u64, reading: &mut AnyReading<'_>) -> Result<()> {
        let report = |bad: &BadRow, reading: &mut AnyReading<'_>| match first_line + bad.line {
            line if bad.is_cut => reading.cut(line, &bad.fault.message),
            line if bad.fault.is_fatal => Err(reading.error_at(line, &bad.fault.message)),
            line => reading.bad_row(line, bad.time, &bad.fault.message),
        };
        let mut ids = vec![None; self.names.len()];
        let mut faults = self.faults.iter().peekable();
        let (bytes, mut cursor) = (self.events.finish(), BatchCursor::default());
        for &symbol in &self.symbols {
            let Some(entry) = cursor.next(bytes) else { break };
            while let Some(bad) = faults.next_if(|bad| bad.line < entry.position) {
                report(bad, reading)?;
            }
            let (line, id) = (first_line + entry.position, &mut ids[symbol as usize]);
            if id.is_none() {
                *id = reading.symbol(&self.names[symbol as usize], line)?;
            }
            if let Some(id) = *id {
                reading.event(id, &entry.event, line)?;
            }
        }
        faults.try_for_each(|bad| report(bad, reading))
    }
}
