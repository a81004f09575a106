//! Messages that are milliseconds apart, and are timed by two clocks or logged in two files.

use super::wire::{Wire, log, prepared, sessions};
use crate::support::Dir;

const TERMS: &str = "1=MM1 55=ABC 132=10 133=10.1 134=100 135=100";
const WIDE: &str = "1=MM1 55=ABC 132=9 133=11 134=100 135=100";
const BID: &str = "07:00 150=0 39=0 37=1 11=a 1=MM1 54=1 44=10 151=100 59=1";
const ASK: &str = "07:00 150=0 39=0 37=2 11=b 1=MM1 54=2 44=10.1 151=100 59=1";

/// Each session, with its presence to one decimal.
fn roughly(audit: &str) -> String {
    let round = |word: &str| word.parse::<f64>().map_or(word.to_owned(), |it| format!("{it:.1}"));
    let words: Vec<_> = sessions(audit).join(" ").split(' ').map(round).collect();
    words.join(" ").replace(".0", "")
}

/// Checks a log as one file, under `watch`, and as a file for each direction.
#[track_caller]
fn assert_whole_and_by_direction(lines: &[&str], whole: &str, by_direction: &str) {
    let dir = prepared("", lines);
    assert_eq!(roughly(&dir.audit("log")), whole, "{lines:#?}");
    if !lines.iter().any(|line| line.starts_with("02-")) {
        let watched = dir.ok("watch log --rules rules.toml --once --format csv");
        assert_eq!(roughly(&watched), whole, "watched: {lines:#?}");
    }
    let (inbound, outbound): (Vec<_>, Vec<_>) =
        log(lines).into_iter().partition(|line| line.contains("|49=VENUE|"));
    dir.write("in", inbound.concat()).write("out", outbound.concat());
    assert_eq!(roughly(&dir.audit("in out")), by_direction, "by direction: {lines:#?}");
}

#[track_caller]
fn assert_either_way(lines: &[&str], expected: &str) {
    assert_whole_and_by_direction(lines, expected, expected);
}

#[test]
fn an_answer_follows_its_request_though_the_firms_clock_is_ahead() {
    let wide = format!("07:00 > 35=S 117=1 301=1 {WIDE}");
    let unacked = format!("09:00:00.003 > 35=S 117=2 301=1 {TERMS}");
    for rejection in ["35=AI 117=2 297=5", "35=3 45=2"] {
        assert_either_way(&[&wide, &unacked, &format!("09:00:00.001 {rejection}")], "ABC 0");
    }
    let acked = format!("09:00:00.003 > 35=S 117=2 {TERMS}");
    assert_either_way(&[&acked, "09:00:00.001 35=AI 117=2 297=0"], "ABC 87.5");
    let replace = "09:00:00.003 > 35=G 11=c 41=a 44=9";
    let replaced = "09:00:00.001 150=5 39=0 37=1 11=c 41=a 151=100";
    assert_either_way(&[BID, ASK, replace, replaced], "ABC 12.5");
    // The log itself has them the wrong way round.
    assert_whole_and_by_direction(
        &[BID, ASK, replaced, replace],
        "ABC 100 unread_messages",
        "ABC 12.5",
    );
    let rejection = "09:00:00.001 35=AI 117=2 297=5";
    assert_whole_and_by_direction(
        &[&wide, rejection, &unacked],
        "ABC 87.5 unread_messages",
        "ABC 0",
    );
    let replaced = "21:59:59.999 150=5 39=0 37=1 11=c 41=a 151=100";
    let lines = [
        BID,
        ASK,
        replaced,
        "02-05:00 35=0",
        &format!("02-{}", BID.replace("37=1 11=a", "37=3 11=d")),
    ];
    let dir = prepared("", &lines);
    let mut wire = Wire::new("VENUE");
    wire.at("20230301-22:00:00.002").outbound("35=G 11=c 41=a 44=9");
    dir.write("out", wire.lines.concat());
    assert_eq!(roughly(&dir.audit("log out")), "ABC 100 ABC 100 unread_messages");
}

#[test]
fn requests_take_effect_in_the_order_of_their_sending_whenever_they_are_answered() {
    let first = format!("07:00 > 35=S 117=1 301=1 {TERMS}");
    let again = format!("09:00:00.003 > 35=S 117=2 301=1 {TERMS}");
    let [before, after] = ["002", "004"].map(|ms| format!("09:00:00.{ms} > 35=Z 117=Z 298=4"));
    assert_either_way(&[&first, &before, &again, "09:00:00.005 35=b 117=Z 297=4"], "ABC 100");
    assert_either_way(&[&first, &again, &after, "09:00:00.001 35=b 117=Z 297=4"], "ABC 12.5");
    let wide = format!("09:00:00.002 > 35=S 117=W {WIDE}");
    assert_either_way(&[&first, &wide, &again, "09:00:00.005 35=AI 117=W 297=0"], "ABC 100");
}

#[test]
fn a_report_that_crosses_a_quote_goes_by_the_quote_that_it_names_or_is_a_doubt() {
    let first = format!("07:00 > 35=S 117=1 301=1 {TERMS}");
    let again = format!("09:00:00.002 > 35=S 117=2 301=1 {TERMS}");
    let fill = "09:00:00.005 150=F 39=2 37=X 11=1 1=MM1 54=1 32=100 151=0";
    assert_either_way(&[&first, fill, &again], "ABC 100");
    assert_either_way(&[&first, &again, fill], "ABC 100");
    assert_either_way(&[&first, &again, "09:00:00.005 35=AI 117=1 55=ABC 297=7"], "ABC 100");
    assert_either_way(&[&first, &again, "09:00:00.001 35=AI 117=2 55=ABC 297=14"], "ABC 12.5");
    assert_either_way(&[&first, &again, "09:00:00.005 35=b 9775=F 297=5"], "ABC 12.5");
    let removal = "09:00:00.005 35=b 297=4";
    assert_either_way(&[&first, &again, removal], "ABC 12.5 unread_messages");
    assert_whole_and_by_direction(
        &[&first, removal, &again],
        "ABC 100",
        "ABC 12.5 unread_messages",
    );
    let quote = format!("07:00:00.020 > 35=S 117=1 301=1 {TERMS}");
    assert_either_way(&["07:00 > 35=A", "07:00:00.050 35=A", &quote], "ABC 100");
}

#[test]
fn a_log_that_loses_the_firms_half_of_the_session_is_a_doubt() {
    let quote = format!("07:00 > 35=S 117=1 301=1 {TERMS}");
    let venues = ["10:00 35=0", "11:00 35=0"];
    assert_either_way(&[&[&quote[..]][..], &venues].concat(), "ABC 100");
    let stops = [&[&quote, "09:00 > 35=0"][..], &venues].concat();
    assert_either_way(&stops, "ABC 100 sequence_gaps");
    assert_either_way(&[&stops[..], &["17:00 > 35=0"]].concat(), "ABC 100");
    let next_day = ["06:00 > 35=A", "06:00 35=A", &quote, "02-06:00 35=A", &format!("02-{BID}")];
    assert_either_way(&next_day, "ABC 100 ABC 0 sequence_gaps");
}

#[test]
fn a_loss_in_a_file_of_requests_bears_on_the_orders_of_their_answers() {
    let skipping = "09:00 > 35=S 34=5 117=R 131=RFQ";
    let private = "07:30 > 35=S 117=Q 131=RFQ";
    assert_either_way(&[BID, ASK, private, skipping], "ABC 100 sequence_gaps");
}

/// Audits a session beside its drop copy. Each line is a time of sending, `>` for a request or
/// `copy` for the drop copy, and fields.
fn with_drop_copy(lines: &[(&str, &str, &str)]) -> (Dir, String) {
    let dir = prepared("", &[]);
    let mut wires = ["FIRM", "COPY"].map(|firm| Wire { firm, ..Wire::new("VENUE") });
    let opening = [(BID, "17=B"), (ASK, "17=A")].map(|(order, id)| format!("{} {id}", &order[6..]));
    let opening = opening.iter().map(|fields| ("07:00:00", "", &fields[..]));
    let mut joined = String::new();
    for (time, kind, fields) in opening.chain(lines.iter().copied()) {
        let wire = wires[usize::from(kind == "copy")].at(&format!("20230301-{time}"));
        match kind {
            ">" => wire.outbound(fields),
            _ => wire.inbound(&format!("35=8 55=ABC {fields}")),
        }
        joined += wire.lines.last().unwrap();
    }
    wires[0].at("20230301-17:00:00").inbound("35=0");
    dir.write("joined", joined + wires[0].lines.last().unwrap());
    dir.write("session", wires[0].lines.concat()).write("copy", wires[1].lines.concat());
    let audit = roughly(&dir.audit("session copy"));
    assert_eq!(roughly(&dir.ok("watch joined --rules rules.toml --once --format csv")), audit);
    (dir, audit)
}

#[test]
fn a_session_and_its_drop_copy_complete_each_other() {
    for [first_time, second_time, copys_time] in [["00"; 3], ["00.000100", "00.000200", "00.000"]] {
        let wide = format!("17=1 150=5 39=0 37=1 44=9 151=100 60=20230301-09:00:{first_time}");
        let tight = |time| format!("17=2 150=5 39=0 37=1 44=10 151=100 60=20230301-09:00:{time}");
        let [own, copy] = [tight(second_time), tight(copys_time)];
        let lines = [
            ("09:00:00.001", "copy", &copy[..]),
            ("09:00:00.002", "", &wide),
            ("09:00:00.002", "", &own),
        ];
        assert_eq!(with_drop_copy(&lines).1, "ABC 100");
    }
    let replaced = "17=1 150=5 39=0 37=1 11=c 41=a 1=MM1 151=100 60=20230301-09:00:00";
    let (dir, audit) = with_drop_copy(&[
        ("09:00:00", ">", "35=G 11=c 41=a 44=9"),
        ("09:00:00.001", "copy", replaced),
        ("09:00:00.002", "", replaced),
    ]);
    assert_eq!(audit, "ABC 12.5");
    dir.ingest("store", "session copy");
    let sources = dir.ok("info store --list sources --format csv");
    assert_eq!(
        crate::support::column(&sources, "dropped").concat().replace('0', ""),
        "1",
        "{sources}"
    );
    assert_eq!(sources.lines().count(), 3, "a file that gives no event is listed too");
}
