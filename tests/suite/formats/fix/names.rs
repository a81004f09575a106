//! Whose an order is, and in which instrument.

use super::wire::{RULES, assert_mapped, assert_sessions, log, prepared, sessions};

/// A bid and an ask, each with its own further fields.
fn quote(bid: &str, ask: &str) -> [String; 2] {
    [
        format!("07:00 150=0 39=0 37=1 54=1 44=10 151=100 {bid}"),
        format!("07:00 150=0 39=0 37=2 54=2 44=10.1 151=100 {ask}"),
    ]
}

fn party(name: &str, role: u32) -> String {
    format!("448={name} 447=D 452={role}")
}

/// The sessions of a log, for a rulebook that names the symbol ABC.
fn in_abc(lines: &[String]) -> Vec<String> {
    let dir = prepared("", &lines.iter().map(String::as_str).collect::<Vec<_>>());
    let audit = dir.write("rules.toml", RULES.replace("\"*\"", "\"ABC\"")).audit("log");
    assert_eq!(
        sessions(&dir.ok("watch log --rules rules.toml --once --format csv")),
        sessions(&audit)
    );
    sessions(&audit)
}

#[test]
fn the_account_is_the_first_field_that_the_sessions_first_order_has() {
    let others = format!("{} {} 539=1 524=X 538=24", party("THEM", 17), party("7", 12));
    for fields in [
        format!("{others} {} {}", party("BANK", 1), party("MM1", 76)),
        format!("{} {}", party("TG", 76), party("MM1", 24)),
        format!("109=X {}", party("MM1", 1)),
        format!("9771=MM1 {}", party("TG", 76)),
        "109=MM1".to_owned(),
    ] {
        // Tag 1 comes later, and must not split the maker in two.
        let [bid, ask] = quote(&fields, &format!("1=REF {fields}"));
        assert_sessions(&[&bid, &ask], &["ABC 100"]);
    }
    let [bid, ask] = quote(&party("MM1", 1), &party("MM1", 1));
    let said = prepared("", &[&bid, &ask]).run("audit log --rules rules.toml").err;
    assert!(said.contains("role 1 (executing firm)") && said.contains("528"), "{said}");
}

#[test]
fn orders_that_may_be_the_makers_under_another_name_are_a_doubt() {
    let group = party("TG", 76);
    let doubted = ["ABC 0 unread_messages"];
    assert_eq!(in_abc(&quote("", "")), doubted);
    assert_eq!(in_abc(&quote(&group, &format!("1=MM1 {group}"))), doubted);
    assert_eq!(in_abc(&quote(&format!("1=MM1 {group}"), &group)), doubted);
    let named_otherwise = format!("1=REF {}", party("MM1", 76));
    assert_eq!(in_abc(&quote(&named_otherwise, &named_otherwise)), doubted);
    assert_eq!(in_abc(&quote("1=CLIENT", "1=CLIENT")), ["ABC 0"]);
    // A client of the same firm has no account, and the maker has its orders.
    let firm = party("MM1", 1);
    let client = format!("09:00 150=0 39=0 37=3 54=1 44=9 151=5 1=CLIENT {firm}");
    let own = format!("1=MM1 {firm}");
    assert_eq!(in_abc(&[&quote(&own, &own)[..], &[client]].concat()), ["ABC 100"]);
}

#[test]
fn a_template_gives_the_account() {
    let [bid, ask] =
        quote(&format!("1=X 6399=1 {}", party("MM", 76)), &format!("6399=1 {}", party("MM", 76)));
    // The fill lacks a part of the template, and stays its order's.
    let fill = format!("09:00 150=F 39=1 37=2 32=0 151=100 {}", party("MM", 76));
    for template in ["{party:76}{6399}", "MM1", "{9771|party:76}1"] {
        assert_mapped(&format!("account = '{template}'"), &[&bid, &ask, &fill], &["ABC 100"]);
    }
    prepared("account = '{party}'", &[&bid]).refused(
        "audit log --rules rules.toml --mapping mapping.toml",
        &["mapping.toml:1", "{party:76}"],
    );
}

#[test]
fn two_instruments_never_share_a_book() {
    for (march, june, template) in [
        ("55=ZN 48=1 107=H3", "55=ZN 48=2 107=M3", "{48}"),
        ("55=ZN 200=202303", "55=ZN 200=202306", "{55} {200}"),
        ("55=ZN 207=XLON", "55=ZN 207=XETR", "{55}.{207}"),
    ] {
        let [bid, ask] = quote(&format!("1=MM1 {march}"), &format!("1=MM1 {june}"));
        let tomorrow = ask.replace("07:00", "02-07:00");
        for lines in [[&bid, &ask], [&bid, &tomorrow]] {
            let dir = prepared("", &lines.map(String::as_str));
            dir.refused("audit log --rules rules.toml", &["\"ZN\"", "[symbols]"]);
            let pieces = log(&lines.map(String::as_str));
            dir.write("first", pieces[..2].concat())
                .write("second", pieces[2..].concat())
                .ingest("store", "first");
            dir.refused("ingest store second", &["\"ZN\"", "[symbols]"]);
        }
        let dir = prepared(&format!("symbol = '{template}'"), &[&bid, &ask]);
        let audit = sessions(&dir.audit("log --mapping mapping.toml"));
        assert!(audit.len() == 2 && audit.iter().all(|it| it.ends_with(" 0")), "{audit:?}");
    }
    // An immediate order in another contract has the bid's id, and rests in neither.
    let [bid, ask] = quote("1=MM1 55=ZN 48=1", "1=MM1 55=ZN 48=1");
    let other = [
        "09:00 150=0 39=0 37=1 54=1 55=ZN 48=2 59=3 44=1 151=5",
        "09:00 150=4 39=4 37=1 54=1 55=ZN 48=2",
    ];
    assert_sessions(&[&bid, &ask, other[0], other[1]], &["ZN 100"]);
}

#[test]
fn a_report_that_lacks_a_part_of_its_instrument_takes_it_from_its_order() {
    let whole = "1=MM1 55=BRK 65=B 48=7 107=BERK";
    let [bid, ask] = quote(whole, whole);
    for part in ["55=BRK", "48=7", "55=[N/A]"] {
        let cancel = format!("09:00 150=4 39=4 37=2 {part}");
        assert_sessions(&[&bid, &ask, &cancel], &["BRK.B 12.5"]);
        assert_mapped("symbol = '{107}'", &[&bid, &ask, &cancel], &["BERK 12.5"]);
        assert_mapped("[symbols]\n7 = 'B'", &[&bid, &ask, &cancel], &["B 12.5"]);
    }
}
