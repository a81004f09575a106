//! Orders as venues report them.

use super::wire::{assert_mapped, assert_sessions, prepared, sessions};
use crate::support::{Dir, column, shared};

const BID: &str = "07:00 150=0 39=0 37=1 11=a 1=MM1 54=1 40=2 44=10 151=100";
const ASK: &str = "07:00 150=0 39=0 37=2 11=b 1=MM1 54=2 40=2 44=10.1 151=100";
const TOMORROW: &str = "02-09:00 150=0 39=0 37=9 1=CLIENT 54=1 44=9 151=5";

fn with(fields: &str) -> [String; 2] {
    [BID, ASK].map(|order| order.replacen("07:00 ", &format!("07:00 {fields} "), 1))
}

/// Checks a log that begins with a bid and an ask, each with more fields.
#[track_caller]
fn assert_both(mapping: &str, fields: &str, then: &[&str], expected: &[&str]) {
    let [bid, ask] = with(fields);
    assert_mapped(mapping, &[&[bid.as_str(), &ask], then].concat(), expected);
}

#[test]
fn each_order_of_a_real_log_is_as_each_report_says() {
    let Some(folder) = shared("real/fix-ice") else { return };
    let path = format!("{folder}/FIX.4.2-ICE-12000.body");
    let dir = Dir::new();
    dir.write("mapping.toml", "symbol = \"{107}\"");
    let run = dir.run(&format!("ingest store {path} --timezone UTC --mapping mapping.toml"));
    assert!(run.err.contains("787 prices") && run.out.contains("BRN FMJ0014!"), "{}", run.err);
    let export = dir.ok("export store");
    let [kinds, ids, prices, quantities] =
        ["event", "order_id", "price", "quantity"].map(|it| column(&export, it));
    let mut book = std::collections::HashMap::<&str, (f64, u64)>::new();
    let log = std::fs::read_to_string(path).unwrap();
    let reports: Vec<_> =
        log.split("8=FIX.4.2\x01").filter(|it| it.contains("\x0135=8\x01")).collect();
    assert_eq!((reports.len(), kinds.len()), (1_266, 1_266));
    for (at, report) in reports.iter().enumerate() {
        let tag = |tag: &str| {
            report.split('\x01').find_map(|it| it.strip_prefix(tag)?.strip_prefix('=')).unwrap()
        };
        let id = ids[at];
        match kinds[at] {
            "add" => assert!(
                book.insert(id, (prices[at].parse().unwrap(), quantities[at].parse().unwrap()))
                    .is_none()
            ),
            "fill" => book.get_mut(id).unwrap().1 -= quantities[at].parse::<u64>().unwrap(),
            _ => book.get_mut(id).unwrap().1 = 0,
        }
        let (price, left) = book[id];
        // A cancel still gives, in tag 151, what was left before it.
        let stated = if tag("39") == "4" { 0 } else { tag("151").parse().unwrap() };
        assert_eq!((id, left, left > 0), (tag("37"), stated, tag("39") == "0"));
        assert!((price - tag("44").parse::<f64>().unwrap()).abs() < 5e-10, "{report}");
    }
}

#[test]
fn tags_39_and_151_say_what_rests_whatever_150_is() {
    let fill = "09:00 150=F 39=2 37=2 54=2 32=100 151=0";
    for reopens in ["150=5 41=b", "150=5 37=3 11=c 41=b"] {
        assert_sessions(
            &[BID, ASK, fill, &format!("10:00 {reopens} 39=1 37=2 151=100")],
            &["ABC 87.5"],
        );
    }
    let bust = "10:00 150=H 39=1 37=2 151=100";
    assert_sessions(&[BID, ASK, fill, bust], &["ABC 87.5 unread_messages"]);
    assert_sessions(&[BID, ASK, fill, bust, "17:00 150=4 39=4 37=2"], &["ABC 87.5"]);
    assert_sessions(&[BID, ASK, fill, "10:00 150=H 39=H 37=2 151=-1 14=-1"], &["ABC 12.5"]);
    assert_sessions(&[BID, ASK, "09:00 150=H 39=H 37=2 151=-1 14=-1"], &["ABC 100"]);
    assert_sessions(&[BID, ASK, "09:00 150=4 39=1 37=2 151=99"], &["ABC 12.5"]);
    assert_sessions(&[BID, &ASK.replace("150=0", "150=i")], &["ABC 100 unread_messages"]);
    assert_sessions(
        &[BID, ASK, "09:00 150=M 39=M 37=2 151=5", "09:01 35=9 37=2 39=0"],
        &["ABC 100"],
    );
    assert_both("", "151=200", &["09:00 150=F 39=1 37=2 32=50 151=150 44=0"], &["ABC 100"]);
}

#[test]
fn a_rejection_ends_only_the_order_whose_own_it_is() {
    assert_sessions(&[BID, ASK, "09:00 150=8 39=8 37=2 11=b 151=0"], &["ABC 12.5"]);
    for other in ["11=c", "11=c 41=b", "11=b 103=6"] {
        assert_sessions(&[BID, ASK, &format!("09:00 150=8 39=8 37=2 {other} 151=0")], &["ABC 100"]);
    }
    assert_sessions(
        &[BID, ASK, "09:00 > 35=F 11=b 55=ABC", "09:00 150=8 39=8 37=2 11=b"],
        &["ABC 100"],
    );
}

#[test]
fn an_order_ends_when_it_says_and_not_before() {
    assert_both("", "59=6 126=20230301-10:00:00", &[TOMORROW], &["ABC 25", "ABC 0"]);
    assert_both("", "59=6 126=20230302-12:00:00", &[TOMORROW], &["ABC 100", "ABC 50"]);
    assert_both(
        "",
        "59=6 432=20230301",
        &["02-06:00 150=3 39=3 37=1 151=100", TOMORROW],
        &["ABC 100", "ABC 0"],
    );
    assert_both("", "59=6 126=20230301-10:00:00", &["10:00:01 150=C 39=C 37=1"], &["ABC 25"]);
    let later = TOMORROW.replace("02-", "03-");
    assert_both("", "59=6 432=20230302", &[TOMORROW, &later], &["ABC 100", "ABC 100", "ABC 0"]);
    assert_both("", "59=0 75=20230302", &[TOMORROW, &later], &["ABC 100", "ABC 100", "ABC 0"]);
    let extended =
        ["37=1", "37=2"].map(|id| format!("09:00 150=5 39=0 {id} 151=100 126=20230301-14:00:00"));
    assert_both("", "59=6 126=20230301-10:00:00", &[&extended[0], &extended[1]], &["ABC 75"]);
}

#[test]
fn an_expiry_is_no_sign_of_life_and_dooms_the_dates_that_the_log_does_not_reach() {
    let [bid, ask] = with("59=6 126=20230301-15:30:00");
    let dir = prepared("", &[&bid, &ask]);
    let morning: String =
        String::from_utf8(dir.read("log")).unwrap().split_inclusive('\n').take(3).collect();
    assert_eq!(sessions(&dir.write("log", morning).audit("log")), ["ABC 93.75 feed_stops_early"]);

    let [bid, ask] = with("59=6 432=20230302");
    let dir = prepared("", &[&bid, &ask]);
    let rows =
        ["02", "03"].map(|day| format!("2023-03-{day}T10:30:00,ABC,add,{day},CLIENT,buy,9,5,,,\n"));
    let audit = dir.events("others.csv", &rows.concat()).audit("log others.csv --complete");
    assert_eq!(sessions(&audit), ["ABC 100", "ABC 100", "ABC 100 unread_messages"]);
}

#[test]
fn where_venues_disagree_there_is_a_doubt_until_a_setting_says() {
    let done = ["17:00 150=3 39=3 37=2 151=100", TOMORROW];
    let partial = ["09:00 150=C 39=C 37=2 32=100 151=400"];
    for (fields, then, unset, setting, set) in [
        (
            "111=0",
            &[][..],
            &["ABC 0 unread_messages"][..],
            "max_floor_zero = 'visible'",
            &["ABC 100"][..],
        ),
        ("111=0", &[], &["ABC 0 unread_messages"], "max_floor_zero = 'hidden'", &["ABC 0"]),
        ("18=G", &[], &["ABC 100 unread_messages"], "all_or_none = 'firm'", &["ABC 100"]),
        (
            "151=500",
            &partial,
            &["ABC 100 unread_messages"],
            "partial_expiry = 'keeps'",
            &["ABC 100"],
        ),
        (
            "151=500",
            &partial,
            &["ABC 100 unread_messages"],
            "partial_expiry = 'ends'",
            &["ABC 12.5"],
        ),
        (
            "59=1",
            &done,
            &["ABC 100 unread_messages", "ABC 100 carried_over_hole"],
            "done_for_day = 'ends'",
            &["ABC 100", "ABC 0"],
        ),
        ("40=X", &[], &["ABC 100 unread_messages"], "order_types = { X = 'limit' }", &["ABC 100"]),
        (
            "59=C",
            &[TOMORROW],
            &["ABC 100 unread_messages", "ABC 100 carried_over_hole"],
            "tif = { C = 'day' }",
            &["ABC 100", "ABC 0"],
        ),
        (
            "59=Z",
            &[TOMORROW],
            &["ABC 100 unread_messages", "ABC 0 unread_messages"],
            "tif = { Z = 'gtc' }",
            &["ABC 100", "ABC 100"],
        ),
        (
            "",
            &["09:00 35=U1"],
            &["ABC 100 unread_messages"],
            "ignore_messages = ['U1']",
            &["ABC 100"],
        ),
    ] {
        let dir = prepared("", &[&with(fields).each_ref().map(String::as_str)[..], then].concat());
        assert_eq!(sessions(&dir.audit("log")), unset, "{fields}");
        assert_both(&format!("[fix]\n{setting}"), fields, then, set);
    }
    // A later report shows that the order was kept.
    assert_both(
        "",
        "59=1",
        &[done[0], "02-06:00 150=D 39=0 37=2 151=100", TOMORROW],
        &["ABC 100", "ABC 100"],
    );
    prepared("[fix]\ndisconnect = 'maybe'", &[BID]).refused(
        "audit log --rules rules.toml --mapping mapping.toml",
        &["mapping.toml:2", "keeps"],
    );
}

#[test]
fn what_cannot_bear_on_the_maker_stops_nothing() {
    for other in [
        "150=F 39=2 54=8 32=5",
        "150=0 39=0 54=1 40=Q 44=9 151=5",
        "150=0 39=0 54=B 44=9 151=5",
        "150=z 39=0 54=1 44=9 151=5",
    ] {
        assert_sessions(&[BID, ASK, &format!("09:00 37=9 1=CLIENT {other}")], &["ABC 100"]);
    }
    assert_sessions(
        &[BID, ASK, "09:00 150=F 39=2 37=2 54=1 442=2 32=100 151=0 44=3"],
        &["ABC 100"],
    );
}

#[test]
fn numbers_are_read_as_the_venue_writes_them() {
    assert_both("", "1084=4", &[], &["ABC 0"]);
    assert_both("", "40=P 835=1", &[], &["ABC 100"]);
    let noisy =
        [BID.replace("44=10", "44=9.99999999999121"), ASK.replace("10.1", "10.12000000049")];
    assert_sessions(&[&noisy[0], &noisy[1]], &["ABC 100"]);
    let dir = prepared("", &[&noisy[0], &noisy[1]]);
    dir.ingest("store", "log");
    assert_eq!(column(&dir.ok("info store --list sources --format csv"), "rounded_prices"), ["2"]);
    assert_eq!(column(&dir.ok("export store"), "price"), ["10", "10.12"]);
    assert_both("[fix]\nquantity_decimals = 3", "151=0.1", &[], &["ABC 100"]);
    prepared("", &[&with("151=0.1")[0]])
        .refused("audit log --rules rules.toml", &["log:2", "quantity_decimals"]);
    assert_both("[fix]\ninteger_prices = true", "44=10", &[], &["ABC 100 unread_messages"]);
}

#[test]
fn a_request_gives_the_terms_that_its_report_leaves_out() {
    let new = "07:00 > 35=D 11=b 1=MM1 55=ABC 54=2 40=2 44=10.1 38=100 59=1";
    let ack = "07:00 150=0 39=0 37=2 11=b 151=100";
    let replace =
        ["09:00 > 35=G 11=c 41=b 1=OTHER 55=ABC 44=11", "10:00 150=5 39=0 37=2 11=c 151=100"];
    assert_sessions(&[BID, new, "07:00 150=A 39=A 37=2 11=b", ack], &["ABC 100"]);
    assert_sessions(&[BID, new, ack, replace[0], replace[1]], &["ABC 25"]);
    assert_sessions(&[BID, new, ack, replace[0], "10:00 35=9 37=2 11=c 41=b 39=0"], &["ABC 100"]);
}

#[test]
fn one_orders_reports_keep_the_order_of_their_stream() {
    let replace = "09:00:00.002 150=5 39=0 37=2 44=10.05 151=100";
    let fill = "09:00:00.003 150=F 39=1 37=2 32=90 151=10 60=20230301-09:00:00";
    assert_sessions(&[BID, ASK, replace, fill], &["ABC 12.5"]);
    let far = fill.replace("60=20230301-09", "60=20230301-08");
    assert_sessions(&[BID, ASK, replace, &far], &["ABC 12.5 conflicting_events"]);
}

#[test]
fn a_buy_and_a_sell_may_have_one_id() {
    let ask = ASK.replace("37=2", "37=1");
    assert_sessions(
        &[
            BID,
            &ask,
            "12:00 150=4 39=4 37=1 54=2 11=c 41=b",
            "12:00 150=0 39=0 37=3 54=2 1=MM1 44=10.1 151=100",
        ],
        &["ABC 100"],
    );
    assert_sessions(
        &[BID, &ask, "12:00 150=4 39=4 37=1 54=1", "13:00 150=F 39=1 37=1 54=2 32=1 151=99"],
        &["ABC 50"],
    );
}

#[test]
fn a_log_may_begin_with_restated_orders() {
    assert_both("", "150=D 378=1 59=1 60=20220101-09:00:00", &[TOMORROW], &["ABC 100", "ABC 100"]);
    let [bid, ask] = with("150=D 378=1 59=1").map(|order| order.replace("07:00", "12:00"));
    assert_sessions(&[&bid, &ask], &["ABC 50 sequence_gaps"]);
}

#[test]
fn a_mass_action_reaches_what_it_lists_and_what_is_in_its_scope() {
    let action = |fields: &str| format!("09:00 35=BZ {fields} 1373=3 1375=1 1=MM1");
    for ends in [
        "1374=7",
        "1374=1 55=ABC",
        "1374=1 55=ABC 54=2",
        "1374=1 55=XYZ 535=2",
        "1374=1 55=XYZ 41=b",
        "1374=9 1300=EQ",
        "1374=7 1371=1",
    ] {
        assert_both("", "1300=EQ", &[&action(ends), "09:00:01 150=4 39=4 37=2"], &["ABC 12.5"]);
    }
    for spares in [
        "1374=1 55=XYZ",
        "1374=7 1375=0",
        "1374=7 1=CLIENT",
        "1374=9 1300=BOND",
        "1374=7 1371=1 1371=2",
        "1374=7 56=OTHER 1=CLIENT",
    ] {
        assert_both("", "1300=EQ", &[&action(spares)], &["ABC 100"]);
    }
    // Some venues cancel an account's orders in every session, and some only in the one that asks.
    assert_both("", "", &[&action("1374=7 56=OTHER")], &["ABC 100 unread_messages"]);
    assert_both("", "", &[&action("1374=9 1300=EQ")], &["ABC 12.5 unread_messages"]);
    assert_both(
        "",
        "",
        &[&action("1373=1 1374=7"), &action("1373=2 1374=7").replace("09:", "10:")],
        &["ABC 87.5"],
    );
    let other = "08:00 150=0 39=0 37=3 1=MM1 54=1 44=9 151=5";
    assert_both(
        "[fix]\nunlisted_orders = 'keeps'",
        "",
        &[other, &action("1374=7 535=3")],
        &["ABC 100"],
    );

    assert_both("", "", &["09:00 35=r 531=7 535=2"], &["ABC 12.5"]);
    assert_both("", "", &["09:00 35=r 531=0"], &["ABC 100"]);
    assert_both(
        "",
        "",
        &["09:00 35=r 531=7", "09:00 150=4 39=4 37=1", "09:00 150=4 39=4 37=2"],
        &["ABC 12.5"],
    );
    assert_both("", "", &["09:00 35=r 531=7"], &["ABC 100 unread_messages"]);
}

#[test]
fn a_cleared_book_keeps_only_what_is_restated() {
    let restated = ["37=1", "37=2"].map(|id| format!("10:00 150=D 39=0 {id} 151=100"));
    for clears in ["09:00 35=U75 55=ABC", "09:00 35=h 340=2 1368=102"] {
        assert_both("", "", &[clears], &["ABC 12.5"]);
        assert_both("", "", &[clears, &restated[0], &restated[1]], &["ABC 87.5"]);
    }
}

#[test]
fn a_status_reaches_only_its_own_segment() {
    let statuses =
        ["08:00 35=h 340=2 1300=EQ", "08:00 35=h 340=2 1300=BOND", "10:00 35=h 340=3 1300=BOND"];
    let then = [&statuses[..], &["10:00 150=4 39=4 37=2", "12:00 35=h 340=3 1300=EQ"]].concat();
    assert_both("", "1300=EQ", &then, &["ABC 50"]);
    assert_both("", "1300=BOND", &then, &["ABC 100"]);
    assert_both("", "", &then, &["ABC 25 unread_messages"]);
    assert_both("[symbols]\nABC = { segment = 'EQ' }", "", &then, &["ABC 50"]);
    assert_both("", "", &[then[0], then[3], then[4]], &["ABC 50"]);
    // The symbol's first report comes after its segment has opened.
    let late = with("1300=EQ").map(|order| order.replace("07:00", "09:00"));
    assert_sessions(&[statuses[0], statuses[1], &late[0], &late[1], then[4]], &["ABC 75"]);
}

#[test]
fn ready_to_trade_ends_a_halt() {
    let halt = ["09:00 35=f 55=ABC 326=2", "09:00 150=4 39=4 37=2", "13:00 35=f 55=ABC 326=17"];
    assert_both("", "", &halt, &["ABC 25"]);
    assert_both(
        "",
        "",
        &[&["08:00 35=f 55=ABC 326=17"], &halt[..], &["16:00 35=f 55=ABC 326=18"]].concat(),
        &["ABC 25"],
    );
    assert_both(
        "[phases]\n'326=4' = 'halt'",
        "",
        &[&halt[0].replace("326=2", "326=4"), halt[1]],
        &["ABC 100"],
    );
}
