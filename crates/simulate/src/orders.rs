//! One combination's orders and trades as events, with all else that their audit needs.

use std::collections::BTreeMap;

use firmquote_codec as codec;
use firmquote_model::text::quoted;
use firmquote_model::{Date, Event, Kind, OrderId, Price, Quantity, Side, Timestamp};
use firmquote_replay::internal::{RecordedSession, TwoOrders};
use firmquote_replay::{Plan, Progress, Session};
use firmquote_rules::{Accounts, Obligation};
use firmquote_store::Error;

use crate::quoter::Setting;
use crate::study::Study;
use crate::tape::Buffers;
use crate::venue::{Entry, SIDES};

/// The account of the simulated orders, under an obligation for any account.
const ANY_ACCOUNT: &str = "SIMULATED";
/// The account of the orders that stand for the others' best prices.
const MARKET_ACCOUNT: &str = "RECORDED-MARKET";

/// One session's part of the file.
#[derive(Default)]
struct Written {
    midnight: Timestamp,
    halted_at_start: bool,
    /// The phases and halts. The last changes nothing, and shows how far the date's data goes.
    statuses: Vec<(Timestamp, Kind)>,
    own: Vec<Entry>,
    /// It is empty unless the terms need the market.
    market: Vec<Entry>,
}

/// Gathers a date's events over all symbols, since the file is in order of time.
#[derive(Default)]
struct DateWriter<'s> {
    date: Option<Date>,
    events: Vec<(&'s str, Event<'s>)>,
    /// The obligations so far in each symbol.
    bound: BTreeMap<&'s str, Vec<&'s Obligation>>,
    /// Whether each symbol is halted after the events so far.
    halted: BTreeMap<&'s str, bool>,
    last_id: u64,
}

/// Whether an audit would take one obligation's simulated orders for the other's, or for its market.
fn would_mix(one: &Obligation, other: &Obligation) -> bool {
    [one, other].iter().any(|it| it.accounts == Accounts::Any || it.terms.needs_market())
        || one.accounts.names().any(|name| other.accounts.contains(name))
}

impl<'s> DateWriter<'s> {
    fn add(&mut self, session: &Session<'s, Written>) -> Result<(), Error> {
        let Session { symbol, obligation, result: written, .. } = session;
        let bound = self.bound.entry(symbol).or_default();
        let is_first = bound.is_empty();
        let is_ambiguous = obligation.accounts == Accounts::Any && obligation.terms.needs_market();
        if is_ambiguous || bound.iter().any(|other| would_mix(obligation, other)) {
            return Err(Error::Refused(format!(
                "`orders` cannot keep the orders of {} in {} apart from the others: it needs named \
                 accounts, and no other obligation in the symbol that shares one or has a max_distance",
                quoted(&obligation.participant),
                quoted(symbol)
            )));
        }
        bound.push(obligation);
        if is_first {
            self.add_statuses(symbol, written);
        }
        self.add_orders(symbol, MARKET_ACCOUNT, &written.market);
        self.add_orders(
            symbol,
            obligation.accounts.names().next().unwrap_or(ANY_ACCOUNT),
            &written.own,
        );
        Ok(())
    }

    fn add_statuses(&mut self, symbol: &'s str, written: &Written) {
        let halted = self.halted.entry(symbol).or_default();
        let restated = (*halted != written.halted_at_start).then_some((
            written.midnight,
            if written.halted_at_start { Kind::Halt } else { Kind::Resume },
        ));
        for (time, kind) in restated.into_iter().chain(written.statuses.iter().copied()) {
            *halted = if kind.is_phase() { *halted } else { kind == Kind::Halt };
            self.events.push((symbol, Event::bare(time, kind)));
        }
    }

    fn add_orders(&mut self, symbol: &'s str, account: &'s str, entries: &[Entry]) {
        let mut live: [(Price, Quantity, u64); 2] = Default::default();
        for entry in entries {
            for side in SIDES {
                let (price, left, id) = &mut live[side as usize];
                let mut push = |kind, id, terms: Option<(Price, Quantity)>| {
                    let (price, quantity) = terms.unzip();
                    let event = Event::on(entry.time, kind, OrderId::Number(id));
                    self.events.push((
                        symbol,
                        Event { account, side: Some(side), price, quantity, ..event },
                    ));
                };
                let traded = entry.traded[side as usize];
                if traded > 0 {
                    push(Kind::Fill, *id, Some((*price, traded)));
                    *left -= traded;
                }
                let order = entry.orders[side as usize];
                match (*left, order) {
                    (0, (_, 0)) => {}
                    (_, (_, 0)) => push(Kind::Cancel, *id, None),
                    (0, _) => {
                        self.last_id += 1;
                        *id = self.last_id;
                        push(Kind::Add, *id, Some(order));
                    }
                    _ if order != (*price, *left) => push(Kind::Modify, *id, Some(order)),
                    _ => {}
                }
                (*price, *left) = order;
            }
        }
    }

    fn finish_date<E>(
        &mut self,
        emit: &mut impl FnMut(&str, &Event<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.bound.clear();
        self.events.sort_by_key(|(_, event)| event.time);
        self.events.drain(..).try_for_each(|(symbol, event)| emit(symbol, &event))
    }
}

impl Study {
    fn written(
        &self,
        session: &RecordedSession<'_>,
        buffers: &mut Buffers,
    ) -> codec::Result<Written> {
        let (_, _, obligation) = session.key();
        let (day, last_event) = session.day();
        let market = self.market(session, buffers)?;
        let mut own = Vec::new();
        if let Ok(setting) = Setting::new(&self.combinations[0], &obligation.terms) {
            self.trade(&market, &setting, &mut own);
        }
        // Orders end at midnight by themselves, and an event then would be the next date's.
        own.retain(|entry| entry.time < day.end);

        let halted_at_start = session.segment().is_some_and(|it| it.head.halted_at_start);
        let mut statuses: Vec<_> = session.statuses().iter().map(|it| (it.time, it.kind)).collect();
        let latest = statuses.iter().rfind(|&&(time, kind)| time <= last_event && !kind.is_phase());
        let is_halted = latest.map_or(halted_at_start, |&(_, kind)| kind == Kind::Halt);
        let at = statuses.partition_point(|&(time, _)| time <= last_event);
        statuses.insert(at, (last_event, if is_halted { Kind::Halt } else { Kind::Resume }));

        let others = market.tape.others.iter().filter(|_| obligation.terms.needs_market());
        let mut market = Vec::<Entry>::new();
        for moved in others {
            let order =
                |side: Side| moved.best.on(side).map_or(Default::default(), |price| (price, 1));
            let orders: TwoOrders = SIDES.map(order);
            market.pop_if(|last| last.time == moved.time);
            market.push(Entry { time: moved.time, traded: [0; 2], orders });
        }
        Ok(Written { midnight: day.start, halted_at_start, statuses, own, market })
    }

    /// Gives `emit` the one combination's orders and trades in order of time, each with its symbol.
    /// With them come the phases, the halts, and the others' best prices if the terms need those.
    pub fn orders<E: From<Error>>(
        &self,
        plan: &Plan<'_>,
        progress: &Progress,
        mut emit: impl FnMut(&str, &Event<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        if self.listed != 1 {
            let message = format!("`orders` needs one combination, and there are {}", self.listed);
            return Err(Error::Refused(message).into());
        }
        self.check(plan)?;
        let mut writer = DateWriter::default();
        plan.each_recorded::<_, _, E>(
            progress,
            1 << 20,
            &|session, buffers| self.written(session, buffers),
            |session| {
                if writer.date.replace(session.date) != Some(session.date) {
                    writer.finish_date(&mut emit)?;
                }
                if session.has_data() {
                    writer.add(&session)?;
                }
                Ok(())
            },
        )?;
        writer.finish_date(&mut emit)
    }
}
