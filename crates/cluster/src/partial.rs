//! One shard's result, as bytes: a first line, a hash, a [`Head`], [`Sums`] and then the sessions.

use firmquote_model::Date;
use firmquote_replay::{
    Delays, Detail, Doubts, Plan, Profile, Progress, Query, Session, Shard, Shortfall, SweepSums,
    Totals,
};
use firmquote_rules::Grid;
use serde::{Deserialize, Serialize};

use crate::{Error, Result, VERSION, encode};

pub(crate) const MAGIC: &[u8] = b"firmquote shard\n";

/// What is done for each session.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Work {
    /// An audit.
    Audit(Detail),
    /// An audit with its delays.
    Latency,
    /// A sweep's sums, over a grid with these [lists](Grid::lists).
    Sweep([Option<String>; 3]),
    /// A sweep of each session.
    SweepSessions([Option<String>; 3]),
    /// A frontier, with every volume or without.
    Frontier(bool),
}

/// What all shards of one job have in common.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Head {
    pub(crate) store: [u8; 32],
    pub(crate) is_synthetic: bool,
    pub(crate) rulebook: Vec<u8>,
    pub(crate) query: Query,
    pub(crate) work: Work,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Sums {
    pub(crate) warnings: Vec<String>,
    pub(crate) totals: Totals,
    pub(crate) delays: Delays,
    pub(crate) sweep: SweepSums,
}

/// A session, with its obligation's number in the rulebook.
pub(crate) type Record<'a, R> = (Date, &'a str, usize, (Option<Shortfall>, u64, Doubts, u64), R);

fn keep<R: Serialize>(session: &Session<'_, R>, sessions: &mut Vec<u8>) -> Result<()> {
    let Session {
        date,
        symbol,
        obligation,
        shortfall,
        eligible_ns,
        doubts,
        event_anomalies,
        ref result,
    } = *session;
    let record: Record<'_, _> = (
        date,
        symbol,
        obligation.number,
        (shortfall, eligible_ns, doubts, event_anomalies),
        result,
    );
    *sessions = encode(&record, std::mem::take(sessions));
    Ok(())
}

/// Evaluates one shard of a plan, and returns the bytes that [`Merged`](crate::Merged) takes.
pub fn evaluate(plan: Plan<'_>, shard: Shard, work: &Work, progress: &Progress) -> Result<Vec<u8>> {
    let (plan, mut sums, mut sessions) = (plan.shard(shard)?, Sums::default(), Vec::new());
    let grid = |[volumes, spreads, presences]: &[Option<String>; 3]| {
        Grid::parse(volumes.as_deref(), spreads.as_deref(), presences.as_deref())
            .map_err(Error::Refused)
    };
    match work {
        Work::Audit(detail) => {
            sums.totals = plan.audit(*detail, progress, |it| keep(it, &mut sessions))?
        }
        Work::Latency => {
            sums.totals = plan.explain(Detail::Verdict, progress, |it| {
                sums.delays.add(it);
                keep(&it.audited(), &mut sessions)
            })?
        }
        Work::Sweep(lists) => {
            (sums.sweep, sums.totals.coverage) = plan.sweep(&grid(lists)?, progress)?
        }
        Work::SweepSessions(lists) => {
            sums.totals.coverage =
                plan.sweep_sessions(&grid(lists)?, progress, |it| keep(it, &mut sessions))?
        }
        Work::Frontier(every_volume) => {
            sums.totals.coverage =
                plan.frontier(*every_volume, progress, |it| keep(it, &mut sessions))?
        }
    }
    (sums.totals.profile, sums.warnings) = (Profile::default(), plan.warnings().to_vec());
    let catalog = plan.store().catalog();
    let head = Head {
        store: catalog.head(),
        is_synthetic: catalog.is_synthetic(),
        rulebook: plan.rules().bytes.clone(),
        query: plan.query().clone(),
        work: work.clone(),
    };
    let body = [encode(&(VERSION, head, shard, sums), Vec::new()), sessions].concat();
    Ok([MAGIC, blake3::hash(&body).as_bytes(), &body].concat())
}
