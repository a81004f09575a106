//! The hot path: from a part's lanes to each move of the firm quote.

use firmquote_book::vector::Instructions;
use firmquote_book::{Ladder, Move, Rungs, Sizes};
use firmquote_codec::with_words;
use firmquote_model::{Quantity, Timestamp};

use crate::RowRef;
use crate::firm::lanes::{Lanes, Picked};
use crate::firm::quote::{Quote, Sieve};

/// Whatever follows the firm quote through a session.
pub(crate) trait Observer {
    /// Whether it looks at the quote's volumes, which take a second pass.
    fn needs_volumes(&self) -> bool;

    /// From `time` on, the quote is this. `row` changed it, unless it was carried in.
    fn quote(&mut self, time: Timestamp, quote: Quote, row: Option<RowRef>);
}

/// The memory that a replay needs, kept from one session to the next.
#[derive(Default)]
pub(crate) struct Quoter {
    ladder: Ladder,
    sizes: Sizes,
    /// The rung that each row leaves, and the one it joins.
    rungs: [Vec<u32>; 2],
    /// The row of each step, in order of time.
    rows: Vec<u32>,
    moves: Vec<Move>,
    /// The time and the row of each move.
    causes: Vec<(Timestamp, RowRef)>,
    /// The best rungs before the first move.
    first: (u32, u32),
    kept_lanes: Vec<u8>,
    kept_steps: Vec<u32>,
}

impl Quoter {
    /// Tells `observer` of every move of the quote that the orders which pass `sieve` make.
    pub(crate) fn follow(&mut self, lanes: &Lanes<'_>, sieve: Sieve, observer: &mut impl Observer) {
        let rungs = lanes.rungs();
        self.find_moves(lanes, &rungs, sieve);
        Instructions::best().run(
            #[inline(always)]
            || {
                if observer.needs_volumes() {
                    self.tell_with_volumes(lanes, &rungs, observer);
                } else {
                    self.tell(lanes, &rungs, observer);
                }
            },
        );
    }

    /// Each loop is compiled by itself, which leaves it all the registers.
    fn find_moves(&mut self, lanes: &Lanes<'_>, rungs: &Rungs, sieve: Sieve) {
        let instructions = Instructions::best();
        instructions.run(
            #[inline(always)]
            || self.place(lanes, rungs, sieve),
        );
        instructions.run(
            #[inline(always)]
            || self.climb(lanes),
        );
        // With no branch between them, the times' misses of the cache overlap.
        self.causes.clear();
        self.causes.extend(self.moves.iter().map(|it| cause(lanes, self.rows[it.step as usize])));
    }

    /// Works out each row's rungs, and puts the carried orders on the ladder.
    #[inline(always)]
    fn place(&mut self, lanes: &Lanes<'_>, rungs: &Rungs, sieve: Sieve) {
        self.ladder.reset(rungs);
        let by_level = sieve.by_level(&lanes.prices);
        for Picked { lane, first, .. } in &lanes.picked {
            let rows = *first..first + lane.head.rows as usize;
            for (end, placed) in self.rungs.iter_mut().enumerate() {
                placed.resize(placed.len().max(rows.end), 0);
                let placed = &mut placed[rows.clone()];
                let (levels, volumes) = (&lane.levels[end], &lane.volumes[end]);
                match &by_level {
                    None => with_words!(levels, |levels| with_words!(volumes, |volumes| place(
                        levels,
                        volumes,
                        rungs,
                        sieve.min_volume,
                        placed
                    ))),
                    Some(least) => placed.iter_mut().enumerate().for_each(|(row, rung)| {
                        let level = levels.get(row) as u32;
                        *rung = rungs.of(
                            row,
                            level,
                            Some(&volumes.get(row)) >= least.get(level as usize),
                        );
                    }),
                }
                lanes.keep_own(lane, placed);
            }
            self.ladder.load(&self.rungs[1][rows][..lane.head.carried as usize]);
        }
        self.first = self.ladder.best();
    }

    /// Runs the rows over the ladder, and lists them in order of time as it goes.
    #[inline(always)]
    fn climb(&mut self, lanes: &Lanes<'_>) {
        self.moves.clear();
        let (leaves, joins) = (&self.rungs[0][..lanes.rows()], &self.rungs[1][..lanes.rows()]);
        let rungs_of = |row: u32| Some((*leaves.get(row as usize)?, *joins.get(row as usize)?));
        match &lanes.picked[..] {
            [only] => {
                let carried = only.lane.head.carried;
                self.rows.clear();
                self.rows.extend(carried..only.lane.head.rows);
                let changes = leaves[carried as usize..].iter().zip(&joins[carried as usize..]);
                self.ladder
                    .replay(changes.map(|(&leaves, &joins)| (leaves, joins)), &mut self.moves)
            }
            _ => {
                let rows = lanes.interleaved(&mut self.kept_lanes);
                self.rows.resize(rows.len(), 0);
                let changes = rows.zip(&mut self.rows).map_while(|(row, listed)| {
                    *listed = row;
                    rungs_of(row)
                });
                // A forged log may name rows that do not exist.
                let steps = self.ladder.replay(changes, &mut self.moves);
                self.rows.truncate(steps as usize);
                steps
            }
        };
    }

    #[inline(always)]
    fn tell(&self, lanes: &Lanes<'_>, rungs: &Rungs, observer: &mut impl Observer) {
        if lanes.part == 0 {
            observer.quote(lanes.start, quote(lanes, rungs, self.first), None);
        }
        for (&Move { bid, ask, .. }, &(time, row)) in self.moves.iter().zip(&self.causes) {
            observer.quote(time, quote(lanes, rungs, (bid, ask)), Some(row));
        }
    }

    #[inline(always)]
    fn tell_with_volumes(
        &mut self,
        lanes: &Lanes<'_>,
        rungs: &Rungs,
        observer: &mut impl Observer,
    ) {
        let Self { sizes, rows, moves, causes, kept_steps, .. } = self;
        let (leaves, joins) = (&self.rungs[0][..lanes.rows()], &self.rungs[1][..lanes.rows()]);
        sizes.reset(rungs, self.first, moves);
        for Picked { lane, first, .. } in &lanes.picked {
            for (row, &rung) in joins[*first..][..lane.head.carried as usize].iter().enumerate() {
                if sizes.matters(0, rung) {
                    sizes.join(rung, lane.volumes[1].get(row));
                }
            }
        }
        kept_steps.resize(rows.len().max(kept_steps.len()), 0);
        let mut kept = 0;
        for (step, &row) in (0..).zip(&*rows) {
            kept_steps[kept] = step;
            kept += usize::from(
                sizes.matters(step, leaves[row as usize])
                    | sizes.matters(step, joins[row as usize]),
            );
        }

        let (mut best, mut steps) = (self.first, kept_steps[..kept].iter().copied().peekable());
        let largest = |sizes: &mut Sizes, (bid, ask)| [sizes.largest(bid), sizes.largest(ask)];
        let mut now = Quote { volumes: largest(sizes, best), ..quote(lanes, rungs, best) };
        if lanes.part == 0 {
            observer.quote(lanes.start, now, None);
        }
        for next in moves.iter().zip(&*causes).map(Some).chain([None]) {
            let until = next.map_or(u32::MAX, |(next, _)| next.step);
            while let Some(step) = steps.next_if(|&step| step <= until) {
                let row = rows[step as usize];
                let (from, to, (picked, within)) =
                    (leaves[row as usize], joins[row as usize], lanes.find(row));
                if sizes.matters(step, from) {
                    sizes.leave(from, picked.lane.volumes[0].get(within));
                }
                if sizes.matters(step, to) {
                    sizes.join(to, picked.lane.volumes[1].get(within));
                }
                let is_at_best =
                    (from == best.0) | (to == best.0) | (from == best.1) | (to == best.1);
                if is_at_best
                    && step < until
                    && std::mem::replace(&mut now.volumes, largest(sizes, best)) != now.volumes
                {
                    let (time, row) = cause(lanes, row);
                    observer.quote(time, now, Some(row));
                }
            }
            if let Some((&Move { bid, ask, .. }, &(time, row))) = next {
                best = (bid, ask);
                now = Quote { volumes: largest(sizes, best), ..quote(lanes, rungs, best) };
                observer.quote(time, now, Some(row));
            }
        }
    }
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

#[inline(always)]
fn quote(lanes: &Lanes<'_>, rungs: &Rungs, (bid, ask): (u32, u32)) -> Quote {
    Quote {
        bid: rungs.bid(bid).map(|level| lanes.prices.bid(level)),
        ask: rungs.ask(ask).map(|level| lanes.prices.ask(level)),
        volumes: [0; 2],
    }
}

#[inline(always)]
fn cause(lanes: &Lanes<'_>, row: u32) -> (Timestamp, RowRef) {
    let (picked, row) = lanes.find(row);
    let at = RowRef { part: lanes.part, lane: picked.number, row: row as u32 };
    (picked.lane.time(row), at)
}
