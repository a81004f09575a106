//! Cutting a session's rows into steps, at each move of the others' best prices.

use std::sync::OnceLock;

use firmquote_codec::{self as codec, Prices, with_words};
use firmquote_model::{Side, Timestamp};
use firmquote_replay::internal::{Best, MarketMove};

use super::log::{Log, OpenPart};
use super::touches::Touch;
use crate::exact::Fraction;

/// A step ends once it has so many rows, since a quoter that it reaches must search them.
const STEP_ROWS: usize = 48;

/// The lowest price at which a simulated bid may trade, and the highest at which an ask may.
pub(super) type Reach = [i64; 2];

const NO_REACH: Reach = [i64::MAX, i64::MIN];

/// Some instants in a row, of which only the last may move the others' best prices. A quoter that
/// lies beyond their reach passes over them at once.
#[derive(Debug)]
pub(crate) struct Step {
    /// The time of the last of them.
    pub(crate) time: Timestamp,
    pub(super) reach: Reach,
    /// Twice the reference after them, or 0 if there has been none.
    pub(crate) doubled_reference: i64,
    /// The others' best displayed prices after them.
    pub(crate) best: Best,
    /// Where their rows end.
    pub(super) rows_end: usize,
    /// They are found when a quoter first comes within the step's reach.
    pub(super) touches: OnceLock<Box<[Touch]>>,
}

/// A session's steps. The memory is reused from session to session.
#[derive(Default)]
pub(super) struct Steps {
    pub(super) list: Vec<Step>,
    /// The reach of no row, then of a move to each of a part's levels, then of a fill at each.
    reaches: Vec<Reach>,
    /// For each place in that part, the index of its row's reach.
    reach_at: Vec<u32>,
}

impl Steps {
    /// `moves` are those of the others' best prices.
    #[inline(never)]
    pub(super) fn cut(
        &mut self,
        log: &Log<'_>,
        moves: &[MarketMove],
        widest_market: Fraction,
    ) -> codec::Result<()> {
        let (carried, mut moves) = moves.split_at(moves.partition_point(|it| it.row.is_none()));
        let mut best = carried.last().map(|it| it.best).unwrap_or_default();
        self.list.clear();
        self.list.reserve(moves.len() + log.places().len() / STEP_ROWS + 2);
        self.push(Timestamp(i64::MIN), NO_REACH, best, 0, widest_market);

        let mut reach = NO_REACH;
        // The step ends with the instant of this row.
        let mut due = STEP_ROWS;
        for (number, part) in (0..).zip(&log.parts) {
            self.list_reaches(part);
            let place_of_first = |moves: &[MarketMove]| {
                let (in_part, lane, row) = moves.first()?.row?.position();
                let (_, first) = part.lanes.get(usize::from(lane)).filter(|_| in_part == number)?;
                Some(first + row)
            };
            let mut next_move = place_of_first(moves);
            for (at, &place) in part.rows.clone().zip(&log.places()[part.rows.clone()]) {
                let index = self.reach_at[place as usize];
                let [low, high] = self.reaches.get(index as usize).copied().unwrap_or(NO_REACH);
                reach = [reach[0].min(low), reach[1].max(high)];
                if Some(place) == next_move {
                    best = moves[0].best;
                    moves = &moves[1..];
                    next_move = place_of_first(moves);
                } else if at < due {
                    continue;
                }
                due = at;
                let time = log.time_going_forward(at);
                if at + 1 == log.places().len() || log.time_going_forward(at + 1) > time {
                    if self.list.last().is_some_and(|last| last.time >= time) {
                        return Err(codec::Error::Malformed("events are out of order"));
                    }
                    self.push(time, reach, best, at + 1, widest_market);
                    reach = NO_REACH;
                    due = at + STEP_ROWS;
                }
            }
        }
        self.push(Timestamp(i64::MAX), reach, best, log.places().len(), widest_market);
        Ok(())
    }

    #[inline(always)]
    fn push(
        &mut self,
        time: Timestamp,
        reach: Reach,
        best: Best,
        rows_end: usize,
        widest_market: Fraction,
    ) {
        let last_reference = self.list.last().map_or(0, |last| last.doubled_reference);
        let doubled_reference = doubled_mid(best, widest_market).unwrap_or(last_reference);
        let touches = OnceLock::new();
        self.list.push(Step { time, reach, doubled_reference, best, rows_end, touches });
    }

    #[inline(never)]
    fn list_reaches(&mut self, part: &OpenPart<'_>) {
        self.reaches.clear();
        self.reaches.push(NO_REACH);
        self.reaches.extend(level_reaches(&part.prices, Side::Sell));
        self.reaches.extend(level_reaches(&part.prices, Side::Buy));
        self.reach_at.clear();
        for (lane, first) in &part.lanes {
            let [before, after] = &lane.levels;
            with_words!(before, |before| with_words!(after, |after| {
                self.reach_at.extend(levels_moved_to(before, after));
            }));
            for (row, ..) in lane.fills() {
                let level = before.get(row) as u32;
                if level != 0 {
                    self.reach_at[*first as usize + row] = part.prices.levels().wrapping_add(level);
                }
            }
        }
    }
}

/// The reach at each level, if the levels on the side `toward_bid` may trade with a simulated bid.
/// A move toward the other side touches that side, and a fill touches its own.
fn level_reaches(prices: &Prices<'_>, toward_bid: Side) -> impl Iterator<Item = Reach> {
    let levels = (1..=prices.levels()).filter_map(|level| prices.get(level.into()));
    levels.map(move |(side, price)| match side == toward_bid {
        true => [price.0, i64::MIN],
        false => [i64::MAX, price.0],
    })
}

/// The level that each row's order moves to, or 0 if it stays or ends.
#[inline(always)]
fn levels_moved_to(
    before: &[impl Copy + Into<u64>],
    after: &[impl Copy + Into<u64>],
) -> impl Iterator<Item = u32> {
    before.iter().zip(after).map(|(&before, &after)| {
        let after = after.into() as u32;
        if before.into() as u32 == after { 0 } else { after }
    })
}

/// Twice the mid price, if the market gives a reference.
#[inline(always)]
fn doubled_mid(best: Best, widest_market: Fraction) -> Option<i64> {
    let (bid, ask) = best.on(Side::Buy).zip(best.on(Side::Sell))?;
    let gives_reference = bid < ask && widest_market.covers(ask.0 - bid.0, bid.0);
    gives_reference.then(|| bid.0.saturating_add(ask.0))
}
