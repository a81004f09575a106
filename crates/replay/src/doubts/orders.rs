//! Doubts from events on orders: those that fit no order, those that conflict, and dead orders.

use std::collections::BTreeMap;

use firmquote_codec::Head;
use firmquote_codec::internal::{Checks, ConflictKind};
use firmquote_model::Kind;
use firmquote_model::text::quoted;
use firmquote_rules::Accounts;
use firmquote_store::internal::LONGEST_SOUND_CROSSING_NS;

use super::kinds::DoubtKind;
use super::raised::{Finding, Raised, with_count};
use super::session::{Circumstances, bearing};
use super::similar::are_similar;
use crate::eligible::intervals::joined;
use crate::eligible::schedule::common;

/// Whether an event that gives this account may be one of `accounts`. One that gives none may be
/// anyone's.
pub(crate) fn may_be_of(accounts: &Accounts, account: &str) -> bool {
    account.is_empty() || accounts.contains(account)
}

fn words(kind: ConflictKind) -> &'static str {
    match kind {
        ConflictKind::ReusedId | ConflictKind::AddedAgain => {
            "an order is given the id of a live one"
        }
        ConflictKind::Overfill => "more is taken off an order than is left of it",
        ConflictKind::RepeatedFill | ConflictKind::RepeatedReduce => {
            "the same quantity is taken off an order twice in one instant"
        }
        ConflictKind::OtherSide => "an event gives its order another side",
        ConflictKind::OtherAccount => "an event gives its order another account",
        ConflictKind::OtherValidity => "an event gives its order another validity",
        ConflictKind::OtherDisplay => "a fill or a reduce gives its order another display quantity",
    }
}

impl Circumstances<'_> {
    fn bearing(&self) -> &Accounts {
        bearing(self.accounts, self.needs_market)
    }

    pub(super) fn raise_unknown_orders(&self, head: &Head<'_>, raised: &mut Raised) {
        for (number, account) in (0..).zip(&head.accounts) {
            if account.unknown_orders == 0 || !may_be_of(self.bearing(), account.name) {
                continue;
            }
            raised.raise(DoubtKind::UnknownOrders, || {
                let mut mentions = self.log.mentions();
                mentions.retain(|mention| mention.account == number);
                let times = mentions
                    .first()
                    .map(|it| it.first)
                    .zip(mentions.iter().map(|it| it.last).max());
                let whose = match account.name {
                    "" => "with no account".to_owned(),
                    name => format!("of {}", quoted(name)),
                };
                let detail = format!("an event {whose} names an order that is not live");
                Finding {
                    span: times.map_or(self.facts.whole_date(), |(first, last)| first..=last),
                    source: mentions
                        .first()
                        .map(|it| self.log.describe(it.place))
                        .unwrap_or_default(),
                    detail: with_count(&detail, account.unknown_orders),
                }
            });
        }
    }

    /// Doubts terms that go by single orders, where a source shows only the best price levels.
    pub(super) fn raise_hidden_orders(&self, raised: &mut Raised) {
        let counts_every_order = *self.accounts == Accounts::Any && self.counts_any_volume;
        let place = self.sources.cut_to_levels(self.subject.is_symbol);
        if let Some(place) = place.filter(|_| !counts_every_order) {
            raised.raise(DoubtKind::UnknownOrders, || Finding {
                span: self.facts.whole_date(),
                source: self.log.describe(place),
                detail: "the source is cut to the best levels, so some of its volume has no known \
                         order or account, and orders beyond those levels are not followed"
                    .to_owned(),
            });
        }
    }

    pub(super) fn raise_conflicts(&self, head: &Head<'_>, checks: &Checks, raised: &mut Raised) {
        for conflict in &checks.conflicts {
            let account = head.accounts.get(conflict.account as usize);
            let bears = account.is_some_and(|it| self.bearing().contains(it.name));
            if bears && !self.log.allows(conflict.kind, conflict.place.source) {
                raised.raise(DoubtKind::ConflictingEvents, || Finding {
                    span: conflict.first..=conflict.last,
                    source: self.log.describe(conflict.place),
                    detail: with_count(words(conflict.kind), conflict.count),
                });
            }
        }
    }

    pub(super) fn raise_similar_accounts(&self, head: &Head<'_>, raised: &mut Raised) {
        for own in self.accounts.names() {
            let is_similar = |name: &&str| are_similar(own, name) && !self.accounts.contains(name);
            for name in head.accounts.iter().map(|account| account.name).filter(is_similar) {
                raised.raise(DoubtKind::SimilarNames, || Finding {
                    span: self.facts.whole_date(),
                    source: self.log.describe_first_under(None, Some(name)),
                    detail: format!(
                        "the account {} is not counted as {}",
                        quoted(name),
                        quoted(own)
                    ),
                });
            }
        }
    }

    /// Doubts a session of a FIX log whose orders may be the maker's, and are not on its accounts.
    pub(super) fn raise_unowned_orders(&self, head: &Head<'_>, raised: &mut Raised) {
        let Some(hints) = &self.sources.account_hints else { return };
        let with_orders = || head.accounts.iter().filter(|account| account.had_orders);
        let has_unowned = with_orders().any(|it| it.name.is_empty()) && !self.accounts.contains("");
        let is_absent = !with_orders().any(|account| self.accounts.contains(account.name));
        let own_among = |names: &BTreeMap<String, String>| {
            self.accounts.names().find_map(|own| Some((quoted(own), names.get(own)?.clone())))
        };
        let (source, detail) = if has_unowned && is_absent {
            let detail = "there are orders with no account, and none on the maker's";
            (self.log.describe_sources(), detail.to_owned())
        } else if let Some((own, place)) = own_among(&hints.split).filter(|_| has_unowned) {
            (place, format!("there are orders with no account, and they may be those of {own}"))
        } else if !is_absent || with_orders().next().is_none() {
            return;
        } else if let Some((own, place)) = own_among(&hints.other_names) {
            (place, format!("orders name {own}, but not in the field that accounts are read from"))
        } else if let Some(place) = &hints.more {
            (place.clone(), "the maker has no order, and may be named in another field".to_owned())
        } else {
            return;
        };
        raised.raise(DoubtKind::UnreadMessages, || Finding {
            span: self.facts.whole_date(),
            source,
            detail,
        });
    }

    /// Doubts a distance from the market on a date whose files may hold the maker's orders alone.
    pub(super) fn raise_unseen_market(&self, head: &Head<'_>, raised: &mut Raised) {
        if !self.needs_market
            || !self.judges_recorded_orders
            || *self.accounts == Accounts::Any
            || self.sources.is_complete_for(self.subject.is_symbol)
        {
            return;
        }
        let mut with_orders = head.accounts.iter().filter(|it| it.had_orders).peekable();
        if with_orders.peek().is_some() && with_orders.all(|it| self.accounts.contains(it.name)) {
            raised.raise(DoubtKind::NoMarket, || Finding {
                span: self.facts.whole_date(),
                source: self.log.describe_sources(),
                detail: "no other account has an order, so the maker is measured against itself"
                    .to_owned(),
            });
        }
    }

    pub(super) fn raise_crossings(&self, checks: &Checks, raised: &mut Raised) {
        for crossing in &checks.crossings {
            let mut eligible = joined(self.eligible);
            // In an auction, a sound book is crossed too.
            if let Some(open) = &self.schedule.without_auctions {
                eligible = common(&eligible, open);
            }
            let overlaps = eligible
                .into_iter()
                .map(|it| it.start.max(crossing.start)..it.end.min(crossing.end));
            let mut long = overlaps.filter(|it| it.end - it.start > LONGEST_SOUND_CROSSING_NS);
            let Some(first) = long.next() else { continue };
            raised.raise(DoubtKind::CrossedBook, || Finding {
                span: first.start..=long.next_back().unwrap_or(first.clone()).end,
                source: self.log.describe_event(crossing.start, &[Kind::Add, Kind::Modify]),
                detail: "the best displayed bid is above the best ask".to_owned(),
            });
        }
    }
}
