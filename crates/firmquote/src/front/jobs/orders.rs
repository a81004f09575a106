//! Orders from their first event to their last.

use std::collections::BTreeSet;

use firmquote_model::{Date, EVERY_SYMBOL};
use firmquote_replay::internal::{Lives, WhichOrders};
use firmquote_replay::{OrderStep, Query, unknown_accounts};
use firmquote_report::columns;
use firmquote_rules::Accounts;

use crate::front::control::{Control, Run};
use crate::front::error::{Error, Result};
use crate::front::job::Job;
use crate::front::output::Output;
use crate::front::store::Store;

/// Gives the whole life of some orders, across their ids and dates.
///
/// ```no_run
/// use firmquote::{Orders, Store};
///
/// for event in Orders::new(&Store::open("store")?).symbol("SNP").id("A1").run()?.rows() {
///     println!("{} {}", event.step().event, event.source());
/// }
/// # Ok::<(), firmquote::Error>(())
/// ```
#[derive(Clone)]
pub struct Orders {
    store: Store,
    ids: BTreeSet<String>,
    accounts: BTreeSet<String>,
    query: Query,
    control: Control,
}

row! {
    /// One step in an order's life.
    OrderEvent {
        /// The symbol.
        symbol: String => &str,
        /// What happened, and what was left.
        step: OrderStep => &OrderStep,
        /// Where to look it up, such as `orders.csv:17`. Empty for an order that ends at midnight.
        source: String => &str,
    }
}

impl Orders {
    /// No order yet. Choose them with [`id`](Self::id) or [`account`](Self::account). The dates then
    /// choose the orders that are live on one of them.
    pub fn new(store: &Store) -> Self {
        Self {
            store: store.clone(),
            ids: BTreeSet::new(),
            accounts: BTreeSet::new(),
            query: Query::default(),
            control: Control::new(),
        }
    }

    filter_methods!();

    /// Keeps only the orders that ever have this id, or any other for which this is called.
    pub fn id(mut self, id: impl Into<String>) -> Self {
        self.ids.insert(id.into());
        self
    }

    /// Keeps only this account's orders, and those of any other for which this is called.
    pub fn account(mut self, account: impl Into<String>) -> Self {
        self.accounts.insert(account.into());
        self
    }

    run_methods!(OrderEvent);

    /// The job, with a row for each step of each order, in order of time.
    pub fn job(&self) -> Job<OrderEvent> {
        Job::new(self, &self.control, Self::events)
    }

    fn events(&self, run: &Run<'_>, out: &mut Output<'_, OrderEvent>) -> Result<()> {
        let store = &self.store.0;
        if self.ids.is_empty()
            && (self.accounts.is_empty() || self.query.from.is_none() || self.query.to.is_none())
        {
            return Err(Error::usage(
                "expected an `id`, or an `account` with a `date` or with `from` and `to`",
            ));
        }
        self.store.check_query(&self.query, run)?;
        self.store.warn_of_losses(&self.query, "an order may lack some of its events", run)?;
        let roster = store.roster()?;
        let accounts =
            if self.accounts.contains("*") { BTreeSet::new() } else { self.accounts.clone() };
        run.warn_all(unknown_accounts(&Accounts::Named(accounts.clone()), &roster));

        let which = &WhichOrders::Named { ids: self.ids.clone(), accounts };
        let dates = self.query.from.unwrap_or(Date::MIN)..=self.query.to.unwrap_or(Date::MAX);
        let symbols = roster.0.iter().map(|entry| entry.symbol.as_str());
        let mut steps = Vec::new();
        for symbol in
            symbols.filter(|&symbol| symbol != EVERY_SYMBOL && self.query.has_symbol(symbol))
        {
            let lives = Lives {
                store,
                symbol,
                rules: None,
                dates: dates.clone(),
                which,
                stop: &run.control.stop,
            };
            lives.each(|step| steps.push((symbol, step)))?;
        }
        steps.sort_by_key(|(_, step)| step.time);
        if steps.is_empty() {
            run.warn("there is no such order");
        }
        if steps.iter().any(|(_, step)| step.order.is_none()) {
            run.warn("some events name an order that is not live, and are ignored; their rows have no order number");
        }

        out.begin(&columns::ORDERS, store.zone());
        for (symbol, step) in &steps {
            let source =
                step.place.map(|place| store.catalog().describe(place)).unwrap_or_default();
            let value = || OrderEvent {
                symbol: (*symbol).to_owned(),
                step: step.clone(),
                source: source.clone(),
            };
            out.row(value, || columns::order_step(symbol, step, &source))?;
        }
        Ok(())
    }
}
