//! `rules import` and `rules check`.

mod check;
mod documents;
mod printed;
mod tables;
mod wording;

use crate::support::{Dir, leading, shared};

const FIRM: &str = "WOOD & COMPANY FINANCIAL SERVICES";

/// The published sheets, and their terms in the order of a rulebook.
const NAMES: [&str; 5] = ["snp-2022-07-21.ro", "snp.en", "el-2021-10-05.en", "snn.en", "imp.ro"];
const PUBLISHED: [&str; 5] = [
    "EL,2021-10-05,,15000,1.5,90",
    "IMP,,,100000,5,85",
    "SNN,,,7500,2,90",
    "SNP,,,1000000,1,90",
    "SNP,2022-07-21,,500000,1,90",
];

/// The warnings of an import that succeeds.
#[track_caller]
fn warnings(dir: &Dir, sheets: &str) -> Vec<String> {
    let run = dir.run(&format!("rules import {sheets} --account MM1"));
    assert_eq!(run.code, Some(0), "{}", run.err);
    run.err.lines().filter_map(|line| line.strip_prefix("warning: ")).map(String::from).collect()
}

/// One list of the rulebook that `rules import` makes from these arguments, as rows of CSV.
#[track_caller]
fn listed(dir: &Dir, arguments: &str, list: &str) -> Vec<String> {
    dir.write("new.toml", dir.ok(&format!("rules import {arguments}")));
    let listed = dir.ok(&format!("rules check new.toml --list {list} --format csv"));
    listed.lines().skip(1).map(String::from).collect()
}

/// The obligations that sheets give, as `rules check` lists them, without the firm and account.
#[track_caller]
fn imported(dir: &Dir, sheets: &str) -> Vec<String> {
    dir.write("new.toml", dir.ok(&format!("rules import {sheets} --account MM1")));
    let listed = leading(&dir.ok("rules check new.toml --format csv"), 8);
    listed.lines().skip(1).map(|line| line.replace(&format!("{FIRM},MM1,"), "")).collect()
}

#[test]
fn the_five_published_sheets_give_the_published_terms() {
    let Some(folder) = shared("sheets") else { return };
    let sheets = NAMES.map(|name| format!("{folder}/{name}.txt")).join(" ");
    assert_eq!(imported(&Dir::new(), &sheets), PUBLISHED);
    assert_eq!(warnings(&Dir::new(), &sheets), [""; 0]);
}

#[test]
fn the_published_sheets_read_with_other_figures_dates_and_symbols() {
    let Some(folder) = shared("sheets") else { return };
    let dir = Dir::new();
    for (name, changes, expected) in [
        (
            "snp-2022-07-21.ro",
            "SNP>H2O|21.07.2022>03.04.2025|500.000>1.250.000|1%>0,75%|90%>87,5%",
            "H2O,2025-04-03,,1250000,0.75,87.5",
        ),
        ("snp.en", "SNP>TLV|1,000,000>750|1%>2.25%|90%>100%", "TLV,,,750,2.25,100"),
        (
            "el-2021-10-05.en",
            ": EL>: M|EL\t>M\t|October 5, 2021>May 31, 2024|15,000>2,500|1.5%>10%",
            "M,2024-05-31,,2500,10,90",
        ),
        ("snn.en", "SNN>BRD|7,500>12,000,000|2%>95%|90%>5%", "BRD,,,12000000,95,5"),
        ("imp.ro", "IMP)>ONE)|IMP\t>ONE\t|100.000>1.500|85%>70%|5%>3,125%", "ONE,,,1500,3.125,70"),
    ] {
        let mut text = std::fs::read_to_string(format!("{folder}/{name}.txt")).unwrap();
        for (from, to) in changes.split('|').map(|change| change.split_once('>').unwrap()) {
            assert!(text.contains(from), "{name}: {from}");
            text = text.replace(from, to);
        }
        assert_eq!(imported(dir.write("sheet", text), "sheet"), [expected]);
    }
}

/// A made-up sheet in the exchange's layout.
const SHEET: &str = "Terms of the activity carried out by Wood and Co. Financial Services\n\
    for the shares issued by Example (symbol: EXA), starting with 2 March 2023\n\
    Financial Instrument Name Value\n\
    EXA shares Minimum volume 2,000 financial instruments\n\
    Maximum spread 1.25%\n\
    Minimum period 80% of the session\n";

/// A one-page PDF of some lines of text.
fn pdf(text: &str) -> Vec<u8> {
    let lines: String = text.lines().map(|line| format!("({line}) Tj T* ")).collect();
    let content = format!("BT /F 10 Tf 14 TL 40 800 Td {lines}ET");
    let objects = [
        "<</Type/Catalog/Pages 2 0 R>>".to_owned(),
        "<</Type/Pages/Kids[3 0 R]/Count 1>>".to_owned(),
        "<</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]/Contents 4 0 R/Resources<</Font<</F 5 0 R>>>>>>".to_owned(),
        format!("<</Length {}>>\nstream\n{content}\nendstream", content.len()),
        "<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding/WinAnsiEncoding>>".to_owned(),
    ];
    let (mut file, mut index) =
        ("%PDF-1.4\n".to_owned(), "xref\n0 6\n0000000000 65535 f \n".to_owned());
    for (number, object) in (1..).zip(objects) {
        index += &format!("{:010} 00000 n \n", file.len());
        file += &format!("{number} 0 obj\n{object}\nendobj\n");
    }
    format!("{file}{index}trailer\n<</Size 6/Root 1 0 R>>\nstartxref\n{}\n%%EOF\n", file.len())
        .into_bytes()
}

#[test]
fn a_pdf_reads_like_its_text_and_what_was_read_is_shown() {
    let dir = Dir::new();
    dir.write("text", SHEET).write("pdf", pdf(SHEET));
    assert_eq!(imported(&dir, "pdf"), ["EXA,2023-03-02,,2000,1.25,80"]);
    assert_eq!(imported(&dir, "text pdf"), imported(&dir, "pdf"));
    let shown = dir.run("rules import pdf --account MM1").err;
    assert!(
        ["EXA", "2023-03-02", "2,000", "1.25", FIRM].iter().all(|it| shown.contains(it)),
        "{shown}"
    );
    dir.write("scan", pdf("")).refused("rules import scan", &["scan", "no text"]);
    dir.write("cut", &pdf(SHEET)[..200]).refused("rules import cut", &["cannot be read"]);
}

#[test]
fn no_figure_and_no_account_is_ever_guessed() {
    let dir = Dir::new();
    for (from, to, words) in [
        ("2,000 ", "", "no minimum volume"),
        ("2,000", "2,00", "whole number"),
        ("1.25%", "", "no maximum spread"),
        ("80% of", "most of", "no minimum presence"),
        ("1.25%", "1.25% or 2%", "more than one"),
        ("2 March 2023", "02/03/2023", "start date"),
        ("2 March 2023", "2 March 2023 or 1 May 2024", "second date"),
        ("EXA shares", "EXB shares", "\"EXB\""),
    ] {
        dir.write("sheet", SHEET.replace(from, to))
            .refused("rules import sheet", &["sheet", words]);
    }
    dir.write("sheet", SHEET).write("other", SHEET.replace("80%", "85%"));
    dir.refused("rules import sheet other", &["same symbol and start"]);
    dir.write("new.toml", dir.ok("rules import sheet"))
        .refused("rules check new.toml", &["placeholder"]);
}
