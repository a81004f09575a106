//! Execution reports and cancel rejects: which order each is about, and the item that it gives.

use firmquote_model::internal::LossKind;

use super::Log;
use crate::fix::codes::ExecType;
use crate::fix::dispatch::{Dispatch, Scope, Taken};
use crate::fix::executions::{Novelty, Original};
use crate::fix::fields::{self, Parsed, missing, text};
use crate::fix::instruments::{Named, contract_terms, identity, names_an_instrument};
use crate::fix::known_orders::Ids;
use crate::fix::message::Message;
use crate::fix::report::{Codes, Reader};
use crate::fix::requests::{self, Kind, Terms};
use crate::reports::{Body, Denial, Item, Name, Notice, Occasion, Report};

/// The ids by which a message names its order.
struct OrderIds {
    id: Option<Name>,
    former_client_id: Option<Name>,
    client_id: Option<Name>,
}

impl OrderIds {
    fn of(message: &Message<'_>) -> Parsed<Self> {
        Ok(Self {
            id: fields::order_id(message)?,
            former_client_id: text(message, 41)?,
            client_id: text(message, 11)?,
        })
    }

    fn within<'i>(&'i self, session: &'i str) -> Ids<'i> {
        let client_ids = [&self.former_client_id, &self.client_id].map(Option::as_deref);
        Ids { session, id: self.id.as_deref(), client_ids }
    }
}

impl Log {
    /// The symbol of the order that a message is about. A report that lacks a part of its
    /// instrument takes that from its order.
    pub(super) fn symbol_of_order(
        &self,
        message: &Message<'_>,
        is_first: bool,
        to: &Dispatch<'_>,
    ) -> Parsed<Option<Named>> {
        let own = self.instruments.name(message, to.options)?;
        if is_first && own.as_ref().is_some_and(|own| !own.is_guess) {
            return Ok(own);
        }
        let ids = OrderIds::of(message)?;
        let ids = ids.within(&to.session);
        if let Some(own) = own.as_ref().filter(|own| self.known.has(&own.symbol, ids)) {
            return Ok(Some(Named { symbol: own.symbol.clone(), is_guess: false }));
        }
        let mut symbols = self.known.symbols_of(ids);
        symbols.retain(|symbol| self.instruments.fits(symbol, message));
        Ok(match symbols[..] {
            [only] => Some(Named { symbol: only.clone(), is_guess: false }),
            [] => own,
            _ => own.map(|own| Named { is_guess: true, ..own }),
        })
    }

    /// Takes a request about orders.
    pub(super) fn take_request(&mut self, message: &Message<'_>, to: &mut Dispatch<'_>) {
        let mut add = |kind, request: &Message<'_>| {
            if let Some(id) = request.get(11).filter(|_| matches!(kind, Kind::New | Kind::Replace))
            {
                self.early.check(id, Terms::of(request), to);
            }
            self.requests.add(kind, request, &to.session);
        };
        match message.kind() {
            b"E" => requests::orders_of_list(message).iter().for_each(|it| add(Kind::New, it)),
            b"D" | b"AB" => add(Kind::New, message),
            b"G" | b"AC" => add(Kind::Replace, message),
            b"F" => add(Kind::Cancel, message),
            _ => add(Kind::MassAction, message),
        }
    }

    /// Whether a report is on a private quote, or only acknowledges a firm one.
    fn is_of_no_slot(
        &self,
        message: &Message<'_>,
        codes: Codes,
        to: &Dispatch<'_>,
    ) -> Parsed<bool> {
        let is_of_a_quote = self.quotes.is_private(message, codes.is_first(), to)
            || codes.is_first() && self.quotes.is_named_by(message, to);
        if !is_of_a_quote {
            return Ok(false);
        }
        // An order's ids may be the same as a quote's.
        let is_known =
            !self.known.symbols_of(OrderIds::of(message)?.within(&to.session)).is_empty();
        Ok(message.has(30006) || !is_known && self.requests.get(message, &to.session).is_none())
    }

    pub(super) fn take_report(&mut self, message: &Message<'_>, to: &mut Dispatch<'_>) -> Taken {
        let codes = Codes::of(message, to.settings())?;
        // A leg's fill repeats the id of its spread, with the leg's own side and price.
        let is_of_a_leg = message.get(442) == Some(b"2");
        if is_of_a_leg
            || codes.exec_type == Some(ExecType::Ignore)
            || self.is_of_no_slot(message, codes, to)?
        {
            return Ok(());
        }
        if codes.is_pending() {
            self.requests.note_pending(message, &to.session);
            return Ok(());
        }
        if codes.is_rejection() && !self.is_of_the_order_itself(message, to) {
            return Ok(());
        }
        if codes.is_rejection() && fields::order_id(message)?.is_none() {
            return self.deny(message, 11, "the venue rejects it", to);
        }
        let request =
            self.requests.get(message, &to.session).filter(|request| match request.kind {
                Kind::New => true,
                Kind::Replace => codes.exec_type == Some(ExecType::Change),
                Kind::Cancel | Kind::MassAction => false,
            });
        let request = request.cloned();
        let was_sent_here = request.as_ref().is_some_and(|request| request.kind == Kind::New);
        // A fill may come between a change and its answer, and a pending report is no answer.
        let is_interim = codes.exec_type == Some(ExecType::PendingNew)
            || codes.exec_type == Some(ExecType::Trade) && !was_sent_here;
        if !is_interim {
            self.requests.answer(message, &to.session);
        }
        match &request {
            Some(request) => {
                self.take_completed(message, &request.behind(message), codes, was_sent_here, to)
            }
            None => {
                let is_answer = codes.is_first()
                    || message.has(41) && codes.exec_type == Some(ExecType::Change);
                if let Some(id) = message.get(11).filter(|_| is_answer) {
                    self.early.note(id, Terms::of(message), to);
                }
                self.take_completed(message, message, codes, false, to)
            }
        }
    }

    /// Whether a rejection is of an order, and not of a request about it.
    fn is_of_the_order_itself(&mut self, message: &Message<'_>, to: &Dispatch<'_>) -> bool {
        let was_pending = self.requests.answer(message, &to.session);
        let names_request = message.get(41).is_some_and(|it| Some(it) != message.get(11));
        // A new order that reuses a live one's client id is rejected as a duplicate.
        let is_duplicate = message.get(103) == Some(b"6");
        let goes_on = message.get(39).is_some_and(|status| status != b"8");
        !was_pending && !names_request && !is_duplicate && !goes_on
    }

    /// Takes a report, `own`. `message` is the same with what only its request holds.
    fn take_completed(
        &mut self,
        own: &Message<'_>,
        message: &Message<'_>,
        codes: Codes,
        was_sent_here: bool,
        to: &mut Dispatch<'_>,
    ) -> Taken {
        let is_first = codes.is_first() || was_sent_here;
        let Some(Named { symbol, is_guess }) = self.symbol_of_order(message, is_first, to)? else {
            return self.take_unnamed(message, codes, to);
        };
        let ids = OrderIds::of(message)?;
        let session = to.session.clone();
        let ids = ids.within(&session);
        let is_known = self.known.has(&symbol, ids);
        if codes.is_rejection() && !is_known {
            return Ok(());
        }
        if self.instruments.learn(&symbol, message, to.options) {
            self.phases.take_in(&symbol, &self.instruments, to)?;
        }
        let (numbers, unscaled) = self.instruments.numbers(&symbol, to.options);
        let zone = to.output.zone().clone();
        let settings = to.settings();
        let time = to.time;
        let mut reader =
            Reader { message, codes, settings, numbers: &numbers, zone: &zone, time, unread: None };
        let mut report = reader.report()?;
        let unread = reader.unread.or(unscaled.filter(|_| report.state.price.is_some()));
        let sighting = self.executions.take(own, &symbol);
        report.session = session.clone();
        report.was_sent_here = was_sent_here;
        report.identity = identity(own, &symbol);
        if report.identity.is_empty() && !std::ptr::eq(own, message) {
            report.identity = identity(message, &symbol);
        }
        if report.occasion == Occasion::New && !is_known {
            report.identity.extend(contract_terms(message));
        }
        self.give_account(&mut report, own, message, is_known, to)?;
        let terms = Terms::of(message);
        if let Some(original) = &sighting.original {
            self.executions.keep_order(original, &symbol, to)?;
        }
        // A drop copy has no requests, so the session's own copy may say more than it.
        let replaced =
            sighting.original.filter(|it| !std::ptr::eq(own, message) && terms.add_to(it.terms));
        if let Some(original) = replaced {
            to.items.withdraw(&symbol, original.number, to.output)?;
            to.tell(Notice::repeat(to.place.position));
        } else if sighting.novelty == Novelty::Copy {
            to.repeat();
            if report.is_trade() && !is_known && self.quotes.has_any(&session) {
                let item = to.item(symbol, Body::CopyOfFill(Box::new(report)));
                to.push_uncounted(Item { is_counted: false, ..item })?;
            }
            return Ok(());
        }
        to.count_rounded(&numbers);
        let account = report.state.account.clone().filter(|_| !report.account_is_fallback);
        if sighting.novelty == Novelty::Contradiction {
            let detail = "an execution is reported again under its id, with other content";
            to.loss(LossKind::Conflict, to.time, &self.scope(message, to), detail);
        }
        if is_guess && !report.state.never_rests() {
            let detail = "the report lacks a tag that tells its instrument from others";
            to.unread(&Scope { symbol: None, account }, detail);
        }
        let is_first = report.is_first();
        let may_be_on_a_quote =
            !is_known && !is_first && !was_sent_here && report.occasion != Occasion::Correction;
        let quote_ids = report.client_id.iter().chain(&report.quote_id).cloned();
        let quote_ids = may_be_on_a_quote.then(|| quote_ids.collect());
        let reason = (codes.exec_type == Some(ExecType::Protection))
            .then(|| "market-maker protection".to_owned());
        let mut item = Item { unread, reason, ..to.item(symbol, Body::Order(Box::new(report))) };
        if !quote_ids.is_some_and(|ids| self.quotes.follow_report(&mut item, ids, to)) {
            self.known.follow(ids, is_first, &mut item, to);
        }
        if let Some(Original { rank: (time, sequence), .. }) = replaced {
            item = Item { time, sequence: Some(sequence), ..item };
        }
        self.executions.push(item, &sighting, terms, to)
    }

    fn give_account(
        &mut self,
        report: &mut Report,
        own: &Message<'_>,
        message: &Message<'_>,
        is_known: bool,
        to: &mut Dispatch<'_>,
    ) -> Parsed<()> {
        let begins = report.is_first()
            || !is_known
                && (report.was_sent_here
                    || report.is_restatement
                    || report.occasion == Occasion::Switch);
        let account = if begins {
            self.accounts.read_first(message, to)?
        } else {
            self.accounts.read(message, to)?
        };
        // An order's earlier reports outrank a request to replace it.
        let is_from_request =
            !begins && !std::ptr::eq(own, message) && self.accounts.read(own, to)?.name.is_none();
        report.account_is_fallback = account.is_partial || is_from_request;
        report.state.account = account.name;
        Ok(())
    }

    /// Takes a report whose symbol cannot be told.
    fn take_unnamed(&self, message: &Message<'_>, codes: Codes, to: &mut Dispatch<'_>) -> Taken {
        if codes.is_first() {
            return Err(missing("55", "a symbol, or the option `symbol`").into());
        }
        // Its order may be in a file that has not come yet, so the report is not refused.
        if !codes.is_rejection() {
            let detail = "a report has no symbol (tag 55), and its order is not known";
            to.unread(&self.scope(message, to), detail);
        }
        Ok(())
    }

    pub(super) fn take_cancel_reject(
        &mut self,
        message: &Message<'_>,
        to: &mut Dispatch<'_>,
    ) -> Taken {
        self.requests.answer(message, &to.session);
        let has_ended = matches!(message.get(39), Some(b"2" | b"4" | b"C"));
        if has_ended || message.get(102) == Some(b"1") {
            return self.deny(message, 41, "a cancel reject says that it is not", to);
        }
        Ok(())
    }

    /// Hands on the venue's word that an order is not on its book.
    fn deny(
        &self,
        message: &Message<'_>,
        client_id_tag: u32,
        what: &str,
        to: &mut Dispatch<'_>,
    ) -> Taken {
        let denial = Denial {
            id: fields::order_id(message).ok().flatten(),
            client_id: text(message, client_id_tag).ok().flatten(),
            session: to.session.clone(),
            what: what.to_owned(),
        };
        let ids = Ids {
            session: &denial.session,
            id: denial.id.as_deref(),
            client_ids: [denial.client_id.as_deref(), None],
        };
        for symbol in self.known.symbols_of(ids) {
            if !names_an_instrument(message) || self.instruments.fits(symbol, message) {
                let item = to.item(symbol.clone(), Body::Denial(denial.clone()));
                // Its tag 60 may be that of the request, so it is timed by its sending.
                to.push_aside(Item { time: to.sent, ..item })?;
            }
        }
        Ok(())
    }
}
