//! When a venue has excused a maker, and when it leaves open whether the maker owed a quote.

use std::collections::BTreeMap;
use std::ops::Range;

use firmquote_codec::Place;
use firmquote_model::internal::Standing;
use firmquote_model::{Date, Timestamp};
use firmquote_rules::Accounts;
use firmquote_store::internal::Makers;

use super::intervals::Interval;

/// A time for which a maker has one standing in a symbol.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spell {
    /// When it begins and ends.
    pub span: Range<Timestamp>,
    /// The standing.
    pub standing: Standing,
    /// The records that begin and end it.
    pub places: [Place; 2],
}

/// The times for which none of a maker's accounts is active in a symbol, in order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Duty(Vec<Spell>);

impl Duty {
    /// An account that is not registered in the symbol has no say.
    pub(crate) fn new(makers: Makers<'_>, date: Date, symbol: &str, accounts: &Accounts) -> Self {
        let changes = makers.changes(date, symbol).iter();
        // An obligation for any account is the whole market's, and no one maker's.
        let own = changes.filter(|it| accounts.names().any(|name| it.account == name));
        let Some(first) = own.clone().next() else { return Self::default() };
        let mut standings = BTreeMap::new();
        for change in own.clone() {
            // A venue reports only changes, so a maker that becomes active was something else.
            let is_return = change.standing == Standing::Active;
            let before = if is_return { Standing::Unknown } else { Standing::Active };
            standings.entry(change.account.as_str()).or_insert(before);
        }
        let mut unchanged = accounts.names().filter(|name| !standings.contains_key(name));
        if unchanged.any(|name| makers.is_registered(name, symbol, date)) {
            return Self::default();
        }

        let of_all = |standings: &BTreeMap<&str, Standing>| standings.values().copied().min();
        let spell = |start, standing: Option<Standing>, place| Spell {
            span: start..Timestamp(i64::MAX),
            standing: standing.unwrap_or(Standing::Active),
            places: [place; 2],
        };
        let mut spells = Vec::new();
        let mut current = spell(Timestamp::default(), of_all(&standings), first.place);
        for change in own {
            standings.insert(&change.account, change.standing);
            let next = spell(change.time, of_all(&standings), change.place);
            if next.standing != current.standing {
                current.span.end = change.time;
                current.places[1] = change.place;
                spells.push(std::mem::replace(&mut current, next));
            }
        }
        spells.push(current);
        spells.retain(|it| it.standing != Standing::Active && !it.span.is_empty());
        Self(spells)
    }

    pub(crate) fn excusals(&self) -> impl Iterator<Item = &Spell> {
        self.0.iter().filter(|it| it.standing == Standing::Excused)
    }

    /// The times that stay eligible, though the venue does not count the maker as active.
    pub(crate) fn unsettled(&self) -> impl Iterator<Item = &Spell> {
        self.0.iter().filter(|it| it.standing != Standing::Excused)
    }

    /// The intervals, less the excused time.
    pub(crate) fn owed(&self, intervals: Vec<Interval>) -> Vec<Interval> {
        if self.0.is_empty() {
            return intervals;
        }
        let mut owed = Vec::new();
        for Interval { mut span, conditions } in intervals {
            for excusal in self.excusals() {
                let before = span.start..span.end.min(excusal.span.start);
                owed.extend((!before.is_empty()).then_some(Interval { span: before, conditions }));
                span.start = span.start.max(excusal.span.end);
            }
            owed.extend((!span.is_empty()).then_some(Interval { span, conditions }));
        }
        owed
    }
}
