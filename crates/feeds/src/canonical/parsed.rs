//! The events of a chunk of rows, on their way from the thread that parsed them to the sink.

use firmquote_model::{Batch, BatchCursor, Entry, Flaw};
use foldhash::HashMap;

use super::row::{self, EventRow};
use crate::reading::{AnyReading, Result};
use crate::table::{BadRow, RowFault, ValueReader};

/// The events and bad rows of one chunk, with lines counted from its start.
#[derive(Default)]
pub(crate) struct ParsedChunk {
    events: Batch,
    /// Each event's symbol, as an index in `symbols`.
    symbol_of_event: Vec<u32>,
    symbols: Vec<String>,
    symbol_indexes: HashMap<String, u32>,
    bad_rows: Vec<BadRow>,
    /// The lines of the rows that the mapping ignores.
    ignored: Vec<u64>,
    /// How many lines the chunk has.
    pub(crate) lines: u64,
}

impl ParsedChunk {
    /// Adds a row's event. If the row cannot be read, nothing is added.
    #[inline(always)]
    pub(crate) fn add<'r>(
        &mut self,
        row: impl EventRow<'r>,
        line: u64,
        values: &mut ValueReader<'_>,
    ) -> std::result::Result<(), RowFault> {
        match row::event(row, values)? {
            Some((symbol, event)) => {
                self.push(symbol, &Entry { event, position: line, late: false });
            }
            None => self.ignored.push(line),
        }
        Ok(())
    }

    /// Adds a row that cannot be read, with its time if that much can.
    pub(crate) fn add_bad<'r>(
        &mut self,
        row: impl EventRow<'r>,
        mut bad: BadRow,
        values: &mut ValueReader<'_>,
    ) {
        bad.time = row::time(row, values).ok();
        self.bad_rows.push(bad);
    }

    #[inline]
    fn push(&mut self, symbol: &str, entry: &Entry<'_>) {
        let index = match self.symbol_indexes.get(symbol) {
            Some(&index) => index,
            None => {
                let index = self.symbols.len() as u32;
                self.symbols.push(symbol.to_owned());
                self.symbol_indexes.insert(symbol.to_owned(), index);
                index
            }
        };
        self.symbol_of_event.push(index);
        self.events.push(entry);
    }

    /// Gives the sink the events and bad rows in their order, and returns the number of lines.
    pub(crate) fn hand_on(mut self, first_line: u64, reading: &mut AnyReading<'_>) -> Result<u64> {
        let mut ids = vec![None; self.symbols.len()];
        let mut bad_rows = self.bad_rows.iter().peekable();
        let bytes = self.events.finish();
        let mut cursor = BatchCursor::default();
        for &symbol in &self.symbol_of_event {
            let Some(entry) = cursor.next(bytes) else { break };
            while let Some(bad) = bad_rows.next_if(|bad| bad.line < entry.position) {
                bad.report(first_line, reading)?;
            }
            let line = first_line + entry.position;
            let id = &mut ids[symbol as usize];
            if id.is_none() {
                *id = reading.symbol(&self.symbols[symbol as usize], line)?;
            }
            if let Some(id) = *id {
                reading.event(id, &entry.event, line)?;
            }
        }
        for bad in bad_rows {
            bad.report(first_line, reading)?;
        }
        for line in self.ignored {
            let detail = "the mapping ignores its event";
            reading.sink.flaw(Flaw::IgnoredRow, first_line + line, None, detail);
        }
        Ok(self.lines)
    }
}
