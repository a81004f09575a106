//! What a quote, or one entry of a mass quote, asks of its two sides.

use firmquote_model::{Price, Quantity, Timestamp};
use serde::{Deserialize, Serialize};

use super::{Context, ids};
use crate::fix::codes::{no_rule, unless_among, unsettled};
use crate::fix::dialect::Outcome;
use crate::fix::dispatch::{Scope, Taken};
use crate::fix::fields::{self, is_never, lossy, missing, parse_time};
use crate::fix::groups::Groups;
use crate::fix::instruments::{Named, contract_terms, identity, names_an_instrument};
use crate::fix::message::Message;
use crate::reports::{Holder, Name, Notice, Quote, Scheme, SideChange};

/// The tags of each side's price and size, and of its size where an entry gives none.
const SIDES: [[u32; 3]; 2] = [[132, 134, 293], [133, 135, 294]];

/// Which sides a message gives a price or a size for.
pub(super) fn named_sides(message: &Message<'_>) -> [bool; 2] {
    SIDES.map(|[price, size, _]| message.has(price) || message.has(size))
}

pub(super) fn has_terms(message: &Message<'_>) -> bool {
    named_sides(message).contains(&true)
}

/// One owner's quote in one symbol.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Entry {
    pub(super) symbol: Name,
    pub(super) quote: Quote,
    /// Its own tag 60, which counts if it takes effect with no answer.
    pub(super) time: Option<Timestamp>,
    /// Tag 537 says that it is not firm.
    pub(super) is_indicative: bool,
    /// The venue has refused it, and leaves the quote as it was.
    pub(super) is_void: bool,
    /// What was not understood of it.
    pub(super) unread: Option<String>,
}

impl Entry {
    /// The entries of a mass quote.
    pub(super) fn read_all(groups: &Groups<'_>, with: &mut Context<'_, '_>) -> Taken<Vec<Self>> {
        if groups.is_miscounted || groups.entries.is_empty() && has_terms(&groups.common) {
            with.to.unread(
                &Scope::default(),
                "a mass quote has other entries than its tag 295 counts",
            );
        }
        if groups.has_unclear_type {
            let detail = "tag 537 follows a mass quote's last entry, and may be meant for them all";
            with.to.unread(&Scope::default(), detail);
        }
        groups.entries.iter().map(|entry| Self::read(entry, None, with)).collect()
    }

    /// Whether it asks for nothing to rest.
    pub(super) fn only_empties(&self) -> bool {
        !self.quote.sides.iter().any(|side| matches!(side, SideChange::Set(..)))
    }

    /// Reads a quote. What it leaves out comes from `request`, the one that it answers.
    pub(super) fn read(
        message: &Message<'_>,
        request: Option<&Self>,
        with: &mut Context<'_, '_>,
    ) -> Taken<Self> {
        let symbol = symbol(message, request, with)?;
        let (numbers, mut unread) = with.instruments.numbers(&symbol, with.to.options);
        let mut quote = request.map_or_else(Quote::default, |request| request.quote.clone());
        quote.holder.session = with.to.session.clone();
        take_owner(&mut quote, message, request.is_some(), with)?;
        if request.is_none() {
            quote.set = message.get(302).map(lossy);
            quote.entry = message.get(299).map(lossy);
        }
        // The venue may give a quote an id of its own.
        let new_ids: Vec<_> =
            ids(message).into_iter().filter(|id| !quote.ids.contains(id)).collect();
        quote.ids.extend(new_ids);
        quote.was_requested |= with.to.is_request;
        if names_an_instrument(message) {
            let requested = std::mem::replace(&mut quote.identity, identity(message, &symbol));
            let is_left_out =
                |(scheme, _): &(Scheme, Name)| quote.identity.iter().all(|it| it.0 != *scheme);
            let is_same_symbol = request.is_some_and(|request| request.symbol == symbol);
            let left_out: Vec<_> =
                requested.into_iter().filter(|it| is_same_symbol && is_left_out(it)).collect();
            quote.identity.extend(left_out);
        }
        if with.to.is_request {
            quote.identity.extend(contract_terms(message));
        }
        quote.size_is_total |= message.get(2403) == Some(b"2");
        for tag in [367, 62] {
            match message.get(tag).filter(|value| !is_never(value)).map(parse_time) {
                Some(Ok(time)) => {
                    quote.expires = Some(quote.expires.map_or(time, |other| other.min(time)))
                }
                Some(Err(_)) => unread = Some(no_rule(message, tag)),
                None => {}
            }
        }
        let mut is_indicative = request.is_some_and(|request| request.is_indicative);
        match message.get(537) {
            Some(kind) => is_indicative = matches!(kind, b"0" | b"3"),
            None if request.is_none() => {
                with.to.tell(Notice::Note("quotes with no type (tag 537) are taken to be firm"));
            }
            None => {}
        }
        unread = unread.or_else(|| unless_among(message, 537, "0 1 2 3 4"));
        if request.is_none() || has_terms(message) {
            // A report says what rests, whatever its request counted.
            quote.size_is_total &= with.to.is_request;
            for (change, [price, size, usual_size]) in quote.sides.iter_mut().zip(SIDES) {
                let price = numbers.price(message, price)?;
                let usual_size = numbers.quantity(message, usual_size)?.filter(|_| price.is_some());
                let size = numbers.quantity(message, size)?.or(usual_size);
                *change =
                    side_change(price, size, message.kind() == b"i", with.to.settings().zero_size);
            }
        }
        with.to.count_rounded(&numbers);
        let unread = unread.or_else(|| request?.unread.clone());
        let time = fields::time_in(message, 60);
        let mut entry = Self { symbol, quote, time, is_indicative: false, is_void: false, unread };
        if is_indicative {
            entry.make_indicative();
        }
        Ok(entry)
    }

    pub(super) fn make_indicative(&mut self) {
        self.is_indicative = true;
        self.empty_named_sides();
    }

    pub(super) fn empty_named_sides(&mut self) {
        for side in self.quote.sides.iter_mut().filter(|side| **side != SideChange::Keep) {
            *side = SideChange::Empty;
        }
    }

    /// Takes the prices and sizes that an acknowledgement gives it. They are the venue's word.
    pub(super) fn take_echo(&mut self, echo: &Message<'_>, with: &mut Context<'_, '_>) -> Taken {
        let echoed = Self::read(echo, Some(self), with)?.quote.sides;
        for (side, echoed) in self.quote.sides.iter_mut().zip(echoed) {
            *side = match (&*side, echoed) {
                (_, SideChange::Keep) | (SideChange::Keep, SideChange::Empty) => continue,
                (&SideChange::Set(price, size), SideChange::Set(new_price, new_size)) => {
                    SideChange::Set(new_price.or(price), new_size.or(size))
                }
                (_, echoed) => echoed,
            };
        }
        Ok(())
    }
}

/// The symbol of a quote. An answer that names none, or only a part, has that of its request.
fn symbol(
    message: &Message<'_>,
    request: Option<&Entry>,
    with: &mut Context<'_, '_>,
) -> Taken<Name> {
    let requested = request.map(|request| &request.symbol);
    let named = match requested.filter(|symbol| with.instruments.fits(symbol, message)) {
        Some(symbol) => Named { symbol: symbol.clone(), is_guess: false },
        None => match with.instruments.name(message, with.to.options)? {
            Some(named) => named,
            None => {
                return Ok(requested
                    .cloned()
                    .ok_or_else(|| missing("55", "a symbol, or the option `symbol`"))?);
            }
        },
    };
    if named.is_guess {
        with.to
            .unread(&Scope::default(), "a quote lacks a tag that tells its instrument from others");
    }
    if with.instruments.learn(&named.symbol, message, with.to.options) {
        with.phases.take_in(&named.symbol, with.instruments, with.to)?;
    }
    Ok(named.symbol)
}

/// Gives a quote the account and the parties of a message, unless its request has given them.
fn take_owner(
    quote: &mut Quote,
    message: &Message<'_>,
    has_request: bool,
    with: &mut Context<'_, '_>,
) -> Taken {
    if has_request && quote.holder.account.is_some() && !quote.account_is_fallback {
        return Ok(());
    }
    let account = with.accounts.read_first(message, with.to)?;
    if account.name.is_some() && !(account.is_partial && quote.holder.account.is_some())
        || !has_request
    {
        let parties = fields::parties(message);
        quote.holder = Holder { account: account.name, parties, ..quote.holder.clone() };
        quote.account_is_fallback = account.is_partial;
    }
    Ok(())
}

fn side_change(
    price: Option<Price>,
    size: Option<Quantity>,
    is_mass: bool,
    zero_size: Option<Outcome>,
) -> SideChange {
    match (price, size) {
        (None, None) => SideChange::Keep,
        (None | Some(Price(0)), Some(0)) | (Some(Price(0)), None) => SideChange::Empty,
        (_, Some(0)) if !is_mass => SideChange::Empty,
        (_, Some(0)) => match zero_size {
            Some(Outcome::Keeps) => SideChange::Keep,
            Some(Outcome::Ends) => SideChange::Empty,
            None => {
                let what =
                    "a price with a size of 0 ends a quote on some venues, and not on Genium";
                SideChange::EmptyInDoubt(unsettled(what, "zero_size"))
            }
        },
        _ => SideChange::Set(price, size),
    }
}
