//! Sheets as Word files and web pages, and files of kinds that are not read.

use std::io::{Cursor, Write};

use zip::write::{SimpleFileOptions, ZipWriter};

use super::{SHEET, imported, warnings};
use crate::support::{Dir, HEADER, gzip};

const TERMS: [&str; 1] = ["EXA,2023-03-02,,2000,1.25,80"];

fn archive(members: &[(&str, &str)]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        writer.start_file(*name, SimpleFileOptions::default()).unwrap();
        writer.write_all(content.as_bytes()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn run(format: &str, text: &str) -> String {
    format!("<w:r><w:rPr>{format}</w:rPr><w:t>{text}</w:t></w:r>")
}

/// Word cuts runs anywhere, keeps what was deleted, and holds the header in a part of its own.
fn docx() -> Vec<u8> {
    let row = |label: &str, value: String| {
        format!(
            "<w:tr><w:tc><w:p>{}</w:p></w:tc><w:tc><w:p>{value}</w:p></w:tc></w:tr>",
            run("", label)
        )
    };
    let title = SHEET.lines().take(2).map(|line| format!("<w:p>{}</w:p>", run("", line)));
    let title = title.collect::<String>().replace(" and ", " &amp; ");
    let footnote = run("<w:vertAlign w:val=\"superscript\"/>", "1");
    let deleted = "<w:del><w:r><w:delText>3%</w:delText></w:r></w:del>";
    let rows = [
        row("Minimum volume", run("", "20") + &run("<w:b/>", "00") + &footnote),
        row("Maximum spread", format!("{deleted}<w:ins>{}</w:ins>", run("", "1.25%"))),
        row("Minimum presence", run("<w:strike/>", "70%") + &run("<w:strike w:val=\"0\"/>", "80%")),
    ];
    let body = format!(
        "<w:document><w:body>{title}<w:tbl>{}</w:tbl></w:body></w:document>",
        rows.concat()
    );
    let header = format!("<w:hdr><w:p>{}</w:p></w:hdr>", run("", "Form valid from 01.01.2020"));
    archive(&[("word/header1.xml", &header), ("word/document.xml", &body)])
}

#[test]
fn a_word_file_reads_as_it_shows() {
    let dir = Dir::new();
    assert_eq!(imported(dir.write("sheet", docx()), "sheet"), TERMS);
    let shown = warnings(&dir, "sheet").concat();
    assert!(["\"3%\"", "\"70%\"", "01.01.2020"].iter().all(|it| shown.contains(it)), "{shown}");
    dir.write("cut", &docx()[..400]).refused("rules import cut", &["Word document cannot be read"]);
}

#[test]
fn a_web_page_reads_as_it_shows() {
    let rows = SHEET.replace('\n', "</td></tr><tr><td class=\"c1\">").replace("1.25%", "1.25&#37;");
    let page =
        format!("<head><style>td {{ width: 50% }}</style></head><table><tr><td>{rows}</table>");
    let dir = Dir::new();
    assert_eq!(imported(dir.write("sheet", page), "sheet"), TERMS);
    assert_eq!(warnings(&dir, "sheet"), [""; 0]);
}

#[test]
fn a_file_of_another_kind_is_called_that() {
    let dir = Dir::new();
    for (content, kind) in [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1".to_vec(), "a .doc or .xls file"),
        (format!("{{\\rtf1 {SHEET}}}").into_bytes(), "an RTF document"),
        (b"\x89PNG\r\n\x1a\n".to_vec(), "a PNG image"),
        (gzip(SHEET.as_bytes()), "a gzip archive"),
        (archive(&[("sheet.txt", SHEET)]), "a zip archive"),
        (archive(&[("ppt/presentation.xml", "")]), "a PowerPoint presentation"),
        (vec![1, 0, 0, 200, 7], "a binary file"),
    ] {
        dir.write("file", content).refused("rules import file", &[kind, "which is not read"]);
        dir.refused("rules check file", &[kind, "a rulebook is TOML"]);
    }
    dir.write("file", docx()).refused("rules check file", &["a Word document", "rules import"]);
    dir.write("file", HEADER).refused("rules import file", &["neither a parameter sheet nor"]);
    dir.write("file", "").refused("rules import file", &["empty"]);
    dir.refused("rules import rules.toml", &["a rulebook already"]);
}
