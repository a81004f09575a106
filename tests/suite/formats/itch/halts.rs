//! Halts by the morning's spin, and operational halts on three markets.

use super::day::{FIRST, SECOND, bound, day, judged, messages};

#[test]
fn a_stock_that_the_spin_omits_is_halted_until_its_own_release() {
    let dir = bound("MMAA", "XYZ");
    let release = "03:02 H OTH T, 12:55 H XYZ Q, 12:56 quote XYZ MMAA, 13:00 H XYZ T";
    for listing in ["03:01 R XYZ", "11:00 R XYZ", "03:01 R OTH", "10:00 h XYZ QT"] {
        let found = judged(&dir, &[(SECOND, day(&format!("{listing}, {release}")))]);
        assert_eq!(found, ["30 XYZ met 180/180"], "{listing}");
    }
    let early = day("03:01 R XYZ, 03:02 H OTH T, 08:00 H XYZ T, 09:00 quote XYZ MMAA");
    assert_eq!(judged(&dir, &[(SECOND, early)]), ["30 XYZ met 390/390"]);
}

#[test]
fn with_no_spin_every_stock_trades() {
    let dir = bound("MMAA", "XYZ");
    let lines = "03:01 R XYZ, 09:00 quote XYZ MMAA, 11:00 H OTH H, 12:00 H OTH T";
    assert_eq!(judged(&dir, &[(SECOND, day(lines))]), ["30 XYZ met 390/390"]);
    let late = messages("08:00 quote XYZ MMAA, 08:30 H OTH H, 09:30 S Q, 16:00 S M, 20:05 S C");
    assert_eq!(judged(&dir, &[(SECOND, late)]), ["30 XYZ met 390/390"]);
}

#[test]
fn an_omission_is_for_its_day_and_a_halt_that_no_spin_confirms_is_in_doubt() {
    let dir = bound("MMAA", "XYZ");
    let after = |first: &str, second: &str| {
        let second = day(&format!("09:00 quote XYZ MMAA, {second}"));
        let found = judged(&dir, &[(FIRST, day(first)), (SECOND, second)]);
        assert_eq!(found[0], "29 XYZ exempt 0/0");
        found[1].clone()
    };
    assert_eq!(after("03:01 R XYZ, 03:02 H OTH T", "03:01 R XYZ"), "30 XYZ met 390/390");
    let halt = "03:02 H XYZ H";
    assert_eq!(after(halt, "03:01 R XYZ"), "30 XYZ exempt 0/0 conflicting_events");
    assert_eq!(after(halt, "13:00 H XYZ T"), "30 XYZ met 180/180");
    assert_eq!(after(halt, "03:02 H XYZ T"), "30 XYZ met 390/390");
    assert_eq!(after(halt, "03:02 H OTH T"), "30 XYZ exempt 0/0");
}

#[test]
fn an_operational_halt_is_for_its_own_market() {
    let dir = bound("MMAA", "XYZ");
    for (name, market, expected) in [
        ("20200130.BX_ITCH_50", "B", "270/270"),
        ("20200130.PSX_ITCH_50", "X", "270/270"),
        ("20200130.PSX_ITCH_50", "Q", "390/390"),
        (SECOND, "B", "390/390"),
        ("20200130.itch", "Q", "270/270"),
        ("20200130.itch", "X", "390/390 unread_messages"),
    ] {
        let lines = format!("09:00 quote XYZ MMAA, 11:00 h XYZ {market}H, 13:00 h XYZ {market}T");
        let found = judged(&dir, &[(name, day(&lines))]);
        assert_eq!(found, [format!("30 XYZ met {expected}")], "{name} {market}");
    }
}
