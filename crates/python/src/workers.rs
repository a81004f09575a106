//! A Python object that stands for a cluster's workers.

use std::sync::{Arc, Mutex};

use firmquote::cli::Connect;
use firmquote::cluster::Workers;
use pyo3::prelude::*;

/// An exception from the Python side, kept so that it reaches the caller as itself.
#[derive(Clone, Default)]
pub(crate) struct Raised(Arc<Mutex<Option<PyErr>>>);

impl Raised {
    fn attempt<T>(&self, work: impl FnOnce(Python<'_>) -> PyResult<T>) -> Result<T, String> {
        Python::attach(|py| {
            work(py).map_err(|error| {
                let message = error.value(py).to_string();
                if let Ok(mut kept) = self.0.lock() {
                    *kept = Some(error);
                }
                message
            })
        })
    }

    pub(crate) fn take(&self) -> Option<PyErr> {
        self.0.lock().ok()?.take()
    }
}

struct Lent(Py<PyAny>, Raised);

impl Workers for Lent {
    fn count(&self) -> Result<u32, String> {
        self.1.attempt(|py| self.0.bind(py).call_method0("count")?.extract())
    }

    fn map(&self, job: &[u8], tasks: u32) -> Result<Vec<Vec<u8>>, String> {
        self.1.attempt(|py| self.0.bind(py).call_method1("map", (job, tasks))?.extract())
    }
}

/// `connect` takes an address, and returns an object with the methods `count` and `map`.
pub(crate) fn connect(connect: Py<PyAny>, raised: Raised) -> Box<Connect> {
    Box::new(move |address| {
        let workers = raised.attempt(|py| connect.call1(py, (address,)))?;
        Ok(Box::new(Lent(workers, raised.clone())))
    })
}
