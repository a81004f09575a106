//! One symbol's book through one date.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use firmquote_book::Depth;
use firmquote_codec::internal::Checks;
use firmquote_codec::{Carry, Status};
use firmquote_model::{
    Batch, BatchCursor, Change, Date, Entry, Kind, Price, Quantity, Side, Timestamp,
};
use firmquote_replay::internal::{Bindings, LiveFacts, merge_statuses};
use firmquote_replay::{Doubts, Moment, Ongoing};
use firmquote_rules::{Accounts, Obligation, Rulebook};
use firmquote_store::internal::{
    Crossings, DateSources, DayModifies, Inheritance, Losses, Makers, OwnedInheritance,
};
use firmquote_store::{DateFlaws, Ledger, OverLimit};

use crate::accounts::{Brief, NamedAccounts};
use crate::{Publisher, Snapshot, Standing};

/// How many levels of each side a snapshot shows.
const LEVELS: usize = 5;

/// A book with no more events than this is replayed whenever one comes late.
const FEW_EVENTS: u64 = 2_048;
/// In passing, a longer one is replayed only once one in so many of its events is new.
const EVENTS_PER_NEW_ONE: u64 = 16;

/// A rulebook, with what every book needs of it.
pub(crate) struct Rules<'a> {
    pub(crate) book: &'a Rulebook,
    pub(crate) bindings: Bindings<'a>,
    named: NamedAccounts,
}

impl<'a> Rules<'a> {
    pub(crate) fn new(book: &'a Rulebook) -> Arc<Self> {
        Arc::new(Self { book, bindings: Bindings::new(book), named: NamedAccounts::of(book) })
    }
}

/// What all symbols share at an instant.
#[derive(Clone, Copy)]
pub(crate) struct Clock<'c> {
    /// The time of the latest record.
    pub(crate) now: Timestamp,
    pub(crate) last_event: Timestamp,
    pub(crate) sources: &'c DateSources,
    pub(crate) losses: &'c Losses,
    pub(crate) stored_losses: Option<&'c Losses>,
    pub(crate) makers: Option<Makers<'c>>,
    pub(crate) tells_fills_apart: bool,
    pub(crate) is_final: bool,
    pub(crate) is_last: bool,
    pub(crate) is_silent: bool,
    pub(crate) flaws: DateFlaws,
}

/// One symbol's orders and sessions. Events are applied as they come, and are also kept, so that
/// the date can be replayed in order if one comes late.
pub(crate) struct Book<'a> {
    rules: &'a Rulebook,
    shared: Arc<Rules<'a>>,
    pub(crate) symbol: Arc<str>,
    /// The accounts that ever had an order in the symbol. They decide who is bound.
    pub(crate) accounts: BTreeSet<String>,
    /// The accounts that are registered as makers in the symbol on the date. They decide it too.
    pub(crate) registered: BTreeSet<&'a str>,
    /// The names that the symbol has before or after a rename.
    pub(crate) other_names: Vec<String>,
    pub(crate) latest_hole: Option<Date>,
    /// The last phase event on the date before is an `open`.
    pub(crate) was_left_open: bool,
    /// The same for this date, as it was last published.
    is_left_open: bool,
    /// The time of the latest `halt` event before the date.
    pub(crate) halted_since: Timestamp,
    /// On a stored date that is played, each participant's doubts as its audit gives them.
    pub(crate) audited_doubts: BTreeMap<String, Doubts>,
    date: Date,
    /// The orders and the halt with which the date began.
    morning: Ledger,
    /// The date's modifies that state a day validity.
    day_modifies: Arc<DayModifies>,
    events: Batch,
    event_count: u64,
    /// How many events there were at the latest replay.
    replayed_count: u64,
    latest_time: Timestamp,
    /// The fields from `ledger` to `sessions` must be rebuilt from `morning` and `events` before use.
    is_stale: bool,
    ledger: Ledger,
    brief: Brief,
    depth: Depth,
    crossings: Crossings,
    trades: Vec<Timestamp>,
    sessions: Vec<Ongoing<'a>>,
    sequence: u64,
    /// The time of the latest snapshot, and once it is known, until when time alone changes no state.
    published_at: (Timestamp, Option<Timestamp>),
    pub(crate) publisher: Publisher<Snapshot>,
}

impl<'a> Book<'a> {
    pub(crate) fn new(shared: &Arc<Rules<'a>>, symbol: &str) -> Result<Self, OverLimit> {
        let empty = || Ledger::new(Date::MIN, &Carry::default());
        let symbol = Arc::<str>::from(symbol);
        Ok(Self {
            rules: shared.book,
            shared: shared.clone(),
            replayed_count: 0,
            brief: Brief::default(),
            published_at: Default::default(),
            publisher: Publisher::new(Snapshot { symbol: symbol.clone(), ..Snapshot::default() }),
            symbol,
            accounts: BTreeSet::new(),
            registered: BTreeSet::new(),
            other_names: Vec::new(),
            latest_hole: None,
            was_left_open: false,
            is_left_open: false,
            halted_since: Timestamp::default(),
            audited_doubts: BTreeMap::new(),
            day_modifies: Arc::default(),
            date: Date::MIN,
            morning: empty()?,
            events: Batch::default(),
            event_count: 0,
            latest_time: Timestamp::default(),
            is_stale: true,
            ledger: empty()?,
            depth: Depth::default(),
            crossings: Crossings::default(),
            trades: Vec::new(),
            sessions: Vec::new(),
            sequence: 0,
        })
    }

    /// All that the book leaves to the next date.
    pub(crate) fn inheritance(&mut self) -> Result<OwnedInheritance, OverLimit> {
        self.refresh()?;
        Ok(OwnedInheritance::new(&self.ledger.inheritance()))
    }

    /// Begins a date.
    pub(crate) fn begin(
        &mut self,
        date: Date,
        inheritance: &Inheritance<'_>,
    ) -> Result<(), OverLimit> {
        if let Some(halt) = self.statuses()?.iter().rfind(|it| it.kind == Kind::Halt) {
            self.halted_since = halt.time;
        }
        self.was_left_open = std::mem::take(&mut self.is_left_open);
        self.morning = Ledger::inheriting(date, self.rules.zone.day(date).start, inheritance)?;
        self.accounts.extend(inheritance.carry.orders.iter().map(|order| order.account.to_owned()));
        self.day_modifies = Arc::default();
        self.date = date;
        self.rewind();
        Ok(())
    }

    /// Notes that the modify which comes at this position states a day validity.
    pub(crate) fn states_day(&mut self, position: u64) {
        Arc::make_mut(&mut self.day_modifies).add(0, position..=position);
    }

    /// Forgets the date's events.
    pub(crate) fn rewind(&mut self) {
        self.events.clear();
        self.event_count = 0;
        self.replayed_count = 0;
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

    /// Whether any of the accounts ever had an order in the symbol, or is registered in it.
    fn binds(&self, accounts: &Accounts) -> bool {
        *accounts == Accounts::Any && !self.accounts.is_empty()
            || accounts
                .names()
                .any(|name| self.accounts.contains(name) || self.registered.contains(name))
    }

    /// Whether a first order of `account` makes an obligation apply that did not before.
    fn binds_anew(&self, account: &str) -> bool {
        let is_new = |Obligation { symbol, accounts, .. }: &Obligation| {
            symbol.is_none() && accounts.contains(account) && !self.binds(accounts)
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
        // The ledger holds the list only meanwhile, so that it can grow without being copied.
        self.ledger.set_day_modifies(self.day_modifies.clone());
        let applied = self.ledger.apply(entry, 0, |change| implied.push(*change));
        self.ledger.forget_day_modifies();
        let (account, change) = applied?;
        self.brief.update(&self.ledger, &self.shared.named, &[account, change.account]);
        for change in &implied {
            self.change(event.time, change, None);
        }
        // As in an audit, the fill of an unknown order is nobody's trade.
        let trade = event.trade(&change).filter(|_| change.before.is_some());
        self.change(event.time, &change, trade);
        self.trades.extend(trade.map(|_| event.time));
        self.crossings.set(event.time, self.depth.is_crossed());
        Ok(())
    }

    fn change(&mut self, time: Timestamp, change: &Change, trade: Option<(Quantity, Price)>) {
        self.depth.apply(change);
        let account = self.ledger.account(change.account);
        for session in &mut self.sessions {
            session.change(time, account, change, trade);
        }
    }

    /// Whether the book needs a replay that is long beside the events since the last.
    pub(crate) fn is_costly_to_publish(&self) -> bool {
        let new_events = self.event_count - self.replayed_count;
        self.is_stale && self.event_count > FEW_EVENTS + EVENTS_PER_NEW_ONE * new_events
    }

    /// Whether the latest snapshot's states and alerts still hold, if no event has come since.
    pub(crate) fn is_unchanged_at(&mut self, now: Timestamp) -> bool {
        let (then, until) = &mut self.published_at;
        let next_changes = || self.sessions.iter().map(|it| it.next_change(self.date, *then)).min();
        !self.is_stale
            && now < *until.get_or_insert_with(|| next_changes().unwrap_or(Timestamp(i64::MAX)))
    }

    /// If the book is stale, replays the date from its morning, with the events in order of time.
    fn refresh(&mut self) -> Result<(), OverLimit> {
        if !self.is_stale {
            return Ok(());
        }
        self.is_stale = false;
        self.replayed_count = self.event_count;
        // A book that has not begun has no date.
        let midnight = if self.date == Date::MIN {
            Timestamp::default()
        } else {
            self.rules.zone.day(self.date).start
        };
        self.ledger = Ledger::inheriting(self.date, midnight, &self.morning.inheritance())?;
        self.brief = Brief::default();
        self.brief.update(&self.ledger, &self.shared.named, &[]);
        self.depth = Depth::default();
        self.crossings = Crossings::default();
        self.trades.clear();
        self.sessions = Ongoing::all_bound(&self.shared.bindings, &self.symbol, self.date, |own| {
            self.binds(own)
        });
        for (account, order) in self.ledger.live().collect::<Vec<_>>() {
            self.change(
                Timestamp(i64::MIN),
                &Change { account, before: None, after: Some(order) },
                None,
            );
        }
        self.crossings.set(midnight, self.depth.is_crossed());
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
        Ok(self.ledger.head_with(Vec::new()).statuses)
    }

    /// Makes a snapshot the latest, and returns it. `market` are the phase events of `*`.
    pub(crate) fn publish(
        &mut self,
        clock: Clock<'_>,
        market: &[Status],
        similar_symbol: Option<&str>,
    ) -> Result<Arc<Snapshot>, OverLimit> {
        self.refresh()?;
        let Clock { now, is_final, flaws, .. } = clock;
        let (head, conflicts) = self.brief.of(&self.ledger);
        let head = &head;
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
        let began_overnight =
            || self.was_left_open && moment.may_end_an_overnight_session(self.rules);
        if is_final
            && (moment.is_a_hole(self.rules) || began_overnight() || similar_symbol.is_some())
        {
            self.latest_hole = Some(self.date);
        }
        self.is_left_open =
            statuses.iter().rfind(|it| it.kind.is_phase()).is_some_and(|it| it.kind == Kind::Open);
        let live = LiveFacts {
            last_event: clock.last_event,
            sources: clock.sources,
            losses: clock.losses,
            stored_losses: clock.stored_losses,
            makers: clock.makers,
            checks: &Checks { conflicts, crossings: self.crossings.long(), ..Checks::default() },
            trades: &self.trades,
            tells_fills_apart: clock.tells_fills_apart,
            other_names: &self.other_names,
            similar_symbol,
            was_left_open: self.was_left_open,
            halted_since: self.halted_since,
        };
        let standing = |ongoing: &mut Ongoing<'a>| {
            let (mut session, outlook) = ongoing.session_given(&self.symbol, &moment, &live)?;
            if let Some(&doubts) = self.audited_doubts.get(&session.obligation.participant) {
                session.doubts = doubts;
            }
            Some(Standing::new(self.rules, &session, outlook))
        };
        let standings = self.sessions.iter_mut().filter_map(standing).collect();
        self.sequence += 1;
        self.published_at = (now, None);
        let snapshot = Arc::new(Snapshot {
            symbol: self.symbol.clone(),
            sequence: self.sequence,
            time: now,
            is_final,
            is_last: clock.is_last,
            is_silent: clock.is_silent,
            levels: [Side::Buy, Side::Sell].map(|side| self.depth.best(side, LEVELS)),
            standings,
        });
        self.publisher.publish(snapshot.clone());
        Ok(snapshot)
    }
}
