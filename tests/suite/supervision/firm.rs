//! The firm as a unit: its months, its own evidence, and what moved its verdicts.

use std::collections::BTreeMap;
use std::io::Read;

use super::{page_data, rows, text};
use crate::properties::{random_market, seeds};
use crate::support::{Dir, QUOTE, RULES, column};

const RIVAL: &str = r#"# Rivalco is under review.
[[obligation]]
participant = "Rivalco"
accounts = ["RIVAL7"]
symbol = "SNP"
min_volume = 10
max_spread = "1%"
min_presence = "50%"
[[waiver]]
participant = "Rivalco"
from = 2023-03-01T10:00:00
until = 2023-03-01T11:00:00
reason = "Rivalco's gateway"
[[waiver]]
symbol = "TLV"
from = 2023-03-01T10:00:00
until = 2023-03-01T11:00:00
reason = "Rivalco's symbol"
[[group]]
name = "Rivalco's basket"
participant = "Rivalco"
symbols = ["SNP"]
[[rename]]
from = "RIVALOLD"
to = "RIVALNEW"
on = 2023-02-01
[[ticks]]
symbol = "RIVALNEW"
bands = [{ from = "0", size = "0.01" }]
"#;

/// The rival's order takes the market away from WOOD's bid, and its file has faults of its own.
fn two_firms() -> Dir {
    let dir = Dir::new();
    let rules = RULES.replace("[\"MM1\"]", "[\"MM1\", \"RIVAL8\"]") + "max_distance = \"0.1%\"\n";
    dir.write("rules.toml", rules.replace("RIVAL8", "RIV") + RIVAL).events("wood.csv", QUOTE);
    let rows = "2023-03-01T12:00:00,SNP,add,rival-order,RIVAL7,buy,0.504,10,,,
2023-03-01T12:30:00,SNP,cancel,rival-gone,RIVAL7,,,,,,
2023-03-01T12:40:00,SNP,add,rival-bad,RIVAL7,buy,rival-price,10,,,
2023-03-01T17:45:00,*,close,,,,,,,,
";
    dir.events("rivalco.csv", rows).ingest("store", "wood.csv rivalco.csv --skip-bad-rows");
    dir.events("rivalco-cancels.csv", "2023-03-01T17:50:00,SNP,cancel,rival-order,,,,,,,\n");
    dir.ingest("store", "rivalco-cancels.csv");
    dir
}

/// Each file's bytes in lower case, and those of a workbook's parts.
fn contents(dir: &Dir, folder: &str) -> Vec<(String, String)> {
    let lower = |bytes: &[u8]| String::from_utf8_lossy(bytes).to_lowercase();
    let mut all = Vec::new();
    for (name, bytes) in dir.files(folder) {
        all.push((name.clone(), lower(&bytes) + &name));
        if name.ends_with(".xlsx") {
            let mut zip = zip::ZipArchive::new(std::io::Cursor::new(bytes)).unwrap();
            for at in 0..zip.len() {
                let mut part = Vec::new();
                zip.by_index(at).unwrap().read_to_end(&mut part).unwrap();
                all.push((name.clone(), lower(&part)));
            }
        }
    }
    all
}

#[test]
fn one_firms_evidence_holds_nothing_of_another_and_still_verifies() {
    let dir = two_firms();
    for (command, flags) in [
        ("audit", ""),
        ("sweep", "--min-volume 1,2"),
        ("simulate", "--tick 0.001 --widest-market 90%"),
    ] {
        if command == "simulate" {
            let market = "2023-03-01T10:00:00,SNP,add,rival-ask,RIVAL7,sell,0.6,10,,,\n";
            dir.events("rivalco-2.csv", market).ingest("store", "rivalco-2.csv");
        }
        dir.ok(&format!("{command} store --rules rules.toml {flags} --out all-{command}"));
        assert!(
            contents(&dir, &format!("all-{command}"))
                .iter()
                .any(|(_, content)| content.contains("rival"))
        );
        dir.ok(&format!(
            "{command} store --rules rules.toml {flags} --participant WOOD --out own/{command}"
        ));
        assert!(dir.ok(&format!("verify own/{command} store")).contains("a second run gives"));
    }
    dir.ok("explain store --rules rules.toml --symbol SNP --date 2023-03-01 --participant WOOD --out own/day.html");
    for (name, content) in contents(&dir, "own") {
        let found = content.find("rival").map(|at| &content[at.saturating_sub(40)..][..60]);
        assert_eq!(found, None, "{name}");
    }
    let all = text(&dir, "all-audit/sessions.csv");
    assert!(
        text(&dir, "own/audit/sessions.csv")
            .lines()
            .eq(all.lines().filter(|line| !line.contains("Rivalco")))
    );
    assert_eq!(
        rows(&text(&dir, "own/audit/gaps.csv"), "trigger,order_id,source"),
        ["add,,another source:2"]
    );
}

#[test]
fn each_command_with_a_rulebook_takes_a_participant() {
    let dir = two_firms();
    dir.write(
        "other.toml",
        text(&dir, "rules.toml").replace("\"50%\"", "\"0%\"").replace("\"90%\"", "\"0%\""),
    );
    for command in [
        "audit store",
        "audit store --by month",
        "audit store --by participant",
        "audit store --latency",
        "explain store --symbol SNP --date 2023-03-01",
        "quotes store --symbol SNP --date 2023-03-01",
        "sweep store --min-volume 1,2",
        "frontier store",
        "diff store --against other.toml",
        "info store --list doubts",
        "watch store --once",
    ] {
        let all = dir.ok(&format!("{command} --rules rules.toml --format csv"));
        let own = dir.ok(&format!("{command} --rules rules.toml --format csv --participant WOOD"));
        assert!(all.contains("Rivalco") && own.contains("WOOD"), "{command}");
        assert!(own.lines().eq(all.lines().filter(|line| !line.contains("Rivalco"))), "{command}");
    }
    assert!(!dir.ok("rules check rules.toml --participant WOOD").contains("Rivalco"));
    for shard in [1, 2] {
        let bytes = dir
            .command(&format!(
                "audit store --rules rules.toml --participant Rivalco --shard {shard}/2"
            ))
            .output();
        dir.write(&format!("{shard}.shard"), bytes.unwrap().stdout);
    }
    assert_eq!(
        dir.ok("merge 1.shard 2.shard --format csv"),
        dir.audit("store --participant Rivalco")
    );
    dir.refused(
        "audit store --rules rules.toml --participant WOOT",
        &["--participant", "nearest: \"WOOD\""],
    );
}

#[test]
fn a_firms_month_sums_its_symbols_and_is_the_worst_of_them() {
    let mut verdicts = BTreeMap::new();
    for seed in seeds(60, 30) {
        let (dir, _, rules, _) = random_market(seed);
        let mut expected = BTreeMap::<_, (usize, [u128; 6])>::new();
        let ranks = ["exempt", "met", "incomplete", "breached"];
        let figures = "sessions,met,breached,eligible_ns,quoted_ns";
        for row in rows(
            &dir.audit("events.csv --by month"),
            &format!("month,participant,verdict,{figures}"),
        ) {
            let cells: Vec<_> = row.split(',').collect();
            let (rank, sums) = expected.entry(cells[..2].join(",")).or_default();
            *rank = ranks.iter().position(|&it| it == cells[2]).unwrap().max(*rank);
            for (sum, cell) in sums.iter_mut().zip(["1"].iter().chain(&cells[3..])) {
                *sum += cell.parse::<u128>().unwrap();
            }
        }
        let expected: Vec<_> = expected
            .iter()
            .map(|(key, (rank, sums))| {
                format!("{key},{},{}", ranks[*rank], sums.map(|it| it.to_string()).join(","))
            })
            .collect();
        let found = dir.audit("events.csv --by participant");
        assert!(found.starts_with("month,participant,verdict,symbols,sessions,met,breached,presence_pct,eligible_ns,quoted_ns"));
        if !rules.toml().contains("[[group]]") {
            assert_eq!(
                rows(&found, &format!("month,participant,verdict,symbols,{figures}")),
                expected,
                "seed {seed}"
            );
        }
        verdicts.extend(column(&found, "verdict").iter().map(|&it| (it.to_owned(), ())));
    }
    assert!(verdicts.len() >= 2);
}

#[test]
fn months_say_what_was_required_and_weigh_the_market_by_time() {
    let dir = Dir::new();
    let rules = RULES.replace("close = \"17:45\"", "close = \"12:00\"")
        + "max_breaches_per_month = 2\nmin_monthly_presence = \"80%\"\n";
    let second = QUOTE.replace("03-01", "03-02").replace("500000", "700000");
    let others = "2023-03-02T11:00:00,SNP,add,X,MM2,buy,0.501,30,,,\n2023-03-02T11:30:00,SNP,fill,X,,,,10,,,\n2023-03-02T11:30:00,SNP,fill,A,,,,30,,,\n";
    dir.write("rules.toml", rules).events("e.csv", &format!("{QUOTE}{second}{others}"));
    let months = dir.audit("e.csv --by month --market");
    assert_eq!(
        rows(
            &months,
            "required_pct,min_monthly_presence_pct,max_breaches_per_month,min_days_met_pct"
        ),
        ["90,80,2,"]
    );
    let market = "bid_size,at_best_bid_pct,at_best_ask_pct,traded_volume,volume_share_pct";
    assert_eq!(rows(&months, market), ["600000,75.0000,100.0000,30,75.0000"]);
    assert_eq!(rows(&dir.audit("e.csv --by participant --market"), market), rows(&months, market));
}

#[test]
fn the_verdict_without_waivers_is_that_of_a_rulebook_without_them() {
    let mut moved_in_all = 0;
    for seed in seeds(40, 30) {
        let (dir, _, mut rules, _) = random_market(seed);
        if rules.waivers.is_empty() {
            continue;
        }
        dir.ok("audit events.csv --rules rules.toml --out ev");
        rules.waivers.clear();
        dir.write("none.toml", rules.toml()).ingest("store", "events.csv");
        let diff = dir.ok("diff store --rules rules.toml --against none.toml --format csv");
        let moved = text(&dir, "ev/moved.csv");
        let by_waivers: Vec<_> = moved.lines().filter(|line| !line.contains(",terms,")).collect();
        let found = rows(
            &by_waivers.join("\n"),
            "date,symbol,participant,verdict,verdict_otherwise,presence_otherwise_pct",
        );
        assert_eq!(
            found,
            rows(&diff, "date,symbol,participant,verdict,against_verdict,against_presence_pct"),
            "seed {seed}"
        );
        moved_in_all += found.len();
    }
    assert!(moved_in_all > 0);
}

#[test]
fn the_report_shows_a_change_of_terms_where_it_moved_a_verdict() {
    let dir = Dir::new();
    let later = RULES.split_once("[[obligation]]").unwrap().1.replace("500_000", "600_000");
    dir.write("rules.toml", format!("{RULES}[[obligation]]{later}from = 2023-03-02\n"));
    dir.events("e.csv", &format!("{QUOTE}{}", QUOTE.replace("03-01", "03-02")));
    dir.ok("audit e.csv --rules rules.toml --complete --out ev");
    let moved = text(&dir, "ev/moved.csv");
    assert_eq!(
        moved.lines().nth(1),
        Some(
            "2023-03-02,SNP,WOOD,terms,breached,0.0000,met,100.0000,\"volume 500,000, spread 1%, presence 90%\""
        )
    );
    assert!(
        text(&dir, "ev/report.html")
            .contains("Changes of terms moved 1 daily verdict and 2 monthly verdicts.")
    );
    // The month is breached. With no waiver it would be too, and under the former terms incomplete.
    assert_eq!(page_data(&dir, "ev/report.html")["firms"][0][2][0], serde_json::json!([1, 1, 3]));
}

#[test]
fn a_sweeps_report_leads_with_what_a_change_would_do_and_marks_the_terms_in_force() {
    let dir = Dir::new();
    let second = QUOTE.replace("03-01", "03-02").replace("0.5050", "0.5020");
    dir.events("e.csv", &format!("{QUOTE}{second}")).ingest("store", "e.csv");
    dir.ok(
        "sweep store --rules rules.toml --max-spread 0.5%,1% --min-volume 500000,600000 --out sw",
    );
    let page = text(&dir, "sw/report.html");
    for words in [
        "Under the terms in force, 2 of 2 sessions were met.",
        "With max spread 0.5%, 1 would have been met.",
        "<td>1% (in force)",
    ] {
        assert!(page.contains(words), "{words}");
    }
    assert_eq!(page.matches("title=\"The latest terms in force\">100%").count(), 1);
}

#[test]
fn a_month_that_a_waiver_moved_is_listed_though_no_day_was_moved() {
    let dir = Dir::new();
    // Each of March's 23 weekdays is quoted until 17:15, which is 93.5% of the day.
    let weekdays = (1..=31).filter(|day| !matches!(day % 7, 4 | 5));
    let day = format!(
        "{QUOTE}2023-03-01T17:15:00,SNP,cancel,A,,,,,,,\n2023-03-01T17:45:00,*,close,,,,,,,,\n"
    );
    let days: String =
        weekdays.map(|date| day.replace("03-01", &format!("03-{date:02}"))).collect();
    let waiver = "min_monthly_presence = \"93.7%\"
[[waiver]]
from = 2023-03-02T17:15:00
until = 2023-03-02T17:45:00
[[group]]
name = \"Basket\"
participant = \"WOOD\"
symbols = [\"SNP\"]
";
    dir.events("e.csv", &days).write("rules.toml", RULES.to_owned() + waiver);
    dir.ok("audit e.csv --rules rules.toml --out ev");
    assert_eq!(text(&dir, "ev/moved.csv").lines().count(), 1);
    assert_eq!(
        text(&dir, "ev/moved_months.csv"),
        "month,participant,symbol,group,moved_by,verdict,verdict_otherwise
2023-03,WOOD,SNP,,waiver,met,breached
2023-03,WOOD,,Basket,waiver,met,breached
2023-03,WOOD,,,waiver,met,breached
"
    );
    let files = contents(&dir, "ev");
    for (file, words) in [
        ("report.html", "waivers moved 3 monthly verdicts."),
        ("audit.xlsx", "waivers moved 3 monthly verdicts."),
        ("audit.xlsx", "without its waivers, it would have been breached."),
    ] {
        assert!(files.iter().any(|it| it.0.ends_with(file) && it.1.contains(words)), "{words}");
    }
}
