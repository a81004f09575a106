//! Quotes and mass quotes: requests, their answers, and what a session's end does to them.
//!
//! A request (35=S, i or Z) changes nothing until it is answered (35=AI or b). The exception is one
//! that asks for no positive answer: it takes effect at once, and is withdrawn if it is rejected.

mod answers;
mod cancel;
mod pending;
mod terms;

use std::collections::BTreeMap;

use firmquote_model::Timestamp;
use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use self::cancel::Cancel;
use self::pending::{Asked, Pending, Placed, Request};
use self::terms::Entry;
use super::accounts::Accounts;
use super::dialect::{Outcome, is_listed};
use super::dispatch::{Dispatch, Scope, Taken};
use super::fields::{self, MOST_DRIFT_NS, as_in_an_answer, is_set, lossy};
use super::groups::Groups;
use super::instruments::Instruments;
use super::known_orders::Clock;
use super::mass_actions::UNKNOWN_EXTENT;
use super::message::Message;
use super::phases::Phases;
use crate::reports::{Action, Body, Effect, Item, Name, Output, Owners, Target, short_digest};

/// What a message about quotes is read with.
pub(super) struct Context<'c, 'd> {
    pub(super) accounts: &'c mut Accounts,
    pub(super) instruments: &'c mut Instruments,
    pub(super) phases: &'c mut Phases,
    pub(super) to: &'c mut Dispatch<'d>,
}

/// A session's quotes in one symbol.
#[derive(Default)]
struct Quoted {
    clock: Option<Clock>,
    /// The time of the latest item, and the ids of the latest quote.
    time: Timestamp,
    ids: Vec<Name>,
}

/// One session that quotes.
#[derive(Default)]
struct Quoting {
    pending: Pending,
    symbols: BTreeMap<Name, Quoted>,
    /// When its latest message was sent, in either direction.
    last_sent: Option<Timestamp>,
    /// Digests of the ids of today's firm quotes, and of its private ones.
    firm_ids: HashSet<u64>,
    private_ids: HashSet<u64>,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Quotes {
    /// The requests from just before midnight that have no answer, each with its session.
    carried: Vec<(Name, Request)>,
    #[serde(skip)]
    sessions: BTreeMap<Name, Quoting>,
}

/// The ids of a message about a quote, the most telling first.
fn ids(message: &Message<'_>) -> Vec<Name> {
    [1166, 117].into_iter().filter_map(|tag| message.get(tag)).map(lossy).collect()
}

/// Whether a quote answers someone's request for one, so that the market does not see it.
fn is_private(message: &Message<'_>) -> bool {
    message.has(131) || message.has(30006)
}

impl Quotes {
    /// Begins a date.
    pub(super) fn open(&mut self) {
        for (session, request) in std::mem::take(&mut self.carried) {
            self.sessions.entry(session).or_default().pending.add(request);
        }
    }

    /// Ends the date that `midnight` ends.
    pub(super) fn close(&mut self, midnight: Timestamp, output: &mut dyn Output) {
        let patient_from = midnight + -MOST_DRIFT_NS;
        self.report_unanswered(patient_from, output);
        for (session, quoting) in &mut self.sessions {
            let recent = quoting.pending.drain().filter(|request| request.time >= patient_from);
            self.carried.extend(recent.map(|request| (session.clone(), request)));
        }
    }

    /// Reports the requests from before `patient_from` that were due an answer, and have none.
    pub(super) fn report_unanswered(&self, patient_from: Timestamp, output: &mut dyn Output) {
        let carried = self.carried.iter().map(|(_, request)| request);
        let pending = self.sessions.values().flat_map(|quoting| quoting.pending.iter());
        for request in carried.chain(pending).filter(|request| request.time < patient_from) {
            request.report_unanswered(output);
        }
    }

    pub(super) fn has_any(&self, session: &str) -> bool {
        self.sessions.contains_key(session)
    }

    /// Whether an execution report is about a private quote.
    pub(super) fn is_private(&self, message: &Message<'_>, to: &Dispatch<'_>) -> bool {
        let Some(quoting) = self.sessions.get(&to.session) else { return message.has(30006) };
        message.has(30006)
            || message
                .get(11)
                .is_some_and(|id| quoting.private_ids.contains(&short_digest(lossy(id))))
    }

    /// Notes that a session was up when it sent a message.
    pub(super) fn note_message(&mut self, message: &Message<'_>, to: &Dispatch<'_>) {
        if self.sessions.is_empty() {
            return;
        }
        let session = if self.has_any(&to.session) {
            to.session.clone()
        } else {
            fields::answering_direction(message)
        };
        if let Some(quoting) = self.sessions.get_mut(&session) {
            quoting.last_sent = quoting.last_sent.max(Some(to.sent));
        }
    }

    /// Keeps a report on no known order among its session's quotes, if the session has any in the
    /// report's symbol. Returns whether it has.
    pub(super) fn follow_report(
        &mut self,
        item: &mut Item,
        client_id: Option<&Name>,
        to: &mut Dispatch<'_>,
    ) -> bool {
        let Some(quoting) = self.sessions.get_mut(&to.session) else { return false };
        let Some(quoted) = quoting.symbols.get_mut(&item.symbol) else {
            if client_id.is_some_and(|id| quoting.firm_ids.contains(&short_digest(id))) {
                let detail = "a report names a quote, and spells its instrument in another way";
                to.unread(&Scope::default(), detail);
            }
            return false;
        };
        // A quote that needs no answer is timed by the firm's clock, and its fill by the venue's.
        if client_id.is_some_and(|id| quoted.ids.contains(id))
            && quoted.time - item.time <= MOST_DRIFT_NS
        {
            item.time = item.time.max(quoted.time);
        }
        quoted.clock = Some(Clock::keep_order(quoted.clock, item, to));
        true
    }

    pub(super) fn take(&mut self, message: &Message<'_>, with: &mut Context<'_, '_>) -> Taken {
        match message.kind() {
            b"S" | b"i" | b"Z" => {
                let fields =
                    message.fields().iter().map(|&(tag, value)| (as_in_an_answer(tag), value));
                self.take_request(&Message::new(fields.collect()), with)
            }
            b"AI" | b"b" => self.take_answer(message, with),
            b"j" | b"3" => self.take_reject(message, with.to),
            _ => self.take_logon_or_logout(message, with.to),
        }
    }

    fn session(&mut self, to: &Dispatch<'_>) -> &mut Quoting {
        self.sessions.entry(to.session.clone()).or_default()
    }

    fn take_request(&mut self, message: &Message<'_>, with: &mut Context<'_, '_>) -> Taken {
        let ids = ids(message);
        let is_cancel = message.kind() == b"Z";
        let is_ignored = is_cancel
            && message
                .get(298)
                .is_some_and(|kind| is_listed(kind, &with.to.settings().ignore_cancel_types));
        let private_ids = &mut self.session(with.to).private_ids;
        let key = ids.first().map(short_digest);
        let cancels_private = is_cancel
            && message.get(298) == Some(b"5")
            && key.is_some_and(|key| private_ids.contains(&key));
        if is_private(message) || is_ignored || cancels_private {
            private_ids.extend(key);
            return Ok(());
        }
        if let Some(key) = key {
            private_ids.remove(&key);
        }
        let asked = match message.kind() {
            b"Z" => Asked::Cancel(Cancel::read(&Groups::of(message), message.get(298), with)?),
            b"S" => Asked::Quotes(vec![Entry::read(message, None, with)?]),
            _ => Asked::Quotes(Entry::read_all(&Groups::of(message), with)?),
        };
        let to = &mut *with.to;
        let request =
            Request { ids, number: message.number(34), place: to.place, time: to.time, asked };
        if !matches!(message.get(301), Some(b"0" | b"1")) {
            self.session(to).pending.add(request);
            return Ok(());
        }
        let placed = match &request.asked {
            Asked::Cancel(cancel) => self.apply_cancel(cancel, Effect::End, with)?,
            Asked::Quotes(entries) => {
                let apply = |entry: &Entry| self.apply_entry(entry.clone(), with.to);
                entries.iter().map(apply).collect::<Taken<_>>()?
            }
        };
        self.session(with.to).pending.settle(&request, placed);
        Ok(())
    }

    /// Hands on an item about a session's quotes, in the order of its stream.
    fn push(&mut self, mut item: Item, to: &mut Dispatch<'_>) -> Taken<u64> {
        let quoted = self.session(to).symbols.entry(item.symbol.clone()).or_default();
        quoted.clock = Some(Clock::keep_order(quoted.clock, &mut item, to));
        quoted.time = quoted.time.max(item.time);
        if let Body::Quote(quote) = &item.body {
            quoted.ids.clone_from(&quote.ids);
        }
        if to.is_request { to.push_aside(item) } else { to.push(item) }
    }

    fn apply_entry(&mut self, entry: Entry, to: &mut Dispatch<'_>) -> Taken<Placed> {
        let placed = Placed::of(&entry, 0);
        let Entry { symbol, quote, unread, time, .. } = entry;
        let time = time.filter(|_| to.is_request).unwrap_or(to.time);
        self.session(to).firm_ids.extend(quote.ids.iter().map(short_digest));
        let item = Item { time, unread, ..to.item(symbol, Body::Quote(Box::new(quote))) };
        Ok(Placed { number: self.push(item, to)?, ..placed })
    }

    /// Hands on an action for each symbol that may be in a cancel's scope.
    fn apply_cancel(
        &mut self,
        cancel: &Cancel,
        effect: Effect,
        with: &mut Context<'_, '_>,
    ) -> Taken<Vec<Placed>> {
        let is_for_other_sessions = cancel.owners.target != Default::default();
        let sessions = self
            .sessions
            .iter()
            .filter(|(name, _)| is_for_other_sessions || **name == with.to.session);
        let mut symbols: Vec<_> = match cancel.symbols() {
            Some(symbols) => symbols.to_vec(),
            None => sessions.flat_map(|(_, quoting)| quoting.symbols.keys().cloned()).collect(),
        };
        symbols.sort_unstable();
        symbols.dedup();
        let mut placed = Vec::new();
        for symbol in symbols.into_iter().filter(|symbol| !cancel.spared.contains(symbol)) {
            let doubt = match cancel.extent.has(&symbol, with.instruments) {
                Some(true) => cancel.doubt.clone(),
                Some(false) => continue,
                None => Some(UNKNOWN_EXTENT.to_owned()),
            };
            let action = Action {
                side: cancel.side,
                selection: cancel.selection.clone(),
                doubt,
                ..Action::new(Target::Quotes, effect, cancel.owners.clone())
            };
            let item = with.to.item(symbol.clone(), Body::Action(Box::new(action)));
            let number = self.push(Item { reason: cancel.reason.clone(), ..item }, with.to)?;
            placed.push(Placed { symbol, set: None, entry: None, number });
        }
        Ok(placed)
    }

    /// Takes a business reject (35=j) or a session reject (35=3), which may be of a request.
    fn take_reject(&mut self, message: &Message<'_>, to: &mut Dispatch<'_>) -> Taken {
        let is_of_a_quote = message.get(372).is_none_or(|kind| matches!(kind, b"S" | b"i" | b"Z"));
        let Some(quoting) = self.sessions.get_mut(&to.session).filter(|_| is_of_a_quote) else {
            return Ok(());
        };
        let placed = quoting.pending.reject(message.number(45), message.get(379).map(lossy));
        withdraw(placed, to)
    }

    /// Empties a session's quotes when it logs out, or logs on with no logout before.
    fn take_logon_or_logout(&mut self, message: &Message<'_>, to: &mut Dispatch<'_>) -> Taken {
        let session = if self.has_any(&to.session) {
            to.session.clone()
        } else {
            fields::answering_direction(message)
        };
        let Some(quoting) = self.sessions.get_mut(&session).filter(|_| !is_set(message, 43)) else {
            return Ok(());
        };
        let is_logon = message.kind() == b"A";
        if is_logon && (is_set(message, 141) || message.number(34) == Some(1)) {
            quoting.pending.forget_numbers();
        }
        let effect = match to.settings().disconnect {
            Some(Outcome::Keeps) => return Ok(()),
            Some(Outcome::Ends) => Effect::End,
            None => Effect::PresumeEnd,
        };
        let dropped = if is_logon { quoting.last_sent.unwrap_or(to.sent) } else { to.sent };
        for (symbol, quoted) in &quoting.symbols {
            let action = Action::new(
                Target::Quotes,
                effect,
                Owners { session: session.clone(), ..Owners::default() },
            );
            let item = to.item(symbol.clone(), Body::Action(Box::new(action)));
            let reason = Some("the session dropped".to_owned());
            to.push_aside(Item { time: dropped.max(quoted.time), reason, ..item })?;
        }
        Ok(())
    }
}

/// Takes back the items of a request that took effect at once, and has been rejected.
fn withdraw(placed: impl IntoIterator<Item = Placed>, to: &mut Dispatch<'_>) -> Taken {
    for Placed { symbol, number, .. } in placed {
        to.items.withdraw(&symbol, number, to.output)?;
    }
    Ok(())
}
