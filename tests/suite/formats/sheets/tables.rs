//! Obligations and waivers as CSV and xlsx.

use firmquote::{Import, Listing, Rulebook};
use rust_xlsxwriter::{Format, Formula, Workbook, Worksheet};

use super::{SHEET, listed};
use crate::support::{Dir, RULES};

const TABLE: &str = "participant,accounts,symbol,from,min_volume,max_spread,min_presence,max_gap\n\
    Braşov,007 MM2,SNP,2023-03-21,500000,1.5%,90%,\n\
    Braşov,MM3,EL,2023-04-03,7500,0.7%,87.5%,5m\n";

const TERMS: [&str; 2] = [
    "SNP,Braşov,007;MM2,2023-03-21,,500000,1.5,90,",
    "EL,Braşov,MM3,2023-04-03,,7500,0.7,87.5,max_gap=300s",
];

#[test]
fn a_csv_reads_alike_however_it_was_saved() {
    let romanian = "sep=;\r\nTermeni;;\r\n\r\n\
        Participant;Account;Symbol;From;Min volume;Max spread (%);MIN_PRESENCE;max_gap;\r\n\
        Braşov;\"007; MM2\";SNP;21.03.2023;500.000;1,5;90 %;-;\r\n;;;\r\n\
        Braşov ;MM3;EL;03.04.2023 00:00;7.500;0,7;87,5%;00:05:00;\r\n";
    let american = TABLE
        .replace("2023-03-21", "3/21/2023")
        .replace("2023-04-03", "4/3/2023")
        .replace("500000", "\"500,000\"");
    let utf16 = TABLE.replace(',', "\t").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let dir = Dir::new();
    for content in [
        TABLE.into(),
        format!("\u{feff}{TABLE}").into_bytes(),
        utf16,
        encoding_rs::WINDOWS_1250.encode(romanian).0.into_owned(),
        american.into_bytes(),
        TABLE.replace("500000", "5e+05").replace("7500", "7.500E+03").into_bytes(),
    ] {
        assert_eq!(listed(dir.write("t", content), "t", "obligations"), TERMS);
    }
}

#[test]
fn a_cell_that_reads_two_ways_is_refused_until_something_settles_it() {
    let dir = Dir::new();
    dir.write(
        "t",
        "participant;symbol;from;min_volume;max_spread;min_presence\nA;B;03/04/2023;500.000;1%;90%",
    );
    dir.refused(
        "rules import t",
        &["t:2: column C: from", "--date-order", "t:2: column D", "--decimal"],
    );
    assert_eq!(
        listed(&dir, "t --account M --decimal comma --date-order dmy", "obligations"),
        ["B,A,M,2023-04-03,,500000,1,90,"]
    );
}

#[test]
fn each_fault_of_a_table_is_named_with_its_row_and_column() {
    let dir = Dir::new();
    for (from, to, words) in [
        ("1.5%", "0.015", "t:2: column F: max_spread is \"0.015\": expected a percentage with"),
        ("87.5%", "187.5%", "t:3: column G: min_presence"),
        ("500000", "500.000", "t:2: column E: min_volume"),
        ("500000", "5E+05", "t:2: column E: min_volume"),
        ("500000", "", "t:2: [[obligation]] needs min_volume"),
        ("0.7%", "0,7%", "t:3: column I: \"5m\" is under no heading"),
        ("5m", "NaN", "t:3: column H: max_gap"),
        ("MM3", "#REF!", "t:3: column B: accounts"),
        ("5m", "5", "t:3: column H: max_gap"),
        ("2023-04-03", "45019", "t:3: column D: from"),
        ("2023-04-03", "2023-04-03 12:00", "t:3: column D: from"),
        ("MM3", "1.23E+11", "t:3: column B: accounts"),
        ("max_gap", "max_gapp", "t:1: column H: unknown key \"max_gapp\""),
        ("max_gap", "symbol", "t:1: column H: symbol also heads column C"),
        ("90%,", "90%,\"1m", "t:2: a quote is opened"),
        (
            "EL,2023-04-03",
            "SNP,2023-03-21",
            "t:3: the terms of \"Braşov\" in \"SNP\" have the same from as those of t:2",
        ),
    ] {
        dir.write("t", TABLE.replace(from, to)).refused("rules import t", &[words]);
    }
    dir.write("t", TABLE.replace("1.5%", "1.5").replace("5m", "5"));
    dir.refused("rules import t", &["t:2: column F", "t:3: column H"]);
    dir.write("t", TABLE.lines().next().unwrap()).refused("rules import t", &["no row under"]);
}

#[test]
fn what_a_table_holds_and_is_not_used_is_shown() {
    let dir = Dir::new();
    for (table, words) in [
        (format!("Valid from 01.01.2024\n{TABLE}"), "t:1: not used"),
        (format!("Volumes in thousands\n{TABLE}"), "t:1: not used, so each figure"),
        (format!("# Times UTC\n{WAIVERS}"), "t:1: not used, so a time with no offset"),
        (format!("Only while the market is calm\n{TABLE}"), "t:1: not used"),
        (TABLE.replace("max_gap", "Notes"), "column H: \"Notes\" is not read"),
        (TABLE.replace("5m", "n/a"), "t:3: column H: max_gap is \"n/a\", and is left out"),
        (TABLE.replace(",5m\n", ""), "t:3: the last row is short"),
        ("from,until\n2023-03-01 00:00,2023-03-02 00:00\n".to_owned(), "that day is not waived"),
    ] {
        let run = dir.write("t", table).run("rules import t");
        assert!(run.code == Some(0) && run.err.contains(words), "{words}: {}", run.err);
    }
}

#[test]
fn a_presence_that_may_be_a_fraction_is_refused() {
    let dir = Dir::new();
    let table = TABLE.replace("min_presence", "min_presence (%)");
    for cell in ["0.9", "1"] {
        dir.write("t", table.replace("90%", cell));
        dir.refused("rules import t", &["t:2: column G", "may be a fraction"]);
    }
    for (cell, read) in [("0.9%", ",0.9,"), ("0", ",0,"), ("10", ",10,")] {
        let terms = listed(dir.write("t", table.replace("90%", cell)), "t", "obligations");
        assert!(terms[0].ends_with(read), "{terms:?}");
    }
}

const WAIVERS: &str = "participant,symbol,from,until,spread_factor,reason\n\
    ,SNP,01.03.2023 12:00,2023-03-01T10:30:00Z,,\"Fault \"\"A\"\"\n[[waiver]]\"\n\
    ,,2 March 2023,2023-03-02,1.5,\n";

#[test]
fn waivers_join_sheets_or_are_appended_to_a_rulebook() {
    let dir = Dir::new();
    dir.write("w", WAIVERS).write("sheet", SHEET);
    let expected = [
        "*,SNP,2023-03-01T12:00:00.000000000+02:00,2023-03-01T12:30:00.000000000+02:00,,\"Fault \"\"A\"\"",
        "[[waiver]]\",",
        "*,*,2023-03-02T00:00:00.000000000+02:00,2023-03-03T00:00:00.000000000+02:00,1.5,,",
    ];
    assert_eq!(listed(&dir, "w sheet --account MM1", "waivers"), expected);
    dir.write("r.toml", RULES.to_owned() + &dir.ok("rules import w"));
    let appended = dir.ok("rules check r.toml --list waivers --format csv");
    assert_eq!(appended.lines().skip(1).collect::<Vec<_>>(), expected);
}

#[test]
fn a_table_for_another_venue_gets_none_of_bvbs_calendar() {
    let dir = Dir::new();
    dir.write("t", TABLE);
    let read =
        |import: Import| Rulebook::parse("r", import.run().unwrap().into_rows().concat()).unwrap();
    let hours = |rules: &Rulebook| Listing::new(rules).hours().run().unwrap().rows().len();
    let bucharest = read(Import::new([dir.path("t")]));
    let warsaw = read(Import::new([dir.path("t")]).timezone("Europe/Warsaw"));
    assert_eq!((bucharest.rules().zone.name(), hours(&bucharest)), ("Europe/Bucharest", 1));
    assert_eq!((warsaw.rules().zone.name(), hours(&warsaw)), ("Europe/Warsaw", 0));
}

fn format(code: &str) -> Format {
    Format::new().set_num_format(code)
}

/// [`TABLE`] as a person would type it, with a worksheet of waivers, after `change`.
fn workbook(change: impl FnOnce(&mut Worksheet)) -> Vec<u8> {
    let mut book = Workbook::new();
    let terms = book.add_worksheet().set_name("Terms").unwrap();
    terms.merge_range(0, 0, 0, 7, "Our terms", &Format::new()).unwrap();
    terms.write_row(2, 0, TABLE.lines().next().unwrap().split(',')).unwrap();
    terms.merge_range(3, 0, 4, 0, "Braşov", &Format::new()).unwrap();
    terms.write_row(3, 1, ["007;MM2", "SNP"]).unwrap().write_row(4, 1, ["MM3", "EL"]).unwrap();
    for (row, column, number, code) in [
        (3, 3, 45_006.0, "dd.mm.yyyy"),
        (3, 4, 500_000.0, "#,##0"),
        (3, 5, 0.015, "0%"),
        (3, 6, 90.0, "0\"%\""),
        (4, 3, 45_019.0, "mm/dd/yy hh:mm"),
        (4, 5, 0.007, "0.00%"),
        (4, 6, 0.875, "0.0%"),
        (4, 7, 300.0 / 86_400.0, "[h]:mm:ss"),
    ] {
        terms.write_with_format(row, column, number, &format(code)).unwrap();
    }
    terms.write(4, 4, Formula::new("=15*500").set_result("7500")).unwrap();
    change(terms);
    let waivers = book.add_worksheet();
    waivers.write_row(0, 0, ["from", "until"]).unwrap();
    waivers.write_with_format(1, 0, 45_020.5, &format("dd.mm.yyyy hh:mm")).unwrap();
    waivers.write_with_format(1, 1, 45_020.0, &format("dd.mm.yyyy")).unwrap();
    book.save_to_buffer().unwrap()
}

#[test]
fn a_workbook_is_read_by_the_formats_of_its_cells() {
    let dir = Dir::new();
    assert_eq!(listed(dir.write("t", workbook(|_| {})), "t", "obligations"), TERMS);
    assert_eq!(
        listed(&dir, "t", "waivers"),
        ["*,*,2023-04-04T12:00:00.000000000+03:00,2023-04-05T00:00:00.000000000+03:00,,,"]
    );
    let padded = workbook(|it| _ = it.write_with_format(4, 1, 42, &format("00000")).unwrap());
    assert!(listed(dir.write("t", padded), "t", "obligations")[1].contains(",00042,"));
}

#[test]
fn a_cell_of_a_workbook_that_may_not_be_what_it_seems_is_refused() {
    let dir = Dir::new();
    let refused =
        |content: Vec<u8>, words: &[&str]| dir.write("t", content).refused("rules import t", words);
    let with = |column, number: f64, format: Format| {
        workbook(|it| _ = it.write_with_format(3, column, number, &format).unwrap())
    };
    refused(with(5, 0.015, Format::new()), &["t[Terms]:4: column F", "% sign"]);
    refused(with(4, 500.0, format("0%")), &["t[Terms]:4: column E"]);
    refused(with(2, 45_006.0, format("d-mmm")), &["column C", "made it a date"]);
    refused(with(4, 500.0, Format::new().set_font_strikethrough()), &["struck through"]);
    refused(
        workbook(|it| _ = it.write(3, 4, Formula::new("=E5*2")).unwrap()),
        &["column E", "\"=E5*2\""],
    );
    refused(
        workbook(|it| _ = it.merge_range(3, 6, 3, 7, "90%", &Format::new()).unwrap()),
        &["column H", "merged"],
    );
    let whole = workbook(|_| {});
    refused(whole[..whole.len() - 100].to_vec(), &["the workbook cannot be read"]);
}
