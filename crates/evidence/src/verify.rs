//! Checking a folder against its manifest, and against a second run.

use std::collections::BTreeSet;
use std::path::Path;

use firmquote_model::Date;
use firmquote_model::text::{hex, quoted};
use firmquote_replay::{Plan, Progress, Query};
use firmquote_rules::{Grid, Rulebook};
use firmquote_store::Store;

use crate::error::{Error, Result, refused};
use crate::folder::{Draft, RULEBOOK};
use crate::listing::files;
use crate::manifest::{Hashed, MANIFEST, Manifest, Request};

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
        reproduce(folder, &manifest, store, progress, &mut found)?;
    }
    Ok(found)
}

fn reproduce(
    folder: &Path,
    first: &Manifest,
    store: &Store,
    progress: &Progress,
    found: &mut Verified,
) -> Result<()> {
    let stored: BTreeSet<_> =
        store.catalog().sources.iter().map(|source| hex(&source.file.hash)).collect();
    if let Some(source) = first.sources.iter().find(|source| !stored.contains(&source.file.blake3))
    {
        return Err(refused(
            store.path(),
            format_args!(
                "the folder was made from another store: this one lacks {}",
                quoted(&source.name)
            ),
        ));
    }
    let changed = |cause: &dyn std::fmt::Display| refused(&folder.join(MANIFEST), cause);
    let date = |at: usize, none| {
        first
            .dates
            .as_ref()
            .map_or(Ok(none), |dates| dates[at].parse())
            .map_err(|error| changed(&error))
    };
    let query = Query {
        from: Some(date(0, Date::MAX)?),
        to: Some(date(1, Date::MIN)?),
        symbols: first.symbols.clone(),
    };
    let rules = Draft::rulebook(&Rulebook::load(&folder.join(RULEBOOK))?);
    let plan = Plan::new(store, &rules, &query)?;
    let scratch = tempfile::tempdir()?;
    let again = scratch.path().join("again");
    let draft = Draft::new(&again, false)?;
    match &first.request {
        Request::Audit { detail } => {
            _ = draft.audit::<Error>(&plan, *detail, false, progress, |_| Ok(()))?
        }
        Request::Sweep { min_volume, max_spread, min_presence } => {
            let grid =
                Grid::parse(min_volume.as_deref(), max_spread.as_deref(), min_presence.as_deref())
                    .map_err(|error| changed(&error))?;
            let (sums, coverage) = plan.sweep(&grid, progress)?;
            draft.sweep(&plan, &grid, &sums, &coverage)?;
        }
    }
    let second = Manifest::read(&again)?;
    for (what, then, now) in [
        ("the store's head", &first.store_head, &second.store_head),
        ("the program", &first.program_version, &second.program_version),
        ("the time-zone data", &first.time_zone_data, &second.time_zone_data),
    ] {
        if then != now {
            let note =
                format!("{what} was {then} and is {now}, so only the CSV files are compared");
            found.notes.push(note);
        }
    }
    // The other files name the head and the versions.
    let is_compared = |name: &&String| {
        if found.notes.is_empty() { !name.starts_with("profile/") } else { name.ends_with(".csv") }
    };
    for name in first
        .outputs
        .keys()
        .chain(second.outputs.keys())
        .filter(is_compared)
        .collect::<BTreeSet<_>>()
    {
        if first.outputs.get(name) == second.outputs.get(name) {
            found.reproduced += 1;
        } else {
            found.faults.push(
                refused(&folder.join(name), "a second run on the store gives another result")
                    .to_string(),
            );
        }
    }
    Ok(())
}
