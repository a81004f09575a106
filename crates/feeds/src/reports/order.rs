//! One order, and the events that bring it to the state that a report gives.

use firmquote_model::internal::LossKind;
use firmquote_model::text::quoted;
use firmquote_model::{Event, Kind, OrderId, TimeInForce, Timestamp};
use serde::{Deserialize, Serialize};

use super::lapse::Lapse;
use super::outlet::{Outlet, Today};
use super::{Bar, Name, Occasion, Place, Report, State};
use crate::reading::Result;

/// Whether an order is on the book.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Standing {
    /// It was added with this validity.
    Resting(TimeInForce),
    /// It exists, but does not rest.
    Parked,
    /// No report has added it. Another source may have, and if none did the store counts its
    /// events as anomalies.
    Inherited,
}

/// What is known of one order.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Order {
    /// The id in its events.
    pub(super) id: Name,
    /// The client's latest id.
    pub(super) client_id: Option<Name>,
    pub(super) session: Name,
    pub(super) standing: Standing,
    pub(super) state: State,
    /// The time and place of its latest report.
    pub(super) reported: Timestamp,
    pub(super) place: Place,
    /// Some report has changed its terms or its id.
    pub(super) was_changed: bool,
    /// Some report on it was not understood.
    pub(super) is_unread: bool,
    /// When it leaves the book by its own terms, if midnight does not remove it first.
    pub(super) ends: Option<Timestamp>,
    pub(super) lapse: Option<Lapse>,
}

impl Order {
    pub(super) fn new(id: Name, session: Name, standing: Standing, out: &Outlet<'_>) -> Self {
        Self {
            id,
            client_id: None,
            session,
            standing,
            state: State::default(),
            reported: out.time,
            place: out.place,
            was_changed: false,
            is_unread: false,
            ends: None,
            lapse: None,
        }
    }

    pub(super) fn is_parked(&self) -> bool {
        self.standing == Standing::Parked
    }

    pub(super) fn is_resting(&self) -> bool {
        matches!(self.standing, Standing::Resting(_))
    }

    pub(super) fn account(&self) -> Option<&str> {
        self.state.account.as_deref()
    }

    pub(super) fn validity_is_elsewhere(&self) -> bool {
        self.standing == Standing::Inherited && self.state.time_in_force.is_none()
    }

    /// When the order ends by its own terms, if that has not passed unheeded.
    pub(super) fn stated_end(&self, today: &Today) -> Option<Timestamp> {
        self.state.stated_end(today.span.end).filter(|&end| end >= self.reported)
    }

    /// When the order begins by its own terms, if it still waits for that.
    pub(super) fn begins(&self) -> Option<Timestamp> {
        self.state.starts.filter(|&start| start > self.reported)
    }

    /// Whether the order is still live after the midnight that ends today.
    pub(super) fn outlasts(&self, today: &Today) -> bool {
        self.stated_end(today).map_or(self.state.is_good_till(), |end| end > today.span.end)
    }

    /// When something happens to the order unless a report comes first.
    pub(super) fn due(&self) -> Option<Timestamp> {
        let of_lapse = self.lapse.as_ref().and_then(|lapse| lapse.due);
        [self.begins(), self.ends, of_lapse].into_iter().flatten().min()
    }

    /// Notes the time and the place of a report on the order.
    pub(super) fn note_report(&mut self, out: &Outlet<'_>) {
        self.reported = out.time;
        self.place = out.place;
    }

    /// Takes the order off the book, if it is on it.
    pub(super) fn park(&mut self, out: &mut Outlet<'_>) -> Result<()> {
        if !self.is_parked() {
            let cancel = Event::on(out.time, Kind::Cancel, OrderId::new(&self.id));
            out.emit(&Event { account: self.account().unwrap_or_default(), ..cancel })?;
            self.standing = Standing::Parked;
        }
        Ok(())
    }

    /// Puts the order on the book, if nothing but its good-after time of `start` has kept it off.
    pub(super) fn begin(&mut self, start: Timestamp, out: &mut Outlet<'_>) -> Result<()> {
        let switch = Report { occasion: Occasion::Switch, ..Report::default() };
        self.follow(&self.id.clone(), &switch, out)?;
        if start < out.time && self.is_resting() {
            let detail = format!("order {} starts while the log is silent", quoted(&self.id));
            out.loss(LossKind::Outage, start, self.account(), &detail);
        }
        Ok(())
    }

    /// Emits the events that a report amounts to, and says whether the order lives on. `id` is the
    /// order's id from now on.
    pub(super) fn follow(
        &mut self,
        id: &Name,
        report: &Report,
        out: &mut Outlet<'_>,
    ) -> Result<bool> {
        // A carried order that is only restated has an event too, or its date might have none.
        let confirms =
            self.reported < out.today.span.start && !report.is_trade() && out.today.is_of_a_log();
        self.note_report(out);
        let old = self.state.clone();
        let old_id = std::mem::replace(&mut self.id, id.clone());
        self.state.update(report);
        if report.display_is_current
            && self.standing != Standing::Inherited
            && old.display.is_none()
            && self.state.display >= self.state.remaining
        {
            self.state.display = None;
        }
        let lasting = if self.outlasts(out.today) { TimeInForce::Gtc } else { TimeInForce::Day };
        let has_end = self.stated_end(out.today).is_some();
        let new = &self.state;
        let trade = if let Occasion::Trade(quantity, price) = report.occasion {
            Some((quantity, price))
        } else {
            None
        };
        // What must rest now, so that the trade leaves what the report says.
        let resting = new.remaining.map(|left| left + trade.map_or(0, |(quantity, _)| quantity));
        let is_last =
            matches!(report.occasion, Occasion::End | Occasion::DoneForDay | Occasion::Rejection);
        let ends = is_last || resting == Some(0);
        let rests = !ends
            && report.occasion != Occasion::Pending
            && new.may_rest()
            && self.begins().is_none();
        let id = OrderId::new(id);
        let was = OrderId::new(&old_id);
        let time = out.time;
        let on = |kind, id| Event {
            account: new.account.as_deref().unwrap_or_default(),
            ..Event::on(time, kind, id)
        };

        // A modify cannot change these, so the order leaves the book and comes back.
        let is_another = match self.standing {
            Standing::Resting(added_as) => {
                // A lone file may end first, and then only midnight can end a day order.
                let may_be_left = !out.today.is_of_a_log() && !new.is_good_till();
                let ends_in_time = added_as == TimeInForce::Gtc && has_end && !may_be_left;
                old.account != new.account
                    || old.side != new.side
                    || added_as != lasting && !ends_in_time
            }
            _ => false,
        };
        if self.standing != Standing::Parked && (!rests || is_another) {
            // The order leaves the book under the account with which it came on.
            let knows_account = self.standing != Standing::Inherited || old.account.is_some();
            let account = if knows_account { &old.account } else { &new.account };
            let account = account.as_deref().unwrap_or_default();
            out.emit(&Event { account, ..on(Kind::Cancel, was) })?;
            self.standing = Standing::Parked;
        }
        let terms = Event {
            price: new.price,
            quantity: resting,
            display_quantity: new.shown(),
            ..on(Kind::Modify, was)
        };
        if self.standing == Standing::Parked {
            if rests && new.price.is_some() && resting.is_some() {
                let order_id = Some(id);
                let side = new.side;
                out.emit(&Event {
                    kind: Kind::Add,
                    order_id,
                    side,
                    time_in_force: lasting,
                    ..terms
                })?;
                self.standing = Standing::Resting(lasting);
            } else if rests && new.bars[Bar::Type as usize] == Some(false) {
                // A limit order whose terms are in no source: the store counts it as unknown.
                out.emit(&terms)?;
            }
        } else if confirms
            || (old.price, old.remaining, old.shown(), was) != (new.price, resting, new.shown(), id)
        {
            let mut modify = Event { new_order_id: (id != was).then_some(id), ..terms };
            // Only the store knows what validity such an order had, and can tell a change.
            if self.standing == Standing::Inherited {
                modify.time_in_force = report.state.time_in_force.unwrap_or_default();
                out.marks.states_day = report.state.time_in_force == Some(TimeInForce::Day)
                    && lasting == TimeInForce::Day;
            }
            out.emit(&modify)?;
        }
        if let Some((quantity, price)) = trade.filter(|_| self.standing != Standing::Parked) {
            out.emit(&Event { quantity: Some(quantity), price, ..on(Kind::Fill, id) })?;
        }
        Ok(!ends && new.remaining != Some(0) || report.occasion == Occasion::Pending)
    }
}
