//! Orders that a source which is read alone takes over from another.

use firmquote_model::internal::{Declaration, OrderRecord};
use foldhash::HashMap;

use super::{Body, Item, Name, Notice, Occasion, Output, Report, Trackers};

/// What a source has shown of an order that it did not begin.
#[derive(Default)]
struct Foreign {
    is_settled: bool,
    has_account: bool,
    was_off_the_book: bool,
}

/// The orders whose first record is in another source, by symbol and id.
#[derive(Default)]
pub(super) struct ForeignOrders {
    orders: HashMap<(Name, Name), Foreign>,
    /// An account that may be incomplete differs from a whole one in this source.
    pub(super) doubts_fallbacks: bool,
}

impl ForeignOrders {
    /// Notes an item before it is applied. Returns another to apply in its place, if need be.
    pub(super) fn take(
        &mut self,
        item: &Item,
        trackers: &Trackers,
        output: &mut dyn Output,
    ) -> Option<Item> {
        let Body::Order(report) = &item.body else { return None };
        let key = (item.symbol.clone(), report.id.clone());
        if report.is_first() || report.state.never_rests() {
            self.orders.remove(&key);
            return None;
        }
        let order = if trackers.knows(&item.symbol, report) {
            self.orders.get_mut(&key)?
        } else {
            self.orders.entry(key).or_default()
        };
        if report.settles_term && !std::mem::replace(&mut order.is_settled, true) {
            let record = OrderRecord {
                symbol: item.symbol.to_string(),
                order_id: report.plain_id().into(),
                time: item.time,
            };
            output.tell(item.place.source, Notice::Declare(Declaration::Settles(record)));
        }
        let may_rest = report.state.may_rest();
        let may_come_on = order.was_off_the_book
            || report.occasion == Occasion::Switch
            || report.state.starts > Some(item.time);
        order.was_off_the_book |= !may_rest;
        order.has_account |= !report.account_is_fallback;
        if order.has_account || !self.doubts_fallbacks {
            return None;
        }
        // Only the store knows the order's account, and only while the order rests.
        let mut report = Report::clone(report);
        report.state.account = None;
        let unread = (may_come_on && may_rest && !report.ends_order()).then(|| {
            "the order comes onto the book, and this file does not give its liquidity flag"
                .to_owned()
        });
        let unread = item.unread.clone().or(unread);
        Some(Item { body: Body::Order(Box::new(report)), unread, ..item.clone() })
    }
}
