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
