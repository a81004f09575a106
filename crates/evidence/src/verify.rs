//! Checking a folder against its manifest, and against a second run.

use std::collections::BTreeSet;
use std::path::Path;

use firmquote_model::text::{listed, quoted};
use firmquote_replay::Progress;
use firmquote_store::Store;

use crate::error::{Result, refused};
use crate::listing::{files, is_litter};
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
    /// The files that a second run did not give again, because the store, the program or the
    /// time-zone data is another. Nothing but their hashes vouches for them.
    pub unconfirmed: Vec<String>,
    /// The manifest's own hash, which stands for the whole folder.
    pub seal: String,
}

/// Whether `path` is an evidence folder, sound or not.
pub fn is_at(path: &Path) -> bool {
    [MANIFEST, "report.html"].iter().any(|name| path.join(name).is_file())
}

/// A folder's seal, if its manifest is sound.
pub fn seal(folder: &Path) -> Result<String> {
    Ok(Manifest::read(folder)?.seal)
}

/// Checks each file's hash. Given a store, it also computes the folder again and compares.
pub fn verify(folder: &Path, store: Option<&Store>, progress: &Progress) -> Result<Verified> {
    let manifest = Manifest::read(folder)?;
    let mut found = Verified {
        files: manifest.outputs.len() as u64,
        seal: manifest.seal.clone(),
        ..Verified::default()
    };
    let (litter, present): (BTreeSet<_>, BTreeSet<_>) = files(folder)?
        .into_iter()
        .filter(|name| name != MANIFEST)
        .partition(|name| is_litter(name) && !manifest.outputs.contains_key(name));
    if !litter.is_empty() {
        let names: Vec<_> = litter.iter().map(|name| quoted(name)).collect();
        found.notes.push(format!("left by another program, and ignored: {}", listed(&names)));
    }
    let mut changed = BTreeSet::new();
    for name in present.iter().chain(manifest.outputs.keys()).collect::<BTreeSet<_>>() {
        let path = folder.join(name);
        let fault = match manifest.outputs.get(name) {
            None => "it is not in the manifest",
            Some(_) if !present.contains(name) => "it is missing",
            Some(listed) if !path.is_file() || *listed != Hashed::of(&path)? => {
                changed.insert(name.as_str());
                "it has changed"
            }
            Some(_) => continue,
        };
        found.faults.push(refused(&path, fault).to_string());
    }
    // A second run can also say where a table that has changed first differs.
    let changed_tables =
        changed.iter().filter(|name| name.ends_with(".csv") && folder.join(name).is_file());
    if let Some(store) = store.filter(|_| found.faults.len() == changed_tables.count()) {
        let compared = second_run::compare(folder, &manifest, &changed, store, progress)?;
        found.faults.extend(compared.faults);
        found.notes.extend(compared.notes);
        found.reproduced = compared.files;
        found.unconfirmed = compared.unconfirmed;
    }
    Ok(found)
}
