//! What scripts rely on: exit codes, formats, pipes and warnings.

use std::io::Write;
use std::process::Stdio;

use crate::support::{Dir, HEADER, QUOTE, RULES, Run, column, gzip};

const CLOSE: &str = "2023-03-01T17:45:00,*,close,,,,,,,,\n";

#[test]
fn check_sets_the_exit_code() {
    let dir = Dir::new();
    let cancel = "2023-03-01T11:00:00,SNP,cancel,A,,,,,,,\n";
    for (rows, code) in
        [(format!("{QUOTE}{CLOSE}"), 0), (format!("{QUOTE}{cancel}"), 1), (QUOTE.to_owned(), 3)]
    {
        dir.events("e.csv", &rows);
        assert_eq!(dir.run("audit e.csv --rules rules.toml --check").code, Some(code), "{rows}");
        dir.ok("audit e.csv --rules rules.toml");
    }
}

#[test]
fn json_has_the_columns_of_the_csv_and_decimals_as_strings() {
    let dir = Dir::new();
    dir.events("e.csv", &format!("{QUOTE}2023-03-03T10:00:00,SNP,clear,,,,,,,,\n"));
    let json: serde_json::Value =
        serde_json::from_str(&dir.ok("audit e.csv --rules rules.toml --format json")).unwrap();
    let csv = dir.audit("e.csv");
    let names: Vec<_> = csv.lines().next().unwrap().split(',').collect();
    assert!(
        json[0].as_object().unwrap().len() == names.len()
            && names.iter().all(|name| json[0].get(name).is_some())
    );
    assert_eq!(
        (&json[0]["presence_pct"], &json[0]["quoted_ns"]),
        (&"100.0000".into(), &27_900_000_000_000u64.into())
    );
    assert!(json[1]["verdict"] == "no_data" && json[1]["eligible_ns"].is_null());
}

#[test]
fn compression_is_told_by_content_in_files_folders_and_pipes() {
    let (dir, text) = (Dir::new(), format!("{HEADER}{QUOTE}{CLOSE}"));
    let (first, rest) = text.as_bytes().split_at(120);
    let zstd = |bytes| zstd::encode_all(bytes, 1).unwrap();
    let expected = dir.write("plain", &text).audit("plain");
    dir.write("members", [gzip(first), gzip(rest)].concat())
        .write("in/frames", [zstd(first), zstd(rest)].concat());
    dir.write("in/.hidden", "junk").write("in/notes.md", "junk");
    assert_eq!((dir.audit("members"), dir.audit("in")), (expected.clone(), expected.clone()));

    let mut audit = dir.command("audit - --rules rules.toml --format csv");
    let mut child = audit.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(&gzip(text.as_bytes())).unwrap();
    assert_eq!(child.wait_with_output().unwrap().stdout, expected.as_bytes());
}

#[test]
fn a_closed_pipe_ends_the_program_quietly_but_does_not_hide_a_breach() {
    let dir = Dir::new();
    dir.events("e.csv", CLOSE).ingest("store", "e.csv");
    for (line, code) in
        [("export store", 0), ("info store", 0), ("audit store --rules rules.toml --check", 1)]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run = Run::of(dir.command(line).stdout(writer));
        assert!(
            run.code == Some(code) && !run.err.contains("error") && !run.err.contains("panic"),
            "{run:?}"
        );
    }
}

#[test]
fn a_name_that_never_occurs_draws_a_warning_with_the_nearest() {
    let dir = Dir::new();
    dir.events("e.csv", QUOTE)
        .write("rules.toml", RULES.replace("MM1", "mm1").replace("SNP", "SPN"));
    let warnings = dir.run("audit e.csv --rules rules.toml").err;
    assert!(
        warnings.contains(
            "rules.toml:5: the account \"mm1\" never occurs in the data; nearest: \"MM1\""
        ),
        "{warnings}"
    );
    assert!(
        warnings.contains("the symbol \"SPN\" never occurs in the data; nearest: \"SNP\""),
        "{warnings}"
    );
}

#[test]
fn orders_on_a_day_with_no_session_are_pointed_out() {
    let run = Dir::new()
        .events("e.csv", &QUOTE.replace("03-01", "03-04"))
        .run("audit e.csv --rules rules.toml");
    assert!(
        run.err.contains("not audited: 1 date") && run.err.contains("2023-03-04"),
        "{}",
        run.err
    );
}

#[test]
fn each_anomaly_is_counted_with_its_line() {
    let dir = Dir::new();
    let rows = "2023-03-01T10:01:00,SNP,cancel,Z,,,,,,,\n\
                2023-03-01T10:02:00,SNP,add,A,MM1,sell,0.5000,500000,,,\n\
                2023-03-01T10:04:00,SNP,fill,A,,,,500001,,,\n\
                2023-03-01T10:03:00,SNP,reduce,B,,,,0,,,\n";
    dir.events("e.csv", &format!("{QUOTE}{rows}")).ingest("store", "e.csv");
    let listed = dir.ok("info store --list anomalies --format csv");
    assert_eq!(
        column(&listed, "anomaly"),
        ["unknown_order", "reused_id", "overfill", "out_of_order"]
    );
    assert_eq!(column(&listed, "places"), ["e.csv:4", "e.csv:5", "e.csv:6", "e.csv:7"]);
    assert_eq!(column(&dir.audit("store"), "anomalies"), ["5"]);
    let table = dir.ok("audit store --rules rules.toml");
    assert!(
        table.contains("at or above the firm ask 1 time")
            && table.contains("SNP on 2023-03-01: e.csv:5"),
        "{table}"
    );
}

#[test]
fn symbols_are_data_and_never_paths_or_control_sequences() {
    let dir = Dir::new();
    let symbols = ["../x", "EUR/USD", "EUR_USD", "\x1b[2Jred"];
    dir.events("e.csv", &symbols.map(|symbol| QUOTE.replace("SNP", symbol)).concat());
    dir.write("rules.toml", RULES.replace("\"SNP\"", "\"*\"")).ingest("store", "e.csv");
    assert_eq!(
        column(&dir.audit("store"), "symbol"),
        [symbols[3], symbols[0], symbols[1], symbols[2]]
    );
    assert!(!dir.path("x").exists() && dir.files("store").len() == 5);
    for line in ["audit store --rules rules.toml", "export store --format table"] {
        let shown = dir.ok(line);
        assert!(shown.contains("\\u{1b}[2Jred") && !shown.contains('\x1b'), "{shown}");
    }
}

#[test]
fn generate_is_seeded_exact_and_auditable_in_each_form() {
    let dir = Dir::new();
    let mut audits = Vec::new();
    for out in ["m.csv", "store", "day.itch"] {
        let said = dir.ok(&format!("generate {out} --days 1 --symbols 3 --events 5000 --seed 9"));
        let suggested = said.lines().find_map(|line| line.strip_prefix("  firmquote ")).unwrap();
        audits.push(dir.ok(&format!("{suggested} --format csv")));
    }
    assert!(audits[0] == audits[1] && audits.iter().all(|audit| audit.lines().count() == 4));
    assert_eq!(dir.ok("export store").into_bytes(), dir.read("m.csv"));
    assert_eq!(dir.ok("export store").lines().count(), 5_001);
    assert!(dir.ok("audit store --rules store.rules.toml").contains("synthetic"));
    dir.ok("generate other.csv --days 1 --symbols 3 --events 5000 --seed 10");
    assert_ne!(dir.read("other.csv"), dir.read("m.csv"));

    dir.ok("generate week/d.itch --days 5 --events 5000");
    assert!(dir.ok("ingest nasdaq week").contains("5,000 events on 5 dates"));
    dir.refused("generate store --seed 10", &["other data"]);
    dir.refused("generate m.csv --days 10 --events 3", &["--events 50"]);
}

#[test]
fn generate_overwrites_only_what_it_made() {
    let dir = Dir::new();
    dir.write("a.csv", "mine").refused("generate a.csv --events 999", &["a.csv exists"]);
    dir.write("b.rules.toml", "mine")
        .refused("generate b.csv --events 999", &["b.rules.toml exists"]);
    assert!(dir.read("a.csv") == b"mine" && dir.read("b.rules.toml") == b"mine");
    dir.ok("generate c.csv --events 999");
    dir.ok("generate c.csv --events 999 --seed 2");
}

#[test]
fn check_passes_neither_an_empty_audit_nor_a_breached_month() {
    let dir = Dir::new();
    dir.events("e.csv", "2023-03-01T09:00:00,SNP,add,B,MM1,buy,1,500000,,,\n\
        2023-03-01T09:00:00,SNP,add,A,MM1,sell,1.01,500000,,,\n2023-03-01T17:30:00,SNP,cancel,A,,,,,,,\n");
    let check = |flags: &str| dir.run(&format!("audit e.csv --rules rules.toml --check {flags}"));
    assert_eq!(
        ["", "--symbol SPN", "--from 2024-01-01"].map(|it| check(it).code.unwrap()),
        [0, 3, 3]
    );
    assert!(check("--to 2023-03-09").err.contains("runs only from 2023-03-01 to 2023-03-01"));

    let codes = |terms: &str| {
        dir.write("rules.toml", [&dir.read("rules.toml")[..], terms.as_bytes()].concat());
        ["", "--by month", "--by year"].map(|it| check(it).code.unwrap())
    };
    assert_eq!(codes("min_monthly_presence = \"99%\"\n"), [3, 3, 3]);
    // A mandate of one day leaves no other day that could save the month.
    assert_eq!(codes("until = 2023-03-01\n"), [1, 1, 1]);
    assert!(check("").out.contains("Monthly terms were breached in 1 month"));
}
