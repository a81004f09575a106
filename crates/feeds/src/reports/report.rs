//! What one record says of one order.

use firmquote_model::{HOUR_NS, Owner, Price, Quantity, Side, TimeInForce, Timestamp};
use serde::{Deserialize, Serialize};

use super::lookup::plain_id;
use super::{Identity, Name, Parties};

/// Why a report was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Occasion {
    New,
    /// It is not yet known whether the order will rest.
    Pending,
    Trade(Quantity, Option<Price>),
    #[default]
    Change,
    /// The order was switched on or off, so it may come onto the book.
    Switch,
    /// A trade was busted or corrected.
    Correction,
    DoneForDay,
    /// The venue rejects the order itself, which it may have acknowledged before.
    Rejection,
    End,
}

/// What a report says of an order. What it leaves out stays as it was.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct State {
    pub(crate) account: Option<Name>,
    pub(crate) parties: Parties,
    pub(crate) side: Option<Side>,
    pub(crate) price: Option<Price>,
    pub(crate) remaining: Option<Quantity>,
    /// How much of the order has traded in all.
    pub(crate) filled: Option<Quantity>,
    pub(crate) display: Option<Quantity>,
    /// The report says that nothing is hidden, whatever an earlier one said.
    pub(crate) shows_all: bool,
    /// Nothing of the order shows, whatever `display` says.
    pub(crate) is_undisclosed: Option<bool>,
    /// When the order says that it comes onto the book.
    pub(crate) starts: Option<Timestamp>,
    /// When the order says that it ends.
    pub(crate) expires: Option<Timestamp>,
    /// That is only the end of a date, so an earlier report's time on that date stands.
    pub(crate) expiry_is_a_date: bool,
    /// The end of the trading date that the order says it is for.
    pub(crate) trade_date_end: Option<Timestamp>,
    pub(crate) time_in_force: Option<TimeInForce>,
    /// Its validity has a code with no rule, so the order may outlast the day.
    pub(crate) validity_is_unknown: bool,
    /// The order rests only if none of these is set; index them with [`Bar`].
    pub(crate) bars: [Option<bool>; 6],
    /// A stop order has been set off.
    pub(crate) triggered: bool,
}

/// A reason why an order does not rest in the continuous phase.
#[derive(Clone, Copy)]
pub(crate) enum Bar {
    /// It has no limit of its own.
    Type,
    NotFirm,
    /// It must trade at once, or only in an auction.
    Validity,
    Restricted,
    Inactive,
    /// It waits for a trigger.
    Stop,
}

/// What one record says of one order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Report {
    pub(crate) occasion: Occasion,
    pub(crate) id: Name,
    /// The client's id for the order, which follows it when `id` changes.
    pub(crate) client_id: Option<Name>,
    /// The client's id for the order before this report.
    pub(crate) former_client_id: Option<Name>,
    /// The quote that the report says it is about.
    pub(crate) quote_id: Option<Name>,
    /// Who reports to whom, which is the scope of those ids.
    pub(crate) session: Name,
    /// A buy and a sell may have the same id.
    pub(crate) id_is_per_side: bool,
    /// The log holds the request for the order, so nothing before the log can have added it.
    pub(crate) was_sent_here: bool,
    /// The report lists an order that has rested since before the session began.
    pub(crate) is_restatement: bool,
    /// The order ends because its time is up.
    pub(crate) is_expiry: bool,
    /// The report gives any start and expiry that the order has, so that earlier ones fall away.
    pub(crate) states_term: bool,
    /// The report makes void a start or an expiry that another source has left open.
    pub(crate) settles_term: bool,
    /// The report may or may not have ended its order, for this reason. A later one will tell.
    pub(crate) may_end: Option<String>,
    pub(crate) state: State,
    /// `state.remaining` was worked out from the order's size and fills, which a quote lacks.
    pub(crate) remaining_is_derived: bool,
    /// `display` is what shows now, so it is no cap while it covers all that remains.
    pub(crate) display_is_current: bool,
    /// The account may be incomplete, and serves only if none is known.
    pub(crate) account_is_fallback: bool,
    /// The source keeps count of what has traded, so a fill and what it leaves must add up.
    pub(crate) keeps_count: bool,
    /// What the record says of the instrument and venue behind its symbol.
    pub(crate) identity: Identity,
}

impl Report {
    /// Whether the report leaves nothing of its order.
    pub(crate) fn ends_order(&self) -> bool {
        matches!(self.occasion, Occasion::End | Occasion::Rejection)
            || self.state.remaining == Some(0)
    }

    /// The id in events of its order, where ids are unique in a symbol.
    pub(super) fn plain_id(&self) -> Name {
        plain_id(&self.id)
    }

    /// Whether the report is of a kind that begins an order.
    pub(crate) fn is_first(&self) -> bool {
        matches!(self.occasion, Occasion::New | Occasion::Pending)
    }

    pub(crate) fn is_trade(&self) -> bool {
        matches!(self.occasion, Occasion::Trade(..))
    }

    /// Whether the report itself says that some of its order is left.
    pub(super) fn leaves_some(&self) -> bool {
        !self.ends_order() && self.state.remaining.is_some()
    }

    /// The one account that the report concerns, given the account that its order had.
    pub(super) fn sole_account<'a>(&'a self, former: Option<&'a str>) -> Option<&'a str> {
        let stated = self.state.account.as_deref();
        match (former, stated) {
            (None, _) => stated.filter(|_| !self.account_is_fallback || self.is_first()),
            (_, None) => former,
            _ if self.account_is_fallback || former == stated => former,
            _ => None,
        }
    }

    /// The client's ids that the report gives, the former first.
    pub(super) fn client_ids(&self) -> impl Iterator<Item = &Name> {
        self.former_client_id.iter().chain(&self.client_id)
    }
}

impl State {
    pub(super) fn owner(&self, session: &str) -> Owner {
        let account = self.account.as_deref().map(str::to_owned);
        Owner { session: session.to_owned(), account, side: self.side }
    }

    pub(super) fn update(&mut self, report: &Report) {
        let new = &report.state;
        if new.account.is_some() && !(report.account_is_fallback && self.account.is_some()) {
            self.account.clone_from(&new.account);
        }
        self.parties.update(&new.parties);
        let traded = if let Occasion::Trade(quantity, _) = report.occasion { quantity } else { 0 };
        self.remaining = new.remaining.or(self.remaining.map(|left| left.saturating_sub(traded)));
        let summed = self.filled.map(|filled| filled.saturating_add(traded));
        // A bust or a fill of no stated size leaves the sum unknown.
        let loses_sum = matches!(report.occasion, Occasion::Correction | Occasion::Trade(0, _));
        self.filled = new.filled.or(summed.filter(|_| !loses_sum));
        // An order that is given another validity does not keep the old one's expiry.
        let keeps_validity = new.time_in_force.is_none_or(|it| Some(it) == self.time_in_force);
        let old_expiry = self.expires.filter(|_| keeps_validity);
        let is_on_date =
            |end: Timestamp| old_expiry.is_some_and(|old| (0..24 * HOUR_NS).contains(&(end - old)));
        self.expires =
            new.expires.filter(|&end| !(new.expiry_is_a_date && is_on_date(end))).or(old_expiry);
        if report.states_term {
            self.expires = new.expires;
            self.starts = new.starts;
        }
        if new.triggered || traded > 0 {
            self.starts = None;
        }
        self.trade_date_end = new.trade_date_end.or(self.trade_date_end);
        self.side = new.side.or(self.side);
        self.price = new.price.or(self.price);
        self.display = new.display.or(self.display.filter(|_| !new.shows_all));
        self.is_undisclosed = new.is_undisclosed.or(self.is_undisclosed);
        if new.time_in_force.is_some() {
            self.time_in_force = new.time_in_force;
            self.validity_is_unknown = new.validity_is_unknown;
        }
        for (old, new) in self.bars.iter_mut().zip(new.bars) {
            *old = new.or(*old);
        }
        self.triggered |= new.triggered || traded > 0;
    }

    /// The most that shows of the order, if there is such a cap.
    pub(super) fn shown(&self) -> Option<Quantity> {
        if self.is_undisclosed == Some(true) { Some(0) } else { self.display }
    }

    pub(crate) fn is_barred(&self, bar: Bar) -> bool {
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

    pub(super) fn is_good_till(&self) -> bool {
        self.time_in_force == Some(TimeInForce::Gtc)
    }

    /// When the order ends by its own terms, if it says. A day order lasts to the end of its
    /// trading date, which may be after the `midnight` that ends today.
    pub(super) fn stated_end(&self, midnight: Timestamp) -> Option<Timestamp> {
        if self.is_good_till() {
            return self.expires;
        }
        let day_ends = self.trade_date_end.map(|end| end.max(midnight));
        match (self.expires, day_ends) {
            (Some(expires), Some(day_ends)) => Some(expires.min(day_ends)),
            (expires, day_ends) => expires.or(day_ends),
        }
    }
}
