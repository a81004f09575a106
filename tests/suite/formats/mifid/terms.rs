//! Good-after and good-till times, liquidity flags and tables of phases, in one file and in several.

use crate::support::{Dir, column};

/// The market is open for 480 minutes from 08:00.
pub(super) const RULES: &str = "timezone = \"UTC\"\n[[hours]]\nopen = \"08:00\"\nclose = \"16:00\"\n\
    [[obligation]]\nparticipant = \"P\"\naccounts = [\"M/LP\"]\nsymbol = \"ABC\"\n\
    min_volume = 100\nmax_spread = \"1%\"\nmin_presence = \"90%\"\n";

/// Each session's quoted minutes, and its doubts.
pub(super) fn quoted(audit: &str) -> Vec<String> {
    let session = |(ns, doubts): (&str, &str)| {
        format!("{} {doubts}", ns.parse::<u64>().unwrap() / 60_000_000_000).trim().to_owned()
    };
    column(audit, "quoted_ns").into_iter().zip(column(audit, "doubts")).map(session).collect()
}

/// A time of March 2023, from such as `1T08:00`.
fn time(short: &str) -> String {
    if short.len() == 7 { format!("2023-03-0{short}:00Z") } else { short.to_owned() }
}

/// A table of the maker's bid and ask of 1 March. Each line gives both a time, an event, a validity
/// and field 12, and then perhaps a status. A time alone is another member's order.
fn table(lines: &str) -> String {
    let mut table = "9,17,18,19,20,21,24,32,37,1,8,10,12,33\n".to_owned();
    for line in lines.split(',') {
        let mut words = line.split_whitespace();
        let [at, event, validity, until, status] =
            [(); 5].map(|()| words.next().unwrap_or_default());
        let start = format!("{},ABC,XS1,2023-03-01", time(at));
        if event.is_empty() {
            table += &format!("{start},{at},NEWO,1,BUYI,1,OTHER,false,DAVY,,\n");
            continue;
        }
        let flag = if event == "NEWO" { "true" } else { "" };
        let until = time(until.trim_matches('-'));
        for (id, side) in [("B", "10,BUYI"), ("A", "10.05,SELL")] {
            table +=
                &format!("{start},{id},{event},{side},100,M,{flag},{validity},{until},{status}\n");
        }
    }
    table
}

/// The sessions of these files, ingested last first.
#[track_caller]
fn judged(files: &[&str]) -> Vec<String> {
    let dir = Dir::new();
    dir.write("rules.toml", RULES);
    for (number, lines) in files.iter().enumerate().rev() {
        dir.write(&format!("{number}.csv"), table(lines));
        dir.ok(&format!("ingest store {number}.csv --timezone UTC"));
    }
    let audit = dir.audit("store");
    if let [_] = files {
        assert_eq!(dir.audit("0.csv"), audit);
    }
    quoted(&audit)
}

#[test]
fn an_order_starts_and_ends_when_it_says() {
    for (lines, expected) in [
        ("1T08:00 NEWO GATV 1T15:00", "60"),
        ("1T08:00 NEWO GASV 1T15:00, 1T09:00 REME GASV 1T14:00", "120"),
        ("1T08:00 NEWO GATV 1T15:00, 1T09:00 CAME GATV 1T15:00", "0"),
        ("1T08:00 NEWO GATV 1T15:00 INAC, 1T15:01 TRIG GATV 1T15:00 ACTI", "59"),
        ("1T08:00 NEWO GATV", "480 unread_messages"),
        ("1T08:00 NEWO GTTV 1T12:00", "240"),
        ("1T08:00 NEWO GTTV 1T12:00, 1T12:05 EXPI GTTV 1T12:00", "240"),
        ("1T08:00 NEWO GTTV 1T12:00, 1T11:00 REME GTTV 1T13:00", "300"),
        ("1T08:00 NEWO GTTV 1T12:00, 1T11:00 REME DAVY", "480"),
        ("1T08:00 NEWO GTTV soon", "480 unread_messages"),
    ] {
        assert_eq!(judged(&[&format!("{lines}, 1T16:00")]), [expected], "{lines}");
    }
}

#[test]
fn a_term_reaches_across_the_dates_of_a_file() {
    for (lines, expected) in [
        ("1T08:00 NEWO GTDV 2023-03-02", ["480", "480", "0"]),
        ("1T08:00 NEWO GTSV 2T12:00", ["480", "240", "0"]),
        ("1T08:00 NEWO GADV 2023-03-02", ["0", "480", "480"]),
        ("1T08:00 NEWO GTDV 9999-12-31T23:59:59Z", ["480", "480", "480"]),
    ] {
        let lines = format!("{lines}, 1T16:00, 2T08:00, 2T16:00, 3T08:00, 3T16:00");
        assert_eq!(judged(&[&lines]), expected, "{lines}");
    }
}

#[test]
fn a_term_that_outlasts_its_file_is_settled_by_a_later_one_or_is_in_doubt() {
    for (first, second, expected) in [
        ("GTDV 1T23:59", "2T07:00", ["480", "0"]),
        ("GTDV 1T23:59", "2T07:00 EXPI GTDV 1T23:59", ["480", "0"]),
        ("GTDV 2023-03-02", "2T07:00", ["480", "480"]),
        ("GTSV 2T12:00", "2T08:00, 2T12:00 EXPI GTSV 2T12:00", ["480", "240"]),
        ("GTSV 2T12:00", "2T09:00 CAME", ["480", "60"]),
        ("GTSV 2T12:00", "2T09:00 REME GTSV 2T14:00", ["480", "360"]),
        ("GTSV 2T12:00", "2T09:00 REME GTCV", ["480", "480"]),
        ("GTSV 2T12:00", "2T09:00", ["480", "480 sequence_gaps"]),
        ("GTSV 2T12:00", "2T08:00, 2T15:00 CAME", ["480", "420 sequence_gaps"]),
        ("GASV 2T12:00", "2T09:00", ["0", "0 sequence_gaps"]),
        ("GASV 2T12:00", "2T09:00 CAME GASV 2T12:00", ["0", "0"]),
    ] {
        let files = [format!("1T08:00 NEWO {first}, 1T16:00"), format!("{second}, 2T16:00")];
        assert_eq!(judged(&[&files[0], &files[1]]), expected, "{first}, {second}");
    }
    let pages = ["1T08:00 NEWO GTTV 1T12:00", "1T11:00 REME GTTV 1T13:00, 1T16:00"];
    assert_eq!(judged(&pages), ["300"]);
}

#[test]
fn a_blank_liquidity_flag_leaves_an_order_on_its_account() {
    let first = "1T08:00 NEWO GTCV, 1T09:00 REME GTCV, 1T16:00";
    let later = |second: &str| judged(&[first, &format!("2T08:00, {second}, 2T16:00")]);
    assert_eq!(later("2T09:00 REME GTCV, 2T10:00 CAME"), ["480", "120"]);
    let off_and_on = "2T09:00 CHMO GTCV - SUSP, 2T10:00 CHMO GTCV - ACTI";
    assert_eq!(later(off_and_on), ["480", "60 unread_messages"]);
    assert_eq!(judged(&[&format!("{first}, 2T08:00, {off_and_on}, 2T16:00")]), ["480", "420"]);
}

#[test]
fn phases_may_have_a_table_of_their_own_under_the_same_mapping() {
    let dir = Dir::new();
    let orders = table("1T07:00 NEWO DAVY, 1T12:00 CAME, 1T16:00");
    dir.write("rules.toml", RULES).write("orders.csv", orders.replacen(",20,", ",Order,", 1));
    let words = "[phases]\nTrading = \"open\"\nCall = \"auction\"\nShut = \"close\"\n";
    let audit = |header: &str, name: &str, columns: &str| {
        let rows = [("08", "Trading"), ("12", "Call"), ("13", ""), ("16", "Shut")]
            .map(|(hour, phase)| format!("2023-03-01 {hour}:00:00,{name},{phase}\n"));
        dir.write("phases.csv", format!("{header}\n{}", rows.concat()));
        dir.write("m.toml", format!("{words}[columns]\norder_id = \"Order\"\n{columns}"));
        let audit = dir.audit("orders.csv phases.csv --mapping m.toml");
        format!("{} {}", column(&audit, "verdict")[0], quoted(&audit)[0])
    };
    assert_eq!(audit("9,17,49", "ABC", ""), "met 240");
    assert_eq!(audit("Date and time,Order book code,State", "ABC", "phase = \"State\""), "met 240");
    assert_eq!(audit("9,18,49", "XS1", ""), "breached 240 similar_names");
}

#[test]
fn a_column_that_is_not_read_is_named() {
    let dir = Dir::new();
    let rows = table("1T08:00 NEWO DAVY - 10, 1T16:00");
    dir.write("rules.toml", RULES).write("m.toml", "ignore_columns = [\"Peak\"]");
    let audit = |heading: &str, flags: &str| {
        dir.write("t.csv", rows.replacen(",33\n", &format!(",{heading}\n"), 1));
        let run = dir.run(&format!("audit t.csv --rules rules.toml --format csv {flags}"));
        (quoted(&run.out).concat(), run.err.contains(&format!("not read: \"{heading}\"")))
    };
    assert_eq!(audit("Displayed qty", ""), ("0".to_owned(), false));
    assert_eq!(audit("Comment", ""), ("480".to_owned(), true));
    assert_eq!(audit("Peak", ""), ("480 unread_messages".to_owned(), true));
    assert_eq!(audit("Peak", "--mapping m.toml"), ("480".to_owned(), false));
}
