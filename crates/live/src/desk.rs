//! All books, kept by one thread.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use firmquote_model::text::quoted;
use firmquote_model::{
    Date, EVERY_SYMBOL, Entry, Event, Flaw, LooseEnd, OrderId, Refusal, SECOND_NS, Sink, SymbolId,
    Timestamp,
};
use firmquote_replay::internal::binds;
use firmquote_replay::{Plan, Query, suggestion};
use firmquote_rules::Rulebook;
use firmquote_store::{Aliases, DateFlaws, Day, OverLimit, Store, Symbols};

use crate::backlog::Backlog;
use crate::book::{Book, Clock};
use crate::{Board, Publisher, Reader, Snapshot};

type Result<T> = std::result::Result<T, Refusal>;

/// The number of the symbol `*`, whose book holds the phase events of the whole market.
const MARKET: usize = 0;

fn fatal(error: impl ToString) -> Refusal {
    Refusal::Fatal(error.to_string())
}

fn over_limit(book: &Book<'_>, limit: OverLimit) -> Refusal {
    fatal(format!("{} is {limit}", quoted(&book.symbol)))
}

/// The date whose events are being taken.
struct Today {
    date: Date,
    /// From midnight to midnight.
    span: Range<Timestamp>,
}

/// An order that the store knows under another id.
struct Link<'a> {
    order_id: String,
    earlier_id: &'a str,
}

/// The books of the symbols in which someone may be bound. It takes events as a [`Sink`].
///
/// An event that comes late is sorted into its date. One of an earlier date cannot be: it counts as
/// a skipped row.
pub struct Desk<'a> {
    rules: &'a Rulebook,
    store: Option<&'a Store>,
    aliases: Aliases<'a>,
    /// The latest loose end, if the store has its order. It holds for the next event only.
    link: Option<Link<'a>>,
    query: Query,
    symbols: Symbols,
    /// By the symbol's number. A symbol in which nobody can be bound has no book.
    books: Vec<Option<Book<'a>>>,
    /// The books that have had an event since they were last published.
    changed: BTreeSet<usize>,
    /// The list of books that a [`Board`] reads.
    directory: Publisher<Vec<Reader<Snapshot>>>,
    directory_is_stale: bool,
    today: Option<Today>,
    now: Timestamp,
    /// The time of the event that arrived last.
    previous: Timestamp,
    /// The second in which all books were last published, or `None` if they are all due.
    all_published_in: Option<i64>,
    next_is_late: Option<bool>,
    /// How many events have arrived. The count orders those of one instant across files.
    arrivals: u64,
    /// The flaws of today and of later dates. Earlier ones are dropped when the date turns.
    flaws: BTreeMap<Date, DateFlaws>,
    /// Rows were skipped since the last event, so they may be of the next one's date.
    has_undated_rows: bool,
    open_gap: Option<Timestamp>,
    /// The snapshots that the caller has not yet taken, oldest first, with each past date's final
    /// ones.
    ///
    /// A caller that empties the list after each publish gets every snapshot. Otherwise, of those
    /// left over from earlier publishes, only the latest 1,024 are sure to be kept.
    pub published: Vec<Arc<Snapshot>>,
    published_backlog: Backlog,
    /// The position and description of each flaw that lost events, which the caller has not yet
    /// taken.
    ///
    /// The list is bounded as [`published`](Self::published) is. A flaw that is dropped from it
    /// still puts its date's sessions in doubt.
    pub losses: Vec<(u64, String)>,
    losses_backlog: Backlog,
}

impl<'a> Desk<'a> {
    /// How many snapshots have left [`published`](Self::published) without being taken.
    pub fn snapshots_dropped(&self) -> u64 {
        self.published_backlog.dropped
    }

    /// How many entries have left [`losses`](Self::losses) without being taken.
    pub fn losses_dropped(&self) -> u64 {
        self.losses_backlog.dropped
    }

    /// A desk for the symbols that `query` wants. With a store, the desk starts with the orders and
    /// halts that were still in force at the end of the last stored date before its first event.
    pub fn new(rules: &'a Rulebook, store: Option<&'a Store>, query: Query) -> Result<Self> {
        let roster = store
            .map(|store| Plan::new(store, rules, &query).and_then(|_| store.roster()))
            .transpose()
            .map_err(fatal)?;
        let mut desk = Self {
            rules,
            store,
            aliases: store.map(|store| Aliases::new(store.catalog())).unwrap_or_default(),
            link: None,
            query,
            symbols: Symbols::default(),
            books: vec![Some(Book::new(rules, EVERY_SYMBOL).map_err(fatal)?)],
            changed: BTreeSet::new(),
            directory: Publisher::new(Vec::new()),
            directory_is_stale: false,
            today: None,
            now: Timestamp::default(),
            previous: Timestamp::default(),
            all_published_in: None,
            next_is_late: None,
            arrivals: 0,
            flaws: BTreeMap::new(),
            has_undated_rows: false,
            open_gap: None,
            published: Vec::new(),
            published_backlog: Backlog::default(),
            losses: Vec::new(),
            losses_backlog: Backlog::default(),
        };
        for symbol in rules.obligations.iter().flat_map(|obligation| &obligation.symbol) {
            desk.symbol(symbol)?;
        }
        for entry in roster.into_iter().flat_map(|roster| roster.0) {
            let id = desk.symbol(&entry.symbol)?;
            if let Some(book) = &mut desk.books[id.0 as usize] {
                book.accounts.extend(entry.accounts.iter().map(|(name, _)| name.to_string()));
            }
        }
        Ok(desk)
    }

    /// A view for other threads.
    pub fn board(&self) -> Board {
        Board(self.directory.reader())
    }

    /// The time of the latest event, if there has been one.
    pub fn now(&self) -> Option<Timestamp> {
        self.today.as_ref().map(|_| self.now)
    }

    /// Warns of each of the rulebook's accounts that has had no order so far.
    pub fn silent_accounts(&self) -> Vec<String> {
        let books = self.books.iter().flatten();
        let seen: BTreeSet<_> = books.flat_map(|book| &book.accounts).map(String::as_str).collect();
        let wanted = self
            .rules
            .obligations
            .iter()
            .filter(|it| it.symbol.as_ref().is_none_or(|symbol| self.query.has_symbol(symbol)));
        let wanted: BTreeSet<_> = wanted.flat_map(|it| it.accounts.names()).collect();
        let warning = |name: &&str| {
            let nearest = suggestion(name, seen.iter().copied().filter(|it| !it.is_empty()));
            format!("the account {} has had no order so far{nearest}", quoted(name))
        };
        wanted.difference(&seen).map(warning).collect()
    }

    /// Sets the time of the latest gap in sequence numbers that may yet be filled.
    pub fn set_open_gap(&mut self, time: Option<Timestamp>) {
        if time != self.open_gap {
            self.open_gap = time;
            self.all_published_in = None;
        }
    }

    /// Sets what a date's source is known to lack.
    pub fn set_flaws(&mut self, date: Date, flaws: DateFlaws) {
        self.flaws.insert(date, flaws);
    }

    /// Publishes each book that has changed. Time passes for the others too, so all are published
    /// once in each second of the events' time.
    pub fn publish(&mut self) -> Result<()> {
        self.publish_for_caller(false)
    }

    /// Publishes all books as they stand at the latest event.
    pub fn publish_all(&mut self) -> Result<()> {
        self.all_published_in = None;
        self.publish_for_caller(false)
    }

    /// Publishes the date's results, given that no more of its events will come.
    pub fn finish(&mut self) -> Result<()> {
        self.publish_for_caller(true)
    }

    /// Only a publish that the caller asked for may trim the lists. When the date turns by itself,
    /// the caller has had no chance to empty them.
    fn publish_for_caller(&mut self, is_final: bool) -> Result<()> {
        let outcome = self.publish_books(is_final);
        self.published_backlog.trim(&mut self.published);
        self.losses_backlog.trim(&mut self.losses);
        outcome
    }

    fn publish_books(&mut self, is_final: bool) -> Result<()> {
        let Some(today) = &self.today else { return Ok(()) };
        let mut flaws = self.flaws.get(&today.date).copied().unwrap_or_default();
        flaws.sequence_gaps +=
            u64::from(self.open_gap.is_some_and(|time| today.span.contains(&time)));
        let clock = Clock { now: self.now, is_final, flaws };

        let second = Some(self.now.0 / SECOND_NS);
        let mut due = std::mem::take(&mut self.changed);
        if is_final || second != self.all_published_in || due.contains(&MARKET) {
            due = (MARKET + 1..self.books.len()).collect();
        }
        self.all_published_in = second;

        let market = match &mut self.books[MARKET] {
            Some(book) => book.statuses().map_err(|limit| over_limit(book, limit))?,
            None => Vec::new(),
        };
        for at in due {
            if let Some(book) = &mut self.books[at] {
                let snapshot =
                    book.publish(clock, &market).map_err(|limit| over_limit(book, limit))?;
                self.published_backlog.push(&mut self.published, snapshot);
            }
        }
        if self.directory_is_stale {
            self.publish_directory();
        }
        Ok(())
    }

    fn publish_directory(&mut self) {
        let mut books: Vec<_> = self.books[MARKET + 1..].iter().flatten().collect();
        books.sort_by_key(|book| &book.symbol);
        let readers = books.iter().map(|book| book.publisher.reader()).collect();
        self.directory.publish(Arc::new(readers));
        self.directory_is_stale = false;
    }

    /// Publishes the final results of the present date, if there is one, and begins `date`.
    fn turn_to(&mut self, date: Date) -> Result<()> {
        self.publish_books(true)?;
        self.flaws = self.flaws.split_off(&date);
        let ended = self.today.replace(Today { date, span: self.rules.zone.day(date) });
        let Some(ended) = ended else { return self.begin_first_date(date) };
        let is_trading_day = |date: &Date| self.rules.calendar.trading_hours(*date).is_some();
        let latest_missed = ended.date.plus(1).through(date.plus(-1)).rfind(is_trading_day);
        for book in self.books.iter_mut().flatten() {
            book.latest_hole = book.latest_hole.max(latest_missed);
            book.begin(date, None).map_err(|limit| over_limit(book, limit))?;
        }
        Ok(())
    }

    /// Begins the first date with the orders and halts that the store leaves to it.
    fn begin_first_date(&mut self, date: Date) -> Result<()> {
        let mut plan = None;
        let mut day_before = None;
        if let Some(store) = self.store
            && let Some(entry) = store.catalog().days.iter().rfind(|day| day.date < date)
        {
            plan = Some(Plan::new(store, self.rules, &self.query).map_err(fatal)?);
            day_before = Some(store.day(entry).map_err(fatal)?);
        }
        for book in self.books.iter_mut().flatten() {
            let carry = Day::carry(day_before.as_ref(), &book.symbol).map_err(fatal)?;
            if let Some(plan) = &plan
                && let Some(since) = carry.orders.iter().map(|order| order.since).min()
            {
                book.latest_hole =
                    plan.latest_hole(&book.symbol, since, date.plus(-1)).map_err(fatal)?;
            }
            book.begin(date, Some(&carry)).map_err(|limit| over_limit(book, limit))?;
        }
        Ok(())
    }

    /// A book for a new symbol, unless the symbol is not wanted or nobody can ever be bound in it.
    fn open_book(&self, symbol: &str) -> Result<Option<Book<'a>>> {
        // Any account may yet have an order in the symbol.
        let may_bind = self.rules.obligations.iter().any(|it| binds(it, symbol, |_| true));
        if !may_bind || !self.query.has_symbol(symbol) {
            return Ok(None);
        }
        let mut book = Book::new(self.rules, symbol).map_err(fatal)?;
        if let Some(today) = &self.today {
            book.begin(today.date, None).map_err(|limit| over_limit(&book, limit))?;
        }
        Ok(Some(book))
    }
}

impl Sink for Desk<'_> {
    fn symbol(&mut self, name: &str) -> Result<SymbolId> {
        let id = self.symbols.number(name)?;
        if id.0 as usize == self.books.len() {
            let book = self.open_book(name)?;
            self.directory_is_stale |= book.is_some();
            self.books.push(book);
        }
        Ok(id)
    }

    fn event(&mut self, symbol: SymbolId, event: &Event<'_>, position: u64) -> Result<()> {
        Symbols::check(symbol, event)?;
        let time = Timestamp::plausible(event.time.0.into())
            .map_err(|expected| Refusal::Field("timestamp", expected))?;
        match &self.today {
            Some(today) if today.span.contains(&time) => {}
            Some(today) if time < today.span.start => {
                self.flaw(Flaw::SkippedRow, position, None, "its date has already been closed");
                return Ok(());
            }
            _ => {
                let date = self.rules.zone.local(time).0;
                self.turn_to(date)?;
                self.flaws.entry(date).or_default().skipped_rows +=
                    u64::from(self.has_undated_rows);
            }
        }
        self.now = self.now.max(time);
        self.arrivals += 1;
        self.has_undated_rows = false;
        let late = self.next_is_late.unwrap_or(time < self.previous);
        self.previous = time;
        let entry = Entry { event: *event, position: self.arrivals, late };
        let link =
            self.link.take().filter(|link| Some(OrderId::new(&link.order_id)) == event.order_id);
        let Some(Some(book)) = self.books.get_mut(symbol.0 as usize) else { return Ok(()) };
        self.changed.insert(symbol.0 as usize);
        let taken = match link {
            Some(link) => book.linked_event(link.earlier_id, &entry),
            None => book.event(&entry),
        };
        taken.map_err(|limit| over_limit(book, limit))
    }

    fn flaw(&mut self, flaw: Flaw, position: u64, time: Option<Timestamp>, detail: &str) {
        if !flaw.loses_events() {
            return;
        }
        self.losses_backlog.push(&mut self.losses, (position, detail.to_owned()));
        self.has_undated_rows |= time.is_none() && flaw != Flaw::SequenceGap;
        self.all_published_in = None;
        if let Some(time) = time.or(self.now()) {
            let flaws = self.flaws.entry(self.rules.zone.local(time).0).or_default();
            if flaw == Flaw::SequenceGap {
                flaws.sequence_gaps += 1;
            } else {
                flaws.skipped_rows += 1;
            }
        }
    }

    fn loose_end(&mut self, end: LooseEnd) {
        let earlier_id = self.aliases.earlier_id(&end, None);
        self.link = earlier_id.map(|earlier_id| Link { order_id: end.alias.order_id, earlier_id });
    }

    fn mark_late(&mut self, is_late: bool) {
        self.next_is_late = Some(is_late);
    }

    fn rewind(&mut self, symbol: SymbolId) {
        if let Some(Some(book)) = self.books.get_mut(symbol.0 as usize) {
            book.rewind();
        }
    }
}

#[cfg(test)]
mod tests;
