//! From rules back to the text of a rulebook, for rules that a program has changed.

use std::borrow::Cow;
use std::fmt::{self, Display, Formatter};
use std::ops::Range;

use firmquote_model::text::printable;
use firmquote_model::{Date, EVERY_SYMBOL, HOUR_NS, MINUTE_NS, SECOND_NS, Zone};

use crate::{Accounts, Error, Hours, Obligation, Period, Rename, Rulebook, Waiver};

impl Rulebook {
    /// These rules, with the `bytes` of a file that says the same.
    ///
    /// Workers and evidence folders get a rulebook as bytes. Rules that are still as they were read
    /// come back unchanged. Rules that a program has changed are written out and read again, so
    /// they get new line numbers, and a change that no file could express is an error.
    pub fn as_written(&self) -> Result<Cow<'_, Self>, Error> {
        if Self::from_bytes(&self.name, self.bytes.clone()).is_ok_and(|read| read == *self) {
            return Ok(Cow::Borrowed(self));
        }
        let refuse = |message: &str| Error {
            file: self.name.clone(),
            line: None,
            message: format!("as changed in memory, {message}"),
        };
        let text = Toml(self).to_string();
        let read = Self::parse(&self.name, &text).map_err(|error| refuse(&error.message))?;
        if read.without_places() != self.without_places() {
            return Err(refuse("it has a name or a break that a rulebook's file cannot hold"));
        }
        Ok(Cow::Owned(read))
    }

    /// What the rules mean, apart from where they stand in a file.
    fn without_places(&self) -> Self {
        let mut rules = Self { bytes: Vec::new(), zone_line: 0, ..self.clone() };
        for obligation in &mut rules.obligations {
            obligation.number = 0;
            obligation.line = 0;
        }
        for waiver in &mut rules.waivers {
            waiver.line = 0;
        }
        rules
    }
}

/// Text as a TOML string.
pub struct Quoted<'a>(pub &'a str);

impl Display for Quoted<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("\"")?;
        for c in self.0.chars() {
            let acts_on_a_terminal = printable(c.encode_utf8(&mut [0; 4])).len() > c.len_utf8();
            if acts_on_a_terminal || c == '"' || c == '\\' {
                write!(f, "\\u{:04X}", u32::from(c))?;
            } else {
                write!(f, "{c}")?;
            }
        }
        f.write_str("\"")
    }
}

/// A reading of the local clock, in nanoseconds, as a TOML string.
struct TimeOfDay(i64);

impl Display for TimeOfDay {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let ns = self.0;
        write!(f, "\"{:02}:{:02}", ns / HOUR_NS, ns / MINUTE_NS % 60)?;
        if ns % MINUTE_NS != 0 {
            write!(f, ":{:02}.{:09}", ns / SECOND_NS % 60, ns % SECOND_NS)?;
        }
        f.write_str("\"")
    }
}

struct Toml<'a>(&'a Rulebook);

impl Display for Toml<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let rules = self.0;
        writeln!(f, "# Written from rules that a program had changed.")?;
        writeln!(f, "timezone = {}", Quoted(rules.zone.name()))?;
        let holidays: Vec<_> = rules.calendar.holidays.iter().map(Date::to_string).collect();
        writeln!(f, "holidays = [{}]", holidays.join(", "))?;
        writeln!(f, "max_silence = \"{}ns\"", rules.max_silence_ns)?;
        for hours in &rules.calendar.hours {
            write_hours(f, hours, rules.breaks_in(hours))?;
        }
        for Rename { from, to, on } in &rules.renames {
            writeln!(f, "\n[[rename]]\nfrom = {}\nto = {}\non = {on}", Quoted(from), Quoted(to))?;
        }
        for obligation in &rules.obligations {
            write_obligation(f, obligation)?;
        }
        for waiver in &rules.waivers {
            write_waiver(f, waiver, &rules.zone)?;
        }
        Ok(())
    }
}

/// Writes a key if it has a value.
fn optional(f: &mut Formatter<'_>, key: &str, value: Option<impl Display>) -> fmt::Result {
    value.map_or(Ok(()), |value| writeln!(f, "{key} = {value}"))
}

fn write_period(f: &mut Formatter<'_>, period: Period) -> fmt::Result {
    optional(f, "from", period.from)?;
    optional(f, "until", period.until)
}

fn write_hours(f: &mut Formatter<'_>, hours: &Hours, breaks: &[Range<i64>]) -> fmt::Result {
    writeln!(f, "\n[[hours]]")?;
    write_period(f, hours.period)?;
    writeln!(f, "open = {}", TimeOfDay(hours.open_ns))?;
    writeln!(f, "close = {}", TimeOfDay(hours.close_ns))?;
    let pair =
        |pause: &Range<i64>| format!("[{}, {}]", TimeOfDay(pause.start), TimeOfDay(pause.end));
    let pairs: Vec<_> = breaks.iter().map(pair).collect();
    optional(f, "breaks", (!pairs.is_empty()).then(|| format!("[{}]", pairs.join(", "))))
}

fn write_obligation(f: &mut Formatter<'_>, obligation: &Obligation) -> fmt::Result {
    let accounts: Vec<_> = match &obligation.accounts {
        Accounts::Any => vec![Quoted("*").to_string()],
        Accounts::Named(names) => names.iter().map(|name| Quoted(name).to_string()).collect(),
    };
    writeln!(f, "\n[[obligation]]")?;
    writeln!(f, "participant = {}", Quoted(&obligation.participant))?;
    writeln!(f, "accounts = [{}]", accounts.join(", "))?;
    writeln!(f, "symbol = {}", Quoted(obligation.symbol.as_deref().unwrap_or(EVERY_SYMBOL)))?;
    write_period(f, obligation.period)?;

    let terms = &obligation.terms;
    writeln!(f, "min_volume = {}", terms.min_volume)?;
    optional(f, "max_spread", terms.max_spread.percent().map(|limit| format!("\"{limit}\"")))?;
    writeln!(f, "min_presence = \"{}\"", terms.min_presence)?;
    for (key, value) in terms.optional() {
        match key {
            "max_breaches_per_month" => writeln!(f, "{key} = {value}")?,
            _ => writeln!(f, "{key} = {}", Quoted(&value))?,
        }
    }
    Ok(())
}

fn write_waiver(f: &mut Formatter<'_>, waiver: &Waiver, zone: &Zone) -> fmt::Result {
    writeln!(f, "\n[[waiver]]")?;
    optional(f, "participant", waiver.participant.as_deref().map(Quoted))?;
    optional(f, "symbol", waiver.symbol.as_deref().map(Quoted))?;
    writeln!(f, "from = {}", zone.rfc3339(waiver.span.start))?;
    writeln!(f, "until = {}", zone.rfc3339(waiver.span.end))?;
    optional(f, "spread_factor", waiver.spread_factor)?;
    writeln!(f, "reason = {}", Quoted(&waiver.reason))
}

#[cfg(test)]
mod tests {
    use super::*;

    const EVERY_KEY: &str = r#"timezone = "Europe/Bucharest"
holidays = [2023-01-02, 2023-01-24]
[[hours]]
from = 2021-01-04
until = 2024-01-04
open = "09:59:30.5"
close = "24:00"
[[waiver]]
participant = "A \"B\" \\ ă"
symbol = "SNP"
from = 2023-03-01T12:00:00.000000001+02:00
until = 2023-03-01T12:30:00+02:00
spread_factor = 1.5
reason = "two\nlines"
[[obligation]]
participant = "A \"B\" \\ ă"
accounts = ["MM1", "MM2"]
symbol = "*"
from = 2022-07-21
min_value = "50000.5"
volume_basis = "total"
max_size_difference = "50%"
max_spread_abs = "0.05"
spread_basis = "mid"
min_presence = "90.5%"
max_gap = "1m 0.25s"
max_breaches_per_month = 3
min_monthly_presence = "70%"
"#;

    #[test]
    fn unchanged_rules_keep_their_file_and_changed_ones_get_one_that_says_the_same() {
        let mut rules = Rulebook::parse("r.toml", EVERY_KEY).unwrap();
        assert_eq!(rules.as_written().unwrap().bytes, EVERY_KEY.as_bytes());

        let mut second = rules.obligations[0].clone();
        second.symbol = Some("EL".to_owned());
        second.terms.min_volume = 7;
        rules.obligations.push(second);
        let written = rules.as_written().unwrap().into_owned();
        assert_eq!(written, Rulebook::from_bytes("r.toml", written.bytes.clone()).unwrap());
        assert_eq!(written.without_places(), rules.without_places());
        assert_eq!(written.obligations[1].number, 1);
    }

    #[test]
    fn a_change_that_no_file_can_express_is_refused() {
        let rules = Rulebook::parse("r.toml", EVERY_KEY).unwrap();
        let mut doubled = rules.clone();
        doubled.obligations.push(rules.obligations[0].clone());
        assert!(doubled.as_written().unwrap_err().message.contains("the same from"));
        let mut padded = rules;
        padded.obligations[0].participant = " WOOD".to_owned();
        assert!(padded.as_written().unwrap_err().message.contains("cannot hold"));
    }
}
