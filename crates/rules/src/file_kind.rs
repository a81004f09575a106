//! What kind of file some bytes are, so that one of another kind is never called broken.

use firmquote_model::encoding;

/// The kind of a file that was given as a rulebook, a sheet or a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// Text, in any encoding.
    Text,
    /// A PDF.
    Pdf,
    /// A Word document.
    Docx,
    /// An Excel workbook.
    Xlsx,
    /// A kind that is not read, in words that follow "this is".
    Other(&'static str),
}

const SIGNATURES: &[(&[u8], &str)] = &[
    (b"\xd0\xcf\x11\xe0", "a .doc or .xls file, or an Office file with a password"),
    (b"{\\rtf", "an RTF document"),
    (b"%!PS", "a PostScript file"),
    (b"\x89PNG", "a PNG image"),
    (b"\xff\xd8\xff", "a JPEG image"),
    (b"GIF8", "a GIF image"),
    (b"II*\0", "a TIFF image"),
    (b"MM\0*", "a TIFF image"),
    (b"\x1f\x8b", "a gzip archive"),
    (b"\x28\xb5\x2f\xfd", "a zstd archive"),
    (b"7z\xbc\xaf", "a 7-Zip archive"),
    (b"Rar!", "a RAR archive"),
    (b"PAR1", "a Parquet file"),
    (b"SQLite format", "an SQLite database"),
];

/// A zip archive holds the names of its members as they are, even if it is cut short.
const MEMBERS: &[(&str, FileKind)] = &[
    ("opendocument.text", FileKind::Other("an OpenDocument text (.odt)")),
    ("opendocument.spreadsheet", FileKind::Other("an OpenDocument spreadsheet (.ods)")),
    ("ppt/presentation", FileKind::Other("a PowerPoint presentation")),
    ("word/document", FileKind::Docx),
    ("xl/workbook.bin", FileKind::Other("a binary workbook (.xlsb)")),
    ("xl/work", FileKind::Xlsx),
];

impl FileKind {
    /// Goes by content, and not by name.
    pub fn of(bytes: &[u8]) -> Self {
        let start = &bytes[..bytes.len().min(1024)];
        if let Some((_, words)) = SIGNATURES.iter().find(|(mark, _)| start.starts_with(mark)) {
            return Self::Other(words);
        }
        if start.starts_with(b"PK\x03\x04") {
            let member = MEMBERS.iter().find(|(name, _)| holds(bytes, name));
            return member.map_or(Self::Other("a zip archive"), |&(_, kind)| kind);
        }
        if start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(start).trim_ascii().starts_with(b"%PDF") {
            return Self::Pdf;
        }
        let is_binary = encoding::marked(start).is_none() && start.contains(&0);
        if is_binary { Self::Other("a binary file") } else { Self::Text }
    }

    /// The words that follow "this is".
    pub fn words(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Pdf => "a PDF",
            Self::Docx => "a Word document",
            Self::Xlsx => "an Excel workbook",
            Self::Other(words) => words,
        }
    }
}

fn holds(bytes: &[u8], name: &str) -> bool {
    bytes.windows(name.len()).any(|window| window == name.as_bytes())
}
