//! From rules back to the text of a rulebook, for rules that a program has changed.

use std::borrow::Cow;
use std::fmt::{self, Display, Formatter};
use std::ops::Range;

use firmquote_model::text::printable;
use firmquote_model::{Date, EVERY_SYMBOL, Side, Zone};

use crate::calendar::TimeOfDay;
use crate::{
    Accounts, Error, Group, Hours, Obligation, Period, Rename, Rulebook, SpreadBand, SpreadLimit,
    TickBand, TickTable, Waiver, Window,
};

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
            // A single limit that a program has set takes the place of the bands.
            let terms = &mut obligation.terms;
            terms.spread_bands = terms.spread_limit().map_or(&[], SpreadLimit::bands);
        }
        let one_sided = rules.one_sided_waivers.iter_mut().map(|(waiver, _)| waiver);
        let waivers = rules.waivers.iter_mut().chain(one_sided).map(|it| &mut it.line);
        let ticks = rules.ticks.iter_mut().map(|it| &mut it.line);
        let groups = rules.groups.iter_mut().map(|it| &mut it.line);
        for line in waivers.chain(ticks).chain(groups) {
            *line = 0;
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

struct Toml<'a>(&'a Rulebook);

impl Display for Toml<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let rules = self.0;
        writeln!(f, "# Written by firmquote from rules that were changed or cut down.")?;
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
        for (waiver, side) in rules.all_waivers() {
            write_waiver(f, waiver, side, &rules.zone)?;
        }
        for table in &rules.ticks {
            write_ticks(f, table)?;
        }
        for group in &rules.groups {
            write_group(f, group)?;
        }
        Ok(())
    }
}

/// Writes a key if it has a value.
fn optional(f: &mut Formatter<'_>, key: &str, value: Option<impl Display>) -> fmt::Result {
    value.map_or(Ok(()), |value| writeln!(f, "{key} = {value}"))
}

/// Writes a key if it has a value, as a string.
fn optional_string(f: &mut Formatter<'_>, key: &str, value: Option<impl Display>) -> fmt::Result {
    optional(f, key, value.map(|value| Quoted(&value.to_string()).to_string()))
}

fn array(items: impl Iterator<Item = impl Display>) -> String {
    format!("[{}]", items.map(|item| item.to_string()).collect::<Vec<_>>().join(", "))
}

fn write_period(f: &mut Formatter<'_>, period: Period) -> fmt::Result {
    optional(f, "from", period.from)?;
    optional(f, "until", period.until)
}

fn write_hours(f: &mut Formatter<'_>, hours: &Hours, breaks: &[Range<i64>]) -> fmt::Result {
    writeln!(f, "\n[[hours]]")?;
    write_period(f, hours.period)?;
    writeln!(f, "open = \"{}\"", TimeOfDay(hours.open_ns))?;
    writeln!(f, "close = \"{}\"", TimeOfDay(hours.close_ns))?;
    let pair = |pause: &Range<i64>| {
        format!("[\"{}\", \"{}\"]", TimeOfDay(pause.start), TimeOfDay(pause.end))
    };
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
    write_spread(f, terms.spread_limit())?;
    writeln!(f, "min_presence = \"{}\"", terms.min_presence)?;
    for (key, value) in terms.optional() {
        match key {
            "max_breaches_per_month" | "summed" | "auctions" => writeln!(f, "{key} = {value}")?,
            _ => writeln!(f, "{key} = {}", Quoted(&value))?,
        }
    }
    terms.windows.iter().try_for_each(|window| write_window(f, window))
}

fn write_spread(f: &mut Formatter<'_>, limit: Option<SpreadLimit>) -> fmt::Result {
    let band = |band: &SpreadBand| {
        let limits = [
            band.pct.map(|share| format!(", pct = \"{share}\"")),
            band.abs.map(|amount| format!(", abs = \"{amount}\"")),
            band.ticks.map(|ticks| format!(", ticks = {ticks}")),
        ];
        let limits: String = limits.into_iter().flatten().collect();
        format!("{{ from = \"{}\"{limits} }}", band.from)
    };
    match limit {
        None => Ok(()),
        Some(SpreadLimit::Bands(all)) => {
            writeln!(f, "spread_bands = {}", array(all.iter().map(band)))
        }
        Some(fixed) => optional_string(f, fixed.key(), limit),
    }
}

fn write_window(f: &mut Formatter<'_>, window: &Window) -> fmt::Result {
    writeln!(f, "\n[[obligation.window]]")?;
    writeln!(f, "from = \"{}\"", TimeOfDay(window.from_ns))?;
    writeln!(f, "until = \"{}\"", TimeOfDay(window.until_ns))?;
    write_spread(f, window.spread)?;
    optional_string(f, "max_distance", window.max_distance)?;
    optional(f, "exempt", window.exempt.then_some(true))
}

fn write_ticks(f: &mut Formatter<'_>, table: &TickTable) -> fmt::Result {
    let band = |it: &TickBand| format!("{{ from = \"{}\", size = \"{}\" }}", it.from, it.size);
    writeln!(f, "\n[[ticks]]")?;
    optional_string(f, "symbol", table.symbol.as_ref())?;
    write_period(f, table.period)?;
    writeln!(f, "bands = {}", array(table.bands.iter().map(band)))
}

fn write_group(f: &mut Formatter<'_>, group: &Group) -> fmt::Result {
    writeln!(f, "\n[[group]]")?;
    writeln!(f, "name = {}", Quoted(&group.name))?;
    writeln!(f, "participant = {}", Quoted(&group.participant))?;
    writeln!(f, "symbols = {}", array(group.symbols.iter().map(|name| Quoted(name))))?;
    optional_string(f, "min_presence", group.min_presence)?;
    optional_string(f, "min_symbols_met", group.min_symbols_met)
}

fn write_waiver(
    f: &mut Formatter<'_>,
    waiver: &Waiver,
    side: Option<Side>,
    zone: &Zone,
) -> fmt::Result {
    writeln!(f, "\n[[waiver]]")?;
    optional(f, "participant", waiver.participant.as_deref().map(Quoted))?;
    optional(f, "symbol", waiver.symbol.as_deref().map(Quoted))?;
    writeln!(f, "from = {}", zone.rfc3339(waiver.span.start))?;
    writeln!(f, "until = {}", zone.rfc3339(waiver.span.end))?;
    optional_string(f, "side", side.map(Side::name))?;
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
[[obligation]]
participant = "C"
accounts = ["*"]
symbol = "SNP"
min_volume = 1
summed = true
spread_bands = [{ from = "0", abs = "0.03" }, { from = "2", pct = "1.5%", ticks = 3 }]
max_distance = "9.5%"
distance_from = "mid"
sides = "either"
auctions = true
min_presence = "1%"
min_days_met = "50%"
[[obligation.window]]
from = "15:35:00.5"
until = "24:00"
spread_bands = [{ from = "0", ticks = 1 }]
max_distance = "21.5%"
[[obligation.window]]
from = "09:30"
until = "09:45"
exempt = true
[[waiver]]
from = 2023-03-01
until = 2023-03-01
side = "sell"
[[ticks]]
symbol = "SNP"
from = 2023-01-01
bands = [{ from = "0", size = "0.0001" }, { from = "0.2", size = "0.0002" }]
[[group]]
name = "Basket A"
participant = "C"
symbols = ["SNP", "EL"]
min_presence = "80%"
min_symbols_met = "60%"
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
        assert_eq!(written.obligations[2].number, 2);

        rules.obligations[1].terms.max_spread = crate::MaxSpread::Relative(crate::Percent::HUNDRED);
        let terms = rules.as_written().unwrap().obligations[1].terms;
        assert_eq!(terms.spread_limit().unwrap().to_string(), "100%");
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
