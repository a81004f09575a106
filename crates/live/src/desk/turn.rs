//! Beginning a date with what the one before leaves.

use std::collections::BTreeMap;

use firmquote_model::Date;
use firmquote_replay::internal::{inherited_by_date, was_given_up};
use firmquote_replay::{Plan, Progress, Query};
use firmquote_store::internal::{Inheritance, OwnedInheritance};
use firmquote_store::{Error, Store};

use super::{Desk, Occasion, Result, Today, fatal, over_limit};

impl Desk<'_> {
    /// Publishes the final results of the present date, if there is one, and begins `date`.
    pub(super) fn turn_to(&mut self, date: Date) -> Result<()> {
        self.publish_books(Occasion::Final)?;
        self.flaws = self.flaws.split_off(&date);
        self.now = self.source.turn_to(date).unwrap_or(self.now);
        self.register_makers(date)?;
        let today = Today { date, span: self.rules.zone.day(date), is_over: false };
        match (self.today.replace(today), self.store) {
            (None, Some(store)) => self.begin_from_store(store, date),
            (ended, _) => self.begin_from_books(ended.map_or(date, |ended| ended.date), date),
        }
    }

    /// Tells each book which accounts the store has as its registered makers on `date`.
    fn register_makers(&mut self, date: Date) -> Result<()> {
        let Some(store) = self.store else { return Ok(()) };
        let makers = store.source_index().map_err(fatal)?.makers();
        let accounts = self.shared.bindings.accounts_for_any_symbol();
        for book in self.books.iter_mut().flatten() {
            let is_registered = |account: &&str| makers.is_registered(account, &book.symbol, date);
            book.registered = accounts.iter().copied().filter(is_registered).collect();
        }
        Ok(())
    }

    fn begin_from_books(&mut self, ended: Date, date: Date) -> Result<()> {
        let mut left = BTreeMap::new();
        for book in self.books.iter_mut().flatten() {
            let inheritance = book.inheritance().map_err(|limit| over_limit(book, limit))?;
            left.insert(book.symbol.to_string(), inheritance);
        }
        for day in ended.plus(1).through(date) {
            self.rename_on(day, &mut left);
        }
        let is_trading_day = |date: &Date| self.rules.calendar.trading_hours(*date).is_some();
        let latest_missed = ended.plus(1).through(date.plus(-1)).rfind(is_trading_day);
        for book in self.books.iter_mut().flatten() {
            book.latest_hole = book.latest_hole.max(latest_missed);
            let inheritance =
                left.get(&*book.symbol).map(OwnedInheritance::get).unwrap_or_default();
            book.begin(date, &inheritance).map_err(|limit| over_limit(book, limit))?;
        }
        Ok(())
    }

    /// Moves the orders of each symbol that is renamed on `date` to its new name.
    fn rename_on(&mut self, date: Date, left: &mut BTreeMap<String, OwnedInheritance>) {
        let of = |symbol: &str| left.get(symbol).map(OwnedInheritance::get).unwrap_or_default();
        let mut renamed = BTreeMap::new();
        for rename in self.rules.renames.iter().filter(|rename| rename.on == date) {
            let mut inheritance = if was_given_up(rename, self.rules) {
                Inheritance::default()
            } else {
                of(&rename.to)
            };
            inheritance.take_orders_of(of(&rename.from));
            renamed.insert(rename.to.clone(), OwnedInheritance::new(&inheritance));

            // What is known of the old name's past is now the new name's.
            let old = self.books.iter().flatten().find(|book| *book.symbol == rename.from);
            let past = old.map(|old| (old.accounts.clone(), old.latest_hole));
            let new = self.books.iter_mut().flatten().find(|book| *book.symbol == rename.to);
            if let Some((new, (accounts, latest_hole))) = new.zip(past) {
                new.accounts.extend(accounts);
                new.latest_hole = new.latest_hole.max(latest_hole);
            }
        }
        left.append(&mut renamed);
    }

    /// Begins the first date with the orders and halts that the store leaves to it.
    fn begin_from_store(&mut self, store: &Store, date: Date) -> Result<()> {
        let query = Query { from: Some(date), to: Some(date), ..self.query.clone() };
        let plan = Plan::new(store, self.rules, &query).map_err(fatal)?;
        let day_before = store.day_before(date).map_err(fatal)?;
        let mut renamed = inherited_by_date(store, self.rules, date, |_| true).map_err(fatal)?;
        let renamed = renamed.remove(&date).unwrap_or_default();
        for book in self.books.iter_mut().flatten() {
            let inheritance = match renamed.get(&*book.symbol) {
                Some(inheritance) => inheritance.get(),
                None => Inheritance::of(day_before.as_ref(), &book.symbol).map_err(fatal)?,
            };
            book.begin(date, &inheritance).map_err(|limit| over_limit(book, limit))?;
            book.was_left_open = plan.was_left_open_before(date, &book.symbol).map_err(fatal)?;
            let mut since = inheritance.carry.orders.iter().map(|order| order.since).min();
            if inheritance.carry.halted
                && let Some(halt) =
                    plan.latest_halt(&book.symbol, Date::MIN..date).map_err(fatal)?
            {
                book.halted_since = halt;
                since = since.into_iter().chain([self.rules.zone.local(halt).0]).min();
            }
            if let Some(since) = since {
                book.latest_hole =
                    plan.latest_hole(&book.symbol, since, date.plus(-1)).map_err(fatal)?;
            }
        }
        if self.is_playing {
            self.take_audited_doubts(&plan).map_err(fatal)?;
        }
        Ok(())
    }

    fn take_audited_doubts(&mut self, plan: &Plan<'_>) -> std::result::Result<(), Error> {
        let mut books: BTreeMap<_, _> =
            self.books.iter_mut().flatten().map(|book| (book.symbol.clone(), book)).collect();
        plan.grounds::<Error>(&Progress::default(), |session| {
            if let Some(book) = books.get_mut(session.symbol) {
                book.audited_doubts.insert(session.obligation.participant.clone(), session.doubts);
            }
            Ok(())
        })?;
        Ok(())
    }
}
