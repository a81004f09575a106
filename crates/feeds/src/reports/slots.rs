//! One symbol's quotes. Each owner has a slot on each side, which holds one price and size.

use firmquote_model::internal::{Loss, LossKind};
use firmquote_model::{Event, Kind, OrderId, Price, Quantity, Side, Timestamp};
use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::action::Coverage;
use super::lookup::quote_id;
use super::outlet::{Outlet, Today};
use super::{
    Action, Effect, Fate, Holder, Identity, Name, Notice, Occasion, Output, Place, Report,
    Selection,
};
use crate::reading::Result;

const SIDES: [Side; 2] = [Side::Buy, Side::Sell];
const NO_ACCOUNT: &str =
    "a message about a quote does not say which of its session's accounts it is for";

/// What a quote does to one side.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum SideChange {
    #[default]
    Keep,
    /// What is `None` stays as it was.
    Set(Option<Price>, Option<Quantity>),
    Empty,
    /// Empties the side, though the venue may have left it alone, for this reason.
    EmptyInDoubt(String),
    /// Empties the side. That is certain only if it was last set under another entry id than this.
    EmptyIfOtherEntry(Option<Name>),
}

/// What one record says of one owner's quote.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Quote {
    pub(crate) holder: Holder,
    /// The account may be incomplete, and serves only if the session has no quote in the symbol.
    pub(crate) account_is_fallback: bool,
    /// The bid and the ask.
    pub(crate) sides: [SideChange; 2],
    /// The ids by which a fill or a cancel may name the quote.
    pub(crate) ids: Vec<Name>,
    pub(crate) set: Option<Name>,
    pub(crate) entry: Option<Name>,
    pub(crate) expires: Option<Timestamp>,
    /// The log has the request for it, so it is no report on the quote that rests.
    pub(crate) was_requested: bool,
    /// A size counts what has already traded.
    pub(crate) size_is_total: bool,
    /// What the record says of the instrument and venue behind its symbol.
    pub(crate) identity: Identity,
}

/// One side of one owner's quote.
#[derive(Clone)]
struct Slot {
    /// Its id in events.
    id: Name,
    holder: Holder,
    side: Side,
    /// Its price and size, unless it is empty.
    terms: Option<(Price, Quantity)>,
    /// What has traded since it was last empty.
    traded: Quantity,
    is_suspended: bool,
    /// What the book has of it.
    on_book: Option<(Price, Quantity)>,
    ids: Vec<Name>,
    set: Option<Name>,
    entry: Option<Name>,
    expires: Option<(Timestamp, Place)>,
    /// When and where it was emptied on a presumption, if nothing has set it since.
    presumed_empty: Option<(Timestamp, Place)>,
}

impl Slot {
    fn account(&self) -> Option<&str> {
        self.holder.account.as_deref()
    }

    fn event(&self, time: Timestamp, kind: Kind) -> Event<'_> {
        let account = self.account().unwrap_or_default();
        Event { account, ..Event::on(time, kind, OrderId::new(&self.id)) }
    }

    /// Gives the slot these terms, and emits the event that brings the book in line.
    fn set(&mut self, terms: Option<(Price, Quantity)>, out: &mut Outlet<'_>) -> Result<()> {
        self.terms = terms.filter(|&(_, size)| size > 0);
        if self.terms.is_none() {
            self.traded = 0;
            self.expires = None;
        }
        let shown = self.terms.filter(|_| !self.is_suspended);
        if shown == self.on_book {
            return Ok(());
        }
        let event = match (self.on_book, shown) {
            (_, None) => self.event(out.time, Kind::Cancel),
            (None, _) => Event { side: Some(self.side), ..self.event(out.time, Kind::Add) },
            _ => self.event(out.time, Kind::Modify),
        };
        let (price, quantity) = shown.unzip();
        out.emit(&Event { price, quantity, ..event })?;
        self.on_book = shown;
        Ok(())
    }

    /// Shows the loss of a slot that is presumed empty, as it stands at `until`.
    fn presumption(&self, symbol: &str, until: Timestamp, show: &mut dyn FnMut(u32, Loss<'_>)) {
        let Some((from, place)) = self.presumed_empty else { return };
        let detail = "the session dropped, and its quotes are taken to have ended; `disconnect` \
                      under [fix] in a `mapping` file says whether they do";
        let loss = Loss::new(LossKind::Outage, place.position, Some(until.max(from)), detail);
        let loss = Loss { from: Some(from), symbol: Some(symbol), account: self.account(), ..loss };
        show(place.source, loss);
    }

    /// Ends the doubt of a slot that was presumed empty, now that its state is known.
    fn settle(&mut self, symbol: &str, now: Timestamp, output: &mut dyn Output) {
        self.presumption(symbol, now, &mut |source, loss| {
            output.tell(source, Notice::RevocableLoss(loss));
        });
        self.presumed_empty = None;
    }

    fn change(&mut self, change: &SideChange, quote: &Quote, out: &mut Outlet<'_>) -> Result<()> {
        self.settle(out.symbol, out.time, out.output);
        let &SideChange::Set(price, size) = change else {
            let doubt = match change {
                SideChange::EmptyInDoubt(doubt) => Some(doubt.as_str()),
                SideChange::EmptyIfOtherEntry(entry) if *entry == self.entry => Some(
                    "a rejected entry is taken to cancel the quote, as only some rejections do",
                ),
                _ => None,
            };
            if let Some(doubt) = doubt.filter(|_| self.terms.is_some()) {
                out.doubt(self.account(), doubt);
            }
            return self.set(None, out);
        };
        let (old_price, old_size) = self.terms.unzip();
        let traded = if quote.size_is_total { self.traded } else { 0 };
        let size = size.map(|size| size.saturating_sub(traded));
        let Some(terms) = price.or(old_price).zip(size.or(old_size)) else {
            out.doubt(
                self.account(),
                "a quote gives only a price or a size for a side that is empty",
            );
            return Ok(());
        };
        let is_same_quote = quote.ids.iter().all(|id| self.ids.contains(id));
        if !is_same_quote {
            self.ids.clone_from(&quote.ids);
        }
        let is_new = !is_same_quote || quote.was_requested || old_price != Some(terms.0);
        if is_new || quote.expires.is_some() {
            self.expires = quote.expires.map(|expires| (expires.max(out.time), out.place));
        }
        if quote.entry.is_some() || quote.set.is_some() {
            self.set.clone_from(&quote.set);
            self.entry.clone_from(&quote.entry);
        }
        self.holder.parties.update(&quote.holder.parties);
        self.set(Some(terms), out)
    }

    /// Whether a report names the quote that last set the slot.
    fn is_named_by(&self, report: &Report) -> bool {
        let mut given = report.client_id.iter().chain(&report.quote_id).chain([&report.id]);
        given.any(|id| self.ids.contains(id) || self.entry.as_ref() == Some(id))
    }

    /// What a report leaves of the slot's size.
    fn left_after(&self, report: &Report, traded: Quantity) -> Quantity {
        let stated = report.state.remaining.filter(|_| !report.remaining_is_derived);
        stated.unwrap_or(self.terms.map_or(0, |(_, size)| size.saturating_sub(traded)))
    }
}

/// One symbol's slots. Midnight empties them all.
#[derive(Clone, Default)]
pub(super) struct Slots {
    slots: Vec<Slot>,
    /// The order ids that fills on quotes have had, which a bust may give.
    fill_ids: HashSet<Name>,
}

impl Slots {
    /// The account of a quote. One that gives none is of the session's only owner in the symbol.
    fn account_of(&self, quote: &Quote, out: &mut Outlet<'_>) -> Option<Name> {
        let stated = &quote.holder.account;
        if stated.is_some() && !quote.account_is_fallback {
            return stated.clone();
        }
        let mut own: Vec<_> =
            self.slots.iter().filter(|it| it.holder.session == quote.holder.session).collect();
        let is_named = |slot: &&Slot| quote.ids.first().is_some_and(|id| slot.ids.contains(id));
        if own.iter().any(is_named) {
            own.retain(is_named);
        }
        let Some(first) = own.first() else { return stated.clone() };
        if own.iter().all(|slot| slot.holder.account == first.holder.account) {
            return first.holder.account.clone();
        }
        out.doubt(None, NO_ACCOUNT);
        stated.clone()
    }

    fn slot(&mut self, holder: &Holder, side: Side) -> &mut Slot {
        let is_it = |slot: &Slot| {
            slot.side == side
                && slot.holder.account == holder.account
                && slot.holder.session == holder.session
        };
        let at = self.slots.iter().position(is_it).unwrap_or(self.slots.len());
        if at == self.slots.len() {
            self.slots.push(Slot {
                id: quote_id(side, holder.account.as_deref().unwrap_or_default(), &holder.session),
                holder: holder.clone(),
                side,
                terms: None,
                traded: 0,
                is_suspended: false,
                on_book: None,
                ids: Vec::new(),
                set: None,
                entry: None,
                expires: None,
                presumed_empty: None,
            });
        }
        &mut self.slots[at]
    }

    /// Applies a quote. Both sides take one time, so that no gap or crossing lies between them.
    pub(super) fn take(&mut self, quote: &Quote, out: &mut Outlet<'_>) -> Result<()> {
        let holder = Holder { account: self.account_of(quote, out), ..quote.holder.clone() };
        out.doubt_if_unread(holder.account.as_deref());
        for (side, change) in SIDES.into_iter().zip(&quote.sides) {
            if *change != SideChange::Keep {
                self.slot(&holder, side).change(change, quote, out)?;
            }
        }
        Ok(())
    }

    pub(super) fn act(&mut self, action: &Action, out: &mut Outlet<'_>) -> Result<()> {
        let coverage = |slot: &Slot| {
            action.owners.cover(&slot.holder.session, slot.account(), &slot.holder.parties)
        };
        let mut covered = self.slots.iter().filter(|slot| coverage(slot) != Coverage::Outside);
        let mut account = None;
        if let Selection::AccountOfQuote(id) = &action.selection {
            let is_named = |slot: &&Slot| id.as_ref().is_some_and(|id| slot.ids.contains(id));
            account = covered.clone().find(is_named).map(|slot| slot.holder.account.clone());
            let first = covered.next().map(Slot::account);
            if account.is_none() && covered.any(|slot| Some(slot.account()) != first) {
                out.doubt(None, NO_ACCOUNT);
            }
        }
        let is_within = |slot: &Slot| {
            let is_selected = match &action.selection {
                Selection::Quote(id) => slot.ids.contains(id),
                Selection::QuoteSets(sets) => slot.set.as_ref().is_some_and(|it| sets.contains(it)),
                Selection::Entries(entries) => entries.iter().any(|(set, entry)| {
                    slot.entry.as_ref() == Some(entry) && (set.is_none() || *set == slot.set)
                }),
                _ => account.as_ref().is_none_or(|account| *account == slot.holder.account),
            };
            coverage(slot) != Coverage::Outside
                && action.side.is_none_or(|side| side == slot.side)
                && is_selected
        };
        for slot in self.slots.iter_mut().filter(|slot| is_within(slot)) {
            let had_terms = slot.terms.is_some();
            if let Some(doubt) = action.doubt_of(coverage(slot)).filter(|_| had_terms) {
                out.doubt(slot.account(), doubt);
            }
            match action.effect {
                Effect::End => {
                    slot.settle(out.symbol, out.time, out.output);
                    slot.set(None, out)?;
                }
                Effect::PresumeEnd if had_terms => {
                    slot.presumed_empty = Some((out.time, out.place));
                    slot.set(None, out)?;
                }
                Effect::Suspend | Effect::Release => {
                    slot.is_suspended = action.effect == Effect::Suspend;
                    slot.set(slot.terms, out)?;
                }
                Effect::Deny if had_terms => {
                    let detail = "a quote is resting, but the venue says that it has none";
                    out.loss(LossKind::Conflict, out.time, slot.account(), detail);
                }
                Effect::PresumeEnd | Effect::Deny | Effect::AwaitReports => {}
            }
        }
        Ok(())
    }

    /// Forgets the quotes of a book that has been cleared.
    pub(super) fn clear(&mut self, out: &mut Outlet<'_>) -> Result<()> {
        for slot in &mut self.slots {
            slot.on_book = None;
            slot.settle(out.symbol, out.time, out.output);
            slot.set(None, out)?;
        }
        Ok(())
    }

    /// The slots that a report on no known order may be about, the likeliest first.
    fn candidates(&self, report: &Report) -> Vec<usize> {
        let account = report.state.account.as_deref().filter(|_| !report.account_is_fallback);
        let rank = |slot: &Slot| {
            let is_named = slot.is_named_by(report);
            let has_session = slot.holder.session == report.session;
            let has_account = account.is_some() && account == slot.account();
            let is_owners = has_account
                || has_session && account.zip(slot.account()).is_none()
                || is_named && account.is_none();
            let is_on_side = report.state.side.map_or(is_named, |side| side == slot.side);
            let fits = slot.terms.is_some() && is_on_side && is_owners;
            (fits && (is_named || report.is_trade())).then_some((is_named, has_session))
        };
        let best = self.slots.iter().filter_map(rank).max();
        (0..self.slots.len())
            .filter(|&at| best.is_some() && rank(&self.slots[at]) == best)
            .collect()
    }

    /// Applies an execution report that is on no known order, if it is on a quote.
    pub(super) fn claim(&mut self, report: &Report, out: &mut Outlet<'_>) -> Result<Option<Fate>> {
        if self.slots.is_empty() {
            return Ok(None);
        }
        let candidates = self.candidates(report);
        let has_its_terms = |slot: &&Slot| {
            report.client_id.as_ref().is_some_and(|id| slot.ids.contains(id))
                && slot.terms.map(|(price, _)| price) == report.state.price
        };
        if report.occasion == Occasion::New
            && let Some(slot) = candidates.iter().map(|&at| &self.slots[at]).find(has_its_terms)
        {
            out.doubt(
                slot.account(),
                "a new order has a quote's id and price, and may be that quote",
            );
        }
        let changes_nothing = matches!(
            report.occasion,
            Occasion::Correction | Occasion::Rejection | Occasion::New | Occasion::Pending
        );
        let Some(&at) = candidates.first().filter(|_| !changes_nothing) else {
            let was_a_quote = self.fill_ids.contains(&report.id)
                || self.slots.iter().any(|slot| slot.is_named_by(report));
            let is_moot = report.occasion == Occasion::Correction
                || matches!(report.occasion, Occasion::End | Occasion::DoneForDay);
            return Ok((was_a_quote && is_moot).then_some(Fate::Harmless));
        };
        if candidates.len() > 1 {
            out.doubt(None, "a report may be on the quote of any of several accounts");
        }
        let slot = &mut self.slots[at];
        out.doubt_if_unread(slot.account());
        let Some((price, size)) = slot.terms else { return Ok(None) };
        match report.occasion {
            Occasion::Trade(quantity, trade_price) => {
                let left = slot.left_after(report, quantity);
                let names_one = report.client_id.is_some() || report.quote_id.is_some();
                if names_one && !slot.is_named_by(report) {
                    let detail = "a fill names another quote than the one that rests";
                    out.loss(LossKind::Conflict, out.time, slot.account(), detail);
                } else if left > size {
                    let detail = "a quote has more left after a fill than before it";
                    out.loss(LossKind::Conflict, out.time, slot.account(), detail);
                }
                slot.is_suspended = false;
                slot.set(Some((price, left + quantity)), out)?;
                if slot.on_book.is_some() {
                    let fill = slot.event(out.time, Kind::Fill);
                    out.emit(&Event { quantity: Some(quantity), price: trade_price, ..fill })?;
                }
                slot.traded = slot.traded.saturating_add(quantity);
                slot.on_book = (left > 0).then_some((price, left));
                slot.terms = slot.on_book;
                self.fill_ids.insert(report.id.clone());
            }
            Occasion::End | Occasion::DoneForDay => slot.set(None, out)?,
            _ => {
                let terms = (report.state.price.unwrap_or(price), slot.left_after(report, 0));
                slot.set(Some(terms), out)?;
            }
        }
        Ok(Some(Fate::Applied))
    }

    /// Takes a second copy of a fill. Its session's own slot follows it, with no second trade.
    pub(super) fn follow_copy(&mut self, report: &Report, out: &mut Outlet<'_>) -> Result<()> {
        let Some(left) = report.state.remaining.filter(|_| !report.remaining_is_derived) else {
            return Ok(());
        };
        let is_it = |slot: &&mut Slot| {
            slot.holder.session == report.session
                && Some(slot.side) == report.state.side
                && slot.is_named_by(report)
        };
        match self.slots.iter_mut().find(is_it) {
            Some(slot) => slot.set(slot.terms.map(|(price, size)| (price, size.min(left))), out),
            None => Ok(()),
        }
    }

    /// When the first slot expires.
    pub(super) fn next_due(&self) -> Option<Timestamp> {
        self.slots.iter().filter_map(|slot| Some(slot.expires?.0)).min()
    }

    /// Empties the slots that expire at `due`.
    pub(super) fn expire(
        &mut self,
        symbol: &str,
        due: Timestamp,
        today: &Today,
        output: &mut dyn Output,
    ) -> Result<()> {
        for slot in &mut self.slots {
            if let Some((_, place)) = slot.expires.filter(|&(expires, _)| expires == due) {
                let mut out = Outlet::implied(symbol, due, place, today, output);
                out.reason = Some("expiry");
                slot.set(None, &mut out)?;
            }
        }
        Ok(())
    }

    /// Shows the loss of each slot that is presumed empty, if nothing sets it before `until`.
    pub(super) fn each_open_loss(
        &self,
        symbol: &str,
        until: Timestamp,
        show: &mut dyn FnMut(u32, Loss<'_>),
    ) {
        for slot in &self.slots {
            slot.presumption(symbol, until, show);
        }
    }
}
