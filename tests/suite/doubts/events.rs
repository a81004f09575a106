//! Doubts that the events themselves raise.

use super::{day, evening, grounds, judged, of_rows, other, outcomes, quiet, quote};
use crate::support::{Dir, HEADER, RULES, column};

/// A clean day with these rows at its middle.
fn with(rows: &str) -> String {
    format!("{}{rows}{}", quote(1, ""), evening(1))
}

#[test]
fn silence_of_over_an_hour_at_either_end_is_doubted_unless_allowed_or_vouched_for() {
    let late = |time: &str| quote(1, "").replace("09:50:00", time) + &evening(1);
    assert_eq!(of_rows(&late("11:00:00")), ["breached"]);
    assert_eq!(of_rows(&(quote(1, "") + &other(1, "16:45"))), ["met"]);
    assert_eq!(of_rows(&other(1, "09:55")), ["breached feed_stops_early"]);

    let dir = Dir::new();
    dir.events("a.csv", &late("11:00:01"));
    assert_eq!(judged(&dir, "a.csv"), ["breached feed_starts_late"]);
    assert_eq!(grounds(&dir), ["feed_starts_late 01T10:00 01T11:00 a.csv"]);
    assert!(dir.ingest("store", "a.csv --complete").contains("recorded as complete"));
    assert_eq!(outcomes(&dir.audit("store")), ["breached"]);
    assert_eq!(column(&dir.ok("info store --list sources --format csv"), "complete"), ["yes"]);
    assert_eq!(judged(&dir, "a.csv --complete"), ["breached"]);
    dir.write("rules.toml", format!("max_silence = \"2h\"\n{RULES}"));
    assert_eq!(judged(&dir, "a.csv"), ["breached"]);
}

#[test]
fn a_symbol_that_is_halted_throughout_is_not_silent() {
    let elsewhere = |day| quiet(day).replace("SNP", "EL");
    let halt = "2023-03-01T17:50:00,SNP,halt,,,,,,,,\n";
    assert_eq!(of_rows(&(day(1) + halt + &elsewhere(2))), ["met", "exempt"]);
    assert_eq!(of_rows(&(day(1) + &elsewhere(2))), ["met", "breached symbol_silent"]);
}

#[test]
fn events_on_the_makers_orders_that_cannot_all_be_true_conflict() {
    let fill = "2023-03-01T17:40:00,SNP,fill,B1,,,0.5000,1,,,\n";
    for rows in [
        "2023-03-01T17:40:00,SNP,add,B1,OTHER,buy,0.4000,100,,,\n",
        "2023-03-01T17:40:00,SNP,fill,B1,,,0.5000,500001,,,\n",
        "2023-03-01T17:40:00,SNP,modify,B1,,sell,0.5001,,,,\n",
        "2023-03-01T17:40:00,SNP,cancel,B1,OTHER,,,,,,\n",
        "2023-03-01T17:40:00,SNP,modify,B1,,,0.5001,,gtc,,\n",
        "2023-03-01T17:40:00,SNP,fill,B1,,,0.5000,1,,100,\n",
        &fill.repeat(2),
    ] {
        assert_eq!(of_rows(&with(rows)), ["met conflicting_events"], "{rows}");
        let on_anothers = other(1, "12:00").replace("X1-12:00", "C1")
            + &rows.replace("B1", "C1").replace("OTHER", "THIRD");
        assert_eq!(of_rows(&with(&on_anothers)), ["met"], "{rows}");
    }
    assert_eq!(of_rows(&with(&(fill.to_owned() + &fill.replace(",1,", ",2,")))), ["met"]);
}

#[test]
fn a_conflict_on_a_gtc_order_lasts_as_long_as_the_order() {
    let dir = Dir::new();
    dir.events("1.csv", &(quote(1, "gtc") + &evening(1)));
    let modify = "2023-03-02T11:00:00,SNP,modify,A1,,,0.5049,,day,,A9\n";
    dir.events("2.csv", &(other(2, "09:55") + modify + &evening(2) + &quiet(3)));
    dir.events(
        "3.csv",
        &(other(6, "09:55") + "2023-03-06T17:45:00,SNP,cancel,A9,,,,,,,\n" + &quiet(7)),
    );
    let in_doubt = "met conflicting_events";
    assert_eq!(
        judged(&dir, "1.csv 2.csv 3.csv"),
        ["met", in_doubt, in_doubt, in_doubt, "breached"]
    );
    assert_eq!(grounds(&dir), ["conflicting_events 02T11:00 02T11:00 2.csv:3"; 3]);
    dir.events("2.csv", &(other(2, "09:55") + &modify.replace("day", "") + &evening(2)));
    assert_eq!(judged(&dir, "1.csv 2.csv"), ["met", "met"]);
}

#[test]
fn an_unknown_order_is_doubted_from_its_first_mention_to_its_last() {
    let mention =
        |day: u32, kind: &str| format!("2023-03-0{day}T12:00:00,SNP,{kind},G,MM1,,0.5,10,,,\n");
    let with_mention = |day, kind| quote(day, "") + &mention(day, kind) + &evening(day);
    let unknown = "met unknown_orders";
    let rows = |first| with_mention(1, first) + &day(2) + &with_mention(3, "cancel") + &day(6);
    assert_eq!(of_rows(&rows("fill")), [unknown, unknown, unknown, "met"]);
    assert_eq!(of_rows(&rows("cancel")), [unknown, "met", unknown, "met"]);
    assert_eq!(of_rows(&rows("fill").replace("G,MM1", "G,OTHER")), ["met"; 4]);
}

#[test]
fn a_lone_row_far_out_of_time_is_doubted_and_a_late_one_is_not() {
    let cancel = |date: &str| format!("{date}T11:40:00,SNP,cancel,A1,MM1,,,,,,\n");
    let around = |date| with(&(other(1, "11:39") + &cancel(date) + &other(1, "11:41")));
    for date in ["2023-03-02", "2024-03-01"] {
        assert_eq!(of_rows(&around(date))[0], "met conflicting_events", "{date}");
    }
    assert_eq!(of_rows(&(day(1) + &cancel("2024-03-01")))[0], "met conflicting_events");
    assert_eq!(of_rows(&(day(1) + &cancel("2023-03-01"))), ["breached"]);

    let dir = Dir::new();
    let said = dir.events("a.csv", &around("2024-03-01")).ingest("store", "a.csv");
    assert!(
        said.contains("Dates:    2023-03-01, 2024-03-01\nSymbols:  SNP\nAccounts: MM1, OTHER\n"),
        "{said}"
    );
}

#[test]
fn ties_are_doubted_where_a_file_that_runs_backwards_does_not_say_their_order() {
    let moves = "2023-03-01T12:00:00,SNP,modify,B1,MM1,,0.4000,,,,\n\
                 2023-03-01T12:00:00,SNP,modify,B1,MM1,,0.5001,,,,\n";
    let newest_first = |more: &str| evening(1) + moves + more + &quote(1, "");
    assert_eq!(of_rows(&newest_first("")), ["breached"]);
    let kept_in_order = other(1, "11:00") + "2023-03-01T11:00:00,SNP,cancel,X1-11:00,OTHER,,,,,,\n";
    assert_eq!(of_rows(&newest_first(&kept_in_order)), ["breached conflicting_events"]);
    let joined = newest_first("") + HEADER + &evening(2) + &quote(2, "");
    assert_eq!(of_rows(&joined), ["met conflicting_events", "met"]);
}

#[test]
fn trades_in_a_halt_or_in_hours_that_nothing_opened_are_doubted() {
    let status = |time: &str, kind: &str| format!("2023-03-01T{time},SNP,{kind},,,,,,,,\n");
    let fill = |time: &str| format!("2023-03-01T{time},SNP,fill,X1-11:00,,,0.4,1,,,\n");
    let halted = |during: String| {
        with(
            &(other(1, "11:00")
                + &status("12:00:00", "halt")
                + &during
                + &status("13:00:00", "resume")),
        )
    };
    assert_eq!(of_rows(&halted(fill("12:01:00") + &fill("12:59:00"))), ["met"]);
    assert_eq!(of_rows(&halted(fill("12:01:01"))), ["met trades_while_closed"]);

    let dir = Dir::new();
    dir.events("a.csv", &(status("07:00:00", "close") + &other(1, "11:00") + &fill("12:30:00")));
    assert_eq!(judged(&dir, "a.csv"), ["exempt trades_while_closed"]);
    assert_eq!(grounds(&dir), ["trades_while_closed 01T10:00 01T17:45 a.csv:4"]);

    let reopened =
        status("10:00:00", "open") + &status("12:00:00", "halt") + &status("12:15:00", "open");
    assert_eq!(
        of_rows(&(quote(1, "") + &reopened + &status("17:45:00", "close"))),
        ["met conflicting_events"]
    );
}

#[test]
fn a_book_that_stays_crossed_for_over_a_minute_of_eligible_time_is_doubted() {
    let crossed = |from: &str, until: &str, display: &str| {
        format!(
            "2023-03-01T{from},SNP,add,S,OTHER,sell,0.4999,10,,{display},\n2023-03-01T{until},SNP,cancel,S,,,,,,,\n"
        )
    };
    assert_eq!(of_rows(&with(&crossed("12:00:00", "12:01:00", ""))), ["met"]);
    assert_eq!(of_rows(&with(&crossed("09:51:00", "10:01:00", ""))), ["met"]);
    assert_eq!(of_rows(&with(&crossed("12:00:00", "13:00:00", "0"))), ["met"]);
    assert_eq!(
        of_rows(&with(&crossed("12:00:00", "13:00:00", "").replace("0.4999", "0.5000"))),
        ["met"]
    );
    let dir = Dir::new();
    dir.events("a.csv", &with(&crossed("12:00:00", "12:01:01", "")));
    assert_eq!(judged(&dir, "a.csv"), ["met crossed_book"]);
    assert_eq!(grounds(&dir), ["crossed_book 01T12:00 01T12:01 a.csv:4"]);
}

#[test]
fn names_that_are_almost_the_obligations_are_doubted_on_their_dates() {
    for (right, wrong) in [("MM1", "mm1"), ("MM1", "MM1.0"), ("SNP,add,A2", "snp,add,A2")] {
        let rows = day(1) + &day(2).replace(right, wrong);
        assert_eq!(of_rows(&rows), ["met", "breached similar_names"], "{wrong}");
    }
}

#[test]
fn the_end_of_an_overnight_session_is_incomplete() {
    let dir = Dir::new();
    dir.write("rules.toml", RULES.replace("[[hours]]\nopen = \"10:00\"\nclose = \"17:45\"\n", ""));
    let close = "2023-03-02T17:00:00,SNP,close,,,,,,,,\n";
    dir.events(
        "a.csv",
        &format!(
            "2023-03-01T18:00:00,SNP,open,,,,,,,,\n{close}{}",
            close.replace("03-02", "03-03")
        ),
    );
    assert_eq!(judged(&dir, "a.csv"), ["incomplete", "incomplete", "exempt"]);
}

#[test]
fn every_job_says_when_it_rests_on_a_doubt() {
    let dir = Dir::new();
    let rows = "2023-03-01T12:00:00,SNP,add,S,OTHER,sell,0.4999,10,,,\n\
                2023-03-01T12:30:00,SNP,fill,B1,MM1,sell,0.5,10,,,\n\
                2023-03-01T13:00:00,SNP,cancel,Q,,,,,,,\n\
                2023-03-01T14:00:00,SNP,add,Y,mm1,buy,0.1,10,,,\n";
    dir.events("a.csv", &(with(rows) + &other(1, "17:45")));
    let doubts = "unknown_orders;conflicting_events;crossed_book;similar_names";
    assert_eq!(judged(&dir, "a.csv"), [format!("breached {doubts}")]);
    dir.write("easy.toml", RULES.replace("90%", "9%"));
    let csv = |job: &str| dir.ok(&format!("{job} --rules rules.toml --format csv"));
    for job in [
        "sweep store --by session",
        "frontier store",
        "diff store --against easy.toml",
        "explain store --symbol SNP --date 2023-03-01",
        "watch a.csv --once",
        "watch store --once",
    ] {
        assert_eq!(column(&csv(job), "doubts"), [doubts], "{job}");
    }
    for job in [
        "sweep store",
        "frontier store --pass-rate 90%",
        "audit store --by month",
        "audit store --latency",
    ] {
        assert_eq!(column(&csv(job), "in_doubt")[0], "1", "{job}");
    }
    let explained = dir.ok("explain store --rules rules.toml --symbol SNP --date 2023-03-01");
    for words in ["a.csv:5: an event gives its order another side", "To settle it, "] {
        assert!(explained.contains(words), "{explained}");
    }
    assert!(dir.ok("info store --rules rules.toml").contains("crossed_book: 1 session"));
}
