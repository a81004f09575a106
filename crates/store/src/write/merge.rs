//! Merging sorted runs into the order in which their events apply.

use std::cmp::Reverse;
use std::collections::binary_heap::PeekMut;
use std::collections::{BTreeMap, BinaryHeap};

use firmquote_model::{BatchCursor, Entry, Timestamp};

use super::run::Run;
use super::spool::{Extent, Spool};
use crate::{Catalog, Error};

/// How one source's events are ordered when their times are equal.
#[derive(Clone, Copy)]
struct TieBreak {
    /// A source of lower rank goes first.
    rank: u32,
    /// Whether the source was sorted newest first.
    reversed: bool,
}

/// The tie-breaks of some sources, by source number.
pub(crate) struct Ranks(BTreeMap<u32, TieBreak>);

/// What a merge sorts by. The fields are compared from first to last.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct MergeKey {
    time: Timestamp,
    rank: u32,
    position: u64,
}

impl Ranks {
    pub(crate) fn new(catalog: &Catalog, sources: impl Iterator<Item = u32>) -> Self {
        let source = |number: u32| &catalog.sources[number as usize];
        let mut sources: Vec<_> = sources.collect();
        sources.sort_unstable_by_key(|&number| (source(number).precedence(), number));
        sources.dedup();
        let mut ranks = BTreeMap::new();
        for (rank, number) in (0..).zip(sources) {
            ranks.insert(number, TieBreak { rank, reversed: source(number).reversed });
        }
        Self(ranks)
    }
}

struct Reader<'a> {
    blocks: std::slice::Iter<'a, Extent>,
    bytes: Vec<u8>,
    cursor: BatchCursor,
    rank: u32,
    reversed: bool,
}

impl Reader<'_> {
    /// Moves on to the next block if this one is used up, and says whether an entry is left.
    fn fill(&mut self, spool: &Spool) -> Result<bool, Error> {
        if self.cursor.is_done(&self.bytes) {
            let Some(&extent) = self.blocks.next() else { return Ok(false) };
            self.bytes.clear();
            self.cursor = BatchCursor::default();
            spool.get(extent, &mut self.bytes)?;
        }
        Ok(true)
    }

    fn next_key(&mut self, spool: &Spool, by_position: bool) -> Result<Option<MergeKey>, Error> {
        self.fill(spool)?;
        let mut lookahead = self.cursor;
        Ok(lookahead.next(&self.bytes).map(|entry| {
            let position = if self.reversed { !entry.position } else { entry.position };
            let position = if by_position { position } else { 0 };
            MergeKey { time: entry.event.time, rank: self.rank, position }
        }))
    }
}

pub(crate) struct Merge<'a> {
    pub(crate) runs: &'a [Run],
    pub(crate) ranks: &'a Ranks,
    pub(crate) spool: &'a Spool,
}

impl Merge<'_> {
    fn reader<'r>(&self, run: &'r Run) -> Reader<'r> {
        let TieBreak { rank, reversed } = self.ranks.0[&run.source];
        Reader {
            blocks: run.blocks.iter(),
            bytes: Vec::new(),
            cursor: BatchCursor::default(),
            rank,
            reversed,
        }
    }

    /// Visits the entries of a lone run, which needs no merging.
    #[inline(always)]
    pub(crate) fn single<E: From<Error>>(
        &self,
        mut visit: impl FnMut(&Entry<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut reader = self.reader(&self.runs[0]);
        while reader.fill(self.spool)? {
            let mut cursor = reader.cursor;
            cursor.try_for_each(
                &reader.bytes,
                #[inline(always)]
                |entry| visit(entry),
            )?;
            reader.cursor = cursor;
        }
        Ok(())
    }

    /// Visits one symbol's entries, each with the index of its run.
    pub(crate) fn by_run<E: From<Error>>(
        &self,
        visit: impl FnMut(usize, &Entry<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.merge(false, visit)
    }

    /// Visits many symbols' entries, each with the index of its run. Ties within a source go by
    /// position in the source.
    pub(crate) fn by_position<E: From<Error>>(
        &self,
        visit: impl FnMut(usize, &Entry<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.merge(true, visit)
    }

    fn merge<E: From<Error>>(
        &self,
        by_position: bool,
        mut visit: impl FnMut(usize, &Entry<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut readers: Vec<_> = self.runs.iter().map(|run| self.reader(run)).collect();
        let mut heap = BinaryHeap::new();
        for (run, reader) in readers.iter_mut().enumerate() {
            if let Some(key) = reader.next_key(self.spool, by_position)? {
                heap.push(Reverse((key, run)));
            }
        }
        while let Some(mut first) = heap.peek_mut() {
            let Reverse((_, run)) = *first;
            let reader = &mut readers[run];
            if let Some(entry) = reader.cursor.next(&reader.bytes) {
                visit(run, &entry)?;
            }
            match reader.next_key(self.spool, by_position)? {
                Some(key) => first.0.0 = key,
                None => drop(PeekMut::pop(first)),
            }
        }
        Ok(())
    }
}
