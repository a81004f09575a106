//! A date's events of all symbols, in the order in which they apply.

use firmquote_model::Event;

use crate::write::{Merge, Ranks, Spool, restage};
use crate::{DayEntry, Disk, Error, Store};

const MEMORY_BYTES: usize = 128 << 20;

impl Store {
    /// Visits the events of one date, for the symbols that `wanted` picks.
    ///
    /// A date that does not fit in memory passes through a temporary file.
    pub fn events<E: From<Error>>(
        &self,
        entry: &DayEntry,
        wanted: impl Fn(&str) -> bool,
        mut visit: impl FnMut(&str, &Event<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let day = self.day(entry)?;
        let spool = Spool::new(MEMORY_BYTES, std::env::temp_dir(), Disk::temporary());
        let mut symbols = Vec::new();
        let mut runs = Vec::new();
        for listing in day.index.iter().filter(|listing| wanted(&listing.symbol)) {
            for run in restage(&day, listing, None, self.catalog(), &spool)? {
                symbols.push(listing.symbol.as_str());
                runs.push(run);
            }
        }
        let ranks = Ranks::new(self.catalog(), runs.iter().map(|run| run.source));
        let merge = Merge { runs: &runs, ranks: &ranks, spool: &spool };
        merge.by_position(|run, entry| visit(symbols[run], &entry.event))
    }
}
