//! The audit: a verdict for each session.

use std::time::Instant;

use firmquote_codec as codec;
use firmquote_store::Error;
use serde::{Deserialize, Serialize};

use crate::firm::lanes;
use crate::firm::quote::Sieve;
use crate::firm::quoter::{Observer, Quoter};
use crate::judge::sums::Meter;
use crate::judge::timeline::Timeline;
use crate::sessions::driver::{Case, Job, Run};
use crate::{Coverage, Figures, Latency, Market, Plan, Progress, Quality, Session};

/// How much an audit measures. Each includes the one before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Detail {
    /// What decides the verdict.
    Verdict,
    /// The quote's [`Quality`], but for its volumes.
    #[default]
    Quality,
    /// Those too, which takes two or three times as long.
    Sizes,
    /// The [`Market`], which takes a replay of every order.
    Market,
}

impl Detail {
    /// The least that gives the quote's quality, with its `sizes` and the `market` if wanted.
    pub fn new(sizes: bool, market: bool) -> Self {
        if market {
            Self::Market
        } else if sizes {
            Self::Sizes
        } else {
            Self::Quality
        }
    }
}

/// How long the engine took. It differs from run to run, and is no part of any result.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Profile {
    /// To read, check and replay one part of a segment.
    pub blocks: Latency,
    /// To evaluate one session.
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
    /// How long it took.
    pub profile: Profile,
}

impl Totals {
    /// Adds another thread's, or another shard's.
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
        let mut run = Run::new(self, Judge(detail), progress);
        run.each(|session| take(&session))?;
        Ok(Auditor::totals(&run.scratches, run.coverage))
    }
}

pub(crate) struct Judge(pub(crate) Detail);

impl<'p> Job<'p> for Judge {
    type Scratch = Auditor;
    type Output = Figures;

    fn evaluate(&self, auditor: &mut Auditor, case: &Case<'p, '_>) -> codec::Result<Figures> {
        let meter = Meter::new(&case.obligation.terms, self.0);
        let mut timeline = Timeline::new(case.eligible, meter);
        let trades = auditor.replay(case, self.0, &mut timeline)?;
        auditor.conclude(case, self.0, &timeline.finish(), trades)
    }
}

/// What one thread of an audit keeps.
#[derive(Default)]
pub(crate) struct Auditor {
    quoter: Quoter,
    totals: Totals,
    began: Option<Instant>,
}

impl Auditor {
    /// Tells `observer` of the firm quote, and returns the accounts' trades.
    pub(crate) fn replay(
        &mut self,
        case: &Case<'_, '_>,
        detail: Detail,
        observer: &mut impl Observer,
    ) -> codec::Result<Quality> {
        let (terms, mut trades) = (&case.obligation.terms, Quality::default());
        let mut last = *self.began.insert(Instant::now());
        lanes::each(case.segment, &case.obligation.accounts, terms.volume_basis, |lanes| {
            self.quoter.follow(lanes, Sieve::new(terms), observer);
            if detail >= Detail::Quality {
                lanes.fills(|quantity, price| trades.trade(quantity, price));
            }
            let before = std::mem::replace(&mut last, Instant::now());
            self.totals.profile.blocks.record((last - before).as_nanos() as u64);
        })?;
        Ok(trades)
    }

    pub(crate) fn conclude(
        &mut self,
        case: &Case<'_, '_>,
        detail: Detail,
        meter: &Meter,
        trades: Quality,
    ) -> codec::Result<Figures> {
        meter.gap_lengths().for_each(|length_ns| self.totals.gap_lengths.record(length_ns));
        let market = (detail == Detail::Market)
            .then(|| Market::measure(&mut self.quoter, case))
            .transpose()?;
        let took_ns = self.began.map_or(0, |began| began.elapsed().as_nanos() as u64);
        self.totals.profile.sessions.record(took_ns);
        Ok(Figures { quality: meter.figures.quality.with_trades(trades), market, ..meter.figures })
    }

    pub(crate) fn totals(auditors: &[Self], coverage: Coverage) -> Totals {
        let mut totals = Totals { coverage, ..Totals::default() };
        auditors.iter().for_each(|auditor| totals.merge(&auditor.totals));
        totals
    }
}
