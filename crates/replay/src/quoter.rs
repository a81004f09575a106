//! The hot path: from a segment's lanes to each move of the firm quote.

use firmquote_book::vector::Instructions;
use firmquote_book::{Firm, Ladder, Move, Rungs};
use firmquote_codec::{Lane, Part, Prices, Result, Segment, with_words};
use firmquote_model::{Quantity, Timestamp};
use firmquote_rules::{Accounts, Terms, VolumeBasis};

use crate::RowRef;
use crate::quote::Quote;

/// Lanes are numbered below this.
const LANES: usize = 64;

/// Whatever follows the firm quote through a session.
pub(crate) trait Observer {
    /// From `time` on, the quote is this. `row` changed it, unless it was carried in.
    fn quote(&mut self, time: Timestamp, quote: Quote, row: Option<RowRef>);
}

/// A lane that holds some of the accounts' rows.
struct Picked<'a> {
    number: u8,
    lane: Lane<'a>,
    /// Where its rows begin among those of all picked lanes.
    first: usize,
}

/// The memory that a replay needs, kept from one session to the next.
#[derive(Default)]
pub(crate) struct Quoter {
    ladder: Ladder,
    /// The rung that each row leaves, and the one it joins.
    rungs: [Vec<u32>; 2],
    /// The lane of each picked row, in order of time.
    order: Vec<u8>,
    moves: Vec<Move>,
}

impl Quoter {
    /// Tells `observer` of every move of the quote that `accounts` make under `terms`.
    pub(crate) fn replay(
        &mut self,
        segment: &Segment<'_>,
        accounts: &Accounts,
        terms: &Terms,
        observer: &mut impl Observer,
    ) -> Result<()> {
        let own: Vec<_> = segment
            .head
            .accounts
            .iter()
            .map(|it| it.had_orders && accounts.contains(it.name))
            .collect();
        let everyone = *accounts == Accounts::Any;
        for (number, part) in (0..).zip(segment.parts()) {
            let lanes = pick_lanes(&part, &own)?;
            if lanes.is_empty() {
                continue;
            }
            let prices = part.prices()?;
            let rungs = Rungs { bids: prices.bids(), above_zero: prices.above_zero() };
            let order = if lanes.len() > 1 { part.order()? } else { Default::default() };
            Instructions::best().run(
                #[inline(always)]
                || {
                    self.ladder.reset(&rungs);
                    for picked in &lanes {
                        self.place(picked, &rungs, terms, (!everyone).then_some(&own));
                    }
                    let (bid, ask) = self.ladder.best();
                    if number == 0 {
                        observer.quote(part.head.start, quote(&prices, &rungs, bid, ask), None);
                    }
                    self.climb(&lanes, &order, lanes.len() == part.head.lanes.len());
                    for &Move { row, bid, ask } in &self.moves {
                        let picked =
                            &lanes[lanes.partition_point(|it| it.first <= row as usize) - 1];
                        let row = row - picked.first as u32;
                        let at = RowRef { part: number, lane: picked.number, row };
                        observer.quote(
                            picked.lane.time(row as usize),
                            quote(&prices, &rungs, bid, ask),
                            Some(at),
                        );
                    }
                },
            );
        }
        Ok(())
    }

    /// Works out the rungs of a lane's rows, and puts its carried orders on the ladder.
    #[inline(always)]
    fn place(
        &mut self,
        picked: &Picked<'_>,
        rungs: &Rungs,
        terms: &Terms,
        own: Option<&Vec<bool>>,
    ) {
        let (lane, min_volume) = (&picked.lane, terms.min_volume);
        let rows = picked.first..picked.first + lane.head.rows as usize;
        for (end, placed) in self.rungs.iter_mut().enumerate() {
            placed.resize(placed.len().max(rows.end), 0);
            let placed = &mut placed[rows.clone()];
            let (levels, volumes) = (&lane.levels[end], &lane.volumes[end]);
            with_words!(levels, |levels| with_words!(volumes, |volumes| place(
                levels, volumes, rungs, min_volume, placed
            )));
            if terms.volume_basis == VolumeBasis::Total {
                for (row, hidden) in lane.hidden().filter(|(row, _)| *row < rows.len()) {
                    let total = volumes.get(row).saturating_add(hidden[end]);
                    placed[row] = rungs.of(row, levels.get(row) as u32, total >= min_volume);
                }
            }
            if let (Some(accounts), Some(own)) = (&lane.accounts, own) {
                with_words!(accounts, |accounts| keep_own(accounts, own, placed));
            }
        }
        self.ladder.load(&self.rungs[1][rows][..lane.head.carried as usize]);
    }

    /// Runs the lanes' rows over the ladder in order of time.
    #[inline(always)]
    fn climb(&mut self, lanes: &[Picked<'_>], order: &[u8], every_lane: bool) {
        self.moves.clear();
        let end = lanes.last().map_or(0, |last| last.first + last.lane.head.rows as usize);
        let (leaves, joins) = (&self.rungs[0][..end], &self.rungs[1][..end]);
        if let [only] = lanes {
            let first = only.lane.head.carried;
            let rows = (first..).zip(leaves[first as usize..].iter().zip(&joins[first as usize..]));
            return self.ladder.replay(
                rows.map(|(row, (&leaves, &joins))| (row, leaves, joins)),
                &mut self.moves,
            );
        }
        let mut next = [u32::MAX; LANES];
        for picked in lanes {
            next[usize::from(picked.number)] = picked.first as u32 + picked.lane.head.carried;
        }
        if !every_lane {
            pick_rows(order, lanes, &mut self.order);
        }
        let rows = if every_lane { order } else { &self.order }.iter().map_while(|&lane| {
            let next = &mut next[usize::from(lane) % LANES];
            let row = *next;
            let change = (row, *leaves.get(row as usize)?, *joins.get(row as usize)?);
            *next += 1;
            Some(change)
        });
        self.ladder.replay(rows, &mut self.moves);
    }
}

/// Reads the lanes that hold rows of the accounts marked in `own`, and no others.
fn pick_lanes<'a>(part: &Part<'a>, own: &[bool]) -> Result<Vec<Picked<'a>>> {
    let is_own = |account: u32| own.get(account as usize) == Some(&true);
    let with_a_lane =
        part.head.lanes.iter().filter(|lane| lane.account.is_some_and(is_own)).count();
    let some_share = with_a_lane < own.iter().filter(|&&own| own).count();
    let (mut picked, mut first) = (Vec::new(), 0);
    for (number, &head) in part.head.lanes.iter().enumerate() {
        if head.account.map_or(some_share, is_own) {
            picked.push(Picked { number: number as u8, lane: part.lane(head)?, first });
            first += head.rows as usize;
        }
    }
    Ok(picked)
}

/// Compares volumes in their own width, which keeps the vectors full.
#[inline(always)]
fn place<L, V>(levels: &[L], volumes: &[V], rungs: &Rungs, min_volume: Quantity, placed: &mut [u32])
where
    L: Copy + Into<u64>,
    V: Copy + Default + Ord + TryFrom<u64>,
{
    let least = V::try_from(min_volume).ok();
    let (reachable, least) = (least.is_some(), least.unwrap_or_default());
    for (row, ((rung, &level), &volume)) in placed.iter_mut().zip(levels).zip(volumes).enumerate() {
        *rung = rungs.of(row, level.into() as u32, reachable & (volume >= least));
    }
}

/// Sends other accounts' rows in the shared lane to the bins.
#[inline(always)]
fn keep_own<A: Copy + Into<u64>>(accounts: &[A], own: &[bool], placed: &mut [u32]) {
    for (row, (rung, &account)) in placed.iter_mut().zip(accounts).enumerate() {
        *rung =
            if own.get(account.into() as usize) == Some(&true) { *rung } else { Rungs::bin(row) };
    }
}

/// Keeps the entries of `order` that are picked lanes, comparing a vector of them at a time.
#[inline(always)]
fn pick_rows(order: &[u8], lanes: &[Picked<'_>], kept: &mut Vec<u8>) {
    kept.clear();
    let (groups, rest) = order.as_chunks::<64>();
    for group in groups {
        let mut found = 0u64;
        for picked in lanes {
            for (i, &lane) in group.iter().enumerate() {
                found |= u64::from(lane == picked.number) << i;
            }
        }
        while found != 0 {
            kept.push(group[found.trailing_zeros() as usize]);
            found &= found - 1;
        }
    }
    kept.extend(rest.iter().filter(|&&lane| lanes.iter().any(|picked| picked.number == lane)));
}

#[inline(always)]
fn quote(prices: &Prices<'_>, rungs: &Rungs, bid: u32, ask: u32) -> Quote {
    let priced = |firm, price: fn(&Prices<'_>, u32) -> _| match firm {
        Firm::At(level) => Firm::At(price(prices, level)),
        Firm::Undersized => Firm::Undersized,
        Firm::Absent => Firm::Absent,
    };
    Quote {
        bid: priced(rungs.bid(bid), |it, level| it.bid(level)),
        ask: priced(rungs.ask(ask), |it, level| it.ask(level)),
    }
}
