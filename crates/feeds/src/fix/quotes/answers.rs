//! Quote status reports (35=AI) and mass quote acknowledgements (35=b).

use firmquote_model::digits;

use super::super::codes::{QuoteStatus, no_rule};
use super::super::dialect::AfterRejection;
use super::super::dispatch::{Scope, Taken};
use super::super::fields::lossy;
use super::super::groups::Groups;
use super::super::instruments::names_an_instrument;
use super::super::mass_actions::Extent;
use super::super::message::Message;
use super::cancel::{self, Cancel};
use super::pending::{Asked, Placed};
use super::terms::{Entry, has_terms};
use super::{Context, Quotes, ids, is_private, withdraw};
use crate::reports::{Effect, Name, Quote, Selection, SideChange, short_digest};

const NO_TERMS: &str =
    "a quote is accepted, and neither the answer nor any request gives its terms";

/// An answer, taken apart.
struct Answer<'a, 'm> {
    message: &'a Message<'m>,
    groups: Groups<'m>,
    ids: Vec<Name>,
    is_mass: bool,
}

impl Answer<'_, '_> {
    /// The entries that the venue refuses.
    fn refused(&self) -> impl Iterator<Item = &Message<'_>> {
        self.groups.entries.iter().filter(|entry| {
            entry.get(368).is_some_and(|reason| reason != b"0") || entry.get(1167) == Some(b"5")
        })
    }

    /// Whether the answer may be to a request for quotes.
    fn may_accept(&self, asked: &Asked, with: &Context<'_, '_>) -> bool {
        let Asked::Quotes(entries) = asked else { return false };
        let own = with.instruments.name(self.message, with.to.options).ok().flatten();
        let is_for = |entry: &Entry| {
            // The venue may spell an instrument in its own way.
            own.as_ref().is_none_or(|own| {
                own.symbol == entry.symbol || with.instruments.get(&own.symbol).is_none()
            }) || with.instruments.fits(&entry.symbol, self.message)
        };
        self.is_mass || entries.iter().any(is_for)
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
        let answer = Answer {
            message,
            groups: Groups::of(message),
            ids: ids(message),
            is_mass: message.kind() == b"b",
        };
        let private_ids = &self.session(with.to).private_ids;
        if is_private(message)
            || answer.ids.first().is_some_and(|id| private_ids.contains(&short_digest(id)))
        {
            return Ok(());
        }
        match status(message, with) {
            Some(QuoteStatus::Pending) => Ok(()),
            Some(QuoteStatus::Rejected) => self.take_rejection(&answer, with),
            Some(QuoteStatus::Accepted) => self.take_acceptance(&answer, with),
            Some(QuoteStatus::Active) => {
                let was_asked =
                    self.request(&answer, with, |asked, with| answer.may_accept(asked, with));
                match was_asked {
                    Some(Asked::Quotes(entries)) => self.accept(&answer, entries, with)?,
                    _ => self.take_terms(&answer, with).map(drop)?,
                }
                self.take_unasked(&answer, Effect::Release, with)
            }
            Some(QuoteStatus::Snapshot) => self.take_terms(&answer, with).map(drop),
            Some(QuoteStatus::Suspended) => self.take_unasked(&answer, Effect::Suspend, with),
            Some(QuoteStatus::Cancelled) => self.take_cancellation(&answer, Effect::End, with),
            Some(QuoteStatus::NotFound) => self.take_cancellation(&answer, Effect::Deny, with),
            None => {
                self.request(&answer, with, |_, _| true);
                let detail = if message.has(297) {
                    no_rule(message, 297)
                } else {
                    "an answer about a quote has no tag 297".to_owned()
                };
                Ok(with.to.unread(&scope(&answer, with)?, &detail))
            }
        }
    }

    /// Takes out the request that an answer is to, if one passes `may_be`.
    fn request(
        &mut self,
        answer: &Answer<'_, '_>,
        with: &Context<'_, '_>,
        may_be: impl Fn(&Asked, &Context<'_, '_>) -> bool,
    ) -> Option<Asked> {
        let pending = &mut self.session(with.to).pending;
        Some(pending.answer(&answer.ids, with.to.time, |asked| may_be(asked, with))?.asked)
    }

    fn take_rejection(&mut self, answer: &Answer<'_, '_>, with: &mut Context<'_, '_>) -> Taken {
        let may_be = |asked: &Asked, with: &Context<'_, '_>| {
            is_cancel(asked) || answer.may_accept(asked, with)
        };
        if self.request(answer, with, may_be).is_some() {
            return Ok(());
        }
        let placed = self.session(with.to).pending.placed(&answer.ids).map(std::mem::take);
        withdraw(placed.unwrap_or_default(), with.to)
    }

    fn take_acceptance(&mut self, answer: &Answer<'_, '_>, with: &mut Context<'_, '_>) -> Taken {
        let may_end = answer.is_mass || !has_terms(answer.message);
        let may_be = |asked: &Asked, with: &Context<'_, '_>| {
            may_end && is_cancel(asked) || answer.may_accept(asked, with)
        };
        match self.request(answer, with, may_be) {
            Some(Asked::Quotes(entries)) => return self.accept(answer, entries, with),
            Some(Asked::Cancel(cancel)) => {
                return self.cancel_as_asked(answer, cancel, Effect::End, with);
            }
            None => {}
        }
        let pending = &mut self.session(with.to).pending;
        let has_had_request = pending.has_had(&answer.ids);
        if let Some(placed) = pending.placed(&answer.ids).filter(|_| answer.is_mass) {
            let refused = refused_among(answer, placed, with)?;
            let refused: Vec<_> = refused.into_iter().map(|at| placed[at].clone()).collect();
            return self.refuse_placed(answer, refused, with);
        }
        if !self.take_terms(answer, with)? && !has_had_request {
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
            if !answer.refused().any(|refused| std::ptr::eq(refused, message)) {
                let entry = Entry::read(message, None, with)?;
                self.apply_entry(entry, with.to)?;
            }
        }
        Ok(has_any)
    }

    /// Applies the entries of a request that is accepted, but for those that are refused.
    fn accept(
        &mut self,
        answer: &Answer<'_, '_>,
        mut entries: Vec<Entry>,
        with: &mut Context<'_, '_>,
    ) -> Taken {
        if !answer.is_mass {
            // A status report is about one instrument, though its request may have had several.
            if entries.len() > 1 && names_an_instrument(answer.message) {
                entries.retain(|entry| with.instruments.fits(&entry.symbol, answer.message));
            }
            for entry in &mut entries {
                *entry = Entry::read(answer.message, Some(entry), with)?;
            }
        }
        let placed: Vec<_> = entries.iter().map(|entry| Placed::of(entry, 0)).collect();
        let refused = refused_among(answer, &placed, with)?;
        for (at, mut entry) in entries.into_iter().enumerate() {
            if refused.contains(&at) {
                let Some(change) = after_refusal(answer, &entry.quote, with) else { continue };
                entry.quote.sides = [change.clone(), change];
            }
            self.apply_entry(entry, with.to)?;
        }
        Ok(())
    }

    /// Takes back the entries that are refused, of a mass quote that took effect at once.
    fn refuse_placed(
        &mut self,
        answer: &Answer<'_, '_>,
        refused: Vec<Placed>,
        with: &mut Context<'_, '_>,
    ) -> Taken {
        withdraw(refused.iter().cloned(), with.to)?;
        if after_refusal(answer, &Quote::default(), with).is_none() || refused.is_empty() {
            return Ok(());
        }
        let mut cancel = Cancel::read(&answer.groups, Some(b"4"), with)?;
        cancel.extent = Extent::Symbols(refused.into_iter().map(|placed| placed.symbol).collect());
        cancel.side = None;
        if with.to.settings().rejected_entry != Some(AfterRejection::Ends) {
            cancel.doubt = Some(
                "a rejected entry is taken to cancel the quote, as only some rejections do"
                    .to_owned(),
            );
        }
        self.apply_cancel(&cancel, Effect::End, with).map(drop)
    }

    fn take_cancellation(
        &mut self,
        answer: &Answer<'_, '_>,
        effect: Effect,
        with: &mut Context<'_, '_>,
    ) -> Taken {
        let code = answer.message.get(297);
        // A quote that would lock or cross the market is cancelled in answer to itself.
        let answers_quote =
            matches!(code, Some(b"14" | b"15")) || answer.message.has(9775) && code == Some(b"5");
        let is_unasked = matches!(code, Some(b"6" | b"7")) || answer.message.has(9775);
        let may_be = |asked: &Asked, with: &Context<'_, '_>| {
            if answers_quote {
                answer.may_accept(asked, with)
            } else {
                !is_unasked && is_cancel(asked)
            }
        };
        match self.request(answer, with, may_be) {
            Some(Asked::Cancel(cancel)) => self.cancel_as_asked(answer, cancel, effect, with),
            _ => self.take_unasked(answer, effect, with),
        }
    }

    /// Applies a cancel that has been answered.
    fn cancel_as_asked(
        &mut self,
        answer: &Answer<'_, '_>,
        mut cancel: Cancel,
        effect: Effect,
        with: &mut Context<'_, '_>,
    ) -> Taken {
        for refused in answer.refused() {
            match with.instruments.name(refused, with.to.options)? {
                Some(named) if with.instruments.get(&named.symbol).is_some() => {
                    cancel.spared.push(named.symbol)
                }
                Some(_) => {}
                None => {
                    cancel.doubt =
                        Some("a cancel is refused for an entry that names no instrument".to_owned())
                }
            }
        }
        if !answer.is_mass {
            cancel.side = cancel::side(answer.message).or(cancel.side);
        }
        if effect == Effect::Deny {
            cancel.selection = Selection::All;
        }
        self.apply_cancel(&cancel, effect, with).map(drop)
    }

    /// Applies an answer to the scope that it gives itself.
    fn take_unasked(
        &mut self,
        answer: &Answer<'_, '_>,
        effect: Effect,
        with: &mut Context<'_, '_>,
    ) -> Taken {
        let message = answer.message;
        let is_listed = names_an_instrument(message);
        let by_status =
            message.get(297).filter(|code| matches!(*code, b"2" | b"3" | b"4" | b"100"));
        // CME names the group whose quotes it cancels in tag 9774, or in tag 55.
        let is_for_a_group = message.has(9774) || message.has(9775) && is_listed;
        let kind: Option<&[u8]> = match (by_status, message.get(298)) {
            _ if is_for_a_group && !message.has(107) && !message.has(48) && !message.has(302) => {
                Some(b"3")
            }
            (Some(code), _) => Some(code),
            _ if is_listed && (!answer.is_mass || !message.has(298)) => None,
            (None, Some(kind)) => Some(kind),
            (None, None) if message.has(117) && !answer.is_mass => Some(b"5"),
            (None, None) if message.has(117) || message.get(297) == Some(b"1") => None,
            (None, None) => Some(b"4"),
        };
        let mut cancel = Cancel::read(&answer.groups, kind, with)?;
        if let (Selection::Quote(id), Some(telling)) = (&mut cancel.selection, answer.ids.first()) {
            id.clone_from(telling);
        }
        if kind.is_none() && cancel.owners.account.is_none() && !answer.is_mass {
            cancel.selection = Selection::AccountOfQuote(answer.ids.first().cloned());
        }
        if effect != Effect::Release {
            cancel.reason = cancel::reason(message);
        }
        self.cancel_as_asked(answer, cancel, effect, with)
    }
}

fn is_cancel(asked: &Asked) -> bool {
    matches!(asked, Asked::Cancel(_))
}

/// What a refused entry does to both sides of the quote before it, if anything.
fn after_refusal(
    answer: &Answer<'_, '_>,
    refused: &Quote,
    with: &Context<'_, '_>,
) -> Option<SideChange> {
    let is_cme = answer.message.get(49) == Some(b"CME") || answer.message.has(9771);
    match with.to.settings().rejected_entry.or(is_cme.then_some(AfterRejection::MayEnd))? {
        AfterRejection::Keeps => None,
        AfterRejection::Ends => Some(SideChange::Empty),
        AfterRejection::MayEnd => Some(SideChange::EmptyIfOtherEntry(refused.entry.clone())),
    }
}

/// The indices of a request's entries that an answer refuses.
fn refused_among(
    answer: &Answer<'_, '_>,
    entries: &[Placed],
    with: &mut Context<'_, '_>,
) -> Taken<Vec<usize>> {
    let mut indices = Vec::new();
    for refused in answer.refused() {
        let set = refused.get(302).map(lossy);
        let id = refused.get(299).map(lossy);
        let of_set = || (0..entries.len()).filter(|&at| set.is_none() || entries[at].set == set);
        let has_instrument = |&at: &usize| with.instruments.fits(&entries[at].symbol, refused);
        let by_id = of_set().filter(|&at| id.is_some() && entries[at].entry == id);
        let by_instrument = of_set().filter(|_| names_an_instrument(refused)).find(has_instrument);
        // Genium gives an entry's position in place of its id.
        let position = refused.get(299).and_then(digits).and_then(|it| it.checked_sub(1));
        let by_position = position.and_then(|at| of_set().nth(at.try_into().ok()?));
        let found =
            by_id.clone().find(has_instrument).or(by_instrument).or(by_id.min()).or(by_position);
        match found {
            Some(at) => indices.push(at),
            None => with
                .to
                .unread(&Scope::default(), "an entry is refused that its mass quote does not have"),
        }
    }
    Ok(indices)
}

/// Whom an answer concerns.
fn scope(answer: &Answer<'_, '_>, with: &Context<'_, '_>) -> Taken<Scope> {
    let named = with.instruments.name(answer.message, with.to.options)?;
    let named = named.filter(|named| !answer.is_mass && !named.is_guess);
    let account = with.accounts.read(answer.message, with.to)?.certain();
    Ok(Scope { symbol: named.map(|named| named.symbol), account })
}
