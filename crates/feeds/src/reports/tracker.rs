//! Finding the order that each report is about, and following phases and halts.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::text::quoted;
use firmquote_model::{
    Alias, EVERY_SYMBOL, Event, Flaw, Kind, Likeness, LooseEnd, TimeInForce, Timestamp,
};
use foldhash::{HashMap, HashSet};

use super::conflict::{self, Conflict};
use super::identity::Identities;
use super::lapse::{Lapse, Lapses};
use super::order::{Order, Standing};
use super::outlet::Outlet;
use super::{Body, Denial, Fate, Item, Occasion, Report, State, digest};
use crate::reading::{AnyReading, Result};

/// What is known of one source's orders. Keys are digests of a symbol and an id.
#[derive(Clone, Default)]
pub(super) struct Tracker {
    orders: HashMap<u128, Order>,
    /// The orders that have had each client id, the latest last.
    by_client_id: HashMap<u128, Vec<u128>>,
    /// Orders that ended today, with their accounts.
    ended: HashMap<u128, Option<Arc<str>>>,
    /// The names that `ended` shares.
    accounts: HashSet<Arc<str>>,
    /// The symbols that have had a live order, for a denial that names none.
    symbols: BTreeSet<Arc<str>>,
    lapses: Lapses,
    pub(super) identities: Identities,
    phases: HashMap<String, Kind>,
    halted: HashSet<String>,
    /// The venue has been seen to give an order a new id.
    renumbers: bool,
    /// The venue has been seen to change an order's price and keep its id.
    keeps_ids: bool,
    today: Range<Timestamp>,
}

impl Tracker {
    pub(super) fn take(&mut self, item: &Item, reading: &mut AnyReading<'_>) -> Result<Fate> {
        let Item { time, position, ref symbol, .. } = *item;
        self.reach(time, reading);
        if !self.today.contains(&time) {
            self.carry_unread(time, reading);
            self.turn_to(reading.zone.day(reading.zone.local(time).0));
        }
        let mut out = Outlet { item, is_late: item.is_late, gave_event: false, reading };
        let mut fate = Fate::Applied;
        match &item.body {
            Body::Order(report) => fate = self.take_report(report, &mut out)?,
            &Body::Status(kind) => {
                out.unread(None);
                out.emit_status(kind)?;
                if self.opens_while_halted(symbol, kind) {
                    let symbol = quoted(symbol);
                    let place = out.reading.unit.place(&out.reading.origin.name(), position);
                    out.reading.notes.push(format!(
                        "{symbol} opens at {place} while it is halted, and stays halted: only a resume (326=3) ends a halt"
                    ));
                }
            }
            &Body::InPhase { phase, ends_halt } => {
                let before = self.phases.insert(symbol.clone(), phase);
                if ends_halt && phase.is_phase() && before.is_none_or(|before| before == Kind::Halt)
                {
                    out.emit_status(Kind::Resume)?;
                }
                if before != Some(phase) {
                    out.emit_status(phase)?;
                }
            }
            Body::Denial(denial) => {
                self.deny(denial, item);
                fate = Fate::Harmless;
            }
            Body::Ignored(detail) => {
                out.reading.sink.flaw(Flaw::IgnoredRow, position, None, detail);
                fate = Fate::Harmless;
            }
            Body::Skipped(row) => {
                out.reading.sink.loss(&row.loss());
                return Ok(Fate::Harmless);
            }
        }
        let Outlet { is_late, gave_event, reading, .. } = out;
        if !gave_event {
            reading.sink.alive(time);
        }
        if is_late {
            reading.sink.flaw(Flaw::OutOfOrder, position, None, "older than the record before it");
        }
        Ok(if item.unread.is_some() { Fate::Unread } else { fate })
    }

    /// Reports what has become a loss by `now` for want of a report.
    pub(super) fn reach(&mut self, now: Timestamp, reading: &mut AnyReading<'_>) {
        self.lapses.reach(now, &mut reading.sink);
    }

    /// Applies a report to its order, and tells of whatever in it is at odds with the order.
    fn take_report(&mut self, report: &Report, out: &mut Outlet<'_, '_>) -> Result<Fate> {
        let Item { time, position, ref symbol, .. } = *out.item;
        if let Some(account) = self.ended.get(&digest((symbol, &report.id))) {
            let what = conflict::with_ended(report);
            if let Some(what) = what {
                out.conflict(Conflict { what, from: time }, report, account.as_deref());
            }
            if !report.is_first() {
                out.unread(report.sole_account(account.as_deref()));
                return Ok(if what.is_some() { Fate::Unread } else { Fate::Harmless });
            }
        }
        let mut loose_end = |alias| out.reading.sink.loose_end(LooseEnd { alias, time, position });
        let mut order = self.find(symbol, time, report, &mut loose_end);
        self.lapses.clear(&mut order);
        let account = order.state.account.as_deref();
        out.unread(report.sole_account(account));
        if let Some(conflict) = conflict::with_live(&order, report, time) {
            out.conflict(conflict, report, account);
        }
        if out.item.unread.is_some() {
            order.unread_at = Some((symbol.clone(), position));
        }
        let was_resting = order.standing == Standing::Resting;
        let lives_on = self.apply(time, &mut order, report, &mut |event| out.emit(event))?;
        if was_resting || order.standing != Standing::Parked {
            self.identities.check(symbol, &report.identity, position, out.reading)?;
        }
        self.put_back(order, lives_on, report, out.item);
        Ok(Fate::Applied)
    }

    /// Doubts a resting order that the venue says it does not have.
    fn deny(&mut self, denial: &Denial, item: &Item) {
        if item.symbol != EVERY_SYMBOL {
            return self.deny_in(&item.symbol, denial, item);
        }
        for symbol in self.symbols.clone() {
            self.deny_in(&symbol, denial, item);
        }
    }

    fn deny_in(&mut self, symbol: &str, denial: &Denial, item: &Item) {
        let by_id = denial.id.as_ref().map(|id| digest((symbol, id)));
        let by_client_id =
            denial.client_id.as_ref().and_then(|id| self.by_client_id.get(&digest((symbol, id))));
        let is_denied = |key: &u128| {
            let Some(order) = self.orders.get(key) else { return false };
            // A client id that is not the order's latest belongs to a request, or is out of date.
            let client_ids = order.client_id.as_ref().zip(denial.client_id.as_ref());
            order.standing != Standing::Parked
                && client_ids.is_none_or(|((_, latest), given)| latest == given)
                && by_id.map_or(order.session == denial.session, |by_id| by_id == *key)
        };
        let mut keys = by_id.into_iter().chain(by_client_id.into_iter().flatten().copied());
        if let Some(key) = keys.find(is_denied)
            && let Some(order) = self.orders.get_mut(&key)
        {
            let lapse = Lapse::denied(order, &denial.what, item.time, self.today.end);
            self.lapses.set(lapse, key, order, symbol, item.position);
        }
    }

    /// Extends to `now` the loss of each `gtc` order that is off the book and was not understood.
    /// The store cannot know that such an order is carried.
    fn carry_unread(&self, now: Timestamp, reading: &mut AnyReading<'_>) {
        let is_carried = |order: &&Order| {
            order.unread_at.is_some()
                && order.standing == Standing::Parked
                && order.state.time_in_force == Some(TimeInForce::Gtc)
        };
        let mut orders: Vec<_> = self.orders.values().filter(is_carried).collect();
        orders.sort_unstable_by_key(|order| &order.unread_at);
        for order in orders {
            let Some((symbol, position)) = &order.unread_at else { continue };
            let detail =
                format!("order {} was not understood, and is still live", quoted(&order.id));
            reading.sink.loss(&Loss {
                from: Some(self.today.end.min(now)),
                symbol: Some(symbol),
                account: order.state.account.as_deref(),
                ..Loss::new(LossKind::Unread, *position, Some(now), &detail)
            });
        }
    }

    /// Ends a source whose last sign of life is at `latest`, and tells of the orders that a later
    /// source may go on with under a new id.
    pub(super) fn finish(mut self, latest: Timestamp, reading: &mut AnyReading<'_>) {
        self.lapses.finish(latest, &mut reading.sink);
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

    /// Takes out the order that a report is about, or makes one up.
    fn find(
        &mut self,
        symbol: &str,
        time: Timestamp,
        report: &Report,
        loose_end: &mut dyn FnMut(Alias),
    ) -> Order {
        let key = digest((symbol, &report.id));
        let is_new = report.is_first();
        if let Some(mut order) = self.orders.remove(&key) {
            if !(is_new && order.may_have_expired) {
                return order;
            }
            self.lapses.clear(&mut order);
        }
        let followed = self.followed(symbol, report, is_new);
        if let Some(order) = followed.and_then(|key| self.orders.remove(&key)) {
            return order;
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
        Order {
            id,
            client_id: None,
            session,
            may_have_expired: false,
            standing,
            state: State::default(),
            reported: time,
            unread_at: None,
            lapse: None,
        }
    }

    /// Emits the events of a report, and says whether its order lives on.
    fn apply(
        &mut self,
        time: Timestamp,
        order: &mut Order,
        report: &Report,
        emit: &mut dyn FnMut(&Event<'_>) -> Result<()>,
    ) -> Result<bool> {
        order.reported = time;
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
        Ok(match report.occasion {
            Occasion::Pending if is_on_book => true,
            Occasion::DoneForDay if is_gtc => true,
            Occasion::Correction
                if !is_on_book
                    || order.state.remaining.is_none() && report.state.remaining == Some(0) =>
            {
                true
            }
            _ => order.follow(time, report, emit)?,
        })
    }

    /// Keeps an order after the report of `item`, as live or as ended.
    fn put_back(&mut self, mut order: Order, lives_on: bool, report: &Report, item: &Item) {
        let symbol = item.symbol.as_str();
        let key = digest((symbol, &order.id));
        if lives_on {
            if !self.symbols.contains(symbol) {
                self.symbols.insert(symbol.into());
            }
            if let Some(lapse) = Lapse::of(&order, report.occasion, self.today.end) {
                self.lapses.set(lapse, key, &mut order, symbol, item.position);
            }
            if let Some(client_id) = &report.client_id {
                let keys = self.by_client_id.entry(digest((symbol, client_id))).or_default();
                keys.retain(|other| self.orders.contains_key(other));
                keys.push(key);
                order.client_id = Some((symbol.to_owned(), client_id.clone()));
            }
            self.ended.remove(&key);
            self.orders.insert(key, order);
        } else {
            let account = order.state.account.map(|name| self.shared(&name));
            self.ended.insert(key, account);
        }
    }

    fn shared(&mut self, account: &str) -> Arc<str> {
        if let Some(shared) = self.accounts.get(account) {
            return shared.clone();
        }
        let shared = Arc::<str>::from(account);
        self.accounts.insert(shared.clone());
        shared
    }
}
