//! Handing a job to workers, and doing one task of it.

use std::path::{Path, PathBuf};

use firmquote_ingest::internal::{Extras, Ingested, ingest_with};
use firmquote_ingest::{ConvertJob, Report, Request};
use firmquote_model::Stop;
use firmquote_replay::{Plan, Progress, Query, Shard};
use firmquote_rules::Rulebook;
use firmquote_store::{Catalog, Store};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::merged::Merged;
use crate::partial::{Work, evaluate};
use crate::wire::{VERSION, decode, encode};

/// More shards than workers even out their ends, and lose less when a worker dies.
const SHARDS_A_WORKER: u32 = 4;

/// Processes that can call [`work`], such as those of a Dask cluster.
pub trait Workers {
    /// How many there are.
    fn count(&self) -> std::result::Result<u32, String>;

    /// The results of [`work`] on `job`, for each task from 0 up to `tasks`, in that order.
    fn map(&self, job: &[u8], tasks: u32) -> std::result::Result<Vec<Vec<u8>>, String>;
}

#[derive(Serialize, Deserialize)]
enum Job {
    Replay {
        store: PathBuf,
        /// The version that the client has open, and so keeps from being removed.
        catalog: Box<Catalog>,
        rules_name: String,
        rules: Vec<u8>,
        query: Query,
        work: Box<Work>,
        shards: u32,
    },
    Convert(Box<ConvertJob>),
}

impl Job {
    fn hand_to(&self, workers: &dyn Workers, tasks: u32) -> Result<Vec<Vec<u8>>> {
        let job = postcard::to_stdvec(&(VERSION, self))
            .map_err(|_| Error::Refused("a path is not valid Unicode".to_owned()))?;
        workers.map(&job, tasks).map_err(Error::Refused)
    }
}

/// Has workers evaluate a plan, in so many shards or else in a few for each worker.
pub fn run(
    workers: &dyn Workers,
    plan: &Plan<'_>,
    work: Work,
    shards: Option<u32>,
) -> Result<Merged> {
    let usual = || {
        workers
            .count()
            .map(|count| count.max(1).saturating_mul(SHARDS_A_WORKER))
            .map_err(Error::Refused)
    };
    let rules = plan.rules().as_written()?;
    let shards = shards.map_or_else(usual, Ok)?;
    let store = plan.store();
    let job = Job::Replay {
        store: std::path::absolute(store.path()).unwrap_or_else(|_| store.path().to_owned()),
        catalog: store.catalog().clone().into(),
        rules_name: rules.name.clone(),
        rules: rules.bytes.clone(),
        query: plan.query().clone(),
        work: Box::new(work),
        shards,
    };
    Merged::new((1..).map(|number| format!("shard {number}")).zip(job.hand_to(workers, shards)?))
}

/// An ingest in which workers convert the files, and one commit joins them.
pub fn ingest(
    workers: &dyn Workers,
    store: &Path,
    request: &Request,
    progress: &firmquote_ingest::Progress,
) -> Result<Report> {
    ingest_with_cautions(workers, store, request, &Extras::default(), progress)
        .map(|ingested| ingested.report)
}

/// As [`ingest`], with the notes that can change a verdict set apart.
pub fn ingest_with_cautions(
    workers: &dyn Workers,
    store: &Path,
    request: &Request,
    extras: &Extras,
    progress: &firmquote_ingest::Progress,
) -> Result<Ingested> {
    ingest_with(store, request, extras, progress, |files| {
        let tasks = files.files() as u32;
        let results = Job::Convert(Box::new(files)).hand_to(workers, tasks)?;
        results.iter().map(|bytes| Ok(decode("a worker's result", bytes)?.0)).collect()
    })
}

/// Does one task of a job, on the current rayon pool. Doing it twice does no harm.
pub fn work(job: &[u8], task: u32, stop: Stop) -> Result<Vec<u8>> {
    match decode("the client's job", job)?.0 {
        Job::Replay { store, catalog, rules_name, rules, query, work, shards } => {
            let store = Store::open_version(&store, *catalog)
                .map_err(|error| Error::Unseen(store, error.to_string()))?;
            let rules = Rulebook::from_bytes(&rules_name, rules)?;
            let shard = Shard::new(task.saturating_add(1), shards)
                .map_err(|error| Error::Refused(error.to_string()))?;
            evaluate(Plan::new(&store, &rules, &query)?, shard, &work, &Progress::stopped_by(stop))
        }
        Job::Convert(files) if !files.depot.is_visible() => Err(Error::Unseen(
            files.depot.store,
            "the client's ingest is not to be seen there".to_owned(),
        )),
        Job::Convert(files) => {
            Ok(encode(&(VERSION, files.convert(task as usize, stop)?), Vec::new()))
        }
    }
}
