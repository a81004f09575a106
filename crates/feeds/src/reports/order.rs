//! One order, and the events that bring it to the state that a report gives.

use firmquote_model::{Event, Kind, OrderId, Owner, Timestamp};

use super::lapse::LapseKey;
use super::{Bar, Occasion, Report, State};
use crate::reading::Result;

/// Whether an order is on the book.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    Resting,
    /// It exists, but does not rest.
    Parked,
    /// This file has not added it. An earlier one may have, and if none did the store counts the
    /// event as an anomaly.
    Inherited,
}

/// What is known of one order.
#[derive(Clone)]
pub(super) struct Order {
    pub(super) id: String,
    /// Its symbol and the client's latest id, if it has one.
    pub(super) client_id: Option<(String, String)>,
    pub(super) session: String,
    /// Midnight may have ended the order: an earlier file has its validity.
    pub(super) may_have_expired: bool,
    pub(super) standing: Standing,
    pub(super) state: State,
    /// The time of its latest report.
    pub(super) reported: Timestamp,
    /// The symbol and position of its latest report that was not understood.
    pub(super) unread_at: Option<(String, u64)>,
    pub(super) lapse: Option<LapseKey>,
}

impl State {
    pub(super) fn owner(&self, session: &str) -> Owner {
        Owner { session: session.to_owned(), account: self.account.clone(), side: self.side }
    }

    fn update(&mut self, report: &Report) {
        let new = &report.state;
        if new.account.is_some() && !(report.account_is_fallback && self.account.is_some()) {
            self.account.clone_from(&new.account);
        }
        let traded = if let Occasion::Trade(quantity, _) = report.occasion { quantity } else { 0 };
        self.remaining = new.remaining.or(self.remaining.map(|left| left.saturating_sub(traded)));
        let summed = self.filled.map(|filled| filled.saturating_add(traded));
        // A bust or a fill of no stated size leaves the sum unknown.
        let loses_sum = matches!(report.occasion, Occasion::Correction | Occasion::Trade(0, _));
        self.filled = new.filled.or(summed.filter(|_| !loses_sum));
        // An order that is given another validity does not keep the old one's expiry.
        let keeps_validity = new.time_in_force.is_none_or(|it| Some(it) == self.time_in_force);
        self.expires = new.expires.or(self.expires.filter(|_| keeps_validity));
        self.trade_date_end = new.trade_date_end.or(self.trade_date_end);
        self.side = new.side.or(self.side);
        self.price = new.price.or(self.price);
        self.display = new.display.or(self.display);
        self.time_in_force = new.time_in_force.or(self.time_in_force);
        for (old, new) in self.bars.iter_mut().zip(new.bars) {
            *old = new.or(*old);
        }
        self.triggered |= new.triggered || traded > 0;
    }

    fn is_barred(&self, bar: Bar) -> bool {
        self.bars[bar as usize] == Some(true)
    }

    /// Whether the order is of a kind that never rests, so that no file can have added it.
    pub(crate) fn never_rests(&self) -> bool {
        [Bar::Type, Bar::Validity, Bar::Restricted].into_iter().any(|bar| self.is_barred(bar))
    }

    pub(crate) fn may_rest(&self) -> bool {
        !self.never_rests()
            && !self.is_barred(Bar::Inactive)
            && !self.is_barred(Bar::NotFirm)
            && (self.triggered || !self.is_barred(Bar::Stop))
    }
}

impl Order {
    pub(super) fn validity_is_elsewhere(&self) -> bool {
        self.standing == Standing::Inherited && self.state.time_in_force.is_none()
    }

    /// Emits the events that a report amounts to, and says whether the order lives on.
    pub(super) fn follow(
        &mut self,
        time: Timestamp,
        report: &Report,
        emit: &mut dyn FnMut(&Event<'_>) -> Result<()>,
    ) -> Result<bool> {
        let old = self.state.clone();
        let old_id = std::mem::replace(&mut self.id, report.id.clone());
        let new = &mut self.state;
        new.update(report);
        if report.display_is_current
            && self.standing != Standing::Inherited
            && old.display.is_none()
            && new.display >= new.remaining
        {
            new.display = None;
        }
        let trade = if let Occasion::Trade(quantity, price) = report.occasion {
            Some((quantity, price))
        } else {
            None
        };
        // What must rest now, so that the trade leaves what the report says.
        let resting = new.remaining.map(|left| left + trade.map_or(0, |(quantity, _)| quantity));
        let ends =
            matches!(report.occasion, Occasion::End | Occasion::DoneForDay) || resting == Some(0);
        let rests = !ends && report.occasion != Occasion::Pending && new.may_rest();
        let id = OrderId::new(&self.id);
        let was = OrderId::new(&old_id);
        let on = |kind, id| Event {
            account: new.account.as_deref().unwrap_or_default(),
            ..Event::on(time, kind, id)
        };

        // A modify cannot change these, so the order leaves the book and comes back.
        let lasting = |state: &State| state.time_in_force.unwrap_or_default();
        let is_another = self.standing == Standing::Resting
            && (&old.account, old.side, lasting(&old)) != (&new.account, new.side, lasting(new));
        if self.standing != Standing::Parked && (!rests || is_another) {
            // The order leaves the book under the account with which it came on.
            let knows_account = self.standing == Standing::Resting || old.account.is_some();
            let account = if knows_account { &old.account } else { &new.account };
            let account = account.as_deref().unwrap_or_default();
            emit(&Event { account, ..on(Kind::Cancel, was) })?;
            self.standing = Standing::Parked;
        }
        let terms = Event {
            price: new.price,
            quantity: resting,
            display_quantity: new.display,
            ..on(Kind::Modify, was)
        };
        if self.standing == Standing::Parked {
            if rests && new.price.is_some() {
                emit(&Event {
                    kind: Kind::Add,
                    order_id: Some(id),
                    side: new.side,
                    time_in_force: lasting(new),
                    ..terms
                })?;
                self.standing = Standing::Resting;
            } else if rests && new.bars[Bar::Type as usize] == Some(false) {
                // A limit order whose price is in an earlier file: the store counts it as unknown.
                emit(&terms)?;
            }
        } else if (old.price, old.remaining, old.display, was)
            != (new.price, resting, new.display, id)
        {
            emit(&Event { new_order_id: (id != was).then_some(id), ..terms })?;
        }
        if let Some((quantity, price)) = trade.filter(|_| self.standing != Standing::Parked) {
            emit(&Event { quantity: Some(quantity), price, ..on(Kind::Fill, id) })?;
        }
        Ok(!ends && new.remaining != Some(0) || report.occasion == Occasion::Pending)
    }
}
