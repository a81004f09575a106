//! Turning items into events as they arrive, for a log that is still being written.

use std::collections::VecDeque;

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

/// What has arrived and is held back.
#[expect(clippy::large_enum_variant, reason = "every other one is an item")]
enum Held {
    Item(u64, Item),
    Alive(u32, Timestamp),
}

/// Applies one date's items as they come. A late item replays its own symbol's day, unless those
/// that it goes before are still held back.
pub(crate) struct LiveTrackers {
    pub(crate) trackers: Trackers,
    by_symbol: HashMap<Name, Kept>,
    items: u64,
    now: Timestamp,
    /// The items are in order of time.
    held: VecDeque<Held>,
    /// How much may be held back.
    pub(crate) most_held: usize,
}

impl LiveTrackers {
    pub(crate) fn new(trackers: Trackers, most_held: usize) -> Self {
        let (by_symbol, now, held) = Default::default();
        Self { trackers, by_symbol, items: 0, now, held, most_held }
    }

    /// Applies what is held back, but for the last `kept`.
    pub(crate) fn release(&mut self, kept: usize, output: &mut dyn Output) -> Result<()> {
        while self.held.len() > kept {
            match self.held.pop_front() {
                Some(Held::Item(number, item)) => self.apply(number, item, output)?,
                Some(Held::Alive(source, time)) => output.tell(source, Notice::Alive(time)),
                None => {}
            }
        }
        Ok(())
    }

    fn hold(&mut self, number: u64, item: Item) {
        let mut place = self.held.len();
        for (at, held) in self.held.iter().enumerate().rev() {
            match held {
                Held::Item(other, it) if (it.rank(), *other) > (item.rank(), number) => place = at,
                Held::Item(..) => break,
                Held::Alive(..) => {}
            }
        }
        self.held.insert(place, Held::Item(number, item));
    }

    fn take_held(&mut self, number: u64) -> Option<Item> {
        let is_it = |held: &Held| matches!(held, Held::Item(other, _) if *other == number);
        match self.held.remove(self.held.iter().rposition(is_it)?)? {
            Held::Item(_, item) => Some(item),
            Held::Alive(..) => None,
        }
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

    fn apply(&mut self, number: u64, mut item: Item, output: &mut dyn Output) -> Result<()> {
        self.reach(item.time, output)?;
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
        kept.items.insert(at, (number, item));
        if !is_in_order {
            self.replay(&symbol, output)?;
        }
        Ok(())
    }
}

impl Items for LiveTrackers {
    fn push(&mut self, item: Item, output: &mut dyn Output) -> Result<u64> {
        self.items += 1;
        self.hold(self.items, item);
        self.release(self.most_held, output)?;
        Ok(self.items)
    }

    fn alive(&mut self, source: u32, time: Timestamp, output: &mut dyn Output) {
        if self.held.is_empty() {
            output.tell(source, Notice::Alive(time));
        } else {
            self.held.push_back(Held::Alive(source, time));
        }
    }

    fn withdraw(&mut self, symbol: &str, number: u64, output: &mut dyn Output) -> Result<()> {
        if self.take_held(number).is_some() {
            return Ok(());
        }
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
        let reranked = |item| Item { time: rank.0, sequence: Some(rank.1), ..item };
        if let Some(item) = self.take_held(number) {
            self.hold(number, reranked(item));
            return Ok(());
        }
        let Some(kept) = self.by_symbol.get_mut(symbol) else { return Ok(()) };
        let Some(at) = kept.items.iter().rposition(|&(other, _)| other == number) else {
            return Ok(());
        };
        let (_, item) = kept.items.remove(at);
        let at = kept.items.partition_point(|(other, it)| (it.rank(), *other) < (rank, number));
        kept.items.insert(at, (number, reranked(item)));
        self.replay(&symbol.into(), output)
    }
}
