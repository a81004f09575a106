//! The library's errors as Python's exceptions, and its messages in Python's spelling.

use firmquote::{ErrorKind, Mention, Message};
use pyo3::prelude::*;

pub(crate) type Result<T> = std::result::Result<T, Exception>;

/// An exception on its way to the caller. `?` makes one of the library's error.
pub(crate) struct Exception(PyErr);

impl From<PyErr> for Exception {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Exception> for PyErr {
    fn from(exception: Exception) -> Self {
        exception.0
    }
}

impl From<firmquote::Error> for Exception {
    fn from(error: firmquote::Error) -> Self {
        let class = match error.kind() {
            ErrorKind::Usage => "UsageError",
            ErrorKind::Input => "InputError",
            ErrorKind::Rulebook => "RulebookError",
            ErrorKind::Store => "StoreError",
            ErrorKind::DamagedStore => "DamagedStoreError",
            ErrorKind::Evidence => "EvidenceError",
            ErrorKind::Cluster => "ClusterError",
            _ => "Error",
        };
        let mut lines: Vec<_> = error.messages().iter().map(spelled).collect();
        lines.extend(error.draft_mapping().map(str::to_owned));
        raise(class, lines.join("\n"))
    }
}

/// An exception of one of the package's classes.
pub(crate) fn raise(class: &str, message: String) -> Exception {
    Python::attach(|py| {
        let made = py.import("firmquote._errors").and_then(|it| it.call_method1(class, (message,)));
        Exception(made.map_or_else(|error| error, PyErr::from_value))
    })
}

/// A message, with its options as keywords and its jobs as functions.
pub(crate) fn spelled(message: &Message) -> String {
    let keyword = |option: &str| if option == "from" { "from_" } else { option }.to_owned();
    message.spelled(|mention| match mention {
        Mention::Job("export") => "firmquote.events()".to_owned(),
        Mention::Job("rules import") => "firmquote.rules_import()".to_owned(),
        Mention::Job("convert") => "`firmquote convert`".to_owned(),
        Mention::Job(job) => format!("firmquote.{job}()"),
        Mention::Switch(option) => format!("{option}=True"),
        Mention::Setting(option, Some(value)) => format!("{}={value:?}", keyword(option)),
        Mention::Setting(option, None) => format!("`{}`", keyword(option)),
        other => format!("{other:?}"),
    })
}
