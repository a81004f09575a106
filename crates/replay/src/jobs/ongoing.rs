//! A session that is judged while its events still arrive, by the audit's own schedule and meter.

use std::collections::BTreeMap;

use firmquote_book::FirmOrders;
use firmquote_codec::{Head, Status};
use firmquote_model::{Change, Date, Price, Quantity, Side, Timestamp};
use firmquote_rules::{Accounts, Obligation, Rulebook, VolumeBasis, Waiver};
use firmquote_store::DateFlaws;

use crate::eligible::schedule::{DateFacts, Schedule};
use crate::firm::quote::Sieve;
use crate::firm::quoter::Observer;
use crate::judge::sums::Meter;
use crate::judge::timeline::{Timeline, Window};
use crate::{Cause, Detail, Doubt, Figures, Quality, Quote, Session};

/// What is known of one symbol's date so far.
pub struct Moment<'m> {
    /// The date.
    pub date: Date,
    /// The time of the date's latest event, in any symbol.
    pub now: Timestamp,
    /// No event of this date will follow.
    pub is_final: bool,
    /// The symbol's own phase and halt events and those of `*`, in order.
    pub statuses: &'m [Status],
    /// Its accounts and anomalies.
    pub head: &'m Head<'m>,
    /// How many events it has had.
    pub events: u64,
    /// What the date's source is known to lack.
    pub flaws: DateFlaws,
    /// The latest earlier date on which the symbol's data was missing or incomplete.
    pub latest_hole: Option<Date>,
}

impl Moment<'_> {
    /// Until the date is over, its source is as good as cut at its latest event.
    fn facts(&self, rules: &Rulebook) -> DateFacts {
        let cut_at = if self.is_final { self.flaws.cut_at } else { Some(self.now) };
        DateFacts::new(rules, self.date, Some(self.now), cut_at)
    }

    /// Whether the symbol's data is missing or incomplete.
    pub fn is_a_hole(&self, rules: &Rulebook) -> bool {
        Schedule::new(&self.facts(rules), self.statuses, false)
            .is_some_and(|it| it.shortfall.is_some())
    }
}

/// What a participant is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// It is quoting.
    Quoting,
    /// It should be, and is not.
    Away(Cause),
    /// The symbol trades, but a waiver covers the time.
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
    /// It is breached even if the quote stands until the timetable's close.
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
    /// What that amounts to.
    pub state: State,
    /// The unquoted time that it can still afford, if it trades on until the timetable's close.
    /// `None` with no timetable.
    pub affordable_ns: Option<u64>,
    /// What to be warned of.
    pub alert: Option<Alert>,
}

/// One obligation in one symbol on one date.
pub struct Ongoing<'a> {
    rules: &'a Rulebook,
    obligation: &'a Obligation,
    waivers: Vec<&'a Waiver>,
    orders: FirmOrders,
    /// Every move of the quote. A late phase event can change which of them counted.
    moves: Vec<(Timestamp, Quote)>,
    trades: Quality,
    /// The sums up to the last of so many moves, and the eligible time that they took.
    settled: (Meter, usize, Vec<Window>),
}

fn within(windows: &[Window], from: Timestamp, until: Timestamp) -> Vec<Window> {
    let cut = |it: &Window| Window { span: it.span.start.max(from)..it.span.end.min(until), ..*it };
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
        let mut bound = BTreeMap::<_, Vec<_>>::new();
        for it in &rules.obligations {
            if it.symbol.as_ref().map_or_else(|| had_order(&it.accounts), |named| named == symbol) {
                bound.entry(&it.participant).or_default().push(it);
            }
        }
        let begin = |obligation: &'a Obligation| Self {
            rules,
            obligation,
            waivers: rules
                .waivers
                .iter()
                .filter(|it| it.covers(&obligation.participant, symbol))
                .collect(),
            orders: FirmOrders::default(),
            moves: vec![(Timestamp(i64::MIN), Quote::default())],
            trades: Quality::default(),
            settled: (Meter::new(&obligation.terms, Detail::Quality), 1, Vec::new()),
        };
        bound.values().filter_map(|own| Obligation::in_force(own, date)).map(begin).collect()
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
            let volume = if terms.volume_basis == VolumeBasis::Total {
                order.quantity
            } else {
                order.visible
            };
            self.orders.count(
                order.side,
                order.price,
                volume,
                volume >= Sieve::new(terms).least_at(order.price),
                step,
            );
        }
        trade.into_iter().for_each(|(quantity, price)| self.trades.trade(quantity, price));
        let [(bid, bid_volume), (ask, ask_volume)] =
            [Side::Buy, Side::Sell].map(|side| self.orders.best(side));
        let quote = Quote { bid, ask, volumes: [bid_volume, ask_volume] };
        if quote != self.latest().1 {
            self.moves.push((time, quote));
        }
    }

    fn latest(&self) -> (Timestamp, Quote) {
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
        let Moment { date, now, statuses, head, .. } = *moment;
        let facts = moment.facts(self.rules);
        let schedule = Schedule::new(&facts, statuses, head.halted_at_start)?;
        let eligible = schedule.eligible(&self.waivers);
        let key = (date, symbol, self.obligation);
        let (mut session, carried_since) =
            Session::new(key, (&schedule, &eligible), Some(head), moment.flaws, moment.events);
        session.doubts.raise(
            Doubt::CarriedOverHole,
            carried_since.is_some() && moment.latest_hole >= carried_since,
        );
        let session = session.with(self.measure(&eligible));

        let onward = DateFacts { last_event: Some(now + 1), cut_at: None, ..facts };
        let trading = Schedule::new(&onward, statuses, head.halted_at_start)
            .filter(|_| !moment.is_final)
            .unwrap_or_default();
        let state = match trading
            .eligible(&self.waivers)
            .iter()
            .find(|window| window.span.contains(&now))
        {
            Some(window) => self
                .settled
                .0
                .limits
                .judge(&self.latest().1, window.spread_factor)
                .map_or(State::Quoting, State::Away),
            None if trading.trading.iter().any(|span| span.contains(&now)) => State::Waived,
            None => State::NotTrading,
        };
        let ahead = match &onward.timetable {
            Some(hours) if now < hours.start || session.shortfall.is_some() && !moment.is_final => {
                Some(now.max(hours.start)..hours.end)
            }
            _ => (session.shortfall.is_none()).then_some(now..now),
        };
        Some((
            session,
            self.outlook(
                &session,
                state,
                ahead.map(|span| Schedule { trading: vec![span], ..Schedule::default() }),
            ),
        ))
    }

    /// `ahead` is the trading that is still to come, if that is known.
    fn outlook(&self, session: &Session<'_>, state: State, ahead: Option<Schedule>) -> Outlook {
        let (terms, lost_ns) =
            (&self.obligation.terms, session.eligible_ns - session.result.quoted_ns);
        let allowed_ns = ahead.map(|ahead| {
            let ahead_ns = ahead
                .eligible(&self.waivers)
                .into_iter()
                .map(|it| (it.span.end - it.span.start) as u64);
            let whole_ns = session.eligible_ns + ahead_ns.sum::<u64>();
            whole_ns - terms.min_presence.least_of(whole_ns)
        });
        let alert = match allowed_ns {
            _ if !terms.allows_gap(session.result.longest_gap_ns) => Some(Alert::BreachCertain),
            Some(allowed_ns) if lost_ns > allowed_ns => Some(Alert::BreachCertain),
            Some(allowed_ns) if 4 * lost_ns > 3 * allowed_ns && session.shortfall.is_some() => {
                Some(Alert::Low)
            }
            _ => None,
        };
        Outlook {
            quote: self.latest().1,
            state,
            affordable_ns: allowed_ns.map(|ns| ns.saturating_sub(lost_ns)),
            alert,
        }
    }

    /// Goes on from the settled sums, unless the eligible time under them has changed.
    fn measure(&mut self, eligible: &[Window]) -> Figures {
        let (start, (latest, quote)) = (Timestamp(i64::MIN), self.latest());
        let (meter, moves, windows) = &mut self.settled;
        if within(eligible, start, self.moves[*moves - 1].0) != *windows {
            (*meter, *moves) = (Meter::new(&self.obligation.terms, Detail::Quality), 1);
        }
        let fresh = within(eligible, self.moves[*moves - 1].0, latest);
        let mut timeline = Timeline::new(&fresh, meter.without_lengths());
        self.moves[*moves - 1..]
            .iter()
            .for_each(|&(time, quote)| timeline.quote(time, quote, None));
        (*meter, *moves, *windows) =
            (timeline.finish(), self.moves.len(), within(eligible, start, latest));

        let rest = within(eligible, latest, Timestamp(i64::MAX));
        let mut timeline = Timeline::new(&rest, meter.without_lengths());
        timeline.quote(latest, quote, None);
        let figures = timeline.finish().figures;
        Figures { quality: figures.quality.with_trades(self.trades), ..figures }
    }
}
