//! One symbol's book through one date.

use std::collections::BTreeSet;
use std::sync::Arc;

use firmquote_book::Depth;
use firmquote_codec::{Carry, Status};
use firmquote_model::{
    Batch, BatchCursor, Change, Date, Entry, Kind, Price, Quantity, Side, Timestamp,
};
use firmquote_replay::internal::{binds, merge_statuses};
use firmquote_replay::{Moment, Ongoing};
use firmquote_rules::{Accounts, Obligation, Rulebook};
use firmquote_store::{DateFlaws, Ledger, OverLimit};

use crate::{Publisher, Snapshot, Standing};

/// How many levels of each side a snapshot shows.
const LEVELS: usize = 5;

/// What all symbols share at an instant.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    pub(crate) now: Timestamp,
    pub(crate) is_final: bool,
    pub(crate) flaws: DateFlaws,
}

/// One symbol's orders and sessions. Events are applied as they come, and are also kept, so that
/// the date can be replayed in order if one comes late.
pub(crate) struct Book<'a> {
    rules: &'a Rulebook,
    pub(crate) symbol: Arc<str>,
    /// The accounts that ever had an order in the symbol. They decide who is bound.
    pub(crate) accounts: BTreeSet<String>,
    pub(crate) latest_hole: Option<Date>,
    date: Date,
    /// The orders and the halt with which the date began.
    morning: Ledger,
    events: Batch,
    event_count: u64,
    latest_time: Timestamp,
    /// `ledger`, `depth` and `sessions` must be rebuilt from `morning` and `events` before use.
    is_stale: bool,
    ledger: Ledger,
    depth: Depth,
    sessions: Vec<Ongoing<'a>>,
    sequence: u64,
    pub(crate) publisher: Publisher<Snapshot>,
}

impl<'a> Book<'a> {
    pub(crate) fn new(rules: &'a Rulebook, symbol: &str) -> Result<Self, OverLimit> {
        let empty = || Ledger::new(Date::MIN, &Carry::default());
        let symbol = Arc::<str>::from(symbol);
        Ok(Self {
            rules,
            publisher: Publisher::new(Snapshot { symbol: symbol.clone(), ..Snapshot::default() }),
            symbol,
            accounts: BTreeSet::new(),
            latest_hole: None,
            date: Date::MIN,
            morning: empty()?,
            events: Batch::default(),
            event_count: 0,
            latest_time: Timestamp::default(),
            is_stale: true,
            ledger: empty()?,
            depth: Depth::default(),
            sessions: Vec::new(),
            sequence: 0,
        })
    }

    /// Begins a date with `carry`, or else with what the last one leaves.
    pub(crate) fn begin(&mut self, date: Date, carry: Option<&Carry<'_>>) -> Result<(), OverLimit> {
        self.refresh()?;
        self.morning = Ledger::new(date, carry.unwrap_or(&self.ledger.carry()))?;
        self.date = date;
        self.rewind();
        Ok(())
    }

    /// Forgets the date's events.
    pub(crate) fn rewind(&mut self) {
        self.events.clear();
        self.event_count = 0;
        self.latest_time = Timestamp::default();
        self.is_stale = true;
    }

    pub(crate) fn event(&mut self, entry: &Entry<'_>) -> Result<(), OverLimit> {
        let event = &entry.event;
        self.events.push(entry);
        if event.kind == Kind::Add && !self.accounts.contains(event.account) {
            self.is_stale |= self.binds_anew(event.account);
            self.accounts.insert(event.account.to_owned());
        }
        self.is_stale |= event.time < self.latest_time;
        self.event_count += 1;
        self.latest_time = self.latest_time.max(event.time);
        if self.is_stale { Ok(()) } else { self.apply(entry) }
    }

    /// Whether any of the accounts ever had an order in the symbol.
    fn had_order(&self, accounts: &Accounts) -> bool {
        self.accounts.iter().any(|name| accounts.contains(name))
    }

    /// Whether a first order of `account` makes an obligation apply that did not before.
    fn binds_anew(&self, account: &str) -> bool {
        let is_new = |obligation: &Obligation| {
            binds(obligation, &self.symbol, |own| own.contains(account))
                && !binds(obligation, &self.symbol, |own| self.had_order(own))
        };
        self.rules.obligations.iter().any(is_new)
    }

    /// Takes the first event of an order that may have been carried in under `earlier_id`.
    pub(crate) fn linked_event(
        &mut self,
        earlier_id: &str,
        entry: &Entry<'_>,
    ) -> Result<(), OverLimit> {
        if let Some(renumbering) = self.morning.renumbering(earlier_id, entry) {
            self.event(&renumbering)?;
        }
        self.event(entry)
    }

    fn apply(&mut self, entry: &Entry<'_>) -> Result<(), OverLimit> {
        let event = &entry.event;
        let mut implied = Vec::new();
        let (_, change) = self.ledger.apply(entry, 0, |change| implied.push(*change))?;
        for change in &implied {
            self.change(event.time, change, None);
        }
        // As in an audit, the fill of an unknown order is nobody's trade.
        let trade = event.trade(&change).filter(|_| change.before.is_some());
        self.change(event.time, &change, trade);
        Ok(())
    }

    fn change(&mut self, time: Timestamp, change: &Change, trade: Option<(Quantity, Price)>) {
        self.depth.apply(change);
        let account = self.ledger.account(change.account);
        for session in &mut self.sessions {
            session.change(time, account, change, trade);
        }
    }

    /// If the book is stale, replays the date from its morning, with the events in order of time.
    fn refresh(&mut self) -> Result<(), OverLimit> {
        if !self.is_stale {
            return Ok(());
        }
        self.is_stale = false;
        self.ledger = Ledger::new(self.date, &self.morning.carry())?;
        self.depth = Depth::default();
        self.sessions =
            Ongoing::all(self.rules, &self.symbol, self.date, |own| self.had_order(own));
        for (account, order) in self.ledger.live().collect::<Vec<_>>() {
            self.change(
                Timestamp(i64::MIN),
                &Change { account, before: None, after: Some(order) },
                None,
            );
        }
        let mut unsorted = std::mem::take(&mut self.events);
        let bytes = unsorted.finish();
        let mut cursor = BatchCursor::default();
        let mut entries: Vec<_> = std::iter::from_fn(|| cursor.next(bytes)).collect();
        entries.sort_by_key(|entry| entry.event.time);
        for entry in &entries {
            self.events.push(entry);
        }
        for entry in &entries {
            self.apply(entry)?;
        }
        Ok(())
    }

    pub(crate) fn statuses(&mut self) -> Result<Vec<Status>, OverLimit> {
        self.refresh()?;
        Ok(self.ledger.head().statuses)
    }

    /// Makes a snapshot the latest, and returns it. `market` are the phase events of `*`.
    pub(crate) fn publish(
        &mut self,
        clock: Clock,
        market: &[Status],
    ) -> Result<Arc<Snapshot>, OverLimit> {
        self.refresh()?;
        let Clock { now, is_final, flaws } = clock;
        let head = &self.ledger.head();
        // A place is the order of arrival, which is all that a live book knows of ties.
        let statuses = &merge_statuses(market, &head.statuses, |place| place);
        let moment = Moment {
            date: self.date,
            now,
            is_final,
            statuses,
            head,
            events: self.event_count,
            flaws,
            latest_hole: self.latest_hole,
        };
        if is_final && moment.is_a_hole(self.rules) {
            self.latest_hole = Some(self.date);
        }
        self.sequence += 1;
        let snapshot = Arc::new(Snapshot {
            symbol: self.symbol.clone(),
            sequence: self.sequence,
            time: now,
            is_final,
            levels: [Side::Buy, Side::Sell].map(|side| self.depth.best(side, LEVELS)),
            standings: self
                .sessions
                .iter_mut()
                .filter_map(|it| it.session(&self.symbol, &moment))
                .map(|(session, outlook)| Standing::new(self.rules, &session, outlook))
                .collect(),
        });
        self.publisher.publish(snapshot.clone());
        Ok(snapshot)
    }
}
