//! From a table's cell to a rulebook's value.

use std::fmt;

use firmquote_model::{Date, Expected, HOUR_NS, MINUTE_NS, Price, SECOND_NS, parse_clock};
use firmquote_rules::internal::Holds;
use rust_decimal::Decimal;

use crate::dates::{self, DateOrder};
use crate::entry;
use crate::import::Options;
use crate::numbers::{self, DecimalMark};

pub(super) const ERROR_VALUE: Expected = Expected("a value, not a spreadsheet's error");
const NO_PERCENT_SIGN: Expected =
    Expected("a percentage with its % sign, or a cell that is formatted as one");

/// A cell that holds something. A CSV file has only text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Cell {
    Text(String),
    /// With the least number of digits that its format shows.
    Number(Decimal, usize),
    /// The figure before the sign.
    Percent(Decimal),
    /// With its time of day, if it has one or shows one.
    Date(Date, Option<i64>),
    Duration(i64),
    /// Merged into the cell on its left.
    Covered,
    /// What it shows, and what it should be instead.
    Unusable(String, Expected),
}

impl Cell {
    /// Text without its padding, unless that is all.
    pub(super) fn text(text: &str) -> Option<Self> {
        let text = text
            .replace(['\u{a0}', '\u{202f}', '\u{2009}'], " ")
            .replace(['\u{feff}', '\u{200b}'], "");
        // Spreadsheets write ="007" to keep a name's zeros.
        let text = text.trim();
        let text = text.strip_prefix("=\"").and_then(|it| it.strip_suffix('"')).unwrap_or(text);
        (!text.is_empty()).then(|| Self::Text(text.to_owned()))
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) | Self::Unusable(text, _) => f.write_str(text),
            Self::Number(number, digits) => write!(f, "{:0>digits$}", number.to_string()),
            Self::Percent(number) => write!(f, "{number}%"),
            Self::Date(date, None) => write!(f, "{date}"),
            Self::Date(date, Some(ns)) => write!(f, "{date}T{}", clock(*ns)),
            Self::Duration(ns) => f.write_str(&clock(*ns)),
            Self::Covered => Ok(()),
        }
    }
}

fn clock(ns: i64) -> String {
    let fraction = Price(ns % SECOND_NS).to_string();
    let (hours, minutes, seconds) = (ns / HOUR_NS, ns / MINUTE_NS % 60, ns / SECOND_NS % 60);
    format!("{hours:02}:{minutes:02}:{seconds:02}{}", fraction.trim_start_matches('0'))
}

/// One thing about how a file is written: what the user said, or else what all its cells agree on.
struct Habit<T> {
    given: Option<T>,
    seen: Vec<T>,
}

impl<T: Copy + PartialEq> Habit<T> {
    fn see(&mut self, shown: Option<T>) {
        if let Some(shown) = shown.filter(|shown| !self.seen.contains(shown)) {
            self.seen.push(shown);
        }
    }

    fn settled(&self) -> Option<T> {
        self.given.or(if let [only] = self.seen[..] { Some(only) } else { None })
    }
}

/// How one file writes its numbers and dates.
pub(super) struct Habits {
    decimal: Habit<DecimalMark>,
    date_order: Habit<DateOrder>,
}

impl Habits {
    pub(super) fn new(options: &Options<'_>) -> Self {
        Self {
            decimal: Habit { given: options.decimal, seen: Vec::new() },
            date_order: Habit { given: options.date_order, seen: Vec::new() },
        }
    }

    pub(super) fn learn(&mut self, cell: &Cell, holds: Holds) {
        let Cell::Text(text) = cell else { return };
        match holds {
            Holds::Count | Holds::Amount | Holds::Percent => {
                self.decimal.see(DecimalMark::shown_by(text.trim_end_matches(['%', ' '])));
            }
            Holds::Date | Holds::Time => self.date_order.see(dates::order_shown_by(text)),
            Holds::Text | Holds::Names | Holds::Word | Holds::Flag | Holds::Duration => {}
        }
    }

    /// The cell as TOML. There is none if it says that it has no value.
    pub(super) fn toml(
        &self,
        cell: &Cell,
        holds: Holds,
        is_in_percent: bool,
    ) -> Result<Option<String>, Expected> {
        let text = cell.to_string();
        let says_none = pattern!(r"^(-+|–|—|n/?a|null|none|\\N)$").is_match(&text);
        let is_name = matches!(holds, Holds::Text | Holds::Names);
        Ok(Some(match (holds, cell) {
            (_, Cell::Unusable(_, expected)) => return Err(*expected),
            (_, Cell::Covered) => {
                return Err(Expected("a cell of its own, not one merged across columns"));
            }
            (_, Cell::Date(..) | Cell::Duration(_) | Cell::Percent(_)) if is_name => {
                return Err(Expected(
                    "text, but the spreadsheet has made it a date or a percentage",
                ));
            }
            _ if pattern!(r"^#(n/a|[a-z/0]+[!?])$").is_match(&text) => return Err(ERROR_VALUE),
            (Holds::Text, _) => entry::string(text),
            (Holds::Names, _) => names(&text)?,
            _ if says_none => return Ok(None),
            (Holds::Word, _) => entry::string(text.to_lowercase()),
            (Holds::Flag, _) => match &*text.to_lowercase() {
                "true" | "yes" | "1" => true.to_string(),
                "false" | "no" | "0" => false.to_string(),
                _ => return Err(Expected("true or false")),
            },
            (Holds::Date, _) => self.date(&text)?,
            (Holds::Time, _) => self.time(&text)?,
            (Holds::Duration, _) => entry::string(duration(&text)),
            (Holds::Count, _) => {
                let whole = Some(self.number(cell)?).filter(Decimal::is_integer);
                let whole = whole.and_then(|number| u64::try_from(number).ok());
                entry::count(whole.ok_or(Expected("a whole number that is not negative"))?)
            }
            (Holds::Amount, _) => {
                // A rulebook warns of three decimals, which look like thousands. These are settled.
                let number = self.number(cell)?;
                entry::string(format_args!(
                    "{number}{}",
                    if number.scale() == 3 { "0" } else { "" }
                ))
            }
            (Holds::Percent, _) => {
                entry::string(format_args!("{}%", self.percent(cell, is_in_percent)?))
            }
        }))
    }

    fn number(&self, cell: &Cell) -> Result<Decimal, Expected> {
        const NOT_A_NUMBER: Expected = Expected("a number with no unit, such as 500000 or 0.05");
        const AMBIGUOUS: Expected = Expected(
            "a number that reads one way; `decimal = point` or `decimal = comma` says which mark is decimal",
        );
        let text = match cell {
            Cell::Number(number, _) => return Ok(*number),
            Cell::Text(text) => text,
            _ => return Err(NOT_A_NUMBER),
        };
        if let Some(number) = numbers::with_exponent(text) {
            return Ok(number);
        }
        if let Some(mark) = self.decimal.given {
            return mark.read(text).ok_or(Expected("a number with the mark that `decimal` gives"));
        }
        if let Some(number) = numbers::unambiguous(text) {
            return Ok(number);
        }
        DecimalMark::Point.read(text).ok_or(NOT_A_NUMBER)?;
        let number = self.decimal.settled().and_then(|mark| mark.read(text)).ok_or(AMBIGUOUS)?;
        // Whoever types 500.000 beside 1.5% is more likely to be inconsistent than to mean 500.
        let drops_zeros = text.ends_with("000") && number < Decimal::ONE_THOUSAND;
        if drops_zeros { Err(AMBIGUOUS) } else { Ok(number) }
    }

    fn percent(&self, cell: &Cell, is_in_percent: bool) -> Result<Decimal, Expected> {
        let text = match cell {
            Cell::Percent(number) => return Ok(*number),
            Cell::Number(number, _) if is_in_percent => return Ok(*number),
            Cell::Text(text) if is_in_percent || text.ends_with('%') => {
                text.trim_end_matches(['%', ' '])
            }
            _ => return Err(NO_PERCENT_SIGN),
        };
        // 1.125% is the spelling of a rulebook itself, so it needs no other cell to settle it.
        let as_point = DecimalMark::Point.read(text).filter(|_| text.contains('.'));
        let settled = self.decimal.settled().and_then(|mark| mark.read(text));
        let is_plain = self.decimal.seen.is_empty() && self.decimal.given.is_none();
        match (as_point, settled) {
            (Some(number), _) if is_plain => Ok(number),
            (_, Some(number)) if number < Decimal::ONE_THOUSAND => Ok(number),
            _ if self.decimal.given.is_none() && numbers::unambiguous(text).is_none() => {
                Err(Expected(
                    "a percentage that reads one way, such as 1.5%; `decimal` says which mark is decimal",
                ))
            }
            _ => self.number(&Cell::Text(text.to_owned())),
        }
    }

    /// The date that `text` begins with, and what follows it.
    fn date_and_clock(&self, text: &str) -> Result<(Date, String), Expected> {
        let text = pattern!(r"^(\d{4})(\d\d)(\d\d)$").replace(text, "$1-$2-$3");
        let text = pattern!(r"(\d)T(\d)").replace(&text, "$1 $2");
        // What other cells show settles slashes only: between points the day always comes first.
        let has_points = pattern!(r"^\d+\.").is_match(&text);
        let order = if has_points { self.date_order.given } else { self.date_order.settled() };
        let (date, rest) = dates::leading(&text, order)?;
        Ok((date, rest.trim_start_matches([',', '.', ' ']).to_owned()))
    }

    fn date(&self, text: &str) -> Result<String, Expected> {
        let (date, clock) = self.date_and_clock(text)?;
        let is_midnight = pattern!(r"^(0?0:00(:00([.,]0+)?)?|12:00(:00)? ?am)?$").is_match(&clock);
        if is_midnight { Ok(date.to_string()) } else { Err(Expected("a date with no time of day")) }
    }

    fn time(&self, text: &str) -> Result<String, Expected> {
        const NOT_A_TIME: Expected =
            Expected("a time such as 2023-03-01 12:30 or 2023-03-01T12:30:00+02:00");
        let (date, reading) = self.date_and_clock(text)?;
        if reading.is_empty() {
            return Ok(date.to_string());
        }
        let (ns, rest) = parse_clock(reading.as_bytes())?;
        let rest = String::from_utf8_lossy(rest).to_uppercase();
        let parts = pattern!(r"^ ?(?:([AP])\.?M\.?)? ?(?:(Z|UTC|GMT)|([+-]\d\d):?(\d\d)?)?$");
        let parts = parts.captures(&rest).ok_or(NOT_A_TIME)?;
        let ns = match parts.get(1).map(|half| half.as_str()) {
            None => ns,
            Some(_) if !(HOUR_NS..13 * HOUR_NS).contains(&ns) => return Err(NOT_A_TIME),
            Some("A") => ns % (12 * HOUR_NS),
            Some(_) => ns % (12 * HOUR_NS) + 12 * HOUR_NS,
        };
        let offset = match (parts.get(2), parts.get(3)) {
            (Some(_), _) => "Z".to_owned(),
            (_, Some(hours)) => {
                format!("{}:{}", hours.as_str(), parts.get(4).map_or("00", |it| it.as_str()))
            }
            _ => String::new(),
        };
        let time = format!("{date}T{}{offset}", clock(ns));
        // TOML's own times stop short of 24:00.
        Ok(if ns < 24 * HOUR_NS { time } else { entry::string(time) })
    }
}

fn names(text: &str) -> Result<String, Expected> {
    let is_part = |c: char| c.is_whitespace() || c == ';' || c == ',';
    let names: Vec<_> = text.split(is_part).filter(|name| !name.is_empty()).collect();
    if pattern!(r"^\d[.,]\d+e\+\d+$|^\d+(,\d{3})+$").is_match(text) {
        return Err(Expected("names, but the spreadsheet has made this one a number"));
    }
    if names.is_empty() || text.contains(['[', ']', '"', '\'', '|']) {
        return Err(Expected("names parted by spaces or semicolons"));
    }
    Ok(entry::accounts(&names))
}

/// A length of time in a rulebook's units. What is not understood is left for the rulebook to refuse.
fn duration(text: &str) -> String {
    let text = pattern!(r"^(\d+):(\d\d):(\d\d(?:[.,]\d+)?)$").replace(text, "${1}h ${2}m ${3}s");
    let text =
        pattern!(r"(h)ours?\b|(m)in(?:ute)?s?\b|(s)ec(?:ond)?s?\b").replace_all(&text, "$1$2$3");
    let text = pattern!(r"^(?:0+h )?(?:0+m )?0?(\d.*?)(?: 00s)?$").replace(&text, "$1");
    // Three digits after a comma may be thousands.
    pattern!(r"(\d),(\d\d?\D)").replace_all(&text, "$1.$2").into_owned()
}
