//! A sweep's sessions, summed by symbol, participant and combination.

use std::collections::BTreeMap;

use firmquote_rules::{Grid, Percent};
use firmquote_store::Error;
use serde::{Deserialize, Serialize};

use super::sweep::{Combination, GridPoint, Swept, grid_points};
use crate::judge::session::{Session, Unsure};
use crate::judge::verdict::Requirement;
use crate::sessions::coverage::Coverage;
use crate::sessions::plan::Plan;
use crate::sessions::progress::Progress;

/// One participant's sums in one symbol.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Sums {
    sessions: u64,
    unsure: Unsure,
    eligible_ns: u128,
    /// For each volume, spread and distance.
    quoted_ns: Vec<u128>,
    /// For each combination, the sessions that met it and no higher presence.
    met_at_most: Vec<u32>,
}

/// The sums for one symbol, participant and combination, over `met` and `breached` sessions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SweepCell<'a> {
    /// The symbol.
    pub symbol: &'a str,
    /// The participant.
    pub participant: &'a str,
    /// The volume, the spread and the presence.
    pub terms: Combination,
    /// The maximum distance, if that was swept.
    pub max_distance: Option<Percent>,
    /// How many sessions were judged.
    pub sessions: u64,
    /// How many sessions met the terms.
    pub met: u64,
    /// The eligible time of the judged sessions.
    pub eligible_ns: u128,
    /// The quoted time of the judged sessions.
    pub quoted_ns: u128,
    /// The sessions that are left out, or counted though in doubt.
    pub unsure: Unsure,
}

/// A sweep's sums, whose size does not depend on the length of history.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SweepSums {
    /// By symbol and participant.
    sums: BTreeMap<(String, String), Sums>,
    /// The sessions that are left out, or counted though in doubt.
    pub unsure: Unsure,
}

impl SweepSums {
    fn add(&mut self, grid: &Grid, session: &Session<'_, Swept>) {
        self.unsure.add(session);
        let terms = &session.obligation.terms;
        let Swept(results) = &session.result;
        let presences = grid.presences();
        let key = (session.symbol.to_owned(), session.obligation.participant.clone());
        let sums = self.sums.entry(key).or_insert_with(|| Sums {
            sessions: 0,
            unsure: Unsure::default(),
            eligible_ns: 0,
            quoted_ns: vec![0; results.len()],
            met_at_most: vec![0; grid.combinations()],
        });
        sums.unsure.add(session);
        if !session.is_judged() {
            return;
        }
        sums.sessions += 1;
        sums.eligible_ns += u128::from(session.eligible_ns);
        let requirement =
            |&presence| Requirement::with_presence(terms, presence, session.eligible_ns);
        let requirements: Vec<_> = presences.iter().map(requirement).collect();
        for (limits, &(quoted_ns, gap_ns)) in results.iter().enumerate() {
            sums.quoted_ns[limits] += u128::from(quoted_ns);
            // Presences ascend, so those that are met come first.
            let met = requirements.partition_point(|it| it.is_met(quoted_ns, gap_ns));
            if met > 0 {
                sums.met_at_most[limits * presences.len() + met - 1] += 1;
            }
        }
    }

    /// Adds the sums of another shard, which was swept over the same grid.
    pub fn merge(&mut self, other: Self) {
        self.unsure.merge(other.unsure);
        for (key, theirs) in other.sums {
            let Some(ours) = self.sums.get_mut(&key) else {
                self.sums.insert(key, theirs);
                continue;
            };
            ours.sessions += theirs.sessions;
            ours.unsure.merge(theirs.unsure);
            ours.eligible_ns += theirs.eligible_ns;
            for (ours, theirs) in ours.quoted_ns.iter_mut().zip(theirs.quoted_ns) {
                *ours += theirs;
            }
            for (ours, theirs) in ours.met_at_most.iter_mut().zip(theirs.met_at_most) {
                *ours += theirs;
            }
        }
    }

    /// Every cell of the grid that was swept: by symbol, participant, volume, spread, distance and
    /// presence.
    pub fn cells(&self, grid: &Grid) -> impl Iterator<Item = SweepCell<'_>> {
        self.sums.iter().flat_map(move |((symbol, participant), sums)| {
            let presences = grid.presences().len();
            let mut met = 0;
            grid_points(grid).map(move |GridPoint { terms, max_distance, limits, presence }| {
                let counts = &sums.met_at_most[limits * presences..][..presences];
                // Each step up in presence loses the sessions that met the one below and no more.
                met = if presence == 0 { counts.iter().sum() } else { met - counts[presence - 1] };
                let Sums { sessions, eligible_ns, .. } = *sums;
                SweepCell {
                    symbol,
                    participant,
                    terms,
                    max_distance,
                    sessions,
                    met: met.into(),
                    eligible_ns,
                    quoted_ns: sums.quoted_ns[limits],
                    unsure: sums.unsure,
                }
            })
        })
    }
}

impl Plan<'_> {
    /// Sums up the sessions under every combination.
    pub fn sweep(&self, grid: &Grid, progress: &Progress) -> Result<(SweepSums, Coverage), Error> {
        let mut sums = SweepSums::default();
        let coverage = self.sweep_sessions::<Error>(grid, progress, |session| {
            sums.add(grid, session);
            Ok(())
        })?;
        Ok((sums, coverage))
    }
}
