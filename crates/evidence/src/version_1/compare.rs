//! Comparing the CSV files of version 1 with today's, in the columns that they have.

use std::path::Path;

use firmquote_model::text::counted;
use firmquote_replay::{Doubt, DoubtKind, Verdict};

use super::known::{Known, KnownSession};
use crate::csv_pair::{CsvPair, Row};
use crate::error::Result;

pub(crate) const AUDIT_FILES: [&str; 4] = ["sessions.csv", "months.csv", "gaps.csv", "latency.csv"];
pub(crate) const SWEEP_FILE: &str = "sweep.csv";

/// For each file that was compared, its notes or its first fault.
pub(crate) type Outcomes = Vec<Result<Vec<String>>>;

/// The rows of a file that differ in one way which is no fault.
struct Change {
    what: &'static str,
    rows: u64,
    first: String,
}

impl Change {
    fn new(what: &'static str) -> Self {
        Self { what, rows: 0, first: String::new() }
    }

    fn add(&mut self, row: &Row<'_>) {
        if self.rows == 0 {
            self.first = row.name();
        }
        self.rows += 1;
    }
}

fn notes<const N: usize>(file: &str, changes: [Change; N]) -> Vec<String> {
    let note = |Change { what, rows, first }| {
        format!("{file}: this version {what}: {}, the first in {first}", counted(rows, "row"))
    };
    changes.into_iter().filter(|change| change.rows > 0).map(note).collect()
}

/// `folders` are the one of version 1, and the second run's.
pub(crate) fn compare_audit(folders: [&Path; 2], mut known: Known<'_>) -> Outcomes {
    let [sessions_file, months_file, gaps_file, latency_file] = AUDIT_FILES;
    let sessions = sessions(folders, sessions_file, &mut known);
    // The months' counts of doubts come from the sessions, so they can be checked only if those hold.
    let months = months(folders, months_file, &known, sessions.is_ok());
    let gaps = unchanged(folders, gaps_file, "doubts");
    let latency = unchanged(folders, latency_file, "undecided");
    vec![sessions, months, gaps, latency]
}

pub(crate) fn compare_sweep(folders: [&Path; 2]) -> Result<Vec<String>> {
    let mut pair = CsvPair::open(folders, SWEEP_FILE, Some("undecided"))?;
    let mut doubted = Change::new("counts sessions in doubt, for which the file has no column");
    while let Some(row) = pair.next_row()? {
        row.check_all_but(&[])?;
        if row.now("in_doubt") != "0" {
            doubted.add(&row);
        }
    }
    Ok(notes(SWEEP_FILE, [doubted]))
}

fn unchanged(folders: [&Path; 2], file: &str, first_added: &str) -> Result<Vec<String>> {
    let mut pair = CsvPair::open(folders, file, Some(first_added))?;
    while let Some(row) = pair.next_row()? {
        row.check_all_but(&[])?;
    }
    Ok(Vec::new())
}

/// Also counts each month's sessions that the file has in doubt.
fn sessions(folders: [&Path; 2], file: &str, known: &mut Known<'_>) -> Result<Vec<String>> {
    let mut pair = CsvPair::open(folders, file, None)?;
    let mut added = Change::new("adds a doubt");
    let mut dropped =
        Change::new("drops `symbol_silent` from a session that was halted throughout");
    let mut overnight =
        Change::new("calls the end of an overnight session `incomplete`, not `exempt`");
    let mut sessions = known.sessions.iter();
    while let Some((row, session)) = pair.next_row()?.zip(sessions.next()) {
        row.check_all_but(&["verdict", "doubts"])?;
        if session.ends_an_overnight_session {
            row.check("verdict", Verdict::Exempt.name())?;
            overnight.add(&row);
        } else {
            row.check("verdict", row.now("verdict"))?;
        }
        let then = doubts_then(&row, session)?;
        let now = doubts_in(row.now("doubts"));
        if now.iter().any(|doubt| !then.contains(doubt)) {
            added.add(&row);
        }
        if then.iter().any(|doubt| !now.contains(doubt)) {
            dropped.add(&row);
        }
        known.months[session.month].tally.in_doubt += u64::from(!then.is_empty());
    }
    Ok(notes(file, [added, dropped, overnight]))
}

fn doubts_in(cell: &str) -> Vec<DoubtKind> {
    let is_named = |doubt: &DoubtKind| cell.split(';').any(|name| name == doubt.name());
    DoubtKind::ALL.iter().copied().filter(is_named).collect()
}

/// The doubts of the folder's row, if version 1 can have given the session just those.
fn doubts_then(row: &Row<'_>, session: &KnownSession) -> Result<Vec<DoubtKind>> {
    let written = doubts_in(row.then("doubts"));
    let now = doubts_in(row.now("doubts"));
    let may_have_had = |doubt: DoubtKind| {
        now.contains(&doubt) || doubt == DoubtKind::SymbolSilent && session.is_halted_throughout
    };
    let had = |&doubt: &DoubtKind| {
        session.surely_had(doubt) || written.contains(&doubt) && may_have_had(doubt)
    };
    let expected: Vec<_> = Doubt::ALL.into_iter().map(DoubtKind::from).filter(had).collect();
    let names: Vec<_> = expected.iter().map(|doubt| doubt.name()).collect();
    row.check("doubts", &names.join(";"))?;
    Ok(expected)
}

fn months(
    folders: [&Path; 2],
    file: &str,
    known: &Known<'_>,
    has_doubts_counted: bool,
) -> Result<Vec<String>> {
    let mut pair = CsvPair::open(folders, file, Some("days_outside"))?;
    let mut partial = Change::new("calls a month `incomplete`");
    let mut recounted =
        Change::new("counts a month's sessions in doubt, exempt or incomplete anew");
    let mut months = known.month_places.values().map(|&place| &known.months[place]);
    while let Some(row) = pair.next_row()? {
        let Some(month) = months.next() else { return Err(row.fault("month", "")) };
        row.check_all_but(&["verdict", "exempt", "incomplete", "in_doubt"])?;
        row.check("verdict", month.verdict().name())?;
        row.check("exempt", &month.tally.of(Verdict::Exempt).to_string())?;
        row.check("incomplete", &month.tally.of(Verdict::Incomplete).to_string())?;
        if has_doubts_counted {
            row.check("in_doubt", &month.tally.in_doubt.to_string())?;
        }
        let differs = |heading: &str| row.then(heading) != row.now(heading);
        if differs("verdict") {
            if row.now("verdict") != Verdict::Incomplete.name() {
                return Err(row.fault("verdict", row.now("verdict")));
            }
            partial.add(&row);
        }
        if differs("in_doubt") || differs("incomplete") {
            recounted.add(&row);
        }
    }
    Ok(notes(file, [partial, recounted]))
}
