//! Orders from their first event to their last, across their ids and dates.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use firmquote_codec::{self as codec, Place, Segment};
use firmquote_model::{Change, Date, Event, Kind, Price, Quantity, Resting, Side, Stop, Timestamp};
use firmquote_rules::Rulebook;
use firmquote_rules::internal::{Histories, History};
use firmquote_store::internal::Inheritance;
use firmquote_store::{Day, DayEntry, Error, Result, Store};

use crate::sessions::renamed::{Inherited, inherited_by_date};

/// Which orders of a symbol are wanted.
#[derive(Clone, Debug)]
pub enum WhichOrders {
    /// Each that ever has one of these ids, on one of these accounts. An empty set allows any.
    Named {
        /// The ids.
        ids: BTreeSet<String>,
        /// The accounts.
        accounts: BTreeSet<String>,
    },
    /// Each that an event names at one of these places, under this id.
    At(BTreeSet<(Place, String)>),
}

impl WhichOrders {
    fn includes(&self, id: &str, account: &str, place: Option<Place>) -> bool {
        match self {
            Self::Named { ids, accounts } => {
                (ids.is_empty() || ids.contains(id))
                    && (accounts.is_empty() || accounts.contains(account))
            }
            Self::At(events) => place.is_some_and(|place| events.contains(&(place, id.to_owned()))),
        }
    }
}

/// One step in an order's life.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OrderStep {
    /// When it happened.
    pub time: Timestamp,
    /// The order's number among those that were found, from 1. An event that names an order which
    /// is not live has none.
    pub order: Option<u64>,
    /// The kind of its event. Or `expire` for a day order at midnight, or `displace` for an order
    /// whose id is given to another.
    pub event: &'static str,
    /// The id that the order had.
    pub order_id: String,
    /// The id that the event gave it, or nothing.
    pub new_order_id: String,
    /// The order's account.
    pub account: String,
    /// The order's side.
    pub side: Option<Side>,
    /// The order's price. For a fill that gives one, the trade's.
    pub price: Option<Price>,
    /// The quantity that the event gave.
    pub quantity: Option<Quantity>,
    /// What is left of the order afterwards, and how much of that is shown.
    pub left: Option<(Quantity, Quantity)>,
    /// Where the event stands in its source.
    pub place: Option<Place>,
}

/// A live order.
#[derive(Clone)]
struct Life {
    /// It counts the orders that one walk has met.
    serial: u64,
    since: Date,
    account: String,
    resting: Resting,
}

impl Life {
    fn end(
        &self,
        time: Timestamp,
        event: &'static str,
        id: &str,
        place: Option<Place>,
    ) -> OrderStep {
        OrderStep {
            time,
            order: Some(self.serial),
            event,
            order_id: id.to_owned(),
            new_order_id: String::new(),
            account: self.account.clone(),
            side: Some(self.resting.side),
            price: Some(self.resting.price),
            quantity: None,
            left: Some((0, 0)),
            place,
        }
    }
}

/// What is traded, under each name that it has had.
struct Instrument<'a> {
    symbol: &'a str,
    history: Option<&'a History<'a>>,
    /// The orders that it brings along to a new name, on each date on which any is live.
    inherited: BTreeMap<Date, Inherited>,
}

impl Instrument<'_> {
    fn name_on(&self, date: Date) -> &str {
        let mut names = self.history.into_iter().flat_map(|history| &history.0);
        names.find(|(_, dates)| dates.contains(date)).map_or(self.symbol, |(name, _)| name)
    }

    fn inheritance_on(&self, date: Date) -> Option<Inheritance<'_>> {
        Some(self.inherited.get(&date)?.get(self.name_on(date))?.get())
    }
}

/// Follows every order of an instrument from one date on. Two walks from the same date give each order
/// the same serial number.
struct Walk<'a> {
    store: &'a Store,
    instrument: &'a Instrument<'a>,
    days: &'a [DayEntry],
    live: BTreeMap<String, Life>,
    serials: u64,
}

impl<'a> Walk<'a> {
    fn new(store: &'a Store, instrument: &'a Instrument<'a>, first: Date) -> Result<Self> {
        let days = &store.catalog().days;
        let (earlier, days) = days.split_at(days.partition_point(|day| day.date < first));
        let before = earlier.last().map(|entry| store.day(entry)).transpose()?;
        let first = days.first().map_or(first, |day| day.date);
        let carry = match instrument.inheritance_on(first) {
            Some(inheritance) => inheritance.carry,
            None => Day::carry(before.as_ref(), instrument.name_on(first))?,
        };
        let mut live = BTreeMap::new();
        for (serial, order) in (0..).zip(carry.orders) {
            let resting =
                Resting::new(order.side, order.price, order.quantity, order.display_quantity);
            let life =
                Life { serial, since: order.since, account: order.account.to_owned(), resting };
            live.insert(order.id.to_string(), life);
        }
        Ok(Self { store, instrument, days, serials: live.len() as u64, live })
    }

    /// Goes through the next date. Each step comes with the date on which its order was added.
    fn next_date(&mut self, visit: &mut dyn FnMut(OrderStep, Date)) -> Result<()> {
        let Some(entry) = self.days.split_off_first() else { return Ok(()) };
        let day = self.store.day(entry)?;
        let instrument = self.instrument;
        let symbol = instrument.name_on(entry.date);
        let inheritance = instrument.inheritance_on(entry.date);
        let derived = inheritance.map(|it| self.store.derive(&day, symbol, &it)).transpose()?;
        let segment = match &derived {
            Some(derived) => Some(derived.open()),
            None => day.segment_of(symbol)?,
        };
        let Some(segment) = segment else { return Ok(()) };
        self.read(&segment, entry.date, visit).map_err(|error| day.damage(symbol, error))
    }

    fn read(
        &mut self,
        segment: &Segment<'_>,
        date: Date,
        visit: &mut dyn FnMut(OrderStep, Date),
    ) -> codec::Result<()> {
        for part in segment.parts() {
            part.events_with_changes::<codec::Error>(|recorded, change| {
                self.apply(&recorded.entry.event, change, recorded.place(), date, visit);
                Ok(())
            })?;
        }
        let lasting: BTreeSet<_> =
            segment.carry()?.orders.iter().map(|it| it.id.to_string()).collect();
        let midnight = self.store.zone().day(date).end;
        for (id, life) in self.live.extract_if(.., |id, _| !lasting.contains(id)) {
            visit(life.end(midnight, "expire", &id, None), life.since);
        }
        Ok(())
    }

    fn apply(
        &mut self,
        event: &Event<'_>,
        change: &Change,
        place: Place,
        date: Date,
        visit: &mut dyn FnMut(OrderStep, Date),
    ) {
        if event.kind == Kind::Clear {
            for (id, life) in std::mem::take(&mut self.live) {
                visit(life.end(event.time, Kind::Clear.name(), &id, Some(place)), life.since);
            }
        }
        let Some(id) = event.order_id.filter(|_| event.kind.names_an_order()) else { return };
        let order_id = id.to_string();
        let life = match (event.kind, change.after) {
            (Kind::Add, Some(resting)) => {
                self.serials += 1;
                Some(Life {
                    serial: self.serials - 1,
                    since: date,
                    account: event.account.to_owned(),
                    resting,
                })
            }
            _ => self.live.remove(&order_id),
        };
        let resting = change.after.or(change.before);
        let step = OrderStep {
            time: event.time,
            order: life.as_ref().map(|it| it.serial),
            event: event.kind.name(),
            new_order_id: event
                .new_order_id
                .filter(|_| event.kind == Kind::Modify)
                .map(|id| id.to_string())
                .unwrap_or_default(),
            order_id,
            account: life.as_ref().map_or(event.account, |it| &it.account).to_owned(),
            side: resting.map(|it| it.side).or(event.side),
            price: event
                .price
                .filter(|_| event.kind == Kind::Fill)
                .or(resting.map(|it| it.price))
                .or(event.price),
            quantity: event.quantity,
            left: life
                .as_ref()
                .map(|_| change.after.map_or((0, 0), |it| (it.quantity, it.visible))),
            place: Some(place),
        };
        let since = life.as_ref().map_or(date, |it| it.since);
        if let Some((life, resting)) = life.zip(change.after) {
            let id = if step.new_order_id.is_empty() { &step.order_id } else { &step.new_order_id };
            if let Some(displaced) = self.live.insert(id.clone(), Life { resting, ..life }) {
                visit(displaced.end(event.time, "displace", id, Some(place)), displaced.since);
            }
        }
        visit(step, since);
    }

    fn has_date_up_to(&self, last: Date) -> bool {
        self.days.first().is_some_and(|next| next.date <= last)
    }
}

/// The whole lives of the wanted orders that are live on some of these dates.
pub struct Lives<'a> {
    /// The store.
    pub store: &'a Store,
    /// The symbol, as it is called on the first of the dates.
    pub symbol: &'a str,
    /// With a rulebook, orders are followed across its renames.
    pub rules: Option<&'a Rulebook>,
    /// The dates.
    pub dates: RangeInclusive<Date>,
    /// The orders.
    pub which: &'a WhichOrders,
    /// Ends the search early.
    pub stop: &'a Stop,
}

impl Lives<'_> {
    fn is_wanted(&self, step: &OrderStep) -> bool {
        let mut ids = [&step.order_id, &step.new_order_id].into_iter().filter(|id| !id.is_empty());
        ids.any(|id| self.which.includes(id, &step.account, step.place))
    }

    fn check_stop(&self) -> Result<()> {
        self.stop.check().map_err(|error| Error::Refused(error.to_string()))
    }

    /// The serial numbers of the wanted orders in a walk from `first`, each with its first date.
    fn find(&self, instrument: &Instrument<'_>, first: Date) -> Result<BTreeMap<u64, Date>> {
        let mut walk = Walk::new(self.store, instrument, first)?;
        while walk.days.first().is_some_and(|next| next.date < *self.dates.start()) {
            self.check_stop()?;
            walk.next_date(&mut |_, _| {})?;
        }
        let carried =
            walk.live.iter().filter(|(id, life)| self.which.includes(id, &life.account, None));
        let mut found: BTreeMap<_, _> =
            carried.map(|(_, life)| (life.serial, life.since)).collect();
        while walk.has_date_up_to(*self.dates.end()) {
            self.check_stop()?;
            walk.next_date(&mut |step, since| {
                found.extend(step.order.filter(|_| self.is_wanted(&step)).map(|it| (it, since)));
            })?;
        }
        Ok(found)
    }

    /// Gives `take` their steps in order of time, and the wanted events that name no live order.
    pub fn each(&self, mut take: impl FnMut(OrderStep)) -> Result<()> {
        let mut first = *self.dates.start();
        let histories = self.rules.map(|rules| Histories::new(&rules.renames)).unwrap_or_default();
        let history = histories.called_on(self.symbol, first);
        let inherited = match self.rules.zip(history).zip(self.store.span()) {
            Some(((rules, history), (_, last))) => {
                let is_its_name = |name: &str| history.dates_as(name).next().is_some();
                inherited_by_date(self.store, rules, last, is_its_name)?
            }
            None => BTreeMap::new(),
        };
        let instrument = &Instrument { symbol: self.symbol, history, inherited };
        let mut found = self.find(instrument, first)?;
        if let Some(&earliest) = found.values().min().filter(|&&since| since < first) {
            first = earliest;
            found = self.find(instrument, first)?;
        }
        let numbers: BTreeMap<_, _> = found.into_keys().zip(1..).collect();
        let mut walk = Walk::new(self.store, instrument, first)?;
        let goes_on = |walk: &Walk<'_>| {
            walk.has_date_up_to(*self.dates.end())
                || !walk.days.is_empty()
                    && walk.live.values().any(|it| numbers.contains_key(&it.serial))
        };
        while goes_on(&walk) {
            self.check_stop()?;
            walk.next_date(
                &mut |step, since| match step.order.map(|serial| numbers.get(&serial)) {
                    Some(Some(&number)) => take(OrderStep { order: Some(number), ..step }),
                    None if self.dates.contains(&since) && self.is_wanted(&step) => take(step),
                    _ => {}
                },
            )?;
        }
        Ok(())
    }
}
