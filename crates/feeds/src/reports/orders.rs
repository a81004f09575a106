//! One symbol's orders: applying reports and mass actions to them, and ending them in time.

mod midnight;

use firmquote_model::internal::LossKind;
use firmquote_model::text::quoted;
use firmquote_model::{Alias, LooseEnd, TimeInForce, Timestamp};

pub(super) use self::midnight::SavedOrders;
use super::action::Coverage;
use super::conflict::{self, Conflict};
use super::identity::Identities;
use super::lapse::Lapse;
use super::lookup::{Ended, Ending, Lookup, venue_id};
use super::order::{Order, Standing};
use super::outlet::{Outlet, Scope, Today};
use super::{
    Action, Bar, Denial, Effect, Fate, Listed, Name, Notice, Occasion, Output, Report, Selection,
    State,
};
use crate::reading::Result;

/// One symbol's orders.
#[derive(Clone, Default)]
pub(super) struct Orders {
    pub(super) lookup: Lookup,
    /// The orders that the last midnight ended, sorted. A report of their expiry may yet come.
    ended_at_midnight: Vec<Name>,
    /// The book has been cleared today, so the venue lists again the orders that it has kept.
    was_cleared: bool,
}

/// How a report stands to an order that has ended.
enum Sequel {
    /// It changes nothing.
    Passed(Fate),
    /// It brings the order back, which is given if it is known.
    Returns(Option<Box<Order>>),
}

impl Orders {
    /// Applies a report to the order with this id in events, and tells of whatever is at odds.
    pub(super) fn take(
        &mut self,
        id: &Name,
        report: &Report,
        identities: &mut Identities,
        out: &mut Outlet<'_>,
    ) -> Result<Fate> {
        if report.occasion == Occasion::Rejection
            && (!self.is_rejected(id, report) || self.doubts_rejection(id, report, out))
        {
            return Ok(Fate::Harmless);
        }
        let mut order = match self.sequel(id, report, out) {
            Some(Sequel::Passed(fate)) => return Ok(fate),
            Some(Sequel::Returns(Some(order))) => *order,
            Some(Sequel::Returns(None)) => {
                Order::new(id.clone(), report.session.clone(), Standing::Parked, out)
            }
            None => self.find(id, report, out),
        };
        order.lapse = None;
        out.doubt_if_unread(report.sole_account(order.account()));
        if let Some(conflict) = conflict::with_live(&order, report, out.time) {
            conflict.report(report, order.account(), out);
        }
        order.is_unread |= out.unread.is_some();
        let was_resting = order.is_resting();
        let lives_on = self.apply(&mut order, id, report, out)?;
        if was_resting || !order.is_parked() || order.begins().is_some() {
            identities.check(&report.identity, out)?;
        }
        if report.client_id.is_some() {
            order.client_id.clone_from(&report.client_id);
        }
        if lives_on {
            self.keep(order, report, was_resting, out);
        } else if report.is_trade() && !order.state.never_rests() {
            order.standing = Standing::Parked;
            self.lookup.end(order, |order| Ending::MayReturn(Box::new(order)));
        } else {
            self.lookup.end(order, |_| Ending::Cancelled);
        }
        Ok(Fate::Applied)
    }

    /// Whether a rejection is of a live order. One with another client id is of a request.
    fn is_rejected(&self, id: &str, report: &Report) -> bool {
        self.lookup.get(id).is_some_and(|order| {
            order.client_id.as_ref().zip(report.client_id.as_ref()).is_none_or(|(a, b)| a == b)
        })
    }

    /// Whether a rejection may be only of a change, which leaves the order resting and in doubt.
    /// One in the instant and at the price of the order's entry is of the order.
    fn doubts_rejection(&mut self, id: &Name, report: &Report, out: &Outlet<'_>) -> bool {
        let Some(what) = &report.may_end else { return false };
        let is_of_the_entry = |order: &Order| {
            order.reported == out.time
                && order.standing != Standing::Inherited
                && !(order.was_changed || order.state.triggered)
                && report.state.price.is_none_or(|price| order.state.price == Some(price))
        };
        if self.lookup.get(id).is_some_and(is_of_the_entry) {
            return false;
        }
        if let Some(mut order) = self.lookup.take(id) {
            if !order.is_parked() {
                order.lapse.get_or_insert_with(|| Lapse::unsettled(what, out.time, out.place));
            }
            self.lookup.put(order);
        }
        true
    }

    /// What a report does, if its order has ended.
    fn sequel(&mut self, id: &Name, report: &Report, out: &mut Outlet<'_>) -> Option<Sequel> {
        let Some(Ended { account, how, .. }) = self.lookup.ended.get(id) else {
            let is_routine = report.is_expiry || report.occasion == Occasion::DoneForDay;
            let is_over = self.ended_at_midnight.binary_search(id).is_ok();
            let passes = is_routine && is_over && self.lookup.get(id).is_none();
            return passes.then_some(Sequel::Passed(Fate::Harmless));
        };
        let is_restated = self.was_cleared && report.is_first();
        let is_statement = matches!(report.occasion, Occasion::Change | Occasion::Switch);
        if let Ending::MayReturn(order) = how
            && report.leaves_some()
            && (is_statement || is_restated || report.occasion == Occasion::Correction)
        {
            return Some(Sequel::Returns(Some(order.clone())));
        }
        let what = conflict::with_ended(report);
        if let Some(what) = what {
            let from = if let Ending::Expired(time) = *how { time } else { out.time };
            Conflict { what, from }.report(report, account.as_deref(), out);
        }
        let has_terms = report.state.side.is_some() && report.state.price.is_some();
        if report.is_first() || is_statement && report.leaves_some() && has_terms {
            return Some(Sequel::Returns(None));
        }
        out.doubt_if_unread(report.sole_account(account.as_deref()));
        Some(Sequel::Passed(if what.is_some() { Fate::Unread } else { Fate::Harmless }))
    }

    /// Takes out the order that a report is about, or makes one up.
    fn find(&mut self, id: &Name, report: &Report, out: &mut Outlet<'_>) -> Order {
        if let Some(order) = self.lookup.take(id) {
            let may_have_expired =
                order.validity_is_elsewhere() && order.reported < out.today.span.start;
            if !(report.is_first() && may_have_expired) {
                return order;
            }
        }
        if let Some(earlier_id) = self.lookup.followed(report) {
            if let Some(order) = self.lookup.take(&earlier_id) {
                return order;
            }
            if let Some(Ended { how: Ending::MayReturn(order), .. }) =
                self.lookup.ended.remove(&earlier_id)
            {
                return *order;
            }
        }
        let standing = self.first_standing(report, out);
        if let Some(client_id) = report.client_ids().next()
            && standing == Standing::Inherited
            && out.today.scope != Scope::WholeLog
            && self.lookup.may_renumber()
        {
            let alias = Alias {
                symbol: out.symbol.to_owned(),
                client_id: client_id.to_string(),
                order_id: id.to_string(),
                owner: report.state.owner(&report.session),
            };
            let end = LooseEnd { alias, time: out.time, position: out.place.position };
            out.tell(Notice::LooseEnd(end));
        }
        Order::new(id.clone(), report.session.clone(), standing, out)
    }

    /// The standing of an order that is not known, before its first report is applied.
    fn first_standing(&self, report: &Report, out: &mut Outlet<'_>) -> Standing {
        let state = &report.state;
        let comes_on = state.may_rest() && state.price.is_some();
        if report.is_first()
            || report.was_sent_here
            || state.never_rests()
            || report.ends_order() && state.starts > Some(out.time)
            || report.occasion == Occasion::Switch && comes_on
        {
            return Standing::Parked;
        }
        // Unless the log is whole, the store may already have the order that is listed.
        let is_listed = report.is_restatement && out.today.scope == Scope::WholeLog
            || self.was_cleared && report.occasion == Occasion::Change;
        if !(is_listed && comes_on && report.leaves_some() && state.side.is_some()) {
            return Standing::Inherited;
        }
        let detail =
            format!("order {} is restated, and its past is not in the log", quoted(&report.id));
        out.loss(LossKind::Outage, out.today.span.start, state.account.as_deref(), &detail);
        Standing::Parked
    }

    /// Emits the events of a report, and says whether its order lives on.
    fn apply(
        &mut self,
        order: &mut Order,
        id: &Name,
        report: &Report,
        out: &mut Outlet<'_>,
    ) -> Result<bool> {
        if !order.is_parked() && report.occasion == Occasion::Change {
            let moves = order.state.price.zip(report.state.price).is_some_and(|(a, b)| a != b);
            self.lookup.renumbers |= order.id != id;
            self.lookup.keeps_ids |= order.id == id && moves && report.former_client_id.is_some();
            order.was_changed = true;
        }
        let lasts = || match report.state.time_in_force.or(order.state.time_in_force) {
            Some(TimeInForce::Gtc) => {
                order.stated_end(out.today).is_none_or(|end| end > out.today.span.end)
            }
            Some(TimeInForce::Day) => false,
            // Most orders from another source are `gtc`, and midnight ends any other.
            None => order.validity_is_elsewhere(),
        };
        match report.occasion {
            Occasion::Pending if !order.is_parked() => {}
            Occasion::DoneForDay if lasts() => {}
            Occasion::Correction
                if report.state.remaining.is_none()
                    || !order.is_resting() && !report.leaves_some() =>
            {
                order.state.filled = None;
            }
            _ => return order.follow(id, report, out),
        }
        order.note_report(out);
        Ok(true)
    }

    /// Keeps an order that lives on after a report.
    fn keep(&mut self, mut order: Order, report: &Report, was_resting: bool, out: &mut Outlet<'_>) {
        let today = out.today;
        order.ends = order.stated_end(today);
        let is_overdue = order.ends.is_none() && order.state.expires.is_some();
        if is_overdue && !order.is_parked() {
            let from = order.state.expires.take().unwrap_or(out.time);
            Conflict { what: "is live after its expiry", from }.report(
                report,
                order.account(),
                out,
            );
        }
        // Midnight ends a day order with no event.
        if order.ends == Some(today.span.end)
            && order.standing != Standing::Resting(TimeInForce::Gtc)
            && order.standing != Standing::Inherited
        {
            order.ends = None;
        }
        order.lapse = Lapse::of(&order, report, was_resting, today);
        self.lookup.put(order);
    }

    /// Doubts a resting order that the venue says it does not have.
    pub(super) fn deny(&mut self, denial: &Denial, out: &Outlet<'_>) {
        let ids = match (&denial.id, &denial.client_id) {
            (Some(id), _) => self.lookup.with_venue_id(id),
            (None, Some(client_id)) => self.lookup.with_client_id(client_id).to_vec(),
            (None, None) => Vec::new(),
        };
        let is_denied = |id: &&Name| {
            let Some(order) = self.lookup.get(id) else { return false };
            // A client id that is not the order's latest belongs to a request, or is out of date.
            let client_ids = order.client_id.as_ref().zip(denial.client_id.as_ref());
            !order.is_parked()
                && client_ids.is_none_or(|(latest, given)| latest == given)
                && (denial.id.is_some() || order.session == denial.session)
        };
        if let Some(mut order) = ids.iter().find(is_denied).and_then(|id| self.lookup.take(id)) {
            order.lapse = Some(Lapse::denied(&order, &denial.what, out));
            self.lookup.put(order);
        }
    }

    /// Applies a mass action to each live order in its scope.
    pub(super) fn act(&mut self, action: &Action, out: &mut Outlet<'_>) -> Result<()> {
        let coverage = |order: &Order| {
            action.owners.cover(&order.session, order.account(), &order.state.parties)
        };
        let is_spared = |order: &Order| match &action.selection {
            Selection::AllBut { ids, client_ids } => {
                ids.iter().any(|id| id == venue_id(&order.id))
                    || order.client_id.as_ref().is_some_and(|id| client_ids.contains(id))
            }
            _ => false,
        };
        let may_be_meant = |order: &Order| {
            matches!(action.effect, Effect::End | Effect::Suspend)
                && action.owners.has_elsewhere(
                    &order.session,
                    order.account(),
                    &order.state.parties,
                )
        };
        let is_within = |order: &Order| {
            (coverage(order) != Coverage::Outside || may_be_meant(order))
                && action.side.is_none_or(|side| order.state.side == Some(side))
                && !is_spared(order)
                && order.state.is_barred(Bar::Inactive) | (action.effect != Effect::Release)
        };
        for id in self.lookup.ids_of(is_within) {
            let Some(order) = self.lookup.take(&id) else { continue };
            let coverage = coverage(&order);
            let effect =
                if coverage == Coverage::Outside { Effect::AwaitReports } else { action.effect };
            if let Some(doubt) =
                action.doubt_of(coverage).filter(|_| effect != Effect::AwaitReports)
            {
                out.doubt(order.account(), doubt);
            }
            self.affect(order, effect, out)?;
        }
        Ok(())
    }

    /// Applies a mass action to an order that it lists.
    pub(super) fn act_on(&mut self, listed: &Listed, out: &mut Outlet<'_>) -> Result<()> {
        let mut ids = match (&listed.id, &listed.client_id) {
            (Some(id), _) => self.lookup.with_venue_id(id),
            (None, Some(client_id)) => self.lookup.with_client_id(client_id).to_vec(),
            (None, None) => return Ok(()),
        };
        let has_ended = ids.iter().any(|id| self.lookup.ended.contains_key(id));
        let is_meant = |order: &Order| {
            listed.side.zip(order.state.side).is_none_or(|(a, b)| a == b)
                && (listed.id.is_some() || order.session == listed.session)
        };
        ids.retain(|id| self.lookup.get(id).is_some_and(is_meant));
        let has_client_id =
            |id: &Name| self.lookup.get(id).is_some_and(|it| it.client_id == listed.client_id);
        if ids.iter().any(has_client_id) {
            ids.retain(has_client_id);
        }
        if ids.len() > 1 {
            out.doubt(None, "a mass action lists an id that a buy and a sell both have");
        }
        if let Some(id) = listed.id.as_ref().filter(|_| ids.is_empty() && !has_ended) {
            // Another source may have added it. If none did, the store counts it as unknown.
            let mut order =
                Order::new(id.clone(), listed.session.clone(), Standing::Inherited, out);
            order.state.account.clone_from(&listed.account);
            return self.affect(order, listed.effect, out);
        }
        for id in ids {
            if let Some(order) = self.lookup.take(&id) {
                self.affect(order, listed.effect, out)?;
            }
        }
        Ok(())
    }

    fn affect(&mut self, mut order: Order, effect: Effect, out: &mut Outlet<'_>) -> Result<()> {
        match effect {
            Effect::End | Effect::PresumeEnd => {
                order.park(out)?;
                self.lookup.end(order, |_| Ending::Cancelled);
                return Ok(());
            }
            Effect::Suspend | Effect::Release => {
                let mut state = State::default();
                state.bars[Bar::Inactive as usize] = Some(effect == Effect::Suspend);
                let switch = Report { occasion: Occasion::Switch, state, ..Report::default() };
                order.follow(&order.id.clone(), &switch, out)?;
            }
            Effect::AwaitReports | Effect::Deny if order.is_parked() => {}
            Effect::AwaitReports | Effect::Deny => order.lapse = Some(Lapse::mass_cancelled(out)),
        }
        self.lookup.put(order);
        Ok(())
    }

    /// Forgets the orders of a book that has been cleared.
    pub(super) fn clear(&mut self) {
        self.was_cleared = true;
        for id in self.lookup.ids_of(|_| true) {
            if let Some(order) = self.lookup.take(&id) {
                let order = Order { standing: Standing::Parked, lapse: None, ..order };
                self.lookup.end(order, |order| Ending::MayReturn(Box::new(order)));
            }
        }
    }

    /// Does what is due first, for want of a report by `now`.
    pub(super) fn fall_due(
        &mut self,
        symbol: &str,
        now: Timestamp,
        today: &Today,
        output: &mut dyn Output,
    ) -> Result<()> {
        let Some((due, id)) = self.lookup.next_due().cloned() else { return Ok(()) };
        let Some(mut order) = self.lookup.take(&id) else { return Ok(()) };
        if let Some(lapse) = order.lapse.take() {
            lapse.as_loss(&order, symbol, now, |source, loss| {
                output.tell(source, Notice::RevocableLoss(loss));
            });
        }
        let time = due.max(today.span.start);
        let mut out = Outlet::implied(symbol, time, order.place, today, output);
        if order.ends != Some(due) {
            if order.begins() == Some(due) {
                order.begin(due, &mut out)?;
            }
            self.lookup.put(order);
            return Ok(());
        }
        if due < time && !order.is_parked() {
            let detail = format!("order {} expires while the log is silent", quoted(&order.id));
            out.loss(LossKind::Outage, due, order.account(), &detail);
        }
        out.reason = Some("expiry");
        order.park(&mut out)?;
        self.lookup.end(order, |_| Ending::Expired(due));
        Ok(())
    }
}
