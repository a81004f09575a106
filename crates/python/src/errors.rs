//! From an error to the exception of its kind, with the command line's message.

use std::fmt::Display;

use firmquote::{cluster, evidence, feeds, ingest, rules, store};
use pyo3::prelude::*;

fn of_store(error: &store::Error) -> &'static str {
    if matches!(error, store::Error::Damaged { .. }) { "DamagedStoreError" } else { "StoreError" }
}

fn of_ingest(error: &ingest::Error) -> &'static str {
    match error {
        ingest::Error::Input(_) => "InputError",
        ingest::Error::Store(error) => of_store(error),
    }
}

fn of_cluster(error: &cluster::Error) -> &'static str {
    match error {
        cluster::Error::Store(error) => of_store(error),
        cluster::Error::Ingest(error) => of_ingest(error),
        cluster::Error::Rules(_) => "RulebookError",
        _ => "ClusterError",
    }
}

fn of_evidence(error: &evidence::Error) -> &'static str {
    if let evidence::Error::Store(error) = error { of_store(error) } else { "EvidenceError" }
}

pub(crate) fn exception(py: Python<'_>, error: &anyhow::Error) -> PyErr {
    let kinds = [
        error.downcast_ref().map(of_store),
        error.downcast_ref().map(of_ingest),
        error.downcast_ref().map(of_cluster),
        error.downcast_ref().map(of_evidence),
        error.is::<rules::Error>().then_some("RulebookError"),
        error.is::<feeds::Error>().then_some("InputError"),
        error.is::<std::io::Error>().then_some("Error"),
    ];
    raise(py, kinds.into_iter().flatten().next().unwrap_or("UsageError"), format!("{error:#}"))
}

pub(crate) fn usage(py: Python<'_>, cause: impl Display) -> PyErr {
    raise(py, "UsageError", cause.to_string())
}

fn raise(py: Python<'_>, class: &str, message: String) -> PyErr {
    let made =
        py.import("firmquote._errors").and_then(|module| module.call_method1(class, (message,)));
    made.map_or_else(|error| error, PyErr::from_value)
}
