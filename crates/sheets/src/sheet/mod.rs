//! What one sheet says.

mod basis;
mod findings;
mod labels;
mod period;
mod sentences;
mod title;
mod vocabulary;
mod wording;

use std::path::Path;

use firmquote_model::{Date, Quantity};
use firmquote_rules::{Error, Percent, SpreadBasis};
use rust_decimal::Decimal;

use self::findings::Findings;
use self::labels::{Figure, Term};
use crate::dates::DateOrder;
use crate::entry::{self, Entry, Value};
use crate::import::content;
use crate::text::Text;

/// No sheet is near this length.
const MOST_TEXT: usize = 256 << 10;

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
    /// The sheet's own words for the date and the three figures, for a person to check, and
    /// then each sentence that was not used and may matter.
    pub as_written: Vec<String>,
}

impl Sheet {
    /// Reads a sheet from a text, PDF or Word file.
    pub fn load(path: &Path) -> Result<Self, Error> {
        Self::parse(&path.display().to_string(), &content(path)?)
    }

    /// Reads a sheet's bytes. Errors call the sheet `name`.
    ///
    /// A sheet with terms that this type cannot hold is an error. `firmquote::Import` reads it.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let fail = |message| Error { file: name.to_owned(), line: None, message };
        let reading = Text::of(bytes).and_then(|text| Reading::of(name, &text, None));
        let Reading { mut sheet, others, warnings } = reading.map_err(fail)?;
        if let Some((key, _)) = others.first() {
            let message = format!("the sheet gives {key}, which only `rules import` carries over");
            return Err(fail(message));
        }
        sheet.as_written.extend(warnings);
        Ok(sheet)
    }
}

/// All that a sheet says.
pub(crate) struct Reading {
    /// A term that the sheet gives in another form is zero here.
    pub(crate) sheet: Sheet,
    /// The terms that a [`Sheet`] has no field for, as a rulebook spells them.
    pub(crate) others: Vec<(&'static str, String)>,
    /// The sentences that were not used and may matter.
    pub(crate) warnings: Vec<String>,
}

impl From<Sheet> for Reading {
    fn from(sheet: Sheet) -> Self {
        Self { sheet, others: Vec::new(), warnings: Vec::new() }
    }
}

fn missing(what: &str, example: &str) -> String {
    format!("the sheet gives no {what}: expected words such as \"{example}\"")
}

/// Whether a text has a sheet's title.
pub(crate) fn has_title(text: &str) -> bool {
    title::symbol_pattern().is_match(text)
}

impl Reading {
    pub(crate) fn of(file: &str, text: &Text, order: Option<DateOrder>) -> Result<Self, String> {
        if text.body.len() + text.asides.iter().map(String::len).sum::<usize>() > MOST_TEXT {
            return Err(format!("it has over 256 KiB of text, so {NEITHER}"));
        }
        let plain = wording::plain(&text.body);
        let flat = plain.split_whitespace().collect::<Vec<_>>().join(" ");
        if !has_title(&flat) && Term::named_in(&flat).is_none() {
            return Err(NEITHER.to_owned());
        }
        let symbol = title::symbol(&flat)?;
        let participant = title::participant(&flat)?;
        let mut findings = Findings::of(&sentences::sentences(&plain), &symbol, order)?;
        for aside in text.asides.iter().filter(|aside| labels::holds_figure(aside)) {
            let words: Vec<_> = aside.split_whitespace().collect();
            findings.show("not used, since it is in a margin or struck out", &words.join(" "));
        }
        check_whole(&findings)?;
        let none = Percent::new(Decimal::ZERO).map_err(|expected| expected.to_string())?;
        let sheet = Sheet {
            file: file.to_owned(),
            participant,
            symbol,
            from: findings.from,
            min_volume: 0,
            max_spread: none,
            min_presence: none,
            as_written: findings.as_written,
        };
        let mut reading = Self { sheet, others: Vec::new(), warnings: findings.warnings };
        reading.others.extend(findings.until.map(|date| ("until", date.to_string())));
        if findings.basis == Some(SpreadBasis::Mid) {
            reading.others.push(("spread_basis", entry::string("mid")));
        }
        for figure in findings.figures {
            reading.set(figure);
        }
        reading.others.sort();
        Ok(reading)
    }

    fn set(&mut self, figure: Figure) {
        let other = match figure {
            Figure::Volume(volume) => return self.sheet.min_volume = volume,
            Figure::Spread(spread) => return self.sheet.max_spread = spread,
            Figure::Presence(share) => return self.sheet.min_presence = share,
            Figure::Value(value) => ("min_value", entry::string(value)),
            Figure::SpreadInCurrency(spread) => ("max_spread_abs", entry::string(spread)),
            Figure::MonthlyPresence(share) => ("min_monthly_presence", entry::string(share)),
            Figure::Gap(length, unit) => ("max_gap", entry::string(format_args!("{length}{unit}"))),
            Figure::Sessions(count) => ("max_breaches_per_month", count.to_string()),
        };
        self.others.push(other);
    }

    /// Its `[[obligation]]`, which has no accounts.
    pub(crate) fn entry(&self) -> Entry {
        let sheet = &self.sheet;
        let gives = |key| self.others.iter().any(|(other, _)| *other == key);
        let mut values = vec![
            ("participant", entry::string(&sheet.participant)),
            ("symbol", entry::string(&sheet.symbol)),
            ("min_presence", entry::string(sheet.min_presence)),
        ];
        values.extend(sheet.from.map(|date| ("from", date.to_string())));
        if sheet.min_volume > 0 || !gives("min_value") {
            values.push(("min_volume", entry::count(sheet.min_volume)));
        }
        if !gives("max_spread_abs") {
            values.push(("max_spread", entry::string(sheet.max_spread)));
        }
        values.extend(self.others.iter().cloned());
        let value = |(key, toml)| Value { key, toml, column: None };
        let mut comments = vec![format!("{}: {}", sheet.file, sheet.as_written.join("; "))];
        comments.extend(self.warnings.iter().cloned());
        Entry {
            kind: entry::Kind::Obligation,
            file: sheet.file.clone(),
            row: None,
            comments,
            values: values.into_iter().map(value).collect(),
        }
    }
}

const NEITHER: &str = "it is neither a parameter sheet nor a table with headings such as \
    participant, symbol, from and min_volume";

/// Refuses a sheet that lacks a size, a spread or a presence.
fn check_whole(findings: &Findings) -> Result<(), String> {
    let count = |is_it: fn(&Figure) -> bool| findings.figures.iter().filter(|it| is_it(it)).count();
    let sizes = count(|it| matches!(it, Figure::Volume(_) | Figure::Value(_)));
    let spreads = count(|it| matches!(it, Figure::Spread(_) | Figure::SpreadInCurrency(_)));
    let presences = count(|it| matches!(it, Figure::Presence(_) | Figure::MonthlyPresence(_)));
    if spreads > 1 {
        return Err(
            "the sheet has more than one maximum spread: write such terms by hand".to_owned()
        );
    }
    for (term, found, example) in [
        (Term::Volume, sizes, "Minimum volume: 15,000 financial instruments"),
        (Term::Spread, spreads, "Maximum spread: 1.5%"),
        (Term::Presence, presences, "Minimum presence: 90% of the trading session"),
    ] {
        match findings.unclear.iter().find(|(unclear, _)| *unclear == term) {
            _ if found > 0 => {}
            Some((_, why)) => return Err(format!("no {} can be read: {why}", term.words())),
            None => return Err(missing(term.words(), example)),
        }
    }
    Ok(())
}
