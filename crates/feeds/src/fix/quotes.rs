//! Quotes and mass quotes: requests, their answers, and what a session's end does to them.
//!
//! A request (35=S, i or Z) changes nothing until it is answered (35=AI or b). The exception is one
//! that asks for no positive answer: it takes effect at once, and is withdrawn if it is rejected.

mod acknowledged;
mod answers;
mod cancel;
mod disconnect;
mod pending;
mod private;
mod terms;
mod timeline;

use std::collections::{BTreeMap, BTreeSet};

use firmquote_model::Timestamp;
use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use self::cancel::Cancel;
use self::pending::{Asked, Pending, Placed, Request};
use self::private::PrivateQuotes;
use self::terms::Entry;
use self::timeline::{Cause, Timeline};
use super::accounts::Accounts;
use super::codes;
use super::dialect::is_listed;
use super::dispatch::{Dispatch, Scope, Taken};
use super::early::EarlyAnswers;
use super::extent::{Extent, UNKNOWN_EXTENT};
use super::fields::{MOST_DRIFT_NS, as_in_an_answer, lossy};
use super::groups::Groups;
use super::instruments::{InScope, Instruments};
use super::message::Message;
use super::phases::Phases;
use super::requests::Terms;
use crate::reports::{Action, Body, Effect, Item, Name, Output, Selection, Target, short_digest};

/// What a message about quotes is read with.
pub(super) struct Context<'c, 'd> {
    pub(super) accounts: &'c mut Accounts,
    pub(super) instruments: &'c mut Instruments,
    pub(super) phases: &'c mut Phases,
    pub(super) early: &'c mut EarlyAnswers,
    pub(super) to: &'c mut Dispatch<'d>,
}

/// One session that quotes.
#[derive(Default)]
struct Quoting {
    pending: Pending,
    symbols: BTreeMap<Name, Timeline>,
    /// When its latest message was sent, in either direction.
    last_sent: Option<Timestamp>,
    /// Digests of the ids of today's firm quotes.
    firm_ids: HashSet<u64>,
    /// Some of them were in a quote set.
    has_sets: bool,
    /// The ids whose latest quote was indicative. A report on such a quote need not say so again.
    indicative_ids: HashSet<Name>,
    private: PrivateQuotes,
}

impl Quoting {
    fn has_had_quote(&self, id: &Name) -> bool {
        self.firm_ids.contains(&short_digest(id))
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Quotes {
    /// The requests from just before midnight that have no answer, each with its session.
    carried: Vec<(Name, Request)>,
    #[serde(skip)]
    sessions: BTreeMap<Name, Quoting>,
    /// When each direction sent a logon that has had no answer.
    #[serde(skip)]
    logons: BTreeMap<Name, Timestamp>,
}

/// The ids of a message about a quote, the most telling first.
fn ids(message: &Message<'_>) -> Vec<Name> {
    [1166, 117].into_iter().filter_map(|tag| message.get(tag)).map(lossy).collect()
}

/// What stands for a request's sequence number where an id is wanted.
fn number_as_id(number: &[u8]) -> Vec<u8> {
    [b"\x01", number].concat()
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

    /// Whether an execution report may be about a private quote.
    pub(super) fn is_private(
        &self,
        report: &Message<'_>,
        is_first: bool,
        to: &Dispatch<'_>,
    ) -> bool {
        let Some(quoting) = self.sessions.get(&to.session) else { return report.has(30006) };
        // A new order's client id may be a quote's by chance.
        let tags = if is_first { &[1166, 117][..] } else { &[11, 1166, 117] };
        let mut ids = tags.iter().filter_map(|&tag| report.get(tag)).map(lossy);
        report.has(30006) || ids.any(|id| quoting.private.has(&id, report))
    }

    /// Whether an execution report gives the id of one of its session's requests about quotes.
    pub(super) fn is_named_by(&self, report: &Message<'_>, to: &Dispatch<'_>) -> bool {
        self.sessions.get(&to.session).is_some_and(|quoting| quoting.pending.has_had(&ids(report)))
    }

    /// Keeps a report on no known order among its session's quotes, if the session has any in the
    /// report's symbol. Returns whether it has.
    pub(super) fn follow_report(
        &mut self,
        item: &mut Item,
        ids: Vec<Name>,
        to: &mut Dispatch<'_>,
    ) -> bool {
        let Some(quoting) = self.sessions.get_mut(&to.session) else { return false };
        let Some(timeline) = quoting.symbols.get_mut(&item.symbol) else {
            if ids.iter().any(|id| quoting.has_had_quote(id)) {
                let detail = "a report names a quote, and spells its instrument in another way";
                to.unread(&Scope::default(), detail);
            }
            return false;
        };
        timeline.place_report(item, &Cause::Ids(ids), to);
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
            b"j" | b"3" => self.take_reject(message, with),
            _ => self.take_logon_or_logout(message, with.to),
        }
    }

    fn session(&mut self, to: &Dispatch<'_>) -> &mut Quoting {
        self.sessions.entry(to.session.clone()).or_default()
    }

    /// Whether a request bears on no firm quote. If so, neither does its answer.
    fn passes_over(&mut self, message: &Message<'_>, id: Option<&Name>, to: &Dispatch<'_>) -> bool {
        let cancel_type = message.get(298).filter(|_| message.kind() == b"Z");
        let private = &mut self.session(to).private;
        let passes = private::says_so(message)
            || cancel_type.is_some_and(|kind| is_listed(kind, &to.settings().ignore_cancel_types))
            || cancel_type == Some(b"5") && id.is_some_and(|id| private.has(id, message));
        match id {
            Some(id) if passes => private.add(id, message),
            Some(id) => private.remove(id),
            None => {}
        }
        passes
    }

    fn take_request(&mut self, message: &Message<'_>, with: &mut Context<'_, '_>) -> Taken {
        let ids = ids(message);
        if self.passes_over(message, ids.first(), with.to) {
            return Ok(());
        }
        let asked = match message.kind() {
            b"Z" => {
                Asked::Cancel(Box::new(Cancel::read(&Groups::of(message), message.get(298), with)?))
            }
            b"S" => Asked::Quotes(vec![Entry::read(message, None, with)?]),
            _ => Asked::Quotes(Entry::read_all(&Groups::of(message), with)?),
        };
        let request = Request {
            ids,
            number: message.number(34),
            sequence: with.to.sequence,
            place: with.to.place,
            time: with.to.time,
            is_fragment: message.get(893) == Some(b"N"),
            asked,
        };
        if !codes::takes_effect_at_once(message) {
            self.session(with.to).pending.add(request);
            return Ok(());
        }
        let id = request.ids.first().map(|id| id.as_bytes().to_vec());
        for id in id.into_iter().chain(message.get(34).map(number_as_id)) {
            with.early.check(&id, Terms::ALL, with.to);
        }
        let cause = Cause::Request(request.sequence);
        let placed = match &request.asked {
            Asked::Cancel(cancel) => {
                self.apply_cancel((**cancel).clone(), Effect::End, &cause, with)?
            }
            Asked::Quotes(entries) => {
                let apply = |entry: &Entry| self.apply_entry(entry.clone(), &cause, with.to);
                entries.iter().map(apply).collect::<Taken<_>>()?
            }
        };
        self.session(with.to).pending.settle(&request, placed);
        Ok(())
    }

    /// Hands on an item about a session's quotes, in its place among the others.
    fn push(&mut self, mut item: Item, cause: &Cause, to: &mut Dispatch<'_>) -> Taken<u64> {
        let timeline = self.session(to).symbols.entry(item.symbol.clone()).or_default();
        if to.is_request {
            timeline.place_request(&mut item, to);
            return to.push_aside(item);
        }
        timeline.place_report(&mut item, cause, to);
        to.push(item)
    }

    fn apply_entry(&mut self, entry: Entry, cause: &Cause, to: &mut Dispatch<'_>) -> Taken<Placed> {
        let placed = Placed::of(&entry);
        let Entry { symbol, quote, unread, time, is_indicative, .. } = entry;
        let time = time.filter(|_| to.is_request).unwrap_or(to.time);
        let quoting = self.session(to);
        quoting.firm_ids.extend(quote.ids.iter().map(short_digest));
        for id in &quote.ids {
            if is_indicative {
                quoting.indicative_ids.insert(id.clone());
            } else {
                quoting.indicative_ids.remove(id);
            }
        }
        quoting.has_sets |= quote.set.is_some();
        let item = Item { time, unread, ..to.item(symbol, Body::Quote(Box::new(quote))) };
        Ok(Placed { number: self.push(item, cause, to)?, ..placed })
    }

    /// Hands on an action for each symbol that may be in a cancel's scope.
    fn apply_cancel(
        &mut self,
        mut cancel: Cancel,
        effect: Effect,
        cause: &Cause,
        with: &mut Context<'_, '_>,
    ) -> Taken<Vec<Placed>> {
        self.widen_unknown_selection(&mut cancel, with.to);
        let is_wide = cancel.owners.targets.are_wide();
        let sessions =
            self.sessions.iter().filter(|(name, _)| is_wide || **name == with.to.session);
        let symbols: BTreeSet<_> = sessions.flat_map(|(_, it)| it.symbols.keys()).collect();
        let mut targets = cancel.extent.targets(symbols.into_iter(), with.instruments);
        targets.retain(|target| !cancel.spared.contains(&target.symbol));
        let mut placed = Vec::new();
        for InScope { symbol, identity, is_guess } in targets {
            let action = Action {
                side: cancel.side,
                selection: cancel.selection.clone(),
                doubt: is_guess.then(|| UNKNOWN_EXTENT.to_owned()).or_else(|| cancel.doubt.clone()),
                ..Action::new(Target::Quotes, effect, cancel.owners.clone())
            };
            let item = with.to.item(symbol.clone(), Body::Action(Box::new(action)));
            let item = Item { identity, reason: cancel.reason.clone(), ..item };
            let number = self.push(item, cause, with.to)?;
            placed.push(Placed { symbol, set: None, entry: None, number });
        }
        Ok(placed)
    }

    /// A cancel of a quote or a set that the log has not had is for whatever else it names.
    fn widen_unknown_selection(&mut self, cancel: &mut Cancel, to: &Dispatch<'_>) {
        let quoting = self.session(to);
        let is_known = match &cancel.selection {
            Selection::Quote(id) => quoting.has_had_quote(id),
            Selection::QuoteSets(_) => quoting.has_sets,
            _ => true,
        };
        if !is_known {
            cancel.selection = Selection::All;
            if !matches!(cancel.extent, Extent::Listed(_)) {
                cancel.doubt = Some(UNKNOWN_EXTENT.to_owned());
            }
        }
    }

    /// Takes a business reject (35=j) or a session reject (35=3), which may be of a request.
    fn take_reject(&mut self, message: &Message<'_>, with: &mut Context<'_, '_>) -> Taken {
        if message.get(372).is_some_and(|kind| !matches!(kind, b"S" | b"i" | b"Z")) {
            return Ok(());
        }
        let (number, id) = (message.number(45), message.get(379).map(lossy));
        let quoting = self.sessions.get_mut(&with.to.session);
        if let Some(placed) = quoting.and_then(|quoting| quoting.pending.reject(number, id)) {
            return withdraw(placed, with.to);
        }
        let id = message.get(45).map(number_as_id).or(message.get(379).map(<[u8]>::to_vec));
        if let Some(id) = id {
            with.early.note(&id, Terms::default(), with.to);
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
