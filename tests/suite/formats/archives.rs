//! Compressed files, zip archives, and kinds of file that are not read.

use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::sessions;
use crate::support::{Dir, HEADER, QUOTE, column, gzip};

pub fn zipped(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    liblzma::encode_all(bytes, 1).unwrap()
}

#[test]
fn bzip2_and_xz_are_read_through_all_their_members_and_a_cut_is_noticed() {
    let dir = Dir::new();
    let (bid, ask) = QUOTE.split_at(QUOTE.find('\n').unwrap() + 1);
    for pack in [bzip2, xz] {
        let whole = [pack(format!("{HEADER}{bid}").as_bytes()), pack(ask.as_bytes())].concat();
        assert_eq!(sessions(&dir.write("t", &whole).audit("t --complete")), ["SNP 100"]);
        dir.write("t", &whole[..whole.len() - 20]);
        dir.refused("audit t --rules rules.toml", &["cut short", "--allow-truncated"]);
        assert_eq!(column(&dir.audit("t --allow-truncated"), "verdict"), ["incomplete"]);
    }
}

#[test]
fn a_zip_archive_is_read_as_a_folder() {
    let dir = Dir::new();
    let first = format!("{HEADER}{QUOTE}");
    let second = gzip(first.replace("03-01", "03-02").as_bytes());
    let members: [(_, &[u8]); 4] = [
        ("../first.csv", first.as_bytes()),
        ("march\\second.csv.gz", &second),
        ("__MACOSX/march/second.csv.gz", b"\0\x05\x16\x07"),
        ("README.txt", b"Orders"),
    ];
    dir.write("logs.zip", zipped(&members)).ingest("store", "logs.zip --complete");
    assert_eq!(sessions(&dir.audit("store")), ["SNP 100", "SNP 100"]);
    let sources = dir.ok("info store --list sources --format csv");
    assert_eq!(column(&sources, "name"), ["logs.zip/first.csv", "logs.zip/march/second.csv.gz"]);
    assert_eq!(sessions(&dir.audit("logs.zip/first.csv --complete")), ["SNP 100"]);

    let before = dir.files("store");
    dir.write("first.csv", &first).ingest("store", "logs.zip first.csv");
    assert_eq!(dir.files("store"), before);
    dir.write("bad.zip", zipped(&[("a.csv", first.replace("sell", "long").as_bytes())]));
    dir.refused("ingest store bad.zip", &["bad.zip/a.csv:3:"]);
}

#[test]
fn a_damaged_or_cut_zip_archive_is_refused() {
    let dir = Dir::new();
    let table = format!("{HEADER}{QUOTE}");
    let whole = zipped(&[("a.csv", table.as_bytes()), ("b.csv", table.as_bytes())]);
    let mut flipped = whole.clone();
    flipped[60] ^= 1;
    let mut twins = whole.clone();
    for at in (0..whole.len()).filter(|&at| whole[at..].starts_with(b"b.csv")) {
        twins[at] = b'a';
    }
    for (bytes, cause) in [
        (&flipped[..], "damaged"),
        (&whole[..whole.len() - 30], "not a whole"),
        (&twins, "two members of one name"),
        (&zipped(&[("README.txt", b"Orders")]), "holds no file to read"),
    ] {
        dir.write("t", bytes).refused("audit t --rules rules.toml --allow-truncated", &[cause]);
    }
}

#[test]
fn a_member_that_is_packed_in_a_way_that_is_not_read_is_not_called_damaged() {
    let dir = Dir::new();
    for (method, name) in [(14, "LZMA"), (95, "xz"), (98, "PPMd"), (18, "a rare method")] {
        let mut zip = zipped(&[("a.csv", HEADER.as_bytes())]);
        let index = zip.windows(4).rposition(|it| it == b"PK\x01\x02").unwrap();
        (zip[8], zip[index + 10]) = (method, method);
        let words = format!("packed with {name}, which is not read");
        dir.write("t", zip).refused("audit t --rules rules.toml", &[&words]);
    }
}

#[test]
fn a_whole_file_of_another_kind_is_called_by_its_kind() {
    let dir = Dir::new();
    let tar = [&[b'a'; 257][..], b"ustar\0", &[0; 249]].concat();
    for (bytes, kind) in [
        (gzip(&tar), "tar archive"),
        (b"7z\xbc\xaf\x27\x1c\0\x04".to_vec(), "7z archive"),
        (b"ARROW1\0\0".to_vec(), "Feather"),
        (b"[{\"timestamp\": 1}]".to_vec(), "JSON"),
        (b"<html><table>".to_vec(), "web page"),
        (zipped(&[("mimetype", b""), ("content.xml", b"")]), "OpenDocument"),
        (zipped(&[("[Content_Types].xml", b""), ("word/document.xml", b"")]), "Word document"),
        (zipped(&[("[Content_Types].xml", b""), ("xl/workbook.bin", b"")]), ".xlsb"),
        (gzip(&zipped(&[("a.csv", b"")])), "zip archive"),
    ] {
        let run = dir.write("t", bytes).run("audit t --rules rules.toml");
        assert!(run.code == Some(2) && run.err.contains(kind), "{kind}: {run:?}");
        assert!(!run.err.contains("not a whole"), "{run:?}");
    }
}
