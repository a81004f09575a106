//! A Python object that stands for a cluster's workers.

use std::sync::{Arc, Mutex};

use firmquote::Workers;
use pyo3::prelude::*;

/// An object with the methods `count` and `map`.
#[derive(Clone)]
pub(crate) struct Lent {
    workers: Arc<Py<PyAny>>,
    /// The engine passes on only an error's words, so the exception itself waits here.
    raised: Arc<Mutex<Option<PyErr>>>,
}

impl Lent {
    pub(crate) fn new(workers: Py<PyAny>) -> Self {
        Self { workers: Arc::new(workers), raised: Arc::default() }
    }

    /// The workers that `connect` gives for a scheduler's address.
    pub(crate) fn at(connect: &Py<PyAny>, address: &str) -> Result<Self, String> {
        Python::attach(|py| {
            let workers = connect.call1(py, (address,));
            workers.map(Self::new).map_err(|error| error.value(py).to_string())
        })
    }

    pub(crate) fn take_exception(&self) -> Option<PyErr> {
        self.raised.lock().ok()?.take()
    }

    fn ask<T>(&self, ask: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>) -> Result<T, String> {
        Python::attach(|py| {
            ask(self.workers.bind(py)).map_err(|error| {
                let message = error.value(py).to_string();
                if let Ok(mut raised) = self.raised.lock() {
                    *raised = Some(error);
                }
                message
            })
        })
    }
}

impl Workers for Lent {
    fn count(&self) -> Result<u32, String> {
        self.ask(|workers| workers.call_method0("count")?.extract())
    }

    fn map(&self, job: &[u8], tasks: u32) -> Result<Vec<Vec<u8>>, String> {
        self.ask(|workers| workers.call_method1("map", (job, tasks))?.extract())
    }
}
