//! All shards of one job, checked and put together.

use std::collections::BTreeMap;

use firmquote_model::text::grouped;
use firmquote_replay::{Delays, Session, Shard, SweepSums, Totals};
use firmquote_rules::Rulebook;
use serde::de::DeserializeOwned;

use crate::partial::{Head, MAGIC, Record, Sums};
use crate::{Error, Result, Work, decode};

/// What one machine would have found.
#[non_exhaustive]
pub struct Merged {
    /// What was done.
    pub work: Work,
    /// Under which rulebook.
    pub rules: Rulebook,
    /// Whether any of the store's data is synthetic.
    pub is_synthetic: bool,
    /// The plan's warnings.
    pub warnings: Vec<String>,
    /// The gap lengths of an audit, and what any job passed over.
    pub totals: Totals,
    /// The delays, for [`Work::Latency`].
    pub delays: Delays,
    /// The sums, for [`Work::Sweep`].
    pub sweep: SweepSums,
    /// Each shard's name, its bytes, and where its sessions begin in them.
    shards: BTreeMap<Shard, (String, Vec<u8>, usize)>,
}

/// What precedes a shard's sessions.
type Opening = (Head, Shard, Sums);

fn open<'a>(name: &str, bytes: &'a [u8]) -> Result<(Opening, &'a [u8])> {
    let refused = |cause| Error::Refused(format!("{name} {cause}"));
    let rest = bytes
        .strip_prefix(MAGIC)
        .ok_or_else(|| refused("is not a shard; `firmquote audit --shard` makes one"))?;
    let whole = rest.split_first_chunk::<32>().filter(|(hash, body)| blake3::hash(body) == **hash);
    decode(name, whole.ok_or_else(|| refused("is damaged or cut short"))?.1)
}

impl Merged {
    /// Takes each shard's name and bytes, in any order. All must be there, once, and be of one job.
    pub fn new(named: impl IntoIterator<Item = (String, Vec<u8>)>) -> Result<Self> {
        let (mut first, mut all, mut shards) = (None, Sums::default(), BTreeMap::new());
        for (name, bytes) in named {
            let ((head, shard, sums), sessions) = open(&name, &bytes)?;
            let (first_name, job, count): &(String, Head, u32) =
                first.get_or_insert_with(|| (name.clone(), head.clone(), shard.count()));
            let differences = [
                (job.store != head.store, "another store, or another version of it"),
                (job.rulebook != head.rulebook, "another rulebook"),
                (job.query != head.query, "other dates or symbols"),
                (job.work != head.work, "other flags"),
                (*count != shard.count(), "another number of shards"),
            ];
            if let Some((_, other)) = differences.iter().find(|(differs, _)| *differs) {
                return Err(Error::Refused(format!(
                    "{name} does not belong with {first_name}: it was made with {other}"
                )));
            }
            let start = bytes.len() - sessions.len();
            if let Some((earlier, ..)) = shards.insert(shard, (name.clone(), bytes, start)) {
                return Err(Error::Refused(format!(
                    "shard {shard} is there twice: in {earlier} and in {name}"
                )));
            }
            all.totals.merge(&sums.totals);
            all.delays.merge(sums.delays);
            all.sweep.merge(sums.sweep);
            all.warnings = sums.warnings;
        }
        let (name, head, count) =
            first.ok_or_else(|| Error::Refused("no shard was given".to_owned()))?;
        let mut missing = (1..=count)
            .filter_map(|number| Shard::new(number, count).ok())
            .filter(|it| !shards.contains_key(it));
        let named: Vec<_> = missing.by_ref().take(10).map(|shard| shard.to_string()).collect();
        if !named.is_empty() {
            let more = Some(missing.count() as u64)
                .filter(|&more| more > 0)
                .map(|more| format!(" and {} more", grouped(more)));
            return Err(Error::Refused(format!(
                "shards are missing: {}{}",
                named.join(", "),
                more.unwrap_or_default()
            )));
        }
        let Sums { warnings, totals, delays, sweep } = all;
        let rules = Rulebook::from_bytes(&name, head.rulebook)?;
        Ok(Self {
            work: head.work,
            rules,
            is_synthetic: head.is_synthetic,
            warnings,
            totals,
            delays,
            sweep,
            shards,
        })
    }

    /// Gives `take` each session in order. `R` is the result that the work gives.
    pub fn each<'s, R: DeserializeOwned, E: From<Error>>(
        &'s self,
        mut take: impl FnMut(&Session<'s, R>) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        for (name, bytes, start) in self.shards.values() {
            let (mut rest, unreadable) =
                (&bytes[*start..], || Error::Refused(format!("{name} cannot be read")));
            while !rest.is_empty() {
                let (record, after) =
                    postcard::take_from_bytes::<Record<'s, R>>(rest).map_err(|_| unreadable())?;
                let (
                    date,
                    symbol,
                    number,
                    (shortfall, eligible_ns, doubts, event_anomalies),
                    result,
                ) = record;
                let obligation = self.rules.obligations.get(number).ok_or_else(unreadable)?;
                take(&Session {
                    date,
                    symbol,
                    obligation,
                    shortfall,
                    eligible_ns,
                    doubts,
                    event_anomalies,
                    result,
                })?;
                rest = after;
            }
        }
        Ok(())
    }
}
