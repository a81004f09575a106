//! The market maker: it keeps a quote around the price, except in its lapses.

use std::ops::Range;

use firmquote_model::{Date, Event, MINUTE_NS, Quantity, SECOND_NS, Side, TimeInForce, Timestamp};

use crate::orders::{Key, Order, Orders, Turn, behind};
use crate::setting::Listing;

const ACCOUNT: &str = "MM1";

/// The three ways to fail.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Lapse {
    Away,
    Small,
    Wide,
}

pub(crate) struct Maker<'a> {
    listing: &'a Listing,
    /// The maker's bid and its ask, which may have been traded away.
    pub(crate) quote: [Option<Key>; 2],
    min_volume: Quantity,
    /// Today's volume and spread, as percentages of what the terms allow.
    volume_pct: u64,
    spread_pct: i64,
    time_in_force: TimeInForce,
    lapses: Vec<(Range<Timestamp>, Lapse)>,
    /// The price that the maker last quoted around.
    centre: i64,
}

impl<'a> Maker<'a> {
    pub(crate) fn new(listing: &'a Listing) -> Self {
        Self {
            listing,
            quote: [None; 2],
            min_volume: 0,
            volume_pct: 0,
            spread_pct: 0,
            time_in_force: TimeInForce::Day,
            lapses: Vec::new(),
            centre: listing.price,
        }
    }

    /// Settles the day's habits, and returns the times at which the day's lapses begin and end.
    pub(crate) fn plan_day(
        &mut self,
        turn: &mut Turn<'_>,
        date: Date,
        session: &Range<Timestamp>,
        overnight: bool,
    ) -> Vec<Timestamp> {
        let in_force = self.listing.min_volume.iter().rfind(|(from, _)| *from <= date);
        self.min_volume = in_force.map_or(0, |&(_, volume)| volume);
        self.volume_pct = 100 + 10 * turn.rng.u64(..9);
        self.spread_pct = turn.rng.i64(45..=100);
        self.time_in_force =
            if overnight && turn.one_in(4) { TimeInForce::Gtc } else { TimeInForce::Day };
        self.lapses.clear();
        let bad_day = turn.one_in(11);
        for number in 0..turn.rng.u32(..4) + u32::from(bad_day) {
            let lengths = if bad_day && number == 0 {
                35 * MINUTE_NS..130 * MINUTE_NS
            } else {
                10 * SECOND_NS..9 * MINUTE_NS
            };
            let start = Timestamp(turn.rng.i64(session.start.0..session.end.0));
            let lapse = [Lapse::Away, Lapse::Small, Lapse::Wide][turn.rng.usize(..3)];
            self.lapses.push((start..start + turn.rng.i64(lengths), lapse));
        }
        self.lapses.iter().flat_map(|(span, _)| [span.start, span.end]).collect()
    }

    /// The whole spread to quote, in ticks, and the volume; `None` while the maker is away.
    fn intent(&self, time: Timestamp) -> Option<(i64, Quantity)> {
        let lapse =
            self.lapses.iter().find(|(span, _)| span.contains(&time)).map(|&(_, lapse)| lapse);
        let bp = self.listing.max_spread_bp;
        // The spread is measured over the bid, which lies below the centre.
        let allowed = self.centre * bp / (10_000 + bp);
        let spread = if lapse == Some(Lapse::Wide) {
            allowed * 3 / 2 + 1
        } else {
            allowed * self.spread_pct / 100
        };
        let volume_pct = if lapse == Some(Lapse::Small) { 60 } else { self.volume_pct };
        (lapse != Some(Lapse::Away)).then_some((spread.max(1), self.min_volume * volume_pct / 100))
    }

    /// Whether a trade or the price has left the maker's quote in need of work.
    pub(crate) fn is_stale(&self, time: Timestamp, mid: i64, orders: &Orders) -> bool {
        self.intent(time).is_some_and(|(spread, volume)| {
            let is_short = |key: &Option<Key>| {
                key.is_none_or(|key| orders.quantity(key) < volume.min(self.min_volume))
            };
            (mid - self.centre).abs() > spread / 4 || self.quote.iter().any(is_short)
        })
    }

    /// The next step toward the quote that the maker wants, or `None` if that quote is in place.
    pub(crate) fn act(
        &mut self,
        turn: &mut Turn<'_>,
        mid: i64,
        orders: &mut Orders,
    ) -> Option<Event<'static>> {
        self.centre = mid;
        let intent = self.intent(turn.time);
        for side in [Side::Buy, Side::Sell] {
            let own = &mut self.quote[side as usize];
            let resting = own.filter(|&key| orders.quantity(key) > 0);
            let Some((spread, quantity)) = intent else {
                match resting {
                    Some(key) => return Some(orders.cancel(turn.time, key)),
                    None => continue,
                }
            };
            let price = behind(side, mid, (spread - 1 + side as i64) / 2);
            if resting.is_some_and(|key| key.ticks() == price && orders.quantity(key) == quantity) {
                continue;
            }
            let new = turn.key(side, price);
            *own = Some(new);
            return Some(match resting {
                Some(old) => orders.modify(turn.time, old, new, quantity),
                None => orders.add(
                    turn.time,
                    new,
                    Order { quantity, time_in_force: self.time_in_force },
                    ACCOUNT,
                ),
            });
        }
        None
    }
}
