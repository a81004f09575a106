//! A store's events, in the order in which they apply.

use firmquote_model::{Date, EVERY_SYMBOL, Event, Kind, Price, Side, TimeInForce, Timestamp};
use firmquote_replay::Query;
use firmquote_report::columns;
use firmquote_store::Day;

use crate::front::control::{Control, Run};
use crate::front::error::Result;
use crate::front::job::Job;
use crate::front::output::Output;
use crate::front::store::Store;

/// Gives a store's events in the order in which they apply. As CSV, they can be ingested again.
///
/// The orders and halts that are live when the first date begins come first, at its midnight.
#[derive(Clone)]
pub struct Events {
    store: Store,
    query: Query,
    control: Control,
}

row! {
    /// One event, as its source gave it. What the source left out is `None`, or empty text.
    StoredEvent {
        /// When it took effect.
        time: Timestamp,
        /// The symbol, or `*` for a phase of the whole market.
        symbol: String => &str,
        /// What it does.
        kind: Kind,
        /// The order that it names.
        order_id: String => &str,
        /// The order's account.
        account: String => &str,
        /// The order's side.
        side: Option<Side>,
        /// The order's price, or a fill's trade price.
        price: Option<Price>,
        /// What rests after an add or a modify; what a reduce or a fill takes off.
        quantity: Option<u64>,
        /// Whether an added order outlasts midnight.
        is_gtc: bool,
        /// The most that the order shows.
        display_quantity: Option<u64>,
        /// The id that a modify gives the order.
        new_order_id: String => &str,
    }
}

impl StoredEvent {
    pub(super) fn new(symbol: &str, event: &Event<'_>) -> Self {
        Self {
            time: event.time,
            symbol: symbol.to_owned(),
            kind: event.kind,
            order_id: event.order_id.map(|id| id.to_string()).unwrap_or_default(),
            account: event.account.to_owned(),
            side: event.side,
            price: event.price,
            quantity: event.quantity,
            is_gtc: event.time_in_force == TimeInForce::Gtc,
            display_quantity: event.display_quantity,
            new_order_id: event.new_order_id.map(|id| id.to_string()).unwrap_or_default(),
        }
    }
}

impl Store {
    /// Warns of what the sources say beyond their events, which a file of events cannot carry.
    pub(super) fn warn_of_what_events_omit(
        &self,
        query: &Query,
        file: &str,
        run: &Run<'_>,
    ) -> Result<()> {
        self.warn_of_losses(query, &format!("{file} does not carry that mark"), run)?;
        if self.0.source_index()?.makers().dates().any(|date| query.has_date(date)) {
            run.warn(format_args!(
                "sources say which makers are registered, and when they are excused; {file} does \
                 not carry that, so an audit of it may differ"
            ));
        }
        Ok(())
    }
}

impl Events {
    /// Every event of a store.
    pub fn new(store: &Store) -> Self {
        Self { store: store.clone(), query: Query::default(), control: Control::new() }
    }

    filter_methods!();

    run_methods!(StoredEvent);

    /// The job, with a row for each event.
    pub fn job(&self) -> Job<StoredEvent> {
        Job::new(self, &self.control, Self::events)
    }

    fn events(&self, run: &Run<'_>, out: &mut Output<'_, StoredEvent>) -> Result<()> {
        let store = &self.store.0;
        self.store.check_query(&self.query, run)?;
        let days: Vec<_> =
            store.catalog().days.iter().filter(|day| self.query.has_date(day.date)).collect();
        self.store.warn_of_what_events_omit(&self.query, "an export", run)?;
        out.begin(&columns::EVENTS, store.zone());
        let is_wanted = |symbol: &str| symbol == EVERY_SYMBOL || self.query.has_symbol(symbol);
        if let Some(first) = days.first() {
            self.carried_into(first.date, |symbol, event| {
                out.row(|| StoredEvent::new(symbol, event), || columns::event(symbol, event))
            })?;
        }
        run.counting("exporting", days.len() as u64, |count| {
            for day in days {
                store.events(day, is_wanted, |symbol, event| {
                    run.control.stop.check()?;
                    out.row(|| StoredEvent::new(symbol, event), || columns::event(symbol, event))
                })?;
                count(1);
            }
            Ok(())
        })
    }

    /// Gives each order and halt that is carried into a date, as an event at its midnight.
    fn carried_into(
        &self,
        date: Date,
        mut take: impl FnMut(&str, &Event<'_>) -> Result<()>,
    ) -> Result<()> {
        let Some(before) = self.store.0.day_before(date)? else { return Ok(()) };
        let midnight = self.store.0.zone().day(date).start;
        for listing in before.index.iter().filter(|it| self.query.has_symbol(&it.symbol)) {
            let carry = Day::carry(Some(&before), &listing.symbol)?;
            if carry.halted {
                take(&listing.symbol, &Event::bare(midnight, Kind::Halt))?;
            }
            for order in &carry.orders {
                let add = Event {
                    account: order.account,
                    side: Some(order.side),
                    price: Some(order.price),
                    quantity: Some(order.quantity),
                    time_in_force: TimeInForce::Gtc,
                    display_quantity: order.display_quantity,
                    ..Event::on(midnight, Kind::Add, order.id)
                };
                take(&listing.symbol, &add)?;
            }
        }
        Ok(())
    }
}
