//! The terms of other venues: what their gaps say, what is refused, groups, and the examples.
//! Their figures are held to the naive evaluator by the property tests.

use firmquote::model::{Price, Timestamp};

use crate::support::market::{self, DAY, HOUR, MINUTE, Row, Rules};
use crate::support::schemes::{Scheme, Spread};
use crate::support::{Dir, QUOTE, RULES, column, leading, naive, repository, shared};

const MARKET: &str = "2023-03-01T09:50:00,SNP,add,X,CLIENT,buy,0.5000,1,,,\n";

/// `RULES`, with other terms in place of its spread.
fn with_terms(terms: &str) -> String {
    RULES.replace("max_spread = \"1%\"\n", "") + terms + "\n"
}

/// Each gap's start and trigger, and the test that it failed.
#[track_caller]
fn gaps(terms: &str, events: &str) -> Vec<String> {
    let dir = Dir::new();
    dir.write("rules.toml", with_terms(terms)).events("e.csv", &format!("{QUOTE}{MARKET}{events}"));
    dir.ingest("store", "e.csv");
    let gaps =
        dir.ok("explain store --rules rules.toml --symbol SNP --date 2023-03-01 --format csv");
    let names = ["trigger", "source", "term", "side", "limit", "figure", "reference"];
    let line = |(at, start): (usize, &str)| {
        let cells =
            names.map(|name| column(&gaps, name)[at]).into_iter().filter(|it| !it.is_empty());
        format!("{} {}", &start[11..16], cells.collect::<Vec<_>>().join(" "))
    };
    column(&gaps, "start").into_iter().enumerate().map(line).collect()
}

#[test]
fn a_gap_gives_the_limit_that_held_and_the_figure_that_broke_it() {
    let at = |clock: &str, rest: &str| format!("2023-03-01T{clock}:00,SNP,{rest},,,\n");
    let waiver = "[[waiver]]\nfrom = 2023-03-01T11:00:00\nuntil = 2023-03-01T13:00:00";
    let banded = "spread_bands = [{ from = \"0\", pct = \"1%\", ticks = 3 }]\n\
                  [[ticks]]\nbands = [{ from = \"0\", size = \"0.001\" }, { from = \"0.5\", size = \"0.002\" }]";
    for (terms, events, expected) in [
        (
            "max_distance = \"1%\"".to_owned(),
            at("12:00", "modify,X,,,0.5051,"),
            "12:00 modify e.csv:5 max_distance buy 1% 1.0098% 0.5051",
        ),
        (
            format!("max_distance = \"0.6%\"\ndistance_from = \"mid\"\n{waiver}\nspread_factor = 1.5"),
            at("12:00", "modify,A,,,0.5101,"),
            "12:00 modify e.csv:5 max_distance buy 0.9% 1% 0.50505",
        ),
        (
            banded.to_owned(),
            at("12:00", "modify,A,,,0.5061,"),
            "12:00 modify e.csv:5 spread_bands 0.006 0.0061",
        ),
        (
            banded.to_owned(),
            at("12:00", "modify,B,,,0.4999,"),
            "12:00 modify e.csv:5 spread_bands 1% 1.0203%",
        ),
        (
            "max_spread = \"1%\"\n[[obligation.window]]\nfrom = \"17:00\"\nuntil = \"24:00\"\nmax_spread_abs = \"0.004\"".to_owned(),
            String::new(),
            "17:00 window rules.toml:5 max_spread_abs 0.004 0.005",
        ),
        (
            format!("sides = \"either\"\n{waiver}\nside = \"buy\""),
            at("10:30", "cancel,A,,,,"),
            "11:00 waiver_start rules.toml:12 sell",
        ),
        (
            "max_spread = \"2%\"\nsummed = true".to_owned(),
            at("11:00", "add,C,MM1,sell,0.506,7") + &at("12:00", "fill,A,,,,10"),
            "12:00 fill e.csv:6 min_volume sell 500000 499997",
        ),
        (
            "max_spread = \"2%\"\nmin_value = 250_000".to_owned(),
            at("11:00", "add,C,MM1,buy,0.501,499999") + &at("12:00", "modify,B,,,0.4999,") + &at("12:00", "cancel,X,,,,"),
            "12:00 modify e.csv:6 min_value buy 250000 249950",
        ),
        (
            "max_spread = \"1%\"\nmax_size_difference = \"50%\"".to_owned(),
            at("12:00", "modify,A,,,,1500000"),
            "12:00 modify e.csv:5 max_size_difference 50% 66.6667%",
        ),
    ] {
        assert_eq!(gaps(&terms, &events), [expected], "{terms}");
    }
}

#[test]
fn terms_that_cannot_be_judged_are_refused_with_their_line() {
    let dir = Dir::new();
    dir.events("e.csv", QUOTE).ingest("store", "e.csv");
    let window = |from, until| {
        format!("[[obligation.window]]\nfrom = \"{from}\"\nuntil = \"{until}\"\nexempt = true\n")
    };
    let in_ticks = "spread_bands = [{ from = \"0\", ticks = 3 }]\n";
    let table = "[[ticks]]\nbands = [{ from = \"0\", size = \"0.01\" }]\n";
    for (terms, words) in [
        (String::new(), "rules.toml:5: [[obligation]] needs max_spread"),
        (
            "spread_bands = [\n{ from = \"0\", abs = \"1\" },\n{ from = \"2\", abs = \"1\" },\n{ from = \"2\", abs = \"1\" }]".into(),
            "rules.toml:14: from is \"2\": expected a higher price",
        ),
        ("spread_bands = [{ from = \"1\", abs = \"1\" }]".into(), "rules.toml:11: from is \"1\": expected \"0\""),
        ("spread_bands = [{ from = \"0\" }]".into(), "rules.toml:11: a band needs pct, abs or ticks"),
        ("spread_bands = []".into(), "rules.toml:11: spread_bands is \"[]\""),
        (format!("max_spread = \"1%\"\n{in_ticks}{table}"), "rules.toml:12: spread_bands"),
        (
            format!("sides = \"buy\"\n{}{}", window("10:30", "11:00"), window("10:00", "10:31")),
            "rules.toml:16: this window overlaps that of line 12",
        ),
        (format!("sides = \"buy\"\n{}min_volume = 1", window("10:00", "11:00")), "rules.toml:16: min_volume"),
        ("sides = \"bid\"".into(), "rules.toml:11: sides"),
        ("sides = \"buy\"\nsummed = \"yes\"".into(), "rules.toml:12: summed"),
        (in_ticks.into(), "rules.toml:5: these terms give a spread in ticks"),
        (format!("{in_ticks}{table}symbol = \"EL\""), "rules.toml:5: these terms give a spread in ticks"),
        (format!("{in_ticks}{table}from = 2023-03-02"), "rules.toml:5: these terms give a spread in ticks, and no [[ticks]] holds for \"SNP\" on 2023-03-01"),
        (format!("{in_ticks}{table}{table}"), "rules.toml:14: these ticks have the same symbol and from as line 12"),
        ("max_distance = \"1%\"".into(), "rules.toml:5: max_distance needs the market"),
    ] {
        dir.write("rules.toml", with_terms(&terms)).refused("audit store --rules rules.toml", &[words]);
    }
    dir.write("rules.toml", with_terms(&format!("{in_ticks}{table}from = 2023-03-02")));
    dir.refused("watch e.csv --rules rules.toml --once", &["rules.toml:5:", "no [[ticks]] holds"]);
    dir.write("rules.toml", RULES);
    dir.refused(
        "sweep store --rules rules.toml --max-distance 1%",
        &["rules.toml:5:", "needs the market"],
    );
    dir.refused("audit store --rules rules.toml --by group", &["[[group]]"]);
}

#[test]
fn a_term_that_cannot_apply_draws_a_warning() {
    let dir = Dir::new();
    let waiver = "[[waiver]]\nfrom = 2023-03-01\nuntil = 2023-03-01\nside = \"sell\"";
    let window = "[[obligation.window]]\nfrom = \"10:00\"\nuntil = \"11:00\"";
    for (terms, words) in [
        ("max_spread = \"1%\"".to_owned(), "rules.toml:5: max_spread is never tested"),
        ("max_size_difference = \"1%\"".into(), "rules.toml:5: max_size_difference is never"),
        ("distance_from = \"mid\"".into(), "rules.toml:5: distance_from has no effect"),
        (window.into(), "the window 10:00-11:00 changes nothing"),
        (format!("{window}\nexempt = true\nmax_distance = \"1%\""), "is exempt"),
        (waiver.into(), "rules.toml:12: this waiver lifts a side that is not owed"),
        (format!("{waiver}\nspread_factor = 2"), "rules.toml:12: side has no effect"),
        (
            "[[ticks]]\nsymbol = \"EL\"\nbands = [{ from = \"0\", size = \"1\" }]".into(),
            "rules.toml:12: no obligation",
        ),
        (
            "[[group]]\nname = \"G\"\nparticipant = \"WOOD\"\nsymbols = [\"EL\"]".into(),
            "no obligation in \"EL\"",
        ),
    ] {
        let run = dir
            .write("rules.toml", with_terms(&format!("sides = \"buy\"\n{terms}")))
            .run("rules check rules.toml");
        assert!(run.code == Some(0) && run.err.contains(words), "{words}: {run:?}");
    }
}

#[test]
fn a_distance_is_called_an_approximation_and_a_date_with_no_market_is_in_doubt() {
    let dir = Dir::new();
    let events = format!("{QUOTE}{MARKET}{}", QUOTE.replace("03-01", "03-02"));
    let rules = format!("max_silence = \"24h\"\n{}", with_terms("max_distance = \"0%\""));
    dir.events("e.csv", &events).write("rules.toml", rules).ingest("store", "e.csv");
    assert_eq!(column(&dir.audit("store"), "doubts"), ["", "no_market"]);
    assert_eq!(column(&dir.audit("e.csv --complete"), "doubts"), ["", ""]);
    for job in ["audit store --out proof", "frontier store", "watch e.csv --once"] {
        assert!(
            dir.run(&format!("{job} --rules rules.toml")).err.contains("approximation"),
            "{job}"
        );
    }
    assert!(String::from_utf8(dir.read("proof/report.html")).unwrap().contains("approximation"));

    dir.write("rules.toml", RULES);
    let run =
        dir.run("sweep store --rules rules.toml --max-distance 0%,1% --min-volume 1,2 --out swept");
    assert!(run.err.contains("approximation") && run.out.contains("max distance"), "{run:?}");
    dir.ok("verify swept --store store");
}

#[test]
fn a_group_is_checked_and_kept_as_evidence_and_is_never_met_in_part() {
    let dir = Dir::new();
    let quote = |symbol: &str, date: &str| QUOTE.replace("SNP", symbol).replace("03-01", date);
    let events =
        [quote("SNP", "03-01"), quote("EL", "03-01"), quote("SNP", "03-02"), quote("BT", "03-02")];
    dir.events("e.csv", &events.concat().replacen("0.5050", "0.6", 1))
        .ingest("store", "e.csv --complete");
    let write = |terms: &str| {
        let obligation = "from = 2023-03-01\nuntil = 2023-03-02\n";
        let rename = "[[rename]]\nfrom = \"EL\"\nto = \"BT\"\non = 2023-03-02\n";
        let group = "[[group]]\nname = \"G\"\nparticipant = \"WOOD\"\nsymbols = [\"SNP\", \"EL\", \"BT\"]\n";
        let rules = RULES.replace("\"SNP\"", "\"*\"").replace("90%", "0%");
        dir.write("rules.toml", format!("{rules}{obligation}{rename}{group}{terms}"));
    };
    let judged = |flags: &str| {
        let run = dir.run(&format!(
            "audit store --rules rules.toml --by group --format csv --check {flags}"
        ));
        format!("{} {}", run.code.unwrap(), leading(&run.out, 7).lines().nth(1).unwrap())
    };
    write("min_presence = \"75%\"");
    assert_eq!(judged(""), "0 2023-03,G,WOOD,met,2,2,75.0000");
    assert_eq!(judged("--symbol EL"), "3 2023-03,G,WOOD,incomplete,2,1,100.0000");
    write("min_presence = \"75.01%\"");
    assert_eq!(judged("--out proof"), "1 2023-03,G,WOOD,breached,2,2,75.0000");
    assert_eq!(dir.read("proof/groups.csv"), dir.audit("store --by group").as_bytes());
    dir.ok("verify proof --store store");
    let run = dir.run("audit store --rules rules.toml --check");
    assert!(run.code == Some(1) && run.out.contains("Groups by month: 1 breached."), "{run:?}");
}

#[test]
fn a_tick_table_goes_on_under_a_later_name_until_that_has_its_own() {
    let dir = Dir::new();
    let renamed = |date| QUOTE.replace("SNP", "NEW").replace("03-01", date);
    dir.events("e.csv", &format!("{QUOTE}{}", renamed("03-02")));
    let verdicts = |tables: &[(&str, &str)]| {
        let table = |(keys, size): &(&str, &str)| {
            format!("[[ticks]]\n{keys}\nbands = [{{ from = \"0\", size = \"{size}\" }}]\n")
        };
        let terms = "spread_bands = [{ from = \"0\", ticks = 1 }]\n[[rename]]\nfrom = \"SNP\"\nto = \"NEW\"\non = 2023-03-02\n";
        dir.write("rules.toml", with_terms(terms) + &tables.iter().map(table).collect::<String>());
        column(&dir.audit("e.csv"), "verdict").join(" ")
    };
    let (old, new) = ("symbol = \"SNP\"\nfrom = 2023-01-01", "symbol = \"NEW\"");
    assert_eq!(verdicts(&[("", "0.001"), (old, "0.005")]), "met met");
    assert_eq!(verdicts(&[("", "0.001"), (new, "0.005")]), "breached met");
    assert_eq!(verdicts(&[(old, "0.001"), (new, "0.005")]), "breached met");
    assert_eq!(
        verdicts(&[("", "0.001"), ("symbol = \"SNP\"\nfrom = 2023-03-02", "0.005")]),
        "breached met"
    );
}

#[test]
fn a_window_holds_while_the_clock_shows_its_times() {
    let dir = Dir::new();
    // The clocks go from 03:00 to 04:00 in March, and from 04:00 back to 03:00 in October.
    for (date, from, until, exempt_minutes) in [
        ("2023-03-26", "02:00", "03:30", 60),
        ("2023-03-26", "03:30", "04:15", 15),
        ("2023-10-29", "03:30", "04:00", 60),
        ("2023-10-29", "02:30", "05:00", 210),
    ] {
        let window = format!(
            "sides = \"buy\"\n[[obligation.window]]\nfrom = \"{from}\"\nuntil = \"{until}\"\nexempt = true"
        );
        dir.write("rules.toml", with_terms(&window));
        dir.events(
            "e.csv",
            &format!("{date}T00:00:00Z,SNP,open,,,,,,,,\n{date}T06:00:00Z,SNP,close,,,,,,,,\n")
                .replacen("29T00:00", "28T23:00", 1),
        );
        let hours = if date.ends_with("29") { 7 } else { 6 };
        let expected = (hours * HOUR - exempt_minutes * MINUTE).to_string();
        assert_eq!(column(&dir.audit("e.csv"), "eligible_ns"), [expected], "{date} {from}");
    }
}

#[test]
fn sums_too_large_to_compare_are_in_doubt() {
    let dir = Dir::new();
    let add = |id| format!("2023-03-01T09:50:00,SNP,add,{id},MM1,buy,0.5,1000000000000000,,,\n");
    dir.events("e.csv", &format!("{QUOTE}{}", (0..18_500).map(add).collect::<String>()));
    let terms = "max_spread = \"1%\"\nsummed = true\nmax_size_difference = \"99%\"";
    dir.write("rules.toml", with_terms(terms));
    assert_eq!(column(&dir.audit("e.csv --complete"), "doubts"), ["unread_messages"]);
}

#[test]
fn each_example_is_valid_with_no_warning_and_gives_its_source() {
    let dir = Dir::new();
    let examples = std::fs::read_dir(repository().join("data/schemes")).unwrap();
    let paths =
        examples.map(|it| it.unwrap().path()).chain([repository().join("data/mifid-rts8.toml")]);
    let texts: Vec<_> = paths.map(|path| std::fs::read_to_string(path).unwrap()).collect();
    assert_eq!(texts.len(), 6);
    for text in texts {
        assert!(
            ["# Source:", "# Date:", "# Left out:"].iter().all(|it| text.contains(it)),
            "{text}"
        );
        let run = dir.write("r.toml", &text).run("rules check r.toml");
        assert!(run.code == Some(0) && !run.err.contains("warning"), "{run:?}");
    }
}

/// The naive evaluator's hours are its own, so the real day's are given to it as phase events.
#[test]
fn a_real_members_time_at_the_best_price_agrees_with_the_naive_evaluator() {
    let Some(folder) = shared("real/b3") else { return };
    let dir = Dir::new();
    dir.ok(&format!("ingest store {folder}/orders.csv.gz --mapping {folder}/mapping.toml --timezone America/Sao_Paulo"));
    dir.write(
        "rules.toml",
        "timezone = \"America/Sao_Paulo\"\n[[hours]]\nopen = \"11:00\"\nclose = \"16:55\"\n\
         [[obligation]]\nparticipant = \"M120\"\naccounts = [\"120\"]\nsymbol = \"*\"\nmin_volume = 90\n\
         summed = true\nsides = \"either\"\nmax_distance = \"0%\"\nmin_presence = \"15%\"\n",
    );
    let export = dir.ok("export store").leak();
    let zone: firmquote::model::Zone = "America/Sao_Paulo".parse().unwrap();
    let row = |line: &'static str| {
        let cells: Vec<_> = line.split(',').collect();
        let time: Timestamp =
            firmquote::model::Clock::new(zone.clone()).parse(cells[0].as_bytes()).unwrap();
        Row {
            time: zone.local(time).1 % DAY,
            symbol: if cells[1] == "PETR4F" { "AAA" } else { "BBB" },
            event: cells[2],
            id: cells[3].into(),
            account: cells[4],
            side: cells[5],
            price: cells[6].parse::<Price>().ok().map(|price| price.0 / 100_000),
            quantity: cells[7].parse().ok(),
            ..Row::default()
        }
    };
    let phase = |time, event| Row { time, symbol: "*", event, ..Row::default() };
    let mut rows: Vec<_> = export.lines().skip(1).map(row).collect();
    rows.extend([phase(11 * HOUR, "open"), phase(16 * HOUR + 55 * MINUTE, "close")]);
    rows.sort_by_key(|row| row.time);
    let obligation = market::Obligation {
        participant: "M120",
        accounts: vec!["120"],
        symbol: "*",
        min_volume: 90,
        min_presence: 1_500,
        scheme: Scheme {
            summed: true,
            sides: Some("either"),
            max_distance: Some(0),
            spread: Some(Spread::Unlimited),
            ..Scheme::default()
        },
        ..Default::default()
    };
    let expected =
        naive::audit(&rows, &Rules { obligations: vec![obligation], ..Rules::default() });
    let audit = dir.audit("store");
    assert_eq!(column(&audit, "symbol"), ["PETR4F", "VALE5F"]);
    for name in
        ["verdict", "eligible_ns", "quoted_ns", "no_quote_ns", "undersized_ns", "wide_ns", "gaps"]
    {
        assert_eq!(column(&audit, name), column(&expected, name), "{name}");
    }
}
