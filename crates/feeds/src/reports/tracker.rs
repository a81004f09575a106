//! From reports of an order's state to the events that bring the book to it.

use std::ops::Range;

use firmquote_model::text::quoted;
use firmquote_model::{
    Alias, Event, Flaw, Kind, Likeness, LooseEnd, OrderId, Owner, TimeInForce, Timestamp,
};
use foldhash::{HashMap, HashSet};

use super::{Bar, Body, Item, Occasion, Report, State, digest};
use crate::reading::{AnyReading, Result};

/// Whether an order is on the book.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Standing {
    Resting,
    /// It exists, but does not rest.
    Parked,
    /// This file has not added it. An earlier one may have, and if none did the store counts the
    /// event as an anomaly.
    Inherited,
}

#[derive(Clone)]
struct Order {
    id: String,
    /// Its symbol and the client's latest id, if it has one.
    client_id: Option<(String, String)>,
    session: String,
    /// Midnight may have ended it: an earlier file has its validity.
    may_have_expired: bool,
    standing: Standing,
    state: State,
}

impl State {
    fn owner(&self, session: &str) -> Owner {
        Owner { session: session.to_owned(), account: self.account.clone(), side: self.side }
    }

    fn update(&mut self, report: &Report) {
        let new = &report.state;
        if new.account.is_some() && !(report.account_is_fallback && self.account.is_some()) {
            self.account.clone_from(&new.account);
        }
        let traded = if let Occasion::Trade(quantity, _) = report.occasion { quantity } else { 0 };
        self.remaining = new.remaining.or(self.remaining.map(|left| left.saturating_sub(traded)));
        self.side = new.side.or(self.side);
        self.price = new.price.or(self.price);
        self.display = new.display.or(self.display);
        self.time_in_force = new.time_in_force.or(self.time_in_force);
        self.bars.iter_mut().zip(new.bars).for_each(|(old, new)| *old = new.or(*old));
        self.triggered |= new.triggered || traded > 0;
    }

    fn is_barred(&self, bar: Bar) -> bool {
        self.bars[bar as usize] == Some(true)
    }

    /// Whether it is of a kind that never rests, so that no file can have added it.
    fn never_rests(&self) -> bool {
        [Bar::Type, Bar::Validity, Bar::Restricted].into_iter().any(|bar| self.is_barred(bar))
    }

    fn may_rest(&self) -> bool {
        !self.never_rests()
            && !self.is_barred(Bar::Inactive)
            && !self.is_barred(Bar::NotFirm)
            && (self.triggered || !self.is_barred(Bar::Stop))
    }
}

/// What is known of one source's orders. Keys are digests of a symbol and an id.
#[derive(Clone, Default)]
pub(super) struct Tracker {
    orders: HashMap<u128, Order>,
    /// The orders that have had each client id, the latest last.
    by_client_id: HashMap<u128, Vec<u128>>,
    /// Orders that ended today.
    ended: HashSet<u128>,
    phases: HashMap<String, Kind>,
    halted: HashSet<String>,
    /// Whether the venue has been seen to give an order a new id, and to move one without.
    renumbers: bool,
    keeps_ids: bool,
    today: Range<Timestamp>,
}

impl Tracker {
    pub(super) fn take(&mut self, item: Item, reading: &mut AnyReading<'_>) -> Result<()> {
        let Item { time, position, mut is_late, ref symbol, body, .. } = item;
        if !self.today.contains(&time) {
            self.turn_to(reading.zone.day(reading.zone.local(time).0));
        }
        let mut emit = |reading: &mut AnyReading<'_>, event: &Event<'_>| {
            reading.sink.mark_late(std::mem::take(&mut is_late));
            reading.named_event(symbol, event, position)
        };
        match body {
            Body::Order(report) => {
                let mut loose_end =
                    |alias| reading.sink.loose_end(LooseEnd { alias, time, position });
                if let Some(order) = self.find(symbol, &report, &mut loose_end) {
                    self.report(symbol, time, order, &report, &mut |event| emit(reading, event))?;
                }
            }
            Body::Status(kind) => {
                emit(reading, &Event::bare(time, kind))?;
                if self.opens_while_halted(symbol, kind) {
                    let (symbol, place) =
                        (quoted(symbol), reading.unit.place(&reading.origin.name(), position));
                    reading.notes.push(format!(
                        "{symbol} opens at {place} while it is halted, and stays halted: only a resume (326=3) ends a halt"
                    ));
                }
            }
            Body::InPhase { phase, ends_halt } => {
                let before = self.phases.insert(symbol.clone(), phase);
                if ends_halt && phase.is_phase() && before.is_none_or(|before| before == Kind::Halt)
                {
                    emit(reading, &Event::bare(time, Kind::Resume))?;
                }
                if before != Some(phase) {
                    emit(reading, &Event::bare(time, phase))?;
                }
            }
            Body::Flaw(flaw, detail) => reading.sink.flaw(flaw, position, None, &detail),
        }
        if is_late {
            reading.sink.flaw(Flaw::OutOfOrder, position, None, "older than the record before it");
        }
        Ok(())
    }

    /// Tells of the orders that a later source may go on with under a new id.
    pub(super) fn finish(self, reading: &mut AnyReading<'_>) {
        if !self.may_renumber() {
            return;
        }
        let alias = |order: Order| {
            let ((symbol, client_id), owner) =
                (order.client_id?, order.state.owner(&order.session));
            Some(Alias { symbol, client_id, order_id: order.id, owner })
        };
        let mut aliases: Vec<_> = self.orders.into_values().filter_map(alias).collect();
        aliases.sort_unstable();
        aliases.into_iter().for_each(|alias| reading.sink.left_open(alias));
    }

    /// Most venues never do, and their sources spare the catalogue its aliases.
    fn may_renumber(&self) -> bool {
        self.renumbers || !self.keeps_ids
    }

    /// Follows a symbol's halts, and says so once for each that an `open` leaves in force.
    fn opens_while_halted(&mut self, symbol: &str, kind: Kind) -> bool {
        if kind == Kind::Halt {
            self.halted.insert(symbol.to_owned());
        }
        matches!(kind, Kind::Resume | Kind::Open)
            && self.halted.remove(symbol)
            && kind == Kind::Open
    }

    /// Forgets what midnight has ended.
    fn turn_to(&mut self, today: Range<Timestamp>) {
        self.today = today;
        self.orders.retain(|_, order| {
            order.may_have_expired = order.validity_is_elsewhere();
            order.may_have_expired || order.state.time_in_force == Some(TimeInForce::Gtc)
        });
        self.by_client_id.retain(|_, keys| {
            keys.retain(|key| self.orders.contains_key(key));
            !keys.is_empty()
        });
        self.ended.clear();
        self.phases.clear();
    }

    /// The order that a report's client ids lead to.
    fn followed(&self, symbol: &str, report: &Report, is_new: bool) -> Option<u128> {
        let owner = report.state.owner(&report.session);
        let is_change = report.occasion == Occasion::Change;
        // A new order may reuse a client id. So may any order of a venue that keeps its own ids.
        let may_be_on_book = !is_new
            && (is_change
                || self.may_renumber()
                || report.client_ids[0].as_ref() == Some(&report.id));
        let likeness = |key: &u128| {
            let order = self
                .orders
                .get(key)
                .filter(|it| may_be_on_book || it.standing == Standing::Parked)?;
            let likeness = order.state.owner(&order.session).likeness(&owner)?;
            (is_change || likeness > Likeness::Session).then_some((likeness, *key))
        };
        report.client_ids.iter().rev().flatten().find_map(|id| {
            let keys = self.by_client_id.get(&digest((symbol, id)))?;
            keys.iter().filter_map(likeness).max_by_key(|it| it.0).map(|(_, key)| key)
        })
    }

    /// Takes out the order that a report is about, or makes one up. `None` if it has ended.
    fn find(
        &mut self,
        symbol: &str,
        report: &Report,
        loose_end: &mut dyn FnMut(Alias),
    ) -> Option<Order> {
        let key = digest((symbol, &report.id));
        let is_new = matches!(report.occasion, Occasion::New | Occasion::Pending);
        if let Some(order) = self.orders.remove(&key).filter(|it| !(is_new && it.may_have_expired))
        {
            return Some(order);
        }
        if !is_new && self.ended.contains(&key) {
            return None;
        }
        if let Some(key) = self.followed(symbol, report, is_new) {
            return self.orders.remove(&key);
        }
        let comes_on = report.occasion == Occasion::Switch
            && report.state.may_rest()
            && report.state.price.is_some();
        let standing = if is_new || report.was_sent_here || comes_on || report.state.never_rests() {
            Standing::Parked
        } else {
            Standing::Inherited
        };
        let (id, session) = (report.id.clone(), report.session.clone());
        if let Some(client_id) = report.client_ids.iter().flatten().last().cloned()
            && standing == Standing::Inherited
            && self.may_renumber()
        {
            let (symbol, owner) = (symbol.to_owned(), report.state.owner(&session));
            loose_end(Alias { symbol, client_id, order_id: id.clone(), owner });
        }
        let state = State::default();
        Some(Order { id, client_id: None, session, may_have_expired: false, standing, state })
    }

    fn report(
        &mut self,
        symbol: &str,
        time: Timestamp,
        mut order: Order,
        report: &Report,
        emit: &mut dyn FnMut(&Event<'_>) -> Result<()>,
    ) -> Result<()> {
        if order.standing != Standing::Parked && report.occasion == Occasion::Change {
            let moves = order.state.price.zip(report.state.price).is_some_and(|(a, b)| a != b);
            self.renumbers |= order.id != report.id;
            self.keeps_ids |= order.id == report.id && moves && report.client_ids[1].is_some();
        }
        let is_gtc = match report.state.time_in_force.or(order.state.time_in_force) {
            Some(validity) => validity == TimeInForce::Gtc,
            // Most orders from an earlier file are, and midnight ends any other.
            None => order.validity_is_elsewhere(),
        };
        let is_on_book = order.standing != Standing::Parked;
        let lives_on = match report.occasion {
            Occasion::Pending if is_on_book => true,
            Occasion::DoneForDay if is_gtc => true,
            Occasion::Correction
                if !is_on_book
                    || order.state.remaining.is_none() && report.state.remaining == Some(0) =>
            {
                true
            }
            _ => order.follow(time, report, emit)?,
        };
        let key = digest((symbol, &order.id));
        if lives_on {
            if let Some(client_id) = &report.client_ids[0] {
                let keys = self.by_client_id.entry(digest((symbol, client_id))).or_default();
                keys.retain(|other| self.orders.contains_key(other));
                keys.push(key);
                order.client_id = Some((symbol.to_owned(), client_id.clone()));
            }
            self.ended.remove(&key);
            self.orders.insert(key, order);
        } else {
            self.ended.insert(key);
        }
        Ok(())
    }
}

impl Order {
    fn validity_is_elsewhere(&self) -> bool {
        self.standing == Standing::Inherited && self.state.time_in_force.is_none()
    }

    /// Emits the events that a report amounts to, and says whether the order lives on.
    fn follow(
        &mut self,
        time: Timestamp,
        report: &Report,
        emit: &mut dyn FnMut(&Event<'_>) -> Result<()>,
    ) -> Result<bool> {
        let (old, old_id) =
            (self.state.clone(), std::mem::replace(&mut self.id, report.id.clone()));
        let new = &mut self.state;
        new.update(report);
        if report.display_is_current
            && self.standing != Standing::Inherited
            && old.display.is_none()
            && new.display >= new.remaining
        {
            new.display = None;
        }
        let trade = if let Occasion::Trade(quantity, price) = report.occasion {
            Some((quantity, price))
        } else {
            None
        };
        // What must rest now, so that the trade leaves what the report says.
        let resting = new.remaining.map(|left| left + trade.map_or(0, |(quantity, _)| quantity));
        let ends =
            matches!(report.occasion, Occasion::End | Occasion::DoneForDay) || resting == Some(0);
        let rests = !ends && report.occasion != Occasion::Pending && new.may_rest();
        let (id, was) = (OrderId::new(&self.id), OrderId::new(&old_id));
        let on = |kind, id| Event {
            account: new.account.as_deref().unwrap_or_default(),
            ..Event::on(time, kind, id)
        };

        // A modify cannot change these, so the order leaves the book and comes back.
        let lasting = |state: &State| state.time_in_force.unwrap_or_default();
        let is_another = self.standing == Standing::Resting
            && (&old.account, old.side, lasting(&old)) != (&new.account, new.side, lasting(new));
        if self.standing != Standing::Parked && (!rests || is_another) {
            emit(&on(Kind::Cancel, was))?;
            self.standing = Standing::Parked;
        }
        let terms = Event {
            price: new.price,
            quantity: resting,
            display_quantity: new.display,
            ..on(Kind::Modify, was)
        };
        if self.standing == Standing::Parked {
            if rests && new.price.is_some() {
                emit(&Event {
                    kind: Kind::Add,
                    order_id: Some(id),
                    side: new.side,
                    time_in_force: lasting(new),
                    ..terms
                })?;
                self.standing = Standing::Resting;
            } else if rests && new.bars[Bar::Type as usize] == Some(false) {
                // A limit order whose price is in an earlier file: the store counts it as unknown.
                emit(&terms)?;
            }
        } else if (old.price, old.remaining, old.display, was)
            != (new.price, resting, new.display, id)
        {
            emit(&Event { new_order_id: (id != was).then_some(id), ..terms })?;
        }
        if let Some((quantity, price)) = trade.filter(|_| self.standing != Standing::Parked) {
            emit(&Event { quantity: Some(quantity), price, ..on(Kind::Fill, id) })?;
        }
        Ok(!ends && new.remaining != Some(0) || report.occasion == Occasion::Pending)
    }
}
