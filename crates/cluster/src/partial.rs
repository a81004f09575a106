//! One shard's result, as bytes: a first line, a hash, a [`Head`], [`Sums`] and then the sessions.

use std::borrow::Cow;

use firmquote_model::Date;
use firmquote_replay::{
    Delays, Detail, Doubts, Plan, Profile, Progress, Query, Session, Shard, Shortfall, SweepSums,
    Totals,
};
use firmquote_rules::{Grid, Rulebook};
use firmquote_simulate::{Request, Study};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::wire::{VERSION, encode};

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
    /// [`Sweep`](Self::Sweep), with this [list of distances](Grid::distance_list).
    DistanceSweep([Option<String>; 3], String),
    /// [`SweepSessions`](Self::SweepSessions), with such a list.
    DistanceSweepSessions([Option<String>; 3], String),
    /// A simulation: of each session, or else only its sums.
    Simulate(Box<Request>, bool),
}

impl Work {
    /// A sweep over `grid`: of each session, or else only its sums.
    pub fn sweep(grid: &Grid, by_session: bool) -> Self {
        match (grid.distance_list(), by_session) {
            (None, false) => Self::Sweep(grid.lists()),
            (None, true) => Self::SweepSessions(grid.lists()),
            (Some(distances), false) => Self::DistanceSweep(grid.lists(), distances),
            (Some(distances), true) => Self::DistanceSweepSessions(grid.lists(), distances),
        }
    }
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
    pub(crate) simulation: firmquote_simulate::Sums,
}

/// A session on its way from a worker.
#[derive(Serialize, Deserialize)]
pub(crate) struct Record<'a, R> {
    date: Date,
    symbol: &'a str,
    /// The obligation's index in the rulebook.
    obligation: usize,
    shortfall: Option<Shortfall>,
    eligible_ns: u64,
    doubts: Doubts,
    event_anomalies: u64,
    result: R,
}

impl<'a, R> Record<'a, &'a R> {
    fn new(session: &'a Session<'_, R>) -> Self {
        Self {
            date: session.date,
            symbol: session.symbol,
            obligation: session.obligation.number,
            shortfall: session.shortfall,
            eligible_ns: session.eligible_ns,
            doubts: session.doubts,
            event_anomalies: session.event_anomalies,
            result: &session.result,
        }
    }
}

impl<'a, R> Record<'a, R> {
    /// The session, unless the rulebook lacks its obligation.
    pub(crate) fn session(self, rules: &'a Rulebook) -> Option<Session<'a, R>> {
        Some(Session {
            date: self.date,
            symbol: self.symbol,
            obligation: rules.obligations.get(self.obligation)?,
            shortfall: self.shortfall,
            eligible_ns: self.eligible_ns,
            doubts: self.doubts,
            event_anomalies: self.event_anomalies,
            result: self.result,
        })
    }
}

fn keep<R: Serialize>(session: &Session<'_, R>, sessions: &mut Vec<u8>) -> Result<()> {
    *sessions = encode(&Record::new(session), std::mem::take(sessions));
    Ok(())
}

/// Evaluates one shard of a plan, and returns the bytes that [`Merged`](crate::Merged) takes.
pub fn evaluate(plan: Plan<'_>, shard: Shard, work: &Work, progress: &Progress) -> Result<Vec<u8>> {
    // The merge reads the rules from bytes, so the sessions must be those of the same bytes.
    if let Cow::Owned(rules) = plan.rules().as_written()? {
        return evaluate(Plan::new(plan.store(), &rules, plan.query())?, shard, work, progress);
    }
    let plan = plan.shard(shard)?;
    let mut sums = Sums { warnings: plan.warnings().to_vec(), ..Sums::default() };
    let mut sessions = Vec::new();
    let distances = match work {
        Work::DistanceSweep(_, list) | Work::DistanceSweepSessions(_, list) => Some(list.as_str()),
        _ => None,
    };
    let grid = |[volumes, spreads, presences]: &[Option<String>; 3]| {
        Grid::parse(volumes.as_deref(), spreads.as_deref(), presences.as_deref())
            .and_then(|grid| grid.with_distances(distances))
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
        Work::Sweep(lists) | Work::DistanceSweep(lists, _) => {
            (sums.sweep, sums.totals.coverage) = plan.sweep(&grid(lists)?, progress)?
        }
        Work::SweepSessions(lists) | Work::DistanceSweepSessions(lists, _) => {
            sums.totals.coverage =
                plan.sweep_sessions(&grid(lists)?, progress, |it| keep(it, &mut sessions))?
        }
        Work::Simulate(request, by_session) => {
            let study = Study::new(request).map_err(Error::Refused)?;
            if *by_session {
                sums.totals.coverage =
                    study.sessions(&plan, progress, |it| keep(it, &mut sessions))?;
            } else {
                (sums.simulation, sums.totals.coverage) = study.sums(&plan, progress)?;
            }
        }
        Work::Frontier(every_volume) => {
            sums.totals.coverage =
                plan.frontier(*every_volume, progress, |it| keep(it, &mut sessions))?
        }
    }
    // Timings differ from run to run, and a shard's bytes must not.
    sums.totals.profile = Profile::default();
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
