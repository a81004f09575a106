//! The doubts that events alone can raise, each found by looking through all of a symbol's past.

use super::{Book, Day, Order, is_phase, owns};
use crate::support::market::{DAY, MINUTE, Obligation, Row};

/// An event, with what it found in the book.
pub struct Applied<'a> {
    row: &'a Row,
    is_unknown: bool,
    is_trade: bool,
    /// The accounts that a conflict in this event concerns.
    conflicts: Vec<&'static str>,
}

/// All of one symbol's events, over all dates.
pub struct Past<'a>(Vec<Applied<'a>>);

fn id_after(row: &Row) -> &str {
    if row.new_id.is_empty() { &row.id } else { &row.new_id }
}

/// The accounts whose orders `row` contradicts. `earlier` has the symbol's events before it.
fn conflicts(book: &Book, row: &Row, earlier: &[Applied<'_>]) -> Vec<&'static str> {
    let live = |id: &str| book.orders.iter().find(|order| order.id == id);
    let Some(order) = live(&row.id) else { return Vec::new() };
    if row.event == "add" {
        let restates_at_midnight = row.time % DAY == 0
            && order.gtc
            && (order.account, order.side) == (row.account, row.side)
            && (Some(order.price), Some(order.quantity)) == (row.price, row.quantity);
        return if restates_at_midnight { Vec::new() } else { vec![order.account, row.account] };
    }
    let mut accounts = Vec::new();
    if !row.account.is_empty() && row.account != order.account {
        accounts.extend([order.account, row.account]);
    }
    if !row.side.is_empty() && row.side != order.side {
        accounts.push(order.account);
    }
    if matches!(row.event, "fill" | "reduce") && row.quantity > Some(0) {
        let mut same_instant = earlier.iter().rev().take_while(|it| it.row.time == row.time);
        let is_repeat = same_instant.any(|Applied { row: other, is_unknown, .. }| {
            !is_unknown
                && (other.event, &other.id) == (row.event, &row.id)
                && (other.quantity, other.price) == (row.quantity, row.price)
        });
        if is_repeat || row.quantity > Some(order.quantity) {
            accounts.push(order.account);
        }
    }
    let is_renumbered = id_after(row) != row.id && row.quantity != Some(0);
    if let Some(displaced) = live(id_after(row)).filter(|_| is_renumbered) {
        accounts.extend([order.account, displaced.account]);
    }
    accounts
}

/// The ids that an event on an unknown order names, each with whether the event ends that id.
fn mentions(row: &Row) -> Vec<(&str, bool)> {
    let is_removal = row.event == "cancel" || row.event == "modify" && row.quantity == Some(0);
    if id_after(row) == row.id {
        vec![(&row.id, is_removal)]
    } else {
        vec![(&row.id, true), (&row.new_id, is_removal)]
    }
}

fn may_own(terms: &Obligation, account: &str) -> bool {
    account.is_empty() || owns(terms, account)
}

/// Whether `time` is over a minute from both ends of a state.
fn is_well_within(time: i64, start: i64, end: i64) -> bool {
    start + MINUTE < time && time < end - MINUTE
}

impl<'a> Past<'a> {
    pub fn new(rows: &'a [Row], symbol: &str) -> Self {
        let mut book = Book::default();
        let mut past = Vec::<Applied<'_>>::new();
        for row in rows.iter().filter(|row| row.symbol == symbol) {
            if past.last().is_some_and(|last| last.row.time / DAY != row.time / DAY) {
                book.orders.retain(|order| order.gtc);
            }
            let conflicts = conflicts(&book, row, &past);
            let is_unknown = book.apply(row);
            let is_trade = row.event == "fill" && !is_unknown;
            past.push(Applied { row, is_unknown, is_trade, conflicts });
        }
        Self(past)
    }

    fn on(&self, day: i64) -> impl Iterator<Item = &Applied<'a>> {
        self.0.iter().filter(move |it| it.row.time / DAY == day)
    }

    /// Applies a date's events to `book`. A conflict stays with its order for as long as it lives.
    pub fn replay(&self, day: i64, book: &mut Book) {
        for Applied { row, is_unknown, conflicts, .. } in self.on(day) {
            book.apply(row);
            let order = book.orders.iter_mut().find(|order| order.id == id_after(row));
            let is_ended = row.event == "modify" && row.quantity == Some(0);
            if let Some(order) = order.filter(|_| !is_unknown && !is_ended) {
                order.conflicts.extend(conflicts);
            }
        }
    }

    pub fn has_unknown_orders(&self, day: i64, terms: &Obligation) -> bool {
        if self.on(day).any(|it| it.is_unknown && may_own(terms, it.row.account)) {
            return true;
        }
        let unknown = || self.0.iter().filter(|it| it.is_unknown).map(|it| it.row);
        let mut before = unknown().enumerate().filter(|(_, row)| row.time / DAY < day);
        before.any(|(at, earlier)| {
            mentions(earlier).into_iter().filter(|&(_, ends)| !ends).any(|(id, _)| {
                let next = unknown().skip(at + 1).find(|it| it.id == id || it.new_id == id);
                next.is_some_and(|later| {
                    let accounts = [earlier.account, later.account];
                    let is_one_order = accounts[0] == accounts[1] || accounts.contains(&"");
                    later.time / DAY > day
                        && is_one_order
                        && accounts.iter().all(|account| may_own(terms, account))
                })
            })
        })
    }

    /// Each halt's start and end.
    fn halts(&self) -> Vec<(i64, i64)> {
        let mut halts = Vec::new();
        let mut since = None;
        for Applied { row, .. } in &self.0 {
            match row.event {
                "halt" => since = since.or(Some(row.time)),
                "resume" => halts.extend(since.take().map(|start| (start, row.time))),
                _ => {}
            }
        }
        halts.extend(since.map(|start| (start, i64::MAX)));
        halts
    }

    pub fn has_conflicts(&self, day: i64, morning: &Book, terms: &Obligation) -> bool {
        let carried = morning.orders.iter().flat_map(|order| &order.conflicts);
        let mut accounts = carried.chain(self.on(day).flat_map(|it| &it.conflicts));
        let halts = self.halts();
        let is_in_a_halt = |time| halts.iter().any(|&(start, end)| start < time && time < end);
        accounts.any(|account| owns(terms, account))
            || self.on(day).any(|it| it.row.event == "open" && is_in_a_halt(it.row.time))
    }

    /// `unopened` has the timetable's hours, if nothing opened the symbol on the date.
    pub fn trades_while_closed(&self, session: &Day<'_>, unopened: Option<(i64, i64)>) -> bool {
        let halts = self.halts();
        let phases = || session.rows.iter().filter(|row| is_phase(row)).map(|row| row.time);
        let trades = self.on(session.start / DAY).filter(|it| it.is_trade);
        trades.map(|it| it.row.time).any(|time| {
            let is_closed = unopened.is_some_and(|(open, close)| is_well_within(time, open, close))
                && phases().all(|phase| (phase - time).abs() > MINUTE);
            is_closed || halts.iter().any(|&(start, end)| is_well_within(time, start, end))
        })
    }
}

/// Whether the best displayed bid is above the best displayed ask.
pub fn is_crossed(book: &Book) -> bool {
    let is_shown = |order: &&Order| order.display != Some(0) && order.price > 0;
    let prices = |side| {
        let orders = book.orders.iter().filter(is_shown);
        orders.filter(move |order| order.side == side).map(|order| order.price)
    };
    prices("buy").max().zip(prices("sell").min()).is_some_and(|(bid, ask)| bid > ask)
}
