//! What earlier dates show of the orders and halts that a session begins with.

use std::collections::HashMap;

use firmquote_codec as codec;
use firmquote_model::{Date, Kind, TimeInForce, Timestamp};
use firmquote_rules::{Accounts, Obligation};
use firmquote_store::Result;
use firmquote_store::internal::{KnownLoss, Subject};

use super::date::OpenDate;
use super::holes::Hole;
use super::plan::Plan;
use crate::doubts::carried::{Carried, latest_loss};
use crate::doubts::kinds::DoubtKind;
use crate::doubts::raised::{Finding, Raised};
use crate::doubts::session::bearing;

/// Looks back from each session, as a run moves through its dates. Symbols are given by index.
pub(crate) struct History<'p> {
    plan: &'p Plan<'p>,
    latest_holes: Vec<Option<Hole>>,
    /// The earliest date that has been checked for holes.
    checked_from: Date,
    /// For each symbol, a date, and the time of the latest `halt` event before it.
    halts: Vec<Option<(Date, Timestamp)>>,
    /// For each symbol and obligation, a date, and when the oldest order that it added and left
    /// to the next was added.
    oldest_adds: HashMap<(usize, usize), (Date, Timestamp)>,
}

impl<'p> History<'p> {
    pub(crate) fn new(plan: &'p Plan<'p>) -> Self {
        Self {
            plan,
            latest_holes: vec![None; plan.symbols.len()],
            checked_from: plan.dates.first().copied().unwrap_or(Date::MIN),
            halts: vec![None; plan.symbols.len()],
            oldest_adds: HashMap::new(),
        }
    }

    pub(crate) fn record(&mut self, symbol: usize, hole: Hole) {
        self.latest_holes[symbol] = Some(hole);
    }

    /// Raises a doubt if anything that a session begins with was carried across a loss.
    pub(crate) fn raise(
        &mut self,
        symbol: usize,
        obligation: &Obligation,
        date: Date,
        carried: Carried,
        raised: &mut Raised,
    ) -> Result<()> {
        let plan = self.plan;
        let is_symbol = |name: &str| plan.symbols[symbol].is_called(name);
        if let Some(since) = carried.orders_since {
            let accounts = bearing(&obligation.accounts, carried.needs_market);
            let is_account = |name: &str| accounts.contains(name);
            let subject = Subject { is_symbol: &is_symbol, is_account: &is_account };
            let day = plan.rules.zone.day(since);
            let mut loss = latest_loss(plan.losses(), plan.rules, subject, day.start, date);
            if let Some(end) = loss.map(|loss| *loss.span.end()).filter(|&end| end < day.end)
                && self.oldest_add((symbol, obligation.number), accounts, since)? > end
            {
                loss = None;
            }
            let hole = self.hole_since(symbol, since)?;
            let what = if carried.needs_market { "an order" } else { "an order of the maker" };
            self.raise_for(what, loss, hole, raised);
        }
        if carried.halt {
            let since = self.halted_since(symbol, date)?;
            // A resume is on no account.
            let subject = Subject { is_symbol: &is_symbol, is_account: &|_| false };
            let loss = latest_loss(plan.losses(), plan.rules, subject, since, date);
            let hole = self.hole_since(symbol, plan.rules.zone.local(since).0)?;
            self.raise_for("the symbol's halt", loss, hole, raised);
        }
        Ok(())
    }

    fn raise_for(
        &self,
        what: &str,
        loss: Option<&KnownLoss>,
        hole: Option<Hole>,
        raised: &mut Raised,
    ) {
        if let Some(loss) = loss {
            raised.raise(DoubtKind::CarriedOverHole, || {
                let lost = Finding::of_loss(loss);
                Finding {
                    detail: format!("{what} was carried across this: {}", lost.detail),
                    ..lost
                }
            });
        }
        if let Some(Hole { date, reason }) = hole {
            raised.raise(DoubtKind::CarriedOverHole, || {
                let day = self.plan.rules.zone.day(date);
                Finding {
                    span: day.start..=day.end,
                    source: self.plan.describe_sources(date),
                    detail: format!("{what} was carried across {date}: {reason}"),
                }
            });
        }
    }

    /// The latest hole on `since` or later, under any of a symbol's names.
    ///
    /// An order may be older than the run's first date. The phases of earlier dates are then read,
    /// newest first and each only once.
    fn hole_since(&mut self, symbol: usize, since: Date) -> Result<Option<Hole>> {
        let plan = self.plan;
        let since = since.max(plan.store.span().map_or(Date::MAX, |(first, _)| first));
        while self.latest_holes[symbol].is_none() && since < self.checked_from {
            self.checked_from = self.checked_from.plus(-1);
            let open = OpenDate::new(plan, self.checked_from)?;
            for (other, latest) in self.latest_holes.iter_mut().enumerate() {
                if latest.is_none() {
                    *latest =
                        open.hole(plan, &plan.symbols[other], &open.symbol(plan, other)?, None)?;
                }
            }
        }
        let others = plan.symbols[symbol].other_names.iter().filter_map(|name| plan.index_of(name));
        let holes = others.chain([symbol]).filter_map(|at| self.latest_holes[at]);
        Ok(holes.max_by_key(|hole| hole.date).filter(|hole| hole.date >= since))
    }

    /// The time of the latest `halt` event before a date on which a symbol is halted.
    fn halted_since(&mut self, symbol: usize, date: Date) -> Result<Timestamp> {
        let (checked_until, known) =
            self.halts[symbol].unwrap_or((Date::MIN, Timestamp::default()));
        let since = self
            .plan
            .latest_halt(&self.plan.symbols[symbol].name, checked_until..date)?
            .unwrap_or(known);
        self.halts[symbol] = Some((date, since));
        Ok(since)
    }

    /// When the accounts' oldest order was added, of those that `date` added and left to the
    /// next. It is the date's start if that cannot be told.
    fn oldest_add(
        &mut self,
        key @ (symbol, _): (usize, usize),
        accounts: &Accounts,
        date: Date,
    ) -> Result<Timestamp> {
        if let Some(&(_, time)) = self.oldest_adds.get(&key).filter(|(known, _)| *known == date) {
            return Ok(time);
        }
        let open = OpenDate::new(self.plan, date)?;
        let planned = &self.plan.symbols[symbol];
        // The symbol may have had another name then.
        let mut names = [&planned.name].into_iter().chain(&planned.other_names);
        let name = names.find(|name| open.events(name) > 0).unwrap_or(&planned.name);
        let found = open.segment(name)?.map(|segment| oldest_add(&segment, accounts)).transpose();
        let time = found.map_err(|error| open.damage(name, error))?.flatten();
        let time = time.unwrap_or(open.facts.day.start);
        self.oldest_adds.insert(key, (date, time));
        Ok(time)
    }
}

fn oldest_add(
    segment: &codec::Segment<'_>,
    accounts: &Accounts,
) -> codec::Result<Option<Timestamp>> {
    let mut added = HashMap::new();
    for part in segment.parts() {
        part.events::<codec::Error>(|recorded| {
            let event = &recorded.entry.event;
            let Some(id) = event.order_id else { return Ok(()) };
            let is_own = accounts.contains(event.account);
            if event.kind == Kind::Add && event.time_in_force == TimeInForce::Gtc && is_own {
                added.insert(id.to_string(), event.time);
            } else if event.kind == Kind::Cancel {
                added.remove(&id.to_string());
            } else if let Some(new_id) = event.new_order_id.filter(|_| event.kind == Kind::Modify)
                && let Some(time) = added.remove(&id.to_string())
            {
                added.insert(new_id.to_string(), time);
            }
            Ok(())
        })?;
    }
    let carry = segment.carry()?;
    let own = carry.orders.iter().filter(|order| accounts.contains(order.account));
    Ok(own.filter_map(|order| added.get(&order.id.to_string()).copied()).min())
}
