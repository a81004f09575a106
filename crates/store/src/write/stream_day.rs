//! One date of a stream: threads that each derive some symbols' parts as their events arrive.

use std::fs::File;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use compact_str::CompactString;
use crossbeam_channel::{Receiver, Sender, bounded};
use firmquote_codec::{self as codec, HEADER_BYTES, Packing};
use firmquote_model::{Batch, BatchCursor, Date, Timestamp};
use foldhash::HashMap;

use super::day_summary::{DaySummary, carried_out};
use super::day_writer::MOST_WORKERS;
use super::segment_writer::{SegmentBuffers, SegmentSummary, SegmentWriter};
use crate::day::ROLE;
use crate::ledger::Inheritance;
use crate::roster::RosterDraft;
use crate::{Day, DayEntry, Disk, Error, OverLimit, Result, Writer};

/// Symbols fill up at about the same time, so a worker's queue has room for a burst.
const PARTS_WAITING: usize = 8;
const SPARE_BLOCKS: usize = 1_024;

/// The events from which a worker derives a symbol's next part.
struct PartEvents {
    symbol: CompactString,
    events: Vec<Batch>,
    is_last: bool,
}

/// What all of a date's workers use.
struct Shared {
    date: Date,
    midnight: Timestamp,
    packing: Packing,
    previous: Option<Day>,
    disk: Disk,
    path: PathBuf,
    log: Mutex<LogFile>,
}

/// The date's log, with the number of bytes written to it so far.
struct LogFile {
    file: File,
    len: u64,
}

pub(super) struct StreamDay {
    shared: Arc<Shared>,
    queues: Vec<Sender<PartEvents>>,
    workers: Vec<JoinHandle<Result<Vec<SegmentSummary>>>>,
    spent: Receiver<Batch>,
}

fn stopped() -> Error {
    Error::Refused("a segment could not be derived".to_owned())
}

impl StreamDay {
    pub(super) fn begin(writer: &Writer, date: Date, previous: Option<&DayEntry>) -> Result<Self> {
        let folder = &writer.lock.folder;
        let disk = writer.settings.disk.clone();
        let path = folder.day(date, 1);
        let file = disk.create(&path)?;
        disk.write(&file, &path, &codec::header(ROLE))?;
        let shared = Arc::new(Shared {
            date,
            midnight: writer.zone().day(date).start,
            packing: writer.packing(),
            previous: previous.map(|entry| Day::open(folder, entry)).transpose()?,
            disk,
            path,
            log: Mutex::new(LogFile { file, len: HEADER_BYTES as u64 }),
        });
        let (recycle, spent) = bounded(SPARE_BLOCKS);
        let mut queues = Vec::new();
        let mut workers = Vec::new();
        for _ in 0..rayon::current_num_threads().min(MOST_WORKERS) {
            let (queue, parts) = bounded(PARTS_WAITING);
            let shared = shared.clone();
            let recycle = recycle.clone();
            queues.push(queue);
            workers.push(std::thread::spawn(move || shared.work(&parts, &recycle)));
        }
        Ok(Self { shared, queues, workers, spent })
    }

    /// A symbol always goes to the same worker, which holds its book.
    fn send(&self, number: usize, part: PartEvents) -> Result<()> {
        self.queues[number % self.queues.len()].send(part).map_err(|_| stopped())
    }

    /// An empty block, with the memory of a used one if there is any.
    pub(super) fn spare_block(&self) -> Batch {
        self.spent.try_recv().unwrap_or_default()
    }

    /// Makes a part of `events`.
    pub(super) fn derive(&self, number: usize, symbol: &str, events: Vec<Batch>) -> Result<()> {
        self.send(number, PartEvents { symbol: symbol.into(), events, is_last: false })
    }

    /// Ends every segment. `rest` has each symbol's remaining events, in order of number.
    pub(super) fn finish<'a>(
        mut self,
        rest: impl Iterator<Item = (&'a CompactString, Vec<Batch>)>,
        writer: &Writer,
        days: &[DayEntry],
        roster: &mut RosterDraft,
    ) -> Result<DayEntry> {
        for (number, (symbol, events)) in rest.enumerate() {
            self.send(number, PartEvents { symbol: symbol.clone(), events, is_last: true })?;
        }
        self.queues.clear();
        let mut segments = Vec::new();
        while let Some(worker) = self.workers.pop() {
            segments.extend(worker.join().map_err(|_| stopped())??);
        }
        segments.sort_unstable_by(|a, b| a.symbol.cmp(&b.symbol));
        let mut summary = DaySummary::default();
        for written in &segments {
            summary.add(written, 0, roster);
        }
        let shared = &self.shared;
        let LogFile { file, len } = &*shared.log.lock().map_err(|_| stopped())?;
        let (index, entry) =
            summary.finish(shared.date, *len, carried_out(days), writer.catalog())?;
        shared.disk.write(file, &shared.path, &index)?;
        Ok(entry)
    }
}

impl Drop for StreamDay {
    fn drop(&mut self) {
        self.queues.clear();
        for worker in self.workers.drain(..) {
            let _ = worker.join();
        }
    }
}

impl Shared {
    fn work(
        &self,
        parts: &Receiver<PartEvents>,
        recycle: &Sender<Batch>,
    ) -> Result<Vec<SegmentSummary>> {
        let mut buffers = SegmentBuffers::new(self.packing);
        let mut open = HashMap::default();
        let mut written = Vec::new();
        for PartEvents { symbol, events, is_last } in parts {
            let mut segment = match open.remove(&symbol) {
                Some(segment) => segment,
                None => match Inheritance::of(self.previous.as_ref(), &symbol)? {
                    inheritance if events.is_empty() && inheritance.is_empty() => continue,
                    inheritance => {
                        SegmentWriter::new(self.date, self.midnight, &inheritance, Arc::default())
                            .map_err(|_: OverLimit| stopped())?
                    }
                },
            };
            let parts_before = segment.parts.len();
            buffers.out.restart_at(0);
            segment.begin_part(&mut buffers);
            for mut block in events {
                BatchCursor::default()
                    .try_for_each(
                        block.finish(),
                        #[inline(always)]
                        |entry| segment.event(&mut buffers, entry, 0).map(drop),
                    )
                    .map_err(|_: OverLimit| stopped())?;
                block.clear();
                let _ = recycle.try_send(block);
            }
            segment.end_part(&mut buffers);

            let LogFile { file, len } = &mut *self.log.lock().map_err(|_| stopped())?;
            for part in &mut segment.parts[parts_before..] {
                part.shift(*len);
            }
            if is_last {
                buffers.out.restart_at(*len + buffers.out.bytes.len() as u64);
                written.push(segment.finish(&symbol, &mut buffers.out));
            } else {
                open.insert(symbol, segment);
            }
            self.disk.write(file, &self.path, &buffers.out.bytes)?;
            *len += buffers.out.bytes.len() as u64;
            buffers.out.bytes.clear();
        }
        Ok(written)
    }
}
