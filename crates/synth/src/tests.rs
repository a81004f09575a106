//! The market, as a book that is rebuilt from its events shows it.

use std::collections::{BTreeMap, BTreeSet};

use firmquote_model::{
    Date, Event, HOUR_NS, Kind, MINUTE_NS, Price, Quantity, Side, TimeInForce, Timestamp,
};

use crate::setting::Listing;
use crate::{Market, Shape, Size, Venue};

/// An order's place in its side's queue: the price, negated for a bid, and its time of priority.
/// The event's number settles a tie.
type Place = (i64, Timestamp, u64);

struct Order {
    side: Side,
    price: Price,
    quantity: Quantity,
    time_in_force: TimeInForce,
    is_makers: bool,
    place: Place,
}

#[derive(Default)]
struct Book {
    orders: BTreeMap<String, Order>,
    queues: [BTreeSet<Place>; 2],
    events: u64,
}

impl Book {
    fn best(&self, side: Side) -> Option<i64> {
        self.queues[side as usize].first().map(|place| place.0.abs())
    }

    fn mid(&self) -> Option<f64> {
        Some((self.best(Side::Buy)? + self.best(Side::Sell)?) as f64 / 2.0)
    }

    fn expire_day_orders(&mut self) {
        self.orders.retain(|_, order| {
            let stays = order.time_in_force == TimeInForce::Gtc;
            if !stays {
                self.queues[order.side as usize].remove(&order.place);
            }
            stays
        });
    }

    fn apply(&mut self, event: &Event<'_>) -> Result<(), &'static str> {
        let Some(id) = event.order_id else { return Ok(()) };
        self.events += 1;
        let mut order = match event.kind {
            Kind::Add => Order {
                side: event.side.unwrap(),
                price: Price(0),
                quantity: 0,
                time_in_force: event.time_in_force,
                is_makers: event.account == "MM1",
                place: (0, event.time, 0),
            },
            _ => self.orders.remove(&id.to_string()).ok_or("an unknown order")?,
        };
        let queue = &mut self.queues[order.side as usize];
        if event.kind == Kind::Fill && queue.first() != Some(&order.place) {
            return Err("a fill out of turn");
        }
        queue.remove(&order.place);
        match event.kind {
            Kind::Add | Kind::Modify => {
                let (price, quantity) = (event.price.unwrap(), event.quantity.unwrap());
                let has_new_id = event.new_order_id.is_some_and(|new| new != id);
                if has_new_id || price != order.price || quantity > order.quantity {
                    let rank = if order.side == Side::Buy { -price.0 } else { price.0 };
                    order.place = (rank, event.time, self.events);
                }
                (order.price, order.quantity) = (price, quantity);
            }
            Kind::Cancel => order.quantity = 0,
            _ => {
                let left = order.quantity.checked_sub(event.quantity.unwrap());
                order.quantity = left.ok_or("an overfill")?;
            }
        }
        if order.quantity > 0 {
            queue.insert(order.place);
            self.orders.insert(event.new_order_id.unwrap_or(id).to_string(), order);
        }
        let crossed = self.best(Side::Sell).is_some_and(|ask| Some(ask) <= self.best(Side::Buy));
        if crossed { Err("a crossed book") } else { Ok(()) }
    }
}

/// Checks each event, and shows it to `see` with its symbol's book as it stood just before.
fn replay(
    market: &Market,
    mut see: impl FnMut(&str, &Event<'_>, &Book),
) -> Result<(), &'static str> {
    let mut now = Timestamp(0);
    let mut books = BTreeMap::<String, Book>::new();
    market.run(|symbol, event| {
        assert!(event.time >= now && event.check(symbol == "*").is_ok());
        if event.time - now > 10 * HOUR_NS {
            books.values_mut().for_each(Book::expire_day_orders);
        }
        now = event.time;
        let book = books.entry(symbol.to_owned()).or_default();
        see(symbol, event, book);
        book.apply(event)
    })
}

fn market(venue: Venue, shape: Shape, events: u64) -> Market {
    let size = Size { days: 3, symbols: 4, events };
    Market::new(venue, shape, size, "2023-03-01".parse().unwrap(), 1).unwrap()
}

fn demo() -> Market {
    let summer = Date::new(2022, 6, 2).unwrap().through(Date::new(2022, 8, 31).unwrap());
    let holidays = [Date::new(2022, 6, 13).unwrap(), Date::new(2022, 8, 15).unwrap()];
    Market::demo(summer.filter(|date| date.weekday() < 5 && !holidays.contains(date)).collect())
}

#[test]
fn every_shape_gives_its_count_in_order_fills_by_price_and_time_and_never_crosses() {
    for venue in [Venue::Bucharest, Venue::Nasdaq] {
        for shape in [Shape::Even, Shape::Skewed, Shape::Drifting, Shape::Stubs, Shape::Crowded] {
            for events in [15, 100, 30_000, 30_001] {
                let mut count = 0;
                let mut kinds = BTreeSet::new();
                let mut makers_fills = 0;
                let checked = replay(&market(venue, shape, events), |_, event, book| {
                    count += 1;
                    kinds.insert(event.kind);
                    makers_fills += u32::from(filled(event, book).is_some_and(|it| it.is_makers));
                });
                assert_eq!((checked, count), (Ok(()), events), "{venue:?}, {shape:?}");
                assert!(events < 1_000 || kinds.len() >= 7, "{kinds:?}");
                assert!(events < 1_000 || makers_fills > 0, "{venue:?}, {shape:?}");
            }
        }
    }
}

fn filled<'a>(event: &Event<'_>, book: &'a Book) -> Option<&'a Order> {
    book.orders.get(&event.order_id.filter(|_| event.kind == Kind::Fill)?.to_string())
}

/// One symbol's fills in one instant. Distances are from the mid before them, in the aggressor's
/// direction, and in halves of the maximum spread: a quote at the terms' limit rests at 1.
struct Sweep {
    /// Each fill's distance and quantity.
    fills: Vec<(f64, Quantity)>,
    /// The distance of the mid five minutes later.
    mid_move: f64,
}

impl Sweep {
    fn volume_beyond(&self, distance: f64) -> Quantity {
        self.fills.iter().filter(|fill| fill.0 >= distance).map(|fill| fill.1).sum()
    }
}

fn sweeps(market: &Market, listing: &Listing) -> Vec<Sweep> {
    let mut mids = Vec::new();
    let mut instants = BTreeMap::<(Timestamp, Side), (f64, Vec<(Price, Quantity)>)>::new();
    let checked = replay(market, |symbol, event, book| {
        let Some(mid) = book.mid().filter(|_| symbol == listing.name) else { return };
        mids.push((event.time, mid));
        if let Some(order) = filled(event, book) {
            let (_, fills) = instants.entry((event.time, order.side)).or_insert((mid, Vec::new()));
            fills.push((order.price, event.quantity.unwrap()));
        }
    });
    assert_eq!(checked, Ok(()));
    let measured = instants.into_iter().filter_map(|((time, side), (mid, fills))| {
        let direction = if side == Side::Sell { 1.0 } else { -1.0 };
        let half_spread = mid * listing.max_spread_bp as f64 / 20_000.0;
        let distance = |price: f64| direction * (price - mid) / half_spread;
        let later = mids.partition_point(|&(then, _)| then - time < 5 * MINUTE_NS);
        let &(_, later_mid) = mids.get(later).filter(|&&(then, _)| then - time < HOUR_NS)?;
        let fills = fills.iter().map(|&(price, quantity)| (distance(price.0 as f64), quantity));
        Some(Sweep { fills: fills.collect(), mid_move: distance(later_mid) })
    });
    measured.collect()
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The shares that a quote of `size` at `distance` would trade, and what it would earn on each.
fn quote(sweeps: &[Sweep], distance: f64, size: Quantity) -> (f64, f64) {
    let traded = |sweep: &Sweep| sweep.volume_beyond(distance).min(size) as f64;
    let shares: f64 = sweeps.iter().map(traded).sum();
    let earned: f64 = sweeps.iter().map(|it| traded(it) * (distance - it.mid_move)).sum();
    (shares, earned / shares)
}

#[test]
fn in_the_demo_a_tight_quote_trades_more_and_earns_less_on_each_share() {
    let demo = demo();
    for listing in &demo.listings {
        let sweeps = sweeps(&demo, listing);
        let (_, size) = listing.min_volume[0];
        let half_spread_bp = listing.max_spread_bp as f64 / 2.0;
        let move_bp = mean(sweeps.iter().map(|sweep| sweep.mid_move)) * half_spread_bp;
        let followed = mean(sweeps.iter().map(|sweep| f64::from(sweep.mid_move > 0.0)));
        let [tight, middling, wide] = [0.1, 0.5, 1.0].map(|at| quote(&sweeps, at, size));
        let (doubled_shares, _) = quote(&sweeps, 1.0, 2 * size);
        let deep = sweeps.iter().filter(|sweep| sweep.volume_beyond(1.0) > 0).count();
        let figures = format!(
            "{}: {} sweeps, {deep} deep; the mid follows {followed:.2} and moves {move_bp:.1} bp; \
             tight {tight:.3?}, middling {middling:.3?}, wide {wide:.3?}, doubled {doubled_shares}",
            listing.name,
            sweeps.len(),
        );
        println!("{figures}");
        assert!(move_bp > 3.0 && followed < 0.6, "{figures}");
        assert!(tight.0 > 2.0 * middling.0 && middling.0 > 2.0 * wide.0, "{figures}");
        assert!(tight.1 < 0.05 && tight.1 < middling.1 && middling.1 < wide.1, "{figures}");
        assert!(deep >= 20 && deep < sweeps.len() / 20, "{figures}");
        assert!(doubled_shares > 1.2 * wide.0, "size must matter at the limit: {figures}");
    }
}

#[test]
fn in_every_shape_a_sweep_would_fill_a_whole_quote_at_the_terms_limit() {
    for shape in [Shape::Even, Shape::Skewed, Shape::Drifting, Shape::Stubs, Shape::Crowded] {
        let market = market(Venue::Nasdaq, shape, 100_000);
        let is_reached = |listing: &Listing| {
            let (_, size) = listing.min_volume[0];
            sweeps(&market, listing).iter().any(|sweep| sweep.volume_beyond(1.0) >= size)
        };
        assert!(market.listings.iter().any(is_reached), "{shape:?}");
    }
}
