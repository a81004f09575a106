//! From sheets to the obligations of a rulebook.

use firmquote_model::text::{printable, quoted};
use firmquote_rules::Error;

use crate::sheet::Reading;
use crate::{Sheet, entry};

/// Puts sheets in order of symbol, firm and date. A firm's name with a slip in it takes the first
/// sheet's spelling, and a sheet that only repeats another is dropped; `notes` tells of both.
pub fn merge(sheets: Vec<Sheet>, notes: &mut Vec<String>) -> Result<Vec<Sheet>, Error> {
    let merged = merge_readings(sheets.into_iter().map(Reading::from).collect(), notes)?;
    Ok(merged.into_iter().map(|reading| reading.sheet).collect())
}

pub(crate) fn merge_readings(
    readings: Vec<Reading>,
    notes: &mut Vec<String>,
) -> Result<Vec<Reading>, Error> {
    let mut merged: Vec<Reading> = Vec::new();
    for mut reading in readings {
        let sheet = &mut reading.sheet;
        let is_slip = |name: &&String| {
            name.len() > 15 && strsim::damerau_levenshtein(name, &sheet.participant) <= 2
        };
        if let Some(name) = merged
            .iter()
            .map(|other| &other.sheet.participant)
            .find(is_slip)
            .filter(|&name| *name != sheet.participant)
        {
            notes.push(format!(
                "{}: {} is taken to be {}",
                sheet.file,
                quoted(&sheet.participant),
                quoted(name)
            ));
            sheet.participant.clone_from(name);
        }
        let sheet = &reading.sheet;
        match merged.iter().find(|other| key(other) == key(&reading)) {
            None => merged.push(reading),
            Some(other) if terms(other) == terms(&reading) => {
                notes.push(format!("{}: the same terms as {}", sheet.file, other.sheet.file))
            }
            Some(other) => {
                let message = format!(
                    "it has the same symbol and start as {}, but other terms: one of them needs a date",
                    printable(&other.sheet.file)
                );
                return Err(Error { file: sheet.file.clone(), line: None, message });
            }
        }
    }
    merged.sort_by(|a, b| key(a).cmp(&key(b)));
    Ok(merged)
}

fn key(Reading { sheet, .. }: &Reading) -> impl Ord {
    (&sheet.symbol, &sheet.participant, sheet.from)
}

fn terms(Reading { sheet, others, .. }: &Reading) -> impl PartialEq {
    (sheet.min_volume, sheet.max_spread, sheet.min_presence, others)
}

/// The `[[obligation]]` tables. With no account, each gets a placeholder that no rulebook may keep.
pub fn obligations(sheets: &[Sheet], accounts: &[String]) -> String {
    let table = |sheet: &Sheet| {
        let mut entry = Reading::from(sheet.clone()).entry();
        entry.fill("accounts", &entry::accounts(accounts));
        entry.toml()
    };
    sheets.iter().map(table).collect()
}
