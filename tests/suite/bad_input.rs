//! Bad input gets exit code 2 and a message with the place, the value and what was expected.

use crate::support::{Dir, HEADER, QUOTE, RULES, column, gzip};

#[test]
fn a_bad_row_is_named_and_nothing_is_stored() {
    let dir = Dir::new();
    let long = "x".repeat(256);
    for (row, words) in [
        (
            "2023-03-01T11:00:00,SNP,add,C,MM1,buy,abc,5,,,",
            &["price (column 7)", "\"abc\"", "expected a decimal"][..],
        ),
        ("2023-03-01T11:00:00,SNP,add,C,MM1,buy,0.5000000001,5,,,", &["nine decimals"]),
        ("2023-03-01T11:00:00,SNP,add,C,MM1,buy,99999999999,5,,,", &["price", "9,223,372,036"]),
        ("2023-03-01T11:00:00,SNP,add,C,MM1,buy,,5,,,", &["price (column 7) is empty"]),
        ("2023-03-01T11:00:00,SNP,add,C,MM1,buy,0.5,-5,,,", &["quantity", "\"-5\""]),
        ("2023-03-01T11:00:00,SNP,add,C,MM1,buy,0.5,1.5,,,", &["quantity", "whole"]),
        ("2023-03-01T11:00:00,SNP,add,C,MM1,buy,0.5,0,,,", &["quantity", "above zero"]),
        ("2023-03-01T11:00:00,SNP,add,C,MM1,buy,0.5,1000000000000001,,,", &["10^15"]),
        ("2023-03-01T11:00:00,SNP,add,C,MM1,long,0.5,5,,,", &["side", "\"long\"", "buy or sell"]),
        ("2023-03-01T11:00:00,SNP,add,C,MM1,buy,0.5,5,ioc,,", &["tif", "\"ioc\""]),
        ("2023-03-01T11:00:00,SNP,add,,MM1,buy,0.5,5,,,", &["order_id"]),
        ("2023-03-01T11:00:00,SNP,add,1.23457E+11,MM1,buy,0.5,5,,,", &["spreadsheet"]),
        ("2023-03-01T11:00:00,SNP,fill,A,,,,,,,", &["quantity"]),
        ("2023-03-01T11:00:00,SNP,fill,A,,,,1.23457E+11,,,", &["quantity", "whole"]),
        ("44986.5,SNP,cancel,A,,,,,,,", &["serial number"]),
        ("2023-03-01T11:00:00,SNP,explode,A,,,,,,,", &["event", "\"explode\""]),
        ("2023-03-01T11:00:00,*,halt,,,,,,,,", &["symbol", "phases"]),
        ("2023-03-01T11:00:00,,cancel,A,,,,,,,", &["symbol is empty"]),
        (&format!("2023-03-01T11:00:00,{long},cancel,A,,,,,,,"), &["symbol", "255"]),
        (&format!("2023-03-01T11:00:00,SNP,cancel,{long},,,,,,,"), &["order_id", "255"]),
        ("2023-02-30T11:00:00,SNP,cancel,A,,,,,,,", &["timestamp", "2023-02-30"]),
        ("2023-03-26T03:30:00,SNP,cancel,A,,,,,,,", &["daylight saving"]),
        ("2023-10-29T03:30:00,SNP,cancel,A,,,,,,,", &["ambiguous"]),
        ("1970-01-20T10:00:00,SNP,cancel,A,,,,,,,", &["1990"]),
        ("2023-03-01T11:00:00,SNP,cancel,A", &["4 cells", "expected 11"]),
        ("2023-03-01T11:00:00,SNP,add,C,MM1,buy,0,5,5,,,,7", &["13 cells"]),
        ("2023-03-01T11:00:00,SNP,cancel,\"A,,,,,,,", &["quote"]),
        (&"y".repeat(3 << 20), &["1 MiB"]),
    ] {
        dir.events("e.csv", &format!("{QUOTE}{row}\n{}", QUOTE.replace("03-01", "03-02")));
        dir.refused(
            "ingest store e.csv --timezone Europe/Bucharest",
            &[&["e.csv:4:"], words].concat(),
        );
        assert!(!dir.path("store").exists());
        let skipped = dir.audit("e.csv --skip-bad-rows");
        assert_eq!(column(&skipped, "verdict"), ["met", "met"], "{words:?}");
    }
}

#[test]
fn a_skipped_row_casts_doubt_on_the_dates_that_it_may_belong_to() {
    let dir = Dir::new();
    let day =
        |day: &str| QUOTE.replace("03-01", day) + &format!("2023-{day}T17:45:00,*,close,,,,,,,,\n");
    for (bad, expected) in [
        ("junk", ["skipped_rows", "skipped_rows", ""]),
        ("2023-03-02T09:00:00,SNP,junk,,,,,,,,", ["", "skipped_rows", ""]),
    ] {
        dir.events("e.csv", &format!("{}{bad}\n{}{}", day("03-01"), day("03-02"), day("03-03")));
        assert_eq!(column(&dir.audit("e.csv --skip-bad-rows"), "doubts"), expected);
    }
}

#[test]
fn a_file_with_no_events_says_what_it_held() {
    let dir = Dir::new();
    for (content, words) in [
        (&b""[..], "empty"),
        (HEADER.as_bytes(), "a header"),
        (b"hello\n", "\"hello\""),
        (b"\x7fELF\0\0\0", "--input-format"),
        (b"timestamp,symbol,event,side\n", "order_id, price, quantity"),
        (b"timestamp,symbol,event\n2023-03-01T10:00:00,SNP,add\n", "no side, price or quantity"),
        (b"timestamp,symbol,event,order_id,side,price,price,quantity\n", "could both be price"),
    ] {
        dir.write("e", content).refused("audit e --rules rules.toml", &["error: e", words]);
    }
    dir.refused("audit absent.csv --rules rules.toml", &["absent.csv"]);
}

#[test]
fn a_cut_file_is_refused_or_leaves_unfinished_sessions_incomplete() {
    let dir = Dir::new();
    let fills: String = (0..3_000)
        .map(|n| format!("2023-03-02T11:{:02}:{:02},SNP,fill,A,,,,0,,,\n", n / 60, n % 60))
        .collect();
    let text = format!("{HEADER}{QUOTE}{}{fills}", QUOTE.replace("03-01", "03-02"));
    let (gzip, zstd) =
        (gzip(text.as_bytes()), zstd::encode_all(text.repeat(2).as_bytes(), 1).unwrap());
    for cut in
        [&text.as_bytes()[..text.len() - 9], &gzip[..gzip.len() * 2 / 3], &gzip[..gzip.len() - 3]]
    {
        dir.write("cut", cut).refused(
            "audit cut --rules rules.toml --skip-bad-rows",
            &["cut:", "cut short", "--allow-truncated"],
        );
        let audit = dir.audit("cut --allow-truncated");
        assert_eq!(column(&audit, "verdict"), ["met", "incomplete"]);
        assert!(
            (3_600e9..6_600e9).contains(&column(&audit, "eligible_ns")[1].parse::<f64>().unwrap())
        );
    }
    dir.write("cut", &zstd[..zstd.len() - 5])
        .refused("audit cut --rules rules.toml", &["cut short"]);
    let mut flipped = gzip.clone();
    flipped[gzip.len() - 6] ^= 1;
    dir.write("bad", flipped)
        .refused("audit bad --rules rules.toml --allow-truncated", &["damaged"]);
}

#[test]
fn a_wrong_request_says_what_would_be_right() {
    let dir = Dir::new();
    dir.events("e.csv", QUOTE).refused("ingest store e.csv", &["--timezone"]);
    dir.refused("ingest store e.csv --timezone Mars/Olympus", &["Europe/Bucharest"]);
    dir.refused("ingest . e.csv --timezone UTC", &["not a store"]);
    dir.ingest("store", "e.csv");
    dir.refused("ingest store e.csv --timezone UTC", &["Europe/Bucharest, not UTC"]);
    dir.write("utc.toml", RULES.replace("Europe/Bucharest", "UTC"));
    dir.refused("audit store --rules utc.toml", &["utc.toml:1:", "Europe/Bucharest"]);
    dir.refused(
        "audit store --rules rules.toml --from 2023-03-02 --to 2023-03-01",
        &["later than"],
    );
    dir.refused("audit store --rules rules.toml --threads 0", &["--threads"]);
    dir.refused("audit store e.csv --rules rules.toml", &["this is a store"]);
    dir.refused("book store --symbol SNP --at noon", &["\"noon\""]);
    dir.refused("info nowhere", &["does not exist"]);
    dir.refused("rules check e.csv", &["e.csv:1:", "TOML"]);
}
