//! A chosen quoter's position and profit over time.

use firmquote_codec as codec;
use firmquote_model::{Date, Timestamp};
use firmquote_replay::internal::{RecordedSession, TwoOrders};
use firmquote_replay::{Plan, Progress};
use firmquote_rules::internal::Histories;
use firmquote_store::Error;

use crate::quoter::Setting;
use crate::study::Study;
use crate::sums::{Cell, newest_name};
use crate::tape::Buffers;
use crate::trades::{Money, Trades};
use crate::venue::SIDES;

/// A history keeps at most this many samples, and a session of it too.
const MOST_SAMPLES: usize = 2_000;

/// How a quoter stood at one time.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Sample {
    /// The session's date.
    pub date: Date,
    /// How many judged sessions came before it.
    pub session: u64,
    /// How far through the session it lies, in millionths.
    pub progress: u32,
    /// The position.
    pub position: i128,
    /// The money since the first session, with the position at the reference.
    pub money: Money,
}

/// Samples of a quoter's judged sessions, in order: after trades, and at each session's end.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct History {
    /// The samples. Of a long history, only one in so many is kept.
    pub samples: Vec<Sample>,
    /// The trades of the sessions so far.
    total: Trades,
    sessions: u64,
    /// How many samples there have been, and how often they have been halved.
    offered: u64,
    halvings: u32,
}

impl History {
    fn add_session(&mut self, study: &Study, date: Date, steps: &[(u32, Trades)]) {
        for &(progress, so_far) in steps {
            let mut total = self.total;
            total.add(&so_far);
            // The last sample always stays until the next, so that the history ends at its total.
            if !self.offered.saturating_sub(1).is_multiple_of(1 << self.halvings) {
                self.samples.pop();
            }
            if self.samples.len() == MOST_SAMPLES {
                self.samples = self.samples.iter().copied().step_by(2).collect();
                self.halvings += 1;
            }
            let (session, position) = (self.sessions, so_far.position());
            self.samples.push(Sample {
                date,
                session,
                progress,
                position,
                money: study.money(&total),
            });
            self.offered += 1;
        }
        if let Some((_, all)) = steps.last() {
            self.total.add(all);
        }
        self.sessions += 1;
    }
}

impl Study {
    /// A session's trades so far, at its start, after some of its trades, and at its end.
    fn steps(
        &self,
        session: &RecordedSession<'_>,
        buffers: &mut Buffers,
        cell: &Cell<'_>,
    ) -> codec::Result<Vec<(u32, Trades)>> {
        let (_, _, obligation) = session.key();
        let Ok(setting) = Setting::new(cell.combination, &obligation.terms) else {
            return Ok(Vec::new());
        };
        let market = self.market(session, buffers)?;
        let tape = &market.tape;
        let Some((first, last)) = tape.trading.first().zip(tape.trading.last()) else {
            return Ok(Vec::new());
        };
        let progress = |time: Timestamp| {
            (i128::from(time - first.start) * 1_000_000 / i128::from(last.end - first.start)) as u32
        };
        let mut log = Vec::new();
        let all = self.trade(&market, &setting, &mut log);
        let mut steps = vec![(0, Trades::default())];
        let mut so_far = Trades::default();
        let mut orders = TwoOrders::default();
        for entry in &log {
            let before = std::mem::replace(&mut orders, entry.orders);
            if entry.traded != [0; 2] {
                let [earlier, later] =
                    [0, 1].map(|ns| tape.doubled_reference_before(entry.time + ns));
                for ((side, (price, _)), quantity) in
                    SIDES.into_iter().zip(before).zip(entry.traded)
                {
                    so_far.trade(side, price, quantity, earlier);
                }
                steps.push((progress(entry.time), so_far.closed(later)));
            }
        }
        let one_in = steps.len().div_ceil(MOST_SAMPLES);
        Ok(steps.into_iter().step_by(one_in).chain([(1_000_000, all)]).collect())
    }

    /// The history of each of some cells, no two of which are of one symbol and participant.
    pub fn histories(
        &self,
        plan: &Plan<'_>,
        progress: &Progress,
        cells: &[Cell<'_>],
    ) -> Result<Vec<History>, Error> {
        let find = |symbol: &str, participant: &str| {
            cells.iter().position(|cell| (cell.symbol, cell.participant) == (symbol, participant))
        };
        let renames = Histories::new(&plan.rules().renames);
        let work = |session: &RecordedSession<'_>, buffers: &mut Buffers| {
            let (date, symbol, obligation) = session.key();
            find(newest_name(&renames, symbol, date), &obligation.participant)
                .map(|at| Ok((at, self.steps(session, buffers, &cells[at])?)))
                .transpose()
        };
        let mut histories = vec![History::default(); cells.len()];
        let result_bytes = MOST_SAMPLES * size_of::<(u32, Trades)>();
        plan.each_recorded::<_, _, Error>(progress, result_bytes, &work, |session| {
            if let Some((at, steps)) = session.result.as_ref().filter(|_| session.is_judged()) {
                histories[*at].add_session(self, session.date, steps);
            }
            Ok(())
        })?;
        Ok(histories)
    }
}
