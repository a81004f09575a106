//! Reports that cannot be true together with what is known of their order.

use firmquote_model::Timestamp;
use firmquote_model::internal::LossKind;
use firmquote_model::text::quoted;

use super::order::Order;
use super::outlet::Outlet;
use super::{Occasion, Report, State};

/// What is at odds, and the earliest time at which the book may be wrong for it.
pub(super) struct Conflict {
    pub(super) what: &'static str,
    pub(super) from: Timestamp,
}

impl Conflict {
    /// Reports the conflict of a report on an order that had `account`.
    pub(super) fn report(self, report: &Report, account: Option<&str>, out: &mut Outlet<'_>) {
        let detail = format!("order {} {}", quoted(&report.id), self.what);
        out.loss(LossKind::Conflict, self.from, report.sole_account(account), &detail);
    }
}

/// What is wrong with a report on an order that has ended today, if anything is.
pub(super) fn with_ended(report: &Report) -> Option<&'static str> {
    match report.occasion {
        // The last reports of an immediate order come in any order, and change no book.
        _ if report.state.never_rests() => None,
        Occasion::Trade(..) => Some("is filled after it has ended"),
        Occasion::New => Some("is new again after it has ended"),
        Occasion::Change | Occasion::Switch if !report.ends_order() => {
            Some("is changed after it has ended")
        }
        _ => None,
    }
}

/// What is wrong with a report at `time` on a live order, if anything is.
pub(super) fn with_live(order: &Order, report: &Report, time: Timestamp) -> Option<Conflict> {
    let old = &order.state;
    let now = |what| Some(Conflict { what, from: time });
    if differ(old.side, report.state.side) {
        return now("is reported on the other side");
    }
    if order.is_parked() {
        return None;
    }
    if report.occasion == Occasion::New {
        let has_other_terms = differ(old.price, report.state.price)
            || differ(old.remaining, report.state.remaining)
            || old.account.is_some() && report.sole_account(old.account.as_deref()).is_none();
        return if has_other_terms { now("is new a second time, with other terms") } else { None };
    }
    // Whatever was missed happened after the order's last report.
    missed(old, report).map(|what| Conflict { what, from: order.reported })
}

/// How a report shows that an earlier one on its order is missing.
fn missed(old: &State, report: &Report) -> Option<&'static str> {
    let new = &report.state;
    let traded = match report.occasion {
        Occasion::Trade(quantity, _) => quantity,
        Occasion::Change | Occasion::End => 0,
        _ => return None,
    };
    let is_trade = matches!(report.occasion, Occasion::Trade(..));
    // A fill that does not give its size leaves nothing to add up.
    let can_add_up = !is_trade || traded > 0;
    let remaining = old.remaining.zip(new.remaining).filter(|_| is_trade);
    let filled = old.filled.zip(new.filled).filter(|_| can_add_up);
    if remaining.is_some_and(|(before, after)| after > before) {
        Some("has more left after a fill than before it")
    } else if filled.is_some_and(|(before, after)| after > before.saturating_add(traded)) {
        Some("has traded more than its fills add up to")
    } else if can_add_up
        && report.keeps_count
        && remaining.is_some_and(|(before, after)| before != after.saturating_add(traded))
    {
        Some("has a fill that does not add up with what remained")
    } else if is_trade && differ(old.price, new.price) {
        Some("has another limit price in a fill than before it")
    } else {
        None
    }
}

fn differ<T: PartialEq>(old: Option<T>, new: Option<T>) -> bool {
    old.zip(new).is_some_and(|(old, new)| old != new)
}
