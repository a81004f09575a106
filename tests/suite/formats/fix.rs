//! FIX logs.

mod answers;
mod clocks;
mod dialects;
mod names;
mod orders;
mod quotes;
mod scope;
mod split;
pub mod wire;

use self::wire::framed;
use super::tidy::Step;
use super::{clocks, events};
use crate::support::market::{DAY, HOUR, clock, date, decimal};
use crate::support::{Dir, column, leading, shared};

/// How many seeds a property test tries. `FIRMQUOTE_FIX_SEEDS` multiplies them.
fn seeds(usual: u64) -> u64 {
    usual * std::env::var("FIRMQUOTE_FIX_SEEDS").map_or(1, |times| times.parse().unwrap())
}

pub fn log(steps: &[Step], version: &str, separator: &str) -> String {
    (1..).zip(steps).map(|(number, step)| logged(number, step, version, separator)).collect()
}

/// A step's line in a log.
pub fn logged(number: u32, step: &Step, version: &str, separator: &str) -> String {
    let Step { row, order, taken, .. } = step;
    let is_old = version == "FIX.4.2";
    let utc = row.time - 2 * HOUR;
    let (time, symbol) =
        (format!("{}-{}", date(utc / DAY).replace('-', ""), clock(utc)), row.symbol);
    let left = order.quantity.unwrap_or(0);
    let status = if left == 0 { 2 } else { 1 };
    let body = match row.event {
        "open" => "340=2".to_owned(),
        "auction" => "340=4".to_owned(),
        "close" => "340=3".to_owned(),
        "halt" => "326=2".to_owned(),
        "resume" => "326=3".to_owned(),
        "add" => format!("150=0 39=0 1={} 59={}", order.account, u8::from(order.gtc)),
        "modify" => format!("150=5 39=0 41=C{}", row.id),
        "reduce" => "150=D 39=0".to_owned(),
        "fill" if is_old => format!("20=0 150={status} 39={status} 32={taken} 31=0.5"),
        "fill" => format!("150=F 39={status} 32={taken} 31=0.5"),
        _ => "150=4 39=4".to_owned(),
    };
    let (kind, rest) = match (order.price, symbol) {
        (Some(price), _) => {
            let display =
                order.display.map(|it| format!("{}={it}", if is_old { 111 } else { 1138 }));
            let (id, side) = (&order.id, if order.side == "buy" { 1 } else { 2 });
            let terms =
                format!("44={} 151={left} {}", decimal(price, 4), display.unwrap_or_default());
            ("8", format!("55={symbol} 37={id} 11=C{id} 17=E{number} 54={side} 40=2 {terms}"))
        }
        (_, "*") => ("h", String::new()),
        _ => ("f", format!("55={symbol}")),
    };
    let message = format!("35={kind} 49=BVB 56=DESK 34={number} 52={time} 60={time} {body} {rest}");
    format!("12:00:00 INFO in: {}\n", framed(version, &message).replace('\x01', separator))
}

/// A log of execution reports in SNP, a second apart. The first value of a tag holds, so each
/// line's own come before the defaults.
fn reports(lines: &[&str]) -> String {
    let message = |(n, line): (u32, &&str)| {
        let defaults =
            format!("35=8 49=BVB 56=DESK 34={n} 17=E{n} 55=SNP 37=1 54=1 52=20230301-08:00:{n:02}");
        framed("FIX.4.4", &format!("{line} {defaults}")) + "\n"
    };
    (1..).zip(lines).map(message).collect()
}

const NEW: &str = "150=0 39=0 1=MM1 11=a 44=0.5 151=100";
const ADDED: &str = "SNP add 1 MM1 buy 0.5 100";

#[track_caller]
fn assert_gives(lines: &[&str], expected: &[&str]) {
    assert_eq!(events(Dir::new().write("log", reports(lines)), "log"), expected, "{lines:?}");
}

#[test]
fn a_public_log_gives_the_expected_audit() {
    let Some(fix) = shared("real/fix") else { return };
    let run = Dir::new().run(&format!(
        "audit {fix}/FIX.4.2-KOD-BON.messages.current.log --rules {fix}/KOD-BON.rules.toml --format csv"
    ));
    assert_eq!(
        leading(&run.out, 13),
        std::fs::read_to_string(format!("{fix}/KOD-BON.expected.csv")).unwrap()
    );
    assert!(run.err.contains("1,204 execution reports"), "{}", run.err);
}

#[test]
fn separators_go_message_by_message_and_data_fields_by_their_length() {
    let (dir, log) =
        (Dir::new(), reports(&[NEW, "150=0 39=0 37=2 44=0.5 151=7", "150=4 39=4 58=a|150=0"]));
    let lines: Vec<_> = log.lines().collect();
    let inner =
        format!("<RTRF>{}</RTRF>", lines[0].replace("37=1", "37=3").replace("17=E1", "17=E9"));
    let nested =
        framed("FIX.4.2", &format!("35=n 49=CME 56=DESK 34=1 212={} 213={inner}", inner.len()));
    let request = framed(
        "FIX.4.4",
        "35=D 49=DESK 56=BVB 34=1 11=z 55=SNP 54=1 44=9 38=9 52=20230301-08:00:00",
    );
    dir.write("log", format!(
        "starting\n<20991231-23:59:59, out> {request}\n{} {}\r\n{nested}\nnoise 8=FIX noise\n{}",
        lines[0].replace('\x01', "|"),
        lines[1].replace('\x01', "^A"),
        lines[2]
    ));
    assert_eq!(
        events(&dir, "log"),
        [ADDED, "SNP add 3 MM1 buy 0.5 100", "SNP add 2 buy 0.5 7", "SNP cancel 1 MM1"]
    );
}

#[test]
fn the_time_is_that_of_the_transaction_or_else_of_sending() {
    let dir = Dir::new();
    events(
        dir.write(
            "log",
            reports(&[&format!("{NEW} 60=20230301-07:59:59.123456789"), "150=4 39=4"]),
        ),
        "log",
    );
    assert_eq!(clocks(&dir), ["09:59:59.123456789", "10:00:02.000000000"]);
}

#[test]
fn an_order_keeps_what_a_report_leaves_out_and_is_followed_when_renumbered() {
    assert_gives(
        &[&format!("{NEW} 59=6 111=40"), "150=5 39=0 37=2 11=b 41=a 151=90", "150=4 39=4 37=2"],
        &["SNP add 1 MM1 buy 0.5 100 gtc 40", "SNP modify 1 MM1 0.5 90 40 2", "SNP cancel 2 MM1"],
    );
}

#[test]
fn what_remains_comes_from_the_report_and_not_from_summing_fills() {
    assert_gives(
        &[NEW, "150=F 39=1 32=10 31=0.49 151=60"],
        &[ADDED, "SNP modify 1 MM1 0.5 70", "SNP fill 1 MM1 0.49 10"],
    );
}

#[test]
fn a_pending_or_rejected_request_leaves_the_order_as_it_was() {
    let reject = "35=9 39=8 434=1";
    assert_gives(
        &[NEW, "150=6 39=6 151=0", "150=E 39=E 44=0.4 151=5", "150=8 39=8 151=0", reject],
        &[ADDED],
    );
}

#[test]
fn only_a_working_limit_order_rests() {
    for other in
        ["150=A 39=A", "40=1", "59=3", "59=4", "59=2", "59=7", "40=4 99=0.6", "40=3", "39=9"]
    {
        assert_gives(&[NEW, &format!("37=2 11=b {other} {NEW}")], &[ADDED]);
    }
    assert_gives(&[&format!("150=A 39=A {NEW}"), NEW], &[ADDED]);
    assert_gives(&[&format!("40=4 {NEW}"), "150=L 39=0 40=4 151=100"], &[ADDED]);
    assert_gives(
        &[NEW, "150=9 39=9 151=100", "150=D 39=0 151=100"],
        &[ADDED, "SNP cancel 1 MM1", ADDED],
    );
}

#[test]
fn done_for_the_day_ends_only_a_day_order() {
    assert_gives(&[NEW, "150=3 39=3 151=0"], &[ADDED, "SNP cancel 1 MM1"]);
    assert_gives(&[&format!("{NEW} 59=1"), "150=3 39=3 151=0"], &[&format!("{ADDED} gtc")]);
}

#[test]
fn a_bust_follows_what_remains() {
    for bust in ["150=H", "150=G", "20=1 150=1", "20=2 150=1"] {
        let bust = format!("{bust} 39=1 32=10 151=100");
        assert_gives(
            &[NEW, "150=F 39=1 32=10 151=90", &bust],
            &[ADDED, "SNP fill 1 MM1 10", "SNP modify 1 MM1 0.5 100"],
        );
        let filled = "150=F 39=2 32=100 151=0";
        assert_gives(&[NEW, filled, &bust], &[ADDED, "SNP fill 1 MM1 100", ADDED]);
        assert_gives(
            &[NEW, filled, &bust.replace("151=100", "151=0")],
            &[ADDED, "SNP fill 1 MM1 100"],
        );
    }
}

#[test]
fn repeats_go_by_number_and_execution_id_and_never_by_the_flag() {
    let fill = "150=F 39=1 32=10 151=90 17=X 60=20230301-08:00:02";
    let (once, flagged) = ([ADDED, "SNP fill 1 MM1 10"], format!("43=Y {fill}"));
    assert_gives(&[NEW, &flagged], &once);
    assert_gives(&[NEW, &flagged, &format!("34=2 {fill}")], &once);
    assert_gives(&[NEW, fill, &format!("34=2 {flagged}")], &once);
    assert_gives(&[NEW, fill, &format!("49=BACKUP 34=1 {fill}")], &once);
    // After a reset, with a logon or without, an old number is a new message.
    assert_gives(&[NEW, "35=A 34=1 141=Y", &format!("34=2 {fill}")], &once);
    assert_gives(&[NEW, &format!("34=1 {fill}")], &once);
}

#[test]
fn a_gap_in_the_numbers_is_a_doubt_unless_it_is_filled() {
    let doubts = |lines: &[&str]| {
        let audit = Dir::new().write("log", reports(lines)).audit("log");
        column(&audit, "doubts")[0].contains("sequence_gaps")
    };
    assert!(doubts(&[NEW, "35=0 34=4"]));
    assert!(doubts(&[NEW, "35=0 34=4", "35=0 34=2 43=Y"]));
    assert!(!doubts(&[NEW, "35=0 34=4", "35=4 34=2 43=Y 123=Y 36=4"]));
    assert!(!doubts(&[NEW, "35=0 34=3", "150=4 39=4 34=2 43=Y"]));
    // What a stream missed before a reset is never resent. On a new date, a reset is routine.
    assert!(doubts(&[&format!("34=500 {NEW}"), "35=A 34=1"]));
    assert!(!doubts(&[&format!("34=500 {NEW}"), "35=A 34=1 52=20230302-06:00:00"]));
}

#[test]
fn a_report_that_comes_late_is_sorted_into_place_and_counted() {
    let lines = ["35=f 326=3", "150=F 39=1 32=10 151=90", &format!("{NEW} 60=20230301-08:00:01.5")];
    assert_gives(&lines, &["SNP resume", ADDED, "SNP fill 1 MM1 10"]);
    assert_eq!(column(&Dir::new().write("log", reports(&lines)).audit("log"), "anomalies"), ["1"]);
}

#[test]
fn status_messages_set_phases_and_halts() {
    for (message, event) in [
        ("35=f 326=2", "halt"),
        ("35=f 326=3", "resume"),
        ("35=f 326=17", "open"),
        ("35=f 326=18", "close"),
        ("35=f 326=21", "auction"),
        ("35=f 326=17 625=2", "auction"),
        ("35=h 340=2 625=3", "open"),
        ("35=h 340=2 625=4", "auction"),
        ("35=h 340=3", "close"),
        ("35=h 340=1", "auction"),
        ("35=h 340=5", "auction"),
    ] {
        assert_gives(&[message], &[&format!("SNP {event}")]);
    }
}

#[test]
fn a_bad_or_cut_message_is_named_by_its_line() {
    let (dir, audit) = (Dir::new(), "audit log --rules rules.toml");
    dir.write("log", reports(&[NEW, "150=5 39=0 44=1e3"]))
        .refused(audit, &["log:2:", "tag 44", "\"1e3\""]);
    assert!(column(&dir.audit("log --skip-bad-rows"), "doubts")[0].contains("skipped_rows"));
    let log = reports(&[NEW, "150=4 39=4"]);
    dir.write("log", &log[..log.len() - 20]).refused(audit, &["log:2:", "cut short"]);
    assert_eq!(column(&dir.audit("log --allow-truncated"), "verdict"), ["incomplete"]);
    dir.write("log", reports(&["35=A", "35=0"])).refused(audit, &["2 FIX messages"]);
}

#[test]
fn messages_missing_between_two_files_are_a_doubt_in_any_order_until_they_come() {
    let log =
        reports(&[NEW, "150=0 39=0 1=MM1 37=2 44=0.5 151=7", "150=4 39=4 37=2", "150=4 39=4"]);
    let (dir, lines) = (Dir::new(), log.split_inclusive('\n').collect::<Vec<_>>());
    dir.write("a", lines[..2].concat())
        .write("b", lines[2])
        .write("c", lines[3])
        .write("whole", &log);
    dir.ingest("store", "c");
    let run = dir.run("ingest store a");
    let gap = "BVB to DESK lacks messages 3 to 3, between a and c";
    assert!(run.err.contains(gap) && dir.ok("info store").contains(gap), "{}", run.err);
    for input in ["store", "a c"] {
        assert!(column(&dir.audit(input), "doubts")[0].contains("sequence_gaps"));
    }
    dir.ingest("earlier", "a");
    let has_gap = |log| {
        let line = format!("watch {log} --store earlier --rules rules.toml --once --format csv");
        dir.ok(&line).contains("sequence_gaps")
    };
    assert_eq!(["b", "c", "whole"].map(has_gap), [false, true, false]);
    dir.ingest("store", "b");
    assert_eq!(dir.audit("store"), dir.audit("whole"));
    // The next day's numbers start afresh.
    dir.write("d", reports(&[NEW]).replace("20230301", "20230302")).ingest("store", "d");
    assert!(!dir.audit("store").contains("sequence_gaps"));
}

/// Four days of a maker whose venue gives an order a new id at each replace or cancel.
fn renumbering_log(rng: &mut fastrand::Rng) -> Vec<String> {
    let (mut orders, mut lines) = ([None; 4], Vec::new());
    for n in 1..=40 {
        let slot = rng.usize(..orders.len());
        let (side, price) = (1 + slot % 2, 500 + 4 * (slot % 2) + rng.usize(..4));
        let terms = format!("44=0.{price} 151={}", rng.choice([5, 2_000_000]).unwrap());
        let (report, after) = match (orders[slot], rng.u8(..6)) {
            (None, _) => (format!("150=0 39=0 37=V{n} 11=C{n} {terms}"), Some(n)),
            (Some(old), 0) => (format!("150=4 39=4 37=V{n} 11=C{n} 41=C{old}"), None),
            (Some(old), 1) => (format!("150=F 39=1 37=V{old} 11=C{old} 32=1 151=4"), Some(old)),
            (Some(old), _) => (format!("150=5 39=0 37=V{n} 11=C{n} 41=C{old} {terms}"), Some(n)),
        };
        orders[slot] = after;
        let (day, minute) = ([1, 2, 3, 6][(n - 1) / 10], (n - 1) % 10 * 6);
        let envelope = format!("35=8 49=BVB 56=DESK 34={n} 52=2023030{day}-09:{minute:02}:00");
        let body = format!("{envelope} 17=E{n} 55=SNP 1=MM1 54={side} 59=1 {report}");
        lines.push(framed("FIX.4.4", &body) + "\n");
    }
    lines
}

#[test]
fn renumbered_orders_go_on_from_file_to_file_in_any_order() {
    let mut rng = fastrand::Rng::with_seed(41);
    let mut quoted = 0;
    for round in 0..12 {
        let (dir, lines) = (Dir::new(), renumbering_log(&mut rng));
        let whole = dir.write("whole", lines.concat()).audit("whole");
        assert_eq!(column(&whole, "anomalies"), ["0"; 4]);
        quoted += column(&whole, "quoted_ns").iter().filter(|it| **it != "0").count();
        let mut cuts = [0, 30, 40, rng.usize(1..10), rng.usize(10..20), rng.usize(20..30)];
        cuts.sort_unstable();
        let mut names: Vec<_> = (0..5).map(|n| format!("{n}.log")).collect();
        for (name, cut) in names.iter().zip(cuts.windows(2)) {
            let line_end = if round % 2 == 0 { "" } else { "\n" };
            dir.write(name, lines[cut[0]..cut[1]].concat().replace('\n', line_end));
        }
        rng.shuffle(&mut names);
        assert_eq!(dir.audit(&names.join(" ")), whole);
        names.iter().for_each(|name| _ = dir.ingest("store", name));
        assert_eq!(dir.audit("store"), whole);
        assert_eq!(dir.write("all.csv", dir.ok("export store")).audit("all.csv"), whole);

        dir.ingest("past", "0.log 1.log 2.log 3.log");
        let watch = |log| dir.ok(&format!("watch {log} --rules rules.toml --once --format csv"));
        assert_eq!(watch("4.log --store past"), watch("whole"));
    }
    assert!(quoted > 12, "the logs hardly ever quote");
}

#[test]
fn only_an_order_that_is_live_under_its_earlier_id_alone_is_renumbered() {
    let (other, replace) =
        ("150=0 39=0 1=MM1 37=2 44=0.4 151=7", "150=5 39=0 37=2 11=b 41=a 151=9");
    let last_events = |lines: &[&str]| {
        let (dir, log) = (Dir::new(), reports(lines));
        let (first, last) = log.split_at(log.trim_end().rfind('\n').unwrap() + 1);
        dir.write("first", first).write("last", last);
        events(&dir, "first last").split_off(lines.len() - 1)
    };
    assert_eq!(last_events(&[NEW, replace]), ["SNP modify 1 MM1 0.5 9 2"]);
    assert_eq!(last_events(&[NEW, other, replace]), ["SNP modify 2 MM1 0.4 9"]);
}

/// Two files of reports, each `SESSION DAY-HOUR fields`, which follow a maker's two `gtc` orders.
#[track_caller]
fn assert_split_is_joined(first: &[&str], second: &[&str], verdicts: &[&str]) {
    let quote = [
        "A 01-07 150=0 39=0 37=V1 11=C1 1=MM1 54=1 59=1 44=0.5 151=2000000",
        "A 01-07 150=0 39=0 37=V2 11=C2 1=MM1 54=2 59=1 44=0.501 151=2000000",
    ];
    let mut executions = 0..;
    let mut file = |lines: &[&str]| {
        let line = |line: &&str| {
            let (session, time, n) = (&line[..1], &line[2..7], executions.next().unwrap());
            let envelope = format!("35=8 49=BVB 56={session} 52=202303{time}:00:00 17=E{n} 55=SNP");
            framed("FIX.4.4", &format!("{envelope} {}", &line[8..])) + "\n"
        };
        lines.iter().map(line).collect::<String>()
    };
    let (dir, first, second) = (Dir::new(), file(&[&quote, first].concat()), file(second));
    let audit = |input| leading(&dir.audit(input), 14);
    dir.write("whole", first.clone() + &second).write("first", first).write("second", second);
    let whole = audit("whole");
    assert_eq!(column(&whole, "verdict"), verdicts);
    dir.ingest("store", "second");
    dir.ingest("store", "first");
    assert_eq!([audit("first second"), audit("store")], [whole.as_str(); 2]);
}

#[test]
fn a_client_id_leads_to_its_own_order_across_files() {
    let (met, breached) = (["met", "met"], ["met", "breached"]);
    let cancel = "A 02-09 150=4 39=4 37=V4 11=C4 41=C1 54=1";
    // The report before the replace says little.
    let replace = "A 02-09 150=5 39=0 37=V3 11=C3 41=C1 44=0.2 151=2000000";
    for before in ["A 02-07 150=3 39=3 37=V1 11=C1 59=1", "A 02-07 150=F 39=1 37=V1 11=C1 32=1"] {
        assert_split_is_joined(&[], &[before, replace], &breached);
    }
    // Another session has the same client id: on a stop order, a later order, a newer one.
    let stop = "B 01-08 150=0 39=0 37=V3 11=C1 1=MM2 54=1 59=1 40=4 44=0.2 151=5";
    let next = "B 02-10 150=0 39=0 37=V6 11=C6 1=MM2 54=1 44=0.2 151=5";
    assert_split_is_joined(&[stop], &["B 02-09 150=4 39=4 37=V3 11=C5 41=C1 1=MM2", next], &met);
    let other = "B 01-18 150=0 39=0 37=V3 11=C1 1=MM2 54=1 59=1 44=0.2 151=5";
    assert_split_is_joined(&[other], &[cancel], &breached);
    let newer = other.replace("01-18", "02-07");
    assert_split_is_joined(&[], &[&newer, &cancel.replace("V4", "V1")], &breached);
    // So has the same session, on a venue that is seen to keep its ids.
    let reused = "A 02-07 150=0 39=0 37=V3 11=C1 1=MM1 54=1 44=0.5 151=5";
    let moved = "A 02-08 150=5 39=0 37=V3 11=C7 41=C1 44=0.4 151=5";
    assert_split_is_joined(&[], &[reused, moved, &cancel.replace("V4", "V1")], &breached);
    // The files overlap; only tag 11 leads back; the link spans a midnight in the second file.
    assert_split_is_joined(&[&other.replace("01-18", "02-10")], &[cancel], &breached);
    assert_split_is_joined(&[], &["A 02-09 150=D 39=0 37=V3 11=C1 44=0.2 151=9"], &breached);
    let (kept, ended) = (replace.replace("0.2", "0.5"), "A 03-09 150=4 39=4 37=V4 11=C4 41=C3");
    assert_split_is_joined(&[], &[&kept, ended], &["met", "met", "breached"]);
    // Done for the day does not repeat the validity.
    let next_day = other.replace("01-18", "03-18");
    let done = [next, "A 02-16 150=3 39=3 37=V1 11=C1 151=0", &next_day];
    assert_split_is_joined(&[], &done, &["met"; 3]);
}

#[test]
fn a_correction_of_the_earlier_file_undoes_the_renumbering() {
    let log = reports(&[NEW, "150=5 39=0 37=2 11=b 41=a 1=MM1 151=9"]);
    let (dir, (first, last)) = (Dir::new(), log.split_at(log.find('\n').unwrap() + 1));
    dir.write("first", first).write("last", last).ingest("store", "first last");
    assert_eq!(column(&dir.audit("store"), "anomalies"), ["0"]);
    dir.write("first", reports(&[&NEW.replace("11=a", "11=z")])).ok("ingest store first --replace");
    assert_eq!(dir.audit("store"), dir.audit("first last"));
    assert!(column(&dir.audit("store"), "doubts")[0].contains("unknown_orders"));
}

#[test]
fn what_may_hide_a_change_of_the_book_is_pointed_out() {
    let dir = Dir::new();
    let said = |lines: &[&str]| {
        dir.write("log", reports(lines)).run("audit log --rules rules.toml --format csv")
    };
    assert!(said(&[NEW, "35=r 531=7"]).err.contains("log:2 (order \"1\" is within a mass cancel"));
    // Its price was in a pending report that the log lacks.
    assert!(said(&[NEW, "150=0 39=0 37=2 40=2 151=7"]).out.contains("unknown_orders"));
    assert!(!said(&[NEW, "150=0 39=0 37=2 40=1 151=7"]).out.contains("unknown_orders"));
}
