//! Delimited text as people save it, and mappings.

use super::events;
use crate::support::{Dir, RULES};

const CLEAN: &str = "timestamp,symbol,event,order_id,account,side,price,quantity\n\
    2023-03-14 09:50:00,SNP,add,B1,Ştefănescu,buy,0.5,500000\n\
    2023-03-14 09:51:00,SNP,add,A1,Ştefănescu,sell,1234.505,1000000\n\
    2023-03-14 11:00:00,SNP,fill,B1,,,0.5,1000\n\
    2023-03-14 12:00:00,SNP,cancel,A1,,,,\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect()
}

fn changed(text: &str, changes: &[(&str, &str)]) -> String {
    changes.iter().fold(text.to_owned(), |text, (from, to)| {
        assert!(text.contains(from), "{from}");
        text.replace(from, to)
    })
}

#[test]
fn an_ordinary_file_gives_the_events_of_a_clean_one() {
    let (header, body) = CLEAN.split_once('\n').unwrap();
    let with = |changes: &[(&str, &str)]| changed(CLEAN, changes).into_bytes();
    let times = |base: &str, unit: &str| {
        let seconds = [("09:50", "0200"), ("09:51", "0260"), ("11:00", "4400"), ("12:00", "8000")];
        let each = seconds
            .map(|(clock, rest)| (format!("2023-03-14 {clock}:00"), format!("{base}{rest}{unit}")));
        with(&each.each_ref().map(|(from, to)| (from.as_str(), to.as_str())))
    };
    let newest_first: Vec<_> = body.lines().rev().collect();
    let variants = [
        ("byte-order mark", format!("\u{feff}{CLEAN}").into_bytes()),
        ("UTF-16", utf16(&CLEAN.replace(',', "\t"), u16::to_le_bytes)),
        ("UTF-16, big-endian", utf16(CLEAN, u16::to_be_bytes)),
        ("Windows-1250", encoding_rs::WINDOWS_1250.encode(CLEAN).0.into_owned()),
        ("CRLF", with(&[("\n", "\r\n")])),
        ("CR", with(&[("\n", "\r")])),
        ("no last line end", CLEAN.trim_end().into()),
        ("bars", with(&[(",", "|")])),
        ("sep line", format!("sep=;\n{}", CLEAN.replace(',', ";")).into_bytes()),
        (
            "decimal commas",
            with(&[(",", ";"), (".", ","), ("1234", "1.234"), ("500000", "500.000")]),
        ),
        ("thousands", with(&[("500000", "\"500,000\""), ("1000000", "\"1,000,000\"")])),
        (
            "exponents",
            with(&[("0.5,", "5.0E-01,"), ("1234.505", "1.234505e3"), ("1000000", "1e+06")]),
        ),
        (
            "titles and empty rows",
            format!("Order log, March\n\n,,,\n{}", CLEAN.replace('\n', "\n\n")).into_bytes(),
        ),
        (
            "joined files",
            with(&[("\n2023-03-14 11", &format!("\n\u{feff}{header}\n2023-03-14 11"))]),
        ),
        (
            "case and padding",
            with(&[("order_id", " Order ID "), ("add", "ADD"), (",buy,", ", Buy ,")]),
        ),
        (
            "synonyms",
            with(&[
                ("timestamp", "time"),
                ("symbol", "ticker"),
                ("quantity", "qty"),
                ("buy", "B"),
                ("sell", "ask"),
                ("add", "new"),
                ("cancel", "delete"),
                ("fill", "trade"),
            ]),
        ),
        ("date apart", with(&[("timestamp", "date,time"), ("14 ", "14,")])),
        ("dotted dates", with(&[("2023-03-14", "14.03.2023")])),
        ("American dates", with(&[("2023-03-14", "03/14/2023")])),
        ("seconds", times("167878", "")),
        ("milliseconds", times("167878", "000")),
        ("microseconds", times("167878", "000000")),
        ("nanoseconds", times("167878", "000000000")),
        ("newest first", format!("{header}\n{}\n", newest_first.join("\n")).into_bytes()),
    ];
    let dir = Dir::new();
    dir.write("clean", CLEAN).ingest("clean-store", "clean");
    for (name, content) in variants {
        events(dir.write("e", content), "e");
        assert_eq!(dir.ok("export store"), dir.ok("export clean-store"), "{name}");
    }
}

#[test]
fn another_code_page_is_named_by_its_flag() {
    let (dir, text) = (Dir::new(), CLEAN.replace("Ştefănescu", "Søren"));
    dir.write("e", encoding_rs::WINDOWS_1252.encode(&text).0);
    assert!(dir.run("audit e --rules rules.toml").err.contains("--encoding"));
    assert!(events(&dir, "e --encoding windows-1252")[0].contains("Søren"));
}

#[test]
fn an_ambiguous_file_names_the_flag_that_settles_it() {
    let dir = Dir::new();
    let header = "timestamp;symbol;event;order_id;side;price;quantity\n";
    dir.write("n", format!("{header}2023-03-14 10:00;SNP;add;1;buy;12;500.000\n"));
    dir.refused(
        "audit n --rules rules.toml --skip-bad-rows",
        &["n:2:", "\"500.000\"", "--decimal"],
    );
    assert_eq!(events(&dir, "n --decimal comma"), ["SNP add 1 buy 12 500000"]);
    assert_eq!(events(&dir, "n --decimal point"), ["SNP add 1 buy 12 500"]);

    let row = "03/04/2023 10:00;SNP;add;1;buy;12;5\n";
    dir.write("d", format!("{header}{row}"));
    dir.refused("audit d --rules rules.toml", &["d:2:", "03/04/2023", "--date-order"]);
    let first_date = |arguments| {
        (events(&dir, arguments), dir.ok("export store")).1.lines().nth(1).unwrap()[..10].to_owned()
    };
    assert_eq!(first_date("d --date-order mdy"), "2023-03-04");
    // A row far beyond the first chunk settles it.
    dir.write("d", format!("{header}{}{}", row.repeat(40_000), row.replace("03/", "13/")));
    assert_eq!(first_date("d"), "2023-04-03");
}

#[test]
fn lines_are_counted_as_an_editor_shows_them() {
    let dir = Dir::new();
    for end in ["\n", "\r\n", "\r"] {
        let text = changed(
            CLEAN,
            &[("\n2023-03-14 11", "\n\n\n2023-03-14 11"), ("cancel", "oops"), ("\n", end)],
        );
        dir.write("e", text).refused("audit e --rules rules.toml", &["e:7:", "\"oops\""]);
    }
}

#[test]
fn a_mapping_names_the_columns_and_values_of_another_layout() {
    let dir = Dir::new();
    dir.write("e", "1678780200;SNP;N;7;C;5050;10\n1678780201;SNP;HB;;;;\n1678780202;SNP;X;7;;;\n");
    dir.refused("audit e --rules rules.toml", &["--mapping"]);
    let mapping = "header = false\nprice_decimals = 4\naccount = \"MM1\"\n[columns]\ntimestamp = 1\nsymbol = 2\n\
        event = 3\norder_id = 4\nside = 5\nprice = 6\nquantity = 7\n[events]\nN = \"add\"\nX = \"cancel\"\n\
        HB = \"ignore\"\n[sides]\nC = \"buy\"\n";
    dir.write("m.toml", mapping);
    assert_eq!(
        events(&dir, "e --mapping m.toml"),
        ["SNP add 7 MM1 buy 0.505 10", "SNP cancel 7 MM1"]
    );
    assert!(dir.ok("info store").contains("ignored_row"));
    for (from, to, words) in [
        ("\"buy\"", "\"long\"", ["m.toml:17:", "buy, sell"]),
        ("price = 6", "prize = 6", ["\"prize\"", "expected one of"]),
        ("quantity = 7", "quantity = 8", ["quantity", "column 8 of 7"]),
    ] {
        dir.write("m.toml", mapping.replace(from, to));
        dir.refused("audit e --rules rules.toml --mapping m.toml", &words);
    }
}

#[test]
fn a_rulebook_from_a_windows_editor_reads_like_a_clean_one() {
    let (dir, text) = (Dir::new(), RULES.replace('\n', "\r\n"));
    let clean = dir.ok("rules check rules.toml --format csv");
    for content in [
        format!("\u{feff}{text}").into_bytes(),
        utf16(&text, u16::to_le_bytes),
        utf16(&text, u16::to_be_bytes),
    ] {
        assert_eq!(dir.write("w.toml", content).ok("rules check w.toml --format csv"), clean);
    }
}

#[test]
fn a_mapping_gives_the_zone_of_times_with_no_offset_and_its_faults_are_named() {
    let dir = Dir::new();
    dir.events(
        "e.csv",
        "20230301-07:50:00,SNP,clear,,,,,,,,\n2023-03-01T10:00:00+02:00,SNP,clear,,,,,,,,\n",
    );
    dir.write("m.toml", "timezone = \"UTC\"").ingest("store", "e.csv --mapping m.toml");
    let export = dir.ok("export store");
    assert!(
        export.contains("T09:50:00.000000000+02:00") && export.contains("T10:00:00."),
        "{export}"
    );
    for (mapping, words) in [
        ("timezone = \"Mars\"", "m.toml:1: timezone is \"Mars\""),
        ("account = \"{clientt}\"", "m.toml:1: account is"),
        ("header = false", "no number under [columns] for timestamp"),
    ] {
        dir.write("m.toml", mapping)
            .refused("ingest other e.csv --mapping m.toml --timezone UTC", &[words]);
    }
}
