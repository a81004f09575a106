//! From the text of a rulebook to its rules.

mod spread;
mod terms;
mod values;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use firmquote_model::text::quoted;
use firmquote_model::{Clock, Date, Expected, HOUR_NS, Side, Zone};

use self::spread::tick_tables;
use self::terms::terms;
use self::values::{clock, one_symbol, period, share, unless_star};
use crate::document::{Document, Table, Value};
use crate::keys::{OBLIGATION_KEYS, WAIVER_KEYS, names};
use crate::rename::Histories;
use crate::terms::parse_duration;
use crate::{
    ACCOUNT_PLACEHOLDER, Accounts, Calendar, Error, Factor, Group, Hours, Obligation, Rename,
    Rulebook, TickTable, Waiver,
};

const RULEBOOK_KEYS: &[&str] = &[
    "timezone",
    "holidays",
    "max_silence",
    "hours",
    "obligation",
    "waiver",
    "rename",
    "ticks",
    "group",
];
const HOURS_KEYS: &[&str] = &["from", "until", "open", "close", "breaks"];
const RENAME_KEYS: &[&str] = &["from", "to", "on"];
const GROUP_KEYS: &[&str] = &["name", "participant", "symbols", "min_presence", "min_symbols_met"];

/// Reads a rulebook's text, or gives all of its errors.
pub(crate) fn parse(name: &str, text: &str) -> Result<Rulebook, Vec<Error>> {
    let document = Document::new(name, text);
    let read = |parsed| {
        let top = document.table("the rulebook", 1, &parsed, RULEBOOK_KEYS);
        rulebook(name, text, &top)
    };
    document.finish(document.parse().and_then(read))
}

fn rulebook(name: &str, text: &str, top: &Table<'_>) -> Option<Rulebook> {
    let zone: Option<Zone> = top.required("timezone", |value| value.text()?.trim().parse());
    let (calendar, breaks) = calendar(top);
    let max_silence_ns = top.optional("max_silence", |value| parse_duration(value.spelled()));
    let renames = renames(top);
    let ticks = tick_tables(top);
    let obligations = obligations(top, &ticks, &Histories::new(&renames));
    let (waivers, one_sided_waivers) = waivers(top, &zone.clone().unwrap_or_else(Zone::utc));
    let groups = groups(top);
    Some(Rulebook {
        name: name.to_owned(),
        bytes: text.into(),
        zone: zone?,
        zone_line: top.get("timezone").map_or(1, |value| value.line()),
        calendar,
        breaks,
        max_silence_ns: max_silence_ns.unwrap_or(HOUR_NS as u64),
        renames,
        obligations,
        waivers,
        one_sided_waivers,
        ticks,
        groups,
    })
}

type Breaks = BTreeMap<Option<Date>, Vec<Range<i64>>>;

fn calendar(top: &Table<'_>) -> (Calendar, Breaks) {
    let holidays = top.list("holidays", "a list of dates such as [2023-01-24]");
    let holidays = holidays.iter().filter_map(|day| day.read(Value::date)).collect();
    let mut all_breaks = Breaks::new();
    let mut hours = Vec::new();
    let mut lines = BTreeMap::new();
    for table in top.tables("hours", "[[hours]]", HOURS_KEYS) {
        let period = period(&table);
        let open_ns = table.required("open", clock);
        let close_ns = table.required("close", |value| match clock(value)? {
            close_ns if Some(close_ns) > open_ns => Ok(close_ns),
            _ => Err(Expected("a time later than open")),
        });
        let breaks = breaks(&table, open_ns.unwrap_or(0)..close_ns.unwrap_or(i64::MAX));
        let Some(period) = period else { continue };
        if let Some(line) = lines.insert(period.from, table.line) {
            table.refuse(format!("these hours have the same from as those of line {line}"));
        }
        if let (Some(open_ns), Some(close_ns)) = (open_ns, close_ns) {
            hours.push(Hours { period, open_ns, close_ns });
        }
        if !breaks.is_empty() {
            all_breaks.insert(period.from, breaks);
        }
    }
    (Calendar { hours, holidays }, all_breaks)
}

fn breaks(table: &Table<'_>, hours: Range<i64>) -> Vec<Range<i64>> {
    const PAIRS: &str = "pairs of times, such as [[\"13:00\", \"14:00\"]]";
    let read = |value: &Value<'_>| {
        let items = value.items().unwrap_or_default();
        let [start, end] = &items[..] else { return Err(Expected(PAIRS)) };
        let pause = clock(start)?..clock(end)?;
        if pause.is_empty() || pause.start < hours.start || pause.end > hours.end {
            return Err(Expected("a start and a later end, both within open and close"));
        }
        Ok(pause)
    };
    let listed = table.list("breaks", PAIRS);
    let mut breaks: Vec<_> = listed.iter().filter_map(|value| value.read(read)).collect();
    breaks.sort_by_key(|pause| pause.start);
    breaks
}

fn renames(top: &Table<'_>) -> Vec<Rename> {
    let mut renames = Vec::new();
    let mut tables = Vec::new();
    let mut lines = BTreeMap::new();
    for table in top.tables("rename", "[[rename]]", RENAME_KEYS) {
        let from = table.required("from", one_symbol);
        let to = table.required("to", |value| match one_symbol(value)? {
            to if Some(&to) == from.as_ref() => Err(Expected("another name than from")),
            to => Ok(to),
        });
        let on = table.required("on", Value::date);
        let (Some(from), Some(to), Some(on)) = (from, to, on) else { continue };
        if let Some(line) = lines.insert((from.clone(), on), table.line) {
            table.refuse(format!("line {line} renames {} on that date too", quoted(&from)));
            continue;
        }
        renames.push(Rename { from, to, on });
        tables.push(table);
    }
    if let Some(name) = Histories::new(&renames).shared_name() {
        let at = renames.iter().rposition(|rename| rename.to == name).unwrap_or(0);
        tables[at].refuse(format!("two symbols would be called {} at once", quoted(name)));
    }
    renames
}

fn obligations(top: &Table<'_>, ticks: &[TickTable], histories: &Histories<'_>) -> Vec<Obligation> {
    let keys = [names(OBLIGATION_KEYS), vec!["spread_bands", "window"]].concat();
    let mut obligations = Vec::new();
    let mut lines = BTreeMap::new();
    for table in top.tables("obligation", "[[obligation]]", &keys) {
        let participant = table.required("participant", Value::name);
        let symbol = table.required("symbol", Value::name);
        let period = period(&table);
        let accounts = accounts(&table);
        let terms = terms(&table);
        let (Some(participant), Some(symbol), Some(period)) = (participant, symbol, period) else {
            continue;
        };
        let key = (participant.clone(), symbol.clone(), period.from);
        if let Some(line) = lines.insert(key, table.line) {
            table.refuse(format!(
                "the terms of {} in {} have the same from as those of line {line}",
                quoted(&participant),
                quoted(&symbol)
            ));
        }
        let (Some(accounts), Some(terms)) = (accounts, terms) else { continue };
        let symbol = unless_star(symbol);
        let may_hold = |ticks: &TickTable| {
            let symbols = symbol.as_deref().zip(ticks.symbol.as_deref());
            symbols.is_none_or(|(ours, theirs)| histories.may_be_one(ours, theirs))
        };
        if terms.needs_ticks() && !ticks.iter().any(may_hold) {
            let message =
                "these terms give a spread in ticks, and no [[ticks]] is for their symbol";
            table.refuse(message.to_owned());
        }
        obligations.push(Obligation {
            participant,
            accounts,
            symbol,
            period,
            terms,
            number: obligations.len(),
            line: table.line,
        });
    }
    let listed = top.get("obligation").and_then(|value| value.items());
    if !top.has("obligation") || listed.is_some_and(|items| items.is_empty()) {
        top.refuse("the rulebook needs at least one [[obligation]]".to_owned());
    }
    obligations
}

fn accounts(table: &Table<'_>) -> Option<Accounts> {
    let listed = table.required("accounts", |value| match value.items() {
        None => Err(Expected("a list such as [\"MM1\"]")),
        Some(items) if items.is_empty() => {
            Err(Expected("at least one account, or [\"*\"] for every order"))
        }
        Some(items) => Ok(items),
    })?;
    let name = |value: &Value<'_>| match value.name()? {
        name if name == ACCOUNT_PLACEHOLDER => {
            Err(Expected("the market maker's account in place of this placeholder"))
        }
        name => Ok(name),
    };
    let names: BTreeSet<_> = listed.iter().filter_map(|value| value.read(name)).collect();
    Some(if names.contains("*") { Accounts::Any } else { Accounts::Named(names) })
}

fn groups(top: &Table<'_>) -> Vec<Group> {
    let mut groups = Vec::new();
    let mut lines = BTreeMap::new();
    for table in top.tables("group", "[[group]]", GROUP_KEYS) {
        let name = table.required("name", Value::name);
        let participant = table.required("participant", Value::name);
        let listed = table.required("symbols", |value| {
            let items = value.items().filter(|items| !items.is_empty());
            items.ok_or(Expected("a list such as [\"SNP\", \"EL\"]"))
        });
        let symbols = listed.iter().flatten().filter_map(|value| value.read(one_symbol)).collect();
        let min_presence = table.optional("min_presence", share);
        let min_symbols_met = table.optional("min_symbols_met", share);
        let (Some(name), Some(participant)) = (name, participant) else { continue };
        if let Some(line) = lines.insert((name.clone(), participant.clone()), table.line) {
            table.refuse(format!("this group has the same name and participant as line {line}"));
        }
        let line = table.line;
        groups.push(Group { name, participant, symbols, min_presence, min_symbols_met, line });
    }
    groups
}

/// The waivers that name no side, and those that name one.
fn waivers(top: &Table<'_>, zone: &Zone) -> (Vec<Waiver>, Vec<(Waiver, Side)>) {
    let mut whole = Vec::new();
    let mut one_sided = Vec::new();
    for table in top.tables("waiver", "[[waiver]]", &names(WAIVER_KEYS)) {
        let side = table.optional("side", |value| match value.text()? {
            "buy" => Ok(Some(Side::Buy)),
            "sell" => Ok(Some(Side::Sell)),
            "both" => Ok(None),
            _ => Err(Expected("\"buy\" or \"sell\"")),
        });
        let Some(waiver) = waiver(&table, zone) else { continue };
        match side.flatten() {
            None => whole.push(waiver),
            Some(side) => one_sided.push((waiver, side)),
        }
    }
    (whole, one_sided)
}

fn waiver(table: &Table<'_>, zone: &Zone) -> Option<Waiver> {
    let time = |value: &Value<'_>| Clock::new(zone.clone()).parse(value.spelled().as_bytes());
    // A plain date includes its whole day.
    let day = |value: &Value<'_>| value.date().map(|date| zone.day(date));
    let from = table
        .required("from", |value| day(value).map_or_else(|_| time(value), |day| Ok(day.start)));
    let until = table.required("until", |value| {
        match day(value).map_or_else(|_| time(value), |day| Ok(day.end))? {
            until if Some(until) > from => Ok(until),
            _ => Err(Expected("a time later than from")),
        }
    });
    Some(Waiver {
        participant: table.optional("participant", Value::name).and_then(unless_star),
        symbol: table.optional("symbol", Value::name).and_then(unless_star),
        spread_factor: table.optional("spread_factor", |value| Factor::parse(value.spelled())),
        reason: table.optional("reason", Value::text).unwrap_or_default().to_owned(),
        span: from?..until?,
        line: table.line,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const BOOK: &str = r#"timezone = "Europe/Bucharest"
[[hours]]
open = "10:00"
close = "24:00"
[[obligation]]
participant = "WOOD"
accounts = ["MM1"]
symbol = "SNP"
min_volume = 500_000
max_spread = "1%"
min_presence = "90%"
"#;

    #[test]
    fn each_fault_is_named_with_its_line() {
        for (from, to, expected) in [
            (
                "min_volume",
                "min_volum",
                "r.toml:9: unknown key \"min_volum\" in [[obligation]]; the nearest is min_volume",
            ),
            (
                "\"1%\"",
                "1",
                "r.toml:10: max_spread is \"1\": expected a percentage with its % sign",
            ),
            ("min_volume", "holidays", "r.toml:9: holidays is in [[obligation]]: move it above"),
            ("\"90%\"", "\"101%\"", "r.toml:11: min_presence is \"101%\": expected a share"),
            ("500_000", "500.000", "r.toml:9: min_volume is \"500.000\": expected a whole number"),
            ("500_000", "-1", "r.toml:9: min_volume"),
            ("min_volume = 500_000", "min_value = -1", "r.toml:9: min_value"),
            ("min_volume = 500_000", "", "r.toml:5: [[obligation]] needs min_volume"),
            (
                "_000\n",
                "_000\nmax_spread_abs = 1\n",
                "r.toml:10: max_spread_abs is \"1\": expected either",
            ),
            ("_000\n", "_000\nmax_gap = 5\n", "r.toml:10: max_gap is \"5\": expected a duration"),
            ("24:00", "09:00", "r.toml:4: close is \"09:00\": expected a time later"),
            ("Bucharest", "Bucarest", "r.toml:1: timezone"),
            ("[\"MM1\"]", "[]", "r.toml:7: accounts"),
            ("MM1", ACCOUNT_PLACEHOLDER, "r.toml:7: accounts"),
            ("symbol = \"SNP\"\n", "", "r.toml:5: [[obligation]] needs symbol"),
            ("[[hours]]", "[hours]", "r.toml:2: hours"),
            ("\"WOOD\"", "WOOD", "r.toml:6: \"participant = WOOD\" is not valid TOML"),
        ] {
            let error = Rulebook::parse("r.toml", &BOOK.replace(from, to)).unwrap_err();
            assert!(error.to_string().starts_with(expected), "{error}");
        }
    }

    fn with_more(extra: &[(&str, &str)]) -> Result<Rulebook, Error> {
        let obligation = &BOOK[BOOK.find("[[obligation]]").unwrap()..];
        let more =
            extra.iter().map(|(symbol, dates)| obligation.replace("SNP", symbol) + dates + "\n");
        Rulebook::parse("r.toml", &(BOOK.to_owned() + &more.collect::<String>()))
    }

    #[test]
    fn two_terms_with_one_start_are_refused() {
        let error = with_more(&[("SNP", "")]).unwrap_err().to_string();
        assert!(error.starts_with("r.toml:12:") && error.ends_with("line 5"), "{error}");
    }

    #[test]
    fn the_latest_named_terms_hold_and_ended_ones_leave_none() {
        let dated = "from = 2023-03-01\nuntil = 2023-03-31";
        let book = with_more(&[("SNP", dated), ("*", "from = 2023-03-15")]).unwrap();
        let all: Vec<_> = book.obligations.iter().collect();
        let line = |date: &str| Obligation::in_force(&all, date.parse().unwrap()).map(|it| it.line);
        assert_eq!(line("2023-02-28"), Some(5));
        assert_eq!(line("2023-03-31"), Some(12));
        assert_eq!(line("2023-04-01"), None);
        assert!(book.warnings()[0].contains("has none from 2023-04-01"));
    }
}
