//! Losses that come about only if time passes with no further report on an order.

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::text::quoted;
use firmquote_model::{MINUTE_NS, SECOND_NS, Timestamp};
use serde::{Deserialize, Serialize};

use super::order::Order;
use super::outlet::{Outlet, Today};
use super::{Bar, Occasion, Place, Report};

/// How long a venue may take to report that an order was part of a mass cancel.
const BATCH_GRACE_NS: i64 = MINUTE_NS;
/// How far apart the reports of one happening may be.
const REPORT_GRACE_NS: i64 = SECOND_NS;
const NEVER: Timestamp = Timestamp(i64::MAX);

/// A way in which the book goes wrong unless the order is reported again.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Lapse {
    kind: LossKind,
    what: String,
    pub(super) place: Place,
    from: Timestamp,
    /// When the lapse becomes a loss. With `None`, a report at any later time clears it.
    pub(super) due: Option<Timestamp>,
    until: Until,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Until {
    Exactly(Timestamp),
    /// Until it is found, or the order ends by itself at this time.
    Found(Timestamp),
}

impl Lapse {
    /// The lapse of an order after its latest report.
    pub(super) fn of(
        order: &Order,
        report: &Report,
        was_resting: bool,
        today: &Today,
    ) -> Option<Self> {
        let state = &order.state;
        if order.is_parked() {
            // A market order has no price either, but it is gone at once.
            let lacks_price = state.price.is_none() && state.bars[Bar::Type as usize].is_none();
            let would_rest = state.may_rest() && report.occasion != Occasion::Pending;
            return (lacks_price && would_rest).then(|| Self {
                until: Until::Found(end(order, today)),
                ..Self::soon(LossKind::Unread, "has no price", order.reported, order.place)
            });
        }
        if let Some(what) = &report.may_end {
            return Some(Self::unsettled(what, order.reported, order.place));
        }
        if report.occasion == Occasion::Correction && order.is_resting() && !was_resting {
            let what =
                "is reopened by a bust and not reported again, and not all venues reopen one";
            return Some(Self::unsettled(what, order.reported, order.place));
        }
        // Some venues give a day order's trading date as its expiry, and others give any date.
        let lasts_by_expiry_alone = state.time_in_force.is_some()
            && !state.is_good_till()
            && state.trade_date_end.is_none()
            && order.outlasts(today);
        let what = "is a day order that expires on a later date, and is not reported again";
        lasts_by_expiry_alone.then(|| Self::unsettled(what, today.span.end, order.place))
    }

    /// The lapse of an order that the venue denies. The report of its end may follow.
    pub(super) fn denied(order: &Order, what: &str, out: &Outlet<'_>) -> Self {
        let what = format!("is resting, but {what}");
        Self { from: order.reported, ..Self::soon(LossKind::Conflict, &what, out.time, out.place) }
    }

    /// The lapse of an order that is due a report of its end after a mass cancel.
    pub(super) fn mass_cancelled(out: &Outlet<'_>) -> Self {
        let what = "is within a mass cancel, and no report has ended it";
        let lapse = Self::soon(LossKind::Unread, what, out.time, out.place);
        Self { due: Some(out.time + BATCH_GRACE_NS), ..lapse }
    }

    /// The lapse of an order that may have ended at `time`. Any later report settles that.
    pub(super) fn unsettled(what: &str, time: Timestamp, place: Place) -> Self {
        Self { due: None, ..Self::soon(LossKind::Unread, what, time, place) }
    }

    fn soon(kind: LossKind, what: &str, time: Timestamp, place: Place) -> Self {
        Self {
            kind,
            what: what.to_owned(),
            place,
            from: time,
            due: Some(time + REPORT_GRACE_NS),
            until: Until::Exactly(time),
        }
    }

    /// Shows the loss that the lapse is, if it is found at `now`.
    pub(super) fn as_loss(
        &self,
        order: &Order,
        symbol: &str,
        now: Timestamp,
        show: impl FnOnce(u32, Loss<'_>),
    ) {
        let until = match self.until {
            Until::Exactly(time) => time,
            Until::Found(end) => now.min(end + -1),
        };
        let loss = Loss {
            kind: self.kind,
            position: self.place.position,
            from: Some(self.from),
            until: Some(until.max(self.from)),
            symbol: Some(symbol),
            account: order.account(),
            detail: &format!("order {} {}", quoted(&order.id), self.what),
        };
        show(self.place.source, loss);
    }
}

/// When the order leaves the book with no event.
fn end(order: &Order, today: &Today) -> Timestamp {
    if order.outlasts(today) || order.validity_is_elsewhere() { NEVER } else { today.span.end }
}
