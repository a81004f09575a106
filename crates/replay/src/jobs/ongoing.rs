//! A session that is judged while its events still arrive, by the audit's own schedule and sums.

use std::ops::Range;

use firmquote_codec::internal::Checks;
use firmquote_model::{Change, Date, Kind, Price, Quantity, Timestamp};
use firmquote_rules::{Accounts, Obligation, Rulebook, Terms, TickBand, VolumeBasis};
use firmquote_store::internal::{DateSources, Losses, Subject};

use super::live_facts::{LiveFacts, LiveSession, Moment};
use crate::doubts::kinds::DoubtKind;
use crate::doubts::session::{bearing, cut_at};
use crate::eligible::duty::Duty;
use crate::eligible::intervals::{Exceptions, Interval, total_ns};
use crate::eligible::schedule::{DateFacts, Phases, Schedule};
use crate::eligible::waivers::SidedWaiver;
use crate::firm::live::LiveQuoter;
use crate::firm::market::Best;
use crate::firm::quote::{Cause, MinSize, Quote};
use crate::firm::quoter::QuoteObserver;
use crate::judge::limits::Limits;
use crate::judge::quality::Quality;
use crate::judge::session::Session;
use crate::judge::sums::{Detail, Figures, PresenceSums};
use crate::judge::timeline::Timeline;
use crate::judge::verdict::Requirement;
use crate::sessions::binding::{Bindings, Participant};

/// What a participant is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// The participant is quoting.
    Quoting,
    /// The participant should be quoting, and is not.
    Away(Cause),
    /// The symbol trades, but a waiver, an exempt window or an excusal covers the time.
    Waived,
    /// The symbol is closed, halted, or in an auction that the terms do not count.
    NotTrading,
}

impl State {
    /// The name in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Quoting => "quoting",
            Self::Away(cause) => cause.name(),
            Self::Waived => "waived",
            Self::NotTrading => "not_trading",
        }
    }
}

/// A warning about how a session will end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alert {
    /// Under a quarter of the day's affordable time is left.
    Low,
    /// The session is breached even if the quote stands until the timetable's close.
    BreachCertain,
}

impl Alert {
    /// The name in results.
    pub fn name(self) -> &'static str {
        ["low", "breach_certain"][self as usize]
    }
}

/// How a session stands at its latest event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outlook {
    /// The firm quote.
    pub quote: Quote,
    /// What the participant is doing.
    pub state: State,
    /// The unquoted time that the participant can still afford, if the symbol trades on until the
    /// timetable's close. `None` with no timetable.
    pub affordable_ns: Option<u64>,
    /// What to be warned of.
    pub alert: Option<Alert>,
}

/// One obligation in one symbol on one date.
pub struct Ongoing<'a> {
    rules: &'a Rulebook,
    obligation: &'a Obligation,
    waivers: Vec<SidedWaiver<'a>>,
    ticks: &'a [TickBand],
    duty: Duty,
    quoter: LiveQuoter,
    /// Every account's orders, if the terms need them.
    market: Option<LiveQuoter>,
    /// Every move so far. A late phase event can change which of them counted.
    moves: Vec<Move>,
    /// Summed orders have come to more than a firm volume can hold, and their sizes are compared.
    has_overflowed: bool,
    trades: Quality,
    checkpoint: Checkpoint,
    /// At the latest outlook, how long the quote could have stood as it was with no new alert.
    no_alert_for_ns: u64,
}

/// The firm quote and the market from some time on.
#[derive(Clone, Copy, Default)]
struct Move {
    time: Timestamp,
    quote: Quote,
    market: Best,
}

/// Adds to `sums` the eligible time under some moves.
fn sum_up(sums: &PresenceSums, eligible: &[Interval], moves: &[Move]) -> PresenceSums {
    let mut timeline = Timeline::new(eligible, &[], sums.without_lengths());
    for &Move { time, quote, market } in moves {
        timeline.quote(time, quote, None);
        timeline.move_market(time, market, None);
    }
    timeline.finish()
}

const EARLIEST: Timestamp = Timestamp(i64::MIN);
const LATEST: Timestamp = Timestamp(i64::MAX);

/// The sums up to one move of the quote, so that a later measurement need not start again.
struct Checkpoint {
    sums: PresenceSums,
    /// The index of that move.
    last_move: usize,
    /// The eligible time before that move, as it was known when the sums were made.
    eligible: Vec<Interval>,
}

impl Checkpoint {
    fn at_start(terms: &Terms, ticks: &[TickBand]) -> Self {
        let sums = PresenceSums::new(terms, Limits::new(terms, ticks), Detail::Quality);
        Self { sums, last_move: 0, eligible: Vec::new() }
    }
}

/// The parts of the intervals that lie within `span`.
fn clip(intervals: &[Interval], span: Range<Timestamp>) -> Vec<Interval> {
    let cut = |it: &Interval| Interval {
        span: it.span.start.max(span.start)..it.span.end.min(span.end),
        ..*it
    };
    intervals.iter().map(cut).filter(|it| !it.span.is_empty()).collect()
}

impl<'a> Ongoing<'a> {
    /// The obligations in force in a symbol, by participant. `had_order` says whether some
    /// accounts ever had an order in it.
    pub fn all(
        rules: &'a Rulebook,
        symbol: &str,
        date: Date,
        had_order: impl Fn(&Accounts) -> bool,
    ) -> Vec<Self> {
        Self::all_bound(&Bindings::new(rules), symbol, date, had_order)
    }

    /// The same, from a rulebook that has been sorted already.
    #[doc(hidden)]
    pub fn all_bound(
        bindings: &Bindings<'a>,
        symbol: &str,
        date: Date,
        had_order: impl Fn(&Accounts) -> bool,
    ) -> Vec<Self> {
        let rules = bindings.rules;
        let begin = |participant: Participant<'a>| {
            let obligation = participant.obligation_on(date)?;
            let terms = &obligation.terms;
            let ticks = participant.ticks.on(date);
            let market = || LiveQuoter::new(MinSize::ANY, VolumeBasis::Displayed);
            Some(Self {
                rules,
                obligation,
                waivers: participant.waivers.during(&rules.zone.day(date)),
                duty: Duty::default(),
                ticks,
                quoter: LiveQuoter::new(MinSize::new(terms), terms.volume_basis),
                market: terms.needs_market().then(market),
                moves: vec![Move { time: EARLIEST, ..Move::default() }],
                has_overflowed: false,
                no_alert_for_ns: u64::MAX,
                trades: Quality::default(),
                checkpoint: Checkpoint::at_start(terms, ticks),
            })
        };
        let participants = bindings.participants(symbol, |_, accounts| had_order(accounts));
        participants.into_iter().filter_map(begin).collect()
    }

    /// Applies a change to an order of `account`, and counts the trade if it was one. Changes must
    /// come in order of time.
    pub fn change(
        &mut self,
        time: Timestamp,
        account: &str,
        change: &Change,
        trade: Option<(Quantity, Price)>,
    ) {
        let before = self.latest();
        let mut after = Move { time, ..before };
        if let Some(market) = &mut self.market {
            after.market = Best::of(&market.apply(change));
        }
        if self.obligation.accounts.contains(account) {
            after.quote = self.quoter.apply(change);
            self.has_overflowed |= after.quote.volumes.contains(&Quantity::MAX)
                && self.obligation.terms.max_size_difference.is_some();
            if let Some((quantity, price)) = trade {
                self.trades.trade(quantity, price);
            }
        }
        if (after.quote, after.market) != (before.quote, before.market) {
            self.moves.push(after);
        }
    }

    /// The firm quote and the market now.
    fn latest(&self) -> Move {
        self.moves[self.moves.len() - 1]
    }

    /// The session so far, unless the symbol has none on the date.
    pub fn session<'s>(
        &mut self,
        symbol: &'s str,
        moment: &Moment<'_>,
    ) -> Option<(Session<'s>, Outlook)>
    where
        'a: 's,
    {
        let mut sources = DateSources::default();
        sources.add_life(self.rules.zone.day(moment.date).start..=moment.now);
        let live = LiveFacts {
            last_event: moment.now,
            sources: &sources,
            losses: &Losses::default(),
            stored_losses: None,
            makers: None,
            checks: &Checks::default(),
            trades: &[],
            tells_fills_apart: true,
            other_names: &[],
            similar_symbol: None,
            was_left_open: false,
            halted_since: Timestamp::default(),
        };
        self.session_given(symbol, moment, &live)
    }

    /// As [`session`](Self::session), with every doubt that a live book can raise.
    #[doc(hidden)]
    pub fn session_given<'s>(
        &mut self,
        symbol: &'s str,
        moment: &Moment<'_>,
        live: &LiveFacts<'_>,
    ) -> Option<(Session<'s>, Outlook)>
    where
        'a: 's,
    {
        let Self { rules, obligation, .. } = *self;
        let accounts = &obligation.accounts;
        let terms = &obligation.terms;
        let needs_market = terms.needs_market();
        let subject = Subject {
            is_symbol: &|name| name == symbol || live.other_names.iter().any(|other| other == name),
            is_account: &|name| bearing(accounts, needs_market).contains(name),
        };
        let mut facts = DateFacts::new(rules, moment.date, Some(live.last_event));
        if !moment.is_final {
            facts.measured_until = moment.now;
        }
        let cut_at = moment
            .cut_at()
            .into_iter()
            .chain(cut_at(live.losses, live.sources, &facts, subject))
            .min();
        let mut schedule = self.schedule(moment, &facts, cut_at)?;
        if live.was_left_open && schedule.may_end_an_overnight_session() {
            schedule.end_overnight_session();
        }
        if let Some(covered) = live.sources.covered(symbol) {
            schedule.keep_within(&covered);
        }
        if let Some(makers) = live.makers {
            self.duty = Duty::new(makers, moment.date, symbol, accounts);
        }
        let eligible = self.eligible(&schedule, &facts);
        let mut session = Session::unmeasured(
            moment.date,
            symbol,
            obligation,
            &schedule,
            &eligible,
            Some(moment.head),
        );
        let so_far = LiveSession {
            rules,
            facts: &facts,
            subject,
            accounts,
            needs_market,
            min_volume: terms.min_volume,
            schedule: &schedule,
            eligible: &eligible,
            duty: &self.duty,
        };
        session.doubts = so_far.doubts(moment, live);
        let lacks_ticks = terms.needs_ticks() && self.ticks.is_empty();
        if (lacks_ticks || self.has_overflowed) && schedule.has_data() {
            session.doubts.insert(DoubtKind::UnreadMessages);
        }
        let session = session.with(self.measure(&eligible));

        let now = moment.now;
        let is_under_way = session.shortfall.is_some() && !moment.is_final;
        let trading_ahead = match &facts.timetable {
            Some(hours) if now < hours.start || is_under_way => {
                Some(now.max(hours.start)..hours.end)
            }
            _ if session.shortfall.is_none() => Some(now..now),
            _ => None,
        };
        Some((session, self.outlook(&session, moment, &facts, trading_ahead)))
    }

    fn schedule(
        &self,
        moment: &Moment<'_>,
        facts: &DateFacts,
        cut_at: Option<Timestamp>,
    ) -> Option<Schedule> {
        let counted = Phases::of(&self.obligation.terms);
        Schedule::new(facts, moment.statuses.to_vec(), moment.head.halted_at_start, cut_at, counted)
    }

    fn eligible(&self, schedule: &Schedule, facts: &DateFacts) -> Vec<Interval> {
        let exceptions =
            Exceptions::new(&self.obligation.terms, self.waivers.clone(), &self.rules.zone, facts);
        self.duty.owed(exceptions.eligible(&schedule.trading))
    }

    /// The first time at which the state or the alert may change with no event, given that the
    /// latest outlook was of `now`.
    #[doc(hidden)]
    pub fn next_change(&self, date: Date, now: Timestamp) -> Timestamp {
        let facts = DateFacts::new(self.rules, date, None);
        let ahead = Schedule::throughout(now..facts.day.end, &facts);
        let eligible = self.eligible(&ahead, &facts).into_iter().map(|it| it.span);
        let spans = eligible.chain(ahead.trading).chain(facts.timetable);
        let edges = spans.flat_map(|span| [span.start, span.end]).filter(|&edge| edge > now);
        edges.fold(Timestamp(now.0.saturating_add_unsigned(self.no_alert_for_ns)), Timestamp::min)
    }

    /// What the participant is doing just after the latest event.
    fn state(&self, moment: &Moment<'_>, facts: &DateFacts) -> State {
        if moment.is_final {
            return State::NotTrading;
        }
        // The schedule as if the data went on for a nanosecond more, so that it covers `now`.
        let now = moment.now;
        let mut onward = facts.clone();
        onward.measured_until = now + 1;
        let schedule = self.schedule(moment, &onward, None).unwrap_or_default();
        let eligible = self.eligible(&schedule, facts);
        if let Some(interval) = eligible.iter().find(|interval| interval.span.contains(&now)) {
            let Move { quote, market, .. } = self.latest();
            let cause = self.checkpoint.sums.limits.judge(&quote, market, interval.conditions);
            cause.map_or(State::Quoting, State::Away)
        } else if schedule.trading.iter().any(|span| span.contains(&now)) {
            State::Waived
        } else {
            State::NotTrading
        }
    }

    /// `trading_ahead` is the trading time that is still to come, if that is known.
    fn outlook(
        &mut self,
        session: &Session<'_>,
        moment: &Moment<'_>,
        facts: &DateFacts,
        trading_ahead: Option<Range<Timestamp>>,
    ) -> Outlook {
        let terms = &self.obligation.terms;
        let Figures { quoted_ns, longest_gap_ns, .. } = session.result;
        let quote = self.latest().quote;
        let state = self.state(moment, facts);
        let is_away = matches!(state, State::Away(_));
        let gap_left_ns =
            terms.max_gap_ns.map_or(u64::MAX, |most| most.saturating_sub(longest_gap_ns));
        let Some(trading_ahead) = trading_ahead else {
            let alert = (!terms.allows_gap(longest_gap_ns)).then_some(Alert::BreachCertain);
            self.no_alert_for_ns = if is_away && alert.is_none() { gap_left_ns } else { u64::MAX };
            return Outlook { quote, state, affordable_ns: None, alert };
        };
        let eligible_ns =
            |span| total_ns(&self.eligible(&Schedule::throughout(span, facts), facts));
        let ahead_ns = eligible_ns(trading_ahead);
        let whole_ns = session.eligible_ns + ahead_ns;
        let requirement = Requirement::new(terms, whole_ns);
        let allowed_ns = whole_ns - requirement.required_ns;
        let lost_ns = session.eligible_ns - quoted_ns;
        // An auction may add time of unknown length, until the data closes the session.
        let last_phase = moment.statuses.iter().rfind(|it| it.kind.is_phase());
        let may_run_on = terms.auctions
            && !moment.is_final
            && last_phase.is_some_and(|it| it.kind != Kind::Close);
        let most_ahead_ns =
            if may_run_on { eligible_ns(moment.now..facts.day.end) } else { ahead_ns };
        let at_best = Requirement::new(terms, session.eligible_ns + most_ahead_ns);
        let alert = if !at_best.is_met(quoted_ns + most_ahead_ns, longest_gap_ns) {
            Some(Alert::BreachCertain)
        } else if 4 * lost_ns > 3 * allowed_ns && session.shortfall.is_some() {
            Some(Alert::Low)
        } else {
            None
        };
        self.no_alert_for_ns = match alert {
            None if is_away => gap_left_ns.min((allowed_ns / 4 * 3).saturating_sub(lost_ns)),
            Some(Alert::Low) if is_away => gap_left_ns.min(allowed_ns.saturating_sub(lost_ns)),
            _ => u64::MAX,
        };
        Outlook { quote, state, affordable_ns: Some(allowed_ns.saturating_sub(lost_ns)), alert }
    }

    /// The figures over `eligible`: the checkpoint's, and the time since the latest move.
    fn measure(&mut self, eligible: &[Interval]) -> Figures {
        self.advance_checkpoint(eligible);
        let latest = self.latest();
        let rest = clip(eligible, latest.time..LATEST);
        let figures = sum_up(&self.checkpoint.sums, &rest, &[latest]).figures;
        Figures { quality: figures.quality.with_trades(self.trades), ..figures }
    }

    /// Brings the checkpoint up to the latest move. It starts again if the eligible time behind it
    /// has changed, as it does when a phase event comes late.
    fn advance_checkpoint(&mut self, eligible: &[Interval]) {
        let time_of = |at: usize| self.moves[at].time;
        if clip(eligible, EARLIEST..time_of(self.checkpoint.last_move)) != self.checkpoint.eligible
        {
            self.checkpoint = Checkpoint::at_start(&self.obligation.terms, self.ticks);
        }
        let from = self.checkpoint.last_move;
        let last_move = self.moves.len() - 1;
        let fresh = clip(eligible, time_of(from)..time_of(last_move));
        self.checkpoint = Checkpoint {
            sums: sum_up(&self.checkpoint.sums, &fresh, &self.moves[from..]),
            last_move,
            eligible: clip(eligible, EARLIEST..time_of(last_move)),
        };
    }
}
