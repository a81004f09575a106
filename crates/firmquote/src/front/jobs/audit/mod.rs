//! Judging each session against a rulebook.

mod replay;
mod rows;

use std::path::Path;
use std::sync::Arc;

use firmquote_cluster::{Merged, Work};
use firmquote_replay::{Detail, Query, Span};

pub use self::rows::{FirmMonth, GroupMonth, Latency};
use super::evidence::Evidence;
use crate::front::cluster::Cluster;
use crate::front::control::Control;
use crate::front::error::{Error, Result};
use crate::front::job::Job;
use crate::front::rulebook::Rulebook;
use crate::front::session::{Period, Session};
use crate::front::sources::Sources;
use crate::front::store::Store;

/// Judges each session against a rulebook.
///
/// ```no_run
/// use firmquote::{Audit, Rulebook, Store};
///
/// let audit = Audit::new(&Store::open("store")?, &Rulebook::load("rules.toml")?).symbol("SNP");
/// for month in audit.by_month().run()?.rows() {
///     println!("{} {}", month.name(), month.verdict());
/// }
/// let outcome = audit.job().write_csv(std::io::stdout())?;
/// for warning in outcome.warnings() {
///     eprintln!("{warning}");
/// }
/// # Ok::<(), firmquote::Error>(())
/// ```
#[derive(Clone)]
pub struct Audit {
    input: Input,
    query: Query,
    sizes: bool,
    market: bool,
    evidence: Evidence,
    only_unmet_gaps: bool,
    cluster: Option<Cluster>,
    on_profile: Option<Arc<OnProfile>>,
    control: Control,
}

type OnProfile = dyn Fn(&str) + Send + Sync;

#[derive(Clone)]
enum Input {
    /// A store, or raw files that pass through a temporary one.
    Events(Box<Sources>, Rulebook),
    /// An audit that has been run elsewhere.
    Shards(Arc<Merged>),
}

impl Audit {
    /// An audit of every session in a store.
    pub fn new(store: &Store, rules: &Rulebook) -> Self {
        Self::of_sources(store.into(), rules)
    }

    /// An audit of order logs, which pass through a temporary store in the rulebook's time zone.
    /// The sources may also be the folder of a store.
    pub fn of_sources(sources: Sources, rules: &Rulebook) -> Self {
        Self::of(Input::Events(Box::new(sources), rules.clone()))
    }

    /// The audit that these [shards](Self::shard) make up. Each has a name for messages, and its
    /// bytes. They have already chosen the sessions and what is measured.
    pub fn of_shards(shards: impl IntoIterator<Item = (String, Vec<u8>)>) -> Result<Self> {
        let merged = Merged::new(shards)?;
        match merged.work {
            Work::Audit(_) | Work::Latency => Ok(Self::of(Input::Shards(Arc::new(merged)))),
            _ => Err(Error::usage("these are not the shards of an audit")),
        }
    }

    fn of(input: Input) -> Self {
        Self {
            input,
            query: Query::default(),
            sizes: false,
            market: false,
            evidence: Evidence::default(),
            only_unmet_gaps: false,
            cluster: None,
            on_profile: None,
            control: Control::new(),
        }
    }

    filter_methods!();

    /// Also measures the sizes of the firm bid and ask. This takes two to three times as long.
    pub fn sizes(self, sizes: bool) -> Self {
        Self { sizes, ..self }
    }

    /// Also measures those sizes, the whole book's spread, and the participant's share of best
    /// prices and of volume. This takes a replay of every order.
    pub fn market(self, market: bool) -> Self {
        Self { market, ..self }
    }

    /// Also writes an evidence folder, with a report, the results in every form and their hashes.
    /// With `force`, an earlier evidence folder there is replaced.
    pub fn evidence(self, folder: impl AsRef<Path>, force: bool) -> Self {
        Self { evidence: Evidence { folder: Some(folder.as_ref().to_owned()), force }, ..self }
    }

    /// Leaves the gaps of the sessions that were met out of the evidence folder's tables.
    pub fn only_unmet_gaps(self, only_unmet_gaps: bool) -> Self {
        Self { only_unmet_gaps, ..self }
    }

    /// Spreads the sessions over a cluster.
    pub fn cluster(self, cluster: Cluster) -> Self {
        Self { cluster: Some(cluster), ..self }
    }

    /// Gives `take` the engine's own time for each block and session, as a table for a person. An
    /// evidence folder then holds those timings too.
    pub fn profile(self, take: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { on_profile: Some(Arc::new(take)), ..self }
    }

    /// How much is measured of each session.
    pub(crate) fn detail(&self) -> Detail {
        match &self.input {
            Input::Events(..) => Detail::new(self.sizes, self.market),
            Input::Shards(merged) => match merged.work {
                Work::Audit(detail) => detail,
                _ => Detail::Verdict,
            },
        }
    }

    /// Whether this is an audit of shards that were made for their latencies.
    pub(crate) fn holds_latencies(&self) -> bool {
        matches!(&self.input, Input::Shards(merged) if merged.work == Work::Latency)
    }

    run_methods!(Session);

    /// The job, with a row for each session.
    pub fn job(&self) -> Job<Session> {
        Job::new(self, &self.control, Self::sessions)
    }

    /// The job, with a row for each month of each obligation.
    pub fn by_month(&self) -> Job<Period> {
        Job::new(self, &self.control, |audit, run, out| audit.periods(Span::Month, run, out))
    }

    /// The job, with a row for each year of each obligation.
    pub fn by_year(&self) -> Job<Period> {
        Job::new(self, &self.control, |audit, run, out| audit.periods(Span::Year, run, out))
    }

    /// The job, with a row for each month of each participant, over all its symbols.
    pub fn by_participant(&self) -> Job<FirmMonth> {
        Job::new(self, &self.control, Self::firms)
    }

    /// The job, with a row for each month of each of the rulebook's groups.
    pub fn by_group(&self) -> Job<GroupMonth> {
        Job::new(self, &self.control, Self::groups)
    }

    /// The job, with the lengths of gaps, of restoring the quote after a fill, and of the wait for
    /// the first quote.
    pub fn latencies(&self) -> Job<Latency> {
        Job::new(self, &self.control, Self::delays)
    }
}
