//! A deliberately naive simulator. It keeps every order in its queue, the simulated ones too, and
//! takes every instant from scratch.

use super::{Book, Order, owns};
use crate::support::market::{DAY, Obligation, Row};

/// Percentages are in hundredths of a per cent, and prices in ten-thousandths.
#[derive(Clone, Debug)]
pub struct Quoter {
    pub size: i64,
    pub spread: i64,
    pub requote: i64,
    pub latency: i64,
    pub refill: i64,
    pub max_position: Option<i64>,
    pub skew: i64,
    pub widest_market: i64,
    /// Each band's first price and its tick.
    pub ticks: Vec<(i64, i64)>,
}

/// One session's trades. The two gains are doubled.
#[derive(Debug, Default, PartialEq)]
pub struct Traded {
    pub instructions: i128,
    pub bought: i128,
    pub sold: i128,
    pub value: i128,
    pub spread_gain: i128,
    pub gain: i128,
}

const SIDES: [&str; 2] = ["buy", "sell"];
/// The names of the simulated orders in the queue.
const OWN: [&str; 2] = ["own bid", "own ask"];

/// A price and a quantity for each side.
type Quote = [Option<(i64, i64)>; 2];

/// The higher, the better on that side.
fn rank(side: usize, price: i64) -> i64 {
    if side == 0 { price } else { -price }
}

impl Quoter {
    fn is_valid(&self, price: i64) -> bool {
        price <= 0 || price % self.ticks.iter().rfind(|band| band.0 <= price).unwrap().1 == 0
    }

    /// The first valid price from `price` on, in steps of 1 or -1.
    fn valid(&self, mut price: i64, step: i64) -> i64 {
        while !self.is_valid(price) {
            price += step;
        }
        price
    }

    fn target(&self, doubled_reference: i64, position: i64) -> Quote {
        let [size, skew, spread] = [self.size, self.skew, self.spread].map(i128::from);
        // Twice the centre is `above / below`.
        let above = i128::from(doubled_reference) * (10_000 * size - skew * i128::from(position));
        let below = 10_000 * size;
        if above <= 0 {
            return [None; 2];
        }
        let both = below * (20_000 + spread);
        let mut bid = self.valid(((above * 10_000 + both - 1) / both) as i64, 1);
        let mut ask = self.valid((above * (10_000 + spread) / both) as i64, -1);
        if ask <= bid {
            bid = self.valid((above / (2 * below)) as i64, -1);
            ask = self.valid(bid + 1, 1);
        }
        let room =
            |held: i64| self.max_position.map_or(self.size, |most| self.size.min(most - held));
        [(bid, room(position)), (ask, room(-position))]
            .map(|it| Some(it).filter(|it| it.0 > 0 && it.1 > 0))
    }
}

struct Venue<'a> {
    quoter: &'a Quoter,
    terms: &'a Obligation,
    book: Book,
    /// The ids of all live orders, from the oldest time of priority to the newest.
    queue: Vec<String>,
    /// The ids that have gone to the back of the queue in this instant.
    new_in_queue: Vec<String>,
    own: Quote,
    in_flight: Option<(i64, Quote)>,
    anchor: Option<i64>,
    unanswered: Option<i64>,
    doubled_reference: Option<i64>,
    traded: Traded,
}

impl Venue<'_> {
    fn is_others(&self, order: &Order) -> bool {
        order.price > 0 && (self.terms.accounts == ["*"] || !owns(self.terms, order.account))
    }

    fn best(&self, side: usize) -> Option<i64> {
        let shown =
            self.book.orders.iter().filter(|it| self.is_others(it) && it.display != Some(0));
        shown
            .filter(|it| it.side == SIDES[side])
            .map(|it| it.price)
            .max_by_key(|&it| rank(side, it))
    }

    fn take_reference(&mut self) {
        if let (Some(bid), Some(ask)) = (self.best(0), self.best(1))
            && bid < ask
            && (ask - bid) * 10_000 <= self.quoter.widest_market * bid
        {
            self.doubled_reference = Some(bid + ask);
        }
    }

    fn requeue(&mut self, id: &str) {
        self.queue.retain(|other| other != id);
        self.queue.push(id.to_owned());
        self.new_in_queue.push(id.to_owned());
    }

    fn trade(&mut self, side: usize, most: i64, now: i64) {
        let Some((price, left)) = self.own[side].filter(|_| most > 0) else { return };
        let quantity = most.min(left);
        self.own[side] = Some((price, left - quantity)).filter(|it| it.1 > 0);
        if let Some(asked) = self.in_flight.as_mut().and_then(|(_, quote)| quote[side].as_mut()) {
            asked.1 -= quantity;
        }
        self.unanswered.get_or_insert(now);
        let [quantity, price, reference] =
            [quantity, price, self.doubled_reference.unwrap()].map(i128::from);
        let sign = if side == 0 { -1 } else { 1 };
        *[&mut self.traded.bought, &mut self.traded.sold][side] += quantity;
        self.traded.value += quantity * price;
        self.traded.spread_gain += sign * quantity * (2 * price - reference);
        self.traded.gain += sign * quantity * 2 * price;
    }

    /// Steps 2 and 3. `earlier` has the price before this instant of each order that was live then.
    fn apply(&mut self, rows: &[&Row], now: i64) {
        let mut earlier: Vec<_> =
            self.book.orders.iter().map(|it| (it.id.clone(), it.price)).collect();
        for row in rows {
            let find = |book: &Book, id: &str| book.orders.iter().find(|it| it.id == id).cloned();
            let before = find(&self.book, &row.id);
            if let Some(order) = before.as_ref().filter(|it| row.event == "fill" && it.price > 0) {
                let side = usize::from(order.side == "sell");
                let place = |id: &str| self.queue.iter().position(|other| other == id);
                let is_ahead = self.own[side].is_some_and(|(price, _)| {
                    rank(side, price) > rank(side, order.price)
                        || price == order.price && place(OWN[side]) < place(&order.id)
                });
                if is_ahead && !self.new_in_queue.contains(&order.id) {
                    self.trade(side, row.quantity.unwrap().min(order.quantity), now);
                }
            }
            self.book.apply(row);
            let is_renamed =
                row.event == "modify" && !row.new_id.is_empty() && row.new_id != row.id;
            let id = if is_renamed { &row.new_id } else { &row.id };
            if row.event == "add" {
                earlier.retain(|it| it.0 != *id);
                self.requeue(id);
            } else if let Some(before) =
                before.filter(|_| row.event == "modify" && row.quantity != Some(0))
            {
                let after = find(&self.book, id).unwrap();
                if is_renamed {
                    earlier.retain(|it| it.0 != *id);
                    earlier.iter_mut().filter(|it| it.0 == row.id).for_each(|it| it.0 = id.clone());
                }
                if is_renamed || after.price != before.price || after.quantity > before.quantity {
                    self.requeue(id);
                }
            }
        }
        for order in self.book.orders.clone() {
            let side = usize::from(order.side == "buy");
            let Some((price, _)) = self.own[side].filter(|_| self.is_others(&order)) else {
                continue;
            };
            let reaches = |its: i64, ours: i64| rank(side, ours) >= rank(side, its);
            let had_reached = earlier.iter().any(|it| it.0 == order.id && reaches(it.1, price));
            let mut recorded =
                self.book.orders.iter().filter(|it| it.side == SIDES[side] && it.price > 0);
            if reaches(order.price, price)
                && !had_reached
                && !recorded.any(|it| reaches(order.price, it.price))
            {
                self.trade(side, order.quantity, now);
            }
        }
    }

    fn arrive(&mut self, quote: Quote) {
        for (side, asked) in quote.into_iter().enumerate() {
            let away = if side == 0 { -1 } else { 1 };
            let moved = |(price, quantity)| match self.best(1 - side) {
                Some(best) if rank(side, price) >= rank(side, best) => {
                    (self.quoter.valid(best + away, away), quantity)
                }
                _ => (price, quantity),
            };
            let order = asked.map(moved).filter(|it| it.0 > 0 && it.1 > 0);
            if !self.own[side].zip(order).is_some_and(|(old, new)| old.0 == new.0 && new.1 <= old.1)
            {
                self.requeue(OWN[side]);
            }
            self.own[side] = order;
        }
    }

    fn look(&mut self, now: i64) {
        let Some(reference) = self.doubled_reference.filter(|_| self.in_flight.is_none()) else {
            return;
        };
        let answers = self.unanswered.is_some_and(|time| now - time >= self.quoter.refill);
        let has_moved =
            |anchor: i64| (reference - anchor).abs() * 10_000 > self.quoter.requote * anchor;
        if !answers && !self.anchor.is_none_or(has_moved) {
            return;
        }
        self.anchor = Some(reference);
        self.unanswered = self.unanswered.filter(|_| !answers);
        let mut target =
            self.quoter.target(reference, (self.traded.bought - self.traded.sold) as i64);
        if self.unanswered.is_some() {
            target =
                [0, 1].map(|side| Some((target[side]?.0, target[side]?.1.min(self.own[side]?.1))));
        }
        if target != self.own {
            self.traded.instructions += 1;
            match self.quoter.latency {
                0 => self.arrive(target),
                latency => self.in_flight = Some((now + latency, target)),
            }
        }
    }
}

/// Simulates one day of one symbol. `rows` are all of the symbol's, in order of time. `is_on`
/// says whether trading is on just after a time, and can change only at `edges`.
pub fn simulate(
    rows: &[&Row],
    day: i64,
    (quoter, terms): (&Quoter, &Obligation),
    edges: &[i64],
    is_on: impl Fn(i64) -> bool,
) -> Traded {
    let mut book = Book::default();
    for earlier in
        rows.chunk_by(|a, b| a.time / DAY == b.time / DAY).filter(|it| it[0].time / DAY < day)
    {
        earlier.iter().for_each(|row| _ = book.apply(row));
        book.orders.retain(|order| order.gtc);
    }
    let mut venue = Venue {
        quoter,
        terms,
        queue: book.orders.iter().map(|it| it.id.clone()).collect(),
        book,
        new_in_queue: Vec::new(),
        own: [None; 2],
        in_flight: None,
        anchor: None,
        unanswered: None,
        doubled_reference: None,
        traded: Traded::default(),
    };
    venue.take_reference();
    let today: Vec<_> = rows.iter().copied().filter(|row| row.time / DAY == day).collect();
    let (mut now, mut was_on, mut mark) = (i64::MIN, false, 0);
    loop {
        let timers =
            [venue.in_flight.map(|it| it.0), venue.unanswered.map(|it| it + quoter.refill)];
        let times = today
            .iter()
            .map(|row| row.time)
            .chain(edges.iter().copied())
            .chain(timers.into_iter().flatten());
        let Some(next) = times.filter(|&time| time > now).min() else { break };
        now = next;
        if was_on && !is_on(now) {
            (venue.own, venue.in_flight, venue.anchor, venue.unanswered) =
                ([None; 2], None, None, None);
            mark = venue.doubled_reference.unwrap_or(0);
        }
        was_on = is_on(now);
        venue.new_in_queue.clear();
        venue.apply(&today.iter().copied().filter(|row| row.time == now).collect::<Vec<_>>(), now);
        venue.take_reference();
        if let Some((_, quote)) = venue.in_flight.take_if(|it| it.0 == now) {
            venue.arrive(quote);
        }
        if was_on {
            venue.look(now);
        }
    }
    let position = venue.traded.bought - venue.traded.sold;
    Traded { gain: venue.traded.gain + position * i128::from(mark), ..venue.traded }
}
