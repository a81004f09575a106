//! Running one quoter over a tape: its orders, its instructions and its trades.

use std::ops::Range;

use firmquote_model::{Price, Quantity, Side, Timestamp, limits};
use firmquote_replay::internal::TwoOrders;

use crate::exact::Fraction;
use crate::quoter::{Look, Order, Quoter, Setting};
use crate::tape::{Tape, Touch, Watch};
use crate::ticks::Ticks;
use crate::trades::Trades;

pub(crate) const SIDES: [Side; 2] = [Side::Buy, Side::Sell];
const NO_ORDER: (Price, Quantity) = (Price(0), 0);

/// An instant in which the quoter traded, or its orders changed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub(crate) time: Timestamp,
    /// What each side traded, at the price that it had before the instant.
    pub(crate) traded: [Quantity; 2],
    /// The orders after the instant.
    pub(crate) orders: TwoOrders,
}

/// A target on its way to the venue.
#[derive(Clone, Copy)]
struct Instruction {
    due: Timestamp,
    /// Each quantity is less what its side has traded since.
    target: TwoOrders,
}

pub(crate) struct Venue<'a> {
    tape: &'a Tape<'a>,
    ticks: &'a Ticks,
    setting: &'a Setting,
    requote: Fraction,
    orders: TwoOrders,
    arrived: [Timestamp; 2],
    in_flight: Option<Instruction>,
    /// The doubled reference at the quoter's last look, and how far it may move from there.
    anchor: Option<(i64, i64)>,
    /// When the oldest unanswered trade is to be answered.
    refill_due: Option<Timestamp>,
    trades: Trades,
}

impl<'a> Venue<'a> {
    pub(crate) fn new(tape: &'a Tape<'a>, ticks: &'a Ticks, setting: &'a Setting) -> Self {
        Self {
            tape,
            ticks,
            setting,
            requote: Fraction::percent(setting.parameters.requote.value()),
            orders: [NO_ORDER; 2],
            arrived: [Timestamp::default(); 2],
            in_flight: None,
            anchor: None,
            refill_due: None,
            trades: Trades::in_market(tape.recorded_volume),
        }
    }

    /// Runs the session, and puts its entries in `log`.
    pub(crate) fn run(
        mut self,
        quoter: &mut (impl Quoter + ?Sized),
        log: &mut Vec<Entry>,
    ) -> Trades {
        log.clear();
        let mut doubled_mark = 0;
        for span in &self.tape.trading {
            self.trade_through(span, quoter, log);
            doubled_mark = self.tape.doubled_reference_before(span.end);
            log.push(Entry { time: span.end, traded: [0; 2], orders: [NO_ORDER; 2] });
            self = Self { trades: self.trades, ..Self::new(self.tape, self.ticks, self.setting) };
        }
        self.trades.closed(doubled_mark)
    }

    fn trade_through(
        &mut self,
        span: &Range<Timestamp>,
        quoter: &mut (impl Quoter + ?Sized),
        log: &mut Vec<Entry>,
    ) {
        let tape = self.tape;
        let mut now = span.start;
        // The first step that is not over.
        let mut next = tape.step_at(now);
        while now < span.end {
            let before = self.orders;
            let traded = self.apply_touches(now, next);
            next += usize::from(tape.steps[next].time == now);
            if let Some(instruction) = self.in_flight.take_if(|it| it.due <= now) {
                self.arrive(instruction.target, now, next - 1);
            }
            self.look(quoter, now, next - 1);
            if self.orders != before || traded != [0; 2] {
                log.push(Entry { time: now, traded, orders: self.orders });
            }
            (now, next) =
                tape.next_instant(now, next, &self.watch(span.end), |it| self.trades_with(it));
        }
    }

    #[inline(always)]
    fn trades_with(&self, touch: &Touch) -> bool {
        let (price, left) = self.orders[touch.side as usize];
        left > 0 && self.tape.trades(touch, price, self.arrived[touch.side as usize])
    }

    /// The bid and the ask, or prices that nothing reaches.
    #[inline(always)]
    fn prices(&self) -> [i64; 2] {
        let [bid, ask] = self.orders.map(|(price, left)| (left > 0).then_some(price.0));
        [bid.unwrap_or(i64::MIN), ask.unwrap_or(i64::MAX)]
    }

    /// Trades with the fills and crossings of an instant, and returns each side's quantity.
    #[inline(always)]
    fn apply_touches(&mut self, now: Timestamp, step: usize) -> [Quantity; 2] {
        let mut traded = [0; 2];
        for touch in self.tape.touches(step, self.prices()) {
            if touch.time != now || !self.trades_with(touch) {
                continue;
            }
            let side = touch.side as usize;
            let (price, left) = self.orders[side];
            let quantity = touch.quantity.min(left);
            traded[side] += quantity;
            self.orders[side] = if quantity < left { (price, left - quantity) } else { NO_ORDER };
            self.trades.trade(
                touch.side,
                price,
                quantity,
                self.tape.steps[step - 1].doubled_reference,
            );
            if let Some(Instruction { target, .. }) = &mut self.in_flight {
                target[side].1 = target[side].1.saturating_sub(quantity);
            }
            self.refill_due.get_or_insert(later(now, self.setting.parameters.refill.0));
        }
        traded
    }

    #[inline(always)]
    fn arrive(&mut self, target: TwoOrders, now: Timestamp, step: usize) {
        let best = self.tape.steps[step].best;
        let [(bid, _), (ask, _)] = target;
        let prices = [
            best.on(Side::Sell)
                .filter(|&best| bid >= best)
                .map_or(bid, |best| self.ticks.below(best)),
            best.on(Side::Buy)
                .filter(|&best| ask <= best)
                .map_or(ask, |best| self.ticks.above(best)),
        ];
        for (side, price) in prices.into_iter().enumerate() {
            let (_, quantity) = target[side];
            let (old_price, left) = self.orders[side];
            if price != old_price || quantity > left {
                self.arrived[side] = now;
            }
            self.orders[side] = order(price, quantity);
        }
    }

    #[inline(always)]
    fn look(&mut self, quoter: &mut (impl Quoter + ?Sized), now: Timestamp, step: usize) {
        let doubled_reference = self.tape.steps[step].doubled_reference;
        if self.in_flight.is_some() || doubled_reference == 0 {
            return;
        }
        let answers = self.refill_due.take_if(|due| *due <= now).is_some();
        let has_moved = |(anchor, room): (i64, i64)| (doubled_reference - anchor).abs() > room;
        if !answers && !self.anchor.is_none_or(has_moved) {
            return;
        }
        let room = if self.requote.numerator == 0 { 0 } else { self.requote.of(doubled_reference) };
        self.anchor = Some((doubled_reference, room));
        let wanted = quoter.target(&Look {
            setting: self.setting,
            ticks: self.ticks,
            time: now,
            doubled_reference,
            best: SIDES.map(|side| self.tape.steps[step].best.on(side)),
            position: self.trades.position(),
        });
        let target = [(Side::Buy, wanted.bid), (Side::Sell, wanted.ask)].map(|(side, wanted)| {
            let Some(Order { price, quantity }) = wanted else { return NO_ORDER };
            let (_, left) = self.orders[side as usize];
            let most = if self.refill_due.is_some() { left } else { limits::QUANTITY };
            order(price, quantity.min(most))
        });
        if target == self.orders {
            return;
        }
        self.trades.instructions += 1;
        match self.setting.parameters.latency.0 {
            0 => self.arrive(target, now, step),
            latency => self.in_flight = Some(Instruction { due: later(now, latency), target }),
        }
    }

    /// What must happen before the quoter or its orders can do anything.
    #[inline(always)]
    fn watch(&self, end: Timestamp) -> Watch {
        let (due, references) = match (self.in_flight, self.anchor) {
            (Some(instruction), _) => (Some(instruction.due), 0..=i64::MAX),
            (None, Some((anchor, room))) => {
                (self.refill_due, anchor - room..=anchor.saturating_add(room))
            }
            (None, None) => (None, 0..=0),
        };
        Watch { until: due.map_or(end, |due| due.min(end)), prices: self.prices(), references }
    }
}

#[inline(always)]
fn order(price: Price, quantity: Quantity) -> (Price, Quantity) {
    if price > Price(0) && quantity > 0 { (price, quantity) } else { NO_ORDER }
}

fn later(time: Timestamp, delay_ns: i64) -> Timestamp {
    Timestamp(time.0.saturating_add(delay_ns))
}
