//! Reading a log that is still being written: a FIX log, or a table with the canonical columns.

use std::collections::BTreeSet;
use std::sync::Arc;

use firmquote_model::internal::Loss;
use firmquote_model::{Date, Numbering, Sink, Timestamp, Unit, Zone, limits};

use crate::reading::{AnyReading, Reading, Result};
use crate::table::GrowingTable;
use crate::{Format, Options, Origin, canonical, fix, layouts};

const UNFOLLOWABLE: &str = "only a FIX log or a CSV of events, in plain text, can be followed; ingest other files, and watch the store";

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

enum Reader {
    Undecided,
    Table(Box<GrowingTable>),
    Fix(Box<fix::Following>),
}

/// What a store knows of the dates before a FIX log that is followed.
pub trait Past {
    /// The state that the store's FIX files leave to `date`, and whether no other source can have
    /// added the log's orders. An error is a message for a person.
    fn before(&self, date: Date) -> std::result::Result<(fix::Checkpoint, bool), String>;
}

/// The past of a log whose sink may know orders that the log does not.
struct UnknownPast;

impl Past for UnknownPast {
    fn before(&self, _: Date) -> std::result::Result<(fix::Checkpoint, bool), String> {
        Ok((fix::Checkpoint::default(), false))
    }
}

/// Takes a log's bytes in pieces of any size, and gives a sink each event as soon as it is whole.
pub struct Follower {
    origin: Origin,
    options: Options,
    zone: Zone,
    reader: Reader,
    /// Bytes that are not yet a whole line or message.
    pending: Vec<u8>,
    line: u64,
    /// The table of the file before, which serves a new file that has no header.
    former: Option<Box<GrowingTable>>,
    /// Every note so far, so that none is made twice.
    told: BTreeSet<String>,
    most_held: usize,
    /// Choices that were made and a person should know of, for the caller to take.
    pub notes: Vec<String>,
}

impl Follower {
    /// Begins a log. Errors call it `name`, and a time with no offset is in `zone`.
    pub fn new(name: &str, options: Options, zone: Zone) -> Self {
        let origin = Origin::Memory(name.to_owned(), Arc::default());
        Self {
            origin,
            options,
            zone,
            reader: Reader::Undecided,
            pending: Vec::new(),
            line: 1,
            former: None,
            told: BTreeSet::new(),
            most_held: 0,
            notes: Vec::new(),
        }
    }

    /// Lets so many of a FIX log's latest records wait for the next bytes, so that a late one among
    /// those costs no replay. After a call with 0, feeding even no bytes gives them all.
    #[doc(hidden)]
    pub fn hold_back(&mut self, most_held: usize) {
        self.most_held = most_held;
    }

    /// Takes more bytes. `is_last` says that the log ends with them.
    pub fn feed(&mut self, bytes: &[u8], is_last: bool, sink: &mut dyn Sink) -> Result<()> {
        self.feed_after(&UnknownPast, bytes, is_last, sink)?;
        while self.is_between_dates() {
            self.feed_after(&UnknownPast, &[], is_last, sink)?;
        }
        Ok(())
    }

    /// Whether [`feed_after`](Self::feed_after) has stopped at the end of a date. It goes on when
    /// it is called again.
    #[doc(hidden)]
    pub fn is_between_dates(&self) -> bool {
        matches!(&self.reader, Reader::Fix(log) if log.is_between_dates)
    }

    /// Does what [`feed`](Self::feed) does, for a log that may go on from a store's. It stops at
    /// the end of each date of a FIX log.
    #[doc(hidden)]
    pub fn feed_after(
        &mut self,
        past: &dyn Past,
        bytes: &[u8],
        is_last: bool,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        self.pending.extend_from_slice(bytes);
        let reading: &mut AnyReading<'_> =
            &mut Reading::new(&self.origin, &self.options, &self.zone, Unit::Line, sink);
        if let Reader::Undecided = self.reader {
            if self.pending.starts_with(BYTE_ORDER_MARK) {
                self.pending.drain(..BYTE_ORDER_MARK.len());
            }
            self.reader = decide(&self.pending, is_last, reading)?;
            if let Reader::Undecided = self.reader
                && let Some(table) = self.former.take_if(|table| table.has_row_in(&self.pending))
            {
                self.reader = Reader::Table(table);
            }
        }
        let used = match &mut self.reader {
            Reader::Undecided => 0,
            Reader::Table(table) => {
                canonical::read_growing(table, &self.pending, is_last, &mut self.line, reading)?
            }
            Reader::Fix(log) => {
                log.hold_back(self.most_held);
                log.read(&self.pending, is_last, &mut self.line, past, reading)?
            }
        };
        self.pending.drain(..used);
        for note in reading.notes.drain(..) {
            if self.told.insert(note.clone()) {
                self.notes.push(note);
            }
        }
        match self.pending.len() {
            0..=limits::LINE_BYTES => Ok(()),
            _ if self.is_between_dates() => Ok(()),
            _ => {
                Err(reading
                    .error_at(self.line, "over 1 MiB with no whole row, header or FIX message"))
            }
        }
    }

    /// Goes on in a new file at `line`, and says whether half a line of the old one is lost. From
    /// line 1, a table may have a new header.
    pub fn turn_to(&mut self, line: u64) -> bool {
        let reader = std::mem::replace(&mut self.reader, Reader::Undecided);
        match reader {
            Reader::Table(table) if line == 1 => self.former = Some(table),
            reader => self.reader = reader,
        }
        self.line = line;
        let was_inside = self.is_inside_a_line();
        self.pending.clear();
        was_inside
    }

    /// Forgets the bytes after the last whole row or message.
    #[doc(hidden)]
    pub fn drop_unfinished_line(&mut self) {
        self.pending.clear();
    }

    /// Whether the bytes so far end inside a row or a message.
    pub fn is_inside_a_line(&self) -> bool {
        match self.reader {
            Reader::Fix(..) => self.pending.windows(2).any(|pair| pair == b"8="),
            _ => !self.pending.trim_ascii().is_empty(),
        }
    }

    /// The time of the latest gap in FIX sequence numbers that has not been filled.
    pub fn open_gap(&self) -> Option<Timestamp> {
        if let Reader::Fix(log) = &self.reader { log.open_gap() } else { None }
    }

    /// Shows what is a loss unless more comes, such as a gap in FIX sequence numbers. `is_last` says
    /// that no more is expected.
    #[doc(hidden)]
    pub fn each_open_loss(&self, is_last: bool, mut visit: impl FnMut(&Loss<'_>)) {
        if let Reader::Fix(log) = &self.reader {
            log.each_open_loss(&self.zone, is_last, &mut visit);
        }
    }

    /// Where each stream of numbered messages begins and ends so far.
    #[doc(hidden)]
    pub fn numberings(&self) -> Vec<Numbering> {
        match &self.reader {
            Reader::Fix(log) => log.numberings().collect(),
            _ => Vec::new(),
        }
    }
}

fn decide(start: &[u8], is_last: bool, reading: &mut AnyReading<'_>) -> Result<Reader> {
    let options = reading.options;
    let is_text = !start.contains(&0) && !start.starts_with(b"\x1f\x8b");
    let format = if start.contains(&b'\n') || is_last || !is_text || fix::recognises(start) {
        Format::detect(start).ok()
    } else {
        return Ok(Reader::Undecided);
    };
    let table = match format.filter(|_| is_text) {
        Some(Format::Fix) => return Ok(Reader::Fix(Box::default())),
        // A logger's first line may look like anything.
        Some(Format::Csv | Format::Auth113) => {
            GrowingTable::find(start, options, layouts::LEAST_SCORE, |header| {
                layouts::score(header, options)
            })
        }
        _ => return Err(reading.error(UNFOLLOWABLE)),
    };
    let Some(table) = table else { return Ok(Reader::Undecided) };
    if !layouts::is_canonical(&table.header, options) {
        return Err(reading.error(UNFOLLOWABLE));
    }
    canonical::Layout::announce(&table.header, table.header_line, reading)?;
    Ok(Reader::Table(Box::new(table)))
}
