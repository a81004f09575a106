//! What a live book knows of one symbol's date, and the doubts that it raises.

use std::ops::Range;

use firmquote_codec::internal::{Checks, ConflictKind};
use firmquote_codec::{self as codec, Head, Status};
use firmquote_model::{Date, Quantity, Timestamp};
use firmquote_rules::{Accounts, Rulebook};
use firmquote_store::DateFlaws;
use firmquote_store::internal::{DateSources, Losses, Makers, Subject};

use crate::doubts::carried::{Carried, latest_loss};
use crate::doubts::kinds::{DoubtKind, Doubts};
use crate::doubts::raised::Raised;
use crate::doubts::session::{Circumstances, Log};
use crate::eligible::duty::Duty;
use crate::eligible::intervals::Interval;
use crate::eligible::schedule::{DateFacts, Phases, Schedule};

/// What is known of one symbol's date so far.
pub struct Moment<'m> {
    /// The date.
    pub date: Date,
    /// The time of the date's latest record, in any symbol.
    pub now: Timestamp,
    /// No event of this date will follow.
    pub is_final: bool,
    /// The symbol's own phase and halt events and those of `*`, in order.
    pub statuses: &'m [Status],
    /// The symbol's accounts and anomalies.
    pub head: &'m Head<'m>,
    /// How many events the symbol has had.
    pub events: u64,
    /// What the date's source is known to lack.
    pub flaws: DateFlaws,
    /// The latest earlier date on which the symbol's data was missing or incomplete.
    pub latest_hole: Option<Date>,
}

impl Moment<'_> {
    /// Until the date is over, its source is as good as cut at its latest record.
    pub(super) fn cut_at(&self) -> Option<Timestamp> {
        if self.is_final { self.flaws.cut_at } else { Some(self.now) }
    }

    /// Whether the symbol's data is missing or incomplete.
    pub fn is_a_hole(&self, rules: &Rulebook) -> bool {
        self.schedule(rules).is_some_and(|it| it.shortfall.is_some())
    }

    /// Whether the date would be the end of an overnight session, had the one before been left
    /// open.
    #[doc(hidden)]
    pub fn may_end_an_overnight_session(&self, rules: &Rulebook) -> bool {
        self.schedule(rules).is_some_and(|it| it.may_end_an_overnight_session())
    }

    fn schedule(&self, rules: &Rulebook) -> Option<Schedule> {
        let facts = DateFacts::new(rules, self.date, Some(self.now));
        Schedule::new(&facts, self.statuses.to_vec(), false, self.cut_at(), Phases::Open)
    }
}

/// What a live book knows beyond a [`Moment`].
#[derive(Clone, Copy)]
pub struct LiveFacts<'m> {
    /// The time of the date's latest event, in any symbol.
    pub last_event: Timestamp,
    /// What the date's source shows of it.
    pub sources: &'m DateSources,
    /// The losses of the log that is followed.
    pub losses: &'m Losses,
    /// The losses of the store that has the dates before it.
    pub stored_losses: Option<&'m Losses>,
    /// That store's registered makers.
    pub makers: Option<Makers<'m>>,
    /// What the symbol's events show to be wrong with themselves.
    pub checks: &'m Checks,
    /// The times of the symbol's trades, in order.
    pub trades: &'m [Timestamp],
    /// Whether the log's fills may be alike in all that an event holds, and both be true.
    pub tells_fills_apart: bool,
    /// The names that the symbol has before or after a rename.
    pub other_names: &'m [String],
    /// A symbol that is spelt almost as this one, and has events on the date.
    pub similar_symbol: Option<&'m str>,
    /// The symbol's last phase event on the date before is an `open`.
    pub was_left_open: bool,
    /// The time of the symbol's latest `halt` event before the date.
    pub halted_since: Timestamp,
}

impl Log for LiveFacts<'_> {
    fn first_trade(&self, within: &[Range<Timestamp>]) -> codec::Result<Option<Timestamp>> {
        let first_in = |span: &Range<Timestamp>| {
            let first = self.trades.get(self.trades.partition_point(|&time| time < span.start));
            first.copied().filter(|time| span.contains(time))
        };
        Ok(within.iter().find_map(first_in))
    }

    fn allows(&self, kind: ConflictKind, _source: u32) -> bool {
        self.tells_fills_apart
            && matches!(kind, ConflictKind::RepeatedFill | ConflictKind::RepeatedReduce)
    }
}

/// One participant's session so far, as far as its doubts rest on it.
pub(super) struct LiveSession<'s> {
    pub(super) rules: &'s Rulebook,
    pub(super) facts: &'s DateFacts,
    pub(super) subject: Subject<'s>,
    pub(super) accounts: &'s Accounts,
    pub(super) needs_market: bool,
    pub(super) min_volume: Quantity,
    pub(super) schedule: &'s Schedule,
    pub(super) eligible: &'s [Interval],
    pub(super) duty: &'s Duty,
}

impl LiveSession<'_> {
    pub(super) fn doubts(&self, moment: &Moment<'_>, live: &LiveFacts<'_>) -> Doubts {
        let Self { facts, subject, accounts, schedule, eligible, duty, .. } = *self;
        let circumstances = Circumstances {
            facts,
            sources: live.sources,
            losses: live.losses,
            subject,
            accounts,
            needs_market: self.needs_market,
            judges_recorded_orders: true,
            counts_any_volume: self.min_volume <= 1,
            schedule,
            eligible,
            duty,
            segment: Some((moment.head, live.checks)),
            events: moment.events,
            similar_symbol: live.similar_symbol,
            log: live,
        };
        let mut raised = Raised::default();
        circumstances.raise_all(&mut raised).expect("nothing is decoded");
        let mut doubts = raised.doubts;
        let others = [
            (DoubtKind::CarriedOverHole, self.has_carried_over_hole(moment, live)),
            (DoubtKind::SequenceGaps, moment.flaws.sequence_gaps > 0),
            (DoubtKind::SkippedRows, moment.flaws.skipped_rows > 0),
        ];
        for (doubt, _) in others.into_iter().filter(|&(_, applies)| applies && schedule.has_data())
        {
            doubts.insert(doubt);
        }
        doubts
    }

    /// An order is taken to have been added at the start of its date.
    fn has_carried_over_hole(&self, moment: &Moment<'_>, live: &LiveFacts<'_>) -> bool {
        let zone = &self.rules.zone;
        let crosses = |subject: Subject<'_>, since: Timestamp| {
            let mut all = [live.losses].into_iter().chain(live.stored_losses);
            moment.latest_hole >= Some(zone.local(since).0)
                || all.any(|losses| {
                    latest_loss(losses, self.rules, subject, since, moment.date).is_some()
                })
        };
        let carried = Carried::into_session(
            Some(moment.head),
            self.accounts,
            self.needs_market,
            self.schedule,
        );
        carried.orders_since.is_some_and(|since| crosses(self.subject, zone.day(since).start))
            || carried.halt
                && crosses(Subject { is_account: &|_| false, ..self.subject }, live.halted_since)
    }
}
