//! From sheets to the obligations of a rulebook.

use firmquote_model::text::{printable, quoted};
use firmquote_rules::{ACCOUNT_PLACEHOLDER, Error};

use crate::Sheet;

/// Puts sheets in order of symbol, firm and date. A firm's name with a slip in it takes the first
/// sheet's spelling, and a sheet that only repeats another is dropped; `notes` tells of both.
pub fn merge(sheets: Vec<Sheet>, notes: &mut Vec<String>) -> Result<Vec<Sheet>, Error> {
    let mut merged: Vec<Sheet> = Vec::new();
    for mut sheet in sheets {
        let is_slip = |name: &&String| {
            name.len() > 15 && strsim::damerau_levenshtein(name, &sheet.participant) <= 2
        };
        if let Some(name) = merged
            .iter()
            .map(|other| &other.participant)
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
        let terms = |it: &Sheet| (it.min_volume, it.max_spread, it.min_presence);
        match merged.iter().find(|other| key(other) == key(&sheet)) {
            None => merged.push(sheet),
            Some(other) if terms(other) == terms(&sheet) => {
                notes.push(format!("{}: the same terms as {}", sheet.file, other.file))
            }
            Some(other) => {
                let message = format!(
                    "it has the same symbol and start as {}, but other terms: one of them needs a date",
                    printable(&other.file)
                );
                return Err(Error { file: sheet.file, line: None, message });
            }
        }
    }
    merged.sort_by(|a, b| key(a).cmp(&key(b)));
    Ok(merged)
}

fn key(sheet: &Sheet) -> impl Ord {
    (&sheet.symbol, &sheet.participant, sheet.from)
}

/// The `[[obligation]]` tables. With no account, each gets a placeholder that no rulebook may keep.
pub fn obligations(sheets: &[Sheet], accounts: &[String]) -> String {
    let string = |text: &str| {
        let escape = |c: char| {
            if c.is_control() || c == '"' || c == '\\' {
                format!("\\u{:04X}", u32::from(c))
            } else {
                c.to_string()
            }
        };
        format!("\"{}\"", text.chars().map(escape).collect::<String>())
    };
    let accounts = match accounts {
        [] => {
            format!("[{}]  # The sheet gives no account: put it here.", string(ACCOUNT_PLACEHOLDER))
        }
        _ => format!(
            "[{}]",
            accounts.iter().map(|account| string(account)).collect::<Vec<_>>().join(", ")
        ),
    };
    let table = |sheet: &Sheet| {
        let from = match sheet.from {
            Some(date) => format!("from = {date}"),
            None => "# Undated, so it applies from the store's first day, which may be before the mandate began.".to_owned(),
        };
        format!(
            "\n# {}: {}\n[[obligation]]\nparticipant = {}\naccounts = {accounts}\nsymbol = {}\n{from}\n\
             min_volume = {}\nmax_spread = \"{}\"\nmin_presence = \"{}\"\n",
            printable(&sheet.file),
            printable(&sheet.as_written.join("; ")),
            string(&sheet.participant),
            string(&sheet.symbol),
            firmquote_model::text::grouped(sheet.min_volume).replace(',', "_"),
            sheet.max_spread,
            sheet.min_presence,
        )
    };
    sheets.iter().map(table).collect()
}
