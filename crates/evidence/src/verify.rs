//! Checking a folder against its manifest, and against a second run.

use std::collections::BTreeSet;
use std::path::Path;

use firmquote_replay::Progress;
use firmquote_store::Store;

use crate::error::{Result, refused};
use crate::listing::files;
use crate::manifest::{Hashed, MANIFEST, Manifest};
use crate::second_run;

/// What checking a folder found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Verified {
    /// Each file that is not as it should be, and how. With none, the folder holds.
    pub faults: Vec<String>,
    /// How the check differs from the first run.
    pub notes: Vec<String>,
    /// How many files the manifest lists.
    pub files: u64,
    /// How many of them a second run gave again.
    pub reproduced: u64,
    /// The manifest's own hash, which stands for the whole folder.
    pub seal: String,
}

/// Whether `path` is an evidence folder, sound or not.
pub fn is_at(path: &Path) -> bool {
    [MANIFEST, "report.html"].iter().any(|name| path.join(name).is_file())
}

/// Checks each file's hash. Given a store, it also computes the folder again and compares.
pub fn verify(folder: &Path, store: Option<&Store>, progress: &Progress) -> Result<Verified> {
    let manifest = Manifest::read(folder)?;
    let mut found = Verified {
        files: manifest.outputs.len() as u64,
        seal: manifest.seal.clone(),
        ..Verified::default()
    };
    let present: BTreeSet<_> = files(folder)?.into_iter().filter(|name| name != MANIFEST).collect();
    for name in present.iter().chain(manifest.outputs.keys()).collect::<BTreeSet<_>>() {
        let path = folder.join(name);
        let fault = match manifest.outputs.get(name) {
            None => "it is not in the manifest",
            Some(_) if !present.contains(name) => "it is missing",
            Some(listed) if !path.is_file() || *listed != Hashed::of(&path)? => "it has changed",
            Some(_) => continue,
        };
        found.faults.push(refused(&path, fault).to_string());
    }
    if let Some(store) = store.filter(|_| found.faults.is_empty()) {
        let compared = second_run::compare(folder, &manifest, store, progress)?;
        found.faults = compared.faults;
        found.notes = compared.notes;
        found.reproduced = compared.files;
    }
    Ok(found)
}
