//! A session from instant to instant: the firm quote, the market, and the limits that held.

use firmquote_book::Firm;
use firmquote_codec as codec;
use firmquote_model::{Price, Side, Timestamp};
use firmquote_store::Error;

use super::audit::AuditWorker;
use super::explain::{ExplainJob, Findings};
use super::ongoing::State;
use crate::doubts::raised::Ground;
use crate::firm::changes::Changes;
use crate::firm::largest::{Largest, LargestOrders};
use crate::firm::locate::RowRef;
use crate::firm::market::{Best, MarketFollower};
use crate::firm::quote::{MinSize, Quote};
use crate::firm::quoter::{QuoteObserver, Quoter};
use crate::judge::failure::Bounds;
use crate::judge::session::Session;
use crate::judge::sums::Detail;
use crate::sessions::coverage::Coverage;
use crate::sessions::driver::Run;
use crate::sessions::job::{SessionInput, SessionJob};
use crate::sessions::plan::Plan;
use crate::sessions::progress::Progress;

const SIDES: [Side; 2] = [Side::Buy, Side::Sell];

/// How a session stands from some time until its next step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// When it begins.
    pub time: Timestamp,
    /// What the participant is doing.
    pub state: State,
    /// The firm quote.
    pub quote: Quote,
    /// The best displayed bid and ask of all accounts, the participant's included.
    pub market: [Option<Price>; 2],
    /// What stands on each side that is undersized.
    pub largest: [Option<Largest>; 2],
    /// The limits on prices. There are none unless the time is eligible.
    pub bounds: Bounds,
}

impl Step {
    /// The price on each side: the firm one, or else that of the largest order.
    pub fn prices(&self) -> [Option<Price>; 2] {
        let largest = |side: Side| self.largest[side as usize].map(|it| it.price);
        SIDES.map(|side| self.quote.on(side).at().or(largest(side)))
    }
}

/// A session's findings, and its steps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trace<'a> {
    /// How its figures came about.
    pub findings: Findings<'a>,
    /// From the session's start. The last is `not_trading`. A session with no data has none.
    pub steps: Vec<Step>,
}

impl Trace<'_> {
    /// The steps at which the firm quote, its state or the market's best prices change.
    pub fn quotes(&self) -> impl Iterator<Item = &Step> {
        let shown = |step: &Step| {
            (step.state, step.quote.bid.at(), step.quote.ask.at(), step.quote.volumes, step.market)
        };
        self.steps.chunk_by(move |one, next| shown(one) == shown(next)).map(|alike| &alike[0])
    }
}

impl<'a> Session<'a, Trace<'a>> {
    /// The session with its findings alone, and its steps.
    pub fn into_parts(self) -> (Session<'a, Findings<'a>>, Vec<Step>) {
        let session = self.with(());
        (session.with(self.result.findings), self.result.steps)
    }
}

impl Plan<'_> {
    /// Gives `take` each session with its gaps and its steps. It is meant for few sessions, since
    /// it keeps each move of the market.
    pub fn trace<'s, E: From<Error>>(
        &'s self,
        progress: &Progress,
        mut take: impl FnMut(Session<'s, Trace<'s>>) -> Result<(), E>,
    ) -> Result<Coverage, E> {
        let mut run = Run::new(self, TraceJob, progress);
        run.each(&mut take)?;
        Ok(run.coverage)
    }
}

struct TraceJob;

impl<'p> SessionJob<'p> for TraceJob {
    type Scratch = AuditWorker;
    type Output = Trace<'p>;

    const WANTS_GROUNDS: bool = true;

    fn heap_bytes(&self, _: usize, events: u64) -> usize {
        (events as usize).saturating_mul(size_of::<Step>())
    }

    fn evaluate(
        &self,
        worker: &mut AuditWorker,
        input: &SessionInput<'p, '_>,
    ) -> codec::Result<Trace<'p>> {
        let findings = ExplainJob { detail: Detail::Verdict }.evaluate(worker, input)?;
        Ok(Trace { findings, steps: steps(input)? })
    }

    fn add_grounds(trace: &mut Trace<'p>, grounds: Vec<Ground>) {
        trace.findings.grounds = grounds;
    }
}

/// Something that changes, with the times from which each of its values holds.
#[derive(Default)]
struct Series<T> {
    changes: Vec<(Timestamp, T)>,
    /// How many of the changes have been passed.
    passed: usize,
}

impl<T: Copy + Default + PartialEq> Series<T> {
    fn set(&mut self, time: Timestamp, value: T) {
        if self.changes.last().is_none_or(|&(_, last)| last != value) {
            self.changes.push((time, value));
        }
    }

    /// The value after all changes up to `time`, which only moves on.
    fn at(&mut self, time: Timestamp) -> T {
        self.passed += self.changes[self.passed..].iter().take_while(|it| it.0 <= time).count();
        self.changes[..self.passed].last().map(|it| it.1).unwrap_or_default()
    }

    fn times(&self) -> impl Iterator<Item = Timestamp> {
        self.changes.iter().map(|it| it.0)
    }
}

impl QuoteObserver for Series<Quote> {
    fn needs_volumes(&self) -> bool {
        true
    }

    fn quote(&mut self, time: Timestamp, quote: Quote, _: Option<RowRef>) {
        self.set(time, quote);
    }
}

type BothLargest = [Option<Largest>; 2];

/// The participant's firm quote, and its largest orders.
fn own_series(input: &SessionInput<'_, '_>) -> codec::Result<(Series<Quote>, Series<BothLargest>)> {
    let min_size = MinSize::new(&input.obligation.terms);
    let mut quotes = Series::default();
    let mut largest = Series::default();
    let mut quoter = Quoter::default();
    let mut changes = Changes::default();
    input.for_each_part(|lanes| {
        quoter.follow(lanes, min_size, &mut quotes);
        let mut orders = LargestOrders::new(min_size);
        changes.each(lanes, |row, ends| {
            orders.apply(lanes, ends);
            let time = row.map_or(lanes.start, |row| lanes.origin(row).0);
            largest.set(time, SIDES.map(|side| orders.on(side)));
        });
    })?;
    Ok((quotes, largest))
}

fn steps(input: &SessionInput<'_, '_>) -> codec::Result<Vec<Step>> {
    let trading = &input.schedule.trading;
    let first_trading = trading.first().map(|span| span.start);
    let Some(start) = first_trading.into_iter().chain(input.schedule.opening()).min() else {
        return Ok(Vec::new());
    };
    let end = trading.last().map_or(start, |span| span.end);
    let (mut quotes, mut largest) = own_series(input)?;
    let mut market = Series::<Best>::default();
    for moved in MarketFollower::default().follow(input.segment)? {
        market.set(moved.time, moved.best);
    }

    let spans = trading.iter().chain(input.eligible.iter().map(|it| &it.span));
    let edges = spans.flat_map(|span| [span.start, span.end]).chain([start]);
    let all = edges.chain(quotes.times()).chain(largest.times()).chain(market.times());
    let mut times: Vec<_> = all.filter(|time| (start..=end).contains(time)).collect();
    times.sort();
    times.dedup();

    let limits = input.limits();
    let basis = input.obligation.terms.spread_basis;
    let mut steps = Vec::<Step>::new();
    for time in times {
        let quote = quotes.at(time);
        let best = market.at(time);
        let largest = largest.at(time);
        let if_small =
            |side: Side| largest[side as usize].filter(|_| quote.on(side) == Firm::Undersized);
        let mut step = Step {
            time,
            state: State::NotTrading,
            quote,
            market: SIDES.map(|side| best.on(side)),
            largest: SIDES.map(if_small),
            bounds: Bounds::default(),
        };
        let later = input.eligible.partition_point(|it| it.span.end <= time);
        if let Some(interval) = input.eligible.get(later).filter(|it| it.span.contains(&time)) {
            let [bid, ask] = step.prices();
            step.state =
                limits.judge(&quote, best, interval.conditions).map_or(State::Quoting, State::Away);
            step.bounds = Bounds::of(&limits, basis, bid.zip(ask), best, interval.conditions);
        } else if trading
            .get(trading.partition_point(|it| it.end <= time))
            .is_some_and(|it| it.contains(&time))
        {
            step.state = State::Waived;
        }
        if steps.last().is_none_or(|last| Step { time, ..*last } != step) {
            steps.push(step);
        }
    }
    Ok(steps)
}
