//! Every symbol's tracker, from date to date.

use std::collections::{BTreeMap, BTreeSet};

use firmquote_model::internal::{Due, Loss};
use firmquote_model::{Alias, Date, Timestamp};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::outlet::Today;
use super::tracker::{Saved, Tracker};
use super::{Fate, Item, Name, Output, Place, Report, Scope};
use crate::reading::Result;

/// What one date leaves to the next. The same state always has the same bytes.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct SavedTrackers {
    symbols: BTreeMap<Name, Saved>,
    /// The midnight that ended the date.
    midnight: Timestamp,
}

impl SavedTrackers {
    pub(crate) fn has(&self, symbol: &str) -> bool {
        self.symbols.contains_key(symbol)
    }

    /// Each order's symbol and id, and its session and client id if it has one.
    pub(crate) fn order_ids(&self) -> impl Iterator<Item = (&Name, &str, Option<(&str, &str)>)> {
        self.symbols.iter().flat_map(|(symbol, saved)| {
            saved.orders.ids().map(move |(id, client_id)| (symbol, id, client_id))
        })
    }

    /// Shows what is a loss if the log ends here, each with its source. One with no end lasts.
    pub(crate) fn each_open_loss(&self, show: &mut dyn FnMut(u32, Loss<'_>)) {
        for (symbol, saved) in &self.symbols {
            saved.orders.each_open_loss(symbol, show);
        }
    }
}

/// Every symbol's tracker on one date.
#[derive(Default)]
pub(crate) struct Trackers {
    pub(super) today: Today,
    /// What the date began with.
    morning: SavedTrackers,
    by_symbol: HashMap<Name, Tracker>,
    /// The symbols in which something happens unless a record comes first, and when.
    due: BTreeSet<(Timestamp, Name)>,
}

impl Trackers {
    /// Begins a date, whose first record is at `first`.
    pub(crate) fn open(
        morning: SavedTrackers,
        date: Date,
        first: Place,
        scope: Scope,
        output: &mut dyn Output,
    ) -> Self {
        let today = Today { span: output.zone().day(date), scope, first, has_one_venue: false };
        let mut trackers = Self { today, morning, ..Self::default() };
        for symbol in trackers.morning.symbols.keys().cloned().collect::<Vec<_>>() {
            trackers.begin_again(&symbol, output);
        }
        trackers
    }

    /// Puts a symbol back to where the date began.
    pub(super) fn begin_again(&mut self, symbol: &Name, output: &mut dyn Output) {
        if let Some(due) = self.by_symbol.remove(symbol).and_then(|old| old.next_due()) {
            self.due.remove(&(due, symbol.clone()));
        }
        let Some(saved) = self.morning.symbols.get(symbol) else { return };
        let tracker = Tracker::new(symbol.clone(), saved, &self.today);
        tracker.orders.doubt_carried(symbol, self.morning.midnight, &self.today, output);
        self.due.extend(tracker.next_due().map(|due| (due, symbol.clone())));
        self.by_symbol.insert(symbol.clone(), tracker);
    }

    /// Does some work on a symbol's tracker, and notes when it is next due.
    fn with<T>(&mut self, symbol: &Name, work: impl FnOnce(&mut Tracker, &Today) -> T) -> T {
        let tracker = match self.by_symbol.get_mut(symbol) {
            Some(tracker) => tracker,
            None => {
                let tracker = Tracker::new(symbol.clone(), &Saved::default(), &self.today);
                self.by_symbol.entry(symbol.clone()).or_insert(tracker)
            }
        };
        let before = tracker.next_due();
        let outcome = work(tracker, &self.today);
        let after = tracker.next_due();
        if before != after {
            if let Some(due) = before {
                self.due.remove(&(due, symbol.clone()));
            }
            self.due.extend(after.map(|due| (due, symbol.clone())));
        }
        outcome
    }

    /// Applies an item, after all that is due before it.
    pub(crate) fn take(&mut self, item: &Item, output: &mut dyn Output) -> Result<Fate> {
        self.reach(item.time, output, |_, _| {})?;
        self.with(&item.symbol, |tracker, today| tracker.take(item, today, output))
    }

    /// Does all that is due before `now`, in order of time. `seen` is told of each.
    pub(super) fn reach(
        &mut self,
        now: Timestamp,
        output: &mut dyn Output,
        mut seen: impl FnMut(&Name, Timestamp),
    ) -> Result<()> {
        while let Some((due, symbol)) = self.due.first().filter(|(due, _)| *due < now).cloned() {
            seen(&symbol, due);
            self.with(&symbol, |tracker, today| tracker.fall_due(now, today, output))?;
        }
        Ok(())
    }

    /// Ends the date.
    pub(crate) fn close(&mut self, output: &mut dyn Output) -> Result<SavedTrackers> {
        let midnight = self.today.span.end;
        self.reach(midnight, output, |_, _| {})?;
        let mut symbols = BTreeMap::new();
        for tracker in self.sorted() {
            let saved = tracker.save(&self.today, output);
            if !saved.is_empty() {
                symbols.insert(tracker.symbol.clone(), saved);
            }
        }
        Ok(SavedTrackers { symbols, midnight })
    }

    /// Goes on to the date of `now` in a source that is read alone. Such a source keeps its
    /// instruments from date to date.
    pub(super) fn turn_to(
        &mut self,
        now: Timestamp,
        first: Place,
        output: &mut dyn Output,
    ) -> Result<()> {
        let saved = self.close(output)?;
        let date = output.zone().local(now).0;
        let before =
            std::mem::replace(self, Self::open(saved, date, first, Scope::OneFile, output));
        self.today.has_one_venue = before.today.has_one_venue;
        for (symbol, old) in before.by_symbol {
            self.with(&symbol, |tracker, _| tracker.identities = old.identities);
        }
        Ok(())
    }

    /// Whether the order of a report is live, or has ended today.
    pub(super) fn knows(&self, symbol: &str, report: &Report) -> bool {
        let tracker = self.by_symbol.get(symbol);
        tracker.is_some_and(|it| it.orders.lookup.knows(&report.plain_id(), report))
    }

    /// The starts and expiries that are still to come, sorted.
    pub(super) fn dues(&self) -> Vec<Due> {
        self.sorted().into_iter().flat_map(|it| it.orders.dues(&it.symbol, &self.today)).collect()
    }

    fn sorted(&self) -> Vec<&Tracker> {
        let mut trackers: Vec<_> = self.by_symbol.values().collect();
        trackers.sort_unstable_by_key(|tracker| &tracker.symbol);
        trackers
    }

    /// Shows what is a loss unless more records come, each with its source.
    pub(crate) fn each_open_loss(
        &self,
        now: Timestamp,
        is_last: bool,
        show: &mut dyn FnMut(u32, Loss<'_>),
    ) {
        for tracker in self.sorted() {
            tracker.each_open_loss(now, is_last, &self.today, show);
        }
    }

    /// The live orders that a source which is read apart may go on with under a new id, sorted.
    pub(crate) fn aliases(&self) -> Vec<Alias> {
        let trackers = self.by_symbol.values();
        let mut aliases: Vec<_> = trackers.flat_map(|it| it.orders.aliases(&it.symbol)).collect();
        aliases.sort_unstable();
        aliases
    }
}
