//! The firm quote of a live book, whose prices are not known beforehand.

use firmquote_book::FirmOrders;
use firmquote_model::{Change, Side};
use firmquote_rules::VolumeBasis;

use super::quote::{MinSize, Quote};
use super::resting::RestingOrders;

/// Follows some orders' firm quote, one change at a time.
pub(crate) struct LiveQuoter {
    min_size: MinSize,
    basis: VolumeBasis,
    orders: Orders,
}

enum Orders {
    Single(FirmOrders),
    Summed(Box<RestingOrders>),
}

impl LiveQuoter {
    pub(crate) fn new(min_size: MinSize, basis: VolumeBasis) -> Self {
        let orders = match min_size.summed {
            true => Orders::Summed(Box::new(RestingOrders::new(min_size))),
            false => Orders::Single(FirmOrders::default()),
        };
        Self { min_size, basis, orders }
    }

    /// Applies a change, and returns the quote after it.
    pub(crate) fn apply(&mut self, change: &Change) -> Quote {
        for (order, step) in [(change.before, -1), (change.after, 1)] {
            let Some(order) = order else { continue };
            let volume = match self.basis {
                VolumeBasis::Total => order.quantity,
                VolumeBasis::Displayed => order.visible,
            };
            match &mut self.orders {
                Orders::Single(orders) => {
                    let is_firm = volume >= self.min_size.least_at(order.price);
                    orders.count(order.side, order.price, volume, is_firm, step);
                }
                Orders::Summed(orders) => orders.count(order.side, order.price, volume, step),
            }
        }
        let [(bid, bid_volume), (ask, ask_volume)] =
            [Side::Buy, Side::Sell].map(|side| match &self.orders {
                Orders::Single(orders) => orders.best(side),
                Orders::Summed(orders) => orders.summed(side),
            });
        Quote { bid, ask, volumes: [bid_volume, ask_volume] }
    }
}
