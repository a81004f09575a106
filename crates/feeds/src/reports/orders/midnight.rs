//! What one date's orders leave to the next, and to the end of their log.

use firmquote_model::internal::{Due, Loss, LossKind, OrderRecord};
use firmquote_model::text::quoted;
use firmquote_model::{Alias, DAY_NS, TimeInForce, Timestamp};
use serde::{Deserialize, Serialize};

use super::super::lookup::venue_id;
use super::super::order::{Order, Standing};
use super::super::outlet::{Outlet, Today};
use super::super::{Name, Notice, Output};
use super::Orders;

/// How long an order of unknown validity is remembered if it has only traded. The fills of quotes
/// that a log lacks are such orders, and there is no end to them.
const TRADED_MEMORY_NS: i64 = 7 * DAY_NS;
/// How long any other order that no report has added is remembered.
const INHERITED_MEMORY_NS: i64 = 366 * DAY_NS;

/// One symbol's orders at midnight, in a fixed order.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(in crate::reports) struct SavedOrders {
    live: Vec<Order>,
    ended: Vec<Name>,
    renumbers: bool,
    keeps_ids: bool,
}

impl SavedOrders {
    pub(in crate::reports) fn is_empty(&self) -> bool {
        self.live.is_empty() && self.ended.is_empty()
    }

    /// The venue's id, the client's id and the session of each order.
    pub(in crate::reports) fn ids(&self) -> impl Iterator<Item = (&str, Option<(&str, &str)>)> {
        let live = self.live.iter().map(|order| {
            let client_id = order.client_id.as_deref().map(|id| (order.session.as_str(), id));
            (venue_id(&order.id), client_id)
        });
        live.chain(self.ended.iter().map(|id| (venue_id(id), None)))
    }

    /// Shows what is a loss if the log ends here.
    pub(in crate::reports) fn each_open_loss(
        &self,
        symbol: &str,
        show: &mut dyn FnMut(u32, Loss<'_>),
    ) {
        for order in &self.live {
            if let Some(lapse) = &order.lapse {
                lapse.as_loss(order, symbol, order.reported, &mut *show);
            }
            if let Some(ends) = order.ends.filter(|_| order.is_resting()) {
                let detail = format!("order {} expires after the log has ended", quoted(&order.id));
                let loss = Loss::new(LossKind::Unread, order.place.position, Some(ends), &detail);
                let loss = Loss { symbol: Some(symbol), account: order.account(), ..loss };
                show(order.place.source, Loss { until: None, ..loss });
            }
        }
    }
}

impl Order {
    fn alias(&self, symbol: &str) -> Option<Alias> {
        Some(Alias {
            symbol: symbol.to_owned(),
            client_id: self.client_id.as_ref()?.to_string(),
            order_id: self.id.to_string(),
            owner: self.state.owner(&self.session),
        })
    }

    /// When the order next comes onto the book or leaves it, with no report.
    fn next_turn(&self) -> Option<Timestamp> {
        if self.is_parked() { self.begins().filter(|_| self.state.may_rest()) } else { self.ends }
    }

    fn as_due(&self, symbol: &str, today: &Today) -> Option<Due> {
        let is_for_the_day = self.standing == Standing::Resting(TimeInForce::Day)
            || !self.is_resting() && !self.state.is_good_till() && !self.validity_is_elsewhere();
        Some(Due {
            last_record: OrderRecord {
                symbol: symbol.to_owned(),
                order_id: self.id.to_string(),
                time: self.reported,
            },
            account: self.account().map(str::to_owned),
            position: self.place.position,
            is_start: self.is_parked(),
            time: self.next_turn()?,
            midnight: is_for_the_day.then_some(today.span.end),
        })
    }

    /// Whether anything on a later date may be about the order.
    fn is_kept(&self, today: &Today) -> bool {
        let age_ns = today.span.end - self.reported;
        match self.standing {
            Standing::Resting(TimeInForce::Gtc) => true,
            Standing::Inherited if self.validity_is_elsewhere() && !self.was_changed => {
                age_ns < TRADED_MEMORY_NS
            }
            Standing::Inherited => {
                let lasts = self.validity_is_elsewhere() || self.state.is_good_till();
                (lasts || self.ends.is_some()) && age_ns < INHERITED_MEMORY_NS
            }
            _ => self.outlasts(today) || self.state.validity_is_unknown,
        }
    }
}

impl Orders {
    /// Forgets what midnight ends.
    pub(in crate::reports) fn save(
        &self,
        symbol: &str,
        today: &Today,
        output: &mut dyn Output,
    ) -> SavedOrders {
        let lookup = &self.lookup;
        let mut saved = SavedOrders {
            renumbers: lookup.renumbers,
            keeps_ids: lookup.keeps_ids,
            ..SavedOrders::default()
        };
        let mut orders: Vec<_> = lookup.live().collect();
        orders.sort_unstable_by_key(|order| &order.id);
        for order in orders {
            let mut order = order.clone();
            let is_kept = order.is_kept(today);
            // A lapse that has a time to wait is not given a night more.
            let is_over = |due: Option<Timestamp>| !is_kept || due.is_some() && today.is_of_a_log();
            if let Some(lapse) = order.lapse.take_if(|lapse| is_over(lapse.due)) {
                lapse.as_loss(&order, symbol, today.span.end + -1, |source, loss| {
                    output.tell(source, Notice::RevocableLoss(loss));
                });
            }
            if !is_kept {
                saved.ended.push(order.id);
                continue;
            }
            if order.standing == Standing::Resting(TimeInForce::Day) {
                order.standing = Standing::Parked;
            }
            saved.live.push(order);
        }
        let expired = lookup.ended.iter().filter(|(_, ended)| ended.has_expired());
        saved.ended.extend(expired.map(|(id, _)| id.clone()));
        saved.ended.sort_unstable();
        saved
    }

    /// Begins a date with what the one before has left.
    pub(in crate::reports) fn restore(saved: &SavedOrders, today: &Today) -> Self {
        let mut orders = Self { ended_at_midnight: saved.ended.clone(), ..Self::default() };
        orders.lookup.renumbers = saved.renumbers;
        orders.lookup.keeps_ids = saved.keeps_ids;
        for order in &saved.live {
            let is_due_today = order.ends.is_some_and(|ends| ends < today.span.end);
            let place = if is_due_today { today.place_for(order.place) } else { order.place };
            orders.lookup.put(Order { place, ..order.clone() });
        }
        orders
    }

    /// Extends to today the loss of each order that is off the book and was not understood. The
    /// store cannot know that such an order is carried.
    pub(in crate::reports) fn doubt_carried(
        &self,
        symbol: &str,
        since: Timestamp,
        today: &Today,
        output: &mut dyn Output,
    ) {
        for id in self.lookup.ids_of(|order| order.is_unread && order.is_parked()) {
            let Some(order) = self.lookup.get(&id) else { continue };
            let place = today.place_for(order.place);
            let mut out = Outlet::implied(symbol, today.span.start, place, today, output);
            let detail = format!("order {} was not understood, and may be live", quoted(&order.id));
            out.loss(LossKind::Unread, since, order.account(), &detail);
        }
    }

    /// The starts and expiries that are still to come, in order of id.
    pub(in crate::reports) fn dues(&self, symbol: &str, today: &Today) -> Vec<Due> {
        let ids = self.lookup.ids_of(|order| order.next_turn().is_some());
        ids.iter().filter_map(|id| self.lookup.get(id)?.as_due(symbol, today)).collect()
    }

    /// The orders that a source which is read apart may go on with under a new id.
    pub(in crate::reports) fn aliases(&self, symbol: &str) -> impl Iterator<Item = Alias> {
        let live = self.lookup.live().filter(|_| self.lookup.may_renumber());
        live.filter_map(move |order| order.alias(symbol))
    }
}
