//! Rows that are held until the table ends, and then given back in order of time.
//!
//! Only one date's rows are in memory at once.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use firmquote_model::internal::Loss;
use firmquote_model::{
    Date, Event, Kind, OrderId, Price, Quantity, Side, SymbolId, TimeInForce, Timestamp,
};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::order_row::Particulars;
use super::unread::Cause;
use crate::reading::{AnyReading, Result, SkippedRow};
use crate::reports::{Strays, no_room};

/// Rows beyond this many bytes go to a temporary file.
const MEMORY_BYTES: usize = if cfg!(test) { 256 } else { 64 << 20 };

/// An [`Event`], as it is packed.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Event")]
struct PackedEvent<'a> {
    time: Timestamp,
    kind: Kind,
    #[serde(borrow)]
    order_id: Option<OrderId<'a>>,
    account: &'a str,
    side: Option<Side>,
    price: Option<Price>,
    quantity: Option<Quantity>,
    time_in_force: TimeInForce,
    display_quantity: Option<Quantity>,
    #[serde(borrow)]
    new_order_id: Option<OrderId<'a>>,
}

/// One row.
#[derive(Serialize, Deserialize)]
pub(super) struct HeldRow<'a> {
    pub(super) symbol: u32,
    #[serde(borrow, with = "PackedEvent")]
    pub(super) event: Event<'a>,
    pub(super) particulars: Particulars,
    /// What it holds that was not understood.
    pub(super) cause: Option<Cause>,
    pub(super) line: u64,
    /// It is older than the row before it.
    pub(super) is_late: bool,
}

impl<'a> HeldRow<'a> {
    pub(super) fn new(
        symbol: SymbolId,
        event: &Event<'a>,
        particulars: Particulars,
        cause: Option<Cause>,
        line: u64,
    ) -> Self {
        Self { symbol: symbol.0, event: *event, particulars, cause, line, is_late: false }
    }
}

/// One date's rows, in the order of the file.
#[derive(Default)]
struct Day {
    on_disk: Vec<Range<u64>>,
    in_memory: Vec<u8>,
}

/// The rows of a table so far.
#[derive(Default)]
pub(super) struct HeldRows {
    days: BTreeMap<Date, Day>,
    /// The date of the latest row, and its instants.
    latest_day: Option<(Date, Range<Timestamp>)>,
    bytes_in_memory: usize,
    file: Option<File>,
    /// Each symbol's name, by the sink's number.
    names: HashMap<u32, String>,
    previous: Option<Timestamp>,
    rises: u64,
    falls: u64,
    strays: Strays,
    /// Skipped rows of no known time, with the times of the rows around each.
    skipped: Vec<(SkippedRow, [Option<Timestamp>; 2])>,
}

impl HeldRows {
    pub(super) fn new(reading: &mut AnyReading<'_>) -> Self {
        reading.deferred = Some(Vec::new());
        Self::default()
    }

    pub(super) fn push(
        &mut self,
        symbol: &str,
        mut row: HeldRow<'_>,
        reading: &mut AnyReading<'_>,
    ) -> Result<()> {
        let time = row.event.time;
        self.place_skipped(Some(time), reading);
        self.strays.step(time, row.line, Some(symbol), &mut |loss| reading.sink.loss(&loss));
        let previous = self.previous.replace(time).unwrap_or(time);
        row.is_late = time < previous;
        self.falls += u64::from(row.is_late);
        self.rises += u64::from(time > previous);
        self.names.entry(row.symbol).or_insert_with(|| symbol.to_owned());

        self.latest_day.take_if(|(_, instants)| !instants.contains(&time));
        let (date, _) = self.latest_day.get_or_insert_with(|| {
            let (date, _) = reading.zone.local(time);
            (date, reading.zone.day(date))
        });
        let bytes = &mut self.days.entry(*date).or_default().in_memory;
        let len_before = bytes.len();
        *bytes = postcard::to_extend(&row, std::mem::take(bytes)).expect("memory takes any value");
        self.bytes_in_memory += bytes.len() - len_before;
        if self.bytes_in_memory > MEMORY_BYTES {
            self.spill().map_err(no_room)?;
        }
        Ok(())
    }

    fn place_skipped(&mut self, next: Option<Timestamp>, reading: &mut AnyReading<'_>) {
        let rows = reading.deferred.iter_mut().flat_map(|rows| rows.drain(..));
        self.skipped.extend(rows.map(|row| (row, [self.previous, next])));
    }

    fn spill(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        for day in self.days.values_mut().filter(|day| !day.in_memory.is_empty()) {
            let start = file.stream_position()?;
            file.write_all(&std::mem::take(&mut day.in_memory))?;
            day.on_disk.push(start..file.stream_position()?);
        }
        self.bytes_in_memory = 0;
        Ok(())
    }

    /// Whether time falls and never rises.
    pub(super) fn is_reversed(&self) -> bool {
        self.rises == 0 && self.falls > 0
    }

    /// Whether the table runs backwards in parts, so that rows of one instant may be either way.
    pub(super) fn has_unknown_ties(&self) -> bool {
        self.falls > self.rises && !self.is_reversed()
    }

    /// Gives `take` each row with its symbol, in order of time. Rows of one instant keep their
    /// order, unless the table is sorted newest first.
    pub(super) fn replay(
        mut self,
        reading: &mut AnyReading<'_>,
        mut take: impl FnMut(&HeldRow<'_>, &str, &mut AnyReading<'_>) -> Result<()>,
    ) -> Result<()> {
        self.report_losses(reading);
        let is_reversed = self.is_reversed();
        let damaged = |error| no_room(io::Error::other(error));
        for day in std::mem::take(&mut self.days).into_values() {
            let bytes = self.load(day).map_err(no_room)?;
            let mut order = Vec::new();
            let mut rest = &bytes[..];
            while !rest.is_empty() {
                let (row, after) =
                    postcard::take_from_bytes::<HeldRow<'_>>(rest).map_err(damaged)?;
                order.push((row.event.time, rest));
                rest = after;
            }
            if is_reversed {
                order.reverse();
            }
            order.sort_by_key(|&(time, _)| time);
            for (_, bytes) in order {
                let mut row: HeldRow<'_> = postcard::from_bytes(bytes).map_err(damaged)?;
                row.is_late &= !is_reversed;
                take(&row, &self.names[&row.symbol], reading)?;
            }
        }
        Ok(())
    }

    fn report_losses(&mut self, reading: &mut AnyReading<'_>) {
        self.place_skipped(None, reading);
        reading.deferred = None;
        std::mem::take(&mut self.strays).finish(&mut |loss| reading.sink.loss(&loss));
        // The rows around a row say little of its time, in a table that is sorted by something else.
        let is_shuffled = self.rises.min(self.falls) > 2 + (self.rises + self.falls) / 4;
        let first = self.days.keys().next().map(|&date| reading.zone.day(date).start);
        let last = self.days.keys().next_back().map(|&date| reading.zone.day(date).end + -1);
        for (row, neighbours) in std::mem::take(&mut self.skipped) {
            let times = if is_shuffled { [first, last] } else { neighbours };
            let known = times.into_iter().flatten();
            reading.sink.loss(&Loss {
                from: known.clone().min(),
                until: known.max(),
                ..row.loss()
            });
        }
    }

    fn load(&mut self, day: Day) -> io::Result<Vec<u8>> {
        let Some(file) = &mut self.file else { return Ok(day.in_memory) };
        let mut bytes = Vec::new();
        for extent in day.on_disk {
            file.seek(SeekFrom::Start(extent.start))?;
            Read::by_ref(file).take(extent.end - extent.start).read_to_end(&mut bytes)?;
        }
        bytes.extend(day.in_memory);
        Ok(bytes)
    }
}

/// An order's id, with its text owned.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum OwnedId {
    Number(u64),
    Text(compact_str::CompactString),
}

impl OwnedId {
    pub(super) fn new(id: OrderId<'_>) -> Self {
        match id {
            OrderId::Number(number) => Self::Number(number),
            OrderId::Text(text) => Self::Text(text.into()),
        }
    }

    pub(super) fn get(&self) -> OrderId<'_> {
        match self {
            Self::Number(number) => OrderId::Number(*number),
            Self::Text(text) => OrderId::Text(text),
        }
    }
}

impl HeldRow<'_> {
    /// Gives the sink the row's events, and counts what became of the row.
    pub(super) fn apply(
        &self,
        symbol: &str,
        events: &[Event<'_>],
        cause: Option<Cause>,
        unread: &mut super::unread::UnreadRows,
        reading: &mut AnyReading<'_>,
    ) -> Result<()> {
        reading.sink.mark_late(self.is_late);
        for event in events {
            reading.event(SymbolId(self.symbol), event, self.line)?;
            reading.sink.mark_late(false);
        }
        reading.sink.mark_late(false);
        if events.is_empty() {
            reading.sink.alive(self.event.time);
        }
        match self.cause.or(cause) {
            Some(cause) => unread.add(cause, symbol, &self.event, self.line, reading),
            None if events.is_empty() => reading.counts.harmless += 1,
            None => reading.counts.applied += 1,
        }
        Ok(())
    }
}
