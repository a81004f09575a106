//! Turning items into events as they arrive, for a log that is still being written.

use firmquote_model::Timestamp;
use foldhash::HashMap;

use super::{Body, Item, Items, Name, Notice, Output, Rank, Trackers};
use crate::reading::Result;

/// One symbol's items of the date, in order of time, each with its number.
#[derive(Default)]
struct Kept {
    items: Vec<(u64, Item)>,
    /// The time of the latest thing that has happened for want of a record.
    fell_due: Option<Timestamp>,
}

/// Applies one date's items at once. A late item replays only its own symbol's day.
pub(crate) struct LiveTrackers {
    pub(crate) trackers: Trackers,
    by_symbol: HashMap<Name, Kept>,
    items: u64,
    now: Timestamp,
}

impl LiveTrackers {
    pub(crate) fn new(trackers: Trackers) -> Self {
        Self { trackers, by_symbol: HashMap::default(), items: 0, now: Timestamp::default() }
    }

    /// Does what is due before `now` for want of a record.
    pub(crate) fn reach(&mut self, now: Timestamp, output: &mut dyn Output) -> Result<()> {
        self.now = self.now.max(now.min(self.trackers.today.span.end));
        self.trackers.reach(self.now, output, |symbol, due| {
            self.by_symbol.entry(symbol.clone()).or_default().fell_due = Some(due);
        })
    }

    /// Applies a symbol's items again, since what an item means depends on those before it.
    fn replay(&mut self, symbol: &Name, output: &mut dyn Output) -> Result<()> {
        output.tell(0, Notice::Rewind(symbol));
        self.trackers.begin_again(symbol, output);
        let kept = self.by_symbol.entry(symbol.clone()).or_default();
        for (_, item) in &kept.items {
            self.trackers.reach(item.time, output, |_, due| kept.fell_due = Some(due))?;
            self.trackers.take(item, output)?;
        }
        self.reach(self.now, output)
    }
}

impl Items for LiveTrackers {
    fn push(&mut self, mut item: Item, output: &mut dyn Output) -> Result<u64> {
        self.reach(item.time, output)?;
        self.items += 1;
        let symbol = item.symbol.clone();
        let kept = self.by_symbol.entry(symbol.clone()).or_default();
        // What gives no event is not worth a replay.
        if let (Body::Denial(_), Some((_, last))) = (&item.body, kept.items.last()) {
            item.time = item.time.max(last.time);
        }
        let at = kept.items.partition_point(|(_, other)| other.rank() <= item.rank());
        let is_in_order = at == kept.items.len() && kept.fell_due.is_none_or(|due| due < item.time);
        if is_in_order {
            self.trackers.take(&item, output)?;
        }
        kept.items.insert(at, (self.items, item));
        if !is_in_order {
            self.replay(&symbol, output)?;
        }
        Ok(self.items)
    }

    fn withdraw(&mut self, symbol: &str, number: u64, output: &mut dyn Output) -> Result<()> {
        let Some(kept) = self.by_symbol.get_mut(symbol) else { return Ok(()) };
        let Some(at) = kept.items.iter().rposition(|&(other, _)| other == number) else {
            return Ok(());
        };
        kept.items.remove(at);
        self.replay(&symbol.into(), output)
    }

    fn rerank(
        &mut self,
        symbol: &str,
        number: u64,
        rank: Rank,
        output: &mut dyn Output,
    ) -> Result<()> {
        let Some(kept) = self.by_symbol.get_mut(symbol) else { return Ok(()) };
        let Some(at) = kept.items.iter().rposition(|&(other, _)| other == number) else {
            return Ok(());
        };
        let (_, item) = kept.items.remove(at);
        let at = kept.items.partition_point(|(other, it)| (it.rank(), *other) < (rank, number));
        kept.items.insert(at, (number, Item { time: rank.0, sequence: Some(rank.1), ..item }));
        self.replay(&symbol.into(), output)
    }
}
