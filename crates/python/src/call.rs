//! Running one job for Python: without the GIL, and into an Arrow table.

use std::sync::{Arc, Mutex, PoisonError};

use firmquote::{Cluster, Control, Job, Listener, Message, with_threads};
use pyo3::prelude::*;
use pyo3_arrow::PyTable;

use crate::errors::{Result, spelled};
use crate::inputs::given;
use crate::workers::Lent;

/// Ends a call from another thread.
#[pyclass(frozen)]
#[derive(Default)]
pub(crate) struct Stop(Control);

#[pymethods]
impl Stop {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn request(&self) {
        self.0.stop();
    }

    fn is_requested(&self) -> bool {
        self.0.is_stopped()
    }
}

/// What a job has said so far. It is kept when the job fails, since it may tell why.
#[derive(Clone, Default)]
struct Heard {
    warnings: Arc<Mutex<Vec<String>>>,
    notes: Arc<Mutex<Vec<String>>>,
}

impl Listener for Heard {
    fn warning(&self, warning: &Message) {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).push(spelled(warning));
    }

    fn note(&self, note: &Message) {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner).push(spelled(note));
    }
}

/// How one job is to run. Its methods are the jobs.
#[pyclass(frozen)]
pub(crate) struct Call {
    pub(crate) control: Control,
    heard: Heard,
    threads: usize,
    floats: bool,
    workers: Option<Lent>,
    shards: Option<u32>,
}

impl Call {
    pub(crate) fn with(
        stop: &Stop,
        threads: usize,
        floats: bool,
        workers: Option<Py<PyAny>>,
        shards: Option<u32>,
    ) -> Self {
        let heard = Heard::default();
        let control = stop.0.clone().listener(heard.clone());
        Self { control, heard, threads, floats, workers: workers.map(Lent::new), shards }
    }

    pub(crate) fn heard_warnings(&self) -> Vec<String> {
        self.heard.warnings.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(crate) fn heard_notes(&self) -> Vec<String> {
        self.heard.notes.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(crate) fn cluster(&self) -> Option<Cluster> {
        let cluster = Cluster::new(self.workers.clone()?);
        Some(given(cluster, self.shards, Cluster::shards))
    }

    pub(crate) fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> firmquote::Result<T> + Send,
    ) -> Result<T> {
        let outcome = py.detach(|| with_threads(self.threads, work)?);
        outcome.map_err(|error| match self.workers.as_ref().and_then(Lent::take_exception) {
            Some(exception) => exception.into(),
            None => error.into(),
        })
    }

    /// Runs a job, and returns its rows as a `pyarrow.Table`.
    pub(crate) fn table<Row>(&self, py: Python<'_>, job: Job<Row>) -> Result<Py<PyAny>> {
        let results =
            self.run(py, || if self.floats { job.to_arrow_floats() } else { job.to_arrow() });
        let batches = results?.into_rows();
        let schema = batches[0].schema();
        Ok(PyTable::try_new(batches, schema)?.into_pyarrow(py)?.unbind())
    }
}
