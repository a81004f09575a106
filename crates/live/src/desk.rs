//! All books, kept by one thread.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use firmquote_model::text::quoted;
use firmquote_model::{
    Date, EVERY_SYMBOL, Entry, Event, Flaw, LooseEnd, OrderId, Refusal, SECOND_NS, Sink, SymbolId,
    Timestamp,
};
use firmquote_replay::{Plan, Query, suggestion};
use firmquote_rules::Rulebook;
use firmquote_store::{Aliases, DateFlaws, Day, OverLimit, Store, Symbols};

use crate::book::{Book, Clock};
use crate::{Board, Publisher, Reader, Snapshot};

type Result<T> = std::result::Result<T, Refusal>;

fn fatal(error: impl ToString) -> Refusal {
    Refusal::Fatal(error.to_string())
}

fn over(book: &Book<'_>) -> impl FnOnce(OverLimit) -> Refusal + use<> {
    let symbol = book.symbol.clone();
    move |limit| fatal(format!("{} is {limit}", quoted(&symbol)))
}

/// The books of the symbols in which someone may be bound. It takes events as a [`Sink`].
///
/// An event that comes late is sorted into its date. One of an earlier date cannot be: it counts as
/// a skipped row.
pub struct Desk<'a> {
    rules: &'a Rulebook,
    store: Option<&'a Store>,
    aliases: Aliases<'a>,
    /// The order of the latest loose end, with the id that it has in the store.
    link: Option<(String, &'a str)>,
    query: Query,
    symbols: Symbols,
    /// By the symbol's number. The first is that of `*`.
    books: Vec<Option<Book<'a>>>,
    changed: BTreeSet<usize>,
    directory: Publisher<Vec<Reader<Snapshot>>>,
    directory_is_stale: bool,
    today: Option<(Date, Range<Timestamp>)>,
    now: Timestamp,
    /// The time of the event before, and the second in which all books were last published.
    previous: Timestamp,
    second: i64,
    next_is_late: Option<bool>,
    /// Events so far. It orders those of one instant across files.
    arrivals: u64,
    flaws: BTreeMap<Date, DateFlaws>,
    /// Rows were skipped since the last event, so they may be of the next one's date.
    has_undated_rows: bool,
    open_gap: Option<Timestamp>,
    /// Snapshots since the caller last took them.
    pub published: Vec<Arc<Snapshot>>,
    /// What lost events since the caller last took it: position and description.
    pub losses: Vec<(u64, String)>,
}

impl<'a> Desk<'a> {
    /// A desk for the symbols that `query` wants. A store gives the orders and halts that its
    /// earlier dates leave to the first event's.
    pub fn new(rules: &'a Rulebook, store: Option<&'a Store>, query: Query) -> Result<Self> {
        let roster = store
            .map(|store| Plan::new(store, rules, &query).and_then(|_| store.roster()))
            .transpose()
            .map_err(fatal)?;
        let (changed, today, flaws, published, losses) = Default::default();
        let mut desk = Self {
            rules,
            store,
            aliases: store.map(|store| Aliases::new(store.catalog())).unwrap_or_default(),
            link: None,
            query,
            symbols: Symbols::default(),
            books: vec![Some(Book::new(rules, EVERY_SYMBOL).map_err(fatal)?)],
            changed,
            directory: Publisher::new(Vec::new()),
            directory_is_stale: false,
            today,
            now: Timestamp::default(),
            previous: Timestamp::default(),
            second: 0,
            next_is_late: None,
            arrivals: 0,
            flaws,
            has_undated_rows: false,
            open_gap: None,
            published,
            losses,
        };
        rules
            .obligations
            .iter()
            .flat_map(|it| &it.symbol)
            .try_for_each(|symbol| desk.symbol(symbol).map(drop))?;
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
        if std::mem::replace(&mut self.open_gap, time) != time {
            self.second = 0;
        }
    }

    /// Sets what a date's source is known to lack.
    pub fn set_flaws(&mut self, date: Date, flaws: DateFlaws) {
        self.flaws.insert(date, flaws);
    }

    /// Publishes each book that has changed. Time passes for the others too, so all are published
    /// once in each second of the events' time.
    pub fn publish(&mut self) -> Result<()> {
        self.publish_as(false)
    }

    /// Publishes all books as they stand at the latest event.
    pub fn publish_all(&mut self) -> Result<()> {
        self.second = 0;
        self.publish_as(false)
    }

    /// Publishes the date's results, given that no more of its events will come.
    pub fn finish(&mut self) -> Result<()> {
        self.publish_as(true)
    }

    fn publish_as(&mut self, is_final: bool) -> Result<()> {
        let Some((date, hours)) = &self.today else { return Ok(()) };
        let second = self.now.0 / SECOND_NS;
        let mut changed = std::mem::take(&mut self.changed);
        if std::mem::replace(&mut self.second, second) != second || is_final || changed.contains(&0)
        {
            changed = (1..self.books.len()).collect();
        }
        let mut flaws = self.flaws.get(date).copied().unwrap_or_default();
        flaws.sequence_gaps += u64::from(self.open_gap.is_some_and(|time| hours.contains(&time)));
        let market = self.books[0]
            .as_mut()
            .map(|book| book.statuses().map_err(over(book)))
            .transpose()?
            .unwrap_or_default();
        for at in changed {
            if let Some(book) = &mut self.books[at] {
                self.published.push(
                    book.publish(Clock { now: self.now, is_final, flaws }, &market)
                        .map_err(over(book))?,
                );
            }
        }
        if std::mem::take(&mut self.directory_is_stale) {
            let mut books: Vec<_> = self.books[1..].iter().flatten().collect();
            books.sort_by_key(|book| &book.symbol);
            self.directory
                .publish(Arc::new(books.iter().map(|book| book.publisher.reader()).collect()));
        }
        Ok(())
    }

    fn turn_to(&mut self, date: Date) -> Result<()> {
        self.finish()?;
        let before = self.today.replace((date, self.rules.zone.day(date))).map(|(date, _)| date);
        let Some(before) = before else { return self.bring_in(date) };
        let trades = |date: &Date| self.rules.calendar.trading_hours(*date).is_some();
        let missed = before.plus(1).through(date.plus(-1)).rfind(trades);
        for book in self.books.iter_mut().flatten() {
            book.latest_hole = book.latest_hole.max(missed);
            book.begin(date, None).map_err(over(book))?;
        }
        Ok(())
    }

    /// Begins the first date with what the store leaves to it.
    fn bring_in(&mut self, date: Date) -> Result<()> {
        let earlier = self.store.and_then(|store| {
            Some((store, store.catalog().days.iter().rfind(|day| day.date < date)?))
        });
        let open = |(store, entry): (&'a Store, _)| {
            Ok::<_, firmquote_store::Error>((
                Plan::new(store, self.rules, &self.query)?,
                store.day(entry)?,
            ))
        };
        let earlier = earlier.map(open).transpose().map_err(fatal)?;
        for book in self.books.iter_mut().flatten() {
            let carry =
                Day::carry(earlier.as_ref().map(|(_, day)| day), &book.symbol).map_err(fatal)?;
            if let Some(((plan, _), since)) =
                earlier.as_ref().zip(carry.orders.iter().map(|order| order.since).min())
            {
                book.latest_hole =
                    plan.latest_hole(&book.symbol, since, date.plus(-1)).map_err(fatal)?;
            }
            book.begin(date, Some(&carry)).map_err(over(book))?;
        }
        Ok(())
    }
}

impl Sink for Desk<'_> {
    fn symbol(&mut self, name: &str) -> Result<SymbolId> {
        let id = self.symbols.number(name)?;
        if id.0 as usize == self.books.len() {
            let may_bind = self
                .rules
                .obligations
                .iter()
                .any(|it| it.symbol.as_ref().is_none_or(|symbol| symbol == name));
            let mut book = (may_bind && self.query.has_symbol(name))
                .then(|| Book::new(self.rules, name))
                .transpose()
                .map_err(fatal)?;
            if let Some((book, (date, _))) = book.as_mut().zip(self.today.as_ref()) {
                book.begin(*date, None).map_err(over(book))?;
            }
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
            Some((_, hours)) if hours.contains(&time) => {}
            Some((_, hours)) if time < hours.start => {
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
        (self.now, self.arrivals, self.has_undated_rows) =
            (self.now.max(time), self.arrivals + 1, false);
        let late = self.next_is_late.unwrap_or(time < std::mem::replace(&mut self.previous, time));
        let entry = Entry { event: *event, position: self.arrivals, late };
        let link = self.link.take().filter(|(id, _)| Some(OrderId::new(id)) == event.order_id);
        let Some(Some(book)) = self.books.get_mut(symbol.0 as usize) else { return Ok(()) };
        self.changed.insert(symbol.0 as usize);
        let taken = match link {
            Some((_, earlier_id)) => book.go_on(earlier_id, &entry),
            None => book.event(&entry),
        };
        taken.map_err(|limit| over(book)(limit))
    }

    fn flaw(&mut self, flaw: Flaw, position: u64, time: Option<Timestamp>, detail: &str) {
        if !flaw.loses_events() {
            return;
        }
        self.losses.push((position, detail.to_owned()));
        self.has_undated_rows |= time.is_none() && flaw != Flaw::SequenceGap;
        self.second = 0;
        if let Some(time) = time.or(self.now()) {
            let flaws = self.flaws.entry(self.rules.zone.local(time).0).or_default();
            *if flaw == Flaw::SequenceGap {
                &mut flaws.sequence_gaps
            } else {
                &mut flaws.skipped_rows
            } += 1;
        }
    }

    fn loose_end(&mut self, end: LooseEnd) {
        self.link = self.aliases.earlier_id(&end, None).map(|id| (end.alias.order_id, id));
    }

    fn mark_late(&mut self, is_late: bool) {
        self.next_is_late = Some(is_late);
    }

    fn rewind(&mut self, symbol: SymbolId) {
        self.books.get_mut(symbol.0 as usize).into_iter().flatten().for_each(Book::rewind);
    }
}
