//! One symbol's book through one date.

use std::collections::BTreeSet;
use std::sync::Arc;

use firmquote_book::Depth;
use firmquote_codec::{Carry, Status};
use firmquote_model::{
    Batch, BatchCursor, Change, Date, Entry, Kind, Price, Quantity, Side, Timestamp,
};
use firmquote_replay::{Moment, Ongoing};
use firmquote_rules::{Obligation, Rulebook};
use firmquote_store::{DateFlaws, Ledger, OverLimit};

use crate::{Publisher, Snapshot, Standing};

const LEVELS: usize = 5;

/// What all symbols share at an instant.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    pub(crate) now: Timestamp,
    pub(crate) is_final: bool,
    pub(crate) flaws: DateFlaws,
}

pub(crate) struct Book<'a> {
    rules: &'a Rulebook,
    pub(crate) symbol: Arc<str>,
    /// Those that ever had an order here, which decide who is bound.
    pub(crate) accounts: BTreeSet<String>,
    pub(crate) latest_hole: Option<Date>,
    date: Date,
    /// The date's beginning and its events, from which it is replayed if one comes late.
    morning: Ledger,
    events: Batch,
    count: u64,
    latest: Timestamp,
    /// The rest must be derived again before it is used.
    is_stale: bool,
    ledger: Ledger,
    depth: Depth,
    sessions: Vec<Ongoing<'a>>,
    sequence: u64,
    pub(crate) publisher: Publisher<Snapshot>,
}

impl<'a> Book<'a> {
    pub(crate) fn new(rules: &'a Rulebook, symbol: &str) -> Result<Self, OverLimit> {
        let (empty, symbol) =
            (|| Ledger::new(Date::MIN, &Carry::default()), Arc::<str>::from(symbol));
        Ok(Self {
            rules,
            publisher: Publisher::new(Snapshot { symbol: symbol.clone(), ..Snapshot::default() }),
            symbol,
            accounts: BTreeSet::new(),
            latest_hole: None,
            date: Date::MIN,
            morning: empty()?,
            events: Batch::default(),
            count: 0,
            latest: Timestamp::default(),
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
        (self.morning, self.date) =
            (Ledger::new(date, carry.unwrap_or(&self.ledger.carry()))?, date);
        self.rewind();
        Ok(())
    }

    pub(crate) fn rewind(&mut self) {
        self.events.clear();
        (self.count, self.latest, self.is_stale) = (0, Timestamp::default(), true);
    }

    pub(crate) fn event(&mut self, entry: &Entry<'_>) -> Result<(), OverLimit> {
        let event = &entry.event;
        self.events.push(entry);
        if event.kind == Kind::Add && !self.accounts.contains(event.account) {
            self.accounts.insert(event.account.to_owned());
            let is_first = self.accounts.len() == 1;
            let binds = |it: &Obligation| {
                it.symbol.is_none()
                    && (is_first || it.accounts.names().any(|name| name == event.account))
            };
            self.is_stale |= self.rules.obligations.iter().any(binds);
        }
        self.is_stale |= event.time < self.latest;
        (self.count, self.latest) = (self.count + 1, self.latest.max(event.time));
        if self.is_stale { Ok(()) } else { self.apply(entry) }
    }

    /// Takes the first event of an order that the morning may have held under `earlier_id`.
    pub(crate) fn go_on(&mut self, earlier_id: &str, entry: &Entry<'_>) -> Result<(), OverLimit> {
        let renumbering = self.morning.renumbering(earlier_id, entry);
        renumbering.iter().chain([entry]).try_for_each(|entry| self.event(entry))
    }

    fn apply(&mut self, entry: &Entry<'_>) -> Result<(), OverLimit> {
        let (event, mut implied) = (&entry.event, Vec::new());
        let (_, change) = self.ledger.apply(entry, 0, |change| implied.push(*change))?;
        implied.iter().for_each(|change| self.change(event.time, change, None));
        let filled = change.before.filter(|_| event.kind == Kind::Fill);
        self.change(
            event.time,
            &change,
            filled.map(|order| (event.quantity.unwrap_or(0), event.price.unwrap_or(order.price))),
        );
        Ok(())
    }

    fn change(&mut self, time: Timestamp, change: &Change, trade: Option<(Quantity, Price)>) {
        self.depth.apply(change);
        let account = self.ledger.account(change.account);
        self.sessions.iter_mut().for_each(|session| session.change(time, account, change, trade));
    }

    fn refresh(&mut self) -> Result<(), OverLimit> {
        if !std::mem::take(&mut self.is_stale) {
            return Ok(());
        }
        (self.ledger, self.depth) =
            (Ledger::new(self.date, &self.morning.carry())?, Depth::default());
        self.sessions = Ongoing::all(self.rules, &self.symbol, self.date, |own| {
            self.accounts.iter().any(|name| own.contains(name))
        });
        for (account, order) in self.ledger.live().collect::<Vec<_>>() {
            self.change(
                Timestamp(i64::MIN),
                &Change { account, before: None, after: Some(order) },
                None,
            );
        }
        let mut unsorted = std::mem::take(&mut self.events);
        let (bytes, mut cursor) = (unsorted.finish(), BatchCursor::default());
        let mut entries: Vec<_> = std::iter::from_fn(|| cursor.next(bytes)).collect();
        entries.sort_by_key(|entry| entry.event.time);
        entries.iter().for_each(|entry| self.events.push(entry));
        entries.iter().try_for_each(|entry| self.apply(entry))
    }

    pub(crate) fn statuses(&mut self) -> Result<Vec<Status>, OverLimit> {
        self.refresh().map(|()| self.ledger.head().statuses)
    }

    /// Makes a snapshot the latest, and returns it. `market` are the phase events of `*`.
    pub(crate) fn publish(
        &mut self,
        clock: Clock,
        market: &[Status],
    ) -> Result<Arc<Snapshot>, OverLimit> {
        self.refresh()?;
        let (Clock { now, is_final, flaws }, head) = (clock, &self.ledger.head());
        let statuses = &mut [market, &head.statuses].concat();
        statuses.sort_by_key(|status| (status.time, status.place));
        let moment = Moment {
            date: self.date,
            now,
            is_final,
            statuses,
            head,
            events: self.count,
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
                .map(Standing::new)
                .collect(),
        });
        self.publisher.publish(snapshot.clone());
        Ok(snapshot)
    }
}
