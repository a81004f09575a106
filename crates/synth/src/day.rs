//! One trading day: phases, the maker's turns and the crowd's, in an exact number of events.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::ops::Range;

use fastrand::Rng;
use firmquote_model::{
    Date, EVERY_SYMBOL, Event, Kind, MINUTE_NS, SECOND_NS, TimeInForce, Timestamp,
};

use crate::crowd::{Action, Crowd};
use crate::maker::Maker;
use crate::orders::{Orders, Turn};
use crate::setting::{Listing, Setting, Venue};

/// The fewest events in a day: the market's four phases, and one order.
pub(crate) const LEAST_EVENTS: u64 = 5;

pub(crate) struct Symbol<'a> {
    listing: &'a Listing,
    orders: Orders,
    crowd: Crowd<'a>,
    maker: Maker<'a>,
    /// Whether the symbol is in an auction of its own, or halted.
    paused: bool,
    /// Whether the maker has noticed something, so that its turn is on the agenda.
    alerted: bool,
}

impl<'a> Symbol<'a> {
    pub(crate) fn new(setting: &'a Setting, listing: &'a Listing, events_a_weight: u64) -> Self {
        Self {
            listing,
            orders: Orders {
                live: BTreeMap::new(),
                tick: listing.tick,
                prices_fills: setting.venue == Venue::Bucharest,
            },
            crowd: Crowd::new(setting, listing, events_a_weight * listing.weight),
            maker: Maker::new(listing),
            paused: false,
            alerted: false,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Item {
    /// A phase, halt or resume for the symbol with this index, or for all symbols.
    Status(Option<usize>, Kind),
    MakersTurn(usize),
}

/// What happens at set times, earliest first.
#[derive(Default)]
struct Agenda(BinaryHeap<Reverse<(Timestamp, Item)>>);

impl Agenda {
    fn add(&mut self, time: Timestamp, item: Item) {
        self.0.push(Reverse((time, item)));
    }

    fn next_time(&self) -> Option<Timestamp> {
        self.0.peek().map(|&Reverse((time, _))| time)
    }

    fn pop(&mut self) -> Option<(Timestamp, Item)> {
        self.0.pop().map(|Reverse(next)| next)
    }

    fn statuses(&self) -> usize {
        self.0.iter().filter(|Reverse((_, item))| matches!(item, Item::Status(..))).count()
    }
}

/// Returns the day's agenda, and the span in which the crowd is active.
fn plan(
    venue: Venue,
    date: Date,
    events: u64,
    symbols: &mut [Symbol<'_>],
    turn: &mut Turn<'_>,
) -> (Agenda, Range<Timestamp>) {
    let zone = venue.zone();
    let (open, close) = venue.hours();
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
    let mut agenda = Agenda::default();
    for (time, kind) in phases {
        agenda.add(time, Item::Status(None, kind));
    }
    let can_spare_events = events > 20 * symbols.len() as u64;
    for (at, symbol) in symbols.iter_mut().enumerate() {
        symbol.orders.live.retain(|_, order| order.time_in_force == TimeInForce::Gtc);
        symbol.crowd.forget_dead_orders(&symbol.orders);
        symbol.alerted = true;
        let arrival = early + turn.rng.i64(1..10 * MINUTE_NS);
        agenda.add(arrival, Item::MakersTurn(at));
        for time in symbol.maker.plan_day(turn, date, &session, in_bucharest) {
            agenda.add(time, Item::MakersTurn(at));
        }
        if can_spare_events && turn.one_in(12) {
            let is_auction = in_bucharest && turn.rng.bool();
            let [pause, resume] =
                if is_auction { [Kind::Auction, Kind::Open] } else { [Kind::Halt, Kind::Resume] };
            let length_ns = if is_auction {
                5 * MINUTE_NS
            } else {
                turn.rng.i64(10 * MINUTE_NS..90 * MINUTE_NS)
            };
            let start =
                session.start + turn.rng.i64(MINUTE_NS..session.end - session.start - length_ns);
            agenda.add(start, Item::Status(Some(at), pause));
            agenda.add(start + length_ns, Item::Status(Some(at), resume));
        }
    }
    (agenda, early..session.end)
}

/// Gives `emit` exactly `events` events on `date`, in order of time.
pub(crate) fn run<E>(
    venue: Venue,
    date: Date,
    events: u64,
    symbols: &mut [Symbol<'_>],
    rng: &mut Rng,
    ids: &mut u64,
    emit: &mut impl FnMut(&str, &Event<'_>) -> Result<(), E>,
) -> Result<(), E> {
    // The day's trading has its own draws, so a change to it moves no halt or lapse of a later day.
    let mut trading_rng = rng.fork();
    let mut turn = Turn { time: Timestamp::default(), rng, ids };
    let (mut agenda, active) = plan(venue, date, events, symbols, &mut turn);
    turn.rng = &mut trading_rng;
    let mut left = events - agenda.statuses() as u64;
    let mut total_weight = 0;
    let mut running_weights = Vec::new();
    for symbol in symbols.iter() {
        total_weight += symbol.listing.weight;
        running_weights.push(total_weight);
    }
    let mut crowds_turn = active.start + 10 * MINUTE_NS;
    let mut is_open = false;
    loop {
        let is_due = agenda.next_time().is_some_and(|time| left == 0 || time <= crowds_turn);
        if !is_due && left == 0 {
            return Ok(());
        }
        let due = if is_due { agenda.pop() } else { None };
        turn.time = due.map_or(crowds_turn, |(time, _)| time);
        match due.map(|(_, item)| item) {
            Some(Item::Status(at, kind)) => {
                match at {
                    Some(at) => symbols[at].paused = matches!(kind, Kind::Auction | Kind::Halt),
                    None => is_open = kind == Kind::Open,
                }
                emit(
                    at.map_or(EVERY_SYMBOL, |at| &symbols[at].listing.name),
                    &Event::bare(turn.time, kind),
                )?;
            }
            Some(Item::MakersTurn(_)) if left == 0 => {}
            Some(Item::MakersTurn(at)) => {
                let symbol = &mut symbols[at];
                let event = symbol.maker.act(&mut turn, symbol.crowd.mid, &mut symbol.orders);
                symbol.alerted = event.is_some();
                let Some(event) = event else { continue };
                agenda.add(turn.time + turn.rng.i64(20_000..400_000), Item::MakersTurn(at));
                left -= 1;
                emit(&symbol.listing.name, &event)?;
            }
            None => {
                let drawn = turn.rng.u64(..total_weight);
                let at = running_weights.partition_point(|&sum| sum <= drawn);
                let symbol = &mut symbols[at];
                let trading = is_open && !symbol.paused;
                let pace_ns = (active.end - crowds_turn) / left as i64;
                let action =
                    symbol.crowd.act(&mut turn, &mut symbol.orders, trading, symbol.maker.quote);
                let is_cancel =
                    matches!(&action, Action::Rest(event) if event.kind == Kind::Cancel);
                match action {
                    Action::Rest(event) => {
                        left -= 1;
                        emit(&symbol.listing.name, &event)?;
                    }
                    Action::Trade(mut aggressor) => {
                        while left > 0
                            && let Some(fill) = symbol.orders.fill(turn.time, &mut aggressor)
                        {
                            left -= 1;
                            emit(&symbol.listing.name, &fill)?;
                        }
                    }
                }
                if !symbol.alerted
                    && !is_cancel
                    && symbol.maker.is_stale(turn.time, symbol.crowd.mid, &symbol.orders)
                {
                    // The maker reacts in a millisecond to half a minute, most often quickly.
                    let slowest_ns = (30 * SECOND_NS) >> turn.rng.u32(..12);
                    let reaction_ns = turn.rng.i64(1_000_000..slowest_ns);
                    agenda.add(turn.time + reaction_ns, Item::MakersTurn(at));
                    symbol.alerted = true;
                }
                crowds_turn = (crowds_turn + turn.rng.i64(0..=2 * pace_ns)).min(active.end + -1);
            }
        }
    }
}
