//! Seeded properties of the engine on random markets. A failure names its seed.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use crate::support::market::{self, DAY, HOUR, Row, Rules, date, decimal, timestamp};
use crate::support::naive::{self, Book};
use crate::support::schemes::Scheme;
use crate::support::{Dir, Run, column, leading};

/// From this seed on, a market's rules have other venues' terms in random combinations.
const SCHEME_SEEDS: u64 = 1_000;

/// Some seeds of markets with plain terms, and then some with other venues'.
pub fn seeds(plain: u64, with_schemes: u64) -> impl Iterator<Item = u64> {
    (0..plain).chain(SCHEME_SEEDS..SCHEME_SEEDS + with_schemes)
}

/// Writes a seed's market as `events.csv` and `rules.toml`.
pub fn random_market(seed: u64) -> (Dir, Vec<Row>, Rules, Rng) {
    let mut rng = Rng::with_seed(seed);
    let (dir, rows, mut rules) = (Dir::new(), market::rows(&mut rng), Rules::random(&mut rng));
    if seed >= SCHEME_SEEDS {
        rules.vary_schemes(&mut rng, &rows);
    }
    dir.write("events.csv", market::csv(&rows)).write("rules.toml", rules.toml());
    (dir, rows, rules, rng)
}

#[track_caller]
pub fn assert_same_lines(found: &str, expected: &str, seed: u64) {
    for (found, expected) in found.lines().zip(expected.lines()) {
        assert_eq!(found, expected, "seed {seed}");
    }
    assert_eq!(found.lines().count(), expected.lines().count(), "seed {seed}");
}

#[test]
fn the_engine_agrees_with_the_naive_evaluator_and_the_parts_add_up() {
    let mut seen = BTreeSet::new();
    for seed in seeds(500, 700) {
        let (dir, rows, mut rules, mut rng) = random_market(seed);
        rules.vary_calendar(&mut rng);
        let audit = dir.write("rules.toml", rules.toml()).audit("events.csv");
        assert_same_lines(&leading(&audit, 14), &naive::audit(&rows, &rules), seed);
        let ns =
            |name| column(&audit, name).into_iter().map(|cell| cell.parse::<u64>().unwrap_or(0));
        let parts = ["quoted_ns", "no_quote_ns", "undersized_ns", "wide_ns"]
            .map(|name| ns(name).collect::<Vec<_>>());
        for (row, eligible_ns) in ns("eligible_ns").enumerate() {
            assert_eq!(parts.iter().map(|part| part[row]).sum::<u64>(), eligible_ns, "seed {seed}");
        }
        let words = column(&audit, "verdict").into_iter().chain(column(&audit, "doubts"));
        seen.extend(words.flat_map(|cell| cell.split_terminator(';')).map(str::to_owned));
    }
    assert_eq!(seen.len(), 15, "the markets should reach five verdicts and ten doubts: {seen:?}");
}

#[test]
fn quote_quality_agrees_with_the_naive_evaluator() {
    for seed in seeds(200, 100) {
        let (dir, rows, rules, _) = random_market(seed);
        assert_quality(&dir.audit("events.csv --market"), &rows, &rules, seed);
    }
}

#[track_caller]
fn assert_quality(audit: &str, rows: &[Row], rules: &Rules, seed: u64) {
    let (verdicts, qualities) = naive::audit_with_quality(rows, rules);
    assert_same_lines(&leading(audit, 14), &verdicts, seed);
    for (line, expected) in audit.lines().skip(1).zip(qualities) {
        let found: Vec<_> = line.split(',').skip(15).map(|cell| cell.parse::<f64>().ok()).collect();
        let is_near = |(a, b): (&Option<f64>, &Option<f64>)| {
            a.zip(*b).map_or(a == b, |(a, b)| (a - b).abs() <= 1.01e-4 + b.abs() * 1e-12)
        };
        assert!(
            found.len() == 9 && found.iter().zip(&expected).all(is_near),
            "seed {seed}: {line}, {expected:?}"
        );
    }
}

#[test]
fn a_query_gives_the_same_rows_as_the_whole_audit() {
    for seed in seeds(80, 20) {
        let (dir, rows, _, mut rng) = random_market(seed);
        dir.ingest("store", "events.csv");
        let from = date(rng.i64(0..=rows[rows.len() - 1].time / DAY));
        let whole = dir.audit("store");
        let wanted = |line: &&str| line[..10] >= *from && line.contains(",AAA,");
        let part = dir.audit(&format!("store --from {from} --symbol AAA"));
        assert!(part.lines().skip(1).eq(whole.lines().skip(1).filter(wanted)), "seed {seed}");
    }
}

#[test]
fn rows_out_of_order_are_sorted_and_a_newest_first_file_is_reversed_whole() {
    let mut exact = 0;
    for seed in 0..60 {
        let (dir, mut rows, rules, mut rng) = random_market(seed);
        if rows[0].time == rows[rows.len() - 1].time {
            continue;
        }
        let reversed: Vec<_> = rows.iter().rev().cloned().collect();
        dir.write("reversed.csv", market::csv(&reversed));
        let audit = dir.audit("reversed.csv");
        assert_same_but_for_order(&audit, &dir.audit("events.csv"), has_a_tie(&reversed), seed);

        rng.shuffle(&mut rows);
        if rows.is_sorted_by(|a, b| a.time >= b.time) {
            continue;
        }
        dir.write("shuffled.csv", market::csv(&rows)).ingest("store", "shuffled.csv");
        let anomalies = dir.ok("info store --list anomalies --format csv");
        let counts = column(&anomalies, "anomaly").into_iter().zip(column(&anomalies, "count"));
        let late: usize = counts
            .filter(|it| it.0 == "out_of_order")
            .map(|it| it.1.parse::<usize>().unwrap())
            .sum();
        assert_eq!(
            late,
            rows.windows(2).filter(|pair| pair[1].time < pair[0].time).count(),
            "seed {seed}"
        );
        let has_a_leap = rows.windows(2).any(|it| (it[1].time - it[0].time).abs() > 12 * HOUR);
        let may_lack_an_order = has_a_leap || has_a_tie(&rows);
        exact += usize::from(!may_lack_an_order);
        rows.sort_by_key(|row| row.time);
        let audit = leading(&dir.audit("store"), 14);
        assert_same_but_for_order(&audit, &naive::audit(&rows, &rules), may_lack_an_order, seed);
    }
    assert!(exact > 0, "some shuffles should leave no doubt about the order of their rows");
}

/// Two audits must be the same, but for the doubts of a file that may not tell its rows' order.
#[track_caller]
fn assert_same_but_for_order(found: &str, expected: &str, may_lack_an_order: bool, seed: u64) {
    if !may_lack_an_order {
        return assert_same_lines(found, expected, seed);
    }
    for name in expected.lines().next().unwrap().split(',').filter(|&name| name != "doubts") {
        assert_eq!(column(found, name), column(expected, name), "seed {seed}, {name}");
    }
    for (found, expected) in column(found, "doubts").iter().zip(column(expected, "doubts")) {
        let found: BTreeSet<_> = found.split_terminator(';').collect();
        let expected: BTreeSet<_> = expected.split_terminator(';').collect();
        let is_of_order = |doubt| ["conflicting_events", "carried_over_hole"].contains(doubt);
        assert!(found.is_superset(&expected), "seed {seed}: {found:?}");
        assert!(found.difference(&expected).all(is_of_order), "seed {seed}: {found:?}");
    }
}

/// Whether neighbouring rows of one instant hold a modify and another change to the same order.
fn has_a_tie(rows: &[Row]) -> bool {
    let is_change = |row: &Row| matches!(row.event, "modify" | "fill" | "reduce");
    rows.chunk_by(|a, b| a.time == b.time).any(|instant| {
        instant.iter().filter(|row| row.event == "modify").any(|modify| {
            let on_its_order = |row: &&Row| (row.symbol, &row.id) == (modify.symbol, &modify.id);
            instant.iter().filter(on_its_order).filter(|row| is_change(row)).count() > 1
        })
    })
}

/// The rows as `export` spells them.
fn exported(rows: &[Row]) -> String {
    let trimmed = |price: &str| price.trim_end_matches('0').trim_end_matches('.').to_owned();
    let line = |row: &Row| {
        let mut cells = row.cells();
        cells[6] = trimmed(&cells[6]);
        cells.join(",") + "\n"
    };
    market::csv(&[]) + &rows.iter().map(line).collect::<String>()
}

#[test]
fn export_gives_back_every_field_and_ingesting_it_changes_nothing() {
    for seed in 0..60 {
        let (dir, rows, ..) = random_market(seed);
        dir.ingest("store", if seed % 2 == 0 { "events.csv" } else { "events.csv --compress" });
        let export = dir.ok("export store");
        assert_same_lines(&export, &exported(&rows), seed);
        dir.write("export.csv", &export).ingest("again", "export.csv");
        assert_eq!(
            (dir.ok("export again"), dir.audit("again")),
            (export, dir.audit("store")),
            "seed {seed}"
        );
    }
}

/// The `book` command's rows for `symbol` at each of `times`, which ascend.
fn naive_depth(rows: &[Row], symbol: &str, account: Option<&str>, times: &BTreeSet<i64>) -> String {
    let mut out = "time,side,level,price,quantity,orders\n".to_owned();
    let (mut book, mut day) = (Book::default(), 0);
    let mut rows = rows.iter().filter(|row| row.symbol == symbol).peekable();
    let mut turn_to = |book: &mut Book, time: i64| {
        if std::mem::replace(&mut day, time / DAY) != time / DAY {
            book.orders.retain(|order| order.gtc);
        }
    };
    for &time in times {
        while let Some(row) = rows.next_if(|row| row.time <= time) {
            turn_to(&mut book, row.time);
            book.apply(row);
        }
        turn_to(&mut book, time);
        for (side, sign) in [("buy", -1), ("sell", 1)] {
            let mut levels = BTreeMap::<i64, (i64, u32)>::new();
            for order in book
                .orders
                .iter()
                .filter(|it| it.side == side && account.is_none_or(|name| name == it.account))
            {
                let level = levels.entry(sign * order.price).or_default();
                *level = (level.0 + order.quantity, level.1 + 1);
            }
            for (level, (price, (quantity, orders))) in (1..=3).zip(levels) {
                let price = decimal(sign * price, 4);
                let price = price.trim_end_matches('0').trim_end_matches('.');
                out += &format!("{},{side},{level},{price},{quantity},{orders}\n", timestamp(time));
            }
        }
    }
    out
}

fn check_book(dir: &Dir, rows: &[Row], rng: &mut Rng, seed: u64) {
    let near_a_row =
        |_| (rows[rng.usize(..rows.len())].time + market::pick(rng, &[0, 0, -1, DAY])).max(0);
    let times: BTreeSet<_> = (0..12).map(near_a_row).collect();
    let at: String = times.iter().rev().map(|&time| format!(" --at {}", timestamp(time))).collect();
    for (flag, account) in [("", None), ("--account MM1", Some("MM1"))] {
        let book = dir.ok(&format!("book store --symbol AAA --depth 3 --format csv {flag} {at}"));
        assert_same_lines(&leading(&book, 6), &naive_depth(rows, "AAA", account, &times), seed);
    }
}

#[test]
fn the_book_agrees_with_a_list_of_orders() {
    for seed in 0..50 {
        let (dir, rows, _, mut rng) = random_market(seed);
        dir.ingest("store", "events.csv");
        check_book(&dir, &rows, &mut rng, seed);
    }
}

#[test]
fn a_session_of_several_parts_agrees_too() {
    let (dir, _, mut rules, mut rng) = random_market(3);
    let time = |row: i64| 9 * HOUR + row / 3 * 3 * 40_000_000;
    let rows: Vec<_> =
        (0..300_000).map(|row| market::order_event(&mut rng, time(row), "AAA", 24)).collect();
    (rules.hours, rules.holiday) = (Some((0, 0)), 5);
    rules.obligations.truncate(1);
    let first = market::Obligation {
        symbol: "AAA",
        from: None,
        until: None,
        ..rules.obligations[0].clone()
    };
    let with = |participant, accounts: &[&'static str]| market::Obligation {
        participant,
        accounts: accounts.to_vec(),
        min_volume: 100,
        max_spread: 100,
        ..first.clone()
    };
    let summed = Scheme { summed: true, max_distance: Some(2), ..Scheme::default() };
    rules.obligations = vec![
        with("ALL", &["*"]),
        with("ONE", &["MM1"]),
        with("TWO", &["MM2", "RARE"]),
        market::Obligation { scheme: summed, ..with("SUMMED", &["MM2", "RARE"]) },
    ];
    let reversed: Vec<_> = rows.iter().rev().cloned().collect();
    dir.write("events.csv", market::csv(&reversed))
        .write("rules.toml", rules.toml())
        .ingest("store", "events.csv");
    let audit = dir.audit("store");
    assert_quality(&dir.audit("store --market"), &rows, &rules, 3);
    let swept =
        dir.ok("sweep store --rules rules.toml --min-volume 1:130:1 --by session --format csv");
    assert!(
        column(&swept, "quoted_ns").iter().skip(99).step_by(130).eq(&column(&audit, "quoted_ns"))
    );
    check_book(&dir, &rows, &mut rng, 3);
    dir.ok("convert store --compress");
    assert_eq!(dir.audit("store"), audit);
    assert!(dir.ok("export store") == exported(&rows));
}

#[test]
fn neither_threads_nor_instruction_set_nor_compression_change_a_byte() {
    let dir = Dir::new();
    dir.ok("generate big.csv --days 3 --symbols 12 --events 150000 --shape crowded");
    let everyone = "[[obligation]]\nparticipant = \"ALL\"\naccounts = [\"*\"]\nsymbol = \"*\"\n\
                    min_volume = 5000\nmax_spread = \"0.1%\"\nmin_presence = \"50%\"\n";
    let pair = everyone.replace("ALL", "PAIR").replace("[\"*\"]", "[\"P01\", \"P02\"]");
    dir.write(
        "rules.toml",
        [&dir.read("big.rules.toml"), everyone.as_bytes(), pair.as_bytes()].concat(),
    );
    let results = |threads: u32| {
        let _ = std::fs::remove_dir_all(dir.path("store"));
        dir.ingest("store", &format!("big.csv --threads {threads}"));
        let audit = |format| {
            dir.ok(&format!("audit store --rules rules.toml --threads {threads} --format {format}"))
        };
        (dir.files("store"), ["csv", "json", "table"].map(audit))
    };
    let (files, audits) = results(1);
    for threads in [2, 7] {
        assert!(results(threads) == (files.clone(), audits.clone()), "{threads} threads");
    }
    let portable = Run::of(
        dir.command("audit store --rules rules.toml --format csv").env("FIRMQUOTE_PORTABLE", "1"),
    );
    assert_eq!(portable.out, audits[0]);
    dir.ok("convert store --compress");
    assert_eq!(dir.audit("store"), audits[0]);
    let size = |files: &[(String, Vec<u8>)]| files.iter().map(|file| file.1.len()).sum::<usize>();
    assert!(size(&dir.files("store")) < size(&files) * 3 / 4);
    dir.ok("convert store --plain");
    assert_eq!(dir.audit("store"), audits[0]);
}

#[test]
fn a_raw_file_of_many_parts_gives_the_audit_of_its_store() {
    let dir = Dir::new();
    dir.ok("generate 20230301.itch --days 1 --symbols 2 --events 300000");
    dir.ok("ingest store 20230301.itch");
    let makers = String::from_utf8(dir.read("20230301.rules.toml")).unwrap();
    let first = makers.split("[[obligation]]").take(2).collect::<Vec<_>>().join("[[obligation]]");
    for rules in [first.replace("[\"MM1\"]", "[\"*\"]"), makers] {
        let audit = dir.write("rules.toml", rules).audit("store --market");
        assert_eq!(dir.audit("20230301.itch --market"), audit);
        assert!(column(&audit, "quoted_ns").iter().any(|ns| *ns != "0"), "{audit}");
    }
}
