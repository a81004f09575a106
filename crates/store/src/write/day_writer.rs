//! Writing one date's log: segments are derived in parallel and written in order.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::BuildHasher;
use std::sync::Arc;

use compact_str::CompactString;
use crossbeam_channel::{Receiver, bounded};
use firmquote_codec::{self as codec, HEADER_BYTES, Output, Packing, Place};
use firmquote_model::text::{counted, hex, printable, quoted};
use firmquote_model::{Date, Entry, Timestamp, Zone};
use firmquote_pipeline::{Bounds, Outlet, Stopped};
use foldhash::HashMap;

use super::day_summary::DaySummary;
use super::merge::{Merge, Ranks};
use super::run::{Run, put_in_order, restage};
use super::segment_writer::{SegmentBuffers, SegmentSummary, SegmentWriter};
use super::spool::Spool;
use crate::aliases::Links;
use crate::day::ROLE;
use crate::folder::Folder;
use crate::ledger::Inheritance;
use crate::provenance::DayModifies;
use crate::roster::RosterDraft;
use crate::{Catalog, Day, DayEntry, Disk, Error, OverLimit, Result};

/// Large writes let the kernel cache the file in large pages, which map several times faster.
const PIECE_BYTES: usize = 2 << 20;
/// Pieces of about a part each that may wait to be written.
const PIECES_WAITING: usize = 64;
/// Each worker holds a part and a book, so their number bounds the memory.
pub(super) const MOST_WORKERS: usize = 8;

/// Everything that one date's log is made from.
pub(super) struct DayWriter<'a> {
    pub(super) folder: &'a Folder,
    pub(super) disk: &'a Disk,
    pub(super) spool: &'a Spool,
    pub(super) zone: &'a Zone,
    /// The catalogue with the new sources in it.
    pub(super) catalog: &'a Catalog,
    /// Sources from this number on are new, and may not repeat another's events.
    pub(super) first_checked_source: u32,
    pub(super) packing: Packing,
    pub(super) date: Date,
    pub(super) links: &'a Links,
    pub(super) day_modifies: &'a Arc<DayModifies>,
    /// The latest earlier date's log.
    pub(super) previous: Option<&'a Day>,
    /// This date's log from before the commit, and the logs that remote workers made for it.
    pub(super) stored: &'a [StoredLog],
    /// The sources whose stored events give way to their staged ones.
    pub(super) read_again: &'a BTreeSet<u32>,
}

/// An existing log whose events go into the new one.
pub(super) struct StoredLog {
    pub(super) day: Day,
    /// The source of all the log's events, if a remote worker wrote the log.
    pub(super) source: Option<u32>,
}

/// A symbol with its new runs, each source's in the order of its file.
struct SymbolRuns {
    symbol: CompactString,
    staged: Vec<Run>,
}

/// Some of the file's bytes, and the segments that end in them.
#[derive(Default)]
struct Piece {
    bytes: Vec<u8>,
    segments: Vec<SegmentSummary>,
}

struct Worker {
    buffers: SegmentBuffers,
    segments: Vec<SegmentSummary>,
}

/// Why a worker gave up a task.
enum TaskError {
    Failed(Error),
    /// The thread that writes the file has failed, and takes no more pieces.
    Stopped,
}

impl From<Error> for TaskError {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// Hands pieces to the thread that writes them, and gets their memory back.
struct PieceSender<'a, 'b> {
    outlet: &'a mut Outlet<'b, Result<Piece>>,
    spent: &'a Receiver<Vec<u8>>,
}

impl PieceSender<'_, '_> {
    fn send(
        &mut self,
        out: &mut Output,
        segments: &mut Vec<SegmentSummary>,
    ) -> std::result::Result<(), TaskError> {
        let bytes = std::mem::replace(&mut out.bytes, self.spent.try_recv().unwrap_or_default());
        let piece = Piece { bytes, segments: std::mem::take(segments) };
        self.outlet.send(Ok(piece)).map_err(|Stopped| TaskError::Stopped)
    }
}

impl DayWriter<'_> {
    /// Writes the log and returns its entry.
    pub(super) fn write(
        &self,
        mut staged: BTreeMap<CompactString, Vec<Run>>,
        carried_in: [u8; 32],
        roster: &mut RosterDraft,
        progress: &dyn Fn(u64),
    ) -> Result<DayEntry> {
        let days = self.previous.into_iter().chain(self.stored.iter().map(|log| &log.day));
        for listing in days.flat_map(|day| &day.index) {
            staged.entry(listing.symbol.clone()).or_default();
        }
        let path = self.folder.day(self.date, self.catalog.commit() + 1);
        let file = self.disk.create(&path)?;
        let mut hasher = blake3::Hasher::new();
        let mut append = |bytes: &[u8]| {
            if self.packing.has_record() {
                hasher.update(bytes);
            }
            self.disk.write(&file, &path, bytes)
        };
        append(&codec::header(ROLE))?;
        let mut summary = DaySummary::default();
        let mut offset = HEADER_BYTES as u64;
        self.derive(staged, |piece| {
            append(&piece.bytes)?;
            for written in &piece.segments {
                progress(written.events);
                summary.add(written, offset, roster);
                offset += written.head.offset + written.head.len;
            }
            Ok(())
        })?;
        let (index, mut entry) = summary.finish(self.date, offset, carried_in, self.catalog)?;
        append(&index)?;
        self.disk.sync(&file, &path)?;
        entry.digest.hash = hasher.finalize().into();
        Ok(entry)
    }

    /// Derives every segment, and gives the bytes to `take` in order of symbol.
    fn derive(
        &self,
        staged: BTreeMap<CompactString, Vec<Run>>,
        mut take: impl FnMut(&Piece) -> Result<()>,
    ) -> Result<()> {
        let threads = rayon::current_num_threads().min(MOST_WORKERS);
        let tasks = self.tasks(staged, threads);
        let workers = if tasks.len() > 1 && threads > 1 { threads } else { 0 };
        let bounds = Bounds {
            workers,
            tasks_ahead: workers + 1,
            results_per_task: PIECES_WAITING / (workers + 2),
        };
        let (recycle, spent) = bounded(PIECES_WAITING);
        let work =
            |worker: &mut Option<Worker>, task: Vec<SymbolRuns>, outlet: &mut Outlet<'_, _>| {
                let mut own = worker.take().unwrap_or_else(|| Worker {
                    buffers: SegmentBuffers::new(self.packing),
                    segments: Vec::new(),
                });
                let mut sender = PieceSender { outlet, spent: &spent };
                let done = task
                    .into_iter()
                    .try_for_each(|runs| self.segment(runs, &mut own, &mut sender))
                    .and_then(|()| sender.send(&mut own.buffers.out, &mut own.segments));
                match done {
                    Ok(()) => *worker = Some(own),
                    Err(TaskError::Failed(error)) => drop(outlet.send(Err(error))),
                    Err(TaskError::Stopped) => {}
                }
            };
        firmquote_pipeline::run(bounds, tasks.into_iter(), work, |piece| {
            let mut piece = piece?;
            take(&piece)?;
            piece.bytes.clear();
            let _ = recycle.try_send(piece.bytes);
            Ok(())
        })
    }

    /// Groups thin symbols, so that a task is worth handing to a thread.
    fn tasks(
        &self,
        staged: BTreeMap<CompactString, Vec<Run>>,
        threads: usize,
    ) -> Vec<Vec<SymbolRuns>> {
        let weight = |symbol: &str, runs: &[Run]| {
            let stored = self.stored.iter().filter_map(|log| Some(log.day.find(symbol)?.events));
            stored.chain(runs.iter().map(|run| run.events)).fold(20, u64::saturating_add)
        };
        let total =
            staged.iter().map(|(symbol, runs)| weight(symbol, runs)).fold(0, u64::saturating_add);
        let enough = (total / (2 * threads as u64)).clamp(2_000, 100_000);
        let mut tasks = Vec::new();
        let mut filled = enough;
        for (symbol, runs) in staged {
            if filled >= enough {
                tasks.push(Vec::new());
                filled = 0;
            }
            filled = filled.saturating_add(weight(&symbol, &runs));
            tasks.last_mut().expect("one was pushed").push(SymbolRuns { symbol, staged: runs });
        }
        tasks
    }

    /// The symbol's stored and new events, as runs in order of time.
    fn runs(&self, symbol: &str, mut staged: Vec<Run>) -> Result<Vec<Run>> {
        let mut runs = Vec::new();
        for StoredLog { day, source } in self.stored {
            if let Some(listing) = day.find(symbol) {
                runs.extend(restage(day, listing, *source, self.catalog, self.spool)?);
            }
        }
        runs.retain(|run| !self.read_again.contains(&run.source));
        while let Some(source) = staged.last().map(|run| run.source) {
            let own = staged.split_off(staged.partition_point(|run| run.source < source));
            runs.extend(put_in_order(
                own,
                self.catalog.sources[source as usize].reversed,
                self.spool,
            )?);
        }
        Ok(runs)
    }

    fn segment(
        &self,
        SymbolRuns { symbol, staged }: SymbolRuns,
        worker: &mut Worker,
        sender: &mut PieceSender<'_, '_>,
    ) -> std::result::Result<(), TaskError> {
        let runs = self.runs(&symbol, staged)?;
        let inheritance = Inheritance::of(self.previous, &symbol)?;
        if runs.is_empty() && inheritance.is_empty() {
            return Ok(());
        }
        let over_limit = |limit: OverLimit, place: Option<Place>| {
            let place = place.map(|place| self.catalog.describe(place) + ": ").unwrap_or_default();
            Error::Refused(format!(
                "{}{} on {} is {limit}",
                printable(&place),
                quoted(&symbol),
                self.date
            ))
        };
        let Worker { buffers, segments } = worker;
        let midnight = self.zone.day(self.date).start;
        let mut writer =
            SegmentWriter::new(self.date, midnight, &inheritance, self.day_modifies.clone())
                .map_err(|over| over_limit(over, None))?;
        buffers.out.restart_at(0);
        writer.begin_part(buffers);
        // Sends a part that an event has finished, or reports the limit that the event passed.
        let mut send_or_fail = |outcome, buffers: &mut SegmentBuffers, place| match outcome {
            Ok(_) => sender.send(&mut buffers.out, segments),
            Err(over) => Err(over_limit(over, Some(place)).into()),
        };

        let ranks = Ranks::new(self.catalog, runs.iter().map(|run| run.source));
        let merge = Merge { runs: &runs, ranks: &ranks, spool: self.spool };
        if let [only] = &runs[..]
            && self.links.is_empty()
        {
            merge.single(
                #[inline(always)]
                |entry| match writer.event(buffers, entry, only.source) {
                    Ok(false) => Ok(()),
                    outcome => send_or_fail(
                        outcome,
                        buffers,
                        Place { source: only.source, position: entry.position },
                    ),
                },
            )?;
        } else {
            let mut repeats = RepeatFinder::default();
            merge.by_run(|run, entry| {
                let place = Place { source: runs[run].source, position: entry.position };
                let link = |id| self.links.find((place, entry.event.time), &symbol, id);
                // An earlier commit added this renumbering, which may no longer hold.
                if link(entry.event.new_order_id).is_some() {
                    return Ok(());
                }
                if let Some(first) = repeats.earlier_copy(entry, place)
                    && first.source.max(place.source) >= self.first_checked_source
                {
                    return Err(self.repeated(first, place).into());
                }
                let earlier_id =
                    link(entry.event.order_id).and_then(|link| link.earlier_id.as_ref());
                let renumbering = earlier_id.and_then(|id| writer.ledger.renumbering(id, entry));
                renumbering.iter().chain([entry]).try_for_each(|entry| {
                    match writer.event(buffers, entry, place.source) {
                        Ok(false) => Ok(()),
                        outcome => send_or_fail(outcome, buffers, place),
                    }
                })
            })?;
        }
        writer.end_part(buffers);
        let out = &mut buffers.out;
        segments.push(writer.finish(&symbol, out));
        if out.bytes.len() >= PIECE_BYTES { sender.send(out, segments) } else { Ok(()) }
    }

    fn repeated(&self, a: Place, b: Place) -> Error {
        let [older, newer] = [a.min(b), a.max(b)].map(|place| self.catalog.describe(place));
        let [old, new] = [a.min(b), a.max(b)].map(|it| &self.catalog.sources[it.source as usize]);
        let is_named_alike =
            self.catalog.live_sources().filter(|(_, it)| it.name == old.name).count() > 1;
        let name = if is_named_alike { &hex(&old.file.hash)[..12] } else { &old.name };
        let stored = if old.name == new.name { " in the stored file of that name" } else { "" };
        let fewer = if new.events < old.events {
            format!(", which has {} more", counted(old.events - new.events, "event"))
        } else {
            String::new()
        };
        let joined = if new.format == "fix" && old.format == "fix" {
            "; if it is a resend, ingest the stored file again with `replace`, so that the two are read as one log"
        } else {
            ""
        };
        let message = format!(
            "{newer} repeats the event at {older}{stored}. If the file corrects that one{fewer}, pass \
             `replace = {name}`{joined}; if both events are real, pass `allow_repeats`"
        );
        Error::Refused(printable(&message).into_owned())
    }
}

/// Finds an order event that two sources both hold, by remembering the events of one instant.
/// Phases do not count, since every symbol's file may have them.
#[derive(Default)]
struct RepeatFinder {
    time: Timestamp,
    places: HashMap<u64, Place>,
}

impl RepeatFinder {
    /// Where another source has this very event.
    fn earlier_copy(&mut self, entry: &Entry<'_>, place: Place) -> Option<Place> {
        if self.time != entry.event.time {
            self.time = entry.event.time;
            self.places.clear();
            self.places.shrink_to(16);
        }
        let hash = foldhash::quality::FixedState::default().hash_one(entry.event);
        let first = *self.places.entry(hash).or_insert(place);
        (first.source != place.source && !entry.event.kind.is_status()).then_some(first)
    }
}
