//! Workers that a job can be spread over.

use std::sync::Arc;

use firmquote_cluster::{Merged, Work, Workers};
use firmquote_replay::Plan;

use super::control::{Control, with_threads};
use super::error::{Error, Result};

type Connect = dyn Fn() -> std::result::Result<Box<dyn Workers>, String> + Send + Sync;

/// Processes that see the store on a shared file system, and that a job can be spread over.
///
/// The results are those of one machine, byte for byte.
#[derive(Clone)]
pub struct Cluster {
    connect: Arc<Connect>,
    shards: Option<u32>,
}

impl Cluster {
    /// A cluster that `workers` carry tasks to. Each worker then calls [`work`](Self::work).
    pub fn new(workers: impl Workers + Clone + Send + Sync + 'static) -> Self {
        Self::connecting(move || Ok(Box::new(workers.clone())))
    }

    /// A cluster that is reached only when a job needs it.
    pub(crate) fn connecting(
        connect: impl Fn() -> std::result::Result<Box<dyn Workers>, String> + Send + Sync + 'static,
    ) -> Self {
        Self { connect: Arc::new(connect), shards: None }
    }

    /// Cuts a job into so many shards, in place of four for each worker.
    pub fn shards(self, shards: u32) -> Self {
        Self { shards: Some(shards), ..self }
    }

    /// Does one task of a job on so many threads, in a worker's process, and returns its result.
    pub fn work(job: &[u8], task: u32, threads: usize) -> Result<Vec<u8>> {
        let stop = Control::new().stop;
        Ok(with_threads(threads, || firmquote_cluster::work(job, task, stop))??)
    }

    pub(crate) fn workers(&self) -> Result<Box<dyn Workers>> {
        Ok((self.connect)().map_err(firmquote_cluster::Error::Refused)?)
    }

    pub(crate) fn evaluate(&self, plan: &Plan<'_>, work: Work) -> Result<Merged> {
        if let Some(shards) = self.shards.filter(|shards| !(1..=1_000_000).contains(shards)) {
            return Err(Error::usage(format_args!(
                "`shards` is {shards}: expected 1 to 1,000,000"
            )));
        }
        Ok(firmquote_cluster::run(&*self.workers()?, plan, work, self.shards)?)
    }
}
