//! A symbol's book at given times.

use std::collections::BTreeSet;

use firmquote_model::text::quoted;
use firmquote_model::{Clock, Price, Side, Timestamp};
use firmquote_replay::{Query, book_at, unknown_accounts};
use firmquote_report::columns;
use firmquote_rules::Accounts;

use crate::front::control::{Control, Run};
use crate::front::error::{Error, Result};
use crate::front::job::Job;
use crate::front::output::Output;
use crate::front::store::Store;

/// Gives a symbol's book after all events up to and including each of some times.
#[derive(Clone)]
pub struct Book {
    store: Store,
    symbol: String,
    times: Vec<String>,
    depth: usize,
    accounts: BTreeSet<String>,
    /// The symbol, and the dates that the times must lie within.
    pub(crate) query: Query,
    control: Control,
}

row! {
    /// One price level of a book at one time.
    BookLevel {
        /// When.
        time: Timestamp,
        /// The side.
        side: Side,
        /// Its rank, where 1 is the best.
        level: u64,
        /// The price.
        price: Price,
        /// What rests there, with what icebergs hide.
        quantity: u128,
        /// What is shown there.
        displayed: u128,
        /// How many orders rest there.
        orders: u64,
    }
}

impl Book {
    /// The best ten levels of each side, of every account. Add the times with [`at`](Self::at).
    pub fn new(store: &Store, symbol: impl Into<String>) -> Self {
        let symbol = symbol.into();
        Self {
            store: store.clone(),
            query: Query { symbols: [symbol.clone()].into(), ..Query::default() },
            symbol,
            times: Vec::new(),
            depth: 10,
            accounts: BTreeSet::new(),
            control: Control::new(),
        }
    }

    /// Adds a time, such as `2023-03-01T12:00`. With no offset it is in the store's time zone.
    pub fn at(mut self, time: impl Into<String>) -> Self {
        self.times.push(time.into());
        self
    }

    /// Adds a time that another result gave.
    pub fn at_instant(self, time: Timestamp) -> Self {
        let text = self.store.0.zone().rfc3339(time);
        self.at(text)
    }

    /// Gives so many levels of each side.
    pub fn depth(self, depth: usize) -> Self {
        Self { depth, ..self }
    }

    /// Keeps only this account's orders, and those of any other for which this is called.
    pub fn account(mut self, account: impl Into<String>) -> Self {
        self.accounts.insert(account.into());
        self
    }

    run_methods!(BookLevel);

    /// The job, with a row for each time, side and level.
    pub fn job(&self) -> Job<BookLevel> {
        Job::new(self, &self.control, Self::levels)
    }

    fn levels(&self, run: &Run<'_>, out: &mut Output<'_, BookLevel>) -> Result<()> {
        let store = &self.store.0;
        if self.depth == 0 {
            return Err(Error::usage("`depth` is 0: expected at least 1"));
        }
        self.store.check_query(&self.query, run)?;
        let times = self.instants()?;
        let dates: BTreeSet<_> = times.iter().map(|&time| store.zone().local(time).0).collect();
        let asked =
            Query { from: dates.first().copied(), to: dates.last().copied(), ..self.query.clone() };
        if !times.is_empty() {
            self.store.warn_of_losses(&asked, "the book may be wrong", run)?;
        }
        for date in dates.into_iter().filter(|&date| store.catalog().day(date).is_none()) {
            run.warn(format_args!("the store has no event on {date}"));
        }
        let is_everyone = self.accounts.is_empty() || self.accounts.contains("*");
        let accounts =
            if is_everyone { Accounts::Any } else { Accounts::Named(self.accounts.clone()) };
        run.warn_all(unknown_accounts(&accounts, &store.roster()?));

        out.begin(&columns::BOOK, store.zone());
        for level in book_at(store, &self.symbol, &accounts, &times, self.depth)? {
            let value = || BookLevel {
                time: level.time,
                side: level.side,
                level: level.level,
                price: level.price,
                quantity: level.totals.quantity,
                displayed: level.totals.displayed,
                orders: level.totals.orders,
            };
            out.row(value, || columns::book(&level))?;
        }
        Ok(())
    }

    fn instants(&self) -> Result<Vec<Timestamp>> {
        let zone = self.store.0.zone();
        let mut clock = Clock::new(zone.clone());
        let instant = |text: &String| match clock.parse(text.as_bytes()) {
            Err(expected) => {
                Err(Error::usage(format_args!("`at` is {}: {expected}", quoted(text))))
            }
            Ok(time) if self.query.has_date(zone.local(time).0) => Ok(time),
            Ok(_) => Err(Error::usage(format_args!("`at = {text}` lies outside `from` and `to`"))),
        };
        self.times.iter().map(instant).collect()
    }
}
