//! Starts and expiries of orders that one source leaves open, and no other settles in time.

use std::collections::BTreeMap;

use firmquote_model::internal::{Declaration, Due, LossKind};
use firmquote_model::text::quoted;
use firmquote_model::{SECOND_NS, Timestamp};

use super::{KnownLoss, LiveSource};

/// How long after a start or an expiry its record may be stamped.
const GRACE_NS: i64 = SECOND_NS;

/// The times for which the book is wrong for want of such a record, before the store's `end`.
pub(super) fn unsettled_dues(live: &[LiveSource<'_>], end: Timestamp) -> Vec<KnownLoss> {
    let declarations = || {
        live.iter().flat_map(|source| source.facts.declarations.iter().map(move |it| (source, it)))
    };
    let mut dues = BTreeMap::<(&str, &str), Vec<(&LiveSource<'_>, &Due, Timestamp)>>::new();
    for (source, declaration) in declarations() {
        if let Declaration::Due(due) = declaration {
            let order = (due.last_record.symbol.as_str(), due.last_record.order_id.as_str());
            let until = due.midnight.map_or(end, |midnight| end.min(midnight + -1));
            dues.entry(order).or_default().push((source, due, until));
        }
    }
    for (settling, declaration) in declarations() {
        let Declaration::Settles(record) = declaration else { continue };
        let order = (record.symbol.as_str(), record.order_id.as_str());
        for (source, due, until) in dues.get_mut(&order).into_iter().flatten() {
            if settling.number != source.number && record.time >= due.last_record.time {
                *until = record.time.min(*until);
            }
        }
    }
    let all = dues.into_values().flatten();
    let late = all.filter(|(_, due, until)| until.0.saturating_sub(due.time.0) > GRACE_NS);
    late.map(|(source, due, until)| loss(source, due, until)).collect()
}

/// It is an outage, since nothing is lost by it while the market is closed.
fn loss(source: &LiveSource<'_>, due: &Due, until: Timestamp) -> KnownLoss {
    let order = quoted(&due.last_record.order_id);
    let what = if due.is_start { "starts" } else { "expires" };
    KnownLoss {
        kind: LossKind::Outage,
        span: due.time..=until,
        symbol: Some(due.last_record.symbol.as_str().into()),
        account: due.account.as_deref().map(Into::into),
        count: 1,
        place: source.entry.unit.place(&source.entry.name, due.position),
        detail: format!("order {order} {what} after its file has ended, and no record says so"),
        sources: vec![source.number],
    }
}
