//! All shards of one job, checked and put together.

use std::collections::BTreeMap;

use firmquote_model::Date;
use firmquote_model::text::grouped;
use firmquote_replay::{Delays, Session, Shard, SweepSums, Totals};
use firmquote_rules::Rulebook;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};
use crate::partial::{Head, MAGIC, Record, Sums, Work};
use crate::wire::decode;

/// What one machine would have found.
#[non_exhaustive]
pub struct Merged {
    /// What was done.
    pub work: Work,
    /// Under which rulebook.
    pub rules: Rulebook,
    /// The first and the last date that were covered.
    pub dates: Option<(Date, Date)>,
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
    /// The sums, for [`Work::Simulate`].
    pub simulation: firmquote_simulate::Sums,
    shards: BTreeMap<Shard, ShardBytes>,
}

struct ShardBytes {
    name: String,
    bytes: Vec<u8>,
    /// Where the sessions begin in the bytes.
    sessions_at: usize,
}

/// What precedes a shard's sessions.
type Opening = (Head, Shard, Sums);

fn open<'a>(name: &str, bytes: &'a [u8]) -> Result<(Opening, &'a [u8])> {
    let refused = |cause| Error::Refused(format!("{name} {cause}"));
    let rest = bytes
        .strip_prefix(MAGIC)
        .ok_or_else(|| refused("is not a shard; `audit` with `shard` makes one"))?;
    let whole = rest.split_first_chunk::<32>().filter(|(hash, body)| blake3::hash(body) == **hash);
    decode(name, whole.ok_or_else(|| refused("is damaged or cut short"))?.1)
}

impl Merged {
    /// Takes each shard's name and bytes, in any order. All must be there, once, and be of one job.
    pub fn new(named: impl IntoIterator<Item = (String, Vec<u8>)>) -> Result<Self> {
        let mut first = None;
        let mut all = Sums::default();
        let mut shards = BTreeMap::new();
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
            let sessions_at = bytes.len() - sessions.len();
            let kept = ShardBytes { name: name.clone(), bytes, sessions_at };
            if let Some(ShardBytes { name: earlier, .. }) = shards.insert(shard, kept) {
                return Err(Error::Refused(format!(
                    "shard {shard} is there twice: in {earlier} and in {name}"
                )));
            }
            all.totals.merge(&sums.totals);
            all.delays.merge(sums.delays);
            all.sweep.merge(sums.sweep);
            all.simulation.merge(sums.simulation);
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
        let Sums { warnings, totals, delays, sweep, simulation } = all;
        let rules = Rulebook::from_bytes(&name, head.rulebook)?;
        Ok(Self {
            work: head.work,
            dates: totals.coverage.dates_within(&head.query),
            rules,
            is_synthetic: head.is_synthetic,
            warnings,
            totals,
            delays,
            sweep,
            simulation,
            shards,
        })
    }

    /// Gives `take` each session in order. `R` is the result that the work gives.
    pub fn each<'s, R: DeserializeOwned, E: From<Error>>(
        &'s self,
        mut take: impl FnMut(&Session<'s, R>) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        for ShardBytes { name, bytes, sessions_at } in self.shards.values() {
            let unreadable = || Error::Refused(format!("{name} cannot be read"));
            let mut rest = &bytes[*sessions_at..];
            while !rest.is_empty() {
                let (record, after) =
                    postcard::take_from_bytes::<Record<'s, R>>(rest).map_err(|_| unreadable())?;
                take(&record.session(&self.rules).ok_or_else(unreadable)?)?;
                rest = after;
            }
        }
        Ok(())
    }
}
