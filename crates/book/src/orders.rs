//! The live orders by id: what each kind of event does.

use compact_str::CompactString;
use firmquote_model::{
    Anomaly, Change, Date, Event, Kind, OrderId, Price, Quantity, Resting, Side, TimeInForce,
};
use foldhash::HashMap;

/// A live order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Order {
    /// The number of its account.
    pub account: u32,
    /// Its side.
    pub side: Side,
    /// Its limit price.
    pub price: Price,
    /// What remains of it.
    pub quantity: Quantity,
    /// The most that it shows.
    pub display_quantity: Option<Quantity>,
    /// The date on which it was added, if it outlasts the day.
    pub gtc_since: Option<Date>,
}

impl Order {
    /// The order as the book sees it.
    #[inline(always)]
    pub fn resting(&self) -> Resting {
        Resting::new(self.side, self.price, self.quantity, self.display_quantity)
    }

    /// The change that takes the order off the book.
    #[inline(always)]
    pub fn removal(&self) -> Change {
        Change { account: self.account, before: Some(self.resting()), after: None }
    }
}

/// What an event did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    /// To the order that it named.
    pub change: Change,
    /// What was wrong with it.
    pub anomaly: Option<Anomaly>,
}

/// One symbol's live orders.
#[derive(Clone, Debug, Default)]
pub struct Orders {
    by_number: HashMap<u64, Order>,
    by_text: HashMap<CompactString, Order>,
}

impl Orders {
    /// Applies a checked event of the date `today`, whose account has the number `account`.
    ///
    /// Any other order that it removes, by `clear` or by taking its id, joins `displaced`.
    #[inline(always)]
    pub fn apply(
        &mut self,
        event: &Event<'_>,
        account: u32,
        today: Date,
        displaced: &mut Vec<Order>,
    ) -> Outcome {
        let nothing = Change { account, before: None, after: None };
        let unknown = Outcome { change: nothing, anomaly: Some(Anomaly::UnknownOrder) };
        match (event.kind, event.order_id) {
            (Kind::Add, Some(id)) => {
                let order = Order {
                    account,
                    side: event.side.unwrap_or(Side::Buy),
                    price: event.price.unwrap_or_default(),
                    quantity: event.quantity.unwrap_or(0),
                    display_quantity: event.display_quantity,
                    gtc_since: (event.time_in_force == TimeInForce::Gtc).then_some(today),
                };
                let change = Change { after: Some(order.resting()), ..nothing };
                Outcome { change, anomaly: self.rest(id, order, displaced) }
            }
            (Kind::Cancel, Some(id)) => match self.remove(id) {
                Some(order) => Outcome { change: order.removal(), anomaly: None },
                None => unknown,
            },
            (Kind::Modify | Kind::Reduce | Kind::Fill, Some(id)) => match self.remove(id) {
                Some(order) => self.amend(id, order, event, displaced),
                None => unknown,
            },
            (kind, _) => {
                if kind == Kind::Clear {
                    displaced.extend(self.iter().map(|(_, order)| order));
                    // Hash order must not reach the log.
                    displaced.sort_unstable_by_key(|order| (order.account, order.resting()));
                    *self = Self::default();
                }
                Outcome { change: nothing, anomaly: None }
            }
        }
    }

    #[inline(always)]
    fn amend(
        &mut self,
        id: OrderId<'_>,
        mut order: Order,
        event: &Event<'_>,
        displaced: &mut Vec<Order>,
    ) -> Outcome {
        let mut outcome = Outcome { change: order.removal(), anomaly: None };
        let mut id = id;
        if event.kind == Kind::Modify {
            order.price = event.price.unwrap_or(order.price);
            order.quantity = event.quantity.unwrap_or(order.quantity);
            order.display_quantity = event.display_quantity.or(order.display_quantity);
            id = event.new_order_id.unwrap_or(id);
        } else {
            let taken = event.quantity.unwrap_or(0);
            outcome.anomaly = (taken > order.quantity).then_some(Anomaly::Overfill);
            order.quantity = order.quantity.saturating_sub(taken);
        }
        if order.quantity > 0 {
            outcome.change.after = Some(order.resting());
            outcome.anomaly = self.rest(id, order, displaced);
        }
        outcome
    }

    #[inline(always)]
    fn rest(
        &mut self,
        id: OrderId<'_>,
        order: Order,
        displaced: &mut Vec<Order>,
    ) -> Option<Anomaly> {
        displaced.push(self.insert(id, order)?);
        Some(Anomaly::ReusedId)
    }

    /// Puts an order on the book, and returns the one that had its id.
    #[inline(always)]
    pub fn insert(&mut self, id: OrderId<'_>, order: Order) -> Option<Order> {
        match id {
            OrderId::Number(number) => self.by_number.insert(number, order),
            OrderId::Text(text) => self.by_text.insert(text.into(), order),
        }
    }

    #[inline(always)]
    fn remove(&mut self, id: OrderId<'_>) -> Option<Order> {
        match id {
            OrderId::Number(number) => self.by_number.remove(&number),
            OrderId::Text(text) => self.by_text.remove(text),
        }
    }

    /// How many orders are live.
    #[inline]
    pub fn count(&self) -> usize {
        self.by_number.len() + self.by_text.len()
    }

    /// The live orders, in no fixed order.
    pub fn iter(&self) -> impl Iterator<Item = (OrderId<'_>, &Order)> {
        let numbers = self.by_number.iter().map(|(&id, order)| (OrderId::Number(id), order));
        numbers.chain(self.by_text.iter().map(|(id, order)| (OrderId::Text(id), order)))
    }
}
