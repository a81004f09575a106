//! Losses that come about only if time passes with no further report on an order.

use std::collections::BTreeMap;

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::text::quoted;
use firmquote_model::{Sink, TimeInForce, Timestamp};

use super::order::{Order, Standing};
use super::{Bar, Occasion};

/// How long a venue may take to report that an order has expired.
const EXPIRY_GRACE_NS: i64 = 60_000_000_000;
/// How far apart the reports of one happening may be.
const REPORT_GRACE_NS: i64 = 1_000_000_000;
const NEVER: Timestamp = Timestamp(i64::MAX);

/// A way in which the book goes wrong unless the order is reported again.
#[derive(Clone)]
pub(super) struct Lapse {
    kind: LossKind,
    what: String,
    from: Timestamp,
    /// When the lapse becomes a loss.
    due: Timestamp,
    until: Until,
    /// The source need not reach `due`: no later source could clear the lapse.
    outlasts_source: bool,
}

#[derive(Clone, Copy)]
enum Until {
    Exactly(Timestamp),
    /// Until it is found, or the order ends by itself at this time.
    Found(Timestamp),
}

impl Lapse {
    /// The lapse of an order after its latest report, on a date that ends at `midnight`.
    pub(super) fn of(order: &Order, occasion: Occasion, midnight: Timestamp) -> Option<Self> {
        let state = &order.state;
        let end = end(order, midnight);
        if order.standing == Standing::Parked {
            // A market order has no price either, but it is gone at once.
            let lacks_price = state.price.is_none() && state.bars[Bar::Type as usize].is_none();
            let would_rest = state.may_rest() && occasion != Occasion::Pending;
            return (lacks_price && would_rest)
                .then(|| Self::soon(LossKind::Unread, "has no price", order.reported, end));
        }
        if let Some(expires) = state.expires
            && expires.0 + EXPIRY_GRACE_NS < end.0
        {
            return Some(Self {
                kind: LossKind::Unread,
                what: "is past its expiry, and no report has ended it".to_owned(),
                from: expires,
                due: Timestamp(expires.0 + EXPIRY_GRACE_NS),
                until: Until::Found(end),
                outlasts_source: false,
            });
        }
        let stated_end = state.expires.max(state.trade_date_end).filter(|&stated| stated > end)?;
        Some(Self {
            kind: LossKind::Unread,
            what: "is a day order for a later date, and was ended at midnight".to_owned(),
            from: end,
            due: end,
            until: Until::Exactly(Timestamp(stated_end.0 - 1)),
            outlasts_source: true,
        })
    }

    /// The lapse of an order that the venue denies at `time`. The report of its end may follow.
    pub(super) fn denied(order: &Order, what: &str, time: Timestamp, midnight: Timestamp) -> Self {
        let what = format!("is resting, but {what}");
        let lapse = Self::soon(LossKind::Conflict, &what, time, end(order, midnight));
        Self { from: order.reported, until: Until::Exactly(time), ..lapse }
    }

    fn soon(kind: LossKind, what: &str, from: Timestamp, end: Timestamp) -> Self {
        Self {
            kind,
            what: what.to_owned(),
            from,
            due: Timestamp(from.0 + REPORT_GRACE_NS),
            until: Until::Found(end),
            outlasts_source: true,
        }
    }
}

/// When the order leaves the book with no report.
fn end(order: &Order, midnight: Timestamp) -> Timestamp {
    let is_gtc = order.state.time_in_force == Some(TimeInForce::Gtc);
    if is_gtc || order.validity_is_elsewhere() { NEVER } else { midnight }
}

/// When a lapse is due, and the key of its order.
pub(super) type LapseKey = (Timestamp, u128);

/// A lapse with the place and scope of its loss.
#[derive(Clone)]
struct Waiting {
    lapse: Lapse,
    position: u64,
    symbol: String,
    order_id: String,
    account: Option<String>,
}

impl Waiting {
    fn report(&self, now: Timestamp, sink: &mut (impl Sink + ?Sized)) {
        let Lapse { kind, ref what, from, until, .. } = self.lapse;
        let until = match until {
            Until::Exactly(time) => time,
            Until::Found(end) => now.min(Timestamp(end.0 - 1)),
        };
        sink.loss(&Loss {
            kind,
            position: self.position,
            from: Some(from),
            until: Some(until.max(from)),
            symbol: Some(&self.symbol),
            account: self.account.as_deref(),
            detail: &format!("order {} {what}", quoted(&self.order_id)),
        });
    }
}

/// The lapses that are not yet due, at most one for each order.
#[derive(Clone, Default)]
pub(super) struct Lapses(BTreeMap<LapseKey, Waiting>);

impl Lapses {
    /// Sets the lapse of the order with this key, in place of any that it had.
    pub(super) fn set(
        &mut self,
        lapse: Lapse,
        key: u128,
        order: &mut Order,
        symbol: &str,
        position: u64,
    ) {
        self.clear(order);
        let key = (lapse.due, key);
        order.lapse = Some(key);
        let waiting = Waiting {
            lapse,
            position,
            symbol: symbol.to_owned(),
            order_id: order.id.clone(),
            account: order.state.account.clone(),
        };
        self.0.insert(key, waiting);
    }

    pub(super) fn clear(&mut self, order: &mut Order) {
        if let Some(key) = order.lapse.take() {
            self.0.remove(&key);
        }
    }

    /// Reports the lapses that are due by `now`.
    pub(super) fn reach(&mut self, now: Timestamp, sink: &mut (impl Sink + ?Sized)) {
        while let Some(first) = self.0.first_entry().filter(|first| first.key().0 <= now) {
            first.remove().report(now, sink);
        }
    }

    /// Reports what stands at the end of a source, whose last sign of life is at `now`.
    pub(super) fn finish(&mut self, now: Timestamp, sink: &mut (impl Sink + ?Sized)) {
        self.reach(now, sink);
        for waiting in self.0.values().filter(|waiting| waiting.lapse.outlasts_source) {
            waiting.report(now, sink);
        }
    }
}
