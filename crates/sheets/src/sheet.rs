//! What one sheet says.

use std::path::Path;

use firmquote_model::text::quoted;
use firmquote_model::{Date, Quantity};
use firmquote_rules::{Error, Percent};

use crate::figures;
use crate::wording::{pattern, plain_words};

/// No sheet is near this size.
const MOST_BYTES: u64 = 32 << 20;

/// The terms on one parameter sheet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sheet {
    /// The name of the sheet's file.
    pub file: String,
    /// The firm, in capitals and without its legal form.
    pub participant: String,
    /// The symbol.
    pub symbol: String,
    /// The first day, if the sheet gives one.
    pub from: Option<Date>,
    /// The minimum volume.
    pub min_volume: Quantity,
    /// The maximum spread.
    pub max_spread: Percent,
    /// The minimum presence.
    pub min_presence: Percent,
    /// The sheet's own words for the date and the three figures, for a person to check.
    pub as_written: Vec<String>,
}

impl Sheet {
    /// Reads a sheet from a text or PDF file.
    pub fn load(path: &Path) -> Result<Self, Error> {
        let file = path.display().to_string();
        let bytes = match path.metadata() {
            Ok(metadata) if metadata.len() > MOST_BYTES => {
                Err("over the limit of 32 MiB for a sheet".to_owned())
            }
            _ => std::fs::read(path).map_err(|error| error.to_string()),
        };
        bytes.and_then(|bytes| read(&file, &bytes)).map_err(|message| Error {
            file,
            line: None,
            message,
        })
    }

    /// Reads a sheet's bytes. Errors call the sheet `name`.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        read(name, bytes).map_err(|message| Error { file: name.to_owned(), line: None, message })
    }
}

fn missing(what: &str, example: &str) -> String {
    format!("the sheet gives no {what}: expected words such as \"{example}\"")
}

fn read(file: &str, bytes: &[u8]) -> Result<Sheet, String> {
    let text = plain_words(bytes)?;
    let symbols: Vec<_> =
        pattern(r"\( ?s[iy]mbol(?:ul)? ?:? ?([\w.-]+) ?\)").captures_iter(&text).collect();
    let [symbol] = &symbols[..] else {
        return Err(if symbols.is_empty() {
            missing("symbol", "(symbol: SNP)")
        } else {
            "the file holds several sheets: give each as a file".to_owned()
        });
    };
    // The notes below the table repeat its words, and hold a formula's numbers.
    let text = pattern(r"\b(where|unde) ?:").split(&text).next().unwrap_or_default();
    let table_start =
        pattern(r"financial instrument|instrument financiar|minimum volume|volum(ul)? minim")
            .find(text);
    let (title, table) = text.split_at(table_start.map_or(text.len(), |found| found.start()));

    let firm = pattern(
        r"(?:carried out by|performed by|efectuata de|desfasurata de) (.+?),? (?:for the|pentru)\b",
    )
    .captures(title);
    let firm = firm.ok_or_else(|| missing("participant", "carried out by ... for the shares"))?;
    let in_table = pattern(r"\b((?-i)[A-Z][A-Z0-9]*) (?:shares|actiuni)\b").captures(table);
    if let Some(other) = in_table.filter(|other| !other[1].eq_ignore_ascii_case(&symbol[1])) {
        return Err(format!(
            "the title has the symbol {} and the table {}",
            quoted(&symbol[1]),
            quoted(&other[1])
        ));
    }
    let mut as_written = Vec::new();
    let from = start(title, &mut as_written)?;
    let min_volume = volume(table, &mut as_written)?;
    let [max_spread, min_presence] = percentages(table, &mut as_written)?;
    let figures = pattern(r"\b\d+(?:[., ]\d+)*").find_iter(table).count();
    if figures > 3 {
        return Err(format!(
            "the table holds {figures} figures: expected only a volume, a spread and a presence"
        ));
    }
    Ok(Sheet {
        file: file.to_owned(),
        participant: firm_name(&firm[1]),
        symbol: symbol[1].to_uppercase(),
        from,
        min_volume,
        max_spread,
        min_presence,
        as_written,
    })
}

/// One spelling for a firm, whatever its case, punctuation and legal form.
fn firm_name(written: &str) -> String {
    let name = pattern(r"[ ,]+(a\.? ?s|s\.? ?a|s\.?r\.?l|ltd|plc|n\.?v|a\.?g|gmbh)\.?$")
        .replace(written.trim(), "");
    let name = pattern(r" ?& ?| and | si ").replace_all(&name, " & ");
    pattern(r"\bco\b\.?").replace_all(&name, "company").trim_end_matches([',', '.']).to_uppercase()
}

fn start(title: &str, as_written: &mut Vec<String>) -> Result<Option<Date>, String> {
    let phrase = r"\b(?:starting|beginning|effective|incepand|as of|as from)(?: (?:with|from|on|cu|din|de la|data de))* (.*)";
    let Some(found) = pattern(phrase).captures(title) else {
        let stray = pattern(r"\b(19|20)\d\d\b").find(title);
        return stray.map_or(Ok(None), |year| {
            Err(format!(
                "the title holds the year {}, but no start date that can be read",
                year.as_str()
            ))
        });
    };
    if pattern(r"\b(19|20)\d\d\b").find_iter(&found[1]).count() > 1 {
        return Err(format!(
            "the title has a second date in {}: expected only a start date; write such terms by hand",
            quoted(&found[1])
        ));
    }
    as_written.push(found[0].trim().to_owned());
    let date = figures::date(&found[1]);
    date.map(Some).ok_or_else(|| {
        format!(
            "the start date is {}: expected one such as 21.07.2022 or July 21, 2022",
            quoted(&found[1])
        )
    })
}

fn volume(table: &str, as_written: &mut Vec<String>) -> Result<Quantity, String> {
    let found =
        pattern(r"\b(\d+(?:[., ]\d+)*) (?:de )?(?:financial|instrument\w*|shares|actiuni)\b")
            .captures(table);
    let found = found.ok_or_else(|| missing("minimum volume", "15,000 financial instruments"))?;
    as_written.push(found[1].to_owned());
    figures::volume(&found[1]).ok_or_else(|| {
        format!("the minimum volume is {}: expected a whole number", quoted(&found[1]))
    })
}

/// The spread and the presence. A PDF's cells may come in any order, so each is told by its own
/// words: only the presence is a percentage *of* something.
fn percentages(table: &str, as_written: &mut Vec<String>) -> Result<[Percent; 2], String> {
    let all: Vec<_> = pattern(r"(\d[\d.,]*) ?%( (?:of|din)\b)?").captures_iter(table).collect();
    let only = |is_presence: bool, what: &str, example: &str| {
        let mut found = all.iter().filter(|found| found.get(2).is_some() == is_presence);
        match (found.next(), found.next()) {
            (Some(only), None) => Ok(only[1].to_owned()),
            (None, _) => Err(missing(what, example)),
            _ => Err(format!("the table holds more than one figure that could be the {what}")),
        }
    };
    let presence = only(true, "minimum presence", "90% of the trading session")?;
    let spread = only(false, "maximum spread", "Maximum spread ... 1.5%")?;
    as_written.extend([format!("{spread}%"), format!("{presence}%")]);
    let wrong = |what: &str, number: &str| {
        format!("the {what} is \"{number}%\": expected a percentage from 0 to 100")
    };
    let read = |what, number| {
        figures::percent(number)
            .and_then(|it| it.as_share().ok())
            .ok_or_else(|| wrong(what, number))
    };
    Ok([read("maximum spread", &spread)?, read("minimum presence", &presence)?])
}
