//! MiFID II order records, as RTS 24 tables and as auth.113 reports.

mod schema;
mod terms;

use std::process::Command;

use fastrand::Rng;

use super::tidy::{self, Step, by_symbol};
use super::{clocks, events};
use crate::support::market::{DAY, HOUR, clock, date, decimal};
use crate::support::{Dir, Run, column, shared};

const MAKER: &str = "MM100000000000000001";
pub const MAKER_ACCOUNT: &str = "MM100000000000000001/LP";
const NUMBERS: [u8; 15] = [9, 15, 17, 19, 20, 21, 24, 32, 10, 37, 38, 39, 1, 8, 49];

/// Each record's fields, in the order of [`NUMBERS`].
fn records(steps: &[Step]) -> impl Iterator<Item = [String; 15]> {
    (1..).zip(by_symbol(steps)).map(|(number, step)| fields(number, &step))
}

pub fn fields(number: u32, Step { row, order, root, taken }: &Step) -> [String; 15] {
    let (utc, mut fields) = (row.time - 2 * HOUR, <[String; 15]>::default());
    fields[..3].clone_from_slice(&[
        format!("{}T{}Z", date(utc / DAY), clock(utc)),
        number.to_string(),
        row.symbol.to_owned(),
    ]);
    let Some((price, left)) = order.price.zip(order.quantity) else {
        fields[14] = row.event.to_owned();
        return fields;
    };
    let event = match row.event {
        "add" => "NEWO",
        "modify" | "reduce" => "REME",
        "fill" if left > 0 => "PARF",
        "fill" => "FILL",
        _ => "CAME",
    };
    let is_maker = order.account.eq_ignore_ascii_case("MM1");
    let member = if is_maker { MAKER.replace("MM1", order.account) } else { MAKER.to_owned() };
    fields[3..14].clone_from_slice(&[
        date(0),
        root.to_string(),
        event.to_owned(),
        decimal(price, 4),
        if order.side == "buy" { "BUYI" } else { "SELL" }.to_owned(),
        if order.gtc { "GTCV" } else { "DAVY" }.to_owned(),
        left.to_string(),
        order.display.unwrap_or(left).min(left).to_string(),
        if row.event == "fill" { taken.to_string() } else { String::new() },
        member,
        is_maker.to_string(),
    ]);
    fields
}

pub fn table(steps: &[Step]) -> String {
    let header = NUMBERS.map(|number| format!("Field {number}"));
    std::iter::once(header).chain(records(steps)).map(|cells| cells.join(",") + "\n").collect()
}

/// `content` within the elements of `path`, or nothing if it is empty.
fn element(path: &str, content: &str) -> String {
    let wrap = |inner: String, name: &str| {
        format!("<{name}>{inner}</{}>", name.split(' ').next().unwrap())
    };
    if content.is_empty() { String::new() } else { path.rsplit('/').fold(content.to_owned(), wrap) }
}

pub fn record(fields: &[String; 15]) -> String {
    let all = |paths: &[(&str, usize)]| {
        paths.iter().map(|&(path, at)| element(path, &fields[at])).collect::<String>()
    };
    let ids = all(&[("OrdrBookId", 2), ("SeqNb", 1), ("TmStmp", 0)])
        + "<TradVn>XBSE</TradVn><FinInstrm><Id>ROSNPPACNOR9</Id></FinInstrm>"
        + &all(&[("OrdrId", 4), ("DtOfRct", 3), ("VldtyPrd/VldtyPrdCd", 8), ("EvtTp/Cd", 5)]);
    let data = all(&[
        ("SubmitgNtty", 12),
        ("LqdtyPrvsnActvty", 13),
        ("OrdrPrics/LmtPric/MntryVal/Amt Ccy=\"RON\"", 6),
    ]) + &element(
        "InstrData",
        &all(&[("BuySellInd", 7), ("RmngQty/Unit", 9), ("DispdQty/Unit", 10)]),
    ) + &all(&[("TxData/TraddQty/Unit", 11)]);
    let parts = element("OrdrIdData", &ids)
        + &all(&[("AuctnData/TradgPhs", 14)])
        + &element("OrdrData", &data);
    element("Ordr", &parts) + "\n"
}

pub fn document(reports: &str) -> String {
    let header = "<RptHdr><RptgNtty><MktIdCd>XBSE</MktIdCd></RptgNtty><RptgPrd><Dt>2023-02-09</Dt></RptgPrd></RptHdr>\n";
    let root = "Document xmlns=\"urn:iso:std:iso:20022:tech:xsd:auth.113.001.01\"/OrdrBookRpt";
    element(root, &format!("{header}{reports}"))
}

pub fn new_report(id: &str, records: &str) -> String {
    element("OrdrRpt/New", &(element("RptId", id) + records))
}

pub fn report(steps: &[Step]) -> String {
    document(&new_report("R1", &records(steps).map(|fields| record(&fields)).collect::<String>()))
}

fn new_order(id: &str) -> String {
    let fields = [
        "2023-03-01T08:00:00Z",
        id,
        "SNP",
        "2023-03-01",
        id,
        "NEWO",
        "0.5",
        "BUYI",
        "DAVY",
        "100",
        "100",
        "",
        MAKER,
        "true",
        "",
    ];
    record(&fields.map(str::to_owned))
}

fn withdrawal() -> String {
    document(
        &(new_report("R1", &new_order("1"))
            + &new_report("R2", &new_order("2"))
            + &element("OrdrRpt/Cxl/RptId", "R1")),
    )
}

#[test]
fn the_reports_that_the_tests_write_are_valid_under_the_schema() {
    let Some(schema) = shared("real/iso20022/auth.113.001.01.xsd") else { return };
    let dir = Dir::new();
    let market = report(&tidy::market(&mut Rng::with_seed(0), true, 1));
    let invalid = market.replace("NEWO", "NEWX");
    for (content, is_valid) in [(market, true), (withdrawal(), true), (invalid, false)] {
        let file = dir.write("r.xml", content).path("r.xml");
        let Some(xmllint) = crate::support::tool(&["xmllint"]) else { return };
        let run = Run::of(
            Command::new(xmllint).args(["--noout", "--nonet", "--schema", &schema]).arg(file),
        );
        assert_eq!(run.code == Some(0), is_valid, "{}", run.err);
    }
}

#[test]
fn a_report_is_found_inside_any_wrapper_and_namespace_and_can_be_withdrawn() {
    let (dir, expected) =
        (Dir::new(), [format!("SNP add 2023-03-01/2 {MAKER_ACCOUNT} buy 0.5 100")]);
    assert_eq!(events(dir.write("r", withdrawal()), "r"), expected);
    assert!(dir.ok("info store").contains("withdrawn_record"));
    let prefixed = withdrawal()
        .replace("xmlns=\"urn:iso", "xmlns:a=\"urn:esma")
        .replace('<', "<a:")
        .replace("<a:/", "</a:");
    dir.write(
        "r",
        format!("<?xml version=\"1.0\"?>\n<BizData><Hdr/><Pyld>{prefixed}</Pyld></BizData>"),
    );
    assert_eq!(events(&dir, "r"), expected);
}

#[test]
fn entities_cuts_and_other_documents_are_refused() {
    let (dir, whole) =
        (Dir::new(), document(&new_report("R", &(new_order("1") + &new_order("2")))));
    let doctype =
        format!("<!DOCTYPE d [<!ENTITY x SYSTEM \"rules.toml\">]>{}", whole.replace("SNP", "&x;"));
    for (content, words) in [
        (&doctype[..], ["r:1:", "DOCTYPE"]),
        (&whole.replace(">0.5<", ">abc<"), ["r:2:", "\"abc\""]),
        (&document(&element("OrdrRpt/Cxl/RptId", "R9")), ["\"R9\"", "not earlier in this file"]),
        ("<invoice><p>hello</p></invoice>", ["\"invoice\"", "no record"]),
        ("<html><p>hello</p></html>", ["a web page", "not read"]),
        (&whole[..whole.len() - 200], ["r:3:", "cut short"]),
    ] {
        dir.write("r", content).refused("audit r --rules rules.toml", &words);
    }
    assert_eq!(events(&dir, "r --allow-truncated").len(), 1);
}

/// A table under the regulation's names. Each row gives its fields from the id on.
fn rows(rows: &[&str]) -> String {
    let header = "Date and Time,Sequence number,Order book code,Date of receipt,Buy-sell indicator,\
        Identification of the entity which submitted the order,Client identification code,Order identification code,\
        21,Limit price,Remaining quantity including hidden,Order status,Order restriction,Validity period,Trading phases\n";
    let line = |(n, row): (u32, &&str)| {
        format!(
            "2023-03-01 08:00:{n:02},{n},SNP,2023-03-01,BUYI,M,C,{row}{}\n",
            ",".repeat(7 - row.matches(',').count())
        )
    };
    header.to_owned() + &(1..).zip(rows).map(line).collect::<String>()
}

#[test]
fn only_an_active_firm_order_of_the_continuous_phase_rests() {
    let dir = Dir::new();
    dir.write(
        "t",
        rows(&[
            "1,NEWO,0.5,100,INAC",
            "2,NEWO,0.5,100,INDI",
            "3,NEWO,0.5,100,ACTI,VFAR",
            "4,NEWO,0.5,100,ACTI,,IOCV",
            "5,NEWO,,100,ACTI",
            "1,TRIG,0.5,100,ACTI",
            "1,REMO,0.4,0,ACTI",
            "1,REMA,0.6,100,ACTI",
            "1,CHMO,0.6,100,SUSP",
            "1,CHME,0.6,100,ACTI",
            "1,TRIG,0.6,100,INAC",
            "1,EXPI,0.6,0",
        ]),
    );
    let found: Vec<_> = events(&dir, "t").iter().map(|it| it.replace("2023-03-01/", "")).collect();
    assert_eq!(
        found,
        [
            "SNP add 1 M buy 0.5 100",
            "SNP modify 1 M 0.6 100",
            "SNP cancel 1 M",
            "SNP add 1 M buy 0.6 100",
            "SNP cancel 1 M"
        ]
    );
    assert_eq!(clocks(&dir)[0], "10:00:06.000000000");
}

#[test]
fn a_rejection_ends_an_order_as_it_is_entered_and_later_raises_a_doubt() {
    let dir = Dir::new();
    dir.write("map", "account = \"MM1\"");
    let doubts = |table: &str| {
        let audit = dir.write("t", table).audit("t --mapping map --complete");
        column(&audit, "doubts").concat()
    };
    let [new, rejected] = ["1,NEWO,0.5,100", "1,REMO,0.5,100"];
    assert_eq!(doubts(&rows(&[new, rejected])), "unread_messages");
    assert_eq!(doubts(&rows(&[new, rejected, "1,CAME,0.5,0"])), "");
    assert_eq!(doubts(&rows(&[new, rejected]).replace("08:00:02", "08:00:01")), "");
    assert_eq!(
        events(&dir, "t"),
        ["SNP add 2023-03-01/1 M buy 0.5 100", "SNP cancel 2023-03-01/1 M"]
    );
}

#[test]
fn sequence_numbers_break_ties_and_an_id_is_unique_only_with_its_date() {
    let dir = Dir::new();
    let table = rows(&["1,CAME,0.5,0", "1,NEWO,0.5,100", "1,NEWO,0.4,100"]);
    dir.write(
        "t",
        table
            .replace("08:00:01,1", "08:00:02,3")
            .replace("03,3,SNP,2023-03-01", "03,4,SNP,2023-02-28"),
    );
    assert_eq!(
        events(&dir, "t"),
        [
            "SNP add 2023-03-01/1 M buy 0.5 100",
            "SNP cancel 2023-03-01/1 M",
            "SNP add 2023-02-28/1 M buy 0.4 100"
        ]
    );
}

#[test]
fn a_mapping_names_the_phases_and_can_change_the_account() {
    let dir = Dir::new();
    dir.write("t", rows(&[",,,,,,,Pre-open", "1,NEWO,0.5,100,,,,Continuous", ",,,,,,,Continuous"]));
    dir.refused(
        "audit t --rules rules.toml --skip-bad-rows",
        &["t:2:", "\"Continuous\", \"Pre-open\"", "[phases]"],
    );
    dir.write("m.toml", "account = \"{member}:{client}\"\n[phases]\nPre-open = \"auction\"\ncontinuous = \"open\"\n");
    assert_eq!(
        events(&dir, "t --mapping m.toml"),
        ["SNP auction", "SNP open", "SNP add 2023-03-01/1 M:C buy 0.5 100"]
    );
}
