//! Finding the order that each report is about, and following phases and halts.

use std::ops::Range;

use firmquote_model::text::quoted;
use firmquote_model::{Alias, Event, Flaw, Kind, Likeness, LooseEnd, TimeInForce, Timestamp};
use foldhash::{HashMap, HashSet};

use super::order::{Order, Standing};
use super::{Body, Item, Occasion, Report, State, digest};
use crate::reading::{AnyReading, Result};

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
    /// The venue has been seen to give an order a new id.
    renumbers: bool,
    /// The venue has been seen to change an order's price and keep its id.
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
            reading.sink.mark_late(is_late);
            is_late = false;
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
                    let symbol = quoted(symbol);
                    let place = reading.unit.place(&reading.origin.name(), position);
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
            let (symbol, client_id) = order.client_id?;
            let owner = order.state.owner(&order.session);
            Some(Alias { symbol, client_id, order_id: order.id, owner })
        };
        let mut aliases: Vec<_> = self.orders.into_values().filter_map(alias).collect();
        aliases.sort_unstable();
        for alias in aliases {
            reading.sink.left_open(alias);
        }
    }

    /// Whether the venue may give an order a new id. Most never do, and their sources spare the
    /// catalogue its aliases.
    fn may_renumber(&self) -> bool {
        self.renumbers || !self.keeps_ids
    }

    /// Follows a symbol's halts, and says so once for each that an `open` leaves in force.
    fn opens_while_halted(&mut self, symbol: &str, kind: Kind) -> bool {
        if kind == Kind::Halt {
            self.halted.insert(symbol.to_owned());
        }
        if !matches!(kind, Kind::Resume | Kind::Open) {
            return false;
        }
        let was_halted = self.halted.remove(symbol);
        was_halted && kind == Kind::Open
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
            && (is_change || self.may_renumber() || report.client_id.as_ref() == Some(&report.id));
        let likeness = |key: &u128| {
            let order = self
                .orders
                .get(key)
                .filter(|it| may_be_on_book || it.standing == Standing::Parked)?;
            let likeness = order.state.owner(&order.session).likeness(&owner)?;
            (is_change || likeness > Likeness::Session).then_some((likeness, *key))
        };
        report.client_ids().find_map(|id| {
            let keys = self.by_client_id.get(&digest((symbol, id)))?;
            keys.iter()
                .filter_map(likeness)
                .max_by_key(|&(likeness, _)| likeness)
                .map(|(_, key)| key)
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
        let id = report.id.clone();
        let session = report.session.clone();
        if let Some(client_id) = report.client_ids().next().cloned()
            && standing == Standing::Inherited
            && self.may_renumber()
        {
            let symbol = symbol.to_owned();
            let owner = report.state.owner(&session);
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
            self.keeps_ids |= order.id == report.id && moves && report.former_client_id.is_some();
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
            if let Some(client_id) = &report.client_id {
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
