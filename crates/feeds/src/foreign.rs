//! Kinds of file that are not read, so that a whole one is never called broken.

/// Each kind's mark, the offset of that mark, and what to tell its user.
const KINDS: [(&[u8], usize, &str); 21] = [
    (
        b"\xd0\xcf\x11\xe0",
        0,
        "this is an .xls workbook, or one with a password: save it as .xlsx or CSV",
    ),
    (b"%PDF", 0, "this is a PDF, not an order log; `rules import` reads parameter sheets"),
    (b"7z\xbc\xaf\x27\x1c", 0, "this is a 7z archive, which is not read: unpack it"),
    (b"Rar!\x1a\x07", 0, "this is a RAR archive, which is not read: unpack it"),
    (b"ustar\0", 257, TAR),
    (b"ustar  \0", 257, TAR),
    (b"PK\x07\x08", 0, "this is a part of a split zip archive, which is not read: unpack it"),
    (b"\x04\x22\x4d\x18", 0, "this is an lz4 stream, which is not read: unpack it"),
    (b"LZIP\x01", 0, "this is an lzip stream, which is not read: unpack it"),
    (b"\x1f\x9d", 0, "this is a .Z stream, which is not read: unpack it"),
    (b"\xff\x06\0\0sNaPpY", 0, "this is a Snappy stream, which is not read: unpack it"),
    (b"PARE", 0, "this is an encrypted Parquet file, which is not read: write it with no key"),
    (b"ARROW1\0", 0, "this is an Arrow or Feather file, which is not read: write it as Parquet"),
    (b"ORC\n", 0, "this is an ORC file, which is not read: write it as Parquet"),
    (b"Obj\x01", 0, "this is an Avro file, which is not read: write it as Parquet"),
    (b"\x89HDF\r\n", 0, "this is an HDF5 file, which is not read: write it as Parquet"),
    (
        b"SQLite format 3\0",
        0,
        "this is an SQLite database, which is not read: export a table as CSV",
    ),
    (b"\xd4\xc3\xb2\xa1", 0, CAPTURE),
    (b"\x4d\x3c\xb2\xa1", 0, CAPTURE),
    (b"\x0a\x0d\x0d\x0a", 0, CAPTURE),
    (b"{\\rtf", 0, "this is an RTF document, not an order log"),
];
const TAR: &str = "this is a tar archive, which is not read: unpack it, or pack it as zip";
const CAPTURE: &str = "this is a packet capture, which is not read: extract its messages";

/// What to say of a file that begins so, if it is of a kind that is not read.
pub(crate) fn kind_of(start: &[u8]) -> Option<&'static str> {
    let has_mark = |&(mark, at, _): &(&[u8], usize, &str)| {
        // A table may begin with these four letters, and holds no zero byte.
        let is_ambiguous = mark == b"PARE" || mark == b"ORC\n";
        start.get(at..).is_some_and(|rest| rest.starts_with(mark))
            && (!is_ambiguous || start.contains(&0))
    };
    KINDS.into_iter().find(has_mark).map(|(_, _, words)| words).or_else(|| markup(start))
}

/// Web pages and old XML workbooks, which are often saved under the name of a spreadsheet.
fn markup(start: &[u8]) -> Option<&'static str> {
    let opening = start.trim_ascii_start();
    let opening = opening[..opening.len().min(512)].to_ascii_lowercase();
    let is_page =
        [&b"<!doctype html"[..], b"<html", b"<table"].iter().any(|it| opening.starts_with(it));
    let mentions = |text: &[u8]| memchr::memmem::find(&opening, text).is_some();
    if is_page {
        Some(
            "this is a web page, which is not read: open it in a spreadsheet, and save it as .xlsx or CSV",
        )
    } else if opening.starts_with(b"<") && mentions(b"office:spreadsheet") {
        Some("this is an XML spreadsheet, which is not read: save it as .xlsx or CSV")
    } else {
        None
    }
}

pub(crate) fn is_json(start: &[u8]) -> bool {
    let mut marks = start.iter().filter(|byte| !byte.is_ascii_whitespace());
    matches!([marks.next(), marks.next()], [Some(b'{'), Some(b'"')] | [Some(b'['), Some(b'{')])
}

/// What a zip file is, by the names of its members.
pub(crate) enum Package {
    Workbook,
    /// A document that is not read, with what to tell its user.
    Foreign(&'static str),
    /// An archive of files.
    Archive,
}

impl Package {
    pub(crate) fn of(has: impl Fn(&str) -> bool) -> Self {
        Self::Foreign(if has("xl/workbook.bin") {
            "this is an .xlsb workbook, which is not read: save it as .xlsx or CSV"
        } else if has("word/document.xml") {
            "this is a Word document, not an order log; `rules import` reads parameter sheets"
        } else if has("ppt/presentation.xml") {
            "this is a presentation, not an order log"
        } else if has("mimetype") && has("content.xml") {
            "this is an OpenDocument file, which is not read: save it as .xlsx or CSV"
        } else if has("Index/Document.iwa") {
            "this is a Numbers or Pages document, which is not read: export it as .xlsx or CSV"
        } else if has("[Content_Types].xml") || has("xl/workbook.xml") {
            return Self::Workbook;
        } else {
            return Self::Archive;
        })
    }
}
