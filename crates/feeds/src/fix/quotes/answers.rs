//! Quote status reports (35=AI) and mass quote acknowledgements (35=b).

use super::acknowledged::{self, after_refusal, is_ended, is_refused};
use super::cancel::{self, Cancel};
use super::pending::{Asked, Placed, Request, Share};
use super::terms::{Entry, has_terms};
use super::timeline::Cause;
use super::{Context, Quotes, ids, private, withdraw};
use crate::fix::codes::{QuoteStatus, no_rule};
use crate::fix::dialect::AfterRejection;
use crate::fix::dispatch::{Scope, Taken};
use crate::fix::extent::Extent;
use crate::fix::fields::lossy;
use crate::fix::groups::Groups;
use crate::fix::instruments::{InScope, names_an_instrument};
use crate::fix::message::Message;
use crate::fix::requests::Terms;
use crate::reports::{Effect, Identity, Name, Selection, SideChange};

const NO_TERMS: &str =
    "a quote is accepted, and neither the answer nor any request gives its terms";
const ANSWERED_TWICE: &str = "a request about a quote is accepted, and then rejected";

/// An answer, taken apart.
struct Answer<'a, 'm> {
    message: &'a Message<'m>,
    groups: Groups<'m>,
    ids: Vec<Name>,
    is_mass: bool,
    /// The symbol of a status report that names an instrument.
    symbol: Option<Name>,
    cause: Cause,
}

impl Answer<'_, '_> {
    /// Whether a request's symbol is the one that the answer names.
    fn names(&self, symbol: &Name, with: &Context<'_, '_>) -> bool {
        match &self.symbol {
            Some(own) if own == symbol => true,
            Some(own) if with.instruments.get(own).is_some() => false,
            _ => with.instruments.fits(symbol, self.message),
        }
    }

    /// Whether the answer names no instrument, or spells one in the venue's own way.
    fn may_name_any(&self, with: &Context<'_, '_>) -> bool {
        self.symbol.as_ref().is_none_or(|own| with.instruments.get(own).is_none())
    }

    /// How much of a request the answer may be to. A status report is about one instrument.
    fn share_of(&self, asked: &Asked, with: &Context<'_, '_>) -> Option<Share> {
        let symbols = asked.symbols();
        if self.symbol.is_none() || symbols.is_empty() {
            return Some(Share::Whole);
        }
        if let Some(&symbol) = symbols.iter().find(|symbol| self.names(symbol, with)) {
            return Some(Share::Symbol(symbol.clone()));
        }
        let is_of_one = symbols.iter().all(|symbol| *symbol == symbols[0]);
        (is_of_one && self.may_name_any(with)).then_some(Share::Whole)
    }

    /// Whether more of it is to come.
    fn is_fragment(&self) -> bool {
        self.is_mass && self.message.get(893) == Some(b"N")
    }
}

fn status(message: &Message<'_>, with: &Context<'_, '_>) -> Option<QuoteStatus> {
    let is_mass = message.kind() == b"b";
    match message.get(297) {
        _ if message.has(9775) => Some(QuoteStatus::Cancelled),
        Some(code) => with.to.settings().quote_statuses.get(code).or(QuoteStatus::standard(code)),
        None if message.has(300) => Some(QuoteStatus::Rejected),
        None if has_terms(message) && !is_mass => Some(QuoteStatus::Accepted),
        None => message.has(298).then_some(QuoteStatus::Cancelled),
    }
}

impl Quotes {
    pub(super) fn take_answer(
        &mut self,
        message: &Message<'_>,
        with: &mut Context<'_, '_>,
    ) -> Taken {
        let is_mass = message.kind() == b"b";
        let named = with.instruments.name(message, with.to.options)?;
        let named = named.filter(|_| !is_mass && names_an_instrument(message));
        let ids = ids(message);
        let mut answer = Answer {
            message,
            groups: Groups::of(message),
            cause: if message.has(9775) { Cause::Protection } else { Cause::Ids(ids.clone()) },
            ids,
            is_mass,
            symbol: named.map(|named| named.symbol),
        };
        let answer = &mut answer;
        let status = status(message, with);
        if self.is_of_a_private_quote(answer, status, with)? {
            return Ok(());
        }
        match status {
            Some(QuoteStatus::Pending) => Ok(()),
            // What is rejected is a request for the quote's status.
            Some(QuoteStatus::Rejected) if message.has(649) => Ok(()),
            Some(QuoteStatus::Rejected) => self.take_rejection(answer, with),
            Some(QuoteStatus::Accepted) => self.take_acceptance(answer, with),
            Some(QuoteStatus::Active) => {
                match self.request(answer, |_| true, with, |asked| !is_cancel(asked)) {
                    Some(request) => self.accept(answer, request, with)?,
                    None => self.take_terms(answer, with).map(drop)?,
                }
                self.take_unasked(answer, Effect::Release, with)
            }
            Some(QuoteStatus::Snapshot) => self.take_terms(answer, with).map(drop),
            Some(QuoteStatus::Suspended) => self.take_unasked(answer, Effect::Suspend, with),
            Some(QuoteStatus::Cancelled) => self.take_cancellation(answer, Effect::End, with),
            Some(QuoteStatus::NotFound) => self.take_cancellation(answer, Effect::Deny, with),
            None => {
                self.request(answer, |_| false, with, |_| true);
                let detail = if message.has(297) {
                    no_rule(message, 297)
                } else {
                    "an answer about a quote has no tag 297".to_owned()
                };
                with.to.leave_unread(&scope(answer, with)?, &detail)
            }
        }
    }

    fn is_of_a_private_quote(
        &mut self,
        answer: &Answer<'_, '_>,
        status: Option<QuoteStatus>,
        with: &mut Context<'_, '_>,
    ) -> Taken<bool> {
        if private::says_so(answer.message) {
            return Ok(true);
        }
        let quoting = self.session(with.to);
        let Some(id) = answer.ids.first().filter(|id| quoting.private.has(id, answer.message))
        else {
            return Ok(false);
        };
        if status == Some(QuoteStatus::Cancelled) && quoting.has_had_quote(id) {
            let detail = "a quote is cancelled under an id that a firm and a private one both have";
            with.to.unread(&scope(answer, with)?, detail);
        }
        Ok(true)
    }

    /// Takes out the answer's share of the request that it is to, if one passes `may_be`.
    /// `accepts` says whether the answer grants such a request.
    fn request(
        &mut self,
        answer: &mut Answer<'_, '_>,
        accepts: fn(&Asked) -> bool,
        with: &Context<'_, '_>,
        may_be: impl Fn(&Asked) -> bool,
    ) -> Option<Request> {
        let share_of = |asked: &Asked| may_be(asked).then(|| answer.share_of(asked, with))?;
        let request =
            self.session(with.to).pending.answer(&answer.ids, with.to.time, accepts, share_of)?;
        answer.cause = Cause::Request(request.sequence);
        Some(request)
    }

    fn take_rejection(&mut self, answer: &mut Answer<'_, '_>, with: &mut Context<'_, '_>) -> Taken {
        if self.request(answer, |_| false, with, |_| true).is_some() {
            return Ok(());
        }
        let pending = &mut self.session(with.to).pending;
        let is_named =
            |placed: &Placed| answer.symbol.is_none() || answer.names(&placed.symbol, with);
        let withdrawal = pending
            .withdraw(&answer.ids, is_named)
            .or_else(|| pending.withdraw(&answer.ids, |_| answer.may_name_any(with)));
        let detail = match withdrawal {
            Some(withdrawal) => {
                withdraw(withdrawal.placed, with.to)?;
                withdrawal
                    .is_guess
                    .then_some("a rejection may be of either of two requests with one id")
            }
            None if pending.has_had(&answer.ids) => {
                pending.was_just_granted(&answer.ids, with.to.time).then_some(ANSWERED_TWICE)
            }
            None => {
                let id = answer.ids.first().map_or(&[][..], |id| id.as_bytes());
                with.early.note(id, Terms::default(), with.to);
                None
            }
        };
        match detail {
            Some(detail) => with.to.leave_unread(&scope(answer, with)?, detail),
            None => Ok(()),
        }
    }

    fn take_acceptance(
        &mut self,
        answer: &mut Answer<'_, '_>,
        with: &mut Context<'_, '_>,
    ) -> Taken {
        let may_end = answer.is_mass || !has_terms(answer.message);
        if let Some(request) =
            self.request(answer, |_| true, with, |asked| may_end || !is_cancel(asked))
        {
            return self.accept(answer, request, with);
        }
        let pending = &self.session(with.to).pending;
        if let Some(placed) = pending.placed(&answer.ids).filter(|_| answer.is_mass) {
            let placed = placed.to_vec();
            return self.judge_placed(answer, &placed, with);
        }
        let was_accepted = pending.has_had(&answer.ids) && !pending.was_declined(&answer.ids);
        let entries = &answer.groups.entries;
        if was_accepted && entries.iter().any(is_refused) {
            with.to.unread(&scope(answer, with)?, ANSWERED_TWICE);
        }
        let ended: Vec<_> = entries.iter().filter(|entry| is_ended(entry)).collect();
        for entry in &ended {
            let alone = Groups { entries: vec![(*entry).clone()], ..answer.groups.clone() };
            let cancel = unasked_scope(&alone, entry, answer, with)?;
            self.apply_cancel(cancel, Effect::End, &answer.cause, with)?;
        }
        if !self.take_terms(answer, with)? && !was_accepted && ended.is_empty() {
            with.to.unread(&scope(answer, with)?, NO_TERMS);
        }
        Ok(())
    }

    /// Applies the terms that an answer itself gives, and says whether it gives any.
    fn take_terms(&mut self, answer: &Answer<'_, '_>, with: &mut Context<'_, '_>) -> Taken<bool> {
        let own = answer.groups.entries.is_empty().then_some(answer.message);
        let mut has_any = false;
        for message in answer.groups.entries.iter().chain(own).filter(|it| has_terms(it)) {
            has_any = true;
            if own.is_some() || !is_refused(message) && !is_ended(message) {
                let mut entry = Entry::read(message, None, with)?;
                let indicative_ids = &self.session(with.to).indicative_ids;
                if !message.has(537)
                    && answer.ids.first().is_some_and(|id| indicative_ids.contains(id))
                {
                    entry.make_indicative();
                }
                self.apply_entry(entry, &answer.cause, with.to)?;
            }
        }
        Ok(has_any)
    }

    /// Applies a request that is accepted, but for the entries that are refused.
    fn accept(
        &mut self,
        answer: &Answer<'_, '_>,
        mut request: Request,
        with: &mut Context<'_, '_>,
    ) -> Taken {
        match &mut request.asked {
            Asked::Quotes(entries) => judge(answer, entries, with)?,
            Asked::Cancel(cancel) => narrow(answer, cancel, with)?,
        }
        match request.asked {
            _ if answer.is_fragment() => self.session(with.to).pending.add(request),
            Asked::Cancel(cancel) => {
                _ = self.apply_cancel(*cancel, Effect::End, &answer.cause, with)?
            }
            Asked::Quotes(entries) => {
                for entry in entries.into_iter().filter(|entry| !entry.is_void) {
                    self.apply_entry(entry, &answer.cause, with.to)?;
                }
            }
        }
        Ok(())
    }

    /// Takes back the entries that are refused or ended, of a mass quote that took effect at once.
    fn judge_placed(
        &mut self,
        answer: &Answer<'_, '_>,
        placed: &[Placed],
        with: &mut Context<'_, '_>,
    ) -> Taken {
        for answered in answer.groups.entries.iter().filter(|it| is_refused(it) || is_ended(it)) {
            let Some(at) = acknowledged::find(answered, placed, with) else { continue };
            let mut cancel = Cancel::read(&answer.groups, Some(b"4"), with)?;
            if is_refused(answered) {
                withdraw([placed[at].clone()], with.to)?;
                if after_refusal(answer.message, None, with).is_none() {
                    continue;
                }
                if with.to.settings().rejected_entry != Some(AfterRejection::Ends) {
                    let doubt =
                        "a rejected entry is taken to cancel the quote, as only some rejections do";
                    cancel.doubt = Some(doubt.to_owned());
                }
            }
            let symbol = placed[at].symbol.clone();
            cancel.extent = Extent::Listed(vec![InScope {
                symbol,
                identity: Identity::new(),
                is_guess: false,
            }]);
            cancel.side = None;
            self.apply_cancel(cancel, Effect::End, &answer.cause, with)?;
        }
        Ok(())
    }

    fn take_cancellation(
        &mut self,
        answer: &mut Answer<'_, '_>,
        effect: Effect,
        with: &mut Context<'_, '_>,
    ) -> Taken {
        let code = answer.message.get(297);
        let is_protection = answer.message.has(9775);
        // A quote that would lock or cross the market is cancelled in answer to itself.
        let answers_quote =
            matches!(code, Some(b"14" | b"15")) || is_protection && code == Some(b"5");
        let is_unasked = matches!(code, Some(b"6" | b"7")) || is_protection;
        let quoting = self.session(with.to);
        let is_of_no_quote_yet = answer.ids.first().is_some_and(|id| !quoting.has_had_quote(id));
        let may_be = |asked: &Asked| match asked {
            Asked::Cancel(_) => !answers_quote && !is_unasked,
            _ if answers_quote => true,
            _ if is_unasked || effect != Effect::End => false,
            Asked::Quotes(entries) => is_of_no_quote_yet || entries.iter().all(Entry::only_empties),
        };
        match self.request(answer, is_cancel, with, may_be) {
            Some(request @ Request { asked: Asked::Cancel(_), .. }) if effect == Effect::End => {
                self.accept(answer, request, with)
            }
            Some(Request { asked: Asked::Cancel(mut cancel), .. }) if answer.symbol.is_none() => {
                if matches!(cancel.extent, Extent::Listed(_)) {
                    cancel.selection = Selection::All;
                }
                narrow(answer, &mut cancel, with)?;
                self.apply_cancel(*cancel, effect, &answer.cause, with).map(drop)
            }
            Some(Request { asked: Asked::Quotes(entries), .. }) if !is_protection => {
                for mut entry in entries {
                    entry.empty_named_sides();
                    self.apply_entry(entry, &answer.cause, with.to)?;
                }
                if answer.symbol.is_some() {
                    self.take_unasked(answer, effect, with)
                } else {
                    Ok(())
                }
            }
            _ => self.take_unasked(answer, effect, with),
        }
    }

    /// Applies an answer to the scope that it gives itself.
    fn take_unasked(
        &mut self,
        answer: &Answer<'_, '_>,
        effect: Effect,
        with: &mut Context<'_, '_>,
    ) -> Taken {
        let mut cancel = unasked_scope(&answer.groups, answer.message, answer, with)?;
        let quoting = self.session(with.to);
        if let Selection::Quote(id) = &mut cancel.selection {
            match answer.ids.iter().find(|id| quoting.has_had_quote(id)) {
                Some(known) => id.clone_from(known),
                // It repeats the answer to a request that has been dealt with.
                None if answer.symbol.is_none() && quoting.pending.has_had(&answer.ids) => {
                    return Ok(());
                }
                None => {}
            }
        }
        if effect == Effect::Release {
            cancel.reason = None;
        }
        narrow(answer, &mut cancel, with)?;
        self.apply_cancel(cancel, effect, &answer.cause, with).map(drop)
    }
}

fn is_cancel(asked: &Asked) -> bool {
    matches!(asked, Asked::Cancel(_))
}

/// Gives a request's entries what their answer says of them.
fn judge(answer: &Answer<'_, '_>, entries: &mut [Entry], with: &mut Context<'_, '_>) -> Taken {
    if !answer.is_mass {
        for entry in &mut *entries {
            *entry = Entry::read(answer.message, Some(entry), with)?;
        }
    }
    let placed: Vec<_> = entries.iter().map(Placed::of).collect();
    let has_news = |it: &&Message<'_>| is_refused(it) || is_ended(it) || has_terms(it);
    for answered in answer.groups.entries.iter().filter(has_news) {
        let Some(at) = acknowledged::find(answered, &placed, with) else { continue };
        let entry = &mut entries[at];
        if is_refused(answered) {
            match after_refusal(answer.message, entry.quote.entry.as_ref(), with) {
                Some(change) => entry.quote.sides = [change.clone(), change],
                None => entry.is_void = true,
            }
        } else if is_ended(answered) {
            entry.quote.sides = [SideChange::Empty, SideChange::Empty];
        } else {
            entry.take_echo(answered, with)?;
        }
    }
    Ok(())
}

/// Takes out of a cancel what its answer refuses, or does not name.
fn narrow(answer: &Answer<'_, '_>, cancel: &mut Cancel, with: &Context<'_, '_>) -> Taken {
    for refused in answer.groups.entries.iter().filter(|entry| is_refused(entry)) {
        match with.instruments.name(refused, with.to.options)? {
            Some(named) => cancel.spared.push(named.symbol),
            None => {
                let doubt = "a cancel is refused for an entry that names no instrument";
                cancel.doubt = Some(doubt.to_owned());
            }
        }
    }
    if !answer.is_mass {
        cancel.side = cancel::side(answer.message).or(cancel.side);
    }
    Ok(())
}

/// The scope that `message` gives itself. It is an answer that nobody asked for, or an entry of one.
fn unasked_scope(
    groups: &Groups<'_>,
    message: &Message<'_>,
    answer: &Answer<'_, '_>,
    with: &Context<'_, '_>,
) -> Taken<Cancel> {
    let is_listed = names_an_instrument(message);
    let by_status = message.get(297).filter(|code| matches!(*code, b"2" | b"3" | b"4" | b"100"));
    // CME names the group whose quotes it cancels in tag 9774, or in tag 55.
    let is_for_a_group = message.has(9774) || message.has(9775) && is_listed;
    let kind: Option<&[u8]> = match (by_status, message.get(298)) {
        _ if is_for_a_group && !message.has(107) && !message.has(48) && !message.has(302) => {
            Some(b"3")
        }
        (Some(code), _) => Some(code),
        _ if is_listed && (!answer.is_mass || !message.has(298)) => None,
        (None, Some(kind)) => Some(kind),
        (None, None) if message.has(302) => Some(b"100"),
        (None, None) if message.has(117) && !answer.is_mass => Some(b"5"),
        (None, None) if message.has(117) || message.get(297) == Some(b"1") => None,
        (None, None) => Some(b"4"),
    };
    let mut cancel = Cancel::read(groups, kind, with)?;
    if kind == Some(b"100") && by_status.is_none() && !groups.entries.is_empty() {
        let key = |entry: &Message<'_>| Some((entry.get(302).map(lossy), lossy(entry.get(299)?)));
        cancel.selection = Selection::Entries(groups.entries.iter().filter_map(key).collect());
    }
    if kind.is_none() && cancel.owners.account.is_none() && !answer.is_mass {
        cancel.selection = Selection::AccountOfQuote(answer.ids.first().cloned());
    }
    Ok(Cancel { reason: cancel::reason(answer.message), ..cancel })
}

/// Whom an answer concerns.
fn scope(answer: &Answer<'_, '_>, with: &Context<'_, '_>) -> Taken<Scope> {
    let named = with.instruments.name(answer.message, with.to.options)?;
    let named = named.filter(|named| !answer.is_mass && !named.is_guess);
    let account = with.accounts.read(answer.message, with.to)?.certain();
    Ok(Scope { symbol: named.map(|named| named.symbol), account })
}
