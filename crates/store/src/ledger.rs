//! One symbol's orders through one date, with all that its segment's head says of them.

use std::collections::BTreeMap;
use std::sync::Arc;

use compact_str::CompactString;
use firmquote_book::{Order, Orders, Outcome};
use firmquote_codec::internal::{CarriedConflict, Conflict, ConflictKind, Mention};
use firmquote_codec::{Account, CarriedOrder, Carry, Head, Place, Status, Tally};
use firmquote_model::text::grouped;
use firmquote_model::{
    Anomaly, Change, Date, Entry, Event, Kind, OrderId, Quantity, Resting, TimeInForce, Timestamp,
    limits,
};
use foldhash::HashMap;

use crate::Day;
use crate::catalog::encode;
use crate::conflicts::{Conflicts, Mentions, Occurrence, RepeatedFills, id_after, order_key};
use crate::provenance::DayModifies;

/// A symbol has passed a limit on one date, such as the limit on live orders.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("over the limit of {} {}", grouped(*.0 as u64), .1)]
pub struct OverLimit(usize, &'static str);

/// All that a symbol takes over from the date before.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Inheritance<'a> {
    /// The orders and the halt.
    pub carry: Carry<'a>,
    /// The conflicts on those orders.
    pub conflicts: Vec<CarriedConflict<'a>>,
}

impl<'a> Inheritance<'a> {
    /// What a date, if there is one, leaves to a symbol.
    pub fn of(day: Option<&'a Day>, symbol: &str) -> crate::Result<Self> {
        let Some(day) = day else { return Ok(Self::default()) };
        let Some(segment) = day.segment_of(symbol)? else { return Ok(Self::default()) };
        let (carry, conflicts) =
            segment.carry_with_conflicts().map_err(|error| day.damage(symbol, error))?;
        Ok(Self { carry, conflicts })
    }

    /// Takes over the orders of a symbol that has been renamed to this one. Its halt stays behind.
    pub fn take_orders_of(&mut self, renamed: Self) {
        self.carry.orders.extend(renamed.carry.orders);
        self.carry.orders.sort_by_key(|order| order.id);
        self.carry.orders.dedup_by_key(|order| order.id);
        self.conflicts.extend(renamed.conflicts);
    }

    /// Whether it holds no order and no halt.
    pub fn is_empty(&self) -> bool {
        self.carry == Carry::default()
    }
}

/// An [`Inheritance`] that borrows nothing.
#[derive(Clone, Debug)]
pub struct OwnedInheritance(Vec<u8>);

impl OwnedInheritance {
    /// A copy of `inheritance`.
    pub fn new(inheritance: &Inheritance<'_>) -> Self {
        Self(encode(&(&inheritance.carry, &inheritance.conflicts), Vec::new()))
    }

    /// What it holds.
    pub fn get(&self) -> Inheritance<'_> {
        let (carry, conflicts) = postcard::from_bytes(&self.0).expect("it was written by `new`");
        Inheritance { carry, conflicts }
    }
}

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
    /// The date's first instant, if the ledger was told it.
    midnight: Option<Timestamp>,
    /// `None` if no source has such a modify.
    day_modifies: Option<Arc<DayModifies>>,
    conflicts: Conflicts,
    repeated_fills: RepeatedFills,
    mentions: Mentions,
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
            midnight: None,
            day_modifies: None,
            conflicts: Conflicts::default(),
            repeated_fills: RepeatedFills::default(),
            mentions: Mentions::default(),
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

    /// Begins a date with all that the one before left.
    #[doc(hidden)]
    pub fn inheriting(
        date: Date,
        midnight: Timestamp,
        inheritance: &Inheritance<'_>,
    ) -> Result<Self, OverLimit> {
        let mut ledger = Self::new(date, &inheritance.carry)?;
        ledger.midnight = Some(midnight);
        for &CarriedConflict { order, account, kind, time, place } in &inheritance.conflicts {
            let account = ledger.number(account)?;
            ledger.conflicts.add(Occurrence { account, kind, time, place }, Some(order));
        }
        Ok(ledger)
    }

    /// Tells the ledger which modifies state that their order is a day order.
    #[doc(hidden)]
    pub fn set_day_modifies(&mut self, day_modifies: Arc<DayModifies>) {
        self.day_modifies = (!day_modifies.is_empty()).then_some(day_modifies);
    }

    /// Lets go of that list.
    #[doc(hidden)]
    pub fn forget_day_modifies(&mut self) {
        self.day_modifies = None;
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
        let side = before.map(|order| order.side);
        let may_state_validity =
            (event.time_in_force == TimeInForce::Gtc) | self.day_modifies.is_some();
        // `|` rather than `||`, so that a usual event takes one branch.
        let may_conflict = outcome.anomaly.is_some()
            | (event.kind == Kind::Reduce)
            | (event.kind == Kind::Fill)
            | ((account != 0) & (account != *owner))
            | (event.side.is_some() & side.is_some() & (event.side != side))
            | ((event.kind == Kind::Modify) & may_state_validity)
            | self.conflicts.follows_orders();
        if may_conflict {
            self.check(event, Place { source, position: entry.position }, account, &outcome);
        }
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

    /// Records each way in which an event that has just been applied contradicts its order.
    /// `account` is the one that the event gave.
    #[inline(never)]
    fn check(&mut self, event: &Event<'_>, place: Place, account: u32, outcome: &Outcome) {
        let Change { before, after, account: owner } = outcome.change;
        if outcome.anomaly == Some(Anomaly::UnknownOrder) {
            return self.mentions.add(event, account, place);
        }
        if self.conflicts.follows_orders() {
            self.conflicts.follow(event, after.is_some());
        }
        let Some(id) = event.order_id.filter(|_| event.kind.names_an_order()) else { return };
        let id = id_after(event, id);
        let takes_off =
            matches!(event.kind, Kind::Reduce | Kind::Fill) && event.quantity != Some(0);
        let is_reuse = outcome.anomaly == Some(Anomaly::ReusedId) && !self.restates(event, owner);
        let displaced = self.displaced.last().map_or(owner, |order| order.account);
        let has_other_side = before.zip(event.side).is_some_and(|(order, side)| order.side != side);
        let repeat = match event.kind {
            Kind::Fill => ConflictKind::RepeatedFill,
            _ => ConflictKind::RepeatedReduce,
        };
        let is_alike = |old: &Order| old.account == owner && Some(old.side) == event.side;
        let reuse = match event.kind == Kind::Add && self.displaced.last().is_some_and(is_alike) {
            true => ConflictKind::AddedAgain,
            false => ConflictKind::ReusedId,
        };
        let found = [
            (is_reuse, reuse, displaced),
            (outcome.anomaly == Some(Anomaly::Overfill), ConflictKind::Overfill, owner),
            (takes_off && self.repeated_fills.is_repeat(event, place.source), repeat, owner),
            (has_other_side, ConflictKind::OtherSide, owner),
            (account != 0 && account != owner, ConflictKind::OtherAccount, account),
            (takes_off && self.shows_otherwise(event, id), ConflictKind::OtherDisplay, owner),
            (
                after.is_some() && self.changes_validity(event, id, place),
                ConflictKind::OtherValidity,
                owner,
            ),
        ];
        for (_, kind, other_account) in found.into_iter().filter(|&(applies, ..)| applies) {
            let is_lasting =
                after.is_some() && self.orders.get_mut(id).is_some_and(|it| it.gtc_since.is_some());
            let lasting_order = is_lasting.then(|| order_key(id));
            let occurrence = Occurrence { account: owner, kind, time: event.time, place };
            self.conflicts.add(occurrence, lasting_order);
            if other_account != owner {
                self.conflicts
                    .add(Occurrence { account: other_account, ..occurrence }, lasting_order);
            }
        }
    }

    /// Whether an add only repeats, at midnight, an order that was carried in. An export that
    /// begins on this date does that.
    fn restates(&self, event: &Event<'_>, account: u32) -> bool {
        let is_the_same = |old: &Order| {
            (old.account, Some(old.side), Some(old.price), Some(old.quantity))
                == (account, event.side, event.price, event.quantity)
        };
        event.kind == Kind::Add
            && Some(event.time) == self.midnight
            && self.displaced.last().is_some_and(|old| old.gtc_since.is_some() && is_the_same(old))
    }

    /// Whether a fill or a reduce gives a display quantity that its order cannot have. It may give
    /// the order's limit on what it shows, or what it shows after the event.
    fn shows_otherwise(&mut self, event: &Event<'_>, id: OrderId<'_>) -> bool {
        let Some(stated) = event.display_quantity else { return false };
        self.orders
            .get_mut(id)
            .is_some_and(|order| stated.min(order.quantity) != order.resting().visible)
    }

    /// Whether an event states another validity than its order has. The order then outlasts the
    /// day, as one of its events says, so that the conflict reaches each date that it may bear on.
    fn changes_validity(&mut self, event: &Event<'_>, id: OrderId<'_>, place: Place) -> bool {
        if event.kind == Kind::Add {
            return false;
        }
        let states_gtc = event.time_in_force == TimeInForce::Gtc;
        let states_day = || {
            event.kind == Kind::Modify
                && self
                    .day_modifies
                    .as_ref()
                    .is_some_and(|it| it.contains(place.source, place.position))
        };
        if !states_gtc && !states_day() {
            return false;
        }
        let Some(order) = self.orders.get_mut(id).filter(|it| it.gtc_since.is_some() != states_gtc)
        else {
            return false;
        };
        order.gtc_since.get_or_insert(self.date);
        true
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

    /// How many accounts have a number.
    #[doc(hidden)]
    pub fn account_count(&self) -> u32 {
        self.accounts.len() as u32
    }

    /// An account's entry in the segment's head so far.
    #[doc(hidden)]
    pub fn account_summary(&self, number: u32) -> Account<'_> {
        let AccountState { name, summary, live_orders } = &self.accounts[number as usize];
        Account { name, has_orders_at_end: *live_orders > 0, ..summary.clone() }
    }

    /// The segment's head so far, without its parts and carry.
    pub fn head(&self) -> Head<'_> {
        self.head_with((0..self.account_count()).map(|it| self.account_summary(it)).collect())
    }

    /// The same with other accounts.
    #[doc(hidden)]
    pub fn head_with<'a>(&self, accounts: Vec<Account<'a>>) -> Head<'a> {
        Head {
            halted_at_start: self.halted_at_start,
            statuses: self.statuses.clone(),
            accounts,
            anomalies: self.anomalies.values().cloned().collect(),
            ..Head::default()
        }
    }

    /// The conflicts so far, with those on the orders that were carried in.
    #[doc(hidden)]
    pub fn conflicts(&self) -> Vec<Conflict> {
        self.conflicts.tallies()
    }

    /// The orders that events have named while they were not live.
    #[doc(hidden)]
    pub fn mentions(&self) -> &[Mention] {
        self.mentions.list()
    }

    /// All that the next date takes over.
    #[doc(hidden)]
    pub fn inheritance(&self) -> Inheritance<'_> {
        let conflicts =
            self.conflicts.lasting().map(|(order, Occurrence { account, kind, time, place })| {
                CarriedConflict { order, account: self.account(account), kind, time, place }
            });
        Inheritance { carry: self.carry(), conflicts: conflicts.collect() }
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
