//! One symbol's orders through one date, with all that its segment's head says of them.

use std::collections::BTreeMap;

use compact_str::CompactString;
use firmquote_book::{Order, Orders};
use firmquote_codec::{Account, CarriedOrder, Carry, Head, Place, Status, Tally};
use firmquote_model::text::grouped;
use firmquote_model::{
    Anomaly, Change, Date, Entry, Event, Kind, OrderId, Quantity, Resting, limits,
};
use foldhash::HashMap;

/// A symbol has passed a limit on one date, such as the limit on live orders.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("over the limit of {} {}", grouped(*.0 as u64), .1)]
pub struct OverLimit(usize, &'static str);

/// What a ledger knows of one account.
#[derive(Default)]
struct AccountState {
    name: CompactString,
    /// The account's entry in the segment's head, less `name` and `has_orders_at_end`.
    summary: Account<'static>,
    live_orders: u64,
}

/// Applies a symbol's events, for an ingest or for a live book.
pub struct Ledger {
    date: Date,
    orders: Orders,
    displaced: Vec<Order>,
    numbers: HashMap<CompactString, u32>,
    /// Indexed by account number. Number 0 stands for orders with no account.
    accounts: Vec<AccountState>,
    anomalies: BTreeMap<Anomaly, Tally>,
    statuses: Vec<Status>,
    halted_at_start: bool,
    halted: bool,
}

impl Ledger {
    /// Begins a date with what the one before left.
    pub fn new(date: Date, carry: &Carry<'_>) -> Result<Self, OverLimit> {
        let mut ledger = Self {
            date,
            orders: Orders::default(),
            displaced: Vec::new(),
            numbers: HashMap::default(),
            accounts: vec![AccountState::default()],
            anomalies: BTreeMap::new(),
            statuses: Vec::new(),
            halted_at_start: carry.halted,
            halted: carry.halted,
        };
        for &CarriedOrder { id, account, side, price, quantity, display_quantity, since } in
            &carry.orders
        {
            let account = ledger.number(account)?;
            let AccountState { summary, live_orders, .. } = &mut ledger.accounts[account as usize];
            *live_orders += 1;
            summary.had_orders = true;
            summary.carried_since = Some(summary.carried_since.unwrap_or(Date::MAX).min(since));
            let display_cap = display_quantity.unwrap_or(Quantity::MAX);
            let order =
                Order { account, side, price, quantity, display_cap, gtc_since: Some(since) };
            ledger.orders.rest(id, order, &mut Vec::new());
        }
        Ok(ledger)
    }

    #[inline(always)]
    fn number(&mut self, name: &str) -> Result<u32, OverLimit> {
        if name.is_empty() {
            return Ok(0);
        }
        self.numbers.get(name).copied().map_or_else(|| self.add_account(name), Ok)
    }

    #[cold]
    fn add_account(&mut self, name: &str) -> Result<u32, OverLimit> {
        let number = self.accounts.len();
        if number > limits::ACCOUNTS {
            return Err(OverLimit(limits::ACCOUNTS, "accounts"));
        }
        self.numbers.insert(name.into(), number as u32);
        self.accounts.push(AccountState { name: name.into(), ..AccountState::default() });
        Ok(number as u32)
    }

    /// Applies the next event. Returns the number of the event's account, and the change to the
    /// order that the event names. `implied` is first told of any other order that is removed.
    #[inline(always)]
    pub fn apply(
        &mut self,
        entry: &Entry<'_>,
        source: u32,
        implied: impl FnMut(&Change),
    ) -> Result<(u32, Change), OverLimit> {
        let event = &entry.event;
        let account = self.number(event.account)?;
        let outcome = self.orders.apply(event, account, self.date, &mut self.displaced);
        let Change { before, after, account: owner } = &outcome.change;
        let AccountState { summary, live_orders, .. } = &mut self.accounts[*owner as usize];
        summary.had_orders |= event.kind == Kind::Add;
        *live_orders = live_orders
            .wrapping_add(u64::from(after.is_some()))
            .wrapping_sub(u64::from(before.is_some()));
        // `|` rather than `||`, so that a usual event takes one branch.
        if outcome.anomaly.is_some() | entry.late | (event.kind >= Kind::Clear) {
            let status = Status {
                time: event.time,
                kind: event.kind,
                place: Place { source, position: entry.position },
            };
            self.record_unusual(
                status,
                account,
                [outcome.anomaly, entry.late.then_some(Anomaly::OutOfOrder)],
                implied,
            )?;
        }
        if self.orders.count() > limits::LIVE_ORDERS {
            return Err(OverLimit(limits::LIVE_ORDERS, "live orders"));
        }
        Ok((account, outcome.change))
    }

    /// Records displaced orders, anomalies, phases and halts.
    #[cold]
    fn record_unusual(
        &mut self,
        event: Status,
        account: u32,
        anomalies: [Option<Anomaly>; 2],
        mut implied: impl FnMut(&Change),
    ) -> Result<(), OverLimit> {
        for order in self.displaced.drain(..) {
            let live = &mut self.accounts[order.account as usize].live_orders;
            *live = live.wrapping_sub(1);
            implied(&order.removal());
        }
        for anomaly in anomalies.into_iter().flatten() {
            let tally = self.anomalies.entry(anomaly).or_insert_with(|| Tally {
                anomaly,
                count: 0,
                places: Vec::new(),
            });
            tally.count += 1;
            if tally.places.len() < limits::EXAMPLES {
                tally.places.push(event.place);
            }
            self.accounts[account as usize].summary.unknown_orders +=
                u64::from(anomaly == Anomaly::UnknownOrder);
        }
        if event.kind.is_status() {
            if self.statuses.len() == limits::STATUS_EVENTS {
                return Err(OverLimit(limits::STATUS_EVENTS, "phase and halt events"));
            }
            self.statuses.push(event);
            self.halted = event.kind == Kind::Halt || self.halted && event.kind != Kind::Resume;
        }
        Ok(())
    }

    /// The event that must go before `entry`, if its order is live only under `earlier_id`.
    pub fn renumbering<'a>(&self, earlier_id: &'a str, entry: &Entry<'a>) -> Option<Entry<'a>> {
        let old = OrderId::new(earlier_id);
        let new = entry.event.order_id?;
        let event =
            Event { new_order_id: Some(new), ..Event::on(entry.event.time, Kind::Modify, old) };
        let entry = Entry { event, position: entry.position, late: false };
        (self.orders.contains(old) && !self.orders.contains(new)).then_some(entry)
    }

    /// The live orders with their accounts' numbers, in no fixed order.
    pub fn live(&self) -> impl Iterator<Item = (u32, Resting)> {
        self.orders.iter().map(|(_, order)| (order.account, order.resting()))
    }

    /// The name of an account.
    pub fn account(&self, number: u32) -> &str {
        &self.accounts[number as usize].name
    }

    /// The segment's head so far, without its parts and carry.
    pub fn head(&self) -> Head<'_> {
        Head {
            halted_at_start: self.halted_at_start,
            statuses: self.statuses.clone(),
            accounts: self
                .accounts
                .iter()
                .map(|account| Account {
                    name: &account.name,
                    has_orders_at_end: account.live_orders > 0,
                    ..account.summary.clone()
                })
                .collect(),
            anomalies: self.anomalies.values().cloned().collect(),
            ..Head::default()
        }
    }

    /// The orders and the halt that outlast midnight.
    pub fn carry(&self) -> Carry<'_> {
        let lasting = self.orders.iter().filter_map(|(id, order)| {
            let Order { side, price, quantity, display_cap, .. } = *order;
            let account = self.account(order.account);
            let display_quantity = (display_cap != Quantity::MAX).then_some(display_cap);
            Some(CarriedOrder {
                id,
                account,
                side,
                price,
                quantity,
                display_quantity,
                since: order.gtc_since?,
            })
        });
        let mut orders: Vec<_> = lasting.collect();
        orders.sort_unstable_by_key(|order| order.id);
        Carry { halted: self.halted, orders }
    }
}
