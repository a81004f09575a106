//! Making a rulebook from parameter sheets and tables.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use firmquote_model::text::quoted;
use firmquote_model::{Expected, Zone};
use firmquote_rules::internal::Quoted;
use firmquote_sheets::internal::{Imported, Options, Remarks, import};

use crate::front::control::{Control, Run};
use crate::front::error::{Error, Result};
use crate::front::job::Results;
use crate::front::rulebook::BVB_RULEBOOK;

const BVB_ZONE: &str = "Europe/Bucharest";

/// Turns the Bucharest Stock Exchange's parameter sheets, and tables of obligations and waivers, into
/// the text of a rulebook.
#[derive(Clone, Default)]
pub struct Import {
    sheets: Vec<PathBuf>,
    accounts: Vec<String>,
    participant: Option<String>,
    timezone: Option<String>,
    decimal: Option<String>,
    date_order: Option<String>,
    pub(crate) control: Control,
}

impl Import {
    /// An import of sheets in Romanian or English, as text, PDF or .docx, and of tables as CSV
    /// or xlsx.
    pub fn new(sheets: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let sheets = sheets.into_iter().map(|path| path.as_ref().to_owned()).collect();
        Self { sheets, ..Self::default() }
    }

    /// Adds an account of the market maker, for sheets and for rows that name none.
    pub fn account(mut self, account: impl Into<String>) -> Self {
        self.accounts.push(account.into());
        self
    }

    /// The name for results, in place of the firm's name on the sheets, and for obligations in a
    /// table that name none.
    pub fn participant(self, name: impl Into<String>) -> Self {
        Self { participant: Some(name.into()), ..self }
    }

    /// The venue's time zone. In any but Bucharest's, the rulebook has no hours and no holidays.
    pub fn timezone(self, name: impl Into<String>) -> Self {
        Self { timezone: Some(name.into()), ..self }
    }

    /// The decimal mark of tables, `point` or `comma`, for numbers such as `500.000`.
    pub fn decimal(self, mark: impl Into<String>) -> Self {
        Self { decimal: Some(mark.into()), ..self }
    }

    /// The order of dates such as `03/04/2023`: `dmy` or `mdy`.
    pub fn date_order(self, order: impl Into<String>) -> Self {
        Self { date_order: Some(order.into()), ..self }
    }

    control_method!();

    /// Reads the files. The one row is the rulebook's TOML text, with the exchange's calendar. Waivers
    /// alone give only their own tables, to append to a rulebook.
    ///
    /// Each sentence of a sheet that holds a figure and was not used is a warning.
    pub fn run(&self) -> Result<Results<String>> {
        let (draft, outcome) = self.control.run(|run| self.read(run))?;
        Ok(Results::new(vec![draft.text], outcome))
    }

    pub(crate) fn read(&self, run: &Run<'_>) -> Result<Draft> {
        if self.sheets.is_empty() {
            return Err(Error::usage("there is no sheet or table to import"));
        }
        let bvb_zone: Zone = BVB_ZONE.parse()?;
        let zone = setting("timezone", &self.timezone)?.unwrap_or_else(|| bvb_zone.clone());
        let options = Options {
            accounts: &self.accounts,
            participant: self.participant.as_deref(),
            zone: &zone,
            decimal: setting("decimal", &self.decimal)?,
            date_order: setting("date_order", &self.date_order)?,
        };
        let mut remarks = Remarks::default();
        let imported = import(&self.sheets, &options, &mut remarks);
        for note in remarks.notes {
            run.note(note);
        }
        run.warn_all(remarks.warnings);
        let imported = imported.map_err(Error::of_rules)?;

        let source = if imported.has_tables { "tables" } else { "parameter sheets" };
        let heading = format!("# Read from {source}. Check each figure against its sheet.\n\n");
        let top = if imported.obligations.is_empty() {
            run.note("these are only waivers: append them to a rulebook, or import them with its obligations");
            String::new()
        } else if zone == bvb_zone {
            if imported.has_tables && self.timezone.is_none() {
                run.note("the rulebook has BVB's time zone, hours and holidays; `timezone` is for another venue");
            }
            heading + &bvb_calendar()
        } else {
            format!("{heading}timezone = {}\n", Quoted(zone.name()))
        };
        Ok(Draft { text: top + &imported.toml, imported, zone })
    }
}

/// A rulebook that has just been made.
pub(crate) struct Draft {
    pub(crate) text: String,
    pub(crate) imported: Imported,
    pub(crate) zone: Zone,
}

fn setting<T: FromStr<Err = Expected>>(name: &str, text: &Option<String>) -> Result<Option<T>> {
    let read = |text: &str| {
        let wrong =
            |expected| Error::usage(format_args!("`{name}` is {}: {expected}", quoted(text)));
        text.parse().map_err(wrong)
    };
    text.as_deref().map(read).transpose()
}

/// All of the shipped rulebook's paragraphs but the first and the obligations.
fn bvb_calendar() -> String {
    let paragraphs = BVB_RULEBOOK.split("\n\n").skip(1);
    let calendar: Vec<_> = paragraphs.filter(|it| !it.contains("[[obligation]]")).collect();
    calendar.join("\n\n") + "\n"
}
