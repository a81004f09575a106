//! The native module of the Python package. It runs the command line's own commands, so that flags,
//! checks and messages are the same in both.

mod errors;
mod frame;
mod workers;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;

use firmquote::cli::{self, Host};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::errors::{exception, usage};
use crate::workers::Raised;

/// Ends a call from another thread.
#[pyclass(frozen)]
#[derive(Default)]
struct Stop(firmquote::model::Stop);

#[pymethods]
impl Stop {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn request(&self) {
        self.0.request();
    }

    fn is_requested(&self) -> bool {
        self.0.check().is_err()
    }
}

/// Runs a command, and returns its columns, their time zone, its warnings and its notes.
#[pyfunction]
#[expect(clippy::type_complexity, reason = "the stub names the parts")]
fn call(
    py: Python<'_>,
    args: Vec<OsString>,
    files: BTreeMap<PathBuf, PyBackedBytes>,
    stop: &Stop,
    connect: Py<PyAny>,
) -> PyResult<(Vec<frame::Column>, String, Vec<String>, Vec<String>)> {
    let (mut host, raised) = (Host::default(), Raised::default());
    host.files = files.into_iter().map(|(name, bytes)| (name, bytes[..].into())).collect();
    (host.stop, host.connect) = (stop.0.clone(), Some(workers::connect(connect, raised.clone())));
    let outcome = py.detach(|| {
        let kept = cli::call(args, host)?;
        let columns = kept.frame.into_iter().flat_map(|frame| frame.0).map(frame::column);
        Ok((columns.collect(), kept.zone, kept.warnings, kept.notes))
    });
    outcome.map_err(|error| raised.take().unwrap_or_else(|| exception(py, &error)))
}

/// Runs the command line, and returns its exit code.
#[pyfunction]
fn main(py: Python<'_>, args: Vec<OsString>, connect: Py<PyAny>) -> u8 {
    let mut host = Host::default();
    host.connect = Some(workers::connect(connect, Raised::default()));
    py.detach(|| cli::run(args, host))
}

/// Does one task of a cluster's job, on so many threads.
#[pyfunction]
fn work(py: Python<'_>, job: PyBackedBytes, task: u32, threads: usize) -> PyResult<Vec<u8>> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(|error| usage(py, error))?;
    let result =
        py.detach(|| pool.install(|| firmquote::cluster::work(&job, task, Default::default())));
    result.map_err(|error| exception(py, &error.into()))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Stop>()?;
    module.add_function(wrap_pyfunction!(call, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(work, module)?)
}
