//! The audit: a verdict for each session.

use std::collections::BTreeSet;

use firmquote_codec as codec;
use firmquote_model::Date;
use firmquote_model::text::counted;
use firmquote_rules::Rulebook;
use firmquote_store::{Error, Result, Store};

use crate::driver::{self, Case, Finding, Job};
use crate::holes::Holes;
use crate::meter::Meter;
use crate::plan::Plan;
use crate::quote::Limits;
use crate::quoter::Quoter;
use crate::{Doubt, Doubts, Latency, Query, Session, Shortfall, Verdict};

/// An audit that is ready to run.
pub struct Audit<'a> {
    pub(crate) plan: Plan<'a>,
}

/// What an audit found beyond its sessions.
#[derive(Clone, Debug, Default)]
pub struct Totals {
    /// How long the gaps of all sessions lasted.
    pub gap_lengths: Latency,
    /// What a person should know of sessions that are not there.
    pub warnings: Vec<String>,
}

impl<'a> Audit<'a> {
    /// Checks the rulebook against the store, and works out who is bound in which symbol.
    pub fn new(store: &'a Store, rules: &'a Rulebook, query: &Query) -> Result<Self> {
        Ok(Self { plan: Plan::new(store, rules, query)? })
    }

    /// What in the rulebook or the query is unlikely to be meant.
    pub fn warnings(&self) -> &[String] {
        &self.plan.warnings
    }

    /// The calendar dates that the audit covers.
    pub fn dates(&self) -> &[Date] {
        &self.plan.dates
    }

    /// Gives each session to `take`, by date, symbol and participant, and tells `progress` of
    /// dates done. The work runs on the current rayon pool.
    pub fn run<'s, E: From<Error>>(
        &'s self,
        progress: &dyn Fn(u64),
        mut take: impl FnMut(&Session<'s>) -> std::result::Result<(), E>,
    ) -> std::result::Result<Totals, E> {
        let plan = &self.plan;
        let (mut holes, mut unscheduled, mut sessions) = (Holes::new(plan), BTreeSet::new(), 0);
        let scratches = driver::run(plan, &Judge(plan), |finding| {
            match finding {
                Finding::Session(symbol, (mut session, carried_since)) => {
                    if let Some(since) = carried_since {
                        session
                            .doubts
                            .raise(Doubt::CarriedOverHole, holes.any_since(plan, symbol, since)?);
                    }
                    sessions += 1;
                    return take(&session);
                }
                Finding::Hole(symbol, date) => holes.note(symbol, date),
                Finding::Unscheduled(date) => _ = unscheduled.insert(date),
                Finding::Progress(dates) => progress(dates),
            }
            Ok(())
        })?;
        let mut totals = Totals::default();
        scratches.iter().for_each(|scratch| totals.gap_lengths.merge(&scratch.gap_lengths));
        totals.warnings.extend(unscheduled.first().map(|first| {
            format!(
                "not audited: {} with orders but no phase events, on which the timetable has no \
                 trading; the first is {first}",
                counted(unscheduled.len() as u64, "date")
            )
        }));
        if let Some((first, last)) = plan.store.span().filter(|_| sessions == 0) {
            totals.warnings.push(format!(
                "no session was audited: the store runs from {first} to {last}, and no \
                 obligation is in force on a trading day that was asked for"
            ));
        }
        Ok(totals)
    }
}

struct Judge<'p>(&'p Plan<'p>);

#[derive(Default)]
struct Scratch {
    quoter: Quoter,
    gap_lengths: Latency,
}

impl<'p> Job<'p> for Judge<'p> {
    type Scratch = Scratch;
    /// With the date of the oldest order that the maker carried in.
    type Output = (Session<'p>, Option<Date>);

    fn evaluate(&self, scratch: &mut Scratch, case: &Case<'p, '_>) -> codec::Result<Self::Output> {
        let Case { date, symbol, obligation, segment, schedule, eligible } = *case;
        let terms = &obligation.terms;
        let mut meter = Meter::new(eligible, Limits::new(terms), &mut scratch.gap_lengths);
        if let Some(segment) = segment.filter(|_| !eligible.is_empty()) {
            scratch.quoter.replay(segment, &obligation.accounts, terms, &mut meter)?;
        }
        let figures = meter.finish();
        let has_data = !schedule.shortfall.is_some_and(Shortfall::is_total);

        let (mut doubts, mut carried_since) = (Doubts::default(), None);
        if has_data {
            let flaws = self.0.store.flaws(date.date);
            doubts.raise(Doubt::SymbolSilent, date.events(symbol) == 0);
            doubts.raise(Doubt::SequenceGaps, flaws.sequence_gaps > 0);
            doubts.raise(Doubt::SkippedRows, flaws.skipped_rows > 0);
            for account in segment.iter().flat_map(|segment| &segment.head.accounts) {
                let own = obligation.accounts.contains(account.name);
                // An event with no account may be anyone's.
                doubts.raise(
                    Doubt::UnknownOrders,
                    account.unknown_orders > 0 && (own || account.name.is_empty()),
                );
                if own {
                    doubts.raise(
                        Doubt::FeedStopsEarly,
                        schedule.silent_before_close && account.has_orders_at_end,
                    );
                    carried_since = carried_since.into_iter().chain(account.carried_since).min();
                }
            }
        }
        let tallies = segment.iter().flat_map(|segment| &segment.head.anomalies);
        let session = Session {
            date: date.date,
            symbol,
            obligation,
            verdict: Verdict::of(schedule.shortfall, &figures, terms),
            shortfall: schedule.shortfall,
            figures: has_data.then_some(figures),
            doubts,
            anomalies: tallies.fold(figures.crossed, |sum, tally| sum.saturating_add(tally.count)),
        };
        Ok((session, carried_since))
    }
}
