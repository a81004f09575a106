//! Orders whose last state says `replaced`.
//!
//! In some exports that row has the order's new terms. In others it ends the order, and a new id
//! takes its place. Only a later row on the order shows that it lived on.

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::{Price, SECOND_NS, Side, Timestamp};

use super::states::State;
use crate::reading::AnyReading;

/// How far in time the new id's row may be from a `replaced` that changes nothing.
const GRACE_NS: i64 = SECOND_NS;

/// A row that says `replaced`, and leaves its order resting.
#[derive(Clone, Copy)]
pub(super) enum Replacement {
    /// It repeats the order's terms.
    SameTerms,
    OtherTerms,
    /// It is the order's first row.
    First,
}

/// When and at what price an order was entered.
pub(super) type Entry = (Timestamp, Price);

/// Doubts each of a symbol's orders that rests after a `replaced`, if another may have taken its
/// place.
pub(super) fn report<'s>(
    symbol: &str,
    orders: impl Iterator<Item = &'s State> + Clone,
    reading: &mut AnyReading<'_>,
) {
    let mut replaced: Vec<_> =
        orders.clone().filter(|it| it.replacement.is_some() && it.resting > 0).collect();
    if replaced.is_empty() {
        return;
    }
    replaced.sort_by_key(|order| order.line);
    let place = |order: &'s State, time| (order.account.as_str(), order.side == Side::Buy, time);
    let entry =
        |order: &'s State| order.entry.map(|(time, price)| (place(order, time), price, order.line));
    let mut entries: Vec<_> = orders.filter_map(entry).collect();
    entries.sort_unstable();
    for order in replaced {
        let grace = if let Some(Replacement::SameTerms) = order.replacement { GRACE_NS } else { 0 };
        let first = entries.partition_point(|it| it.0 < place(order, order.time + -grace));
        let near =
            entries[first..].iter().take_while(|it| it.0 <= place(order, order.time + grace));
        let mut others = near.filter(|(_, _, line)| *line != order.line);
        let has_successor = match order.replacement {
            Some(Replacement::OtherTerms) => others.any(|(_, price, _)| *price == order.price),
            _ => others.next().is_some(),
        };
        if has_successor {
            let detail = "the order is replaced as a new id is entered, and has no later row, so it \
                          may have ended; [events] in a mapping says if the word is cancel or modify";
            reading.sink.loss(&Loss {
                symbol: Some(symbol),
                account: Some(order.account.as_str()).filter(|account| !account.is_empty()),
                ..Loss::new(LossKind::Conflict, order.line, Some(order.time), detail)
            });
        }
    }
}
