//! The events of a table in which each row is its order's whole state.

use std::collections::BTreeMap;

use compact_str::CompactString;
use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::{
    Event, Kind, OrderId, Price, Quantity, Side, TimeInForce, Timestamp, limits,
};
use foldhash::HashMap;

use super::held::{HeldRow, HeldRows, OwnedId};
use super::replaced::{self, Entry, Replacement};
use super::unread::{Cause, UnreadRows};
use super::{Field, Layout};
use crate::reading::{AnyReading, Result};

/// An order, as its latest row left it.
#[derive(Clone)]
pub(super) struct State {
    pub(super) time: Timestamp,
    pub(super) line: u64,
    pub(super) account: CompactString,
    pub(super) side: Side,
    pub(super) price: Price,
    /// The row's own figure, from which `traded` has not been taken.
    quantity: Quantity,
    traded: Quantity,
    display: Option<Quantity>,
    validity: TimeInForce,
    /// What is on the book.
    pub(super) resting: Quantity,
    /// A row has said that it is cancelled or filled.
    has_ended: bool,
    /// Some of its rows are in the file against the order of the others.
    runs_backwards: bool,
    /// Its entry, unless its first row was a replacement.
    pub(super) entry: Option<Entry>,
    pub(super) replacement: Option<Replacement>,
}

impl State {
    /// The state that a row gives. An empty cell leaves what was there `before`.
    fn of(row: &HeldRow<'_>, before: Option<&Self>, is_reversed: bool) -> Option<Self> {
        let HeldRow { event, particulars, .. } = row;
        let price = event.price.or(before.map(|it| it.price))?;
        let quantity = event.quantity.or(before.map(|it| it.quantity))?;
        let traded = particulars.traded.or(before.map(|it| it.traded)).unwrap_or(0);
        let ends = event.kind == Kind::Cancel || particulars.is_filled;
        let resting = if ends || price == Price(0) { 0 } else { quantity.saturating_sub(traded) };
        let turns_back = |it: &Self| it.time < event.time && (it.line > row.line) != is_reversed;
        let mut state = Self {
            time: event.time,
            line: row.line,
            account: match before {
                Some(before) if event.account.is_empty() => before.account.clone(),
                _ => event.account.into(),
            },
            side: event.side.or(before.map(|it| it.side))?,
            price,
            quantity,
            traded,
            display: event.display_quantity.or(before.and_then(|it| it.display)),
            validity: match before {
                Some(before) if !particulars.states_validity => before.validity,
                _ => event.time_in_force,
            },
            resting,
            has_ended: ends || resting == 0 && before.is_some_and(|it| it.has_ended),
            runs_backwards: before.is_some_and(|it| it.runs_backwards || turns_back(it)),
            entry: match before {
                Some(before) => before.entry,
                None => (!particulars.says_replaced).then_some((event.time, price)),
            },
            replacement: None,
        };
        if particulars.says_replaced && !is_renumbered(event) {
            state.replacement = Some(match before {
                Some(before) if before.differs_from(&state) => Replacement::OtherTerms,
                Some(_) => Replacement::SameTerms,
                None => Replacement::First,
            });
        }
        Some(state)
    }

    fn event<'a>(&'a self, kind: Kind, id: OrderId<'a>, quantity: Quantity) -> Event<'a> {
        let event = Event { account: &self.account, ..Event::on(self.time, kind, id) };
        let quantity = Some(quantity.min(limits::QUANTITY));
        match kind {
            Kind::Cancel => event,
            Kind::Fill => Event { quantity, ..event },
            _ => Event {
                side: Some(self.side),
                price: Some(self.price),
                quantity,
                display_quantity: self.display,
                time_in_force: self.validity,
                ..event
            },
        }
    }

    /// Why this state, which a row with `event` gave, cannot follow `before`, if it cannot.
    fn conflict_with(
        &self,
        event: &Event<'_>,
        before: Option<&Self>,
        has_unknown_ties: bool,
    ) -> Option<&'static str> {
        let tied = before.filter(|it| it.time == self.time);
        // With no word for its end, an order may be a quote that is set again.
        let is_over =
            |it: &Self| it.has_ended || event.kind == Kind::Fill && it.traded >= it.quantity;
        let has_unknown_ties = has_unknown_ties || self.runs_backwards;
        if self.traded > self.quantity {
            Some("more of the order has traded than its quantity")
        } else if before.is_some_and(|it| it.resting > 0 && !self.has_the_owner_of(it)) {
            Some("the row gives a live order another side or account")
        } else if tied.is_some_and(|it| it.traded > self.traded) {
            Some("less of the order has traded than in its row before, in the same instant")
        } else if !is_renumbered(event) && before.is_some_and(|it| it.traded > self.traded) {
            Some(
                "less of the order has traded than in its row before: traded_quantity must be the sum so far",
            )
        } else if self.resting > 0 && before.is_some_and(is_over) {
            Some("the order rests again after it has ended")
        } else if has_unknown_ties && tied.is_some_and(|it| it.differs_from(self)) {
            Some(
                "the file runs backwards in parts, so the order of its rows of one instant is not known",
            )
        } else {
            None
        }
    }

    fn has_the_owner_of(&self, other: &Self) -> bool {
        self.side == other.side && self.account == other.account
    }

    fn differs_from(&self, other: &Self) -> bool {
        (self.price, self.resting, self.display) != (other.price, other.resting, other.display)
    }
}

fn is_renumbered(event: &Event<'_>) -> bool {
    event.new_order_id.is_some() && event.new_order_id != event.order_id
}

/// The orders that the table has named. Those that have ended stay until midnight.
struct Orders {
    /// Each symbol's name and orders, by the sink's number.
    by_symbol: BTreeMap<u32, (String, HashMap<OwnedId, State>)>,
    midnight: Timestamp,
    has_traded_column: bool,
    has_unknown_ties: bool,
    is_reversed: bool,
}

pub(super) fn replay(
    rows: HeldRows,
    layout: &Layout<'_>,
    unread: &mut UnreadRows,
    reading: &mut AnyReading<'_>,
) -> Result<()> {
    let mut orders = Orders {
        by_symbol: BTreeMap::new(),
        midnight: Timestamp(i64::MIN),
        has_traded_column: layout.column(Field::Traded).is_some(),
        has_unknown_ties: rows.has_unknown_ties(),
        is_reversed: rows.is_reversed(),
    };
    rows.replay(reading, |row, symbol, reading| orders.take(row, symbol, unread, reading))?;
    orders.end_date(reading);
    Ok(())
}

impl Orders {
    fn take(
        &mut self,
        row: &HeldRow<'_>,
        symbol: &str,
        unread: &mut UnreadRows,
        reading: &mut AnyReading<'_>,
    ) -> Result<()> {
        let event = &row.event;
        self.turn_to(event.time, reading);
        let (_, orders) = self
            .by_symbol
            .entry(row.symbol)
            .or_insert_with(|| (symbol.to_owned(), HashMap::default()));
        let Some(id) = event.order_id.filter(|_| event.kind.names_an_order()) else {
            if event.kind == Kind::Clear {
                orders.values_mut().for_each(|state| state.resting = 0);
            }
            return row.apply(symbol, &[*event], None, unread, reading);
        };
        let loss = |kind, detail| Loss {
            symbol: Some(symbol),
            account: Some(event.account).filter(|account| !account.is_empty()),
            ..Loss::new(kind, row.line, Some(event.time), detail)
        };

        let before = orders.remove(&OwnedId::new(id));
        // An id may be used again once its order has ended.
        let before =
            before.filter(|it| it.resting > 0 || event.kind != Kind::Add || it.time == event.time);
        let ends =
            event.kind == Kind::Cancel || row.particulars.is_filled || event.quantity == Some(0);
        let state = State::of(row, before.as_ref(), self.is_reversed);
        let is_first_cancel = before.is_none() && event.kind == Kind::Cancel;
        let Some(state) = state.filter(|state| !is_first_cancel || state.price == Price(0)) else {
            if !ends {
                let detail = "the first row of an order has no side, price or quantity: expected all three, with a price of 0 for an order that does not rest";
                return reading.skip(loss(LossKind::Skipped, detail));
            }
            // Only the store knows whether an earlier file added the order.
            let cancel =
                Event { account: event.account, ..Event::on(event.time, Kind::Cancel, id) };
            return row.apply(symbol, &[cancel], None, unread, reading);
        };
        if let Some(detail) = state.conflict_with(event, before.as_ref(), self.has_unknown_ties) {
            let loss = loss(LossKind::Conflict, detail);
            let is_of_one_account = before.as_ref().is_none_or(|it| it.account == state.account);
            reading
                .sink
                .loss(&Loss { account: loss.account.filter(|_| is_of_one_account), ..loss });
        }

        let traded = traded_by(row, before.as_ref(), &state, self.has_traded_column);
        let was_resting = before.as_ref().is_some_and(|it| it.resting > 0);
        let is_empty_fill = event.kind == Kind::Fill && traded == 0 && was_resting;
        let cause = (is_empty_fill && !self.has_traded_column).then_some(Cause::FillOfNothing);
        let new_id = event.new_order_id.filter(|_| event.kind == Kind::Modify).unwrap_or(id);
        let events = events(before.as_ref().map(|before| (id, before)), (new_id, &state), traded);
        row.apply(symbol, &events, cause, unread, reading)?;
        orders.insert(OwnedId::new(new_id), state);
        Ok(())
    }

    fn turn_to(&mut self, time: Timestamp, reading: &mut AnyReading<'_>) {
        if time >= self.midnight {
            self.midnight = reading.zone.day(reading.zone.local(time).0).end;
            self.end_date(reading);
        }
    }

    fn end_date(&mut self, reading: &mut AnyReading<'_>) {
        for (symbol, orders) in self.by_symbol.values_mut() {
            replaced::report(symbol, orders.values(), reading);
            orders.retain(|_, state| {
                state.replacement = None;
                state.resting > 0 && state.validity == TimeInForce::Gtc
            });
        }
    }
}

/// How much of the order traded with this row.
fn traded_by(
    row: &HeldRow<'_>,
    before: Option<&State>,
    state: &State,
    has_column: bool,
) -> Quantity {
    let is_fill = row.event.kind == Kind::Fill;
    match before {
        Some(before) if has_column => state.traded.saturating_sub(before.traded),
        Some(before) if is_fill => before.resting.saturating_sub(state.resting),
        None if is_fill || row.event.kind == Kind::Add => state.traded.min(state.quantity),
        _ => 0,
    }
}

/// The events that lead from one state of an order to the next, with `traded` taken off by a fill.
fn events<'a>(
    before: Option<(OrderId<'a>, &'a State)>,
    (id, state): (OrderId<'a>, &'a State),
    traded: Quantity,
) -> Vec<Event<'a>> {
    let mut events = Vec::new();
    let mut live = before.filter(|(_, it)| it.resting > 0);
    // No modify can change these, so the order is entered anew.
    if let Some((old_id, old)) = live.take_if(|(old_id, old)| {
        *old_id != id
            || !state.has_the_owner_of(old)
            || old.validity != state.validity
            || state.price == Price(0)
    }) {
        events.push(Event { time: state.time, ..old.event(Kind::Cancel, old_id, 0) });
    }
    if state.price == Price(0) {
        return events;
    }
    let untraded = state.resting + traded;
    match live {
        Some(_) if untraded == 0 => events.push(state.event(Kind::Cancel, id, 0)),
        Some((_, old)) => {
            let is_as_it_was =
                (old.price, old.display, old.resting) == (state.price, state.display, untraded);
            if !is_as_it_was || traded == 0 {
                events.push(state.event(Kind::Modify, id, untraded));
            }
        }
        None if untraded > 0 => events.push(state.event(Kind::Add, id, untraded)),
        // An earlier file may have left the order live. The add takes its place, for no time.
        None if before.is_none() => {
            events.push(state.event(Kind::Add, id, state.quantity.max(1)));
            events.push(state.event(Kind::Cancel, id, 0));
        }
        None => {}
    }
    if traded > 0 {
        events.push(state.event(Kind::Fill, id, traded));
    }
    events
}
