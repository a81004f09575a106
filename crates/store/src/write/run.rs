//! A run: staged events of one source, date and symbol.

use std::collections::BTreeMap;

use firmquote_codec as codec;
use firmquote_model::{Batch, BatchCursor, Entry, Timestamp};
use serde::{Deserialize, Serialize};

use super::spool::{Extent, Spool};
use crate::{Catalog, Day, Error, Listing, Result};

/// A block is sealed at this size, a little under a power of two so that its buffer stays one.
const BLOCK_BYTES: usize = (8 << 10) - 256;
/// How much of a run that is out of order is sorted at once.
const SORT_BYTES: usize = 4 << 20;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Run {
    pub(crate) source: u32,
    pub(crate) blocks: Vec<Extent>,
    pub(crate) events: u64,
    first: Timestamp,
    last: Timestamp,
    out_of_order: bool,
}

impl Run {
    /// The times of its first and its last event, in the order of the file.
    pub(crate) fn times(&self) -> [Timestamp; 2] {
        [self.first, self.last]
    }
}

#[derive(Default)]
pub(crate) struct RunWriter {
    run: Run,
    open: Batch,
}

impl RunWriter {
    /// Appends an entry, and returns by how much that changed the bytes held in memory.
    #[inline(always)]
    pub(crate) fn push(&mut self, entry: &Entry<'_>, spool: &Spool) -> Result<isize> {
        let before = self.open.size();
        let run = &mut self.run;
        if run.events == 0 {
            run.first = entry.event.time;
            run.last = entry.event.time;
        }
        run.out_of_order |= entry.event.time < run.last;
        run.last = entry.event.time;
        run.events += 1;
        self.open.push(entry);
        if self.open.size() >= BLOCK_BYTES {
            self.seal(spool)?;
        }
        Ok(self.open.size() as isize - before as isize)
    }

    #[cold]
    fn seal(&mut self, spool: &Spool) -> Result<()> {
        self.run.blocks.push(spool.put(self.open.finish())?);
        self.open.clear();
        Ok(())
    }

    pub(crate) fn finish(mut self, source: u32, spool: &Spool) -> Result<Run> {
        if self.open.size() > 0 {
            self.seal(spool)?;
        }
        Ok(Run { source, ..self.run })
    }
}

/// Turns one source's runs, in the order of its file, into runs that are each in order of time.
/// On a tie, an earlier run goes first.
pub(crate) fn put_in_order(runs: Vec<Run>, reversed: bool, spool: &Spool) -> Result<Vec<Run>> {
    let joined = runs.into_iter().reduce(|mut whole, next| {
        whole.out_of_order |= next.out_of_order || next.first < whole.last;
        whole.blocks.extend(next.blocks);
        Run { events: whole.events + next.events, last: next.last, ..whole }
    });
    let Some(joined) = joined else { return Ok(Vec::new()) };
    if !joined.out_of_order && !reversed {
        return Ok(vec![joined]);
    }
    let mut sorted = Vec::new();
    for piece in joined.blocks.chunks(SORT_BYTES / BLOCK_BYTES) {
        let mut blocks = vec![Vec::new(); piece.len()];
        for (&extent, bytes) in piece.iter().zip(&mut blocks) {
            spool.get(extent, bytes)?;
        }
        let mut entries = Vec::new();
        for bytes in &blocks {
            let mut cursor = BatchCursor::default();
            entries.extend(std::iter::from_fn(|| cursor.next(bytes)));
        }
        if reversed {
            entries.reverse();
            for entry in &mut entries {
                entry.late = false;
            }
        }
        entries.sort_by_key(|entry| entry.event.time);
        let mut writer = RunWriter::default();
        for entry in &entries {
            writer.push(entry, spool)?;
        }
        sorted.push(writer.finish(joined.source, spool)?);
    }
    if reversed {
        sorted.reverse();
    }
    Ok(sorted)
}

/// Stages a stored segment's events again, one run for each source that is still live.
/// `renumbered`, if given, replaces the source number that the segment's events carry.
pub(crate) fn restage(
    day: &Day,
    listing: &Listing,
    renumbered: Option<u32>,
    catalog: &Catalog,
    spool: &Spool,
) -> Result<Vec<Run>> {
    let mut writers = BTreeMap::<u32, RunWriter>::new();
    for part in day.segment(listing)?.parts() {
        let mut spooled: std::result::Result<(), Error> = Ok(());
        let decoded = part.events(|recorded| {
            let number = renumbered.unwrap_or(recorded.source);
            let source = catalog.sources.get(number as usize);
            let source = source.ok_or(codec::Error::Malformed("an event has no source"))?;
            if source.retired.is_none() && spooled.is_ok() {
                spooled = writers.entry(number).or_default().push(&recorded.entry, spool).map(drop);
            }
            Ok(())
        });
        decoded.map_err(|error| day.damage(&listing.symbol, error))?;
        spooled?;
    }
    writers.into_iter().map(|(source, writer)| writer.finish(source, spool)).collect()
}
