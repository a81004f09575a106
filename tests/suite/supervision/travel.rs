//! Evidence in the hands of someone who did not make it.

use super::{rows, text};
use crate::evidence::forge;
use crate::support::{Dir, QUOTE};

/// A day that is met and one that is breached, each with a gap.
fn sent() -> Dir {
    let dir = Dir::new();
    let day = |date: &str, time: &str| {
        format!(
            "{QUOTE}2023-03-01T{time},SNP,cancel,A,,,,,,,\n2023-03-01T17:45:00,*,close,,,,,,,,\n"
        )
        .replace("03-01", date)
    };
    let doubtful = "2023-03-02T17:50:00,SNP,cancel,Z,,,,,,,\n";
    for folder in ["logs", "inbox"] {
        dir.events(&format!("{folder}/1.csv"), &day("03-01", "17:40:00"));
        dir.events(&format!("{folder}/2.csv"), &(day("03-02", "12:00:00") + doubtful));
    }
    dir.ingest("theirs", "logs");
    dir.ok("audit theirs --rules rules.toml --out ev");
    dir
}

#[test]
fn it_verifies_against_the_same_sources_under_any_path() {
    let dir = sent();
    dir.ingest("mine", "inbox");
    let run = dir.run("verify ev mine");
    assert!(
        run.code == Some(0) && run.err.contains("\"inbox/1.csv\" for \"logs/1.csv\""),
        "{run:?}"
    );
    assert_eq!(run.out, dir.ok("verify ev theirs"), "every file is made again");
    dir.ingest("in-turn", "inbox/2.csv");
    dir.ingest("in-turn", "inbox/1.csv");
    dir.ok("verify ev in-turn");

    forge(&dir, "ev/report.html", "was breached", "was met");
    dir.refused("verify ev mine", &["report.html", "another result"]);
}

#[test]
fn what_other_programs_leave_in_it_is_named_and_ignored() {
    let dir = sent();
    for name in [".DS_Store", "histograms/Thumbs.db", "._report.html", "~$audit.xlsx"] {
        dir.write(&format!("ev/{name}"), "litter");
    }
    let run = dir.run("verify ev theirs");
    assert!(run.code == Some(0) && run.err.contains(".DS_Store"), "{run:?}");
    dir.ok("audit theirs --rules rules.toml --out ev --force");
    dir.write("ev/.notes", "").refused("verify ev", &[".notes"]);
}

#[test]
fn only_the_expected_seal_exposes_new_hashes() {
    let dir = sent();
    let announced = dir.run("audit theirs --rules rules.toml --out ev --force").err;
    let seal = announced.split("Seal: ").nth(1).unwrap().trim();
    assert!(
        dir.ok(&format!("verify ev --seal {}", seal.to_uppercase())).contains("the expected one")
    );
    dir.refused(&format!("verify ev --seal {}", &seal[..8]), &["--seal", "64"]);
    dir.refused(&format!("verify theirs --seal {seal}"), &["its head is"]);
    forge(&dir, "ev/sessions.csv", "breached", "met");
    dir.ok("verify ev");
    dir.refused(&format!("verify ev --seal {seal}"), &["not the expected", seal]);
}

#[test]
fn a_second_run_names_the_first_row_that_differs() {
    let fault = "in line 3, verdict is \"met\", not \"breached\" (2023-03-02 SNP WOOD)";
    let dir = sent();
    let sound = text(&dir, "ev/sessions.csv");
    dir.write("ev/sessions.csv", sound.replace("breached", "met"))
        .refused("verify ev theirs", &["has changed", fault]);
    forge(dir.write("ev/sessions.csv", &sound), "ev/sessions.csv", "breached", "met");
    dir.refused("verify ev theirs", &["sessions.csv", fault]);
}

#[test]
fn the_gap_tables_can_leave_out_the_sessions_that_were_met() {
    let dir = sent();
    dir.ok("audit theirs --rules rules.toml --out small --gaps unmet");
    assert_eq!(rows(&text(&dir, "ev/gaps.csv"), "date"), ["2023-03-01", "2023-03-02"]);
    assert_eq!(rows(&text(&dir, "small/gaps.csv"), "date"), ["2023-03-02"]);
    assert_eq!(dir.read("small/latency.csv"), dir.read("ev/latency.csv"));
    dir.ok("verify small theirs");
}

#[test]
fn a_report_that_the_store_does_not_give_again_is_never_passed_in_silence() {
    let dir = sent();
    dir.ingest("mine", "inbox");
    dir.ok("audit theirs --rules rules.toml --participant WOOD --out own");
    let sound = dir.ok("verify own mine");
    assert!(sound == dir.ok("verify own theirs") && !sound.contains("but not"), "{sound}");

    forge(&dir, "own/report.html", "was breached", "was met");
    dir.refused("verify own theirs", &["report.html", "another result"]);
    let run = dir.run("verify own mine");
    assert!(run.out.contains("again, but not \"report.html\"."), "{run:?}");
    assert!(run.err.contains("warning: the store does not vouch for \"report.html\""), "{run:?}");
}
