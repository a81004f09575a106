//! Dates on which an order or a halt may have ended unseen, though no source records a loss.

use firmquote_codec::internal::ConflictKind;
use firmquote_codec::{self as codec, Segment};
use firmquote_model::Date;
use firmquote_rules::internal::Histories;
use firmquote_store::Result;

use super::date::{OpenDate, SymbolDate};
use super::plan::{Plan, PlannedSymbol};
use crate::doubts::orders::may_be_of;

/// A date on which a symbol's data is missing, incomplete or under another name.
#[derive(Clone, Copy)]
pub(crate) struct Hole {
    pub(crate) date: Date,
    pub(crate) reason: &'static str,
}

impl Plan<'_> {
    /// Whether what looks like a conflict of this kind may be true in a source.
    pub(crate) fn allows(&self, kind: ConflictKind, source: u32) -> bool {
        self.store.catalog().sources.get(source as usize).is_some_and(|it| it.allows(kind))
    }
}

impl OpenDate {
    /// The date as a hole in `symbol`, if it is one. `checked` is the symbol's segment with its
    /// checks, if the caller has had to make them.
    pub(crate) fn hole(
        &self,
        plan: &Plan<'_>,
        symbol: &PlannedSymbol<'_>,
        found: &SymbolDate<'_>,
        checked: Option<&Segment<'_>>,
    ) -> Result<Option<Hole>> {
        let reason = if let Some(shortfall) = found.schedule.as_ref().and_then(|it| it.shortfall) {
            shortfall.reason()
        } else if self.mistaken_name(plan, symbol)?.is_some() {
            "the date has events under another name that may be this symbol's"
        } else if let Some(stored) = &found.segment
            && self.drops_a_conflict(plan, &symbol.name, stored, checked)?
        {
            "events on an order conflict, and format version 1 does not follow that order"
        } else {
            return Ok(None);
        };
        Ok(Some(Hole { date: self.date, reason }))
    }

    /// Another name that has events on the date which may be `symbol`'s. It is spelt almost alike,
    /// or is what the symbol is called before or after a rename.
    pub(crate) fn mistaken_name<'s>(
        &self,
        plan: &Plan<'_>,
        symbol: &'s PlannedSymbol<'_>,
    ) -> Result<Option<&'s str>> {
        if let Some(name) = symbol.similar_names.iter().find(|name| self.events(name) > 0) {
            return Ok(Some(name));
        }
        for name in symbol.other_names.iter().filter(|name| self.events(name) > 0) {
            if Histories::new(&plan.rules.renames).called_on(name, self.date).is_none()
                && let Some(segment) = self.segment(name)?
                && self.has_makers_events(&segment, symbol).map_err(|it| self.damage(name, it))?
            {
                return Ok(Some(name));
            }
        }
        Ok(None)
    }

    /// Whether a segment has events on the orders of anyone who is bound in `symbol`. Other
    /// events may be those of another company that has taken the name.
    fn has_makers_events(
        &self,
        segment: &Segment<'_>,
        symbol: &PlannedSymbol<'_>,
    ) -> codec::Result<bool> {
        let bound = symbol.participants.iter().filter_map(|it| it.obligation_on(self.date));
        let makers: Vec<_> = bound.map(|obligation| &obligation.accounts).collect();
        let accounts = &segment.head.accounts;
        let mut has_events = accounts.iter().any(|account| {
            account.unknown_orders > 0 && makers.iter().any(|it| may_be_of(it, account.name))
        });
        for part in segment.parts() {
            part.changes::<codec::Error>(|time, change| {
                let is_on_an_order = time.is_some() && change.before.or(change.after).is_some();
                let account = accounts.get(change.account as usize).filter(|_| is_on_an_order);
                has_events |= account.is_some_and(|it| makers.iter().any(|m| m.contains(it.name)));
                Ok(())
            })?;
        }
        Ok(has_events)
    }

    /// Whether a segment of format version 1 leaves the next date an order that has a conflict.
    /// That version does not store such conflicts, so later dates cannot know of them.
    fn drops_a_conflict(
        &self,
        plan: &Plan<'_>,
        name: &str,
        stored: &Segment<'_>,
        checked: Option<&Segment<'_>>,
    ) -> Result<bool> {
        if stored.checks.is_some() || stored.head.carry.is_none() {
            return Ok(false);
        }
        let has_conflict = |segment: &Segment<'_>| {
            let (_, all) = segment.carry_with_conflicts().map_err(|it| self.damage(name, it))?;
            Ok(all.iter().any(|conflict| !plan.allows(conflict.kind, conflict.place.source)))
        };
        match checked {
            Some(checked) => has_conflict(checked),
            None => self
                .check_again(plan, name, stored)?
                .map_or(Ok(false), |it| has_conflict(&it.open())),
        }
    }
}
