//! Obligations and waivers as a table, whose headings are a rulebook's keys.

mod cells;
pub(crate) mod csv;
mod headings;
mod titles;
pub(crate) mod xlsx;

use firmquote_model::text::quoted;
use firmquote_rules::Error;

use self::cells::{Cell, Habits};
use self::headings::{Column, Headings};
use crate::entry::{Entry, Value, letters};
use crate::import::{Options, Remarks};

/// A CSV file or a worksheet.
pub(crate) struct Grid {
    /// The file's name, with the worksheet's.
    name: String,
    /// Those that hold something.
    rows: Vec<Row>,
}

struct Row {
    /// From 1.
    number: usize,
    /// Those that hold something, each after its column.
    cells: Vec<(usize, Cell)>,
}

impl Row {
    fn text(&self, between: &str) -> String {
        self.cells.iter().map(|(_, cell)| cell.to_string()).collect::<Vec<_>>().join(between)
    }
}

impl Grid {
    pub(crate) fn has_headings(&self) -> bool {
        self.rows.iter().any(|row| Headings::of(row).is_some())
    }

    /// Its text, for a parameter sheet that was typed into a workbook.
    pub(crate) fn text(&self) -> String {
        self.rows.iter().map(|row| row.text("\t") + "\n").collect()
    }

    /// Each row of entries, with the headings above it. A row of headings begins a new table.
    fn tables(&self, remarks: &mut Remarks) -> Vec<(Headings, Vec<&Row>)> {
        let mut tables: Vec<(Headings, Vec<&Row>)> = Vec::new();
        for (at, row) in self.rows.iter().enumerate() {
            if let Some(headings) = Headings::of(row) {
                tables.push((headings, Vec::new()));
                continue;
            }
            let is_alone = row.cells.len() == 1;
            let is_comment = is_alone && row.text("").starts_with('#');
            let is_title = is_alone && self.rows.get(at + 1).and_then(Headings::of).is_some();
            if let Some((_, rows)) = tables.last_mut().filter(|_| !is_comment && !is_title) {
                rows.push(row);
                continue;
            }
            let text = row.text(" ");
            if let Some(why) = titles::warning(&text).or((!is_alone).then_some(titles::NO_ENTRY)) {
                let place = format!("{}:{}", self.name, row.number);
                remarks.warnings.push(format!("{place}: not used, {why}: {}", quoted(&text)));
            }
        }
        tables
    }
}

/// The entries of one file. A row with a fault gives errors instead.
pub(crate) fn entries(
    grids: &[Grid],
    options: &Options<'_>,
    remarks: &mut Remarks,
    errors: &mut Vec<Error>,
) -> Vec<Entry> {
    let mut tables = Vec::new();
    for grid in grids {
        if grid.has_headings() {
            tables.extend(
                grid.tables(remarks).into_iter().map(|(headings, rows)| (grid, headings, rows)),
            );
        } else if !grid.rows.is_empty() {
            remarks.warnings.push(format!(
                "{}: not read, since no row has a rulebook's keys as headings",
                grid.name
            ));
        }
    }
    let mut habits = Habits::new(options);
    for (_, headings, rows) in &tables {
        for (at, cell) in rows.iter().flat_map(|row| &row.cells) {
            if let Column::Key { holds, .. } = headings.column(*at) {
                habits.learn(cell, holds);
            }
        }
    }
    let mut entries = Vec::new();
    for (grid, headings, rows) in &tables {
        let faults = headings.faults(&grid.name, rows, &mut remarks.warnings);
        if faults.is_empty() {
            let read = |row: &&Row| entry(&grid.name, headings, row, &habits, remarks, errors);
            entries.extend(rows.iter().filter_map(read));
        }
        errors.extend(faults);
    }
    if let Some((grid, ..)) = tables.first().filter(|_| tables.iter().all(|it| it.2.is_empty())) {
        let message = "the table has headings, but no row under them".to_owned();
        errors.push(Error { file: grid.name.clone(), line: None, message });
    }
    entries
}

/// Whether a share of time or of days is a bare number up to 1. No venue asks so little, but `0.9` often means 90%.
fn may_be_a_fraction(key: &str, cell: &Cell, toml: &str) -> bool {
    (key.ends_with("presence") || key == "min_days_met")
        && !cell.to_string().ends_with('%')
        && pattern!(r#"^"(0\.0*[1-9]\d*|1(\.0*)?)%"$"#).is_match(toml)
}

fn entry(
    file: &str,
    headings: &Headings,
    row: &Row,
    habits: &Habits,
    remarks: &mut Remarks,
    errors: &mut Vec<Error>,
) -> Option<Entry> {
    let mut entry = Entry {
        kind: headings.kind,
        file: file.to_owned(),
        row: Some(row.number),
        comments: vec![format!("{file}:{}", row.number)],
        values: Vec::new(),
    };
    if let [(at, cell)] = &row.cells[..] {
        let message = format!(
            "{} stands alone in its row; begin it with # if it is a remark",
            quoted(&cell.to_string())
        );
        errors.push(entry.error(Some(*at), &message));
        return None;
    }
    let errors_before = errors.len();
    for (at, cell) in &row.cells {
        let Column::Key { key, holds, is_in_percent } = headings.column(*at) else { continue };
        match habits.toml(cell, holds, is_in_percent) {
            Ok(Some(toml)) if may_be_a_fraction(key, cell, &toml) => {
                let message = format!(
                    "{key} is {}, which may be a fraction: expected a percentage such as 90, or \
                     one with its % sign",
                    quoted(&cell.to_string())
                );
                errors.push(entry.error(Some(*at), &message));
            }
            Ok(Some(toml)) => entry.values.push(Value { key, toml, column: Some(*at) }),
            // A dash means none, but n/a may also mean that the value was not to be had.
            Ok(None) if cell.to_string().contains(char::is_alphabetic) => {
                let message = format!("{key} is {}, and is left out", quoted(&cell.to_string()));
                remarks.warnings.push(entry.error(Some(*at), &message).to_string());
            }
            Ok(None) => {}
            Err(expected) => {
                let message = format!("{key} is {}: {expected}", quoted(&cell.to_string()));
                errors.push(entry.error(Some(*at), &message));
            }
        }
    }
    // A program that writes every date with a time makes the last day into its first instant.
    let ends_at_midnight =
        |value: &&Value| value.key == "until" && value.toml.ends_with("T00:00:00");
    if let Some(Value { column: Some(at), toml, .. }) = entry.values.iter().find(ends_at_midnight) {
        remarks.warnings.push(format!(
            "{}: column {}: until is {toml}, so that day is not waived; a plain date includes its day",
            entry.place(),
            letters(*at)
        ));
    }
    (errors.len() == errors_before).then_some(entry)
}
