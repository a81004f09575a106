//! The order in which a symbol's own phase and halt events and those of `*` apply.

use firmquote_codec::{Place, Status};
use firmquote_model::Timestamp;

/// Merges the phase events of `*` with a symbol's own phase and halt events. Each list must already
/// be in order. Events of one instant are ordered by the `tie_break` of their places.
pub fn merge_statuses<K: Ord>(
    market: &[Status],
    own: &[Status],
    tie_break: impl Fn(Place) -> K,
) -> Vec<Status> {
    let mut all = [market, own].concat();
    if !market.is_empty() && !own.is_empty() {
        all.sort_by(|a, b| order((a.time, a.place), (b.time, b.place), &tie_break));
    }
    all
}

/// Which of two events applies first, given the time and the place of each.
pub(crate) fn order<K: Ord>(
    (time, place): (Timestamp, Place),
    (other_time, other_place): (Timestamp, Place),
    tie_break: impl Fn(Place) -> K,
) -> std::cmp::Ordering {
    time.cmp(&other_time).then_with(|| tie_break(place).cmp(&tie_break(other_place)))
}
