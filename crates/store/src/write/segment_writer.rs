//! Deriving one segment from its events and from what the day before left.

use std::collections::BTreeMap;

use compact_str::CompactString;
use firmquote_book::{Order, Orders};
use firmquote_codec::{
    Account, Block, CarriedOrder, Carry, Head, Output, Packing, PartWriter, Place, Status, Tally,
};
use firmquote_model::{Anomaly, Date, Entry, Kind, Quantity, Timestamp, limits};
use foldhash::HashMap;

/// A limit that a segment has passed, and what it limits.
pub(super) struct OverLimit(pub(super) usize, pub(super) &'static str);

/// What the date's index, the catalogue and the roster need to know of a segment.
pub(super) struct Written {
    pub(super) symbol: CompactString,
    pub(super) head: Block,
    pub(super) events: u64,
    pub(super) anomalies: u64,
    /// The times of its first and last event.
    pub(super) span: Option<(Timestamp, Timestamp)>,
    /// The hash of what it leaves to the next date, if anything.
    pub(super) carry: Option<blake3::Hash>,
    pub(super) accounts_with_orders: Vec<CompactString>,
}

#[derive(Default)]
struct Accounts {
    numbers: HashMap<CompactString, u32>,
    /// By number. The names are kept apart from the fields until the head is written.
    all: Vec<(CompactString, Account<'static>)>,
}

impl Accounts {
    #[inline(always)]
    fn number(&mut self, name: &str) -> Result<u32, OverLimit> {
        if name.is_empty() {
            return Ok(0);
        }
        self.numbers.get(name).copied().map_or_else(|| self.add(name), Ok)
    }

    #[cold]
    fn add(&mut self, name: &str) -> Result<u32, OverLimit> {
        let number = self.all.len();
        if number > limits::ACCOUNTS {
            return Err(OverLimit(limits::ACCOUNTS, "accounts"));
        }
        self.numbers.insert(name.into(), number as u32);
        self.all.push((name.into(), Account::default()));
        Ok(number as u32)
    }
}

/// What a thread writes segments with. Between parts it belongs to no segment.
pub(super) struct Tools {
    parts: PartWriter,
    pub(super) out: Output,
}

impl Tools {
    pub(super) fn new(packing: Packing) -> Self {
        Self { parts: PartWriter::new(packing), out: Output::default() }
    }
}

pub(super) struct SegmentWriter {
    date: Date,
    pub(super) head: Head<'static>,
    halted: bool,
    orders: Orders,
    displaced: Vec<Order>,
    accounts: Accounts,
    anomalies: BTreeMap<Anomaly, Tally>,
    events: u64,
    first: Timestamp,
    now: Timestamp,
}

impl SegmentWriter {
    pub(super) fn new(
        date: Date,
        midnight: Timestamp,
        carry: &Carry<'_>,
    ) -> Result<Self, OverLimit> {
        let (mut accounts, mut orders) = (Accounts::default(), Orders::default());
        accounts.add("")?;
        for carried in &carry.orders {
            let account = accounts.number(carried.account)?;
            let known = &mut accounts.all[account as usize].1;
            known.had_orders = true;
            known.carried_since = Some(known.carried_since.unwrap_or(Date::MAX).min(carried.since));
            let CarriedOrder { side, price, quantity, display_quantity, since, .. } = *carried;
            let order = Order {
                account,
                side,
                price,
                quantity,
                display_cap: display_quantity.unwrap_or(Quantity::MAX),
                gtc_since: Some(since),
            };
            orders.rest(carried.id, order, &mut Vec::new());
        }
        Ok(Self {
            date,
            head: Head { halted_at_start: carry.halted, ..Head::default() },
            halted: carry.halted,
            orders,
            displaced: Vec::new(),
            accounts,
            anomalies: BTreeMap::new(),
            events: 0,
            first: midnight,
            now: midnight,
        })
    }

    pub(super) fn begin_part(&mut self, tools: &mut Tools) {
        tools
            .parts
            .begin(self.now, self.orders.iter().map(|(_, order)| (order.account, order.resting())));
    }

    pub(super) fn end_part(&mut self, tools: &mut Tools) {
        self.head.parts.push(tools.parts.finish(&mut tools.out));
    }

    /// Applies the next event, and says whether a finished part waits in `out`.
    #[inline(always)]
    pub(super) fn event(
        &mut self,
        tools: &mut Tools,
        entry: &Entry<'_>,
        source: u32,
    ) -> Result<bool, OverLimit> {
        let is_full = tools.parts.is_full();
        if is_full {
            self.end_part(tools);
            self.begin_part(tools);
        }
        let (event, place) = (&entry.event, Place { source, position: entry.position });
        if self.events == 0 {
            self.first = event.time;
        }
        (self.events, self.now) = (self.events + 1, event.time);
        let account = self.accounts.number(event.account)?;
        let outcome = self.orders.apply(event, account, self.date, &mut self.displaced);
        self.accounts.all[account as usize].1.had_orders |= event.kind == Kind::Add;
        let is_unusual = outcome.anomaly.is_some() | entry.late | (event.kind >= Kind::Clear);
        if is_unusual {
            self.unusual(
                tools,
                event.time,
                event.kind,
                account,
                place,
                [outcome.anomaly, entry.late.then_some(Anomaly::OutOfOrder)],
            )?;
        }
        tools.parts.event(entry, source, (account != 0).then_some(account), &outcome.change);
        if self.orders.count() > limits::LIVE_ORDERS {
            return Err(OverLimit(limits::LIVE_ORDERS, "live orders"));
        }
        Ok(is_full)
    }

    #[cold]
    fn unusual(
        &mut self,
        tools: &mut Tools,
        time: Timestamp,
        kind: Kind,
        account: u32,
        place: Place,
        anomalies: [Option<Anomaly>; 2],
    ) -> Result<(), OverLimit> {
        for order in self.displaced.drain(..) {
            tools.parts.implied(time, &order.removal());
        }
        for anomaly in anomalies.into_iter().flatten() {
            let new = || Tally { anomaly, count: 0, places: Vec::new() };
            let tally = self.anomalies.entry(anomaly).or_insert_with(new);
            tally.count += 1;
            if tally.places.len() < limits::EXAMPLES {
                tally.places.push(place);
            }
            self.accounts.all[account as usize].1.unknown_orders +=
                u64::from(anomaly == Anomaly::UnknownOrder);
        }
        if kind.is_status() {
            if self.head.statuses.len() == limits::STATUS_EVENTS {
                return Err(OverLimit(limits::STATUS_EVENTS, "phase and halt events"));
            }
            self.head.statuses.push(Status { time, kind, place });
            self.halted = kind == Kind::Halt || self.halted && kind != Kind::Resume;
        }
        Ok(())
    }

    /// Writes the carry and the head, once the last part has ended.
    pub(super) fn finish(mut self, symbol: &str, out: &mut Output) -> Written {
        let accounts = &mut self.accounts.all;
        self.orders
            .iter()
            .for_each(|(_, order)| accounts[order.account as usize].1.has_orders_at_end = true);
        let lasting = self.orders.iter().filter_map(|(id, order)| {
            let Order { side, price, quantity, display_cap, .. } = *order;
            let display_quantity = (display_cap != Quantity::MAX).then_some(display_cap);
            let account = &accounts[order.account as usize].0;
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
        let mut carry = Carry { halted: self.halted, orders: lasting.collect() };
        carry.orders.sort_unstable_by_key(|order| order.id);
        let start = out.bytes.len();
        let block = (carry != Carry::default()).then(|| out.value(&carry));
        let carry = block.map(|_| blake3::hash(&out.bytes[start..]));
        let head = Head {
            accounts: accounts
                .iter()
                .map(|(name, account)| Account { name, ..account.clone() })
                .collect(),
            anomalies: self.anomalies.into_values().collect(),
            carry: block,
            ..self.head
        };
        let with_orders = head.accounts.iter().filter(|account| account.had_orders);
        Written {
            symbol: symbol.into(),
            head: out.value(&head),
            events: self.events,
            anomalies: head.anomalies.iter().map(|tally| tally.count).sum(),
            span: (self.events > 0).then_some((self.first, self.now)),
            carry,
            accounts_with_orders: with_orders.map(|account| account.name.into()).collect(),
        }
    }
}
