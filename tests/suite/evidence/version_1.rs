//! The folders that release 0.1.0 made from the synthetic events in `tests/frozen/evidence_1`.

use super::{forge, reseal, text};
use crate::support::Dir;

const FOLDERS: [&str; 3] = ["audit", "half_day", "sweep"];

fn frozen() -> Dir {
    Dir::of_frozen("evidence_1")
}

/// The notes on a folder that must hold.
#[track_caller]
fn notes(dir: &Dir, folder: &str) -> String {
    let run = dir.run(&format!("verify {folder} store"));
    assert_eq!(run.code, Some(0), "{folder}: {}", run.err);
    run.err
}

#[test]
fn each_difference_is_a_note_also_once_the_store_has_grown_or_been_converted() {
    let dir = frozen();
    let check = || {
        let audit = notes(&dir, "audit");
        for note in [
            "sessions.csv: this version adds a doubt: 2 rows, the first in line 8 (2023-03-02 AAA",
            "halted throughout: 1 row, the first in line 9 (2023-03-02 \"B,B\" SYNTHETIC)",
            "not `exempt`: 1 row, the first in line 5 (2023-02-28",
            "months.csv: this version calls a month `incomplete`: 1 row, the first in line 5",
            "incomplete anew: 1 row, the first in line 3",
        ] {
            assert!(audit.contains(note), "{note:?} is not in: {audit}");
        }
        assert!(!audit.contains("other sessions"), "{audit}");
        let half_day = notes(&dir, "half_day");
        assert!(half_day.contains("other sessions on 3 dates, of which the first is 2023-03-03"));
        assert!(
            notes(&dir, "sweep").contains("sessions in doubt, for which the file has no column")
        );
    };
    check();
    let later = "2023-03-07T09:59:00,AAA,add,20,MM1,buy,10,100,,,\n\
                 2023-03-07T09:59:00,NEW,add,21,MM1,buy,10,100,,,\n";
    dir.events("later.csv", later).ingest("store", "later.csv");
    check();
    assert!(notes(&dir, "audit").contains("\"NEW\""));
    dir.ok("convert store --compress");
    check();
}

#[test]
fn released_columns_keep_their_positions() {
    let dir = frozen();
    dir.ok("audit store --rules audit/rules.toml --out new/audit");
    dir.ok("sweep store --rules audit/rules.toml --min-volume 50,100 --out new/sweep");
    for name in ["audit/sessions", "audit/months", "audit/gaps", "audit/latency", "sweep/sweep"] {
        let heading = |folder| {
            text(&dir, &format!("{folder}/{name}.csv")).lines().next().unwrap().to_owned() + ","
        };
        assert!(heading("new").starts_with(&heading(".")), "{name}");
    }
}

#[test]
fn any_other_difference_is_a_fault() {
    let last_session =
        text(&frozen(), "audit/sessions.csv").lines().last().unwrap().to_owned() + "\n";
    let twice = last_session.repeat(2);
    for (name, sound, forged, fault) in [
        ("audit/sessions.csv", "breached,80", "met,80", "verdict is \"met\", not \"breached\""),
        ("audit/sessions.csv", "96.7741", "96.7742", "line 6, presence_pct"),
        ("audit/sessions.csv", "SYNTHETIC,incomplete", "SYNTHETIC,exempt", "line 2, verdict"),
        ("audit/sessions.csv", "unknown_orders", "", "not \"unknown_orders\""),
        ("audit/sessions.csv", "feed_stops_early", "", "not \"feed_stops_early\""),
        ("audit/sessions.csv", "symbol_silent", "", "not \"symbol_silent\""),
        ("audit/sessions.csv", "900000000000,,0", "900000000000,symbol_silent,0", "line 6, doubts"),
        ("audit/sessions.csv", &last_session, "", "a row is missing"),
        ("audit/sessions.csv", &last_session, &twice, "a row too many"),
        ("audit/sessions.csv", ",traded_value", "", "columns"),
        ("audit/sessions.csv", ",40,400", ",40", "one cell for each column"),
        ("audit/months.csv", "SYNTHETIC,breached", "SYNTHETIC,met", "line 4, verdict"),
        ("audit/months.csv", "SYNTHETIC,met", "SYNTHETIC,breached", "line 5, verdict"),
        ("audit/months.csv", "1,0,0,3", "1,0,0,2", "in_doubt"),
        ("audit/months.csv", "1,1,0,0", "2,0,0,0", "exempt"),
        ("audit/gaps.csv", "events.csv:10", "events.csv:11", "source"),
        ("audit/latency.csv", "gap,3", "gap,2", "count"),
        (
            "half_day/sessions.csv",
            "03-03,AAA,SYNTHETIC,no_data",
            "03-03,AAA,SYNTHETIC,met",
            "verdict",
        ),
        ("sweep/sweep.csv", "3,2,1", "3,3,0", "met"),
    ] {
        let dir = frozen();
        forge(&dir, name, sound, forged);
        let (folder, _) = name.split_once('/').unwrap();
        dir.ok(&format!("verify {folder}"));
        dir.refused(&format!("verify {folder} store"), &[name, "second run", fault]);
    }
}

#[test]
fn a_lost_table_is_a_fault() {
    for (folder, table) in FOLDERS.into_iter().zip(["gaps.csv", "months.csv", "sweep.csv"]) {
        let dir = frozen();
        let path = dir.path(&format!("{folder}/{table}"));
        std::fs::rename(&path, path.with_file_name("other")).unwrap();
        reseal(&dir, folder, table, "other");
        dir.refused(&format!("verify {folder} store"), &[table, "second run"]);
    }
}
