//! What an ingest has to tell a person.

use serde::{Deserialize, Serialize};

/// Notes in the order in which they were made.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Notes {
    pub(crate) all: Vec<String>,
    /// Those of `all` that may change a verdict.
    pub(crate) cautions: Vec<String>,
}

impl Notes {
    /// Adds a note that cannot change a verdict.
    pub(crate) fn inform(&mut self, note: String) {
        self.all.push(note);
    }

    /// Adds a note that may change a verdict.
    pub(crate) fn caution(&mut self, note: String) {
        self.cautions.push(note.clone());
        self.all.push(note);
    }

    pub(crate) fn append(&mut self, later: Self) {
        self.all.extend(later.all);
        self.cautions.extend(later.cautions);
    }
}
