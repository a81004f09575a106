//! One symbol through one date: its orders, its quotes and its phases.

use firmquote_model::internal::Loss;
use firmquote_model::{Flaw, Kind, Timestamp};
use serde::{Deserialize, Serialize};

use super::identity::Identities;
use super::lookup::other_instruments_id;
use super::orders::{Orders, SavedOrders};
use super::outlet::{Outlet, Today};
use super::slots::Slots;
use super::statuses::Statuses;
use super::{Action, Body, Fate, Item, Name, Notice, Output, Report, SideChange, Target};
use crate::reading::Result;

/// What one symbol leaves to the next date.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Saved {
    pub(super) orders: SavedOrders,
    is_halted: bool,
    identities: Identities,
}

impl Saved {
    pub(super) fn is_empty(&self) -> bool {
        self.orders.is_empty() && !self.is_halted
    }
}

/// What is known of one symbol. Its items must come in order of time.
#[derive(Clone)]
pub(super) struct Tracker {
    pub(super) symbol: Name,
    pub(super) orders: Orders,
    slots: Slots,
    statuses: Statuses,
    pub(super) identities: Identities,
}

impl Tracker {
    /// Begins a date with what an earlier one has left.
    pub(super) fn new(symbol: Name, saved: &Saved, today: &Today) -> Self {
        Self {
            symbol,
            orders: Orders::restore(&saved.orders, today),
            slots: Slots::default(),
            statuses: Statuses::at_midnight(saved.is_halted),
            identities: saved.identities.clone(),
        }
    }

    /// Ends the date.
    pub(super) fn save(&self, today: &Today, output: &mut dyn Output) -> Saved {
        self.slots.each_open_loss(&self.symbol, today.span.end + -1, &mut |source, loss| {
            output.tell(source, Notice::RevocableLoss(loss));
        });
        let orders = self.orders.save(&self.symbol, today, output);
        let is_halted = self.statuses.is_halted;
        Saved { orders, is_halted, identities: self.identities.carried(is_halted) }
    }

    pub(super) fn take(
        &mut self,
        item: &Item,
        today: &Today,
        output: &mut dyn Output,
    ) -> Result<Fate> {
        let mut out = Outlet::of_item(item, today, output);
        let position = item.place.position;
        let mut fate = Fate::Applied;
        match &item.body {
            _ if self.identities.differ_from(&item.identity) => fate = Fate::Harmless,
            Body::Order(report) => fate = self.take_report(report, &mut out)?,
            Body::CopyOfFill(report) => self.slots.follow_copy(report, &mut out)?,
            Body::Quote(quote) => {
                if quote.sides.iter().any(|side| matches!(side, SideChange::Set(..))) {
                    self.identities.check(&quote.identity, &mut out)?;
                }
                if !self.identities.differ_from(&quote.identity) {
                    self.slots.take(quote, &mut out)?;
                }
            }
            Body::Action(action) => self.act(action, &mut out)?,
            Body::Listed(listed) => self.orders.act_on(listed, &mut out)?,
            &Body::Status(kind) => {
                out.doubt_if_unread(None);
                self.identities.note_status(&item.identity);
                self.statuses.set(kind, &mut out)?;
            }
            &Body::Ready(phase) => {
                out.doubt_if_unread(None);
                self.identities.note_status(&item.identity);
                self.statuses.ready(phase, &mut out)?;
            }
            &Body::InPhase { phase, ends_halt } => {
                self.statuses.name(phase, ends_halt, &mut out)?
            }
            Body::Denial(denial) => {
                self.orders.deny(denial, &out);
                return Ok(Fate::Harmless);
            }
            Body::Ignored(detail) => {
                out.tell(Notice::Flaw(Flaw::IgnoredRow, position, detail));
                fate = Fate::Harmless;
            }
            Body::Skipped(row) => {
                out.tell(Notice::Loss(row.loss()));
                return Ok(Fate::Harmless);
            }
        }
        if !out.gave_event {
            out.tell(Notice::Alive(item.time));
        }
        if out.marks.is_late {
            out.tell(Notice::Flaw(Flaw::OutOfOrder, position, "older than the record before it"));
        }
        Ok(match fate {
            _ if out.was_refused => Fate::Skipped,
            _ if item.unread.is_some() => Fate::Unread,
            fate => fate,
        })
    }

    fn take_report(&mut self, report: &Report, out: &mut Outlet<'_>) -> Result<Fate> {
        // Another instrument under the same name is refused only once an order rests in it.
        if report.id_is_per_side && self.identities.differ_from(&report.identity) {
            let id = other_instruments_id(&report.id);
            return self.orders.take(&id, report, &mut self.identities, out);
        }
        let id = self.orders.lookup.id_in_events(report);
        let may_be_on_a_quote = !self.orders.lookup.knows(&id, report)
            && !report.was_sent_here
            && !report.state.never_rests()
            && self.orders.lookup.followed(report).is_none();
        if may_be_on_a_quote && let Some(fate) = self.slots.claim(report, out)? {
            return Ok(fate);
        }
        self.orders.take(&id, report, &mut self.identities, out)
    }

    fn act(&mut self, action: &Action, out: &mut Outlet<'_>) -> Result<()> {
        out.doubt_if_unread(None);
        match action.target {
            Target::Orders => self.orders.act(action, out),
            Target::Quotes => self.slots.act(action, out),
            Target::Book => {
                self.orders.clear();
                self.slots.clear(out)?;
                out.emit_bare(Kind::Clear)
            }
        }
    }

    /// When something next happens for want of a record.
    pub(super) fn next_due(&self) -> Option<Timestamp> {
        let of_orders = self.orders.lookup.next_due().map(|&(due, _)| due);
        of_orders.into_iter().chain(self.slots.next_due()).min()
    }

    /// Does what is due first. The log has come as far as `now`.
    pub(super) fn fall_due(
        &mut self,
        now: Timestamp,
        today: &Today,
        output: &mut dyn Output,
    ) -> Result<()> {
        match self.slots.next_due() {
            Some(due) if Some(due) == self.next_due() => {
                self.slots.expire(&self.symbol, due, today, output)
            }
            _ => self.orders.fall_due(&self.symbol, now, today, output),
        }
    }

    /// Shows what is a loss unless more records come. With `is_last`, that includes what only
    /// waits for a report that should follow at once.
    pub(super) fn each_open_loss(
        &self,
        now: Timestamp,
        is_last: bool,
        today: &Today,
        show: &mut dyn FnMut(u32, Loss<'_>),
    ) {
        self.slots.each_open_loss(&self.symbol, today.span.end + -1, show);
        for order in self.orders.lookup.lapsing() {
            if let Some(lapse) = &order.lapse
                && (lapse.due.is_none() || is_last)
            {
                lapse.as_loss(order, &self.symbol, now, &mut *show);
            }
        }
    }
}
