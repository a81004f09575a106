//! All books, kept by one thread.

mod sink;
mod turn;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use firmquote_model::text::quoted;
use firmquote_model::{Date, EVERY_SYMBOL, Numbering, Refusal, SECOND_NS, Sink, Timestamp};
use firmquote_replay::{Plan, Query, suggestion};
use firmquote_rules::Rulebook;
use firmquote_store::internal::{DateSources, Inheritance, LiveStrays};
use firmquote_store::{Aliases, DateFlaws, OverLimit, Store, Symbols};

use crate::backlog::Backlog;
use crate::book::{Book, Clock, Rules};
use crate::names::SeenNames;
use crate::source::{FollowedSource, OpenLosses};
use crate::{Board, Publisher, Reader, Snapshot};

type Result<T> = std::result::Result<T, Refusal>;

/// The number of the symbol `*`, whose book holds the phase events of the whole market.
const MARKET: usize = 0;
/// So few books are all published in each second, even in passing.
const FEW_BOOKS: usize = 8;

/// Why books are published.
#[derive(Clone, Copy, PartialEq)]
enum Occasion {
    /// More events are at hand.
    InPassing,
    UpToDate,
    /// No more of the date's events will come.
    Final,
}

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
    /// The latest record is of a later date.
    is_over: bool,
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
    shared: Arc<Rules<'a>>,
    store: Option<&'a Store>,
    is_playing: bool,
    is_silent: bool,
    has_ended: bool,
    aliases: Aliases<'a>,
    /// The latest loose end, if the store has its order. It holds for the next event only.
    link: Option<Link<'a>>,
    query: Query,
    symbols: Symbols,
    names: SeenNames,
    /// By the symbol's number. A symbol in which nobody can be bound has no book.
    books: Vec<Option<Book<'a>>>,
    /// The books that have had an event since they were last published.
    changed: BTreeSet<usize>,
    /// The list of books that a [`Board`] reads.
    directory: Publisher<Vec<Reader<Snapshot>>>,
    directory_is_stale: bool,
    today: Option<Today>,
    /// The time of the latest record of today.
    now: Timestamp,
    last_event: Timestamp,
    /// The time of the event that arrived last.
    previous: Timestamp,
    strays: LiveStrays,
    /// The second in which all books were last published, or `None` if they are all due.
    all_published_in: Option<i64>,
    /// How many seconds since then have passed over the books that they did not change.
    seconds_passed_over: usize,
    next_is_late: Option<bool>,
    /// How many events have arrived. The count orders those of one instant across files.
    arrivals: u64,
    /// The flaws of today and of later dates. Earlier ones are dropped when the date turns.
    flaws: BTreeMap<Date, DateFlaws>,
    source: FollowedSource,
    next_states_day: bool,
    next_is_implied: bool,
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
        let shared = Rules::new(rules);
        let mut desk = Self {
            rules,
            shared: shared.clone(),
            store,
            is_playing: false,
            is_silent: false,
            has_ended: false,
            aliases: store.map(|store| Aliases::new(store.catalog())).unwrap_or_default(),
            link: None,
            query,
            symbols: Symbols::default(),
            names: SeenNames::default(),
            books: vec![Some(Book::new(&shared, EVERY_SYMBOL).map_err(fatal)?)],
            changed: BTreeSet::new(),
            directory: Publisher::new(Vec::new()),
            directory_is_stale: false,
            today: None,
            now: Timestamp::default(),
            last_event: Timestamp::default(),
            previous: Timestamp::default(),
            strays: LiveStrays::default(),
            all_published_in: None,
            seconds_passed_over: 0,
            next_is_late: None,
            arrivals: 0,
            flaws: BTreeMap::new(),
            source: FollowedSource::new(&rules.zone),
            next_states_day: false,
            next_is_implied: false,
            published: Vec::new(),
            published_backlog: Backlog::default(),
            losses: Vec::new(),
            losses_backlog: Backlog::default(),
        };
        for symbol in shared.bindings.named_symbols().collect::<Vec<_>>() {
            desk.symbol(symbol)?;
        }
        for entry in roster.into_iter().flat_map(|roster| roster.0) {
            let id = desk.symbol(&entry.symbol)?;
            if let Some(book) = &mut desk.books[id.0 as usize] {
                book.accounts.extend(entry.accounts.iter().map(|(name, _)| name.to_string()));
            }
        }
        if let Some(store) = store {
            let makers = store.source_index().map_err(fatal)?.makers();
            for symbol in shared.bindings.registered_symbols(makers, Date::MAX) {
                desk.symbol(symbol)?;
            }
        }
        Ok(desk)
    }

    /// A view for other threads.
    pub fn board(&self) -> Board {
        Board(self.directory.reader())
    }

    /// The time of the latest record, if there has been an event.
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
        let mut open = OpenLosses::default();
        open.extend_with_gaps(time.map(|time| time..=time));
        self.set_open_losses(open);
    }

    /// The span of the messages that are missing between the store and a stream of the log.
    #[doc(hidden)]
    pub fn gap_after_store(&self, stream: &Numbering) -> Option<RangeInclusive<Timestamp>> {
        self.store?.catalog().break_before(stream)
    }

    /// Sets all the losses that more of the log may yet undo.
    #[doc(hidden)]
    pub fn set_open_losses(&mut self, open: OpenLosses) {
        if self.source.set_open_losses(open) {
            self.all_published_in = None;
        }
    }

    /// Says that the events to come are those of one of the store's dates. Their sessions then have
    /// the doubts that an audit gives them.
    #[doc(hidden)]
    pub fn play_stored_date(&mut self) {
        self.is_playing = true;
    }

    /// Sets what a date's source is known to lack.
    pub fn set_flaws(&mut self, date: Date, flaws: DateFlaws) {
        self.flaws.insert(date, flaws);
    }

    /// Publishes each book that has changed. Time passes for the others too, so all are published
    /// once in each second of the events' time.
    pub fn publish(&mut self) -> Result<()> {
        self.publish_for_caller(Occasion::UpToDate)
    }

    /// As [`publish`](Self::publish), while more events are at hand. It leaves for later what would
    /// cost far more than the events have: the figures of many idle books, and a long replay.
    #[doc(hidden)]
    pub fn publish_in_passing(&mut self) -> Result<()> {
        self.publish_for_caller(Occasion::InPassing)
    }

    /// Publishes all books as they stand at the latest event.
    pub fn publish_all(&mut self) -> Result<()> {
        self.all_published_in = None;
        self.publish_for_caller(Occasion::UpToDate)
    }

    /// Publishes the date's results, given that no more of its events will come.
    pub fn finish(&mut self) -> Result<()> {
        self.publish_for_caller(Occasion::Final)
    }

    /// Publishes all books for the last time, given that the log has ended but its date may go on. A
    /// session that is not over stays `incomplete`.
    pub fn break_off(&mut self) -> Result<()> {
        self.has_ended = true;
        self.publish_all()
    }

    /// Says whether the log has been silent for too long. Each snapshot then says so too.
    pub fn set_silent(&mut self, is_silent: bool) {
        if self.is_silent != is_silent {
            self.is_silent = is_silent;
            self.all_published_in = None;
        }
    }

    /// Lets time pass by a clock other than the log's, with the orders as they stand. That is no sign
    /// of life, so a session that it closes has the doubts of a feed that stopped.
    pub fn pass_time(&mut self, time: Timestamp) -> Result<()> {
        if self.today.as_ref().is_none_or(|today| time >= today.span.end) {
            self.turn_to(self.rules.zone.local(time).0)?;
        }
        self.now = self.now.max(time);
        Ok(())
    }

    /// Only a publish that the caller asked for may trim the lists. When the date turns by itself,
    /// the caller has had no chance to empty them.
    fn publish_for_caller(&mut self, occasion: Occasion) -> Result<()> {
        let outcome = self.publish_books(occasion);
        self.published_backlog.trim(&mut self.published);
        self.losses_backlog.trim(&mut self.losses);
        outcome
    }

    /// The books to publish. Those that are left for later stay among the changed ones.
    fn take_due(&mut self, occasion: Occasion) -> BTreeSet<usize> {
        let all = MARKET + 1..self.books.len();
        let second = Some(self.now.0 / SECOND_NS);
        let last_second = std::mem::replace(&mut self.all_published_in, second);
        let mut due = std::mem::take(&mut self.changed);
        let is_in_passing = occasion == Occasion::InPassing;
        // Publishing all once in as many seconds as there are books costs one book a second.
        let may_pass_over =
            is_in_passing && all.len() > FEW_BOOKS && self.seconds_passed_over < all.len();
        if occasion == Occasion::Final
            || last_second.is_none()
            || due.contains(&MARKET)
            || second != last_second && !may_pass_over
        {
            self.seconds_passed_over = 0;
            due = all.collect();
        } else if second != last_second {
            self.seconds_passed_over += 1;
            due.extend(all.filter(|&at| {
                self.books[at].as_mut().is_some_and(|it| !it.is_unchanged_at(self.now))
            }));
        }
        let is_left = |&at: &usize| self.books[at].as_ref().is_some_and(Book::is_costly_to_publish);
        if is_in_passing {
            self.changed = due.extract_if(.., is_left).collect();
        }
        due
    }

    fn publish_books(&mut self, occasion: Occasion) -> Result<()> {
        let Some(Today { date, is_over, .. }) = self.today else { return Ok(()) };
        let occasion = if is_over { Occasion::Final } else { occasion };
        let is_final = occasion == Occasion::Final;
        let due = self.take_due(occasion);
        let stored = self.store.map(Store::source_index).transpose().map_err(fatal)?;
        let (sources, losses) = match stored.filter(|_| self.is_playing) {
            Some(index) => (index.dates.get(&date), &index.losses),
            None => self.source.of_date(date),
        };
        let no_sources = DateSources::default();
        let clock = Clock {
            now: self.now,
            last_event: self.last_event,
            sources: sources.unwrap_or(&no_sources),
            losses,
            stored_losses: stored.map(|index| &index.losses),
            makers: stored.map(|index| index.makers()),
            // Only a reader that follows each order's state sorts its records itself.
            tells_fills_apart: self.next_is_late.is_some(),
            is_final,
            is_last: self.has_ended,
            is_silent: self.is_silent,
            flaws: self.flaws.get(&date).copied().unwrap_or_default(),
        };

        let market = match &mut self.books[MARKET] {
            Some(book) => book.statuses().map_err(|limit| over_limit(book, limit))?,
            None => Vec::new(),
        };
        for at in due {
            if let Some(book) = &mut self.books[at] {
                // Events under a name from before or after a rename may be this symbol's too.
                let unused =
                    book.other_names.iter().filter(|it| self.shared.bindings.is_unused(it, date));
                let mut in_use = unused.filter_map(|name| self.names.with_event(name, date));
                let similar_symbol = self.names.similar_to(at, date).or_else(|| in_use.next());
                let snapshot = book
                    .publish(clock, &market, similar_symbol)
                    .map_err(|limit| over_limit(book, limit))?;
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

    /// A book for a new symbol, unless the symbol is not wanted or nobody can ever be bound in it.
    fn open_book(&self, symbol: &str) -> Result<Option<Book<'a>>> {
        let is_wanted =
            self.shared.bindings.names_of(symbol).any(|name| self.query.has_symbol(name));
        if !is_wanted || !self.shared.bindings.may_bind(symbol) {
            return Ok(None);
        }
        let mut book = Book::new(&self.shared, symbol).map_err(fatal)?;
        book.other_names =
            self.shared.bindings.names_of(symbol).skip(1).map(str::to_owned).collect();
        if let Some(today) = &self.today {
            book.begin(today.date, &Inheritance::default())
                .map_err(|limit| over_limit(&book, limit))?;
        }
        Ok(Some(book))
    }
}

#[cfg(test)]
mod tests;
