//! Folders of Parquet files as Spark and Hive write them: `date=2023-03-01/part-0.parquet`.

use std::path::Path;

use firmquote_model::Fingerprint;

/// How Hive writes a null in a folder's name.
const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

/// The column and the value that each folder above a file names, from the outermost.
pub fn partitions_of(path: &Path) -> Vec<(String, String)> {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let partition = |folder: &Path| {
        let (column, value) = folder.file_name()?.to_str()?.split_once('=')?;
        Some((unescaped(column), if value == NULL { String::new() } else { unescaped(value) }))
    };
    let mut partitions: Vec<_> = path.ancestors().skip(1).map_while(partition).collect();
    partitions.reverse();
    partitions
}

/// Undoes escapes such as `%2F`.
fn unescaped(text: &str) -> String {
    let mut bytes = Vec::new();
    let mut rest = text.as_bytes();
    while let [byte, after @ ..] = rest {
        let code =
            after.get(..2).filter(|code| *byte == b'%' && code.iter().all(u8::is_ascii_hexdigit));
        let escaped = code.and_then(|code| u8::from_str_radix(str::from_utf8(code).ok()?, 16).ok());
        bytes.push(escaped.unwrap_or(*byte));
        rest = if escaped.is_some() { &after[2..] } else { after };
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// Makes the partitions part of a file's content, since the same bytes may stand under two symbols.
pub(crate) fn in_fingerprint(
    partitions: &[(String, String)],
    mut fingerprint: Fingerprint,
) -> Fingerprint {
    if !partitions.is_empty() {
        let whole = (fingerprint.content.hash, partitions);
        let bytes = postcard::to_stdvec(&whole).expect("memory takes any value");
        fingerprint.content.hash = blake3::hash(&bytes).into();
        fingerprint.prefixes.clear();
    }
    fingerprint
}
