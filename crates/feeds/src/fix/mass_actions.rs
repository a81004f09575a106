//! Mass cancels and suspensions of orders, and cleared books.

use std::collections::BTreeMap;

use firmquote_model::Timestamp;
use firmquote_model::internal::{Loss, LossKind};

use super::accounts::Accounts;
use super::codes::no_rule;
use super::dialect::Outcome;
use super::dispatch::{Dispatch, Scope, Taken};
use super::extent::{Extent, UNKNOWN_EXTENT};
use super::fields::{self, lossy, missing};
use super::instruments::{
    InScope, Instruments, SECURITY_TYPE, SEGMENT, UNDERLYING, names_an_instrument,
};
use super::known_orders::{Ids, KnownOrders};
use super::message::Message;
use super::requests::{Kind, Requests};
use crate::reports::{
    Action, Body, Effect, Item, Listed, Name, Notice, Output, Owners, Place, Selection, Target,
};

/// What is known of the log's orders.
pub(super) struct MassActions<'m> {
    pub(super) accounts: &'m Accounts,
    pub(super) instruments: &'m Instruments,
    pub(super) requests: &'m mut Requests,
    pub(super) known: &'m mut KnownOrders,
    pub(super) fragments: &'m mut Fragments,
}

/// What the earlier parts of each session's unfinished mass action report have said.
#[derive(Default)]
pub(super) struct Fragments(BTreeMap<Name, (Listing, Place, Timestamp)>);

impl Fragments {
    /// Reports those from before `patient_from`.
    pub(super) fn report(&self, patient_from: Timestamp, output: &mut dyn Output) {
        for &(_, place, time) in self.0.values().filter(|(.., time)| *time < patient_from) {
            let detail = "a mass action report lacks its last part (tag 893)";
            let loss = Loss::new(LossKind::Unread, place.position, Some(time), detail);
            output.tell(place.source, Notice::Loss(loss));
        }
    }
}

/// What a mass action report lists.
#[derive(Default)]
struct Listing {
    affected: u64,
    spared_ids: Vec<Name>,
    spared_client_ids: Vec<Name>,
}

impl MassActions<'_> {
    pub(super) fn take(&mut self, message: &Message<'_>, to: &mut Dispatch<'_>) -> Taken {
        match message.kind() {
            b"U75" => return self.clear_book(message, to),
            b"h" => return self.reset_market(message, to),
            _ => {}
        }
        let request = self.requests.get(message, &to.session);
        let request = request.filter(|request| request.kind == Kind::MassAction).cloned();
        if message.get(893) != Some(b"N") {
            self.requests.answer(message, &to.session);
        }
        match &request {
            Some(request) => self.take_report(&request.behind(message), to),
            None => self.take_report(message, to),
        }
    }

    /// Takes Euronext's word that an instrument's book is empty.
    fn clear_book(&self, message: &Message<'_>, to: &mut Dispatch<'_>) -> Taken {
        if !names_an_instrument(message) && to.options.symbol.is_none() {
            return Err(missing("48", "the instrument whose book is cleared").into());
        }
        let targets = self.instruments.targets(message, to.options)?;
        targets.into_iter().try_for_each(|target| clear(target, "the book was cleared", to))
    }

    /// Takes one of T7's own session events. A market reset removes orders with no report of each.
    fn reset_market(&self, message: &Message<'_>, to: &mut Dispatch<'_>) -> Taken {
        if message.number(1368) != Some(102) {
            return Ok(());
        }
        let extent =
            if message.has(SEGMENT) { Extent::group(message, &[SEGMENT]) } else { Extent::All };
        self.targets(&extent).into_iter().try_for_each(|target| clear(target, "a market reset", to))
    }

    fn targets(&self, extent: &Extent) -> Vec<InScope> {
        extent.targets(self.instruments.iter().map(|(symbol, _)| symbol), self.instruments)
    }

    /// Takes a mass cancel report (35=r) or a mass action report (35=BZ).
    fn take_report(&mut self, message: &Message<'_>, to: &mut Dispatch<'_>) -> Taken {
        let is_mass_cancel = message.kind() == b"r";
        let effect = match (is_mass_cancel, message.get(1375), message.get(1373)) {
            (true, ..) if message.get(531) == Some(b"0") => return Ok(()),
            (false, Some(b"0"), _) => return Ok(()),
            (true, ..) | (false, Some(b"1" | b"2"), Some(b"3")) => Effect::End,
            (false, Some(b"1" | b"2"), Some(b"1")) => Effect::Suspend,
            (false, Some(b"1" | b"2"), Some(b"2")) => Effect::Release,
            (false, Some(b"1" | b"2"), _) => {
                return to.leave_unread(&Scope::default(), &no_rule(message, 1373));
            }
            _ => {
                to.unread(&Scope::default(), &no_rule(message, 1375));
                return Ok(());
            }
        };
        let account = self.accounts.read(message, to)?.certain();
        let owners = fields::owners(message, &to.session, account);
        let extent = self.extent(message, to)?;
        let mut listing = self.fragments.0.remove(&to.session).map(|it| it.0).unwrap_or_default();
        listing.affected += self.take_listed(message, effect, &owners, to)?;
        listing.spared_ids.extend(message.all(1371).map(lossy));
        listing.spared_client_ids.extend(message.all(1372).map(lossy));
        if message.get(893) == Some(b"N") {
            self.fragments.0.insert(to.session.clone(), (listing, to.place, to.time));
            return Ok(());
        }
        let listed = listing.affected;
        let unlisted = to.settings().unlisted_orders;
        let lists_all = unlisted.map_or(message.get(49) == Some(b"CME"), |it| it == Outcome::Keeps);
        let total = message.number(533);
        if listed > 0 && (lists_all || is_mass_cancel)
            || listed == 0 && total == Some(0) && (lists_all || is_mass_cancel)
        {
            return Ok(());
        }
        // After a mass cancel report, each order gets an execution report of its own.
        let effect = if is_mass_cancel { Effect::AwaitReports } else { effect };
        let may_mix_owners = owners.account.is_none()
            && !owners.targets.are_wide()
            && self.accounts.are_several(&to.session)
            && !self.requests.is_trading(&to.session);
        let doubt = if may_mix_owners {
            Some("a mass action in a drop copy does not say whose orders it is for")
        } else if unlisted.is_none() && total == Some(listed) {
            Some("a mass action counts only the orders that it lists, and its scope holds more")
        } else {
            None
        };
        let selection =
            Selection::AllBut { ids: listing.spared_ids, client_ids: listing.spared_client_ids };
        let action = Action {
            side: fields::side(message),
            selection,
            ..Action::new(Target::Orders, effect, owners)
        };
        for InScope { symbol, identity, is_guess } in self.targets(&extent) {
            let doubt = if is_guess { Some(UNKNOWN_EXTENT) } else { doubt };
            let action = Action { doubt: doubt.map(str::to_owned), ..action.clone() };
            let item = to.item(symbol, Body::Action(Box::new(action)));
            to.push(Item { identity, reason: Some(reason(effect)), ..item })?;
        }
        Ok(())
    }

    fn extent(&self, message: &Message<'_>, to: &Dispatch<'_>) -> Taken<Extent> {
        let scope = message.get(1374).or(message.get(531)).or(message.get(530));
        Ok(match scope {
            Some(b"1") | None if names_an_instrument(message) => {
                Extent::Listed(self.instruments.targets(message, to.options)?)
            }
            Some(b"2" | b"10" | b"A") => Extent::group(message, &UNDERLYING),
            Some(b"5") => Extent::group(message, &[SECURITY_TYPE]),
            Some(b"7") if !message.has(SEGMENT) => Extent::All,
            Some(b"7" | b"9") | None => Extent::group(message, &[SEGMENT]),
            _ => Extent::Unknown,
        })
    }

    /// Hands on an item for each order that a report lists, and says how many there are.
    fn take_listed(
        &mut self,
        message: &Message<'_>,
        effect: Effect,
        owners: &Owners,
        to: &mut Dispatch<'_>,
    ) -> Taken<u64> {
        let ids: Vec<_> = message.all(535).map(lossy).collect();
        let client_tag = if message.has(1824) { 1824 } else { 41 };
        let client_ids: Vec<_> = message.all(client_tag).map(lossy).collect();
        let count = ids.len().max(client_ids.len());
        // Where one list is shorter, nothing says which of its ids goes with which order.
        let at = |list: &[Name], at: usize| list.get(at).filter(|_| list.len() == count).cloned();
        let own =
            self.instruments.name(message, to.options)?.filter(|_| names_an_instrument(message));
        let own = own.filter(|named| !named.is_guess).map(|named| named.symbol);
        for number in 0..count {
            let listed = Listed {
                effect,
                id: at(&ids, number),
                client_id: at(&client_ids, number),
                session: to.session.clone(),
                account: owners.account.clone(),
                side: fields::side(message),
            };
            let ids = Ids {
                session: &listed.session,
                id: listed.id.as_deref(),
                client_ids: [None, listed.client_id.as_deref()],
            };
            let known = self.known.symbols_of(ids);
            let symbol = match (&own, &known[..]) {
                (Some(own), _) if self.known.has(own, ids) => Some(own),
                (Some(own), []) if listed.id.is_some() => Some(own),
                (_, &[only]) => Some(only),
                _ => None,
            };
            let Some(symbol) = symbol.cloned() else {
                let scope = Scope { symbol: None, account: owners.account.clone() };
                to.unread(&scope, "a mass action lists an order that cannot be found");
                continue;
            };
            let mut item = to.item(symbol, Body::Listed(listed.clone()));
            item.reason = Some(reason(effect));
            self.known.follow(ids, false, &mut item, to);
            to.push(item)?;
        }
        Ok(count as u64)
    }
}

fn reason(effect: Effect) -> String {
    if effect == Effect::Suspend { "a mass suspension" } else { "a mass cancel" }.to_owned()
}

fn clear(target: InScope, reason: &str, to: &mut Dispatch<'_>) -> Taken {
    let InScope { symbol, identity, is_guess } = target;
    let action = Action::new(Target::Book, Effect::End, Owners::default());
    let item = to.item(symbol, Body::Action(Box::new(action)));
    let unread = is_guess.then(|| UNKNOWN_EXTENT.to_owned());
    to.push(Item { identity, reason: Some(reason.to_owned()), unread, ..item }).map(drop)
}
