//! What an ingest has to tell a person.

use firmquote_feeds::Summary;
use firmquote_model::text::counted;
use serde::{Deserialize, Serialize};

/// Notes in the order in which they were made.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Notes {
    pub(crate) all: Vec<String>,
    /// Those of `all` that may change a verdict.
    pub(crate) cautions: Vec<String>,
}

impl Notes {
    /// The notes of one source's reader.
    pub(crate) fn of_source(name: &str, summary: &Summary) -> Self {
        let Summary { format, records, .. } = summary;
        let mut notes = Self::default();
        if *records > 0 {
            let noun = if format == "fix" { "execution report" } else { "record" };
            notes.inform(format!("{name}: {} read as {format}", counted(*records, noun)));
        }
        // A reader notes only what it guessed, doubted or left unread.
        for note in &summary.notes {
            notes.caution(format!("{name}: {note}"));
        }
        notes
    }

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
