//! Quotes and mass quotes.

use super::wire::{assert_mapped, assert_sessions, prepared};
use crate::support::column;

const TERMS: &str = "132=10 133=10.1 134=100 135=100";
const WIDE: &str = "132=9 133=11 134=100 135=100";
const QUOTED: &str =
    "07:00 35=AI 117=Q 297=0 1=MM1 55=ABC 167=CS 311=U 132=10 133=10.1 134=200 135=200";

/// Checks a log that begins with a quote in ABC.
#[track_caller]
fn assert_after_quote(then: &[&str], expected: &str) {
    assert_sessions(&[&[QUOTED], then].concat(), &[expected]);
}

/// A mass quote for ABC and XYZ, in that order, whose entries have the ids 2 and 1.
fn mass(time: &str, id: &str, fields: &str, terms: &str) -> String {
    format!(
        "{time} > 35=i 117={id} 1=MM1 {fields} 296=1 302=S 295=2 299=2 55=ABC {terms} 299=1 55=XYZ {terms}"
    )
}

#[test]
fn a_side_takes_what_the_report_gives_and_keeps_the_rest() {
    for (fields, expected) in [
        ("132=10.01 134=100", "ABC 100"),
        ("134=100", "ABC 100"),
        ("134=99", "ABC 12.5"),
        ("132=9", "ABC 12.5"),
        ("132=0 134=0", "ABC 12.5"),
        ("133=10.1 135=0", "ABC 12.5"),
        ("537=0 133=10.1 135=200", "ABC 12.5"),
        ("131=RFQ 132=9 134=1", "ABC 100"),
        ("132=10 134=200 62=20230301-10:00:00", "ABC 25"),
    ] {
        assert_after_quote(&[&format!("09:00 35=AI 117=R 297=0 1=MM1 55=ABC {fields}")], expected);
    }
    let emptied = "09:00 35=AI 297=17 1=MM1 55=ABC 134=0";
    assert_after_quote(
        &[emptied, "10:00 35=AI 297=0 1=MM1 55=ABC 134=100"],
        "ABC 12.5 unread_messages",
    );
    // Midnight ends a quote, and orders count together with it.
    let bid = "10:00 150=0 39=0 37=1 1=MM1 54=1 44=10 151=100 59=1";
    assert_sessions(
        &[QUOTED, emptied, bid, "02-09:00 150=D 39=0 37=1 151=101"],
        &["ABC 87.5", "ABC 0"],
    );
}

#[test]
fn a_status_report_applies_by_its_status() {
    for (statuses, expected) in [
        (&[1, 2, 3, 4, 6, 7, 14, 15, 17, 22, 23][..], "ABC 12.5"),
        (&[5, 10, 11, 16, 8], "ABC 100"),
        (&[9], "ABC 100 conflicting_events"),
        (&[99], "ABC 100 unread_messages"),
    ] {
        for status in statuses {
            assert_after_quote(
                &[&format!("09:00 35=AI 117=Q 55=ABC 167=CS 311=U 297={status}")],
                expected,
            );
        }
    }
    assert_after_quote(&["09:00 35=AI 117=other 55=ABC 297=0"], "ABC 100 unread_messages");
    let suspension = [QUOTED, "09:00 35=AI 55=ABC 297=90", "10:00 35=AI 55=ABC 297=16"];
    assert_mapped("[fix.quote_statuses]\n90 = 'suspended'", &suspension, &["ABC 87.5"]);
}

#[test]
fn a_request_counts_from_its_answer_and_is_a_doubt_without_one() {
    let request = format!("09:00 > 35=S 117=1 1166=R 1=MM1 55=ABC {WIDE}");
    assert_after_quote(&[&request, "10:00 35=AI 117=1 1166=R 297=0"], "ABC 25");
    assert_after_quote(
        &[&request, "09:00 35=AI 1166=R 297=10", "10:00 35=AI 117=1 297=0"],
        "ABC 25",
    );
    for refusal in ["35=AI 1166=R 297=5", "35=j 379=R", "35=3 45=1"] {
        assert_after_quote(&[&request, &format!("10:00 {refusal}")], "ABC 100");
    }
    assert_after_quote(&[&request], "ABC 100 unread_messages");
    assert_after_quote(
        &[&request, "10:00 35=AI 117=1 1166=other 297=5"],
        "ABC 100 unread_messages",
    );
    assert_after_quote(
        &[
            &format!("{request} 131=RFQ"),
            "10:00 35=AI 1166=R 297=0",
            "11:00 35=AI 1166=R 55=ABC 297=7",
        ],
        "ABC 100",
    );
}

#[test]
fn a_request_that_needs_no_answer_counts_at_once_unless_it_is_rejected() {
    let first = mass("07:00", "A", "301=1", TERMS);
    let second = mass("09:00", "B", "301=1", WIDE);
    assert_sessions(&[&first, &second], &["ABC 12.5", "XYZ 12.5"]);
    for refusal in ["35=b 117=B 297=5", "35=j 379=B", "35=3 45=2"] {
        assert_sessions(&[&first, &second, &format!("11:00 {refusal}")], &["ABC 100", "XYZ 100"]);
    }
    assert_sessions(&[&first, &second, "11:00 35=3 45=2 372=D"], &["ABC 12.5", "XYZ 12.5"]);
    assert_sessions(
        &[&first, &second, "11:00 35=b 117=B 297=0 296=1 302=S 295=1 299=1 368=8"],
        &["ABC 12.5", "XYZ 100"],
    );
}

#[test]
fn a_refused_entry_is_found_by_its_id_its_instrument_or_its_position() {
    let accepted = [mass("07:00", "A", "", TERMS), "07:00 35=b 117=A 297=0".to_owned()];
    let with_refusal = |mapping: &str, request: &str, entry: &str, expected: &[&str]| {
        let answer = format!("09:00 35=b 117=B 297=0 296=1 302=S 295=1 {entry}");
        assert_mapped(mapping, &[&accepted[0], &accepted[1], request, &answer], expected);
    };
    let wide = mass("09:00", "B", "", WIDE);
    with_refusal("", &wide, "299=2 368=8", &["ABC 100", "XYZ 12.5"]);
    with_refusal("", &wide, "299=1 55=ABC 1167=5", &["ABC 100", "XYZ 12.5"]);
    with_refusal("", &wide.replace("299=", "299=id"), "299=1 368=8", &["ABC 100", "XYZ 12.5"]);
    let narrow = mass("09:00", "B", "", TERMS);
    with_refusal(
        "[fix]\nrejected_entry = 'ends'",
        &narrow,
        "299=2 368=8",
        &["ABC 12.5", "XYZ 100"],
    );
    with_refusal("", &narrow, "299=2 368=8 9771=MM1", &["ABC 12.5 unread_messages", "XYZ 100"]);
    with_refusal(
        "",
        &narrow.replace("299=2", "299=3"),
        "299=3 368=8 9771=MM1",
        &["ABC 12.5", "XYZ 100"],
    );
    with_refusal(
        "",
        &wide,
        "299=7 368=8",
        &["ABC 12.5 unread_messages", "XYZ 12.5 unread_messages"],
    );
}

#[test]
fn a_price_with_no_size_in_a_mass_quote_needs_a_setting() {
    let lines = [mass("07:00", "A", "301=0", TERMS), mass("09:00", "B", "301=0", "132=10 134=0")];
    let lines = lines.each_ref().map(String::as_str);
    assert_sessions(&lines, &["ABC 12.5 unread_messages", "XYZ 12.5 unread_messages"]);
    assert_mapped("[fix]\nzero_size = 'keeps'", &lines, &["ABC 100", "XYZ 100"]);
    assert_mapped("[fix]\nzero_size = 'ends'", &lines, &["ABC 12.5", "XYZ 12.5"]);
}

#[test]
fn a_cancel_empties_its_scope_and_no_more() {
    let parties = "453=1 448=TG 452=76";
    let abc = format!(
        "07:00 > 35=i 117=A 301=0 1=MM1 {parties} 296=1 302=S 295=1 299=1 55=ABC 167=CS 311=U {TERMS}"
    );
    let xyz = abc
        .replace("117=A", "117=B")
        .replace("302=S", "302=T")
        .replace("55=ABC 167=CS 311=U", "55=XYZ 167=OPT 311=V");
    let assert_cancel = |scope: &str, answer: &str, expected: [&str; 2]| {
        let request = format!("08:30 > 35=Z 117=X {scope}").replace("117=X 298=5", "298=5");
        assert_sessions(&[&abc, &xyz, &request, &format!("09:00 35=b {answer}")], &expected);
    };
    let only_abc = ["ABC 12.5", "XYZ 100"];
    for scope in ["298=1 295=1 55=ABC", "298=2 167=CS", "298=3 295=1 311=U", "298=100 302=S"] {
        assert_cancel(scope, "117=X 297=0", only_abc);
        assert_cancel(scope, "117=X 297=5", ["ABC 100", "XYZ 100"]);
    }
    assert_cancel("298=5 117=A", "117=A 297=1", only_abc);
    assert_cancel("298=4", "117=X 297=4", ["ABC 12.5", "XYZ 12.5"]);
    assert_cancel("298=4", "117=X 297=0 296=1 302=1 295=1 299=1 55=XYZ 1167=5", only_abc);
    assert_cancel("298=4 1=OTHER", "117=X 297=4", ["ABC 100", "XYZ 100"]);
    assert_cancel("298=4 49=FIRM2 56=VENUE", "117=X 297=4 56=FIRM2", ["ABC 100", "XYZ 100"]);
    assert_cancel(
        "298=4 49=FIRM2 56=VENUE 1461=1 1462=TG 1464=76",
        "117=X 297=4 56=FIRM2",
        ["ABC 12.5", "XYZ 12.5"],
    );
    assert_cancel("298=7", "117=X 297=0", ["ABC 12.5 unread_messages", "XYZ 12.5 unread_messages"]);

    // Each kind of mass cancel leaves the other's alone.
    assert_after_quote(&["09:00 35=BZ 1373=3 1374=7 1375=1"], "ABC 100");
    let orders = [
        "07:00 150=0 39=0 37=1 1=MM1 54=1 44=10 151=100",
        "07:00 150=0 39=0 37=2 1=MM1 54=2 44=10 151=100",
    ];
    assert_after_quote(&[orders[0], orders[1], "09:00 35=b 297=4"], "ABC 100");
}

#[test]
fn a_fill_on_no_known_order_is_on_the_quote() {
    let fill = |fields: &str| format!("09:00 150=F 39=1 37=7 {fields} 54=2 11=Q 1=MM1 38=200 14=0");
    assert_after_quote(&[&fill("32=100 151=100")], "ABC 100");
    assert_after_quote(&[&fill("32=60"), &fill("32=60")], "ABC 12.5");
    assert_after_quote(
        &[&fill("32=100 151=100"), "09:00 35=AI 117=Q 297=0 55=ABC 133=10.1 135=100"],
        "ABC 100",
    );
    assert_after_quote(
        &[&fill("32=200 151=0"), "10:00 150=H 39=1 37=7 54=2 11=Q 151=200"],
        "ABC 12.5",
    );
    assert_after_quote(&[&fill("32=100 151=100 11=older")], "ABC 100 conflicting_events");
    assert_after_quote(&[&fill("32=200 151=0 1=CLIENT 11=c")], "ABC 100");
    assert_after_quote(&[&fill("32=200 151=0 59=3 11=c")], "ABC 100");
    let again =
        |fields: &str| format!("10:00 > 35=S 117=R 301=0 1=MM1 55=ABC 133=10.1 135=200 {fields}");
    assert_after_quote(&[&fill("32=150 151=50"), &again("")], "ABC 87.5");
    assert_after_quote(&[&fill("32=150 151=50"), &again("2403=2")], "ABC 12.5");
    // A drop copy that has only the fills cannot show the quote.
    let order = "07:00 150=0 39=0 37=1 1=MM1 54=1 44=1 151=1";
    assert_sessions(&[order, &fill("32=100 151=100")], &["ABC 0 unknown_orders"]);
}

#[test]
fn protection_counts_against_the_maker_and_explain_names_it() {
    let entry =
        |group: &str, contract: &str| format!("299={contract} 55={group} 107={contract} {TERMS}");
    let quotes = format!(
        "07:00 > 35=i 117=A 301=0 9771=MM1 296=1 302=1 295=2 {} {}",
        entry("ZN", "ZNH3"),
        entry("ZB", "ZBH3")
    );
    for group in ["9774=ZN", "55=ZN"] {
        let lines = [quotes.as_str(), &format!("09:00 35=b 297=3 9775=F {group}")];
        assert_mapped("symbol = '{107}'", &lines, &["ZBH3 100", "ZNH3 12.5"]);
        let dir = prepared("symbol = '{107}'", &lines);
        dir.ingest("store", "log --mapping mapping.toml");
        let explain = "explain store --rules rules.toml --symbol ZNH3 --date 2023-03-01";
        assert_eq!(
            column(&dir.ok(&format!("{explain} --format csv")), "reason"),
            ["market-maker protection"]
        );
        assert!(dir.ok(explain).contains("market-maker protection"));
    }
    prepared("", &[&quotes.replace("55=ZB", "55=ZN")])
        .refused("audit log --rules rules.toml", &["ZNH3", "ZBH3", "{107}"]);
}

#[test]
fn a_session_that_drops_loses_its_quotes() {
    let again = QUOTED.replace("07:00", "12:00");
    let logout = [QUOTED, "10:00 > 35=5", "11:00 35=A", &again];
    let silence = [QUOTED, "10:00 35=0", "11:00 > 35=A", "11:00 35=A", &again];
    for lines in [&logout[..], &silence] {
        assert_sessions(lines, &["ABC 75 sequence_gaps"]);
        assert_mapped("[fix]\ndisconnect = 'ends'", lines, &["ABC 75"]);
        assert_mapped("[fix]\ndisconnect = 'keeps'", lines, &["ABC 100"]);
    }
    assert_after_quote(&["16:30 35=5"], "ABC 100");
    assert_after_quote(&["07:10 35=5", "07:20 35=A", &QUOTED.replace("07:00", "07:30")], "ABC 100");
}
