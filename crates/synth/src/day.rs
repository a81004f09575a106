//! One trading day: phases, the maker's turns and the crowd's, in an exact number of events.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use fastrand::Rng;
use firmquote_model::{
    Date, EVERY_SYMBOL, Event, Kind, MINUTE_NS, SECOND_NS, TimeInForce, Timestamp,
};

use crate::Venue;
use crate::crowd::Crowd;
use crate::maker::Maker;
use crate::market::{Listing, Market};
use crate::orders::{Orders, Turn};

/// The market's phases, and one order.
pub(crate) const LEAST_EVENTS: u64 = 5;

pub(crate) struct Symbol<'a> {
    listing: &'a Listing,
    orders: Orders,
    crowd: Crowd<'a>,
    maker: Maker<'a>,
    /// In an auction of its own, or halted.
    paused: bool,
    /// The maker has noticed something, and its turn is on the agenda.
    alerted: bool,
}

impl<'a> Symbol<'a> {
    pub(crate) fn new(market: &'a Market, listing: &'a Listing, events_a_weight: u64) -> Self {
        Self {
            listing,
            orders: Orders {
                live: Default::default(),
                tick: listing.tick,
                prices_fills: market.venue == Venue::Bucharest,
            },
            crowd: Crowd::new(market, listing, events_a_weight * listing.weight),
            maker: Maker::new(listing),
            paused: false,
            alerted: false,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Item {
    /// For one symbol, or for all.
    Status(Option<usize>, Kind),
    MakersTurn(usize),
}

type Agenda = BinaryHeap<Reverse<(Timestamp, Item)>>;

/// Everything that happens at a set time, and the span in which the crowd is about.
fn agenda(
    venue: Venue,
    date: Date,
    events: u64,
    symbols: &mut [Symbol<'_>],
    turn: &mut Turn<'_>,
) -> (Agenda, Range<Timestamp>) {
    let (zone, (open, close)) = (venue.zone(), venue.hours());
    let session = zone.scheduled(date, open)..zone.scheduled(date, close);
    let early = session.start + -15 * MINUTE_NS;
    let in_bucharest = venue == Venue::Bucharest;
    let mut delay = || turn.rng.i64(0..30 * SECOND_NS);
    let phases = match venue {
        Venue::Bucharest => vec![
            (early, Kind::Auction),
            (session.start + delay(), Kind::Open),
            (session.end, Kind::Auction),
            (session.end + 5 * MINUTE_NS + delay(), Kind::Close),
        ],
        Venue::Nasdaq => vec![(session.start, Kind::Open), (session.end, Kind::Close)],
    };
    let mut items: Vec<_> =
        phases.into_iter().map(|(time, kind)| (time, Item::Status(None, kind))).collect();
    let can_spare_events = events > 20 * symbols.len() as u64;
    for (at, symbol) in symbols.iter_mut().enumerate() {
        symbol.orders.live.retain(|_, order| order.time_in_force == TimeInForce::Gtc);
        symbol.crowd.forget_dead_orders(&symbol.orders);
        symbol.alerted = true;
        let arrival = early + turn.rng.i64(1..10 * MINUTE_NS);
        let turns =
            symbol.maker.plan_day(turn, date, &session, in_bucharest).into_iter().chain([arrival]);
        items.extend(turns.map(|time| (time, Item::MakersTurn(at))));
        if can_spare_events && turn.one_in(12) {
            let (pause, length_ns) = match in_bucharest && turn.rng.bool() {
                true => ([Kind::Auction, Kind::Open], 5 * MINUTE_NS),
                false => ([Kind::Halt, Kind::Resume], turn.rng.i64(10 * MINUTE_NS..90 * MINUTE_NS)),
            };
            let start =
                session.start + turn.rng.i64(MINUTE_NS..session.end - session.start - length_ns);
            items.extend([
                (start, Item::Status(Some(at), pause[0])),
                (start + length_ns, Item::Status(Some(at), pause[1])),
            ]);
        }
    }
    (items.into_iter().map(Reverse).collect(), early..session.end)
}

pub(crate) fn run<E>(
    venue: Venue,
    date: Date,
    events: u64,
    symbols: &mut [Symbol<'_>],
    rng: &mut Rng,
    ids: &mut u64,
    emit: &mut impl FnMut(&str, &Event<'_>) -> Result<(), E>,
) -> Result<(), E> {
    let mut turn = Turn { time: Timestamp::default(), rng, ids };
    let (mut agenda, about) = agenda(venue, date, events, symbols, &mut turn);
    let statuses = agenda.iter().filter(|item| matches!(item.0.1, Item::Status(..))).count();
    let mut left = events - statuses as u64;
    let add_weight = |sum: &mut u64, symbol: &Symbol<'_>| {
        *sum += symbol.listing.weight;
        Some(*sum)
    };
    let weights: Vec<_> = symbols.iter().scan(0, add_weight).collect();
    let (mut crowds_turn, mut is_open) = (about.start + 10 * MINUTE_NS, false);
    loop {
        let is_due = agenda.peek().is_some_and(|next| left == 0 || next.0.0 <= crowds_turn);
        if !is_due && left == 0 {
            return Ok(());
        }
        let item = is_due.then(|| agenda.pop()).flatten().map(|next| next.0);
        turn.time = item.map_or(crowds_turn, |(time, _)| time);
        let (at, event) = match item.map(|(_, item)| item) {
            Some(Item::Status(at, kind)) => {
                match at {
                    Some(at) => symbols[at].paused = matches!(kind, Kind::Auction | Kind::Halt),
                    None => is_open = kind == Kind::Open,
                }
                emit(
                    at.map_or(EVERY_SYMBOL, |at| &symbols[at].listing.name),
                    &Event::bare(turn.time, kind),
                )?;
                continue;
            }
            Some(Item::MakersTurn(_)) if left == 0 => continue,
            Some(Item::MakersTurn(at)) => {
                let symbol = &mut symbols[at];
                let event = symbol.maker.act(&mut turn, symbol.crowd.mid, &mut symbol.orders);
                symbol.alerted = event.is_some();
                let Some(event) = event else { continue };
                agenda.push(Reverse((
                    turn.time + turn.rng.i64(20_000..400_000),
                    Item::MakersTurn(at),
                )));
                (at, event)
            }
            None => {
                let drawn = turn.rng.u64(..weights[weights.len() - 1]);
                let at = weights.partition_point(|&sum| sum <= drawn);
                let symbol = &mut symbols[at];
                let exposed = symbol.maker.quote[turn.rng.usize(..2)]
                    .filter(|&key| symbol.orders.quantity(key) > 0);
                let event = symbol.crowd.act(
                    &mut turn,
                    &mut symbol.orders,
                    is_open && !symbol.paused,
                    exposed,
                );
                if !symbol.alerted
                    && event.kind != Kind::Cancel
                    && symbol.maker.is_stale(turn.time, symbol.crowd.mid, &symbol.orders)
                {
                    // From a millisecond to half a minute, most often short.
                    let slowest_ns = (30 * SECOND_NS) >> turn.rng.u32(..12);
                    agenda.push(Reverse((
                        turn.time + turn.rng.i64(1_000_000..slowest_ns),
                        Item::MakersTurn(at),
                    )));
                    symbol.alerted = true;
                }
                let pace_ns = (about.end - crowds_turn) / left as i64;
                crowds_turn = (crowds_turn + turn.rng.i64(0..=2 * pace_ns)).min(about.end + -1);
                (at, event)
            }
        };
        left -= 1;
        emit(&symbols[at].listing.name, &event)?;
    }
}
