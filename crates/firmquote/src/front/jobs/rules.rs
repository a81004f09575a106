//! Making a rulebook from parameter sheets, and checking one.

use std::path::{Path, PathBuf};

use firmquote_report::columns;
use firmquote_rules::Obligation;
use firmquote_sheets::Sheet;

use crate::front::control::{Control, Run};
use crate::front::error::Result;
use crate::front::job::{Job, Results};
use crate::front::rulebook::{BVB_RULEBOOK, Rulebook};

/// Turns the Bucharest Stock Exchange's parameter sheets into the text of a rulebook.
#[derive(Clone, Default)]
pub struct Import {
    sheets: Vec<PathBuf>,
    accounts: Vec<String>,
    participant: Option<String>,
    pub(crate) control: Control,
}

impl Import {
    /// An import of sheets in Romanian or English, as text or PDF.
    pub fn new(sheets: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let sheets = sheets.into_iter().map(|path| path.as_ref().to_owned()).collect();
        Self { sheets, ..Self::default() }
    }

    /// Adds an account of the market maker, which no sheet gives.
    pub fn account(mut self, account: impl Into<String>) -> Self {
        self.accounts.push(account.into());
        self
    }

    /// The name for results, in place of the firm's name on the sheets.
    pub fn participant(self, name: impl Into<String>) -> Self {
        Self { participant: Some(name.into()), ..self }
    }

    control_method!();

    /// Reads the sheets. The one row is the rulebook's TOML text, with the exchange's calendar.
    pub fn run(&self) -> Result<Results<String>> {
        let (sheets, outcome) = self.control.run(|run| self.read(run))?;
        Ok(Results::new(vec![self.rulebook(&sheets)], outcome))
    }

    pub(crate) fn read(&self, run: &Run<'_>) -> Result<Vec<Sheet>> {
        let mut sheets = Vec::new();
        for path in &self.sheets {
            let mut sheet = Sheet::load(path)?;
            if let Some(name) = &self.participant {
                sheet.participant.clone_from(name);
            }
            sheets.push(sheet);
        }
        let mut notes = Vec::new();
        let sheets = firmquote_sheets::merge(sheets, &mut notes)?;
        for note in notes {
            run.note(note);
        }
        if self.accounts.is_empty() {
            run.warn("no `account` was given, so the rulebook has placeholders to fill in");
        }
        Ok(sheets)
    }

    pub(crate) fn rulebook(&self, sheets: &[Sheet]) -> String {
        // The shipped rulebook's calendar: all of its paragraphs but the first and the obligations.
        let paragraphs = BVB_RULEBOOK.split("\n\n").skip(1);
        let calendar: Vec<_> = paragraphs.filter(|it| !it.contains("[[obligation]]")).collect();
        format!(
            "# Read from parameter sheets. Check each figure against its sheet.\n\n{}\n{}",
            calendar.join("\n\n"),
            firmquote_sheets::obligations(sheets, &self.accounts)
        )
    }
}

impl Rulebook {
    /// A job that lists the obligations as they were read, and warns of what is valid but unlikely
    /// to be meant.
    pub fn check(&self) -> Job<Obligation> {
        self.check_under(&Control::new())
    }

    pub(crate) fn check_under(&self, control: &Control) -> Job<Obligation> {
        Job::new(self, control, |Rulebook(rules), run, out| {
            run.warn_all(rules.warnings());
            out.begin(&columns::OBLIGATIONS, &rules.zone);
            rules
                .obligations
                .iter()
                .try_for_each(|it| out.row(|| it.clone(), || columns::obligation(it)))
        })
    }
}
