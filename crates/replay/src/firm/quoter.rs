//! The hot path: from a part's lanes to each move of the firm quote.

use firmquote_book::vector::Instructions;
use firmquote_book::{Ladder, Move, Rungs, ShortLadder, Sizes};
use firmquote_codec::with_words;
use firmquote_model::{Quantity, Timestamp};

use super::lanes::{Lanes, PickedLane};
use super::locate::RowRef;
use super::quote::{MinSize, Quote};
use super::summed::SummedQuoter;

/// Is told of each move of the firm quote through a session.
pub(crate) trait QuoteObserver {
    /// Whether the observer looks at the quote's volumes, which take a second pass.
    fn needs_volumes(&self) -> bool;

    /// Takes the quote that holds from `time` on. `row` is the row that moved the quote, or `None`
    /// for a quote that was carried into the date.
    fn quote(&mut self, time: Timestamp, quote: Quote, row: Option<RowRef>);
}

/// Follows the firm quote under one minimum size. Its buffers are reused from session to session.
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
    origins: Vec<(Timestamp, RowRef)>,
    /// The best rungs before the first move.
    first_best: (u32, u32),
    /// Scratch for [`Lanes::interleaved`].
    kept_lanes: Vec<u8>,
    /// The steps that may change a firm volume.
    kept_steps: Vec<u32>,
    summed: SummedQuoter,
}

impl Quoter {
    /// Tells `observer` of every move of the firm quote in one part.
    pub(crate) fn follow(
        &mut self,
        lanes: &Lanes<'_>,
        min_size: MinSize,
        observer: &mut impl QuoteObserver,
    ) {
        if min_size.summed {
            return self.follow_summed(lanes, min_size, observer);
        }
        let rungs = lanes.rungs();
        self.find_moves(lanes, &rungs, min_size, observer.needs_volumes());
        Instructions::best().run(
            #[inline(always)]
            || {
                if observer.needs_volumes() {
                    self.report_with_volumes(lanes, &rungs, observer);
                } else {
                    self.report(lanes, &rungs, observer);
                }
            },
        );
    }

    fn follow_summed(
        &mut self,
        lanes: &Lanes<'_>,
        min_size: MinSize,
        observer: &mut impl QuoteObserver,
    ) {
        let with_volumes = observer.needs_volumes();
        self.summed.follow(lanes, min_size, with_volumes, |quote, row| match row {
            Some(row) => {
                let (time, row) = lanes.origin(row);
                observer.quote(time, quote, Some(row));
            }
            None if lanes.part == 0 => observer.quote(lanes.start, quote, None),
            // A later part only carries the quote that the one before left.
            None => {}
        });
    }

    /// Fills `moves` and `origins`, by the quickest way that serves.
    fn find_moves(
        &mut self,
        lanes: &Lanes<'_>,
        rungs: &Rungs,
        min_size: MinSize,
        for_volumes: bool,
    ) {
        self.moves.clear();
        let short = (lanes.picked.len() == 1 && !for_volumes).then(|| ShortLadder::new(rungs));
        // Times are read in a loop with no branch, so that their cache misses overlap.
        self.origins.clear();
        if let Some(Some(short)) = short {
            self.replay_short(lanes, rungs, min_size, short);
            let first = lanes.picked[0].lane.head.carried;
            self.origins.extend(self.moves.iter().map(|it| lanes.origin(first + it.step)));
            return;
        }
        // Each loop is compiled by itself, which leaves it all the registers.
        let instructions = Instructions::best();
        instructions.run(
            #[inline(always)]
            || {
                self.place(
                    lanes,
                    min_size,
                    |row, level, is_firm| rungs.of(row, level, is_firm),
                    Rungs::bin,
                )
            },
        );
        self.ladder.reset(rungs);
        for PickedLane { lane, first, .. } in &lanes.picked {
            self.ladder.load(&self.rungs[1][*first..][..lane.head.carried as usize]);
        }
        self.first_best = self.ladder.best();
        instructions.run(
            #[inline(always)]
            || self.replay_rows(lanes),
        );
        self.origins.extend(self.moves.iter().map(|it| lanes.origin(self.rows[it.step as usize])));
    }

    /// Runs the rows of one lane over a short ladder.
    #[inline(always)]
    fn replay_short(
        &mut self,
        lanes: &Lanes<'_>,
        rungs: &Rungs,
        min_size: MinSize,
        mut ladder: ShortLadder,
    ) {
        Instructions::best().run(
            #[inline(always)]
            || {
                self.place(
                    lanes,
                    min_size,
                    |_, level, is_firm| ShortLadder::rung(rungs, level, is_firm),
                    |_| 0,
                );
                let carried = lanes.picked[0].lane.head.carried as usize;
                let [leaves, joins] = &self.rungs;
                ladder.load(&joins[..carried]);
                self.first_best = ladder.best();
                let rows = carried..lanes.rows();
                ladder.replay(&leaves[rows.clone()], &joins[rows], &mut self.moves);
            },
        );
    }

    /// Works out each row's rungs. `rung_of` is given a row, its level and whether it is large
    /// enough. `bin` gives the rung of a row that does not count.
    #[inline(always)]
    fn place(
        &mut self,
        lanes: &Lanes<'_>,
        min_size: MinSize,
        rung_of: impl Fn(usize, u32, bool) -> u32,
        bin: impl Fn(usize) -> u32,
    ) {
        let by_level = min_size.by_level(&lanes.prices);
        for (end, placed) in self.rungs.iter_mut().enumerate() {
            placed.resize(placed.len().max(lanes.rows()), 0);
            for PickedLane { lane, first, .. } in &lanes.picked {
                let placed = &mut placed[*first..][..lane.head.rows as usize];
                let levels = &lane.levels[end];
                let volumes = &lane.volumes[end];
                match &by_level {
                    None => with_words!(levels, |levels| with_words!(volumes, |volumes| place(
                        levels,
                        volumes,
                        &rung_of,
                        min_size.min_volume,
                        placed
                    ))),
                    Some(least) => {
                        for (row, rung) in placed.iter_mut().enumerate() {
                            let level = levels.get(row) as u32;
                            let is_firm = Some(&volumes.get(row)) >= least.get(level as usize);
                            *rung = rung_of(row, level, is_firm);
                        }
                    }
                }
                lanes.keep_own(lane, placed, &bin);
            }
        }
    }

    /// Runs the rows over the ladder, and lists them in order of time as it goes.
    #[inline(always)]
    fn replay_rows(&mut self, lanes: &Lanes<'_>) {
        let leaves = &self.rungs[0][..lanes.rows()];
        let joins = &self.rungs[1][..lanes.rows()];
        let rungs_of = |row: u32| Some((*leaves.get(row as usize)?, *joins.get(row as usize)?));
        match &lanes.picked[..] {
            [only] => {
                let carried = only.lane.head.carried;
                self.rows.clear();
                self.rows.extend(carried..only.lane.head.rows);
                let changes = leaves[carried as usize..].iter().zip(&joins[carried as usize..]);
                self.ladder
                    .replay(changes.map(|(&leaves, &joins)| (leaves, joins)), &mut self.moves);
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
            }
        }
    }

    /// Tells `observer` of the moves that were found, with no volumes.
    #[inline(always)]
    fn report(&self, lanes: &Lanes<'_>, rungs: &Rungs, observer: &mut impl QuoteObserver) {
        if lanes.part == 0 {
            observer.quote(lanes.start, quote(lanes, rungs, self.first_best), None);
        }
        for (&Move { bid, ask, .. }, &(time, row)) in self.moves.iter().zip(&self.origins) {
            observer.quote(time, quote(lanes, rungs, (bid, ask)), Some(row));
        }
    }

    /// Tells `observer` of the moves that were found, and of each change of a firm volume between
    /// them.
    #[inline(always)]
    fn report_with_volumes(
        &mut self,
        lanes: &Lanes<'_>,
        rungs: &Rungs,
        observer: &mut impl QuoteObserver,
    ) {
        let Self { sizes, rows, moves, origins, kept_steps, .. } = self;
        let leaves = &self.rungs[0][..lanes.rows()];
        let joins = &self.rungs[1][..lanes.rows()];
        sizes.reset(rungs, self.first_best, moves);
        for PickedLane { lane, first, .. } in &lanes.picked {
            for (row, &rung) in joins[*first..][..lane.head.carried as usize].iter().enumerate() {
                if sizes.matters(0, rung) {
                    sizes.join(rung, lane.volumes[1].get(row));
                }
            }
        }

        // Every step is written, and only those that matter are kept, so the loop has no branch.
        kept_steps.resize(rows.len().max(kept_steps.len()), 0);
        let mut kept = 0;
        for (step, &row) in (0..).zip(&*rows) {
            kept_steps[kept] = step;
            kept += usize::from(
                sizes.matters(step, leaves[row as usize])
                    | sizes.matters(step, joins[row as usize]),
            );
        }

        let mut best = self.first_best;
        let mut steps = kept_steps[..kept].iter().copied().peekable();
        let largest = |sizes: &mut Sizes, (bid, ask)| [sizes.largest(bid), sizes.largest(ask)];
        let mut now = Quote { volumes: largest(sizes, best), ..quote(lanes, rungs, best) };
        if lanes.part == 0 {
            observer.quote(lanes.start, now, None);
        }
        for next in moves.iter().zip(&*origins).map(Some).chain([None]) {
            let until = next.map_or(u32::MAX, |(next, _)| next.step);
            while let Some(step) = steps.next_if(|&step| step <= until) {
                let row = rows[step as usize];
                let from = leaves[row as usize];
                let to = joins[row as usize];
                let (picked, within) = lanes.find(row);
                if sizes.matters(step, from) {
                    sizes.leave(from, picked.lane.volumes[0].get(within));
                }
                if sizes.matters(step, to) {
                    sizes.join(to, picked.lane.volumes[1].get(within));
                }
                let is_at_best =
                    (from == best.0) | (to == best.0) | (from == best.1) | (to == best.1);
                if is_at_best && step < until {
                    let volumes = largest(sizes, best);
                    if volumes != now.volumes {
                        now.volumes = volumes;
                        let (time, row) = lanes.origin(row);
                        observer.quote(time, now, Some(row));
                    }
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

/// Works out each row's rung. Volumes are compared in their stored width, which keeps vectors full.
#[inline(always)]
fn place<L, V>(
    levels: &[L],
    volumes: &[V],
    rung_of: &impl Fn(usize, u32, bool) -> u32,
    min_volume: Quantity,
    placed: &mut [u32],
) where
    L: Copy + Into<u64>,
    V: Copy + Default + Ord + TryFrom<u64>,
{
    let least = V::try_from(min_volume).ok();
    let reachable = least.is_some();
    let least = least.unwrap_or_default();
    for (row, ((rung, &level), &volume)) in placed.iter_mut().zip(levels).zip(volumes).enumerate() {
        *rung = rung_of(row, level.into() as u32, reachable & (volume >= least));
    }
}

/// The quote at the best rungs, with no volumes.
#[inline(always)]
fn quote(lanes: &Lanes<'_>, rungs: &Rungs, (bid, ask): (u32, u32)) -> Quote {
    Quote {
        bid: rungs.bid(bid).map(|level| lanes.prices.bid(level)),
        ask: rungs.ask(ask).map(|level| lanes.prices.ask(level)),
        volumes: [0; 2],
    }
}
