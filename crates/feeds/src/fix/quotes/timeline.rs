//! The order in which one session's messages about one symbol's quotes apply.
//!
//! A request that needs no answer is timed by the firm's clock, and all else by the venue's. Where
//! the log shows which of two messages came first, that outranks the clocks.

use firmquote_model::{Price, SECOND_NS, Side, Timestamp};

use crate::fix::dispatch::{Dispatch, Scope};
use crate::fix::fields::MOST_DRIFT_NS;
use crate::fix::known_orders::Clock;
use crate::reports::{Body, Effect, Item, Name, SideChange, short_digest};

/// How long a request may be on its way while the venue still reports on the quote before it.
const IN_FLIGHT_NS: i64 = SECOND_NS;
/// A request and a report that are closer than this may have crossed.
pub(super) const RACE_NS: i64 = SECOND_NS / 10;
const CROSSED: &str = "a quote that needs no answer and a report on it cross, and the log does not say which came first";

/// What the log says of where a message of the venue belongs among the firm's.
#[derive(Clone)]
pub(super) enum Cause {
    /// It answers the request with this sequence.
    Request(u64),
    /// It gives these ids, which may be those of a quote.
    Ids(Vec<Name>),
    /// Protection has removed the quotes, and any that is on its way will be rejected.
    Protection,
}

/// A request that took effect at once.
struct Sent {
    sequence: u64,
    time: Timestamp,
    /// Digests of its ids.
    ids: [Option<u64>; 2],
    /// The sides that it changes, and the prices that it gives them.
    sides: [bool; 2],
    prices: [Option<Price>; 2],
}

impl Sent {
    fn of(item: &Item) -> Self {
        let (sides, prices) = terms(item);
        let ids = if let Body::Quote(quote) = &item.body { &quote.ids[..] } else { &[] };
        let ids = [0, 1].map(|at| ids.get(at).map(short_digest));
        Self { sequence: item.rank().1, time: item.time, ids, sides, prices }
    }

    fn changes(&self, sides: [bool; 2]) -> bool {
        (0..2).any(|at| sides[at] && self.sides[at])
    }

    /// Whether it matters which of the two goes first.
    fn is_at_odds(&self, other: &Self) -> bool {
        (0..2).any(|at| self.sides[at] && other.sides[at] && self.prices[at] != other.prices[at])
    }
}

/// The sides that an item changes, and the prices that it gives them.
fn terms(item: &Item) -> ([bool; 2], [Option<Price>; 2]) {
    let only =
        |side: Option<Side>| [Side::Buy, Side::Sell].map(|it| side.is_none_or(|side| side == it));
    match &item.body {
        Body::Quote(quote) => {
            let price =
                |it: &SideChange| if let SideChange::Set(price, _) = it { *price } else { None };
            let sides = quote.sides.each_ref();
            (sides.map(|it| *it != SideChange::Keep), sides.map(price))
        }
        Body::Action(action) if action.effect == Effect::End => (only(action.side), [None; 2]),
        Body::Order(report) => (only(report.state.side), [None; 2]),
        _ => ([false; 2], [None; 2]),
    }
}

#[derive(Default)]
pub(super) struct Timeline {
    firms_clock: Option<Clock>,
    venues_clock: Option<Clock>,
    /// In the order of their sending.
    sent: Vec<Sent>,
    /// The time of the venue's latest item.
    reported: Timestamp,
    /// The venue's latest item that names no request, and its lane.
    unasked: Option<(Sent, usize)>,
}

impl Timeline {
    /// The time of the latest item.
    pub(super) fn latest(&self) -> Timestamp {
        self.sent.last().map_or(self.reported, |sent| sent.time.max(self.reported))
    }

    /// Times a request that takes effect at once.
    pub(super) fn place_request(&mut self, item: &mut Item, to: &mut Dispatch<'_>) {
        // The firm had the venue's latest message when it sent this one, unless this is a resend.
        if to.standing.goes_before.is_none() && self.reported - item.time <= MOST_DRIFT_NS {
            item.time = item.time.max(self.reported);
        }
        self.firms_clock = Some(Clock::keep_order(self.firms_clock, item, to));
        let this = Sent::of(item);
        if self.unasked.as_ref().is_some_and(|(unasked, lane)| {
            *lane != to.lane
                && (this.time - unasked.time).abs() < RACE_NS
                && this.is_at_odds(unasked)
        }) {
            doubt(item, to);
        }
        let at = self.sent.partition_point(|other| other.sequence <= this.sequence);
        self.sent.insert(at, this);
    }

    /// Times a message of the venue.
    pub(super) fn place_report(&mut self, item: &mut Item, cause: &Cause, to: &mut Dispatch<'_>) {
        let this = Sent::of(item);
        let earlier = match cause {
            Cause::Request(sequence) => {
                Some(self.sent.partition_point(|it| it.sequence <= *sequence))
            }
            Cause::Ids(ids) => self.named(ids, &this).map(|at| at + 1),
            Cause::Protection => Some(self.sent.len()),
        };
        let (before, after) = earlier.map_or((&[][..], &[][..]), |at| self.sent.split_at(at));
        if let Some(last) = before.last().filter(|last| last.time - item.time <= MOST_DRIFT_NS) {
            item.time = item.time.max(last.time);
        }
        self.venues_clock = Some(Clock::keep_order(self.venues_clock, item, to));
        let mut overtaken = after.iter().take_while(|next| next.time <= item.time);
        if let Some(next) = overtaken.find(|next| next.changes(this.sides)) {
            item.time = next.time;
            item.sequence = Some(next.sequence.saturating_sub(1));
        }
        self.reported = self.reported.max(item.time);
        // A fill that names no quote is checked against the one that rests.
        if earlier.is_none() && !matches!(item.body, Body::Order(_)) {
            let mut near = self.sent.iter().rev().take_while(|it| item.time - it.time < RACE_NS);
            if near.any(|it| it.time - item.time < RACE_NS && it.is_at_odds(&this)) {
                doubt(item, to);
            }
            self.unasked = Some((this, to.lane));
        }
    }

    /// The index of the request that a report names, if no other has replaced it long before.
    fn named(&self, ids: &[Name], report: &Sent) -> Option<usize> {
        let id = short_digest(ids.first()?);
        for (at, sent) in self.sent.iter().enumerate().rev() {
            if sent.ids.contains(&Some(id)) {
                return Some(at);
            }
            let age_ns = report.time - sent.time;
            if age_ns > MOST_DRIFT_NS || age_ns > IN_FLIGHT_NS && sent.changes(report.sides) {
                break;
            }
        }
        None
    }
}

fn doubt(item: &Item, to: &mut Dispatch<'_>) {
    to.unread(&Scope { symbol: Some(item.symbol.clone()), account: None }, CROSSED);
}
