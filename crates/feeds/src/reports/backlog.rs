//! Holding a source's items in a temporary file until all are known, then replaying them in order.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::ops::Range;

use firmquote_model::{Flaw, Timestamp};

use super::repeats::Repeats;
use super::strays::Strays;
use super::tracker::Tracker;
use super::{Body, Fate, Item};
use crate::reading::{AnyReading, Result};

/// A source's items, in the order of the file.
pub(crate) struct Backlog {
    file: BufWriter<File>,
    bytes: Vec<u8>,
    items: u64,
    /// The last item's time and sequence number.
    last: Option<(Timestamp, Option<u64>)>,
    /// Some item is later than the one before it.
    rises: bool,
    /// Some item is earlier than the one before it.
    falls: bool,
    /// Ties, or items that only check the others, are out of order.
    needs_sorting: bool,
    /// The latest time of any item, or of any other sign of life.
    latest: Timestamp,
    /// The source has declared one venue for all its symbols.
    pub(crate) has_one_venue: bool,
    /// Numbers of items that count for nothing, ascending.
    withdrawn: Vec<Range<u64>>,
    strays: Strays,
}

impl Backlog {
    pub(crate) fn new(reading: &mut AnyReading<'_>) -> Result<Self> {
        let file =
            BufWriter::new(tempfile::tempfile().map_err(|error| reading.error(no_room(error)))?);
        reading.deferred = Some(Vec::new());
        Ok(Self {
            file,
            bytes: Vec::new(),
            items: 0,
            last: None,
            rises: false,
            falls: false,
            needs_sorting: false,
            latest: Timestamp::default(),
            has_one_venue: false,
            withdrawn: Vec::new(),
            strays: Strays::default(),
        })
    }

    /// How many items there are so far.
    pub(crate) fn len(&self) -> u64 {
        self.items
    }

    /// Notes that the source goes on until `time`, whatever its items do.
    pub(crate) fn reach(&mut self, time: Timestamp) {
        self.latest = self.latest.max(time);
    }

    pub(crate) fn withdraw(&mut self, items: Range<u64>) {
        let at = self.withdrawn.partition_point(|other| other.start < items.start);
        self.withdrawn.insert(at, items);
    }

    pub(crate) fn push(&mut self, mut item: Item, reading: &mut AnyReading<'_>) -> Result<()> {
        if item.is_aside() {
            return self.write(&item, reading);
        }
        // Rows that were skipped since the last item take their place beside it.
        let (time, sequence) = self.last.unwrap_or((item.time, None));
        let skipped = reading.deferred.replace(Vec::new()).unwrap_or_default();
        for row in skipped {
            let beside = Item::new(time, row.position, String::new(), Body::Skipped(row));
            self.write(&Item { sequence, is_counted: false, ..beside }, reading)?;
        }
        if self.last.is_some() {
            self.rises |= item.time > time;
            self.falls |= item.time < time;
            item.is_late = item.time < time;
            self.needs_sorting |= item.time == time && item.sequence < sequence;
        }
        self.strays.step(&item, reading);
        self.last = Some((item.time, item.sequence));
        self.write(&item, reading)
    }

    fn write(&mut self, item: &Item, reading: &AnyReading<'_>) -> Result<()> {
        self.items += 1;
        self.needs_sorting |= item.time < self.latest;
        self.reach(item.time);
        self.bytes.clear();
        postcard::to_io(item, &mut self.bytes).expect("memory takes any value");
        let written = self.file.write_all(&(self.bytes.len() as u32).to_le_bytes());
        written
            .and_then(|()| self.file.write_all(&self.bytes))
            .map_err(|error| reading.error(no_room(error)))
    }

    /// Turns the items into events. Only a source that is out of order needs memory for each.
    pub(crate) fn replay(self, reading: &mut AnyReading<'_>) -> Result<()> {
        let skipped_at_the_end = reading.deferred.take().unwrap_or_default();
        self.strays.finish(reading);
        let Self {
            file, items, rises, falls, needs_sorting, withdrawn, latest, has_one_venue, ..
        } = self;
        let file = file
            .into_inner()
            .map_err(io::Error::from)
            .and_then(|mut file| file.rewind().map(|()| file));
        let mut stored = ItemFile {
            file: BufReader::new(file.map_err(|error| reading.error(no_room(error)))?),
            at: 0,
            bytes: Vec::new(),
        };
        let mut replay = Replay::default();
        replay.tracker.identities.has_one_venue = has_one_venue;
        let mut index = Vec::new();
        let reversed = falls && !rises;
        let mut withdrawn = withdrawn.iter().peekable();
        for number in 0..items {
            let at = stored.at;
            let item = stored.read(at).map_err(|error| reading.error(no_room(error)))?;
            while withdrawn.next_if(|items| items.end <= number).is_some() {}
            // A skipped row takes its number from the next item, which may be of another report.
            let is_skipped = matches!(item.body, Body::Skipped(_));
            if !is_skipped && withdrawn.peek().is_some_and(|items| items.contains(&number)) {
                reading.counts.dropped += u64::from(item.is_counted);
                reading.sink.flaw(
                    Flaw::WithdrawnRecord,
                    item.position,
                    None,
                    "a later Cxl withdraws its report",
                );
            } else if falls || needs_sorting {
                let place = if reversed { !at } else { at };
                index.push(SortKey {
                    time: item.time,
                    sequence: item.sequence.unwrap_or(0),
                    place,
                });
            } else {
                replay.take(&item, reading)?;
            }
        }
        index.sort_unstable();
        for SortKey { place, .. } in index {
            let item = stored.read(if reversed { !place } else { place });
            let item = item.map_err(|error| reading.error(no_room(error)))?;
            replay.take(&Item { is_late: item.is_late && !reversed, ..item }, reading)?;
        }
        replay.tracker.finish(latest, reading);
        for row in skipped_at_the_end {
            reading.sink.loss(&row.loss());
        }
        Ok(())
    }
}

/// Takes items in order of time, and counts what becomes of their records.
#[derive(Default)]
struct Replay {
    repeats: Repeats,
    tracker: Tracker,
}

impl Replay {
    fn take(&mut self, item: &Item, reading: &mut AnyReading<'_>) -> Result<()> {
        if self.repeats.is_repeat(item) {
            if item.is_counted {
                reading.repeat(item.position, Some(item.time));
            }
            return Ok(());
        }
        let skipped = reading.counts.skipped;
        let fate = self.tracker.take(item, reading)?;
        // The sink may refuse several events of one record.
        let counts = &mut reading.counts;
        let was_refused = counts.skipped > skipped;
        counts.skipped = skipped;
        let count = match fate {
            _ if was_refused => &mut counts.skipped,
            Fate::Applied => &mut counts.applied,
            Fate::Harmless => &mut counts.harmless,
            Fate::Unread => &mut counts.unread,
        };
        *count += u64::from(item.is_counted);
        Ok(())
    }
}

/// Orders the items of a source that is out of order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct SortKey {
    time: Timestamp,
    sequence: u64,
    /// The item's offset in the file, with its bits inverted if the source is newest first.
    place: u64,
}

fn no_room(error: io::Error) -> String {
    format!("cannot use a temporary file: {error}")
}

/// The temporary file, as it is read back.
struct ItemFile {
    file: BufReader<File>,
    at: u64,
    bytes: Vec<u8>,
}

impl ItemFile {
    fn read(&mut self, at: u64) -> io::Result<Item> {
        self.file.seek_relative(at as i64 - self.at as i64)?;
        let mut len = [0; 4];
        self.file.read_exact(&mut len)?;
        self.bytes.resize(u32::from_le_bytes(len) as usize, 0);
        self.file.read_exact(&mut self.bytes)?;
        self.at = at + 4 + self.bytes.len() as u64;
        postcard::from_bytes(&self.bytes).map_err(io::Error::other)
    }
}
