//! A store that grows for years, from files that come late, twice and corrected.

use std::io::Write;
use std::process::Stdio;

use firmquote::replay::{Detail, Error, Plan, Progress, Query};
use firmquote::store::Store;

use crate::faults::three_days;
use crate::properties::{assert_same_lines, random_market};
use crate::support::market::{self, Row};
use crate::support::{Dir, HEADER, QUOTE, column, gzip, leading, repository};

#[test]
fn neither_the_split_nor_the_order_of_files_nor_a_repeat_changes_the_audit() {
    for seed in 0..80 {
        let (dir, rows, _, mut rng) = random_market(seed);
        // A cut within an instant is kept, unless only hashes could then order the pieces.
        let mut pieces: Vec<Vec<Row>> = vec![Vec::new()];
        for row in &rows {
            let piece = pieces.last().unwrap();
            let may_cut = piece.first().is_some_and(|first| first.time < row.time);
            let is_repeat = |later: &Row| later.time == row.time && piece.contains(later);
            let repeats = rows.iter().skip(pieces.iter().map(Vec::len).sum()).any(is_repeat);
            if may_cut && !repeats && rng.usize(..rows.len()) < 5 {
                pieces.push(Vec::new());
            }
            pieces.last_mut().unwrap().push(row.clone());
        }
        let mut names: Vec<_> = (0..pieces.len()).map(|number| format!("{number}.csv")).collect();
        names.iter().zip(&pieces).for_each(|(name, piece)| _ = dir.write(name, market::csv(piece)));
        names.extend([0; 2].map(|_| format!("{}.csv", rng.usize(..pieces.len()))));
        rng.shuffle(&mut names);
        names.chunks(rng.usize(1..=3)).for_each(|names| _ = dir.ingest("store", &names.join(" ")));
        dir.ingest("whole", "events.csv");
        assert_same_lines(&dir.audit("store"), &dir.audit("whole"), seed);
        assert_same_lines(&dir.ok("export store"), &dir.ok("export whole"), seed);
    }
}

#[test]
fn ties_between_files_go_to_the_one_that_starts_earlier_whichever_came_first() {
    let dir = Dir::new();
    dir.events("early.csv", &format!("{QUOTE}2023-03-01T11:00:00,SNP,modify,A,,,0.9,,,,\n2023-03-01T17:00:00,SNP,halt,,,,,,,,\n"));
    dir.events("late.csv", "2023-03-01T11:00:00,SNP,modify,A,,,0.505,,,,\n");
    for (store, order) in [("a", ["early.csv", "late.csv"]), ("b", ["late.csv", "early.csv"])] {
        order.iter().for_each(|file| _ = dir.ingest(store, file));
        assert_eq!(column(&dir.audit(store), "presence_pct"), ["100.0000"]);
    }
}

#[test]
fn only_the_dates_that_change_are_written() {
    let (dir, day) = (Dir::new(), |day: &str| QUOTE.replace("03-01", day));
    dir.events(
        "2.csv",
        &(day("03-02") + &day("03-03") + "2023-03-03T18:00:00,EL,clear,,,,,,,,\n" + &day("03-06")),
    );
    dir.ingest("store", "2.csv");
    assert!(
        dir.events("today.csv", &day("03-07"))
            .ingest("store", "today.csv")
            .contains("\n1 date written")
    );
    assert!(
        dir.events("1.csv", &day("03-01")).ingest("store", "1.csv").contains("\n1 date written")
    );
    dir.events("gtc.csv", "2023-02-28T10:00:00,EL,add,G,MM1,buy,12,5,gtc,,\n");
    assert!(dir.ingest("store", "gtc.csv").contains("\n4 dates written"));
    assert_eq!(
        column(
            &dir.ok(
                "book store --symbol EL --at 2023-03-03T12:00 --at 2023-03-06T12:00 --format csv"
            ),
            "quantity"
        ),
        ["5"]
    );
}

#[test]
fn the_same_file_under_any_name_changes_nothing() {
    let dir = Dir::new();
    dir.events("a.csv", QUOTE).ingest("store", "a.csv");
    let files = dir.files("store");
    dir.write("copy.txt", dir.read("a.csv")).write("a.gz", gzip(&dir.read("a.csv")));
    for again in ["a.csv", "copy.txt", "a.gz", "a.csv --replace"] {
        assert!(
            dir.ingest("store", again).contains("already ingested, as a.csv; nothing changed"),
            "{again}"
        );
        assert!(dir.files("store") == files);
    }
}

#[test]
fn a_log_that_has_grown_adds_only_its_tail() {
    let dir = Dir::new();
    let grown = format!(
        "{HEADER}{QUOTE}2023-03-01T11:00:00,SNP,reduce,A,,,,1,,,\n2023-03-01T17:45:00,*,close,,,,,,,,\n"
    );
    dir.write("log.csv", &grown[..grown.len() - 50]).write("old.csv", dir.read("log.csv"));
    dir.ingest("store", "log.csv --allow-truncated");
    assert_eq!(column(&dir.audit("store"), "verdict"), ["incomplete"]);
    assert!(
        dir.write("log.csv", &grown)
            .ingest("store", "log.csv")
            .contains("continues log.csv; 2 events added")
    );
    assert!(dir.ingest("store", "old.csv").contains("since superseded; nothing changed"));
    assert_eq!(dir.audit("store"), dir.audit("log.csv"));
}

#[test]
fn a_file_that_repeats_events_is_refused_unless_it_corrects_or_is_allowed() {
    let dir = Dir::new();
    let cancel = "2023-03-01T11:00:00,SNP,cancel,A,,,,,,,\n";
    dir.events(
        "wrong.csv",
        &format!("{QUOTE}{cancel}2023-03-02T10:00:00,TYPO,add,T,MM1,buy,1,1,,,\n"),
    );
    dir.events("right.csv", &QUOTE.replace(":00,", ":00.0,")).ingest("store", "wrong.csv");
    let files = dir.files("store");
    dir.refused(
        "ingest store right.csv",
        &["right.csv:2 repeats the event at wrong.csv:2", "--replace=wrong.csv"],
    );
    dir.refused("ingest store right.csv --replace", &["no stored source is named right.csv"]);
    dir.refused("audit wrong.csv right.csv --rules rules.toml", &["repeats"]);
    assert!(dir.files("store") == files);
    assert_eq!(column(&dir.audit("wrong.csv right.csv --allow-repeats"), "anomalies")[0], "2");

    assert!(dir.ingest("store", "right.csv --replace=wrong.csv").contains("replaces wrong.csv"));
    dir.write("rules.toml", crate::support::RULES.replace("\"SNP\"", "\"*\""));
    assert_eq!(dir.audit("store"), dir.audit("right.csv"));
    let sources = dir.ok("info store --list sources --format csv");
    assert_eq!(column(&sources, "status"), ["replaced by right.csv in commit 2", "live"]);
    assert_eq!(
        column(&sources, "blake3")[1],
        blake3::hash(&dir.read("right.csv")).to_hex().as_str()
    );
    assert_eq!(column(&sources, "size")[1], dir.read("right.csv").len().to_string());
}

#[test]
fn commits_chain_by_hash_and_info_shows_the_head_and_missing_days() {
    let dir = Dir::new();
    dir.events("1.csv", QUOTE).events("6.csv", &QUOTE.replace("03-01", "03-06"));
    ["1.csv", "6.csv"].iter().for_each(|file| _ = dir.ingest("store", file));
    let commits = dir.ok("info store --list commits --format csv");
    let (hashes, parents) = (column(&commits, "hash"), column(&commits, "parent"));
    assert_eq!(parents, ["0".repeat(64).as_str(), hashes[0]]);
    let info = dir.ok("info store --rules rules.toml");
    assert!(
        info.contains(hashes[1])
            && info.contains("Missing: 2 trading days\n  2023-03-02 2023-03-03"),
        "{info}"
    );

    let mut catalog = Store::open(&dir.path("store")).unwrap().catalog().clone();
    catalog.sources[0].name = "another.csv".to_owned();
    dir.write("store/catalog", catalog.to_bytes()).refused("verify store", &["chain of commits"]);
}

#[test]
fn a_second_writer_is_refused_while_the_first_is_at_work() {
    let dir = Dir::new();
    dir.events("1.csv", QUOTE)
        .events("2.csv", &QUOTE.replace("03-01", "03-02"))
        .ingest("store", "1.csv");
    let mut first =
        dir.command("ingest store -").stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    // More than a pipe holds, so the first has the lock by the time this is written.
    let mut pipe = first.stdin.take().unwrap();
    write!(pipe, "{HEADER}{}{}", QUOTE.replace("03-01", "03-03"), "\n".repeat(1 << 20)).unwrap();
    dir.refused("ingest store 2.csv", &["another ingest"]);
    assert_eq!(dir.audit("store").lines().count(), 2);
    drop(pipe);
    assert!(first.wait().unwrap().success());
    dir.ingest("store", "2.csv");
    assert_eq!(dir.audit("store").lines().count(), 4);
}

#[test]
fn a_child_process_that_is_starting_keeps_no_lock() {
    let dir = Dir::new();
    dir.events("1.csv", QUOTE).ingest("store", "1.csv");
    std::thread::scope(|scope| {
        let starter = scope.spawn(|| (0..200).for_each(|_| _ = dir.ok("--version")));
        while !starter.is_finished() {
            firmquote::store::Writer::open(&dir.path("store"), Default::default()).unwrap();
        }
    });
}

#[test]
fn an_audit_during_an_ingest_sees_one_whole_version() {
    let (dir, rules) = three_days(40);
    dir.ingest("store", "0.csv 1.csv");
    let (store, files) = (Store::open(&dir.path("store")).unwrap(), dir.files("store").len());
    let sessions = || {
        let (audit, mut rows) = (Plan::new(&store, &rules, &Query::default()).unwrap(), Vec::new());
        let run = audit.audit::<Error>(Detail::Verdict, &Progress::default(), |session| {
            rows.push(format!("{session:?}"));
            Ok(())
        });
        run.map(|_| rows).unwrap()
    };
    let (before, audit_before) = (sessions(), dir.audit("store"));
    dir.ingest("store", "fixed/0.csv --replace");
    assert!(sessions() == before && dir.audit("store") != audit_before);
    assert!(dir.files("store").len() > files);
    drop(store);
    dir.ingest("store", "1.csv");
    assert_eq!(dir.files("store").len(), files);
}

#[test]
fn a_newer_format_is_refused_with_both_versions() {
    let dir = Dir::new();
    dir.events("1.csv", QUOTE).ingest("store", "1.csv");
    let mut catalog = dir.read("store/catalog");
    catalog[8] = 7;
    dir.write("store/catalog", catalog);
    for line in ["info store", "ingest store 1.csv", "verify store"] {
        dir.refused(line, &["version 7", "up to version 2"]);
    }
}

#[test]
fn the_frozen_store_of_version_1_opens_whole_and_can_grow() {
    let (dir, frozen) = (Dir::new(), repository().join("tests/frozen"));
    let read = |name: &str| std::fs::read(frozen.join(name)).unwrap();
    let logs = std::fs::read_dir(frozen.join("store/log")).unwrap();
    let logs = logs.map(|entry| format!("store/log/{}", entry.unwrap().file_name().display()));
    for name in logs.chain(["store/catalog", "rules.toml"].map(str::to_owned)) {
        dir.write(&name, read(&name));
    }
    assert!(dir.ok("verify store").starts_with("OK: 2 dates"));
    // AAA is halted overnight, and trades on the second morning before it resumes.
    let with_new_doubt = |line: &str| match line.starts_with("2023-03-02,AAA") {
        true => line.replace("skipped_rows", "skipped_rows;trades_while_closed") + "\n",
        false => line.to_owned() + "\n",
    };
    let released = String::from_utf8(read("audit.csv")).unwrap();
    let expected: String = released.lines().map(with_new_doubt).collect();
    assert_eq!(leading(&dir.audit("store"), 15), expected);
    assert_eq!(leading(&dir.ok("export store"), 11).as_bytes(), read("events.csv"));
    assert!(dir.ok("info store").contains("second.csv:"));
    dir.events("3.csv", "2023-03-03T12:00:00,AAA,cancel,GTC-007,,,,,,,\n").ingest("store", "3.csv");
    assert_eq!(column(&dir.ok("info store --from 2023-03-03 --format csv"), "anomalies"), ["0"]);
}

#[test]
fn too_many_symbols_or_accounts_are_refused() {
    let dir = Dir::new();
    let rows = |count: usize, row: fn(usize) -> String| {
        "time,symbol,event,id,account,side,price,qty\n".to_owned()
            + &(0..count).map(row).collect::<String>()
    };
    dir.write("e.csv", rows(250_001, |n| format!("1677657600,S{n},clear,,,,,\n")));
    dir.refused(
        "ingest store e.csv --timezone UTC",
        &["e.csv:250002:", "limit of 250,000 symbols"],
    );
    dir.write("e.csv", rows(1_000_001, |n| format!("1677657600,S,add,1,A{n},b,1,1\n")));
    dir.refused(
        "ingest store e.csv --timezone UTC",
        &["e.csv:1000002:", "limit of 1,000,000 accounts"],
    );
    assert!(!dir.path("store").exists());
}

#[test]
fn a_bare_replace_takes_only_the_namesake_that_shares_a_date() {
    let dir = Dir::new();
    let day = |day: u32, price: u32| {
        dir.events(
            "today.csv",
            &format!("2023-03-0{day}T11:00:00,SNP,add,A,MM1,buy,{price},1,,,\n"),
        )
    };
    day(1, 5).ingest("store", "today.csv");
    day(2, 5).refused("ingest store today.csv --replace", &["shares a date", "from 2023-03-01"]);
    dir.ingest("store", "today.csv");
    day(1, 6)
        .refused("ingest store today.csv --replace=today.csv", &["2 stored sources", "--replace="]);
    dir.ingest("store", "today.csv --replace");
    assert_eq!(column(&dir.ok("export store"), "price"), ["6", "5"]);
    dir.refused("ingest store --replace old.csv today.csv", &["--replace=OLD"]);
    let again = dir.run("ingest store today.csv --date-order dmy").err;
    assert!(again.contains("--replace=today.csv reads it again"), "{again}");
}

#[test]
fn a_conflict_on_a_gtc_order_reaches_the_later_dates_of_a_version_1_store() {
    let dir = Dir::of_frozen("conflict_1");
    let doubts = |flags: &str| column(&dir.audit(&format!("store {flags}")), "doubts").join(" ");
    assert_eq!(doubts(""), "conflicting_events carried_over_hole carried_over_hole");
    assert_eq!(doubts("--from 2023-03-03"), "carried_over_hole");
    dir.ok("convert store --plain");
    assert_eq!(doubts(""), ["conflicting_events"; 3].join(" "));
}
