//! A session that is judged while its events still arrive, by the audit's own schedule and sums.

use std::ops::Range;

use firmquote_book::FirmOrders;
use firmquote_codec::internal::Checks;
use firmquote_model::{Change, Date, Price, Quantity, Side, Timestamp};
use firmquote_rules::{Accounts, Obligation, Rulebook, Terms, VolumeBasis, Waiver};
use firmquote_store::internal::{DateSources, Losses, Subject};

use super::live_facts::{LiveFacts, LiveSession, Moment};
use crate::doubts::session::cut_at;
use crate::eligible::duty::Duty;
use crate::eligible::schedule::{DateFacts, Schedule, Window, total_ns};
use crate::firm::quote::{Cause, MinSize, Quote};
use crate::firm::quoter::QuoteObserver;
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
    /// The symbol trades, but a waiver or an excusal covers the time.
    Waived,
    /// The symbol is closed, in an auction or halted.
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
    waivers: Vec<&'a Waiver>,
    duty: Duty,
    orders: FirmOrders,
    /// Every move of the quote. A late phase event can change which of them counted.
    moves: Vec<(Timestamp, Quote)>,
    trades: Quality,
    checkpoint: Checkpoint,
}

const EARLIEST: Timestamp = Timestamp(i64::MIN);
const LATEST: Timestamp = Timestamp(i64::MAX);

/// The sums up to one move of the quote, so that a later measurement need not start again.
struct Checkpoint {
    sums: PresenceSums,
    /// The index of that move.
    last_move: usize,
    /// The eligible time before that move, as it was known when the sums were made.
    eligible: Vec<Window>,
}

impl Checkpoint {
    fn at_start(terms: &Terms) -> Self {
        Self { sums: PresenceSums::new(terms, Detail::Quality), last_move: 0, eligible: Vec::new() }
    }
}

/// The parts of the windows that lie within `span`.
fn clip(windows: &[Window], span: Range<Timestamp>) -> Vec<Window> {
    let cut = |it: &Window| Window {
        span: it.span.start.max(span.start)..it.span.end.min(span.end),
        ..*it
    };
    windows.iter().map(cut).filter(|it| !it.span.is_empty()).collect()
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
        let begin = |participant: Participant<'a>| {
            let obligation = participant.obligation_on(date)?;
            Some(Self {
                rules,
                obligation,
                waivers: participant.waivers,
                duty: Duty::default(),
                orders: FirmOrders::default(),
                moves: vec![(EARLIEST, Quote::default())],
                trades: Quality::default(),
                checkpoint: Checkpoint::at_start(&obligation.terms),
            })
        };
        let participants =
            Bindings::new(rules).participants(symbol, |_, accounts| had_order(accounts));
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
        if !self.obligation.accounts.contains(account) {
            return;
        }
        let terms = &self.obligation.terms;
        for (order, step) in [(change.before, -1), (change.after, 1)] {
            let Some(order) = order else { continue };
            let volume = match terms.volume_basis {
                VolumeBasis::Total => order.quantity,
                VolumeBasis::Displayed => order.visible,
            };
            let is_firm = volume >= MinSize::new(terms).least_at(order.price);
            self.orders.count(order.side, order.price, volume, is_firm, step);
        }
        if let Some((quantity, price)) = trade {
            self.trades.trade(quantity, price);
        }
        let (bid, bid_volume) = self.orders.best(Side::Buy);
        let (ask, ask_volume) = self.orders.best(Side::Sell);
        let quote = Quote { bid, ask, volumes: [bid_volume, ask_volume] };
        if quote != self.quote() {
            self.moves.push((time, quote));
        }
    }

    /// The firm quote now.
    fn quote(&self) -> Quote {
        let (_, quote) = self.moves[self.moves.len() - 1];
        quote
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
        let subject = Subject {
            is_symbol: &|name| name == symbol || live.other_names.iter().any(|other| other == name),
            is_account: &|name| accounts.contains(name),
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
        let mut schedule =
            Schedule::new(&facts, moment.statuses.to_vec(), moment.head.halted_at_start, cut_at)?;
        if live.was_left_open && schedule.may_end_an_overnight_session() {
            schedule.end_overnight_session();
        }
        if let Some(covered) = live.sources.covered(symbol) {
            schedule.keep_within(&covered);
        }
        if let Some(makers) = live.makers {
            self.duty = Duty::new(makers, moment.date, symbol, accounts);
        }
        let eligible = self.eligible(&schedule);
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
            min_volume: obligation.terms.min_volume,
            schedule: &schedule,
            eligible: &eligible,
            duty: &self.duty,
        };
        session.doubts = so_far.doubts(moment, live);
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
        let state = self.state(moment, &facts);
        Some((session, self.outlook(&session, state, &facts, trading_ahead)))
    }

    fn eligible(&self, schedule: &Schedule) -> Vec<Window> {
        self.duty.owed(schedule.eligible(&self.waivers))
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
        let schedule =
            Schedule::new(&onward, moment.statuses.to_vec(), moment.head.halted_at_start, None)
                .unwrap_or_default();
        let eligible = self.eligible(&schedule);
        if let Some(window) = eligible.iter().find(|window| window.span.contains(&now)) {
            let cause = self.checkpoint.sums.limits.judge(&self.quote(), window.spread_factor);
            cause.map_or(State::Quoting, State::Away)
        } else if schedule.trading.iter().any(|span| span.contains(&now)) {
            State::Waived
        } else {
            State::NotTrading
        }
    }

    /// `trading_ahead` is the trading time that is still to come, if that is known.
    fn outlook(
        &self,
        session: &Session<'_>,
        state: State,
        facts: &DateFacts,
        trading_ahead: Option<Range<Timestamp>>,
    ) -> Outlook {
        let terms = &self.obligation.terms;
        let Figures { quoted_ns, longest_gap_ns, .. } = session.result;
        let quote = self.quote();
        let Some(trading_ahead) = trading_ahead else {
            let alert = (!terms.allows_gap(longest_gap_ns)).then_some(Alert::BreachCertain);
            return Outlook { quote, state, affordable_ns: None, alert };
        };
        let ahead = Schedule::throughout(trading_ahead, facts);
        let ahead_ns = total_ns(&self.eligible(&ahead));
        let whole_ns = session.eligible_ns + ahead_ns;
        let requirement = Requirement::new(terms, whole_ns);
        let allowed_ns = whole_ns - requirement.required_ns;
        let lost_ns = session.eligible_ns - quoted_ns;
        let alert = if !requirement.is_met(quoted_ns + ahead_ns, longest_gap_ns) {
            Some(Alert::BreachCertain)
        } else if 4 * lost_ns > 3 * allowed_ns && session.shortfall.is_some() {
            Some(Alert::Low)
        } else {
            None
        };
        Outlook { quote, state, affordable_ns: Some(allowed_ns.saturating_sub(lost_ns)), alert }
    }

    /// The figures over `eligible`: the checkpoint's, and the time since the latest move.
    fn measure(&mut self, eligible: &[Window]) -> Figures {
        self.advance_checkpoint(eligible);
        let (time, quote) = self.moves[self.checkpoint.last_move];
        let rest = clip(eligible, time..LATEST);
        let mut timeline = Timeline::new(&rest, self.checkpoint.sums.without_lengths());
        timeline.quote(time, quote, None);
        let figures = timeline.finish().figures;
        Figures { quality: figures.quality.with_trades(self.trades), ..figures }
    }

    /// Brings the checkpoint up to the latest move. It starts again if the eligible time behind it
    /// has changed, as it does when a phase event comes late.
    fn advance_checkpoint(&mut self, eligible: &[Window]) {
        let time_of = |at: usize| self.moves[at].0;
        if clip(eligible, EARLIEST..time_of(self.checkpoint.last_move)) != self.checkpoint.eligible
        {
            self.checkpoint = Checkpoint::at_start(&self.obligation.terms);
        }
        let from = self.checkpoint.last_move;
        let last_move = self.moves.len() - 1;
        let fresh = clip(eligible, time_of(from)..time_of(last_move));
        let mut timeline = Timeline::new(&fresh, self.checkpoint.sums.without_lengths());
        for &(time, quote) in &self.moves[from..] {
            timeline.quote(time, quote, None);
        }
        self.checkpoint = Checkpoint {
            sums: timeline.finish(),
            last_move,
            eligible: clip(eligible, EARLIEST..time_of(last_move)),
        };
    }
}
