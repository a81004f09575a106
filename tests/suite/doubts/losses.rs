//! A loss is a span of time with a scope.

use super::{day, evening, grounds, judged, of_rows, other, quiet, quote};
use crate::support::{Dir, RULES, column};

const SPOILT: &str = "???\n";

fn with_a_second_maker(dir: &Dir) {
    let obligation = RULES.split_once("[[obligation]]").unwrap().1;
    dir.write(
        "rules.toml",
        format!("{RULES}[[obligation]]{}", obligation.replace("WOOD", "ZED").replace("MM1", "MM2")),
    );
}

fn second_maker(day: u32) -> String {
    quote(day, "").replace("MM1", "MM2").replace(",add,", ",add,Z")
        + &other(day, "17:43").replace("OTHER", "MM2")
}

#[test]
fn an_order_is_doubted_on_each_date_into_which_it_is_carried_across_a_loss() {
    let dir = Dir::new();
    let later = evening(1) + &quiet(2) + &quiet(3);
    dir.events("a.csv", &(quote(1, "gtc") + &other(1, "12:00") + SPOILT + &later));
    let carried = "met carried_over_hole";
    assert_eq!(judged(&dir, "a.csv --skip-bad-rows"), ["met skipped_rows", carried, carried]);
    assert_eq!(
        grounds(&dir)[..2],
        ["skipped_rows 01T12:00 01T17:44 a.csv:5", "carried_over_hole 01T12:00 01T17:44 a.csv:5"]
    );

    // Orders that were added after the loss were not carried across it.
    dir.events(
        "a.csv",
        &(other(1, "09:00") + SPOILT + &other(1, "09:10") + &quote(1, "gtc") + &later),
    );
    assert_eq!(judged(&dir, "a.csv --skip-bad-rows"), ["met skipped_rows", "met", "met"]);
}

#[test]
fn nothing_is_carried_over_a_silence() {
    assert_eq!(of_rows(&(quote(1, "gtc") + &quiet(2))), ["met feed_stops_early", "met"]);
}

#[test]
fn a_halt_is_doubted_across_a_missing_date_until_it_is_stated_again() {
    let halt = |day: u32, time: &str| format!("2023-03-0{day}T{time}:00,SNP,halt,,,,,,,,\n");
    let rows = day(1) + &halt(1, "17:50") + &quiet(3) + &halt(6, "08:00") + &quiet(6) + &quiet(7);
    assert_eq!(of_rows(&rows), ["met", "no_data", "exempt carried_over_hole", "exempt", "exempt"]);
}

#[test]
fn a_skipped_row_concerns_only_the_symbol_and_the_account_that_it_gives() {
    let dir = Dir::new();
    for (row, expected) in [
        ("SNP,add,Q,MM1,buy,x,1", "met skipped_rows"),
        ("SNP,cancle,Q,OTHER,,,", "met skipped_rows"),
        ("SNP,add,Q,OTHER,buy,x,1", "met"),
        ("EL,cancle,Q,,,,", "met"),
    ] {
        dir.events(
            "a.csv",
            &format!("{}2023-03-01T12:00:00,{row},,,\n{}{}", quote(1, ""), evening(1), day(2)),
        );
        assert_eq!(judged(&dir, "a.csv --skip-bad-rows"), [expected, "met"], "{row}");
    }
}

#[test]
fn a_cut_lasts_until_another_file_goes_on_with_the_same_accounts() {
    let dir = Dir::new();
    with_a_second_maker(&dir);
    dir.events("cut.csv", &(quote(1, "") + &quote(2, "") + "2023-03-02T12:"));
    dir.events("other.csv", &[1, 2, 3, 6].map(second_maker).concat());
    dir.events("next.csv", &quote(6, ""));
    let of_each = |inputs| {
        let all = judged(&dir, inputs);
        assert!(all.iter().skip(1).step_by(2).all(|second| second == "met"), "{all:?}");
        all.into_iter().step_by(2).collect::<Vec<_>>()
    };
    let lost = "breached sequence_gaps";
    assert_eq!(
        of_each("cut.csv other.csv --allow-truncated"),
        ["met", "incomplete sequence_gaps", lost, lost]
    );
    assert_eq!(grounds(&dir)[0], "sequence_gaps 02T09:50 - cut.csv:6");
    assert_eq!(
        of_each("cut.csv other.csv next.csv --allow-truncated"),
        ["met", "incomplete sequence_gaps", lost, "met"]
    );
    assert_eq!(column(&dir.ok("info store --list losses --format csv"), "kind"), ["truncated"]);
}

#[test]
fn a_loss_concerns_an_account_that_only_an_earlier_file_holds() {
    let dir = Dir::new();
    dir.events("morning.csv", &quote(1, ""));
    dir.events("afternoon.csv", &(other(1, "13:00") + SPOILT + &evening(1)));
    assert_eq!(judged(&dir, "morning.csv afternoon.csv --skip-bad-rows"), ["met skipped_rows"]);
}

/// A message of the venue's stream, at a time of March 2023 in UTC.
fn fix(number: u32, time: &str, body: &str) -> String {
    format!("8=FIX.4.4|9=1|{body}|49=VENUE|56=FIRM|34={number}|52=202303{time}:00|10=000|\n")
}

fn fix_quote(first_number: u32, day: u32) -> String {
    let new = |id: &str, side: u32, price: &str| {
        format!(
            "35=8|37={id}{day}|17={id}{day}|150=0|39=0|1=MM1|55=SNP|54={side}|40=2|44={price}|151=500000"
        )
    };
    let time = format!("{day:02}-07:50");
    fix(first_number, &time, &new("B", 1, "0.5"))
        + &fix(first_number + 1, &time, &new("A", 2, "0.505"))
}

#[test]
fn a_heartbeat_is_a_sign_of_life_and_a_gap_spans_the_dates_between_its_ends() {
    let dir = Dir::new();
    dir.write("1.log", fix_quote(1, 1));
    assert_eq!(judged(&dir, "1.log"), ["met feed_stops_early"]);
    dir.write("1.log", fix_quote(1, 1) + &fix(3, "01-15:45", "35=0"));
    assert_eq!(judged(&dir, "1.log"), ["met"]);
    assert_eq!(dir.ok("watch 1.log --rules rules.toml --once --format csv"), dir.audit("1.log"));

    dir.write("3.log", fix_quote(9, 3) + &fix(11, "03-15:45", "35=0"));
    dir.events("2.csv", &quiet(2));
    let expected = ["met sequence_gaps", "breached sequence_gaps", "met sequence_gaps"];
    assert_eq!(judged(&dir, "3.log 2.csv 1.log"), expected);
}

#[test]
fn a_stream_that_starts_over_has_lost_what_it_missed_in_trading_hours() {
    let dir = Dir::new();
    let next_day =
        fix(1, "02-07:00", "35=A|141=Y") + &fix_quote(2, 2) + &fix(4, "02-15:45", "35=0");
    dir.write("2.log", &next_day);
    for (logout, expected) in [("01-15:46", "met"), ("01-15:00", "met sequence_gaps")] {
        let first_day = fix_quote(1, 1) + &fix(3, logout, "35=5");
        dir.write("1.log", &first_day).write("joined.log", first_day + &next_day);
        assert_eq!(judged(&dir, "1.log 2.log"), [expected, "met"]);
        assert_eq!(judged(&dir, "joined.log"), [expected, "met"]);
    }
}

#[test]
fn a_message_that_is_not_understood_stays_in_the_store_as_a_doubt() {
    let dir = Dir::new();
    dir.write(
        "1.log",
        fix_quote(1, 1) + &fix(3, "01-10:00", "35=U9") + &fix(4, "01-15:45", "35=0"),
    );
    assert_eq!(judged(&dir, "1.log"), ["met unread_messages"]);
    let sources = dir.ok("info store --list sources --format csv");
    let counts = ["records", "applied", "harmless", "unread"].map(|name| column(&sources, name)[0]);
    assert_eq!(counts, ["4", "2", "1", "1"]);
}
