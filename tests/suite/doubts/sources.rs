//! A source says what it is, and a store can be mended from its sources.

use super::{day, evening, judged, outcomes, quiet, quote};
use crate::support::{Dir, RULES, column, leading, shared};

/// LOBSTER's rows for a quote from `second` after midnight, and an order at 15:59.
fn lobster(second: u32, ask: u32) -> String {
    format!("{second},1,1,500000,5000,1\n{second},1,2,500000,{ask},-1\n57540,1,3,1,100,1\n")
}

fn new_york() -> Dir {
    let dir = Dir::new();
    let rules = RULES.replace("Europe/Bucharest", "America/New_York").replace("MM1", "*");
    dir.write("rules.toml", rules.replace("10:00", "09:30").replace("17:45", "16:00"));
    dir
}

#[test]
fn time_outside_what_a_source_covers_is_not_time_without_a_quote() {
    let dir = new_york();
    let afternoon = "SNP_2023-03-01_36000000_57600000_message_10.csv";
    let audit = dir.write(afternoon, lobster(36_000, 5_050)).audit(afternoon);
    assert_eq!(outcomes(&audit), ["incomplete"]);
    assert_eq!(column(&audit, "presence_pct"), ["100.0000"]);

    let morning = "SNP_2023-03-01_34200000_36000000_message_10.csv";
    dir.write(morning, "34200,1,7,1,100,1\n");
    assert_eq!(outcomes(&dir.audit(&format!("{morning} {afternoon}"))), ["met"]);
}

#[test]
fn a_files_name_gives_its_date_and_symbol_whatever_the_flags_or_another_files_bytes() {
    let dir = new_york();
    dir.write("logs/SNP_2023-03-01_message.csv", lobster(34_200, 5_050));
    dir.write("logs/EL_2023-03-02_message.csv", lobster(34_200, 5_050));
    dir.write("logs/SNP_2023-03-02_message.csv", lobster(34_200, 6_000));
    dir.write("logs/SNP_2023-03-03_message.csv", lobster(34_200, 5_050));
    for flags in ["", "--date 2023-03-01", "--symbol SNP"] {
        assert_eq!(
            outcomes(&dir.audit(&format!("logs {flags}"))),
            ["met", "breached", "met"],
            "{flags}"
        );
    }
    dir.ok("ingest store logs/SNP_2023-03-01_message.csv");
    assert_eq!(dir.ok("ingest store logs").matches("3 events added").count(), 3);
}

#[test]
fn two_venues_never_become_one_book() {
    let dir = Dir::new();
    let file = |publisher: u32, id: u32| {
        format!(
            "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,channel_id,order_id,flags,ts_in_delta,sequence,symbol\n\
             2023-03-01T08:00:00Z,2023-03-01T08:00:00Z,160,{publisher},1,A,B,0.500000000,100,0,{id},130,0,1,SNP\n"
        )
    };
    dir.write("a.csv", file(2, 1)).write("b.csv", file(3, 2)).write("c.csv", file(2, 3));
    dir.ingest("store", "a.csv");
    dir.refused("ingest store b.csv", &["b.csv", "a.csv", "\"SNP\"", "a store of its own"]);
    dir.ingest("store", "c.csv");
}

#[test]
fn an_export_begins_with_the_orders_and_halts_that_are_live() {
    let dir = Dir::new();
    let halt = "2023-03-01T17:50:00,SNP,halt,,,,,,,,\n2023-03-02T10:10:00,SNP,resume,,,,,,,,\n";
    dir.events("a.csv", &(quote(1, "gtc") + &evening(1) + halt + &evening(2)))
        .ingest("store", "a.csv");
    dir.write("early.csv", dir.ok("export store --to 2023-03-01"));
    dir.write("late.csv", dir.ok("export store --from 2023-03-02"));
    assert_eq!(dir.audit("late.csv"), dir.audit("store --from 2023-03-02"));
    assert_eq!(leading(&dir.audit("early.csv late.csv"), 14), leading(&dir.audit("store"), 14));
}

#[test]
fn replace_rebuilds_a_damaged_date_from_all_its_sources() {
    let dir = Dir::new();
    dir.events("a.csv", &(quote(1, "gtc") + &evening(1) + &quiet(2) + &quiet(3)));
    dir.events("b.csv", &day(2).replace("SNP", "EL"));
    let expected = judged(&dir, "a.csv b.csv");
    let damaged = dir.path("store/log/2023-03-02.1.fq");
    let mut bytes = std::fs::read(&damaged).unwrap();
    bytes[40] ^= 1;
    std::fs::write(&damaged, bytes).unwrap();

    dir.refused("verify store", &["--replace rebuilds 2023-03-02 from a.csv, b.csv"]);
    dir.refused("ingest store a.csv --replace", &["from a.csv, b.csv"]);
    std::fs::remove_file(&damaged).unwrap();
    assert!(dir.run("ingest store b.csv").err.contains("is missing"));
    assert!(
        dir.ok("ingest store b.csv a.csv --replace")
            .contains("2023-03-02 was damaged, and has been rebuilt")
    );
    let verified = dir.run("verify store");
    assert!(
        verified.code == Some(0) && verified.err.contains("commit 2 rebuilt it"),
        "{verified:?}"
    );
    assert_eq!(outcomes(&dir.audit("store")), expected);
    dir.ingest("fresh", "a.csv b.csv");
    assert_eq!(dir.ok("export store"), dir.ok("export fresh"));
}

#[test]
fn the_real_arl_day_has_no_doubt() {
    let Some(file) = shared("real/dbn/ARL_mbo.csv") else { return };
    let dir = new_york();
    dir.write(
        "rules.toml",
        String::from_utf8(dir.read("rules.toml")).unwrap().replace("SNP", "ARL"),
    );
    assert_eq!(column(&dir.audit(&file), "doubts"), [""]);
}

#[test]
fn a_vouch_for_one_symbols_file_says_nothing_of_anothers() {
    let dir = Dir::new();
    dir.events("snp.csv", &quote(1, "")).events("tlv.csv", &quote(1, "").replace("SNP", "TLV"));
    dir.ingest("store", "snp.csv");
    dir.ingest("store", "tlv.csv --complete");
    assert_eq!(outcomes(&dir.audit("store")), ["met feed_stops_early"]);
    dir.ingest("store", "snp.csv --complete");
    assert_eq!(outcomes(&dir.audit("store")), ["met"]);
}
