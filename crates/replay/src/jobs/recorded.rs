//! What a simulation needs of each session: the recorded market, and the audit's own evaluator.

use std::ops::Range;

use firmquote_book::Firm;
use firmquote_codec::{self as codec, Segment, Status};
use firmquote_model::{Date, Price, Quantity, Timestamp};
use firmquote_rules::{Obligation, Terms, TickBand};
use firmquote_store::Error;

use crate::eligible::schedule::common;
use crate::firm::market::{Best, BestPrices, MarketMove};
use crate::firm::quote::{MinSize, Quote};
use crate::firm::quoter::QuoteObserver;
use crate::judge::limits::Limits;
use crate::judge::session::Session;
use crate::judge::sums::{Detail, PresenceSums};
use crate::judge::timeline::Timeline;
use crate::sessions::coverage::Coverage;
use crate::sessions::driver::Run;
use crate::sessions::job::{SessionInput, SessionJob};
use crate::sessions::plan::Plan;
use crate::sessions::progress::Progress;

/// The price and the quantity of a bid and of an ask. A quantity of 0 is no order.
pub type TwoOrders = [(Price, Quantity); 2];

/// One session as it was recorded.
pub struct RecordedSession<'a> {
    input: &'a SessionInput<'a, 'a>,
    progress: &'a Progress,
}

impl RecordedSession<'_> {
    /// The date, the symbol and the obligation in force.
    pub fn key(&self) -> (Date, &str, &Obligation) {
        (self.input.date.date, self.input.symbol, self.input.obligation)
    }

    /// The rulebook's tick sizes. There are none if no table is in force.
    pub fn ticks(&self) -> &[TickBand] {
        self.input.ticks
    }

    /// The symbol's log, unless it has no event and no order on the date.
    pub fn segment(&self) -> Option<&Segment<'_>> {
        self.input.segment
    }

    /// When the symbol was open, with no halt and no break.
    pub fn trading(&self) -> Vec<Range<Timestamp>> {
        let schedule = self.input.schedule;
        common(&schedule.trading, schedule.without_auctions.as_ref().unwrap_or(&schedule.trading))
    }

    /// The symbol's phase and halt events, and those of `*`.
    pub fn statuses(&self) -> &[Status] {
        &self.input.schedule.statuses
    }

    /// The date from midnight to midnight, and the time of its last event in any symbol.
    pub fn day(&self) -> (Range<Timestamp>, Timestamp) {
        (self.input.date.facts.day.clone(), self.input.date.facts.measured_until)
    }

    /// Whether the job has been stopped. Its results are then thrown away.
    pub fn is_stopped(&self) -> bool {
        self.progress.check_stop().is_err()
    }

    /// Lists the moves of the session's best prices.
    pub fn follow_best_prices(&self, prices: &mut BestPrices) -> codec::Result<()> {
        prices.follow(self.input.segment, &self.input.obligation.accounts)
    }

    /// The quoted time and the longest gap of some orders, which are given whenever they change.
    /// `terms` may differ from the obligation's in their limits. `others` are from
    /// [`BestPrices::of_others`].
    pub fn judge(
        &self,
        terms: &Terms,
        changes: impl Iterator<Item = (Timestamp, TwoOrders)>,
        others: &[MarketMove],
    ) -> (u64, u64) {
        let sums = PresenceSums::new(terms, Limits::new(terms, self.input.ticks), Detail::Verdict);
        let mut timeline = Timeline::new(self.input.eligible, &[], sums);
        let min_size = MinSize::new(terms);
        let firm = |(price, volume): (Price, Quantity)| match volume {
            0 => Firm::Absent,
            _ if volume < min_size.least_at(price) => Firm::Undersized,
            _ => Firm::At(price),
        };
        let needs_market = terms.needs_market();
        let mut others = if needs_market { others } else { &[] }.iter().peekable();
        let mut best = Best::default();
        let mut own = TwoOrders::default();
        for (time, orders) in changes.chain([(Timestamp(i64::MAX), TwoOrders::default())]) {
            while let Some(next) = others.next_if(|next| next.time <= time) {
                best = next.best;
                timeline.move_market(next.time, best.with(own), None);
            }
            own = orders;
            let [bid, ask] = own.map(firm);
            timeline.quote(time, Quote { bid, ask, volumes: own.map(|(_, volume)| volume) }, None);
            if needs_market {
                timeline.move_market(time, best.with(own), None);
            }
        }
        let figures = timeline.finish().figures;
        (figures.quoted_ns, figures.longest_gap_ns)
    }
}

/// What is done with each recorded session. Each thread keeps one `S` from session to session.
pub type SessionWork<'w, S, T> =
    dyn Fn(&RecordedSession<'_>, &mut S) -> codec::Result<T> + Sync + 'w;

impl Plan<'_> {
    /// Runs `work` on each session in parallel, and gives `take` the results in the audit's order.
    /// `result_bytes` is roughly how much heap one result holds.
    #[doc(hidden)]
    pub fn each_recorded<'s, S: Default + Send, T: Send, E: From<Error>>(
        &'s self,
        progress: &Progress,
        result_bytes: usize,
        work: &SessionWork<'_, S, T>,
        mut take: impl FnMut(Session<'s, T>) -> Result<(), E>,
    ) -> Result<Coverage, E> {
        let mut run = Run::new(self, RecordedJob { work, result_bytes, progress }, progress);
        run.each(|session| {
            progress.check_stop()?;
            take(session)
        })?;
        Ok(run.coverage)
    }
}

struct RecordedJob<'w, S, T> {
    work: &'w SessionWork<'w, S, T>,
    result_bytes: usize,
    progress: &'w Progress,
}

impl<'p, S: Default + Send, T: Send> SessionJob<'p> for RecordedJob<'_, S, T> {
    type Scratch = S;
    type Output = T;

    const REPLACES_THE_MAKER: bool = true;

    fn largest_volume(&self, _: Quantity) -> Quantity {
        Quantity::MAX
    }

    fn needs_market(&self, _: &Terms) -> bool {
        true
    }

    fn heap_bytes(&self, sessions: usize, _events: u64) -> usize {
        sessions.saturating_mul(self.result_bytes)
    }

    fn evaluate(&self, scratch: &mut S, input: &SessionInput<'p, '_>) -> codec::Result<T> {
        (self.work)(&RecordedSession { input, progress: self.progress }, scratch)
    }
}
