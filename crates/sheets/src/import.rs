//! From sheets and tables to the entries of a rulebook, checked as a rulebook would be.

use std::io::Read;
use std::path::{Path, PathBuf};

use firmquote_model::{Zone, encoding};
use firmquote_rules::internal::{self, FileKind};
use firmquote_rules::{ACCOUNT_PLACEHOLDER, Error, Obligation, Waiver};
use regex_lite::Captures;

use crate::dates::DateOrder;
use crate::entry::{self, Entry, Kind};
use crate::numbers::DecimalMark;
use crate::rulebook::merge_readings;
use crate::sheet::Reading;
use crate::table;
use crate::text::Text;

/// No sheet or table is near this size.
const MOST_BYTES: u64 = 32 << 20;

/// Lets waivers be checked alone, since a rulebook needs an obligation.
const STAND_IN: &str = "[[obligation]]\nparticipant = \"-\"\naccounts = [\"*\"]\nsymbol = \"*\"\n\
    min_volume = 0\nmax_spread = \"0%\"\nmin_presence = \"0%\"\n";

/// What the files may leave open.
pub struct Options<'a> {
    /// The accounts of obligations that name none.
    pub accounts: &'a [String],
    /// The name in place of a sheet's firm, and for a table's obligations that name none.
    pub participant: Option<&'a str>,
    /// The zone of times with no offset.
    pub zone: &'a Zone,
    /// The decimal mark of tables.
    pub decimal: Option<DecimalMark>,
    /// The order of dates such as `03/04/2023`.
    pub date_order: Option<DateOrder>,
}

/// What an import has to say, whether or not it fails.
#[derive(Default)]
pub struct Remarks {
    /// What may make the rulebook wrong.
    pub warnings: Vec<String>,
    /// What does not.
    pub notes: Vec<String>,
}

/// The entries of all the files.
pub struct Imported {
    /// Their TOML text.
    pub toml: String,
    /// Each obligation, after the place that it came from.
    pub obligations: Vec<(String, Obligation)>,
    /// Each waiver likewise.
    pub waivers: Vec<(String, Waiver)>,
    /// The same for the waivers that name a side.
    pub one_sided_waivers: Vec<(String, Waiver, firmquote_model::Side)>,
    /// Whether any came from a table.
    pub has_tables: bool,
}

enum Source {
    Sheet(Reading),
    Table(Vec<Entry>),
}

/// Reads sheets and tables, or gives the errors of them all.
pub fn import(
    paths: &[PathBuf],
    options: &Options<'_>,
    remarks: &mut Remarks,
) -> Result<Imported, Vec<Error>> {
    let mut readings = Vec::new();
    let mut rows = Vec::new();
    let mut errors = Vec::new();
    for path in paths {
        match read(path, options, remarks, &mut errors) {
            Ok(Source::Sheet(reading)) => readings.push(reading),
            Ok(Source::Table(entries)) => rows.extend(entries),
            Err(error) => errors.push(error),
        }
    }
    let merged = merge_readings(readings, &mut remarks.notes).map_err(|error| errors.push(error));
    let mut entries: Vec<_> = merged.iter().flatten().map(Reading::entry).collect();
    entries.extend(rows);
    entries.sort_by_key(|entry| entry.kind);
    fill_in(&mut entries, options, remarks);
    match checked(&entries, options.zone, remarks) {
        Ok(imported) if errors.is_empty() => Ok(imported),
        outcome => Err(errors.into_iter().chain(outcome.err().into_iter().flatten()).collect()),
    }
}

pub(crate) fn content(path: &Path) -> Result<Vec<u8>, Error> {
    let fail = |message| Error { file: path.display().to_string(), line: None, message };
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| fail(error.to_string()))?;
    if bytes.len() as u64 > MOST_BYTES {
        return Err(fail("over the limit of 32 MiB for a sheet".to_owned()));
    }
    Ok(bytes)
}

/// Reads one file. The faults of a table's rows go to `errors`.
fn read(
    path: &Path,
    options: &Options<'_>,
    remarks: &mut Remarks,
    errors: &mut Vec<Error>,
) -> Result<Source, Error> {
    let file = path.display().to_string();
    let fail = |message| Error { file: file.clone(), line: None, message };
    let bytes = content(path)?;
    let kind = FileKind::of(&bytes);
    let grids = match kind {
        FileKind::Xlsx => table::xlsx::grids(&file, &bytes, remarks).map_err(fail)?,
        FileKind::Text if is_rulebook(&bytes) => {
            return Err(fail("this is a rulebook already, and needs no import".to_owned()));
        }
        FileKind::Text => table::csv::grid(&file, &bytes, remarks)?.into_iter().collect(),
        _ => Vec::new(),
    };
    if grids.iter().any(table::Grid::has_headings) {
        return Ok(Source::Table(table::entries(&grids, options, remarks, errors)));
    }
    let text = match kind {
        FileKind::Xlsx => {
            Text { body: grids.iter().map(table::Grid::text).collect(), asides: Vec::new() }
        }
        _ => Text::of(&bytes).map_err(fail)?,
    };
    if text.body.trim().is_empty() {
        return Err(fail("it is empty".to_owned()));
    }
    let mut reading = Reading::of(&file, &text, options.date_order).map_err(fail)?;
    remarks.warnings.extend(reading.warnings.iter().map(|warning| format!("{file}: {warning}")));
    if let Some(name) = options.participant {
        name.clone_into(&mut reading.sheet.participant);
    }
    Ok(Source::Sheet(reading))
}

fn is_rulebook(bytes: &[u8]) -> bool {
    encoding::decode(bytes).lines().any(|line| line.trim() == Kind::Obligation.title())
}

/// Gives obligations the accounts and the participant that they lack.
fn fill_in(entries: &mut [Entry], options: &Options<'_>, remarks: &mut Remarks) {
    let mut fill = |key, toml: String| {
        entries.iter_mut().map(|entry| entry.fill(key, &toml)).filter(|&did| did).count() > 0
    };
    let lacked_accounts = fill("accounts", entry::accounts(options.accounts));
    let lacked_name = options.participant.map(|name| fill("participant", entry::string(name)));
    let has_sheets = entries.iter().any(|entry| entry.row.is_none());
    let mut warn = |warning: &str| remarks.warnings.push(warning.to_owned());
    match (lacked_accounts, options.accounts) {
        (true, []) => warn("no `account` was given, so the rulebook has placeholders to fill in"),
        (false, [_, ..]) if !entries.is_empty() => {
            warn("`account` is not used: it is only for obligations that name none");
        }
        _ => {}
    }
    if lacked_name == Some(false) && !has_sheets && !entries.is_empty() {
        warn(
            "`participant` is not used: it is only for sheets, and for obligations that name none",
        );
    }
}

/// Reads the entries as a rulebook, and moves what that finds to the places that they came from.
fn checked(entries: &[Entry], zone: &Zone, remarks: &mut Remarks) -> Result<Imported, Vec<Error>> {
    let has_obligations = entries.iter().any(|entry| entry.kind == Kind::Obligation);
    let mut text = format!("timezone = {}\n", entry::string(zone));
    text += if has_obligations { "" } else { STAND_IN };
    let first_line = text.lines().count() + 1;
    let placeholder = format!("accounts = {}", entry::accounts(&[""; 0]));
    let mut origins = Vec::new();
    for entry in entries {
        for (line, column) in entry.lines() {
            // A placeholder is no fault yet. Each stands for an account that no other has.
            let line = match line == placeholder {
                true => line.replace(ACCOUNT_PLACEHOLDER, &format!("- {}", origins.len())),
                false => line,
            };
            text.extend([&line, "\n"]);
            origins.push((entry, column));
        }
    }
    let origin = |line: usize| origins.get(line.checked_sub(first_line)?).copied();
    let place = |line| origin(line).map(|(entry, _)| entry.place()).unwrap_or_default();
    let moved = |line, message: &str| {
        let (entry, column) = origin(line)?;
        let other = |found: &Captures<'_>| format!("of {}", place(found[1].parse().unwrap_or(0)));
        Some(entry.error(column, &pattern!(r"of line (\d+)").replace_all(message, other)))
    };
    let rules =
        internal::from_bytes("the imported rulebook", text.into_bytes()).map_err(|errors| {
            let moved =
                |error: Error| moved(error.line.unwrap_or(0), &error.message).unwrap_or(error);
            errors.into_iter().map(moved).collect::<Vec<_>>()
        })?;
    if has_obligations {
        let warnings = internal::warnings(&rules);
        let warnings = warnings.iter().filter_map(|(line, warning)| moved(*line, warning));
        remarks.warnings.extend(warnings.map(|warning| warning.to_string()));
    }
    let obligations = rules.obligations.into_iter().filter(|_| has_obligations);
    let one_sided = rules.one_sided_waivers.into_iter();
    Ok(Imported {
        toml: entries.iter().map(Entry::toml).collect(),
        obligations: obligations.map(|it| (place(it.line), it)).collect(),
        waivers: rules.waivers.into_iter().map(|it| (place(it.line), it)).collect(),
        one_sided_waivers: one_sided.map(|(it, side)| (place(it.line), it, side)).collect(),
        has_tables: entries.iter().any(|entry| entry.row.is_some()),
    })
}
