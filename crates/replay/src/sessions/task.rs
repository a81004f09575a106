//! Running a job on the sessions of some symbols on one date.

use std::ops::Range;

use firmquote_codec::Segment;
use firmquote_model::Date;
use firmquote_rules::Obligation;
use firmquote_store::Result;
use firmquote_store::internal::Subject;

use super::binding::Participant;
use super::date::OpenDate;
use super::holes::Hole;
use super::job::{SessionInput, SessionJob};
use super::plan::Plan;
use super::stored_log::StoredLog;
use super::unknown::UnseenOrder;
use crate::doubts::carried::Carried;
use crate::doubts::kinds::DoubtKind;
use crate::doubts::orders::may_be_of;
use crate::doubts::raised::{Finding, Raised};
use crate::doubts::session::{Circumstances, Log, bearing};
use crate::eligible::duty::Duty;
use crate::eligible::intervals::Exceptions;
use crate::eligible::schedule::{Phases, Schedule};
use crate::firm::market::{MarketFollower, MarketMove};
use crate::judge::session::Session;

/// Some consecutive symbols on one date, which one thread evaluates.
pub(super) struct Task<'d> {
    pub(super) date: &'d OpenDate,
    pub(super) symbols: Range<usize>,
    pub(super) events: u64,
}

/// One thing that a task finds. Symbols are indices into the plan's.
pub(super) enum Outcome<'p, T> {
    /// Its doubts are in `raised`, which still lacks those from what it `carried` in.
    Session { symbol: usize, session: Session<'p, T>, raised: Raised, carried: Carried },
    /// This comes after the symbol's sessions of the date.
    Hole { symbol: usize, hole: Hole },
    /// The date has events in a symbol that is bound but has no session.
    Unscheduled { date: Date, has_makers_orders: bool },
}

/// What all tasks of a run share.
pub(super) struct Evaluator<'p, 'r, J> {
    pub(super) plan: &'p Plan<'p>,
    pub(super) job: &'r J,
    /// For each symbol.
    pub(super) unseen_orders: &'r [Vec<UnseenOrder>],
}

/// One symbol on one date, with a session.
struct Trading<'d> {
    symbol: usize,
    log: StoredLog<'d>,
    schedule: &'d Schedule,
    /// It is empty unless one of the symbol's sessions needs it.
    market: &'d [MarketMove],
}

impl<'p, J: SessionJob<'p>> Evaluator<'p, '_, J> {
    /// Runs the job on each session of a task, by symbol and then participant.
    pub(super) fn run(
        &self,
        scratch: &mut J::Scratch,
        task: &Task<'_>,
    ) -> Result<Vec<Outcome<'p, J::Output>>> {
        let mut outcomes = Vec::with_capacity(task.symbols.len());
        let mut follower = MarketFollower::default();
        for symbol in task.symbols.clone() {
            if symbol + 1 < task.symbols.end {
                task.date.prefetch(symbol + 1);
            }
            self.symbol(scratch, &mut follower, task.date, symbol, &mut outcomes)?;
            task.date.release(symbol);
        }
        Ok(outcomes)
    }

    fn symbol(
        &self,
        scratch: &mut J::Scratch,
        follower: &mut MarketFollower,
        open: &OpenDate,
        symbol: usize,
        outcomes: &mut Vec<Outcome<'p, J::Output>>,
    ) -> Result<()> {
        let plan = self.plan;
        let date = open.date;
        let name = plan.symbols[symbol].name.as_str();
        let is_in_shard = plan.shard_range.contains(&(date, symbol));
        let participants = if is_in_shard { &plan.symbols[symbol].participants[..] } else { &[] };
        let mut bound =
            participants.iter().filter_map(|it| Some((it, it.obligation_on(date)?))).peekable();
        let found = open.symbol(plan, symbol)?;
        let segment = found.segment.as_ref();
        let log = StoredLog { plan, date: open, segment, checked: segment };
        let to_check = segment.filter(|_| found.schedule.is_some() && bound.peek().is_some());
        let checked_again = to_check.map(|it| open.check_again(plan, name, it)).transpose()?;
        let checked_again: Option<Segment<'_>> =
            checked_again.as_ref().and_then(Option::as_ref).map(|it| it.open());
        match &found.schedule {
            Some(schedule) => {
                let log = StoredLog { checked: checked_again.as_ref().or(segment), ..log };
                let needs_market = bound.clone().any(|(_, it)| self.job.needs_market(&it.terms));
                let market =
                    follower.follow(segment.filter(|_| needs_market && !J::REPLACES_THE_MAKER));
                let market = market.map_err(|error| open.damage(name, error))?;
                let trading = Trading { symbol, log, schedule, market };
                for (participant, obligation) in bound {
                    outcomes.push(self.session(scratch, &trading, participant, obligation)?);
                }
            }
            None if open.events_of(symbol) > 0 => {
                for (_, obligation) in bound {
                    let is_active = log.shows_activity_of(&obligation.accounts);
                    let has_makers_orders = is_active.map_err(|error| open.damage(name, error))?;
                    outcomes.push(Outcome::Unscheduled { date, has_makers_orders });
                }
            }
            _ => {}
        }
        let hole = open.hole(plan, &plan.symbols[symbol], &found, checked_again.as_ref())?;
        outcomes.extend(hole.map(|hole| Outcome::Hole { symbol, hole }));
        Ok(())
    }

    fn session(
        &self,
        scratch: &mut J::Scratch,
        trading: &Trading<'_>,
        participant: &Participant<'p>,
        obligation: &'p Obligation,
    ) -> Result<Outcome<'p, J::Output>> {
        let plan = self.plan;
        let Trading { symbol, ref log, .. } = *trading;
        let open = log.date;
        let planned = &plan.symbols[symbol];
        let name = planned.name.as_str();
        let accounts = &obligation.accounts;
        let terms = &obligation.terms;
        let needs_market = self.job.needs_market(terms);
        let bearing = bearing(accounts, needs_market);
        let subject = Subject {
            is_symbol: &|it| planned.is_called(it),
            is_account: &|it| bearing.contains(it),
        };
        let own_schedule = match (open.cut_at(plan, subject), Phases::of(terms)) {
            (None, Phases::Open) => None,
            (cut_at, counted) => open.schedule(plan, name, log.segment, cut_at, counted)?,
        };
        let schedule = own_schedule.as_ref().unwrap_or(trading.schedule);
        let duty = Duty::new(plan.makers(), open.date, name, accounts);
        let exceptions = Exceptions::new(
            terms,
            participant.waivers.during(&open.facts.day),
            &plan.rules.zone,
            &open.facts,
        );
        let eligible = duty.owed(exceptions.eligible(&schedule.trading));

        let mut raised = Raised::new(J::WANTS_GROUNDS);
        let circumstances = Circumstances {
            facts: &open.facts,
            sources: plan.sources_of(open.date),
            losses: plan.losses(),
            subject,
            accounts,
            needs_market,
            judges_recorded_orders: !J::REPLACES_THE_MAKER,
            counts_any_volume: self.job.largest_volume(terms.min_volume) <= 1,
            schedule,
            eligible: &eligible,
            duty: &duty,
            segment: log.checked.and_then(|it| Some((&it.head, it.checks.as_ref()?))),
            events: open.events_of(symbol),
            similar_symbol: open.mistaken_name(plan, planned)?,
            log,
        };
        circumstances.raise_all(&mut raised).map_err(|error| open.damage(name, error))?;
        if terms.summed
            && terms.max_size_difference.is_some()
            && log.may_overflow_when_summed(accounts).map_err(|error| open.damage(name, error))?
        {
            raised.raise(DoubtKind::UnreadMessages, || Finding {
                span: open.facts.whole_date(),
                source: log.describe_sources(),
                detail: "the orders may add up to over 2^64, which is too much to compare"
                    .to_owned(),
            });
        }
        let unseen = self.unseen_orders[symbol].iter().filter(|it| it.dates.contains(&open.date));
        for order in unseen.filter(|it| schedule.has_data() && may_be_of(bearing, &it.account)) {
            raised.raise(DoubtKind::UnknownOrders, || Finding {
                span: order.span.clone(),
                source: log.describe(order.places[0]),
                detail: format!(
                    "an order that is not live is named here, and again at {}",
                    log.describe(order.places[1])
                ),
            });
        }

        let head = log.segment.map(|segment| &segment.head);
        let session = Session::unmeasured(open.date, name, obligation, schedule, &eligible, head);
        let input = SessionInput {
            plan,
            participant,
            date: open,
            symbol: name,
            obligation,
            exceptions: &exceptions,
            ticks: participant.ticks.on(open.date),
            market: if needs_market { trading.market } else { &[] },
            duty: &duty,
            segment: log.segment,
            schedule,
            eligible: &eligible,
            eligible_ns: session.eligible_ns,
        };
        let result =
            self.job.evaluate(scratch, &input).map_err(|error| open.damage(name, error))?;
        let carried = Carried::into_session(head, accounts, needs_market, schedule);
        Ok(Outcome::Session { symbol, session: session.with(result), raised, carried })
    }
}
