//! One date of a stream: threads that each derive some symbols' parts as their events arrive.

use std::fs::File;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use compact_str::CompactString;
use crossbeam_channel::{Receiver, Sender, bounded};
use firmquote_codec::{self as codec, Carry, HEADER_BYTES, Packing};
use firmquote_model::{Batch, BatchCursor, Date, Timestamp};
use foldhash::HashMap;

use super::contents::{Contents, carried_out};
use super::day_writer::MOST_WORKERS;
use super::segment_writer::{SegmentWriter, Tools, Written};
use crate::day::ROLE;
use crate::roster::RosterDraft;
use crate::{Day, DayEntry, Disk, Error, OverLimit, Result, Writer};

/// Symbols fill up at about the same time, so a worker's queue has room for a burst.
const JOBS_WAITING: usize = 8;
const SPARE_BLOCKS: usize = 1_024;

struct Job {
    symbol: CompactString,
    events: Vec<Batch>,
    is_last: bool,
}

struct Shared {
    date: Date,
    midnight: Timestamp,
    packing: Packing,
    previous: Option<Day>,
    disk: Disk,
    path: PathBuf,
    /// The log and its length.
    file: Mutex<(File, u64)>,
}

pub(super) struct StreamDay {
    shared: Arc<Shared>,
    queues: Vec<Sender<Job>>,
    workers: Vec<JoinHandle<Result<Vec<Written>>>>,
    spent: Receiver<Batch>,
}

fn stopped() -> Error {
    Error::Refused("a segment could not be derived".to_owned())
}

impl StreamDay {
    pub(super) fn begin(writer: &Writer, date: Date, previous: Option<&DayEntry>) -> Result<Self> {
        let (folder, disk) = (&writer.tenure.folder, writer.settings.disk.clone());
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
            file: Mutex::new((file, HEADER_BYTES as u64)),
        });
        let (recycle, spent) = bounded(SPARE_BLOCKS);
        let start = |_| {
            let ((queue, jobs), shared, recycle) =
                (bounded(JOBS_WAITING), shared.clone(), recycle.clone());
            (queue, std::thread::spawn(move || shared.work(&jobs, &recycle)))
        };
        let (queues, workers) =
            (0..rayon::current_num_threads().min(MOST_WORKERS)).map(start).unzip();
        Ok(Self { shared, queues, workers, spent })
    }

    /// A symbol always goes to the same worker, which holds its book.
    fn send(&self, number: usize, job: Job) -> Result<()> {
        self.queues[number % self.queues.len()].send(job).map_err(|_| stopped())
    }

    /// An empty block, with the memory of a used one if there is any.
    pub(super) fn spare_block(&self) -> Batch {
        self.spent.try_recv().unwrap_or_default()
    }

    /// Makes a part of `events`.
    pub(super) fn derive(&self, number: usize, symbol: &str, events: Vec<Batch>) -> Result<()> {
        self.send(number, Job { symbol: symbol.into(), events, is_last: false })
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
            self.send(number, Job { symbol: symbol.clone(), events, is_last: true })?;
        }
        self.queues.clear();
        let mut segments = Vec::new();
        while let Some(worker) = self.workers.pop() {
            segments.extend(worker.join().map_err(|_| stopped())??);
        }
        segments.sort_unstable_by(|a, b| a.symbol.cmp(&b.symbol));
        let mut contents = Contents::default();
        segments.iter().for_each(|written| contents.add(written, 0, roster));
        let shared = &self.shared;
        let (file, len) = &*shared.file.lock().map_err(|_| stopped())?;
        let (index, entry) =
            contents.finish(shared.date, *len, carried_out(days), writer.catalog())?;
        shared.disk.write(file, &shared.path, &index)?;
        Ok(entry)
    }
}

impl Drop for StreamDay {
    fn drop(&mut self) {
        self.queues.clear();
        self.workers.drain(..).for_each(|worker| drop(worker.join()));
    }
}

impl Shared {
    fn work(&self, jobs: &Receiver<Job>, recycle: &Sender<Batch>) -> Result<Vec<Written>> {
        let (mut tools, mut open, mut written) =
            (Tools::new(self.packing), HashMap::default(), Vec::new());
        for Job { symbol, events, is_last } in jobs {
            let mut segment = match open.remove(&symbol) {
                Some(segment) => segment,
                None => match Day::carry(self.previous.as_ref(), &symbol)? {
                    carry if events.is_empty() && carry == Carry::default() => continue,
                    carry => SegmentWriter::new(self.date, self.midnight, &carry)
                        .map_err(|_: OverLimit| stopped())?,
                },
            };
            let parts_before = segment.parts.len();
            tools.out.restart_at(0);
            segment.begin_part(&mut tools);
            for mut block in events {
                BatchCursor::default()
                    .try_for_each(
                        block.finish(),
                        #[inline(always)]
                        |entry| segment.event(&mut tools, entry, 0).map(drop),
                    )
                    .map_err(|_: OverLimit| stopped())?;
                block.clear();
                let _ = recycle.try_send(block);
            }
            segment.end_part(&mut tools);

            let (file, len) = &mut *self.file.lock().map_err(|_| stopped())?;
            segment.parts[parts_before..].iter_mut().for_each(|part| part.shift(*len));
            if is_last {
                tools.out.restart_at(*len + tools.out.bytes.len() as u64);
                written.push(segment.finish(&symbol, &mut tools.out));
            } else {
                open.insert(symbol, segment);
            }
            self.disk.write(file, &self.path, &tools.out.bytes)?;
            *len += tools.out.bytes.len() as u64;
            tools.out.bytes.clear();
        }
        Ok(written)
    }
}
