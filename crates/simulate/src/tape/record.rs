//! From a session's log to its tape.

use firmquote_codec as codec;
use firmquote_model::{Kind, Price, Side, Timestamp};
use firmquote_replay::internal::{Best, MarketMove, RecordedSession};
use firmquote_rules::Accounts;

use super::instant::Instant;
use super::{Step, Tape, Touch};
use crate::exact::Fraction;

/// A step ends once it has so many touches, since a quoter that it reaches must search them.
const STEP_TOUCHES: usize = 32;

/// Some best prices, as they stand at a time that only moves on.
struct BestSoFar<'a> {
    ahead: &'a [MarketMove],
    best: Best,
}

impl<'a> BestSoFar<'a> {
    /// They begin as the carried orders make them.
    fn new(moves: &'a [MarketMove]) -> Self {
        let (carried, ahead) =
            moves.split_at(moves.iter().take_while(|it| it.row.is_none()).count());
        Self { ahead, best: carried.last().map(|it| it.best).unwrap_or_default() }
    }

    #[inline(always)]
    fn after(&mut self, time: Timestamp) -> Best {
        while let Some((next, later)) = self.ahead.split_first()
            && next.time <= time
        {
            self.best = next.best;
            self.ahead = later;
        }
        self.best
    }
}

struct Recorder<'a> {
    tape: Tape,
    widest_market: Fraction,
    /// The others' displayed orders.
    shown: BestSoFar<'a>,
    /// Every order.
    live: BestSoFar<'a>,
    instant: Instant,
}

impl Recorder<'_> {
    /// Twice the mid price, if the market gives a reference.
    fn doubled_mid(&self, best: Best) -> Option<i64> {
        let (bid, ask) = best.on(Side::Buy).zip(best.on(Side::Sell))?;
        let gives_reference = bid < ask && ask.0 - bid.0 <= self.widest_market.of(bid.0);
        gives_reference.then(|| bid.0.saturating_add(ask.0))
    }

    /// Keeps an instant's touches, and ends the step if the best prices have moved or it is full.
    #[inline(always)]
    fn end_instant(&mut self, time: Timestamp) {
        let live = self.live.after(time);
        let Instant { fills, moves, .. } = &mut self.instant;
        // An order that reaches a recorded one is an aggressor, whose fills are still to come.
        let can_cross = |touch: &Touch| {
            let reaches = |best| {
                if touch.side == Side::Buy { touch.price <= best } else { touch.price >= best }
            };
            touch.quantity > 0
                && touch.price > Price(0)
                && !live.on(touch.side).is_some_and(reaches)
        };
        // All of an instant's trades on a side are at one price, so their order does not matter.
        while let Some(fill) = fills.pop() {
            self.tape.touches.push(fill);
        }
        while let Some(moved) = moves.pop() {
            if can_cross(&moved) {
                self.tape.touches.push(moved);
            }
        }
        let best = self.shown.after(time);
        let is_open = |last: &Step| {
            last.best == best && self.tape.touches.len() - last.touches_end < STEP_TOUCHES
        };
        if !self.tape.steps.last().is_some_and(is_open) {
            self.end_step(time, best);
        }
    }

    fn end_step(&mut self, time: Timestamp, best: Best) {
        let Tape { steps, touches, .. } = &self.tape;
        let touches_end = touches.len();
        let (first, last_reference) =
            steps.last().map_or((0, 0), |it| (it.touches_end, it.doubled_reference));
        let mut reach = [i64::MAX, i64::MIN];
        for touch in &touches[first..] {
            let on_bid = touch.side == Side::Buy;
            reach[0] = reach[0].min(if on_bid { touch.price.0 } else { i64::MAX });
            reach[1] = reach[1].max(if on_bid { i64::MIN } else { touch.price.0 });
        }
        let doubled_reference = self.doubled_mid(best).unwrap_or(last_reference);
        self.tape.steps.push(Step { time, reach, doubled_reference, best, touches_end });
    }
}

impl Tape {
    pub(crate) fn record(
        session: &RecordedSession<'_>,
        widest_market: Fraction,
    ) -> codec::Result<Self> {
        let [others, all] = session.best_prices()?;
        let tape = Self {
            steps: Vec::new(),
            touches: Vec::new(),
            trading: session.trading(),
            others: Vec::new(),
            recorded_volume: 0,
        };
        let [shown, live] = [&others, &all].map(|moves| BestSoFar::new(moves));
        let mut recorder =
            Recorder { tape, widest_market, shown, live, instant: Instant::default() };
        let mut now = Timestamp(i64::MIN);
        let (_, _, obligation) = session.key();
        let accounts = session.segment().into_iter().flat_map(|segment| &segment.head.accounts);
        let is_anothers: Vec<_> = accounts
            .map(|it| {
                obligation.accounts == Accounts::Any || !obligation.accounts.contains(it.name)
            })
            .collect();
        for part in session.segment().into_iter().flat_map(|segment| segment.parts()) {
            part.events_with_changes::<codec::Error>(|recorded, change| {
                let event = &recorded.entry.event;
                if event.time > now {
                    recorder.end_instant(std::mem::replace(&mut now, event.time));
                }
                if event.kind == Kind::Fill
                    && recorder.tape.trading.iter().any(|it| it.contains(&now))
                {
                    recorder.tape.recorded_volume += u128::from(event.quantity.unwrap_or(0));
                }
                let is_anothers = is_anothers.get(change.account as usize) == Some(&true);
                recorder.instant.apply(event, change, is_anothers);
                Ok(())
            })?;
        }
        recorder.end_instant(now);
        recorder.end_step(Timestamp(i64::MAX), recorder.shown.best);
        let tape = recorder.tape;
        Ok(Self { others, ..tape })
    }
}
