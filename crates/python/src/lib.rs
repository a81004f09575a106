//! The native module of the Python package: the library's requests, made from Python's values.
//!
//! The package has already turned frames into Arrow, and dates and lists into their plain forms.

mod call;
mod errors;
mod inputs;
mod jobs;
mod workers;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use firmquote::Cluster;
    use firmquote::cli::{self, Host};
    use pyo3::prelude::*;
    use pyo3::pybacked::PyBackedBytes;

    #[pymodule_export]
    use crate::call::{Call, Stop};
    use crate::errors::Result;
    #[pymodule_export]
    use crate::inputs::{Rulebook, Sources, Store};
    use crate::workers::Lent;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command line, and returns its exit code.
    #[pyfunction]
    fn main(py: Python<'_>, args: Vec<OsString>, connect: Py<PyAny>) -> u8 {
        let mut host = Host::default();
        host.connect = Some(Box::new(move |address| Ok(Box::new(Lent::at(&connect, address)?))));
        py.detach(|| cli::run(args, host))
    }

    /// Does one task of a cluster's job, on so many threads.
    #[pyfunction]
    fn work(py: Python<'_>, job: PyBackedBytes, task: u32, threads: usize) -> Result<Vec<u8>> {
        Ok(py.detach(|| Cluster::work(&job, task, threads))?)
    }
}
