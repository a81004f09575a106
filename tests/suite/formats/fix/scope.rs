//! Which instrument, and whose orders, a message about many at once is for.

use super::wire::{assert_sessions, prepared};

const TERMS: &str = "132=10 133=10.1 134=100 135=100";

/// The maker's bid and ask, each with `fields`.
fn orders(fields: &str) -> [String; 2] {
    [("1", "10"), ("2", "10.1")].map(|(side, price)| {
        format!("07:00 150=0 39=0 37={side} 11=c{side} 1=MM1 54={side} 44={price} 151=200 {fields}")
    })
}

#[track_caller]
fn assert_after_orders(fields: &str, then: &[&str], expected: &[&str]) {
    let [bid, ask] = orders(fields);
    assert_sessions(&[&[&bid[..], &ask], then].concat(), expected);
}

#[test]
fn a_message_about_another_instrument_with_the_same_symbol_is_not_applied() {
    let [own, other] = ["55=ABC 22=8 48=1", "55=ABC 22=8 48=2"];
    for message in ["35=BZ 1373=3 1374=1 1375=1", "35=U75"] {
        for (instrument, expected) in
            [(own, "ABC 12.5"), (other, "ABC 100"), ("55=ABC 48=2", "ABC 100")]
        {
            assert_after_orders(own, &[&format!("09:00 {message} {instrument}")], &[expected]);
        }
    }
    let halt = format!("09:00 35=f 326=2 {other}");
    assert_after_orders(own, &["09:00 150=4 39=4 37=1", &halt], &["ABC 12.5"]);
    let overnight = ["02-09:00 150=4 39=4 37=1", &format!("02-{halt}")];
    assert_after_orders(&format!("{own} 59=1"), &overnight, &["ABC 100", "ABC 12.5"]);
    // Before any order rests, nothing says whose status it is.
    let [bid, ask] = orders(own);
    let early = format!("06:00 35=f 326=3 {other}");
    let cancel = "09:00 35=BZ 1373=3 1374=1 1375=1 48=1";
    assert_sessions(&[&early, &bid, &ask, cancel], &["ABC 12.5 unread_messages"]);

    for (own, other) in [(own, other), ("55=ABC 201=1", "55=ABC 201=0"), ("55=ABC", "55=ABC 65=B")]
    {
        let quote = format!("07:00 35=AI 297=0 1=MM1 {own} {TERMS}");
        let cancel = format!("09:00 > 35=Z 117=Z 301=1 298=1 295=1 {other}");
        let removal = format!("10:00 35=AI 297=17 {other}");
        let zero = format!("11:00 35=AI 297=0 1=MM1 {other} 134=0 135=0");
        assert_sessions(&[&quote, &cancel, &removal, &zero], &["ABC 100"]);
    }
}

#[test]
fn a_share_and_a_contract_on_it_are_not_one_book() {
    for (share, contract, named) in [
        ("167=CS", "167=FUT", "security type (tag 167)"),
        ("", "200=202306", "maturity or strike"),
        ("541=20230616 201=1 202=5", "", "maturity or strike"),
    ] {
        let dir = prepared("", &[&orders(share)[0], &orders(contract)[1]]);
        let run = dir.run("audit log --rules rules.toml");
        assert!(run.code == Some(2) && run.err.contains(named), "{}", run.err);
    }
}

#[test]
fn a_cancel_by_a_tag_that_the_log_has_not_had_is_a_doubt() {
    for message in ["35=BZ 1373=3 1374=1 1375=1", "35=U75"] {
        let cancel = format!("09:00 {message} 22=4 48=ISIN");
        assert_after_orders("", &[&cancel], &["ABC 12.5 unread_messages"]);
    }
    assert_after_orders("", &["09:00 35=r 531=1 22=4 48=ISIN"], &["ABC 100 unread_messages"]);
}

#[test]
fn a_mass_action_keeps_to_its_parties_its_segment_and_the_orders_that_it_does_not_spare() {
    let own = "1300=A 453=1 448=TG1 452=76";
    for (scope, expected) in [
        ("1461=2 1462=TG2 1464=76 1462=TG1 1464=76", "ABC 12.5"),
        ("1461=1 1462=TG2 1464=76", "ABC 100"),
        ("1461=1 1462=trader 1464=12", "ABC 12.5 unread_messages"),
        ("453=1 448=TG2 452=76", "ABC 100"),
        ("453=1 448=TG1 452=76", "ABC 12.5"),
        ("1300=B", "ABC 100"),
        ("1370=2 1371=1 1371=2", "ABC 100"),
        ("1370=2 1371=1 1371=c2", "ABC 12.5"),
        ("1=MM1 56=OTHER", "ABC 100 unread_messages"),
        ("1=MM2 56=OTHER", "ABC 100"),
        ("893=N", "ABC 100 unread_messages"),
    ] {
        let cancel = format!("09:00 35=BZ 1373=3 1374=7 1375=1 {scope}");
        assert_after_orders(own, &[&cancel], &[expected]);
    }
    let part = |rest| format!("09:00 35=BZ 1373=3 1374=7 1375=1 1370=1 {rest}");
    assert_after_orders(own, &[&part("1371=1 893=N"), &part("1371=2 893=Y")], &["ABC 100"]);
}

#[test]
fn a_later_report_that_gives_less_keeps_the_orders_earlier_terms() {
    let fill = |rest| format!("08:30 150=F 39=1 37=1 32=10 151=190 {rest}");
    let until_nine = "59=6 126=20230301-09:00:00 432=20230301";
    let dated = [fill("432=20230301"), fill("432=20230301").replace("37=1", "37=2")];
    assert_after_orders(until_nine, &[&dated[0], &dated[1]], &["ABC 12.5"]);
    let shown = |id, rest| format!("09:00 150=5 39=0 37={id} 151=200 1138=200 {rest}");
    assert_after_orders("1084=4", &[&shown(1, ""), &shown(2, "")], &["ABC 0"]);
    assert_after_orders("1084=4", &[&shown(1, "1084=1"), &shown(2, "1084=1")], &["ABC 87.5"]);
    let [bid, ask] = orders("");
    let list = "07:00 > 35=E 66=L 73=2 11=c2 55=ABC 11=c1 55=ABC 111=10";
    assert_sessions(&[list, &bid, &ask], &["ABC 0"]);
}
