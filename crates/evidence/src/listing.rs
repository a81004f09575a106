//! Listing what a folder holds.

use std::path::Path;
use std::{fs, io};

/// The files under a folder, by their paths within it, sorted.
pub(crate) fn files(folder: &Path) -> io::Result<Vec<String>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.file_type()?.is_dir() {
            found.extend(files(&entry.path())?.iter().map(|within| format!("{name}/{within}")));
        } else {
            found.push(name);
        }
    }
    found.sort_unstable();
    Ok(found)
}

/// Whether a file manager, an archiver or a spreadsheet leaves a file of this name beside others.
pub(crate) fn is_litter(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path);
    [".DS_Store", "Thumbs.db", "desktop.ini", ".directory"]
        .iter()
        .any(|it| name.eq_ignore_ascii_case(it))
        || ["._", "~$", ".~lock."].iter().any(|start| name.starts_with(start))
        || name.ends_with(":Zone.Identifier")
}
