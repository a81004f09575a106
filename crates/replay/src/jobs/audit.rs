//! The audit: a verdict for each session.

use std::time::Instant;

use firmquote_codec as codec;
use firmquote_store::Error;
use serde::{Deserialize, Serialize};

use super::latency::Latency;
use super::market;
use crate::firm::quote::MinSize;
use crate::firm::quoter::{QuoteObserver, Quoter};
use crate::judge::quality::Quality;
use crate::judge::session::Session;
use crate::judge::sums::{Detail, Figures, PresenceSums};
use crate::sessions::coverage::Coverage;
use crate::sessions::driver::Run;
use crate::sessions::job::{SessionInput, SessionJob};
use crate::sessions::plan::Plan;
use crate::sessions::progress::Progress;

/// How long the engine took. It differs from run to run, and is no part of any result.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Profile {
    /// The time to read, check and replay one part of a segment.
    pub blocks: Latency,
    /// The time to evaluate one session.
    pub sessions: Latency,
}

impl Profile {
    /// Each histogram with its name in results.
    pub fn measures(&self) -> [(&'static str, &Latency); 2] {
        [("replay_block", &self.blocks), ("replay_session", &self.sessions)]
    }
}

/// What an audit found beyond its sessions.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Totals {
    /// How long the gaps of all sessions lasted.
    pub gap_lengths: Latency,
    /// What was passed over.
    pub coverage: Coverage,
    /// How long the audit took.
    pub profile: Profile,
}

impl Totals {
    /// Adds the totals of another thread or shard.
    pub fn merge(&mut self, other: &Self) {
        self.gap_lengths.merge(&other.gap_lengths);
        self.coverage.merge(&other.coverage);
        self.profile.blocks.merge(&other.profile.blocks);
        self.profile.sessions.merge(&other.profile.sessions);
    }
}

impl Plan<'_> {
    /// Gives each session to `take`, by date, symbol and participant.
    pub fn audit<'s, E: From<Error>>(
        &'s self,
        detail: Detail,
        progress: &Progress,
        mut take: impl FnMut(&Session<'s>) -> Result<(), E>,
    ) -> Result<Totals, E> {
        let mut run = Run::new(self, AuditJob { detail }, progress);
        run.each(|session| take(&session))?;
        Ok(AuditWorker::totals(&run.scratches, run.coverage))
    }

    /// As [`audit`](Self::audit), but the totals have only their coverage. In a thin market, the
    /// histograms take a tenth of the time.
    #[doc(hidden)]
    pub fn audit_without_histograms<'s, E: From<Error>>(
        &'s self,
        detail: Detail,
        progress: &Progress,
        mut take: impl FnMut(&Session<'s>) -> Result<(), E>,
    ) -> Result<Totals, E> {
        let mut run = Run::new(self, AuditJob { detail }, progress);
        for worker in &mut run.scratches {
            worker.skips_histograms = true;
        }
        run.each(|session| take(&session))?;
        Ok(Totals { coverage: run.coverage, ..Totals::default() })
    }
}

pub(super) struct AuditJob {
    pub(super) detail: Detail,
}

impl<'p> SessionJob<'p> for AuditJob {
    type Scratch = AuditWorker;
    type Output = Figures;

    fn evaluate(
        &self,
        worker: &mut AuditWorker,
        input: &SessionInput<'p, '_>,
    ) -> codec::Result<Figures> {
        let mut timeline = input.timeline(input.sums(self.detail));
        let trades = worker.replay(input, self.detail, &mut timeline)?;
        worker.conclude(input, self.detail, &timeline.finish(), trades)
    }
}

/// What one thread of an audit keeps.
#[derive(Default)]
pub(super) struct AuditWorker {
    quoter: Quoter,
    totals: Totals,
    skips_histograms: bool,
    /// When the replay of the present session began, if it is timed.
    began: Option<Instant>,
}

impl AuditWorker {
    /// Tells `observer` of the firm quote, and returns the accounts' trades.
    pub(super) fn replay(
        &mut self,
        input: &SessionInput<'_, '_>,
        detail: Detail,
        observer: &mut impl QuoteObserver,
    ) -> codec::Result<Quality> {
        let terms = &input.obligation.terms;
        let mut trades = Quality::default();
        self.began = (!self.skips_histograms).then(Instant::now);
        let mut part_began = self.began;
        input.for_each_quoting_part(|lanes| {
            self.quoter.follow(lanes, MinSize::new(terms), observer);
            if detail >= Detail::Quality {
                trades.add_trades(lanes);
            }
            if let Some(began) = &mut part_began {
                let now = Instant::now();
                self.totals.profile.blocks.record((now - *began).as_nanos() as u64);
                *began = now;
            }
        })?;
        Ok(trades)
    }

    /// Completes the figures of the session that was just replayed, and adds it to the totals.
    pub(super) fn conclude(
        &mut self,
        input: &SessionInput<'_, '_>,
        detail: Detail,
        sums: &PresenceSums,
        trades: Quality,
    ) -> codec::Result<Figures> {
        let market = (detail == Detail::Market)
            .then(|| market::measure(&mut self.quoter, input))
            .transpose()?;
        if let Some(began) = self.began {
            for length_ns in sums.gap_lengths() {
                self.totals.gap_lengths.record(length_ns);
            }
            self.totals.profile.sessions.record(began.elapsed().as_nanos() as u64);
        }
        // A row of a segment that is not the stored one could not be looked up later.
        let first_crossed =
            sums.figures.first_crossed.filter(|_| !input.date.is_derived(input.symbol));
        let quality = sums.figures.quality.with_trades(trades);
        Ok(Figures { quality, market, first_crossed, ..sums.figures })
    }

    pub(super) fn totals(workers: &[Self], coverage: Coverage) -> Totals {
        let mut totals = Totals { coverage, ..Totals::default() };
        for worker in workers {
            totals.merge(&worker.totals);
        }
        totals
    }
}
